"""Zero an aircraft's accelerations, by whatever motion and effectors the caller leaves free."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stillfly.arrays import Array
from stillfly.atmosphere import GRAVITY_FT_S2
from stillfly_flight.constants import DEG
from stillfly_flight.control.allocation import Freedom
from stillfly_flight.plant import Plant
from stillfly_flight.trim.solver import gauss_newton

MOTION = ("forward", "sideways", "downward", "bank", "pitch", "turn rate")
"""The body velocities, two attitudes in rad, and the turn rate in rad/s.

The velocities are in units of the plant's speed. Where a wing carries the aircraft the last two
are over the first instead, which makes the stall a bound.
"""
_ERROR_SCALE = {"bank": 60, "airspeed": 100, "sideslip": 60, "turn_rate": 10, "climb_rate": 5000}
_AT_STOP = 1e-3


@dataclass(frozen=True)
class Balance:
    found: bool
    error: float
    """The size of what is left unbalanced."""
    unknowns: dict[str, float]
    """The motion and the freedoms; when none is found, the nearest that the controls can come."""
    point: Array
    values: dict[str, float]
    """What each signal reads."""
    stops: tuple[str, ...]
    """The free unknowns that are at a bound, with `stall` for the angle of attack."""


@dataclass(frozen=True)
class Balancer:
    """The effectors stand at `base`, plus each freedom's direction times its value."""

    plant: Plant
    base: Array
    freedoms: Sequence[Freedom]

    def solve(
        self,
        start: Mapping[str, float],
        free: Collection[str],
        aims: Mapping[str, float],
        bounds: Mapping[str, tuple[float, float]] | None = None,
    ) -> Balance:
        """Zero the six accelerations and make each signal of `aims` read its value.

        `start` has a value for each of `MOTION` and for each freedom, and those that are not `free`
        keep it. With more freedoms than are needed, the balance that leaves most travel is taken.
        """
        plant, names = self.plant, [*MOTION, *(freedom.name for freedom in self.freedoms)]
        slots = [index for index, name in enumerate(names) if name in free]
        limits = self._bounds() | dict(bounds or {})
        low, high = np.array([limits[names[slot]] for slot in slots]).T
        rows = [*range(6), *(plant.rows[signal] for signal in aims)]
        wanted = np.array([0.0] * 6 + list(aims.values()))
        # Scaled so that a balance that cannot be had gives way in its aims.
        scales = [_ERROR_SCALE.get(signal, 60) for signal in aims]
        scale = np.array([GRAVITY_FT_S2 / 3] * 3 + [0.1] * 3 + scales)
        unknowns = np.array([start[name] for name in names])
        point_of = self._point_maker()

        def residual(values: Array) -> Array:
            unknowns[slots] = values
            return (plant.read(point_of(unknowns))[rows] - wanted) / scale

        # JSBSim's own engines settle only roughly, which hides the effect of a small step.
        rough = plant.vehicle.native
        engines = [effector.kind != "surface" for effector in plant.vehicle.effectors.values()]
        coarse = [False] * 6 + [rough and bool(f.direction[engines].any()) for f in self.freedoms]
        steps = np.where(coarse, 0.03, 1e-4)[slots]
        tolerance, enough = (3e-4, 1e-2) if rough else (1e-8, 1e-4)

        def settle(values: Array) -> tuple[Array, float]:
            return gauss_newton(residual, np.clip(values, low, high), low, high, steps, tolerance)

        values, error = settle(unknowns[slots])
        spare = np.array([False] * 6 + [freedom.spare for freedom in self.freedoms])[slots]
        for _ in range(4 if error < enough and len(slots) > len(rows) and spare.any() else 0):
            moved = _towards_most_travel(residual, values, low, high, steps, spare)
            if np.abs(moved - values).max() < 2e-3:
                break
            moved, moved_error = settle(moved)
            usage = [_usage(_shares(v, low, high)[spare]) for v in (moved, values)]
            if moved_error >= enough or usage[0] >= usage[1]:
                break
            values, error = moved, moved_error
        unknowns[slots] = values
        point = point_of(unknowns)
        reading = plant.read(point)
        stopped = np.flatnonzero(np.minimum(values - low, high - values) < _AT_STOP)
        return Balance(
            found=error < enough,
            error=error,
            unknowns=dict(zip(names, unknowns.tolist(), strict=True)),
            point=point,
            values={name: float(reading[row]) for name, row in plant.rows.items()},
            stops=tuple(names[slots[i]].replace("downward", "stall") for i in stopped),
        )

    def _bounds(self) -> dict[str, tuple[float, float]]:
        velocities = [(-2.5, 2.5)] * 3
        if self.plant.vehicle.wing_borne:
            stall = math.tan(self.plant.vehicle.stall_alpha_deg / DEG)
            velocities = [(0.3, 2.5), (-0.7, 0.7), (-0.31, stall)]
        motion = zip(MOTION, [*velocities, (-1.5, 1.5), (-1.4, 1.4), (-2.0, 2.0)], strict=True)
        return dict(motion) | {f.name: (f.low, f.high) for f in self.freedoms}

    def _point_maker(self) -> Callable[[Array], Array]:
        vehicle, speed = self.plant.vehicle, self.plant.speed_fps
        wing_borne, size = vehicle.wing_borne, len(self.base)
        directions = np.array([f.direction for f in self.freedoms]).reshape(
            len(self.freedoms), size
        )
        low, high = np.array([e.limits for e in vehicle.effectors.values()]).reshape(size, 2).T

        def point(unknowns: Array) -> Array:
            forward, sideways, downward, bank, pitch, turn_rate = unknowns[:6].tolist()
            across = speed * forward if wing_borne else speed
            state = (
                *(speed * forward, across * sideways, across * downward),
                -turn_rate * math.sin(pitch),
                turn_rate * math.cos(pitch) * math.sin(bank),
                turn_rate * math.cos(pitch) * math.cos(bank),
                *(bank, pitch),
            )
            commands = np.minimum(np.maximum(self.base + unknowns[6:] @ directions, low), high)
            return np.concatenate([state, commands])

        return point


def _shares(values: Array, low: Array, high: Array) -> Array:
    """From -1 at one end of each travel to 1 at the other."""
    return (2 * values - low - high) / (high - low)


def _usage(shares: Array) -> float:
    """Least squares while there is travel to spare, and nearly the least peak as it runs out."""
    return float(np.sum(0.05 * shares**2 + shares**8))


def _towards_most_travel(
    residual: Callable[[Array], Array],
    x: Array,
    low: Array,
    high: Array,
    steps: Array,
    spare: NDArray[np.bool_],
) -> Array:
    """The least usage among the points at which the linearised residual stays as it is."""
    r = residual(x)
    inward = np.where(x + steps > high, -steps, steps)
    jacobian = np.array([residual(x + h) - r for h in np.diag(inward)]).T / inward
    null = np.linalg.svd(jacobian)[2][len(r) :].T
    slopes = (2 / (high - low))[spare, None] * null[spare]
    for _ in range(30):
        s = _shares(x, low, high)[spare]
        curvature = slopes.T @ ((0.1 + 56 * s**6)[:, None] * slopes) + 1e-3 * np.eye(null.shape[1])
        step = null @ np.linalg.solve(curvature, -slopes.T @ (0.1 * s + 8 * s**7))
        x = x + step / max(1.0, 4 * np.abs(step).max())
        if np.abs(step).max() < 1e-4:
            break
    return x
