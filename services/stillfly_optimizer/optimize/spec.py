"""The keys of an `optimize` study."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from stillfly.errors import InputError, KeyPath, quote, suggest, under
from stillfly.language.spec import Number, Spec
from stillfly.result import FAILED_EVALUATIONS
from stillfly.studies.overrides import setting
from stillfly_optimizer.exploration import Exploration
from stillfly_optimizer.variables import Bounds, Variable, read_bounds

MAX_BUDGET = 100_000
MAX_COMBINATIONS = 64
MAX_OBJECTIVES = 6
# The key by which an inner study evaluates only some of its states.
ONLY_STATES = "only_states"
# The metrics that the surrogate stands in for, and the step functions that it does not.
STEPPED = ("availability", "unavailability")
STEPPED_MEANS = ("mean_availability", "mean_unavailability")
# The keys that only some methods read.
METHODS_OF_KEYS = {
    **dict.fromkeys(("samples", "starts", "step", "surrogate"), ("gradient", "nbi")),
    **dict.fromkeys(("population", "generations"), ("nsga2",)),
    "points": ("nbi",),
}


class SecondStage(Spec):
    """What to improve among the designs that tie in the objective."""

    maximize: str | None = Field(default=None, description="A column in which more is better.")
    minimize: str | None = Field(default=None, description="A column in which less is better.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.maximize is None) == (self.minimize is None):
            raise InputError("give either maximize or minimize")
        return self


class Surrogate(Spec):
    """The continuous stand-in through which availability is searched."""

    bases: list[Annotated[Number, Field(gt=1)]] = Field(
        default=[10, 1e3, 1e6],
        min_length=1,
        max_length=10,
        description="The base of each stage, rising. A state that is one scale short counts "
        "1/base of its probability.",
    )
    margin: Number = Field(
        default=0.01, ge=0, le=1, description="How many scales beyond each limit to aim."
    )
    scales: dict[str, Annotated[Number, Field(gt=0)]] = Field(
        default={},
        description="A typical margin, by the text of an inner requirement. By default the "
        "median size of its margins in the first sample.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.bases != sorted(set(self.bases)):
            raise InputError("the bases must rise", ("bases",))
        return self


class Mapping(Spec):
    """Predicts each failed state as the nominal one, scaled and shifted along each variable."""

    nominal_samples: int = Field(
        default=900, ge=10, le=2000, description="The runs of the nominal state, for Kriging."
    )
    state_samples: int = Field(
        default=20, ge=3, le=500, description="The runs of each state to which its map is fitted."
    )
    check_samples: int = Field(
        default=10, ge=3, le=500, description="The runs of each state, left out, that check it."
    )
    tolerance: Number = Field(
        default=0.01,
        gt=0,
        lt=1,
        description="The largest root-mean-square error of a map in use, as a fraction of the "
        "range of the nominal state over the design space.",
    )
    domain: dict[str, Bounds] = Field(
        default={},
        description="Wider ranges in which to run the nominal state, since maps lead outside "
        "those of vary.",
    )


class OptimizeSpec(Exploration):
    """The keys of an `optimize` study, and the checks across them."""

    kind: Literal["optimize"] = Field(description="The kind of study.")
    method: Literal["auto", "gradient", "nbi", "nsga2"] = Field(
        default="auto",
        description="auto is gradient for one objective, and for several nbi, or nsga2 if a "
        "variable has choices or mean_availability is used.",
    )
    budget: int = Field(
        default=5000, ge=4, le=MAX_BUDGET, description="The most designs to evaluate."
    )
    samples: int | None = Field(
        default=None,
        ge=1,
        le=MAX_BUDGET,
        description="The Latin hypercube from which starts are picked: by default 20 designs a "
        "variable, and at most a quarter of the budget.",
    )
    starts: int = Field(default=4, ge=1, le=64, description="The searches for each objective.")
    step: Number = Field(
        default=1e-6,
        ge=1e-9,
        le=0.1,
        description="The finite-difference step, as a fraction of each range. A simulation with "
        "noise needs about 0.02.",
    )
    points: int = Field(default=10, ge=2, le=200, description="The most points of an nbi front.")
    population: int = Field(default=40, ge=4, le=2000, description="The population of nsga2.")
    generations: int = Field(default=50, ge=1, le=10_000, description="The generations of nsga2.")
    then: SecondStage | None = Field(
        default=None,
        description="What to improve once the objective is at its best. After availability it "
        "is by default the expected margin to the requirements.",
    )
    surrogate: Surrogate = Field(
        default_factory=Surrogate, description="The stand-in for availability."
    )
    mapping: Mapping | None = Field(
        default=None, description="Asks for state performance mapping, to save evaluations."
    )

    reserved = Exploration.reserved | {"stage", "converged", "evaluations", "state_evaluations"}

    @property
    def chosen_method(self) -> str:
        if self.method != "auto":
            return self.method
        if not self.names_in_use.isdisjoint(STEPPED_MEANS):
            return "nsga2"
        if len(self.objectives) > 1:
            return "nbi" if self.combinations == 1 else "nsga2"
        return "gradient" if self.combinations <= MAX_COMBINATIONS else "nsga2"

    @property
    def combinations(self) -> int:
        """How many ways there are to make all the choices."""
        return math.prod(len(variable.choices) or 1 for variable in self.variables.values())

    @cached_property
    def names_in_use(self) -> set[str]:
        """What the objectives and requirements depend on."""
        required = [name for requirement in self.require for name in requirement.names]
        return self.sources([*(name for _, name in self.named_columns()), *required])

    def sources(self, names: Iterable[str]) -> set[str]:
        """`names`, and all that the derived ones among them depend on."""
        found = set(names)
        for name, formula in reversed(self.derive.items()):
            if name in found:
                found |= set(formula.names)
        return found

    @cached_property
    def nominal_domain(self) -> dict[str, Variable]:
        """The variables, with the ranges in which mapping runs the nominal state."""
        domain = dict(self.variables)
        for path, bounds in (self.mapping.domain if self.mapping else {}).items():
            with under("mapping", "domain", path):
                if path not in domain:
                    raise InputError(f"this path is not varied{suggest(path, domain)}")
                low, high = read_bounds(domain[path], bounds)
                if low > domain[path].low or high < domain[path].high:
                    raise InputError("this range must hold all of the one under vary")
                if domain[path].log and low <= 0:
                    raise InputError("a log scale needs values above 0", ("low",))
            domain[path] = replace(domain[path], low=low, high=high)
        return domain

    def unused_keys(self) -> list[str]:
        """A warning for each key that was given and has no effect."""
        method, fields = self.chosen_method, type(self).model_fields
        warnings = [
            f"{key} is not used by the method {method}."
            for key, methods in METHODS_OF_KEYS.items()
            if method not in methods
            and getattr(self, key) != fields[key].get_default(call_default_factory=True)
        ]
        return warnings + [
            f"The levels of {path} are not used; for discrete values, give a list."
            for path, variable in self.variables.items()
            if variable.levels
        ]

    def named_columns(self) -> Iterator[tuple[KeyPath, str]]:
        yield from super().named_columns()
        for key in ("maximize", "minimize"):
            if name := getattr(self.then, key, None):
                yield ("then", key), name

    def metric_names(self) -> list[str] | None:
        if self.inner_metrics is None:
            return None
        own = ["feasible", "converged", "evaluations", FAILED_EVALUATIONS, "state_evaluations"]
        return self.named_first([*self.variables, *self.inner_metrics, *self.derived, *own])

    def _check_method(self) -> None:
        if not self.vary:
            raise InputError("give the paths to vary", ("vary",))
        count, method = len(self.objectives), self.chosen_method
        if not 0 < count <= MAX_OBJECTIVES:
            message = f"give from 1 to {MAX_OBJECTIVES} objectives under maximize and minimize"
            raise InputError(message, ("maximize",))
        if count > 1 and (method == "gradient" or self.then):
            raise InputError(
                "this takes one objective; for a front use nbi or nsga2, without then",
                ("method" if method == "gradient" else "then",),
            )
        if method == "nbi" and (count == 1 or self.combinations > 1):
            message = "nbi takes several objectives, and ranges but no choices; use auto"
            raise InputError(message, ("method",))
        if method == "nbi" and self.points < count:
            raise InputError("a front needs a point for each objective", ("points",))
        if method == "gradient" and self.combinations > min(MAX_COMBINATIONS, self.budget // 2):
            raise InputError(
                f"gradient tries each combination of choices, and takes {MAX_COMBINATIONS} or half "
                "the budget at most; use nsga2",
                ("method",),
            )
        if self.samples and self.samples > self.budget // 2:
            raise InputError("the sample may take half of the budget at most", ("samples",))
        for index, requirement in enumerate(self.require):
            if "==" in requirement.text and "(" not in requirement.text and self.combinations == 1:
                raise InputError(
                    f"no search meets {quote(requirement.text)} exactly; give a band, such as "
                    "'0.99 <= x <= 1.01'",
                    ("require", index),
                )
        if self.mapping:
            self._check_mapping(self.mapping)

    def _check_mapping(self, mapping: Mapping) -> None:
        if not all(variable.is_range for variable in self.variables.values()):
            raise InputError("mapping needs ranges, not choices", ("mapping",))
        if mapping.state_samples <= 2 * len(self.nominal_domain):
            raise InputError(
                f"a map has {2 * len(self.variables)} parameters, and needs more samples than that",
                ("mapping", "state_samples"),
            )
        try:
            setting(self.study, ONLY_STATES)
        except InputError:
            message = "mapping needs an inner study that can run states singly, as multistate does"
            raise InputError(message, ("mapping",)) from None
