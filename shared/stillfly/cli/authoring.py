"""`stillfly examples`, `new` and `validate`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

from stillfly.cli.running import SetOption, StudyArgument
from stillfly.errors import InputError, suggest


def examples() -> None:
    """List the examples."""
    from stillfly.studies import examples as bundled

    width = max(map(len, bundled.files()))
    for name in bundled.files():
        print(f"{name:{width}}  {bundled.summary(name)}")


def new(
    example: Annotated[str, typer.Argument(help="The name of an example.")],
    target: Annotated[
        Path | None, typer.Argument(help="The new study file, or a folder. [default: here]")
    ] = None,
) -> None:
    """Copy an example, and the files that it needs, to edit."""
    from stillfly.report.export import write_file
    from stillfly.studies import examples as bundled
    from stillfly.studies.loader import load_study

    if example not in bundled.files():
        raise InputError(f"no example is named {example!r}{suggest(example, bundled.files())}")
    original, target = bundled.files()[example], target or Path()
    study = target if target.suffix.lower() in (".yaml", ".yml") else target / original.name
    needed = [path for path in load_study(original).findings.files if path != original]
    copies = {study: original}
    copies |= {study.parent / path.relative_to(bundled.folder()): path for path in needed}
    for copy, source in copies.items():
        if copy.exists() and not (copy.is_file() and copy.read_bytes() == source.read_bytes()):
            raise InputError(f"{copy} exists, and nothing was copied; name another file or folder")
    for copy, source in copies.items():
        write_file(copy, source.read_text(encoding="utf-8"))
        print(f"Wrote {copy}")
    print(f"Run it with: stillfly run {study}")


def validate(study: StudyArgument, settings: SetOption = None) -> None:
    """Check a study without running it."""
    from stillfly.cli.terminal import printable
    from stillfly.studies.loader import load_study, parse_overrides

    loaded = load_study(study, parse_overrides(settings or ()))
    for warning in loaded.findings.warnings:
        print(f"Warning: {printable(warning)}", file=sys.stderr)
    print(f"{study} is a valid {loaded.spec.kind} study.")
