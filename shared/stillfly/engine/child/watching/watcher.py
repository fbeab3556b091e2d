"""Watches the files of the lab's model that this process runs, in the best way that it can."""

from __future__ import annotations

import json
import os
import socket
import sys
from collections.abc import Collection
from multiprocessing.connection import Connection
from typing import Any, NoReturn

from stillfly.engine.child.watching import syscalls
from stillfly.engine.child.watching.audit import LISTINGS, Auditor, is_importing
from stillfly.engine.child.watching.ledger import Ledger, Report
from stillfly.engine.child.watching.tracer import IMPORT_MARK, Tracer, end_as
from stillfly.studies.function_file import FunctionFile

SWITCH = "STILLFLY_TRACE_FILES"


class Watcher:
    """Making one may fork: the caller then goes on as the child of a tracer.

    The tracer closes `private`. The `versioned` files are in every key already.
    """

    def __init__(self, private: socket.socket, versioned: Collection[str]) -> None:
        self._versioned = versioned
        self._named: list[str] = []
        self._auditor: Auditor | None = None
        self._tracer: Connection | None = None
        if syscalls.is_supported() and os.environ.get(SWITCH) != "0":
            self._tracer = _start_tracer(private, versioned)
        if self._tracer:
            sys.addaudithook(_mark_imports)

    def begin(self, file: FunctionFile) -> None:
        """Call this before the model is loaded."""
        if self._tracer:
            self._ask(str(file.path.parent))
        elif self._auditor is None:
            # A compiled module may read unseen, so the files that the source names count as read.
            self._named = [str(path) for path in file.files()]
            self._auditor = Auditor(Ledger(str(file.path.parent), self._versioned))

    def end_task(self, *, has_evaluated: bool) -> Report | None:
        """None if no model has been loaded."""
        if self._auditor is None:
            return self._ask(None) if self._tracer else None
        with self._auditor.lock:
            self._auditor.is_paused = True
            try:
                self._auditor.ledger.presume_read(self._named if has_evaluated else ())
                return self._auditor.ledger.end_task(())
            finally:
                self._auditor.is_paused = False

    def _ask(self, request: str | None) -> Any:
        assert self._tracer
        self._tracer.send_bytes(json.dumps(request).encode())
        return json.loads(self._tracer.recv_bytes())


def _mark_imports(event: str, arguments: tuple[Any, ...]) -> None:
    if event in LISTINGS and is_importing(1):
        os.access(IMPORT_MARK, os.F_OK)


def _start_tracer(private: socket.socket, versioned: Collection[str]) -> Connection | None:
    ours, theirs = socket.socketpair()
    if pid := os.fork():
        private.close()
        ours.close()
        _trace(pid, theirs, versioned)
    theirs.close()
    if not ours.recv(1) or (listener := syscalls.listen()) is None:
        ours.close()
        return None
    socket.send_fds(ours, [b"."], [listener])
    os.close(listener)
    return Connection(ours.detach())


def _trace(pid: int, link: socket.socket, versioned: Collection[str]) -> NoReturn:
    try:
        # Both fail where the system forbids them, and the child then does without a tracer.
        ended = os.pidfd_open(pid)
        syscalls.read_memory(pid, id(SWITCH), 1)
        link.sendall(b".")
        listeners = socket.recv_fds(link, 1, 1)[1]
    except (OSError, AttributeError):
        listeners = []
    requests = Connection(link.detach())
    if listeners:
        Tracer(pid, versioned).serve(syscalls.Listener(listeners[0]), requests, ended)
    requests.close()
    end_as(pid)
