"""The least and greatest value of a function on each of many boxes, all searched together.

Corners bound only a monotone function. So each box is also sampled inside, and a pattern search
descends from its best points. That needs no derivative, so it also works across kinks.
The more boxes there are, the fewer points each gets, so a thorough search audits a few of them.
"""

import itertools
from collections.abc import Callable

import numpy as np
from scipy.stats import qmc

from stillfly.arrays import Array
from stillfly.errors import ConvergenceError, RunError

# Maps points, one a column, to values.
Function = Callable[[Array], Array]

_ITERATIONS = 400
_FIRST_STEP = 0.4
_BLOCK_POINTS = 60_000
_MOST_CORNERS = 256
_MOST_INSIDE = 8192
_AUDITS = 4
_AUDITED_BOXES = 24
_AUDIT_TOLERANCE = 0.002


class BoxSearch:
    """`effort` is about how many points to sample over all boxes before the descents.

    A descent ends when its step is `precision` of the box's sides. If `thorough`, some boxes are
    searched again from many more points. `shortfall` is how much the last audit widened a bound,
    as a share of the function's range, if that was too much.
    """

    def __init__(
        self,
        function: Function,
        dimension: int,
        boxes: int,
        rng: np.random.Generator,
        *,
        effort: int = 400_000,
        precision: float = 1e-4,
        thorough: bool = True,
        locate: Callable[[Array], str] = str,
    ) -> None:
        self.shortfall = 0.0
        self._function = function
        self._rng = rng
        self._precision = precision
        self._locate = locate
        self._thorough = thorough
        if 2**dimension <= _MOST_CORNERS:
            self._corners = np.array(list(itertools.product((0.0, 1.0), repeat=dimension))).T
        else:
            self._corners = rng.integers(0, 2, (dimension, _MOST_CORNERS)).astype(float)
        self._inside = int(np.clip(effort // boxes, 2 * dimension, _MOST_INSIDE))
        self._audits = _AUDITS if thorough and self._inside < _MOST_INSIDE else 0
        spread = qmc.Halton(dimension, rng=rng).random(_MOST_INSIDE if thorough else self._inside)
        self._interior = np.vstack([np.full(dimension, 0.5), spread[1:]]).T

    def __call__(self, lows: Array, highs: Array) -> tuple[Array, Array]:
        """The bounds on boxes that are the columns of `lows` and `highs`."""
        # Both rows are minima: of the function, and of its negative.
        bounds, places = self._search(lows, highs, self._interior[:, : self._inside])
        if self._thorough:
            self._refuse_poles(lows, highs, bounds, places)
        for audit in range(self._audits):
            chosen = self._rng.permutation(lows.shape[1])[:_AUDITED_BOXES]
            wider, places = self._search(lows[:, chosen], highs[:, chosen], self._interior)
            gains = bounds[:, chosen] - wider
            bounds[:, chosen] = np.minimum(bounds[:, chosen], wider)
            span = _span(bounds)
            if not (missed := gains > _AUDIT_TOLERANCE * span).any():
                break
            if audit == self._audits - 1:
                self.shortfall = max(self.shortfall, float(gains.max() / span))
            else:
                # Boxes share their intervals, so others hide an extreme in the same place.
                bounds = np.minimum(bounds, self._search(lows, highs, places[:, missed])[0])
        return bounds[0], -bounds[1]

    def _refuse_poles(self, lows: Array, highs: Array, bounds: Array, places: Array) -> None:
        """Close in on the two overall extremes. Only at a pole does that change them much."""
        n = len(lows)
        moves = np.hstack([np.zeros((n, 1)), np.eye(n), -np.eye(n)])
        for row, sign in enumerate((1, -1)):
            box = bounds[row].argmin()
            low, high, at = lows[:, [box]], highs[:, [box]], places[:, row, [box]]
            for step in self._precision * 0.5 ** np.arange(-2, 22):
                trials = np.clip(at + step * moves, 0, 1)
                values = sign * self._values(low, high, trials[:, :, None])
                at = trials[:, [values.argmin()]]
            if bounds[row, box] - values.min() > _span(bounds) / 2:
                point = ((1 - at) * low + at * high)[:, 0]
                raise RunError(f"a quantity grows without bound near {self._locate(point)}")

    def _search(self, lows: Array, highs: Array, interior: Array) -> tuple[Array, Array]:
        """The minima as [sign, box], and where they lie as [dimension, sign, box]."""
        samples = np.hstack([self._corners, interior])
        width = max(_BLOCK_POINTS // samples.shape[1], 1)
        parts = [
            self._bound(lows[:, first : first + width], highs[:, first : first + width], samples)
            for first in range(0, lows.shape[1], width)
        ]
        bounds, places = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
        return bounds, places

    def _values(self, lows: Array, highs: Array, unit: Array) -> Array:
        """`unit` is [dimension, point, box], in each box's own coordinates from 0 to 1."""
        points = (1 - unit) * lows[:, None] + unit * highs[:, None]
        return self._function(points.reshape(len(points), -1)).reshape(points.shape[1:])

    def _bound(self, lows: Array, highs: Array, samples: Array) -> tuple[Array, Array]:
        count, corners = lows.shape[1], self._corners.shape[1]
        descents = int(np.clip(np.log2(samples.shape[1] - corners) - 3, 1, 8))
        values = self._values(lows, highs, samples[:, :, None])
        # Each box has a descent for each sign: from its best corner, and from points inside.
        chosen = []
        for signed in (values, -values):
            inside = corners + np.argsort(signed[corners:], axis=0, kind="stable")
            chosen += [signed[:corners].argmin(axis=0), *inside[:descents]]
        starts = np.concatenate(chosen)
        box = np.tile(np.arange(count), len(chosen))
        sign = np.repeat([1.0, -1.0], len(starts) // 2)
        at, best = samples[:, starts], sign * values[starts, box]
        best_corners = best.reshape(2, -1, count)[:, :1].repeat(len(chosen) // 2, axis=1).ravel()
        self._descend(lows[:, box], highs[:, box], at, best, sign, best_corners)
        found = best.reshape(2, -1, count)
        winners = found.argmin(axis=1)[None, :, None, :]
        places = np.take_along_axis(at.reshape(-1, *found.shape), winners, axis=2)
        return found.min(axis=1), places[:, :, 0]

    def _descend(
        self, lows: Array, highs: Array, at: Array, best: Array, sign: Array, corner: Array
    ) -> None:
        """Move `at` and lower `best`, in place. `corner` is the value at each best corner."""
        n = len(at)
        step = np.full(len(best), _FIRST_STEP)
        drift = np.zeros_like(at)
        live = np.arange(len(best))
        for _ in range(_ITERATIONS):
            here, size = at[:, live], step[live]
            moves = np.hstack([np.eye(n), np.linalg.qr(self._rng.standard_normal((n, n)))[0]])
            moves = np.hstack([moves, -moves]) if n > 1 else np.array([[1.0, -1.0]])
            trials = np.clip(here[:, None] + moves[:, :, None] * size, 0, 1)
            polled = len(moves.T)
            if 2**n > _MOST_CORNERS:
                # Not every corner was sampled, so also try the far face on each axis.
                across = np.where(np.eye(n, dtype=bool)[:, :, None], here < 0.5, here[:, None])
                trials = np.concatenate([trials, across], axis=1)
            tried = sign[live] * self._values(lows[:, live], highs[:, live], trials)

            # Two leaps: along every axis that gained at once, and on along the recent path.
            ahead, behind = tried[:n], tried[polled // 2 :][:n]
            gains = np.minimum(ahead, behind) < best[live]
            together = np.where(gains, np.where(ahead < behind, size, -size), 0)
            leaps = np.stack([2 * together, 2 * drift[:, live]], axis=1)
            leaps = np.clip(here[:, None] + leaps, 0, 1)
            trials = np.concatenate([trials, leaps], axis=1)
            tried = np.vstack(
                [tried, sign[live] * self._values(lows[:, live], highs[:, live], leaps)]
            )

            pick, columns = tried.argmin(axis=0), np.arange(len(live))
            reached, lowest = trials[:, pick, columns], tried[pick, columns]
            moved = lowest < best[live] - 1e-13 * np.abs(lowest)
            drift[:, live] = np.where(moved, reached - here, 0) + drift[:, live] / 2
            at[:, live[moved]], best[live[moved]] = reached[:, moved], lowest[moved]
            # At a corner that holds, one try with the finest step settles the matter.
            cornered = _at_corner(here) & (size > self._precision)
            shorter = np.where(cornered, self._precision, size / 4)
            step[live] = np.where(moved, np.minimum(size * 1.5, 0.5), shorter)
            # A descent that arrives at the best corner would only repeat the one from there.
            repeats = moved & (lowest == corner[live]) & _at_corner(reached)
            live = live[(step[live] >= self._precision) & ~repeats]
            if not len(live):
                return
        first = live[0]
        point = (1 - at[:, first]) * lows[:, first] + at[:, first] * highs[:, first]
        raise ConvergenceError(
            f"the search for a box's {'least' if sign[first] > 0 else 'greatest'} value did not "
            f"converge: it was still moving at {self._locate(point)}. Use more cells or narrower "
            "intervals"
        )


def _span(bounds: Array) -> float:
    """The function's range over all boxes, or its rounding if that is more."""
    return float(max(-bounds.min(axis=1).sum(), 1e-9 * np.abs(bounds).max()))


def _at_corner(unit: Array) -> np.ndarray:
    return ((unit == 0) | (unit == 1)).all(axis=0)
