"""Lateral stability and control derivatives, by strip theory and the USAF DATCOM."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array
from stillfly_models.antarctic_uav import constants as c
from stillfly_models.antarctic_uav.airframe import Airframe


@dataclass(frozen=True)
class Derivatives:
    """Per radian, with moments on the span (Agte's Eqs. E.2 and E.3 print the chord).

    Positive are wind from the right, aileron that rolls right, and rudder that yaws left.
    """

    side_fin: Array
    side_body: Array
    side_rudder: Array
    roll_sideslip: Array
    roll_aileron: Array
    roll_rudder: Array
    yaw_sideslip: Array
    yaw_aileron: Array
    yaw_rudder: Array


def lateral_derivatives(airframe: Airframe) -> Derivatives:
    """The derivatives at the lift coefficient of cruise with nothing failed."""
    a, taper = airframe, c.WING_TAPER
    lift = a.best_lift(a.parasite_drag)
    wing_slope = _lift_slope(a.aspect_ratio, a.sweep)
    side_fin = -_lift_slope(c.FIN_ASPECT_RATIO, 0.0) * a.fin_area / a.wing_area
    side_rudder = -side_fin * c.CONTROL_EFFECTIVENESS * a.scenario.calibration.rudder_power
    fin_lever = _centroid(c.TAIL_TAPER) * a.fin_height / a.span

    inner, outer = c.AILERON_SPAN
    strip = (outer**2 - inner**2) / 2 - (1 - taper) * (outer**3 - inner**3) / 3
    roll_aileron = wing_slope * c.CONTROL_EFFECTIVENESS * strip / (1 + taper)
    roll_wing = -_centroid(taper) / 2 * (wing_slope * c.DIHEDRAL + lift * np.sin(2 * a.sweep))

    cosine, ratio = np.cos(a.sweep), a.aspect_ratio
    swept = np.tan(a.sweep) * (ratio / 2 + ratio**2 / (8 * cosine) - cosine) / (ratio + 4 * cosine)
    yaw_wing = lift**2 * (0.25 + swept) / (np.pi * ratio)
    cylinder = np.pi / 4 * a.fuselage_side_area * a.scenario.fuselage_diameter_ft
    yaw_fuselage = -1.3 * c.FUSELAGE_VOLUME_SHARE * cylinder / (a.wing_area * a.span)
    return Derivatives(
        side_fin=side_fin,
        side_body=-c.BODY_SIDE_FORCE * a.fuselage_side_area / a.wing_area,
        side_rudder=side_rudder,
        roll_sideslip=roll_wing + side_fin * fin_lever,
        roll_aileron=roll_aileron,
        roll_rudder=side_rudder * fin_lever,
        yaw_sideslip=yaw_wing + yaw_fuselage - side_fin * c.TAIL_ARM_PER_SPAN,
        # The adverse yaw of an elliptic wing.
        yaw_aileron=-3 * lift / (np.pi * ratio) * roll_aileron,
        yaw_rudder=-side_rudder * c.TAIL_ARM_PER_SPAN,
    )


def _lift_slope(aspect_ratio: Array | float, sweep: Array | float) -> Array:
    """Helmbold's equation as the DATCOM has it, without compressibility."""
    stretched = aspect_ratio / (c.AEROFOIL_EFFICIENCY * np.cos(sweep))
    return np.asarray(2 * np.pi * aspect_ratio / (2 + np.sqrt(4 + stretched**2)))


def _centroid(taper: float) -> float:
    """How far out a tapered panel's centre of area lies, as a share of its length."""
    return (1 + 2 * taper) / (3 * (1 + taper))
