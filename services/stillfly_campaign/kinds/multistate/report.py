"""The answer and the figures of a `multistate` study."""

from __future__ import annotations

import math
from collections.abc import Iterator

from stillfly.parts.probability_plot import probability_plots
from stillfly.result import Figure, Report, Result
from stillfly.studies.states import describe_state
from stillfly_campaign.kinds.multistate.safe_region import (
    by_verdict,
    limits_of,
    padded_span,
    safe_region,
)
from stillfly_campaign.kinds.multistate.spec import MultistateSpec
from stillfly_campaign.remedies.search import remedy_text
from stillfly_campaign.results import plots

_GRAPH_STATES = 64


def report_multistate(study: MultistateSpec, result: Result) -> Report:
    figures = [
        *safe_region(study, result),
        *_markov_graph(result),
        *_timeline(result),
        *plots.belief_figures(result, study.availability_target),
        *_rankings(result),
        *_distribution(study, result),
        *probability_plots(result.tables),
        *(study.model.figures(result) if study.model else ()),
    ]
    return Report(_headline(study, result), figures)


def _headline(study: MultistateSpec, result: Result) -> str:
    metrics = result.metrics
    hours = result.tables["timeline"][-1]["time_h"]
    text = f"Availability after {hours:,.6g} h is "
    if "availability_p05" in metrics:
        text += _interval(metrics["unavailability_p05"], metrics["unavailability_p95"])
        text += " (90 % of the model's errors)"
        if "availability_low" in metrics:
            text += f", and with no such error {plots.availability_text(metrics)}"
    else:
        text += plots.availability_text(metrics)
    text += plots.belief_text(metrics, study.availability_target)
    if study.model:
        text += f"; {metrics['safe_states']:,} of {metrics['states_evaluated']:,} "
        text += "evaluated states are safe" if study.is_partial else "states are safe"
    if critical := result.tables.get("critical_states"):
        worst = critical[0]
        text += (
            f", and {describe_state(worst['failed'])} is {100 * worst['share']:.3g} % of the risk"
        )
    caveats = plots.caveats(result, study.model, study.failures.effects)
    return f"{text}.{_doubts(result)}{remedy_text(result)}{caveats}"


def _interval(least: float, most: float) -> str:
    """Availability, from the ends of its complement, rounded outwards to what their gap allows."""
    if not most:
        return "1"
    gap = most - least if most - least > 0.01 * most else most / 5
    decimals = -math.floor(math.log10(gap / 2))
    if most < 1e-6:
        return (
            f"1 - {most:.2g}" if gap == most / 5 else f"between 1 - {most:.1e} and 1 - {least:.1e}"
        )
    if most - least <= 0.01 * most:
        return f"{1 - most:.{decimals}f}"
    scale = 10**decimals
    low, high = math.floor((1 - most) * scale + 1e-9), math.ceil((1 - least) * scale - 1e-9)
    return f"between {low / scale:.{decimals}f} and {high / scale:.{decimals}f}"


def _doubts(result: Result) -> str:
    if not (rows := result.tables.get("doubts")):
        return ""
    first, count = rows[0], result.metrics["doubtful_states"]
    text = f" In doubt {'is 1 state' if count == 1 else f'are {count:,} states'}"
    text += f": {describe_state(first['failed'])} has a chance of {first['chance_safe']:.2f} to be "
    text += f"safe, which rests most on {first['quantity']}"
    if first["flips_at"] is not None:
        text += f" ({first['value']:.3g}, and it flips at {first['flips_at']:.3g})"
    return f"{text}."


