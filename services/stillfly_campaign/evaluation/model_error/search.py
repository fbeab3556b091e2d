"""The verdicts of many copies in one state, from the full evaluation of a few.

The responses only put the copies in order, from worst to best. Evaluations find where in that order
the verdict changes, and each other copy takes the verdict of the nearest one that was evaluated.
Where the order proves poor, this becomes a systematic sample of it.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from stillfly.arrays import Array
from stillfly.studies.states import Evaluation, Rows
from stillfly_campaign.evaluation.model_error.responses import (
    Quantity,
    Responses,
    margins_of,
    quantities,
)
from stillfly_campaign.evaluation.model_error.trials import Trials
from stillfly_campaign.markov.states import StateSet
from stillfly_campaign.markov.system import Flags, Indices

# These are shares of the copies: the tail that is probed, the gap left at a clean change of
# verdict, how far on each side of that the order is checked, and the gaps where verdicts mix.
_TAIL = 0.02
_CLEAN_GAP = 0.04
_CHECKED_AT = 0.1
_MIXED_GAP = 0.025
_LEAST_PROBES = 3
# How many copies are evaluated where they have no order: at first, and if those differ.
_UNRANKED = 25, 100
# A margin within so many of its standard deviations of zero gets a probe of its own.
_WITHIN_REACH = 3.5
# The responses fail a margin if they miss more than this share of how it moves.
_MISSED_SHARE = 0.6


class Search:
    """The first of the `copies` has no error. It is the state at `row` of `evaluation`."""

    def __init__(
        self,
        trials: Trials,
        state: StateSet,
        copies: Array,
        evaluation: Evaluation,
        row: int,
        passed: Flags,
        screen: Rows,
    ) -> None:
        self._trials, self._state, self._copies, self._known = trials, state, copies, evaluation
        self._passed: dict[int, Flags] = {0: passed}
        self._found = {0: quantities(evaluation, row)}
        names = [each.name for each in trials.inputs]
        self._responses = Responses.screened(self._found[0], screen, names)
        self._measured = False
        self.evaluations = 0

    def verdicts(self) -> Flags:
        """(copies, criteria)."""
        return np.array([self._verdicts(index) for index in range(len(self._passed[0]))]).T

    def _verdicts(self, criterion: int) -> Flags:
        if not (self._responses.slopes or self._measured) and self._predicted(criterion):
            self._measure_slopes()
        found = self._settle(criterion)
        if not self._measured and self._misled(criterion):
            self._measure_slopes()
            found = self._settle(criterion)
        return found

    def _settle(self, criterion: int) -> Flags:
        self._probe(criterion)
        if not self._scaled(criterion):
            return self._unranked(criterion)
        while True:
            # Each copy that passes may show a margin to be too strict, and so change the order.
            score = self._score(criterion)
            order = np.argsort(score, kind="stable")
            ranks, foretold = np.argsort(order), int((score < 0).sum())
            tried = sorted((int(ranks[i]), bool(p[criterion])) for i, p in self._passed.items())
            if not (wanted := _next_ranks(tried, foretold, len(order))):
                break
            self._try(order[wanted].tolist())
        places, passed = (np.array(column) for column in zip(*tried, strict=True))
        nearest: Flags = passed[np.abs(ranks[:, None] - places).argmin(axis=1)]
        return nearest

    def _unranked(self, criterion: int) -> Flags:
        """With nothing to order the copies by, the first stand for them all."""
        count = len(self._copies)
        for size in (min(each, count - 1) for each in _UNRANKED):
            self._try(range(1, size + 1))
            passed = np.array([self._passed[index][criterion] for index in range(1, size + 1)])
            if (passed == self._passed[0][criterion]).all():
                break
        return np.append(self._passed[0][criterion], np.resize(passed, count - 1))

    def _evaluate(self, copies: Iterable[Array]) -> list[Evaluation]:
        trials = self._trials
        found = trials.context.map(lambda copy: trials.evaluate(self._state, copy), copies)
        self.evaluations += len(found)
        return found

    def _try(self, indices: Iterable[int]) -> None:
        new = [index for index in dict.fromkeys(indices) if index not in self._passed]
        for index, evaluation in zip(new, self._evaluate(self._copies[new]), strict=True):
            self._passed[index] = self._trials.judge(self._state, evaluation).passed[:, 0]
            self._found[index] = quantities(evaluation)

    def _margins(self, found: dict[Quantity, Array], count: int) -> list[dict[str, Array]]:
        return margins_of(found, count, self._state, self._known, self._trials.judge)

    def _predicted(self, criterion: int) -> dict[str, Array]:
        margins = self._margins(self._responses.at(self._copies), len(self._copies))[criterion]
        return {name: each for name, each in margins.items() if np.isfinite(each).all()}

    def _scaled(self, criterion: int) -> list[Array]:
        """The margins that move, in standard deviations. None is negative in a copy that passed."""
        passed = [index for index, each in self._passed.items() if each[criterion]]
        return [
            (margin - margin[passed].min(initial=0.0)) / spread
            for margin in self._predicted(criterion).values()
            if (spread := margin.std()) > 1e-9 * np.abs(margin).max()
        ]

    def _score(self, criterion: int) -> Array:
        score: Array = np.min(self._scaled(criterion) or [np.zeros(len(self._copies))], axis=0)
        return score

    def _probe(self, criterion: int) -> None:
        """Try the copies that are likeliest to differ from the one with no error."""
        tail = int(_TAIL * len(self._copies))
        if self._passed[0][criterion]:
            margins = sorted(self._scaled(criterion), key=lambda margin: margin[0])
            near = [margin for margin in margins if margin[0] < _WITHIN_REACH] or margins[:1]
            explained = False
            for margin in near:
                worst = np.argsort(margin)[: 3 * tail + 1].tolist()
                if self._passed.keys().isdisjoint(worst):
                    self._try([worst[tail]])
                    explained = margin[0] > 0 and not self._passed[worst[tail]][criterion]
                if explained and margins[0][0] > 0:
                    break
        else:
            self._try([int(np.argsort(self._score(criterion))[-1 - tail])])
            explained = any(each.max() < 0 for each in self._predicted(criterion).values())
        if not explained:
            untried = [i for i in range(1, 2 * _LEAST_PROBES + 2) if i not in self._passed]
            self._try(untried[: max(_LEAST_PROBES + 1 - len(self._passed), 0)])

    def _misled(self, criterion: int) -> bool:
        """Whether a margin that could change its sign moves otherwise than the responses say."""
        predicted = self._predicted(criterion)
        # A copy that fails as foretold may be far from linear, and that does no harm.
        tried = [
            index
            for index, passed in self._passed.items()
            if not index or passed[criterion] or all(m[index] >= 0 for m in predicted.values())
        ]
        found = {
            key: np.array([self._found[index].get(key, np.nan) for index in tried])
            for key in self._found[0]
        }
        for name, margin in self._margins(found, len(tried))[criterion].items():
            seen = np.isfinite(margin) & (np.array(tried) > 0)
            if name in predicted and seen.any():
                moved = _size(margin[seen] - margin[0])
                missed = _size((margin - predicted[name][tried])[seen])
                if missed > _MISSED_SHARE * moved and abs(margin[0]) < _WITHIN_REACH * missed:
                    return True
        return False

    def _measure_slopes(self) -> None:
        """Evaluate the model with each error alone; the other way, where that gives no outputs."""
        self._measured, middle = True, self._found[0]
        steps = np.eye(self._copies.shape[1])
        found = [quantities(each) for each in self._evaluate(steps)]
        lacking: Indices = np.flatnonzero([not middle.keys() <= each.keys() for each in found])
        steps[lacking] *= -1
        for index, evaluation in zip(lacking, self._evaluate(steps[lacking]), strict=True):
            found[index] = quantities(evaluation)
        for key, value in middle.items():
            slope = np.array([each.get(key, value) - value for each in found]) * steps.diagonal()
            self._responses.slopes[key] = np.array([-slope, slope])


def _size(values: Array) -> float:
    """A standard deviation about zero, which one copy far out in a tail does not sway."""
    return float(1.48 * np.median(np.abs(values)))


def _next_ranks(tried: list[tuple[int, bool]], foretold: int, count: int) -> list[int]:
    """The ranks to evaluate next, given those that have been and whether each passed.

    `foretold` is the rank at which the responses say that the verdict changes.
    """
    ranks = [rank for rank, _ in tried]
    good, bad = ([rank for rank, passed in tried if passed is way] for way in (True, False))
    if not good or not bad:
        return []
    low, high = sorted((bad[-1], good[0]))
    first = max(low - round(_CHECKED_AT * count), 0)
    last = min(high + round(_CHECKED_AT * count), count - 1)
    if bad[-1] < good[0]:
        if high - low > max(_CLEAN_GAP * count, 1):
            step = int(_CLEAN_GAP * count / 2)
            beside = [rank for rank in (foretold + step, foretold - step) if low < rank < high]
            return beside[:1] or [(low + high) // 2]
        room = _CHECKED_AT * count / 2
        return [end for end in (first, last) if min(abs(end - rank) for rank in ranks) > room]
    gap = max(round(_MIXED_GAP * count), 1)
    edges = [first - gap, *(rank for rank in ranks if first <= rank <= last), last + gap]
    wanted = {rank for a, b in pairwise(edges) for rank in range(a + gap, b - gap // 2, gap)}
    return sorted(rank for rank in wanted - set(ranks) if 0 <= rank < count)
