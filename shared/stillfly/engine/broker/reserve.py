"""Disk space that the embedded broker holds back, since even deleting takes room."""

from __future__ import annotations

import contextlib
import os
import shutil
from pathlib import Path

# Nothing new is stored in the last of the disk: a write that fails there stops a whole stream.
_LEAST_FREE_BYTES = 2**20
_RESERVE_BYTES = 2 * 2**20


class Reserve:
    """A file that is given up when the disk is full, so that the broker can start and prune."""

    def __init__(self, folder: Path) -> None:
        self._file = folder / "reserve"

    def has_room(self) -> bool:
        """Whether the disk can take new data. The reserve's space never counts as free."""
        usage = shutil.disk_usage(self._file.parent)
        return usage.free - (0 if self._file.exists() else _size(usage.total)) >= _LEAST_FREE_BYTES

    def release_if_needed(self) -> None:
        if not self.has_room():
            self._file.unlink(missing_ok=True)

    def refill(self) -> None:
        if not self._file.exists() and self.has_room():
            size = _size(shutil.disk_usage(self._file.parent).total)
            # Random bytes, because a file system may compress zeros away.
            with contextlib.suppress(OSError):
                self._file.write_bytes(os.urandom(size))


def _size(disk_bytes: int) -> int:
    return min(_RESERVE_BYTES, disk_bytes // 16)
