"""What a model is told of a state, and which states are therefore one case to it."""

from __future__ import annotations

import json

import numpy as np

from stillfly.studies.model import Model
from stillfly.studies.states import Evaluation, States
from stillfly_campaign.markov.states import Levels, StateSet
from stillfly_campaign.markov.system import Indices
from stillfly_campaign.system.components import Failures
from stillfly_campaign.system.derived import renumbered


def told(model: Model, failures: Failures, states: StateSet) -> States:
    """Each state as the failures that the model knows of."""
    names, order = failures.told_to(model), failures.positions(states)
    if len(names) < len(failures.names):
        order = order[:, [failures.names.index(name) for name in names]]
        order = order if states.order is None else renumbered(order)
    return States(names, order, failures.effects)


def distinct_cases(model: Model, states: States, *, ordered: bool) -> tuple[States, Indices]:
    """The states that differ to the model, in order of appearance, and the one for each state."""
    order = _by_effects(states) if model.by_effects else states.order
    packed = np.ascontiguousarray(order if ordered else np.packbits(order, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel() if packed.size else np.zeros(len(order))
    _, firsts, case_of = np.unique(keys, return_index=True, return_inverse=True)
    rank = np.argsort(np.argsort(firsts))
    return States(states.names, order[np.sort(firsts)], states.effects), rank[case_of]


def _by_effects(states: States) -> Levels:
    """Among failures with one effect, the first names stand for as many as have occurred."""
    alike: dict[str, list[int]] = {}
    for column, name in enumerate(states.names):
        alike.setdefault(json.dumps(states.effects[name], sort_keys=True), []).append(column)
    order = states.order.copy()
    for columns in (columns for columns in alike.values() if len(columns) > 1):
        # Zero wraps round, so that the failures which have not occurred sort last.
        order[:, columns] = np.sort(order[:, columns] - np.uint8(1), axis=1) + np.uint8(1)
    return order


def spread(evaluation: Evaluation, case_of: Indices, *, evidence_once: bool) -> Evaluation:
    """The evaluation of each state, from that of its case.

    With `evidence_once`, a case's tables and files go to the first of its states alone.
    """
    cases = case_of.tolist()
    firsts = np.unique(case_of, return_index=True)[1].tolist()
    whole = Evaluation(
        outputs={name: column[case_of] for name, column in evaluation.outputs.items()},
        lost=evaluation.lost[case_of],
        unsafe=evaluation.unsafe[case_of],
        undetermined=evaluation.undetermined[case_of],
        texts={name: [texts[case] for case in cases] for name, texts in evaluation.texts.items()},
        units=evaluation.units,
    )
    for key in ("reasons", "warnings", "stand_ins", "reserves", "tables", "files"):
        given = getattr(evaluation, key)
        rows = firsts if evidence_once and key in ("tables", "files") else range(len(cases))
        getattr(whole, key).update({r: given[cases[r]] for r in rows if cases[r] in given})
    return whole
