"""The user's own aerodynamics: derivatives, and tables against angle of attack."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, WithJsonSchema, model_validator

from stillfly.errors import InputError, quote, suggest, under
from stillfly.language.spec import Number, OpenKeys, Spec, Unit
from stillfly.language.units import to_number

if TYPE_CHECKING:
    from stillfly.studies.files import Source

CURVES = ("CL", "CD", "Cm")
# What a table of one of `CURVES` already says.
OF_CURVES = {"CL_0": "CL", "CL_alpha": "CL", "CD_0": "CD", "Cm_0": "Cm", "Cm_alpha": "Cm"}
SLOPES = (
    *("CL_q", "CL_de", "Cm_q", "Cm_alphadot", "Cm_de"),
    *(f"{axis}_{by}" for axis in ("CY", "Cl", "Cn") for by in ("beta", "p", "r", "da", "dr")),
)
# Assumed: the share by which a value may be out, if the user gives it no band.
NARROW_BAND = 0.05
# With our signs these hold for every aircraft, so the other sign is another convention.
_SIGNS = {
    "Cm_de": (-1, "a positive elevator pitches the nose down"),
    "Cl_da": (1, "a positive aileron rolls right"),
    "Cn_dr": (-1, "a positive rudder yaws the nose left"),
}
_LIFT_SLOPES = (0.5, 12.0)
_LARGEST = 200.0
_MOST_ROWS = 400

PerRadian = Annotated[float, Unit("/rad"), Field(ge=-_LARGEST, le=_LARGEST)]


class Banded(Spec):
    """A derivative, with the range in which it is 90 % sure to lie."""

    value: PerRadian = Field(description="What is flown.")
    low: PerRadian = Field(description="The lower end of its band.")
    high: PerRadian = Field(description="The upper end of its band.")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if not self.low <= self.value <= self.high:
            raise InputError(
                f"{self.value:g} is not from {self.low:g} to {self.high:g}", ("value",)
            )
        return self


Derivative = Annotated[
    Annotated[PerRadian, Tag("number")] | Annotated[Banded, Tag("band")],
    Discriminator(lambda given: "band" if isinstance(given, dict | Banded) else "number"),
]
# A study names a file, and loading it puts the columns in its place.
Columns = Annotated[dict[str, list[Number | None]], WithJsonSchema({"type": ["object", "string"]})]


class OwnAerodynamics(Spec):
    """What replaces the estimates."""

    derivatives: Annotated[dict[str, Derivative], OpenKeys()] = Field(
        {}, description="Per radian and in stability axes, each a number or {value, low, high}."
    )
    tables: Columns | None = Field(
        None, description="A CSV file of `alpha` in deg, and of CL, CD, Cm or any derivative."
    )

    @model_validator(mode="after")
    def _check_own(self) -> Self:
        with under("tables"):
            _check_tables(self.tables)
        known = [*OF_CURVES, *SLOPES]
        for name, value in self.values.items():
            with under("derivatives", name):
                if name not in known:
                    raise InputError(f"no derivative has this name{suggest(name, known)}")
                if (column := OF_CURVES.get(name, name)) in (self.tables or ()):
                    raise InputError(f"the table gives {column} too; keep one of the two")
                _check_value(name, value)
        return self

    @property
    def values(self) -> dict[str, float]:
        return {k: d.value if isinstance(d, Banded) else d for k, d in self.derivatives.items()}

    def band(self, name: str, value: float) -> tuple[float, float] | None:
        """Round the `value` that is flown, if the user gave this derivative."""
        if isinstance(given := self.derivatives.get(name), Banded):
            return given.low, given.high
        if given is None and OF_CURVES.get(name, name) not in (self.tables or ()):
            return None
        return value - NARROW_BAND * abs(value), value + NARROW_BAND * abs(value)

    def rows(self, name: str) -> list[tuple[float, float]]:
        """A column of the table, against the angle of attack in degrees."""
        return _rows(self.tables or {}, name)


def _rows(tables: dict[str, list[float | None]], name: str) -> list[tuple[float, float]]:
    pairs = zip(tables.get("alpha", ()), tables.get(name, ()), strict=False)
    return sorted((at, value) for at, value in pairs if at is not None and value is not None)


def _check_value(name: str, value: float) -> None:
    sign, meaning = _SIGNS.get(name, (0, ""))
    if sign * value < 0:
        raise InputError(f"here {meaning}, so {value:g} has the wrong sign")
    if name == "CL_alpha" and not _LIFT_SLOPES[0] <= value <= _LIFT_SLOPES[1]:
        raise InputError(
            f"no wing has a lift slope of {value:.3g} per radian; a derivative per degree is "
            "written with its unit, such as 0.08 /deg"
        )
    if name == "CD_0" and value <= 0:
        raise InputError("must be greater than 0")


def _check_tables(tables: dict[str, list[float | None]] | None) -> None:
    if tables is None:
        return
    if "alpha" not in tables or len(tables) < 2:
        raise InputError("needs the column `alpha`, and at least one other")
    for name, column in tables.items():
        with under(name):
            if name not in ("alpha", *CURVES, *SLOPES):
                raise InputError(f"no table has this name{suggest(name, (*CURVES, *SLOPES))}")
            if len(column) != len(tables["alpha"]):
                raise InputError(f"has {len(column)} values for {len(tables['alpha'])} angles")
            rows = _rows(tables, name)
            if not 2 <= len(rows) <= _MOST_ROWS:
                raise InputError(f"needs 2 to {_MOST_ROWS} values")
            if twice := [a for (a, _), (b, _) in pairwise(rows) if a == b]:
                raise InputError(f"has two values at {twice[0]:g} deg")
            if max(abs(value) for _, value in rows) > _LARGEST:
                raise InputError(f"has a value beyond {_LARGEST:g}")
            if name == "CD" and min(value for _, value in rows) <= 0:
                raise InputError("drag must be greater than 0")
            _check_value(name, min(rows, key=lambda row: abs(row[0]))[1])
    angles = [at for at, _ in _rows(tables, "alpha")]
    if angles[-1] - angles[0] < 2 or max(-angles[0], angles[-1]) > 180:
        raise InputError(
            f"runs from {angles[0]:g} to {angles[-1]:g} deg; for radians, head it 'alpha (rad)'",
            ("alpha",),
        )


def read_tables(name: str, source: Source) -> dict[str, list[float | None]]:
    """A CSV file's columns, with `alpha` in degrees and the derivatives per radian."""
    units = {"alpha": "deg"} | dict.fromkeys(CURVES, "") | dict.fromkeys(SLOPES, "/rad")
    table = source.table(name, (), known=units)
    table.drop_remarks(units, source.findings.warnings)
    columns: dict[str, list[float | None]] = {}
    for index, row in enumerate(table.rows):
        for column, cell in row.items():
            if column not in units:
                raise InputError(
                    f"no table is called {quote(column)}{suggest(column, units)}", file=name
                )
            try:
                if cell is None and column == "alpha" and any(c is not None for c in row.values()):
                    raise InputError("the cell is empty")
                given: Any = cell
                if table.units.get(column, "-") != "-" and isinstance(cell, float | int):
                    given = f"{cell!r} {table.units[column]}"
                value = None if cell is None else to_number(given, units[column])
            except InputError as error:
                line = table.rows.lines.get(index)
                raise InputError(f"{column}: {error.message}", file=name, line=line) from None
            columns.setdefault(column, []).append(value)
    return columns
