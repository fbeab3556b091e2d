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
    # With a trim, calm air and gains of our choosing, nothing else explains a loss.
    sound = all(period.start_s > flight.end_s for period in plan.timeline.periods[1:])
    tuned = len(plan.stages[0].free) == len(plan.stages[0].loops)
    return (
        bool(flight.lost)
        and sound
        and tuned
        and plan.start.found
        and manoeuvre.turbulence == "none"
    )


def unflyable(vehicle: Vehicle, judgement: Judgement) -> InputError:
    laws = " and ".join(vehicle.own_laws)
    why = f"has control laws of its own for the {laws}" if laws else "has a trim"
    return InputError(
        f"{vehicle.source} {why}, and Stillfly's loops cannot fly it at {vehicle.airspeed_kt:g} kt "
        f"with nothing failed ({judgement.cause}). Try another airspeed, or give `gains`",
        ("aircraft",),
    )
