"""Finding the states of a Markov chain from the nominal one, as far as a study wants them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array
from stillfly_campaign.markov.chain import Chain, Graph, Transitions, joined
from stillfly_campaign.markov.independent import fewest_to_keep
from stillfly_campaign.markov.states import StateSet
from stillfly_campaign.markov.system import Flags, Indices
from stillfly_campaign.system.limits import too_many

_CELLS_AT_ONCE = 50_000_000

# Given some states: which of them absorb, and behind which of them further failures matter.
Visit = Callable[[StateSet], tuple[Flags, Flags]]


@dataclass
class Explorer:
    """Visits each wanted state of a graph once, a layer at a time. `options` ends the refusal."""

    graph: Graph
    visit: Visit
    limit: int
    options: str

    def __post_init__(self) -> None:
        self.visited = np.zeros(0, dtype=np.intp)

    def walk(self, depth: int | None = None) -> None:
        """Visit all that can be reached through states with at most `depth` failures."""
        is_repair = np.array([event.repair for event in self.graph.system.events])
        pending = self._unvisited(np.arange(len(self.graph)), depth)
        while len(pending):
            moves, matters = self._step(pending)
            pending = self._unvisited(moves.target[matters | is_repair[moves.event]], depth)

    def grow(self, rates: Array, time: float, tolerance: float) -> None:
        """Visit the likeliest states, until the chance of reaching any other is within tolerance.

        This is the finite state projection of Munsky and Khammash (2006).
        """
        pending = np.zeros(1, dtype=np.intp)
        while len(pending):
            self._step(pending)
            hours = np.zeros(len(self.graph))
            means = Chain(self.graph, self.visited).solve(rates, np.array([time])).means
            hours[self.visited] = means[0, :-1] * time
            moves = self.graph.transitions()
            flow = hours[moves.source] * rates[moves.event] * moves.factor
            reached = np.bincount(moves.target, flow, len(self.graph)).astype(float)
            reached[self.visited] = 0
            if reached.sum() <= tolerance:
                return
            # Aim a little lower, since the new states pass some of their probability on.
            pending = np.flatnonzero(fewest_to_keep(reached, 0.0, 0.9 * tolerance))[1:]

    def _unvisited(self, rows: Indices, depth: int | None) -> Indices:
        wanted = np.zeros(len(self.graph), dtype=bool)
        wanted[rows] = True
        wanted[self.visited] = False
        rows = np.flatnonzero(wanted)
        return rows if depth is None else rows[self.graph.states[rows].depth <= depth]

    def _step(self, rows: Indices) -> tuple[Transitions, Flags]:
        """Visit and expand states: their transitions, and whether each one's source matters."""
        self._check_size(len(self.visited) + len(rows), self.limit)
        absorbs, matters = self.visit(self.graph.states[rows])
        self.visited = np.concatenate([self.visited, rows])
        system, live = self.graph.system, rows[~absorbs]
        at_once = max(_CELLS_AT_ONCE // (len(system.events) * (len(system.components) + 64)), 1)
        parts = []
        for first in range(0, len(live), at_once):
            parts.append(self.graph.expand(live[first : first + at_once]))
            # States that are found but never visited take memory too.
            self._check_size(len(self.graph), max(4 * self.limit, 2**20))
        moves = joined(parts)
        source_matters = np.zeros(len(self.graph), dtype=bool)
        source_matters[rows] = matters
        return moves, source_matters[moves.source]

    def _check_size(self, count: int, limit: int) -> None:
        if count > limit:
            raise too_many(f"at least {count:,}", self.limit, self.options)
