"""What the errors of a model's inputs do to a safety study's figures."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError
from stillfly.language.requirement import Requirement
from stillfly.studies.outcome import Outcome
from stillfly.studies.states import Evaluation, Rows
from stillfly_campaign.evaluation.model_error.doubts import doubt_rows
from stillfly_campaign.evaluation.model_error.population import (
    Population,
    percentiles,
    sample_population,
    trials_of,
)
from stillfly_campaign.evaluation.model_error.spec import settings_of
from stillfly_campaign.evaluation.model_error.trials import Judge, Ruling
from stillfly_campaign.evaluation.verdicts import Verdicts, names_in
from stillfly_campaign.kinds.safety.assessment import Assessment
from stillfly_campaign.kinds.safety.findings import Findings
from stillfly_campaign.markov.states import StateSet
from stillfly_campaign.markov.system import Flags, Indices

if TYPE_CHECKING:
    from stillfly.studies.context import Context

_PATTERNS_AT_ONCE = 8


class _Phase:
    """The copies in one phase. Its criteria are that each condition is absent, and then safety.

    `rows` are the states that were evaluated, and `like` has each one's place in the population.
    """

    def __init__(self, findings: Findings, index: int, context: Context) -> None:
        study, record = findings.study, findings.records[index]
        assert record
        self.name, self.rows = list(study.phases)[index], np.flatnonzero(findings.known(index))
        conditions = study.conditions.items()
        self.conditions = [name for name, each in conditions if self.name in study.phases_of(each)]
        self._findings, self._model, self._demands = findings, record.model, study.demands[index]

        named = names_in(self._demands).union(*(each.when.names for _, each in conditions))
        columns = [place for place, name in enumerate(study.failures.names) if name in named]
        failed = study.failures.positions(findings.states[self.rows])[:, columns] > 0
        alike = np.column_stack([record.case_of[self.rows], failed])
        _, firsts, like = np.unique(alike, axis=0, return_index=True, return_inverse=True)
        self.like: Indices = like.ravel()
        chosen, settings = self.rows[firsts], settings_of(study.model_error)
        evaluation = record.of_states(chosen, reasons=False)
        reserves, answers = record.evaluation.reserves, record.answers[record.case_of[chosen]]
        evaluation.reserves = {i: reserves.get(a, {}) for i, a in enumerate(answers.tolist())}
        judge: Judge = self._judge
        with study.blaming(self.name):
            trials = trials_of(record.model, study.failures, judge, context)
            self.population: Population = sample_population(
                trials, findings.states[chosen], evaluation, settings, study.seed
            )

    def _judge(self, states: StateSet, evaluation: Evaluation) -> Ruling:
        study = self._findings.study
        verdicts = Verdicts(states, evaluation, study.failures, [self._demands], self._model)
        # What rests on an undetermined state is NaN, and so counts against the aircraft.
        absent = [self._findings.value(name, verdicts) == 0 for name in self.conditions]
        margins = [
            verdicts.margins | dict(_distances(study.conditions[name].when.text, verdicts))
            for name in self.conditions
        ]
        return Ruling(np.array([*absent, verdicts.safe]), [*margins, verdicts.margins])


def _distances(when: str, verdicts: Verdicts) -> Iterator[tuple[str, Array]]:
    """How far each plain comparison of outputs in a condition is from holding."""
    outputs = verdicts.evaluation.outputs
    for part in re.split(r"\b(?:and|or)\b", when):
        with contextlib.suppress(InputError):
            comparison = Requirement(part if "(" in part and ")" in part else part.strip(" ()"))
            if comparison.names and outputs.keys() >= set(comparison.names):
                yield comparison.text, -comparison.margin(outputs, verdicts.units)


def add_model_error(outcome: Outcome, assessment: Assessment, context: Context) -> None:
    study, findings = assessment.study, assessment.findings
    phases = context.map(lambda index: _Phase(findings, index, context), range(len(study.phases)))
    for index, (name, allowed) in enumerate(zip(study.conditions, study.allowed, strict=True)):
        figures = _per_hour(assessment, index, name, phases)
        low, high = percentiles(figures)
        outcome.metrics |= {f"{name}_per_hour_p05": low, f"{name}_per_hour_p95": high}
        if outcome.metrics[f"{name}_meets"] and high > allowed:
            outcome.warnings.append(
                f"'{name}' meets its objective as the model stands, but the model's errors give it "
                f"a chance of {np.mean(figures > allowed):.2f} to miss: see the table `doubts`."
            )
    outcome.metrics["model_error_evaluations"] = sum(p.population.evaluations for p in phases)
    if context.top:
        _add_columns(outcome, findings, phases)
        outcome.tables["doubts"] = [row for phase in phases for row in _doubts(phase)]


def _per_hour(assessment: Assessment, index: int, name: str, phases: list[_Phase]) -> Array:
    """Of one condition in each copy. Few copies differ, and each pattern is solved once."""
    absent = {
        place: phase.population.passed[:, phase.conditions.index(name)]
        for place, phase in enumerate(phases)
        if name in phase.conditions
    }
    patterns = np.packbits(np.hstack(list(absent.values())), axis=1)
    _, firsts, pattern_of = np.unique(patterns, axis=0, return_index=True, return_inverse=True)

    def counted(copy: int) -> Flags:
        met: Flags = assessment.judgement.counted[index].copy()
        for place, flags in absent.items():
            met[place, phases[place].rows] = ~flags[copy, phases[place].like]
        return met

    parts = np.array_split(firsts, -(-len(firsts) // _PATTERNS_AT_ONCE))
    risk, rates = assessment.risk, assessment.rates.values
    means = [risk.per_hour(rates, np.array([counted(c) for c in part])).mean for part in parts]
    return np.concatenate(means)[pattern_of.ravel()]


def _add_columns(outcome: Outcome, findings: Findings, phases: list[_Phase]) -> None:
    for row in outcome.tables["conditions"]:
        for end in ("p05", "p95"):
            row[f"per_hour_{end}"] = outcome.metrics[f"{row['condition']}_per_hour_{end}"]
    chances: dict[tuple[str, ...], float] = {}
    for phase in phases:
        chance = phase.population.passed[:, -1].mean(axis=0)[phase.like]
        names = findings.states[phase.rows].names(findings.study.failures.system)
        chances |= {(phase.name, *each): c for each, c in zip(names, chance.tolist(), strict=True)}
    for row in outcome.tables.get("states", ()):
        row["chance_safe"] = chances[row["phase"], *row["failed"]]


def _doubts(phase: _Phase) -> Rows:
    """Here a state is safe where it does not meet the condition. Fewer failures come first."""
    weights = 0.01 ** phase.population.states.depth.astype(float)
    return [
        {"condition": name, "phase": phase.name, **row}
        for index, name in enumerate(phase.conditions)
        for row in doubt_rows(phase.population, weights, slice(index, index + 1))
    ]
