"""State performance mapping (Agte, Eq. 7.1): a failed state as the nominal one, moved.

A map is a scale and a shift for each axis. Points are in the unit cube of the nominal surface.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.optimize import least_squares

from stillfly.arrays import Array

CANDIDATES = 1000
RESTARTS = 24
# A channel whose range is this small beside its values is constant but for rounding.
FLAT = 1e-9


class Surface(Protocol):
    def __call__(self, points: Array) -> Array: ...

    def with_gradient(self, points: Array) -> tuple[Array, Array]: ...


@dataclass(frozen=True)
class StateMap:
    scale: Array
    shift: Array

    def __call__(self, points: Array) -> Array:
        return points * self.scale + self.shift


def channel_sizes(values: Array) -> Array:
    """What each channel's errors are measured against: its range, or its level if it is flat."""
    known = np.where(np.isfinite(values), values, np.nan)
    spread = np.fmax.reduce(known) - np.fmin.reduce(known)
    level = np.fmax.reduce(np.abs(known))
    return np.where(spread > FLAT * level, spread, np.where(level > 0, level, 1.0))


class MapFitter:
    """Fits maps that take `points` to where `nominal` has a failed state's values.

    `box` holds the two corners of the design space, and `spread` the size of each channel.
    """

    def __init__(self, nominal: Surface, points: Array, box: Array, spread: Array, seed: int):
        self._nominal, self._points, self._spread = nominal, points, spread
        # The fit has local minima. Random maps that keep the design space on the surface are
        # tried once for all states, and each state starts from those that suit it best.
        axes = points.shape[1]
        corners = np.sort(np.random.default_rng(seed).random((CANDIDATES, 2, axes)), axis=1)
        scales = (corners[:, 1] - corners[:, 0]) / (box[1] - box[0])
        self._candidates = np.hstack([scales, corners[:, 0] - scales * box[0]])
        self._predictions = np.stack([nominal(self._map(c)(points)) for c in self._candidates])
        self._identity = np.concatenate([np.ones(axes), np.zeros(axes)])

    def fit(self, values: Array, good_enough: float) -> StateMap:
        """The best map found, stopping at a scaled root-mean-square error of `good_enough`."""
        misfit = np.sum(((self._predictions - values) / self._spread) ** 2, axis=(1, 2))
        starts = [*self._candidates[np.argsort(misfit, kind="stable")[:RESTARTS]]]
        best, least = self._identity, np.inf
        for start in [self._identity, *starts]:
            found = least_squares(
                self._residuals, start, self._jacobian, args=(values,), max_nfev=25, ftol=1e-5
            )
            error = float(np.sqrt(np.mean(found.fun**2)))
            if error < least:
                best, least = found.x, error
            if least <= good_enough:
                break
        return self._map(best)

    @staticmethod
    def _map(parameters: Array) -> StateMap:
        return StateMap(*np.split(parameters, 2))

    def _residuals(self, parameters: Array, values: Array) -> Array:
        predicted = self._nominal(self._map(parameters)(self._points))
        return ((predicted - values) / self._spread).ravel()

    def _jacobian(self, parameters: Array, values: Array) -> Array:
        _, gradient = self._nominal.with_gradient(self._map(parameters)(self._points))
        by_shift = gradient / self._spread[:, None]
        by_scale = by_shift * self._points[:, None, :]
        return np.concatenate([by_scale, by_shift], axis=2).reshape(values.size, -1)
