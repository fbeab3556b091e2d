"""From the states that meet a condition to its probability per flight hour."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array
from stillfly_campaign.markov.system import Flags
from stillfly_campaign.risk.cycle import Cycle
from stillfly_campaign.risk.latent import Group
from stillfly_campaign.risk.schedule import Schedule
from stillfly_campaign.risk.space import Space, peaks_of

_MOVES_AT_ONCE = 1_000_000
_LABELS = 32, 4096


@dataclass(frozen=True)
class Figures:
    """For each condition, per flight hour: over the cycle, and in its worst flight.

    `error` is the standard error of `mean`, which is 0 unless the flights are a sample.
    """

    mean: Array
    worst: Array
    error: Array


class Risk:
    """The chance that a flight is ever in a state that meets a condition.

    `met` is (conditions, phases, states + 1) flags. The last column is for the states outside the
    space. `rates` has one for each event, per hour.
    """

    def __init__(
        self, schedule: Schedule, groups: Sequence[Group], space: Space, seed: int
    ) -> None:
        self.schedule, self.space = schedule, space
        self.size = len(space.moves.source) + space.moves.size
        labels = int(np.clip(_MOVES_AT_ONCE // self.size, *_LABELS))
        self.cycle = Cycle(schedule, groups, space.starts, labels, seed)
        step = max(_MOVES_AT_ONCE // self.size, 1)
        self._batches = [slice(i, i + step) for i in range(0, len(self.cycle.exposures), step)]
        self._last: tuple[bytes, tuple[Array, Array, float]] | None = None

    def per_hour(self, rates: Array, met: Flags) -> Figures:
        cycle, moves = self.cycle, self.space.moves
        chances, shares, outside = self._take_off(rates)
        parts = []
        for batch in self._batches:
            hazards = rates * cycle.exposures[batch]
            ahead = np.zeros((len(hazards), moves.size, len(met)))
            for phase in reversed(range(met.shape[1])):
                stopped = met[:, phase].T
                ahead = np.where(stopped, 1.0, ahead)
                ahead = moves.through(hazards[:, phase], ahead, stopped, forward=False)
            parts.append(ahead[:, : len(cycle.starts)].copy())
        ahead = np.concatenate(parts)
        if len(ahead) == 1:
            flights = chances @ ahead[0]
        else:
            flights = np.stack(
                [(chances * each[cycle.labels]).sum(axis=1) for each in np.moveaxis(ahead, 2, 0)],
                axis=1,
            )
        mean, beyond = np.einsum("ls,lsc->c", shares, ahead), outside * met[:, :, -1].any(axis=1)
        error = flights.std(axis=0) / np.sqrt(len(flights)) * cycle.sampled
        both = np.minimum([mean + beyond, np.maximum(flights.max(axis=0), mean) + beyond], 1.0)
        return Figures(*(each / self.schedule.flight_hours for each in (*both, error)))

    def first_met(self, rates: Array, met: Flags) -> Array:
        """As `met`: how much of the mean per hour first meets the condition in each."""
        moves, (_, shares, outside) = self.space.moves, self._take_off(rates)
        found = np.zeros(met.shape)
        for batch in self._batches:
            hazards = rates * self.cycle.exposures[batch]
            chances = np.zeros((len(hazards), moves.size, len(met)))
            chances[:, : shares.shape[1]] = shares[batch, :, None]
            chances[0, -1] = outside * (batch.start == 0)
            for phase in range(met.shape[1]):
                stopped = met[:, phase].T
                chances = moves.through(hazards[:, phase], chances, stopped, forward=True)
                found[:, phase] += (chances.sum(axis=0) * stopped).T
                chances *= ~stopped
        return found / self.schedule.flight_hours

    def worst_chances(self, rates: Array) -> Array:
        """(events,) the chance that each has occurred by landing, just before its check."""
        schedule, hazards = self.schedule, []
        for index, event in enumerate(schedule.system.events):
            check = max(schedule.checks[move.component] for move in event.moves)
            ends = np.array([check, max(check, schedule.lives.get(index, 1))])
            hazards.append(schedule.exposure(index, ends - check, ends).max())
        return -np.expm1(-rates * np.array(hazards))

    def _take_off(self, rates: Array) -> tuple[Array, Array, float]:
        if self._last is None or self._last[0] != rates.tobytes():
            by_group = self.cycle.by_group(rates)
            chances = self.cycle.at_take_off(by_group)
            outside = self.space.start_outside(peaks_of(by_group))
            self._last = rates.tobytes(), (chances, self.cycle.mean(rates, chances), outside)
        return self._last[1]
