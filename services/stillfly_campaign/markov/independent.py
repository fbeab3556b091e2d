"""State probabilities as products, for components that fail and are repaired independently."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np

from stillfly.arrays import Array
from stillfly_campaign.markov.components import gradient_from_conditionals, level_probabilities
from stillfly_campaign.markov.process import Probe, Solution
from stillfly_campaign.markov.quadrature import phase_nodes
from stillfly_campaign.markov.states import KEPT_GRID_STATES, StateSet
from stillfly_campaign.markov.system import Flags, Indices, System

_CELLS_AT_ONCE = 4_000_000


class Independent:
    """A `Process` on any distinct states of a system of independent components."""

    def __init__(self, system: System, states: StateSet) -> None:
        self.system = system
        self.states = states
        self.complete = len(states) == math.prod(system.radices)

    def at(self, rates: Array, time: float) -> Array:
        levels = level_probabilities(self.system, rates, np.array([time]))
        return self._weighted(levels, np.ones((1, 1)))[0]

    def solve(self, rates: Array, ends: Array, probe: Probe | None = None) -> Solution:
        if probe is None and self.complete and len(self.states) <= KEPT_GRID_STATES:
            return _kept_solution(self.system, self.states, rates.tobytes(), ends.tobytes())
        return self._solve(rates, ends, probe)

    def _solve(self, rates: Array, ends: Array, probe: Probe | None) -> Solution:
        times, averages = phase_nodes(self.system, rates, ends)
        weights = np.vstack([averages, np.eye(1, len(times), len(times) - 1)])
        sums = self._weighted(level_probabilities(self.system, rates, times), weights)
        return Solution(sums[-1], sums[:-1], self._timeline(rates, probe) if probe else None)

    def gradient(self, rates: Array, time: float, rewards: Array) -> Array:
        conditionals = self.conditionals(rates, time, rewards)
        return gradient_from_conditionals(self.system, rates, time, conditionals)

    def conditionals(self, rates: Array, time: float, rewards: Array) -> list[Array]:
        """For each component, the (rewards, levels) expected rewards given each of its levels.

        For an incomplete list, the reward of the states left out is taken off every value.
        """
        levels = level_probabilities(self.system, rates, np.array([time]))
        if self.complete:
            (left,), (right,) = _halves(levels)
            grid = np.empty((len(rewards), len(left), len(right)))
            grid.reshape(len(rewards), -1)[:, self.states.keys] = rewards[:, :-1]
            half = len(levels) // 2
            return _given_each(grid @ right, levels[:half]) + _given_each(
                left @ grid, levels[half:]
            )
        rewards = rewards[:, :-1] - rewards[:, -1:]
        conditionals: list[Array] = []
        for component, radix in enumerate(self.system.radices):
            others = [*levels[:component], np.ones((1, radix)), *levels[component + 1 :]]
            weighted = rewards * self._weighted(others, np.ones((1, 1)))[0, :-1]
            column = self.states.levels[:, component]
            conditionals.append(
                np.array([np.bincount(column, row, radix) for row in weighted], float)
            )
        return conditionals

    def _weighted(self, levels: list[Array], weights: Array) -> Array:
        """Sums over times of the state probabilities, one for each row of `weights`."""
        sums = np.zeros((len(weights), len(self.states) + 1))
        if self.complete:
            left, right = _halves(levels)
            for row, weight in zip(sums, weights, strict=True):
                row[:-1] = ((left.T * weight) @ right).ravel()[self.states.keys]
        else:
            for times, probabilities in self._listed(levels):
                sums += weights[:, times] @ probabilities
        return sums

    def _timeline(self, rates: Array, probe: Probe) -> Array:
        levels = level_probabilities(self.system, rates, probe.times)
        if not self.complete:
            return np.vstack([p @ probe.rewards.T for _, p in self._listed(levels)])
        left, right = _halves(levels)
        grid = np.empty((left.shape[1], right.shape[1]))
        columns = []
        for reward in probe.rewards:
            grid.ravel()[self.states.keys] = reward[:-1]
            columns.append(((left @ grid) * right).sum(axis=1))
        return np.stack(columns, axis=1)

    def _listed(self, levels: list[Array]) -> Iterator[tuple[slice, Array]]:
        """(times, states + 1) probabilities of an incomplete list, a few times at once."""
        branches, leaves = self._tree
        step = max(_CELLS_AT_ONCE // len(self.states), 1)
        for first in range(0, len(levels[0]), step):
            times = slice(first, first + step)
            prefix = np.ones((len(levels[0][times]), 1))
            left_out = np.zeros(len(prefix))
            for level, (parent, digit, missing) in zip(levels, branches, strict=True):
                left_out += ((prefix @ missing) * level[times]).sum(axis=1)
                prefix = prefix[:, parent] * level[times][:, digit]
            yield times, np.column_stack([prefix[:, leaves], left_out])

    @cached_property
    def _tree(self) -> tuple[list[tuple[Indices, Indices, Flags]], Indices]:
        """The states as a prefix tree, whose missing branches are exactly what is left out."""
        node = np.zeros(len(self.states), dtype=np.intp)
        count, branches = 1, []
        for column, radix in zip(self.states.levels.T, self.system.radices, strict=True):
            present = np.zeros((count, radix), dtype=bool)
            present[node, column] = True
            parent, digit = np.nonzero(present)
            node = np.cumsum(present.ravel())[node * radix + column] - 1
            count = len(parent)
            branches.append((parent, digit, ~present))
        return branches, node


@lru_cache(maxsize=8)
def _kept_solution(system: System, states: StateSet, rates: bytes, ends: bytes) -> Solution:
    """The probabilities do not depend on the design, so a sweep of designs solves once."""
    return Independent(system, states)._solve(np.frombuffer(rates), np.frombuffer(ends), None)


def _halves(levels: Sequence[Array]) -> tuple[Array, Array]:
    """Joint probabilities of each half of the components. A sum over times of their outer
    product is then one matrix product, and no (times, states) array is ever held."""
    half, times = len(levels) // 2, len(levels[0])
    return _joint(levels[:half], times), _joint(levels[half:], times)


def _joint(levels: Sequence[Array], times: int) -> Array:
    joint = np.ones((times, 1))
    for level in levels:
        joint = (joint[:, :, None] * level[:, None, :]).reshape(times, -1)
    return joint


def _given_each(rewards: Array, levels: Sequence[Array]) -> list[Array]:
    """From (rewards, joint levels) of some components, the rewards given each one's own level."""
    conditionals = []
    for place, level in enumerate(levels):
        split = rewards.reshape(len(rewards), level.shape[1], -1)
        conditionals.append(split @ _joint(levels[place + 1 :], 1)[0])
        rewards = level[0] @ split
    return conditionals


