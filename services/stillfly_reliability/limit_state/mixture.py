"""A mixture of normal densities to draw importance samples from."""

from dataclasses import dataclass, replace

import numpy as np

from stillfly.arrays import Array
from stillfly_reliability.limit_state.problem import squared_norm

# Below a variance of 1/2 the weights of an unbounded region have infinite variance.
_LEAST_VARIANCE = 0.6
# The share of samples spread evenly over all components, whatever their fitted worth.
_DEFENSIVE_SHARE = 0.15


@dataclass(frozen=True)
class Ellipsoid:
    """A normal density with a full covariance."""

    mean: Array
    axes: Array
    scales: Array

    @classmethod
    def fit(cls, points: Array, weights: Array, effective: float) -> "Ellipsoid":
        """Match the moments of weighted points that are worth `effective` independent ones.

        In many dimensions the noise of a full covariance would ruin the weights, so variances
        inside the Marchenko-Pastur band of pure noise are pooled.
        """
        n = points.shape[1]
        mean = weights @ points / weights.sum()
        centred = points - mean
        variances, axes = np.linalg.eigh((centred.T * weights) @ centred / weights.sum())
        band = 1.1 * np.sqrt(n / effective)
        typical = np.median(variances)
        noise = (variances < typical * (1 + band) ** 2) & (
            (variances > typical * (1 - band) ** 2) | (band >= 1)
        )
        if noise.any():
            variances[noise] = variances[noise].mean()
        return cls(mean, axes, np.sqrt(np.maximum(variances, _LEAST_VARIANCE)))


@dataclass(frozen=True)
class Mixture:
    """A component for each row of `centres` and `scales`, then perhaps one ellipsoid."""

    centres: Array
    scales: Array
    shares: Array
    ellipsoid: Ellipsoid | None = None

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        counts = rng.multinomial(count, self.shares)[: len(self.centres)]
        u = rng.standard_normal((count, self.centres.shape[1]))
        aligned = counts.sum()
        u[:aligned] *= np.repeat(self.scales, counts, axis=0)
        u[:aligned] += np.repeat(self.centres, counts, axis=0)
        if (shape := self.ellipsoid) is not None:
            u[aligned:] = shape.mean + (u[aligned:] * shape.scales) @ shape.axes.T
        return u

    def weigh(self, u: Array) -> tuple[Array, Array]:
        """The log of each point's weight, and how much of its density each component gives."""
        precision = 1 / self.scales**2
        terms = np.empty((len(self.shares), len(u)))
        aligned = terms[: len(self.centres)]
        np.matmul(self.centres * precision, u.T, out=aligned)
        aligned -= (self.centres**2 * precision / 2 + np.log(self.scales)).sum(axis=1)[:, None]
        if len(scaled := np.flatnonzero((precision != 1).any(axis=1))):
            aligned[scaled] += (1 - precision[scaled]) / 2 @ (u**2).T
        if (shape := self.ellipsoid) is not None:
            white = (u - shape.mean) @ (shape.axes / shape.scales)
            terms[-1] = (squared_norm(u) - squared_norm(white)) / 2 - np.log(shape.scales).sum()
        terms += np.log(self.shares)[:, None]
        top = terms.max(axis=0)
        terms -= top
        # The floor keeps exp away from subnormal numbers, which are slow.
        np.exp(np.maximum(terms, -200, out=terms), out=terms)
        total = terms.sum(axis=0)
        terms /= total
        return -top - np.log(total), terms

    def refit(self, failures: Array) -> "Mixture":
        """One step of weighted expectation-maximisation on failures drawn from this mixture."""
        log_weights, parts = self.weigh(failures)
        weights = np.exp(log_weights - log_weights.max())
        parts *= weights
        worth = parts.sum(axis=1)
        effective = worth**2 / np.maximum(squared_norm(parts), 1e-300)
        enough = 5 * failures.shape[1] + 30

        # A mean from few points is mostly noise, which costs more than the move gains.
        narrow = (self.scales <= 1).all(axis=1)
        moved = np.flatnonzero((effective[: len(self.centres)] > enough) & narrow)
        centres = self.centres.copy()
        centres[moved] = parts[moved] @ failures / worth[moved, None]
        ellipsoid = self.ellipsoid
        if ellipsoid is not None and effective[-1] > enough:
            ellipsoid = Ellipsoid.fit(failures, parts[-1], effective[-1])
        shares = (1 - _DEFENSIVE_SHARE) * worth / worth.sum() + _DEFENSIVE_SHARE / len(worth)
        return replace(self, centres=centres, shares=shares / shares.sum(), ellipsoid=ellipsoid)
