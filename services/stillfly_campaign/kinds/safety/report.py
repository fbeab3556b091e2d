"""The answer and the figures of a `safety` study."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from stillfly.parts.probability_plot import probability_plots
from stillfly.result import Figure, Report, Result
from stillfly.studies.states import Rows, describe_state
from stillfly.trees.drawing import tree_figure
from stillfly_campaign.kinds.safety.objectives import SEVERITIES
from stillfly_campaign.kinds.safety.spec import SafetySpec
from stillfly_campaign.kinds.safety.trees import drawn_rows, tree_of
from stillfly_campaign.remedies.search import remedy_text
from stillfly_campaign.results import plots

_BARS, _DRAWN = 12, 20
_CLASSES = ("none", *SEVERITIES)
_SHADES = ("#eef1f4", "#cfe5f5", "#f6d58e", "#ee9a5b", "#e0666b")


def report_safety(study: SafetySpec, result: Result) -> Report:
    figures = [_against_objectives(result), *_failure_modes(result)]
    for row in result.tables["conditions"]:
        every = result.tables.get("combinations", [])
        if own := [each for each in every if each["condition"] == row["condition"]]:
            figures += _causes(row, own)
    return Report(_headline(study, result), [*figures, *probability_plots(result.tables)])


def _headline(study: SafetySpec, result: Result) -> str:
    rows = result.tables["conditions"]
    whose = f"of {study.objectives}" if isinstance(study.objectives, str) else "of the study"
    missed = [row for row in rows if not row["meets"]]
    if missed:
        row = max(missed, key=lambda r: (SEVERITIES.index(r["severity"]), r["per_hour"]))
        text = (
            f"The design misses the objectives {whose} in {len(missed)} of {len(rows)} conditions: "
        )
    else:
        row = max(rows, key=lambda each: each["per_hour"] / each["objective"])
        text = f"The design meets the objectives {whose}. Nearest to its limit, "
    figure = f"{row['per_hour']:.3g} per flight hour"
    if "per_hour_p05" in row:
        figure = f"{row['per_hour']:.2g} per flight hour ({row['per_hour_p05']:.2g} to "
        figure += f"{row['per_hour_p95']:.2g} over 90 % of the model's errors)"
    text += f"{row['condition']} ({row['severity']}) has {figure}"
    if "per_hour_upper_mean" in row:
        text += f", and {row['per_hour_upper_mean']:.3g} at the upper ends of the rates,"
    text += f" against {row['objective']:g}"
    own = [r for r in result.tables.get("combinations", []) if r["condition"] == row["condition"]]
    if row["severity"] == "catastrophic" and (single := row["single_points"]):
        more = f" and {len(single) - 3} more" if single[3:] else ""
        text += f"; it follows from one failure alone ({', '.join(single[:3])}{more})"
    elif own:
        text += f"; its likeliest cause is {describe_state(own[0]['failed'])}"
    if not missed and (unsure := [r for r in rows if r.get("per_hour_p95", 0) > r["objective"]]):
        text += f". Within the model's errors, {unsure[0]['condition']} may miss its objective"
    if doubted := result.metrics["undetermined_per_hour"]:
        text += f". Undetermined states, counted against it, add up to {doubted:.2g}"
    return (
        f"{text}.{remedy_text(result)}{plots.caveats(result, study.model, study.failures.effects)}"
    )


def _against_objectives(result: Result) -> Figure:
    rows = result.tables["conditions"]
    names = [f"{row['condition']} ({row['severity']})" for row in rows]

    def marks(name: str, key: str, colour: Any, symbol: Any, size: int) -> dict[str, Any]:
        marker = {
            "color": colour,
            "symbol": symbol,
            "size": size,
            "line": {"width": 2, "color": colour},
        }
        x = [row[key] or None for row in rows]
        return {
            "type": "scatter",
            "mode": "markers",
            "name": name,
            "x": x,
            "y": names,
            "marker": marker,
        }

    colours = [plots.BLUE if row["meets"] else plots.RED for row in rows]
    shapes = ["circle" if row["meets"] else "x" for row in rows]
    traces = [
        marks("objective", "objective", plots.GREY, "line-ns-open", 24),
        marks("worst flight", "worst_per_hour", plots.ORANGE, "diamond-open", 9),
        marks("mean", "per_hour", colours, shapes, 11),
    ]
    if "per_hour_upper_mean" in rows[0]:
        traces.append(
            marks("at the upper rates", "per_hour_upper_mean", plots.SKY, "triangle-left", 9)
        )
    shown = [math.log10(x) for trace in traces for x in trace["x"] if x]
    span = [math.floor(min(shown) - 0.2), math.ceil(max(shown) + 0.2)]
    layout = plots.bar_layout("", len(rows)) | {"showlegend": True, "width": 900}
    layout["height"] = max(280, 170 + 36 * len(rows))
    layout["xaxis"] = plots.titled(
        "probability per flight hour", type="log", exponentformat="e", range=span
    )
    caption = "A red cross misses its objective. A condition that never occurs has no mark."
    return Figure("Conditions against objectives", traces, layout, caption)


def _failure_modes(result: Result) -> Iterator[Figure]:
    rows = result.tables.get("failure_modes", [])
    found = {(row["failure"], row["phase"]): row["severity"] for row in rows}
    failures = list(dict.fromkeys(row["failure"] for row in rows if row["severity"] != "none"))
    if not failures:
        return
    phases = list(dict.fromkeys(plots.column(rows, "phase")))
    words = [[found[failure, phase] for phase in phases] for failure in failures]
    trace = {
        "type": "heatmap",
        "x": phases,
        "y": failures,
        "z": [[_CLASSES.index(word) for word in line] for line in words],
        "text": words,
        "texttemplate": "%{text}",
        "textfont": {"color": "#1b1f24"},
        "hoverinfo": "skip",
        "colorscale": [[index / 4, shade] for index, shade in enumerate(_SHADES)],
        **{"zmin": 0, "zmax": 4, "showscale": False, "xgap": 2, "ygap": 2},
    }
    layout = plots.bar_layout("", len(failures)) | {"xaxis": {"type": "category"}, "width": 900}
    caption = (
        "The worst condition that each failure brings alone. Those that bring none are left out."
    )
    yield Figure("Single failures in each phase", [trace], layout, caption)


def _causes(condition: dict[str, Any], rows: Rows) -> Iterator[Figure]:
    name, count = condition["condition"], condition["combinations"]

    def which(most: int) -> str:
        return f"The {most} likeliest of {count:,} minimal combinations. " if count > most else ""

    if len(shown := rows[:_BARS]) > 1:
        trace = plots.bars(plots.labels(shown), plots.column(shown, "per_hour"), plots.ORANGE)
        axis = plots.titled("per flight hour", exponentformat="e")
        layout = plots.bar_layout("", len(shown)) | {"xaxis": axis, "width": 900}
        yield Figure(f"What brings about {name}", [trace], layout, which(_BARS).strip())
    if rows[0]["failed"]:
        label = f"{condition['per_hour']:.3g} per flight hour"
        if (left := condition["left_out_per_hour"]) > 0.01 * condition["per_hour"]:
            label += f", {left:.2g} of it not evaluated"
        top = tree_of(name, label, rows[:_DRAWN])
        figure = tree_figure(f"Fault tree of {name}", drawn_rows(top))
        figure.layout["width"], figure.caption = 900, which(_DRAWN) + figure.caption
        yield figure
