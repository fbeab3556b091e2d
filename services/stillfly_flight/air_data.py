"""The air that an aircraft meets at an altitude and a calibrated airspeed."""

from __future__ import annotations

import math
from dataclasses import dataclass

from stillfly import atmosphere
from stillfly.atmosphere import (
    KNOT_FT_S,
    SEA_LEVEL_DENSITY,
    SEA_LEVEL_RANKINE,
    SEA_LEVEL_SOUND_FT_S,
)


@dataclass(frozen=True)
class Air:
    """In slug, ft and s. The speed is the true airspeed."""

    density: float
    speed_ft_s: float
    mach: float
    viscosity: float

    @property
    def dynamic_pressure(self) -> float:
        return self.density * self.speed_ft_s**2 / 2


def density_ratio(altitude_ft: float) -> float:
    """At a geometric altitude, which is what JSBSim flies by."""
    return float(atmosphere.density_ratio(atmosphere.geopotential(altitude_ft)))


def air_at(altitude_ft: float, calibrated_kt: float) -> Air:
    temperature = float(atmosphere.temperature_ratio(atmosphere.geopotential(altitude_ft)))
    pressure = density_ratio(altitude_ft) * temperature
    impact = (1 + 0.2 * (calibrated_kt * KNOT_FT_S / SEA_LEVEL_SOUND_FT_S) ** 2) ** 3.5 - 1
    mach = math.sqrt(5 * ((impact / pressure + 1) ** (2 / 7) - 1))
    rankine = temperature * SEA_LEVEL_RANKINE
    return Air(
        density=SEA_LEVEL_DENSITY * pressure / temperature,
        speed_ft_s=mach * SEA_LEVEL_SOUND_FT_S * math.sqrt(temperature),
        mach=mach,
        viscosity=2.2697e-8 * rankine**1.5 / (rankine + 198.72),
    )
