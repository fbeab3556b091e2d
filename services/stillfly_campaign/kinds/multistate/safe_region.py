"""The figure of the states against the region that the requirements allow."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from stillfly.errors import InputError
from stillfly.language.formula import Formula
from stillfly.result import Figure, Result
from stillfly.studies.states import Rows
from stillfly_campaign.kinds.multistate.spec import MultistateSpec
from stillfly_campaign.results import plots

_NAMED_STATES = 12
_NAMED_LOSSES = 3
_STRIP = {"type": "rect", "xref": "paper", "yref": "paper", "x0": 0, "x1": 1, "y0": 0.87, "y1": 1}
_STRIP |= {"fillcolor": "rgba(193, 39, 45, 0.08)", "line": {"width": 0}, "layer": "below"}
_STYLES = {
    "safe": (plots.BLUE, "circle"),
    "unsafe": (plots.ORANGE, "diamond"),
    "lost": (plots.RED, "x"),
    "undetermined": (plots.GREY, "circle-open"),
}

# Each required quantity with its lower and upper limit.
_Limits = dict[str, tuple[float, float]]


def _verdict(row: dict[str, Any]) -> str:
    if row.get("verdict") == "undetermined":
        return "undetermined"
    return "safe" if row["safe"] else "lost" if row["lost"] else "unsafe"


def by_verdict(rows: Rows, x: list[Any], y: list[Any]) -> Iterator[dict[str, Any]]:
    for verdict, (colour, symbol) in _STYLES.items():
        picked = [
            each
            for each in zip(rows, x, y, strict=True)
            if _verdict(each[0]) == verdict and None not in each[1:]
        ]
        if picked:
            own, xs, ys = (list(part) for part in zip(*picked, strict=True))
            yield plots.state_markers(own, xs, ys, verdict, colour, symbol)


def limits_of(study: MultistateSpec, result: Result) -> _Limits:
    """The region that is safe in every phase, as far as requirements hold formulas to constants."""
    limits: _Limits = {}
    for requirement, _ in (pair for demands in study.demands for pair in demands):
        try:
            found = requirement.limits(result.units)
        except InputError:  # Every state is lost, so the output's unit is unknown.
            continue
        if found:
            name, low, high = found
            least, most = limits.get(name, (-math.inf, math.inf))
            limits[name] = (
                least if low is None else max(least, low),
                most if high is None else min(most, high),
            )
    return limits


def _quantity(rows: Rows, text: str, study: MultistateSpec) -> list[float | None]:
    formula, modes = Formula(text), study.failures.names
    failed = [[*row["failed"], *(row["derived"] if study.derived else ())] for row in rows]
    values = {
        name: [
            r.get(name, name in f if name in modes else None)
            for r, f in zip(rows, failed, strict=True)
        ]
        for name in formula.names
    }
    return [value if math.isfinite(value) else None for value in formula(values).tolist()]


def padded_span(values: list[Any], limits: tuple[float, float]) -> list[float]:
    shown = [each for each in (*values, *limits) if each is not None and math.isfinite(each)]
    pad = 0.12 * (max(shown) - min(shown)) or 1.0
    return [min(shown) - pad, max(shown) + pad]


def safe_region(study: MultistateSpec, result: Result) -> Iterator[Figure]:
    """Two required quantities against each other, or one against probability."""
    listed, limits = result.tables.get("states", []), limits_of(study, result)
    required = {name for demands in study.demands for each, _ in demands for name in each.names}
    # A lost state's outputs, if it has any, are stand-ins, which would set the scale.
    blank = [row["lost"] or any(row.get(name, 0) is None for name in required) for row in listed]
    rows, lost = (
        [row for row, each in zip(listed, blank, strict=True) if each == side]
        for side in (False, True)
    )
    names = list(limits) if rows else []
    caption = "The shaded region meets the requirements on these axes."
    if lost:
        caption += " States that have no values, such as lost ones, stand in a strip of their own."
    for first in range(0, min(len(names), 8), 2):
        box: dict[str, Any] = {"type": "rect", "fillcolor": plots.REGION, "line": {"width": 0}}
        box |= {"layer": "below", "xref": "paper", "x0": 0, "x1": 1}
        layout = {"xaxis": plots.titled("probability", type="log", exponentformat="e", nticks=6)}
        points = {"x": plots.column(rows, "probability")}
        for along, name in zip("yx", names[first : first + 2], strict=False):
            points[along] = _quantity(rows, name, study)
            span = padded_span(points[along], limits[name])
            layout[f"{along}axis"] = plots.axis(name, result, range=span)
            box[f"{along}ref"] = along
            box[f"{along}0"] = max(limits[name][0], span[0])
            box[f"{along}1"] = min(limits[name][1], span[1])
        traces, shapes = list(by_verdict(rows, points["x"], points["y"])), [box]
        if len(rows) <= _NAMED_STATES:
            traces.append(_names(rows, points["x"], points["y"], layout))
        if lost:
            traces += _lost_strip(lost, layout)
            shapes.append(_STRIP)
        more_layout = {"shapes": shapes, "showlegend": True, "width": 900}
        yield Figure("States against the safe region", traces, layout | more_layout, caption)


def _lost_strip(rows: Rows, layout: dict[str, Any]) -> list[dict[str, Any]]:
    """States with no values, on hidden axes above the plot, which shrinks to make room."""
    layout["yaxis"]["domain"] = [0, 0.84]
    layout["xaxis2"] = {"visible": False, "range": [0, 1], "anchor": "y2"}
    layout["yaxis2"] = {"visible": False, "range": [-1, 1], "domain": [_STRIP["y0"], 1]}
    across = [(place + 0.1) / len(rows) for place in range(len(rows))]
    style: dict[str, Any] = {"xaxis": "x2", "yaxis": "y2"}
    style["hovertemplate"] = "%{text}<extra></extra>"
    if len(rows) <= _NAMED_LOSSES:
        style |= {"mode": "markers+text", "textposition": "middle right", "textfont": {"size": 11}}
    return [trace | style for trace in by_verdict(rows, across, [0] * len(rows))]


def _names(rows: Rows, x: list[Any], y: list[Any], layout: dict[str, Any]) -> dict[str, Any]:
    """A label beside each state. States that would overlap share one."""
    x_range, (bottom, top) = layout["xaxis"].get("range"), layout["yaxis"]["range"]
    shown = [each for each in zip(plots.labels(rows), x, y, strict=True) if None not in each]
    # Each label lies towards the middle, so that none runs off the plot.
    middle = sum(x_range) / 2 if x_range else math.sqrt(max(x) * min(filter(None, x), default=1))
    groups: list[tuple[float, float, list[str]]] = []
    for name, across, up in sorted(shown, key=lambda each: -each[2]):
        for other_x, other_y, names in groups:
            if x_range:
                beside = abs(across - other_x) < 0.1 * (x_range[1] - x_range[0])
            else:
                beside = other_x / 1.5 <= across <= 1.5 * other_x
            if beside and abs(up - other_y) < 0.06 * (top - bottom):
                names.append(name)
                break
        else:
            groups.append((across, up, [name]))
    return {
        "type": "scatter",
        "mode": "text",
        "x": [group[0] for group in groups],
        "y": [group[1] for group in groups],
        "text": ["\n".join(f"  {name}  " for name in group[2]) for group in groups],
        "textposition": ["middle left" if at > middle else "middle right" for at, *_ in groups],
        "textfont": {"size": 11},
        "hoverinfo": "skip",
        "showlegend": False,
        "cliponaxis": False,
    }
