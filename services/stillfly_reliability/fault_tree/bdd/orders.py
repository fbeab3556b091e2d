"""Orders of a module's variables. The size of its diagram depends on little else.

Each function takes the module's `gates`, every one after its inputs, and its `root`.
"""

from collections import Counter
from collections.abc import Callable

import numpy as np

from stillfly_reliability.fault_tree.bdd.logic import Gate, inputs_first

# A gate with more inputs than this ranks them once, since ranking after each is quadratic.
_WIDE = 200
_FORCE_ROUNDS = 30


def shared_first(gates: dict[int, Gate], root: int) -> list[int]:
    """Depth first, to the input with most parents. It is quick, and suits most small modules."""
    parents = _parents(gates)
    return _depth_first(gates, root, lambda node: -parents[node])


def candidates(gates: dict[int, Gate], root: int) -> list[list[int]]:
    """Orders for a hard module, most promising first. Each is very bad for some tree."""
    parents, nodes = _parents(gates), inputs_first(gates, root)
    support = {node: 1 << bit for bit, node in enumerate(n for n in nodes if n not in gates)}
    paths = dict.fromkeys(support, 1)
    for node, gate in gates.items():
        support[node] = 0
        for literal in gate.inputs:
            support[node] |= support[literal >> 1]
        paths[node] = min(sum(paths[literal >> 1] for literal in gate.inputs), 1 << 200)
    size = {node: bits.bit_count() for node, bits in support.items()}
    orders = [
        _greedy(gates, root, support, lambda n, new: (new, -parents[n])),
        _greedy(gates, root, support, lambda n, new: (new / size[n], -parents[n], -size[n])),
        _depth_first(gates, root, lambda n: -paths[n] * parents[n] / size[n]),
        _drawn_together(gates, nodes, _depth_first(gates, root, lambda n: -size[n])),
    ]
    return sorted(orders, key=lambda order: _likely_size(gates, parents, order))


def _parents(gates: dict[int, Gate]) -> Counter[int]:
    return Counter([literal >> 1 for gate in gates.values() for literal in gate.inputs])


def _depth_first(gates: dict[int, Gate], root: int, key: Callable[[int], float]) -> list[int]:
    order, seen, stack = [], set(), [root]
    while stack:
        node = stack.pop()
        if node not in seen:
            seen.add(node)
            if node in gates:
                stack += sorted([literal >> 1 for literal in gates[node].inputs], key=key)[::-1]
            else:
                order.append(node)
    return order


def _greedy(
    gates: dict[int, Gate],
    root: int,
    support: dict[int, int],
    key: Callable[[int, int], tuple[float, ...]],
) -> list[int]:
    """Depth first, to the input with the least `key` of itself and its variables not yet placed."""
    order, unplaced, stack = [], support[root], [[root]]
    while stack:
        waiting = [node for node in stack.pop() if support[node] & unplaced]
        if len(waiting) > 1:
            waiting.sort(key=lambda node: key(node, (support[node] & unplaced).bit_count()))
            stack += [[n] for n in waiting[:0:-1]] if len(waiting) > _WIDE else [waiting[1:]]
        if waiting and waiting[0] in gates:
            stack.append([literal >> 1 for literal in gates[waiting[0]].inputs])
        elif waiting:
            order.append(waiting[0])
            unplaced ^= support[waiting[0]]
    return order


def _drawn_together(gates: dict[int, Gate], nodes: list[int], order: list[int]) -> list[int]:
    """FORCE, by Aloul, Markov and Sakallah: each node moves to the centre of its gates."""
    start: dict[int, float] = {node: place for place, node in enumerate(order)}
    index = {node: number for number, node in enumerate(nodes)}
    members, owners = [], []
    for number, (node, gate) in enumerate(gates.items()):
        start[node] = sum(start[literal >> 1] for literal in gate.inputs) / len(gate.inputs)
        members += [index[node], *(index[literal >> 1] for literal in gate.inputs)]
        owners += [number] * (len(gate.inputs) + 1)
    member, owner = np.array(members), np.array(owners)
    width, degree = np.bincount(owner), np.bincount(member)
    place = np.array([start[node] for node in nodes], dtype=float)
    for _ in range(_FORCE_ROUNDS):
        centres = np.bincount(owner, place[member]) / width
        wanted = np.bincount(member, centres[owner]) / degree
        place[np.argsort(wanted, kind="stable")] = np.arange(len(nodes))
    return sorted(order, key=lambda node: place[index[node]])


def _likely_size(gates: dict[int, Gate], parents: Counter[int], order: list[int]) -> float:
    """The logarithm of a rough size, from what the diagram must remember past each variable.

    That is the shared nodes that are decided and still needed, or the gates that are half decided.
    """
    decided = {node: place for place, node in enumerate(order)}
    needed: dict[int, int] = {}
    shared, begun = [0] * len(order), [0] * len(order)
    for node, gate in gates.items():
        places = [decided[literal >> 1] for literal in gate.inputs]
        decided[node] = last = max(places)
        begun[min(places)] += 1
        begun[last] -= 1
        for literal in gate.inputs:
            needed[literal >> 1] = max(needed.get(literal >> 1, 0), last)
    for node, last in needed.items():
        if parents[node] > 1:
            shared[decided[node]] += 1
            shared[last] -= 1
    return float(np.logaddexp2.reduce(np.minimum(np.cumsum(shared), np.cumsum(begun)) / 2))
