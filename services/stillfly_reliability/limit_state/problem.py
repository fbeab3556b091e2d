"""A limit state in standard normal space, as every search and estimator sees it."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import RunError

# The normal tail underflows a little beyond this distance from the origin.
FARTHEST = 37.0
# Numbers held at once by a sampler, so that memory does not grow with the sample count.
BLOCK = 200_000


@dataclass(frozen=True)
class Settings:
    """How hard to work. The defaults suit a formula."""

    cov: float = 0.02
    max_evaluations: int = 20_000_000
    step: float = 1e-4
    curvature_step: float = 0.1
    starts: int = 16
    samples: int | None = None


class Margin(Protocol):
    """A function of rows of independent standard normals."""

    def __call__(self, u: Array) -> Array:
        """Values below 0 are failures, and those that are not finite are failed evaluations."""

    def splits(self) -> Iterator[Sequence["Margin"]]:
        """For each `min` and `max` in it, the margins with each argument in its place."""

    def locate(self, u: Array) -> str:
        """One point, in the user's words."""

    def explain(self, u: Array) -> str:
        """Why the evaluation at one point failed."""


class LimitState:
    """Counts the evaluations of `margin`, and keeps track of those that fail.

    A failed evaluation comes back as -inf, so that nothing can count it as safe.
    """

    def __init__(
        self, margin: Margin, dimension: int, settings: Settings, *, tolerate_errors: bool
    ) -> None:
        self.margin = margin
        self.dimension = dimension
        self.settings = settings
        self.locate = margin.locate
        self.evaluations = 0
        self.errors = 0
        self.zeros = 0
        self._tolerate_errors = tolerate_errors
        self._likeliest_error: Array | None = None

    @property
    def remaining(self) -> int:
        return max(self.settings.max_evaluations - self.evaluations, 0)

    @property
    def block(self) -> int:
        """The most points to evaluate at once."""
        return max(BLOCK // self.dimension, 500)

    def probe(self, u: Array, branch: Margin | None = None) -> Array:
        """Values, or a branch's, at points that may be too unlikely for an error to matter."""
        if not len(u):
            return np.empty(0)
        values = (branch or self.margin)(u)
        self.evaluations += len(u)
        broken = ~np.isfinite(values)
        if broken.any():
            self.errors += int(broken.sum())
            points = u[broken]
            if self._likeliest_error is not None:
                points = np.vstack([self._likeliest_error, points])
            self._likeliest_error = points[np.argmin(squared_norm(points))].copy()
            values = np.where(broken, -np.inf, values)
        return values

    def sample(self, u: Array) -> Array:
        """Values at points drawn from the inputs' own distribution, where any error matters."""
        values = self.probe(u)
        if np.isinf(values).any():
            self.refuse_errors()
        if len(u) > 1:
            self.zeros += int((values == 0).sum())
        return values

    @contextmanager
    def alone(self, branch: Margin) -> Iterator["LimitState"]:
        """A branch as a limit state of its own, whose evaluations count here."""
        settings = replace(self.settings, max_evaluations=self.remaining)
        part = LimitState(branch, self.dimension, settings, tolerate_errors=True)
        yield part
        self.evaluations += part.evaluations

    def error_within(self, radius: float) -> bool:
        return self._likeliest_error is not None and math.hypot(*self._likeliest_error) < radius

    def refuse_errors(self) -> None:
        if not self._tolerate_errors:
            raise RunError(
                f"{self.likeliest_error()}. Correct the model or the distributions, or set "
                "`on_error: failure` to count such points as failures"
            )

    def likeliest_error(self) -> str:
        assert self._likeliest_error is not None
        return self.margin.explain(self._likeliest_error)

    def gradients(self, u: Array) -> Array:
        """Central differences at each row of `u`; NaN where an evaluation failed."""
        count, n = u.shape
        step = self.settings.step
        offsets = step * np.vstack([np.eye(n), -np.eye(n)])
        slopes = np.empty((count, n))
        rows = max(self.block // (2 * n), 1)
        for first in range(0, count, rows):
            points = u[first : first + rows, None, :] + offsets
            values = self.probe(points.reshape(-1, n)).reshape(-1, 2, n)
            values = np.where(np.isinf(values), np.nan, values)
            slopes[first : first + rows] = (values[:, 0] - values[:, 1]) / (2 * step)
        return slopes


def squared_norm(u: Array) -> Array:
    return row_dot(u, u)


def row_dot(a: Array, b: Array) -> Array:
    return np.einsum("...i,...i->...", a, b)


def directions(rng: np.random.Generator, count: int, dimension: int) -> Array:
    """Unit vectors, uniform on the sphere."""
    u = rng.standard_normal((count, dimension))
    return u / np.linalg.norm(u, axis=1, keepdims=True)


def spaced(points: Array, distance: float) -> list[int]:
    """The places of the points that are further than `distance` from every earlier one kept."""
    kept, left = [], np.arange(len(points))
    while len(left):
        kept.append(int(left[0]))
        left = left[squared_norm(points[left] - points[left[0]]) > distance**2]
    return kept
