"""Cruise at the speed of least power, as high as the engines and the mission allow."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stillfly import atmosphere
from stillfly.arrays import Array
from stillfly_models.antarctic_uav import constants as c
from stillfly_models.antarctic_uav.airframe import Airframe
from stillfly_models.antarctic_uav.trim import Trim

HORSEPOWER_FT_LBF_S = 550.0
_NMI_PER_HP_HOUR_PER_LBF = HORSEPOWER_FT_LBF_S / atmosphere.KNOT_FT_S


@dataclass(frozen=True)
class Cruise:
    """`ceiling_ft` is the limit of the engines alone, and is negative if they cannot fly at all."""

    lift_coefficient: Array
    ceiling_ft: Array
    altitude_ft: Array
    speed_kt: Array
    range_nmi: Array


def cruise(airframe: Airframe, weight_lb: Array, trim: Trim) -> Cruise:
    """Agte's Eqs. 5.1 and 5.2, solved for the height where he iterates."""
    scenario = airframe.scenario
    lift = airframe.best_lift(trim.parasite_drag)
    lift_to_drag = lift / (4 * trim.parasite_drag)
    dynamic_pressure = weight_lb / (airframe.wing_area * lift)
    equivalent_ft_s = np.sqrt(2 * dynamic_pressure / atmosphere.SEA_LEVEL_DENSITY)

    # The power required rises as density^-0.5, and that available falls as density^lapse.
    required_hp = weight_lb / lift_to_drag * equivalent_ft_s / HORSEPOWER_FT_LBF_S
    available_hp = trim.engines * airframe.engine_hp * c.PROPELLER_EFFICIENCY
    thinnest = (required_hp / available_hp) ** (1 / (0.5 + scenario.calibration.power_lapse))
    ceiling_ft = atmosphere.density_altitude(thinnest)

    pressure_at_mach = dynamic_pressure / (0.7 * scenario.mach**2)
    at_mach_ft = atmosphere.pressure_altitude(pressure_at_mach / atmosphere.SEA_LEVEL_PRESSURE)
    altitude_ft = np.minimum(ceiling_ft, np.clip(at_mach_ft, 0, scenario.ceiling_ft))
    speed_ft_s = equivalent_ft_s / np.sqrt(atmosphere.density_ratio(altitude_ft))
    range_nmi = _NMI_PER_HP_HOUR_PER_LBF * scenario.calibration.energy * lift_to_drag
    return Cruise(lift, ceiling_ft, altitude_ft, speed_ft_s / atmosphere.KNOT_FT_S, range_nmi)
