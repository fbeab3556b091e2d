"""The answer and the plots of a sweep."""

from typing import Any

from stillfly.result import Figure, Report, Result, failed_evaluations
from stillfly.studies.states import Rows, describe_state
from stillfly_optimizer import figures
from stillfly_optimizer.figures import amount, axes, label, short_name
from stillfly_optimizer.responses import designs, incomplete_headline
from stillfly_optimizer.sweep.spec import SweepSpec
from stillfly_optimizer.variables import is_number

MOST_RESULTS = 4
MOST_BARS = 25


def report(spec: SweepSpec, result: Result) -> Report:
    tables, units = result.tables, result.units
    shown = _leading_results(spec, result)
    ran, note = figures.thinned([row for row in tables["designs"] if row["error"] is None])
    plots = figures.trade_offs(spec, ran, tables.get("front", []), units, note)
    if rows := tables.get("sensitivities"):
        named = spec.sensitivity.metrics if spec.sensitivity else []
        plots += filter(None, (_sensitivity_bars(spec, rows, m, units) for m in named or shown))
    if rows := tables.get("main_effects"):
        plots += [_main_effects(spec, rows, name, units) for name in shown]
    if rows := tables.get("opposition"):
        outputs = list(dict.fromkeys(row["output"] for row in rows))
        outputs.sort(key=lambda output: not any(name.endswith(f"_{output}") for name in shown))
        plots += [_opposition(rows, name, units.get(f"nominal_{name}", "")) for name in outputs[:2]]
    if shown and len(ran) > 1:
        # Linked plots stand together, so that a selection in one can be seen in the other.
        linked = sum(bool(plot.link) for plot in plots)
        lines = figures.parallel_coordinates(spec, ran, shown, units, note)
        plots.insert(linked + linked % 2 if linked else len(plots), lines)
    metrics = result.metrics
    start = incomplete_headline(
        metrics["failed_designs"], metrics["designs"], failed_evaluations(metrics)
    )
    return Report(start + _headline(spec, result, shown), plots)


def _leading_results(spec: SweepSpec, result: Result) -> list[str]:
    """The columns that the study names, or else the first that vary."""
    metrics = result.metrics
    columns = [name.removeprefix("lowest_") for name in metrics if name.startswith("lowest_")]
    named = [name for _, name in spec.named_columns()] + list(spec.derived)
    varying = [name for name in columns if metrics[f"lowest_{name}"] != metrics[f"highest_{name}"]]
    plain = [name for name in varying if not name.startswith(("mean_", "unavail", "loss_"))]
    chosen = [name for name in dict.fromkeys(named) if name in columns]
    if not any(spec.named_columns()):
        chosen = list(dict.fromkeys([*(plain or varying or columns)[:2], *chosen]))
    return chosen[:MOST_RESULTS]


def _headline(spec: SweepSpec, result: Result, shown: list[str]) -> str:
    metrics, units = result.metrics, result.units
    among = designs(metrics["designs"] - metrics["failed_designs"])
    among = f"the {among} that ran" if metrics["failed_designs"] else among
    if metrics.get("feasible_designs") == 0:
        return f"Of {among}, none meets the requirements."
    if front := result.tables.get("front"):
        if len(spec.objectives) > 1:
            spans = figures.spans(spec, front, units)
            return f"Of {among}, the Pareto front has {len(front):,}, with {spans}."
        (name,) = spec.objectives
        ties = f", tied with {len(front) - 1:,} more" if len(front) > 1 else ""
        best = amount(front[0][name], units.get(name, ""))
        return f"Of {among}, design {front[0]['design']} is best{ties}: {name} is {best}."
    if not shown:
        return f"The sweep ran {designs(metrics['designs'])}."
    name = shown[0]
    low, high = (amount(metrics[f"{end}_{name}"]) for end in ("lowest", "highest"))
    span = f"is always {low}" if low == high else f"runs from {low} to {high}"
    return f"Over {among}, {name} {span} {units.get(name, '')}".rstrip() + "."


def _sensitivity_bars(
    spec: SweepSpec, rows: Rows, metric: str, units: dict[str, str]
) -> Figure | None:
    rows = [row for row in rows if row["metric"] == metric and row["sensitivity"] is not None]
    if not rows:
        return None
    largest_first = sorted(rows, key=lambda row: -abs(row["sensitivity"]))
    paths = list(dict.fromkeys(row["path"] for row in largest_first))[:MOST_BARS]
    series: dict[str, Rows] = {}
    for row in rows:
        at = spec.cases.path if spec.cases else None
        name = f"{at} {amount(row[at], units.get(at, ''))}" if at else metric
        if row["path"] in paths:
            series.setdefault(name, []).append(row)
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "y": [short_name(spec, row["path"]) for row in own],
            "x": [row["sensitivity"] for row in own],
            "hovertext": ["\n".join(row["crossed"]) for row in own],
        }
        for name, own in series.items()
    ]
    order = [short_name(spec, path) for path in reversed(paths)]
    layout = axes("% change for a change of 1 %", "")
    layout["yaxis"] |= {"categoryorder": "array", "categoryarray": order, "automargin": True}
    caption = "Central differences, scaled by the baseline values."
    if any(row["crossed"] for row in rows):
        caption += " Point at a bar to see the states that cross a threshold within its step."
    return Figure(f"Sensitivity of {metric}", bars, layout, caption)


def _main_effects(spec: SweepSpec, rows: Rows, name: str, units: dict[str, str]) -> Figure:
    lines: list[dict[str, Any]] = []
    for path, variable in spec.variables.items():
        own, _ = figures.thinned([row for row in rows if row["path"] == path])
        levels = [row["level"] for row in own]
        if len(spec.variables) == 1:
            x = levels if all(map(is_number, levels)) else list(map(str, levels))
        elif variable.choices:
            x = [place / max(len(levels) - 1, 1) for place in range(len(levels))]
        else:
            x = [variable.fraction(level) for level in levels]
        lines.append(
            {
                "type": "scatter",
                "mode": "lines+markers",
                "name": short_name(spec, path),
                "x": x,
                "y": [row[name] for row in own],
                "text": [amount(level, units.get(path, "")) for level in levels],
            }
        )
    layout = axes("level, from the first or lowest (0) to the last (1)", label(spec, name, units))
    if len(spec.variables) == 1:
        layout["xaxis"] = {"title": {"text": label(spec, path, units)}}
        layout["xaxis"] |= {"type": "log"} if variable.log else {}
    caption = "The mean over the designs at each level. Interactions are not told apart."
    return Figure(f"Main effects on {name}", lines, layout, caption)


def _opposition(rows: Rows, output: str, unit: str) -> Figure:
    own = [r for r in rows if r["output"] == output and r["cosine"] is not None][:MOST_BARS]
    bars = {
        "type": "bar",
        "orientation": "h",
        "y": [describe_state(row["failed"]) for row in own],
        "x": [row["cosine"] for row in own],
        "hovertext": [f"moves by {amount(row['change'], unit)}" for row in own],
    }
    layout = axes("cosine with the nominal state's gradient", "")
    layout["xaxis"]["range"] = [-1, 1]
    layout["yaxis"] |= {"autorange": "reversed", "automargin": True}
    nominal = next(row["change"] for row in rows if row["output"] == output and not row["failed"])
    caption = (
        "Below 0, the change that most raises the nominal state's value lowers this state's. The "
        f"steps move that value by {amount(nominal, unit)}; if this is within the model's noise, "
        "the cosines mean nothing."
    )
    return Figure(f"Agreement with the nominal state in {output}", [bars], layout, caption)
