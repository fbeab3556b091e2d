"""The `table` model: the outputs of each state, inline or from a CSV file."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from stillfly.errors import InputError, KeyPath, quote, suggest
from stillfly.language.units import convert, is_unit, split_quantity, to_number
from stillfly.reading.remarks import names_remarks, resembled
from stillfly.reading.tables import Table, fold_name
from stillfly.studies.model import Model
from stillfly.studies.states import RULINGS, States, describe_state, says
from stillfly_models.sequence import require_order

if TYPE_CHECKING:
    from stillfly.studies.files import Source

_KEYWORDS = ("failed", *RULINGS, "verdict", "reason")
_NOTHING = ("", "none", "nothing", "nothing_failed", "nominal", "_", "\N{EN DASH}", "\N{EM DASH}")
_YES, _NO = ("1", "1.0", "true", "yes", "y", "x"), ("0", "0.0", "false", "no", "n", "none", "")

Cell = str | bool | int | float | None
_Reading = tuple[dict[bytes, int], dict[str, np.ndarray]]


class TableModel(Model):
    """Each row names a state in `failed`, or has a column of 0 or 1 for each failure."""

    name: Literal["table"] = Field(description="Which model to use.")
    states: list[dict[str, Any]] = Field(
        min_length=1,
        description="One row a state, with `failed` and the outputs; or the name of a CSV file.",
        json_schema_extra={"type": ["array", "string"]},
    )
    default: dict[str, Cell] | None = Field(
        default=None, description="The outputs of every state that has no row."
    )
    ordered: bool = Field(default=False, description="Whether `failed` is a sequence, not a set.")
    output_units: dict[str, str] = Field(
        default={}, alias="units", description="The unit of each output that has one."
    )

    vectorised: ClassVar[bool] = True

    @classmethod
    def resolve(cls, block: dict[str, Any], source: Source) -> None:
        if isinstance(block.get("states"), str):
            table = source.table(block["states"], ("states",), _KEYWORDS)
            block["states"] = table.rows
            source.findings.warnings += _doubts(table)
            if table.units and isinstance(given := block.get("units", {}), dict):
                for name, unit in table.units.items():
                    if given.get(name, unit) != unit:
                        raise InputError(f"the file's heading gives {unit}", ("units", name))
                block["units"] = {**table.units, **given}

    @classmethod
    def respell(cls, block: dict[str, Any], wanted: Collection[str]) -> None:
        """Give a file's headings, such as `Top Speed`, the spelling that the study uses.

        An output with an empty cell is left out, unless the study uses it: then it is refused.
        """
        rows, spellings = block["states"], {fold_name(name): name for name in wanted}
        for heading in list(rows[0]):
            name = spellings.get(fold_name(heading), heading)
            if heading not in wanted and name not in rows[0]:
                for holder in (*rows, *(row.lines for row in rows), block.get("units")):
                    if isinstance(holder, dict) and heading in holder:
                        renamed = {name if key == heading else key: v for key, v in holder.items()}
                        holder.clear()
                        holder.update(renamed)
        for name in _gaps(rows).keys() - set(wanted):
            for holder in (*rows, block.get("units")):
                if isinstance(holder, dict):
                    holder.pop(name, None)

    def check_failures(self, names: Sequence[str]) -> None:
        self._read(names)

    def reads(self, failure: str) -> bool:
        return fold_name(failure) in self._words

    @cached_property
    def _words(self) -> set[str]:
        """All that could be a failure's name in the rows."""
        cells = [row.get("failed", list(row)) for row in self.states]
        texts = [str(each) for c in cells for each in (c if isinstance(c, list) else [c])]
        parts = [part for text in texts for part in _parts(text)]
        return {fold_name(word) for each in (*texts, *parts) for word in (each, *each.split())}

    def output_names(self) -> list[str] | None:
        if "failed" not in self.states[0]:
            return None
        columns = next(iter(self._readings.values()))[1] if self._readings else self._columns(())
        return [name for name, column in columns.items() if column.dtype == float]

    def units(self) -> dict[str, str]:
        return self.output_units

    def evaluate_grid(self, designs: Sequence[Mapping[str, Any]], states: States) -> dict[str, Any]:
        if self.ordered:
            require_order(states, ("ordered",))
        known, columns = self._read(states.names)
        order = states.order if self.ordered else (states.order > 0).astype(np.uint8)
        rows = np.array([known.get(row.tobytes(), len(self.states)) for row in order])
        missing = np.flatnonzero(rows == len(self.states))
        if len(missing) and self.default is None:
            raise InputError(
                f"the table has no row for the state '{describe_state(states.failed(missing[0]))}'"
                f"{', among others' if len(missing) > 1 else ''}; add one, or give a `default`",
                ("states",),
            )
        return {name: column[rows] for name, column in columns.items()}

    @cached_property
    def _readings(self) -> dict[tuple[str, ...], _Reading]:
        return {}

    def _read(self, names: Sequence[str]) -> _Reading:
        """The table as these failures' names make sense of it, worked out once."""
        if (key := tuple(names)) not in self._readings:
            self._readings[key] = self._rows_by_state(names), self._columns(names)
        return self._readings[key]

    def _rows_by_state(self, names: Sequence[str]) -> dict[bytes, int]:
        """The row of each state, keyed as a row of `States.order`."""
        spellings = {fold_name(name): name for name in names} | {name: name for name in names}
        place = {name: index for index, name in enumerate(names)}
        by_name = any("failed" in row for row in self.states)
        found: dict[bytes, int] = {}
        for index, row in enumerate(self.states):
            try:
                failed = _listed(row, spellings) if by_name else _flagged(row, names, spellings)
            except InputError as error:
                raise error.under("states", index) from None
            key = bytearray(len(names))
            for position, name in enumerate(failed, start=1):
                key[place[name]] = position if self.ordered else 1
            if found.setdefault(bytes(key), index) != index:
                hint = "; if order matters, set `ordered: true`"
                raise InputError(
                    f"the state '{describe_state(failed)}' is repeated: row {found[bytes(key)] + 1}"
                    f" has it too{hint if len(failed) > 1 and not self.ordered else ''}",
                    ("states", index),
                )
        return found

    def _columns(self, failures: Sequence[str]) -> dict[str, np.ndarray]:
        """Each output in every row, and then in the default."""
        rows = [*self.states, *([] if self.default is None else [self.default])]
        paths: list[KeyPath] = [*(("states", i) for i in range(len(self.states))), ("default",)]
        flags = set() if "failed" in self.states[0] else {fold_name(name) for name in failures}
        names = dict.fromkeys(name for row in rows for name in row)
        columns = {
            verdict: np.array(
                [_flag(r, verdict, path) for r, path in zip(rows, paths, strict=False)]
            )
            for verdict in RULINGS
            if verdict in names
        }
        words = [row.get("verdict") or "" for row in rows]
        excused = np.zeros(len(rows), dtype=bool)
        for ruling in ("lost", "undetermined"):
            excused |= columns.get(ruling, False) | says(words, ruling)
        for name in names:
            if name in ("failed", *RULINGS) or fold_name(name) in flags:
                continue
            cells = [row.get(name) for row in rows]
            if name == "reason" or _holds_text(name, cells):
                columns[name] = np.array(["" if cell is None else str(cell) for cell in cells])
                continue
            numbers = []
            for cell, may, path in zip(cells, excused, paths, strict=False):
                try:
                    numbers.append(np.nan if cell is None and may else self._number(name, cell))
                except InputError as error:
                    raise error.under(*path, name) from None
            columns[name] = np.array(numbers)
        for name in self.output_units:
            if name not in columns:
                raise InputError(
                    f"no output is named {name!r}{suggest(name, names)}", ("units", name)
                )
        return columns

    def _number(self, name: str, cell: Any) -> float:
        if cell is None:
            raise InputError(
                "this output has no value; only a state that is `lost` or `undetermined` may "
                "lack one"
            )
        if not isinstance(cell, str):
            return float(cell) if isinstance(cell, bool) else to_number(cell)
        if _is_text(cell):
            raise InputError(f"{quote(cell)} is not a number")
        number, unit = split_quantity(cell)
        if unit and unit != "%" and name not in self.output_units:
            raise InputError(
                f"{quote(cell)} has a unit but its column has none; give it in the heading, as "
                f"'{name} ({unit})', or under `units`"
            )
        return convert(number, unit, self.output_units.get(name, "")) if unit else number


