"""Flight-test data to compare a flight with."""

from __future__ import annotations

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
Measured = Annotated[dict[str, list[Number]], WithJsonSchema({"type": ["object", "string"]})]


def read_measured(name: str, source: Source) -> dict[str, list[float]]:
    """A CSV file's columns, in the units of `columns.HISTORY`."""
    table = source.table(name, ("measured",), known=columns.HISTORY)
    measured: dict[str, list[float]] = {}
    for index, row in enumerate(table.rows):
        for column, cell in row.items():
            if column not in columns.HISTORY:
                hint = suggest(column, columns.HISTORY)
                raise InputError(f"no flight records {quote(column)}{hint}", file=name)
            try:
                if cell is None:
                    raise InputError("the cell is empty")
                if column in table.units and not isinstance(cell, str):
                    cell = f"{cell!r} {table.units[column]}"
                measured.setdefault(column, []).append(
                    to_number(cell, columns.HISTORY[column].unit)
                )
            except InputError as error:
                line = table.rows.lines.get(index)
                raise InputError(f"{column}: {error.message}", file=name, line=line) from None
    return measured


def check_measured(measured: dict[str, list[float]], duration: float) -> None:
    times = measured.get("time", [])
    if len(times) < 2 or len(measured) < 2:
        raise InputError("needs `time` and another column, in two rows or more", ("measured",))
    for name, values in measured.items():
        if name not in columns.HISTORY:
            raise InputError(
                f"no flight records it{suggest(name, columns.HISTORY)}", ("measured", name)
            )
        if len(values) != len(times):
            raise InputError(f"has {len(values)} values for {len(times)} times", ("measured", name))
    if times[0] < 0 or times[-1] > duration or any(b <= a for a, b in pairwise(times)):
        raise InputError(f"the times must rise, within 0 to {duration:g} s", ("measured",))
