"""The words and figures that the reports of multistate and campaign studies share."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from stillfly.result import Figure, Result
from stillfly.studies.model import Model
from stillfly.studies.states import Rows, describe_state

# Told apart without colour vision, and each has its own marker too.
BLUE, ORANGE, RED, GREY, SKY = "#0072b2", "#e69f00", "#c1272d", "#8a8f98", "#56b4e9"
REGION = "rgba(0, 158, 115, 0.13)"
MAX_BARS = 32


def probability_text(value: float) -> str:
    """Enough digits to show how far a probability is from 1."""
    if not 0.99 < value < 1:
        return f"{value:.4g}"
    return f"{value:.{min(2 - math.floor(math.log10(1 - value)), 15)}f}"


def count_text(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def availability_text(metrics: dict[str, Any]) -> str:
    low, high = metrics.get("availability_low"), metrics.get("availability_high")
    if low is None or high is None or probability_text(low) == probability_text(high):
        if 0 < metrics["unavailability"] < 1e-6:
            return f"1 - {metrics['unavailability']:.3g}"
        return probability_text(metrics["availability"])
    return f"between {probability_text(low)} and {probability_text(high)}"


def belief_text(metrics: dict[str, Any], target: float | None) -> str:
    if target is None:
        return ""
    return (
        f"; that it is at least {target:g} has belief {metrics['belief']:.3g} and plausibility "
        f"{metrics['plausibility']:.3g}"
    )


def caveats(result: Result, model: Model | None, effects: Mapping[str, Any]) -> str:
    """The sentences that follow a headline: what is undetermined, and what the model assumes."""
    sentences = [model.assumptions(effects) if model else ""]
    if chance := result.metrics.get("undetermined_probability"):
        sentences.insert(0, f"Undetermined states, counted as not safe, weigh {chance:.3g}.")
    return "".join(f" {sentence}" for sentence in sentences if sentence)


def axis(name: str, result: Result, **more: Any) -> dict[str, Any]:
    unit = result.units.get(name)
    return {"title": {"text": f"{name} ({unit})" if unit else name}, **more}


def titled(text: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": text}, **more}


def column(rows: Rows, name: str) -> list[Any]:
    return [row.get(name) for row in rows]


def labels(rows: Rows) -> list[str]:
    return [describe_state(row["failed"]) for row in rows]


def limit_line(value: float, along: str, name: str) -> dict[str, Any]:
    """A dashed line across the plot at this value of the axis `along`."""
    across = "y" if along == "x" else "x"
    ends = {f"{along}0": value, f"{along}1": value, f"{across}0": 0, f"{across}1": 1}
    line = {"type": "line", f"{across}ref": "paper", "line": {"color": GREY, "dash": "dash"}}
    place = {
        "textposition": "start" if along == "y" else "end",
        "xanchor": "left",
        "yanchor": "bottom",
        "textangle": 0,
    }
    return {**line, **ends, "label": {"text": name, **place}}


def state_markers(
    rows: Rows, x: Sequence[Any], y: Sequence[Any], name: str, colour: str, symbol: str
) -> dict[str, Any]:
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "x": list(x),
        "y": list(y),
        "text": [
            f"{s}\nprobability {r['probability']:.3g}"
            for s, r in zip(labels(rows), rows, strict=True)
        ],
        "hovertemplate": "%{text}\n%{x:.4g}, %{y:.4g}<extra></extra>",
        "marker": {"color": colour, "symbol": symbol, "size": 11, "opacity": 0.85},
    }


def bars(names: Sequence[str], values: Sequence[Any], colour: Any = BLUE) -> dict[str, Any]:
    return {"type": "bar", "orientation": "h", "y": names, "x": values, "marker": {"color": colour}}


def bar_layout(title: str, count: int) -> dict[str, Any]:
    return {
        "xaxis": titled(title),
        "yaxis": {"autorange": "reversed", "type": "category", "automargin": True},
        "height": max(260, 120 + 22 * count),
        "showlegend": False,
    }


def belief_figures(result: Result, target: float | None) -> list[Figure]:
    rows = result.tables.get("belief", [])
    if not rows:
        return []
    thresholds = column(rows, "threshold")
    pad = 0.05 * (thresholds[-1] - thresholds[0])
    traces = [
        {
            "type": "scatter",
            "mode": "lines",
            "name": name,
            "x": [thresholds[0] - pad, *thresholds, thresholds[-1] + pad],
            "y": [1.0, *column(rows, name), 0.0],
            "line": {"shape": "vh", "color": colour, "dash": dash},
        }
        for name, colour, dash in (("belief", BLUE, "solid"), ("plausibility", ORANGE, "dash"))
    ]
    layout = {
        "xaxis": titled("availability threshold"),
        "yaxis": titled("that availability is at least the threshold", range=[-0.03, 1.03]),
        "shapes": [] if target is None else [limit_line(target, "x", "target")],
    }
    caption = "Belief is the evidence that proves the claim; plausibility is all that allows it."
    return [Figure("Belief and plausibility", traces, layout, caption)]
