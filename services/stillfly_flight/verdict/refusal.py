"""A sound JSBSim aircraft that our loops cannot fly is an error, and never a verdict."""

from stillfly.errors import InputError
from stillfly_flight.flying.fly import Flight
from stillfly_flight.flying.plan import Plan
from stillfly_flight.vehicle import Vehicle
from stillfly_flight.verdict.judgement import Judgement


def beyond_our_loops(plan: Plan, flight: Flight, judgement: Judgement) -> bool:
    """Whether the flight may have failed for what the tuner cannot see in the aircraft's files."""
    vehicle, manoeuvre = plan.vehicle, plan.manoeuvre
    if not vehicle.native or manoeuvre.pulsed or manoeuvre.finds_control_speed:
        return False
    if vehicle.own_laws:
        return judgement.verdict != "safe" and judgement.shortfall >= 1
    sound = all(period.start_s > flight.end_s for period in plan.timeline.periods[1:])
    # A loss is a result if the stall, a control's stop, the air or the user's gains explain it.
    stops = set(plan.start.limited_by) & {"stall", *vehicle.effectors, *vehicle.groups}
    fixed = len(plan.stages[0].free) < len(plan.stages[0].loops)
    return bool(flight.lost) and sound and not (stops or fixed or manoeuvre.turbulence != "none")


def unflyable(vehicle: Vehicle, judgement: Judgement) -> InputError:
    laws = " and ".join(vehicle.own_laws)
    why = f", which has control laws of its own for the {laws}," if laws else ""
    return InputError(
        f"Stillfly's loops cannot fly {vehicle.source}{why} at {vehicle.airspeed_kt:g} kt "
        f"with nothing failed ({judgement.cause}). Try another airspeed, or give `gains`",
        ("aircraft",),
    )
