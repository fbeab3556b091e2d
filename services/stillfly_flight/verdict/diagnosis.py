"""Why a flight fell short."""

import math

from stillfly.errors import InputError
from stillfly_flight.flying.fly import Flight
from stillfly_flight.flying.plan import Plan, Stage

# A root slower than this takes more than two minutes to double, and does not count as unstable.
UNSTABLE_PER_S = 0.005
NEARLY_HELD_DEG = 10.0


def stage_at(plan: Plan, time: float) -> Stage:
    """The stage that is flown `time` seconds into the flight."""
    return [stage for stage in plan.stages if stage.start_s <= time + 1e-6][-1]


def diagnose(plan: Plan, flight: Flight) -> str:
    """What the trim and the linear model say is wrong, at the end of the flight."""
    stage = stage_at(plan, flight.end_s)
    if stage.bank_loop is None and not plan.manoeuvre.pulsed:
        return "nothing is left to hold the bank"
    trim = [trim for period, trim in stage.periods if period.start_s <= flight.end_s + 1e-6][-1]
    if not trim.found:
        stops = trim.limited_by
        if "stall" in stops:
            return "no trim below the stall"
        spent = [name.replace("_", " ") for name in stops if name in stage.linear.channels]
        return "no trim within the control limits" + (f" ({', '.join(spent)})" if spent else "")
    if (
        trim is stage.trim
        and stage.system
        and stage.system.growth_rate(stage.gains) > UNSTABLE_PER_S
    ):
        return "unstable"
    return ""


def in_unstable_balance(plan: Plan, flight: Flight) -> bool:
    """Whether a flight may have lasted only because nothing disturbed its balance."""
    if flight.lost or plan.manoeuvre.pulsed or flight.bank_error_deg > NEARLY_HELD_DEG:
        return False
    stage = plan.stages[-1]
    if stage.bank_loop is None or stage.system is None:
        return True
    return stage.system.growth_rate(stage.gains) > UNSTABLE_PER_S


def check_engines(plan: Plan, flight: Flight) -> None:
    """An engine that stops of itself is a fault of the file, unless a failure could explain it."""
    # Only a property of JSBSim's own reaches an engine at once; a failed control takes a while.
    explained_s = min(
        (
            period.start_s + all(name.startswith("stillfly/") for name, _ in period.settings)
            for period in plan.timeline.periods[1:]
        ),
        default=math.inf,
    )
    for name, time in flight.stopped.items():
        if time < explained_s:
            raise InputError(
                f"{plan.vehicle.source}: the engine '{name}' stopped of itself after {time:.1f} s; "
                "if its tanks ran dry, fill them under `properties`",
                ("aircraft",),
            )


def reason(flight: Flight, diagnosis: str) -> str:
    if not flight.lost:
        return diagnosis
    return "; ".join(filter(None, [f"lost: {flight.lost} at {flight.end_s:.0f} s", diagnosis]))
