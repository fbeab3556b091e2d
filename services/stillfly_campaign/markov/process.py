"""The interface of the ways to find state probabilities."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from stillfly.arrays import Array


@dataclass(frozen=True)
class Solution:
    """State probabilities at the end and averaged over each phase, and rewards over time."""

    end: Array  # (states + 1,)
    means: Array  # (phases, states + 1)
    timeline: Array | None = None  # (times, rewards)


@dataclass(frozen=True)
class Probe:
    """Asks for the expected value of each of some rewards at each of some times."""

    times: Array
    rewards: Array  # (rewards, states + 1)


class Process(Protocol):
    """The probabilities of a fixed list of states, for any rates, with all working at time 0.

    Every vector over states has one more entry, the last, for all the states left out of the
    list. It is a sum of probabilities and never one minus the rest, so it keeps its small digits.
    `rates` has one entry for each event of the system.
    """

    def at(self, rates: Array, time: float) -> Array:
        """The probabilities at one time."""

    def solve(self, rates: Array, ends: Array, probe: Probe | None = None) -> Solution:
        """Solve over consecutive phases that finish at the times `ends`."""

    def gradient(self, rates: Array, time: float, rewards: Array) -> Array:
        """(rewards, events) derivatives of the expected rewards at `time` by each rate."""


class Grounded:
    """The `Process` of a mission that never starts. Its one state has nothing failed."""

    def at(self, rates: Array, time: float) -> Array:
        return np.array([1.0, 0.0])

    def solve(self, rates: Array, ends: Array, probe: Probe | None = None) -> Solution:
        start = self.at(rates, 0)
        timeline = np.tile(probe.rewards @ start, (len(probe.times), 1)) if probe else None
        return Solution(start, np.tile(start, (len(ends), 1)), timeline)

    def gradient(self, rates: Array, time: float, rewards: Array) -> Array:
        return np.zeros((len(rewards), len(rates)))
