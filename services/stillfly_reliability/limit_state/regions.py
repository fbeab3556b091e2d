"""Find every failure region, including those that the limit state's slope leads away from."""

import numpy as np

from stillfly.arrays import Array
from stillfly_reliability.limit_state import form
from stillfly_reliability.limit_state.problem import LimitState, directions, spaced, squared_norm

_SCALES = np.array([0.6, 1.5, 1.5, 2.0, 2.0, 2.0, 2.5, 3.0, 3.0, 4.0])
_MOST_CENTRES = 400
# Points tried along a ray, as shares of the distance to a mean of failures.
_RADII = np.geomspace(0.55, 1.3, 12)
_MOST_POOLED = 4000


def scout(g: LimitState, rng: np.random.Generator, count: int) -> Array:
    """The failures among points spread far wider than the inputs are, nearest first.

    Only the sign of the limit state is used, so a plateau or a misleading slope hides nothing.
    """
    n = g.dimension
    found = []
    if count >= 40 * n:
        axes = np.vstack([np.eye(n), -np.eye(n)])
        u = np.vstack([radius * axes for radius in (3.0, 4.0, 5.0, 6.0, 8.0)])
        found.append(u[g.probe(u) < 0])
    for first in range(0, count, g.block):
        size = min(g.block, count - first)
        scales = np.tile(rng.choice(_SCALES, (size, 1)), n)
        if n > 3:
            # A region may need some variables extreme and the rest ordinary.
            scales[: size // 2][rng.random((size // 2, n)) > 0.3] = 1.0
        u = scales * rng.standard_normal((size, n))
        found.append(u[g.probe(u) < 0])
    failures = np.vstack(found)
    return failures[np.argsort(squared_norm(failures), kind="stable")]


def draw_in(g: LimitState, rng: np.random.Generator, failures: Array, steps: int) -> Array:
    """Move failures towards the origin while they still fail. This needs no gradient."""
    u = failures.copy()
    count, n = u.shape
    tries = 8
    for _ in range(steps):
        if count * tries > g.remaining:
            break
        trials = np.repeat(u, tries, axis=0)
        size = len(trials)
        strength = 10 ** rng.uniform(-2, 0, (size, 1))
        # Half of the trials shrink a few variables; the others turn about the origin.
        chosen = rng.random((size, n)) < n ** -rng.random((size, 1))
        shrunk = trials * (1 - chosen * np.minimum(2 * strength, 1))
        radius = np.linalg.norm(trials, axis=1, keepdims=True)
        turned = trials + radius * strength * directions(rng, size, n)
        length = np.linalg.norm(turned, axis=1, keepdims=True) + 1e-300
        turned *= radius * (1 - strength * rng.random((size, 1)) / (2 * np.sqrt(n))) / length
        trials = np.where(rng.random((size, 1)) < 0.5, shrunk, turned)
        distances = np.where(g.probe(trials) < 0, squared_norm(trials), np.inf)
        best = distances.reshape(count, tries).argmin(axis=1) + tries * np.arange(count)
        nearer = distances[best] < squared_norm(u)
        u[nearer] = trials[best[nearer]]
    return u


def pool(g: LimitState, failures: Array, others: Array) -> Array:
    """Replace each failure by a nearer one towards the mean of the `others` on its side.

    With many variables one widely spread point is mostly noise, and the mean of many is not.
    """
    unit = others / np.linalg.norm(others, axis=1, keepdims=True)
    closeness = failures @ unit.T
    members = closeness >= np.quantile(closeness, 0.75, axis=1, keepdims=True)
    for _ in range(6):
        means = members @ others / members.sum(axis=1, keepdims=True)
        members = means @ others.T >= squared_norm(means)[:, None] / 2
    trials = means[:, None, :] * _RADII[:, None]
    values = g.probe(trials.reshape(-1, g.dimension)).reshape(trials.shape[:2])
    first = trials[np.arange(len(trials)), (values < 0).argmax(axis=1)]
    nearer = (values < 0).any(axis=1) & (squared_norm(first) < squared_norm(failures))
    return np.where(nearer[:, None], first, failures)


class Regions:
    """The design points found so far, and a centre for each region that has none."""

    def __init__(self, g: LimitState, rng: np.random.Generator) -> None:
        self._g, self._rng = g, rng
        self._origin_fails = form.origin_fails(g)
        self.design_points: list[form.DesignPoint] = []
        self.centres = np.empty((0, g.dimension))

    def search_from(self, starts: Array, allowance: float) -> form.Search:
        found = form.search(self._g, starts, allowance)
        points = self.design_points + found.design_points()
        self.design_points = form.distinct(points, self._origin_fails)
        self._add(np.array([p.u for p in self.design_points]).reshape(-1, self._g.dimension))
        return found

    def trace(self, failures: Array, others: Array, allowance: float) -> None:
        """Find the likeliest point of the region of each of `failures`, helped by the `others`."""
        self.search_from(failures, allowance / 2)
        # A search can stall on a kink or a plateau, or jump to another region.
        lost = failures[~self.reached(failures)]
        if len(lost):
            if self._g.dimension >= 10:
                lost = pool(self._g, lost, others[:_MOST_POOLED])
            steps = int(min(allowance / (16 * len(lost)), 30 + 2 * self._g.dimension, 100))
            self._add(draw_in(self._g, self._rng, lost, steps))

    def reached(self, failures: Array) -> np.ndarray:
        """Which failures lie beyond, or nearly beyond, the tangent plane at some centre."""
        if not len(self.centres):
            return np.zeros(len(failures), dtype=bool)
        # The log of the density that a unit normal on the centre has, over the inputs' own.
        gain = failures @ self.centres.T - squared_norm(self.centres) / 2
        return (gain - squared_norm(self.centres) / 2).max(axis=1) > -1.5

    def _add(self, points: Array) -> None:
        points = np.vstack([self.centres, points])
        points = points[np.argsort(squared_norm(points), kind="stable")]
        self.centres = points[spaced(points, 0.5)[:_MOST_CENTRES]]
