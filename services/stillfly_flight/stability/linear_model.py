"""The linear model about a trim."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stillfly.arrays import Array
from stillfly_flight.control.allocation import MAIN_SHARE
from stillfly_flight.control.loops import TURNING, limits
from stillfly_flight.plant import STATES, Plant
from stillfly_flight.trim.steady_flight import Trim

U, V, W, P, Q, R, PHI, THETA = range(STATES)


class Drive(NamedTuple):
    """Those of a channel's effectors that share a lag, and so move as one."""

    channel: str
    lag_s: float
    rate_per_s: float
    """Of the channel, when the first of its effectors reaches its rate limit."""
    column: Array
    """Of a plant reading, by the channel."""


@dataclass(frozen=True)
class Linear:
    """Velocities are in units of the airspeed, angles in radians, controls in full deflections."""

    jacobian: Array
    """Of a plant reading, by the states and then by `channels`."""
    channels: tuple[str, ...]
    drives: list[Drive]
    rows: dict[str, int]
    units: Array
    """The size of each state's unit, in JSBSim's units."""

    @property
    def a(self) -> Array:
        return self.jacobian[:STATES, :STATES]

    @property
    def b(self) -> Array:
        return self.jacobian[:STATES, STATES:]


def linearise(plant: Plant, trim: Trim) -> Linear:
    """By the states, and by each channel of the trim's allocation."""
    units = np.array([plant.speed_fps] * 3 + [1.0] * 5)
    rough = plant.vehicle.native

    def slope(low: Array, high: Array, step: float) -> Array:
        column = (plant.read(high) - plant.read(low)) / step
        column[:STATES] /= units
        return column

    def by_state(index: int) -> Array:
        step = 0.02 if rough and index == U else 1e-3
        shift = np.eye(len(trim.point))[index] * step * units[index]
        return slope(trim.point - shift, trim.point + shift, 2 * step)

    # Steps that make JSBSim's engines settle again come last.
    states = [by_state(index) for index in range(1, STATES)]
    drives = []
    effectors = list(plant.vehicle.effectors.values())
    lags = np.array([effector.lag_s + effector.own_lag_s for effector in effectors])
    for channel, m in trim.allocation.columns.items():
        step, (low, high) = 0.05 if rough and channel not in TURNING else 1e-3, limits(channel)
        values = np.clip(trim.controls[channel] + np.array([-step, step]), low, high)
        ends = [trim.allocation.commands(trim.controls | {channel: value}) for value in values]
        rate, lag = 1.0, np.where(m, lags[m != 0].max(initial=0.1 * (not m.any())), 0)
        if channel in TURNING:
            main = np.flatnonzero(np.abs(m) > MAIN_SHARE)
            rate = min((effectors[i].rate_per_s / abs(m[i]) for i in main), default=1.0)
            lag = np.where(m, lags, 0)
        for shared in np.unique(lag[m != 0]).tolist() or [1.0]:
            moved = [np.where(lag == shared, end, trim.commands) for end in ends]
            points = [np.concatenate([trim.point[:STATES], commands]) for commands in moved]
            column = slope(points[0], points[1], values[1] - values[0])
            drives.append(Drive(channel, shared, rate, column))
    channels = tuple(trim.allocation.columns)
    columns = [sum(drive.column for drive in drives if drive.channel == c) for c in channels]
    jacobian = np.array([by_state(U), *states, *columns]).T
    return Linear(jacobian, channels, drives, plant.rows, units)


def control_moments(plant: Plant, engines: bool) -> Array:
    """The roll, pitch and yaw acceleration for a command of 1 to each effector, (3, effectors).

    They are taken in level flight, and are left at zero for the engines unless those are asked for.
    """
    effectors = list(plant.vehicle.effectors.values())
    state = [plant.speed_fps, 0.0, 0.06 * plant.speed_fps, *[0.0] * 5]
    level = np.array([*state, *(e.setting if e.kind == "surface" else 0.7 for e in effectors)])
    moments = np.zeros((3, len(effectors)))
    for index, effector in enumerate(effectors):
        if effector.kind == "surface" or engines:
            ends = np.clip([-0.2, 0.2] if effector.kind == "surface" else [0, 1], *effector.limits)
            points = np.array([level, level])
            points[:, STATES + index] = ends
            change = plant.read(points[1]) - plant.read(points[0])
            moments[:, index] = change[[P, Q, R]] / (ends[1] - ends[0])
    return moments
