"""A tree's failure rates, and its probability per flight hour."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError
from stillfly.evidence.belief import FocalElements, joint_count
from stillfly.parts.ageing import hazard_times
from stillfly.parts.causes import RATE_METRICS, hazard_metrics
from stillfly.studies.outcome import Outcome
from stillfly_reliability.fault_tree.solver import Solver
from stillfly_reliability.fault_tree.timing.courses import Courses, NoValueError
from stillfly_reliability.fault_tree.timing.first_failure import first_failure
from stillfly_reliability.fault_tree.timing.flights import Flights
from stillfly_reliability.fault_tree.timing.frequency import Frequency

PER_HOUR = ("probability_per_hour", "lower_mean_per_hour", "upper_mean_per_hour")
WORST = "worst_probability_per_hour"
UNITS = dict.fromkeys([*RATE_METRICS, *PER_HOUR, WORST, "probability_per_hour_error"], "/h")

_CASES_AT_ONCE = 2_000_000
_USUAL_CASES = 100


def add_timing(solver: Solver, outcome: Outcome) -> None:
    """Add to an outcome that has the tree's probability and its means."""
    study, request = solver.study, solver.study.as_rate
    if study.duration is None:
        if request:
            raise InputError("a tree needs a duration to give a rate", ("as_rate",))
        return
    timing = _Timing(Courses(solver, request), outcome, study.duration)
    if timing.flights:
        timing.attempt("probability_per_hour", (*PER_HOUR, WORST), timing.per_hour)
    timing.attempt("failure_rate", tuple(RATE_METRICS), timing.rates)
    if any(law.test_times and law.test_times[1] > study.duration for law in timing.courses.laws):
        timing.warn_of_tests()


class _Timing:
    def __init__(self, courses: Courses, outcome: Outcome, duration: float) -> None:
        self.courses, self.outcome, self.duration = courses, outcome, duration
        self.study, self.metrics = courses.solver.study, outcome.metrics
        self.request = self.study.as_rate
        self.by_flights = courses.solver.design.exposure.by_flights
        cycles = [law.cycle for law in courses.laws]
        # Periodic tests that are all further apart than the duration make that a flight too.
        self.flights = None
        if self.by_flights or (None not in cycles and any(n != 1 for n in cycles)):
            cases = joint_count([quantity.numbered for quantity in courses.quantities])
            self.flights = Flights(courses, min(cases, _USUAL_CASES))

    def attempt(self, what: str, names: tuple[str, ...], find: Callable[[], None]) -> None:
        self.metrics |= dict.fromkeys(names)
        try:
            find()
        except NoValueError as error:
            if self.request and what == "failure_rate":
                raise InputError(f"the tree gives no failure rate, since {error}") from None
            self.outcome.warnings.append(f"The tree has no {what}, since {error}.")

    def per_hour(self) -> None:
        flights = self.flights
        assert flights
        means = self._evidence(lambda c: flights.averaged(flights.chances(c)).mean(axis=1))
        self._read(PER_HOUR, means, self.duration)
        worst = self._evidence(lambda cases: flights.chances(cases).max(axis=1))
        self._read((WORST,), worst, self.duration)
        if flights.sampled:
            values = flights.averaged(flights.chances(None))[0] / self.duration
            error = float(values.std() / math.sqrt(len(values)))
            self.metrics["probability_per_hour_error"] = error
            self.outcome.warnings.append(
                f"The checks repeat only after too many flights to take each, so {len(values):,} "
                f"were sampled; probability_per_hour has a standard error of {error:.2g}."
            )
        if not self.courses.is_coherent:
            self.outcome.warnings.append(
                "Under NOT or XOR, probability_per_hour counts the top on landing, and misses one "
                "that a later failure in the flight has ended; `kind: safety` counts that too."
            )

    def rates(self) -> None:
        horizon = self.request.horizon if self.request else self.duration
        if self.flights and (self.by_flights or horizon == self.duration):
            if not self.courses.is_coherent:
                raise NoValueError("it has both negation and checks")
            self._read(tuple(RATE_METRICS), self._evidence(self.flights.hazards), self.duration)
            if self.request:
                rate = self.flights.hazards(None)[0] / self.duration
                self._tell(rate * hazard_times(horizon))
            return
        frequency = Frequency(self.courses, np.array([horizon]))
        if frequency.is_exact and self._is_as_solved(horizon):
            for rate, name in RATE_METRICS.items():
                chance = self.metrics[name]
                self.metrics[rate] = -math.log1p(-chance) / horizon if chance < 1 else math.inf
        else:
            body = self._evidence(lambda c: frequency.cumulative(c)[:, 0], frequency.passes)
            self._read(tuple(RATE_METRICS), body, horizon)
        if self.request:
            hazards = Frequency(self.courses, hazard_times(horizon)).cumulative(None)[0]
            exact = None if frequency.is_exact else first_failure(self.courses, horizon)
            if exact is not None and 0 < hazards[-1] < math.inf and exact[-1] < math.inf:
                for name in RATE_METRICS:
                    self.metrics[name] *= float(exact[-1] / hazards[-1])
                hazards = exact
            self._tell(hazards)

    def warn_of_tests(self) -> None:
        text = (
            f"Some periodic tests are further apart than the duration, {self.duration:g} h, so "
            "`probability` is that of the first flight alone, in which every part starts sound."
        )
        if self.by_flights:
            text = text.replace("`probability`", "their share of `probability`")
        if self.metrics.get(WORST) is not None:
            text += (
                f" Over the cycle of tests, the probability per flight hour is "
                f"{self.metrics[PER_HOUR[0]]:.3g} on average and {self.metrics[WORST]:.3g} in the "
                "worst flight."
            )
        else:
            text += " Give the events a `check_interval` for the average per flight hour."
        if not self.request:
            self.outcome.warnings.append(text)

    def _is_as_solved(self, horizon: float) -> bool:
        """Whether the tree's own probability is that of failing by the horizon."""
        whole = not self.request or not (self.request.without or self.request.only)
        linear = self.study.rate_model == "linear" and any(law.timed for law in self.courses.laws)
        return whole and not linear and horizon == self.duration

    def _evidence(self, measure: Callable[[Any], Array], passes: float = 0) -> FocalElements:
        passes = passes or 2 * (self.flights.count if self.flights else 1)
        step = max(int(_CASES_AT_ONCE // passes), 1)

        def in_parts(cases: Any) -> Array:
            firsts = range(0, cases.shape[1], step)
            return np.concatenate([measure(cases[:, i : i + step]) for i in firsts])

        body = self.courses.evidence(in_parts, passes)
        if body.sampled:
            self.outcome.warnings.append(
                f"The rates per hour come from {len(body):,} sampled joint elements, so their "
                f"confidence may be off by {body.sampling_error:.2g} (95 % confidence)."
            )
        return body

    def _read(self, names: tuple[str, ...], body: FocalElements, hours: float) -> None:
        high = body.quantiles(self.study.confidence)[1]
        value = high if math.isinf(high) else body.value_at(self.study.confidence, self.study.risk)
        for name, each in zip(names, (value, body.lower_mean, body.upper_mean), strict=False):
            self.metrics[name] = each / hours

    def _tell(self, hazards: Array) -> None:
        self.metrics |= dict(zip(hazard_metrics(), hazards.tolist(), strict=True))
