"""Cumulative hazards: a part that works at time a fails by time b with chance 1 - exp(H(a) - H(b)).

Times are in hours. Each method takes an array of times, and gives one of the same shape.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array

# Past this cumulative hazard, the chance of failing is 1 in double precision.
CERTAIN = 36.0
EVEN_STEPS, HALVINGS = 64, 16


def hazard_times(horizon: float) -> Array:
    """The times at which one study tells another its hazard: halvings of a step, then steps."""
    counts = np.concatenate([0.5 ** np.arange(HALVINGS, 0, -1), np.arange(1, EVEN_STEPS + 1)])
    return counts.astype(float) * (horizon / EVEN_STEPS)


def whole_flights(interval: float, flight: float) -> int:
    """The flights from one check to the next. A check that falls due in a flight follows it."""
    return max(math.ceil(min(interval / flight, 1e18) * (1 - 1e-12)), 1)


class Ageing(ABC):
    """How a part's hazard builds up with time."""

    @abstractmethod
    def cumulative(self, times: Array) -> Array:
        """H: the integral of the hazard from 0 to each time."""

    def hazard(self, times: Array) -> Array:
        """The hazard per hour, at positive times."""
        step = 1e-5 * times
        return (self.cumulative(times + step) - self.cumulative(times - step)) / (2 * step)

    def between(self, begins: Array, ends: Array) -> Array:
        return self.cumulative(ends) - self.cumulative(begins)

    @property
    def period(self) -> float | None:
        """The time after which the hazard starts again, if it does."""
        return None


@dataclass(frozen=True)
class Constant(Ageing):
    """A hazard of 1 per hour, which a rate multiplies."""

    def cumulative(self, times: Array) -> Array:
        return times

    def hazard(self, times: Array) -> Array:
        return np.ones_like(times)


@dataclass(frozen=True)
class Weibull(Ageing):
    scale: float
    shape: float
    shift: float = 0.0

    def cumulative(self, times: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.minimum((np.maximum(times - self.shift, 0) / self.scale) ** self.shape, 1e100)

    def hazard(self, times: Array) -> Array:
        return self.shape * self.cumulative(times) / np.maximum(times - self.shift, 1e-100)


@dataclass(frozen=True)
class Lognormal(Ageing):
    """`sigma` is the standard deviation of the life's natural logarithm."""

    median: float
    sigma: float

    def cumulative(self, times: Array) -> Array:
        from scipy.special import log_ndtr

        with np.errstate(divide="ignore"):
            return 0.0 - log_ndtr(-np.log(times / self.median) / self.sigma)


@dataclass(frozen=True)
class Replaced(Ageing):
    """A working part is renewed at each multiple of `every`."""

    life: Ageing
    every: float

    def cumulative(self, times: Array) -> Array:
        lives, age = np.divmod(times, self.every)
        return lives * self._whole + self.life.cumulative(age)

    def hazard(self, times: Array) -> Array:
        return self.life.hazard(np.maximum(times % self.every, 1e-100))

    def between(self, begins: Array, ends: Array) -> Array:
        # Whole lives are taken off first, or they would swamp the small hazard of a new part.
        before = np.floor(begins / self.every + 1e-12) * self.every
        return super().between(np.maximum(begins - before, 0), np.maximum(ends - before, 0))

    @property
    def period(self) -> float:
        return self.every

    @property
    def _whole(self) -> float:
        return float(self.life.cumulative(np.array(self.every)))


@dataclass(frozen=True, eq=False)
class Tabulated(Ageing):
    """H at ascending positive times, joined by power laws. Outside them its mean rate holds."""

    times: Array
    values: Array

    def cumulative(self, times: Array) -> Array:
        logs = np.log(np.maximum(self.values / self.times, 1e-300))
        return times * np.exp(
            np.interp(np.log(np.maximum(times, 1e-300)), np.log(self.times), logs)
        )


@dataclass(frozen=True)
class Scaled(Ageing):
    life: Ageing
    factor: float

    def cumulative(self, times: Array) -> Array:
        return self.factor * self.life.cumulative(times)

    def between(self, begins: Array, ends: Array) -> Array:
        return self.factor * self.life.between(begins, ends)

    @property
    def period(self) -> float | None:
        return self.life.period
