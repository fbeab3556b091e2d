"""From gates to one binary decision diagram, built module by module on oxidd."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace

from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from stillfly.arrays import Array
from stillfly.errors import RunError
from stillfly_reliability.fault_tree.bdd import bounds, orders
from stillfly_reliability.fault_tree.bdd.diagram import Assembly, Diagram
from stillfly_reliability.fault_tree.bdd.logic import (
    Gate,
    Logic,
    gates_under,
    is_monotone,
    split,
)
from stillfly_reliability.fault_tree.bdd.managers import Table, binary_manager, export

# The nodes allowed to the quick variable order. Then those allowed in each round of the others,
# and how many orders enter it. The last has max_nodes.
QUICK_NODES = 25_000
ROUNDS = ((400_000, 4), (1_500_000, 2), (None, 1))
# How often the last round may clear out the diagrams of finished gates. This limits its work.
MAX_COLLECTIONS = 30
# Bounds are found in this many orders, and those with the least upper bound are kept.
BOUNDING_ORDERS = 2

# A function that is false while everything works, and whether the gate is its negation. Keeping
# the sign apart spares a copy of the diagram at each NOT, and lets cut sets compose by module.
Signed = tuple[BDDFunction, bool]
# For each event or finished module, its variable and whether it is the negation of that variable.
Variables = dict[int, tuple[int, bool]]


def construct(
    logic: Logic, top: int, max_nodes: int, probabilities: Callable[[], Array] | None = None
) -> Diagram:
    """The diagram of the literal `top`.

    If it needs over `max_nodes` nodes, this gives a diagram above it whose `lower` is one below
    it, both closest near `probabilities` (one for each event). Without those it raises `RunError`.
    """
    gates, modules = split(logic, top)
    inner = {node: gates[node] for node in gates.keys() - set(modules)}
    assembly = Assembly()
    # ~0 and ~1 are the constants.
    variables = {0: (~0, False)} | {e + 1: (e, False) for e in range(logic.event_count)}
    unsolved: dict[int, list[list[int]]] = {}
    for module in modules:
        inner[module] = gates[module]
        own = gates_under(inner, module)
        # A module that does not fit stays a gate of the module around it, and so on to the top.
        hopeless = assembly.size > max_nodes or not unsolved.keys().isdisjoint(own)
        found = [] if hopeless else _add_module(assembly, own, module, variables, max_nodes)
        if isinstance(found, list):
            unsolved[module] = found
        else:
            del inner[module]
            variables[module] = (~found[0], found[1])
    monotone = is_monotone(logic, top)
    if unsolved:
        if probabilities is None:
            raise too_large(max_nodes)
        near, ranked = probabilities(), unsolved[top >> 1] or orders.candidates(own, top >> 1)
        tried = [{leaf: variables[leaf] for leaf in order} for order in ranked[:BOUNDING_ORDERS]]
        uppers = (
            _enclosed(deepcopy(assembly), own, top, leaves, near, max_nodes, monotone)
            for leaves in tried
        )
        return min(uppers, key=lambda upper: upper.probability(near[:, None])[0])
    variable, negated = variables[top >> 1]
    root = ~variable if variable < 0 else assembly.add_chain([variable], [True])[0]
    negated ^= bool(top & 1)
    return Diagram(*assembly.arrays(), assembly.levels, root, negated, monotone and not negated)


def too_large(max_nodes: int) -> RunError:
    return RunError(
        f"the tree's decision diagram needs more than {max_nodes:,} nodes. "
        "Raise max_nodes (a million nodes take up to 50 MB), or choose a lower gate as top"
    )


def _enclosed(
    assembly: Assembly,
    gates: dict[int, Gate],
    top: int,
    leaves: Variables,
    probabilities: Array,
    max_nodes: int,
    monotone: bool,
) -> Diagram:
    modules = Diagram(*assembly.arrays(), assembly.levels, 0).node_values(probabilities)[0]
    chances = {
        leaf: (float(probabilities[variable] if variable >= 0 else modules[~variable]), negated)
        for leaf, (variable, negated) in leaves.items()
    }
    # The sign goes into a gate of its own, since negating afterwards would swap the bounds.
    root = max(gates) + max(leaves) + 1
    table = bounds.enclose(gates | {root: Gate("and", [top])}, root, chances, max_nodes)
    below, above = _add_table(assembly, table, [variable for variable, _ in leaves.values()])
    lower = Diagram(*assembly.arrays(), assembly.levels, below, monotone=monotone)
    return replace(lower, root=above, lower=lower)


def _add_table(assembly: Assembly, table: Table, tested: list[int]) -> list[int]:
    shift = assembly.add_table(tested, table.variable, table.high, table.low)
    return [root + shift if root > 1 else root for root in table.roots]


def _add_module(
    assembly: Assembly, gates: dict[int, Gate], module: int, variables: Variables, max_nodes: int
) -> tuple[int, bool] | list[list[int]]:
    """The module's root and sign; or, if it does not fit, the orders, best first."""
    gate = gates[module]
    if len(gates) == 1 and gate.operator == "and":
        leaves = [variables[literal >> 1] for literal in gate.inputs]
        if len(set(leaves)) == len(leaves) and all(variable != ~0 for variable, _ in leaves):
            failed = [sign == x & 1 for (_, sign), x in zip(leaves, gate.inputs, strict=True)]
            return assembly.add_chain([variable for variable, _ in leaves], failed)
    built, ranked = _solve(gates, module, variables, max_nodes)
    if built is None:
        return ranked
    return _add_table(assembly, built[0], [variables[leaf][0] for leaf in ranked[0]])[0], built[1]


