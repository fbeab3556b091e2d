"""Tune the bank loop by flying: a few flights where the linear gains disappoint, or very many."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from stillfly.arrays import Array
from stillfly_flight.control.loops import Gains
from stillfly_flight.flying.fly import Flight, fly
from stillfly_flight.flying.laws import LawOptions
from stillfly_flight.flying.plan import Plan, choose_time_step, make_plan
from stillfly_flight.spec.manoeuvre import Manoeuvre
from stillfly_flight.tuning import linear_tuning
from stillfly_flight.tuning.closed_loop import KD, KI, KP, LAG, LEAD
from stillfly_flight.vehicle import SURFACES, Vehicle

GOOD_BANK_ERROR_DEG = 1.0
MAX_RETUNING_FLIGHTS = 30
# A flight that comes this near to holding the bank is rare, and worth a longer search.
NEAR_MISS_DEG = 15.0
MAX_NEAR_MISS_FLIGHTS = 120
STARTS = 10
FLIGHTS_PER_START = 80

# Saturation calls for gentler gains than the linear cost chose, a slow recovery for firmer ones.
_EFFORTS = (0.1, 10.0, 0.01, 100.0)


class _Finished(Exception):
    """Stops an optimiser from inside its objective."""


class Trials:
    """Flies gains for one stage of a plan, and keeps the best flight."""

    def __init__(
        self, plan: Plan, time_step: float, score: Callable[[Plan, Flight], float]
    ) -> None:
        self.time_step = time_step
        self.score = score
        self.plan = plan
        self.flight = fly(plan, time_step)
        self.best = score(plan, self.flight)
        self.count = 1
        self.cut_short = False

    def fly(self, stage: int, gains: Array) -> float:
        plan = self.plan.with_gains(stage, gains)
        flight = fly(plan, self.time_step)
        self.count += 1
        score = self.score(plan, flight)
        if score < self.best:
            self.plan, self.flight, self.best = plan, flight, score
        return score


def _tracking_cost(plan: Plan, flight: Flight) -> float:
    """In degrees: the bank error, how far the tables are left, and how much a surface hunts."""
    if flight.lost:
        return 360 + plan.manoeuvre.duration - flight.end_s
    ranges = plan.vehicle.ranges
    outside = [flight.beyond(k, *ranges[k]).max() for k in ("alpha", "beta") if k in ranges]
    late = flight.history["time"] >= flight.end_s - plan.manoeuvre.window
    travel = max(np.abs(np.diff(flight.history[name][late])).sum() for name in SURFACES)
    return flight.bank_error_deg + float(
        max([0.0, *outside]) + 0.2 * travel / plan.manoeuvre.window
    )


def _mean_squared_bank_error(plan: Plan, flight: Flight) -> float:
    """Agte's Eq. 3.6, with an error of 180 deg for the time that a lost aircraft does not fly."""
    flown = flight.end_s / plan.manoeuvre.duration
    squares = float(np.mean((flight.history["bank"] - plan.manoeuvre.bank_deg) ** 2))
    return flown * squares + (1 - flown) * 180**2 if flight.lost else squares


def retune(plan: Plan, time_step: float) -> Trials:
    """Fly the linear model's gains, and try others only until the bank is held."""
    trials = Trials(plan, time_step, _tracking_cost)
    index = max(i for i, s in enumerate(plan.stages) if s.start_s <= trials.flight.end_s)
    stage = plan.stages[index]
    bank = stage.bank_loop
    if trials.best <= GOOD_BANK_ERROR_DEG or stage.system is None or bank not in stage.free:
        return trials
    if trials.flight.lost:
        errors = np.abs(trials.flight.history["bank"] - plan.manoeuvre.bank_deg)
        if errors.max() <= GOOD_BANK_ERROR_DEG:
            return trials  # It was not for want of control that it stalled or met the ground.

    def attempt(gains: Array) -> float:
        score = trials.fly(index, gains)
        most = MAX_NEAR_MISS_FLIGHTS if trials.best < NEAR_MISS_DEG else MAX_RETUNING_FLIGHTS
        trials.cut_short = trials.count >= most
        if trials.best <= GOOD_BANK_ERROR_DEG or trials.cut_short:
            raise _Finished
        return score

    with suppress(_Finished):
        every = linear_tuning.Coordinates(stage.loops, stage.gains, stage.free)
        for effort in _EFFORTS:
            attempt(linear_tuning.descend(stage.system, stage.gains, every, 40, effort)[1])
        # Gains cannot make up for a control that is too weak to trim.
        if stage.trim.found or trials.best < NEAR_MISS_DEG:
            best = trials.plan.stages[index].gains
            alone = linear_tuning.Coordinates(stage.loops, best, [bank])
            _simplex(attempt, alone, best, MAX_NEAR_MISS_FLIGHTS)
    return trials


def sound_controller(
    vehicle: Vehicle, manoeuvre: Manoeuvre, options: LawOptions, time_step: float | None
) -> LawOptions:
    """The options that fly every state with the sound aircraft's gains and the user's alone."""
    plan = make_plan(vehicle, manoeuvre, [], options)
    plan = retune(plan, choose_time_step(plan, time_step)).plan
    gains = {
        loop.name: Gains(*row)
        for stage in reversed(plan.stages)
        for loop, row in zip(stage.loops, stage.gains.tolist(), strict=True)
    }
    return replace(options, fixed=gains | dict(options.fixed), retuned=bool(manoeuvre.pulsed))


def exhaust(plan: Plan, time_step: float, seed: int) -> Trials:
    """The thesis's recipe (Agte, section 3.2.3) for the last bank loop that can be tuned.

    It starts from Ziegler-Nichols, and then from ten random points in bounds set by those gains.
    """
    tunable = [i for i, stage in enumerate(plan.stages) if stage.bank_loop in stage.free]
    if not tunable:
        return Trials(plan, time_step, _mean_squared_bank_error)
    index = tunable[-1]
    stage = plan.stages[index]
    bank = stage.bank_loop
    assert bank is not None and stage.system is not None
    first = stage.gains.copy()
    first[bank] = linear_tuning.ziegler_nichols(stage.system, stage.gains, bank)
    trials = Trials(plan.with_gains(index, first), time_step, _mean_squared_bank_error)
    coordinates = linear_tuning.Coordinates(stage.loops, first, [bank])
    random = np.random.default_rng(seed)
    for _ in range(STARTS):
        start = first.copy()
        start[bank, [KP, KI, KD]] *= 10 ** random.uniform((-1, -2, -1), (0.5, 0.3, 0.7))
        start[bank, [LEAD, LAG]] = 10 ** random.uniform(-0.7, 0.7, 2)
        start = np.where(coordinates.mask, start, first)
        _simplex(lambda gains: trials.fly(index, gains), coordinates, start, FLIGHTS_PER_START)
    return trials


def _simplex(
    score: Callable[[Array], float],
    coordinates: linear_tuning.Coordinates,
    start: Array,
    flights: int,
) -> None:
    """Nelder and Mead's method, since saturation and loss make a flight's score rough."""
    z = coordinates.encode(start)
    minimize(
        lambda z: np.log(score(coordinates.decode(z, start)) + 1e-6),
        z,
        method="Nelder-Mead",
        bounds=coordinates.bounds,
        options={
            "maxfev": flights,
            "initial_simplex": np.vstack([z, z - 0.6 * np.diag(np.where(z < 0, -1, 1))]),
            "xatol": 0.05,
            "fatol": 0.01,
        },
    )
