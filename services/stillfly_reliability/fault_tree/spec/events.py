"""The keys of a basic event: the ways to give its probability, its cost, and rival parts."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from stillfly.arrays import Array
from stillfly.errors import InputError, KeyPath, suggest
from stillfly.evidence.belief import FocalElements
from stillfly.evidence.spec import (
    MAX_ELEMENTS,
    Focal,
    Opinion,
    Probability,
    Rate,
    UncertainHours,
    UncertainProbability,
    UncertainRate,
    Weight,
    check_order,
    focal_elements,
    mix_draws,
    pool,
)
from stillfly.language.spec import Spec, Unit
from stillfly_reliability.fault_tree.probability import common_cause, expressions
from stillfly_reliability.fault_tree.probability.expressions import Expression, Scope
from stillfly_reliability.fault_tree.spec.structures import Spar, StressStrength


def _as_name(value: Any) -> Any:
    if isinstance(value, float):
        raise InputError("a name that looks like a number needs quotes")
    return str(value) if type(value) is int else value


Name = Annotated[
    str,
    Field(min_length=1, max_length=500),
    BeforeValidator(_as_name, json_schema_input_type=str | int),
]
Dollars = Annotated[float, Field(ge=0, le=1e15), Unit("USD")]
Share = Annotated[float, Field(ge=0, le=1e12), Unit("")]
Term = Annotated[Expression, BeforeValidator(expressions.read_numbers)]


MAX_ELEMENTS_IN_ALL = 200_000


@dataclass
class Exposure:
    """What turns an event's keys into a probability: the time at risk, and the parameters.

    `clipped` collects the fields whose distribution gave a value that the quantity cannot have.
    """

    scope: Scope
    linear: bool = False
    elements_made: int = 0
    clipped: set[str] = field(default_factory=set)

    def of_rate(self, rate: Array, repair_rate: float | None) -> Array:
        hours, rate = self.scope.mission_time_h, np.clip(rate, 0, 1e100)
        if repair_rate:
            return expressions.repairable(0.0, rate, repair_rate, hours)
        return np.minimum(rate * hours, 1) if self.linear else expressions.exponential(rate, hours)


class Likelihood(Spec):
    """One of the ways to say how likely an event is."""

    WAYS: ClassVar[tuple[str, ...]] = (
        "probability",
        "failure_rate",
        "mtbf",
        "focal",
        "stress_strength",
        "spar",
        "expression",
    )

    probability: UncertainProbability | None = Field(
        default=None, description="A number, an interval, a distribution or weighted sources."
    )
    failure_rate: UncertainRate | None = Field(
        default=None, description="A constant rate, which acts for the study's duration."
    )
    mtbf: UncertainHours | None = Field(default=None, description="1 / failure_rate.")
    repair_rate: Rate | None = Field(
        default=None, description="With a rate: the event is being down at the end of duration."
    )
    focal: list[Focal[Probability]] | None = Field(
        default=None, max_length=MAX_ELEMENTS, description="Intervals of probability, with masses."
    )
    stress_strength: StressStrength | None = Field(default=None, description="Load and strength.")
    spar: Spar | None = Field(default=None, description="A wing spar in bending.")
    expression: Term = Field(
        default=None, description="An Open-PSA expression, written {operator: [arguments]}."
    )

    @model_validator(mode="after")
    def _check_one_way(self) -> Self:
        given = [way for way in self.WAYS if getattr(self, way) is not None]
        if len(given) > 1:
            raise InputError(f"give only one of {' and '.join(given)}", (given[1],))
        if self.repair_rate is not None and self.way not in ("failure_rate", "mtbf"):
            raise InputError("a repair rate goes with failure_rate or mtbf", ("repair_rate",))
        if self.focal is not None:
            pool(self.focal)
        return self

    @property
    def way(self) -> str | None:
        return next((way for way in self.WAYS if getattr(self, way) is not None), None)

    def require_way(self, place: KeyPath = ()) -> None:
        if self.way is None:
            raise InputError(f"say how likely it is, with one of {', '.join(self.WAYS)}", place)

    def leaves(self) -> list[Likelihood]:
        """This, or the sources that it mixes."""
        return [self]

    def elements(self, exposure: Exposure, place: KeyPath) -> FocalElements:
        """The evidence on the probability. A random deviate counts as its mean."""
        if self.expression is not None:
            value = self._evaluate(exposure, place)
            if not 0 <= value <= 1:
                message = f"the probability is {float(value):g}, outside 0 to 1"
                raise InputError(message, (*place, "expression"))
            return FocalElements.of(value, value)
        if self.focal is not None:
            return pool(self.focal)
        if structure := self.stress_strength or self.spar:
            return FocalElements.of(*structure.bounds())
        self.require_way(place)
        body = focal_elements(getattr(self, self.way or ""))
        exposure.elements_made += len(body)
        if exposure.elements_made > MAX_ELEMENTS_IN_ALL:
            raise InputError(f"a study may have {MAX_ELEMENTS_IN_ALL:,} focal elements", place)
        return body.map(functools.partial(self._to_probability, exposure, place))

    def draw(self, exposure: Exposure, place: KeyPath) -> Array:
        """Monte Carlo probabilities. Those of an expression may stray outside 0 to 1."""
        random, count = exposure.scope.random, exposure.scope.count
        assert random is not None
        if self.expression is not None:
            return np.broadcast_to(self._evaluate(exposure, place), count)
        if isinstance(given := getattr(self, self.way or "", None), Opinion):
            convert = functools.partial(self._to_probability, exposure, place)
            return given.draw(random, count, convert)
        return self.elements(exposure, place).draw(random, count)

    def _evaluate(self, exposure: Exposure, place: KeyPath) -> Any:
        return exposure.scope.value(self.expression, (*place, "expression"))

    def _to_probability(self, exposure: Exposure, place: KeyPath, values: Array) -> Array:
        if values.min() < 0 or (self.probability is not None and values.max() > 1):
            exposure.clipped.add(".".join(map(str, (*place, self.way))))
        if self.probability is not None:
            return np.clip(values, 0, 1)
        rate = values if self.mtbf is None else 1 / np.maximum(values, 1e-100)
        return exposure.of_rate(rate, self.repair_rate)


class EventSource(Likelihood):
    """What one expert, test or analysis says of an event."""

    WAYS: ClassVar[tuple[str, ...]] = (*Likelihood.WAYS, "low")

    name: Name | None = Field(default=None, description="Who or what the source is.")
    weight: Weight = Field(default=1.0, description="Trust, relative to the other sources.")
    low: Probability | None = Field(
        default=None, description="With high: one interval of probability."
    )
    high: Probability | None = Field(default=None, description="The interval's upper end.")

    @model_validator(mode="after")
    def _check_interval(self) -> Self:
        if (self.low is None) != (self.high is None):
            raise InputError("an interval needs both low and high")
        if self.low is not None and self.high is not None:
            check_order(self.low, self.high)
        return self

    def elements(self, exposure: Exposure, place: KeyPath) -> FocalElements:
        if self.low is None or self.high is None:
            return super().elements(exposure, place)
        return FocalElements.of(self.low, self.high)


class Sourced(Likelihood):
    """How likely an event is, by one account or by several."""

    WAYS: ClassVar[tuple[str, ...]] = (*Likelihood.WAYS, "sources")

    label: str | None = Field(default=None, description="What it is, in words.")
    sources: list[EventSource] | None = Field(
        default=None, min_length=1, max_length=100, description="Accounts, mixed by their weights."
    )

    def leaves(self) -> list[Likelihood]:
        return [*self.sources] if self.sources else [self]

    def elements(self, exposure: Exposure, place: KeyPath) -> FocalElements:
        if self.sources is None:
            return super().elements(exposure, place)
        bodies = [s.elements(exposure, (*place, "sources", i)) for i, s in enumerate(self.sources)]
        return FocalElements.mix(bodies, [source.weight for source in self.sources])

    def draw(self, exposure: Exposure, place: KeyPath) -> Array:
        if self.sources is None or exposure.scope.random is None:
            return super().draw(exposure, place)
        draws = [s.draw(exposure, (*place, "sources", i)) for i, s in enumerate(self.sources)]
        return mix_draws(draws, [source.weight for source in self.sources], exposure.scope.random)


class Priced(Sourced):
    """A part, with what it costs to buy and to improve."""

    cost: Dollars | None = Field(default=None, description="Of the part, and so of a twin.")
    mati: Dollars | None = Field(
        default=None, description="Money allotted to improve it, by research or by a swap."
    )


class Candidate(Priced):
    """A part that could fill an event's place."""

    traits: dict[str, Share] = Field(default={}, description="Other criteria, such as mass.")


