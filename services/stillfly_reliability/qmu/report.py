"""The answer of a `qmu` study in a sentence, with belief curves and their gates."""

from typing import Any

from stillfly.result import Figure, Report, Result
from stillfly.studies.states import Rows

_LABELS = {"performance": "Performance", "lower": "Lower gate", "upper": "Upper gate"}
_COLOURS = {"performance": "#1f77b4", "lower": "#d62728", "upper": "#e07b00"}


def report(result: Result) -> Report:
    gates = result.tables["gates"]
    figures = []
    for name, unit in {row["name"]: row["unit"] for row in gates}.items():
        rows = [row for row in result.tables["curves"] if row["name"] == name]
        governing = next(row["gate"] for row in gates if row["name"] == name)
        figures += [_figure(name, unit, rows, governing, suffix) for suffix in ("", "_above")]
    return Report(_headline(gates[0]), figures)


def _headline(row: dict[str, Any]) -> str:
    gate, ratio = f"the {row['gate']} gate of {row['name']}", row["confidence_ratio"]
    if ratio is None:
        return (
            f"Nothing is uncertain at {gate}, which governs: its margin is {row['margin']:.4g}, "
            "and the confidence ratio is undefined."
        )
    verdict = "the margin covers the uncertainty"
    if ratio < 1:
        verdict = "the margin is negative" if ratio < 0 else "the uncertainty exceeds the margin"
    failure = (
        f"belief in crossing that gate is {row['failure_belief']:.2g} and its plausibility "
        f"{row['failure_plausibility']:.2g}"
    )
    if row["unresolved"] > row["failure_plausibility"]:
        failure += f", apart from events rarer than {row['unresolved']:.1g}"
    return f"The confidence ratio is {ratio:.3g} at {gate}, so {verdict}; {failure}."


def _figure(name: str, unit: str, rows: Rows, governing: str, suffix: str) -> Figure:
    traces = []
    for role, label in _LABELS.items():
        points = [row for row in rows if row["quantity"] == role]
        curves = {"belief": "solid", "plausibility": "dash"} if points else {}
        if points and all(row["belief"] == row["plausibility"] for row in points):
            curves = {"belief": "solid"}
        for curve, dash in curves.items():
            traces.append(
                {
                    "type": "scatter",
                    "mode": "lines",
                    "name": f"{label}: {curve}" if len(curves) > 1 else label,
                    "x": [row["value"] for row in (points[0], *points)],
                    "y": [float(bool(suffix)), *(row[curve + suffix] for row in points)],
                    "line": {"shape": "hv", "dash": dash, "color": _COLOURS[role]},
                }
            )
    side = "above" if suffix else "at or below"
    layout: dict[str, Any] = {
        "xaxis": {"title": {"text": f"{name} ({unit})" if unit else name}},
        "yaxis": {"title": {"text": f"Evidence of a value {side} this"}},
    }
    title = f"{'Complementary' if suffix else 'Cumulative'} belief and plausibility: {name}"
    caption = "The true probability lies between each pair of curves."
    near = [row["value"] for row in rows if row["quantity"] in ("performance", governing)]
    low, high = min(near), max(near)
    if 0 < 4 * (high - low) < max(row["value"] for row in rows) - min(row["value"] for row in rows):
        layout["xaxis"]["range"] = [low - (high - low) / 10, high + (high - low) / 10]
        caption += " The other gate lies far outside this view: double-click to see it."
    return Figure(title, traces, layout, caption)
