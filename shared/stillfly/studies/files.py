"""The one way in which a study reaches files.

Files are read once, where the study is loaded, and their content is put into the document. What
goes to workers or to a server is self-contained, and its hash covers all of its input.
"""

from __future__ import annotations

import builtins
import os
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from stillfly.errors import InputError, KeyPath, quote, under
from stillfly.language.units import is_unit
from stillfly.reading.documents import parse_document
from stillfly.reading.tables import Table, parse_table
from stillfly.reading.text import decode, read_bytes
from stillfly.studies.function_file import FunctionFile

MAX_BYTES_READ = 64 * 2**20


@dataclass
class Findings:
    """What loading a study met on the way."""

    warnings: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    # The Python functions that the study names, by the model name that stands in for each.
    functions: dict[str, FunctionFile] = field(default_factory=dict)
    studies: int = 0
    bytes_read: int = 0


@dataclass(frozen=True)
class Source(ABC):
    """Reads what a document names, relative to that document's folder.

    A server's source has no folder and refuses every file. Each method takes `at`, the keys under
    which the name stands, for the error.
    """

    folder: Path | None
    allow_code: bool
    findings: Findings = field(default_factory=Findings)
    # The studies that enclose this one: a file's path, or None for a study written inline.
    within: tuple[Path | None, ...] = ()

    def path(self, name: Any, at: KeyPath = ()) -> Path:
        """Where a file or folder is. Read through the other methods, which keep the limits."""
        if not isinstance(name, str) or not name.strip() or "\0" in name or len(name) > 1000:
            raise InputError(f"expected the name of a file, not {quote(name)}", at)
        if self.folder is None:
            raise InputError(
                f"a server reads no files, so put the content of {quote(name)} in the study, "
                "or send it with `stillfly run --server`, which does",
                at,
            )
        return self.folder / os.path.expanduser(name.replace("\\", "/"))

    def bytes(self, name: Any, at: KeyPath = ()) -> builtins.bytes:
        path = self.path(name, at)
        with under(*at):
            content = read_bytes(path, name)
        self.findings.files.append(path.resolve())
        self.findings.bytes_read += len(content)
        if self.findings.bytes_read > MAX_BYTES_READ:
            raise InputError(f"a study may read {MAX_BYTES_READ >> 20} MiB of files in all", at)
        return content

    def text(self, name: Any, at: KeyPath = ()) -> str:
        return decode(self.bytes(name, at), name, self.findings.warnings)

    def document(self, name: Any, at: KeyPath = ()) -> Any:
        """A YAML or JSON file. Once it is put in the study, errors in it name its own lines."""
        return parse_document(self.text(name, at), name)

    def table(self, name: Any, at: KeyPath = (), known: Collection[str] = ()) -> Table:
        """A CSV file: see `parse_table`."""
        return parse_table(self.text(name, at), name, known, self.findings.warnings, is_unit)

    def beside(self, name: str) -> Self:
        """The source for what the file `name` itself names."""
        return replace(self, folder=self.path(name).parent)

    @abstractmethod
    def study(self, holder: dict[str, Any], key: str) -> None:
        """Resolve `holder[key]`, if it is there: a file, an example's name, or a study inline."""

    @abstractmethod
    def model(self, holder: dict[str, Any], key: str) -> None:
        """Resolve the model block `holder[key]`, if it is there."""
