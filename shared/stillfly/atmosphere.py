"""The 1976 standard atmosphere to 65,000 ft, with standard gravity and the knot.

Altitudes are geopotential and in ft. Each function takes a number or an array of any shape.
"""

from __future__ import annotations

import numpy as np

from stillfly.arrays import Array

SEA_LEVEL_DENSITY = 0.00237689  # slug/ft3
SEA_LEVEL_PRESSURE = 2116.22  # lbf/ft2
STRATOSPHERE_VISCOSITY = 2.969e-7  # slug/(ft s)
SEA_LEVEL_RANKINE = 518.67
SEA_LEVEL_SOUND_FT_S = 1116.45
GRAVITY_FT_S2 = 32.174
KNOT_FT_S = 1.6878099
_EARTH_RADIUS_FT = 20855531.5
_TROPOPAUSE_FT = 36089.24
_COOLING_PER_FT = 6.875586e-6
_SCALE_HEIGHT_FT = 20805.8
_DENSITY_EXPONENT = 4.255877


def geopotential(geometric_ft: float) -> float:
    return geometric_ft / (1 + geometric_ft / _EARTH_RADIUS_FT)


def temperature_ratio(altitude_ft: Array | float) -> Array:
    return 1 - _COOLING_PER_FT * np.minimum(altitude_ft, _TROPOPAUSE_FT)


def density_ratio(altitude_ft: Array | float) -> Array:
    temperature = temperature_ratio(altitude_ft)
    above_ft = np.maximum(altitude_ft - _TROPOPAUSE_FT, 0)
    return temperature**_DENSITY_EXPONENT * np.exp(-above_ft / _SCALE_HEIGHT_FT)


def density_altitude(ratio: Array) -> Array:
    return _altitude(ratio, _DENSITY_EXPONENT)


def pressure_altitude(ratio: Array) -> Array:
    return _altitude(ratio, _DENSITY_EXPONENT + 1)


def _altitude(ratio: Array, exponent: float) -> Array:
    at_tropopause = (1 - _COOLING_PER_FT * _TROPOPAUSE_FT) ** exponent
    below_ft = (1 - np.maximum(ratio, at_tropopause) ** (1 / exponent)) / _COOLING_PER_FT
    return below_ft + _SCALE_HEIGHT_FT * np.log(at_tropopause / np.minimum(ratio, at_tropopause))
