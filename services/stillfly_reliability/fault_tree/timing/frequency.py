"""How often the top occurs, for each hour in which it has not: Vesely's failure rate.

The frequency is the sum, over the events, of each one's failures per hour times the chance that the
top hangs on it (Vesely, "A time-dependent methodology for fault tree evaluation"). Without repair,
tests or negation its integral is -ln(1 - P), and no quadrature is needed. A top that fixed
probabilities alone bring about counts once in each `duration`.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from stillfly.arrays import Array
from stillfly.parts.ageing import hazard_times
from stillfly_reliability.fault_tree.bdd.logic import FALLS, RISES
from stillfly_reliability.fault_tree.probability.laws import Failing, Law
from stillfly_reliability.fault_tree.timing.courses import Courses, NoValueError

MAX_PANELS = 200_000
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_GRADIENT_PASSES = 6


class Frequency:
    """The integral of the top's failure rate, up to each of some ascending times in hours."""

    def __init__(self, courses: Courses, times: Array) -> None:
        self.courses, self.times = courses, times
        self.is_exact = courses.is_coherent and not any(law.restored for law in courses.laws)
        self.passes = float(len(times))
        if not self.is_exact:
            self._edges = _edges(courses.laws, times)
            self.passes = len(self._edges) * len(_NODES) * _GRADIENT_PASSES

    def cumulative(self, cases: Any) -> Array:
        """(cases, times) values."""
        start = self._hazard(cases, np.zeros(1))
        values = self._hazard(cases, self.times) if self.is_exact else self._integral(cases)
        repeats = self.times / self.courses.solver.design.exposure.scope.mission_time_h
        with np.errstate(invalid="ignore"):
            return np.where(np.isinf(start), np.inf, values + start * (repeats - 1))

    def _hazard(self, cases: Any, times: Array) -> Array:
        parts = []
        for some in self.courses.stretches(cases, len(times)):
            down = self._read("down", cases, times[some])
            parts.append(self.courses.solver.probability(down).reshape(-1, len(times[some])))
        with np.errstate(divide="ignore"):
            return 0.0 - np.log1p(-np.hstack(parts))

    def _integral(self, cases: Any) -> Array:
        widths = np.diff(self._edges)[:, None] / 2
        nodes = (self._edges[:-1, None] + widths * (_NODES + 1)).ravel()
        rates = [self._rate(cases, nodes[s]) for s in self.courses.stretches(cases, len(nodes))]
        panels = np.hstack(rates).reshape(-1, len(widths), len(_NODES)) @ _WEIGHTS * widths[:, 0]
        # Nothing is mended before the first edge, where a Weibull hazard may be infinite.
        start, early = self._hazard(cases, np.array([0.0, self._edges[0]])).T
        sums = np.cumsum(np.column_stack([np.maximum(start, early), panels]), axis=1)
        if np.isnan(sums).any():
            raise NoValueError("an expression holds a repair or a test inside other arithmetic")
        return sums[:, np.searchsorted(self._edges, self.times)]

    def _rate(self, cases: Any, times: Array) -> Array:
        courses, solver = self.courses, self.courses.solver
        down, flow = (self._read(name, cases, times) for name in ("down", "flow"))
        slopes = solver.diagram.gradient(down)
        if not courses.is_coherent:
            # Under negation it is the end of an event that can bring the top about.
            ways = solver.directions[[owner for owner, _, _ in courses.variables]]
            if np.any((ways == RISES | FALLS) & flow.any(axis=1)):
                raise NoValueError("an event that depends on time can both raise and lower the top")
            falls = ways == FALLS
            if any(law.test_times for law in courses.laws):
                raise NoValueError("it has both negation and periodic tests")
            mended = courses.read(_mending, cases, lambda _: times)
            flow[falls] = -mended[falls]
        working = np.maximum(1 - solver.probability(down), 1e-16)
        return (np.maximum(slopes * flow, 0).sum(axis=0) / working).reshape(-1, len(times))

    def _read(self, name: str, cases: Any, times: Array) -> Array:
        return self.courses.read(lambda law, x, t: getattr(law, name)(x, t), cases, lambda _: times)


def _mending(law: Law, x: Array, times: Array) -> Array:
    return law.repair_rate * law.down(x, times)


def _edges(laws: list[Law], times: Array) -> Array:
    """Panels within which every event's probability is smooth, and changes by a modest factor."""
    horizon = float(times[-1])
    fastest = max([law.repair_rate for law in laws], default=0.0)
    halvings = np.arange(np.ceil(np.log2(max(fastest * horizon, 1.0))) + 24)
    edges = [times, hazard_times(horizon)[1::2], horizon * 0.5**halvings]
    settling = np.array([0, 1, 3, 9, 27]) / fastest if fastest else np.zeros(1)
    cycles = {law.test_times for law in laws if law.test_times}
    lives = [law.ageing.period for law in laws if isinstance(law, Failing)]
    cycles |= {(period, period) for period in lives if period}
    if sum(horizon / interval for _, interval in cycles) * len(settling) > MAX_PANELS:
        raise NoValueError("it has too many tests in that time to follow each")
    edges += [(np.arange(a, horizon, b)[:, None] + settling).ravel() for a, b in cycles]
    found = np.unique(np.concatenate(edges))
    return found[(found > 0) & (found <= horizon)]
