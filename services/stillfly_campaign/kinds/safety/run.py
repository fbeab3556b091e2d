"""Running a `safety` study."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from stillfly.arrays import Array
from stillfly.studies.outcome import Outcome
from stillfly_campaign.evaluation.evaluator import model_warnings, name_some
from stillfly_campaign.kinds.safety.assessment import Assessment
from stillfly_campaign.kinds.safety.bounds import Bounds, mean_box
from stillfly_campaign.kinds.safety.depth import Descent
from stillfly_campaign.kinds.safety.findings import Findings
from stillfly_campaign.kinds.safety.model_error import add_model_error
from stillfly_campaign.kinds.safety.spec import BOUND_ENDINGS, SafetySpec
from stillfly_campaign.kinds.safety.tables import add_tables
from stillfly_campaign.markov.system import System
from stillfly_campaign.risk.schedule import Schedule
from stillfly_campaign.system.rates import find_rates

if TYPE_CHECKING:
    from stillfly.studies.context import Context

_MARGINAL_STATES = 4096
# A figure that equals its objective but for rounding meets it.
_ROUNDING = 1 + 1e-12


def run_safety(study: SafetySpec, context: Context) -> Outcome:
    parts = study.components.values()
    flights = max(study.flights_in(h) for p in parts for h in (p.check_interval, p.replace_every))
    rates = find_rates(study.failures, context, flights * study.flight_hours)
    findings = Findings(study, study.models, context)
    descent = Descent(findings, _schedule(study, rates.system), mean_box(rates)[1])
    descent.run()
    assessment = Assessment(study, rates, descent.risk, findings, descent.judgement)

    outcome = Outcome(dict.fromkeys(study.metric_names()), warnings=list(rates.warnings))
    judged = _add_bounds(outcome, assessment) if rates.evidence else assessment.figures.mean
    _add_metrics(outcome, assessment, judged)
    outcome.warnings += _warnings(assessment, descent, judged)
    outcome.units = {name: "/h" for name in outcome.metrics if "_per_hour" in name}
    outcome.units["flight_duration"] = "h"
    if context.top:
        add_tables(outcome, assessment)
    if study.model_error:
        add_model_error(outcome, assessment, context)
    return outcome


def _schedule(study: SafetySpec, system: System) -> Schedule:
    parts = list(study.components.values())
    return Schedule(
        system,
        hours=np.array([phase.duration for phase in study.phases.values()]),
        checks=tuple(study.flights_in(part.check_interval) for part in parts),
        needs={
            index: {system.mode_places[name][0] for name in part.failure_factor.names}
            for index, part in enumerate(parts)
            if part.failure_factor
        },
    )


def _add_metrics(outcome: Outcome, assessment: Assessment, judged: Array) -> None:
    study, figures, judgement = assessment.study, assessment.figures, assessment.judgement
    ratios = judged / study.allowed
    meets = (ratios <= _ROUNDING) & ~assessment.barred
    metrics: dict[str, Any] = outcome.metrics
    for index, name in enumerate(study.conditions):
        metrics[f"{name}_per_hour"] = float(figures.mean[index])
        metrics[f"{name}_worst_per_hour"] = float(figures.worst[index])
        metrics[f"{name}_meets"] = int(meets[index])
    fatal = {
        each for i in np.flatnonzero(assessment.barred) for each in assessment.single_points[i]
    }
    metrics |= {
        "meets_objectives": int(meets.all()),
        "objective_ratio": float(ratios.max()),
        "single_points_of_failure": len(fatal),
        "left_out_per_hour": float(assessment.arising(judgement.open).max()),
        "undetermined_per_hour": float(assessment.arising(judgement.undetermined).max()),
        "flight_duration": study.flight_hours,
        "states_followed": len(assessment.findings.states),
        "states_evaluated": sum(len(each.evaluated) for each in assessment.findings.distinct),
    }


def _add_bounds(outcome: Outcome, assessment: Assessment) -> Array:
    """Add what uncertain rates allow, and return the figures that are held to the objectives."""
    study, rates, point = assessment.study, assessment.rates, assessment.figures.mean
    bounds = Bounds(assessment)
    lower, upper = bounds.over(*mean_box(rates))
    lower, upper = np.minimum(lower, point), np.maximum(upper, point)
    plain = all(len(body) == 1 for body in rates.evidence.values())
    low, high = (lower, upper) if plain else bounds.over(*rates.hull())
    ends = np.minimum(low, lower), np.maximum(high, upper), lower, upper
    for ending, figures in zip(BOUND_ENDINGS, ends, strict=True):
        for name, figure in zip(study.conditions, figures.tolist(), strict=True):
            outcome.metrics[f"{name}_per_hour_{ending}"] = figure
    body = bounds.ratios(study.seed)
    possible = not assessment.barred.any()
    outcome.metrics["belief"] = float(body.belief(1.0)) * possible
    outcome.metrics["plausibility"] = float(body.plausibility(1.0)) * possible
    if body.sampled:
        outcome.warnings.append(
            f"Belief and plausibility come from {len(body):,} sampled combinations of the "
            f"evidence, so each may be off by {body.sampling_error:.2g} (95 % confidence)."
        )
    return upper


def _warnings(assessment: Assessment, descent: Descent, judged: Array) -> Iterator[str]:
    study, judgement, cycle = assessment.study, assessment.judgement, assessment.risk.cycle
    left, doubted = map(assessment.arising, (judgement.open, judgement.undetermined))
    for index, (name, allowed) in enumerate(zip(study.conditions, study.allowed, strict=True)):
        if at_once := [
            p for p, met in zip(study.phases, judgement.met[index], strict=True) if met[0]
        ]:
            yield f"'{name}' holds with nothing failed, in {', '.join(at_once)}."
        if descent.shortfall[index] or judged[index] - left[index] <= allowed < judged[index]:
            cause = "`depth`" if study.depth else "`tolerance`"
            yield (
                f"States that were not evaluated add {left[index]:.3g} an hour to '{name}', whose "
                f"objective is {allowed:g}. They are left out because of "
                f"{'the limit on states' if descent.shortfall[index] else cause}."
            )
        if doubted[index]:
            rows = np.flatnonzero(judgement.undetermined[index].any(axis=0))
            place = name_some(assessment.findings.states, rows, study.failures)
            yield (
                f"The model cannot decide {place}. Undetermined states count against '{name}', "
                f"and add {doubted[index]:.3g} an hour."
            )
    figures = assessment.figures
    if cycle.sampled:
        share = np.max(2 * figures.error / np.maximum(figures.mean, 1e-300))
        yield (
            f"The checks and replacements repeat only after {cycle.length:,} flights, so the means "
            f"come from a sample, and may be off by {100 * share:.2g} % (95 % confidence)."
        )
    if cycle.gathered and len(cycle.exposures) < 256:
        yield (
            f"With this many states, the flights are gathered in {len(cycle.exposures)} sets of "
            "like age, which can understate a condition that needs several worn parts."
        )
    yield from _model_warnings(assessment.findings)


def _model_warnings(findings: Findings) -> Iterator[str]:
    phases_by_text: dict[str, list[str]] = {}
    for index, (phase, record) in enumerate(
        zip(findings.study.phases, findings.records, strict=True)
    ):
        if record:
            texts = model_warnings(record.evaluation, record.evaluated, findings.study.failures)
            if not record.model.vectorised:
                rows = record.examples[record.answers >= 0][:_MARGINAL_STATES]
                texts += findings.verdicts(index, rows).marginal_warnings()
            for text in texts:
                phases_by_text.setdefault(text, []).append(phase)
    for text, phases in phases_by_text.items():
        everywhere = len(phases) == len(findings.records)
        yield text if everywhere else f"In {', '.join(phases)}: {text}"
