"""The least and greatest values of a measure over a box of rates.

A further failure can make a system better, so the extremes need not lie at all-low and all-high.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable

import numpy as np

from stillfly.arrays import Array
from stillfly_campaign.markov.components import two_level_probabilities
from stillfly_campaign.markov.system import System

MAX_SEARCHED_RATES = 12

_CELLS_AT_ONCE = 4_000_000
_GRID_POINTS = 750
# The points next to each end show whether the measure turns just inside it.
_LINE = np.array([0, 1e-3, *np.linspace(0, 1, 9)[1:-1], 1 - 1e-3, 1])
_NOISE = 1e-11


def corner_extremes(
    system: System, rewards: Array, lows: Array, highs: Array, times: Array
) -> tuple[Array, Array]:
    """Exact (cases, rewards) extremes, for independent components with two levels each.

    `rewards` is (rewards, states) in the order of the states' keys. Each case is a box of rates, a
    row of `lows` and `highs`, at one of `times`. An expected reward is linear in each component's
    probability of being failed, which is monotone in its rates, so the extremes lie at corners.
    One pass over the states gives all corners at once.
    """
    count = len(system.components)
    best, worst = (
        two_level_probabilities(
            system, np.where([e.repair for e in system.events], *ends), times[:, None]
        )
        for ends in ((highs, lows), (lows, highs))
    )
    varies = (best != worst).any(axis=(0, 2))
    fixed = ~varies & (best == best[:1]).all(axis=(0, 2))
    # Summing out first the components that are the same in every case shrinks the work.
    order = np.lexsort([varies, ~fixed])
    tensor = (
        rewards.reshape(-1, *[2] * count).transpose(0, *(order + 1)).reshape(1, len(rewards), -1)
    )
    for component in order[: fixed.sum()]:
        tensor = _sum_out(tensor, best[:1, None, component])
    least, greatest = np.empty((2, len(times), len(rewards)))
    step = max(_CELLS_AT_ONCE // tensor.size, 1)
    for first in range(0, len(times), step):
        cases, part = slice(first, first + step), tensor
        for component in order[fixed.sum() :]:
            ends = [best[cases, component], worst[cases, component]][: 1 + varies[component]]
            part = _sum_out(part, np.stack(ends, axis=1))
        corners = part.reshape(len(part), len(rewards), -1)
        least[cases], greatest[cases] = corners.min(axis=2), corners.max(axis=2)
    return least, greatest


def _sum_out(tensor: Array, probabilities: Array) -> Array:
    """Replace the leading component's two levels by its (cases, corners, 2) probabilities."""
    split = tensor.reshape(len(tensor), tensor.shape[1], 1, 2, -1)
    weights = probabilities[:, None, :, :, None]
    summed = weights[:, :, :, 0] * split[:, :, :, 0] + weights[:, :, :, 1] * split[:, :, :, 1]
    return summed.reshape(len(summed), -1, summed.shape[-1])


class BoxSearch:
    """Extremes of any smooth measures of the rates, which may lie inside the box.

    The box is covered by a grid that holds every corner. From its best point, whole lines along
    each axis are scanned, and a point that ends inside the box is polished by L-BFGS-B.
    """

    def __init__(self, measures: Callable[[Array], Array]) -> None:
        self._measures = measures
        self._known: dict[bytes, Array] = {}

    def at(self, rates: Array) -> Array:
        key = rates.tobytes()
        if key not in self._known:
            self._known[key] = self._measures(rates)
        return self._known[key]

    def extremes(
        self,
        low: Array,
        high: Array,
        least: list[int],
        greatest: list[int],
        points: int = _GRID_POINTS,
    ) -> tuple[Array, Array]:
        """The minimum of each measure in `least`, and the maximum of each in `greatest`."""
        box = _Box(self, low, high, points)
        return (
            np.array([box.minimum(measure, 1.0) for measure in least]),
            np.array([-box.minimum(measure, -1.0) for measure in greatest]),
        )

    def directions(self, low: Array, high: Array, measure: int) -> Array | None:
        """Whether a measure rises with each rate, if it is monotone all over the box's grid and
        along the edges that meet at its best and its worst corner."""
        box = _Box(self, low, high, _GRID_POINTS)
        values = box.values[:, measure].reshape([box.nodes] * len(box.axes))
        noise, rises = _NOISE * np.abs(values).max(), np.zeros(len(low))
        corners = box.grid[[values.argmin(), values.argmax()]]
        for place, axis in enumerate(box.axes):
            edges = [np.diff([box.at(u)[measure] for u in box.line(c, place)]) for c in corners]
            steps = np.concatenate([np.diff(values, axis=place).ravel(), *edges])
            if steps.min() < -noise and steps.max() > noise:
                return None
            rises[axis] = steps.max() > noise
        return rises


class _Box:
    """A box of rates as the unit cube, with each axis spaced by ratios."""

    def __init__(self, search: BoxSearch, low: Array, high: Array, points: int) -> None:
        self.search, self.low, self.high = search, low, high
        self.axes = np.flatnonzero(high > low)
        self.growth = np.log1p((high - low)[self.axes] / np.maximum(low, 1e-6 * high)[self.axes])
        self.nodes = next((n for n in (33, 17, 9, 5, 3) if n ** len(self.axes) <= points), 2)
        nodes = np.linspace(0, 1, self.nodes)
        self.grid = np.array(list(itertools.product(nodes, repeat=len(self.axes))))
        self.values = np.array([self.at(point) for point in self.grid])

    def at(self, point: Array) -> Array:
        rates = self.low.copy()
        share = np.expm1(self.growth * point) / np.expm1(self.growth)
        rates[self.axes] = self.low[self.axes] * (1 - share) + self.high[self.axes] * share
        return self.search.at(rates)

    def line(self, point: Array, place: int) -> Array:
        line = np.tile(point, (len(_LINE), 1))
        line[:, place] = _LINE
        return line

    def minimum(self, measure: int, sign: float) -> float:
        values = sign * self.values[:, measure]
        point, best = self.grid[values.argmin()], float(values.min())
        moved = True
        while moved:
            moved = False
            for place in range(len(self.axes)):
                for trial in self.line(point, place):
                    value = sign * float(self.at(trial)[measure])
                    if value < best - _NOISE * abs(best):
                        point, best, moved = trial, value, True
        spread = float(values.max()) - best
        if np.all((point == 0) | (point == 1)) or spread <= _NOISE * abs(best):
            return best
        from scipy.optimize import minimize

        polished = minimize(
            lambda u: (sign * self.at(u)[measure] - best) / spread,
            point,
            method="L-BFGS-B",
            bounds=[(0, 1)] * len(point),
            options={"eps": 1e-6, "ftol": 1e-13, "gtol": 1e-7},
        )
        gain = float(polished.fun) * spread
        return best + gain if math.isfinite(gain) and gain < 0 else best