def _solve(
    gates: dict[int, Gate], root: int, variables: Variables, max_nodes: int
) -> tuple[tuple[Table, bool] | None, list[list[int]]]:
    """Each order is very bad for some tree, so all get a small budget, and the best a larger."""

    def build(order: list[int], budget: int, collections: int = 0) -> tuple[Table, bool] | int:
        leaves = {leaf: variables[leaf] for leaf in order}
        return _build(
            gates, root, leaves, min(budget, max_nodes), collections, budget == ROUNDS[0][0]
        )

    quick = orders.shared_first(gates, root)
    if not isinstance(built := build(quick, QUICK_NODES + 10 * len(quick)), int):
        return built, [quick]
    entered = orders.candidates(gates, root)
    for budget, entrants in ROUNDS:
        failures = []
        for order in entered[:entrants]:
            built = build(order, budget) if budget else build(order, max_nodes, MAX_COLLECTIONS)
            if not isinstance(built, int):
                return built, [order]
            failures.append((built, order))
        failures.sort(key=lambda failure: -failure[0])
        entered[:entrants] = [order for _, order in failures]
    return None, entered


def _build(
    gates: dict[int, Gate], root: int, leaves: Variables, budget: int, collections: int, hasty: bool
) -> tuple[Table, bool] | int:
    """The module's diagram with `leaves` in that order, or how many gates fit in `budget`.

    It may clear out unused nodes `collections` times. If `hasty`, it gives up at early growth.
    """
    # oxidd collects garbage in a thread of its own when nearly full. Giving up before that point
    # makes the order that succeeds, and so every digit of the result, the same in each run.
    manager = binary_manager(len(leaves), budget + budget // 8)
    built: dict[int, Signed] = {
        leaf: (manager.false() if variable == ~0 else manager.var(level), negated)
        for level, (leaf, (variable, negated)) in enumerate(leaves.items())
    }
    last_use = {literal >> 1: node for node, gate in gates.items() for literal in gate.inputs}
    done, live, collected = 0, 0, 0
    try:
        for done, (node, gate) in enumerate(gates.items()):
            inputs = [(built[x >> 1][0], built[x >> 1][1] != x & 1) for x in gate.inputs]
            built[node] = _apply(manager, gate, inputs)
            size = manager.approx_num_inner_nodes()
            # A good order makes most of its nodes in the last few gates.
            allowed = budget * (max((done + 1) / len(gates), 0.5) ** 4 if hasty else 1)
            if size > allowed or manager.gc_count() > collected:
                return done
            if collections:
                inputs.clear()
                for literal in gate.inputs:
                    if last_use[literal >> 1] == node:
                        built.pop(literal >> 1, None)
                if collected < collections and 2 * size > budget + live:
                    manager.gc()
                    live, collected = manager.num_inner_nodes(), manager.gc_count()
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
