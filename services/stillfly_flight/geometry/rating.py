"""A rotor's thrust, power, torque and lag: those that are given, and estimates of the rest."""

from __future__ import annotations

import math
from typing import NamedTuple

from stillfly.atmosphere import SEA_LEVEL_DENSITY
from stillfly.errors import InputError
from stillfly_flight.geometry.discs import coaxial
from stillfly_flight.geometry.rotors import RotorKeys

FT_LBF_S_PER_HP = 550.0
# Assumed: ideal power over shaft power in hover, and what each rotor of a coaxial pair needs more.
FIGURE_OF_MERIT = 0.7
COAXIAL_POWER = 1.22
# Assumed: the induced velocity of hover over the tip speed, which is a CT of about 0.01.
INFLOW_RATIO = 0.07
# Assumed: the lag of a rotor of one foot, its power of the diameter, and the least lag.
_LAG_S, _LAG_EXPONENT, _LEAST_LAG_S = 0.05, 0.75, 0.02


class Rating(NamedTuple):
    """At full speed in a hover at sea level."""

    thrust_lb: float
    power_hp: float
    induced_fps: float
    torque_ratio_ft: float
    lag_s: float


def ratings(keys: RotorKeys, factor: float = 1.0) -> dict[str, Rating]:
    """By momentum theory. The `factor` is on the thrust if that is given, and else on the power."""
    rotors, found = keys.lifting_rotors(), {}
    paired = coaxial(rotors)
    for name, rotor in rotors.items():
        flow = math.sqrt(2 * SEA_LEVEL_DENSITY * math.pi / 4 * rotor.diameter**2)
        merit = FIGURE_OF_MERIT / (COAXIAL_POWER if name in paired else 1.0)
        power = FT_LBF_S_PER_HP * (rotor.power or 0.0)
        if rotor.thrust and power and (merit := rotor.thrust**1.5 / flow / power) > 1:
            raise InputError(
                f"is too little: even an ideal rotor of this diameter needs {merit:.3g} times as "
                "much for this thrust",
                ("frame", "power") if keys.frame else ("rotors", name, "power"),
            )
        thrust = factor * (rotor.thrust or 0.0) or (factor * power * merit * flow) ** (2 / 3)
        induced = math.sqrt(thrust) / flow
        torque_ratio = INFLOW_RATIO * rotor.diameter / 2 / merit
        found[name] = Rating(
            thrust,
            thrust * induced / merit / FT_LBF_S_PER_HP,
            induced,
            torque_ratio if rotor.torque_ratio is None else rotor.torque_ratio,
            rotor.lag or max(_LAG_S * rotor.diameter**_LAG_EXPONENT, _LEAST_LAG_S),
        )
    return found
