"""Keeps a fork server and its children on the code that their versions name.

Modules and data are read on first use, which may be days after the start. This module is light,
so that the guard stands before anything that computes is imported.
"""

from __future__ import annotations

import importlib.util
import os
import sys
from typing import Any

from stillfly.errors import RunError
from stillfly.studies.versions import Code, hash_source

_ADVICE = "has changed since this worker started; start the command, server or session again"


class Guard:
    """Refuses to read a source file, or to import from a library, that differs from `code`."""

    def __init__(self) -> None:
        self.code = Code()
        self._refused: str | None = None
        self._checking: set[str] = set()
        sys.addaudithook(self._audit)

    def begin(self, operation: str, version: str) -> None:
        """Start a task. Raises if it was queued for other code than this process has."""
        self._refused = None
        if self.code.operations.get(operation, version) != version:
            raise RunError(f"Stillfly or one of its libraries {_ADVICE}")

    def end(self) -> None:
        """Raises if the task met changed code, even if it caught the error and went on."""
        if self._refused:
            raise RunError(f"{self._refused} {_ADVICE}")

    def _audit(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            if isinstance(arguments[0], str | os.PathLike):
                self._check_file(source_of(os.fsdecode(arguments[0])))
        elif event == "import":
            library = self.code.libraries.get(arguments[0].partition(".")[0])
            if library and not library.is_installed():
                self._refuse(f"the library {library.name}")

    def _check_file(self, path: str) -> None:
        if path not in self.code.files or path in self._checking:
            return
        self._checking.add(path)
        try:
            with open(path, "rb") as file:
                is_same = hash_source(file.read()) == self.code.files[path]
        except OSError:
            is_same = False
        finally:
            self._checking.discard(path)
        if not is_same:
            self._refuse(path)

    def _refuse(self, what: str) -> None:
        self._refused = what
        self.end()


def source_of(path: str) -> str:
    """The source file for a file of bytecode, and any other path as it is."""
    try:
        return importlib.util.source_from_cache(path) if path.endswith(".pyc") else path
    except ValueError:
        return path
