"""Series and parallel composition by the universal generating function.

Agte (2011) Section 2.1.1: multiply the probabilities, combine the performances (their sum in
parallel, their minimum in series), and merge equal values. The work grows with the number of
distinct performances, not with the number of states.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Literal

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError
from stillfly_campaign.markov.components import gradient_from_conditionals, level_probabilities
from stillfly_campaign.markov.process import Probe, Solution
from stillfly_campaign.markov.quadrature import phase_nodes
from stillfly_campaign.markov.system import Indices, System

MAX_TERMS = 200_000


@dataclass(frozen=True)
class Block:
    """Parts in series or in parallel. A part is a block or the index of a component."""

    arrangement: Literal["series", "parallel"]
    parts: tuple[Block | int, ...]


@dataclass(frozen=True, eq=False)
class _Term:
    """A generating function: its performances, and how their probabilities are found."""

    values: Array
    nominal: int
    merge: Indices  # For each level of the component, or each pair of the operands' values.
    operands: tuple[_Term, _Term] | int

    def probabilities(self, levels: Sequence[Array]) -> Array:
        """(times, values) from each component's (times, levels)."""
        if isinstance(self.operands, int):
            rows = iter(levels[self.operands])
        else:
            left, right = (operand.probabilities(levels) for operand in self.operands)
            rows = (np.outer(a, b).ravel() for a, b in zip(left, right, strict=True))
        return np.array([np.bincount(self.merge, row, len(self.values)) for row in rows])

    def condition(self, levels: Sequence[Array], rewards: Array, into: list[Array]) -> None:
        """Store the expected rewards given each level of each component under this term."""
        spread = rewards[:, self.merge]
        if isinstance(self.operands, int):
            into[self.operands] = spread
            return
        left, right = self.operands
        spread = spread.reshape(len(rewards), len(left.values), len(right.values))
        left.condition(levels, spread @ right.probabilities(levels)[0], into)
        right.condition(levels, left.probabilities(levels)[0] @ spread, into)


class Composition:
    """A `Process` whose states are the distinct performances `values` of a block, ascending."""

    def __init__(self, system: System, block: Block, performances: Sequence[Array]) -> None:
        self.system = system
        self._root = _compose(block, performances)
        self.values = self._root.values
        self.nominal = self._root.nominal

    def at(self, rates: Array, time: float) -> Array:
        return self._over(rates, np.array([time]))[0]

    def solve(self, rates: Array, ends: Array, probe: Probe | None = None) -> Solution:
        times, averages = phase_nodes(self.system, rates, ends)
        probabilities = self._over(rates, times)
        timeline = self._over(rates, probe.times) @ probe.rewards.T if probe else None
        return Solution(probabilities[-1], averages @ probabilities, timeline)

    def gradient(self, rates: Array, time: float, rewards: Array) -> Array:
        levels = level_probabilities(self.system, rates, np.array([time]))
        conditionals = [np.zeros((len(rewards), radix)) for radix in self.system.radices]
        self._root.condition(levels, rewards[:, :-1], conditionals)
        return gradient_from_conditionals(self.system, rates, time, conditionals)

    def _over(self, rates: Array, times: Array) -> Array:
        probabilities = self._root.probabilities(level_probabilities(self.system, rates, times))
        return np.column_stack([probabilities, np.zeros(len(times))])


def _compose(part: Block | int, performances: Sequence[Array]) -> _Term:
    if isinstance(part, int):
        return _merged(performances[part], 0, part)
    combine = np.minimum if part.arrangement == "series" else np.add

    def pair(left: _Term, right: _Term) -> _Term:
        if (count := len(left.values) * len(right.values)) > MAX_TERMS:
            raise InputError(
                f"the structure combines {count:,} pairs of performances, and the limit is "
                f"{MAX_TERMS:,}. Round the capacities, so that more of their sums are equal",
                ("structure",),
            )
        values = combine.outer(left.values, right.values).ravel()
        return _merged(values, left.nominal * len(right.values) + right.nominal, (left, right))

    return reduce(pair, (_compose(child, performances) for child in part.parts))


def _merged(values: Array, nominal: int, operands: tuple[_Term, _Term] | int) -> _Term:
    # Twelve digits, so that 0.1 + 0.2 is the same performance as 0.3 and meets the same limits.
    rounded = np.array([float(f"{value:.12g}") for value in values.tolist()])
    distinct, merge = np.unique(rounded, return_inverse=True)
    return _Term(distinct, int(merge[nominal]), merge, operands)
