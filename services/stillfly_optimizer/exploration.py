"""The keys that `sweep` and `optimize` share: an inner study, its variables, and what to judge."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from stillfly.errors import InputError, KeyPath, quote, suggest, under
from stillfly.language.formula import Formula
from stillfly.language.requirement import Requirement
from stillfly.result import FAILED_EVALUATIONS
from stillfly.studies.study import InnerStudy, Study, parse_study
from stillfly_optimizer.reliability_cost import CostCurve, PricedPart
from stillfly_optimizer.variables import Range, Variable, look_up, read_variable

MAX_VARIABLES = 200

# A list of names, which may be written as one name.
Names = Annotated[
    list[str],
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
    WithJsonSchema({"type": ["array", "string"], "items": {"type": "string"}}),
]


class Exploration(Study):
    """A study that runs another at many designs."""

    study: InnerStudy = Field(description="The study to run: a file, an example's name, or inline.")
    vary: dict[str, Range | list[Any]] = Field(
        default={},
        max_length=MAX_VARIABLES,
        description="Dotted paths in the inner study, each with a range or a list of choices.",
    )
    derive: dict[str, Formula] = Field(
        default={},
        description="More columns, as formulas of varied paths, metrics and earlier columns.",
    )
    reliability_cost: dict[str, CostCurve] = Field(
        default={},
        max_length=MAX_VARIABLES,
        description="A price curve for each path of a failure rate or MTBF. Their sum is the "
        "column reliability_cost.",
    )
    maximize: Names = Field(default=[], description="The columns in which more is better.")
    minimize: Names = Field(default=[], description="The columns in which less is better.")
    require: list[Requirement] = Field(
        default=[], description="Comparisons of columns, which a feasible design meets."
    )
    seed: int = Field(default=0, ge=0, description="The seed of the random choices.")

    # The names that this kind gives to columns or metrics of its own.
    reserved: ClassVar[frozenset[str]] = frozenset(
        {"design", "error", "feasible", FAILED_EVALUATIONS}
    )

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """Each path that has a column in the designs."""
        return self._read_variables()

    @cached_property
    def priced_parts(self) -> dict[str, PricedPart]:
        parts = {}
        for path, curve in self.reliability_cost.items():
            with under("reliability_cost", path):
                parts[path] = PricedPart(look_up(self.study, path), curve)
        return parts

    @cached_property
    def inner_metrics(self) -> list[str] | None:
        """The columns for the inner study's metrics, if they are known before a run."""
        names = parse_study(self.study).metric_names()
        return None if names is None else [self.column(name) for name in names]

    @cached_property
    def short_names(self) -> dict[str, str]:
        """The paths that formulas may call by their last key, since no other ends in it."""
        last = {path: path.rpartition(".")[2] for path in self.variables}
        counts = Counter(last.values())
        return {name: path for path, name in last.items() if counts[name] == 1}

    @property
    def objectives(self) -> dict[str, float]:
        """Each objective, with the sign that makes it a cost."""
        return dict.fromkeys(self.maximize, -1.0) | dict.fromkeys(self.minimize, 1.0)

    @property
    def derived(self) -> list[str]:
        return [*(["reliability_cost"] if self.reliability_cost else []), *self.derive]

    def column(self, metric: str) -> str:
        """The column of an inner metric, which gives way if its name is taken."""
        taken = metric in self.reserved or metric in self.variables
        return f"study.{metric}" if taken else metric

    def check_names(self, metrics: Collection[str]) -> None:
        """Refuse any name that is no path, no derived column and none of `metrics`."""
        columns = [*self.variables, *metrics]
        for name in self.derived:
            at: KeyPath = ("derive", name) if name in self.derive else (name,)
            if name in columns or name in self.reserved:
                raise InputError(f"there is already a column named {quote(name)}", at)
            if name == "pi":
                raise InputError("formulas would read this name as the constant", at)
            if name != "reliability_cost" or not self.reliability_cost:
                with under(*at):
                    self.derive[name].check_names([*columns, *self.short_names])
            columns.append(name)
        for index, requirement in enumerate(self.require):
            with under("require", index):
                requirement.check_names([*columns, *self.short_names])
        for at, name in self.named_columns():
            if name not in columns:
                hint = suggest(name, columns)
                if name in self.short_names:
                    hint = f"; did you mean {self.short_names[name]!r}?"
                raise InputError(f"unknown metric {quote(name)}{hint}", at)

    def named_columns(self) -> Iterator[tuple[KeyPath, str]]:
        """The columns that the study names outside formulas, and where."""
        for key in ("maximize", "minimize"):
            for index, name in enumerate(getattr(self, key)):
                yield (key, index), name

    def named_first(self, columns: Collection[str]) -> list[str]:
        """`columns`, led by those that the study names, so that a narrow screen shows them."""
        named = [name for _, name in self.named_columns() if name in columns]
        return list(dict.fromkeys([*named, *columns]))

    def _read_variables(self) -> dict[str, Variable]:
        variables = {}
        for path, given in self.vary.items():
            with under("vary", path):
                variables[path] = read_variable(self.study, path, given)
        return variables

    def _check_method(self) -> None:
        """Checks across the keys of one kind."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, count in Counter([*self.maximize, *self.minimize]).items():
            if count > 1:
                key = "minimize" if name in self.minimize else "maximize"
                raise InputError(f"the objective {quote(name)} is listed twice", (key,))
        for path in self.variables:
            if path in self.reserved:
                raise InputError(f"{path!r} names a column of the result; vary its keys", ("vary",))
            if outer := next((p for p in self.variables if path.startswith(f"{p}.")), None):
                raise InputError(f"{path!r} lies inside {outer!r}, which is varied too", ("vary",))
        for path in self.priced_parts:
            if path.endswith(("repair_rate", "mttr")):
                raise InputError(
                    "a cost curve prices failures, not repairs", ("reliability_cost", path)
                )
        self._check_method()
        if self.inner_metrics is not None:
            self.check_names(self.inner_metrics)
        return self
