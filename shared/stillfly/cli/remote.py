"""The commands that talk to a server. Each imports what it needs, to keep `--help` quick."""

from __future__ import annotations

import sys
from collections.abc import Callable
from itertools import islice
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stillfly.cli import schedule
from stillfly.cli.connecting import AsJson, Server, connect, load_to_send, warn
from stillfly.cli.listing import counted, print_columns, print_comparison, print_json, print_list
from stillfly.cli.running import SetOption, StudyArgument
from stillfly.cli.terminal import printable, progress_bar, show_result
from stillfly.errors import InputError, RunError
from stillfly.result import Status

if TYPE_CHECKING:
    from stillfly.api import RunSummary

app = typer.Typer()
app.add_typer(schedule.app, name="schedule")

RunId = Annotated[str, typer.Argument(metavar="RUN", help="A run's id.")]
Out = Annotated[Path | None, typer.Option(metavar="FILE", help="Where to write.")]

_RUN_COLUMNS: dict[str, Callable[[RunSummary], object]] = {
    "run": lambda run: run.id,
    "kind": lambda run: run.kind,
    "status": lambda run: _state(run),
    "created": lambda run: run.created,
    "schedule": lambda run: run.schedule,
    "title": lambda run: run.title,
    "note": lambda run: _note(run),
}


@app.command()
def submit(
    study: StudyArgument,
    settings: SetOption = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Compute again whatever is cached.")
    ] = False,
    server: Server = None,
    as_json: AsJson = False,
) -> None:
    """Queue a study, with the files that it names, and print the run's id."""
    _print_id(connect(server).submit(load_to_send(study, settings), fresh=fresh), as_json)


@app.command()
def runs(
    status: Annotated[Status | None, typer.Option(help="Only runs in this state.")] = None,
    kind: Annotated[str | None, typer.Option(help="Only this kind of study.")] = None,
    schedule: Annotated[str | None, typer.Option(help="Only this schedule's runs.")] = None,
    limit: Annotated[int, typer.Option(min=1, max=10**9, help="The most to list.")] = 20,
    server: Server = None,
    as_json: AsJson = False,
) -> None:
    """List runs, newest first."""
    client = connect(server)
    found = list(islice(client.runs(status=status, kind=kind, schedule=schedule), limit))
    print_list(found, _RUN_COLUMNS, as_json)
    for loss in client.damage():
        warn(loss.message)


@app.command()
def status(run: RunId, server: Server = None, as_json: AsJson = False) -> None:
    """Say where a run stands."""
    summary = connect(server).status(run)
    if as_json:
        return print_json(summary)
    why = summary.damage or (summary.error and summary.error.message)
    print(_state(summary) + (f": {printable(why)}" if why else ""))
    if note := _note(summary):
        print(note, file=sys.stderr)


@app.command()
def follow(
    run: RunId,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the result, tables and report here.")
    ] = None,
    server: Server = None,
    as_json: AsJson = False,
) -> None:
    """Wait for a run, then print its result. Ctrl-C leaves the run going."""
    from stillfly.report.export import write_result
    from stillfly.studies.study import parse_study

    client = connect(server)
    with progress_bar(run) as on_progress:
        result = client.wait(run, on_progress)
    study = client.study(run)
    try:
        print(result.to_json()) if as_json else show_result(result, parse_study(study))
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        # A result that came from a file may hold anything.
        if isinstance(error, InputError) or not client.status(run).imported:
            raise
        raise RunError(
            f"the imported result of {run} lacks what a {result.kind} study gives "
            f"({type(error).__name__}: {error}); --json prints what it has"
        ) from None
    if out:
        report = write_result(result, study, out)
        print(f"Report: {report}", file=sys.stderr if as_json else sys.stdout)


@app.command()
def cancel(run: RunId, server: Server = None) -> None:
    """End a run and free its workers. A sweep keeps the rows finished so far."""
    print(connect(server).cancel(run).status)


@app.command()
def retry(run: RunId, server: Server = None, as_json: AsJson = False) -> None:
    """Run a finished run's study again, and print the new run's id."""
    _print_id(connect(server).retry(run), as_json)


@app.command()
def delete(
    ids: Annotated[list[str], typer.Argument(metavar="RUN...")], server: Server = None
) -> None:
    """Delete runs and their results."""
    client = connect(server)
    for run in ids:
        client.delete(run)


