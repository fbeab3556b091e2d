"""Fly on until the verdict is known, and then fly the flight that is shown.

The verdict comes from flights whose length the state alone sets, so `duration` cannot change it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from stillfly_flight.flying import settling
from stillfly_flight.flying.fly import Flight, fly_schedule
from stillfly_flight.flying.loss import UPSET_DEG
from stillfly_flight.flying.plan import Plan
from stillfly_flight.flying.schedule import Schedule, last_event_s, trial_s
from stillfly_flight.flying.settling import SETTLED_S, History
from stillfly_flight.tuning.closed_loop import UNSTABLE_PER_S
from stillfly_flight.verdict import aims, diagnosis, limits
from stillfly_flight.verdict.judgement import Judgement, judge
from stillfly_flight.verdict.outputs import control_used

LONGEST_WAIT_S = 600.0
# Long enough to hold a phugoid: its period in seconds is a little under a seventh of the ft/s.
_LEAST_SPAN_S = 60.0
_SPAN_S_PER_FPS = 0.15
# An unstable root has to grow by this many factors of e before a quiet flight is believed.
_FOLDS = 6.0
# Beyond these the roots say little, since a small upset meets a stop or the stall.
_LITTLE_TRAVEL_LEFT = 0.85
_NEAR_STALL_DEG = 2.0


@dataclass(frozen=True)
class Proof:
    judgement: Judgement
    flight: Flight
    """The one that gives the outputs and the evidence."""
    calm: Flight
    """The same flight without its turbulence, as far as the trial goes."""
    flights: int
    """How many were flown after the trial."""
    oscillates: bool = False


def prove(plan: Plan, trial: Flight, time_step: float, seed: int, ran_out: bool) -> Proof:
    """`trial` is the tuner's best flight, and `ran_out` says that it stopped for want of more."""
    flown = {trial.schedule: trial}

    def flight_of(schedule: Schedule) -> Flight:
        if schedule not in flown:
            flown[schedule] = fly_schedule(plan, time_step, schedule)
        return flown[schedule]

    manoeuvre = plan.manoeuvre
    decisive = trial = flight_of(Schedule.trial(plan))
    steady_s, waited = SETTLED_S, False
    if not (trial.lost or manoeuvre.pulsed):
        upset = _needs_upset(plan, trial)
        if waited := upset or not _settled(plan, trial.history, trial.end_s):
            decisive = _fly_on(plan, time_step, upset)
            if not (decisive.lost or _settled(plan, decisive.history, decisive.end_s)):
                steady_s = _span_s(plan)
    judgement = judge(plan, decisive, steady_s)
    oscillates = steady_s != SETTLED_S
    if oscillates and _diverges(plan, decisive):
        causes = [judgement.cause] if judgement.verdict == "unsafe" else []
        wait = f"does not settle: its motion still grows after {decisive.end_s:.0f} s"
        cause = "; ".join([wait, *(causes or diagnosis.causes(plan, decisive))])
        judgement = replace(judgement, verdict="unsafe", cause=cause)

    if decisive.lost:
        if ran_out and not waited and might_be_saved(plan, decisive):
            cause = (
                f"undetermined: {decisive.lost} at {decisive.end_s:.0f} s, though it has a trim "
                "with stable loops; the tuner ran out of flights, and other gains may save it"
            )
            judgement = replace(judgement, verdict="undetermined", cause=cause)
        return Proof(judgement, decisive, decisive, len(flown) - 1 + waited)

    schedule = _shown(plan, trial, decisive, steady_s)
    if manoeuvre.turbulence != "none":
        schedule = replace(schedule, seed=seed, window_s=Schedule.asked(plan).window_s)
    shown = flight_of(schedule)
    if shown.lost or schedule.seed is not None:
        judgement = _worse(judgement, _in_rough_air(plan, shown))
    return Proof(judgement, shown, trial, len(flown) - 1 + waited, oscillates)


def _settled(plan: Plan, history: History, end_s: float) -> bool:
    return settling.restlessness(plan, history, end_s) <= 1


def _span_s(plan: Plan) -> float:
    span_s = max(_LEAST_SPAN_S, _SPAN_S_PER_FPS * settling.speed_fps(plan))
    return SETTLED_S * round(span_s / SETTLED_S)


