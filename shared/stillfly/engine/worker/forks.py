"""The worker's handle on its fork server.

This module is light, so that a command can start the server before its own imports.
"""

from __future__ import annotations

import contextlib
import json
import os
import socket
import subprocess
import sys
from typing import Any

from stillfly.engine.protocol.frames import (
    FORK_REQUEST_BYTES,
    fork_request,
    shared_modules,
)

_ONE_THREAD = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[2]); "
    "from stillfly.engine.child.guard import Guard; guard = Guard(); "
    "from stillfly.engine.child.forkserver import serve; serve(int(sys.argv[1]), guard)"
)


class ForkServer:
    """The worker's handle on the server."""

    def __init__(self) -> None:
        self._start()

    def _start(self) -> None:
        self._socket, theirs = socket.socketpair()
        # The working folder is left out: a user's `random.py` there must not shadow a module.
        path = json.dumps([entry for entry in sys.path if entry not in ("", ".")])
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(theirs.fileno()), path],
                stdin=subprocess.DEVNULL,
                # What a model prints must not reach the JSON on standard output.
                stdout=2,
                pass_fds=[theirs.fileno()],
                # One thread a child: threads would fight over cores, and change the last digits.
                env={**os.environ, **dict.fromkeys(_ONE_THREAD, "1")},
                start_new_session=True,
            )

    def warm(self, study: Any) -> None:
        """Have the server import what a valid study will need, while the broker starts."""
        while isinstance(study, dict):
            operations = [f"study-{study.get('kind')}"]
            if isinstance(model := study.get("model"), dict):
                operations.append(f"model-{model.get('name')}")
            for operation in operations:
                # A name too long for a request is no bundled model's, and has nothing to import.
                if len(request := fork_request(operation, shared_modules())) == FORK_REQUEST_BYTES:
                    with contextlib.suppress(OSError):
                        self._socket.sendall(request)
            study = study.get("study")

    def fork(self, operation: str, modules: list[str]) -> tuple[socket.socket, socket.socket]:
        """A new child's socket and status stream. The server imports `modules` first."""
        if self._process.poll() is not None:
            self._socket.close()
            self._start()
        (work, their_work), (status, their_status) = socket.socketpair(), socket.socketpair()
        request = fork_request(operation, modules)
        # If the server has just died, the caller reads end of file, as for a child that crashed.
        with their_work, their_status, contextlib.suppress(OSError):
            socket.send_fds(self._socket, [request], [their_work.fileno(), their_status.fileno()])
        return work, status

    def close(self, *, has_children: bool = False) -> None:
        self._socket.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(5 if has_children else 0)
        self._process.kill()
        self._process.wait()
