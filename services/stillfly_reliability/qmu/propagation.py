"""From the evidence on the inputs to the evidence on one quantity."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from stillfly.arrays import Array
from stillfly.errors import ConvergenceError, quote
from stillfly.evidence.belief import FocalElements, joint_count, propagate
from stillfly_reliability.qmu.bounds import BoxSearch, Function
from stillfly_reliability.qmu.chaos import Chaos, latin_hypercube, term_count
from stillfly_reliability.qmu.spec import MAX_BOXES, QmuSpec, Quantity, Surrogate
from stillfly_reliability.uncertain.distributions import Marginal, Uniform
from stillfly_reliability.uncertain.response import Inner, Response
from stillfly_reliability.uncertain.sequence import normal_points

_SAMPLES = 2**17
_COSTLY_SAMPLES = 2**11


def cut_into_cells(marginal: Marginal, cells: int, cut: float) -> FocalElements:
    """Cells of equal width in normal score out to `cut`, with their masses scaled to sum to 1.

    For a normal these are the cells of Shah et al. A uniform has no tails, so it is cut evenly.
    """
    if isinstance(marginal, Uniform):
        edges = np.linspace(marginal.low, marginal.high, cells + 1)
        return FocalElements.of(edges[:-1], edges[1:])
    scores = np.linspace(-cut, cut, cells + 1)
    edges = marginal.value(scores)
    return FocalElements.of(edges[:-1], edges[1:], np.diff(special.ndtr(scores)))


@dataclass(frozen=True)
class Fit:
    order: int
    terms: int
    runs: int
    check_points: int
    # The largest error at the check points, as a share of the quantity's range.
    error: float


class Propagation:
    """The evidence on a quantity, with what it took to find it.

    `unresolved` is the probability that it says nothing of: cut-off tails, or one sample's worth.
    """

    def __init__(self, study: QmuSpec, quantity: Quantity, inner: Inner) -> None:
        self.response = Response(study, quantity.formula, inner)
        self.evaluations = self.boxes = 0
        self.unresolved = 0.0
        self.fit: Fit | None = None
        self.warnings: list[str] = []
        # Each quantity has the same stream, so two metrics of an inner study share their runs.
        self._rng = np.random.default_rng(study.seed)
        names, constants = self.response.inputs, study.constants()
        marginals, bodies = [], []
        for name in names:
            variable, unit = study.variables[name], study.unit_of(name)
            if variable.distribution:
                marginals.append(variable.marginal(unit, constants))
                bodies.append(cut_into_cells(marginals[-1], study.cells(quantity, name), study.cut))
            else:
                bodies.append(variable.evidence(unit, constants))

        function: Function = self._evaluate
        if surrogate := study.surrogate_for(quantity):
            function = self._fit(surrogate, bodies)
        costly = self.response.is_costly and not surrogate
        if not names:
            value = self._evaluate(np.empty((0, 1)))
            self.evidence = FocalElements.of(value, value)
        elif study.is_aleatory(names):
            self.evidence = self._sample(function, marginals, costly, study.seed)
        else:
            self.evidence = self._bound(function, bodies, costly)
            tailed = sum(not isinstance(each, Uniform) for each in marginals)
            self.unresolved = 1 - (1 - 2 * float(special.ndtr(-study.cut))) ** tailed

    def _evaluate(self, points: Array) -> Array:
        self.evaluations += points.shape[1]
        return self.response.everywhere(self._named(points), points.shape[1])

    def _named(self, points: Array) -> dict[str, Array]:
        return dict(zip(self.response.inputs, points, strict=True))

    def _fit(self, surrogate: Surrogate, bodies: list[FocalElements]) -> Chaos:
        low = np.array([body.low.min() for body in bodies])
        high = np.array([body.high.max() for body in bodies])
        terms = term_count(len(bodies), surrogate.order)
        runs = math.ceil(surrogate.oversampling * terms)
        fitted = latin_hypercube(low, high, runs, self._rng)
        fresh = latin_hypercube(low, high, surrogate.check_points, self._rng)
        points = np.hstack([fitted, fresh])
        values = self._evaluate(points)
        chaos = Chaos.fit(low, high, surrogate.order, fitted, values[:runs])
        # A miss at a fitted point is as real as one at a fresh point.
        errors = np.abs(chaos(points) - values)
        spread = max(float(np.ptp(values)), 1e-9 * float(np.abs(values).max()), 1e-300)
        if errors.max() > surrogate.tolerance * spread:
            raise ConvergenceError(
                f"the surrogate of {quote(self.response.formula.text)} is off by "
                f"{100 * errors.max() / spread:.2g} % of its range at "
                f"{self.response.locate(self._named(points[:, errors.argmax()]))}, and "
                f"`surrogate.tolerance` is {100 * surrogate.tolerance:g} %. Raise "
                f"`surrogate.order` ({surrogate.order}), or set `surrogate: false`"
            )
        error = float(errors[runs:].max() / spread)
        self.fit = Fit(surrogate.order, terms, runs, surrogate.check_points, error)
        return chaos

    def _sample(
        self, function: Function, marginals: list[Marginal], costly: bool, seed: int
    ) -> FocalElements:
        """With no epistemic input both curves are the ordinary distribution, and need no cells."""
        count = _COSTLY_SAMPLES if costly else _SAMPLES
        scores = normal_points(count, len(marginals), seed)
        values = function(np.array([m.value(z) for m, z in zip(marginals, scores.T, strict=True)]))
        self.unresolved = 1 / count
        return FocalElements.of(values, values)

    def _bound(
        self, function: Function, bodies: list[FocalElements], costly: bool
    ) -> FocalElements:
        self.boxes = joint_count(bodies)
        search = BoxSearch(
            function,
            len(bodies),
            self.boxes,
            self._rng,
            effort=200 if costly else 400_000,
            precision=1e-2 if costly else 1e-3 if self.boxes > 5000 else 1e-5,
            thorough=not costly,
            locate=lambda point: self.response.locate(self._named(point)),
        )
        evidence = propagate(bodies, search, max_exact=MAX_BOXES)
        if search.shortfall:
            self.warnings.append(
                f"The bounds of {quote(self.response.formula.text)} are too narrow on some boxes: "
                f"a thorough search of a few widened one by {100 * search.shortfall:.2g} % of the "
                "range. The margins may be too large. With fewer boxes, each is searched harder."
            )
        return evidence
