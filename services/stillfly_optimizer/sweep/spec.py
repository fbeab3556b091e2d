"""The keys of a `sweep` study."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from stillfly.errors import InputError, KeyPath, quote, under
from stillfly.language.spec import Number, Spec
from stillfly.result import FAILED_EVALUATIONS
from stillfly_optimizer.exploration import MAX_VARIABLES, Exploration, Names
from stillfly_optimizer.sweep import listed
from stillfly_optimizer.sweep.plan import MAX_DESIGNS, Plan, make_plan
from stillfly_optimizer.variables import Variable, is_number, look_up, read_variable

if TYPE_CHECKING:
    from stillfly.studies.files import Source

MAX_CASES = 20


class Sensitivity(Spec):
    """Central differences about the inner study's own values."""

    metrics: Names = Field(default=[], description="The columns to differentiate; by default all.")
    paths: Names = Field(
        default=[],
        max_length=MAX_VARIABLES,
        description="Paths to take besides the varied ones, such as failure rates.",
    )
    step: Number = Field(
        default=0.1,
        gt=0,
        lt=1,
        description="The step each way, as a fraction of the value. A range that is varied one "
        "at a time uses its own ends.",
    )
    at: dict[str, list[Any]] = Field(
        default={},
        max_length=1,
        description="One path, such as duration, with the values at which to repeat it all.",
    )


class SweepSpec(Exploration):
    """The keys of a `sweep` study, and the checks across them."""

    kind: Literal["sweep"] = Field(description="The kind of study.")
    method: Literal["grid", "latin-hypercube", "orthogonal-array", "one-at-a-time"] | None = Field(
        default=None,
        description="How designs are chosen. By default latin-hypercube if samples is given, "
        "and else grid.",
    )
    samples: int | None = Field(
        default=None,
        ge=1,
        le=MAX_DESIGNS,
        description="The designs of a Latin hypercube (100 by default), or the most that a grid "
        "or an orthogonal array may have.",
    )
    levels: int | None = Field(
        default=None,
        ge=2,
        le=MAX_DESIGNS,
        description="The values of each range in a grid (5 by default) or an orthogonal array "
        "(a prime).",
    )
    designs: listed.Designs | None = Field(
        default=None,
        description="In place of vary: a CSV file with a column for each path, or its rows inline.",
    )
    sensitivity: Sensitivity | None = Field(
        default=None, description="Asks for sensitivities, which one-at-a-time always gives."
    )

    reserved = Exploration.reserved | {"pareto", "varied", "label", "path", "level", "runs"}

    @classmethod
    def resolve(cls, document: dict[str, Any], source: Source) -> None:
        super().resolve(document, source)
        listed.resolve(document, source)

    @cached_property
    def plan(self) -> Plan:
        if self.designs is not None:
            return listed.plan(self.variables, self.designs)
        method = self.method or ("latin-hypercube" if self.samples else "grid")
        variables = list(self.variables.values())
        return make_plan(method, variables, self.samples, self.levels, self.seed)

    @cached_property
    def stepped(self) -> dict[str, Variable]:
        """The paths of `sensitivity.paths` that are not varied."""
        found = {}
        for index, path in enumerate(self.sensitivity.paths if self.sensitivity else ()):
            with under("sensitivity", "paths", index):
                variable = look_up(self.study, path)
                if not is_number(variable.baseline):
                    raise InputError(f"{path!r} holds {quote(variable.baseline)}, not a number")
            if path not in self.variables:
                found[path] = variable
        return found

    @cached_property
    def cases(self) -> Variable | None:
        """The path of `sensitivity.at`, with its values as choices."""
        for path, values in (self.sensitivity.at if self.sensitivity else {}).items():
            with under("sensitivity", "at", path):
                if path in self.variables or path in self.stepped:
                    raise InputError("this path cannot be both held at these values and varied")
                if len(values) > MAX_CASES:
                    raise InputError(f"give at most {MAX_CASES} values")
                return read_variable(self.study, path, values)
        return None

    def named_columns(self) -> Iterator[tuple[KeyPath, str]]:
        yield from super().named_columns()
        for index, name in enumerate(self.sensitivity.metrics if self.sensitivity else ()):
            yield ("sensitivity", "metrics", index), name

    def metric_names(self) -> list[str] | None:
        if self.inner_metrics is None:
            return None
        counts = ["designs", "failed_designs", FAILED_EVALUATIONS]
        counts += ["feasible_designs"] * bool(self.require)
        counts += ["pareto_designs"] * bool(self.objectives)
        columns = self.named_first([*self.inner_metrics, *self.derived])
        return counts + [f"{end}_{name}" for name in columns for end in ("lowest", "highest")]

    def _read_variables(self) -> dict[str, Variable]:
        if self.designs is None:
            if not self.vary:
                raise InputError("give the paths to vary, or list the designs", ("vary",))
            return super()._read_variables()
        for key in ("vary", "method", "samples", "levels"):
            if getattr(self, key):
                raise InputError("this key does not go with a list of designs", (key,))
        return listed.variables(self.study, self.designs)

    def _check_method(self) -> None:
        # Reading these checks them, so that a fault is refused before any work.
        _ = self.plan, self.stepped, self.cases
