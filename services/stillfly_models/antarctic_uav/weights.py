"""Statistical weights in pounds, by Raymer's equations for general aviation."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from stillfly.arrays import Array
from stillfly_models.antarctic_uav import constants as c
from stillfly_models.antarctic_uav.airframe import Airframe

# Each pass about halves the error, since the structure grows as the root of the weight.
_SIZING_PASSES = 50


def size(airframe: Airframe) -> tuple[Array, Array]:
    """The empty weight, and the gross weight at which it carries its payload and its fuel."""
    empty_at, gross = empty_weight(airframe), np.zeros(1)
    for _ in range(_SIZING_PASSES):
        empty = empty_at(gross)
        gross = (empty + c.PAYLOAD_LB) / (1 - airframe.scenario.fuel_fraction)
    return empty, gross


def empty_weight(airframe: Airframe) -> Callable[[Array], Array]:
    """The empty weight, as a function of the gross weight that the structure must bear."""
    scale = airframe.scenario.calibration.weight_scale
    load_factor, structure = airframe.scenario.ultimate_load_factor, _structure(airframe)
    engines = c.ENGINES * 2.575 * (c.ENGINE_LB_PER_HP * airframe.engine_hp) ** 0.922

    def at(gross: Array) -> Array:
        loaded = sum(factor * (load_factor * gross) ** power for factor, power in structure)
        return scale * (loaded + engines + c.AVIONICS_LB + c.LANDING_GEAR_SHARE * gross)

    return at


def _structure(airframe: Airframe) -> list[tuple[Array, float]]:
    """Each part weighs a factor times a power of the ultimate load."""
    a, pressure, cosine = airframe, airframe.design_dynamic_pressure, np.cos(airframe.sweep)
    wing = 0.036 * a.wing_area**0.758 * (a.aspect_ratio / cosine**2) ** 0.6 * pressure**0.006
    wing *= c.WING_TAPER**0.04 * (100 * c.WING_THICKNESS / cosine) ** -0.3
    tailplane = 0.016 * pressure**0.168 * a.tailplane_area**0.896 * c.TAIL_TAPER**-0.02
    tailplane = tailplane * (a.tailplane_span**2 / a.tailplane_area) ** 0.043
    tailplane *= (100 * c.TAIL_THICKNESS) ** -0.12
    fin = 0.073 * pressure**0.122 * a.fin_area**0.873 * (100 * c.TAIL_THICKNESS) ** -0.49
    fin *= c.FIN_ASPECT_RATIO**0.357 * c.TAIL_TAPER**0.039
    fuselage = 0.052 * a.fuselage_skin_area**1.086 * (c.TAIL_ARM_PER_SPAN * a.span) ** -0.051
    fuselage *= a.fineness**-0.072 * pressure**0.241
    parts = [(wing, 0.49), (tailplane, 0.414), (fin, 0.376), (fuselage, 0.177)]
    return [(c.COMPOSITE_WEIGHT_FACTOR * factor, power) for factor, power in parts]
