"""Rates as a study gives them: numbers, intervals, evidence, or the metrics of other studies."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from stillfly.arrays import Array
from stillfly.errors import InputError, KeyPath, RunError, suggest, under
from stillfly.evidence.belief import FocalElements
from stillfly.evidence.spec import Evidence, Rate, focal_elements
from stillfly.language.spec import Hours, Spec
from stillfly.language.units import convert
from stillfly.studies.outcome import Outcome
from stillfly.studies.study import InnerStudy, parse_study

if TYPE_CHECKING:
    from stillfly.studies.context import Context
    from stillfly.studies.files import Source

MAX_RATE_PER_H = 1e9

_SUCCESS = re.compile("(mean_)?availability|mission_reliability")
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

    @property
    def metrics(self) -> list[str]:
        return (
            [self.metric] if isinstance(self.metric, str) else [self.metric.low, self.metric.high]
        )

    @model_validator(mode="after")
    def _check_metrics(self) -> Self:
        if (known := parse_study(self.study).metric_names()) is not None:
            self._refuse_unknown(known)
        return self

    def elements(self, outcome: Outcome) -> FocalElements:
        self._refuse_unknown(list(outcome.metrics))
        rates = [self._rate(name, outcome) for name in self.metrics]
        if rates[0] > rates[-1]:
            raise InputError(f"low ({rates[0]:g}) is above high ({rates[-1]:g})", ("metric",))
        return FocalElements.of(rates[0], rates[-1])

    def warnings(self, outcome: Outcome) -> Iterator[str]:
        yield from outcome.warnings
        if isinstance(self.metric, str) and self._is_tree and outcome.metrics["average_width"]:
            yield (
                f"The tree has evidence, but its {self.metric} is taken as exact. For bounds, give "
                "two metrics, such as `metric: {low: lower_mean, high: upper_mean}`."
            )

    @property
    def _is_tree(self) -> bool:
        return bool(self.study["kind"] == "fault-tree")

    def _refuse_unknown(self, known: list[str]) -> None:
        for name in self.metrics:
            if name not in known:
                raise InputError(
                    f"the study has no metric {name!r}{suggest(name, known)}", ("metric",)
                )

    def _rate(self, name: str, outcome: Outcome) -> float:
        value, unit, over = outcome.metrics[name], outcome.units.get(name, ""), self.over
        if not isinstance(value, int | float) or not 0 <= value < math.inf:
            raise InputError(f"{name} is {value}, which is no rate", ("metric",))
        if unit:
            if over is not None:
                raise InputError(f"{name} is in {unit}, so it is no probability", ("over",))
            try:
                return convert(value, unit, "/h")
            except InputError:
                raise InputError(f"{name} is in {unit}, so it is no rate", ("metric",)) from None
        if _SUCCESS.match(name):
            raise InputError(f"{name} is a probability of success, not of failing", ("metric",))
        if self._is_tree and name in _TREE_PROBABILITIES:
            duration = getattr(parse_study(self.study), "duration", None)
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
        if value >= 1:
            raise InputError(f"{name} is {value:g}, but must be a probability below 1", ("metric",))
        return -math.log1p(-value) / over


def _shape(value: Any) -> str:
    if isinstance(value, dict):
        return "(study)" if "study" in value or "metric" in value else "(mapping)"
    return {StudyRate: "(study)"}.get(
        type(value), "(mapping)" if isinstance(value, Spec) else "(number)"
    )


AnyRate = Annotated[
    Annotated[Rate, Tag("(number)")]
    | Annotated[Evidence[Rate], Tag("(mapping)")]
    | Annotated[StudyRate, Tag("(study)")],
    Discriminator(_shape),
]


@dataclass(frozen=True)
class GivenRate:
    """A rate's keys and its path. With `time_key`, they give the mean time between events."""

    value: Any
    path: KeyPath
    time_key: str | None = None

    @property
    def written_at(self) -> KeyPath:
        return (*self.path[:-1], self.time_key) if self.time_key else self.path

    @property
    def is_uncertain(self) -> bool:
        if isinstance(self.value, StudyRate):
            return isinstance(self.value.metric, MetricRange)
        return not isinstance(self.value, float)


@dataclass
class Rates:
    """The rate of each event. One that is uncertain has its evidence, and its midpoint here."""

    values: Array
    evidence: dict[int, FocalElements] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def hull(self) -> tuple[Array, Array]:
        """The least and the greatest value of every rate."""
        low, high = self.values.copy(), self.values.copy()
        for index, body in self.evidence.items():
            low[index], high[index] = body.low.min(), body.high.max()
        return low, high


def resolve_rate_studies(document: dict[str, Any], source: Source) -> None:
    """Inline each study that a rate names, in an unvalidated document."""
    for key in ("components", "common_causes"):
        for path, holder in _study_holders(document.get(key), (key,)):
            with under(*path):
                source.study(holder, "study")


def _study_holders(node: Any, path: KeyPath) -> Iterator[tuple[KeyPath, dict[str, Any]]]:
    if not isinstance(node, dict) or (len(path) > 2 and path[-1] == "effect"):
        return
    is_rate = len(path) > 2 and (path[-2] == "from" or str(path[-1]).endswith("rate"))
    if is_rate and "study" in node:
        yield path, node
    else:
        for key, child in node.items():
            yield from _study_holders(child, (*path, key))


def find_rates(given: Sequence[GivenRate], context: Context) -> Rates:
    """Turn each rate into a number or evidence, running the studies that some of them name."""
    rates = Rates(np.empty(len(given)))
    linked = [rate for rate in given if isinstance(rate.value, StudyRate)]
    outcomes = iter(context.map(lambda rate: _run(rate, context), linked) if linked else ())
    for index, rate in enumerate(given):
        if isinstance(rate.value, float):
            rates.values[index] = highest = 1 / rate.value if rate.time_key else rate.value
        else:
            if isinstance(rate.value, StudyRate):
                body, warnings = next(outcomes)
                rates.warnings += warnings
            elif rate.time_key:
                body = focal_elements(rate.value, lowest=1e-300).map(np.reciprocal)
            else:
                body = focal_elements(rate.value, lowest=0.0)
            rates.values[index], highest = body.midpoint, body.high.max()
            if rate.is_uncertain:
                rates.evidence[index] = body
        if highest > MAX_RATE_PER_H:
            raise InputError(f"this gives a rate above {MAX_RATE_PER_H:g} /h", rate.written_at)
    return rates


def _run(rate: GivenRate, context: Context) -> tuple[FocalElements, list[str]]:
    name = ".".join(map(str, rate.path))
    (outcome,) = context.studies(rate.value.study, [{}])
    if isinstance(outcome.error, InputError):
        raise InputError(outcome.error.message, (*rate.path, "study", *outcome.error.path))
    if outcome.error:
        raise RunError(f"the study that gives {name} failed: {outcome.error}")
    warnings = [f"{name}: {each}" for each in rate.value.warnings(outcome)]
    with under(*rate.path):
        return rate.value.elements(outcome), warnings
