"""Minimal cut sets, kept as a zero-suppressed diagram so that billions can be counted.

A minimal cut set is a smallest set of failed events that causes the top while all others work.
"""

import heapq
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDFunction

from stillfly.arrays import Array
from stillfly.errors import RunError
from stillfly_reliability.fault_tree.bdd.diagram import Assembly, Diagram
from stillfly_reliability.fault_tree.bdd.managers import Table, binary_manager, export, set_manager
from stillfly_reliability.fault_tree.bdd.minimal import minimal_solutions

# Bits of integer arithmetic allowed for counting by order, and the work for Fussell-Vesely.
MAX_ORDER_BITS = 4e9
MAX_UNION_STEPS = 200_000
MAX_UNION_NODES = 400_000
# A step of `minimal_solutions` takes the memory of about this many nodes.
NODES_PER_STEP = 6


def minimal_cut_sets(diagram: Diagram, max_nodes: int) -> Diagram:
    """Rauzy's minimal solutions ("New algorithms for fault trees analysis"), module by module."""
    if diagram.negated:
        return Diagram(*Assembly().arrays(), [], root=1, zero_suppressed=True)
    roots = _module_roots(diagram)
    if diagram.monotone:
        table = _monotone_solutions(diagram, roots, max_nodes)
    else:
        table = minimal_solutions(diagram, roots, max(max_nodes // NODES_PER_STEP, 10_000))
    if table is None:
        raise RunError(
            f"the minimal cut sets need more than {max_nodes:,} nodes. Raise max_nodes, or skip "
            "them with cut_sets: false; the probability does not need them"
        )
    moved = dict(zip(roots, table.roots, strict=True))
    variables = [v if v >= 0 else ~moved[~v] for v, _, _ in reversed(diagram.levels)]
    assembly = Assembly()
    assembly.add_table(variables, table.variable, table.high, table.low)
    return Diagram(*assembly.arrays(), assembly.levels, moved[diagram.root], zero_suppressed=True)


def _monotone_solutions(diagram: Diagram, roots: list[int], max_nodes: int) -> Table | None:
    """In a monotone function, a set difference removes all that is not minimal."""
    depth = len(diagram.levels)
    manager = set_manager(depth, min(max_nodes, 10_000 + 400 * len(diagram) * depth))
    high, low = diagram.high.tolist(), diagram.low.tolist()
    sets: list[ZBDDFunction] = [manager.empty(), manager.base()]
    try:
        for number, start, stop in _numbered(diagram):
            make_node = manager.singleton(number).make_node
            for node in range(start, stop):
                without = sets[low[node]]
                sets.append(make_node(without.imp_strict(sets[high[node]]), without))
    except DDMemoryError:
        return None
    return export(manager, [sets[root] for root in roots])


def _numbered(diagram: Diagram) -> list[tuple[int, int, int]]:
    """The levels, deepest first, each with its number in a manager whose level 0 is the top."""
    last = len(diagram.levels) - 1
    return [(last - index, start, stop) for index, (_, start, stop) in enumerate(diagram.levels)]


def _module_roots(diagram: Diagram) -> list[int]:
    return list(dict.fromkeys([diagram.root, *(~v for v, _, _ in diagram.levels if v < 0)]))


def _upward_closures(diagram: Diagram, manager: BDDManager) -> list[BDDFunction]:
    """For each node, "some subset of the failed events makes it true"."""
    closures = [manager.false(), manager.true()]
    high, low = diagram.high.tolist(), diagram.low.tolist()
    for number, start, stop in _numbered(diagram):
        failed = manager.var(number)
        for node in range(start, stop):
            without = closures[low[node]]
            closures.append(failed.ite(closures[high[node]] | without, without))
    return closures


def count(cut_sets: Diagram, event_weight: int = 1) -> int:
    """The sum over the sets of `event_weight` to the power of their order, as an exact integer."""
    totals = np.empty(len(cut_sets), dtype=object)
    totals[:2] = 0, 1
    for variable, start, stop in cut_sets.levels:
        weight = event_weight if variable >= 0 else totals[~variable]
        high, low = cut_sets.high[start:stop], cut_sets.low[start:stop]
        totals[start:stop] = totals[high] * weight + totals[low]
    return int(totals[cut_sets.root])


def count_by_order(cut_sets: Diagram) -> list[int] | None:
    """How many sets have 0, 1, 2... events, or None if that would take too much memory."""
    bits = count(cut_sets).bit_length()
    longest = _heaviest(cut_sets, np.ones(_event_count(cut_sets)))[cut_sets.root]
    if longest < 0:
        return []
    if len(cut_sets) * bits * longest > MAX_ORDER_BITS:
        return None
    # With a weight above any count, the digits of the sum are the counts of each order.
    packed = count(cut_sets, 1 << bits)
    return [packed >> order * bits & (1 << bits) - 1 for order in range(int(longest) + 1)]


def _event_count(diagram: Diagram) -> int:
    return max([0, *(variable + 1 for variable, _, _ in diagram.levels)])


def _heaviest(cut_sets: Diagram, weights: Array) -> Array:
    """For each node, the largest sum of `weights` over one of its sets."""
    best = np.zeros(len(cut_sets))
    best[0] = -np.inf
    for variable, start, stop in cut_sets.levels:
        weight = weights[variable] if variable >= 0 else best[~variable]
        high, low = cut_sets.high[start:stop], cut_sets.low[start:stop]
        best[start:stop] = np.maximum(weight + best[high], best[low])
    return best


def likeliest(cut_sets: Diagram, probabilities: Array) -> Iterator[list[int]]:
    """The sets as lists of events, likeliest first, found without visiting the others.

    `probabilities` has one for each event.
    """
    if cut_sets.root == 0:
        return
    # A finite logarithm keeps sets of probability 0 apart from "no set at all".
    logs = np.log(np.maximum(probabilities, 1e-300))
    best = _heaviest(cut_sets, logs)
    tested = np.zeros(len(cut_sets), dtype=np.intp)
    for variable, start, stop in cut_sets.levels:
        tested[start:stop] = variable
    ticket = itertools.count()
    # Open nodes and chosen events are linked lists, which the alternatives share.
    heap: list[tuple[float, int, Any, Any]] = [(0.0, next(ticket), (cut_sets.root, None), None)]
    take: tuple[Any, Any]
    while heap:
        regret, _, open_nodes, chosen = heapq.heappop(heap)
        while open_nodes:
            node, rest = open_nodes
            if node == 1:
                open_nodes = rest
                continue
            variable, high, low = int(tested[node]), cut_sets.high[node], cut_sets.low[node]
            if variable >= 0:
                gain = logs[variable] + best[high] - best[low]
                take = (high, rest), (variable, chosen)
            else:
                gain = best[~variable] + best[high] - best[low]
                take = (~variable, (high, rest)), chosen
            leave = (low, rest), chosen
            (open_nodes, chosen), other = (take, leave) if gain >= 0 else (leave, take)
            if low != 0:
                heapq.heappush(heap, (regret + abs(gain), next(ticket), other[0], other[1]))
        events = []
        while chosen:
            event, chosen = chosen
            events.append(event)
        yield sorted(events)


def union_probabilities(cut_sets: Diagram, probabilities: Array) -> Array | None:
    """For each event, the exact probability that some minimal cut set holding it has occurred.

    None when that takes too long: each variable needs a diagram of its own.
    """
    high, low, levels = cut_sets.high.tolist(), cut_sets.low.tolist(), _numbered(cut_sets)
    users: list[list[int]] = [[] for _ in high]
    number_of = [0] * len(high)
    for number, start, stop in levels:
        for node in range(start, stop):
            number_of[node] = number
            users[high[node]].append(node)
            users[low[node]].append(node)
    # Nodes that hold a variable: those of its level, and all their ancestors within the module.
    holders, steps = [], 0
    for _, start, stop in levels:
        found, frontier = set(range(start, stop)), list(range(start, stop))
        while frontier:
            fresh = set(users[frontier.pop()]) - found
            found |= fresh
            frontier += fresh
        holders.append(sorted(found))
        steps += len(found)
        if steps > MAX_UNION_STEPS:
            return None
    roots = _module_roots(cut_sets)
    manager = binary_manager(len(levels), 5 * MAX_UNION_NODES // 4)
    try:
        occurred, never = _upward_closures(cut_sets, manager), manager.false()
        unions, owners = [], []
        for (_, start, stop), nodes in zip(levels, holders, strict=True):
            union = {node: occurred[high[node]] for node in range(start, stop)}
            for node in nodes[stop - start :]:
                taken = manager.var(number_of[node]) & union.get(high[node], never)
                union[node] = taken | union.get(low[node], never)
            unions.append(union[nodes[-1]])
            owners.append(nodes[-1])
            if manager.approx_num_inner_nodes() > MAX_UNION_NODES or manager.gc_count():
                return None
    except DDMemoryError:
        return None
    table = export(manager, [occurred[root] for root in roots] + unions)
    moved = dict(zip(roots, table.roots, strict=False))
    variables = [v if v >= 0 else ~moved.get(~v, 0) for v, _, _ in reversed(cut_sets.levels)]
    assembly = Assembly()
    assembly.add_table(variables, table.variable, table.high, table.low)
    values, _ = Diagram(*assembly.arrays(), assembly.levels, 0).node_values(probabilities)
    # Modules are independent, so a variable's union multiplies that of the module around it.
    around, result = {cut_sets.root: 1.0}, np.zeros(len(probabilities))
    rest_roots = table.roots[len(roots) :]
    for level, owner, rest in reversed(list(zip(cut_sets.levels, owners, rest_roots, strict=True))):
        share = around.get(owner, 0.0) * values[rest]
        if level.variable >= 0:
            result[level.variable] = share * probabilities[level.variable]
        else:
            around[~level.variable] = share
    return result
