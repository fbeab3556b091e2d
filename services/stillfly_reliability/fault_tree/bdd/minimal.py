"""The minimal solutions of a function that is not monotone.

They need Rauzy's operator `without`, which oxidd lacks. Going through the monotone function with
the same minimal solutions would do, but its diagram can be thousands of times larger.
"""

import sys

import numpy as np

from stillfly_reliability.fault_tree.bdd.diagram import Diagram
from stillfly_reliability.fault_tree.bdd.managers import Table

# Variables share this many bits in the signatures that rule out subsets.
_SIGNATURE_BITS = 240


def minimal_solutions(diagram: Diagram, roots: list[int], max_steps: int) -> Table | None:
    """A zero-suppressed diagram for each of `roots`, or None if that takes over `max_steps`."""
    # Each node's level, counted from the deepest, and the variables in some and in all of its sets.
    level, high, low, in_some, in_all = [-1, -1], [0, 0], [0, 0], [0, 0], [-1, 0]
    nodes: dict[int, int] = {}
    known: dict[int, int] = {}

    def node(at: int, taken: int, left: int) -> int:
        if not taken:
            return left
        found = nodes.setdefault((taken << 32 | left) << 20 | at, len(level))
        if found == len(level):
            bit = 1 << at % _SIGNATURE_BITS
            level.append(at)
            high.append(taken)
            low.append(left)
            in_some.append(in_some[taken] | in_some[left] | bit)
            in_all.append((in_all[taken] | bit) & in_all[left])
        return found

    def without(sets: int, smaller: int) -> int:
        """Those of `sets` that hold none of `smaller`."""
        if not sets:
            return 0
        at = level[sets]
        while level[smaller] > at:
            smaller = low[smaller]
        if smaller in (sets, 1):
            return 0
        if in_all[smaller] & ~in_some[sets]:
            return sets
        key = sets << 32 | smaller
        if (found := known.get(key)) is None:
            if len(known) > max_steps:
                raise MemoryError
            taken = high[sets]
            if level[smaller] == at:
                taken, smaller = without(taken, high[smaller]), low[smaller]
            found = known[key] = node(at, without(taken, smaller), without(low[sets], smaller))
        return found

    solutions, depth = [0, 1], sys.getrecursionlimit()
    sys.setrecursionlimit(depth + len(diagram.levels))
    try:
        for at, (_, start, stop) in enumerate(diagram.levels):
            fails, works = diagram.high[start:stop].tolist(), diagram.low[start:stop].tolist()
            for failed, working in zip(fails, works, strict=True):
                left = solutions[working]
                solutions.append(node(at, without(solutions[failed], left), left))
    except MemoryError:
        return None
    finally:
        sys.setrecursionlimit(depth)
        nodes.clear()
        known.clear()
    return _table(level, high, low, [solutions[root] for root in roots], len(diagram.levels))


def _table(
    level: list[int], high: list[int], low: list[int], roots: list[int], depth: int
) -> Table:
    """The nodes that `roots` reach, sorted by level."""
    reached = {0, 1, *roots}
    for node in range(len(level) - 1, 1, -1):
        if node in reached:
            reached.update((high[node], low[node]))
    kept = np.array(sorted(reached, key=lambda node: (level[node], node)))
    number = np.zeros(len(level), dtype=np.intp)
    number[kept] = np.arange(len(kept))
    levels, highs, lows = (np.array(column)[kept[2:]] for column in (level, high, low))
    return Table(depth - 1 - levels, number[highs], number[lows], number[roots].tolist())