class Choice(Spec):
    """Murtha's part chooser: the candidate with the lowest weighted score fills the place."""

    candidates: dict[str, Candidate] = Field(min_length=1, description="The parts, by name.")
    weights: dict[str, Share] = Field(
        min_length=1, description="For probability, average_width, cost, mati or a trait."
    )
    higher_is_better: list[str] = Field(default=[], description="Traits scored by reciprocal.")

    @model_validator(mode="after")
    def _check_criteria(self) -> Self:
        for index, trait in enumerate(self.higher_is_better):
            if trait not in self.weights:
                message = f"{trait!r} has no weight{suggest(trait, self.weights)}"
                raise InputError(message, ("higher_is_better", index))
        return self


class Event(Priced):
    """A basic event."""

    WAYS: ClassVar[tuple[str, ...]] = (*Sourced.WAYS, "choose")

    choose: Choice | None = Field(default=None, description="Rival parts, of which one is used.")

    def leaves(self) -> list[Likelihood]:
        if self.choose is None:
            return super().leaves()
        return [leaf for part in self.choose.candidates.values() for leaf in part.leaves()]


def overlay(base: dict[str, Any], change: dict[str, Any]) -> dict[str, Any]:
    """An event's keys after a change. A new way to give its probability displaces the old."""
    if any(way in change for way in Event.WAYS):
        base = {k: v for k, v in base.items() if k not in (*Event.WAYS, "repair_rate")}
    return {**base, **change}


