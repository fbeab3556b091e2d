"""Directional sampling: the exact probability of failure along each of many random rays."""

import math

import numpy as np
from scipy import special

from stillfly.arrays import Array
from stillfly_reliability.limit_state.estimate import Estimate, Sampler, WeightedMean
from stillfly_reliability.limit_state.problem import FARTHEST, LimitState, directions

_SPACING = 0.25
_BISECTIONS = 12


class Directional(Sampler):
    """Scans each ray for every entry to failure and every exit, then bisects for each."""

    def __init__(self, g: LimitState, rng: np.random.Generator) -> None:
        super().__init__(g, rng)
        near = np.arange(_SPACING, math.sqrt(g.dimension) + 6, _SPACING)
        far = np.geomspace(near[-1], FARTHEST + math.sqrt(g.dimension), 9)[1:]
        self._radii = np.concatenate([[0.0], near, far])
        self._at_origin = g.sample(np.zeros((1, g.dimension)))[0]
        self._mean = WeightedMean()
        self.cost = len(self._radii) + _BISECTIONS

    def _draw(self, count: int) -> None:
        g, radii = self.g, self._radii
        rays = directions(self.rng, count, g.dimension)
        points = (rays[:, None, :] * radii[1:, None]).reshape(-1, g.dimension)
        values = np.column_stack(
            [np.full(count, self._at_origin), g.probe(points).reshape(count, -1)]
        )
        failed = values < 0
        ray, cell = np.nonzero(failed[:, 1:] != failed[:, :-1])
        entering = failed[ray, cell + 1]
        inner, outer = radii[cell], radii[cell + 1]
        for _ in range(_BISECTIONS):
            middle = (inner + outer) / 2
            crossed = (g.probe(rays[ray] * middle[:, None]) < 0) == entering
            inner, outer = np.where(crossed, inner, middle), np.where(crossed, middle, outer)
        tails = self._tail((inner + outer) / 2) * np.where(entering, 1, -1)
        terms: Array = failed[:, 0].astype(float) + np.bincount(ray, tails, minlength=count)

        shells = -np.diff(self._tail(radii))
        undefined = np.minimum(np.isinf(values[:, 1:]) @ shells, terms).sum()
        self.failures += int(failed.any(axis=1).sum())
        self._mean.add(count, terms, float(undefined))
        if self.failures >= 20 and (estimate := self._mean.estimate("directional", 0)):
            # Radii that cannot change the sixth digit need not be scanned again.
            useful = int((self._tail(radii) > 1e-6 * estimate.probability).sum())
            self._radii = radii[: useful + 1]

    def _tail(self, radius: Array) -> Array:
        return special.chdtrc(self.g.dimension, radius**2)

    def estimate(self) -> Estimate:
        # A ray contributes at most 1, so the bound on the share of failing rays bounds the answer.
        bound = Estimate.bound("directional", self.samples, self.evaluations)
        estimate = self._mean.estimate("directional", self.evaluations)
        if estimate is None or estimate.cov is None:
            return bound
        if estimate.probability == 1 and not estimate.cov:
            return estimate
        # Where all rays agree, as round a sphere, what is left is the error of the bisection.
        cov = max(estimate.cov, 1e-4)
        return Estimate.lognormal(
            "directional", estimate.probability, cov, self.evaluations, estimate.undefined
        )
