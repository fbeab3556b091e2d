"""The number of prime implicants: minimal products that keep their negated events."""

from oxidd.bdd import BDDFunction
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDFunction

from stillfly.errors import RunError
from stillfly_reliability.fault_tree.bdd.diagram import Diagram
from stillfly_reliability.fault_tree.bdd.managers import binary_manager, export, set_manager

MAX_FUNCTIONS = 1_000_000


def count_prime_implicants(diagram: Diagram, max_nodes: int) -> int:
    """By the decomposition of Coudert and Madre, for each module and for its negation."""
    try:
        return _count(diagram, max_nodes)
    except DDMemoryError:
        raise _too_large() from None


def _too_large() -> RunError:
    return RunError("the tree has too many prime implicants to count; set prime_implicants: false")


def _count(diagram: Diagram, max_nodes: int) -> int:
    depth = len(diagram.levels)
    binary, sets = binary_manager(depth, max_nodes), set_manager(2 * depth, max_nodes)
    functions = [binary.false(), binary.true()]
    for index, (_, start, stop) in enumerate(diagram.levels):
        variable = binary.var(depth - 1 - index)
        for high, low in zip(diagram.high[start:stop], diagram.low[start:stop], strict=True):
            functions.append(variable.ite(functions[high], functions[low]))
    known: dict[BDDFunction, ZBDDFunction] = {functions[0]: sets.empty(), functions[1]: sets.base()}

    def primes(target: BDDFunction) -> ZBDDFunction:
        stack = [target]
        while stack:
            function = stack.pop()
            cofactors, level = function.cofactors(), function.node_level()
            if function in known or cofactors is None or level is None:
                continue
            needed = [*cofactors, cofactors[0] & cofactors[1]]
            if missing := [part for part in needed if part not in known]:
                stack += [function, *missing]
                continue
            failed, working, either = (known[part] for part in needed)
            rest = sets.singleton(2 * level + 1).make_node(either.imp_strict(working), either)
            known[function] = sets.singleton(2 * level).make_node(either.imp_strict(failed), rest)
            if len(known) > MAX_FUNCTIONS or binary.gc_count():
                raise _too_large()
        return known[target]

    modules = [~variable for variable, _, _ in diagram.levels if variable < 0]
    wanted = [(root, negated) for root in modules for negated in (False, True)]
    wanted.append((diagram.root, diagram.negated))
    table = export(sets, [primes(~functions[r] if neg else functions[r]) for r, neg in wanted])
    node_of = dict(zip(wanted, table.roots, strict=True))
    totals = [0, 1]
    for literal, high, low in zip(table.variable.tolist(), table.high, table.low, strict=True):
        tested = diagram.levels[depth - 1 - literal // 2].variable
        weight = 1 if tested >= 0 else totals[node_of[~tested, bool(literal & 1)]]
        totals.append(weight * totals[high] + totals[low])
    return totals[table.roots[-1]]
