"""A design as a decision diagram, and evidence carried through it."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError, RunError
from stillfly.evidence.belief import FocalElements, joint_count, propagate
from stillfly_reliability.fault_tree.bdd.construct import construct
from stillfly_reliability.fault_tree.bdd.cutsets import minimal_cut_sets
from stillfly_reliability.fault_tree.bdd.diagram import Diagram
from stillfly_reliability.fault_tree.bdd.logic import FALLS, FALSE, RISES, TRUE, Logic, directions
from stillfly_reliability.fault_tree.design import Design
from stillfly_reliability.fault_tree.spec.gates import Gate

if TYPE_CHECKING:
    from stillfly_reliability.fault_tree.spec.tree import FaultTreeSpec

# oxidd recurses once for each variable, and overflows the stack far beyond this.
MAX_VARIABLES = 20_000
# Nodes times cases, in one analysis: about two minutes of one core.
MAX_WORK = 2e10
MAX_CORNER_EVENTS = 10
MAX_CORNER_WORK = 1e9


class Solver:
    """The diagram of a design, with what relates its variables to the uncertain quantities.

    A quantity is an independent part, or the total of a common-cause group: `bodies` has the
    evidence on each, parts first. A variable is a part, or a set of a group's members that fail
    from one cause; its probability comes from a share of its quantity.
    """

    def __init__(self, design: Design, study: FaultTreeSpec) -> None:
        self.design, self.study = design, study
        used = design.used_parts
        own = {name: part.evidence for name, part in used.items() if part.evidence is not None}
        self.parts, self.variables = list(own), list(own)
        self.groups = list(dict.fromkeys(design.group_of[n] for n in used if n not in own))
        self.bodies = [*own.values(), *(design.groups[name].evidence for name in self.groups)]
        self._owners, self._sizes = list(range(len(own))), [1] * len(own)
        causes = {name: [index] for index, name in enumerate(own)}
        for owner, name in enumerate(self.groups, len(own)):
            self._add_causes(name, owner, causes)
        self.logic, self.literals = self._translate(causes)
        needs_exact = study.improvement or study.prime_implicants or study.approximation != "none"
        near = None if needs_exact else lambda: self.midpoints
        self.exact = construct(self.logic, self.literals[design.top], study.max_nodes, near)
        if self.bounded:
            # The top is read on the safe side, and what bounds cannot tell is not asked.
            unasked = dict.fromkeys(("cut_sets", "importance", "sensitivities"), False)
            self.study = study.model_copy(update={"risk": 0.0, **unasked})
        self.widened = False

    @property
    def bounded(self) -> bool:
        """Whether the tree did not fit, so that `exact` and `probability` are upper bounds."""
        return self.exact.lower is not None

    def _add_causes(self, name: str, owner: int, causes: dict[str, list[int]]) -> None:
        group = self.design.groups[name]
        for event, members in group.sets(name).items():
            for member in members:
                causes.setdefault(member, []).append(len(self.variables))
            self.variables.append(event)
            self._owners.append(owner)
            self._sizes.append(len(members))
        if len(self.variables) > MAX_VARIABLES:
            message = f"with common causes, a tree may have {MAX_VARIABLES:,} events"
            raise InputError(message, ("common_cause", name))

    def _translate(self, causes: dict[str, list[int]]) -> tuple[Logic, dict[str, int]]:
        logic, design = Logic(len(self.variables)), self.design
        literals: dict[str, int] = {}

        def literal(item: str | bool | Gate) -> int:
            if isinstance(item, str):
                return literals[item]
            if isinstance(item, bool):
                return TRUE if item else FALSE
            operator, items = ("or", item.or_) if item.or_ else item.unfolded()
            inputs = [literals[each] if type(each) is str else literal(each) for each in items]
            if operator == "atleast":
                return logic.at_least(item.atleast or 0, inputs)
            if operator == "xor":
                return logic.odd_of(inputs)
            joined = logic.all_of(inputs) if operator in ("and", "nand") else logic.any_of(inputs)
            return joined ^ (operator in ("not", "nand", "nor"))

        for name in design.used:
            if name in design.parts:
                copies = (name, *design.twins.get(name, ()))
                if len(copies) == len(causes[name]) == 1:
                    literals[name] = logic.event(causes[name][0])
                    continue
                failures = [logic.any_of(map(logic.event, causes[copy])) for copy in copies]
                literals[name] = logic.all_of(failures)
            else:
                literals[name] = literal(design.gates.get(name) or design.houses[name])
        return logic, literals

    @cached_property
    def cut_sets(self) -> Diagram:
        return minimal_cut_sets(self.exact, self.study.max_nodes)

    @property
    def diagram(self) -> Diagram:
        """What gives the top probability."""
        return self.cut_sets if self.study.approximation == "rare-event" else self.exact

    def spread(self, quantities: Array, shares: Mapping[str, Any] | None = None) -> Array:
        """The variables' probabilities, from a row for each quantity."""
        if not self.groups:
            return quantities
        shares = shares or {name: self.design.groups[name].shares for name in self.groups}
        values = quantities[self._owners]
        for row in range(len(self.parts), len(values)):
            name = self.groups[self._owners[row] - len(self.parts)]
            share = shares[name][self._sizes[row]]
            values[row] = self.design.groups[name].probability(values[row], share)
        return values

    @cached_property
    def midpoints(self) -> Array:
        """One probability for each variable: the point value of its evidence."""
        return self.spread(np.array([body.point for body in self.bodies]))

    def probability(self, variables: Array) -> Array:
        # A rare-event sum can pass 1, and rounding can take an exact value just past it.
        return np.minimum(self.diagram.probability(variables), 1.0)

    def cases(self, bodies: list[FocalElements]) -> int:
        count = joint_count(bodies)
        return count if count <= self.study.max_exact else self.study.samples

    def work(self, cases: int) -> float:
        # A level costs about as much for each case as this many nodes, in drawing and copying.
        return (len(self.diagram) + 8.0 * len(self.variables)) * (cases + 100)

    def check_work(self, work: float, task: str, remedy: str) -> None:
        if work > MAX_WORK:
            raise RunError(
                f"{task} would take {work:.1e} node evaluations, and the limit is "
                f"{MAX_WORK:.0e}; {remedy}"
            )

    def propagate(self, bodies: list[FocalElements], sample: bool = False) -> FocalElements:
        """The evidence on the top probability, given that on each quantity."""
        study, cases = self.study, self.study.samples if sample else self.cases(bodies)
        self.check_work(2 * self.work(cases), "the evidence", "lower samples or max_exact")
        two_way = self.two_way(bodies)
        # The top is linear in a part's probability, so its extremes lie at corners. It is not
        # linear in a group's total, which several variables share.
        corners = (
            len(two_way) <= MAX_CORNER_EVENTS
            and self.work(cases) * (2 ** len(two_way) - 1) <= MAX_CORNER_WORK
            and np.all(two_way < len(self.parts))
        )
        self.widened |= not corners

        def bounds(lows: Array, highs: Array) -> tuple[Array, Array]:
            if corners:
                return self._extremes(lows, highs, two_way)
            return self.diagram.enclosure(self.spread(lows), self.spread(highs))

        exact = 0 if sample else study.max_exact
        return propagate(bodies, bounds, max_exact=exact, samples=study.samples, seed=study.seed)

    def two_way(self, bodies: list[FocalElements]) -> Any:
        """The quantities that are intervals and can both raise and lower the top."""
        wide = np.array([np.any(body.low < body.high) for body in bodies], dtype=bool)
        return np.flatnonzero(wide & (self.directions == RISES | FALLS))

    def best_and_worst(self, lows: Array, highs: Array) -> tuple[Array, Array]:
        """The end of each one-way quantity that makes the top least, and greatest."""
        falls = (self.directions == FALLS)[:, None]
        return np.where(falls, highs, lows), np.where(falls, lows, highs)

    @cached_property
    def directions(self) -> Any:
        """For each quantity, the ways in which it moves the top; all 0 in a coherent tree."""
        found = np.zeros(len(self.bodies), dtype=int)
        if not self.diagram.monotone:
            ways = directions(self.logic, self.literals[self.design.top])
            np.bitwise_or.at(found, np.array(self._owners, dtype=int), np.array(ways, dtype=int))
        return found

    def _extremes(self, lows: Array, highs: Array, two_way: Any) -> tuple[Array, Array]:
        if np.array_equal(lows, highs) and not self.bounded:
            return (self.probability(self.spread(lows)),) * 2
        best, worst = self.best_and_worst(lows, highs)
        least, most = np.ones(lows.shape[1]), np.zeros(lows.shape[1])
        below = self.exact.lower.probability if self.exact.lower else self.probability
        for corner in itertools.product((lows, highs), repeat=len(two_way)):
            for row, ends in zip(two_way, corner, strict=True):
                best[row] = worst[row] = ends[row]
            least = np.minimum(least, below(self.spread(best)))
            most = np.maximum(most, self.probability(self.spread(worst)))
        return np.minimum(least, most), most
