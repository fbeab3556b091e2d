"""The keys of a quantity that is known only through evidence.

A field of type `UncertainRate` (or `UncertainHours`, `UncertainProbability`, `UncertainNumber`)
takes any of these, and `focal_elements(value)` turns it into arrays:

    2e-4
    {low: 1e-4, high: 3e-4}
    {focal: [{low: 1e-4, high: 2e-4, mass: 0.7}, {low: 2e-4, high: 5e-4, mass: 0.3}]}
    {distribution: lognormal, mean: 2e-4, error_factor: 3}
    {failures: 0, hours: 3000}        (a rate only)
    {sources: [{weight: 2, low: 1e-4, high: 2e-4}, {weight: 1, focal: [...]}]}

`belief` has the mathematics, and carries several such quantities through a function.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Annotated, Any, Generic, Literal, Self, TypeVar

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from stillfly.arrays import Array
from stillfly.errors import InputError
from stillfly.evidence.belief import FocalElements, Transform
from stillfly.language.spec import Number, Spec, Unit

MAX_ELEMENTS = 1000
MASS_TOLERANCE = 1e-6
# Past this spread, most of a lognormal's mean lies in the tail that the cells leave out.
MAX_ERROR_FACTOR = 1000

SCORE_95 = NormalDist().inv_cdf(0.95)


def _shape(value: Any) -> str:
    return "(mapping)" if isinstance(value, dict | Spec) else "(number)"


Probability = Annotated[float, Field(ge=0, le=1), Unit("")]
Rate = Annotated[float, Field(ge=0), Unit("/h")]
Lifetime = Annotated[float, Field(gt=0), Unit("h")]
Weight = Annotated[float, Field(ge=1e-12, le=1e12), Unit("")]
Quantity = TypeVar("Quantity", bound=float)


class _OfQuantity(Spec):
    @classmethod
    def model_parametrized_name(cls, params: tuple[Any, ...]) -> str:
        known = {Probability: "Probability", Rate: "Rate", Lifetime: "Hours", Number: "Number"}
        name = next((name for kind, name in known.items() if kind is params[0]), None)
        return f"{name}{cls.__name__}" if name else super().model_parametrized_name(params)


class Range(_OfQuantity, Generic[Quantity]):
    """An interval of a quantity."""

    low: Quantity = Field(description="The smallest value.")
    high: Quantity = Field(description="The largest value.")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        check_order(self.low, self.high)
        return self


class Focal(Range[Quantity], Generic[Quantity]):
    """An interval, and the share of the evidence that points to it."""

    mass: Probability = Field(default=1.0, description="The masses of one source sum to 1.")


def ends(value: float | Range[Any]) -> tuple[float, float]:
    return (value.low, value.high) if isinstance(value, Range) else (value, value)


def check_order(low: float, high: float) -> None:
    if low > high:
        raise InputError(f"low ({low:g}) is above high ({high:g})")


def pool(focal: Sequence[Focal[Any]]) -> FocalElements:
    """The elements of one source. Raises `InputError` unless their masses sum to 1."""
    total = math.fsum(each.mass for each in focal)
    if abs(total - 1) > MASS_TOLERANCE:
        raise InputError(f"the masses sum to {total:.7g}, not 1", ("focal",))
    return FocalElements.of(*np.array([(each.low, each.high, each.mass) for each in focal]).T)


def counted(failures: int, hours: float, confidence: float) -> FocalElements:
    """A constant rate per hour between Garwood's limits, each one-sided.

    Its point value is the mean under Jeffreys's prior, which is not 0 where none has failed.
    """
    from scipy.special import gammaincinv

    low = gammaincinv(failures, 1 - confidence) if failures else 0.0
    high = gammaincinv(failures + 1, confidence)
    return FocalElements.of(low / hours, high / hours).about((failures + 0.5) / hours)


_COUNT = ("failures", "hours")
_SHAPES = {
    None: [{"low", "high"}, {"focal"}, {"sources"}, {"failures", "hours"}],
    "uniform": [{"low", "high"}],
    "normal": [{"mean", "std"}],
    "lognormal": [{"mean", "error_factor"}, {"mean", "std"}],
}


class Opinion(_OfQuantity, Generic[Quantity]):
    """What one source says: an interval, focal elements, a distribution, or a count."""

    low: Quantity | None = Field(default=None, description="The smallest value.")
    high: Quantity | None = Field(default=None, description="The largest value.")
    focal: list[Focal[Quantity]] | None = Field(
        default=None, max_length=MAX_ELEMENTS, description="Intervals whose masses sum to 1."
    )
    distribution: Literal["uniform", "normal", "lognormal"] | None = Field(
        default=None, description="A distribution, which is cut into cells of equal mass."
    )
    mean: Quantity | Range[Quantity] | None = Field(
        default=None, description="The distribution's mean, or an interval that holds it."
    )
    std: Quantity | None = Field(default=None, description="Its standard deviation.")
    error_factor: Number | None = Field(
        default=None, ge=1, description="A lognormal's 95th percentile over its median."
    )
    cells: int = Field(default=20, ge=1, le=MAX_ELEMENTS, description="The number of cells.")
    tail: Number = Field(
        default=0.001, ge=1e-12, lt=0.5, description="The outer cells end this far from 0 and 1."
    )
    failures: int | None = Field(
        default=None, ge=0, le=10**12, description="For a rate: the failures seen, 0 included."
    )
    hours: Lifetime | None = Field(default=None, description="The time in service of all parts.")
    confidence: Number = Field(
        default=0.95, gt=0.5, le=0.999999, description="Of each of the two limits from a count."
    )

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        keys = ("low", "high", "focal", "sources", "mean", "std", "error_factor", *_COUNT)
        given = {key for key in keys if getattr(self, key, None) is not None}
        if given & set(_COUNT) and self.__pydantic_generic_metadata__["args"] != (Rate,):
            raise InputError("a count of failures in some hours gives a rate, so is a failure_rate")
        if given not in _SHAPES[self.distribution]:
            ways = [" and ".join(k for k in keys if k in way) for way in _SHAPES[self.distribution]]
            other = "" if self.distribution else ", or a distribution"
            raise InputError(f"give {', or '.join(ways)}{other}")
        if self.low is not None and self.high is not None:
            check_order(self.low, self.high)
        if self.focal is not None:
            pool(self.focal)
        if self.std is not None and self.std < 0:
            raise InputError("must not be negative", ("std",))
        if self.distribution == "lognormal" and self.mean is not None:
            if ends(self.mean)[0] <= 0:
                raise InputError("a lognormal's mean must be positive", ("mean",))
            if self.std is not None and isinstance(self.mean, Range):
                raise InputError("with an interval for the mean, give error_factor", ("std",))
            if self._sigma > math.log(MAX_ERROR_FACTOR) / SCORE_95:
                key = "std" if self.error_factor is None else "error_factor"
                raise InputError(f"the error factor may be {MAX_ERROR_FACTOR} at most", (key,))
        return self

    def elements(self) -> FocalElements:
        if self.focal is not None:
            return pool(self.focal)
        if self.low is not None and self.high is not None:
            edges = np.linspace(self.low, self.high, self.cells + 1 if self.distribution else 2)
            body = FocalElements.of(edges[:-1], edges[1:])
            return body.about(body.midpoint) if self.distribution else body
        if self.failures is not None and self.hours is not None:
            return counted(self.failures, self.hours, self.confidence)
        tail = min(self.tail, 0.5 / self.cells)
        levels = np.clip(np.linspace(0, 1, self.cells + 1), tail, 1 - tail)
        scores = np.array([NormalDist().inv_cdf(level) for level in levels])
        least, most = (self._at(mean, scores) for mean in ends(self.mean or 0.0))
        return FocalElements.of(least[:-1], most[1:]).about(sum(ends(self.mean or 0.0)) / 2)

    def draw(self, random: np.random.Generator, count: int, transform: Transform) -> Array:
        """Monte Carlo values of `transform` of the quantity, uniform in what is an interval."""
        if self.mean is not None:
            means = random.uniform(*ends(self.mean), count)
            return transform(self._at(means, random.standard_normal(count)))
        if self.distribution:
            return transform(self.elements().draw(random, count))
        return self.elements().map(transform).draw(random, count)

    def _at(self, mean: Any, scores: Array) -> Array:
        """The distribution's values at standard normal scores."""
        if self.distribution == "normal":
            return mean + scores * (self.std or 0.0)
        return mean * np.exp(self._sigma * scores - self._sigma**2 / 2)

    @property
    def _sigma(self) -> float:
        """The standard deviation of a lognormal's logarithm."""
        if self.error_factor is not None:
            return math.log(self.error_factor) / SCORE_95
        ratio = (self.std or 0.0) / ends(self.mean or 0.0)[0]
        return math.sqrt(math.log1p(ratio * ratio))


