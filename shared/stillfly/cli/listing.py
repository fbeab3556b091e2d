"""A server's answers in a terminal: as JSON, or in plain columns that survive a pipe."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any, TypeVar

from stillfly.cli.terminal import printable

if TYPE_CHECKING:
    from stillfly.api import Comparison

_WIDEST_CELL = 70

Item = TypeVar("Item")


def print_json(documents: Any) -> None:
    """Print a document of `stillfly.api`, or a list of them."""
    print(json.dumps(documents, indent=2, default=lambda each: each.model_dump(mode="json")))


def print_list(
    documents: Sequence[Item], columns: Mapping[str, Callable[[Item], Any]], as_json: bool
) -> None:
    """A line for each document, with a cell from each of `columns`; or all of it as JSON."""
    if as_json:
        print_json(documents)
    else:
        print_columns(list(columns), [[of(each) for of in columns.values()] for each in documents])


def print_columns(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    lines = [list(header), *([cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def cell(value: Any) -> str:
    """A value on one short line. Times are in the local zone."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, datetime):
        return f"{value.astimezone():%Y-%m-%d %H:%M}"
    text = f"{value:.10g}" if isinstance(value, float) else printable(" ".join(str(value).split()))
    return text if len(text) <= _WIDEST_CELL else f"{text[: _WIDEST_CELL - 3]}..."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def print_comparison(comparison: Comparison, as_json: bool) -> None:
    if as_json:
        return print_json(comparison)
    changed = [metric for metric in comparison.metrics if metric.changed]
    before, after = comparison.before, comparison.after
    print(
        f"From {before.id} ({before.standing}) to {after.id} ({after.standing}): "
        f"{len(changed)} of {len(comparison.metrics)} metrics changed."
    )
    sections: dict[tuple[str, ...], list[tuple[Any, ...]]] = {
        ("metric", "before", "after", "change", "unit"): [
            (m.name, m.before, m.after, m.relative and f"{100 * m.relative:+.3g} %", m.unit)
            for m in changed
        ],
        ("changed table", "rows before", "rows after"): [
            (t.name, t.rows_before, t.rows_after) for t in comparison.tables if t.changed
        ],
        ("study", "before", "after"): [(v.path, v.before, v.after) for v in comparison.study],
        ("code", "before", "after"): [(v.path, v.before, v.after) for v in comparison.code],
    }
    for header, rows in sections.items():
        if rows:
            print()
            print_columns(header, rows)
