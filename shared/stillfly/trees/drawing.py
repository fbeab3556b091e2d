"""A fault tree as a figure."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from stillfly.result import Figure
from stillfly.studies.states import Rows


def tree_figure(title: str, rows: Rows) -> Figure:
    """The top at the left and each node on a line of its own, so that long names stay legible.

    A row has `parent` (a row's index, or None), `name`, `type` (`event` or a gate's operator),
    `label`, `probability` and `inputs_not_shown`.
    """
    inputs = defaultdict(list)
    for index, row in enumerate(rows):
        inputs[row["parent"]].append(index)
    places: dict[int, tuple[int, int]] = {}
    edges: list[tuple[int | None, int | None]] = []
    stack = [(0, 0)]
    while stack:
        index, depth = stack.pop()
        places[index] = x, y = depth, -len(places)
        if (parent := rows[index]["parent"]) is not None:
            edges += [places[parent], (x - 1, y), (x, y), (None, None)]
        stack += [(child, depth + 1) for child in reversed(inputs[index])]
    links: dict[str, Any] = {
        "type": "scatter",
        "mode": "lines",
        "name": "",
        "line": {"color": "#9aa3ad"},
        "x": [x for x, _ in edges],
        "y": [y for _, y in edges],
    }
    nodes: dict[str, Any] = {
        "type": "scatter",
        "mode": "markers+text",
        "x": [x for x, _ in places.values()],
        "y": [y for _, y in places.values()],
        "text": [_caption(rows[index]) for index in places],
        "textposition": "middle right",
        "hoverinfo": "text",
        "cliponaxis": False,
        "marker": {
            "size": 12,
            "symbol": ["circle" if rows[i]["type"] == "event" else "square" for i in places],
        },
    }
    deepest = max(x for x, _ in places.values())
    layout = {
        "showlegend": False,
        "height": 120 + 24 * len(rows),
        "xaxis": {"visible": False, "range": [-0.5, max(14, 3 * deepest)]},
        "yaxis": {"visible": False},
    }
    data = [links | {"hoverinfo": "skip"}, nodes]
    return Figure(title, data, layout, "Squares are gates and circles events.")


def _caption(row: dict[str, Any]) -> str:
    words = [" ", row["name"], "" if row["type"] == "event" else f"[{row['type'].upper()}]"]
    if row["probability"] is not None:
        words.append(f"p = {row['probability']:.3g}")
    if row["inputs_not_shown"]:
        words.append(f"(+{row['inputs_not_shown']} inputs not shown)")
    return " ".join(filter(None, [*words, row["label"] and f"- {row['label'][:60]}"]))
