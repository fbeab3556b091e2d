"""Whole campaigns simulated sortie by sortie, under the rules of `renewal`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError
from stillfly_campaign.markov.system import Flags, Indices
from stillfly_campaign.sorties.vehicle import ABORT, LOSS, Schedule, Vehicle

MAX_EVENTS = 300_000_000
_SORTIES_AT_ONCE = 100_000


@dataclass(frozen=True)
class Campaigns:
    """One entry for each simulated campaign."""

    availability: Array
    performance: Array
    sorties: Array
    aborted: Array
    lost: Array


@dataclass(frozen=True)
class _Sorties:
    cycle: Array
    aborted: Flags
    lost: Flags
    # Spells on station in one state: whose each is, its ages at start and end, and the state.
    sortie: Indices
    begin: Array
    end: Array
    state: Indices


def simulate_campaigns(
    vehicle: Vehicle, schedule: Schedule, runs: int, seed: int, expected_sorties: float
) -> Campaigns:
    """Each campaign starts as its first vehicle is due on station, and counts the sorties due
    there before its end."""
    jumps = 1 + float(vehicle.chain.exit_rate[0]) * schedule.sortie_h
    if runs * expected_sorties * jumps > MAX_EVENTS:
        raise InputError(
            f"{runs:,} campaigns of about {expected_sorties:,.0f} sorties are past the limit of "
            f"{MAX_EVENTS:,} simulated events. Lower `samples`, or use `method: exact`",
            ("samples",),
        )
    rng = np.random.default_rng(seed)
    fly = _Flyer(vehicle, schedule, rng)
    horizon = schedule.duration_h
    due, cover, work, sorties, aborted, lost = np.zeros((6, runs))
    while len(going := np.flatnonzero(due < horizon)):
        each = int(min(max(_SORTIES_AT_ONCE / len(going), 1), expected_sorties + 1))
        flown = fly(len(going) * each)
        cycles = flown.cycle.reshape(-1, each)
        next_due = due[going, None] + np.cumsum(cycles, axis=1)
        arrivals = np.column_stack([due[going], next_due[:, :-1]])
        counted = arrivals < horizon
        sorties[going] += counted.sum(axis=1)
        aborted[going] += (counted & flown.aborted.reshape(-1, each)).sum(axis=1)
        lost[going] += (counted & flown.lost.reshape(-1, each)).sum(axis=1)
        last_age = horizon - arrivals.ravel()[flown.sortie] + schedule.transit_h
        hours = np.maximum(np.minimum(flown.end, last_age) - flown.begin, 0)
        run = flown.sortie // each
        cover[going] += np.bincount(run, hours, len(going))
        work[going] += np.bincount(run, hours * vehicle.performance[flown.state], len(going))
        due[going] = next_due[:, -1]
    return Campaigns(np.minimum(cover / horizon, 1.0), work / horizon, sorties, aborted, lost)


class _Flyer:
    """Flies many sorties at once, one jump of the chain at a time."""

    def __init__(self, vehicle: Vehicle, schedule: Schedule, rng: np.random.Generator) -> None:
        self.vehicle, self.schedule, self.rng = vehicle, schedule, rng
        chain = vehicle.chain
        live = np.flatnonzero(chain.rate > 0)
        live = live[np.argsort(chain.source[live], kind="stable")]
        self.targets = chain.target[live]
        # State s owns the stretch of this ladder that starts at `floor[s]` and is 1 long.
        self.ladder = np.cumsum(chain.rate[live] / chain.exit_rate[chain.source[live]])
        self.first = np.searchsorted(chain.source[live], np.arange(chain.size + 1))
        self.floor = np.concatenate([[0.0], self.ladder])[self.first]

    def __call__(self, count: int) -> _Sorties:
        classes, exit_rate = self.vehicle.classes, self.vehicle.chain.exit_rate
        transit, relief = self.schedule.transit_h, self.schedule.relief_h
        cycle = np.full(count, self.schedule.station_h)
        landing = np.full(count, self.schedule.sortie_h)
        cut, lost = np.zeros((2, count), dtype=bool)
        flying, age, state = np.arange(count), np.zeros(count), np.zeros(count, dtype=np.intp)
        spells = []
        while len(flying):
            until = age + self.rng.exponential(size=len(age)) / np.maximum(exit_rate[state], 1e-300)
            begin, end = np.maximum(age, transit), np.minimum(until, relief)
            covers = (end > begin) & ~cut[flying]
            spells.append((flying[covers], begin[covers], end[covers], state[covers]))

            moves = until < landing[flying]
            flying, age, state = flying[moves], until[moves], self._jump(state[moves])
            turns = (classes[state] >= ABORT) & (age < relief) & ~cut[flying]
            cut[flying[turns]] = True
            cycle[flying[turns]] = age[turns] + self.schedule.reaction_h
            landing[flying[turns]] = age[turns] + np.minimum(age[turns], transit)
            alive = classes[state] != LOSS
            lost[flying[~alive]] = True
            flying, age, state = flying[alive], age[alive], state[alive]
        columns = (np.concatenate(column) for column in zip(*spells, strict=True))
        return _Sorties(cycle, cut & ~lost, lost, *columns)

    def _jump(self, state: Indices) -> Indices:
        rung = np.searchsorted(self.ladder, self.floor[state] + self.rng.random(len(state)))
        return self.targets[np.clip(rung, self.first[state], self.first[state + 1] - 1)]
