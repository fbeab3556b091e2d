"""The keys of a `qmu` study."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from stillfly.errors import InputError, KeyPath, suggest, under
from stillfly.evidence.belief import FocalElements
from stillfly.evidence.spec import MAX_ELEMENTS, Evidence, Focal, WeightedSource, pool
from stillfly.language.formula import Formula
from stillfly.language.spec import Number, Spec
from stillfly.language.units import to_number
from stillfly.studies.overrides import setting
from stillfly.studies.study import parse_study
from stillfly_reliability.uncertain.spec import Count, UncertainStudy
from stillfly_reliability.uncertain.variables import Distributed, Input

MAX_BOXES = 500_000
# Without a surrogate, each box takes hundreds of runs of the inner study.
MAX_COSTLY_BOXES = 500
MAX_TERMS = 2000
DEFAULT_CELLS = 20
MEASURES = ("confidence_ratio", "margin", "uncertainty", "failure_belief", "failure_plausibility")

Cells = Annotated[Count, Field(ge=1, le=10_000)]
Order = Annotated[Count, Field(ge=1, le=12)]


class QmuVariable(Distributed):
    """Aleatory with a `distribution`; epistemic with `low` and `high`, `focal` or `sources`."""

    cells: Cells | None = Field(
        default=None, description="The cells into which a distribution is cut. The default is 20."
    )
    focal: list[Focal[Number]] | None = Field(
        default=None, max_length=MAX_ELEMENTS, description="Intervals whose masses sum to 1."
    )
    sources: list[WeightedSource[Number]] | None = Field(
        default=None, min_length=1, max_length=100, description="Sources, mixed by their weights."
    )

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        keys = self.given() + tuple(k for k in ("focal", "sources") if getattr(self, k) is not None)
        if self.distribution and keys != self.given():
            raise InputError("give a distribution or evidence, not both", keys[-1:])
        if not self.distribution and keys not in (("low", "high"), ("focal",), ("sources",)):
            raise InputError("give a distribution, or low and high, or focal, or sources")
        if self.cells and not self.distribution:
            raise InputError("only a distribution is cut into cells", ("cells",))
        if self.focal is not None:
            pool(self.focal)
        return self

    def evidence(self, unit: str, constants: Mapping[str, float]) -> FocalElements:
        """The focal elements of an epistemic variable."""
        if self.focal is None and self.sources is None:
            return FocalElements.of(**self.numbers(unit, constants))
        return Evidence[Number](focal=self.focal, sources=self.sources).elements()


class Quantity(Spec):
    """A formula with cell counts or a surrogate of its own."""

    formula: Formula = Field(description="The quantity.")
    cells: dict[str, Cells] = Field(
        default_factory=dict, description="Cell counts that replace the variables' own."
    )
    order: Order | None = Field(
        default=None, description="The order of a surrogate for this quantity alone."
    )


def _spell_out(given: Any) -> Any:
    return given if isinstance(given, dict | Quantity) else {"formula": given}


QuantityKey = Annotated[
    Quantity, BeforeValidator(_spell_out, json_schema_input_type=Quantity | str | float)
]


class Gates(Spec):
    """A performance, and the limits within which it must stay. Each is a number or a formula."""

    performance: QuantityKey = Field(description="The quantity that is judged.")
    lower: QuantityKey | None = Field(default=None, description="It must stay above this.")
    upper: QuantityKey | None = Field(default=None, description="It must stay below this.")

    @model_validator(mode="after")
    def _check_gates(self) -> Self:
        if self.lower is None and self.upper is None:
            raise InputError("give a lower gate, an upper gate or both")
        return self

    def quantities(self) -> dict[str, Quantity]:
        roles = {"performance": self.performance, "lower": self.lower, "upper": self.upper}
        return {role: quantity for role, quantity in roles.items() if quantity is not None}


class Surrogate(Spec):
    """A polynomial chaos that stands in for a quantity."""

    order: Order = Field(default=2, description="The total degree.")
    oversampling: Number = Field(default=2, ge=1, le=100, description="Runs for each term.")
    check_points: Count = Field(
        default=10, ge=3, le=100_000, description="Fresh runs on which the fit is checked."
    )
    tolerance: Number = Field(
        default=0.01, gt=0, le=1, description="The largest error allowed, as a share of the range."
    )


class QmuSpec(UncertainStudy):
    """The keys of a `qmu` study, and the checks across them."""

    kind: Literal["qmu"] = Field(description="The kind of study.")
    variables: dict[str, QmuVariable] = Field(
        min_length=1, max_length=30, description="The uncertain inputs, which are independent."
    )
    margins: dict[str, Gates] = Field(
        min_length=1, max_length=50, description="Each performance with its gates, by name."
    )
    confidence: Number = Field(
        default=0.95, gt=0, lt=1, description="The share of each curve between its two tails."
    )
    cut: Number = Field(
        default=3, ge=1, le=8, description="Cells span this many standard deviations each way."
    )
    surrogate: Surrogate | Literal[False] | None = Field(
        default=None,
        description="A surrogate for every quantity, or false for none. By default, one of order 2 "
        "stands in for the inner study alone.",
    )

    @model_validator(mode="before")
    @classmethod
    def _convert_quantities(cls, given: Any) -> Any:
        """Read `2.4 deg` in evidence, in the unit of the variable's path."""
        variables = given.get("variables") if isinstance(given, dict) else None
        if not isinstance(variables, dict) or not isinstance(given.get("study"), dict):
            return given
        with under("study"):
            parse_study(given["study"])
        variables = dict(variables)
        for name, keys in variables.items():
            if isinstance(keys, dict) and isinstance(keys.get("path"), str):
                with under("variables", name, "path"):
                    unit = setting(given["study"], keys["path"]).unit
                with under("variables", name):
                    evidence = {key: keys[key] for key in ("focal", "sources") if key in keys}
                    variables[name] = {**keys, **_in_unit(evidence, unit)}
        return {**given, "variables": variables}

    def input_groups(self) -> dict[str, Mapping[str, Input]]:
        return {"variables": self.variables}

    def quantities(self) -> dict[KeyPath, Quantity]:
        return {
            ("margins", name, role): quantity
            for name, gates in self.margins.items()
            for role, quantity in gates.quantities().items()
        }

    def formulas(self) -> dict[KeyPath, Formula]:
        return {place: quantity.formula for place, quantity in self.quantities().items()}

    def cells(self, quantity: Quantity, name: str) -> int:
        return quantity.cells.get(name) or self.variables[name].cells or DEFAULT_CELLS

    def surrogate_for(self, quantity: Quantity) -> Surrogate | None:
        inputs, _, metrics = self.needs(quantity.formula)
        if self.surrogate is False or not inputs:
            return None
        if quantity.order:
            return (self.surrogate or Surrogate()).model_copy(update={"order": quantity.order})
        return self.surrogate or (Surrogate() if metrics else None)

    def is_aleatory(self, inputs: list[str]) -> bool:
        return all(self.variables[name].distribution for name in inputs)

    def check(self) -> None:
        constants, counts = self.constants(), {}
        for name, variable in self.variables.items():
            with under("variables", name):
                variable.numbers(self.unit_of(name), constants)
                if not variable.distribution:
                    counts[name] = len(variable.evidence(self.unit_of(name), constants))
        for place, quantity in self.quantities().items():
            with under(*place):
                self._check_size(quantity, counts)

    def _check_size(self, quantity: Quantity, elements: Mapping[str, int]) -> None:
        inputs, _, metrics = self.needs(quantity.formula)
        aleatory = [name for name in inputs if name not in elements]
        for name in quantity.cells:
            if name not in aleatory:
                problem = f"this formula has no such distribution{suggest(name, aleatory)}"
                raise InputError(problem, ("cells", name))
        surrogate = self.surrogate_for(quantity)
        if (
            surrogate
            and (terms := math.comb(len(inputs) + surrogate.order, len(inputs))) > MAX_TERMS
        ):
            raise InputError(f"the surrogate has {terms:,} terms, and the limit is {MAX_TERMS:,}")
        if self.is_aleatory(inputs):
            return
        counts = {name: elements.get(name) or self.cells(quantity, name) for name in inputs}
        boxes = math.prod(counts.values())
        direct = metrics and not surrogate
        if boxes > (most := MAX_COSTLY_BOXES if direct else MAX_BOXES):
            parts = " x ".join(f"{count} of {name}" for name, count in counts.items())
            raise InputError(
                f"too many boxes: {boxes:,} ({parts}), and the limit is {most:,}. "
                f"Use fewer cells{' or a surrogate' if direct else ''}"
            )

    def metric_names(self) -> list[str]:
        gates = [f"{place[1]}_{place[2]}" for place in self.formulas() if place[2] != "performance"]
        each = [f"{measure}_{gate}" for gate in gates for measure in MEASURES]
        return [*MEASURES, *each, "boxes", "evaluations"]


def _in_unit(node: Any, unit: str) -> Any:
    if not isinstance(node, dict | list):
        return node
    converted: Any = node.copy()
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        with under(key):
            is_end = key in ("low", "high") and isinstance(value, str)
            converted[key] = to_number(value, unit) if is_end else _in_unit(value, unit)
    return converted
