"""Availability and expected performance: Agte (2011) Eqs. 2.25 and 2.26, with their bounds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from stillfly.arrays import Array
from stillfly.language.spec import Interval
from stillfly_campaign.markov.process import Solution
from stillfly_campaign.markov.system import Flags

AVAILABILITY, UNAVAILABILITY, LOSS, UNDETERMINED, FIRST_OUTPUT = range(5)
Guess = Literal["point", "low", "high"]


@dataclass
class Measures:
    """Each measure as a reward for each state, and for the states that were left out.

    Those count as unsafe and as lost ones do, but not as losses. The bounds let them be anything.
    """

    names: list[str]
    shares: Array  # Each phase's fraction of the mission.
    safe_in: Flags  # (phases, states)
    rewards: Array  # (measures, states + 1), at the end
    left_out: dict[Guess, Array]

    @property
    def all_names(self) -> list[str]:
        """The names of what `values` gives."""
        return [*self.names, *(f"mean_{name}" for name in self.names)]

    def table(self, guess: Guess, phase: int | None = None) -> Array:
        """The rewards at the end, or else those in force during one phase."""
        if guess == "point" and (phase is None or len(self.shares) == 1):
            return self.rewards
        rewards = self.rewards.copy()
        rewards[:, -1] = self.left_out[guess]
        if phase is not None:
            rewards[AVAILABILITY, :-1] = self.safe_in[phase]
            rewards[UNAVAILABILITY, :-1] = ~self.safe_in[phase]
        return rewards

    def values(self, solution: Solution, guess: Guess = "point") -> Array:
        """Each measure at the end, and then each averaged over the mission."""
        means = [self.table(guess, phase) @ mean for phase, mean in enumerate(solution.means)]
        values = np.array([self.table(guess) @ solution.end, self.shares @ means])
        # Rounding must not take a probability above 1.
        values[:, :FIRST_OUTPUT] = np.minimum(values[:, :FIRST_OUTPUT], 1.0)
        return values.ravel()


def build_measures(
    outputs: Mapping[str, Array],
    safe_in: Flags,
    lost: Flags,
    undetermined: Flags,
    shares: Array,
    lost_values: Mapping[str, float],
    ranges: Mapping[str, Interval],
) -> Measures:
    names = ["availability", "unavailability", "loss_probability", "undetermined_probability"]
    names += [f"expected_{name}" for name in outputs]
    rewards = np.empty((len(names), len(lost) + 1))
    rewards[AVAILABILITY, :-1] = shares @ safe_in
    rewards[UNAVAILABILITY, :-1] = shares @ ~safe_in
    rewards[LOSS, :-1] = lost
    rewards[UNDETERMINED, :-1] = undetermined
    point, low, high = [0.0, 1.0, 0.0, 0.0], [0.0] * FIRST_OUTPUT, [1.0] * FIRST_OUTPUT
    for row, (name, column) in zip(rewards[FIRST_OUTPUT:], outputs.items(), strict=True):
        row[-1] = lost_values.get(name, 0.0)
        row[:-1] = np.where(np.isnan(column) | (lost & (name in lost_values)), row[-1], column)
        known = ranges.get(name)
        low.append(known.low if known else row.min())
        high.append(known.high if known else row.max())
        point.append(min(max(row[-1], low[-1]), high[-1]))
    rewards[:, -1] = point
    guesses: dict[Guess, Array] = {
        "point": rewards[:, -1],
        "low": np.array(low),
        "high": np.array(high),
    }
    return Measures(names, shares, safe_in, rewards, guesses)
