"""The answer and the plots of an optimisation."""

from collections.abc import Collection
from typing import Any

from stillfly.result import Figure, Report, Result, failed_evaluations
from stillfly.studies.states import Rows
from stillfly_optimizer import figures
from stillfly_optimizer.figures import amount, axes, label, short_name
from stillfly_optimizer.optimize.spec import OptimizeSpec
from stillfly_optimizer.responses import designs, incomplete_headline
from stillfly_optimizer.variables import is_number

MOST_NAMED_VARIABLES = 4


def report(spec: OptimizeSpec, result: Result) -> Report:
    units, front = result.units, result.tables["front"]
    ran = [row for row in result.tables["designs"] if row["error"] is None]
    feasible = [row for row in ran if row.get("feasible", True)]
    drawn, note = figures.thinned(feasible or ran)
    results = list(dict.fromkeys(name for _, name in spec.named_columns()))
    plots = [_convergence(spec, ran, name, units) for name in spec.objectives]
    plots += filter(None, [_chosen_design(spec, result)])
    linked = figures.trade_offs(spec, drawn, front, units, note)
    lines = figures.parallel_coordinates(spec, drawn, results, units, note)
    # Linked plots stand together, so that a selection in one can be seen in the other.
    plots = [*linked, plots.pop(), lines, *plots] if linked else [*plots, lines]
    tried = result.tables["designs"]
    failed = sum(row["error"] is not None for row in tried)
    start = incomplete_headline(failed, len(tried), failed_evaluations(result.metrics))
    return Report(start + _headline(spec, result), plots)


def _headline(spec: OptimizeSpec, result: Result) -> str:
    metrics = result.metrics

    def said(names: Collection[str]) -> str:
        return ", ".join(
            f"{short_name(spec, n)} {amount(metrics[n], result.units.get(n, ''))}" for n in names
        )

    def where(paths: Collection[str]) -> str:
        return f" at {said(paths)}" if 0 < len(paths) <= MOST_NAMED_VARIABLES else ""

    if not metrics["feasible"]:
        missed = [row["requirement"] for row in result.tables["requirements"] if not row["met"]]
        nearest = f"the nearest{where(spec.variables)}"
        return f"No feasible design was found: {nearest} misses {' and '.join(missed)}."
    named = dict.fromkeys(name for _, name in spec.named_columns())
    values = said(named)
    doubt = "" if metrics["converged"] else "; the search did not converge"
    if len(spec.objectives) > 1:
        count = designs(len(result.tables["front"]))
        return f"The front has {count}, and its best compromise has {values}{doubt}."
    others = [path for path in spec.variables if path not in named]
    return f"The best design found has {values}{where(others)}{doubt}."


def _convergence(spec: OptimizeSpec, ran: Rows, name: str, units: dict[str, str]) -> Figure:
    sign = spec.objectives[name]
    records: Rows = []
    for row in ran:
        counts = row.get("feasible", True) and is_number(row[name])
        if counts and (not records or sign * row[name] < sign * records[-1][name]):
            records.append(row)
    records += [{**last, "design": ran[-1]["design"]} for last in records[-1:]]
    stages: dict[str, Rows] = {}
    for row in figures.thinned(ran)[0]:
        stages.setdefault(row["stage"], []).append(row)

    def trace(title: str, rows: Rows, style: dict[str, Any]) -> dict[str, Any]:
        x, y = [row["design"] for row in rows], [row[name] for row in rows]
        return {"type": "scatter", "name": title, "x": x, "y": y, **style}

    dots = {"mode": "markers", "marker": {"size": 4, "opacity": 0.5}}
    return Figure(
        f"Convergence of {short_name(spec, name)}",
        [
            *(trace(stage, rows, dots) for stage, rows in stages.items()),
            trace("best feasible so far", records, {"mode": "lines", "line": {"shape": "hv"}}),
        ],
        axes("evaluation", label(spec, name, units)),
        "True values, of every design that was run.",
    )


def _chosen_design(spec: OptimizeSpec, result: Result) -> Figure | None:
    ranges = [variable for variable in spec.variables.values() if variable.is_range]
    if not ranges:
        return None
    series = {
        "chosen": [result.metrics[variable.path] for variable in ranges],
        "the study's own": [variable.baseline for variable in ranges],
    }
    traces = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": name,
            "marker": {"size": 11, "symbol": symbol},
            "y": [short_name(spec, variable.path) for variable in ranges],
            "x": [_place(v.fraction(x)) for v, x in zip(ranges, values, strict=True)],
            "text": [amount(x, v.setting.unit) for v, x in zip(ranges, values, strict=True)],
        }
        for (name, values), symbol in zip(series.items(), ("circle", "x"), strict=True)
    ]
    layout = axes("place in the range, from low (0) to high (1)", "")
    layout["xaxis"]["range"] = [-0.05, 1.05]
    layout["yaxis"] |= {"autorange": "reversed", "automargin": True}
    caption = "Where a variable is at an end of its range, a wider range may do better."
    return Figure("The chosen design", traces, layout, caption)


def _place(fraction: float) -> float | None:
    return fraction if 0 <= fraction <= 1 else None
