"""A file that a healthy `stillfly serve` keeps fresh, for the checks of containers."""

from __future__ import annotations

import contextlib
import os
import socket
import time
from pathlib import Path

_STALE_S = 10


def _file(home: Path, pid: int | str) -> Path:
    return home / "health" / f"{socket.gethostname()}-{pid}"


def refresh(home: Path) -> None:
    with contextlib.suppress(OSError):
        (file := _file(home, os.getpid())).parent.mkdir(parents=True, exist_ok=True)
        file.touch()


def stop(home: Path) -> None:
    with contextlib.suppress(OSError):
        _file(home, os.getpid()).unlink()


def is_healthy(home: Path) -> bool:
    pattern = _file(home, "*")
    for file in pattern.parent.glob(pattern.name):
        with contextlib.suppress(OSError):
            if time.time() - file.stat().st_mtime < _STALE_S:
                return True
    return False
