"""From an `rbdo` study to its optimum, checked by sampling."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import ConvergenceError, RunError
from stillfly.studies.outcome import Outcome
from stillfly.studies.states import Rows
from stillfly_reliability.limit_state import form
from stillfly_reliability.limit_state.binding import add_recorded, design_point_rows, value_at_means
from stillfly_reliability.limit_state.estimate import normal_tail
from stillfly_reliability.limit_state.methods import Analysis, analyse, certain
from stillfly_reliability.rbdo.problem import Problem
from stillfly_reliability.rbdo.sora import Cycle, History, Sora
from stillfly_reliability.rbdo.spec import RbdoSpec
from stillfly_reliability.uncertain.response import Inner, Response

if TYPE_CHECKING:
    from stillfly.studies.context import Context

# A sampled probability may pass its target by this factor before the target counts as missed.
_ALLOWED_EXCESS = 1.1


def run(study: RbdoSpec, context: Context) -> Outcome:
    inner = Inner(study, context)
    problem = Problem(study, inner)
    rng = np.random.default_rng(study.seed)
    starts, step = problem.settings.starts, problem.settings.step
    sora = Sora(problem.values, problem.constraints(), len(study.design), starts, step, rng)
    history = sora.run(study.max_cycles)
    if not history.converged:
        raise _failure(problem, history, rng)

    first, last = history.cycles[0], history.cycles[-1]
    x, design = last.solution.x, problem.design(last.solution.x)
    outcome = Outcome({"objective": _objective(problem, x), **design}, units=study.input_units())
    rows, points = [], []
    for place, (name, response) in enumerate(
        zip(study.constraints, problem.responses, strict=True)
    ):
        analysis = _check(problem, response, last, place, rng)
        rows.append(_constraint_row(name, study.constraints[name].target, analysis))
        outcome.metrics[f"beta_{name}"] = rows[-1]["beta"]
        outcome.metrics[f"failure_probability_{name}"] = analysis.probability
        outcome.warnings += _warnings(rows[-1], analysis)
        for point in analysis.design_points[:1]:
            joint = problem.joint(response, x)
            points += [{"constraint": name} | row for row in design_point_rows(study, joint, point)]
    outcome.metrics |= {
        "deterministic_objective": _objective(problem, first.solution.x),
        "verified": int(all(row["check"] == "met" for row in rows)),
        "cycles": len(history.cycles),
    }
    add_recorded(outcome, study, inner, design)
    if unit := problem.objective.unit:
        outcome.units |= dict.fromkeys(("objective", "deterministic_objective"), unit)
    if context.top:
        for row, response in zip(rows, problem.responses, strict=True):
            row["deterministic_beta"] = _form_beta(problem, response, first.solution.x, rng)
        outcome.tables = {
            "constraints": rows,
            "design": _design_rows(problem, first, last),
            "history": _history_rows(problem, history),
            "design_points": points,
        }
    if not last.solution.converged:
        outcome.warnings.append(
            "The optimiser did not converge. This design meets the targets, but a better one may "
            "lie near it."
        )
    if problem.errors:
        outcome.warnings.append(
            f"{problem.errors:,} designs could not be evaluated during the search, and counted "
            f"as infeasible. The first: {problem.first_error}."
        )
    outcome.warnings += [*study.unused_warning(), *inner.warnings()]
    return outcome


def _objective(problem: Problem, x: Array) -> float:
    return value_at_means(problem.study, problem.objective, problem.design(x))


def _check(
    problem: Problem, response: Response, cycle: Cycle, place: int, rng: np.random.Generator
) -> Analysis:
    x, worst = cycle.solution.x, cycle.worst[place]
    if worst is None:
        return certain(value_at_means(problem.study, response, problem.design(x)))
    g = problem.limit_state(response, x)
    near_target = form.search(g, worst.u[None, :]).design_points()
    analysis = analyse(g, "auto", rng)
    analysis.design_points = form.distinct([*near_target, *analysis.design_points], False)
    return analysis


def _constraint_row(name: str, target: float, analysis: Analysis) -> dict[str, Any]:
    sampled, allowed = analysis.sampled, normal_tail(target)
    assert sampled is not None
    check = "unsure"
    if sampled.low > allowed and sampled.probability > _ALLOWED_EXCESS * allowed:
        check = "missed"
    elif sampled.probability <= _ALLOWED_EXCESS * allowed and sampled.high <= 1.5 * allowed:
        check = "met"
    return {
        "constraint": name,
        "target_beta": target,
        "beta": analysis.design_points[0].beta if analysis.design_points else analysis.beta,
        "sampled_beta": analysis.beta,
        "target_probability": allowed,
        "failure_probability": sampled.probability,
        "low": sampled.low,
        "high": sampled.high,
        "check": check,
    }


def _warnings(row: dict[str, Any], analysis: Analysis) -> list[str]:
    name, target = row["constraint"], row["target_probability"]
    warnings = [f"Constraint {name!r}: {each}" for each in analysis.warnings]
    if row["check"] == "missed":
        advice = ""
        if row["sampled_beta"] > 0:
            stricter = row["beta"] + row["target_beta"] - row["sampled_beta"]
            advice = f" A target beta of about {stricter:.2f} should make up for that."
        warnings.append(
            f"Constraint {name!r} misses its target: sampling gives a failure probability of "
            f"{row['failure_probability']:.3g}, not {target:.3g}. SORA works to first order, and "
            f"this failure surface is curved or has several regions.{advice}"
        )
    elif row["check"] == "unsure":
        warnings.append(
            f"Sampling cannot confirm constraint {name!r}: its failure probability is between "
            f"{row['low']:.3g} and {row['high']:.3g}, and the target is {target:.3g}."
        )
    return warnings


def _form_beta(
    problem: Problem, response: Response, x: Array, rng: np.random.Generator
) -> float | None:
    if not problem.joint(response, x).marginals:
        return math.inf if problem.at_means(response, x) >= 0 else -math.inf
    try:
        return form.find_design_points(problem.limit_state(response, x), rng)[0].beta
    except RunError:
        return None


def _failure(problem: Problem, history: History, rng: np.random.Generator) -> RunError:
    study, solution = problem.study, history.cycles[-1].solution
    x = solution.x
    at_means = [problem.at_means(each, x) for each in problem.responses]
    if not np.isfinite([*at_means, problem.at_means(problem.objective, x)]).all():
        return RunError(f"no design that was tried could be evaluated: {problem.first_error}")
    short = []
    for (name, given), response, margin in zip(
        study.constraints.items(), problem.responses, at_means, strict=True
    ):
        beta = _form_beta(problem, response, x, rng)
        if beta is not None and -math.inf < beta < given.target:
            short.append(f"{name} has beta {beta:.4f} (target {given.target:.4f})")
        elif margin < 0:
            short.append(f"{name} fails even at the means, by {-margin:.4g}")
        elif beta is None:
            short.append(f"{name} has no design point")
    where = problem.locate(x) + (f", where {' and '.join(short)}" if short else "")
    if problem.errors:
        where += (
            f". {problem.errors:,} designs could not be evaluated; the first: {problem.first_error}"
        )
    if solution.feasible:
        return ConvergenceError(
            f"SORA did not converge in {len(history.cycles)} cycles (`max_cycles`). "
            f"The last design is {where}"
        )
    return RunError(
        "infeasible: no design was found within the bounds that meets every target. "
        f"The closest is {where}"
    )


def _design_rows(problem: Problem, first: Cycle, last: Cycle) -> Rows:
    deterministic, reliable = (problem.design(cycle.solution.x) for cycle in (first, last))
    return [
        {
            "variable": name,
            "value": reliable[name],
            "deterministic": deterministic[name],
            "unit": problem.study.unit_of(name),
            "at_bound": "low" if place < 1e-6 else "high" if place > 1 - 1e-6 else "",
        }
        for name, place in zip(problem.study.design, last.solution.x, strict=True)
    ]


def _history_rows(problem: Problem, history: History) -> Rows:
    rows = []
    for number, cycle in enumerate(history.cycles, 1):
        x = cycle.solution.x
        row = {"cycle": number, "objective": _objective(problem, x), **problem.design(x)}
        for name, response, worst in zip(
            problem.study.constraints, problem.responses, cycle.worst, strict=True
        ):
            row[f"margin_{name}"] = worst.value if worst else problem.at_means(response, x)
        rows.append(row)
    return rows
