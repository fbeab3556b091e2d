"""Inverse reliability: the least value of a limit state within a distance beta of the origin."""

from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import ConvergenceError, RunError
from stillfly_reliability.limit_state.problem import LimitState, directions, spaced

_ITERATIONS = 200
# Steps down the gradient, in units of beta. The longest is the advanced mean value step, which
# is exact for a plane; the shorter ones keep it from oscillating on a curved surface.
_LADDER = np.array([1000, 3, 1, 0.3, 0.1, 0.03, 0.01, 0.002])


@dataclass(frozen=True)
class WorstPoint:
    u: Array
    value: float
    # The length of the gradient, which turns the value into a distance in standard deviations.
    slope: float


def worst_points(
    g: LimitState, beta: float, rng: np.random.Generator, known: Array
) -> list[WorstPoint]:
    """The local minima of `g` in the ball of radius `beta`, lowest first.

    The searches start from the origin, the `known` points and the lowest of many points on the
    sphere, and each step must lower `g`. The target is met if the lowest value is at least 0.
    """
    starts, n = g.settings.starts, g.dimension
    u = np.vstack([np.zeros(n), known])
    values = _finite(g, u)
    if starts > 1:
        sphere = beta * np.vstack([np.eye(n), -np.eye(n), directions(rng, starts**2, n)])
        on_sphere = _finite(g, sphere)
        lowest = np.argsort(on_sphere, kind="stable")[: starts - 1]
        u, values = np.vstack([u, sphere[lowest]]), np.append(values, on_sphere[lowest])

    slopes = np.zeros(len(u))
    live = np.arange(len(u))
    for _ in range(_ITERATIONS):
        gradients = np.nan_to_num(g.gradients(u[live]))
        slopes[live] = np.linalg.norm(gradients, axis=1)
        live, gradients = live[slopes[live] > 0], gradients[slopes[live] > 0]
        downhill = -gradients / slopes[live, None]
        trials = u[live, None] + beta * _LADDER[:, None] * downhill[:, None]
        trials *= beta / np.maximum(np.linalg.norm(trials, axis=2, keepdims=True), beta)
        tried = _finite(g, trials.reshape(-1, n)).reshape(len(live), len(_LADDER))
        rows, best = np.arange(len(live)), tried.argmin(axis=1)
        gain = values[live] - tried[rows, best]
        moved = gain > 0
        u[live[moved]] = trials[rows, best][moved]
        values[live[moved]] = tried[rows, best][moved]
        live = live[gain > slopes[live] * g.settings.step / 100]
        if not len(live) or not g.remaining:
            break
    if values.argmin() in live:
        raise ConvergenceError(
            f"the inverse reliability search did not converge in {g.evaluations:,} evaluations: "
            f"it stopped at {g.locate(u[values.argmin()])}"
        )
    order = np.argsort(values, kind="stable")
    minima = order[spaced(u[order], 0.3)]
    return [WorstPoint(u[i], float(values[i]), float(slopes[i])) for i in minima]


def _finite(g: LimitState, u: Array) -> Array:
    values = g.probe(u)
    if np.isinf(values).any():
        raise RunError(f"{g.likeliest_error()}, which is within the reliability target")
    return values
