"""Dempster-Shafer belief and plausibility: focal elements, and their propagation.

The definitions are Murtha's, in "An Evidence Theoretic Approach to Design of Reliable Low-Cost
UAVs", chapter 3. `spec` has the keys by which a study gives such a quantity.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stillfly.arrays import Array

Transform = Callable[[Array], Array]

# Rounding must not decide whether a cumulative mass has reached a level, or a bound a threshold.
SLACK = 1e-12
_CHUNK_VALUES = 2_000_000


@dataclass(frozen=True, eq=False)
class FocalElements:
    """Intervals with masses that sum to 1.

    `sampled` marks equal-mass draws from a larger body. `mean` is that of a distribution which the
    intervals were cut from, or another best estimate.
    """

    low: Array
    high: Array
    mass: Array
    sampled: bool = False
    mean: float | None = None

    @classmethod
    def of(cls, low: ArrayLike, high: ArrayLike, mass: ArrayLike = 1.0) -> Self:
        """One interval or many. The masses are scaled to sum to 1, and those of 0 are dropped."""
        lows, highs, masses = np.broadcast_arrays(*map(np.atleast_1d, (low, high, mass)))
        kept = masses > 0
        return cls(lows[kept].astype(float), highs[kept].astype(float), masses[kept] / masses.sum())

    @classmethod
    def mix(cls, bodies: Sequence[FocalElements], weights: Sequence[float]) -> Self:
        """Pool the elements of several sources, each mass times its source's weight."""
        mixed = cls.of(
            np.concatenate([body.low for body in bodies]),
            np.concatenate([body.high for body in bodies]),
            np.concatenate([body.mass * each for body, each in zip(bodies, weights, strict=True)]),
        )
        if all(body.mean is None for body in bodies):
            return mixed
        return mixed.about(float(np.average([body.point for body in bodies], weights=weights)))

    def about(self, mean: float) -> Self:
        return replace(self, mean=mean)

    def __len__(self) -> int:
        return len(self.mass)

    def map(self, monotone: Transform) -> Self:
        """The evidence on a rising or falling function of the quantity."""
        one, other = monotone(self.low), monotone(self.high)
        mean = None if self.mean is None else float(monotone(np.array([self.mean]))[0])
        return replace(self, low=np.minimum(one, other), high=np.maximum(one, other), mean=mean)

    @property
    def is_point(self) -> bool:
        return bool(self.low.min() == self.high.max())

    @property
    def lower_mean(self) -> float:
        return float((self.mass * self.low).sum())

    @property
    def upper_mean(self) -> float:
        return float((self.mass * self.high).sum())

    @property
    def midpoint(self) -> float:
        return (self.lower_mean + self.upper_mean) / 2

    @property
    def point(self) -> float:
        """The one value that stands for all: a distribution's mean, or else the midpoint."""
        return self.midpoint if self.mean is None else self.mean

    @property
    def average_width(self) -> float:
        return float((self.mass * (self.high - self.low)).sum())

    def belief(self, threshold: ArrayLike) -> Any:
        """The mass that surely has the quantity at or below each threshold."""
        return self._cumulative(self.high, threshold)

    def plausibility(self, threshold: ArrayLike) -> Any:
        """The mass that may have the quantity at or below each threshold."""
        return self._cumulative(self.low, threshold)

    def quantiles(self, level: float) -> tuple[float, float]:
        """Where plausibility, and then belief, first reach `level`. Nothing is interpolated."""
        found = []
        for ends in (self.low, self.high):
            ordered, reached = self._steps(ends)
            found.append(float(ordered[np.searchsorted(reached[:-1], level - SLACK)]))
        return found[0], found[1]

    def value_at(self, confidence: float, risk: float) -> float:
        """Murtha's evaluation point for a quantity that is bad when high. Risk 0 is safest."""
        low, high = self.quantiles(confidence)
        return high if low == high else risk * low + (1 - risk) * high

    def curves(self, max_points: int = 400) -> tuple[Array, Array, Array]:
        """Thresholds at which the curves step (thinned to `max_points`), belief, plausibility."""
        steps = np.unique(np.concatenate([self.low, self.high]))
        if len(steps) > max_points:
            steps = steps[np.linspace(0, len(steps) - 1, max_points).round().astype(int)]
        return steps, self.belief(steps), self.plausibility(steps)

    @property
    def sampling_error(self) -> float:
        """With 95 % confidence, no point of a curve is off by more (Dvoretzky-Kiefer-Wolfowitz)."""
        return math.sqrt(math.log(2 / 0.05) / (2 * len(self))) if self.sampled else 0.0

    def pick(self, uniforms: Array) -> NDArray[np.intp]:
        """Elements drawn by mass, from numbers between 0 and 1."""
        return np.searchsorted(np.cumsum(self.mass)[:-1], uniforms, side="right")

    def draw(self, random: np.random.Generator, count: int) -> Array:
        """Monte Carlo values: an element by its mass, then a uniform point inside it."""
        chosen = self.pick(random.random(count))
        return self.low[chosen] + random.random(count) * (self.high - self.low)[chosen]

    def _steps(self, ends: Array) -> tuple[Array, Array]:
        order = np.argsort(ends, kind="stable")
        # In double precision, a running sum of a million masses drifts by more than SLACK.
        reached = np.cumsum(self.mass[order], dtype=np.longdouble)
        return ends[order], (reached / reached[-1]).astype(float)

    def _cumulative(self, ends: Array, threshold: ArrayLike) -> Any:
        ordered, reached = self._steps(ends)
        limit = np.asarray(threshold) + SLACK * np.abs(threshold)
        return np.append(0.0, reached)[np.searchsorted(ordered, limit, side="right")]


