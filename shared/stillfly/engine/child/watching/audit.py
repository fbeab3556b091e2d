"""Enters in a ledger what Python itself does with files, where the kernel reports nothing.

What another program or a C library reads is not seen. Those are named in the ledger, and the files
on a program's command line count as read.
"""

from __future__ import annotations

import contextlib
import os
import shlex
import shutil
import sys
import threading
from typing import Any

from stillfly.engine.child.watching.ledger import Ledger, absolute

LISTINGS = ("os.listdir", "os.scandir")
_PROGRAMS = ("subprocess.Popen", "os.exec", "os.posix_spawn", "os.system")
_CHANGES = ("os.mkdir", "os.remove", "os.rename", "os.link", "os.symlink")
_EVENTS = {"open", "ctypes.dlopen", "sqlite3.connect", *LISTINGS, *_PROGRAMS, *_CHANGES}


def is_importing(depth: int) -> bool:
    """Whether the frame that far above the caller's is the import system's."""
    module = str(sys._getframe(depth + 1).f_globals.get("__name__"))
    return module.startswith(("importlib._bootstrap", "importlib.metadata", "_frozen_importlib"))


class Auditor:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        # Held while the ledger is in use, so that its own reading is not entered in it.
        self.lock = threading.RLock()
        self.is_paused = False
        sys.addaudithook(self._audit)

    def _audit(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in _EVENTS or (event in LISTINGS and is_importing(1)):
            return
        with self.lock:
            if self.is_paused:
                return
            self.is_paused = True
            try:
                # A descriptor in place of a path is no name of a file.
                with contextlib.suppress(TypeError, ValueError, OSError):
                    self._enter(event, *arguments)
            finally:
                self.is_paused = False

    def _enter(self, event: str, first: Any, *rest: Any) -> None:
        if event in _CHANGES and rest[-1] != -1:
            # Its name is relative to an open folder, as in `shutil.rmtree`.
            return
        match event:
            case "open":
                self.ledger.open(_path(first), rest[1])
            case "os.listdir" | "os.scandir":
                self.ledger.list_folder(_path(first or "."))
            case "os.mkdir":
                self.ledger.make_folder(_path(first))
            case "os.remove":
                self.ledger.replace(_path(first))
            case "os.symlink":
                self.ledger.replace(_path(rest[0]))
            case "os.link":
                self.ledger.link(_path(first), _path(rest[0]))
            case "os.rename":
                self.ledger.rename(_path(first), _path(rest[0]))
            case "sqlite3.connect":
                self.ledger.read(_path(first))
            case "ctypes.dlopen":
                self._run([first])
            case "os.system":
                self._run(shlex.split(os.fsdecode(first)))
            case _:
                self._run([first, *rest[0]])

    def _run(self, command: list[Any]) -> None:
        program, *words = map(os.fsdecode, command)
        self.ledger.unseen.add(os.path.basename(program))
        for word in (shutil.which(program) or program, *words):
            if os.path.isfile(word):
                self.ledger.read(_path(word))


def _path(given: Any) -> str:
    return absolute(os.fsdecode(given), os.getcwd())
