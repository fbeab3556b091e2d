"""The first-order reliability method: the points of the failure surface nearest the origin."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from stillfly.arrays import Array
from stillfly.errors import ConvergenceError
from stillfly_reliability.limit_state.estimate import normal_tail
from stillfly_reliability.limit_state.problem import (
    FARTHEST,
    LimitState,
    directions,
    row_dot,
    spaced,
    squared_norm,
)

_ITERATIONS = 60
_HALVINGS = 10
_LONGEST_STEP = 6.0
# Design points closer together than this describe the same failure region.
_SAME_POINT = 0.3


@dataclass(frozen=True)
class DesignPoint:
    u: Array
    gradient: Array

    @property
    def alpha(self) -> Array:
        """The unit normal of the surface, pointing into failure."""
        return -self.gradient / np.linalg.norm(self.gradient)

    @cached_property
    def beta(self) -> float:
        """The reliability index, which is negative when the origin fails."""
        return float(self.alpha @ self.u)

    @property
    def probability(self) -> float:
        return normal_tail(self.beta)


@dataclass(frozen=True)
class Search:
    """Where the search from each start ended."""

    ends: Array
    values: Array
    gradients: Array
    converged: NDArray[np.bool_]

    def design_points(self) -> list[DesignPoint]:
        return [
            DesignPoint(self.ends[i], self.gradients[i]) for i in np.flatnonzero(self.converged)
        ]


def search(g: LimitState, starts: Array, allowance: float = np.inf) -> Search:
    """Minimise |u| on g(u) = 0 from all `starts` in step, so that evaluations come in batches.

    The first step is that of Hasofer, Lind, Rackwitz and Fiessler. Later steps add the curvature
    learnt by BFGS, and each must lower the merit function of Zhang and Der Kiureghian. A search
    has converged only if it is on the surface and its position is parallel to the gradient.
    """
    count, n = starts.shape
    stop = min(g.evaluations + allowance, g.settings.max_evaluations)
    u, values = starts.copy(), g.probe(starts)
    gradients = np.zeros((count, n))
    inverse_hessians = np.tile(np.eye(n), (count, 1, 1))
    moves, multipliers = np.zeros((count, n)), np.zeros(count)
    converged = np.zeros(count, dtype=bool)
    live = np.flatnonzero(np.isfinite(values))
    for _ in range(_ITERATIONS):
        if not len(live) or g.evaluations + 2 * n * len(live) > stop:
            break
        slopes = g.gradients(u[live])
        with np.errstate(over="ignore"):
            usable = (squared_norm(slopes) > 0) & np.isfinite(squared_norm(slopes))
        live, slopes = live[usable], slopes[usable]
        change = moves[live] + multipliers[live, None] * (slopes - gradients[live])
        inverse_hessians[live] = _bfgs(inverse_hessians[live], moves[live], change)
        gradients[live] = slopes
        converged[live] = _stationary(u[live], values[live], slopes, g.settings.step)
        live = live[~converged[live]]

        steps, multipliers[live] = _steps(
            u[live], values[live], gradients[live], inverse_hessians[live]
        )
        moves[live], values[live] = _backtrack(
            g, u[live], values[live], gradients[live], steps, multipliers[live]
        )
        u[live] += moves[live]
        live = live[(squared_norm(moves[live]) > 0) & (squared_norm(u[live]) < FARTHEST**2)]
    return Search(u, values, gradients, converged)


def _stationary(u: Array, values: Array, gradients: Array, step: float) -> NDArray[np.bool_]:
    # The tolerances follow the difference step, which the user sets above the model's noise.
    slope = np.linalg.norm(gradients, axis=1)
    normal = gradients / slope[:, None]
    aside = np.linalg.norm(u - row_dot(u, normal)[:, None] * normal, axis=1)
    return (np.abs(values) / slope < step / 20) & (aside < max(step, 1e-4))


def _steps(u: Array, values: Array, gradients: Array, inverse: Array) -> tuple[Array, Array]:
    along_u = np.einsum("kij,kj->ki", inverse, u)
    along_gradient = np.einsum("kij,kj->ki", inverse, gradients)
    multipliers = (values - row_dot(gradients, along_u)) / row_dot(gradients, along_gradient)
    steps = -along_u - multipliers[:, None] * along_gradient
    lengths = np.linalg.norm(steps, axis=1, keepdims=True)
    return steps * _LONGEST_STEP / np.maximum(lengths, _LONGEST_STEP), multipliers


def _backtrack(
    g: LimitState, u: Array, values: Array, gradients: Array, steps: Array, multipliers: Array
) -> tuple[Array, Array]:
    """Halve each step until it lowers the merit. One that never does becomes no move at all."""
    slope = np.linalg.norm(gradients, axis=1)
    penalty = 2 * np.maximum(np.abs(multipliers), np.linalg.norm(u, axis=1) / slope)
    merit = squared_norm(u) / 2 + penalty * np.abs(values)
    moves, values = np.zeros_like(u), values.copy()
    pending = np.flatnonzero(np.isfinite(steps).all(axis=1))
    for halving in range(_HALVINGS):
        if not len(pending) or len(pending) > g.remaining:
            break
        move = steps[pending] / 2**halving
        tried = g.probe(u[pending] + move)
        with np.errstate(over="ignore", invalid="ignore"):
            reached = squared_norm(u[pending] + move) / 2 + penalty[pending] * np.abs(tried)
        better = reached < merit[pending]
        moves[pending[better]], values[pending[better]] = move[better], tried[better]
        pending = pending[~better]
    return moves, values


def _bfgs(inverse: Array, move: Array, change: Array) -> Array:
    """Update each inverse Hessian; start afresh where the curvature is negative or a kink's."""
    curvature, length = row_dot(move, change), squared_norm(move)
    sound = (curvature > 0.02 * length) & (squared_norm(change) < 1e4 * length)
    move, change = move * sound[:, None], change * sound[:, None]
    rho = (1 / np.where(sound, curvature, 1.0))[:, None, None]
    pulled = np.einsum("kij,kj->ki", inverse, change)
    cross = move[:, :, None] * pulled[:, None, :]
    weight = rho + rho**2 * row_dot(change, pulled)[:, None, None]
    updated = inverse - rho * (cross + cross.transpose(0, 2, 1))
    updated += weight * move[:, :, None] * move[:, None, :]
    return np.where(sound[:, None, None], updated, np.eye(move.shape[1]))


