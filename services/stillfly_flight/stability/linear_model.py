"""The linear model about a trim."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array
from stillfly_flight.control.loops import CHANNELS
from stillfly_flight.plant import STATES, Plant
from stillfly_flight.trim.steady_flight import Trim

U, V, W, P, Q, R, PHI, THETA = range(STATES)


@dataclass(frozen=True)
class Linear:
    """Velocities are in units of the airspeed, angles in radians, controls in full deflections."""

    jacobian: Array
    """Of a plant reading, by the states and then by `channels`."""
    channels: tuple[str, ...]
    rows: dict[str, int]
    units: Array
    """The size of each state's unit, in JSBSim's units."""

    @property
    def a(self) -> Array:
        return self.jacobian[:STATES, :STATES]

    @property
    def b(self) -> Array:
        return self.jacobian[:STATES, STATES:]


def linearise(plant: Plant, trim: Trim, channels: Sequence[str]) -> Linear:
    units = np.array([plant.speed_fps] * 3 + [1.0] * 5)
    rough = plant.vehicle.native
    columns = {}
    # Steps that make JSBSim's engines settle again come last.
    for index in (*range(1, STATES), *(STATES + CHANNELS.index(c) for c in channels), U):
        unit = units[index] if index < STATES else 1.0
        coarse = rough and (index == U or index >= STATES + CHANNELS.index("throttle"))
        step = (0.02 if index == U else 0.05) if coarse else 1e-3
        ends = [trim.point.copy(), trim.point.copy()]
        ends[0][index] -= step * unit
        ends[1][index] += step * unit
        if index >= STATES:
            for end in ends:
                floor = 0.0 if CHANNELS[index - STATES] == "throttle" else -1.0
                end[index] = min(max(end[index], floor), 1.0)
        change = plant.read(ends[1]) - plant.read(ends[0])
        columns[index] = change * unit / (ends[1][index] - ends[0][index])
    jacobian = np.array([columns[index] for index in sorted(columns)]).T
    jacobian[:STATES] /= units[:, None]
    return Linear(jacobian, tuple(channels), plant.rows, units)
