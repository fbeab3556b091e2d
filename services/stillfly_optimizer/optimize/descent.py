"""One local search by SLSQP, with each gradient evaluated as one batch."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from stillfly.arrays import Array
from stillfly_optimizer.optimize.problem import Design, Problem

# What to search by: goals, of which the largest is to be made small, and slacks to keep above 0.
Measure = Callable[[Design], tuple[Array, Array]]

MOST_ITERATIONS = 100
# SLSQP's first step is the gradient itself, which is scaled to this length in the unit cube.
FIRST_STEP = 0.25
# What a failed design counts as, in those scaled units: enough to turn a line search back.
PENALTY = 10.0
# Its line search finding no descent is how SLSQP ends at the limit of a difference's accuracy.
SETTLED = (0, 8)
# The trials without a gain after which a search ends. SLSQP alone would go on for hundreds.
PATIENCE = 15
ROUGH_PATIENCE = 6
# What a missed constraint costs in that gain: well above a multiplier, which is about FIRST_STEP.
MISS_WEIGHT = 4.0


@dataclass(frozen=True)
class Descent:
    """Where a search ended. `flat` means that no goal had a slope where it began."""

    design: Design
    converged: bool
    flat: bool = False


def descend(
    problem: Problem,
    start: Design,
    measure: Measure,
    *,
    free: np.ndarray | None = None,
    iterations: int = MOST_ITERATIONS,
    rough: bool = False,
    size: float = 0.0,
) -> Descent:
    """Search from `start` along the `free` axes, by default all that are ranges.

    A `rough` search stops early, for a stage that only has to lead to the next. `size` is the
    least scale of the goal, for a start so near an optimum that its slope tells nothing.
    """
    axes = np.flatnonzero(problem.continuous if free is None else free)
    if start.failed or not np.isfinite(measure(start)[0]).all():
        return Descent(start, converged=False)
    if not axes.size:
        return Descent(start, converged=True)
    step = problem.spec.step
    tolerance = max(step**2, 1e-5 if rough else 1e-10)
    local = _LocalProblem(problem, start, measure, axes, size)
    # Several goals become constraints on one more variable, a ceiling, which is made small.
    ceilings = int(local.goals > 1)
    rows = slice(0 if ceilings else 1, None)
    sign = np.where(np.arange(len(local.scale)) < local.goals, -1.0, 1.0)
    lifts = np.repeat((sign < 0)[:, None], ceilings, axis=1).astype(float)
    # SLSQP may end as far as its tolerance outside a constraint, so it aims further inside.
    aim = np.where((sign > 0) & local.sloped, max(2 * tolerance, 1e-8), 0.0)
    n = axes.size

    progress = _Progress(start, tolerance, ROUGH_PATIENCE if rough else PATIENCE)

    def objective(x: Array) -> float:
        values = local.values(x[:n])
        missed = np.maximum(aim - values, 0)[local.goals :].max(initial=0.0)
        progress.note(local.design(x[:n]), values[: local.goals].max() + MISS_WEIGHT * missed)
        return float(x[n] if ceilings else values[0])

    def gradient(x: Array) -> Array:
        return np.eye(n + 1)[n] if ceilings else local.slopes(x[:n])[0].copy()

    constraints = {
        "type": "ineq",
        "fun": lambda x: (sign * local.values(x[:n]) + lifts @ x[n:] - aim)[rows],
        "jac": lambda x: np.hstack([sign[:, None] * local.slopes(x[:n]), lifts])[rows],
    }
    flat = not local.sloped[: local.goals].any()
    try:
        found = minimize(
            objective,
            np.append(start.point[axes], [0.0] * ceilings),
            jac=gradient,
            method="SLSQP",
            bounds=[(0.0, 1.0)] * n + [(None, None)] * ceilings,
            constraints=[constraints] if len(sign[rows]) else [],
            options={"ftol": tolerance, "maxiter": iterations},
        )
    except _StalledError:
        return Descent(progress.best, True, flat)
    return Descent(progress.best, found.status in SETTLED, flat)


class _StalledError(Exception):
    """Ends a search that has stopped gaining, as at a corner or in a model's noise."""


class _Progress:
    """The best design of a search, by a merit that weighs its goal against missed constraints."""

    def __init__(self, start: Design, tolerance: float, patience: int) -> None:
        self.best, self._merit = start, np.inf
        self._tolerance, self._patience, self._idle = tolerance, patience, 0

    def note(self, design: Design, merit: float) -> None:
        self._idle = 0 if merit < self._merit - self._tolerance else self._idle + 1
        if merit < self._merit and not design.failed:
            self.best, self._merit = design, merit
        if self._idle > self._patience:
            raise _StalledError


class _LocalProblem:
    """The goals and then the slacks as one vector, scaled by their slopes at the start."""

    def __init__(
        self, problem: Problem, start: Design, measure: Measure, axes: np.ndarray, size: float
    ) -> None:
        self._problem, self._start, self._measure, self._axes = problem, start, measure, axes
        self._measured: dict[Design, Array] = {}
        goals, slacks = measure(start)
        self.goals = len(goals)
        # A slack that is infinite at the start has no slope, and is judged at the end alone.
        self._kept = np.isfinite(np.concatenate([goals, slacks]))
        first = self._vector(start)
        self._offset = np.where(np.arange(len(first)) < self.goals, goals.max(), 0.0)
        self.scale = np.ones(len(first))
        steepness = np.linalg.norm(self.slopes(start.point[axes]), axis=1)
        self.sloped = steepness > 0
        self.scale = np.where(self.sloped, steepness, np.maximum(np.abs(first), 1e-12))
        scale = max(steepness[: self.goals].max() / FIRST_STEP, size)
        self.scale[: self.goals] = scale or np.abs(goals).max() or 1.0

    def design(self, x: Array) -> Design:
        return self._problem.evaluate([self._point(x)])[0]

    def values(self, x: Array) -> Array:
        scaled = (self._vector(self.design(x)) - self._offset) / self.scale
        bad = np.where(np.arange(len(scaled)) < self.goals, PENALTY, -PENALTY)
        return np.where(np.isfinite(scaled), scaled, bad)

    def slopes(self, x: Array) -> Array:
        """Forward differences, or backward ones at a bound or beside a design that fails."""
        step = self._problem.spec.step
        steps = np.where(x + step <= 1, step, -step)
        slopes = self._differences(x, np.arange(len(x)), steps)
        back = x - steps
        retry = np.flatnonzero(~np.isfinite(slopes).all(axis=0) & (back >= 0) & (back <= 1))
        if retry.size and not self.design(x).failed:
            slopes[:, retry] = self._differences(x, retry, -steps)
        return np.where(np.isfinite(slopes), slopes, 0.0) / self.scale[:, None]

    def _differences(self, x: Array, axes: np.ndarray, steps: Array) -> Array:
        moved = [self._point(x + np.eye(len(x))[axis] * steps[axis]) for axis in axes]
        here, *beside = map(self._vector, self._problem.evaluate([self._point(x), *moved]))
        with np.errstate(invalid="ignore"):
            changes = np.array(beside).T - here[:, None]
        # A change in the last digits is rounding, which would pass for a slope.
        changes[np.abs(changes) <= 1e-14 * np.abs(here[:, None])] = 0.0
        return changes / steps[axes]

    def _point(self, x: Array) -> Array:
        point = self._start.point.copy()
        point[self._axes] = x
        return point

    def _vector(self, design: Design) -> Array:
        if design.failed:
            return np.full(self._kept.sum(), np.nan)
        if design not in self._measured:
            self._measured[design] = np.concatenate(self._measure(design))[self._kept]
        return self._measured[design]
