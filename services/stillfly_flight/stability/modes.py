"""The roots of the linear model, each named as a flight dynamicist would."""

import math
from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array
from stillfly_flight.plant import STATES
from stillfly_flight.stability.linear_model import PHI, THETA, P, Q, R, U, V, W


@dataclass(frozen=True)
class Mode:
    name: str
    eigenvalue: complex

    @property
    def damping(self) -> float:
        size = abs(self.eigenvalue)
        return -self.eigenvalue.real / size if size else 0.0

    @property
    def period_s(self) -> float | None:
        return 2 * math.pi / self.eigenvalue.imag if self.eigenvalue.imag else None


_MODE_STATES = {
    "short period": (W, Q),
    "phugoid": (U, THETA),
    "dutch roll": (V, R),
    "roll": (P,),
    "spiral": (PHI,),
}


def modes(a: Array) -> list[Mode]:
    """Name each root by the states that take most part in it, which holds in a turn too.

    An overdamped short period, phugoid or Dutch roll appears twice, once for each real root.

    `a` is the (8, 8) matrix of `Linear`, and the roots are per second.
    """
    values, vectors = np.linalg.eig(a)
    share = np.abs(vectors * np.linalg.pinv(vectors).T)
    share /= share.sum(axis=0)
    claims = sorted(
        (-share[list(states), root].sum() / (1 if values[root].imag else 2), name, root)
        for name, states in _MODE_STATES.items()
        for root in range(STATES)
        if values[root].imag >= 0
    )
    room = {name: len(states) for name, states in _MODE_STATES.items()}
    names: dict[int, str] = {}
    for _, name, root in claims:
        size = 2 if values[root].imag else 1
        if root not in names and room[name] >= size:
            names[root] = name
            room[name] -= size
    found = [
        Mode(names.get(root, "coupled"), complex(values[root]))
        for root in range(STATES)
        if values[root].imag >= 0
    ]
    order = [*_MODE_STATES, "coupled"]
    return sorted(found, key=lambda mode: (order.index(mode.name), mode.eigenvalue.real))
