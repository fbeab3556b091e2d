"""Tune by flying: a few flights where the linear model's gains disappoint, or very many."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np
from scipy.optimize import minimize

from stillfly.arrays import Array
from stillfly_flight.control.loops import Gains
from stillfly_flight.flying.fly import Flight, fly, fly_schedule
from stillfly_flight.flying.laws import LawOptions
from stillfly_flight.flying.plan import Plan, choose_time_step, make_plan
from stillfly_flight.flying.schedule import Schedule
from stillfly_flight.flying.settling import History
from stillfly_flight.spec.manoeuvre import Manoeuvre
from stillfly_flight.tuning import linear_tuning
from stillfly_flight.tuning.candidates import Mutations, reweighted
from stillfly_flight.tuning.closed_loop import ERROR_SIZE, KD, KI, KP, LAG, LEAD, UNSTABLE_PER_S
from stillfly_flight.vehicle import Vehicle

# The search of one stage gives up after so many flights with no real gain, and in any case at the
# limit. A flight that comes near is rare, and worth more patience.
PATIENCE = 16
NEAR_MISS_PATIENCE = 40
NEAR_MISS = 25.0
MAX_RETUNING_FLIGHTS = 150
# A flight that is safe, but not yet smooth or clear of its limits, gets so many more.
POLISHING_FLIGHTS = 8
STARTS = 10
FLIGHTS_PER_START = 80

_REAL_GAIN = 0.05
# A flight that passes a limit mostly does so this soon after its last change of law.
_EARLY_S = 25.0
_COLUMNS = {"sideslip": "beta", "turn_rate": "beta", "yaw_rate": "beta"}


class Judgement(Protocol):
    @property
    def verdict(self) -> str: ...
    @property
    def shortfall(self) -> float: ...
    @property
    def tunable(self) -> bool: ...
    @property
    def incurred(self) -> float: ...


Judge = Callable[[Plan, Flight], Judgement]


class Trials:
    """Flies plans, and keeps the best flight."""

    def __init__(self, plan: Plan, time_step: float, judge: Judge) -> None:
        self.time_step, self.judge = time_step, judge
        self.plan, self.flight = plan, fly(plan, time_step, trial=True)
        self.judgement = judge(plan, self.flight)
        self.best = _score(plan, self.judgement)
        self.count = 1
        self.cut_short = False
        """Whether the search was still gaining when it reached its limit of flights."""

    @property
    def safe(self) -> bool:
        return self.judgement.verdict == "safe"

    @property
    def done(self) -> bool:
        return self.best < 1 or not self.judgement.tunable

    def fly(self, plan: Plan) -> float:
        """The score. A flight is ended as soon as it can no longer be the best."""
        incurred = 0.0

        def outdone(time_s: float, history: Callable[[], History]) -> bool:
            nonlocal incurred
            if 0 < time_s - plan.stages[-1].start_s < _EARLY_S and not self.flight.lost:
                incurred = self.judge(plan, replace(self.flight, history=dict(history()))).incurred
            return incurred > self.best

        flight = fly_schedule(plan, self.time_step, Schedule.trial(plan), outdone)
        self.count += 1
        if incurred > self.best:
            return incurred
        judgement = self.judge(plan, flight)
        score = _score(plan, judgement)
        if (judgement.verdict != "safe", score) < (not self.safe, self.best):
            self.plan, self.flight, self.judgement, self.best = plan, flight, judgement, score
        return score


def _score(plan: Plan, judgement: Judgement) -> float:
    """The shortfall, and more for an instability that a flight in balance would not show."""
    stage = plan.stages[-1]
    if stage.system is None or not stage.trim.found or judgement.verdict == "lost":
        return judgement.shortfall
    growth = stage.system.growth_rate(stage.gains) / UNSTABLE_PER_S
    return judgement.shortfall + (1 + math.log(growth) if growth > 1 else 0.0)


def retune(plan: Plan, time_step: float, judge: Judge, mends_losses: bool = True) -> Trials:
    """Fly the linear model's gains, and try others only until the judge has nothing to mend.

    Without `mends_losses`, no others are tried for a lost flight that has no trim to come to.
    """
    trials = Trials(plan, time_step, judge)
    if trials.flight.lost and not (mends_losses or plan.stages[-1].trim.found):
        return trials
    if plan.manoeuvre.pulsed or (trials.done and trials.safe):
        return trials
    if not trials.done or trials.flight.lost:
        trials = _mend(trials)
    while not trials.safe and plan.has_other_choice:
        options = replace(plan.options, skipped=plan.options.skipped + 1, apart=True)
        plan = plan.with_options(options)
        if plan.stages[-1].trim.found:
            other = _mend(Trials(plan, time_step, judge))
            trials.count = other.count = trials.count + other.count
            trials = min(trials, other, key=lambda each: (not each.safe, each.best))
    return trials


def _mend(trials: Trials) -> Trials:
    """The flight before the last failure gets the gains that it would have without that failure."""
    plan = trials.plan
    if not plan.options.apart and any(len(s.periods) > 1 and s.free for s in plan.stages):
        plan = plan.with_options(replace(plan.options, apart=True))
    last = len(plan.stages) - 1
    if last and any(stage.free for stage in plan.stages[:last]):
        earlier = Trials(plan.before(last), trials.time_step, trials.judge)
        if not earlier.done or earlier.flight.lost:
            earlier = _mend(earlier)
        trials.count += earlier.count
        for index, stage in enumerate(earlier.plan.stages if earlier.count > 1 else ()):
            plan = plan.with_gains(index, stage.gains)
    if plan is not trials.plan:
        count, trials = trials.count, Trials(plan, trials.time_step, trials.judge)
        trials.count += count
    if not trials.done and _gains_may_help(trials.plan, trials.flight):
        _search(trials)
    return trials


def _gains_may_help(plan: Plan, flight: Flight) -> bool:
    """Whether the flight came to a last law that knows its aircraft and is ours to tune."""
    stage = plan.stages[-1]
    if flight.end_s <= stage.start_s or not stage.informed or stage.bank_loop is None:
        return False
    pitches = [loop.aim in ("airspeed", "climb_rate") for loop in stage.loops]
    at_fault = pitches[int(blame(plan, flight).argmax())]
    return any(pitches[index] == at_fault for index in stage.free)


def _search(trials: Trials) -> None:
    """Other optima of the linear model first, and then steps at random from the best so far."""
    index = len(trials.plan.stages) - 1
    stage = trials.plan.stages[index]
    assert stage.system is not None
    limit = trials.count + MAX_RETUNING_FLIGHTS

    def finished_by(gains: Array) -> bool:
        nonlocal limit
        trials.fly(trials.plan.with_gains(index, gains))
        if trials.safe:
            limit = min(limit, trials.count + POLISHING_FLIGHTS)
        trials.cut_short = trials.count >= limit and not (trials.safe or trials.done)
        return trials.done or trials.count >= limit

    blamed = blame(trials.plan, trials.flight)
    if any(map(finished_by, reweighted(stage.system, stage.gains, stage.free, blamed))):
        return
    mutations = Mutations(stage.system, trials.plan.stages[index].gains, stage.free)
    gained_at, mark = trials.count, trials.best
    # Gains cannot make up for a control that is too weak to trim.
    while stage.trim.found or trials.best < NEAR_MISS:
        if trials.count - gained_at >= (
            NEAR_MISS_PATIENCE if trials.best < NEAR_MISS else PATIENCE
        ):
            return
        before, best = trials.best, trials.plan.stages[index].gains
        if finished_by(mutations.propose(best, blame(trials.plan, trials.flight))):
            return
        mutations.learn(trials.best < before)
        # A lost flight gains by lasting a second longer.
        if trials.best < mark - min(_REAL_GAIN * mark, 1.0):
            gained_at, mark = trials.count, trials.best


def blame(plan: Plan, flight: Flight) -> Array:
    """How much each loop of the last stage let its signal stray, as shares that add up to 1."""
    stage, history = plan.stages[-1], flight.history
    flown = history["time"] >= min(stage.start_s, flight.end_s)
    strayed = []
    for loop in stage.loops:
        signal = "sideslip" if loop.aim in _COLUMNS else loop.aim
        errors = history[_COLUMNS.get(signal, signal)][flown] - stage.trim.values[signal]
        strayed.append(np.sqrt(np.mean(errors**2)) / ERROR_SIZE[signal] + 1e-9)
    shares: Array = np.sqrt(strayed) / np.sqrt(strayed).sum()
    return shares


def sound_controller(
    vehicle: Vehicle,
    manoeuvre: Manoeuvre,
    options: LawOptions,
    time_step: float | None,
    judge: Judge,
) -> LawOptions:
    """The options that fly every state with the sound aircraft's gains and the user's alone."""
    plan = make_plan(vehicle, manoeuvre, [], options)
    plan = retune(plan, choose_time_step(plan, time_step), judge).plan
    gains = {
        loop.name: Gains(*row)
        for stage in reversed(plan.stages)
        for loop, row in zip(stage.loops, stage.gains.tolist(), strict=True)
    }
    return replace(options, fixed=gains | dict(options.fixed), retuned=manoeuvre.pulsed is not None)


def exhaust(plan: Plan, time_step: float, judge: Judge, seed: int) -> Trials:
    """The thesis's recipe (Agte, section 3.2.3) on top of `retune`, for the last stage.

    It starts from Ziegler-Nichols, and then from random points in bounds set by those gains. It
    tunes the bank loop, and the loop that strays most if that is another.
    """
    trials = retune(plan, time_step, judge)
    plan, index = trials.plan, len(trials.plan.stages) - 1
    stage = plan.stages[index]
    if stage.system is None or not (stage.free and stage.informed):
        return trials
    shares = blame(plan, trials.flight)
    worst = max(stage.free, key=lambda loop: shares[loop])
    tuned = [loop for loop in stage.free if loop in (stage.bank_loop, worst)]
    first = stage.gains.copy()
    for loop in tuned:
        first[loop] = linear_tuning.ziegler_nichols(stage.system, stage.gains, loop)
    coordinates = linear_tuning.Coordinates(stage.loops, first, tuned)
    random = np.random.default_rng(seed)
    start = first
    for _ in range(STARTS):
        _simplex(lambda gains: trials.fly(plan.with_gains(index, gains)), coordinates, start)
        start = first.copy()
        start[:, [KP, KI, KD]] *= 10 ** random.uniform(
            (-1, -2, -1), (0.5, 0.3, 0.7), (len(start), 3)
        )
        start[:, [LEAD, LAG]] = 10 ** random.uniform(-0.7, 0.7, (len(start), 2))
        start = np.where(coordinates.mask, start, first)
    trials.cut_short = False
    return trials


def _simplex(
    score: Callable[[Array], float], coordinates: linear_tuning.Coordinates, start: Array
) -> None:
    """Nelder and Mead's method, since saturation and loss make a flight's score rough."""
    z = coordinates.encode(start)
    minimize(
        lambda z: np.log(score(coordinates.decode(z, start)) + 1e-6),
        z,
        method="Nelder-Mead",
        bounds=coordinates.bounds,
        options={
            "maxfev": FLIGHTS_PER_START,
            "initial_simplex": np.vstack([z, z - 0.6 * np.diag(np.where(z < 0, -1, 1))]),
            "xatol": 0.05,
            "fatol": 0.01,
        },
    )
