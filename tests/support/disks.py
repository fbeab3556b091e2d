"""A small disk of a test's own, which it can fill."""

import contextlib
import os
import resource
import subprocess
from pathlib import Path

import pytest


class Disk:
    """A tmpfs at `folder`. Where mounting is not allowed, `is_mounted` is false."""

    def __init__(self, folder, megabytes=32):
        self.folder, self.megabytes = Path(folder), megabytes

    def __enter__(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        command = ["mount", "-t", "tmpfs", "-o", f"size={self.megabytes}m", "tmpfs", self.folder]
        with contextlib.suppress(OSError):
            subprocess.run(command, capture_output=True, check=False)
        self.is_mounted = self.folder.is_mount()
        return self

    def __exit__(self, *_):
        if self.is_mounted:
            subprocess.run(["umount", "--lazy", self.folder], check=True)

    def require_mount(self):
        if not self.is_mounted:
            pytest.skip("this needs the right to mount a tmpfs")

    def fill(self, writer=None):
        """Leave no room. Without a tmpfs, the process `writer` may write to no file."""
        if not self.is_mounted:
            return _limit_files(writer, 0)
        with (self.folder / "filler").open("ab", buffering=0) as file:
            for size in (2**20, 4096):
                with contextlib.suppress(OSError):
                    while True:
                        file.write(bytes(size))

    def free(self, writer=None):
        if not self.is_mounted:
            return _limit_files(writer, resource.RLIM_INFINITY)
        os.unlink(self.folder / "filler")


def _limit_files(process, size):
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
