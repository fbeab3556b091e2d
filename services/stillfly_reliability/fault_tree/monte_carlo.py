"""Monte Carlo over the events' uncertain probabilities."""

import numpy as np

from stillfly.arrays import Array
from stillfly_reliability.fault_tree.probability.expressions import Scope
from stillfly_reliability.fault_tree.solver import Solver
from stillfly_reliability.fault_tree.spec.events import Exposure

CHUNK_VALUES = 2_000_000


def simulate(solver: Solver) -> tuple[Array, int]:
    """The top probability of each trial, and the trials in which a draw was clipped to 0 or 1."""
    study, design = solver.study, solver.design
    solver.check_work(solver.work(study.samples), "Monte Carlo", "lower samples")
    random = np.random.default_rng(study.seed)
    groups = {name: (design.groups[name].given, ("common_cause", name)) for name in solver.groups}
    parts = [(design.parts[name].given, design.parts[name].place) for name in solver.parts]
    width = max(1, CHUNK_VALUES // (len(solver.variables) + len(study.parameters) + 1))
    tops, clipped = [], 0
    for start in range(0, study.samples, width):
        count = min(width, study.samples - start)
        scope = Scope(study.parameters, design.exposure.scope.mission_time_h, random, count)
        exposure = Exposure(scope, design.exposure.linear, clipped=design.exposure.clipped)
        rows = [given.draw(exposure, place) for given, place in [*parts, *groups.values()]]
        draws = np.array(rows).reshape(len(rows), count)
        clipped += int(((draws < 0) | (draws > 1)).any(axis=0).sum())
        shares = {name: given.shares(scope, place) for name, (given, place) in groups.items()}
        tops.append(solver.probability(solver.spread(np.clip(draws, 0, 1), shares)))
    return np.concatenate(tops), clipped
