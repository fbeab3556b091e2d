"""The steady flight of an aircraft that its rotors carry, holding its heading or turning freely."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array
from stillfly.atmosphere import GRAVITY_FT_S2
from stillfly_flight.plant import STATES, Plant

# A control that is nearer to a stop than this share of its travel can act one way only.
LEAST_ROOM = 2e-3
_STEEPEST_RAD = 1.2
_TOLERANCE = 1e-5
_STEP = 1e-5
# A preferred pitch attitude gives way by about this much when a rotor nears its stop.
_PITCH_GIVE_RAD = 0.01


@dataclass(frozen=True)
class RotorTrim:
    found: bool
    velocity: Array
    """Through the air in ft/s: along the heading, to its right, and down."""
    bank: float
    pitch: float
    spin: float
    """The rate of turn about the vertical. These three are in radians and seconds."""
    commands: Array
    """Of each effector. When no trim is found, the nearest that they can come."""
    free: tuple[int, ...]
    """The effectors that the law moves."""

    @property
    def rates(self) -> Array:
        return self.spin * to_level(self.bank, self.pitch)[2]

    @property
    def point(self) -> Array:
        """For the plant."""
        body = self.velocity @ to_level(self.bank, self.pitch)
        return np.concatenate([body, self.rates, [self.bank, self.pitch], self.commands])


def to_level(bank: float, pitch: float) -> Array:
    """The matrix that turns body axes into those of the heading: ahead, right and down."""
    sb, cb, sp, cp = math.sin(bank), math.cos(bank), math.sin(pitch), math.cos(pitch)
    return np.array([[cp, sb * sp, cb * sp], [0.0, cb, -sb], [-sp, sb * cp, cb * cp]])


def accelerations(
    plant: Plant, velocity: Array, bank: float, pitch: float, rates: Array, commands: Array
) -> Array:
    """In the heading's axes in ft/s2, and then about the body's in rad/s2."""
    turn = to_level(bank, pitch)
    (u, v, w), (p, q, r) = (velocity @ turn).tolist(), rates.tolist()
    read = plant.read([u, v, w, p, q, r, bank, pitch, *commands.tolist()])
    carried = [q * w - r * v, r * u - p * w, p * v - q * u]
    return np.concatenate([turn @ (read[:3] + carried), read[3 : STATES - 2]])


def trim_on_rotors(
    plant: Plant,
    velocity: Array,
    free: Sequence[int],
    commands: Array,
    pitch: float | None = None,
    spin_scale: float = 0.0,
) -> RotorTrim:
    """The trim that keeps the `free` effectors farthest from their stops: their analytic centre.

    The others stay at their `commands`. `pitch` is an attitude to keep near, in rad. With a
    `spin_scale` in rad/s yaw is given up, and a turn that fast costs as much as a control's stop.
    """
    effectors = list(plant.vehicle.effectors.values())
    bounds = [(-_STEEPEST_RAD, _STEEPEST_RAD)] * 2 + [effectors[i].limits for i in free]
    low, high = np.array([*bounds, *[(-1e3, 1e3)] * bool(spin_scale)]).T
    x = (low + high) / 2
    x[1] = pitch or 0.0
    aim, stiffness = x.copy(), np.zeros(len(x))
    stiffness[1] = 0.0 if pitch is None else _PITCH_GIVE_RAD**-2
    if spin_scale:
        stiffness[-1] = spin_scale**-2

    def trim_at(x: Array, found: bool = False) -> RotorTrim:
        moved = commands.copy()
        moved[list(free)] = x[2 : 2 + len(free)]
        spin = float(x[-1]) if spin_scale else 0.0
        return RotorTrim(found, velocity, float(x[0]), float(x[1]), spin, moved, tuple(free))

    def residual(x: Array) -> Array:
        at = trim_at(x)
        found = accelerations(plant, velocity, at.bank, at.pitch, at.rates, at.commands)
        return found / np.repeat([GRAVITY_FT_S2, 1.0], 3)

    r, jacobian, stuck = residual(x), None, 0
    for _ in range(30):
        if jacobian is None:
            inward = np.where(x > aim, -_STEP, _STEP)
            jacobian = np.array([residual(x + h) - r for h in np.diag(inward)]).T / inward
        target, reached = _centre(jacobian, r, x, low, high, aim, stiffness)
        # The slopes of thrust and of attitude change on the way, so no step goes to a stop.
        moves = np.abs(target - x)[: 2 + len(free)]
        step = (target - x) * (1.0 if reached else 0.7) / max(1.0, moves[:2].max() / 0.25)
        before, x = float(np.abs(r).max()), x + step
        error = float(np.abs(r := residual(x)).max())
        stuck += not reached
        if error < _TOLERANCE or stuck > 3:
            break
        if error > 0.1 * before:
            jacobian = None
    room = np.minimum(x - low, high - x) / (high - low)
    return trim_at(x, bool(error < _TOLERANCE and (spin_scale or room.min() > LEAST_ROOM)))


def _centre(
    jacobian: Array, r: Array, x: Array, low: Array, high: Array, aim: Array, stiffness: Array
) -> tuple[Array, bool]:
    """Newton's method from an infeasible start, on the barrier of the bounds and a linear residual.

    Boyd and Vandenberghe, Convex Optimization, section 10.3. It says whether the residual is zero.
    """
    for _ in range(25):
        below, above = 1 / (x - low), 1 / (high - x)
        slope = above - below + stiffness * (x - aim)
        give = 1 / (below**2 + above**2 + stiffness)
        reach = jacobian * give
        normal = reach @ jacobian.T
        normal += np.diag(1e-12 * np.diag(normal) + 1e-18)
        step = -give * slope - reach.T @ np.linalg.solve(normal, r - reach @ slope)
        length = min(1.0, 0.8 / max((step * above).max(), (-step * below).max(), 1e-9))
        x, r = x + length * step, r + length * jacobian @ step
        if length < 1e-3 or (step**2 / give).max() < 1e-6:
            break
    return x, bool(np.abs(r).max() < _TOLERANCE)
