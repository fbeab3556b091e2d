"""Fronts by normal boundary intersection (Das and Dennis, 1998).

A subproblem finds the largest t for which F(x) <= Phi beta - t Phi 1. Where the normal meets the
front this has the answer of the usual equality; where it passes through a gap, it ends at the
gap's edge and not on a dominated point. t may be negative, so concave fronts are found too.
"""

import math
from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np

from stillfly.arrays import Array
from stillfly_optimizer.optimize.descent import descend
from stillfly_optimizer.optimize.problem import Design, Numbers
from stillfly_optimizer.optimize.search import Search, best_of


def weights(objectives: int, most: int) -> Array:
    """The finest even lattice of weights that sum to 1 and has no more than `most` points."""
    parts = 1
    while math.comb(parts + objectives, objectives - 1) <= most:
        parts += 1
    picks = combinations_with_replacement(range(objectives), parts)
    return np.array([np.bincount(pick, minlength=objectives) for pick in picks]) / parts


def nbi_front(search: Search) -> list[Design]:
    """The best design in each objective, and one for each weight between them."""
    problem = search.problem

    def costs(numbers: Numbers) -> Array:
        return np.array([cost(numbers) for cost in problem.costs])

    anchors = _anchors(search, costs)
    corners = problem.cost_table(anchors)
    ideal, span = corners.min(axis=0), np.ptp(corners, axis=0)
    if not all(anchor.feasible for anchor in anchors) or not span.any():
        return anchors
    span[span == 0] = 1.0
    payoff = ((corners - ideal) / span).T
    normal = np.maximum(payoff.sum(axis=1), 1e-6)

    def minus_t(values: Array, beta: Array) -> Array:
        """The least -t that each objective allows."""
        return np.asarray(((values - ideal) / span - payoff @ beta) / normal)

    def best_so_far(beta: Array) -> Design:
        feasible = [design for design in problem.designs if design.feasible]
        return feasible[np.argmin(minus_t(problem.cost_table(feasible), beta).max(axis=1))]

    def solve(beta: Array) -> None:
        if not search.climb(best_so_far(beta), lambda n: minus_t(costs(n), beta)).converged:
            search.doubts["The search for some points of the front did not settle."] = None

    between = [beta for beta in weights(len(anchors), problem.spec.points) if beta.max() < 1]
    with problem.stage("front", 0.8 if search.availability else 1.0):
        problem.side_by_side(solve, between)
    points = list(dict.fromkeys(map(best_so_far, between)))
    if search.availability:
        with problem.stage("second stage"):
            problem.side_by_side(lambda p: _press(search, p, lambda n: costs(n) / span), points)
    return anchors + points


def _anchors(search: Search, costs: Callable[[Numbers], Array]) -> list[Design]:
    """The best design in each objective, and among equals the best in the others together."""
    problem = search.problem
    named = list(zip(problem.costs, problem.spec.objectives, strict=True))
    with problem.stage("search", 0.35):
        search.explore(problem.costs, problem.spec.starts)
    with problem.stage("refine", 0.2):
        problem.side_by_side(lambda objective: search.refine(*objective), named)
    corners = [costs(best_of(problem.usable(), cost).numbers) for cost in problem.costs]
    span = np.where(np.ptp(corners, axis=0) > 0, np.ptp(corners, axis=0), 1.0)

    def total(design: Design, numbers: Numbers) -> float:
        return float(np.sum(costs(numbers) / span))

    with problem.stage("second stage", 0.2):
        problem.side_by_side(lambda cost: search.second_stage(cost, total, 2), problem.costs)
    return [search.preferred(cost, total) for cost in problem.costs]


def _press(search: Search, start: Design, scaled: Callable[[Numbers], Array]) -> None:
    """Improve what a step of availability left slack, and give up nothing in any objective."""
    view = search.holding(start)
    ceiling = scaled(view(start)[0])

    def measure(design: Design) -> tuple[Array, Array]:
        numbers, held = view(design)
        here = scaled(numbers)
        gained = ceiling - here
        gained[np.abs(gained) < 1e-13] = 0.0
        return np.array([here.sum()]), np.concatenate([search.problem.slack(numbers), held, gained])

    descend(search.problem, start, measure, iterations=30)
