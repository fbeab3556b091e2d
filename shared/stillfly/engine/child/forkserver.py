"""The process from which a worker's children are forked.

Forking a process that has its imports done takes milliseconds, where a new interpreter takes a
second. `multiprocessing` has such a server, but it imports the user's main script again in every
child, which breaks notebooks and scripts without a main guard.

For each child the worker sends two descriptors: the child's end of its socket, and a pipe on which
the server writes the child's pid and later its exit code. When the worker ends, however it ends,
the server reads end of file and kills every child with all that the child started. A request with
no descriptors asks only for the imports.
"""

from __future__ import annotations

import contextlib
import gc
import json
import os
import select
import signal
import socket
from typing import Any

from stillfly.engine.child.guard import Guard
from stillfly.engine.child.main import main, preload
from stillfly.engine.protocol.frames import (
    FORK_REQUEST_BYTES,
    STATUS,
    kill_group,
)


def serve(descriptor: int, guard: Guard) -> None:
    worker = socket.socket(fileno=descriptor)
    woken, wake = socket.socketpair()
    wake.setblocking(False)
    signal.set_wakeup_fd(wake.fileno())
    signal.signal(signal.SIGCHLD, lambda *_: None)
    # A service manager may signal every process; the worker decides when its children end.
    signal.signal(signal.SIGTERM, lambda *_: None)
    statuses: dict[int, int] = {}
    while True:
        ready = select.select([worker, woken], [], [])[0]
        if woken in ready:
            woken.recv(4096)
            _reap(statuses, os.WNOHANG)
        if worker in ready:
            request, descriptors = _receive(worker)
            if not request:
                break
            preload(*request)
            if not descriptors:
                continue
            work, status = descriptors
            # Frozen objects are left alone by the collector, so their pages stay shared.
            gc.freeze()
            if (pid := os.fork()) == 0:
                try:
                    signal.set_wakeup_fd(-1)
                    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                    for unused in (
                        worker.detach(),
                        woken.detach(),
                        wake.detach(),
                        status,
                        *statuses.values(),
                    ):
                        os.close(unused)
                    os.setpgid(0, 0)
                    main(socket.socket(fileno=work), guard, request[0])
                finally:
                    os._exit(1)
            with contextlib.suppress(OSError):
                os.setpgid(pid, pid)
            os.close(work)
            statuses[pid] = status
            _report(status, pid)
    for pid in statuses:
        kill_group(pid)
    _reap(statuses, 0)
    os._exit(0)


def _receive(worker: socket.socket) -> tuple[Any, list[int]]:
    try:
        data, descriptors, _, _ = socket.recv_fds(worker, FORK_REQUEST_BYTES, 2)
    except OSError:
        return None, []
    return data and json.loads(data), descriptors


def _reap(statuses: dict[int, int], flags: int) -> None:
    for pid in list(statuses):
        ended, code = os.waitpid(pid, flags)
        if ended:
            kill_group(pid)
            _report(statuses[pid], os.waitstatus_to_exitcode(code))
            os.close(statuses.pop(pid))


def _report(status: int, number: int) -> None:
    with contextlib.suppress(OSError):
        os.write(status, STATUS.pack(number))
