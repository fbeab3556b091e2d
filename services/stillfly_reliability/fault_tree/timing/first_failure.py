"""The time to the top's first occurrence, from the Markov chain of a small tree.

With repair or negation the failure frequency counts later occurrences too, so it is only close to
the hazard of the first.
"""

from __future__ import annotations

import math

import numpy as np

from stillfly.arrays import Array
from stillfly.parts.ageing import EVEN_STEPS, HALVINGS
from stillfly_reliability.fault_tree.probability.laws import Failing
from stillfly_reliability.fault_tree.timing.courses import Courses

MAX_EVENTS = 12
MAX_WORKING_STATES = 400


def first_failure(courses: Courses, horizon: float) -> Array | None:
    """The cumulative hazard at `hazard_times(horizon)`, at the events' point values.

    None unless the tree is small, and all its events have constant rates.
    """
    rows, rates = [], []
    for row, (owner, factor, kept) in enumerate(courses.variables):
        quantity = courses.quantities[owner]
        law = quantity.laws[0]
        if not kept:
            continue
        if kept != 1 or len(quantity.laws) > 1 or not isinstance(law, Failing):
            return None
        if law.ages or law.failed_at_start:
            return None
        rows.append(row)
        rates.append((factor * quantity.values[quantity.points[0]], law.repair))
    if not 0 < len(rows) <= MAX_EVENTS:
        return None
    states = np.arange(2 ** len(rows))
    failed = np.zeros((len(courses.variables), len(states)))
    failed[rows] = (states >> np.arange(len(rows))[:, None]) & 1
    working = states[courses.solver.probability(failed) < 0.5]
    if not 0 < len(working) <= MAX_WORKING_STATES or working[0]:
        return None
    # The last state is the top, which absorbs.
    place = np.full(len(states), len(working))
    place[working] = np.arange(len(working))
    moves = np.zeros((len(working) + 1,) * 2)
    for bit, (failure, repair) in enumerate(rates):
        rate = np.where(working >> bit & 1, repair, failure)
        np.add.at(moves, (place[working], place[working ^ 1 << bit]), rate)
    matrix, found = _transitions(moves, horizon / EVEN_STEPS / 2**HALVINGS), []
    for _ in range(HALVINGS):
        found.append(matrix[0])
        matrix = _squared(matrix)
    found.append(matrix[0])
    for _ in range(EVEN_STEPS - 1):
        found.append(found[-1] @ matrix)
    top, rest = np.array(found)[:, -1], np.array(found)[:, :-1].sum(axis=1)
    with np.errstate(divide="ignore"):
        return np.where(top < 0.5, -np.log1p(-np.minimum(top, 0.5)), -np.log(rest))


def _transitions(moves: Array, time: float) -> Array:
    """The matrix exponential by sums of non-negative terms, which keep the smallest digits."""
    exits = moves.sum(axis=1)
    squarings = math.ceil(math.log2(max(16 * exits.max() * time, 1.0)))
    step = (moves + np.diag(exits.max() - exits)) * time / 2**squarings
    matrix = term = np.eye(len(moves))
    for order in range(1, MAX_EVENTS + 4):
        term = term @ step / order
        matrix = matrix + term
    matrix /= matrix.sum(axis=1, keepdims=True)
    for _ in range(squarings):
        matrix = _squared(matrix)
    return matrix


def _squared(matrix: Array) -> Array:
    matrix = matrix @ matrix
    return matrix / matrix.sum(axis=1, keepdims=True)
