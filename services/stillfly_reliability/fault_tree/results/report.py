"""The report of a `fault-tree` study."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from stillfly.parts.probability_plot import probability_plots
from stillfly.result import Figure, Report, Result
from stillfly.studies.states import Rows
from stillfly.trees.drawing import tree_figure

if TYPE_CHECKING:
    from stillfly_reliability.fault_tree.spec.tree import FaultTreeSpec

BARS = 20


def report(study: FaultTreeSpec, result: Result) -> Report:
    tables, figures = result.tables, []
    if "improvement" in tables:
        figures.append(_path(tables["improvement"]))
    if "belief_curve" in tables or "monte_carlo" in tables:
        figures.append(_curves(study, result))
    if rows := tables.get("sensitivities"):
        title, unit = (
            "Gain per dollar: a better part, or a twin",
            "% of the top probability per dollar",
        )
        figures.append(_bars(title, rows, ["swap", "redundancy"], unit))
        title, unit = "Gain per dollar: research", "% of the average width per dollar"
        figures.append(_bars(title, rows, ["research"], unit))
    if rows := tables.get("importance"):
        figures.append(_bars("Importance", rows, ["criticality"], "share of the top probability"))
    figures += probability_plots(tables)
    if "tree" in tables:
        at = ", at the midpoints of the evidence" if "belief_curve" in tables else ""
        figures.append(tree_figure(f"The tree{at}", tables["tree"]))
    return Report(_headline(study, result), [figure for figure in figures if figure.data])


def _headline(study: FaultTreeSpec, result: Result) -> str:
    metrics = result.metrics
    lower = metrics.get("probability_lower_bound")
    text = f"{metrics['probability']:.4g}"
    text = text if lower is None else f"at most {text} (and at least {lower:.4g})"
    text = f"The top event has probability {text}"
    if study.duration is not None:
        text += f" over {study.duration:,g} h"
    if study.approximation == "rare-event":
        text += " by the rare-event approximation"
    if lower is not None:
        text += "; the tree is too large for an exact value"
    elif metrics["lower_mean"] != metrics["upper_mean"] or "belief_curve" in result.tables:
        text += (
            f" at confidence {study.confidence:g} and risk {study.risk:g}, with a mean between "
            f"{metrics['lower_mean']:.3g} and {metrics['upper_mean']:.3g}"
        )
    if metrics.get("probability_per_hour") is not None:
        text += (
            f"; over the cycle of checks it has {metrics['probability_per_hour']:.3g} a flight "
            f"hour, and {metrics['worst_probability_per_hour']:.3g} in the worst flight"
        )
    if "meets_level" in metrics:
        text += (
            f"; it {'meets' if metrics['meets_level'] else 'is not shown to meet'} the level "
            f"{study.reliability_level:g} (belief {metrics['level_belief']:.3g}, plausibility "
            f"{metrics['level_plausibility']:.3g})"
        )
    if "spent" in metrics:
        text += f"; ${metrics['spent']:,.0f} takes it to {metrics['improved_probability']:.4g}"
    elif (likeliest := result.tables.get("cut_sets")) and likeliest[0]["events"]:
        events = likeliest[0]["events"]
        text += f"; the likeliest cause is {' + '.join(events[:6])}{' + ...' if events[6:] else ''}"
    return f"{text}."


def _axes(x: str, y: str) -> dict[str, Any]:
    return {
        axis: {"title": {"text": text}, "exponentformat": "e", "automargin": True}
        for axis, text in (("xaxis", x), ("yaxis", y))
    }


def _line(name: str, rows: Rows, x: str, y: str, **style: str) -> dict[str, Any]:
    points = {"x": [row[x] for row in rows], "y": [row[y] for row in rows]}
    return {"type": "scatter", "mode": "lines", "name": name, "line": style, **points}


def _path(rows: Rows) -> Figure:
    # Alternate sides keep apart the numbers of two steps that cost nearly the same.
    sides = [("top center", "bottom center")[row["step"] % 2] for row in rows]
    steps = _line("at the confidence and risk", rows, "cost", "probability")
    steps |= {"mode": "lines+markers+text", "textposition": sides}
    steps |= {
        "text": [str(row["step"]) for row in rows],
        "hovertext": [row["name"] for row in rows],
    }
    data = [steps]
    if any(row["average_width"] for row in rows):
        data += [
            _line(f"{end} mean", rows, "cost", f"{end}_mean", dash="dot")
            for end in ("upper", "lower")
        ]
    caption = "; ".join(f"{row['step']}: {row['name']}" for row in rows[1:])
    layout = _axes("cost of the design (USD)", "top probability")
    return Figure("Failure probability against cost", data, layout, caption)


def _curves(study: FaultTreeSpec, result: Result) -> Figure:
    data, caption = [], ""
    if rows := result.tables.get("belief_curve"):
        first, last = rows[0]["threshold"], rows[-1]["threshold"]
        margin = 0.03 * (last - first)
        rows = [
            {"threshold": max(first - margin, 0), "belief": 0, "plausibility": 0},
            *rows,
            {**rows[-1], "threshold": min(last + margin, 1)},
        ]
        caption = (
            f"The reported value lies at the confidence, {study.confidence:g}, and "
            f"{study.risk:g} of the way (the risk) from the belief curve to the plausibility curve."
        )
        data = [
            _line(name, rows, "threshold", name, shape="hv") for name in ("plausibility", "belief")
        ]
        point = {"x": [result.metrics["probability"]], "y": [study.confidence]}
        data.append({"type": "scatter", "mode": "markers", "name": "reported value", **point})
    if rows := result.tables.get("monte_carlo"):
        data.append(_line("Monte Carlo", rows, "probability", "quantile", dash="dot"))
    if (level := study.reliability_level) is not None:
        ends = [{"x": level, "y": y} for y in (0, 1)]
        data.append(_line("reliability level", ends, "x", "y", dash="dash"))
    return Figure(
        "Belief and plausibility" if "belief_curve" in result.tables else "Monte Carlo",
        data,
        _axes("top probability at most", "cumulative mass"),
        caption,
    )


def _bars(title: str, rows: Rows, columns: list[str], unit: str) -> Figure:
    ranked = sorted(rows, key=lambda row: -max(abs(row[column] or 0) for column in columns))
    shown = ranked[:BARS][::-1]
    data = [
        {
            "type": "bar",
            "orientation": "h",
            "name": column,
            "x": [row[column] for row in shown],
            "y": [row["event"] for row in shown],
        }
        for column in columns
        if any(row[column] for row in shown)
    ]
    layout = _axes(unit, "")
    layout["yaxis"] |= {"type": "category", "dtick": 1}
    return Figure(title, data, layout, f"The {BARS} largest of {len(rows)}." if rows[BARS:] else "")
