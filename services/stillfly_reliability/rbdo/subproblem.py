"""The deterministic optimisation inside each cycle of SORA, on the unit cube."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from stillfly.arrays import Array

# Maps designs, one a row, to a row each: the objective, then margins that must be at least 0.
# All are of order 1. A design that cannot be evaluated gives values that are not finite.
Function = Callable[[Array], Array]

# Kept in hand on each margin, so that rounding cannot leave an active constraint violated.
_SPARE = 1e-7
_BAD = 1e3


@dataclass(frozen=True)
class Solution:
    x: Array
    objective: float
    violation: float
    converged: bool

    @property
    def feasible(self) -> bool:
        return self.violation <= 0


class _Cached:
    """Values and batched central differences, as SLSQP asks for them one part at a time."""

    def __init__(self, function: Function, step: float) -> None:
        self._function = function
        self._step = step
        self._values: dict[bytes, Array] = {}
        self._slopes: dict[bytes, Array] = {}

    def values(self, x: Array) -> Array:
        if (key := x.tobytes()) not in self._values:
            row = self._function(np.clip(x, 0, 1)[None, :])[0]
            if not np.isfinite(row).all():
                row = np.append(_BAD, np.full(len(row) - 1, -_BAD))
            self._values = {key: row}
        return self._values[key]

    def slopes(self, x: Array) -> Array:
        if (key := x.tobytes()) not in self._slopes:
            offsets = self._step * np.eye(len(x))
            points = np.clip(np.vstack([x + offsets, x - offsets]), 0, 1)
            rows = self._function(points)
            # A side that cannot be evaluated gives way to the centre.
            broken = ~np.isfinite(rows).all(axis=1)
            points[broken], rows[broken] = x, self.values(x)
            spans = np.diagonal(points[: len(x)] - points[len(x) :])
            rises = rows[: len(x)] - rows[len(x) :]
            self._slopes = {key: (rises / np.where(spans > 0, spans, 1.0)[:, None]).T.copy()}
        return self._slopes[key]


def minimise(function: Function, starts: Array, step: float) -> Solution:
    """The best local optimum from `starts`, or the least infeasible point if none is feasible."""
    cached = _Cached(function, step)
    found = [_descend(cached, start, step) for start in starts]
    if not any(each.feasible for each in found):
        closest = min(
            (_least_violation(cached, x) for x in (*starts, *(each.x for each in found))),
            key=lambda each: each.violation,
        )
        if not closest.feasible:
            return closest
        found = [closest, _descend(cached, closest.x, step)]
    feasible = [each for each in found if each.feasible]
    best = min(feasible, key=lambda each: each.objective)
    confirmed = any(e.converged and e.objective < best.objective + 10 * step for e in feasible)
    return Solution(best.x, best.objective, best.violation, confirmed)


def _descend(cached: _Cached, start: Array, step: float) -> Solution:
    """SLSQP, restarted until it stops gaining: at a kink its learnt curvature goes wrong."""
    best = _solution(cached, start)
    tolerance = max(step**2 / 10, 1e-11)
    spare = max(_SPARE, 10 * tolerance)
    for _ in range(4):
        result = _slsqp(
            lambda x: cached.values(x)[0],
            lambda x: cached.slopes(x)[0],
            lambda x: cached.values(x)[1:] - spare,
            lambda x: cached.slopes(x)[1:],
            best.x,
            [(0.0, 1.0)] * len(start),
            tolerance,
        )
        found = _solution(cached, result.x)
        if found.feasible and best.feasible and abs(best.objective - found.objective) < step:
            best = min(best, found, key=lambda each: each.objective)
            return Solution(best.x, best.objective, best.violation, converged=True)
        if _rank(found) >= _rank(best):
            break
        best = found
    return best


def _rank(solution: Solution) -> tuple[float, float]:
    return max(solution.violation, 0.0), solution.objective


def _least_violation(cached: _Cached, start: Array) -> Solution:
    """Minimise the largest violation, which is carried as one more variable."""
    n, first = len(start), _solution(cached, start)

    def slopes(y: Array) -> Array:
        margins = cached.slopes(y[:n])[1:]
        return np.column_stack([margins, np.ones(len(margins))])

    result = _slsqp(
        lambda y: y[n],
        lambda y: np.eye(n + 1)[n],
        lambda y: cached.values(y[:n])[1:] + y[n],
        slopes,
        np.append(start, first.violation),
        [*[(0.0, 1.0)] * n, (-0.01, None)],
        1e-10,
    )
    return min(first, _solution(cached, result.x[:n]), key=lambda each: each.violation)


def _solution(cached: _Cached, x: Array) -> Solution:
    x = np.clip(x, 0, 1)
    x = np.where(np.abs(x - x.round()) < 1e-10, x.round(), x)
    row = cached.values(x)
    return Solution(x, float(row[0]), float(-row[1:].min()), converged=False)


def _slsqp(
    objective: Callable[[Array], float],
    gradient: Callable[[Array], Array],
    margins: Callable[[Array], Array],
    jacobian: Callable[[Array], Array],
    start: Array,
    bounds: list[tuple[float, float | None]],
    tolerance: float,
) -> optimize.OptimizeResult:
    path = [start]

    def stop_when_still(x: Array) -> None:
        # At a kink SLSQP never meets its own test, and would spend its iterations in one place.
        path.append(x.copy())
        if len(path) > 3 and np.ptp(path[-4:], axis=0).max() < math.sqrt(tolerance) / 10:
            raise StopIteration

    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return optimize.minimize(
            objective,
            start,
            jac=gradient,
            method="SLSQP",
            bounds=bounds,
            callback=stop_when_still,
            constraints={"type": "ineq", "fun": margins, "jac": jacobian},
            options={"ftol": tolerance, "maxiter": 40 + 5 * len(start)},
        )
