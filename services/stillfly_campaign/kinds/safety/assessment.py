"""What a safety study knows once its states are evaluated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stillfly.arrays import Array
from stillfly.studies.model import Model
from stillfly_campaign.kinds.safety.findings import Findings, Judgement
from stillfly_campaign.kinds.safety.spec import SafetySpec
from stillfly_campaign.markov.system import Flags
from stillfly_campaign.risk.combinations import single_points
from stillfly_campaign.risk.figures import Figures, Risk
from stillfly_campaign.system.rates import Rates


@dataclass(frozen=True)
class Assessment:
    """Arrays and lists have a value for each condition, and figures are per flight hour."""

    study: SafetySpec
    rates: Rates
    risk: Risk
    findings: Findings
    judgement: Judgement

    @cached_property
    def figures(self) -> Figures:
        return self.risk.per_hour(self.rates.values, self.judgement.counted)

    @cached_property
    def first(self) -> Array:
        """(conditions, phases, states + 1): where the mean figure arises."""
        return self.risk.first_met(self.rates.values, self.judgement.counted)

    def arising(self, where: Flags) -> Array:
        return np.asarray((self.first * where).sum(axis=(1, 2)))

    @cached_property
    def single_points(self) -> list[list[str]]:
        system, space = self.rates.system, self.risk.space
        return [single_points(system, space, met[:, :-1].any(axis=0)) for met in self.judgement.met]

    @cached_property
    def barred(self) -> Flags:
        """The conditions that miss at any probability: catastrophes that one failure brings."""
        severe = [each.severity == "catastrophic" for each in self.study.conditions.values()]
        return np.logical_and(severe, [bool(each) for each in self.single_points])

    def with_models(self, models: Sequence[Model | None]) -> Assessment:
        """The same states, judged by another model in each phase."""
        findings = self.findings.again(models)
        return Assessment(self.study, self.rates, self.risk, findings, findings.judge())
