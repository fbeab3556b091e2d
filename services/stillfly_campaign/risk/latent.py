"""What has failed at take-off: the latent components, in groups that do not affect each other."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError
from stillfly_campaign.markov.states import StateSet, all_states
from stillfly_campaign.markov.system import Indices
from stillfly_campaign.risk.moves import Moves, keys_of, look_up
from stillfly_campaign.risk.schedule import Schedule

MAX_GROUP_STATES = 1024
MAX_GROUP_FLIGHTS = 500_000
_MAX_CELLS = 20_000_000


class Group:
    """Latent components that share a common cause or a factor, with all that their rates need.

    `states` are those of the members with all else sound, the sound one first. `carried` are the
    rows in which a flight can start. After `cycle` flights all repeats.
    """

    def __init__(self, schedule: Schedule, members: list[int]) -> None:
        self.schedule, self.members = schedule, members
        system, checks = schedule.system, [schedule.checks[each] for each in members]
        self._events = [
            replace(event, moves=tuple(m for m in event.moves if m.component in members))
            for event in system.events
        ]
        self._own = [index for index, event in enumerate(self._events) if event.moves]
        self._lives = {e: life for e, life in schedule.lives.items() if e in self._own}
        self.cycle = math.lcm(*checks, *self._lives.values())
        radices = tuple(system.radices[each] for each in members)
        self._simple = radices == (2,) and members[0] not in schedule.needs
        self._check_size(math.prod(radices))
        levels = np.zeros((math.prod(radices), len(system.components)), dtype=np.uint8)
        levels[:, members] = all_states(radices).levels
        self.states = StateSet(system.radices, levels)
        self.carried = np.flatnonzero(~levels[:, np.equal(schedule.checks, 1)].any(axis=1))
        self._last: tuple[bytes, Array] = b"", np.zeros(0)

    def _check_size(self, states: int) -> None:
        cells = self.cycle * states * (states if self._lives else 1)
        if self._simple and self.cycle < 2**62:
            return
        if states > MAX_GROUP_STATES or self.cycle > MAX_GROUP_FLIGHTS or cells > _MAX_CELLS:
            names = [self.schedule.system.components[each] for each in self.members]
            raise InputError(
                f"{', '.join(names)} must be followed together from check to check, and {states:,} "
                f"states over {self.cycle:,} flights are too many; make their intervals multiples "
                "of each other, or write a common cause as a component that feeds derived failures",
                ("components", names[0]),
            )

    def at_take_off(self, rates: Array, flights: Indices) -> Array:
        """(flights, carried states) probabilities. `flights` are numbers within the cycle."""
        if not self._simple:
            if self._last[0] != (key := rates[self._own].tobytes()):
                self._last = key, self._follow(rates)
            return self._last[1][flights]
        checked = flights - flights % self.schedule.checks[self.members[0]]
        hazard = sum(rates[e] * self.schedule.exposure(e, checked, flights) for e in self._own)
        return np.stack([np.exp(-hazard), -np.expm1(-hazard)], axis=1)

    def _follow(self, rates: Array) -> Array:
        """Every flight of the cycle in turn, with the checks that fall after each."""
        schedule, moves = self.schedule, Moves(self._events, self.states)
        numbers = np.arange(math.lcm(*self._lives.values()))
        ages = {event: numbers % life for event, life in self._lives.items()}
        landing = np.tile(np.eye(moves.size)[:, self.carried], (len(numbers), 1, 1))
        for hours in schedule.phase_exposures(ages, len(numbers)).swapaxes(0, 1):
            landing = moves.through(rates * hours, landing, False, forward=True)
        checks = [schedule.checks[each] for each in self.members]
        mended: dict[tuple[bool, ...], Indices] = {}
        table = np.zeros((self.cycle, len(self.carried)))
        table[0, 0] = 1.0
        for flight in range(1, self.cycle):
            due = tuple(flight % check == 0 for check in checks)
            if due not in mended:
                mended[due] = self._after_checks(due)
            landed = landing[(flight - 1) % len(numbers), :-1] @ table[flight - 1]
            table[flight] = np.bincount(mended[due], landed, len(self.carried))
        return table

    def _after_checks(self, due: tuple[bool, ...]) -> Indices:
        """The carried state that each state becomes when these members are checked."""
        levels, keys = self.states.levels.copy(), keys_of(self.states[self.carried])
        levels[:, np.compress(due, self.members)] = 0
        return look_up(keys, np.argsort(keys), keys_of(replace(self.states, levels=levels)))


def latent_groups(schedule: Schedule) -> list[Group]:
    involved = {index for index, check in enumerate(schedule.checks) if check > 1}
    while more := {each for i in involved for each in schedule.needs.get(i, ())} - involved:
        involved |= more
    ties = [{index, *schedule.needs.get(index, ())} for index in involved]
    ties += [{move.component for move in each.moves} & involved for each in schedule.system.events]
    groups: list[set[int]] = []
    for tie in filter(None, ties):
        joined = tie.union(*(group for group in groups if group & tie))
        groups = [*(group for group in groups if not group & tie), joined]
    return [Group(schedule, members) for members in sorted(map(sorted, groups))]
