"""The Boolean structure of a fault tree, simplified and split into independent modules.

A literal is twice a node's number, plus 1 when it is negated. Node 0 is the constant false and
nodes 1 to n are the events. OR is stored as a negated AND, so that one rule merges both.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

FALSE, TRUE = 0, 1
RISES, FALLS = 1, 2


@dataclass(slots=True)
class Gate:
    operator: Literal["and", "xor", "atleast"]
    inputs: list[int]
    minimum: int = 0


class Logic:
    """Gates over `event_count` events. Each method returns the literal of what it builds."""

    def __init__(self, event_count: int) -> None:
        self.event_count = event_count
        self.gates: dict[int, Gate] = {}
        self._known: dict[tuple[str, int, tuple[int, ...]], int] = {}

    @staticmethod
    def event(index: int) -> int:
        return 2 * (index + 1)

    def all_of(self, inputs: Iterable[int]) -> int:
        distinct = dict.fromkeys(inputs)
        distinct.pop(TRUE, None)
        if FALSE in distinct or len({literal >> 1 for literal in distinct}) < len(distinct):
            return FALSE
        if len(distinct) <= 1:
            return next(iter(distinct), TRUE)
        return self._add(Gate("and", list(distinct)))

    def any_of(self, inputs: Iterable[int]) -> int:
        return self.all_of([literal ^ 1 for literal in inputs]) ^ 1

    def odd_of(self, inputs: Sequence[int]) -> int:
        flipped = sum(literal & 1 for literal in inputs) & 1
        counts = Counter(literal & ~1 for literal in inputs if literal > TRUE)
        odd = [literal for literal, count in counts.items() if count & 1]
        if len(odd) <= 1:
            return next(iter(odd), FALSE) ^ flipped
        return self._add(Gate("xor", odd)) ^ flipped

    def at_least(self, minimum: int, inputs: Sequence[int]) -> int:
        minimum -= inputs.count(TRUE)
        undecided = [literal for literal in inputs if literal > TRUE]
        if minimum <= 0:
            return TRUE
        if minimum > len(undecided):
            return FALSE
        if minimum == 1:
            return self.any_of(undecided)
        if minimum == len(undecided):
            return self.all_of(undecided)
        return self._add(Gate("atleast", undecided, minimum))

    def _add(self, gate: Gate) -> int:
        key = (gate.operator, gate.minimum, tuple(sorted(gate.inputs)))
        node = self._known.setdefault(key, self.event_count + 1 + len(self.gates))
        self.gates.setdefault(node, gate)
        return 2 * node


def inputs_first(gates: dict[int, Gate], root: int) -> list[int]:
    """The nodes at and under `root`, depth first, each gate after its inputs."""
    order: list[int] = []
    seen = set()
    stack = [root]
    while stack:
        node = stack.pop()
        if node < 0:
            order.append(~node)
        elif node not in seen:
            seen.add(node)
            if node in gates:
                stack.append(~node)
                stack.extend([literal >> 1 for literal in reversed(gates[node].inputs)])
            else:
                order.append(node)
    return order


def gates_under(gates: dict[int, Gate], root: int) -> dict[int, Gate]:
    """The gates at and under `root`, each after its inputs."""
    found, stack = {}, [root] if root in gates else []
    while stack:
        node = stack.pop()
        if node < 0:
            found[~node] = gates[~node]
        elif node not in found:
            stack.append(~node)
            stack += [x >> 1 for x in gates[node].inputs[::-1] if x >> 1 in gates]
    return found


def is_monotone(logic: Logic, top: int) -> bool:
    """Whether the gates give no event's failure a way to lower the top."""
    return not any(way & FALLS for way in directions(logic, top))


