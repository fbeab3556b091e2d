"""State feedback for an aircraft on its rotors: the linear-quadratic regulator about a trim.

Weights follow Bryson's rule, with each effector's room to its stops as its scale, so the gains
are also the allocation: a rotor that is nearly spent is asked for little.
"""

import math

import numpy as np
from scipy.linalg import LinAlgError, schur

from stillfly.arrays import Array
from stillfly_flight.control.feedback import ERRORS, INTEGRATED, SCALES, SIGNALS, Feedback
from stillfly_flight.stability.rotor_model import RotorLinear
from stillfly_flight.vehicle import Effector

_HEADING = [SIGNALS.index("heading"), SIGNALS.index("heading-integral")]

# However far the aircraft is from its place, the law leans no more than this to come back.
_MOST_LEAN_RAD = 0.3
# Attitude comes first: height and heading may take only these shares of the effectors' room.
_GROUPS = {("down", "down-speed"): 0.8, ("heading", "r"): 0.5}
_LEVEL = ("ahead", "right", "ahead-speed", "right-speed")
# In rad/s. Where the rotors could turn the aircraft faster, they are asked for less.
_FASTEST = 12.0
_LEAST_ROOM = 0.02


def regulate(
    linear: RotorLinear,
    effectors: list[Effector],
    commands: Array,
    holds_heading: bool,
    firmness: float = 1.0,
) -> Feedback | None:
    """For the free `effectors` at their trim `commands`. None if they cannot steady it."""
    low, high = np.array([effector.limits for effector in effectors]).T
    down, up = np.maximum(commands - low, _LEAST_ROOM), np.maximum(high - commands, _LEAST_ROOM)
    room = np.sqrt(down * up) * np.minimum(2 * np.minimum(down, up) / np.sqrt(down * up), 1.0)
    agility = np.linalg.norm(linear.b[[ERRORS.index("p"), ERRORS.index("q")]] * room, axis=1).max()
    room *= firmness * min(1.0, _FASTEST**2 * SCALES["bank"] / max(agility, 1e-9))
    lags = np.array([effector.lag_s for effector in effectors])
    a = _augmented(linear, lags)
    weights = np.array([*(SCALES[name] ** -2.0 for name in SIGNALS), *0 * lags])
    kept = list(range(len(a)))
    if not holds_heading:
        kept = [index for index in kept if index not in _HEADING]
        weights[SIGNALS.index("r")] *= 1e-3
    b = np.vstack([np.zeros((len(SIGNALS), len(lags))), np.diag(room / lags)])[kept]
    a = a[np.ix_(kept, kept)]
    if (cost := _riccati(a, b, weights[kept])) is None:
        return None
    roots = np.linalg.eigvals(a - b @ b.T @ cost)
    both = np.zeros((len(lags), len(weights)))
    both[:, kept] = room[:, None] * (b.T @ cost)
    gains, lag_gains = both[:, : len(SIGNALS)], both[:, len(SIGNALS) :]
    steady = np.linalg.solve(np.eye(len(lags)) + lag_gains, gains).astype(float)
    return Feedback(gains, lag_gains, _limits(steady, down, up, holds_heading), roots)


def _augmented(linear: RotorLinear, lags: Array) -> Array:
    """With the integrals, which turn with the heading as the errors do, and the effectors' lags."""
    errors, signals = len(ERRORS), len(SIGNALS)
    a = np.zeros((signals + len(lags),) * 2)
    a[:errors, :errors], a[:errors, signals:] = linear.a, linear.b
    a[range(errors, signals), [ERRORS.index(name) for name in INTEGRATED]] = 1.0
    a[errors : errors + 2, errors : errors + 2] = linear.a[:2, :2]
    a[signals:, signals:] = np.diag(-1 / lags)
    return a


def _riccati(a: Array, b: Array, weights: Array) -> Array | None:
    """By Laub's Schur method, which for these sizes is several times faster than SciPy's solver."""
    size = len(a)
    try:
        hamiltonian = np.block([[a, -b @ b.T], [-np.diag(weights), -a.T]])
        _, vectors, stable = schur(hamiltonian, sort=lambda real, imag: real < -1e-4)
        if stable != size or np.linalg.cond(vectors[:size, :size]) > 1e9:
            return None
        cost: Array = np.linalg.solve(vectors[:size, :size].T, vectors[size:, :size].T)
    except LinAlgError:
        return None
    return cost


def _limits(
    steady: Array, down: Array, up: Array, holds_heading: bool
) -> dict[tuple[str, ...], Array]:
    def block(names: tuple[str, ...]) -> Array:
        return steady[:, [SIGNALS.index(name) for name in names]]

    lean = np.linalg.lstsq(block(("bank", "pitch")), block(_LEVEL), rcond=None)[0] / _MOST_LEAN_RAD
    found: dict[tuple[str, ...], Array] = {_LEVEL: np.vstack([lean, -lean])}
    for names, share in _GROUPS.items():
        if holds_heading or "heading" not in names:
            moves, sizes, signals = np.linalg.svd(-block(names), full_matrices=False)
            rows = []
            for sign in (1, -1):
                move = sign * sizes[0] * moves[:, 0]
                # One rotor that is nearly spent is left to clip, and does not hold the rest back.
                used = np.where(move > 0, move / up, -move / down)
                usual = math.sqrt(np.sum(move**2 * used**2) / max(np.sum(move**2), 1e-30))
                rows.append(sign * signals[0] * usual / share)
            found[names] = np.array(rows)
    return found
