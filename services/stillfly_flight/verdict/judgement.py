"""The judge: a flight's verdict before a study's requirements, its cause, and how far it misses."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from stillfly_flight.flying import settling
from stillfly_flight.flying.fly import Flight
from stillfly_flight.flying.plan import Plan
from stillfly_flight.flying.schedule import trial_s
from stillfly_flight.flying.settling import SETTLED_S, History
from stillfly_flight.verdict import aims, arrival, diagnosis, limits

LOST_SHORTFALL = 360.0
# A limit adds to the shortfall from this share of its room inside it, and adds 1 at the limit.
_NEAR_LIMIT = 0.05
_PER_RESTLESSNESS = 0.1
_NEARLY_SETTLED = 10.0
_PER_DEG_S_OF_HUNTING = 0.2


@dataclass(frozen=True)
class Judgement:
    verdict: Literal["safe", "unsafe", "lost", "undetermined"]
    cause: str
    """Empty if it is safe."""
    shortfall: float
    """What gains could mend, smoothly, in units like degrees of bank error. Below 1 there is
    nothing to mend, though the flight may be unsafe for want of power. A loss is 360 or more."""
    tunable: bool
    """False if no gains would change the verdict."""
    incurred: float = 0.0
    """The part of the shortfall that comes from limits, which flying on cannot undo."""


def judge(plan: Plan, flight: Flight, steady_s: float = SETTLED_S) -> Judgement:
    """The last `steady_s` seconds stand for the steady flight. `proof` sees to it that they do."""
    if flight.lost:
        cause = _join(
            f"lost: {flight.lost} at {flight.end_s:.0f} s", *diagnosis.causes(plan, flight)
        )
        early = max(trial_s(plan) - flight.end_s, 0.0)
        return Judgement("lost", cause, LOST_SHORTFALL + early, _has_gains(plan))

    history = flight.history
    steady = settling.between(history, flight.end_s - steady_s, flight.end_s)
    excesses = {each: float(each.excess(history).max()) for each in limits.limits_of(plan.vehicle)}
    passed = [each.describe(history) for each, excess in excesses.items() if excess > 0]
    unknown = limits.beyond_knowledge(plan, flight)
    if plan.manoeuvre.pulsed:
        return _ruling(passed, unknown, 0.0, tunable=False)

    missed = aims.missed_aims(plan, steady)
    # A flight that goes on sinking meets the ground or not by the clock, which is no verdict.
    dip = 0.0 if missed else aims.clearance_used(plan, flight)
    contact = "meets the ground before it can climb again"
    if plan.manoeuvre.lands:
        dip, contact = arrival.touchdown(plan, flight)
        if not missed:
            dip, contact = max((dip, contact), arrival.off_course(plan, flight))
    faults = [*missed, *passed, *([contact] * (dip >= 1))]
    uncontrolled = diagnosis.uncontrolled(plan.stages[-1])
    if faults or uncontrolled:
        faults += diagnosis.causes(plan, flight)
    shortfall = _tracking_error(plan, flight, steady) + (1 + math.log(dip) if dip >= 1 else 0.0)
    incurred = sum(max(1 + excess / _NEAR_LIMIT, 0.0) for excess in excesses.values())
    hopeless = uncontrolled or any(each.excess(steady).min() > 0 for each in excesses)
    if missed and plan.stages[-1].trim.found:
        if aims.trim_misses(plan):
            # Once a flight is near a trim that is not the manoeuvre, gains could only polish it.
            near = settling.restlessness(plan, steady, flight.end_s) < _NEARLY_SETTLED
            hopeless = hopeless or near
        else:
            shortfall += aims.distance_from_trim(plan, steady)
    ruling = _ruling(faults, unknown, shortfall + incurred, _has_gains(plan) and not hopeless)
    return replace(ruling, incurred=incurred)


def _has_gains(plan: Plan) -> bool:
    """Whether the law that flies the last of the flight can be tuned for it."""
    return bool(plan.stages[-1].loops) and plan.stages[-1].informed


def _ruling(faults: list[str], unknown: str, shortfall: float, tunable: bool) -> Judgement:
    if faults:
        return Judgement("unsafe", _join(*faults), shortfall, tunable)
    if unknown:
        return Judgement("undetermined", f"undetermined: {unknown}", shortfall, tunable)
    return Judgement("safe", "", shortfall, tunable)


def _join(*parts: str) -> str:
    return "; ".join(filter(None, parts))


def _tracking_error(plan: Plan, flight: Flight, steady: History) -> float:
    """The bank's error from its target, and how much the flight moves, hunts or leaves tables."""
    vehicle, trim = plan.vehicle, plan.stages[-1].trim
    bank = np.abs(steady["bank"] - trim.targets.get("bank", plan.manoeuvre.bank_deg)).max()
    restless = np.log1p(_PER_RESTLESSNESS * settling.restlessness(plan, steady, flight.end_s))
    seconds = steady["time"][-1] - steady["time"][0]
    travel = max((np.abs(np.diff(steady[name])).sum() for name in vehicle.surfaces), default=0.0)
    angles = [name for name in ("alpha", "beta") if name in vehicle.ranges]
    outside = max([0.0, *(flight.beyond(name, *vehicle.ranges[name]).max() for name in angles)])
    return float(bank + restless + _PER_DEG_S_OF_HUNTING * travel / seconds + outside)
