"""What a multistate study has to cure: its unsafe states, and an availability below its target."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from stillfly.studies.outcome import Outcome
from stillfly.studies.states import describe_state
from stillfly_campaign.evaluation.axes import Axis
from stillfly_campaign.kinds.multistate.spec import MultistateSpec
from stillfly_campaign.remedies.levers import interval_levers, model_levers, rate_levers
from stillfly_campaign.remedies.search import Fault, Search
from stillfly_campaign.remedies.spec import KEY

if TYPE_CHECKING:
    from stillfly.studies.context import Context

MAX_STATES = 16
_BROKEN_SHOWN = 10


def add_remedies(outcome: Outcome, study: MultistateSpec, context: Context) -> None:
    whole, rows = study.trial_document, outcome.tables.get("states", [])
    of_model = study.named_axes or list(model_levers(whole, study.model))
    unsafe = sorted((row for row in rows if not row["safe"]), key=lambda row: -row["probability"])
    safe = {tuple(row["failed"]) for row in rows if row["safe"]}
    faults = [_state(study, row["failed"], of_model, safe) for row in unsafe[:MAX_STATES]]
    if unsafe[MAX_STATES:]:
        outcome.warnings.append(f"`{KEY}` covers the {MAX_STATES} likeliest unsafe states.")

    def reaches(trial: Outcome) -> bool:
        least = trial.metrics.get("availability_lower_mean", trial.metrics["availability"])
        return bool(least >= (study.availability_target or 0.0))

    def confirm(trial: Outcome) -> tuple[float, list[str]] | None:
        return (trial.metrics["availability"], _broken(trial, safe)) if reaches(trial) else None

    if not reaches(outcome):
        shortest = outcome.tables["timeline"][-1]["time_h"] / 100
        others = [*rate_levers(study.failures), *interval_levers(study.components, shortest)]
        axes = study.named_axes or [*others, *of_model]
        faults.insert(0, Fault("availability", axes, whole, reaches, "availability", confirm))
    Search(whole, context, states=True).add_table(outcome, faults)


def _state(
    study: MultistateSpec, failed: list[str], axes: Sequence[Axis], safe: set[tuple[str, ...]]
) -> Fault:
    """Trials evaluate this state alone."""
    whole = study.trial_document
    trial = {
        "kind": "evaluate",
        "model": whole["model"],
        "components": {name: _effects(part) for name, part in whole["components"].items()},
        "derived": whole.get("derived", {}),
        "failed": failed,
        "require": [each.text for demands in study.demands for each, _ in demands],
    }

    def confirm(outcome: Outcome) -> tuple[float, list[str]] | None:
        if tuple(failed) not in _states(outcome, {tuple(failed)}, safe=True):
            return None
        return outcome.metrics["availability"], _broken(outcome, safe)

    name = describe_state(failed)
    return Fault(
        name, axes, trial, lambda each: bool(each.metrics["safe"]), "availability", confirm
    )


def _effects(part: dict[str, Any]) -> dict[str, Any]:
    """A component without its rates."""
    levels = {name: _effects(level) for name, level in (part.get("levels") or {}).items()}
    return {"levels": levels} if levels else {"effect": part.get("effect")}


def _states(outcome: Outcome, among: set[tuple[str, ...]], *, safe: bool) -> list[tuple[str, ...]]:
    if (view := outcome.states) is None:
        return []
    shallow = np.count_nonzero(view.states.order, axis=1) <= max(map(len, among), default=0)
    rows = np.flatnonzero((view.safe == safe) & shallow).tolist()
    return [state for row in rows if (state := tuple(view.states.failed(row))) in among]


def _broken(outcome: Outcome, safe: set[tuple[str, ...]]) -> list[str]:
    return [
        f"'{describe_state(each)}'" for each in _states(outcome, safe, safe=False)[:_BROKEN_SHOWN]
    ]
