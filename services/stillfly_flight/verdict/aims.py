"""Whether a steady flight is the manoeuvre that was asked for."""

import numpy as np

from stillfly.errors import InputError
from stillfly_flight.flying import settling
from stillfly_flight.flying.fly import Flight
from stillfly_flight.flying.plan import Plan
from stillfly_flight.flying.settling import History
from stillfly_flight.spec.manoeuvre import Leg, Manoeuvre
from stillfly_flight.vehicle import Vehicle

# `require` judges a bank error that is smaller than this.
_BANK_DEG = 15.0
# A trim is exact, but a flight drifts a little as its air changes.
TRIMMED_TURN_DEG_S = 0.02
_FLOWN_TURN_DEG_S = 0.15
# A throttle that is free may still be creeping to its place. One at its stop is not.
_PATH_DEG = 0.25
_SPENT_PATH_DEG = 0.03
_DESCENT_SHARE = 0.1
# Assumed: what landing gear takes at touchdown.
_CRAB_DEG = 5.0
# Assumed: this much faster lands on the nose wheel, and rolls half as far again.
_APPROACH_SPEED_SHARE = 0.2


def missed_aims(plan: Plan, steady: History) -> list[str]:
    """`steady` is the part of the history in which the flight has settled."""
    leg = plan.manoeuvre.legs(plan.vehicle.airspeed_kt)[-1]
    turn, climb = settling.turn_rate(steady), settling.climb_rate(steady)
    error = settling.bank_errors(plan, steady).max()
    bank = f"the bank stays up to {error:.0f} deg out" if error > _BANK_DEG else ""
    crab = _crab(plan, leg, float(steady["beta"].mean()))
    speed = _approach_speed(plan, float(steady["airspeed"].mean()))
    missed = [bank, _heading(plan, leg, turn), _path(plan, leg, climb), crab, speed]
    return list(filter(None, missed))


def trim_misses(plan: Plan) -> bool:
    """Whether even the last trim, flown perfectly, would not be the manoeuvre."""
    leg = plan.manoeuvre.legs(plan.vehicle.airspeed_kt)[-1]
    values = plan.stages[-1].trim.values
    turning = _heading(plan, leg, values["turn_rate"])
    off_path = _path(plan, leg, values["climb_rate"])
    off_speed = _approach_speed(plan, values["airspeed"])
    return bool(turning or off_path or off_speed or _crab(plan, leg, values["sideslip"]))


def distance_from_trim(plan: Plan, steady: History) -> float:
    """How far the path and the turn are from the last trim's. It is 1 or more if either fails."""
    values = plan.stages[-1].trim.values
    path = abs(settling.climb_rate(steady) - values["climb_rate"])
    turn = abs(settling.turn_rate(steady) - values["turn_rate"])
    errors = path / settling.climb_fpm(plan, _PATH_DEG) + turn / _FLOWN_TURN_DEG_S
    return float(np.log2(1 + errors))


def _crab(plan: Plan, leg: Leg, sideslip_deg: float) -> str:
    off = abs(sideslip_deg - leg.targets["sideslip"])
    if plan.manoeuvre.lands and off > _CRAB_DEG:
        return f"cannot line up: its nose is {off:.1f} deg off the runway"
    return ""


def _approach_speed(plan: Plan, airspeed_kt: float) -> str:
    asked = plan.vehicle.airspeed_kt
    if plan.manoeuvre.lands and airspeed_kt > (1 + _APPROACH_SPEED_SHARE) * asked:
        return f"too fast to land: it flies at {airspeed_kt:.0f} kt, where {asked:.0f} is asked"
    return ""


def _heading(plan: Plan, leg: Leg, flown: float) -> str:
    if leg.straight_within_deg is None:
        return ""
    trim = plan.stages[-1].trim
    trimmed = trim.values["turn_rate"] if trim.found else 0.0
    if abs(flown) > _FLOWN_TURN_DEG_S or abs(trimmed) > TRIMMED_TURN_DEG_S:
        rate = max(flown, trimmed, key=abs)
        side = "right" if rate > 0 else "left"
        spent = abs(trim.targets["bank"]) > leg.straight_within_deg - 0.01
        bank = f", even with {leg.straight_within_deg:g} deg of bank" if spent else ""
        return f"cannot fly straight: it turns {side} at {abs(rate):.2g} deg/s{bank}"
    return ""


def _path(plan: Plan, leg: Leg, climb: float) -> str:
    if leg.throttle is not None and not plan.manoeuvre.asks_for_height:
        return ""
    wanted = leg.targets["climb_rate"] if leg.throttle is None else 0.0
    trim = plan.stages[-1].trim
    reachable = trim.found and abs(trim.values["climb_rate"] - wanted) < 1
    tolerance = settling.climb_fpm(plan, _PATH_DEG if reachable else _SPENT_PATH_DEG)
    tolerance = max(tolerance, _DESCENT_SHARE * abs(wanted))
    if abs(climb - wanted) <= tolerance or (leg.throttle is not None and climb > wanted):
        return ""
    motion = f"{'climbs' if climb > 0 else 'sinks'} at {abs(climb):.0f} ft/min"
    if wanted:
        return f"cannot hold the path: it {motion}, where {abs(wanted):.0f} down is asked"
    return f"cannot hold its height: it {motion}"


def check_clear_of_ground(manoeuvre: Manoeuvre, vehicle: Vehicle) -> None:
    height = manoeuvre.height_ft
    if height is not None and height <= vehicle.ground_ft:
        hint = "" if manoeuvre.height else ", or give an altitude of 0 to fly with no ground"
        raise InputError(
            f"at {height:g} ft this aircraft is on the ground; start above "
            f"{vehicle.ground_ft:.3g} ft{hint}",
            ("manoeuvre", "height" if manoeuvre.height else "altitude"),
        )


def clearance_used(plan: Plan, flight: Flight) -> float:
    """The deepest dip of a flight that is to hold its height. At 1 it meets the ground."""
    vehicle, history = plan.vehicle, flight.history
    height = plan.manoeuvre.height_ft
    if height is None or not plan.manoeuvre.asks_for_height:
        return 0.0
    dip = history["altitude"][0] - history["altitude"].min()
    return float(dip / (height - vehicle.ground_ft))
