"""The examples that ship with Stillfly."""

from __future__ import annotations

from pathlib import Path


def folder() -> Path:
    """`examples/` in a checkout; a wheel installs that folder as `stillfly_examples`."""
    package = Path(__file__).resolve().parents[1]
    if package.parent.name == "shared" and (package.parents[1] / "examples").is_dir():
        return package.parents[1] / "examples"
    return package.parent / "stillfly_examples"


def files() -> dict[str, Path]:
    """Each example's study file, by the example's name."""
    return {path.stem: path for path in sorted(folder().glob("*.yaml"), key=lambda p: p.stem)}


def summary(name: str) -> str:
    """The comment on an example's first line."""
    return files()[name].read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
