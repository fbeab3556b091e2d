"""The Markov chain of a system: its reachable states, and their probabilities."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from stillfly.arrays import Array
from stillfly_campaign.markov.ageing import evolve_with_age
from stillfly_campaign.markov.process import Probe, Solution
from stillfly_campaign.markov.states import StateSet, concatenate, named_states
from stillfly_campaign.markov.system import ANY_BETTER_LEVEL, Event, Indices, System
from stillfly_campaign.markov.transient import Generator, evolve, rate_gradient


@dataclass(frozen=True, eq=False)
class Transitions:
    """Transition k goes from `source[k]` to `target[k]` at `factor[k]` times `event[k]`'s rate."""

    source: Indices
    target: Indices
    event: Indices
    factor: Array

    def generator(self, size: int, rates: Array) -> Generator:
        return Generator(size, self.source, self.target, rates[self.event] * self.factor)

    def among(self, states: Indices, size: int) -> Transitions:
        """The transitions between some of `size` states, renumbered by their place in that list."""
        place = np.full(size, -1)
        place[states] = np.arange(len(states))
        source, target = place[self.source], place[self.target]
        kept = (source >= 0) & (target >= 0)
        return Transitions(source[kept], target[kept], self.event[kept], self.factor[kept])


def joined(parts: Sequence[Transitions]) -> Transitions:
    if len(parts) == 1:
        return parts[0]
    columns = [(p.source, p.target, p.event, p.factor) for p in parts]
    nothing = (*np.zeros((3, 0), dtype=np.intp), np.zeros(0))
    return Transitions(*map(np.concatenate, zip(nothing, *columns, strict=True)))


class Graph:
    """The states found so far from the nominal one, which is number 0, and their transitions.

    A state has no way out until it is expanded, so one that never is absorbs.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.states = named_states(system, [[]])
        self._keys = self.states.keys
        self._parts: list[Transitions] = []

    def __len__(self) -> int:
        return len(self.states)

    def add(self, states: StateSet) -> Indices:
        """The number of each of these states, which are added if they are new."""
        known = len(self)
        keys = np.concatenate([self._keys, states.keys])
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        new = first >= known
        self.states = concatenate([self.states, states[first[new] - known]])
        self._keys = np.concatenate([self._keys, keys[first[new]]])
        return np.where(new, known + np.cumsum(new) - 1, first)[inverse[known:]]

    def expand(self, rows: Indices) -> Transitions:
        """Add the transitions out of these states, and the states that they lead to."""
        steps = list(successors(self.system, self.states[rows]))
        if not steps:
            return joined([])
        events, origins, targets, factors = zip(*steps, strict=True)
        moves = Transitions(
            rows[np.concatenate(origins)],
            self.add(concatenate(targets)),
            np.repeat(events, [len(origin) for origin in origins]),
            np.concatenate(factors),
        )
        self._parts.append(moves)
        return moves

    def transitions(self) -> Transitions:
        self._parts = [joined(self._parts)]
        return self._parts[0]


def successors(system: System, states: StateSet) -> Iterator[tuple[int, Indices, StateSet, Array]]:
    """For each event: its index, the rows it can happen in, where they go, and its factors."""
    for index, event in enumerate(system.events):
        applies = np.zeros(len(states), dtype=bool)
        for move in event.moves:
            level = states.levels[:, move.component]
            applies |= (
                level < move.target if move.source == ANY_BETTER_LEVEL else level == move.source
            )
        rows = np.flatnonzero(applies)
        factor = np.ones(len(rows))
        if event.factor is not None and len(rows):
            factor = event.factor(states.failed[rows])
            rows, factor = rows[factor > 0], factor[factor > 0]
        if len(rows):
            yield index, rows, _moved(states[rows], event), factor


def _moved(states: StateSet, event: Event) -> StateSet:
    """Apply an event, in place, to a fresh copy of some states."""
    levels, order = states.levels, states.order
    for move in event.moves:
        if order is not None:
            place = order[:, move.component].copy()
            if move.target == 0:
                order -= order > place[:, None]
                order[:, move.component] = 0
            else:
                order[:, move.component] = np.where(place > 0, place, order.max(axis=1) + 1)
        level = levels[:, move.component]
        level[:] = (
            np.maximum(level, move.target) if move.source == ANY_BETTER_LEVEL else move.target
        )
    return states


class Chain:
    """A `Process` on the states `listed` of a graph. All its other states are left out."""

    def __init__(self, graph: Graph, listed: Indices) -> None:
        self.system, moves = graph.system, graph.transitions()
        # States that are neither listed nor expanded merge into one, which absorbs.
        kept = np.zeros(len(graph), dtype=bool)
        kept[0] = kept[listed] = kept[moves.source] = True
        self.size = int(kept.sum()) + int(not kept.all())
        number = np.where(kept, np.cumsum(kept) - 1, self.size - 1)
        self.moves = Transitions(
            number[moves.source], number[moves.target], moves.event, moves.factor
        )
        self._start = np.eye(1, self.size)[0]
        self._slots = len(listed) + 1
        self._slot = np.full(self.size, len(listed))
        self._listed = number[listed]
        self._slot[self._listed] = np.arange(len(listed))

    def among_listed(self) -> Transitions:
        return self.moves.among(self._listed, self.size)

    def at(self, rates: Array, time: float) -> Array:
        return self.solve(rates, np.array([time])).end

    def solve(self, rates: Array, ends: Array, probe: Probe | None = None) -> Solution:
        if probe:
            probe = Probe(probe.times, probe.rewards[:, self._slot])
        generator = partial(self.moves.generator, self.size)
        if self.system.ageing:
            solved = evolve_with_age(self.system, generator, rates, self._start, ends, probe)
        else:
            solved = evolve(generator(rates), self._start, ends, probe)
        spans = np.diff(ends, prepend=0.0)
        means = [self._gather(row) / span for row, span in zip(solved.integral, spans, strict=True)]
        return Solution(self._gather(solved.at[-1]), np.array(means), solved.probed)

    def gradient(self, rates: Array, time: float, rewards: Array) -> Array:
        if self.system.ageing:
            return self._differences(rates, time, rewards)
        chain, moves = self.moves.generator(self.size, rates), self.moves
        by_transition = (rate_gradient(chain, self._start, time, r[self._slot]) for r in rewards)
        return np.array(
            [np.bincount(moves.event, g * moves.factor, len(rates)) for g in by_transition]
        )

    def _differences(self, rates: Array, time: float, rewards: Array) -> Array:
        steps, here = 1e-6 * np.where(rates > 0, rates, 1 / time), self.at(rates, time)
        changes = [self.at(rates + step, time) - here for step in np.diag(steps)]
        return (rewards - rewards[:, :1]) @ np.transpose(changes) / steps

    def _gather(self, probability: Array) -> Array:
        return np.bincount(self._slot, probability, self._slots).astype(float)
