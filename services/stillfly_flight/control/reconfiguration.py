"""Which effector flies each loop when others have failed."""

from stillfly_flight.control.loops import YAW_DAMPER, Loop
from stillfly_flight.failures.timeline import FailurePeriod
from stillfly_flight.spec.manoeuvre import Manoeuvre
from stillfly_flight.vehicle import SURFACES, Vehicle


def assign(
    vehicle: Vehicle, period: FailurePeriod, manoeuvre: Manoeuvre, yaw_damper: bool
) -> list[Loop]:
    """Agte's Table 3.2, extended to the elevator and to manoeuvres that hold a path."""
    free = live_channels(vehicle, period)
    loops = []
    if "elevator" in free:
        loops.append(Loop("airspeed", "elevator"))
    if "throttle" in free and not (manoeuvre.climbs and "elevator" in free):
        loops.append(Loop("climb_rate", "throttle"))
    if "rudder" in free and yaw_damper:
        loops.append(YAW_DAMPER)
    if "rudder" in free and "aileron" in free:
        loops.append(Loop("sideslip" if manoeuvre.bank_deg else "turn_rate", "rudder"))
    rolls = [c for c in ("aileron", "rudder", "differential_thrust") if c in free]
    return loops + [Loop("bank", channel) for channel in rolls[:1]]


def live_channels(vehicle: Vehicle, period: FailurePeriod) -> list[str]:
    sides = {
        engine.side for engine, power in zip(vehicle.engines, period.power, strict=True) if power
    }
    live = [surface for surface in SURFACES if period.authority[surface]]
    return live + ["throttle"] * bool(sides) + ["differential_thrust"] * (sides >= {-1, 1})


def targets(manoeuvre: Manoeuvre, airspeed_kt: float) -> dict[str, float]:
    """What each signal is to read, in deg, kt, deg/s and ft/min."""
    return {
        "bank": manoeuvre.bank_deg,
        "airspeed": airspeed_kt,
        "sideslip": 0.0,
        "turn_rate": 0.0,
        "climb_rate": -manoeuvre.descent_rate if manoeuvre.type == "descent" else 0.0,
    }
