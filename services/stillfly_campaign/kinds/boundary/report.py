"""The answer and the figures of a `boundary` study."""

from __future__ import annotations

from typing import Any

from stillfly.result import Figure, Report, Result
from stillfly.studies.states import Rows, describe_state
from stillfly.studies.study import parse_study
from stillfly_campaign.kinds.boundary.spec import Axis, BoundarySpec
from stillfly_campaign.results import plots

_RANGES_IN_HEADLINE = 4


def report_boundary(study: BoundarySpec, result: Result) -> Report:
    names = {axis.setting.path: name for name, axis in study.axes.items()}
    rows = result.tables["ranges"]
    # The states that a limit confines say most.
    confined = [row for row in rows if row["below"] is not None or row["above"] is not None] or rows
    parts = [_describe(row, names[row["path"]]) for row in confined[:_RANGES_IN_HEADLINE]]
    if (more := len(confined) - len(parts)) > 0:
        parts.append(f"the table `ranges` has {more} more")
    headline = "; ".join(parts)
    inner: Any = parse_study(study.study)
    varied = any(path.endswith("detected_after") for path in study.vary)
    caveats = "" if varied else plots.caveats(result, inner.model, inner.failures.effects)
    figures = [_figure(name, axis, result) for name, axis in study.axes.items()]
    return Report(f"{headline[0].upper()}{headline[1:]}.{caveats}", figures)


def _describe(row: dict[str, Any], name: str) -> str:
    state = describe_state(row["failed"]) + (" failed" if row["failed"] else "")
    if row["lowest_safe"] is None:
        return f"with {state}, no {name} that was tried is safe"
    span = f"from {row['lowest_safe']:.4g} to {row['highest_safe']:.4g} {row['unit']}".rstrip()
    searched = (
        "" if row["below"] is not None or row["above"] is not None else ", all that was tried"
    )
    return f"with {state}, {name} is safe {span}{searched}"


def _figure(name: str, axis: Axis, result: Result) -> Figure:
    ranges, points = (
        [row for row in result.tables[table] if row["path"] == axis.setting.path]
        for table in ("ranges", "points")
    )
    found = [row for row in ranges if row["lowest_safe"] is not None]
    bars = {
        "type": "scatter",
        "mode": "lines",
        "name": "safe range",
        "x": [x for row in found for x in (row["lowest_safe"], row["highest_safe"], None)],
        "y": [y for label in plots.labels(found) for y in (label, label, None)],
        "line": {"color": plots.SKY, "width": 14},
        "hoverinfo": "skip",
    }
    marks = [
        _marks([row for row in points if row["safe"]], "safe", plots.BLUE, "circle"),
        _marks([row for row in points if not row["safe"]], "not safe", plots.RED, "x"),
    ]
    unit = axis.setting.unit
    states = list(dict.fromkeys(plots.labels(points)))
    layout = plots.bar_layout(f"{name} ({unit})" if unit else name, 2 * len(states))
    layout["yaxis"] |= {"categoryorder": "array", "categoryarray": states}
    layout["xaxis"]["zeroline"] = False
    caption = f"Each mark is a run of the study at that value of {axis.setting.path}."
    return Figure(f"Safe range of {name}", [bars, *marks], layout | {"showlegend": True}, caption)


def _marks(rows: Rows, name: str, colour: str, symbol: str) -> dict[str, Any]:
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "x": plots.column(rows, "value"),
        "y": plots.labels(rows),
        "text": [row["reason"] or "safe" for row in rows],
        "hovertemplate": "%{x:.4g}: %{text}<extra></extra>",
        "marker": {"color": colour, "symbol": symbol, "size": 8},
    }
