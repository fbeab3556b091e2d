"""Drawing copies of a system, and finding each one's verdict in each state."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError
from stillfly.studies.model import Model
from stillfly.studies.states import Evaluation, Rows
from stillfly.studies.uncertain import UncertainInput
from stillfly_campaign.evaluation.evaluator import Evaluator
from stillfly_campaign.evaluation.model_error.search import Search
from stillfly_campaign.evaluation.model_error.spec import ModelError
from stillfly_campaign.evaluation.model_error.trials import Judge, Trials
from stillfly_campaign.markov.states import StateSet
from stillfly_campaign.markov.system import Flags
from stillfly_campaign.system.components import Failures

if TYPE_CHECKING:
    from stillfly.studies.context import Context

_MOST_VERDICTS = 2**28
_PAIRS_AT_ONCE = 2**20


@dataclass(frozen=True)
class Population:
    trials: Trials
    states: StateSet
    copies: Array  # (copies, inputs), in standard deviations
    passed: Flags  # (copies, criteria, states)
    nominal: Flags  # (criteria, states), with no error
    screened: bool
    evaluations: int  # Of a copy in a state, by the full model.


def draw(inputs: Sequence[UncertainInput], count: int, seed: int) -> Array:
    """(count, inputs) errors in standard deviations, from a Latin hypercube of their causes.

    Each is drawn by its name, so that the models of a flight's phases are of one aircraft.
    """
    causes = sorted({cause for each in inputs for cause in each.causes})
    weights = np.array([[each.causes.get(c, 0.0) for c in causes] for each in inputs], dtype=float)
    own = np.sqrt(np.maximum(1 - (weights**2).sum(axis=1), 0))
    strata = [NormalDist().inv_cdf((index + 0.5) / count) for index in range(count)]
    labels = [f"cause {name}" for name in causes] + [f"input {each.name}" for each in inputs]
    streams = (np.random.default_rng([seed, *label.encode()]) for label in labels)
    independent = np.array([stream.permutation(strata) for stream in streams])
    copies: Array = (np.hstack([weights, np.diag(own)]) @ independent).T
    return copies


def declared_inputs(model: Model, context: Context) -> list[UncertainInput]:
    inputs = [each for each in context.uncertain_inputs(model) if each.low < each.high]
    if not inputs:
        raise InputError(
            "this model declares no uncertain inputs. A Python model does so with "
            "`stillfly.model(uncertain=...)`, and the flight model where it has the derivatives",
            ("model_error",),
        )
    return inputs


def screens(model: Model, failures: Failures, context: Context, states: StateSet) -> list[Rows]:
    """Each state's table `responses`, which is empty if the model has no screen for it."""
    if (screen := model.screening()) is None or not len(states):
        return [[]] * len(states)
    evaluator = Evaluator(screen, failures, context)
    found = context.map(lambda row: evaluator.peek(states[row : row + 1]), range(len(states)))
    return [each.tables.get(0, {}).get("responses", []) for each in found]


def sample_population(
    trials: Trials, states: StateSet, evaluation: Evaluation, settings: ModelError, seed: int
) -> Population:
    """`evaluation` is that of the `states` with no error."""
    model, context, count = trials.model, trials.context, settings.samples
    nominal = trials.judge(states, evaluation).passed
    if count * nominal.size > _MOST_VERDICTS:
        raise InputError(
            f"{count:,} copies in {len(states):,} states are too many; give fewer `samples`, or "
            "evaluate fewer states",
            ("model_error",),
        )
    copies = draw(trials.inputs, count, seed)
    if (settings.method or ("screen" if model.pairs_per_task() == 1 else "full")) == "full":
        step = max(_PAIRS_AT_ONCE // len(states), 1)
        parts = [trials.passed(states, copies[at : at + step]) for at in range(0, count, step)]
        passed = np.concatenate(parts)
        return Population(trials, states, copies, passed, nominal, False, count * len(states))

    with_nominal = np.vstack([np.zeros(len(trials.inputs)), copies])
    searches = [
        Search(trials, states[row : row + 1], with_nominal, evaluation, row, nominal[:, row], table)
        for row, table in enumerate(screens(model, trials.failures, context, states))
    ]
    passed = np.stack(context.map(Search.verdicts, searches), axis=-1)[1:]
    spent = sum(search.evaluations for search in searches)
    return Population(trials, states, copies, passed, nominal, True, spent)


def trials_of(model: Model, failures: Failures, judge: Judge, context: Context) -> Trials:
    return Trials(model, failures, judge, context, declared_inputs(model, context))


def percentiles(values: Array) -> tuple[float, float]:
    """The 5th and the 95th over the copies. Each is some copy's own value."""
    low = np.quantile(values, 0.05, method="lower")
    return float(low), float(np.quantile(values, 0.95, method="higher"))
