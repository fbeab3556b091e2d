"""The tables that describe a solved tree: its cut sets, its events and its outline."""

import itertools
import math
from collections import deque
from typing import Any

import numpy as np

from stillfly.errors import RunError
from stillfly.parts.life import Life
from stillfly.studies.states import Rows
from stillfly_reliability.fault_tree.bdd import cutsets
from stillfly_reliability.fault_tree.bdd.construct import construct
from stillfly_reliability.fault_tree.bdd.diagram import Diagram
from stillfly_reliability.fault_tree.bdd.importance import importance
from stillfly_reliability.fault_tree.solver import Solver
from stillfly_reliability.fault_tree.spec.gates import Gate
from stillfly_reliability.fault_tree.spec.likelihood import Sourced

OUTLINE_ROWS = 60
# Each gate in the outline needs a diagram of its own for its probability.
OUTLINE_NODES = 5000


def as_number(count: int) -> int | float:
    """Readers of JSON lose integers beyond 2^53."""
    return count if count < 2**53 else float(count) if count < 1e308 else math.inf


def cut_set_rows(solver: Solver) -> Rows:
    found = cutsets.likeliest(solver.cut_sets, solver.midpoints)
    rows: Rows = [
        {
            "events": [solver.variables[event] for event in events],
            "order": len(events),
            "probability": math.prod(sorted(solver.midpoints[events].tolist())),
        }
        for events in itertools.islice(found, solver.study.listed_cut_sets)
    ]
    return sorted(rows, key=lambda row: (-row["probability"], row["order"], row["events"]))


def order_rows(cut_sets: Diagram) -> Rows:
    counts = cutsets.count_by_order(cut_sets) or []
    return [{"order": order, "cut_sets": as_number(n)} for order, n in enumerate(counts) if n]


def importance_rows(solver: Solver, with_cut_sets: bool, warnings: list[str]) -> Rows:
    """Sorted by criticality. Fussell-Vesely is defined by the cut sets of a coherent tree."""
    probabilities = solver.midpoints
    found = importance(solver.diagram, probabilities)
    fussell_vesely = np.full(len(probabilities), np.nan)
    if solver.diagram.zero_suppressed:
        fussell_vesely = found.criticality
    elif with_cut_sets and solver.exact.monotone and found.top > 0:
        unions = cutsets.union_probabilities(solver.cut_sets, probabilities)
        if unions is None:
            sums = probabilities * solver.cut_sets.gradient(probabilities[:, None])[:, 0]
            unions = np.minimum(sums, found.diagnostic * found.top)
            warnings.append(
                "On a tree this large, fussell_vesely is an upper bound and criticality a lower "
                "bound of the Fussell-Vesely importance. The other measures are exact."
            )
        fussell_vesely = np.minimum(unions / found.top, 1)
    columns = {
        "probability": probabilities,
        "birnbaum": found.birnbaum,
        "criticality": found.criticality,
        "fussell_vesely": fussell_vesely,
        "diagnostic": found.diagnostic,
        "risk_achievement_worth": found.risk_achievement_worth,
        "risk_reduction_worth": found.risk_reduction_worth,
    }
    order = np.argsort(-np.nan_to_num(found.criticality).round(12), kind="stable")
    return [
        {
            "event": solver.variables[index],
            **{k: None if np.isnan(v[index]) else float(v[index]) for k, v in columns.items()},
        }
        for index in order
    ]


def structure_rows(solver: Solver) -> Rows:
    return [
        {"event": name, **leaf.spar.sizing()}
        for name, part in solver.design.used_parts.items()
        for leaf in part.given.leaves()
        if leaf.spar is not None
    ]


def lives(solver: Solver) -> dict[str, Life | None]:
    """By the name of each event or group, or of one of its sources."""
    design = solver.design
    given: dict[str, Sourced] = {name: part.given for name, part in design.used_parts.items()}
    given |= {name: design.groups[name].given for name in solver.groups}
    return {
        f"{name}.sources.{index}" if each.sources else name: leaf.life
        for name, each in given.items()
        for index, leaf in enumerate(each.leaves())
    }


def outline_rows(solver: Solver) -> Rows:
    """The top of the tree, breadth first. `parent` is a row's number; a gate is opened once."""
    design, opened = solver.design, set()
    rows: Rows = []
    queue: deque[tuple[str | bool | Gate, int | None]] = deque([(design.top, None)])
    while queue and len(rows) < OUTLINE_ROWS:
        item, parent = queue.popleft()
        name = item if isinstance(item, str) else ""
        gate = item if isinstance(item, Gate) else design.gates.get(name)
        row: dict[str, Any] = {"name": name, "parent": parent, "type": "event", "label": None}
        if gate is not None:
            operator, inputs = gate.unfolded()
            kind = f"{gate.atleast} of {len(inputs)}" if gate.atleast else operator
            row |= {"type": kind, "label": gate.label}
            if not name or name not in opened:
                queue += [(each, len(rows)) for each in inputs]
            opened.add(name)
        elif name in design.parts:
            row["label"] = design.parts[name].given.label
        else:
            row["type"] = str(design.houses.get(name, item)).lower()
        rows.append({**row, "probability": _probability(solver, name), "inputs_not_shown": 0})
    for _, parent in queue:
        rows[parent or 0]["inputs_not_shown"] += 1
    return rows


def _probability(solver: Solver, name: str) -> float | None:
    """The exact probability of a named gate or event, at the events' midpoints."""
    if name in solver.parts:
        return float(solver.midpoints[solver.parts.index(name)])
    try:
        if solver.bounded:
            return None
        if name == solver.design.top:
            diagram = solver.exact
        elif name and len(solver.exact) + 20 * len(solver.logic.gates) <= OUTLINE_NODES:
            diagram = construct(solver.logic, solver.literals[name], 10 * OUTLINE_NODES)
        else:
            return None
    except RunError:
        return None
    return float(diagram.probability(solver.midpoints[:, None])[0])
