"""The states that are likely enough to follow."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array
from stillfly_campaign.markov.states import StateSet, concatenate
from stillfly_campaign.markov.system import Flags, Indices
from stillfly_campaign.risk.cycle import Cycle
from stillfly_campaign.risk.latent import Group
from stillfly_campaign.risk.moves import Moves, after, keys_of, look_up, steps
from stillfly_campaign.risk.schedule import Schedule

# A state that is found again, this much likelier, is searched on from again.
_LIKELIER = 1.5


class TooManyStatesError(Exception):
    """The states asked for are more than the limit."""


@dataclass(frozen=True, eq=False)
class Space:
    """Some states, the sound one first, and the moves among them.

    The first `len(starts)` are those in which a flight can start, as (states, groups) carried
    states. `dropped[g]` flags the carried states of group g that were not joined to each of the
    first rows. `nearest` is the greatest weight of a state that was left out.
    """

    states: StateSet
    moves: Moves
    starts: Indices
    dropped: list[Flags]
    nearest: float

    def start_outside(self, peaks: Sequence[Array]) -> float:
        """A bound on the chance that a flight starts in none of these states."""
        weights, total = np.ones(len(self.starts)), 0.0
        for peak, own, dropped in zip(peaks, self.starts.T, self.dropped, strict=True):
            total += float(weights[: len(dropped)] @ (dropped @ peak))
            weights *= peak[own]
        return min(total, 1.0)


def peaks_of(by_group: Sequence[Array]) -> list[Array]:
    """The greatest chance, in any flight, of each carried state of each group."""
    return [table.max(axis=0) for table in by_group]


class Search:
    """Finds states by their weight: the chance of the likeliest way there, in any flight."""

    def __init__(self, schedule: Schedule, groups: Sequence[Group], rates: Array) -> None:
        self._system, self._groups = schedule.system, groups
        cycle = Cycle(schedule, groups, np.zeros((1, len(groups)), dtype=np.intp), 32, 0)
        self._peaks = peaks_of(cycle.by_group(rates))
        self._hazards = rates * cycle.exposures.sum(axis=1).max(axis=0)

    def space(self, depth: int, least: float, limit: int) -> Space:
        """All that one event brings, all with up to `depth` failures, and all of weight `least`."""
        self._depth, self._least, self._limit, self._nearest = depth, least, limit, 0.0
        states, weights, starts, dropped = self._starts()
        keys, frontier = keys_of(states), np.arange(len(states))
        while len(frontier):
            children, chances = self._children(states[frontier], weights[frontier])
            found = keys_of(children)
            rows = look_up(keys, np.argsort(keys), found)
            new, likelier = rows < 0, (rows >= 0) & (chances > _LIKELIER * weights[rows])
            weights[rows[likelier]] = chances[likelier]
            frontier = np.append(rows[likelier], len(states) + np.arange(new.sum()))
            states, keys = concatenate([states, children[new]]), np.append(keys, found[new])
            weights = np.append(weights, chances[new])
            self._check_size(len(states))
        states = StateSet(states.radices, np.asfortranarray(states.levels))
        return Space(states, Moves(self._system.events, states), starts, dropped, self._nearest)

    def _starts(self) -> tuple[StateSet, Array, Indices, list[Flags]]:
        radices = self._system.radices
        levels, weights = np.zeros((1, len(radices)), dtype=np.uint8), np.ones(1)
        starts, dropped = np.zeros((1, len(self._groups)), dtype=np.intp), []
        for index, (group, peak) in enumerate(zip(self._groups, self._peaks, strict=True)):
            own = group.states[group.carried]
            self._check_size(len(levels) * len(own) // 32)
            joined = weights[:, None] * peak
            kept = self._keeps(joined, np.count_nonzero(levels, axis=1)[:, None] + own.depth)
            kept[:, 0] = True
            dropped.append(~kept)
            rows, columns = np.nonzero(kept[:, 1:])
            self._check_size(len(levels) + len(rows))
            more = starts[rows]
            more[:, index] = columns = columns + 1
            starts, weights = np.vstack([starts, more]), np.append(weights, joined[rows, columns])
            levels = np.vstack([levels, levels[rows] + own.levels[columns]])
        return StateSet(radices, levels), weights, starts, dropped

    def _children(self, states: StateSet, weights: Array) -> tuple[StateSet, Array]:
        """The distinct states that one more event leads to and that are kept."""
        keys, parts, count = keys_of(states), [], 0
        for index, event in enumerate(self._system.events):
            rows, reached, factor = steps(event, states, keys)
            chances = weights[rows] * np.minimum(self._hazards[index] * factor, 1.0)
            parents = states.depth[rows]
            added = sum(states.levels[rows, move.component] == 0 for move in event.moves)
            kept = self._keeps(chances, np.where(parents > 0, parents + added, 0))
            parts.append((rows[kept], reached[kept], chances[kept], np.full(kept.sum(), index)))
            self._check_size((count := count + int(kept.sum())) // 16)
        rows, reached, chances, events = map(np.concatenate, zip(*parts, strict=True))
        likeliest = np.argsort(-chances, kind="stable")
        chosen = np.sort(likeliest[np.unique(reached[likeliest], return_index=True)[1]])
        levels = [
            after(event, states.levels[rows[chosen[events[chosen] == index]]])
            for index, event in enumerate(self._system.events)
        ]
        return StateSet(states.radices, np.vstack(levels)), chances[chosen]

    def _keeps(self, weights: Array, depths: Indices) -> Flags:
        kept = (weights >= self._least) | (depths <= self._depth)
        self._nearest = max(self._nearest, float(weights[~kept].max(initial=0.0)))
        return np.asarray(kept)

    def _check_size(self, count: int) -> None:
        if count > self._limit:
            raise TooManyStatesError
