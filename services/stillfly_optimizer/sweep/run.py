"""Running a sweep."""

from itertools import tee
from typing import Any

import numpy as np

from stillfly.result import FAILED_EVALUATIONS
from stillfly.studies.context import Context
from stillfly.studies.outcome import Outcome
from stillfly.studies.states import Rows
from stillfly_optimizer.pareto import nondominated
from stillfly_optimizer.responses import Responses, designs, number
from stillfly_optimizer.sweep.effects import main_effects
from stillfly_optimizer.sweep.sensitivity import design_key, sensitivity_tables
from stillfly_optimizer.sweep.spec import SweepSpec
from stillfly_optimizer.variables import overrides

# A sweep publishes its rows in about this many parts, so a short one shows each as it comes.
PARTS = 300


def run_sweep(spec: SweepSpec, context: Context) -> Outcome:
    responses = Responses(spec)
    rows, known = _run_designs(spec, context, responses)
    responses.raise_if_all_failed()
    ran = [row for row in rows if row["error"] is None]
    metrics: dict[str, Any] = {"designs": len(rows), "failed_designs": len(rows) - len(ran)}
    metrics[FAILED_EVALUATIONS] = responses.failures
    tables = {"designs": rows}
    warnings = [*spec.plan.warnings, *responses.warnings()]
    if len(ran) < len(rows):
        first = next(row for row in rows if row["error"] is not None)
        warnings.insert(
            0,
            f"{len(rows) - len(ran):,} of {designs(len(rows))} failed, and every summary leaves "
            f"them out. The first is design {first['design']}: {first['error']}",
        )
    feasible = [row for row in ran if row.get("feasible", True)]
    if spec.require:
        metrics["feasible_designs"] = len(feasible)
        warnings += ["No design meets the requirements."] * (not feasible)
    if spec.objectives:
        tables["front"], unranked = _mark_front(spec, rows, feasible)
        if unranked:
            warnings.append(
                f"The front leaves out {designs(unranked)} with an objective that is undefined, "
                "no number, or infinitely bad."
            )
        metrics["pareto_designs"] = len(tables["front"])
    units = dict(responses.units)
    for name in spec.named_first(responses.columns):
        values = [value for row in ran if (value := number(row.get(name))) == value]
        for end, pick in (("lowest", min), ("highest", max)):
            metrics[f"{end}_{name}"] = pick(values, default=None)
            if name in units:
                units[f"{end}_{name}"] = units[name]
    if not context.top:
        return Outcome(metrics, units=units, warnings=warnings)

    _fill_columns(spec, rows, responses.columns)
    method = spec.plan.method
    if method in ("grid", "orthogonal-array", "latin-hypercube"):
        variables, banded = list(spec.variables.values()), method == "latin-hypercube"
        tables["main_effects"] = main_effects(ran, variables, responses.columns, banded)
    if method == "one-at-a-time" or spec.sensitivity:
        more_tables, more_warnings, failures = sensitivity_tables(spec, context, known)
        metrics[FAILED_EVALUATIONS] += failures
        tables |= more_tables
        warnings += more_warnings
        if spec.cases and spec.cases.setting.unit:
            units[spec.cases.path] = spec.cases.setting.unit
    return Outcome(metrics, tables, units, warnings)


def _run_designs(
    spec: SweepSpec, context: Context, responses: Responses
) -> tuple[Rows, dict[str, Outcome]]:
    """The row of each design, and the outcomes that sensitivities can use again."""
    plan = spec.plan
    keep = context.top and plan.method == "one-at-a-time" and plan.count < 1000
    rows: Rows = []
    known = {}
    part, published = max(1, plan.count // PARTS), 0

    def add(design: dict[str, Any], outcome: Outcome) -> None:
        labels = {name: each[len(rows)] for name, each in plan.labels.items()}
        rows.append({"design": len(rows) + 1, **labels, **responses.row(design, outcome)})
        if keep:
            known[design_key(design)] = outcome

    waiting = plan.designs()
    if spec.inner_metrics is None and (spec.derive or spec.require or any(spec.named_columns())):
        # Only a run tells this study's metrics: one design goes ahead, to check the names used.
        first = next(waiting)
        add(first, context.studies(spec.study, [overrides(spec.variables, first)], states=keep)[0])
    if left := plan.count - len(rows):
        sent, answered = tee(waiting)
        changes = (overrides(spec.variables, design) for design in sent)
        for outcome in context.stream(spec.study, changes, left, states=keep):
            add(next(answered), outcome)
            if len(rows) - published >= part:
                context.publish("designs", rows[published:])
                published = len(rows)
    context.publish("designs", rows[published:])
    return rows, known


def _mark_front(spec: SweepSpec, rows: Rows, feasible: Rows) -> tuple[Rows, int]:
    """Fill the column `pareto`.

    Gives the rows that it marks, best first objective first, and how many could not be ranked.
    """
    signs = spec.objectives
    costs = np.array([[s * number(row.get(name)) for name, s in signs.items()] for row in feasible])
    costs = costs.reshape(len(feasible), len(signs))
    best = np.flatnonzero(nondominated(costs))
    front = [feasible[i] for i in best[np.argsort(costs[best, 0], kind="stable")]]
    for row in rows:
        row["pareto"] = False
    for row in front:
        row["pareto"] = True
    return front, int(np.sum(~(costs < np.inf).all(axis=1)))


def _fill_columns(spec: SweepSpec, rows: Rows, results: list[str]) -> None:
    """Give every row the same columns, in the same order."""
    flags = ["feasible"] * bool(spec.require) + ["pareto"] * bool(spec.objectives)
    columns = spec.named_first([*spec.variables, *results])
    names = ["design", *spec.plan.labels, *columns, *flags, "error"]
    for row in rows:
        filled = {name: row.get(name) for name in names}
        row.clear()
        row.update(filled)
