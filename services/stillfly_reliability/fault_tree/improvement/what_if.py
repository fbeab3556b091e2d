"""The evidence on the top when one part at a time is changed.

The top is linear in a part's probability. So one pass through the diagram, which gives that line
for every part in every joint element, serves for all the changes.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from stillfly.arrays import Array
from stillfly.evidence.belief import FocalElements, joint_count, propagate, stream
from stillfly_reliability.fault_tree.bdd.logic import FALLS
from stillfly_reliability.fault_tree.solver import Solver

# Parts times joint elements in one pass; each takes 32 bytes.
MAX_LINES = 4_000_000

# Given other evidence on one part, the evidence on the top.
WhatIf = Callable[[FocalElements], FocalElements]


def what_ifs(solver: Solver, parts: Sequence[int], sample: bool) -> Iterator[WhatIf]:
    """A `WhatIf` for each of the parts. With `sample`, all share the draws of the other parts."""
    if len(solver.two_way(solver.bodies)):
        # The worst corner may then move with the change, so each change is propagated afresh.
        yield from (_afresh(solver, part, sample) for part in parts)
        return
    step = _parts_per_pass(solver.study.samples if sample else joint_count(solver.bodies))
    for start in range(0, len(parts), step):
        some = list(parts[start : start + step])
        lines, mass = _lines(solver, some, sample)
        for row, part in enumerate(some):
            yield _along(solver, part, lines[:, :, row], None if sample else mass)


def work(solver: Solver, parts: int, changes: int) -> float:
    """The node evaluations, or their equal in time, for so many changes to so many parts."""
    cases = solver.cases(solver.bodies)
    if len(solver.two_way(solver.bodies)):
        return 4 * changes * solver.work(cases)
    return 8 * math.ceil(parts / _parts_per_pass(cases)) * solver.work(cases) + 40 * changes * cases


def _parts_per_pass(cases: int) -> int:
    return max(1, MAX_LINES // cases)


def _afresh(solver: Solver, part: int, sample: bool) -> WhatIf:
    before, after = solver.bodies[:part], solver.bodies[part + 1 :]
    return lambda body: solver.propagate([*before, body, *after], sample)


def _lines(solver: Solver, parts: list[int], sample: bool) -> tuple[Array, Array]:
    """An array by (best or worst corner, intercept or slope, part, joint element), and masses."""
    study, done = solver.study, 0
    cases = study.samples if sample else joint_count(solver.bodies)
    lines = np.empty((2, 2, len(parts), cases))

    def record(lows: Array, highs: Array) -> tuple[Array, Array]:
        nonlocal done
        columns, tops = slice(done, done + lows.shape[1]), []
        for end, corner in enumerate(solver.best_and_worst(lows, highs)):
            variables = solver.spread(corner)
            tops.append(solver.diagram.probability(variables))
            slopes = solver.diagram.gradient(variables)[parts]
            lines[end, :, :, columns] = tops[end] - corner[parts] * slopes, slopes
        done = columns.stop
        return tops[0], tops[1]

    exact = 0 if sample else cases
    top = propagate(solver.bodies, record, max_exact=exact, samples=cases, seed=study.seed)
    return lines, top.mass


def _along(solver: Solver, part: int, lines: Array, mass: Array | None) -> WhatIf:
    """`mass` is that of each joint element, or None if they are a sample."""
    if mass is not None:
        # The lines do not depend on the part's own element, so each is kept once.
        shape = -1, len(solver.bodies[part]), joint_count(solver.bodies[:part])
        lines = lines.reshape(2, 2, *shape)[:, :, :, 0].reshape(2, 2, -1, 1)
        mass = mass.reshape(shape).sum(axis=1).reshape(-1, 1)

    def top(body: FocalElements) -> FocalElements:
        ends = np.array([body.low, body.high])[:: -1 if solver.directions[part] == FALLS else 1]
        if mass is None:
            count = solver.study.samples
            ends = ends[:, body.pick(stream(solver.study.seed, part).random(count))]
            masses = np.full(count, 1 / count)
        else:
            ends, masses = ends[:, None], (mass * body.mass).ravel()
        low, high = np.clip(lines[:, 0] + lines[:, 1] * ends, 0, 1).reshape(2, -1)
        return FocalElements(np.minimum(low, high), high, masses, sampled=mass is None)

    return top
