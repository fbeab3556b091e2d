"""Failure conditions, their severities, and the probability per flight hour allowed to each."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag

from stillfly.arrays import Array
from stillfly.errors import InputError, quote, suggest
from stillfly.language.formula import Formula, Parsed, Values
from stillfly.language.requirement import Requirement
from stillfly.language.spec import Spec, Unit

Severity = Literal["minor", "major", "hazardous", "catastrophic"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)

# From AC 23.1309-1E, AMC 25.1309 and EASA's MOC VTOL.2510, in the order of the severities.
CLASSES = {
    "part-23-class-1": (1e-3, 1e-4, 1e-5, 1e-6),
    **dict.fromkeys(("part-23-class-2", "vtol-basic-1"), (1e-3, 1e-5, 1e-6, 1e-7)),
    **dict.fromkeys(("part-23-class-3", "vtol-basic-2"), (1e-3, 1e-5, 1e-7, 1e-8)),
    **dict.fromkeys(
        ("part-23-class-4", "part-25", "vtol-basic-3", "vtol-enhanced"), (1e-3, 1e-5, 1e-7, 1e-9)
    ),
}

Allowed = Annotated[float, Field(ge=1e-100, le=1e6), Unit("/h")]


class OwnObjectives(Spec):
    """The greatest probability per flight hour for a condition of each severity."""

    minor: Allowed | None = Field(default=None, description="For a minor condition.")
    major: Allowed | None = Field(default=None, description="For a major condition.")
    hazardous: Allowed | None = Field(default=None, description="For a hazardous condition.")
    catastrophic: Allowed | None = Field(default=None, description="For a catastrophic condition.")


def _known_class(given: Any) -> str:
    if (name := "-".join(str(given).lower().split())) not in CLASSES:
        raise InputError(f"no objectives are named {quote(given)}{suggest(name, CLASSES)}")
    return name


Objectives = Annotated[
    Annotated[str, BeforeValidator(_known_class), Field(examples=list(CLASSES)), Tag("(name)")]
    | Annotated[OwnObjectives, Tag("(mapping)")],
    Discriminator(lambda given: "(mapping)" if isinstance(given, dict | Spec) else "(name)"),
]


def allowances(objectives: str | OwnObjectives) -> dict[str, float]:
    """Per flight hour, by severity."""
    if isinstance(objectives, str):
        return dict(zip(SEVERITIES, CLASSES[objectives], strict=True))
    return objectives.model_dump(exclude_none=True)


class When(Parsed):
    """A formula, or one comparison whose limit has a unit."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._test: Formula | Requirement
        try:
            self._test = Formula(text)
        except InputError as error:
            try:
                self._test = Requirement(text)
            except InputError:
                raise error from None
        self.names = self._test.names

    def check(self, known: Collection[str] | None, units: Mapping[str, str]) -> None:
        if known is not None:
            self._test.check_names(known)
            if isinstance(self._test, Requirement):
                self._test.check_units(units)

    def __call__(self, values: Values, units: Mapping[str, str]) -> Array:
        """Not 0 where it holds, and NaN where that rests on a value which is NaN."""
        if isinstance(self._test, Formula):
            return self._test.as_far_as_known(values)
        if all(np.isnan(each).all() for each in values.values()):
            return np.array(np.nan)
        margin = self._test.margin(values, units)
        return np.where(np.isnan(margin), np.nan, self._test.holds(values, units))


class Condition(Spec):
    """A failure condition: what must seldom happen, and how bad it is."""

    severity: Severity = Field(description="Which objective it must meet.")
    when: When = Field(description="A formula of outputs, failures, `lost` and `unsafe`.")
    phases: list[str] | None = Field(
        default=None, min_length=1, description="Where it counts. By default, in every phase."
    )
    label: str = Field(default="", description="The condition in words, for the report.")
