"""What a lab's model took from the disk, and how to tell whether that is still so."""

from __future__ import annotations

import hashlib
import json
import os
import stat
import time
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple, Self

# What an input is: a file's content, whether a path exists, or the names in a folder.
CONTENT, EXISTENCE, NAMES = "content", "existence", "names"
ABSENT = "absent"
# The state of a path that the model looked for and then wrote itself. Any state agrees with it.
SCRATCH = "scratch"
# A larger file is told by its size and time of change.
_LARGEST_HASHED = 2**28
# Two writes this close together may leave the same time on a file.
_TIME_GRAIN_S = 2
_BLOCK_BYTES = 2**18


class Input(NamedTuple):
    """`own` are the names that the model itself writes in a folder which it lists."""

    kind: str
    path: str
    own: tuple[str, ...] = ()

    @classmethod
    def from_text(cls, text: str) -> Self:
        kind, path, *own = json.loads(text)
        return cls(kind, path, tuple(own))

    def to_text(self) -> str:
        return json.dumps([self.kind, self.path, *self.own])

    def state(self) -> str:
        """A short text, which changes when this input does."""
        try:
            if self.kind == NAMES:
                return self.state_of_names(os.listdir(self.path))
            found = os.stat(self.path)
            if self.kind == EXISTENCE or not stat.S_ISREG(found.st_mode):
                # A model may resolve a link first, and then read by the name that it leads to.
                leads_to = os.path.relpath(os.path.realpath(self.path), self.path)
                return f"{'folder' if stat.S_ISDIR(found.st_mode) else 'file'} at {leads_to}"
            if found.st_size > _LARGEST_HASHED:
                return f"{found.st_size} bytes at {found.st_mtime_ns}"
            is_settled = time.time() - found.st_ctime > _TIME_GRAIN_S
            stamp = found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
            return (_digest if is_settled else _digest.__wrapped__)(self.path, stamp)
        except PermissionError:
            return "forbidden"
        except OSError:
            return ABSENT

    def state_of_names(self, names: list[str]) -> str:
        others = sorted(set(names) - {*self.own, "__pycache__"})
        return hashlib.sha256(json.dumps(others).encode()).hexdigest()[:32]


@lru_cache(maxsize=2**16)
def _digest(path: str, stamp: tuple[int, ...]) -> str:
    # Closing a file frees every POSIX lock that the process holds on it, and the process may be a
    # user's own, with a database open. So a descriptor that it already has is read in place.
    wanted = os.stat(path)
    for descriptor in _descriptors():
        with suppress(OSError):
            if os.path.samestat(os.fstat(descriptor), wanted):
                digest = _digest_in_place(descriptor)
                # Another thread may have given the number to another file.
                if os.path.samestat(os.fstat(descriptor), wanted):
                    return digest
    with open(path, "rb") as file:
        return _digest_in_place(file.fileno())


def _descriptors() -> list[int]:
    try:
        return [int(name) for name in os.listdir("/dev/fd")]
    except OSError:
        return []


def _digest_in_place(descriptor: int) -> str:
    """Leaves the descriptor's position where it is."""
    digest, offset = hashlib.sha256(), 0
    while block := os.pread(descriptor, _BLOCK_BYTES, offset):
        digest.update(block)
        offset += len(block)
    return digest.hexdigest()[:32]


def is_inside(path: str, folder: str) -> bool:
    return f"{path}/".startswith(f"{folder.rstrip('/')}/")