def joint_count(bodies: Sequence[FocalElements]) -> int:
    return math.prod(map(len, bodies))


def stream(seed: int, row: int) -> np.random.Generator:
    """The numbers by which `propagate` picks the elements of the body in that row."""
    return np.random.default_rng([seed, row])


def propagate(
    bodies: Sequence[FocalElements],
    bounds: Callable[[Array, Array], tuple[Array, Array]],
    *,
    max_exact: int = 100_000,
    samples: int = 20_000,
    seed: int = 0,
) -> FocalElements:
    """The evidence on a function of independent quantities.

    `bounds(lows, highs)` gets a row for each body and a column for each joint element, and gives
    the function's least and greatest value on each. Up to `max_exact` joint elements, all are
    used, the first body varying fastest. Past that, `samples` are drawn by mass; each body has its
    own stream of draws, so two calls that differ in one body differ by no other noise.
    """
    sampled = joint_count(bodies) > max_exact
    total = samples if sampled else joint_count(bodies)
    varied = [(row, body) for row, body in enumerate(bodies) if len(body) > 1]
    streams = {row: stream(seed, row) for row, _ in varied if sampled}
    firsts = np.array([[body.low[0], body.high[0]] for body in bodies]).reshape(-1, 2, 1)
    low, high, mass = np.empty(total), np.empty(total), np.ones(total)
    width = max(1, _CHUNK_VALUES // max(1, len(bodies)))
    for start in range(0, total, width):
        part = slice(start, start + width)
        digits = np.arange(start, min(start + width, total))
        lows, highs = (np.repeat(firsts[:, end], len(digits), axis=1) for end in (0, 1))
        for row, body in varied:
            if sampled:
                chosen = body.pick(streams[row].random(len(digits)))
            else:
                digits, chosen = np.divmod(digits, len(body))
                mass[part] *= body.mass[chosen]
            lows[row], highs[row] = body.low[chosen], body.high[chosen]
        low[part], high[part] = bounds(lows, highs)
    return FocalElements(low, high, mass / mass.sum(), sampled)
