"""A rate that is another study's metric, and the check that the metric can be one."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from typing import Any, Self

from pydantic import Field, model_validator

from stillfly.errors import InputError, suggest
from stillfly.evidence.belief import FocalElements
from stillfly.language.spec import Hours, Spec
from stillfly.language.units import convert
from stillfly.parts.causes import HasCauses
from stillfly.parts.life import Life
from stillfly.studies.outcome import Outcome
from stillfly.studies.study import InnerStudy, Study, parse_study

_SUCCESS = re.compile("(?<![a-z])(availability|mission_reliability)")
_TREE_PROBABILITIES = (
    "probability",
    "improved_probability",
    "lower_mean",
    "upper_mean",
    "lower_quantile",
    "upper_quantile",
    "monte_carlo_mean",
    "monte_carlo_quantile",
)
# For a kind of study: its metrics that are a chance of failing, and the key that says in what time.
_CHANCES = {
    "fault-tree": (_TREE_PROBABILITIES, "duration"),
    "multistate": (("unavailability", "loss_probability", "expected_"), "duration"),
    "campaign": (("loss_probability", "abort_probability"), "sortie"),
    "limit-state": (("failure_probability",), ""),
    "rams": ((), ""),
}


class MetricRange(Spec):
    """Two metrics of one study, as the ends of an interval."""

    low: str = Field(description="The metric that gives the smallest value.")
    high: str = Field(description="The metric that gives the largest value.")


class StudyRate(Spec):
    """A rate that another study computes."""

    study: InnerStudy = Field(description="A file, an example's name, or the study inline.")
    metric: str | MetricRange = Field(description="Its metric, or two that bound the rate.")
    over: Hours | None = Field(
        default=None,
        gt=0,
        description="Marks the metric as the probability p of failing within this time, so that "
        "the rate is -ln(1 - p) / over. A fault tree's is over its duration, if it has one.",
    )
    renewed: bool = Field(
        default=False,
        description="All of the inner study's parts are made as new after each of its durations, "
        "so that its mean rate over that time holds throughout.",
    )
    shared: list[str] | None = Field(
        default=None,
        description="The events of a fault tree that are one with those of the same name in the "
        "study's other trees. By default all are, unless the trees are copies of one another.",
    )

    @property
    def metrics(self) -> list[str]:
        return (
            [self.metric] if isinstance(self.metric, str) else [self.metric.low, self.metric.high]
        )

    @cached_property
    def document(self) -> dict[str, Any]:
        """The study to run. A tree with no duration of its own lasts for `over`."""
        if self.study["kind"] == "fault-tree" and self.over and not self.study.get("duration"):
            return {**self.study, "duration": self.over}
        return self.study

    @cached_property
    def inner(self) -> Study:
        return parse_study(self.document)

    @property
    def tree(self) -> HasCauses | None:
        return self.inner if isinstance(self.inner, HasCauses) else None

    @cached_property
    def core(self) -> Any:
        """The study itself or, under sweeps and searches, the one that they run."""
        document = self.document
        while isinstance(document.get("study"), dict):
            document = document["study"]
        return self.inner if document is self.document else parse_study(document)

    def parts(self) -> list[str]:
        """The names of all that can fail in the study, and in those that give it rates."""
        if isinstance(self.core, HasCauses):
            return list(self.core.causes() if self.shared is None else self.shared)
        owners = [each.owner for each in self._failures.system.events] if self._failures else []
        nested = (rate.parts() for rate in self._rates if isinstance(rate, StudyRate))
        return list(dict.fromkeys(chain(owners, *nested)))

    @property
    def _failures(self) -> Any:
        failures = getattr(self.core, "failures", None)
        return failures if hasattr(failures, "system") else None

    @property
    def _rates(self) -> list[Any]:
        return [rate.value for rate in self._failures.rates] if self._failures else []

    @model_validator(mode="after")
    def _check_metrics(self) -> Self:
        if (known := self.inner.metric_names()) is not None:
            self.refuse_unknown(known)
        if self.shared is not None and self.tree is None:
            raise InputError("only a fault tree has events to share", ("shared",))
        causes = self.tree.causes() if self.tree and self.shared else {}
        for index, name in enumerate(self.shared or ()):
            if name not in causes:
                message = f"the tree has no event {name!r}{suggest(name, causes)}"
                raise InputError(message, ("shared", index))
        return self

    def elements(self, outcome: Outcome) -> FocalElements:
        """The rate per hour, from the metrics as they stand."""
        self.refuse_unknown(list(outcome.metrics))
        return self.between([self.rate(name, outcome) for name in self.metrics])

    @staticmethod
    def between(rates: list[float]) -> FocalElements:
        if rates[0] > rates[-1]:
            raise InputError(f"low ({rates[0]:g}) is above high ({rates[-1]:g})", ("metric",))
        return FocalElements.of(rates[0], rates[-1])

    def warnings(self, outcome: Outcome, hours: float) -> Iterator[str]:
        """`hours` is the time for which the rate acts."""
        yield from outcome.warnings
        if isinstance(self.metric, str) and self.tree and outcome.metrics["average_width"]:
            yield (
                f"The tree has evidence, but its {self.metric} is taken as exact. For bounds, give "
                "two metrics, such as `metric: {low: lower_mean, high: upper_mean}`."
            )
        if isinstance(self.metric, str) and f"{self.metric}_high" in outcome.metrics:
            yield (
                f"The study gives bounds on {self.metric}, but its point value is taken as exact. "
                f"Give `metric: {{low: {self.metric}_low, high: {self.metric}_high}}`."
            )
        if self.core is not self.inner and (isinstance(self.core, HasCauses) or self._failures):
            yield (
                f"The {self.study['kind']} study's metric is taken as a constant rate, unchecked "
                f"against the duration, repair and redundancy of the {self.core.kind} study in it, "
                "so it may be far too low. Take the rate from that study, at the design you mean."
            )
        if self.study["kind"] != "multistate" or self.renewed:
            return
        if not self.over or math.isclose(self.over, hours):
            return
        if any(isinstance(rate, Life | StudyRate) for rate in self._rates):
            yield (
                f"The inner study gives its mean rate over {self.over:g} h, after which its parts "
                "count as new. If their hazards change with age, that may be far too low: make its "
                f"duration {hours:g} h, or write `renewed: true` if they are renewed so often."
            )
        if outcome.metrics.get("safe_states") != 1:
            yield (
                f"The inner study's parts count as new after each {self.over:g} h. If a failed one "
                f"is not found so soon, the rate is too low: make its duration {hours:g} h. "
                "`renewed: true` says that it is found."
            )

    def refuse_unknown(self, known: list[str]) -> None:
        for name in self.metrics:
            if name not in known:
                raise InputError(
                    f"the study has no metric {name!r}{suggest(name, known)}", ("metric",)
                )

    def rate(self, name: str, outcome: Outcome) -> float:
        value, unit = outcome.metrics[name], outcome.units.get(name, "")
        if not isinstance(value, int | float) or not 0 <= value < math.inf:
            raise InputError(f"{name} is {value}, which is no rate", ("metric",))
        if not (over := self.covered(name, outcome)):
            try:
                return convert(value, unit, "/h")
            except InputError:
                raise InputError(f"{name} is in {unit}, so it is no rate", ("metric",)) from None
        if value >= 1:
            raise InputError(f"{name} is {value:g}, but must be a probability below 1", ("metric",))
        self._check_chance(name, over, outcome)
        return -math.log1p(-value) / over

    def covered(self, name: str, outcome: Outcome) -> float | None:
        """The hours in which a metric is the chance of failing, or None if it has a unit."""
        if unit := outcome.units.get(name):
            if self.over is not None:
                raise InputError(f"{name} is in {unit}, so it is no probability", ("over",))
            return None
        if _SUCCESS.search(name):
            raise InputError(f"{name} is a probability of success, not of failing", ("metric",))
        over = self.over
        if self.tree and name in _TREE_PROBABILITIES:
            duration = self.tree.duration
            if over and duration and not math.isclose(over, duration):
                message = f"the tree's {name} is over its duration, {duration:g} h; leave this out"
                raise InputError(message, ("over",))
            over = over or duration
        if not over:
            raise InputError(
                f"{name} is not a rate per hour; if it is a probability of failing, give the time "
                "that it covers, such as `over: 1 h`",
                ("metric",),
            )
        return over

    def _check_chance(self, name: str, over: float, outcome: Outcome) -> None:
        kind, inner = self.study["kind"], self.inner
        chances, key = _CHANCES.get(kind, (("",), ""))
        if not name.startswith(chances):
            hint = f"; take {chances[0]}" if chances else "; take one of its rates"
            raise InputError(f"a {kind} study's {name} is no chance of failing{hint}", ("metric",))
        own = outcome.metrics.get(key, getattr(inner, key, None))
        if isinstance(own, float) and not math.isclose(own, over, rel_tol=1e-6):
            raise InputError(f"the study's {name} is over its {key}, {own:g} h", ("over",))
        if kind != "multistate":
            return
        spec: Any = inner
        final = spec.absorbing is not None and (
            name.startswith("loss") or spec.absorbing.text.strip() == "unsafe"
        )
        if not final and any(event.repair for event in spec.failures.system.events):
            raise InputError(
                f"the study has repair, so {name} is the chance of being down at its end, not of "
                "having failed; give it `absorbing: unsafe`",
                ("metric",),
            )
        if any(phase.require for phase in spec.phases.values()) and name.startswith("unav"):
            raise InputError(
                f"with phases, {name} is weighed by time, and is not the chance of having failed; "
                "a `safety` study gives that",
                ("metric",),
            )
