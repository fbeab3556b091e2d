"""The failures that lead from state to state, and their course through the phases of a flight."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from stillfly.arrays import Array
from stillfly_campaign.markov.states import Levels, StateSet
from stillfly_campaign.markov.system import ANY_BETTER_LEVEL, Event, Flags, Indices, Move

Keys = NDArray[np.uint64]

# A failure with this hazard comes in the first thousandth of its phase, and no sooner matters.
_AT_ONCE = 1000.0
_HAZARD_PER_STEP = 250.0
_ROUNDING = 1e-15


@lru_cache(maxsize=8)
def _strides(radices: tuple[int, ...]) -> Keys:
    """A state's key is its levels times these. Where 64 bits cannot count all, it is a hash."""
    if math.prod(radices) <= 2**64:
        return np.array([math.prod(radices[:i]) for i in range(len(radices))], dtype=np.uint64)
    return np.random.default_rng(0).integers(2**64, size=len(radices), dtype=np.uint64)


def keys_of(states: StateSet) -> Keys:
    keys = np.zeros(len(states), dtype=np.uint64)
    for levels, stride in zip(states.levels.T, _strides(states.radices), strict=True):
        keys += levels * stride
    return keys


def look_up(keys: Keys, order: Indices, wanted: Keys) -> Indices:
    """The row of each wanted key, or -1. `order` sorts `keys`."""
    rows = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
    return np.where(keys[rows] == wanted, rows, -1)


def _moved(move: Move, levels: Levels) -> Flags:
    now = levels[:, move.component]
    return np.asarray(now < move.target if move.source == ANY_BETTER_LEVEL else now == move.source)


def after(event: Event, levels: Levels) -> Levels:
    """The (states, components) levels once an event has occurred."""
    levels = levels.copy()
    for move in event.moves:
        levels[_moved(move, levels), move.component] = move.target
    return levels


def steps(event: Event, states: StateSet, keys: Keys) -> tuple[Indices, Keys, Array]:
    """The states that an event can change, the keys that it leads to, and its factor in each."""
    changed, keys, strides = np.zeros(len(states), bool), keys.copy(), _strides(states.radices)
    for move in event.moves:
        moved, now = _moved(move, states.levels), states.levels[:, move.component]
        keys += (np.uint8(move.target) - now) * moved * strides[move.component]
        changed |= moved
    rows = np.flatnonzero(changed)
    factor = event.factor(states.failed[rows]) if event.factor else np.ones(len(rows))
    rows, factor = rows[factor > 0], factor[factor > 0]
    return rows, keys[rows], factor


class Moves:
    """The moves among some states. One more state, the last, stands for all that are outside.

    `leaving[event, state]` is the factor on the rate at which the event leads outside.
    """

    def __init__(self, events: Sequence[Event], states: StateSet) -> None:
        self.size = len(states) + 1
        self.leaving = np.zeros((len(events), len(states)), dtype=np.float32)
        keys = keys_of(states)
        order, parts = np.argsort(keys), []
        for index, event in enumerate(events):
            rows, reached, factor = steps(event, states, keys)
            targets = look_up(keys, order, reached)
            inside = targets >= 0
            self.leaving[index, rows[~inside]] = factor[~inside]
            parts.append(
                (rows[inside], targets[inside], np.full(inside.sum(), index), factor[inside])
            )
        self.source, self.target, self.event, self.factor = map(
            np.concatenate, zip(*parts, strict=True)
        )
        sources = np.append(self.source, np.arange(len(states)))
        self._by_source = np.argsort(sources, kind="stable")
        self._columns = np.append(self.target, np.full(len(states), len(states)))[self._by_source]
        self._counts = np.bincount(sources, minlength=self.size)

    def matrix(self, hazards: Array) -> csr_array:
        """The hazard from state to state: a block for each row of the (cases, events) hazards."""
        hazards, cases = np.minimum(hazards, 1e100), len(hazards)
        outside = np.zeros((cases, self.size - 1))
        for hazard, leaving in zip(hazards.T, self.leaving, strict=True):
            outside += hazard[:, None] * leaving
        data = np.hstack([hazards[:, self.event] * self.factor, outside])[:, self._by_source]
        columns = self._columns + self.size * np.arange(cases)[:, None]
        firsts = np.append(0, np.cumsum(np.tile(self._counts, cases)))
        parts = np.minimum(data, _AT_ONCE).ravel(), columns.ravel(), firsts
        return csr_array(parts, shape=(cases * self.size,) * 2)

    def through(self, hazards: Array, values: Array, stopped: Any, *, forward: bool) -> Array:
        """Carry (cases, size, columns) values through one phase, by uniformisation.

        Forward they are probabilities at its start, and give those at its end. Backward they are
        rewards at its end, and give what each state at its start can expect. Nothing leaves a
        state in a column where the (size, columns) flags `stopped` hold.
        """
        matrix = self.matrix(hazards)
        exits = matrix.sum(axis=1).reshape(len(hazards), -1, 1)
        count = max(math.ceil(exits.max() / _HAZARD_PER_STEP), 1)
        most, free = exits.max() / count, np.logical_not(stopped) / count
        stays = np.maximum(most - exits * free, 0.0)
        flat, matrix = (-1, values.shape[-1]), matrix.T if forward else matrix
        for _ in range(count):
            term, values, power = values, values.copy(), 0
            # A state that is first reached in one term asks for another, so none is missed.
            while power <= most or (term > _ROUNDING * values).any():
                if forward:
                    moved = (matrix @ (term * free).reshape(flat)).reshape(term.shape)
                else:
                    moved = (matrix @ term.reshape(flat)).reshape(term.shape) * free
                power += 1
                term = (moved + stays * term) / power
                values += term
            values *= math.exp(-most)
        return values
