"""`stillfly run`."""

from __future__ import annotations

import os
import signal
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stillfly.errors import InputError

if TYPE_CHECKING:
    from stillfly.result import Result

StudyArgument = Annotated[str, typer.Argument(help="A study file, or the name of an example.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PATH=VALUE", help="Override a value in the study."),
]
WorkersOption = Annotated[
    int | None,
    typer.Option(min=0, max=4096, help="Processes that compute at once. [default: one a core]"),
]
# Reports of runs without --out are kept in STILLFLY_HOME; each is some megabytes.
_REPORTS_KEPT = 50


def run(
    study: StudyArgument,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    settings: SetOption = None,
    workers: WorkersOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the result, tables and report here.")
    ] = None,
    server: Annotated[
        str | None, typer.Option(metavar="URL", help="Run on this server, not on this machine.")
    ] = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Compute everything again, and replace what was cached.")
    ] = False,
) -> None:
    """Run a study and show its result."""
    from stillfly.engine.worker.forks import ForkServer

    # Started first, so that its imports overlap with ours.
    forks = ForkServer() if workers != 0 and not server else None
    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, signal.default_int_handler)
    try:
        from stillfly.cli import terminal
        from stillfly.studies.loader import load_study, parse_overrides

        loaded = load_study(study, parse_overrides(settings or ()))
        if forks:
            forks.warm(loaded.document)
        if out is not None:
            _check_folder(out)
        with terminal.progress_bar(study) as on_progress:
            if server:
                from stillfly.client import run_on_server

                result = run_on_server(loaded, None, server, on_progress, fresh=fresh)
            else:
                from stillfly.hosting.session import Session

                with Session(workers, forks=forks) as session:
                    result = session.run_loaded(loaded, on_progress, fresh=fresh)
    except KeyboardInterrupt:
        print("Interrupted. The same command resumes from what is finished.", file=sys.stderr)
        raise typer.Exit(130) from None
    finally:
        if forks:
            forks.close()
    # Files first, in case the reader of our output has gone; the result shows even if they fail.
    try:
        report = _write(result, loaded.document, out)
    finally:
        if as_json:
            print(result.to_json(), flush=True)
        else:
            terminal.show_result(result, loaded.spec)
    print(f"Report: {report}", file=sys.stderr if as_json else sys.stdout)


def _check_folder(out: Path) -> None:
    """A folder that cannot be written is refused before the run, not after it."""
    existing = next(folder for folder in (out, *out.absolute().parents) if os.path.lexists(folder))
    if not (existing.is_dir() and os.access(existing, os.W_OK)):
        raise InputError(f"{existing} is not a folder that can be written", file="--out")


def _write(result: Result, document: dict[str, object], out: Path | None) -> Path:
    from stillfly.report.export import write_report, write_result
    from stillfly.settings import Settings

    if out is not None:
        return write_result(result, document, out)
    folder = Settings.from_environment().home / "reports"
    stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
    for old in sorted(folder.glob("????????T??????Z-*.html"))[: 1 - _REPORTS_KEPT]:
        old.unlink(missing_ok=True)
    return write_report(result, document, folder / f"{stamp}-{result.id}.html")
