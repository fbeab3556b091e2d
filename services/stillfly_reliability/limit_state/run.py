"""From a `limit-state` study to its metrics and tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from stillfly.studies.outcome import Outcome
from stillfly.studies.states import Rows
from stillfly_reliability.limit_state.binding import (
    add_recorded,
    design_point_rows,
    joint_for,
    limit_state_for,
    value_at_means,
)
from stillfly_reliability.limit_state.estimate import Estimate, reliability_index
from stillfly_reliability.limit_state.methods import (
    Analysis,
    analyse,
    certain,
    compare_approximations,
)
from stillfly_reliability.limit_state.spec import LimitStateSpec
from stillfly_reliability.uncertain.distributions import Joint
from stillfly_reliability.uncertain.response import Inner, Response

if TYPE_CHECKING:
    from stillfly.studies.context import Context

_LISTED_POINTS = 20


def run(study: LimitStateSpec, context: Context) -> Outcome:
    inner = Inner(study, context)
    response = Response(study, study.limit_state, inner)
    joint = joint_for(study, response, {})
    if joint.marginals:
        g = limit_state_for(study, response, joint, {})
        analysis = analyse(g, study.method, np.random.default_rng(study.seed))
        if study.method == "auto":
            compare_approximations(g, analysis)
        evaluations = g.evaluations
    else:
        analysis, evaluations = certain(value_at_means(study, response, {})), 1

    sampled = analysis.sampled
    nearest = analysis.design_points[0] if analysis.design_points else None
    outcome = Outcome(
        metrics={
            "failure_probability": analysis.probability,
            "beta": analysis.beta,
            "cov": sampled and sampled.cov,
            "evaluations": evaluations,
            "failure_probability_low": sampled and sampled.low,
            "failure_probability_high": sampled and sampled.high,
            "form_beta": nearest and nearest.beta,
            "form_probability": nearest and nearest.probability,
        }
    )
    add_recorded(outcome, study, inner, {})
    outcome.warnings = [*analysis.warnings, *study.unused_warning(), *inner.warnings()]
    if context.top:
        outcome.tables = _tables(study, joint, analysis)
    return outcome


def _tables(study: LimitStateSpec, joint: Joint, analysis: Analysis) -> dict[str, Rows]:
    points, second = analysis.design_points[:_LISTED_POINTS], analysis.second_order
    checks = [each for each in analysis.checks if each.cov is not None]
    estimates = [_row(each) for each in (analysis.sampled, *checks) if each]
    for method, found in (("sorm", second), ("form", points[0] if points else None)):
        if found is not None:
            beta = getattr(found, "beta", reliability_index(found.probability))
            answer = {"method": method, "failure_probability": found.probability, "beta": beta}
            estimates.append(answer | dict.fromkeys(("low", "high", "cov", "evaluations")))
    tables = {
        "estimates": estimates,
        "design_point": design_point_rows(study, joint, points[0]) if points else [],
        "design_points": [
            {
                "beta": point.beta,
                "form_probability": point.probability,
                **{f"at_{name}": x[0] for name, x in joint.values(point.u[None, :]).items()},
            }
            for point in points
        ],
        "curvatures": [{"curvature": each} for each in second.curvatures] if second else [],
        "convergence": [_row(each) for each in analysis.history],
    }
    return {name: rows for name, rows in tables.items() if rows}


def _row(estimate: Estimate) -> dict[str, Any]:
    return {
        "method": estimate.method,
        "failure_probability": estimate.probability,
        "beta": reliability_index(estimate.probability),
        "low": estimate.low,
        "high": estimate.high,
        "cov": estimate.cov,
        "evaluations": estimate.evaluations,
    }
