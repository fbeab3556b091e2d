"""Sequential optimisation and reliability assessment (Du and Chen, 2004).

Each cycle optimises with every constraint held at fixed points of standard normal space, then
finds each constraint's worst point within its target beta at the new design. Du and Chen keep
only the latest point. Here all are kept: each is a necessary condition, so the cycles cannot
oscillate between two failure modes, and a cycle with no feasible design shows that there is none.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from stillfly.arrays import Array
from stillfly_reliability.limit_state.problem import LimitState
from stillfly_reliability.rbdo.inverse import WorstPoint, worst_points
from stillfly_reliability.rbdo.subproblem import Solution, minimise

# Takes designs, one a row, and each constraint's points of standard normal space (None for the
# means). Gives the cost and then each constraint's margins: a row a design, and a column a point.
Values = Callable[[Array, Sequence[Array | None]], list[Array]]


@dataclass(frozen=True)
class Constraint:
    """`at` gives the limit state of one design, which is a point of the unit cube."""

    beta: float
    dimension: int
    at: Callable[[Array], LimitState]


@dataclass(frozen=True)
class Cycle:
    """A design, and each constraint's worst point there; None for one with no random input."""

    solution: Solution
    worst: list[WorstPoint | None]


@dataclass(frozen=True)
class History:
    """The first cycle is the deterministic optimum, with every variable at its mean."""

    cycles: list[Cycle]
    converged: bool


class Sora:
    def __init__(
        self,
        evaluate: Values,
        constraints: Sequence[Constraint],
        dimension: int,
        starts: int,
        step: float,
        rng: np.random.Generator,
    ) -> None:
        self._evaluate = evaluate
        self._constraints = constraints
        self._starts = starts
        self._step = step
        self._rng = rng
        self._points: list[Array | None] = [None] * len(constraints)
        spread = qmc.LatinHypercube(dimension, rng=rng).random(max(starts**2, 2 * dimension + 4))
        self._candidates = np.vstack([np.full(dimension, 0.5), spread])
        self._offset, self._scales = 0.0, np.ones(1 + len(constraints))

    def run(self, max_cycles: int) -> History:
        self._find_scales()
        cycles: list[Cycle] = []
        while len(cycles) < max_cycles:
            solution = self._optimise([cycle.solution.x for cycle in cycles[-1:]])
            if not solution.feasible:
                return History([*cycles, Cycle(solution, [])], converged=False)
            assessed = [self._assess(j, solution.x) for j in range(len(self._constraints))]
            cycles.append(Cycle(solution, [worst for worst, _ in assessed]))
            # The means are no necessary condition, so the first design is never the last.
            if len(cycles) > 1 and all(met for _, met in assessed):
                return History(cycles, converged=True)
        return History(cycles, converged=False)

    def _values(self, designs: Array) -> Array:
        cost, *margins = self._evaluate(designs, self._points)
        columns = zip([cost - self._offset, *margins], self._scales, strict=True)
        return np.hstack([each / scale for each, scale in columns])

    def _find_scales(self) -> None:
        """How much each function varies over the designs, so that its unit does not matter."""
        rows = self._values(self._candidates)
        rows = rows[np.isfinite(rows).all(axis=1)]
        if len(rows):
            middle = np.median(rows, axis=0)
            for scale in (np.abs(middle), np.ptp(rows, axis=0), np.median(abs(rows - middle), 0)):
                self._scales = np.where(scale > 0, scale, self._scales)
            self._offset = float(middle[0])

    def _optimise(self, previous: list[Array]) -> Solution:
        rows = self._values(self._candidates)
        rows[~np.isfinite(rows).all(axis=1)] = np.append(np.inf, [-np.inf] * (rows.shape[1] - 1))
        order = np.lexsort((rows[:, 0], np.maximum(-rows[:, 1:].min(axis=1), 0)))
        fresh = max(self._starts // 3, 0 if previous else 1)
        # The best few of a sample tend to share a valley, so the later starts skip ahead.
        places = np.minimum(np.arange(fresh) ** 2 * 3, len(order) - 1)
        starts = np.vstack([*previous, *self._candidates[order[places]]])
        return minimise(self._values, starts, self._step / (10 if self._step > 1e-3 else 100))

    def _assess(self, index: int, design: Array) -> tuple[WorstPoint | None, bool]:
        """A constraint's worst point, and whether it is met. Violations join the next cycle."""
        constraint, known = self._constraints[index], self._points[index]
        if not constraint.dimension:
            return None, True
        if known is None:
            known = np.empty((0, constraint.dimension))
        found = worst_points(constraint.at(design), constraint.beta, self._rng, known[-3:])
        tolerance = self._step / 10
        violated = [point.u for point in found if point.value < -tolerance * point.slope]
        if violated or not len(known):
            self._points[index] = np.vstack([known, *(violated or [found[0].u])[::-1]])
        return found[0], not violated
