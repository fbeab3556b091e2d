"""What the model has said of each state in each phase, and so which conditions a state meets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from stillfly.errors import InputError, quote, under
from stillfly.studies.model import Model
from stillfly.studies.states import Evaluation
from stillfly_campaign.evaluation.cases import distinct_cases, told
from stillfly_campaign.evaluation.evaluator import Evaluator, name_some
from stillfly_campaign.evaluation.verdicts import Verdicts
from stillfly_campaign.kinds.safety.spec import SafetySpec
from stillfly_campaign.markov.states import StateSet
from stillfly_campaign.markov.system import Flags, Indices

if TYPE_CHECKING:
    from stillfly.studies.context import Context


@dataclass(frozen=True)
class Judgement:
    """(conditions, phases, states + 1) flags, the last column being the states not followed.

    `met` includes the `undetermined`. `open` is where the model has not been asked.
    """

    met: Flags
    undetermined: Flags
    open: Flags

    @property
    def counted(self) -> Flags:
        """All that counts against the aircraft."""
        return self.met | self.open


class Record:
    """One model's answers, kept by case: the states that are alike to it.

    `case_of` has each state's case. By case, `examples` has the row of its first state, `sizes` the
    failures that the model is told of, and `answers` its row in `evaluation`, or -1.
    """

    def __init__(self, study: SafetySpec, model: Model, context: Context) -> None:
        self.model, self._failures = model, study.failures
        self._evaluator = Evaluator(model, study.failures, context)
        self._rows: dict[bytes, int] = {}

    def attend(self, states: StateSet) -> None:
        asked = told(self.model, self._failures, states)
        cases, self.case_of = distinct_cases(self.model, asked, ordered=False)
        self._states, self.sizes = states, np.count_nonzero(cases.order, axis=1)
        self.examples = np.unique(self.case_of, return_index=True)[1]
        self._keys = [row.tobytes() for row in np.packbits(cases.order, axis=1)]
        self.answers = np.array([self._rows.get(key, -1) for key in self._keys])

    def evaluate(self, wanted: Flags) -> None:
        if len(cases := np.flatnonzero(wanted & (self.answers < 0))):
            self._evaluator(self._states[self.examples[cases]])
            self.answers[cases] = len(self._rows) + np.arange(len(cases))
            self._rows.update((self._keys[c], int(self.answers[c])) for c in cases.tolist())
            self.evaluated, self.evaluation = self._evaluator.gathered()

    def of_states(self, rows: Indices | slice, *, reasons: bool) -> Evaluation:
        """A state that has not been evaluated is undetermined here, with no outputs."""
        given, answers = self.evaluation, self.answers[self.case_of[rows]]
        evaluation = Evaluation(
            {name: np.append(each, np.nan)[answers] for name, each in given.outputs.items()},
            lost=np.append(given.lost, False)[answers],
            unsafe=np.append(given.unsafe, True)[answers],
            undetermined=np.append(given.undetermined, True)[answers],
            units=given.units,
        )
        if reasons:
            evaluation.reasons = {
                i: given.reasons.get(a, "") for i, a in enumerate(answers.tolist())
            }
        return evaluation


class Findings:
    """`models` has one for each phase. `records` does too, and equal models share one."""

    def __init__(self, study: SafetySpec, models: Sequence[Model | None], context: Context) -> None:
        self.study, self._context = study, context
        self.distinct: dict[Record, str] = {}
        self.records: list[Record | None] = []
        for phase, model in zip(study.phases, models, strict=True):
            record = next((each for each in self.distinct if each.model == model), None)
            if model and not record:
                self.distinct[record := Record(study, model, context)] = phase
            self.records.append(record)

    def attend(self, states: StateSet) -> None:
        """Turn to these states, keeping what is known."""
        self.states = states
        for record in self.distinct:
            record.attend(states)

    def evaluate(self, wanted: dict[Record, Flags]) -> None:
        """Evaluate these cases of each record, side by side."""

        def ask(record: Record) -> None:
            with self.study.blaming(self.distinct[record]):
                record.evaluate(wanted[record])

        self._context.map(ask, wanted)

    def again(self, models: Sequence[Model | None]) -> Findings:
        """The same states in the same phases, as other models find them."""
        other = Findings(self.study, models, self._context)
        other.attend(self.states)
        wanted = {record: np.zeros(len(record.answers), bool) for record in other.distinct}
        for phase, record in enumerate(other.records):
            if record:
                wanted[record][record.case_of[self.known(phase)]] = True
        other.evaluate(wanted)
        return other

    def known(self, phase: int) -> Flags:
        """Which states have been evaluated in a phase."""
        if record := self.records[phase]:
            return record.answers[record.case_of] >= 0
        return np.ones(len(self.states), dtype=bool)

    def verdicts(self, phase: int, rows: Indices | None = None) -> Verdicts:
        """Of every state, or of some with their reasons."""
        record, chosen = self.records[phase], slice(None) if rows is None else rows
        states = self.states if rows is None else self.states[rows]
        nothing = np.zeros(len(states), dtype=bool)
        evaluation = Evaluation({}, nothing, nothing)
        if record:
            evaluation = record.of_states(chosen, reasons=rows is not None)
        demands, model = [self.study.demands[phase]], record.model if record else None
        return Verdicts(states, evaluation, self.study.failures, demands, model)

    def judge(self) -> Judgement:
        study = self.study
        shape = len(study.conditions), len(study.phases), len(self.states) + 1
        found = Judgement(*np.zeros((3, *shape), dtype=bool))
        for phase, phase_name in enumerate(study.phases):
            with study.blaming(phase_name):
                verdicts, known = self.verdicts(phase), self.known(phase)
                for index, (name, condition) in enumerate(study.conditions.items()):
                    if phase_name in study.phases_of(condition):
                        value = self.value(name, verdicts)
                        unsettled = np.isnan(value)
                        found.met[index, phase, :-1] = np.where(unsettled, known, value != 0)
                        found.open[index, phase] = np.append(unsettled & ~known, True)
                        doubted = known & verdicts.evaluation.undetermined
                        found.undetermined[index, phase, :-1] = unsettled & doubted
        return found

    def value(self, name: str, verdicts: Verdicts) -> np.ndarray:
        """A condition's `when` in each state, or NaN where it rests on what is not known."""
        when, path = self.study.conditions[name].when, ("conditions", name, "when")
        evaluation, own = verdicts.evaluation, self.study.failures.names
        words = {"lost": verdicts.lost, "unsafe": ~verdicts.safe}
        values = {}
        for each in when.names:
            value = words[each] if each in words and each not in own else verdicts.value(each, path)
            is_failure = each in own and each not in evaluation.outputs
            values[each] = value if is_failure else np.where(evaluation.undetermined, np.nan, value)
        with under(*path):
            value = np.broadcast_to(when(values, verdicts.units), len(verdicts.states))
        if len(rows := np.flatnonzero(np.isnan(value) & ~evaluation.unsafe)):
            place = name_some(verdicts.states, rows, verdicts.failures)
            raise InputError(f"{quote(when.text)} has no value in the state {place}", path)
        return value
