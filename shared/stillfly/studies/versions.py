"""Code versions: hashes of source and of libraries' versions, which every task's key holds."""

from __future__ import annotations

import hashlib
import importlib.util
import os
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from stillfly import service
from stillfly.studies.libraries import libraries_of

_SUFFIXES = (".py", ".txt", ".yaml", ".json", ".csv", ".xml")
_DIGITS = 16
_SHARED = "stillfly"
# The parts of the shared package that carry or show results, and compute none.
_NOT_COMPUTING = (
    "__main__.py",
    "api.py",
    "cli/",
    "client/",
    "engine/broker/",
    "engine/caller/",
    "engine/node.py",
    "engine/worker/",
    "hosting/",
    "report/",
    "settings.py",
)
_IMPORTS = (
    re.compile(rb"\n *+from (\w+)[\w.]* import "),
    re.compile(rb"import (?<![\w.] import )(\w+)[\w.]*(?: as \w+)?\s*[\n#]"),
    re.compile(rb"""find_spec\(["'](\w+)"""),
    re.compile(rb"""import_module\(["'](\w+)"""),
)
# Other libraries compute through these, whether or not a package imports them itself.
_BENEATH = ("numpy", "scipy")


def hash_labels(*labels: str) -> str:
    text = "\0".join(labels).encode(errors="surrogateescape")
    return hashlib.sha256(text).hexdigest()[:_DIGITS]


def hash_source(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def hash_files(files: Iterable[Path]) -> str:
    return hash_labels(*(f"{path.name} {hash_source(path.read_bytes())}" for path in files))


def package_folder(name: str) -> Path | None:
    spec = importlib.util.find_spec(name)
    return Path(spec.origin).parent if spec and spec.origin else None


class Code:
    """The bundled kinds and models as they are on disk at one moment.

    The version of an operation covers its service's package, the parts of `stillfly` that compute,
    the libraries that either imports, and Python's minor version.

    files:     the hash of each source file, by path.
    libraries: the library of each top-level module that is imported.
    version:   one hash over the versions of all operations.
    """

    def __init__(self) -> None:
        targets = {
            **{f"study-{kind}": at for kind, at in service.kinds().items()},
            **{f"model-{name}": at for name, at in service.bundled_models().items()},
        }
        self._package_of = {name: re.split("[.:]", at)[0] for name, at in targets.items()}
        self.files: dict[str, str] = {}
        self._sources: dict[str, str] = {}
        self._imports: dict[str, set[str]] = {}
        for package in sorted({_SHARED, *self._package_of.values()}):
            self._read(package)
        imported = set(_BENEATH).union(*self._imports.values()) - set(self._sources)
        self.libraries = libraries_of(imported)
        self.operations = {name: self.version_of([at]) for name, at in self._package_of.items()}
        self.version = hash_labels(*sorted(set(self.operations.values())))

    def version_of(self, modules: Iterable[str]) -> str:
        """The version of the shared code, and of the services' packages among `modules`."""
        packages = sorted({_SHARED, *modules} & set(self._sources))
        return hash_labels(
            f"python {sys.version_info.major}.{sys.version_info.minor}",
            *(self._sources[package] for package in packages),
            *(f"{name} {version}" for name, version in self._used_by(packages).items()),
        )

    def library_versions(self, operations: Iterable[str]) -> dict[str, str]:
        """The libraries that these bundled operations compute with."""
        return self._used_by([_SHARED, *(self._package_of[name] for name in operations)])

    def _used_by(self, packages: Iterable[str]) -> dict[str, str]:
        modules = set(_BENEATH).union(*(self._imports[package] for package in packages))
        return dict(sorted(self.libraries[each][:2] for each in modules & set(self.libraries)))

    def _read(self, package: str) -> None:
        labels, self._imports[package] = [], set()
        for name, path in sorted(_source_files(package)):
            if package == _SHARED and name.startswith(_NOT_COMPUTING):
                continue
            try:
                with open(path, "rb") as file:
                    content = file.read()
            except FileNotFoundError:
                # An editor's lock file is a link to nothing.
                continue
            self.files[path] = hash_source(content)
            labels += [name, self.files[path]]
            if name.endswith(".py"):
                found = (name for form in _IMPORTS for name in form.findall(b"\n" + content))
                self._imports[package].update(map(bytes.decode, found))
        self._sources[package] = hash_labels(*labels)


def _source_files(package: str) -> Iterator[tuple[str, str]]:
    """Each file's name inside the package, and its path."""
    root = str(package_folder(package) or "")
    for folder, _, names in os.walk(root):
        for path in (os.path.join(folder, name) for name in names):
            if path.endswith(_SUFFIXES):
                yield path[len(root) + 1 :], path
