"""Subset simulation (Au and Beck, 2001) by adaptive conditional sampling (Papaioannou, 2015).

Independent runs of a fixed size are averaged, so memory does not grow with the sample count.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stillfly.arrays import Array
from stillfly_reliability.limit_state.estimate import Estimate, Sampler
from stillfly_reliability.limit_state.problem import LimitState

_CHAIN = 10
_LEVELS = 30
# The most evaluations that `scatter` takes for each chain.
SCATTER_COST = 18 * _CHAIN


@dataclass(frozen=True)
class Run:
    """One run. If it reached no failure, its probability is 0."""

    probability: float
    variance: float
    undefined: float
    failure_points: Array


def simulate(g: LimitState, rng: np.random.Generator, size: int, allowance: float) -> Run:
    """Narrow `size` samples down to the failure region, about tenfold at each level."""
    stop = g.evaluations + min(allowance, g.remaining)
    chains = size // _CHAIN
    u = rng.standard_normal((chains * _CHAIN, g.dimension))
    values = g.sample(u)
    ancestors = np.arange(len(u))
    probability, scale = 1.0, 0.6
    for _ in range(_LEVELS):
        threshold = np.partition(values, chains)[chains]
        # Equal values, from a plateau or a chain that stood still, stay on one side together.
        if threshold == values.min():
            threshold = values[values > threshold].min(initial=np.inf)
        if (values < 0).sum() >= chains or np.isinf(threshold) or g.evaluations + len(u) > stop:
            break
        inside = np.flatnonzero(values < threshold)
        probability *= len(inside) / len(u)
        seeds = np.resize(rng.permutation(inside), chains)
        u, values, scale = _grow(g, rng, u[seeds], values[seeds], threshold, scale)
        ancestors = np.tile(ancestors[seeds], _CHAIN)
    return _summarise(u, values, ancestors, probability)


def scatter(g: LimitState, rng: np.random.Generator, failures: Array, chains: int) -> Array:
    """Failures that are less alike than a run's own, from longer chains within the region."""
    u, scale = failures[rng.integers(len(failures), size=chains)], 0.6
    values = g.probe(u)
    for _ in range(SCATTER_COST // (3 * _CHAIN)):
        u, values, scale = _grow(g, rng, u, values, 0.0, scale)
        u, values = u[-chains:], values[-chains:]
        # In a corner of many variables small steps crawl, and drawing a few afresh does not.
        for _ in range(2 * _CHAIN):
            chosen = rng.random(u.shape) < 2 / g.dimension
            proposal = np.where(chosen, rng.standard_normal(u.shape), u)
            tried = g.probe(proposal)
            u[tried < 0], values[tried < 0] = proposal[tried < 0], tried[tried < 0]
    return u


def _grow(
    g: LimitState, rng: np.random.Generator, u: Array, values: Array, threshold: float, scale: float
) -> tuple[Array, Array, float]:
    """A Markov chain from each seed that stays below `threshold`, tuned to accept 44 %."""
    # The floor frees a variable whose few seeds happen to be alike.
    spread = np.clip(u.std(axis=0), 0.05, 1.0)
    states, results = [u], [values]
    for step in range(1, _CHAIN):
        sigma = np.minimum(scale * spread, 1.0)
        proposal = np.sqrt(1 - sigma**2) * u + sigma * rng.standard_normal(u.shape)
        tried = g.probe(proposal)
        accepted = tried < threshold
        u, values = np.where(accepted[:, None], proposal, u), np.where(accepted, tried, values)
        states.append(u)
        results.append(values)
        scale = min(scale * math.exp(2 * (accepted.mean() - 0.44) / math.sqrt(step)), 20.0)
    return np.vstack(states), np.concatenate(results), scale


def _summarise(u: Array, values: Array, ancestors: NDArray[np.int_], level: float) -> Run:
    failed = values < 0
    probability = level * float(failed.mean())
    if not probability:
        return Run(0.0, 0.0, 0.0, u[failed])
    # Failures that descend from different first samples are nearly independent. Unlike Au and
    # Beck's formula, this counts the correlation between levels (Chan and Lai, 2013).
    families = np.bincount(ancestors[failed]) / failed.sum()
    relative_variance = max(float(families @ families) - 1 / len(u), 0.0)
    undefined = level * float(np.isinf(values).mean())
    return Run(probability, relative_variance * probability**2, undefined, u[failed])


class Subset(Sampler):
    """A sample is one whole run of `size` points a level."""

    def __init__(self, g: LimitState, rng: np.random.Generator, size: int) -> None:
        super().__init__(g, rng)
        self.size = self.cost = max(size // _CHAIN, 2) * _CHAIN
        self.allowance = math.inf
        self.failure_points = np.empty((0, g.dimension))
        self._sum = self._squares = self._variance = self._undefined = 0.0

    def _draw(self, count: int) -> None:
        for _ in range(count):
            before = self.g.evaluations
            run = simulate(self.g, self.rng, self.size, self.allowance)
            self.cost = max(self.cost, self.g.evaluations - before)
            self._sum += run.probability
            self._squares += run.probability**2
            self._variance += run.variance
            self._undefined += run.undefined
            self.failures += len(run.failure_points)
            self.failure_points = run.failure_points

    def estimate(self) -> Estimate:
        runs = self.samples
        if not self._sum:
            return Estimate.bound("subset", runs * self.size, self.evaluations)
        mean, undefined = self._sum / runs, self._undefined / runs
        if mean == 1:
            return Estimate.all_failed("subset", runs * self.size, self.evaluations, undefined)
        between = (self._squares - runs * mean**2) / (runs - 1) if runs > 2 else 0.0
        cov = math.sqrt(max(self._variance / runs, between) / runs) / mean
        return Estimate.lognormal("subset", mean, cov, self.evaluations, undefined)

    def run(self, at_least: float = 0, at_most: float = math.inf) -> Estimate:
        """Add runs until the target is met. If three reach no failure, more would not either."""
        # A run cut short would bias the mean, so one starts only with a level to spare.
        while not self.samples or (
            self.g.settings.samples is None
            and self.g.remaining >= self.cost + self.size
            and (self.samples < self.needed() if self.failures else self.samples < 3)
        ):
            self.draw(1)
        return self.estimate()


def level_size(g: LimitState) -> int:
    """Enough points a level for the target in a few runs, within the memory and the budget."""
    settings = g.settings
    wanted = min(10 / settings.cov**2, 2_000_000 / g.dimension, g.remaining / 10, 50_000)
    return settings.samples or int(max(wanted, min(500, g.remaining / 10)))
