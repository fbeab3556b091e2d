"""Monte Carlo over the events' uncertain probabilities."""

from dataclasses import replace

import numpy as np

from stillfly.arrays import Array
from stillfly_reliability.fault_tree.probability.expressions import Scope
from stillfly_reliability.fault_tree.solver import Solver

CHUNK_VALUES = 2_000_000


def simulate(solver: Solver) -> tuple[Array, int]:
    """The top probability of each trial, and the trials in which a draw was clipped to 0 or 1."""
    study, design = solver.study, solver.design
    solver.check_work(solver.work(study.samples), "Monte Carlo", "lower samples")
    random = np.random.default_rng(study.seed)
    groups = {name: (design.groups[name].given, ("common_cause", name)) for name in solver.groups}
    parts = [(design.parts[name].given, design.parts[name].place) for name in solver.parts]
    # A group that shares out a rate draws the rate, which may pass 1.
    raw = {name: design.groups[name].law is not None for name in groups}
    most = np.where([False] * len(parts) + list(raw.values()), np.inf, 1.0)[:, None]
    width = max(1, CHUNK_VALUES // (len(solver.variables) + len(study.parameters) + 1))
    tops, clipped = [], 0
    for start in range(0, study.samples, width):
        count = min(width, study.samples - start)
        scope = Scope(study.parameters, design.exposure.scope.mission_time_h, random, count)
        exposure = replace(design.exposure, scope=scope, elements_made=0)
        rows = [given.draw(exposure, place) for given, place in parts]
        rows += [given.draw(exposure, at, raw=raw[name]) for name, (given, at) in groups.items()]
        draws = np.array(rows).reshape(len(rows), count)
        clipped += int(((draws < 0) | (draws > most)).any(axis=0).sum())
        shares = {name: given.shares(scope, place) for name, (given, place) in groups.items()}
        tops.append(solver.probability(solver.spread(np.clip(draws, 0, most), shares)))
    return np.concatenate(tops), clipped
