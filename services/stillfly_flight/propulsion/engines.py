"""Thrust, as a function of the air and the throttle alone."""

from __future__ import annotations

import math
from collections.abc import Sequence

from pydantic import Field

from stillfly_flight.air_data import density_ratio
from stillfly_flight.geometry.description import Description
from stillfly_flight.geometry.engines import engine_names, installed_engines
from stillfly_flight.geometry.parts import Engine, EngineType
from stillfly_flight.geometry.planform import Planform
from stillfly_flight.geometry.surfaces import planforms
from stillfly_flight.propulsion.slipstream import blown_areas, immersed_shares
from stillfly_flight.tables import Table
from stillfly_flight.vehicle import Record

HORSEPOWER_FT_LBF_S = 550.0
# Below this speed a propeller gives its static thrust, and power over speed stays finite.
LEAST_SPEED_FT_S = 5.0
# Assumed: the time constants of thrust, in s.
LAG_S = {"turboprop": 0.5, "piston": 0.3, "electric": 0.1, "jet": 1.5}
# Assumed: the speed at which a propeller's tips turn, in ft/s.
TIP_SPEED_FT_S = {"turboprop": 850.0, "piston": 870.0, "electric": 550.0}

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
    spin: int = 0  # 1 if its propeller turns clockwise, seen from behind.
    torque_ratio_s: float = 0.0  # The shaft's torque, over the power that is given to the air.
    # The share of each surface or control, by name, that lies in its slipstream.
    immersed: dict[str, float] = Field({})
    fin_arm_ft: float = 0.0  # How far behind the propeller is a fin that stands above its axis.


def install(
    entries: Sequence[Engine], wing: Planform | None = None, power_factor: float = 1.0
) -> list[InstalledEngine]:
    """Each engine of a file's entries, from left to right. Propellers may blow on the `wing`."""
    engines, installed = [], installed_engines(entries)
    blown = blown_areas(installed, wing)
    for name, engine, area in zip(engine_names(entries), installed, blown, strict=True):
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
                slipstream_lift=area / disc,
                spin=_spin(engine),
                torque_ratio_s=0.0 if jet else 1 / (engine.efficiency * _shaft_speed(engine)),
            )
        )
    return engines


def install_in(geometry: Description) -> list[InstalledEngine]:
    """A geometry's engines, each with what lies in its slipstream."""
    shapes = planforms(geometry)
    engines = install(geometry.engines, shapes["wing"], geometry.factors.power)
    for engine, keys in zip(engines, installed_engines(geometry.engines), strict=True):
        engine.immersed = immersed_shares(geometry, keys)
        if keys.y == 0 and "fin" in engine.immersed and not shapes["fin"].mirrored:
            engine.fin_arm_ft = shapes["fin"].centre[0] - keys.x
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


def _spin(engine: Engine) -> int:
    paired = engine.type == "electric" and engine.mirrored and engine.y != 0
    rotation = engine.rotation or ("inboard-up" if paired else "clockwise")
    side = 1 if engine.y > 0 else -1
    senses = {"clockwise": 1, "anticlockwise": -1, "inboard-up": side, "inboard-down": -side}
    return 0 if engine.type == "jet" else senses.get(rotation, 0)


def _shaft_speed(engine: Engine) -> float:
    """In rad/s."""
    if engine.rpm is not None:
        return engine.rpm * math.tau / 60
    return TIP_SPEED_FT_S[engine.type] / (engine.diameter / 2)
