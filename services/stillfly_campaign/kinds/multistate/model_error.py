"""What the errors of a model's inputs do to a multistate study's verdicts and availability."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from stillfly.studies.outcome import Outcome
from stillfly.studies.states import Evaluation, Rows
from stillfly_campaign.evaluation.model_error.doubts import MOST_DOUBTS, doubt_rows
from stillfly_campaign.evaluation.model_error.fragile import fragile_states, fragile_warnings
from stillfly_campaign.evaluation.model_error.population import (
    percentiles,
    sample_population,
    trials_of,
)
from stillfly_campaign.evaluation.model_error.spec import settings_of
from stillfly_campaign.evaluation.model_error.trials import Judge, Ruling, by_requirements
from stillfly_campaign.evaluation.verdicts import Verdicts
from stillfly_campaign.kinds.multistate.analysis import Analysis
from stillfly_campaign.markov.process import Solution
from stillfly_campaign.markov.states import StateSet
from stillfly_campaign.results.tables import listed_rows

if TYPE_CHECKING:
    from stillfly.studies.context import Context


def add_model_error(
    outcome: Outcome, analysis: Analysis, solution: Solution, context: Context
) -> None:
    """Without `model_error`, only the study that the user ran pays to mark fragile verdicts."""
    study, verdicts = analysis.study, analysis.verdicts
    if not study.model or not (study.model_error or context.top):
        return
    judge = _judge(analysis)
    if not study.model_error:
        if doubts := fragile_states(verdicts, judge, context):
            outcome.warnings += fragile_warnings(verdicts, doubts)
            outcome.warnings.append("`model_error: true` gives the chance that each state is safe.")
            for row, cells in _listed(outcome, verdicts.states, solution, study.states_listed):
                cells["doubt"] = doubts.get(row, "")
        return

    trials = trials_of(study.model, study.failures, judge, context)
    settings = settings_of(study.model_error)
    population = sample_population(
        trials, verdicts.states, verdicts.evaluation, settings, study.seed
    )
    safe_in = population.passed
    shares, probability = analysis.measures.shares, solution.end[:-1]
    for name, flags, rest in (("availability", safe_in, 0), ("unavailability", ~safe_in, 1)):
        values = np.array([shares @ each @ probability for each in flags]) + rest * solution.end[-1]
        low, high = percentiles(np.minimum(values, 1.0))
        outcome.metrics |= {f"{name}_p05": low, f"{name}_p95": high}
    safe = safe_in.all(axis=1)
    chance = safe.mean(axis=0)
    outcome.metrics["doubtful_states"] = doubtful = int((chance != verdicts.safe).sum())
    outcome.metrics["model_error_evaluations"] = population.evaluations
    if "duration" in outcome.metrics:
        outcome.warnings.append("`model_error` holds the duration at that of the model as it is.")
    if not context.top:
        return
    for row, cells in _listed(outcome, verdicts.states, solution, study.states_listed):
        rest_of_row = dict(cells)
        cells.clear()
        cells |= {key: rest_of_row.pop(key) for key in ("failed", "probability", "safe")}
        cells |= {"chance_safe": float(chance[row]), **rest_of_row}
    outcome.tables["doubts"] = doubt_rows(population, probability)
    if doubtful > MOST_DOUBTS:
        outcome.warnings.append(
            f"The table `doubts` has the {MOST_DOUBTS} weightiest of {doubtful:,} doubtful states."
        )


def _judge(analysis: Analysis) -> Judge:
    study = analysis.study
    assert study.model
    judge, absorbing = by_requirements(study.model, study.failures, study.demands), study.absorbing
    if absorbing is None or study.absorbs_by_outputs:
        return judge

    def unless_absorbed(states: StateSet, evaluation: Evaluation) -> Ruling:
        ruling = judge(states, evaluation)
        plain = Verdicts(states, evaluation, study.failures, [[]], None)
        absorbs = absorbing({name: plain.value(name, ("absorbing",)) for name in absorbing.names})
        return Ruling(ruling.passed & (absorbs == 0), ruling.margins)

    return unless_absorbed


def _listed(
    outcome: Outcome, states: StateSet, solution: Solution, most: int
) -> list[tuple[int, dict[str, object]]]:
    """Each row of the table `states`, with its place among the states."""
    table: Rows = outcome.tables["states"]
    rows = listed_rows(states, solution.end[:-1], most, Outcome({}))
    return list(zip(rows.tolist(), table, strict=True))
