"""The variables of a solved tree as functions of time, with the evidence on each."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError, suggest
from stillfly.evidence.belief import FocalElements, joint_count, propagate
from stillfly.parts.causes import AsRate
from stillfly_reliability.fault_tree.bdd.logic import FALLS
from stillfly_reliability.fault_tree.probability.laws import Law
from stillfly_reliability.fault_tree.solver import Solver
from stillfly_reliability.fault_tree.spec.likelihood import Account

# Nodes times cases, in one calculation over time: a few seconds.
MAX_WORK = 1e9
_VALUES_AT_ONCE = 2_000_000
_FEWEST_SAMPLES = 100

# (law, (cases, 1) quantities, (moments,) times or flights) to (cases, moments) values
Reading = Callable[[Law, Array, Any], Array]


class NoValueError(Exception):
    """A measure has no value for this tree. The text says why."""


class Quantity:
    """The accounts of a part or a group, with a number for each end of each focal element.

    Element i has the ends 2i and 2i + 1. One more number for each account is its point value.
    """

    def __init__(self, accounts: list[Account]) -> None:
        self.laws = [account.law for account in accounts]
        bodies, weights = [a.body for a in accounts], np.array([a.weight for a in accounts])
        mixed = FocalElements.mix(bodies, weights.tolist())
        ends = np.column_stack([mixed.low, mixed.high]).ravel()
        self.values = np.append(ends, [body.point for body in bodies])
        own = np.arange(len(bodies))
        self.law_of = np.append(np.repeat(own, [2 * len(body) for body in bodies]), own)
        self.points, self.weights = len(ends) + own, weights / weights.sum()
        numbers = np.arange(0, len(ends), 2).astype(float)
        self.numbered = FocalElements(numbers, numbers + (mixed.low < mixed.high), mixed.mass)

    def read(self, reading: Reading, ends: Any, moments: Any, factor: float) -> Array:
        """(cases, moments) values. Without `ends` there is one case, at the point values."""
        if ends is None:
            return self.weights[None] @ self.read(reading, self.points, moments, factor)
        values = np.empty((len(ends), len(moments)))
        for index, law in enumerate(self.laws):
            rows = self.law_of[ends] == index
            values[rows] = reading(law, factor * self.values[ends[rows], None], moments)
        return values


class Courses:
    """`cases` are (quantities, cases) numbers of ends, or None for the point values."""

    def __init__(self, solver: Solver, request: AsRate | None = None) -> None:
        self.solver, design = solver, solver.design
        horizon = request and request.horizon
        given: list[Any] = [(design.parts[n].given, design.parts[n].place) for n in solver.parts]
        given += [(design.groups[n].given, ("common_cause", n)) for n in solver.groups]
        self.quantities = [
            Quantity(each.accounts(design.exposure, place, horizon)) for each, place in given
        ]
        # For each variable: its quantity, and the factors on that and on its probability.
        self.variables = [(index, 1.0, 1.0) for index in range(len(solver.parts))]
        for index, name in enumerate(solver.groups, len(solver.parts)):
            group = design.groups[name]
            for members in group.sets(name).values():
                share = float(group.shares[len(members)])
                self.variables.append((index, share, 1.0) if group.law else (index, 1.0, share))
        if request:
            self._leave_out(request)
        self.laws = [
            law for owner, _, kept in self.variables if kept for law in self.quantities[owner].laws
        ]

    def _leave_out(self, request: AsRate) -> None:
        names = self.solver.variables
        for name in [*request.without, *filter(None, [request.only])]:
            if name not in names:
                raise InputError(f"no event is named {name!r}{suggest(name, names)}", ("as_rate",))
        for row, name in enumerate(names):
            if name in request.without or request.only not in (None, name):
                self.variables[row] = self.variables[row][0], 1.0, 0.0

    @property
    def is_coherent(self) -> bool:
        """Whether no event that depends on time can end the top."""
        return not any(
            self.solver.directions[owner] & FALLS and law.timed
            for owner, _, kept in self.variables
            if kept
            for law in self.quantities[owner].laws
        )

    def read(self, reading: Reading, cases: Any, moments: Callable[[Law], Any]) -> Array:
        """(variables, cases x moments) values. `moments` may give each law its own."""
        count = len(moments(Law()))
        values = np.zeros((len(self.variables), 1 if cases is None else cases.shape[1], count))
        for row, (owner, before, after) in enumerate(self.variables):
            if after:
                values[row] = after * self.quantities[owner].read(
                    lambda law, x, _: reading(law, x, moments(law)),
                    None if cases is None else cases[owner],
                    range(count),
                    before,
                )
        return values.reshape(len(values), values.shape[1] * count)

    def stretches(self, cases: Any, moments: int) -> Iterator[slice]:
        """The moments, as many at once as memory allows."""
        width = (len(self.variables) + 1) * (1 if cases is None else cases.shape[1])
        step = max(_VALUES_AT_ONCE // width, 1)
        return (slice(first, first + step) for first in range(0, moments, step))

    def affordable(self, passes: float) -> int:
        """How many cases may each take so many passes through the diagram."""
        return int(MAX_WORK / (passes * (len(self.solver.diagram) + 30.0 * len(self.variables))))

    def evidence(self, measure: Callable[[Any], Array], passes: float) -> FocalElements:
        """The evidence on a measure that rises with the top, from its (cases,) values."""
        solver, study = self.solver, self.solver.study
        bodies = [quantity.numbered for quantity in self.quantities]
        if solver.bounded:
            raise NoValueError("it is too large to solve exactly")
        if len(solver.two_way(bodies)):
            raise NoValueError("an interval can both raise and lower the top")
        most = self.affordable(2 * passes)
        if most < min(joint_count(bodies), _FEWEST_SAMPLES):
            raise NoValueError("the tree is too large to follow through time")

        def bounds(lows: Array, highs: Array) -> tuple[Array, Array]:
            if np.array_equal(lows, highs):
                return (measure(lows.astype(np.intp)),) * 2
            one, other = (measure(e.astype(np.intp)) for e in solver.best_and_worst(lows, highs))
            return np.minimum(one, other), np.maximum(one, other)

        exact, samples = min(study.max_exact, most), min(study.samples, most)
        return propagate(bodies, bounds, max_exact=exact, samples=samples, seed=study.seed)
