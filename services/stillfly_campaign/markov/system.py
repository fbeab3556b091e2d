"""What can fail: components, their failure modes, and the events that move between them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from stillfly.arrays import Array

Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

ANY_BETTER_LEVEL = -1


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
    the rate in each.
    """

    owner: str
    moves: tuple[Move, ...]
    repair: bool = False
    factor: Callable[[Flags], Array] | None = None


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
    def independent(self) -> bool:
        """Whether the probability of a state is the product of its components' own."""
        return not self.ordered and all(
            event.factor is None and event.moves[0].source != ANY_BETTER_LEVEL
            for event in self.events
        )
