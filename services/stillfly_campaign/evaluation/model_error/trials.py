"""Evaluating states on copies of a system, and holding them to a study's criteria."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError, StillflyError
from stillfly.studies.model import Model
from stillfly.studies.states import Evaluation
from stillfly.studies.uncertain import UncertainInput
from stillfly_campaign.evaluation.evaluator import Evaluator
from stillfly_campaign.evaluation.verdicts import Demands, Verdicts
from stillfly_campaign.markov.states import StateSet
from stillfly_campaign.markov.system import Flags
from stillfly_campaign.system.components import Failures

if TYPE_CHECKING:
    from stillfly.studies.context import Context


@dataclass(frozen=True)
class Ruling:
    """Which states pass each criterion, such as the requirements of a phase."""

    passed: Flags  # (criteria, states)
    margins: list[dict[str, Array]]  # For each criterion, by name. A negative one tells against it.


Judge = Callable[[StateSet, Evaluation], Ruling]


def by_requirements(model: Model, failures: Failures, phases: Sequence[Demands]) -> Judge:
    """Each phase is a criterion, which a state passes if it is safe in it."""

    def judge(states: StateSet, evaluation: Evaluation) -> Ruling:
        verdicts = Verdicts(states, evaluation, failures, phases, model)
        margins = [{each.text: verdicts.margins[each.text] for each, _ in z} for z in phases]
        return Ruling(verdicts.safe_in, margins)

    return judge


@dataclass(frozen=True)
class Trials:
    """A copy is a row of errors, one for each of the `inputs`, in standard deviations."""

    model: Model
    failures: Failures
    judge: Judge
    context: Context
    inputs: Sequence[UncertainInput]

    def evaluate(self, states: StateSet, copy: Array) -> Evaluation:
        pairs = zip(self.inputs, copy.tolist(), strict=True)
        values = {each.name: each.at(error) for each, error in pairs}
        try:
            return Evaluator(self.model.with_inputs(values), self.failures, self.context).peek(
                states
            )
        except StillflyError as error:
            where = ", ".join(f"{name} = {value:.4g}" for name, value in values.items())
            if isinstance(error, InputError):
                raise InputError(f"with {where}: {error}", ("model_error",)) from None
            raise type(error)(f"`model_error` tried {where}, and {error}") from None

    def passed(self, states: StateSet, copies: Array) -> Flags:
        """(copies, criteria, states)."""

        def one(copy: Array) -> Flags:
            return self.judge(states, self.evaluate(states, copy)).passed

        return np.array(self.context.map(one, copies))
