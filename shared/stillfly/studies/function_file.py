"""A lab's model function as files on disk, and the hash of its source."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

from stillfly.errors import InputError, quote
from stillfly.reading.text import read_bytes
from stillfly.studies.versions import hash_files, hash_labels, package_folder

_DATA_NAME = re.compile(r"[\w.][\w ./-]{0,100}\.\w{1,8}")


@dataclass(frozen=True)
class FunctionFile:
    """A lab's model function. Finding its files runs none of its code.

    `module` is its importable name if it comes from an installed package, and else None.
    """

    path: Path
    function: str
    module: str | None = None

    @classmethod
    def parse(cls, reference: Any, folder: Path) -> Self:
        """From `FILE.py:FUNCTION`, where the file is relative to `folder`."""
        file, _, function = str(reference).rpartition(":")
        if not (isinstance(reference, str) and file.endswith(".py") and function.isidentifier()):
            raise InputError(f"expected FILE.py:FUNCTION, not {quote(reference)}")
        path = folder / file.replace("\\", "/")
        try:
            ast.parse(read_bytes(path, file))
        except SyntaxError as error:
            raise InputError(
                f"not valid Python: {error.msg}", file=file, line=error.lineno
            ) from None
        return cls(path.resolve(), function)

    @classmethod
    def installed(cls, target: str) -> Self:
        """From an entry point's `module:function`."""
        module, _, function = target.partition(":")
        folder = package_folder(module.partition(".")[0])
        parts = module.split(".")
        found = (
            [*_module_files(folder.parent, parts), *_module_files(folder, parts)] if folder else []
        )
        if not found:
            raise InputError(f"the entry point {target!r} names no Python source file")
        return cls(found[-1], function, module)

    def __str__(self) -> str:
        return f"{self.module or self.path.name}:{self.function}"

    def model_name(self) -> str:
        """The name under which a study's own function is served.

        The same code in another folder reads other files, so it is another model.
        """
        return f"python-{hash_labels(str(self.path), self.function, self.source_hash())}"

    def imports(self) -> set[str]:
        """The top-level modules that the function's code imports from elsewhere."""
        sources = self.files(data=False)
        names = {p[0] for path in sources for level, p in _scan(path.read_bytes())[0] if not level}
        return {name for name in names if not any(_module_files(self.path.parent, [name]))}

    def source_hash(self) -> str:
        """Of the function's file, and the modules beside it that it imports."""
        return hash_files(self.files(data=False))

    def files(self, *, data: bool = True) -> list[Path]:
        """The function's file, the modules beside it that it imports, and the data files it names.

        A data file counts when its name, relative to the module, is a string in the source.
        """
        depth = self.module.count(".") + (self.path.stem == "__init__") if self.module else 0
        root, own = self.path.parents[depth], self.module and self.module.partition(".")[0]
        found = {self.path: None}
        pending = [self.path]
        while pending:
            for path in _references(pending.pop(), root, own, data):
                if path not in found:
                    found[path] = None
                    pending += [path] if path.suffix == ".py" else []
        return list(found)


def _module_files(root: Path, parts: list[str]) -> Iterator[Path]:
    """The files that importing a dotted name from `root` would run."""
    for length in range(1, len(parts) + 1):
        stem = root.joinpath(*parts[:length])
        yield from filter(Path.is_file, (stem / "__init__.py", stem.with_name(f"{stem.name}.py")))


def _references(path: Path, root: Path, package: str | None, data: bool) -> Iterator[Path]:
    imports, strings = _scan(path.read_bytes())
    for level, parts in imports:
        if level:
            yield from _module_files(path.parents[min(level, len(path.parents)) - 1], parts)
        elif package in (None, parts[0]):
            yield from _module_files(root, parts)
    if data:
        yield from filter(Path.is_file, (path.parent / name for name in strings))


@lru_cache(maxsize=256)
def _scan(source: bytes) -> tuple[list[tuple[int, list[str]]], list[str]]:
    """A module's imports, as (level, parts), and its strings that look like relative file names."""
    imports, strings = [], []
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except SyntaxError:
        nodes = []
    for node in nodes:
        match node:
            case ast.Import(names):
                imports += [(0, each.name.split(".")) for each in names]
            case ast.ImportFrom(module, names, level):
                stem = module.split(".") if module else []
                imports += [(level, [*stem, each.name]) for each in names]
            case ast.Constant(value=str(text)) if _DATA_NAME.fullmatch(text):
                strings.append(text)
    return imports, strings
