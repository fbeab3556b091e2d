"""What a safety study has to cure: each condition that misses its objective."""

from __future__ import annotations

from typing import TYPE_CHECKING

from stillfly.studies.outcome import Outcome
from stillfly_campaign.kinds.safety.objectives import SEVERITIES
from stillfly_campaign.kinds.safety.spec import SafetySpec
from stillfly_campaign.remedies.levers import interval_levers, model_levers, rate_levers
from stillfly_campaign.remedies.search import Fault, Search

if TYPE_CHECKING:
    from stillfly.studies.context import Context


def add_remedies(outcome: Outcome, study: SafetySpec, context: Context) -> None:
    met = [name for name in study.conditions if outcome.metrics[f"{name}_meets"]]
    missed = [name for name in study.conditions if name not in met]
    if not missed:
        return
    missed.sort(key=lambda name: -SEVERITIES.index(study.conditions[name].severity))
    whole = study.trial_document
    axes = study.named_axes or [
        *rate_levers(study.failures),
        *interval_levers(study.components, study.flight_hours),
        *model_levers(whole, study.model),
    ]

    def fault(name: str) -> Fault:
        def cured(trial: Outcome) -> bool:
            return bool(trial.metrics[f"{name}_meets"])

        def confirm(trial: Outcome) -> tuple[float, list[str]] | None:
            broken = [each for each in met if not trial.metrics[f"{each}_meets"]]
            return (trial.metrics[f"{name}_per_hour"], broken) if cured(trial) else None

        # Each value of a slow model's setting flies the whole study again.
        slow = study.model is not None and not study.model.vectorised
        return Fault(name, axes, whole, cured, f"{name}_per_hour", confirm, 2 if slow else 4)

    Search(whole, context).add_table(outcome, [fault(name) for name in missed])
