"""The answer of an `rbdo` study in a sentence, with its cycles, targets and design points."""

import math

from stillfly.result import Figure, Report, Result
from stillfly.studies.states import Rows
from stillfly_reliability.limit_state.report import design_point_figure
from stillfly_reliability.rbdo.spec import RbdoSpec

_NAMED_VARIABLES = 5


def report(study: RbdoSpec, result: Result) -> Report:
    metrics, rows = result.metrics, result.tables["constraints"]
    unit = f" {result.units['objective']}" if "objective" in result.units else ""
    verdict = "sampling confirms every target"
    for check, words in (("unsure", "cannot confirm"), ("missed", "shows that it misses")):
        if names := [row["constraint"] for row in rows if row["check"] == check]:
            verdict = f"sampling {words} the target for {', '.join(names)}"
    label = study.objective.text if len(study.objective.text) <= 30 else "the objective"
    design = result.tables["design"]
    values = [f"{row['variable']} = {row['value']:.4g} {row['unit']}".strip() for row in design]
    where = f" ({', '.join(values)})" if len(values) <= _NAMED_VARIABLES else ""
    headline = (
        f"At the reliable optimum{where}, {label} is {metrics['objective']:.5g}{unit}, against "
        f"{metrics['deterministic_objective']:.5g}{unit} with no allowance for scatter; {verdict}."
    )
    figures = [_cycles(result.tables["history"], label), _targets(rows)]
    for row in rows:
        name = row["constraint"]
        points = [p for p in result.tables.get("design_points", []) if p["constraint"] == name]
        if points and row["beta"] < row["target_beta"] + 0.5:
            figures.append(design_point_figure(f"Design point of {name}", points))
    return Report(headline, figures)


def _cycles(history: Rows, label: str) -> Figure:
    line = {
        "type": "scatter",
        "mode": "lines+markers",
        "x": [row["cycle"] for row in history],
        "y": [row["objective"] for row in history],
    }
    layout = {
        "xaxis": {"title": {"text": "Cycle"}, "dtick": 1},
        "yaxis": {"title": {"text": label}},
    }
    return Figure("Convergence", [line], layout, "The first cycle is the deterministic optimum.")


def _targets(rows: Rows) -> Figure:
    rows = [row for row in rows if math.isfinite(row["beta"])]
    columns = {
        "deterministic_beta": "Deterministic optimum",
        "beta": "Reliable optimum",
        "sampled_beta": "The same, sampled",
    }
    names = [row["constraint"] for row in rows]
    bars = [
        {"type": "bar", "name": label, "x": names, "y": [row[column] for row in rows]}
        for column, label in columns.items()
    ]
    targets = {
        "type": "scatter",
        "mode": "markers",
        "name": "Target",
        "x": names,
        "y": [row["target_beta"] for row in rows],
        "marker": {"symbol": "line-ew-open", "size": 60, "color": "#d62728", "line": {"width": 3}},
    }
    layout = {"xaxis": {"type": "category"}, "yaxis": {"title": {"text": "Reliability index"}}}
    caption = "Constraints with no random input are left out."
    return Figure("Constraints", [*bars, targets], layout, caption)
