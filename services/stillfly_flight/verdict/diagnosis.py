"""Why a flight fell short."""

import math
from itertools import pairwise

import numpy as np

from stillfly.errors import InputError
from stillfly_flight.flying.fly import Flight
from stillfly_flight.flying.plan import Plan, Stage
from stillfly_flight.trim.steady_flight import Trim
from stillfly_flight.tuning.closed_loop import UNSTABLE_PER_S
from stillfly_flight.verdict.aims import TRIMMED_TURN_DEG_S

_DEAD = 1e-7
_STRAYED_SHARE = 0.2


def stage_at(plan: Plan, time: float) -> Stage:
    """The stage that is flown `time` seconds into the flight."""
    return [stage for stage in plan.stages if stage.start_s <= time + 1e-6][-1]


def growth_rate(stage: Stage) -> float:
    """The largest real part of a root, per second, with whatever loops the stage closes."""
    if stage.system:
        return stage.system.growth_rate(stage.gains)
    return float(np.linalg.eigvals(stage.linear.a).real.max())


def uncontrolled(stage: Stage) -> str:
    """What no loop holds. An aircraft that merely stays upright can be flown nowhere."""
    linear = stage.linear
    # A law that does not know of a failure goes on driving what is dead.
    acting = {
        name for name, b in zip(linear.channels, linear.b.T, strict=True) if np.abs(b).max() > _DEAD
    }
    held = {loop.aim for loop in stage.loops if stage.informed or loop.channel in acting}
    if "bank" not in held:
        return "nothing is left to hold the bank"
    if not held & {"airspeed", "climb_rate"}:
        return "nothing is left to control the speed or the path"
    if stage.drifting:
        return f"the loops follow a sensor of {stage.drifting[0].replace('_', ' ')} that drifts"
    return ""


def causes(plan: Plan, flight: Flight) -> list[str]:
    """What the law, the trim and the linear model say is wrong, at the end of the flight."""
    return [*_lateness(plan, flight), *_faults(plan, flight)]


def _lateness(plan: Plan, flight: Flight) -> list[str]:
    periods = [each for each in plan.timeline.periods if each.start_s <= flight.end_s + 1e-6]
    if plan.timeline.periods[-1].undetected and periods[-1].undetected:
        return ["the failure is never detected"]
    if periods[-1].undetected:
        return ["the failure had not yet been detected"]
    if not stage_at(plan, flight.end_s).informed:
        return ["this controller has no loops for that state"]
    waits = [b.start_s - a.start_s for a, b in pairwise(periods) if a.undetected]
    if waits and flight.lost and _could_hold(plan, flight):
        return [f"the failure went undetected for {sum(waits):.3g} s"]
    return []


def _could_hold(plan: Plan, flight: Flight) -> bool:
    """Whether the last law might have saved the flight had it come in sooner."""
    stage = plan.stages[-1]
    if not stage.trim.found or uncontrolled(stage) or _strayed_kt(plan, stage, flight):
        return False
    return growth_rate(stage) <= UNSTABLE_PER_S


def _strayed_kt(plan: Plan, stage: Stage, flight: Flight) -> float:
    """How far an airspeed that no loop holds has gone; 0 if that is not far."""
    strayed = float(np.abs(flight.history["airspeed"] - plan.vehicle.airspeed_kt).max())
    unheld = stage.loops and all(loop.aim != "airspeed" for loop in stage.loops)
    far = plan.vehicle.winged and strayed > _STRAYED_SHARE * plan.vehicle.airspeed_kt
    return strayed if unheld and far else 0.0


def _faults(plan: Plan, flight: Flight) -> list[str]:
    stage = stage_at(plan, flight.end_s)
    if not plan.manoeuvre.pulsed and (text := uncontrolled(stage)):
        return [text]
    trim = [trim for period, trim in stage.periods if period.start_s <= flight.end_s + 1e-6][-1]
    spent = _spent(plan, stage, trim)
    straight = stage.leg.straight_within_deg is not None
    at_stops = [f"the {name} is at its stop" for name in spent]
    if not trim.found:
        # A search that runs out of control wanders to the stall, which is then no cause.
        if "stall" in trim.limited_by and (not spent or not plan.start.found):
            return ["no trim below the stall"]
        named = f" ({', '.join(spent)})" if spent else ""
        lateral = set(spent) - {name.replace("_", " ") for name in _pitch_controls(plan)}
        crooked = "cannot fly straight: " if flight.lost and straight and lateral else ""
        return [f"{crooked}no trim within the control limits{named}", *at_stops]
    if flight.lost and straight and abs(trim.values["turn_rate"]) > TRIMMED_TURN_DEG_S:
        at_stops.insert(0, "cannot fly straight: even its trim turns")
    if trim is stage.trim and stage.system and growth_rate(stage) > UNSTABLE_PER_S:
        doubling_s = math.log(2) / growth_rate(stage)
        return [f"its loops are unstable: an upset doubles in {doubling_s:.3g} s"]
    if strayed := _strayed_kt(plan, stage, flight):
        return [
            *at_stops,
            f"nothing is left to hold the airspeed, which strays by {strayed:.0f} kt",
        ]
    return at_stops


def _spent(plan: Plan, stage: Stage, trim: Trim) -> list[str]:
    known = {*stage.linear.channels, *plan.vehicle.effectors, *plan.vehicle.groups}
    names = [name for name in trim.limited_by if name in known]
    names += [name for name in stage.linear.channels if abs(trim.controls[name]) > 0.999]
    if "stall" in trim.limited_by:
        names = [name for name in names if name not in _pitch_controls(plan)]
    return [name.replace("_", " ") for name in dict.fromkeys(names) if name != "throttle"]


def _pitch_controls(plan: Plan) -> set[str]:
    """These run to their stops when a wing is asked for more lift than it has."""
    return {"elevator", *plan.vehicle.groups.get("elevator", ())}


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
