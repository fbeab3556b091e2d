"""Steady, straight flight of a generated aircraft, summed from its polar without JSBSim."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from scipy.optimize import brentq, fsolve

from stillfly.atmosphere import SEA_LEVEL_DENSITY
from stillfly.errors import ConvergenceError
from stillfly_flight.aerodynamics.terms import position, running, thrust, torque
from stillfly_flight.air_data import Air, air_at
from stillfly_flight.aircraft.airframe import Airframe
from stillfly_flight.propulsion.engines import (
    IDEAL_EFFICIENCY,
    JET_THRUST,
    LEAST_SPEED_FT_S,
    InstalledEngine,
)
from stillfly_flight.tables import look_up

GREATEST_BANK = math.radians(5)
_GROUPS = ("elevator", "aileron", "rudder")


@dataclass(frozen=True)
class Steady:
    """Angles are in radians."""

    climb_ft_min: float
    alpha: float
    sideslip: float
    bank: float
    controls: dict[str, float]


def engine_power(engine: InstalledEngine, air: Air, throttle: float) -> float:
    """What a propeller gives to the air in ft lbf/s, or a jet's static thrust in lbf."""
    return throttle * engine.rating * look_up(engine.lapse, air.density / SEA_LEVEL_DENSITY)


def engine_thrust(engine: InstalledEngine, air: Air, throttle: float) -> float:
    """Of a running engine, in lbf."""
    rating = engine_power(engine, air, throttle)
    if engine.type == "jet":
        return rating * look_up(JET_THRUST, air.mach)
    speed = max(air.speed_ft_s, LEAST_SPEED_FT_S)
    loading = rating / (2 * air.density * engine.disc_area_ft2 * speed**3)
    return rating / speed * look_up(IDEAL_EFFICIENCY, loading)


def engine_state(
    airframe: Airframe,
    air: Air,
    failed: Collection[int],
    feathered: bool,
    throttles: Sequence[float] | None = None,
) -> dict[str, float]:
    """The polar's variables for each engine. Those that run are at full power by default."""
    force, state = air.dynamic_pressure * airframe.polar.area_ft2, {}
    for index, engine in enumerate(airframe.engines):
        area = engine.feathered_area_ft2 if feathered else engine.windmilling_area_ft2
        live, throttle = index not in failed, throttles[index] if throttles else 1.0
        push = engine_thrust(engine, air, throttle) if live else -air.dynamic_pressure * area
        twist = live * engine.torque_ratio_s * engine_power(engine, air, throttle)
        state[thrust(index)], state[running(index)] = push / force, float(live)
        state[torque(index)] = twist / (force * airframe.polar.span_ft)
    return state


def deflections(airframe: Airframe, angles: Mapping[str, float]) -> dict[str, float]:
    """The polar's variables for these angles of groups, which may share their members."""
    found: dict[str, float] = defaultdict(float)
    for group, angle in angles.items():
        for member, weight in airframe.groups.get(group, {}).items():
            found[position(member)] += weight * angle
    return found


def straight_flight(
    airframe: Airframe,
    air: Air,
    weight_lb: float,
    failed: Collection[int] = (),
    feathered: bool = False,
    bank: float | None = None,
) -> Steady:
    """At full power, with no sideslip unless a `bank` is given. The controls have no stops."""
    polar = airframe.polar
    state = polar.level | engine_state(airframe, air, failed, feathered) | {"mach": air.mach}
    pushes = [(state[thrust(i)], engine) for i, engine in enumerate(airframe.engines)]
    push = sum(each for each, _ in pushes)
    pitching = sum(each * (polar.cg_ft[2] - e.z_ft) for each, e in pushes) / polar.chord_ft
    yawing = sum(each * (polar.cg_ft[1] - e.y_ft) for each, e in pushes) / polar.span_ft
    weight = weight_lb / (air.dynamic_pressure * polar.area_ft2)

    def angles(free: float) -> tuple[float, float]:
        return (0.0, free) if bank is None else (free, bank)

    def residual(unknowns: list[float]) -> list[float]:
        alpha, path, free, *controls = unknowns
        beta, roll = angles(free)
        state.update(deflections(airframe, dict(zip(_GROUPS, controls, strict=True))))
        c = polar.coefficients(state | {"alpha": alpha, "beta": beta})
        cos, sin = math.cos(alpha), math.sin(alpha)
        across = weight * math.cos(path)
        return [
            push * cos * math.cos(beta) - c["CD"] - weight * math.sin(path),
            c["CY"] - push * cos * math.sin(beta) + across * math.sin(roll),
            c["CL"] + push * sin - across * math.cos(roll),
            c["Cl"] + yawing * sin,
            c["Cm"] + pitching,
            c["Cn"] + yawing * cos,
        ]

    found, *_ = fsolve(residual, [0.05, 0.05, 0, 0, 0, 0], full_output=True, factor=1)
    if max(map(abs, residual(found))) > 1e-6 or found[0] > polar.attached[1]:
        raise ConvergenceError("the aircraft has no steady, straight flight at this speed")
    alpha, path, free, *controls = found.tolist()
    climb = 60 * air.speed_ft_s * math.sin(path)
    return Steady(climb, alpha, *angles(free), dict(zip(_GROUPS, controls, strict=True)))


def minimum_control_speed(airframe: Airframe, weight_lb: float, failed: int) -> float:
    """In kt at sea level, windmilling and banked 5 deg: where a control or the wing gives out."""
    bank = math.copysign(GREATEST_BANK, -airframe.engines[failed].y_ft)

    def room(speed_kt: float) -> float:
        try:
            steady = straight_flight(airframe, air_at(0, speed_kt), weight_lb, [failed], bank=bank)
        except ConvergenceError:
            return -1.0
        return min(
            airframe.surfaces[next(iter(airframe.groups[group]))].travel_deg[1]
            - math.degrees(abs(steady.controls[group]))
            for group in ("aileron", "rudder")
        )

    stall = airframe.summary["stall_speed_kt"]
    return float(brentq(room, 0.4 * stall, 2 * stall, xtol=0.02))
