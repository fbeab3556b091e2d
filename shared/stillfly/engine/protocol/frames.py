"""What passes between a worker, its fork server and its children.

A frame is a JSON header and a body of bytes. The worker passes bodies on without parsing them.
This module is light, so that a command can start the fork server before its own imports.
"""

from __future__ import annotations

import contextlib
import json
import os
import signal
import struct
import sys
from typing import Any

FRAME = struct.Struct("!IQ")
STATUS = struct.Struct("!i")
FORK_REQUEST_BYTES = 1024
# The task that loads a lab's model and says how to call it.
DESCRIBE = b'"describe"'
# Libraries that are imported on demand. Once a process has needed one, later children inherit it.
_SHARED = (
    "pint",
    "scipy.linalg",
    "scipy.optimize",
    "scipy.sparse.linalg",
    "scipy.special",
    "scipy.stats",
)


def frame(header: dict[str, Any], body: bytes = b"") -> bytes:
    head = json.dumps(header).encode()
    return b"".join((FRAME.pack(len(head), len(body)), head, body))


def shared_modules() -> list[str]:
    return [module for module in _SHARED if module in sys.modules]


def fork_request(operation: str, modules: list[str]) -> bytes:
    return json.dumps([operation, modules]).encode().ljust(FORK_REQUEST_BYTES)


def kill_group(pid: int) -> None:
    with contextlib.suppress(OSError):
        os.killpg(pid, signal.SIGKILL)