def _holds_text(name: str, cells: list[Any]) -> bool:
    texts = [_is_text(cell) for cell in cells if cell is not None]
    return all(texts) or (names_remarks(name) and any(texts))


def _holds_flags(cells: list[Any]) -> bool:
    return all(str(cell).strip().casefold() in _YES + _NO for cell in cells)


def _gaps(rows: list[dict[str, Any]]) -> dict[str, int]:
    """The outputs that lack a value in a state which is not lost, each with the first such row."""
    kept = [i for i, row in enumerate(rows) if str(row.get("lost")).casefold() not in _YES]
    gaps = {}
    for name in rows[0]:
        cells = [row[name] for row in rows]
        empty = [index for index in kept if cells[index] is None]
        if (
            empty
            and name not in _KEYWORDS
            and not (_holds_text(name, cells) or _holds_flags(cells))
        ):
            gaps[name] = empty[0]
    return gaps


def _doubts(table: Table) -> list[str]:
    """Warnings of the columns that may not be read as their author meant."""
    rows = table.rows
    found = [
        f"{rows.file}: the column {quote(name)} is left out, since it has no value on line "
        f"{rows.lines[index]}."
        for name, index in _gaps(rows).items()
    ]
    for name in table.columns:
        verdict = resembled(name, set(RULINGS) - set(table.columns))
        if verdict and _holds_flags([row[name] for row in rows]):
            found.append(
                f"{rows.file}: the column {quote(name)} does not mark states as {verdict}; "
                f"did you mean {verdict!r}?"
            )
    return found


