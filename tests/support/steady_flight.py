"""Steady flight from a geometry's polar and engines: the check on what JSBSim flies."""

import math
from collections.abc import Collection, Sequence

from scipy.optimize import fsolve

from stillfly.atmosphere import GRAVITY_FT_S2, KNOT_FT_S
from stillfly.errors import ConvergenceError
from stillfly_flight.aerodynamics.terms import thrust
from stillfly_flight.air_data import air_at
from stillfly_flight.aircraft.airframe import Airframe
from stillfly_flight.validation.performance import deflections, engine_state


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
    weight, speed = weight_lb or airframe.balance.weight_lb, air.speed_ft_s
    force = air.dynamic_pressure * polar.area_ft2
    bank, beta = math.radians(bank_deg), math.radians(sideslip_deg)
    state, pitching, yawing = dict(polar.level, mach=air.mach, beta=beta), 0.0, 0.0
    state |= engine_state(airframe, air, failed, feathered, throttles)
    for number, engine in enumerate(airframe.engines):
        each = state[thrust(number)]
        pitching += each * (polar.cg_ft[2] - engine.z_ft) / polar.chord_ft
        yawing += each * (polar.cg_ft[1] - engine.y_ft) / polar.span_ft
    push = sum(state[thrust(number)] for number in range(len(airframe.engines)))

    def residual(unknowns):
        alpha, sine, turn, elevator, rudder = unknowns
        angles = {"elevator": elevator, "aileron": math.radians(aileron_deg), "rudder": rudder}
        state.update(deflections(airframe, angles))
        # The turn is in units of g over the speed.
        rate = turn * GRAVITY_FT_S2 / (2 * speed**2)
        rates = {
            "q": rate * math.sin(bank) * polar.chord_ft,
            "r": rate * math.cos(bank) * polar.span_ft,
        }
        c = polar.coefficients({**state, **rates, "alpha": alpha})
        lift, side = c["CL"] + push * math.sin(alpha), c["CY"] - push * math.sin(beta)
        cosine, heavy = math.sqrt(max(1 - sine**2, 0)), weight / force
        balance = c["Cn"] + yawing * math.cos(alpha)
        return [
            push * math.cos(alpha) * math.cos(beta) - c["CD"] - heavy * sine,
            lift * math.cos(bank) - side * math.sin(bank) - heavy * cosine,
            lift * math.sin(bank) + side * math.cos(bank) - heavy * turn,
            c["Cm"] + pitching,
            balance if rudder_deg is None else rudder - math.radians(rudder_deg),
        ]

    found, *_ = fsolve(residual, [0.05, 0.05, 0, 0, 0], xtol=1e-11, full_output=True)
    if max(map(abs, residual(found))) > 1e-7 or found[0] > polar.attached[1]:
        raise ConvergenceError(f"no steady flight at {airspeed_kt:.4g} kt: the wing stalls")
    return found[1] * speed * 60


def best_climb(
    airframe: Airframe,
    altitude_ft: float = 0.0,
    failed: Collection[int] = (),
    weight_lb: float | None = None,
) -> tuple[float, float]:
    """The greatest excess power in ft/min, and its calibrated airspeed to 2 % of the stall's.

    The flight is straight with no sideslip, from 1.2 times the stalling speed, and a failed
    engine is feathered.
    """
    loading = (weight_lb or airframe.balance.weight_lb) / airframe.balance.weight_lb
    stall_kt = airframe.summary["stall_speed_kt"] * math.sqrt(loading)
    best = (-math.inf, 0.0)
    for per_cent in range(120, 500, 2):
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
    while fast - slow > 1e-2:
        middle = (slow + fast) / 2
        if excess_power(airframe, altitude_ft, middle, weight_lb=weight_lb) > 0:
            slow = middle
        else:
            fast = middle
    return air_at(altitude_ft, slow).speed_ft_s / KNOT_FT_S
