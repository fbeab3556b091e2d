"""A sampled probability with its 95 % interval, and the rule for when to stop sampling."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from stillfly.arrays import Array
from stillfly_reliability.limit_state.problem import LimitState

# A coefficient of variation estimated from fewer failures than this cannot be trusted.
FEWEST_FAILURES = 20
_HISTORY_ROWS = 200


@dataclass(frozen=True)
class Estimate:
    """When no failure was seen, `cov` is None and `probability` is the interval's upper end."""

    method: str
    probability: float
    low: float
    high: float
    cov: float | None
    evaluations: int
    # The part of `probability` that comes from failed evaluations.
    undefined: float = 0.0

    @classmethod
    def lognormal(
        cls, method: str, probability: float, cov: float, evaluations: int, undefined: float
    ) -> "Estimate":
        """An interval symmetric in the logarithm, as the error of a small probability is."""
        factor = math.exp(1.96 * math.sqrt(math.log1p(cov**2)))
        low, high = probability / factor, min(probability * factor, 1.0)
        return cls(method, min(probability, 1.0), min(low, 1.0), high, cov, evaluations, undefined)

    @classmethod
    def bound(cls, method: str, trials: int, evaluations: int) -> "Estimate":
        """The one-sided 95 % bound, about 3/N, after `trials` unweighted trials all passed."""
        high = -math.expm1(math.log(0.05) / trials) if trials else 1.0
        return cls(method, high, 0.0, high, None, evaluations)

    @classmethod
    def all_failed(cls, method: str, trials: int, evaluations: int, undefined: float) -> "Estimate":
        """The Clopper-Pearson interval after `trials` unweighted trials all failed."""
        return cls(method, 1.0, 0.025 ** (1 / trials), 1.0, 0.0, evaluations, undefined)


class Sampler(ABC):
    """An estimator that grows by batches and keeps only sums."""

    # Evaluations that one sample takes.
    cost = 1

    def __init__(self, g: LimitState, rng: np.random.Generator) -> None:
        self.g = g
        self.rng = rng
        self.samples = 0
        self.failures = 0
        self.evaluations = 0
        self.history: list[Estimate] = []

    @abstractmethod
    def _draw(self, count: int) -> None:
        """Add `count` samples to the sums and to `failures`."""

    @abstractmethod
    def estimate(self) -> Estimate: ...

    def draw(self, count: int) -> None:
        while count > 0:
            batch = min(count, max(self.g.block // self.cost, 1))
            before = self.g.evaluations
            self._draw(batch)
            self.samples += batch
            self.evaluations += self.g.evaluations - before
            count -= batch
            if len(self.history) >= _HISTORY_ROWS:
                del self.history[1::2]
            self.history.append(self.estimate())

    def needed(self) -> float:
        """The samples in all that the target coefficient of variation should take."""
        cov = self.estimate().cov if self.samples else None
        if cov is None:
            return math.inf
        return self.samples * max(
            (cov / self.g.settings.cov) ** 2, FEWEST_FAILURES / max(self.failures, 1)
        )

    def run(self, at_least: float = 0, at_most: float = math.inf) -> Estimate:
        """Sample until the target is met or the evaluations run out, or to a fixed count."""
        fixed = self.g.settings.samples
        if fixed is not None:
            at_least = at_most = fixed
        first = int(np.clip(self.g.settings.max_evaluations // (200 * self.cost), 50, 1000))
        while (goal := min(max(self.needed(), at_least), at_most)) > self.samples:
            # At most doubling, because an early estimate of the goal is rough.
            count = min(1.02 * goal - self.samples + 1, max(self.samples, first))
            count = min(count, at_most - self.samples, self.g.remaining // self.cost)
            if count < 1:
                break
            self.draw(int(count))
        return self.estimate()


class WeightedMean:
    """The running mean of non-negative terms, scaled so that their squares cannot underflow."""

    def __init__(self) -> None:
        self._count = 0
        self._scale = self._sum = self._squares = self._undefined = 0.0

    def add(self, count: int, terms: Array, undefined: float) -> None:
        """Add `count` samples, of which those not in `terms` are 0."""
        self._count += count
        self._undefined += undefined
        largest = float(terms.max(initial=0.0))
        if largest > self._scale:
            self._squares *= (self._scale / largest) ** 2
            self._scale = largest
        if largest > 0:
            self._sum += float(terms.sum())
            self._squares += float(((terms / self._scale) ** 2).sum())

    def estimate(self, method: str, evaluations: int) -> Estimate | None:
        if self._sum == 0:
            return None
        count = self._count
        if self._sum == count and self._scale == 1:
            return Estimate.all_failed(method, count, evaluations, self._undefined / count)
        relative_variance = count * self._squares / (self._sum / self._scale) ** 2 - 1
        cov = math.sqrt(max(relative_variance, 0.0) / (count - 1)) if count > 1 else 1.0
        return Estimate.lognormal(
            method, self._sum / count, cov, evaluations, self._undefined / count
        )


def reliability_index(probability: float) -> float:
    return float(-special.ndtri(probability))


def normal_tail(beta: float) -> float:
    return float(special.ndtr(-beta))
