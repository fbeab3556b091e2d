"""The keys of a `sobol` study."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

from pydantic import Field

from stillfly.errors import InputError, KeyPath, under
from stillfly.language.formula import Formula
from stillfly_reliability.uncertain.spec import Count, UncertainStudy
from stillfly_reliability.uncertain.variables import MAX_VARIABLES, Input, Variable

MAX_SAMPLES = 2**16


class SobolVariable(Variable):
    """An uncertain input, independent of the others."""

    epistemic: bool = Field(
        default=False, description="Its uncertainty is lack of knowledge, which data could remove."
    )


class SobolSpec(UncertainStudy):
    """The keys of a `sobol` study, and the checks across them."""

    kind: Literal["sobol"] = Field(description="The kind of study.")
    variables: dict[str, SobolVariable] = Field(
        min_length=1, max_length=MAX_VARIABLES, description="The uncertain inputs, by name."
    )
    output: Formula = Field(description="The quantity whose variance is shared out.")
    samples: Count | None = Field(
        default=None,
        ge=16,
        le=MAX_SAMPLES,
        description="Samples, rounded up to a power of 2; each takes an evaluation for every "
        "variable and two more. The default is 16,384, or 512 with an inner study.",
    )

    def input_groups(self) -> dict[str, Mapping[str, Input]]:
        return {"variables": self.variables}

    def formulas(self) -> dict[KeyPath, Formula]:
        return {("output",): self.output}

    def check(self) -> None:
        constants = self.constants()
        for name, variable in self.variables.items():
            with under("variables", name):
                variable.numbers(self.unit_of(name), constants)
        if not self.needs(self.output)[0]:
            raise InputError("this formula depends on no variable", ("output",))

    def metric_names(self) -> list[str]:
        indices = [f"{kind}_{name}" for name in self.variables for kind in ("first_order", "total")]
        return ["mean", "std", *indices, "epistemic_share", "evaluations"]
