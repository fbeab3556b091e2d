"""A Weibull or lognormal life from failure and suspension times, by maximum likelihood.

Both are a location and a scale of the logarithm of time. The limits are those of the likelihood
ratio, as in Meeker and Escobar, "Statistical Methods for Reliability Data", which hold better than
Wald's where failures are few. Times are in hours.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stillfly.arrays import Array
from stillfly.errors import InputError
from stillfly.parts.ageing import Ageing, Lognormal, Weibull

# The scale of the logarithm, which is 1 over a Weibull shape, stays within these.
_LOG_SPREADS = math.log(1e-3), math.log(100.0)


@dataclass(frozen=True, eq=False)
class Fit:
    """Each distinct time has a count of failures and one of suspensions."""

    distribution: str
    times: Array
    failures: NDArray[np.intp]
    suspensions: NDArray[np.intp]

    @cached_property
    def estimate(self) -> tuple[float, float]:
        """The location and the scale of the logarithm of the life."""
        from scipy import optimize, stats

        logs, failed = np.log(self.times), self.failures > 0
        data = stats.CensoredData(
            uncensored=np.repeat(logs, self.failures), right=np.repeat(logs, self.suspensions)
        )

        def tight(function: Any, start: Any, args: Any = (), disp: int = 0) -> Any:
            return optimize.fmin(function, start, args, 1e-10, 1e-12, 2000, 4000, disp=disp)

        family = stats.gumbel_l if self.distribution == "weibull" else stats.norm
        guess = {"loc": logs.max(), "scale": logs.max() - logs[failed].min()}
        with np.errstate(all="ignore"):
            location, spread = family.fit(data, optimizer=tight, **guess)
        if not (_LOG_SPREADS[0] < math.log(spread) < _LOG_SPREADS[1] and abs(location) < 200):
            raise InputError("no life fits these times; they are too alike, or too far apart")
        return float(location), float(spread)

    @property
    def curve(self) -> Ageing:
        location, spread = self.estimate
        if self.distribution == "weibull":
            return Weibull(math.exp(location), 1 / spread)
        return Lognormal(math.exp(location), spread)

    def limits(self, age: float, confidence: float) -> tuple[float, float]:
        """The cumulative hazard at an age: its lower and its upper limit, each one-sided."""
        from scipy import optimize

        location, spread = self.estimate
        best, logs = (math.log(age) - location) / spread, np.log(self.times / age)
        floor = self._likelihood(best, spread, logs) - NormalDist().inv_cdf(confidence) ** 2 / 2

        def excess(score: float) -> float:
            found = optimize.minimize_scalar(
                lambda x: -self._likelihood(score, math.exp(x), logs),
                bounds=_LOG_SPREADS,
                method="bounded",
                options={"xatol": 1e-8},
            )
            return float(-found.fun - floor)

        scores = []
        for step in (-0.25, 0.25):
            while (inside := excess(best + step) > 0) and abs(step) < 1e4:
                step *= 2
            scores.append(best + step if inside else optimize.brentq(excess, best, best + step))
        low, high = self._hazards(np.array(scores)).tolist()
        return low, high

    def positions(self) -> tuple[Array, Array]:
        """The times of failure, and the share failed by each, amid Kaplan and Meier's step."""
        at_risk = np.cumsum((self.failures + self.suspensions)[::-1])[::-1]
        surviving = np.cumprod(np.append(1.0, 1 - self.failures / at_risk))
        failed = self.failures > 0
        return self.times[failed], (1 - (surviving[:-1] + surviving[1:]) / 2)[failed]

    def _hazards(self, scores: Array) -> Array:
        """The cumulative hazard at standardised logarithms of time."""
        from scipy.special import log_ndtr

        if self.distribution == "weibull":
            return np.exp(np.minimum(scores, 200))
        return 0.0 - log_ndtr(-scores)

    def _likelihood(self, score: float, spread: float, logs: Array) -> float:
        """The log-likelihood but for a constant, where the time of logarithm 0 has this score."""
        scores = score + logs / spread
        hazards = self._hazards(scores)
        density = scores - hazards if self.distribution == "weibull" else -(scores**2) / 2
        return float(self.failures @ (density - math.log(spread)) - self.suspensions @ hazards)


@lru_cache(maxsize=256)
def fit(distribution: str, failures: tuple[float, ...], suspensions: tuple[float, ...]) -> Fit:
    """There must be a failure before the last of the times."""
    times, places = np.unique([*failures, *filter(None, suspensions)], return_inverse=True)
    counts = (np.bincount(each, minlength=len(times)) for each in np.split(places, [len(failures)]))
    return Fit(distribution, times, *counts)
