"""The best that a budget can buy: how many twins of each part, and how many of them are better.

Purchases are built up a part at a time, at one probability for each part. While they are few, all
are kept. Past that, those are kept that come nearest to the best at their cost, which in a series
of parts loses nothing. With evidence, the most promising are then judged on the evidence itself.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from stillfly.arrays import Array
from stillfly.evidence.belief import SLACK, FocalElements
from stillfly_reliability.fault_tree.solver import Solver

MAX_PARTS = 200
MAX_KEPT = 200_000
MAX_FINALISTS = 3000
# Nodes times cases: some seconds.
MAX_WORK = 2e9
_VALUES_AT_ONCE = 2_000_000
_FINALISTS_IF_TOO_MANY = 300
_MAX_ELEMENTS = 4000


class Option(NamedTuple):
    """What is bought for one part. Of it and its `twins`, so many are `better` ones."""

    twins: int
    better: int
    dollars: float

    @property
    def actions(self) -> list[str]:
        """In the order that makes it, since a twin copies the part as it then is."""
        if not self.better:
            return ["redundancy"] * self.twins
        plain = ["redundancy"] * (self.twins + 1 - self.better)
        return [*plain, "swap", *["redundancy"] * (self.better - 1)]


@dataclass(frozen=True)
class Offer:
    """A part, by its place in the solver: its prices, and the evidence on it and a better one."""

    index: int
    prices: dict[str, float]
    now: FocalElements
    better: FocalElements

    def options(self, budget: float, steps: int) -> list[Option]:
        cost, mati = (self.prices.get(action, 0.0) for action in ("redundancy", "swap"))
        every = (
            Option(twins, better, twins * cost + better * mati)
            for twins in range(steps + 1 if cost else 1)
            for better in range(twins + 2 if mati else 1)
        )
        return [each for each in every if each.dollars <= budget and len(each.actions) <= steps]

    def copies(self, option: Option) -> list[FocalElements]:
        return [self.now] * (option.twins + 1 - option.better) + [self.better] * option.better


class Purchase:
    """`proved` stays true while no purchase has been passed over without being judged."""

    def __init__(self, solver: Solver, offers: list[Offer], budget: float, steps: int) -> None:
        self.solver, self.offers, self.steps, self.proved = solver, offers, steps, True
        self.budget = budget * (1 + 1e-12)
        self._start = np.array([self._point(body) for body in solver.bodies])
        if len(offers) > MAX_PARTS:
            self.offers, self.proved = self._most_promising(), False
        self.options = [offer.options(self.budget, steps) for offer in self.offers]
        self._chances = []
        for offer, options in zip(self.offers, self.options, strict=True):
            twins, better, _ = np.transpose(options)
            plain = self._start[offer.index] ** (twins + 1 - better)
            self._chances.append(plain * self._point(offer.better) ** better)

    def best(self, judge: Callable[[FocalElements], float]) -> list[tuple[int, str]]:
        """The steps of the best purchase, as parts and actions, the best gain per dollar first."""
        picks, dollars, tops = self._candidates()
        if not all(body.is_point for body in self.solver.bodies):
            rows = self._finalists(picks, dollars, tops)
            picks, dollars = picks[rows], dollars[rows]
            tops = np.array([judge(self._top(pick)) for pick in picks])
        equal = np.flatnonzero(tops <= tops.min() * (1 + SLACK))
        return list(self._in_order(picks[equal[dollars[equal].argmin()]]))

    def _point(self, body: FocalElements) -> float:
        risk = self.solver.study.risk
        return risk * body.lower_mean + (1 - risk) * body.upper_mean

    def _most_promising(self) -> list[Offer]:
        """The affordable parts whose perfection would gain the most, and the most per dollar."""
        slopes = self.solver.diagram.gradient(self.solver.spread(self._start[:, None]))[:, 0]
        rows = [offer.index for offer in self.offers]
        prices = np.array([min(offer.prices.values()) for offer in self.offers])
        gains = slopes[rows] * self._start[rows] * (prices <= self.budget)
        best = (
            np.argsort(-each, kind="stable")[: MAX_PARTS // 2] for each in (gains, gains / prices)
        )
        return [self.offers[place] for place in np.union1d(*best)]

    def _candidates(self) -> tuple[Any, Array, Array]:
        """(purchases, offers) numbers of options, with each purchase's dollars and its top."""
        picks = np.zeros((1, len(self.offers)), dtype=np.int16)
        dollars, steps = np.zeros(1), np.zeros(1, dtype=int)
        each = self.solver.work(0) / 100
        allowed = min(MAX_WORK / each / len(self.offers), 4 * MAX_KEPT, 4e7 / len(self.offers))
        for column, options in enumerate(self.options):
            if len(picks) > (most := max(int(allowed / len(options)), 8)):
                kept = _nearest_the_front(dollars, steps, self._tops(picks))[:most]
                picks, dollars, steps, self.proved = picks[kept], dollars[kept], steps[kept], False
            dollars = dollars[:, None] + [option.dollars for option in options]
            steps = steps[:, None] + [len(option.actions) for option in options]
            rows, chosen = np.nonzero((dollars <= self.budget) & (steps <= self.steps))
            picks, dollars, steps = picks[rows], dollars[rows, chosen], steps[rows, chosen]
            picks[:, column] = chosen
        return picks, dollars, self._tops(picks)

    def _tops(self, picks: Any) -> Array:
        tops, width = [], max(_VALUES_AT_ONCE // len(self.solver.variables), 1)
        for first in range(0, len(picks), width):
            some = picks[first : first + width]
            quantities = np.repeat(self._start[:, None], len(some), axis=1)
            for offer, chances, chosen in zip(self.offers, self._chances, some.T, strict=True):
                quantities[offer.index] = chances[chosen]
            tops.append(self.solver.probability(self.solver.spread(quantities)))
        return np.concatenate(tops)

    def _finalists(self, picks: Any, dollars: Array, tops: Array) -> Any:
        rows = np.argsort(tops, kind="stable")
        work = 4 * self.solver.work(8 * self.solver.cases(self.solver.bodies))
        most = int(np.clip(MAX_WORK / 4 / work, 4, MAX_FINALISTS))
        if len(rows) > most and self.solver.diagram.monotone:
            # A further twin never hurts, so a purchase that has room for one need not be judged.
            cheapest = min(offer.prices.get("redundancy", np.inf) for offer in self.offers)
            counts = [np.array([len(each.actions) for each in row]) for row in self.options]
            steps = sum(count[chosen] for count, chosen in zip(counts, picks.T, strict=True))
            rows = rows[((dollars + cheapest > self.budget) | (steps == self.steps))[rows]]
        if len(rows) > most:
            most, self.proved = min(most, _FINALISTS_IF_TOO_MANY), False
        return rows[:most] if len(rows) else [tops.argmin()]

    def _top(self, pick: Any) -> FocalElements:
        bodies, random = list(self.solver.bodies), np.random.default_rng(self.solver.study.seed)
        for offer, options, chosen in zip(self.offers, self.options, pick, strict=True):
            body, *others = offer.copies(options[chosen])
            for other in others:
                body = both(body, other)
                if len(body) > _MAX_ELEMENTS:
                    some = body.pick(random.random(_MAX_ELEMENTS))
                    body, self.proved = FocalElements.of(body.low[some], body.high[some]), False
            bodies[offer.index] = body
        return self.solver.propagate(bodies)

    def _in_order(self, pick: Any) -> Iterator[tuple[int, str]]:
        wanted = [options[i].actions for options, i in zip(self.options, pick, strict=True)]
        numbers = [{each[:2]: i for i, each in enumerate(options)} for options in self.options]
        now = np.zeros_like(pick)
        while columns := [c for c, i in enumerate(now) if self.options[c][i].actions != wanted[c]]:
            trials, prices = np.tile(now, (len(columns) + 1, 1)), []
            for trial, column in zip(trials[1:], columns, strict=True):
                options, done = self.options[column], self.options[column][now[column]]
                goal = wanted[column][: len(done.actions) + 1]
                better = len(goal) - goal.index("swap") if "swap" in goal else 0
                trial[column] = numbers[column][goal.count("redundancy"), better]
                prices.append(options[trial[column]].dollars - done.dollars)
            tops = self._tops(trials)
            best = int(((tops[0] - tops[1:]) / prices).argmax())
            now, column = trials[best + 1], columns[best]
            last = len(self.options[column][now[column]].actions) - 1
            yield self.offers[column].index, wanted[column][last]


def both(one: FocalElements, other: FocalElements) -> FocalElements:
    """The evidence that two independent parts fail."""
    pairs = (one.low, other.low), (one.high, other.high), (one.mass, other.mass)
    low, high, mass = (np.outer(a, b).ravel() for a, b in pairs)
    return FocalElements(low, high, mass)


def _nearest_the_front(dollars: Array, steps: Any, tops: Array) -> Any:
    """The rows, by how far each is above the best that costs no more in as many steps."""
    ratios = np.empty(len(tops))
    order = np.lexsort([tops, dollars])
    for count in np.unique(steps):
        rows = order[steps[order] == count]
        before = np.minimum.accumulate(np.append(np.inf, tops[rows[:-1]]))
        ratios[rows] = np.maximum(tops[rows] / np.maximum(before, 1e-300), 1 - SLACK)
    return np.lexsort([tops, ratios])
