"""A file that a `stillfly serve` keeps fresh, for the checks of containers.

The file is empty and its name says how things stand, because it may be on the disk that is full.
"""

from __future__ import annotations

import contextlib
import os
import socket
import time
from pathlib import Path

from stillfly.errors import BrokerError, RunError, StoreFullError

_STALE_S = 10


def _file(home: Path, pid: int | str, *, full: bool = False) -> Path:
    return home / "health" / f"{'full.' if full else ''}{socket.gethostname()}-{pid}"


def refresh(home: Path, trouble: BrokerError | None) -> None:
    """Record that the broker stores, has no room, or does not answer."""
    full = isinstance(trouble, StoreFullError)
    with contextlib.suppress(OSError):
        if full or trouble is None:
            _file(home, os.getpid(), full=not full).unlink(missing_ok=True)
            (file := _file(home, os.getpid(), full=full)).parent.mkdir(parents=True, exist_ok=True)
            file.touch()


def stop(home: Path) -> None:
    for full in (False, True):
        with contextlib.suppress(OSError):
            _file(home, os.getpid(), full=full).unlink()


def check(home: Path) -> None:
    """Raise `RunError` unless a `serve` of `home`, on this host, has a broker that stores."""
    if _is_fresh(_file(home, "*")):
        return
    if _is_fresh(_file(home, "*", full=True)):
        raise StoreFullError(
            "the broker has no room to store; free some of its disk or use `stillfly prune`"
        )
    raise RunError("no `stillfly serve` of this STILLFLY_HOME is connected to its broker")


def _is_fresh(pattern: Path) -> bool:
    for file in pattern.parent.glob(pattern.name):
        with contextlib.suppress(OSError):
            if time.time() - file.stat().st_mtime < _STALE_S:
                return True
    return False
