"""Flight-test data to compare a flight with."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated

from pydantic import WithJsonSchema

from stillfly.errors import InputError, quote, suggest
from stillfly.language.spec import Number
from stillfly.language.units import to_number
from stillfly_flight.spec import columns

if TYPE_CHECKING:
    from stillfly.studies.files import Source


# A study names a file, and loading it puts the columns in its place.
Measured = Annotated[dict[str, list[Number | None]], WithJsonSchema({"type": ["object", "string"]})]


def read_measured(name: str, source: Source) -> dict[str, list[float | None]]:
    """A CSV file's columns, in the units of `columns.HISTORY`. An empty cell is None."""
    table = source.table(name, ("measured",), known=columns.HISTORY)
    table.drop_remarks(columns.HISTORY, source.findings.warnings)
    measured: dict[str, list[float | None]] = {}
    for index, row in enumerate(table.rows):
        if all(cell is None for cell in row.values()):
            continue
        for column, cell in row.items():
            if column not in columns.HISTORY:
                hint = suggest(column, columns.HISTORY)
                raise InputError(f"no flight records {quote(column)}{hint}", file=name)
            try:
                if cell is None and column == "time":
                    raise InputError("the cell is empty")
                if cell is None:
                    measured.setdefault(column, []).append(None)
                    continue
                if column in table.units and not isinstance(cell, str):
                    cell = f"{cell!r} {table.units[column]}"
                measured.setdefault(column, []).append(
                    to_number(cell, columns.HISTORY[column].unit)
                )
            except InputError as error:
                line = table.rows.lines.get(index)
                raise InputError(f"{column}: {error.message}", file=name, line=line) from None
    for column, values in list(measured.items()):
        if empty := values.count(None):
            source.findings.warnings.append(
                f"{name}: {column} is empty in {empty:,} of {len(values):,} rows, "
                "which its comparison leaves out."
            )
        if empty == len(values):
            del measured[column]
    return measured


def samples(
    measured: Mapping[str, list[float | None]], name: str
) -> tuple[list[float], list[float]]:
    """The times, in seconds, at which the column `name` has values, and those values."""
    pairs = zip(measured["time"], measured[name], strict=True)
    filled = [(time, value) for time, value in pairs if time is not None and value is not None]
    return [time for time, _ in filled], [value for _, value in filled]


def check_measured(measured: dict[str, list[float | None]], duration: float) -> None:
    times = [time for time in measured.get("time", []) if time is not None]
    if None in measured.get("time", []):
        raise InputError("every row needs its time", ("measured", "time"))
    if len(times) < 2 or len(measured) < 2:
        raise InputError("needs `time` and another column, in two rows or more", ("measured",))
    for name, values in measured.items():
        if name not in columns.HISTORY:
            raise InputError(
                f"no flight records it{suggest(name, columns.HISTORY)}", ("measured", name)
            )
        if len(values) != len(times):
            raise InputError(f"has {len(values)} values for {len(times)} times", ("measured", name))
        if all(value is None for value in values):
            raise InputError("has no value", ("measured", name))
    if times[0] < 0 or times[-1] > duration or any(b <= a for a, b in pairwise(times)):
        raise InputError(f"the times must rise, within 0 to {duration:g} s", ("measured",))
