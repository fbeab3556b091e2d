"""The form of the aerodynamic model: its coefficients, and the terms that use them."""

from __future__ import annotations

import math

from stillfly_flight.tables import Table
from stillfly_flight.vehicle import Record

# Each axis is a sum of terms: a coefficient of the polar, times the variables after it. Rates
# are made dimensionless as p b / 2V, and a control's name stands for its effective angle.
TERMS: dict[str, tuple[tuple[str, ...], ...]] = {
    "LIFT": (("CL",), ("CL_q", "q"), ("CL_elevator", "elevator")),
    "DRAG": (
        ("CD",),
        ("CD_elevator", "elevator"),
        ("CD_elevator2", "elevator", "elevator"),
        ("CD_aileron2", "aileron", "aileron"),
        ("CD_rudder2", "rudder", "rudder"),
        ("CD_beta_rudder", "beta", "rudder"),
        ("CD_beta2", "beta", "beta"),
        ("CD_beta3", "beta", "beta", "abs_beta"),
    ),
    "SIDE": (("CY_beta", "beta"), ("CY_p", "p"), ("CY_r", "r"), ("CY_rudder", "rudder")),
    "ROLL": tuple((f"Cl_{name}", name) for name in ("beta", "p", "r", "aileron", "rudder")),
    "PITCH": (("Cm",), ("Cm_q", "q"), ("Cm_alphadot", "alphadot"), ("Cm_elevator", "elevator")),
    "YAW": tuple((f"Cn_{name}", name) for name in ("beta", "p", "r", "aileron", "rudder")),
}

# Assumed: past 10 deg the flow leaves a plain flap, and each further degree does less.
_EFFECTIVE_DEG = ((10, 10), (15, 14.2), (20, 17.6), (25, 20.3), (30, 22.3), (45, 26))
EFFECTIVE_ANGLE: Table = sorted(
    (sign * math.radians(angle), sign * math.radians(effective))
    for angle, effective in _EFFECTIVE_DEG
    for sign in (-1, 1)
)


class Polar(Record):
    """The aerodynamic model: coefficients per radian, in wind axes and about body axes."""

    area_ft2: float
    span_ft: float
    chord_ft: float
    cg_ft: tuple[float, float, float]
    curves: dict[str, Table]  # Against angle of attack in radians.
    constants: dict[str, float]
    wave_drag: Table  # Against Mach number.
