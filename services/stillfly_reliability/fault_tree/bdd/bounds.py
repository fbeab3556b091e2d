"""A function below and a function above a module whose own diagram will not fit.

Every gate is carried as such a pair. When one of the two grows too large, its least likely nodes
become false (below) or true (above). The pair therefore encloses the gate for any probabilities of
the events, under NOT and XOR too; the probabilities only choose what is cut.
"""

from collections import Counter

import numpy as np
from oxidd.bdd import BDDFunction
from oxidd.util import DDMemoryError

from stillfly.arrays import Array
from stillfly_reliability.fault_tree.bdd.logic import Gate
from stillfly_reliability.fault_tree.bdd.managers import Table, binary_manager, export

Pair = tuple[BDDFunction, BDDFunction]

# As shares of max_nodes: the nodes that a cut leaves, the work after which that is halved, and
# the largest result of one operation.
KEPT_SHARE = 1 / 12_000
WORK_SHARE = 1 / 3
ROOM_SHARE = 1 / 48
LEAST_KEPT = 30


def enclose(
    gates: dict[int, Gate], root: int, leaves: dict[int, tuple[float, bool]], max_nodes: int
) -> Table:
    """The lower and the upper function, as the table's two roots.

    `leaves` are in the order of the variables. Each has its variable's probability, and whether
    it is the negation of that variable.
    """
    algebra = _Algebra(np.array([chance for chance, _ in leaves.values()]), max_nodes)
    pairs: dict[int, Pair] = {}
    for level, (leaf, (_, negated)) in enumerate(leaves.items()):
        variable = (algebra.manager.not_var if negated else algebra.manager.var)(level)
        pairs[leaf] = variable, variable
    uses = Counter(literal >> 1 for gate in gates.values() for literal in gate.inputs)
    for node, gate in gates.items():
        inputs = []
        for literal in gate.inputs:
            pair = pairs[literal >> 1]
            inputs.append(algebra.negation(pair) if literal & 1 else pair)
            uses[literal >> 1] -= 1
            if not uses[literal >> 1]:
                del pairs[literal >> 1]
        pairs[node] = algebra.gate(gate, inputs)
    return export(algebra.manager, pairs[root])


class _Algebra:
    """Boolean operations on pairs, within a limit on memory and on work."""

    def __init__(self, probabilities: Array, max_nodes: int) -> None:
        self._probabilities = probabilities
        self._room = max(int(max_nodes * ROOM_SHARE), 50_000)
        self._kept = max(int(max_nodes * KEPT_SHARE), LEAST_KEPT)
        self._allowance = self._left = max(max_nodes * WORK_SHARE, 100_000)
        self.manager = binary_manager(len(probabilities), 4 * self._room)

    def gate(self, gate: Gate, inputs: list[Pair]) -> Pair:
        inputs.sort(key=lambda pair: pair[0].node_level() or 0, reverse=True)
        if gate.operator == "atleast":
            true, false = self.manager.true(), self.manager.false()
            reached = [(true, true)] + [(false, false)] * gate.minimum
            for pair in inputs:
                for count in range(gate.minimum, 0, -1):
                    reached[count] = self._either(
                        reached[count], self._both(reached[count - 1], pair)
                    )
            return reached[-1]
        result = inputs[0]
        for pair in inputs[1:]:
            both = self._both(result, pair)
            if gate.operator == "xor":
                both = self._both(self._either(result, pair), self.negation(both))
            result = both
        return result

    def negation(self, pair: Pair) -> Pair:
        self._tidy()
        try:
            return ~pair[1], ~pair[0]
        except DDMemoryError:
            return self.manager.false(), self.manager.true()

    def _either(self, one: Pair, other: Pair) -> Pair:
        return self.negation(self._both(self.negation(one), self.negation(other)))

    def _both(self, one: Pair, other: Pair) -> Pair:
        return self._and(one[0], other[0], upper=False), self._and(one[1], other[1], upper=True)

    def _and(self, one: BDDFunction, other: BDDFunction, upper: bool) -> BDDFunction:
        kept = self._kept
        while kept:
            self._tidy()
            try:
                if kept < self._kept:
                    one, other = (self._cut(each, kept, upper) for each in (one, other))
                size = (result := one & other).node_count()
                # Judged by its size and not by the room left, so that every run cuts alike.
                if size <= self._room:
                    self._spend(size)
                    return self._cut(result, self._kept, upper) if size > 2 * self._kept else result
                del result
            except DDMemoryError:
                pass
            self._spend(self._room)
            kept = min(kept, self._kept) // 4
        return self.manager.true() if upper else self.manager.false()

    def _spend(self, nodes: int) -> None:
        self._left -= nodes
        if self._left < 0:
            self._kept, self._left = max(self._kept // 2, LEAST_KEPT), self._allowance

    def _tidy(self) -> None:
        if self.manager.approx_num_inner_nodes() > 2 * self._room:
            self.manager.gc()

    def _cut(self, function: BDDFunction, kept: int, upper: bool) -> BDDFunction:
        """Keep the nodes whose loss would change the function's probability most."""
        table = export(self.manager, [function])
        count = len(table.variable)
        if count <= kept:
            return function
        starts = np.flatnonzero(np.diff(table.variable, prepend=-1)).tolist()
        levels = [
            (self._probabilities[table.variable[a]], table.high[a:b], table.low[a:b], a + 2, b + 2)
            for a, b in zip(starts, [*starts[1:], count], strict=True)
        ]
        change, reach = np.zeros((2, count + 2))
        change[int(not upper)] = reach[table.roots[0]] = 1
        for chance, high, low, start, stop in levels:
            change[start:stop] = chance * change[high] + (1 - chance) * change[low]
        for chance, high, low, start, stop in reversed(levels):
            np.add.at(reach, high, chance * reach[start:stop])
            np.add.at(reach, low, (1 - chance) * reach[start:stop])
        chosen = np.sort(np.argsort((reach * change)[2:], kind="stable")[-kept:])
        functions = {0: self.manager.false(), 1: self.manager.true()}
        rest, variable = functions[upper], self.manager.var
        columns = (column[chosen].tolist() for column in (table.variable, table.high, table.low))
        for node, level, yes, no in zip((chosen + 2).tolist(), *columns, strict=True):
            functions[node] = variable(level).ite(functions.get(yes, rest), functions.get(no, rest))
        return functions.get(table.roots[0], rest)
