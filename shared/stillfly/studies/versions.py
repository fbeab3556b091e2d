"""Code versions: hashes of source files, which are part of every task's key."""

from __future__ import annotations

import hashlib
import importlib.util
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from stillfly import service

_DIGITS = 16


def hash_files(files: Iterable[Path], *labels: str) -> str:
    digest = hashlib.sha256("\0".join(labels).encode())
    for path in files:
        content = path.read_bytes().replace(b"\r\n", b"\n")
        digest.update(f"\0{path.name}\0{len(content)}\0".encode() + content)
    return digest.hexdigest()[:_DIGITS]


def package_folder(name: str) -> Path | None:
    spec = importlib.util.find_spec(name)
    return Path(spec.origin).parent if spec and spec.origin else None


@cache
def code_version() -> str:
    """The version of all bundled kinds and models.

    It is one hash over all of their packages, because a cached study holds what its models said.
    """
    targets = [*service.kinds().values(), *service.bundled_models().values()]
    packages = sorted({"stillfly", *(target.split(":")[0].split(".")[0] for target in targets)})
    return hash_files(
        path
        for folder in filter(None, map(package_folder, packages))
        for path in sorted(folder.rglob("*"))
        if path.suffix in (".py", ".txt", ".yaml", ".json", ".csv", ".xml")
    )
