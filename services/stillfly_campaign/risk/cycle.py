"""The flights of the cycle in which all checks and replacements repeat."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence

import numpy as np

from stillfly.arrays import Array
from stillfly_campaign.markov.system import Indices
from stillfly_campaign.risk.latent import Group
from stillfly_campaign.risk.schedule import Schedule

MAX_FLIGHTS = 100_000
_FEWEST = 32
_CELLS = 4_000_000
_EXACT_WORK = 400_000_000
_EXTREME_FLIGHTS = 2


class Cycle:
    """Every flight of the cycle, or else one from each of many equal stretches of it.

    `starts` is (take-off states, groups): each group's carried state. The cycle's first and last
    flights end the list, with no `weights` in a mean. Flights in which the ageing parts are of like
    age share a label, of which there are at most about `labels`.
    """

    def __init__(
        self, schedule: Schedule, groups: Sequence[Group], starts: Indices, labels: int, seed: int
    ) -> None:
        self.schedule, self.groups, self.starts = schedule, groups, starts
        periods = {1, *(group.cycle for group in groups), *schedule.lives.values()}
        self.length = math.lcm(*periods)
        self._clocks = self._shared_parts() if not schedule.lives else None
        most = min(max(_CELLS // len(starts), _FEWEST), MAX_FLIGHTS)
        # With an exact mean, the list serves only to find the worst flight.
        count = self.length if self.length <= most else min(most, 4096 if self._clocks else most)
        self.whole = count == self.length
        self.sampled = not (self.whole or self._clocks)
        draw = random.Random(seed).randrange
        numbers = (
            [(k * self.length + draw(self.length)) // count for k in range(count)]
            if not self.whole
            else range(count)
        )
        self._numbers = {n: np.array([k % n for k in (*numbers, 0, -1)]) for n in periods}
        self.weights = np.append(np.full(count, 1 / count), np.zeros(_EXTREME_FLIGHTS))
        self.labels, self.gathered = self._label(labels)
        self.exposures = self._mean_exposures()

    def _label(self, most: int) -> tuple[Indices, bool]:
        """Halve each set of flights by one age after another. Also: whether unlike ones remain."""
        ages = [self._numbers[life] for life in sorted({*self.schedule.lives.values()} - {1})]
        labels = np.zeros(len(self.weights), dtype=np.intp)
        if not ages:
            return labels, False
        exact = np.unique(np.stack(ages, axis=1), axis=0, return_inverse=True)[1].ravel()
        if exact.max() < most:
            return exact, False
        for halving in range(int(math.log2(most))):
            age = ages[halving % len(ages)]
            older = age > (np.bincount(labels, age) / np.bincount(labels))[labels]
            labels = np.unique(2 * labels + older, return_inverse=True)[1]
        labels[-_EXTREME_FLIGHTS:] = labels.max() + 1 + np.arange(_EXTREME_FLIGHTS)
        return np.unique(labels, return_inverse=True)[1], True

    def _mean_exposures(self) -> Array:
        """(labels, phases, events) hours."""
        schedule, counts = self.schedule, np.bincount(self.labels)
        hours = schedule.phase_exposures({}, len(counts))
        for event, life in schedule.lives.items():
            for phase, each in enumerate(schedule.ageing_exposures(event, self._numbers[life]).T):
                hours[:, phase, event] = np.bincount(self.labels, each) / counts
        return hours

    def by_group(self, rates: Array) -> list[Array]:
        """For each group, the (flights, carried states) probabilities at take-off."""
        return [group.at_take_off(rates, self._numbers[group.cycle]) for group in self.groups]

    def at_take_off(self, by_group: Sequence[Array]) -> Array:
        """(flights, take-off states) probabilities."""
        chances = np.ones((len(self.weights), len(self.starts)))
        for table, own in zip(by_group, self.starts.T, strict=True):
            chances *= table[:, own]
        return chances

    def mean(self, rates: Array, chances: Array) -> Array:
        """(labels, take-off states): each label's share in the mean over the cycle."""
        if self._clocks and not self.whole:
            return self._exact_mean(rates, self._clocks)[None]
        shares = np.zeros((len(self.exposures), len(self.starts)))
        if len(shares) == 1:
            return np.asarray(self.weights @ chances)[None]
        np.add.at(shares, self.labels, chances * self.weights[:, None])
        return shares

    def _shared_parts(self) -> dict[int, int] | None:
        """For each length of cycle, the factor that it shares with the rest, if all are small."""
        cycles = {group.cycle for group in self.groups}
        shared = {n: math.gcd(n, math.lcm(*(cycles - {n}))) for n in sorted(cycles)}
        flights = sum(group.cycle for group in self.groups)
        flights += len(shared) * math.lcm(*shared.values())
        return shared if flights <= min(_EXACT_WORK / len(self.starts), _CELLS) else None

    def _exact_mean(self, rates: Array, shared: dict[int, int]) -> Array:
        """By the Chinese remainder theorem, cycles are independent but for their shared factors."""
        tables = [group.at_take_off(rates, np.arange(group.cycle)) for group in self.groups]
        common = math.lcm(*shared.values())
        width, means = max(_CELLS // max(common, *shared), 1), []
        for first in range(0, len(self.starts), width):
            starts = self.starts[first : first + width]
            joint = np.ones((common, len(starts)))
            for cycle, part in shared.items():
                product = np.ones((cycle, len(starts)))
                for table, own in zip(tables, starts.T, strict=True):
                    product *= table[:, own] if len(table) == cycle else 1.0
                joint *= np.tile(
                    product.reshape(-1, part, len(starts)).mean(axis=0), (common // part, 1)
                )
            means.append(joint.mean(axis=0))
        return np.concatenate(means)
