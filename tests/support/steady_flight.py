"""Steady flight from a geometry's polar and engines: the check on what JSBSim flies."""

import math
from collections.abc import Collection, Sequence

from stillfly.atmosphere import GRAVITY_FT_S2, KNOT_FT_S, SEA_LEVEL_DENSITY
from stillfly.errors import ConvergenceError
from stillfly_flight.aerodynamics.terms import EFFECTIVE_ANGLE, TERMS, Polar
from stillfly_flight.air_data import Air, air_at
from stillfly_flight.aircraft.from_geometry import Airframe
from stillfly_flight.propulsion.engines import (
    IDEAL_EFFICIENCY,
    JET_THRUST,
    LEAST_SPEED_FT_S,
    InstalledEngine,
)
from stillfly_flight.tables import look_up


def engine_thrust(engine: InstalledEngine, air: Air, throttle: float) -> float:
    """Of a running engine, in lbf. The throttle is the fraction of the power or thrust there."""
    rating = throttle * engine.rating * look_up(engine.lapse, air.density / SEA_LEVEL_DENSITY)
    if engine.type == "jet":
        return rating * look_up(JET_THRUST, air.mach)
    speed = max(air.speed_ft_s, LEAST_SPEED_FT_S)
    loading = rating / (2 * air.density * engine.disc_area_ft2 * speed**3)
    return rating / speed * look_up(IDEAL_EFFICIENCY, loading)


def coefficient(polar: Polar, axis: str, alpha: float, variables: dict[str, float]) -> float:
    """The sum of an axis's terms. A variable that is left out is zero."""
    total = 0.0
    for name, *factors in TERMS[axis]:
        value = polar.constants[name] if name in polar.constants else _curve(polar, name, alpha)
        total += value * math.prod(variables.get(factor, 0.0) for factor in factors)
    return total


def excess_power(
    airframe: Airframe,
    altitude_ft: float,
    airspeed_kt: float,
    bank_deg: float = 0.0,
    throttles: Sequence[float] | None = None,
    failed: Collection[int] = (),
    feathered: bool = False,
    sideslip_deg: float = 0.0,
    aileron_deg: float = 0.0,
    rudder_deg: float | None = None,
    weight_lb: float | None = None,
) -> float:
    """(T - D) V / W in ft/min, in a steady climbing turn at a calibrated airspeed.

    Angle of attack and elevator balance the lift and the pitching moment. Unless it is given,
    the rudder balances the yawing moment. The limits of the controls are not applied.
    """
    polar, air = airframe.polar, air_at(altitude_ft, airspeed_kt)
    weight, speed = weight_lb or airframe.summary["mass_lb"], air.speed_ft_s
    force = air.dynamic_pressure * polar.area_ft2
    bank, beta = math.radians(bank_deg), math.radians(sideslip_deg)
    thrust = blown = pitching = yawing = 0.0
    for number, engine in enumerate(airframe.engines):
        if number in failed:
            area = engine.feathered_area_ft2 if feathered else engine.windmilling_area_ft2
            each = -air.dynamic_pressure * area / force
        else:
            throttle = 1.0 if throttles is None else throttles[number]
            each = engine_thrust(engine, air, throttle) / force
        thrust += each
        blown += each * engine.slipstream_lift
        pitching += each * (polar.cg_ft[2] - engine.z_ft) / polar.chord_ft
        yawing += each * (polar.cg_ft[1] - engine.y_ft) / polar.span_ft

    state = {"beta": beta, "abs_beta": abs(beta), "elevator": 0.0}
    for name, angle in (("aileron", aileron_deg), ("rudder", rudder_deg or 0.0)):
        state[name] = look_up(EFFECTIVE_ANGLE, math.radians(angle))
    alpha = climb = 0.0
    for _ in range(500):
        state["elevator"] -= (coefficient(polar, "PITCH", alpha, state) + pitching) / _curve(
            polar, "Cm_elevator", alpha
        )
        if rudder_deg is None:
            unbalanced = coefficient(polar, "YAW", alpha, state) + yawing
            state["rudder"] -= unbalanced / polar.constants["Cn_rudder"]
        lift = coefficient(polar, "LIFT", alpha, state) + blown * _curve(polar, "CL", alpha)
        lift += thrust * math.sin(alpha)
        side = coefficient(polar, "SIDE", alpha, state) - thrust * math.sin(beta)
        drag = coefficient(polar, "DRAG", alpha, state) + look_up(polar.wave_drag, air.mach)
        drag += 2 * blown * _curve(polar, "CD_induced", alpha)
        excess = (thrust * math.cos(alpha) * math.cos(beta) - drag) * force / weight
        before, climb = climb, math.asin(max(-1.0, min(1.0, excess)))
        # The turn rate times the cosine of the climb angle.
        turn = (lift * math.sin(bank) + side * math.cos(bank)) * force / weight
        turn *= GRAVITY_FT_S2 / speed
        state["q"] = turn * math.sin(bank) * polar.chord_ft / (2 * speed)
        state["r"] = turn * math.cos(bank) * polar.span_ft / (2 * speed)
        needed = (weight * math.cos(climb) / force + side * math.sin(bank)) / math.cos(bank)
        if abs(needed - lift) + abs(climb - before) < 1e-10:
            return excess * speed * 60
        alpha += (needed - lift) / (2 * math.pi * (1 + max(blown, 0)) + abs(thrust))
        if math.degrees(alpha) > airframe.stall_alpha_deg:
            raise ConvergenceError(f"no steady flight at {airspeed_kt:.4g} kt: the wing stalls")
    raise ConvergenceError(f"no steady flight was found at {airspeed_kt:.4g} kt")


def best_climb(
    airframe: Airframe,
    altitude_ft: float = 0.0,
    failed: Collection[int] = (),
    weight_lb: float | None = None,
) -> tuple[float, float]:
    """The greatest excess power in ft/min, and its calibrated airspeed to 1 % of the stall's.

    The flight is straight with no sideslip, from 1.2 times the stalling speed, and a failed
    engine is feathered.
    """
    loading = (weight_lb or airframe.summary["mass_lb"]) / airframe.summary["mass_lb"]
    stall_kt = airframe.summary["stall_speed_kt"] * math.sqrt(loading)
    best = (-math.inf, 0.0)
    for per_cent in range(120, 500):
        speed = stall_kt * per_cent / 100
        power = excess_power(
            airframe, altitude_ft, speed, failed=failed, feathered=True, weight_lb=weight_lb
        )
        best = max(best, (power, speed))
        if speed > 1.2 * best[1]:
            break
    return best


def top_speed(airframe: Airframe, altitude_ft: float, weight_lb: float | None = None) -> float:
    """The greatest true airspeed in level flight, in kt."""
    power, slow = best_climb(airframe, altitude_ft, weight_lb=weight_lb)
    if power < 0:
        raise ConvergenceError(f"the aircraft cannot hold {altitude_ft:.0f} ft at any speed")
    fast = 1000.0
    while fast - slow > 1e-4:
        middle = (slow + fast) / 2
        if excess_power(airframe, altitude_ft, middle, weight_lb=weight_lb) > 0:
            slow = middle
        else:
            fast = middle
    return air_at(altitude_ft, slow).speed_ft_s / KNOT_FT_S


def _curve(polar: Polar, name: str, alpha: float) -> float:
    return look_up(polar.curves[name], alpha)
