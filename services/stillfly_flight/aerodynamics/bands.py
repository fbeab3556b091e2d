"""How far each derivative can be trusted, and the properties that put an error into a flight.

The widths come from `validation`, which has the errors on real aircraft.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

from stillfly_flight.aerodynamics.derivatives import GROUPS, Groups, derivatives_of
from stillfly_flight.aerodynamics.terms import AXES, Polar, Variable

# Half the width of each 90 % band. For these it is the logarithm of a factor;
FACTOR_WIDTHS = {
    "CL_alpha": 0.226,
    "Cm_q": 0.447,
    "Cm_alphadot": 0.982,
    "Cm_de": 0.251,
    "CY_beta": 0.429,
    "Cl_p": 0.225,
    "Cl_da": 0.392,
    "Cn_r": 0.624,
    "Cn_dr": 0.330,
}
# and for these, which can pass through zero, it is a multiple of their `scale`.
INCREMENT_WIDTHS = {
    "Cm_alpha": 0.210,
    "CY_p": 0.235,
    "CY_r": 0.561,
    "Cl_beta": 0.446,
    "Cl_r": 0.311,
    "Cn_beta": 0.242,
    "Cn_p": 0.172,
    "Cn_da": 0.109,
}
# These have no references, and take the width of one that the same surface makes.
_BORROWED = {
    "CL_q": "Cm_q",
    "CL_de": "Cm_de",
    "CY_dr": "Cn_dr",
    "Cl_dr": "Cl_beta",
    "CY_da": "Cn_da",
}
# These have the size of another derivative in their scale.
_SIZED_BY = {
    "Cm_alpha": ("CL_alpha", 0.1),
    "Cl_r": ("Cl_p", 0.5),
    "Cn_p": ("Cl_p", 0.5),
    "CY_p": ("Cl_p", 1.0),
    "Cn_da": ("Cl_da", 1.0),
    "CY_da": ("Cl_da", 1.0),
    "Cl_dr": ("Cn_dr", 0.2),
}

# Fractions that are added to the drag and to every engine's power.
DRAG_ERROR, POWER_ERROR = "aero/error/drag", "aero/error/power"


def error_property(derivative: str) -> str:
    """The property whose value is added to this derivative. It is 0 unless it is set."""
    return f"aero/error/{derivative}"


def scale(name: str, polar: Polar, values: Mapping[str, float]) -> float:
    """The size of a derivative's parts, since a small difference has the errors of large ones."""
    parts = [share.get(name, 0.0) for share in polar.shares.values()]
    other, weight = _SIZED_BY.get(name, (name, 0.0))
    rest = abs(values[name] - sum(parts))
    return sum(map(abs, parts)) + rest + weight * abs(values.get(other, 0.0))


def bands_of(polar: Polar, groups: Groups) -> dict[str, tuple[float, float, float]]:
    """Each derivative's value, and the low and the high end of its 90 % band."""
    values, found = derivatives_of(polar, groups), {}
    for name, value in values.items():
        like = _BORROWED.get(name, name)
        if like in FACTOR_WIDTHS:
            low, high = sorted(value * math.exp(way * FACTOR_WIDTHS[like]) for way in (-1, 1))
        else:
            width = INCREMENT_WIDTHS[like] * scale(name, polar, values)
            low, high = value - width, value + width
        found[name] = value, low, high
    return found


def with_errors(polar: Polar, groups: Groups) -> Polar:
    """A copy in which each `error_property` moves its derivative, and no other.

    Control power and damping are scaled, so that they still fade near the stall and each surface
    keeps its share. `DRAG_ERROR` is a fraction of the drag with the controls at rest.
    """
    found, alpha = polar.model_copy(deep=True), polar.level.get("alpha", 0.0)
    values = derivatives_of(polar, groups) if polar.terms else {}
    for name, value in values.items():
        if name in _BORROWED:
            continue
        error, by = error_property(name), name.partition("_")[2]
        axis = next(axis for axis in AXES if name.startswith(axis))
        moved = dict(groups[GROUPS[by]]) if by in GROUPS else {by: 1.0}
        found.properties[error] = 0.0
        if by == "alpha":
            found.add(axis, f"{name}_error", [(at, at - alpha) for at in polar.attached], error)
        elif name in FACTOR_WIDTHS and by != "beta" and abs(value) > 1e-6:
            found.variables[f"{name}-factor"] = Variable(inputs={error: 1 / value}, offset=1.0)
            found.scale(moved, [axis], f"{name}-factor")
        else:
            size = sum(weight**2 for weight in moved.values())
            for variable, weight in moved.items():
                if by not in GROUPS or variable in polar.variables:
                    found.add(axis, f"{name}_error", weight / size, error, variable)
    found.properties[DRAG_ERROR] = 0.0
    found.variables["drag-factor"] = Variable(inputs={DRAG_ERROR: 1.0}, offset=1.0)
    for term in found.terms:
        term.variables += ("drag-factor",) * (term.name in ("CD", "CD_cooling"))
    return found
