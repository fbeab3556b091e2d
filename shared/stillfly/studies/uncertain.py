"""The inputs that a model knows only roughly, which `model_error` carries to a study's answer."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import NormalDist

from stillfly.errors import InputError

# The ends of a 90 % band lie this many standard deviations from its middle.
BAND_END = NormalDist().inv_cdf(0.95)


@dataclass(frozen=True)
class UncertainInput:
    """An input with the `value` that the model takes, and the 90 % band of the true one.

    The error is normal, or lognormal if it is a `factor`; each side has its own width. `causes`
    maps each cause that it shares with other inputs to its correlation with that cause. No true
    value lies outside `least` to `most`.
    """

    name: str
    value: float
    low: float
    high: float
    unit: str = ""
    factor: bool = False
    causes: Mapping[str, float] = field(default_factory=dict)
    least: float | None = None
    most: float | None = None

    def __post_init__(self) -> None:
        band = f"the band of {self.name!r}, {self.low:g} to {self.high:g},"
        if not (-math.inf < self.low <= self.value <= self.high < math.inf):
            raise InputError(f"{band} must be finite and hold its value of {self.value:g}")
        if self.factor and self.low * self.high <= 0:
            raise InputError(f"{band} is a factor's, so it cannot reach zero")
        if not sum(weight**2 for weight in self.causes.values()) <= 1 + 1e-9:
            raise InputError(f"the squares of the causes of {self.name!r} add up to more than 1")

    def at(self, deviations: float) -> float:
        """The true value that lies so many standard deviations above the model's."""
        end, share = self.high if deviations > 0 else self.low, abs(deviations) / BAND_END
        if self.factor:
            found: float = self.value * (end / self.value) ** share
        else:
            found = self.value + share * (end - self.value)
        found = found if self.least is None else max(found, self.least)
        return found if self.most is None else min(found, self.most)


@dataclass(frozen=True)
class Uncertain:
    """How far a design variable of a lab's model may be from the truth, 9 times in 10.

    Give `plus_minus`, in the variable's unit, or the `factor` by which it may be larger or smaller.
    `causes` are as in `UncertainInput`: two variables with {"rig": 0.8} correlate by 0.64.
    """

    plus_minus: float | None = None
    factor: float | None = None
    causes: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if (self.plus_minus is None) == (self.factor is None):
            raise InputError("an uncertain variable takes `plus_minus` or else `factor`")
        if self.plus_minus is not None and not self.plus_minus > 0:
            raise InputError(f"`plus_minus` must be greater than 0, not {self.plus_minus:g}")
        if self.factor is not None and not self.factor > 1:
            raise InputError(f"`factor` must be greater than 1, not {self.factor:g}")

    def about(self, name: str, value: float) -> UncertainInput:
        if self.factor and value:
            low, high = sorted((value / self.factor, value * self.factor))
            return UncertainInput(name, value, low, high, factor=True, causes=self.causes)
        width = self.plus_minus or 0.0
        return UncertainInput(name, value, value - width, value + width, causes=self.causes)
