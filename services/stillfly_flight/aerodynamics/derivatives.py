"""The usual stability and control derivatives of a polar, in its level flight.

They are per radian and in stability axes. A control's is for its whole group, with each member
turned through the same angle.
"""

from __future__ import annotations

from collections.abc import Mapping

from stillfly_flight.aerodynamics.terms import Polar, position

Groups = Mapping[str, Mapping[str, float]]

GROUPS = {"de": "elevator", "da": "aileron", "dr": "rudder"}
NAMES = (
    *("CL_alpha", "CL_q", "CL_de", "Cm_alpha", "Cm_q", "Cm_alphadot", "Cm_de"),
    *(f"{axis}_{by}" for axis in ("CY", "Cl", "Cn") for by in ("beta", "p", "r", "da", "dr")),
)
_STEP = 1e-3
# The tables are straight between their rows, so the slope by alpha is taken over several.
_ALPHA_STEP = 0.05
# The lift curve is rounded within about this much of the stall.
_ROUNDED = 0.1


def derivatives_of(polar: Polar, groups: Groups) -> dict[str, float]:
    """Those of `NAMES` whose controls the aircraft has."""
    level, found = polar.level, {}
    # A flight near the stall has the slopes of the attached flow just below it.
    clear = polar.attached[1] - level.get("alpha", 0.0) - _ROUNDED
    ahead = min(max(clear, 0.0), _ALPHA_STEP / 2)
    for name in NAMES:
        axis, by = name.split("_")
        if by in GROUPS and GROUPS[by] not in groups:
            continue
        moved = {position(m): w for m, w in groups[GROUPS[by]].items()} if by in GROUPS else {by: 1}
        steps = (ahead - _ALPHA_STEP, ahead) if by == "alpha" else (-_STEP, _STEP)
        low, high = (
            polar.coefficients(level | {k: level.get(k, 0.0) + step * w for k, w in moved.items()})
            for step in steps
        )
        found[name] = (high[axis] - low[axis]) / (steps[1] - steps[0])
    # The terms' side force is across the wind. Across the body it also has a share of the drag.
    found["CY_beta"] -= polar.coefficients(level)["CD"]
    return found