class WeightedSource(Opinion[Quantity], Generic[Quantity]):
    """One of several sources of evidence."""

    name: str | None = Field(default=None, description="Who or what the source is.")
    weight: Weight = Field(default=1.0, description="Trust, relative to the other sources.")


class Evidence(Opinion[Quantity], Generic[Quantity]):
    """An interval, focal elements, a distribution, or weighted sources of these."""

    sources: list[WeightedSource[Quantity]] | None = Field(
        default=None, min_length=1, max_length=100, description="Sources, mixed by their weights."
    )

    def elements(self) -> FocalElements:
        if self.sources is None:
            return super().elements()
        weights = [source.weight for source in self.sources]
        return FocalElements.mix([source.elements() for source in self.sources], weights)

    def draw(self, random: np.random.Generator, count: int, transform: Transform) -> Array:
        if self.sources is None:
            return super().draw(random, count, transform)
        draws = [source.draw(random, count, transform) for source in self.sources]
        return mix_draws(draws, [source.weight for source in self.sources], random)


def mix_draws(draws: list[Array], weights: list[float], random: np.random.Generator) -> Array:
    """Each Monte Carlo value from one source, chosen by weight."""
    shares, count = np.array(weights), len(draws[0])
    return np.array(draws)[random.choice(len(draws), count, p=shares / shares.sum()), range(count)]


def focal_elements(
    value: float | Opinion[Any], lowest: float = -math.inf, highest: float = math.inf
) -> FocalElements:
    """The elements of an uncertain field. A distribution is clipped to `lowest` and `highest`."""
    body = value.elements() if isinstance(value, Opinion) else FocalElements.of(value, value)
    return body.map(lambda values: np.clip(values, lowest, highest))


UncertainNumber = Annotated[
    Annotated[Number, Tag("(number)")] | Annotated[Evidence[Number], Tag("(mapping)")],
    Discriminator(_shape),
]
UncertainProbability = Annotated[
    Annotated[Probability, Tag("(number)")] | Annotated[Evidence[Probability], Tag("(mapping)")],
    Discriminator(_shape),
]
UncertainRate = Annotated[
    Annotated[Rate, Tag("(number)")] | Annotated[Evidence[Rate], Tag("(mapping)")],
    Discriminator(_shape),
]
UncertainHours = Annotated[
    Annotated[Lifetime, Tag("(number)")] | Annotated[Evidence[Lifetime], Tag("(mapping)")],
    Discriminator(_shape),
]
