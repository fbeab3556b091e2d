"""Interpolating Kriging with a constant mean and a Matern 5/2 correlation.

The usual Gaussian correlation is so badly conditioned on a dense sample that it smooths over
narrow features instead of passing through the points.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from stillfly.arrays import Array

# Keeps the correlation matrix positive definite in floating point.
NUGGET = 1e-12


class Kriging:
    """A surface through `values` (points by channels) at `points` of the unit cube.

    The channels share one correlation length for each axis, chosen by maximum likelihood.
    """

    def __init__(self, points: Array, values: Array) -> None:
        self._points = points
        self._mean = values.mean(axis=0)
        centred = values - self._mean
        self._lengths = _likeliest_lengths(points, centred)
        self._weights = cho_solve(_factor(points, self._lengths), centred)

    def __call__(self, points: Array) -> Array:
        return self._mean + _correlation(points, self._points, self._lengths) @ self._weights

    def with_gradient(self, points: Array) -> tuple[Array, Array]:
        """The values (points by channels) and their gradients (points by channels by axes)."""
        r = _distance(points, self._points, self._lengths)
        decay = np.exp(-r)
        slope = (5 / 3) * (1 + r) * decay
        towards = self._points[None, :, :] - points[:, None, :]
        gradient = self._weights.T @ (slope[:, :, None] * towards) / self._lengths**2
        return self._mean + ((1 + r + r * r / 3) * decay) @ self._weights, gradient


def _distance(a: Array, b: Array, lengths: Array) -> Array:
    return np.asarray(np.sqrt(5) * cdist(a / lengths, b / lengths))


def _correlation(a: Array, b: Array, lengths: Array) -> Array:
    r = _distance(a, b, lengths)
    return (1 + r + r * r / 3) * np.exp(-r)


def _factor(points: Array, lengths: Array) -> tuple[Array, bool]:
    matrix = _correlation(points, points, lengths) + NUGGET * len(points) * np.eye(len(points))
    return cho_factor(matrix, lower=True, check_finite=False)


def _likeliest_lengths(points: Array, centred: Array) -> Array:
    count, axes = points.shape
    varying = centred[:, np.ptp(centred, axis=0) > 0]
    if not varying.size:
        return np.ones(axes)

    def deviance(log_lengths: Array) -> float:
        factor = _factor(points, np.exp(log_lengths))
        variance = np.sum(varying * cho_solve(factor, varying, check_finite=False), axis=0)
        return float(np.mean(np.log(variance)) + 2 * np.sum(np.log(np.diag(factor[0]))) / count)

    bounds = (np.log(0.2 * count ** (-1 / axes)), np.log(3.0))
    start = min((np.full(axes, guess) for guess in np.linspace(*bounds, 7)[1:-1]), key=deviance)
    found = minimize(
        deviance,
        start,
        method="COBYQA",
        bounds=[bounds] * axes,
        options={"initial_tr_radius": 0.5, "final_tr_radius": 0.05, "maxfev": 15 * axes},
    )
    return np.asarray(np.exp(found.x))
