"""The parent of a process that runs a lab's model: it enters that one's system calls in a ledger.

It is the parent because Linux may let only an ancestor read the names that the calls point to.
"""

from __future__ import annotations

import contextlib
import ctypes
import json
import os
import re
import resource
import select
import signal
from collections.abc import Collection
from multiprocessing.connection import Connection
from typing import NoReturn

from stillfly.engine.child.watching.ledger import Ledger, absolute
from stillfly.engine.child.watching.syscalls import Call, Listener, read_memory

# The model's process looks for this path to say that its next listing is only an import's search.
IMPORT_MARK = "/proc/self/stillfly-import"
# A call that ends in "at" puts an open folder before each path. These only seem to.
_PLAIN = ("creat", "stat", "lstat")
_WORKING_FOLDER = -100
_LONGEST_PATH = 4096


class Tracer:
    def __init__(self, pid: int, versioned: Collection[str]) -> None:
        self._pid, self._versioned = pid, versioned
        self._ledger: Ledger | None = None
        # For each thread, the last path that it looked for, if it has done nothing since.
        self._looked_for: dict[int, str] = {}
        self._searched: set[int] = set()

    def serve(self, listener: Listener, requests: Connection, ended: int) -> None:
        """Until the descriptor `ended` says that the model's process has."""
        poll = select.poll()
        for descriptor in (listener.descriptor, requests.fileno(), ended):
            poll.register(descriptor, select.POLLIN)
        while ended not in (ready := dict(poll.poll())):
            if listener.descriptor in ready and (call := listener.receive()):
                self._enter(call)
                listener.release(call)
            if requests.fileno() in ready:
                try:
                    self._answer(json.loads(requests.recv_bytes()), requests)
                except (EOFError, ConnectionError):
                    return

    def _answer(self, folder: str | None, requests: Connection) -> None:
        """A request names the model's folder before it is loaded, and nothing to end a task."""
        if folder is not None:
            self._ledger = self._ledger or Ledger(folder, self._versioned)
        report = self._ledger and folder is None and self._ledger.end_task(self._open_files())
        requests.send_bytes(json.dumps(report).encode())

    def _open_files(self) -> list[str]:
        folder, paths = f"/proc/{self._pid}/fd", []
        with contextlib.suppress(OSError):
            for name in os.listdir(folder):
                with contextlib.suppress(OSError):
                    paths.append(os.readlink(f"{folder}/{name}").removesuffix(" (deleted)"))
        return paths

    def _enter(self, call: Call) -> None:
        if self._ledger is None:
            return
        try:
            self._interpret(call, self._ledger)
        except PermissionError:
            self._ledger.unseen.add("a program that hides its memory")
        except (OSError, ValueError, OverflowError):
            # The process has gone, or the call names nothing and is about to fail.
            pass

    def _interpret(self, call: Call, ledger: Ledger) -> None:
        thread, arguments = call.thread, list(call.arguments)
        is_relative = call.name.endswith(("at", "at2", "statx")) and call.name not in _PLAIN

        def path() -> str:
            """The next path among the arguments."""
            start = ctypes.c_int(arguments.pop(0)).value if is_relative else _WORKING_FOLDER
            raw = read_memory(thread, arguments.pop(0), _LONGEST_PATH).partition(b"\0")[0]
            if not raw and call.name != "execveat":
                raise ValueError("the call is about a file that is open already")
            if raw.startswith(b"/"):
                return absolute(os.fsdecode(raw), "/")
            link = "cwd" if start == _WORKING_FOLDER else f"fd/{start}"
            return absolute(os.fsdecode(raw), os.readlink(f"/proc/{thread}/{link}"))

        match call.name:
            case "open" | "openat":
                ledger.open(path(), arguments[0])
            case "openat2":
                ledger.open(path(), int.from_bytes(read_memory(thread, arguments[0], 8), "little"))
            case "creat":
                ledger.write(path(), replaces=True)
            case "execve" | "execveat":
                ledger.read(path())
            case "getdents" | "getdents64":
                self._list(thread, ctypes.c_int(arguments[0]).value, ledger)
            case "mkdir" | "mkdirat":
                ledger.make_folder(path())
            case "unlink" | "unlinkat":
                ledger.replace(path())
            case "symlink" | "symlinkat":
                arguments.pop(0)
                ledger.replace(path())
            case "link" | "linkat":
                ledger.link(path(), path())
            case "rename" | "renameat" | "renameat2":
                ledger.rename(path(), path())
            case _:
                self._looked_for[thread] = path()
                ledger.look_for(self._looked_for[thread])

    def _list(self, thread: int, descriptor: int, ledger: Ledger) -> None:
        with open(f"/proc/{thread}/fdinfo/{descriptor}") as info:
            if info.readline().split() != ["pos:", "0"]:
                return
        folder = os.readlink(f"/proc/{thread}/fd/{descriptor}")
        before = self._looked_for.pop(thread, None)
        if before != IMPORT_MARK and not (before == folder and self._is_search(thread, folder)):
            ledger.list_folder(folder)

    def _is_search(self, thread: int, folder: str) -> bool:
        """Whether another Python is searching the folder of its script for its first import."""
        if thread in self._searched:
            return False
        with open(f"/proc/{thread}/cmdline", "rb") as file:
            program, *words = map(os.fsdecode, file.read().split(b"\0"))
        script = next((word for word in words if not word.startswith("-")), "")
        place = os.path.realpath(os.path.join(os.readlink(f"/proc/{thread}/cwd"), script))
        is_script = os.path.dirname(place) == folder and os.path.isfile(place)
        if is_script and re.search(r"python[\d.]*$", program):
            self._searched.add(thread)
        return thread in self._searched


def end_as(pid: int) -> NoReturn:
    """Wait for the model's process and end in the same way, so that the worker learns how."""
    code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    if code < 0:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(OSError, ValueError):
            signal.signal(-code, signal.SIG_DFL)
        os.kill(os.getpid(), -code)
    os._exit(code if code >= 0 else 1)