def _is_text(cell: Any) -> bool:
    if not isinstance(cell, str):
        return False
    try:
        unit = split_quantity(cell)[1]
    except InputError:
        return True
    return bool(unit) and not is_unit(unit)


def _flag(row: Mapping[str, Any], name: str, path: KeyPath = ()) -> bool:
    word = str(row.get(name)).strip().casefold()
    if word not in _YES and word not in _NO:
        raise InputError(
            f"expected 0 or 1, or true or false, not {quote(row[name])}", (*path, name)
        )
    return word in _YES


def _parts(text: str) -> list[str]:
    return re.split(r"->|[+,;|&>→\n]", re.sub(r"""[\[\]"']""", "", text))


def _listed(row: Mapping[str, Any], spellings: Mapping[str, str]) -> list[str]:
    """The failures in a row's `failed`: a list, or text such as `a + b` or `a, b`."""
    if "failed" not in row:
        raise InputError("this row needs `failed`; write [] for nothing failed")
    given = row["failed"]
    if not isinstance(given, list):
        text = "" if given is None else str(given)
        given = []
        for part in [text] if text in spellings else _parts(text):
            if fold_name(part) in spellings:
                given.append(part.strip())
            elif fold_name(part) not in _NOTHING:
                given += part.split()
    failed = []
    for name in map(str, given):
        known = spellings.get(name) or spellings.get(fold_name(name))
        if known is None:
            hint = suggest(name, spellings.values())
            raise InputError(
                f"unknown state: nothing named {quote(name)} can fail{hint}", ("failed",)
            )
        if known in failed:
            raise InputError(f"{known!r} is listed twice", ("failed",))
        failed.append(known)
    return failed


def _flagged(
    row: Mapping[str, Any], names: Sequence[str], spellings: Mapping[str, str]
) -> list[str]:
    """The failures of a row that has a column for each."""
    headings = {spellings.get(key) or spellings.get(fold_name(key)): key for key in row}
    for name in names:
        if name not in headings:
            raise InputError(
                f"the table needs a column `failed`, or else one of 0 and 1 for {name!r}"
            )
    return [name for name in names if _flag(row, headings[name])]
