"""What it costs to make a component more reliable."""

import math
from dataclasses import dataclass
from typing import Self

from pydantic import Field, model_validator

from stillfly.errors import InputError
from stillfly.language.spec import Hours, Number, Spec
from stillfly.language.units import convert
from stillfly_optimizer.variables import Variable, is_number


class MtbfLimits(Spec):
    """The mean times between failures that the state of the art allows."""

    low: Hours = Field(ge=0, description="That of the poorest part on offer.")
    high: Hours = Field(gt=0, description="The limit, which no price reaches.")


class CostCurve(Spec):
    """The price of a component against its mean time between failures."""

    cost: Number = Field(gt=0, description="The price at the rate or MTBF in the inner study.")
    feasibility: Number = Field(
        default=0.5, ge=0, le=1, description="How easily the part improves: 0 is hard, 1 is free."
    )
    mtbf: MtbfLimits = Field(description="The range of mean times between failures.")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.mtbf.low >= self.mtbf.high:
            raise InputError("low must be below high", ("mtbf",))
        return self

    def price(self, mtbf_h: float, baseline_mtbf_h: float) -> float:
        """Agte's Eq. 5.4, divided by its value at the baseline; infinite from the limit on."""
        if mtbf_h >= self.mtbf.high:
            return math.inf
        rise = self._exponent(max(mtbf_h, self.mtbf.low)) - self._exponent(baseline_mtbf_h)
        return self.cost * math.exp(rise) if rise < 700 else math.inf

    def _exponent(self, mtbf_h: float) -> float:
        return (1 - self.feasibility) * (mtbf_h - self.mtbf.low) / (self.mtbf.high - mtbf_h)


@dataclass(frozen=True)
class PricedPart:
    """A curve, tied to the path of a failure rate or a mean time between failures."""

    variable: Variable
    curve: CostCurve

    def __post_init__(self) -> None:
        if not is_number(self.variable.baseline):
            raise InputError("the inner study must give this path a number, as the baseline")
        mtbf_h, limits = self._mtbf_h(self.variable.baseline), self.curve.mtbf
        if not limits.low <= mtbf_h < limits.high:
            raise InputError(
                f"the study's own MTBF, {mtbf_h:g} h, is outside these limits", ("mtbf",)
            )

    def price(self, value: float) -> float:
        return self.curve.price(self._mtbf_h(value), self._mtbf_h(self.variable.baseline))

    def _mtbf_h(self, value: float) -> float:
        unit = self.variable.setting.unit
        try:
            if "/" not in unit:
                return convert(value, unit, "h")
            rate = convert(value, unit, "/h")
        except InputError:
            raise InputError("this path is neither a failure rate nor an MTBF") from None
        return 1 / rate if rate else math.inf