class Group(Sourced):
    """Like parts that can fail from one cause. Its probability is each member's total."""

    model: Literal["beta-factor", "mgl", "alpha-factor", "phi-factor"] = Field(
        default="beta-factor", description="How the total is shared among sets of members."
    )
    members: list[Name] = Field(min_length=2, max_length=1000, description="The events.")
    factors: list[Term] = Field(
        description="Beta; or for mgl, levels 2 to n; or for alpha and phi, levels 1 to n."
    )

    @model_validator(mode="after")
    def _check_factors(self) -> Self:
        self.require_way()
        size = len(self.members)
        if self.model != "beta-factor" and size > common_cause.MAX_MEMBERS:
            raise InputError(f"this model takes {common_cause.MAX_MEMBERS} at most", ("members",))
        wanted = size + 1 - common_cause.first_level(self.model, size)
        if len(self.factors) != wanted:
            message = f"{self.model} with {size} members takes {wanted}, not {len(self.factors)}"
            raise InputError(message, ("factors",))
        return self

    def shares(self, scope: Scope, place: KeyPath) -> dict[int, Any]:
        """For each size of a set of members, the share of the total that one such set has."""
        place = (*place, "factors")
        factors = [scope.value(each, (*place, i)) for i, each in enumerate(self.factors)]
        if scope.random is None:
            if not all(0 <= factor <= 1 for factor in factors):
                raise InputError("each factor must be 0 to 1", place)
            if self.model in ("alpha-factor", "phi-factor") and abs(sum(factors) - 1) > 1e-3:
                raise InputError(f"the factors sum to {sum(factors):g}, not 1", place)
        factors = [np.clip(factor, 0, 1) for factor in factors]
        return common_cause.shares(self.model, len(self.members), factors)
