"""The keys of a part whose hazard depends on its age."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, GetPydanticSchema, model_validator

from stillfly.errors import InputError
from stillfly.evidence.belief import FocalElements
from stillfly.evidence.spec import SCORE_95
from stillfly.language.spec import Number, Spec, Unit
from stillfly.parts.ageing import Ageing, Lognormal, Replaced, Weibull
from stillfly.parts.fit import Fit, fit

MAX_TIMES = 100_000

Span = Annotated[float, Field(ge=1e-9, le=1e15), Unit("h")]


def _or_file(schema: Any, handler: Any) -> dict[str, Any]:
    return {"anyOf": [handler(schema), {"type": "string"}]}


# Marks a key that may name a file, whose content the loader puts in its place.
OR_FILE = GetPydanticSchema(get_pydantic_json_schema=_or_file)

_KEYS = ("scale", "median", "mean", "shape", "sigma", "std", "error_factor", "data")
_WAYS = {
    "weibull": [("scale", "shape"), ("mean", "shape"), ("data",)],
    "lognormal": [
        ("median", "sigma"),
        ("mean", "std"),
        ("median", "error_factor"),
        ("mean", "error_factor"),
        ("mean", "sigma"),
        ("scale", "shape"),
        ("data",),
    ],
}


class FieldData(Spec):
    """The ages of like parts in service."""

    failures: list[Span] = Field(max_length=MAX_TIMES, description="The age at each failure.")
    suspensions: list[Annotated[float, Field(ge=0, le=1e15), Unit("h")]] = Field(
        default=[], max_length=MAX_TIMES, description="The age of each part that had not failed."
    )

    @model_validator(mode="after")
    def _check_enough(self) -> Self:
        times, count = [*self.failures, *self.suspensions], len(self.failures)
        if count < 2 or min(self.failures) == max(times):
            raise InputError(
                "a fit needs two failures, and not all at the greatest age; without wear-out, "
                f"write failure_rate: {{failures: {count}, hours: {math.fsum(times):g}}}"
            )
        return self


class Life(Spec):
    """The distribution of a part's age at failure: by its parameters, or fitted to data."""

    distribution: Literal["weibull", "lognormal"] = Field(
        default="weibull", description="The family."
    )
    scale: Span | None = Field(default=None, description="Weibull's; a lognormal's median.")
    shape: Number | None = Field(
        default=None, ge=0.01, le=1000, description="Weibull's; a lognormal's sigma."
    )
    median: Span | None = Field(default=None, description="A lognormal's median life.")
    mean: Span | None = Field(default=None, description="The mean life.")
    sigma: Number | None = Field(
        default=None, ge=1e-3, le=20, description="The standard deviation of a life's logarithm."
    )
    std: Span | None = Field(default=None, description="A lognormal's standard deviation.")
    error_factor: Number | None = Field(
        default=None, gt=1, le=1e12, description="A lognormal's 95th percentile over its median."
    )
    data: Annotated[FieldData, OR_FILE] | None = Field(
        default=None,
        description="Failure and suspension times to fit: a CSV or .xlsx file, or the two lists.",
    )
    confidence: Number = Field(
        default=0.95, gt=0.5, le=0.999999, description="Of each of a fit's two limits."
    )

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        given = tuple(key for key in _KEYS if getattr(self, key) is not None)
        if given not in (ways := _WAYS[self.distribution]):
            options = ", or ".join(" and ".join(way) for way in ways)
            raise InputError(f"for a {self.distribution} life give {options}")
        return self

    @property
    def fitted(self) -> Fit | None:
        if self.data is None:
            return None
        return fit(self.distribution, tuple(self.data.failures), tuple(self.data.suspensions))

    def ageing(self, replace_every: float | None = None) -> Ageing:
        curve = self.fitted.curve if self.fitted else self._given()
        return Replaced(curve, replace_every) if replace_every else curve

    def factor(self, age: float) -> FocalElements:
        """What multiplies the hazard: 1, or for a fit, its limits at this age in hours."""
        if self.fitted is None:
            return FocalElements.of(1.0, 1.0)
        best = max(float(self.fitted.curve.cumulative(np.array(age))), 1e-300)
        low, high = (limit / best for limit in self.fitted.limits(age, self.confidence))
        return FocalElements.of(min(low, 1.0), max(high, 1.0)).about(1.0)

    def _given(self) -> Ageing:
        if self.distribution == "weibull":
            assert self.shape
            scale = self.scale or (self.mean or 0) * math.exp(-math.lgamma(1 + 1 / self.shape))
            return Weibull(scale, self.shape)
        if self.std and self.mean:
            sigma = math.sqrt(math.log1p((self.std / self.mean) ** 2))
        else:
            sigma = self.sigma or self.shape or math.log(self.error_factor or 1) / SCORE_95
        return Lognormal(
            self.median or self.scale or (self.mean or 0) * math.exp(-(sigma**2) / 2), sigma
        )
