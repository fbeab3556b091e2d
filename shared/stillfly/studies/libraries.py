"""The versions of installed libraries, read without importing them."""

from __future__ import annotations

import contextlib
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

_FIELD = re.compile(rb"^(Name|Version): *(\S+)", re.MULTILINE)


class Library(NamedTuple):
    name: str
    version: str
    metadata: Path

    def is_installed(self) -> bool:
        """Whether it is still on disk at this version."""
        return _read(self.metadata) == self


def libraries_of(modules: Iterable[str]) -> dict[str, Library]:
    """The library of each top-level module that belongs to one."""
    installed = _installed()
    found = {}
    for module in sorted(set(modules) - sys.stdlib_module_names):
        metadata = installed.get(module.lower()) or next(
            (each for each in installed.values() if _holds(each, module)), None
        )
        if metadata and (library := _read(metadata)):
            found[module] = library
    return found


def _installed() -> dict[str, Path]:
    """Each library's metadata. `importlib.metadata` would add 0.3 s to every command."""
    found: dict[str, Path] = {}
    for folder in sys.path:
        with contextlib.suppress(OSError):
            for name in sorted(os.listdir(folder)):
                if name.endswith((".dist-info", ".egg-info")):
                    file = "METADATA" if name.endswith(".dist-info") else "PKG-INFO"
                    library = name.rpartition(".")[0].partition("-")[0].lower()
                    found.setdefault(library, Path(folder, name, file))
    return found


def _holds(metadata: Path, module: str) -> bool:
    try:
        files = b"\n" + metadata.with_name("RECORD").read_bytes()
    except OSError:
        return False
    return any(f"\n{module}{end}".encode() in files for end in "/.")


def _read(metadata: Path) -> Library | None:
    try:
        with metadata.open("rb") as file:
            fields = dict(reversed(_FIELD.findall(file.read(4096))))
        return Library(fields[b"Name"].decode().lower(), fields[b"Version"].decode(), metadata)
    except (OSError, KeyError, ValueError):
        return None
