"""The frame from above, with what the loss of each rotor and of each pair does."""

import math
from collections.abc import Mapping
from typing import Any

from stillfly.result import Figure
from stillfly.studies.states import Rows

# From the best to the worst.
_COLOURS = {
    "not flown": "#d9d9d9",
    "safe": "#4c9f70",
    "safe, gives up yaw": "#56b4e9",
    "undetermined": "#9e9ac8",
    "unsafe, gives up yaw": "#f0d042",
    "unsafe": "#e69f00",
    "lost": "#c0392b",
}
_OUTCOMES = list(_COLOURS)


def frame_figures(tables: Mapping[str, Rows]) -> list[Figure]:
    """Where several states stop the same rotors, the one with the fewest failures is drawn."""
    states = {tuple(row["failed"]): row for row in tables.get("states", []) if "failed" in row}
    by_state: dict[tuple[str, ...], Rows] = {}
    for row in tables.get("rotors", []):
        by_state.setdefault(tuple(row.get("failed", ())), []).append(row)
    if not by_state:
        return []
    losses: dict[frozenset[str], dict[str, Any]] = {}
    known = by_state.keys() & states.keys()
    for failed in sorted(known, key=lambda k: (len(k), -_OUTCOMES.index(_outcome(states[k])), k)):
        stopped = frozenset(row["rotor"] for row in by_state[failed] if not row["strength"])
        losses.setdefault(stopped, states[failed])
    rotors = next(iter(by_state.values()))
    found = [_plan_view(rotors, losses)]
    if any(len(stopped) == 2 for stopped in losses):
        found.append(_pairs([row["rotor"] for row in rotors], losses))
    return found


def _outcome(state: Mapping[str, Any] | None) -> str:
    if state is None:
        return "not flown"
    verdict = str(state.get("verdict") or ("safe" if state.get("safe") else "unsafe"))
    turning = f"{verdict}, gives up yaw"
    only_yaw = str(state.get("reason")).startswith("gives up yaw")
    return turning if only_yaw and turning in _COLOURS else verdict


def _describe(label: str, state: Mapping[str, Any] | None) -> str:
    if state is None or state.get("hover_effort") is None:
        return f"{label}: {_outcome(state)}"
    margins = f"authority {state['control_authority']:.3g}, effort {state['hover_effort']:.2f}"
    return f"{label}: {_outcome(state)}; {margins}"


def _plan_view(rotors: Rows, losses: Mapping[frozenset[str], dict[str, Any]]) -> Figure:
    arms: dict[str, list[float | None]] = {"x": [], "y": []}
    discs, labels, seen = [], [], set()
    places = [(row["right_ft"], row["forward_ft"]) for row in rotors]
    for index, (row, (x, y)) in enumerate(zip(rotors, places, strict=True)):
        arms["x"] += [0.0, x, None]
        arms["y"] += [0.0, y, None]
        state, radius = losses.get(frozenset([row["rotor"]])), row["diameter_ft"] / 2
        # Rotors on one shaft share its disc, the first at the top.
        shaft = [i for i, place in enumerate(places) if math.dist(place, (x, y)) < radius / 10]
        first, sweep = math.tau * shaft.index(index) / len(shaft), math.tau / len(shaft)
        angles = [first + sweep * step / 36 for step in range(37)]
        outcome = _outcome(state)
        discs.append(
            {
                "type": "scatter",
                "mode": "lines",
                "x": [round(x + radius * math.cos(angle), 4) for angle in angles],
                "y": [round(y + radius * math.sin(angle), 4) for angle in angles],
                "fill": "toself",
                "fillcolor": _COLOURS[outcome],
                "line": {"width": 1, "color": _COLOURS[outcome]},
                "name": outcome,
                "legendgroup": outcome,
                "showlegend": outcome not in seen,
                "text": _describe(f"{row['rotor']} out", state),
                "hoverinfo": "text",
            }
        )
        seen.add(outcome)
        raised = radius / 2 * math.sin(first + sweep / 2) * (len(shaft) > 1)
        labels.append((x, y + raised, f"{row['rotor']} {row['spin']}"))
    quiet = {"type": "scatter", "showlegend": False, "hoverinfo": "skip"}
    across, up, text = map(list, zip(*labels, strict=True))
    data = [
        {**quiet, "mode": "lines", "line": {"color": "#888888"}, **arms},
        *discs,
        {
            **quiet,
            "mode": "text",
            "x": across,
            "y": up,
            "text": text,
            "textfont": {"color": "#000"},
        },
    ]
    layout = {
        "xaxis": {"title": {"text": "Right of the centre of gravity (ft)"}, "zeroline": False},
        "yaxis": {"title": {"text": "Forward (ft)"}, "scaleanchor": "x", "zeroline": False},
        "height": 460,
    }
    caption = "From above, with the nose at the top. A disc's colour is what its loss alone does."
    return Figure("The loss of each rotor", data, layout, caption)


def _pairs(names: list[str], losses: Mapping[frozenset[str], dict[str, Any]]) -> Figure:
    cells: dict[str, list[tuple[str, str, str]]] = {}
    for first in names:
        for second in names:
            state = losses.get(frozenset([first, second]))
            label = " and ".join(dict.fromkeys([first, second])) + " out"
            cells.setdefault(_outcome(state), []).append((first, second, _describe(label, state)))
    data = []
    for outcome in sorted(cells, key=_OUTCOMES.index):
        across, up, text = map(list, zip(*cells[outcome], strict=True))
        marker = {"symbol": "square", "size": min(240 / len(names), 40), "color": _COLOURS[outcome]}
        points = {"x": across, "y": up, "text": text, "hoverinfo": "text", "marker": marker}
        data.append({"type": "scatter", "mode": "markers", "name": outcome, **points})
    axis = {"type": "category", "categoryorder": "array", "categoryarray": names}
    layout = {
        "xaxis": axis,
        "yaxis": {**axis, "autorange": "reversed"},
        "height": 460,
        "showlegend": True,
    }
    caption = "The diagonal is the loss of one rotor alone."
    return Figure("The loss of each pair of rotors", data, layout, caption)
