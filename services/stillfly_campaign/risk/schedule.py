"""One flight's phases, and when parts are checked and replaced."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from stillfly.arrays import Array
from stillfly.parts.ageing import Ageing, Replaced, whole_flights
from stillfly_campaign.markov.system import Indices, System


@dataclass(frozen=True, eq=False)
class Schedule:
    """A system without repairs, flown again and again. Flights count from 0.

    hours:  the length of each phase.
    checks: for each component, the flights between checks; 1 if it is sound at each take-off.
    needs:  for a component whose rate has a factor, the components on which that depends.
    """

    system: System
    hours: Array
    checks: tuple[int, ...]
    needs: Mapping[int, set[int]] = field(default_factory=dict)

    @cached_property
    def flight_hours(self) -> float:
        return float(self.hours.sum())

    @cached_property
    def lives(self) -> dict[int, int]:
        """By ageing event, the flights after which it is new. Without replacement, a check is."""
        return {
            index: whole_flights(curve.period, self.flight_hours)
            if curve.period
            else max(self.checks[move.component] for move in self.system.events[index].moves)
            for index, curve in self.system.ageing.items()
        }

    @cached_property
    def _curves(self) -> dict[int, Ageing]:
        return {
            index: curve if curve.period else Replaced(curve, self.lives[index] * self.flight_hours)
            for index, curve in self.system.ageing.items()
        }

    def exposure(self, event: int, first: Indices, last: Indices) -> Array:
        """The hours for which an event's rate acts, from one take-off to a later one."""
        if event not in self._curves:
            return (last - first) * self.flight_hours
        begins, ends = (np.asarray(each * self.flight_hours, float) for each in (first, last))
        return self._curves[event].between(begins, ends)

    def phase_exposures(self, ages: Mapping[int, Indices], count: int) -> Array:
        """(flights, phases, events) hours, given each ageing event's age in these flights."""
        hours = np.tile(self.hours[:, None], (count, 1, len(self.system.events)))
        for event, age in ages.items():
            hours[:, :, event] = self.ageing_exposures(event, age)
        return hours

    def ageing_exposures(self, event: int, ages: Indices) -> Array:
        """(flights, phases) hours of an ageing event that starts each at this age, in flights."""
        times = ages[:, None] * self.flight_hours + np.append(0.0, np.cumsum(self.hours))
        return np.maximum(self._curves[event].between(times[:, :-1], times[:, 1:]), 0.0)
