"""The form of the aerodynamic model: each axis is a sum of terms, and the terms are data."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import Literal, get_args

from pydantic import Field

from stillfly_flight.tables import Table, look_up
from stillfly_flight.vehicle import Record

# Forces are in wind axes, and moments in stability axes about the centre of gravity.
Axis = Literal["CL", "CD", "CY", "Cl", "Cm", "Cn"]
AXES: tuple[Axis, ...] = get_args(Axis)
LATERAL: tuple[Axis, ...] = ("CY", "Cl", "Cn")

# Assumed: past 10 deg the flow leaves a plain flap, and each further degree does less.
_EFFECTIVE_DEG = ((10, 10), (15, 14.2), (20, 17.6), (25, 20.3), (30, 22.3), (45, 26), (60, 28))


def effective_angles(rows_deg: tuple[tuple[float, float], ...] = _EFFECTIVE_DEG) -> Table:
    """The deflection that an ideal surface would need, against the real one, in radians."""
    return sorted(
        (sign * math.radians(angle), sign * math.radians(effective))
        for angle, effective in rows_deg
        for sign in (-1, 1)
    )


EFFECTIVE_ANGLE = effective_angles()


class Term(Record):
    """A coefficient, which is a number or a table against alpha in radians, times variables.

    A variable is one of the polar's own, a JSBSim property, or one of these:

    - `alpha` and `beta` in radians, and `mach`;
    - `p`, `q`, `r` and `alphadot`, in stability axes and as p b / 2V or q c / 2V;
    - what `thrust` and `torque` name for each engine.
    """

    axis: Axis
    name: str
    coefficient: float | Table
    variables: tuple[str, ...] = ()


class Variable(Record):
    """The offset plus a weighted sum of other variables, then read through `shape` if given."""

    inputs: dict[str, float]
    offset: float = 0.0
    shape: Table | None = None


class Polar(Record):
    """The aerodynamic model. A variable may use those that come before it."""

    area_ft2: float
    span_ft: float
    chord_ft: float
    cg_ft: tuple[float, float, float]
    terms: list[Term] = Field([])
    variables: dict[str, Variable] = Field({})
    properties: dict[str, float] = Field({})  # Those that the file must declare, with their values.
    level: dict[str, float] = Field(
        {}
    )  # The state of level flight: alpha, mach, settings and thrust.
    induced_drag: Table | None = None  # The share of the drag that a blown wing has more of.
    # Each lifting surface's share of the derivatives by motions, in level flight.
    shares: dict[str, dict[str, float]] = Field({})
    attached: tuple[float, float] = (-math.pi / 2, math.pi / 2)  # Alpha at the two stalls.

    def add(self, axis: Axis, name: str, coefficient: float | Table, *variables: str) -> None:
        """Add a term, unless it is zero throughout, as symmetry makes many."""
        sizes = [c for _, c in coefficient] if isinstance(coefficient, list) else [coefficient]
        if max(map(abs, sizes)) > 1e-9:
            self.terms.append(
                Term(axis=axis, name=name, coefficient=coefficient, variables=variables)
            )

    def scale(self, variables: Collection[str], axes: Collection[str], by: str) -> None:
        """Multiply by a variable each term on these axes that holds one of these variables."""
        for term in self.terms:
            if term.axis in axes and any(name in variables for name in term.variables):
                term.variables += (by,)

    def curve(self, name: str) -> Table:
        """The table of the term of this name."""
        rows = next(term.coefficient for term in self.terms if term.name == name)
        return rows if isinstance(rows, list) else [(0.0, rows)]

    def coefficients(self, state: Mapping[str, float]) -> dict[str, float]:
        """The sum on each axis, as JSBSim makes it. What `state` leaves out is zero."""
        values = {**self.properties, **state}
        for name, each in self.variables.items():
            total = each.offset + sum(w * values.get(key, 0.0) for key, w in each.inputs.items())
            values[name] = look_up(each.shape, total) if each.shape else total
        alpha = values.get("alpha", 0.0)
        sums: dict[str, float] = dict.fromkeys(AXES, 0.0)
        for term in self.terms:
            if factor := math.prod(values.get(name, 0.0) for name in term.variables):
                c = term.coefficient
                sums[term.axis] += factor * (look_up(c, alpha) if isinstance(c, list) else c)
        return sums


def position(surface: str) -> str:
    """The property with a surface's deflection in radians."""
    return f"fcs/{surface}-pos-rad"


def thrust(engine: int) -> str:
    """The property with an engine's net thrust over q S."""
    return f"aero/engine-{engine}-thrust"


def torque(engine: int) -> str:
    """The property with the torque on an engine's propeller over q S b."""
    return f"aero/engine-{engine}-torque"


def running(engine: int) -> str:
    """The property that is 1 while an engine runs."""
    return f"propulsion/engine[{engine}]/running"