def directions(logic: Logic, top: int) -> list[int]:
    """For each event, whether its failure can raise the top (RISES), lower it (FALLS), or both."""
    found: dict[int, int] = defaultdict(int, {top >> 1: FALLS if top & 1 else RISES})
    for node in sorted(logic.gates, reverse=True):
        gate, own = logic.gates[node], found[node]
        if own and gate.operator == "xor":
            own = RISES | FALLS
        opposite = (own & RISES) << 1 | (own & FALLS) >> 1
        for literal in gate.inputs:
            found[literal >> 1] |= opposite if literal & 1 else own
    return [found[index + 1] for index in range(logic.event_count)]


def split(logic: Logic, top: int) -> tuple[dict[int, Gate], list[int]]:
    """The gates under `top`, regrouped, and those that head a module, innermost first.

    A module shares no event with the rest of the tree, so one variable can stand for it.
    """
    root = top >> 1
    gates = _merge_like_gates(logic.gates, root)
    modules = _find_modules(gates, root)
    _group_siblings(gates, modules, first_free=logic.event_count + 1 + len(logic.gates))
    return gates, [node for node in gates_under(gates, root) if node in modules]


def _merge_like_gates(gates: dict[int, Gate], root: int) -> dict[int, Gate]:
    used = gates_under(gates, root)
    parents = Counter([literal >> 1 for gate in used.values() for literal in gate.inputs])
    absorbed = {
        literal
        for node in used
        if gates[node].operator == "and"
        for literal in gates[node].inputs
        if not literal & 1
        and parents[literal >> 1] == 1
        and literal >> 1 in gates
        and gates[literal >> 1].operator == "and"
    }
    merged = {}
    for node in used:
        gate = gates[node]
        if 2 * node in absorbed:
            continue
        inputs = gate.inputs
        if gate.operator == "and" and not absorbed.isdisjoint(inputs):
            flat, stack = {}, inputs[::-1]
            while stack:
                literal = stack.pop()
                if literal in absorbed:
                    stack.extend(reversed(gates[literal >> 1].inputs))
                else:
                    flat[literal] = True
            inputs = list(flat)
        merged[node] = Gate(gate.operator, inputs, gate.minimum)
    return merged


def _find_modules(gates: dict[int, Gate], root: int) -> set[int]:
    """Dutuit and Rauzy, "A linear-time algorithm to find modules of fault trees"."""
    first: dict[int, int] = {}
    last: dict[int, int] = {}
    left: dict[int, int] = {}
    stack, clock = [root], 0
    while stack:
        node = stack.pop()
        clock += 1
        if node < 0:
            left[~node] = last[~node] = clock
            continue
        last[node] = clock
        if node not in first:
            first[node] = clock
            if node in gates:
                stack.append(~node)
                stack += [literal >> 1 for literal in gates[node].inputs]
    modules = set()
    for node, leaving in left.items():
        earliest, latest = clock, 0
        for literal in gates[node].inputs:
            if (entered := first[literal >> 1]) < earliest:
                earliest = entered
            if (seen := last[literal >> 1]) > latest:
                latest = seen
        if first[node] < earliest and latest < leaving:
            modules.add(node)
        first[node], last[node] = min(first[node], earliest), max(last[node], latest)
    return modules


def _group_siblings(gates: dict[int, Gate], modules: set[int], first_free: int) -> None:
    """Make one new module of independent inputs that always appear together in AND gates."""
    parents = defaultdict(list)
    for node, gate in gates.items():
        for literal in gate.inputs:
            parents[literal].append(node)
    siblings = defaultdict(list)
    for literal, above in parents.items():
        independent = literal >> 1 not in gates or literal >> 1 in modules
        if independent and literal ^ 1 not in parents:
            siblings[tuple(above)].append(literal)
    for node, (shared, group) in enumerate(siblings.items(), first_free):
        if len(group) == 1 or any(gates[parent].operator != "and" for parent in shared):
            continue
        if len(shared) == 1 and len(group) == len(gates[shared[0]].inputs):
            continue
        gates[node] = Gate("and", group)
        modules.add(node)
        replaced = dict.fromkeys(group, 2 * node)
        for parent in shared:
            inputs = gates[parent].inputs
            gates[parent].inputs = list(dict.fromkeys(replaced.get(x, x) for x in inputs))
