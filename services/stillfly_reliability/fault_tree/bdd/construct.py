"""From gates to one binary decision diagram, built module by module on oxidd."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from stillfly.errors import RunError
from stillfly_reliability.fault_tree.bdd.diagram import Assembly, Diagram
from stillfly_reliability.fault_tree.bdd.logic import (
    FALLS,
    Gate,
    Logic,
    directions,
    inputs_first,
    split,
)
from stillfly_reliability.fault_tree.bdd.managers import Table, binary_manager, export

# The nodes allowed in each round, and how many variable orders enter it. The last has max_nodes.
ROUNDS = ((500_000, 4), (1_500_000, 2), (None, 1))

# A function that is false while everything works, and whether the gate is its negation. Keeping
# the sign apart spares a copy of the diagram at each NOT, and lets cut sets compose by module.
Signed = tuple[BDDFunction, bool]


def construct(logic: Logic, top: int, max_nodes: int) -> Diagram:
    """The diagram of the literal `top`. Raises `RunError` if it needs over `max_nodes` nodes."""
    gates, modules = split(logic, top)
    inner = {node: gates[node] for node in gates.keys() - set(modules)}
    assembly = Assembly()
    # The variable that stands for each event or finished module; ~0 and ~1 are the constants.
    variables = {0: (~0, False)} | {e + 1: (e, False) for e in range(logic.event_count)}
    for module in modules:
        inner[module] = gates[module]
        own = {node: inner[node] for node in inputs_first(inner, module) if node in inner}
        del inner[module]
        root, negated = _add_module(assembly, own, module, variables, max_nodes)
        variables[module] = (~root, negated)
        if assembly.size > max_nodes:
            raise _too_large(max_nodes)
    variable, negated = variables[top >> 1]
    root = ~variable if variable < 0 else assembly.add_chain([variable], [True])[0]
    negated ^= bool(top & 1)
    monotone = not negated and not any(way & FALLS for way in directions(logic, top))
    return Diagram(*assembly.arrays(), assembly.levels, root, negated, monotone)


def _add_module(
    assembly: Assembly,
    gates: dict[int, Gate],
    module: int,
    variables: dict[int, tuple[int, bool]],
    max_nodes: int,
) -> tuple[int, bool]:
    gate = gates[module]
    if len(gates) == 1 and gate.operator == "and":
        leaves = [variables[literal >> 1] for literal in gate.inputs]
        if len(set(leaves)) == len(leaves) and all(variable != ~0 for variable, _ in leaves):
            failed = [sign == x & 1 for (_, sign), x in zip(leaves, gate.inputs, strict=True)]
            return assembly.add_chain([variable for variable, _ in leaves], failed)
    table, negated, order = _solve(gates, module, variables, max_nodes)
    tested = [variables[leaf][0] for leaf in order]
    shift = assembly.add_table(tested, table.variable, table.high, table.low)
    return table.roots[0] + shift if table.roots[0] > 1 else table.roots[0], negated


def _solve(
    gates: dict[int, Gate], root: int, variables: dict[int, tuple[int, bool]], max_nodes: int
) -> tuple[Table, bool, list[int]]:
    """Each order is very bad for some tree, so all get a small budget, and the best a larger."""
    orders: Iterable[list[int]] = _orders(gates, root)
    for budget, entrants in ROUNDS:
        failures = []
        for order in itertools.islice(orders, entrants):
            leaves = {leaf: variables[leaf] for leaf in order}
            built = _build(gates, root, leaves, min(budget or max_nodes, max_nodes))
            if not isinstance(built, int):
                return *built, order
            failures.append((built, order))
        if budget and budget >= max_nodes:
            break
        orders = [order for _, order in sorted(failures, key=lambda failure: -failure[0])]
    raise _too_large(max_nodes)


def _too_large(max_nodes: int) -> RunError:
    return RunError(
        f"the tree's decision diagram needs more than {max_nodes:,} nodes. "
        "Raise max_nodes (a million nodes take up to 50 MB), or choose a lower gate as top"
    )


def _orders(gates: dict[int, Gate], root: int) -> Iterator[list[int]]:
    """Depth-first variable orders: most shared input first, smallest, largest, and as written."""
    parents = Counter(literal >> 1 for gate in gates.values() for literal in gate.inputs)
    support: dict[int, int] = {}
    for position, node in enumerate(inputs_first(gates, root)):
        support[node] = 0 if node in gates else 1 << position
        for literal in gates[node].inputs if node in gates else ():
            support[node] |= support[literal >> 1]
    keys: list[Callable[[int], int]] = [
        lambda literal: -parents[literal >> 1],
        lambda literal: support[literal >> 1].bit_count(),
        lambda literal: -support[literal >> 1].bit_count(),
        lambda literal: 0,
    ]
    for key in keys:
        ranked = {n: Gate(g.operator, sorted(g.inputs, key=key)) for n, g in gates.items()}
        yield [node for node in inputs_first(ranked, root) if node not in gates]


def _build(
    gates: dict[int, Gate], root: int, leaves: dict[int, tuple[int, bool]], budget: int
) -> tuple[Table, bool] | int:
    """The module's diagram with `leaves` in that order, or how many gates fit in `budget`."""
    # oxidd collects garbage in a thread of its own when nearly full. Giving up before that point
    # makes the order that succeeds, and so every digit of the result, the same in each run.
    manager = binary_manager(len(leaves), budget + budget // 8)
    built: dict[int, Signed] = {
        leaf: (manager.false() if variable == ~0 else manager.var(level), negated)
        for level, (leaf, (variable, negated)) in enumerate(leaves.items())
    }
    uses = Counter(literal >> 1 for gate in gates.values() for literal in gate.inputs)
    done = 0
    try:
        for done, (node, gate) in enumerate(gates.items()):
            inputs = []
            for literal in gate.inputs:
                function, negated = built[literal >> 1]
                inputs.append((function, negated != literal & 1))
                uses[literal >> 1] -= 1
                if not uses[literal >> 1]:
                    del built[literal >> 1]
            built[node] = _apply(manager, gate, inputs)
            if manager.approx_num_inner_nodes() > budget or manager.gc_count():
                return done
    except DDMemoryError:
        return done
    function, negated = built[root]
    return export(manager, [function]), negated


def _apply(manager: BDDManager, gate: Gate, inputs: list[Signed]) -> Signed:
    # Deepest first: a variable then joins at the top of the diagram, at the cost of one node.
    inputs.sort(key=lambda signed: signed[0].node_level() or 0, reverse=True)
    if gate.operator == "atleast":
        return _at_least(manager, gate.minimum, inputs)
    result, negated = inputs[0]
    for function, sign in inputs[1:]:
        if gate.operator == "xor":
            result, negated = result ^ function, negated != sign
        elif negated:
            result, negated = (result | function if sign else result.imp_strict(function)), sign
        else:
            result = function.imp_strict(result) if sign else result & function
    return result, negated


def _at_least(manager: BDDManager, minimum: int, inputs: list[Signed]) -> Signed:
    reached = [manager.true()] + [manager.false()] * minimum
    for done, (function, negated) in enumerate(inputs, 1):
        still_needed = max(1, minimum - (len(inputs) - done))
        for count in range(min(done, minimum), still_needed - 1, -1):
            fewer, same = reached[count - 1], reached[count]
            reached[count] = function.ite(same, fewer) if negated else function.ite(fewer, same)
    if sum(negated for _, negated in inputs) >= minimum:
        return ~reached[minimum], True
    return reached[minimum], False
