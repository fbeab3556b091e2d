"""The keys of a `limit-state` study."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Literal

from pydantic import Field

from stillfly.errors import InputError, KeyPath, under
from stillfly.language.formula import Formula
from stillfly.language.spec import Number
from stillfly_reliability.uncertain.spec import Count, UncertainStudy, named
from stillfly_reliability.uncertain.variables import (
    MAX_VARIABLES,
    Correlation,
    Input,
    Variable,
    check_correlations,
)

MAX_EVALUATIONS = 10**10
MAX_LEVEL_VALUES = 20_000_000
METRICS = (
    *("failure_probability", "beta", "cov", "evaluations"),
    *("failure_probability_low", "failure_probability_high", "form_beta", "form_probability"),
)

Method = Literal["auto", "form", "sorm", "monte-carlo", "importance", "directional", "subset"]


def check_limit_state(formula: Formula) -> None:
    """Refuse a bare comparison: it is 0 or 1, so it would never fail."""
    depth = 0
    outside = ""
    for character in formula.text:
        depth += {"(": 1, ")": -1}.get(character, 0)
        outside += character if depth == 0 else ""
    if ("<" in outside or ">" in outside) and " if " not in outside and "`" not in outside:
        raise InputError(
            "a limit state is a margin that fails below 0, not a comparison: "
            "write `strength - load` for `strength > load`"
        )


class ReliabilityStudy(UncertainStudy):
    """The keys for estimating a probability of failure."""

    variables: dict[str, Variable] = Field(
        min_length=1, max_length=MAX_VARIABLES, description="The random variables, by name."
    )
    correlations: list[Correlation] = Field(
        default_factory=list, description="Correlated pairs. Other pairs are uncorrelated."
    )
    cov: Number | None = Field(
        default=None,
        ge=1e-4,
        le=1,
        description="Sample until the estimate has this coefficient of variation. "
        "The default is 0.02, or 0.03 with an inner study.",
    )
    max_evaluations: Count | None = Field(
        default=None,
        ge=50,
        le=MAX_EVALUATIONS,
        description="Stop an estimate here. The default is 20 million, or 30,000 with an inner "
        "study.",
    )
    step: Number | None = Field(
        default=None,
        ge=1e-7,
        le=1,
        description="The difference step for gradients, in standard deviations. Raise it for a "
        "noisy model. The default is 1e-4, or 0.01 with an inner study.",
    )
    starts: Count | None = Field(
        default=None,
        ge=1,
        le=200,
        description="Starting points of each search. The default is 16, or 3 with an inner study.",
    )
    on_error: Literal["stop", "failure"] = Field(
        default="stop",
        description="Whether a sample that cannot be evaluated stops the run or is a failure.",
    )
    record: list[str] = Field(
        default_factory=list,
        description="Definitions or inner metrics to give as metrics, with each variable at its "
        "mean.",
    )

    def recorded(self) -> dict[KeyPath, Formula]:
        return {("record", place): named(name) for place, name in enumerate(self.record)}

    def check_shared_keys(self, known: Mapping[str, float], metrics: Collection[str]) -> None:
        """`known` is what a parameter may use, and `metrics` the names that `record` may not."""
        for name, variable in self.variables.items():
            with under("variables", name):
                variable.numbers(self.unit_of(name), known)
        check_correlations(self.correlations, list(self.variables))
        for place, name in enumerate(self.record):
            if name in metrics:
                raise InputError(f"{name!r} is already a metric", ("record", place))


class LimitStateSpec(ReliabilityStudy):
    """The keys of a `limit-state` study, and the checks across them."""

    kind: Literal["limit-state"] = Field(description="The kind of study.")
    limit_state: Formula = Field(description="The margin: failure is a value below 0.")
    method: Method = Field(default="auto", description="The estimator.")
    samples: Count | None = Field(
        default=None,
        ge=20,
        le=MAX_EVALUATIONS,
        description="A fixed number of samples in place of `cov`: points, rays, or points a level.",
    )
    curvature_step: Number | None = Field(
        default=None,
        ge=1e-4,
        le=2,
        description="SORM's difference step, in standard deviations. The default is 0.1, or 0.5 "
        "with an inner study.",
    )

    def input_groups(self) -> dict[str, Mapping[str, Input]]:
        return {"variables": self.variables}

    def formulas(self) -> dict[KeyPath, Formula]:
        return {("limit_state",): self.limit_state, **self.recorded()}

    def check(self) -> None:
        self.check_shared_keys(self.constants(), METRICS)
        with under("limit_state"):
            check_limit_state(self.limit_state)
        if self.samples is None:
            return
        with under("samples"):
            if self.method in ("auto", "form", "sorm"):
                raise InputError(
                    "only monte-carlo, importance, directional and subset take a fixed number of "
                    "samples; with auto, set `cov` and `max_evaluations`"
                )
            if self.cov is not None:
                raise InputError("give `samples` or `cov`, not both")
            most = MAX_LEVEL_VALUES // len(self.variables)
            if self.method == "subset" and self.samples > most:
                raise InputError(f"a level may have {most:,} points; set `cov` to average runs")

    def metric_names(self) -> list[str]:
        return [*METRICS, *self.record]

    def rows_per_task(self) -> int:
        return 16 if self.method in ("form", "sorm") else 2
