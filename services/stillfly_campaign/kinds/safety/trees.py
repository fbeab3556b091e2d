"""A condition's fault tree, made from its minimal combinations."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal
from xml.etree.ElementTree import Comment, Element, SubElement

from stillfly.studies.states import Rows
from stillfly.trees.openpsa import add_label, document, identifiers


@dataclass(eq=False)
class Gate:
    """An input is a gate or a basic event's name. With none, `and` is true and `or` is false."""

    operator: Literal["and", "or"]
    inputs: list[Gate | str] = field(default_factory=list)
    name: str = ""
    label: str = ""


def tree_of(name: str, label: str, combinations: Rows) -> Gate:
    """The top, then a gate for each set of effects and phases, then the failures behind it."""
    branches: dict[tuple[str, str], list[Sequence[str]]] = {}
    for row in combinations:
        if not row["failed"]:
            return Gate("and", [], name, label)
        key = " + ".join(row.get("effects", ())), ", ".join(row["phases"])
        branches.setdefault(key, []).append(row["failed"])
    top = Gate("or", [], name, label)
    for (effects, phases), sets in branches.items():
        inner = _factored(sets)
        gate = inner if isinstance(inner, Gate) else Gate("or", [inner])
        gate.name, gate.label = effects, f"in {phases}"
        top.inputs.append(gate)
    return top


def _factored(sets: Sequence[Sequence[str]]) -> Gate | str:
    """Any of these minimal sets, with the commonest event taken out first."""
    terms: list[Gate | str] = []
    while sets:
        ((event, _),) = Counter(each for one in sets for each in one).most_common(1)
        rests = [[each for each in one if each != event] for one in sets if event in one]
        sets = [one for one in sets if event not in one]
        if not all(rests):
            terms.append(event)
            continue
        rest = _factored(rests)
        joined = rest.inputs if isinstance(rest, Gate) and rest.operator == "and" else [rest]
        terms.append(Gate("and", [event, *joined]))
    return terms[0] if len(terms) == 1 else Gate("or", terms)


def _nodes(node: Gate | str) -> Iterator[Gate | str]:
    yield node
    for each in node.inputs if isinstance(node, Gate) else ():
        yield from _nodes(each)


def drawn_rows(top: Gate) -> Rows:
    """The rows that `stillfly.trees.drawing` takes."""
    rows: Rows = []

    def add(node: Gate | str, parent: int | None) -> None:
        cells: dict[str, Any] = {"name": node, "type": "event", "label": ""}
        if isinstance(node, Gate):
            cells = {"name": node.name, "type": node.operator, "label": node.label}
        rows.append({**cells, "parent": parent, "probability": None, "inputs_not_shown": 0})
        place = len(rows) - 1
        for each in node.inputs if isinstance(node, Gate) else ():
            add(each, place)

    add(top, None)
    return rows


def open_psa(top: Gate, chances: Mapping[str, float]) -> str:
    """`chances` has the probability of each basic event."""
    nodes = list(_nodes(top))
    events = list(dict.fromkeys(node for node in nodes if isinstance(node, str)))
    free = (
        name
        for number in itertools.count(1)
        if (name := f"G{number}") not in chances and name != top.name
    )
    gates = {node: next(free) for node in nodes[1:] if isinstance(node, Gate)}
    gates = {top: top.name if top.name not in chances else next(free), **gates}
    names = identifiers([*events, *gates.values()])

    root = Element("opsa-mef")
    root.append(Comment(" Each probability is that on landing, in the flight before the check. "))
    tree = SubElement(root, "define-fault-tree", name=names[gates[top]])
    for gate, name in gates.items():
        parent = SubElement(tree, "define-gate", name=names[name])
        add_label(parent, ": ".join(filter(None, [gate.name, gate.label])))
        if not gate.inputs:
            SubElement(parent, "constant", value=str(gate.operator == "and").lower())
        elif len(gate.inputs) > 1:
            parent = SubElement(parent, gate.operator)
        for each in gate.inputs:
            kind, target = (
                ("gate", gates[each]) if isinstance(each, Gate) else ("basic-event", each)
            )
            SubElement(parent, kind, name=names[target])
    data = SubElement(root, "model-data")
    for name in events:
        event = SubElement(data, "define-basic-event", name=names[name])
        add_label(event, name if names[name] != name else None)
        SubElement(event, "float", value=repr(chances[name]))
    return document(root)
