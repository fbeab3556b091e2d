"""From uncertain rates to bounds on each condition, and to belief that the objectives are met."""

from __future__ import annotations

import itertools

import numpy as np

from stillfly.arrays import Array
from stillfly.evidence.belief import FocalElements, propagate
from stillfly_campaign.kinds.safety.assessment import Assessment
from stillfly_campaign.markov.system import Flags
from stillfly_campaign.system.rates import Rates

_CORNER_RATES = 6
_LINE = (0.0, 0.03, 0.1, 0.25, 0.5, 0.75, 1.0)
_BOXES = 40, 500
_MOVES_IN_ALL_BOXES = 5_000_000


def mean_box(rates: Rates) -> tuple[Array, Array]:
    """Each rate at the mean of its evidence's lower ends, and of its upper ends."""
    low, high = rates.values.copy(), rates.values.copy()
    for index, body in rates.evidence.items():
        low[index], high[index] = body.lower_mean, body.upper_mean
    return low, high


class Bounds:
    """The least and greatest figures in a box of rates. The least leaves out what is not known.

    A figure rises with each rate, unless that failure can undo the condition or change another's
    course. Those rates, `searched`, are tried at their corners and then along each axis.
    """

    def __init__(self, assessment: Assessment) -> None:
        self._risk, self._rates, self._judgement = (
            assessment.risk,
            assessment.rates,
            assessment.judgement,
        )
        self._allowed = np.array(assessment.study.allowed)
        self.searched = [self._may_help(index) for index in range(len(self._allowed))]

    def over(self, low: Array, high: Array) -> tuple[Array, Array]:
        least, greatest = (
            self._at(self._places(low, high, top), low, high, top) for top in (False, True)
        )
        return least, greatest

    def ratios(self, seed: int) -> FocalElements:
        """The evidence on the greatest ratio of a figure to its objective."""
        rates, uncertain = self._rates, list(self._rates.evidence)
        places = [self._places(*rates.hull(), top) for top in (False, True)]

        def on_boxes(lows: Array, highs: Array) -> tuple[Array, Array]:
            ends = np.tile(rates.values, (lows.shape[1], 2, 1))
            ends[:, 0, uncertain], ends[:, 1, uncertain] = lows.T, highs.T
            figures = [
                [self._at(places[top], box[0], box[1], bool(top)) for box in ends] for top in (0, 1)
            ]
            least, greatest = (np.array(figures) / self._allowed).max(axis=2)
            return least, np.maximum(least, greatest)

        work = self._risk.size * len(self._risk.cycle.exposures) + len(self._risk.cycle.weights)
        most = int(np.clip(_MOVES_IN_ALL_BOXES // work, *_BOXES))
        return propagate(
            list(rates.evidence.values()), on_boxes, max_exact=most, samples=most, seed=seed
        )

    def _may_help(self, condition: int) -> list[int]:
        schedule, moves = self._risk.schedule, self._risk.space.moves
        system, met, counted = (
            schedule.system,
            self._judgement.met[condition],
            self._judgement.counted[condition],
        )
        undoing = set(
            moves.event[(met[:, moves.source] & ~counted[:, moves.target]).any(axis=0)].tolist()
        )
        steering = {each for needed in schedule.needs.values() for each in needed}
        steering |= {index for index, radix in enumerate(system.radices) if radix > 2}
        return [
            index
            for index in self._rates.evidence
            if index in undoing or steering & {m.component for m in system.events[index].moves}
        ]

    def _flags(self, top: bool) -> Flags:
        return self._judgement.counted if top else self._judgement.met

    def _at(self, places: Array, low: Array, high: Array, top: bool) -> Array:
        """Each condition's figure at its own place in the box."""
        figures = np.empty(len(places))
        for place in np.unique(places, axis=0):
            own = (places == place).all(axis=1)
            rates = low * (1 - place) + high * place
            figures[own] = self._risk.per_hour(rates, self._flags(top)[own]).mean
        return figures

    def _places(self, low: Array, high: Array, top: bool) -> Array:
        """(conditions, events): how far from low to high each figure is greatest, or else least."""
        places = np.full((len(self._allowed), len(low)), float(top))
        for condition, axes in enumerate(self.searched):
            if axes:
                places[condition] = self._search(condition, places[condition], low, high, top)
        return places

    def _search(self, condition: int, place: Array, low: Array, high: Array, top: bool) -> Array:
        axes, flags = self.searched[condition], self._flags(top)[[condition]]
        known: dict[bytes, float] = {}

        def merit(at: Array) -> float:
            if at.tobytes() not in known:
                figure = self._risk.per_hour(low * (1 - at) + high * at, flags).mean[0]
                known[at.tobytes()] = figure if top else -figure
            return known[at.tobytes()]

        def moved(which: list[int], shares: tuple[float, ...]) -> Array:
            at = place.copy()
            at[which] = shares
            return at

        if len(axes) <= _CORNER_RATES:
            corners = itertools.product((0.0, 1.0), repeat=len(axes))
            place = max((moved(axes, corner) for corner in corners), key=merit)
        line = _LINE if len(axes) <= _CORNER_RATES else (0.0, 1.0)
        before = -np.inf
        while merit(place) > before:
            before = merit(place)
            for axis in axes:
                place = max([place, *(moved([axis], (share,)) for share in line)], key=merit)
        return place
