"""The failure modes of a series system, each searched alone.

In `min(a, b)` a steep mode shows only where it has all but failed, so every search that follows
the limit state's value is led to the gentle one. The formula itself says where else to look.
"""

from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array
from stillfly_reliability.limit_state.problem import LimitState, Margin
from stillfly_reliability.limit_state.subset import SCATTER_COST, Subset, scatter, simulate

_MOST_MODES = 200
_TEST_POINTS = 12
_KNOWN_POINTS = 200
_MOST_SCATTERED = 8
_CHAINS = 300
_LEVEL_SIZES = 100, 500
# About how many levels a subset run takes to reach the rarest failures of interest.
_LEVELS = 10


@dataclass(frozen=True)
class Witness:
    """Failures that are typical of one region, and a rough probability of that region."""

    probability: float
    points: Array


def hidden_modes(
    g: LimitState, rng: np.random.Generator, subset: Subset, allowance: float
) -> list[Witness]:
    """A subset run on each mode that governs at none of the failures that `subset` found."""
    if next(g.margin.splits(), None) is None:
        return []
    stop = g.evaluations + allowance
    modes = _series_modes(g, rng, stop)
    if len(modes) == 1:
        return []
    count = int(min(allowance / (10 * len(modes)), _KNOWN_POINTS))
    known = rng.permutation(subset.failure_points)[:count]
    values = g.probe(known)
    modes = [mode for mode in modes if not (g.probe(known, mode) == values).any()]
    runs = []
    for place, mode in enumerate(modes):
        share = (stop - g.evaluations) / (len(modes) - place)
        size = int(np.clip(share / (2 * _LEVELS), *_LEVEL_SIZES))
        if stop - g.evaluations < 2 * size:
            break
        with g.alone(mode) as alone:
            run = simulate(alone, rng, size, min(1.5 * _LEVELS * size, stop - g.evaluations))
        if run.probability:
            runs.append((mode, run))
    runs.sort(key=lambda each: -each[1].probability)
    rough = subset.estimate().probability if subset.failures else 0.0
    likeliest = max([rough, *(run.probability for _, run in runs)])
    found: list[Witness] = []
    for mode, run in runs:
        if run.probability < 1e-3 * likeliest:
            break
        points = run.failure_points
        affordable = (stop - g.evaluations) / (2 * SCATTER_COST)
        if len(found) < _MOST_SCATTERED and (chains := int(min(affordable, _CHAINS))) >= 50:
            with g.alone(mode) as alone:
                points = scatter(alone, rng, points, chains)
        # The split was judged on a few points, so the limit state itself has the last word.
        if (failed := g.probe(points) < 0).any():
            found.append(Witness(run.probability * float(failed.mean()), points[failed]))
    return found


def _series_modes(g: LimitState, rng: np.random.Generator, stop: float) -> list[Margin]:
    """Split the margin wherever it is the least of its branches, and split those in turn."""
    u = 1.5 * rng.standard_normal((_TEST_POINTS, g.dimension))
    modes: list[Margin] = []
    pending = [(g.margin, g.probe(u))]
    while pending:
        margin, values = pending.pop()
        for branches in margin.splits():
            room = min(_MOST_MODES - len(modes) - len(pending), (stop - g.evaluations) / len(u))
            parts = []
            for branch in branches if len(branches) <= room else ():
                if ((own := g.probe(u, branch)) < values).any():
                    break
                parts.append((branch, own))
            if len(parts) == len(branches):
                pending += parts
                break
        else:
            modes.append(margin)
    return modes
