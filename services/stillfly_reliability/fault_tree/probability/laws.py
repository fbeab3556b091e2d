"""How an event's probability goes with time, and from one flight to the next.

A law takes the event's quantity `x`, which is what its evidence is about: a probability, a rate per
hour, or the factor on a life's hazard. `x` broadcasts against times, in hours, or flight numbers.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from stillfly.arrays import Array
from stillfly.parts.ageing import Ageing, Constant, Weibull, whole_flights
from stillfly_reliability.fault_tree.probability import expressions
from stillfly_reliability.fault_tree.probability.expressions import MISSION_TIME, Expression, Scope

MAX_CYCLE = 1_000_000
_OF_THE_TREE = ("at_risk", "duration", "scope", "linear")
_TIME: Expression = {MISSION_TIME: []}


@dataclass(frozen=True)
class Law:
    """The law of a fixed probability, and the interface of all.

    timed:       the probability depends on time.
    ages:        the hazard depends on the part's age.
    restored:    a repair or a test ends a failure.
    repair_rate: per hour, or 0.
    test_times:  the first periodic test and the time between tests, if there are any.
    """

    @property
    def timed(self) -> bool:
        return type(self) is not Law

    @property
    def ages(self) -> bool:
        return False

    @property
    def restored(self) -> bool:
        return False

    @property
    def repair_rate(self) -> float:
        return 0.0

    @property
    def test_times(self) -> tuple[float, float] | None:
        return None

    @property
    def definition(self) -> str:
        """Equal for laws that differ at most in the tree's duration."""
        own = {each.name: getattr(self, each.name) for each in fields(self)}
        return repr([v for k, v in own.items() if k not in _OF_THE_TREE])

    def probability(self, x: Array) -> Array:
        """For the tree's `probability`: at the end of its duration, or of its worst flight."""
        return x

    def down(self, x: Array, times: Array) -> Array:
        """The chance of being failed at each time."""
        return x + 0 * times

    def flow(self, x: Array, times: Array) -> Array:
        """Failures per hour at each time, from the working state."""
        return 0 * x * times

    @property
    def cycle(self) -> int | None:
        """The flights after which all repeats. None for a law that does not go by flights."""
        return 1

    def in_flight(self, x: Array, flights: Any) -> tuple[Array, Array]:
        """The chance of being failed at take-off and on landing. Flights count from 0."""
        return 0 * x * flights, x + 0 * flights


@dataclass(frozen=True)
class Failing(Law):
    """A part whose hazard is `x` times that of its ageing.

    In a tree that goes by flights, it is at risk for `at_risk` hours in each, and is found failed
    only at every `checked`th landing. Otherwise `at_risk` is the duration and `checked` is None.
    """

    at_risk: float
    ageing: Ageing = field(default_factory=Constant)
    repair: float = 0.0
    failed_at_start: float = 0.0
    checked: int | None = None
    linear: bool = False

    @property
    def ages(self) -> bool:
        return self.ageing != Constant()

    @property
    def restored(self) -> bool:
        return self.repair > 0 or self.checked is not None

    @property
    def repair_rate(self) -> float:
        return self.repair

    def probability(self, x: Array) -> Array:
        if self.checked is not None:
            return self._chance(x * self._worst_dose)
        if self.linear and not self.repair and not self.ages:
            return self._chance(x * self.at_risk)
        return self.down(x, np.array(self.at_risk))

    def down(self, x: Array, times: Array) -> Array:
        if self.repair or self.failed_at_start:
            with np.errstate(invalid="ignore"):
                start = self.failed_at_start
                return np.asarray(expressions.repairable(start, x, self.repair, times))
        return -np.expm1(-x * self.ageing.cumulative(times))

    def flow(self, x: Array, times: Array) -> Array:
        return x * self.ageing.hazard(times) * (1 - self.down(x, times))

    @property
    def cycle(self) -> int | None:
        if self.repair or self.failed_at_start or (self.ages and self.checked is None):
            return None
        life = whole_flights(self.ageing.period or self.at_risk, self.at_risk)
        return math.lcm(self.checked or 1, life)

    def in_flight(self, x: Array, flights: Any) -> tuple[Array, Array]:
        before, after = self._doses(flights)
        return self._chance(x * before), self._chance(x * after)

    def _doses(self, flights: Any) -> tuple[Array, Array]:
        since = flights % (self.checked or 1)
        if not self.ages:
            return since * self.at_risk, (since + 1) * self.at_risk
        last = (flights - since) * self.at_risk
        before, after = (self.ageing.between(last, (flights + n) * self.at_risk) for n in (0, 1))
        return before, after

    @cached_property
    def _worst_dose(self) -> float:
        if not self.ages:
            return (self.checked or 1) * self.at_risk
        return float(self._doses(np.arange(min(self.cycle or 1, MAX_CYCLE)))[1].max())

    def _chance(self, dose: Array) -> Array:
        return np.minimum(dose, 1) if self.linear and not self.ages else -np.expm1(-dose)