def _needs_upset(plan: Plan, trial: Flight) -> bool:
    """A flight in exact balance could last however unstable it is, unless its roots deny that."""
    stage = plan.stages[-1]
    if not (stage.trim.found and stage.informed) or diagnosis.uncontrolled(stage):
        return True
    late = settling.between(trial.history, trial.end_s - SETTLED_S, trial.end_s)
    return (
        diagnosis.growth_rate(stage) > -UNSTABLE_PER_S
        or control_used(plan, late) > _LITTLE_TRAVEL_LEFT
        or late["alpha"].max() > plan.vehicle.stall_alpha_deg - _NEAR_STALL_DEG
    )


def _fly_on(plan: Plan, time_step: float, upset: bool) -> Flight:
    """Until the flight is lost, settled or bounded, or the longest wait is over."""
    start_s, span_s = trial_s(plan), _span_s(plan)
    growth = diagnosis.growth_rate(plan.stages[-1])
    least_s = 2 * SETTLED_S
    if growth > UNSTABLE_PER_S:
        least_s = max(least_s, _FOLDS / growth)

    def enough(time_s: float, so_far: Callable[[], History]) -> bool:
        if time_s < start_s + least_s:
            return False
        history = so_far()
        if _settled(plan, history, time_s):
            return True
        return time_s >= start_s + 2 * span_s and settling.is_bounded(plan, history, span_s)

    schedule = Schedule(start_s + LONGEST_WAIT_S, SETTLED_S, upset=upset)
    return fly_schedule(plan, time_step, schedule, enough)


def _diverges(plan: Plan, flight: Flight) -> bool:
    waited_out = flight.end_s > flight.schedule.end_s - 1
    return waited_out and settling.is_growing(plan, flight.history, LONGEST_WAIT_S / 3)


def _shown(plan: Plan, trial: Flight, decisive: Flight, steady_s: float) -> Schedule:
    """The manoeuvre's own length if the flight is steady by then, and otherwise a longer one."""
    manoeuvre = plan.manoeuvre
    asked = Schedule.asked(plan)
    if manoeuvre.pulsed:
        return asked
    if steady_s != SETTLED_S:
        # Means are taken over the whole oscillation, or they would depend on where it is cut.
        end_s = max(asked.end_s, round(decisive.end_s))
        return Schedule(end_s, max(asked.window_s, steady_s), upset=decisive.schedule.upset)
    opens_s = asked.end_s - min(asked.window_s, SETTLED_S)
    if opens_s >= last_event_s(plan) - 1e-6:
        checked_s = min(opens_s + SETTLED_S, trial.end_s)
        if all(_settled(plan, trial.history, time_s) for time_s in (checked_s, trial.end_s)):
            return asked
    if _settled(plan, trial.history, trial.end_s):
        return replace(asked, end_s=max(asked.end_s, trial.schedule.end_s))
    end_s = max(asked.end_s, round(decisive.end_s))
    return replace(asked, end_s=end_s, upset=decisive.schedule.upset)


def _in_rough_air(plan: Plan, flight: Flight) -> Judgement:
    """Turbulence never settles, so only a loss and the aircraft's limits are judged in it."""
    if flight.lost:
        return judge(plan, flight)
    history = flight.history
    passed = [
        f"in turbulence it {each.describe(history)}"
        for each in limits.limits_of(plan.vehicle)
        if each.excess(history).max() > 0
    ]
    return Judgement("unsafe" if passed else "safe", "; ".join(passed), 0.0, tunable=False)


def _worse(calm: Judgement, rough: Judgement) -> Judgement:
    order = ("safe", "undetermined", "unsafe", "lost")
    return max(calm, rough, key=lambda each: order.index(each.verdict))


def might_be_saved(plan: Plan, flight: Flight) -> bool:
    """Whether a sound steady flight exists, and the aircraft was upright when its law came in."""
    stage, history = plan.stages[-1], flight.history
    if flight.end_s <= stage.start_s or not stage.free or diagnosis.uncontrolled(stage):
        return False
    if not (stage.trim.found and stage.informed and plan.options.retuned):
        return False
    if diagnosis.growth_rate(stage) >= 0 or aims.trim_misses(plan):
        return False
    bank = np.interp(stage.start_s, history["time"], history["bank"])
    return bool(abs(bank - plan.manoeuvre.bank_deg) < UPSET_DEG)