def _markov_graph(result: Result) -> Iterator[Figure]:
    """The likeliest states in columns by their number of failures, joined by their transitions."""
    listed = result.tables.get("states", [])
    if "transitions" not in result.tables:
        return
    likeliest = sorted(range(len(listed)), key=lambda i: -listed[i]["probability"])[:_GRAPH_STATES]
    rows = [listed[index] for index in sorted(likeliest)]
    depths = [len(row["failed"]) for row in rows]
    heights = [-(depths[:i].count(d) + 0.5) / depths.count(d) for i, d in enumerate(depths)]
    place = {tuple(r["failed"]): (d, h) for r, d, h in zip(rows, depths, heights, strict=True)}
    traces = []
    for repair, name, dash in ((False, "failure", "solid"), (True, "repair", "dot")):
        edges = [
            (place[tuple(row["from"])], place[tuple(row["to"])])
            for row in result.tables["transitions"]
            if row["repair"] == repair and {tuple(row["from"]), tuple(row["to"])} <= place.keys()
        ]
        if edges:
            # A repair is bent aside, or it would hide behind its failure.
            x = [v for a, b in edges for v in (a[0], (a[0] + b[0]) / 2, b[0], None)]
            y = [v for a, b in edges for v in (a[1], (a[1] + b[1]) / 2 - 0.03 * repair, b[1], None)]
            line = {"color": plots.GREY, "width": 1 if len(rows) <= 16 else 0.4, "dash": dash}
            edge = {"type": "scatter", "mode": "lines", "hoverinfo": "skip"}
            traces.append({**edge, "name": name, "x": x, "y": y, "line": line})
    for nodes in by_verdict(rows, depths, heights):
        nodes["hovertemplate"] = "%{text}<extra></extra>"
        if len(rows) <= 16:
            nodes |= {"mode": "markers+text", "textposition": "top center", "cliponaxis": False}
            nodes["text"] = [text.replace("probability ", "") for text in nodes["text"]]
            nodes["textfont"] = {"size": 11}
        traces.append(nodes)
    bare = {"showgrid": False, "zeroline": False}
    layout = {
        "xaxis": plots.titled(
            "failed components", dtick=1, range=[-0.5, max(depths) + 0.5], **bare
        ),
        "yaxis": {"visible": False, "range": [-1.02, 0.05]},
        "width": 900,
    }
    cut = f"The {len(rows)} likeliest states. " if len(rows) < len(listed) else ""
    yield Figure("Markov graph", traces, layout, f"{cut}Each state has its probability at the end.")


def _timeline(result: Result) -> Iterator[Figure]:
    rows, metrics = result.tables["timeline"], result.metrics
    # Near 1, only the unavailability shows anything.
    name = "unavailability" if 0 < metrics["unavailability"] < 1e-4 else "availability"
    times = plots.column(rows, "time_h")
    line = {"type": "scatter", "mode": "lines", "line": {"color": plots.BLUE}}
    traces = [{**line, "name": name, "x": times, "y": plots.column(rows, name)}]
    if f"{name}_low" in metrics and "phase" not in rows[0]:
        ends = [metrics[f"{name}_low"], metrics[f"{name}_high"]]
        marks = {"color": plots.ORANGE, "symbol": "line-ew-open", "size": 14, "line": {"width": 2}}
        bounds = {"type": "scatter", "mode": "lines+markers", "name": "bounds at the end"}
        traces.append({**bounds, "x": times[-1:] * 2, "y": ends, "marker": marks})
    layout = {"xaxis": plots.titled("time (h)"), "yaxis": plots.titled(name, exponentformat="e")}
    yield Figure("Availability over time", traces, layout)


def _rankings(result: Result) -> Iterator[Figure]:
    rows = result.tables.get("components", [])[: plots.MAX_BARS]
    if any(gains := plots.column(rows, "availability_gain")):
        trace = plots.bars(plots.column(rows, "component"), gains)
        layout = plots.bar_layout("availability gained if it never failed", len(rows))
        yield Figure("What each component costs", [trace], layout)
    if len(rows := result.tables.get("critical_states", [])[:12]) > 1:
        trace = plots.bars(plots.labels(rows), plots.column(rows, "unavailability"), plots.ORANGE)
        yield Figure(
            "What each state costs", [trace], plots.bar_layout("unavailability", len(rows))
        )


def _distribution(study: MultistateSpec, result: Result) -> Iterator[Figure]:
    table, limits = result.tables.get("distribution", []), limits_of(study, result)
    outputs = list(dict.fromkeys(plots.column(table, "output")))
    for name in ([name for name in outputs if name in limits] or outputs)[:2]:
        rows = [row for row in table if row["output"] == name and row["value"] is not None]
        if not rows:
            continue
        trace = {
            "type": "scatter",
            "mode": "lines+markers" if len(rows) <= 64 else "lines",
            "x": plots.column(rows, "value"),
            "y": plots.column(rows, "at_least"),
            "line": {"shape": "vh", "color": plots.BLUE},
        }
        flown = [row.get(name) for row in result.tables.get("states", []) if not row["lost"]]
        ends = limits.get(name, (math.inf, math.inf))
        whole = len(result.tables.get("states", [])) == result.metrics.get("states_evaluated")
        span = {"range": padded_span(flown, ends)} if whole and any(flown) else {}
        layout = {
            "xaxis": plots.axis(name, result, **span),
            "yaxis": plots.titled("probability of at least this", rangemode="tozero"),
            "shapes": [plots.limit_line(v, "x", "limit") for v in ends if math.isfinite(v)],
        }
        yield Figure(f"Distribution of {name}", [trace], layout)
