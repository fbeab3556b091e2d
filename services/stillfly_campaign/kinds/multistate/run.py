"""Running a `multistate` study."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError, quote, under
from stillfly.language.formula import Formula
from stillfly.language.units import convert
from stillfly.studies.outcome import Outcome
from stillfly.studies.states import Evaluation
from stillfly_campaign.evaluation.evaluator import (
    Evaluator,
    model_warnings,
    name_some,
    output_column,
)
from stillfly_campaign.evaluation.verdicts import Verdicts
from stillfly_campaign.kinds.multistate import tables
from stillfly_campaign.kinds.multistate.accident import accident_warning
from stillfly_campaign.kinds.multistate.analysis import Analysis
from stillfly_campaign.kinds.multistate.bounds import add_bounds
from stillfly_campaign.kinds.multistate.measures import build_measures
from stillfly_campaign.kinds.multistate.model_error import add_model_error
from stillfly_campaign.kinds.multistate.selection import Selection
from stillfly_campaign.kinds.multistate.spec import MultistateSpec
from stillfly_campaign.kinds.multistate.structure import capacities
from stillfly_campaign.markov.process import Grounded, Process
from stillfly_campaign.markov.states import StateSet, named_states
from stillfly_campaign.markov.ugf import Composition
from stillfly_campaign.system.limits import MAX_DURATION_H
from stillfly_campaign.system.rates import Rates, find_rates

if TYPE_CHECKING:
    from stillfly.studies.context import Context


def run_multistate(study: MultistateSpec, context: Context) -> Outcome:
    prepare = _with_model if study.model else _with_structure
    duration, rates, verdicts, process, nominal = prepare(study, context)
    evaluation = verdicts.evaluation
    outputs = dict(evaluation.outputs)
    if not evaluation.excused.all():
        study.check_outputs([*outputs, *(study.output_names() or ())])
    elif absent := [name for name in study.output_names() or () if name not in outputs]:
        outputs |= {name: output_column(evaluation, name, ()) for name in absent}

    hours = np.array(study.phase_hours(duration)) if duration else np.ones(len(study.demands))
    ends = np.minimum(np.append(np.cumsum(hours[:-1]), duration), duration)
    measures = build_measures(
        {
            name: column if name in study.lost_values else evaluation.counted(name)
            for name, column in outputs.items()
        },
        verdicts.safe_in,
        verdicts.lost,
        evaluation.undetermined,
        hours / hours.sum(),
        study.lost_values,
        study.output_ranges,
    )
    analysis = Analysis(study, rates, ends, verdicts, outputs, process, measures, nominal)
    solution = process.solve(rates.values, ends, tables.probe(analysis) if context.top else None)

    values = measures.values(solution).tolist()
    metrics: dict[str, Any] = dict(zip(measures.all_names, values, strict=True))
    for name, column in outputs.items():
        known = nominal is not None and not np.isnan(column[nominal])
        metrics[f"nominal_{name}"] = float(column[nominal]) if known else None
    for name, safe, mean in zip(study.phases, verdicts.safe_in, solution.means, strict=False):
        metrics[f"mean_availability_{name}"] = min(float(mean[:-1] @ safe), 1.0)
    if isinstance(study.duration, Formula):
        metrics["duration"] = duration
    if study.model:
        metrics["states_evaluated"] = len(verdicts.states)
        metrics["safe_states"] = int(verdicts.safe.sum())
    if study.is_partial:
        metrics["left_out_probability"] = float(solution.end[-1])

    outcome = Outcome(metrics, warnings=[*rates.warnings, *_warnings(analysis, solution.end[-1])])
    outcome.warnings += accident_warning(analysis, context.top)
    if context.wants_states and study.model:
        outcome.states = verdicts.view(solution.end[:-1])
    if context.top:
        tables.add_tables(outcome, analysis, solution)
    add_bounds(outcome, analysis, solution, context.top)
    add_model_error(outcome, analysis, solution, context)
    outcome.metrics = dict.fromkeys(study.metric_names_for(list(outputs))) | outcome.metrics
    outcome.units |= _units(analysis, outcome)
    return outcome


def _with_model(
    study: MultistateSpec, context: Context
) -> tuple[float, Rates, Verdicts, Process, int | None]:
    assert study.model
    evaluator = Evaluator(study.model, study.failures, context)
    intact = named_states(study.failures.system, [[]])

    def nominal_outputs() -> tuple[Evaluation, Mapping[str, str]]:
        assert study.model
        evaluation = evaluator.peek(intact)
        return evaluation, study.model.units() | evaluation.units

    duration = _duration(study, nominal_outputs)
    rates = find_rates(study.failures, context, duration or 1.0)
    if not duration:
        verdicts = Verdicts(intact, evaluator(intact), study.failures, study.demands, study.model)
        return duration, rates, verdicts, Grounded(), 0
    worst = rates.values
    if rates.evidence:
        worst = np.where([event.repair for event in study.failures.system.events], *rates.hull())
    verdicts, process = Selection(study, evaluator, rates.system, worst, duration).analyse()
    asked = study.only_states or [[]]
    return duration, rates, verdicts, process, asked.index([]) if [] in asked else None


def _with_structure(
    study: MultistateSpec, context: Context
) -> tuple[float, Rates, Verdicts, Process, int | None]:
    assert study.structure
    system, name = study.failures.system, study.structure.output
    block = study.structure.block(list(system.components))
    process = Composition(system, block, [capacities(c) for c in study.components.values()])

    def evaluated(values: Array) -> Evaluation:
        return Evaluation({name: values}, *np.zeros((2, len(values)), dtype=bool))

    duration = _duration(study, lambda: (evaluated(process.values[[process.nominal]]), {}))
    rates = find_rates(study.failures, context, duration or 1.0)
    process.system = rates.system
    # Each distinct performance stands for all the states that give it.
    stand_ins = StateSet((), np.zeros((len(process.values), 0), dtype=np.uint8))
    verdicts = Verdicts(stand_ins, evaluated(process.values), study.failures, study.demands, None)
    return duration, rates, verdicts, process, process.nominal


def _duration(
    study: MultistateSpec, nominal_outputs: Callable[[], tuple[Evaluation, Mapping[str, str]]]
) -> float:
    """In hours. It is 0 for a vehicle that is unfit to set out and so has no duration to give."""
    if not isinstance(formula := study.duration, Formula):
        return formula
    evaluation, units = nominal_outputs()
    values = {name: output_column(evaluation, name, ("duration",))[0] for name in formula.names}
    hours = float(formula(values))
    if unit := units.get(formula.text.strip()):
        with under("duration"):
            hours = convert(hours, unit, "h")
    if 0 < hours <= MAX_DURATION_H:
        return hours
    if evaluation.unsafe[0]:
        return 0.0
    raise InputError(f"with nothing failed, {quote(formula.text)} is {hours:g} h", ("duration",))


def _warnings(analysis: Analysis, left_out: float) -> Iterator[str]:
    study, verdicts = analysis.study, analysis.verdicts
    evaluation, failures = verdicts.evaluation, study.failures
    if evaluation.warnings:
        yield from model_warnings(evaluation, verdicts.states, failures)
    if not any(study.demands):
        yield "There is no `require`, so every state is safe unless it is lost or ruled unsafe."
    if analysis.nominal is not None and not verdicts.safe_in[:, analysis.nominal].all():
        yield f"The system is unsafe with nothing failed: {verdicts.reason(analysis.nominal)}."
    yield from verdicts.marginal_warnings(study.marginal)
    yield from verdicts.undetermined_warnings()
    yield from _stand_ins(analysis)
    repairs = any(event.repair for event in failures.system.events)
    if repairs and study.absorbing is None and evaluation.lost.any():
        yield "Lost states are repaired like any other; `absorbing: lost` makes a loss final."
    if left_out > 0:
        yield (
            "Some states were not evaluated. They count as unsafe in `availability`, and the "
            "metrics that end in _low and _high bound what they could change."
        )
        if assumed := [name for name in analysis.focus if name not in study.output_ranges]:
            yield (
                f"The bounds on expected {', '.join(assumed[:5])} assume that the states left out "
                "stay within the values seen; `output_ranges` gives their true range."
            )
    for name, known in study.output_ranges.items():
        column = output_column(evaluation, name, ("output_ranges", name))
        if len(rows := np.flatnonzero((column < known.low) | (column > known.high))):
            place = name_some(verdicts.states, rows, failures)
            yield f"With {place}, {name} is outside its `output_ranges`, so its bounds may be too."


def _stand_ins(analysis: Analysis) -> Iterator[str]:
    """Say what lost states count as, where that is a convention and not the study's choice."""
    model, evaluation = analysis.study.model, analysis.verdicts.evaluation
    if not (excused := evaluation.excused).any():
        return
    counted = []
    for name in (name for name in analysis.focus if name not in analysis.study.lost_values):
        unmeasured = evaluation.lost | (excused & np.isnan(analysis.outputs[name]))
        if not len(values := evaluation.counted(name)[unmeasured]):
            continue
        if np.isnan(values).any():
            counted.append(f"0 in expected_{name}")
        elif model and not model.vectorised and not np.ptp(values):
            counted.append(f"{values[0]:g} in expected_{name}")
    if counted:
        yield f"A lost state counts as {', '.join(counted[:5])}; `lost_values` sets other values."


def _units(analysis: Analysis, outcome: Outcome) -> dict[str, str]:
    known = analysis.verdicts.units
    units = dict(known) if outcome.tables else {}
    for name, unit in known.items():
        for metric in (f"expected_{name}", f"mean_expected_{name}", f"nominal_{name}"):
            units |= {
                m: unit for m in (metric, f"{metric}_low", f"{metric}_high") if m in outcome.metrics
            }
    return units | ({"duration": "h"} if "duration" in outcome.metrics else {})
