"""An aircraft held still, as trim and linearisation see it. `jsbsim.plant` is one."""

from collections.abc import Sequence
from typing import Protocol

from stillfly.arrays import Array
from stillfly_flight.vehicle import Vehicle

STATES = 8
"""u, v and w in ft/s; p, q and r in rad/s; bank and pitch in rad."""


class Plant(Protocol):
    vehicle: Vehicle
    speed_fps: float
    """The true airspeed of the manoeuvre."""
    rows: dict[str, int]
    """Where each signal's value stands in a reading. Its rate follows it."""

    def read(self, point: Sequence[float] | Array) -> Array:
        """The state's derivatives, then the signals. A point is a state, then each command."""

    def thrusts_lb(self) -> list[float]:
        """Each engine's, at the point last read."""

    def surfaces_deg(self) -> dict[str, float]:
        """Each surface's deflection, at the point last read."""
