"""What can fail: components, their failure modes, and the events that move between them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from stillfly.arrays import Array
from stillfly.parts.ageing import Ageing

Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

ANY_BETTER_LEVEL = -1
MAX_REPLACEMENTS = 500


@dataclass(frozen=True)
class Move:
    """One component going from level `source` to level `target`. Level 0 is working."""

    component: int
    source: int
    target: int


@dataclass(frozen=True)
class Event:
    """A failure, a repair or a common cause. Its rate has the event's index in a rate vector.

    `factor` maps the failed modes of some states, as (states, modes) flags, to the multiplier of
    the rate in each. With `ageing`, the event's cumulative hazard is its rate times that curve.
    """

    owner: str
    moves: tuple[Move, ...]
    repair: bool = False
    factor: Callable[[Flags], Array] | None = None
    ageing: Ageing | None = None


@dataclass(frozen=True, eq=False)
class System:
    """Components and events. `modes[i]` names the levels of component i other than working."""

    components: tuple[str, ...]
    modes: tuple[tuple[str, ...], ...]
    events: tuple[Event, ...]
    ordered: bool = False

    @cached_property
    def radices(self) -> tuple[int, ...]:
        """The number of levels of each component, working included."""
        return tuple(len(modes) + 1 for modes in self.modes)

    @cached_property
    def mode_names(self) -> tuple[str, ...]:
        return tuple(name for modes in self.modes for name in modes)

    @cached_property
    def mode_places(self) -> dict[str, tuple[int, int]]:
        """The component and level of each failure mode."""
        return {
            name: (component, level)
            for component, modes in enumerate(self.modes)
            for level, name in enumerate(modes, start=1)
        }

    @cached_property
    def event_owners(self) -> Array:
        """(2, events, components) flags: which component each failure, then each repair, moves."""
        owners = np.zeros((2, len(self.events), len(self.components)))
        for index, event in enumerate(self.events):
            owners[int(event.repair), index, event.moves[0].component] = 1
        return owners

    @cached_property
    def ageing(self) -> dict[int, Ageing]:
        """By the index of each event whose hazard is not constant."""
        return {index: event.ageing for index, event in enumerate(self.events) if event.ageing}

    def exposures(self, begins: Array, ends: Array) -> Array:
        """(..., events): the hours for which each rate acts between some times and later ones."""
        hours = np.repeat(np.asarray(ends - begins, float)[..., None], len(self.events), axis=-1)
        for index, curve in self.ageing.items():
            hours[..., index] = curve.between(begins, ends)
        return hours

    def landmarks(self, end: float) -> Array:
        """Ascending times up to `end`, between which the hazards are smooth and change little."""
        if not self.ageing:
            return np.zeros(0)
        times = [end * np.arange(1, 33) / 32, end / 32 * 0.5 ** np.arange(1, 13)]
        for period in {curve.period or end for curve in self.ageing.values()}:
            # Past so many replacements the cumulative hazard is a straight line.
            if 1 < end / period <= MAX_REPLACEMENTS:
                times.append(np.arange(period, end, period))
        return np.unique(np.concatenate(times))

    @cached_property
    def independent(self) -> bool:
        """Whether the probability of a state is the product of its components' own."""
        return not self.ordered and all(
            event.factor is None and event.moves[0].source != ANY_BETTER_LEVEL
            for event in self.events
        )
