"""Thrust, as a function of the air and the throttle alone."""

from __future__ import annotations

import math
from collections.abc import Sequence

from stillfly_flight.air_data import density_ratio
from stillfly_flight.geometry.engines import engine_names, installed_engines
from stillfly_flight.geometry.parts import Engine, EngineType
from stillfly_flight.geometry.planform import Planform
from stillfly_flight.tables import Table
from stillfly_flight.vehicle import Record

HORSEPOWER_FT_LBF_S = 550.0
# Below this speed a propeller gives its static thrust, and power over speed stays finite.
LEAST_SPEED_FT_S = 5.0
# Assumed: the time constants of thrust, in s.
LAG_S = {"turboprop": 0.5, "piston": 0.3, "electric": 0.1, "jet": 1.5}
# Assumed: a slipstream no deeper than the chord gives this share of the lift of a boundless one.
SLIPSTREAM_SHARE = 0.5

# Momentum theory: a disc that adds a fraction a to the speed has efficiency 1 / (1 + a), and
# takes the power 2 rho A V^3 a (1 + a)^2. This is efficiency against a (1 + a)^2.
_INFLOWS = [0.0, *(0.02 * 1.2**step for step in range(44))]
IDEAL_EFFICIENCY: Table = [(a * (1 + a) ** 2, 1 / (1 + a)) for a in _INFLOWS]
# Mattingly, Aircraft Engine Design: a high-bypass turbofan's thrust against Mach number.
JET_THRUST: Table = [(step / 20, 0.568 + 0.25 * (1.2 - step / 20) ** 3) for step in range(21)]


class InstalledEngine(Record):
    """One engine. Its rating is ft lbf/s given to the air, or a jet's static thrust in lbf."""

    name: str
    type: EngineType
    x_ft: float
    y_ft: float
    z_ft: float
    lag_s: float
    rating: float
    lapse: Table  # Of the rating, against density ratio.
    disc_area_ft2: float
    windmilling_area_ft2: float
    feathered_area_ft2: float
    slipstream_lift: float  # Added lift for each lbf of thrust and unit of lift coefficient.


def install(
    entries: Sequence[Engine], wing: Planform | None = None, power_factor: float = 1.0
) -> list[InstalledEngine]:
    """Each engine of a file's entries, from left to right. Propellers may blow on the `wing`."""
    engines = []
    for name, engine in zip(engine_names(entries), installed_engines(entries), strict=True):
        disc, jet = math.pi / 4 * engine.diameter**2, engine.type == "jet"
        rating = engine.thrust or HORSEPOWER_FT_LBF_S * engine.efficiency * (engine.power or 0.0)
        windmilling = engine.windmilling_drag
        if windmilling is None:
            windmilling = 0.3 if jet else 0.06
        engines.append(
            InstalledEngine(
                name=name,
                type=engine.type,
                x_ft=engine.x,
                y_ft=engine.y,
                z_ft=engine.z,
                lag_s=engine.lag or LAG_S[engine.type],
                rating=power_factor * rating,
                lapse=_lapse(engine),
                disc_area_ft2=disc,
                windmilling_area_ft2=disc * windmilling,
                # A fan cannot be feathered.
                feathered_area_ft2=disc * (windmilling if jet else engine.feathered_drag),
                slipstream_lift=SLIPSTREAM_SHARE * _blown_area(wing, engine) / disc if wing else 0,
            )
        )
    return engines


def _lapse(engine: Engine) -> Table:
    if engine.type == "electric":
        return [(0.0, 1.0), (1.0, 1.0)]
    rated = density_ratio(engine.critical_altitude)
    if engine.type == "piston":
        # Gagg and Ferrar: power is 1.132 sigma - 0.132.
        return [(rated * 0.132 / 1.132, 0.0), (rated, 1.0)]
    exponent = 0.6 if engine.type == "jet" else 0.7
    return [(rated * (step / 12) ** 2, (step / 12) ** (2 * exponent)) for step in range(13)]


def _blown_area(wing: Planform, engine: Engine) -> float:
    """The wing behind a tractor propeller, where the dynamic pressure is higher by T / A."""
    station = abs(engine.y) / wing.length
    x, _, z = wing.point(station)
    if engine.type == "jet" or engine.y == 0 or engine.x > x:
        return 0.0
    reach = math.sqrt(max((engine.diameter / 2) ** 2 - (engine.z - z) ** 2, 0))
    return (reach + max(0.0, min(reach, wing.length - abs(engine.y)))) * wing.chord(station)