@app.command()
def table(
    run: RunId,
    name: Annotated[str | None, typer.Argument(help="A table's name, or metrics.")] = None,
    out: Out = None,
    server: Server = None,
) -> None:
    """Print a run's table as CSV. Without a name, list its tables."""
    client = connect(server)
    if (summary := client.status(run)).status != "done":
        warn(f"the run is {_state(summary)}, so rows are missing")
    if name is None:
        return print_columns(("table", "rows"), client.tables(run).items())
    content = client.table_csv(run, name).encode()
    if out:
        _write(out, content)
    else:
        sys.stdout.buffer.write(content)


@app.command()
def report(run: RunId, out: Out = None, server: Server = None) -> None:
    """Save a run's HTML report, and print where."""
    page = connect(server).report(run)
    _write(path := out or Path(f"{run}.html"), page.encode())
    print(path)


@app.command()
def compare(before: str, after: str, server: Server = None, as_json: AsJson = False) -> None:
    """Show how two runs differ: metrics, tables, study and code."""
    print_comparison(connect(server).compare(before, after), as_json)


@app.command()
def workers(server: Server = None, as_json: AsJson = False) -> None:
    """List the live workers, and the queues that hold tasks."""
    lab = connect(server).workers()
    if as_json:
        return print_json(lab)
    keys = ("id", "host", "version", "slots", "busy", "completed")
    print_columns(
        (*keys, "services"),
        [(*attrgetter(*keys)(w), " ".join(w.services or w.operations)) for w in lab.workers],
    )
    if lab.queues:
        print()
        columns = ("operation", "depth", "priority", "waiting", "running", "served")
        print_columns(columns, map(attrgetter(*columns), lab.queues))


@app.command()
def prune(
    older_than: Annotated[
        str, typer.Option(metavar="AGE", help="Such as '30 days'; a bare number is hours.")
    ],
    runs: Annotated[bool, typer.Option(help="Delete finished runs.")] = True,
    tasks: Annotated[bool, typer.Option(help="Delete cached tasks.")] = True,
    local: Annotated[
        bool, typer.Option("--local", help="Prune the cache of `stillfly run`, with no server.")
    ] = False,
    server: Server = None,
) -> None:
    """Delete old runs and old cached tasks."""
    if not local:
        pruned = connect(server).prune(older_than, runs=runs, tasks=tasks)
        deleted = f"{counted(pruned.runs, 'run')} and {counted(pruned.tasks, 'cached task')}"
        return print(f"Deleted {deleted}.")
    if server or not tasks:
        raise InputError("--local prunes cached tasks, so it takes no --server or --no-tasks")
    print(f"Deleted {counted(_prune_cache(older_than), 'cached task')}.")


def _prune_cache(older_than: str) -> int:
    import asyncio

    from stillfly.engine.node import Engine
    from stillfly.language.units import to_number

    if (hours := to_number(older_than, "h")) < 0:
        raise InputError("an age cannot be negative", file="--older-than")

    async def prune() -> int:
        async with Engine.open(services=[], workers=0) as engine:
            return await engine.prune(hours * 3600)

    return asyncio.run(prune())


@app.command()
def export(
    file: Annotated[Path, typer.Argument(help="A new file, in JSON Lines.")],
    ids: Annotated[
        list[str] | None, typer.Argument(metavar="[RUN]...", help="Default: all finished runs.")
    ] = None,
    server: Server = None,
) -> None:
    """Save finished runs, with their studies and results, to a file."""
    from stillfly.client.transfer import export_runs

    print(f"Exported {counted(export_runs(connect(server), file, ids), 'run')} to {file}.")


@app.command("import")
def import_(
    file: Annotated[Path, typer.Argument(help="A file from `stillfly export`.")],
    server: Server = None,
) -> None:
    """Add exported runs to a server. Those that it has already are left as they are."""
    from stillfly.client.transfer import import_runs

    added, present = import_runs(connect(server), file)
    already = f"; the server had {present:,} already" if present else ""
    print(f"Imported {counted(added, 'run')}{already}.")


def _state(run: RunSummary) -> str:
    if run.progress and not run.is_finished:
        return f"{run.status} {run.progress.done:,}/{run.progress.total:,}"
    return run.standing


def _note(run: RunSummary) -> str | None:
    return " ".join(filter(None, [run.incomplete, "Imported." if run.imported else None])) or None


def _print_id(run: RunSummary, as_json: bool) -> None:
    print_json(run) if as_json else print(run.id)


def _write(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