def likeliest_states(
    system: System, rates: Array, time: float, tolerance: float, limit: int
) -> StateSet | None:
    """The nominal state and the fewest others that leave out at most `tolerance` at `time`.

    None if that takes more than `limit` states.

    `rates` has one for each event, per hour, and `time` is in hours.
    """
    levels = [p[0] for p in level_probabilities(system, rates, np.array([time]))]
    floor = tolerance
    while True:
        found = _states_above(levels, floor, 2 * limit)
        if found is None:
            return None
        digits, probability, left_out = found
        if left_out <= tolerance:
            break
        floor /= 4
    states = StateSet(system.radices, digits)
    listing = states.listing_order()
    keep = fewest_to_keep(probability[listing], left_out, tolerance)
    return states[listing[keep]] if keep.sum() <= limit else None


def fewest_to_keep(probability: Array, left_out: float, tolerance: float) -> Flags:
    """Flags the first state and the likeliest, until all that is left out is within tolerance.

    `probability` and the flags have one for each state.
    """
    rarest = np.argsort(-probability[1:], kind="stable")[::-1] + 1
    keep = np.ones(len(probability), dtype=bool)
    keep[rarest[left_out + np.cumsum(probability[rarest]) <= tolerance * (1 - 1e-9)]] = False
    return keep


def _states_above(
    levels: list[Array], floor: float, limit: int
) -> tuple[np.ndarray, Array, float] | None:
    """The nominal state and those at least as likely as `floor`, and the rest's probability."""
    best_rest = np.append(np.cumprod([level.max() for level in levels[:0:-1]])[::-1], 1.0)
    probability, left_out, steps = np.ones(1), 0.0, []
    for level, best in zip(levels, best_rest, strict=True):
        children = np.outer(probability, level)
        keep = children * best >= floor
        keep[0, 0] = True
        left_out += float(children[~keep].sum())
        probability = children[keep]
        if len(probability) > limit:
            return None
        parent, digit = np.nonzero(keep)
        steps.append((parent.astype(np.int32), digit.astype(np.uint8)))
    digits = np.empty((len(probability), len(levels)), dtype=np.uint8, order="F")
    node: np.ndarray = np.arange(len(probability))
    for component, (parents, level_of) in reversed(list(enumerate(steps))):
        digits[:, component] = level_of[node]
        node = parents[node]
    return digits, probability, left_out
