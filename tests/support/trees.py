"""Fault trees for tests: solving one in this process, and an oracle that tries every state."""

import itertools
import math

from hypothesis import strategies as st

from stillfly.studies.loader import load_study
from stillfly_reliability.fault_tree.run import analyse


def study(gate, events, **keys):
    """`events` maps a name to its keys, or to its probability alone."""
    events = {n: e if isinstance(e, dict) else {"probability": e} for n, e in events.items()}
    gates = {"top": gate, **keys.pop("gates", {})}
    return {"kind": "fault-tree", "top": "top", "gates": gates, "events": events, **keys}


def solve(document, overrides=None, tables=True):
    return analyse(load_study(document, overrides).spec, tables)


def by(column, rows):
    return {row[column]: row for row in rows}


def occurs(item, failed, gates):
    if isinstance(item, bool):
        return item
    if isinstance(item, str):
        return occurs(gates[item], failed, gates) if item in gates else item in failed
    if "not" in item:
        return not occurs(item["not"], failed, gates)
    operator = next(iter(item))
    inputs = item.get("of") or item[operator]
    count = sum(occurs(each, failed, gates) for each in inputs)
    return {
        "and": count == len(inputs),
        "nand": count < len(inputs),
        "or": count > 0,
        "nor": count == 0,
        "xor": count % 2 == 1,
        "atleast": count >= item.get("atleast", 0),
    }[operator]


def subsets(names):
    sizes = range(len(names) + 1)
    return [frozenset(each) for size in sizes for each in itertools.combinations(names, size)]


def failing_states(gates, names):
    return [failed for failed in subsets(names) if occurs("top", failed, gates)]


def chance(states, probabilities):
    return math.fsum(
        math.prod(p if name in failed else 1 - p for name, p in probabilities.items())
        for failed in states
    )


@st.composite
def random_gates(draw, names, coherent=False):
    """Gates that share events and one another; the last is `top`."""
    operators = ["and", "or", "and", "or", "atleast"]
    operators += [] if coherent else ["not", "xor", "nand", "nor"]
    gates = {}
    count = draw(st.integers(1, 7))
    for index in range(count):
        operator = draw(st.sampled_from(operators))
        known = [*reversed(gates), *names, True, False]
        inputs = draw(st.lists(st.sampled_from(known), min_size=2, max_size=4, unique=True))
        if index == count - 1:
            inputs = list(dict.fromkeys([*inputs, *list(gates)[-2:]]))
        gate = {operator: inputs[0] if operator == "not" else inputs}
        if operator == "atleast":
            gate = {"atleast": draw(st.integers(1, len(inputs))), "of": inputs}
        gates["top" if index == count - 1 else f"g{index}"] = gate
    return gates
