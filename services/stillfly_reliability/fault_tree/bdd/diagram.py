"""A decision diagram as arrays, evaluated level by level for many sets of probabilities at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stillfly.arrays import Array

Nodes = NDArray[np.intp]

# Values held at once while evaluating: 32 MB, which bounds memory whatever the number of cases.
CHUNK_VALUES = 4_000_000
# The mean width of a level, in nodes, below which a loop in Python beats NumPy on one case.
NARROW = 30


class Level(NamedTuple):
    """The nodes `start` to `stop`, which all test one variable.

    The variable is the event of that index or, when negative, the module rooted at `~variable`.
    """

    variable: int
    start: int
    stop: int


@dataclass(frozen=True)
class Diagram:
    """Nodes 0 and 1 are false and true; every other node comes after all that it refers to.

    A binary diagram is a Boolean function. A zero-suppressed one is a family of sets, and its
    value is the sum over the sets of the product of their members' probabilities.

    A diagram with a `lower` is only an upper bound of the tree that it stands for, and that one a
    lower bound. `monotone` then describes the tree, and not these two.
    """

    high: Nodes
    low: Nodes
    levels: list[Level]
    root: int
    negated: bool = False
    monotone: bool = True
    zero_suppressed: bool = False
    lower: "Diagram | None" = None

    def __len__(self) -> int:
        return len(self.high)

    def probability(self, events: Array) -> Array:
        """The root's value for each column of `events`, which has a row for each event."""
        return np.concatenate(
            [
                self.node_values(events[:, part])[int(self.negated)][self.root].copy()
                for part in self._chunks(events)
            ]
        )

    def node_values(self, events: Array) -> tuple[Array, Array]:
        """The probability that each node is true, and that it is false if the tree has negation.

        Subtracting from 1 would lose a rare event that is the negation of a near-certain one.
        """
        if events.size == len(events) and len(self) < NARROW * len(self.levels):
            shape = (len(self), *events.shape[1:])
            true, false = (np.reshape(v, shape) for v in self._one_case(events.ravel().tolist()))
            return true, true if self.monotone else false
        true = self._terminals(events, 1)
        false = true if self.monotone else self._terminals(events, 0)
        for variable, start, stop in self.levels:
            fails, works = self._weights(variable, events, true, false)
            high, low = self.high[start:stop], self.low[start:stop]
            true[start:stop] = fails * true[high] + works * true[low]
            if not self.monotone:
                false[start:stop] = fails * false[high] + works * false[low]
        return true, false

    def _one_case(self, events: list[float]) -> tuple[Array, Array]:
        """The arithmetic of `node_values` node by node, which is faster where levels are narrow."""
        true, false, high, low = [0.0, 1.0], [1.0, 0.0], self.high.tolist(), self.low.tolist()
        for variable, start, stop in self.levels:
            fails = events[variable] if variable >= 0 else true[~variable]
            works = 1 - fails if variable >= 0 or self.monotone else false[~variable]
            works = 1.0 if self.zero_suppressed else works
            for values in (true,) if self.monotone else (true, false):
                for node in range(start, stop):
                    values.append(fails * values[high[node]] + works * values[low[node]])
        values_true = np.array(true)
        return values_true, values_true if self.monotone else np.array(false)

    def gradient(self, events: Array) -> Array:
        """The derivative of the root's value by each event's probability, for each column."""
        return np.hstack([self._gradient(events[:, part]) for part in self._chunks(events)])

    def _gradient(self, events: Array) -> Array:
        true, false = self.node_values(events)
        influence, gradient = np.zeros(true.shape), np.zeros(events.shape)
        influence[self.root] = -1.0 if self.negated else 1.0
        flat, columns = influence.reshape(-1), np.arange(events.shape[1])
        for variable, start, stop in reversed(self.levels):
            fails, works = self._weights(variable, events, true, false)
            high, low, own = self.high[start:stop], self.low[start:stop], influence[start:stop]
            if self.zero_suppressed:
                rise = true[high]
            elif self.monotone:
                rise = true[high] - true[low]
            else:
                rise = np.where(true[low] < 0.5, true[high] - true[low], false[low] - false[high])
            for children, weight in ((high, fails), (low, works)):
                # `add.at` is fast only in one dimension.
                cells = children[:, None] * len(columns) + columns
                np.add.at(flat, cells.ravel(), (own * weight).ravel())
            if variable >= 0:
                gradient[variable] += (own * rise).sum(axis=0)
            else:
                influence[~variable] += (own * rise).sum(axis=0)
        return gradient

    def enclosure(self, lows: Array, highs: Array) -> tuple[Array, Array]:
        """Bounds that hold for all event probabilities between `lows` and `highs`.

        Each node takes its own worst end of its variable, so the bounds may not be attained.
        """
        if self.lower is not None:
            above = replace(self, lower=None).enclosure(lows, highs)[1]
            return self.lower.enclosure(lows, highs)[0], above
        if self.zero_suppressed:
            return self.probability(lows), self.probability(highs)
        parts = [self._enclose(lows[:, part], highs[:, part]) for part in self._chunks(lows)]
        return np.concatenate([low for low, _ in parts]), np.concatenate([up for _, up in parts])

    def _enclose(self, lows: Array, highs: Array) -> tuple[Array, Array]:
        least, most = self._terminals(lows, 1), self._terminals(lows, 1)
        for variable, start, stop in self.levels:
            if variable >= 0:
                ends = lows[variable], highs[variable]
            else:
                ends = least[~variable], most[~variable]
            for values, pick in ((least, np.minimum), (most, np.maximum)):
                high, low = values[self.high[start:stop]], values[self.low[start:stop]]
                values[start:stop] = pick(*(end * high + (1 - end) * low for end in ends))
        if self.negated:
            return 1 - most[self.root], 1 - least[self.root]
        return least[self.root].copy(), most[self.root].copy()

    def _weights(
        self, variable: int, events: Array, true: Array, false: Array
    ) -> tuple[Array, Array | float]:
        fails = events[variable] if variable >= 0 else true[~variable]
        if self.zero_suppressed:
            return fails, 1.0
        return fails, 1 - fails if variable >= 0 or self.monotone else false[~variable]

    def _terminals(self, events: Array, certain: int) -> Array:
        values = np.empty((len(self), *events.shape[1:]))
        values[certain], values[1 - certain] = 1.0, 0.0
        return values

    def _chunks(self, events: Array) -> Iterator[slice]:
        width = max(1, CHUNK_VALUES // len(self))
        return (slice(start, start + width) for start in range(0, events.shape[1], width))


class Assembly:
    """Collects the nodes of a `Diagram`, innermost module first."""

    def __init__(self) -> None:
        self.levels: list[Level] = []
        self._high: list[Nodes] = [np.arange(2)]
        self._low: list[Nodes] = [np.arange(2)]
        self.size = 2

    def add_chain(self, variables: Sequence[int], failed: Sequence[bool]) -> tuple[int, bool]:
        """Add "each variable is as `failed` says"; give its root and whether that is negated."""
        negated = not any(failed)
        miss, below = (1, 0) if negated else (0, 1)
        high, low = [], []
        for variable, wanted in zip(variables, failed, strict=True):
            high.append(below if wanted else miss)
            low.append(miss if wanted else below)
            self.levels.append(Level(variable, self.size, self.size + 1))
            below = self.size
            self.size += 1
        self._high.append(np.array(high))
        self._low.append(np.array(low))
        return below, negated

    def add_table(self, variables: Sequence[int], level: Nodes, high: Nodes, low: Nodes) -> int:
        """Add nodes numbered from 2, deepest level first; give the shift of their numbers."""
        shift = self.size - 2
        starts = np.flatnonzero(np.diff(level, prepend=-1)).tolist()
        for start, stop in zip(starts, [*starts[1:], len(level)], strict=False):
            self.levels.append(Level(variables[level[start]], self.size + start, self.size + stop))
        self._high.append(np.where(high > 1, high + shift, high))
        self._low.append(np.where(low > 1, low + shift, low))
        self.size += len(level)
        return shift

    def arrays(self) -> tuple[Nodes, Nodes]:
        return np.concatenate(self._high), np.concatenate(self._low)