@dataclass(frozen=True)
class Tested(Law):
    """Open-PSA's periodic test of a part with the failure rate `x`."""

    duration: float
    interval: float
    first: float
    repair: tuple[float, ...] = ()

    @property
    def restored(self) -> bool:
        return True

    @property
    def repair_rate(self) -> float:
        return max(self.repair, default=0.0)

    @property
    def test_times(self) -> tuple[float, float]:
        return self.first, self.interval

    def probability(self, x: Array) -> Array:
        return self.down(x, np.array(self.duration))

    def down(self, x: Array, times: Array) -> Array:
        with np.errstate(all="ignore"):
            tests = *self.repair, self.interval, self.first
            return np.asarray(expressions.periodic_test(x, *tests, times))

    def flow(self, x: Array, times: Array) -> Array:
        return x * (1 - self.down(x, times))

    @property
    def cycle(self) -> int | None:
        if self.repair or self.interval < self.duration * (1 - 1e-12):
            return None
        return whole_flights(self.interval, self.duration)

    def in_flight(self, x: Array, flights: Any) -> tuple[Array, Array]:
        first = whole_flights(self.first, self.duration) if self.first else 0
        since = (flights - first) % (self.cycle or 1)
        return -np.expm1(-x * since * self.duration), -np.expm1(-x * (since + 1) * self.duration)


@dataclass(frozen=True)
class Written(Law):
    """Any other expression of the mission time, times `x`. Where it rises, the part fails."""

    expression: Expression
    scope: Scope
    mends: bool

    @property
    def ages(self) -> bool:
        return True

    @property
    def restored(self) -> bool:
        return self.mends

    def probability(self, x: Array) -> Array:
        return x * self.scope.value(self.expression, ())

    def down(self, x: Array, times: Array) -> Array:
        return x * np.clip(self.scope.at(times).value(self.expression, ()), 0, 1)

    def flow(self, x: Array, times: Array) -> Array:
        if self.mends:
            return np.nan * x * times
        step = 1e-5 * times
        return np.maximum(self.down(x, times + step) - self.down(x, times - step), 0) / (2 * step)

    @property
    def cycle(self) -> None:
        return None


def of_expression(expression: Expression, scope: Scope) -> tuple[Law, float]:
    """The law of a valid expression, and its quantity."""
    operators = scope.operators(expression)
    if MISSION_TIME not in operators:
        return Law(), float(scope.value(expression, ()))
    ((name, arguments),) = scope.unnamed(expression).items()
    steady = all(MISSION_TIME not in scope.operators(each) for each in arguments[:-1])
    if arguments and steady and scope.unnamed(arguments[-1]) == _TIME:
        values = [float(scope.value(each, ())) for each in arguments[:-1]]
        hours = scope.mission_time_h
        if name == "exponential":
            return Failing(hours), values[0]
        if name == "GLM":
            return Failing(hours, repair=values[2], failed_at_start=values[0]), values[1]
        if name == "Weibull":
            return Failing(hours, Weibull(*values)), 1.0
        if name == "periodic-test":
            return Tested(hours, values[-2], values[-1], tuple(values[1:-2])), values[0]
    return Written(expression, scope, bool(operators & {"GLM", "periodic-test", "mod"})), 1.0