def distinct(points: list[DesignPoint], origin_fails: bool) -> list[DesignPoint]:
    """The nearest point of each region, nearest first, less those on a region's far side."""
    facing = [p for p in points if abs(p.beta) < 1e-3 or (p.beta < 0) == origin_fails]
    facing.sort(key=lambda p: abs(p.beta))
    return [facing[place] for place in spaced(np.array([p.u for p in facing]), _SAME_POINT)]


def starting_points(rng: np.random.Generator, count: int, dimension: int) -> Array:
    """The origin, then pairs of opposite points at a distance where failures usually begin."""
    half = 3 * directions(rng, count // 2, dimension)
    pairs = np.stack([half, -half], axis=1).reshape(-1, dimension)
    return np.vstack([np.zeros(dimension), pairs])[:count]


def origin_fails(g: LimitState) -> bool:
    return bool(g.sample(np.zeros((1, g.dimension)))[0] < 0)


def find_design_points(g: LimitState, rng: np.random.Generator) -> list[DesignPoint]:
    """Every design point found, nearest first. Raises ConvergenceError if there is none."""
    failing = origin_fails(g)
    found = search(g, starting_points(rng, g.settings.starts, g.dimension))
    points = distinct(found.design_points(), failing)
    if not points:
        # The origin may be a stationary point, as it is for x1*x2.
        points = distinct(search(g, 2 * directions(rng, 4, g.dimension)).design_points(), failing)
    if not points:
        cause = "It may have a kink, a jump or noise (raise `step`) there, or never reach 0"
        if g.remaining < 8 * g.dimension:
            cause = f"It used up `max_evaluations` ({g.settings.max_evaluations:,})"
        elif g.errors:
            cause = f"On the way, {g.likeliest_error()}"
        raise ConvergenceError(
            f"the search for a design point did not converge: it stopped at "
            f"{g.locate(found.ends[0])}, where the limit state is {found.values[0]:.6g}. "
            f"{cause}. `method: auto` and `method: subset` need no design point"
        )
    return points
