"""A result, and the progress towards it, in a terminal."""

from __future__ import annotations

import re
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.table import Table

    from stillfly.result import Result
    from stillfly.studies.study import Study

_ROWS_SHOWN = 24
_METRICS_SHOWN = 40
_GATHERED_SHOWN = 12
_WARNINGS_SHOWN = 10
_PIPE_WIDTH = 120
# Metrics that differ only in these prefixes share a row.
_MEASURES = {"output": ("nominal", "expected", "mean_expected"), "result": ("lowest", "highest")}


def printable(text: str) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None] | None]:
    """A bar on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn("tasks"),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(printable(label), total=None)

        def update(done: int, total: int) -> None:
            # A study may add tasks later, and a bar that has once finished stops its clock.
            bar.update(task, completed=done, total=total or None)
            bar.tasks[0].finished_time = None

        yield update


def show_result(result: Result, study: Study) -> None:
    """The answer in a sentence, the first table, the metrics and the warnings."""
    from rich.console import Console
    from rich.table import Table

    width = None if sys.stdout.isatty() else _PIPE_WIDTH
    console = Console(markup=False, highlight=False, emoji=False, width=width)
    console.print(printable(study.report(result).headline), style="bold")
    tables = {name: rows for name, rows in result.tables.items() if rows}
    left_out = []
    for name, rows in list(tables.items())[:1]:
        table, hidden = _rows_table(rows[:_ROWS_SHOWN], result.units, console.width)
        console.print(table)
        if "reason" in hidden:
            for row in rows[:_ROWS_SHOWN]:
                if row.get("reason"):
                    console.print(f"{_text(next(iter(row.values())))}: {_text(row['reason'])}")
        left_out += [f"{len(rows) - _ROWS_SHOWN:,} rows of {name}"] * (len(rows) > _ROWS_SHOWN)
        left_out += [f"{len(hidden)} columns of {name}"] * bool(hidden)
    others = dict(result.metrics)
    for heading, measures in _MEASURES.items():
        if rows := _gather(others, heading, measures, result.units):
            console.print(_rows_table(rows[:_GATHERED_SHOWN], {}, console.width)[0])
            if len(rows) > _GATHERED_SHOWN:
                left_out.append(f"{len(rows) - _GATHERED_SHOWN} more {heading}s")
    metrics = Table.grid(padding=(0, 2))
    for name, value in list(others.items())[:_METRICS_SHOWN]:
        metrics.add_row(printable(name), _text(value), printable(result.units.get(name, "")))
    console.print(metrics)
    for sort, count in (
        ("metrics", len(others) - _METRICS_SHOWN),
        ("warnings", len(result.warnings) - _WARNINGS_SHOWN),
    ):
        left_out += [f"{count} more {sort}"] * (count > 0)
    console.print()
    for warning in result.warnings[:_WARNINGS_SHOWN]:
        console.print(f"Warning: {printable(warning)}", style="yellow")
    left_out += [f"the tables {', '.join(list(tables)[1:])}"] * (len(tables) > 1)
    if left_out:
        console.print(
            printable(f"Also in the report and --out: {'; '.join(left_out)}."), style="dim"
        )


def _gather(
    metrics: dict[str, Any], heading: str, measures: tuple[str, ...], units: dict[str, str]
) -> list[dict[str, Any]]:
    """Take out of `metrics` each quantity that has all of `measures`, as a row."""
    rows = []
    for quantity in [name.removeprefix(f"{measures[0]}_") for name in metrics]:
        names = {measure: f"{measure}_{quantity}" for measure in measures}
        if metrics.keys() >= set(names.values()):
            values = {measure: metrics.pop(name) for measure, name in names.items()}
            rows.append({heading: quantity, **values, "unit": units.get(names[measures[0]])})
    return rows


def _rows_table(
    rows: list[dict[str, Any]], units: dict[str, str], width: int
) -> tuple[Table, list[str]]:
    """The leading columns that fit, and the names of the rest. A number is never cut short."""
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    names = list(dict.fromkeys(name for row in rows for name in row))
    if {"safe", "verdict"} <= set(names):
        names.remove("verdict")
        names.insert(names.index("safe") + 1, "verdict")
    columns: list[list[str]] = []
    for name in names:
        cells = [_text(row.get(name)) for row in rows]
        numeric = any(type(row.get(name)) in (int, float) for row in rows)
        words = [
            *re.findall(r"[^._]+\.?", printable(name).removeprefix("model.design.")),
            *([f"({units[name]})"] if units.get(name) else []),
        ]
        longest = max(map(len, cells))
        unbroken = min(max(len(word) for cell in cells for word in cell.split(" ")), 32)
        least = max(longest if numeric else min(longest, 18), unbroken, *map(len, words), 1)
        width -= least + 3
        if width < 0 and columns:
            break
        justify: Any = "right" if numeric else "left"
        heading = "\n".join(
            textwrap.wrap(" ".join(words), least if numeric else max(least, longest))
        )
        table.add_column(
            heading, justify=justify, min_width=least, no_wrap=numeric, overflow="fold"
        )
        columns.append(cells)
    for row, cells in zip(rows, map(list, zip(*columns, strict=True)), strict=False):
        table.add_row(*cells, style="red" if row.get("safe") is False else None)
    return table, names[len(columns) :]


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        short = f"{value:.6g}"
        # An availability of 0.9999999 is not 1.
        return repr(value) if short == "1" and abs(value - 1) > 1e-14 else short
    if isinstance(value, list):
        return " + ".join(map(_text, value)) or "none"
    return "" if value is None else printable(str(value))
