"""The ways to say how likely an event is."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from stillfly.arrays import Array
from stillfly.errors import InputError, KeyPath, under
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
from stillfly.language.spec import Spec
from stillfly.parts.ageing import Constant, whole_flights
from stillfly.parts.life import Life, Span
from stillfly_reliability.fault_tree.probability import expressions, laws
from stillfly_reliability.fault_tree.probability.expressions import Expression, Scope
from stillfly_reliability.fault_tree.probability.laws import Failing, Law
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
Term = Annotated[Expression, BeforeValidator(expressions.read_numbers)]


MAX_ELEMENTS_IN_ALL = 200_000
# The keys of an event that hold for each of its sources and candidates too.
SCHEDULE = ("check_interval", "exposure", "replace_every")
RATED = ("failure_rate", "mtbf", "life")


@dataclass
class Exposure:
    """What turns an event's keys into a probability: the time at risk, and the parameters.

    With `by_flights`, the mission time is one flight of many. `clipped` collects the fields whose
    distribution gave a value that the quantity cannot have.
    """

    scope: Scope
    linear: bool = False
    by_flights: bool = False
    elements_made: int = 0
    clipped: set[str] = field(default_factory=set)


class Account(NamedTuple):
    """One source's law for an event, and its evidence on that law's quantity."""

    law: Law
    body: FocalElements
    weight: float = 1.0


class Likelihood(Spec):
    """One of the ways to say how likely an event is."""

    WAYS: ClassVar[tuple[str, ...]] = (
        "probability",
        "failure_rate",
        "mtbf",
        "life",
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
    life: Life | None = Field(default=None, description="The age at failure of a part that wears.")
    replace_every: Span | None = Field(
        default=None, description="With a life: a working part is renewed at this age."
    )
    check_interval: Span | None = Field(
        default=None, description="A failure is latent until the next check; duration is a flight."
    )
    exposure: Span | None = Field(
        default=None, description="The time at risk in each flight; duration is a flight."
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
        for key, ways in zip(SCHEDULE, (RATED, RATED[:2], RATED[2:]), strict=True):
            if getattr(self, key) and self.way not in (*ways, None, "sources", "choose"):
                raise InputError(f"this goes with {' or '.join(ways)}", (key,))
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

    def within(self, event: Likelihood) -> Self:
        """This source or candidate, with the event's schedule where it has none of its own."""
        keys = {key: getattr(self, key) or getattr(event, key) for key in SCHEDULE}
        return self.model_copy(update=keys) if any(keys.values()) else self

    def accounts(
        self, exposure: Exposure, place: KeyPath, horizon: float | None = None
    ) -> list[Account]:
        """The event in time. A fitted life has the limits that hold at the horizon, in hours."""
        if self.expression is not None:
            law, value = laws.of_expression(self.expression, exposure.scope)
            return [Account(law, FocalElements.of(value, value))]
        if self.way not in RATED:
            return [Account(Law(), self.elements(replace(exposure, elements_made=0), place))]
        if self.life is None:
            body = focal_elements(self.mtbf or self.failure_rate or 0.0)
            body = body.map(functools.partial(self._to_quantity, exposure, place))
            return [Account(self.law(exposure, place), body)]
        age = math.inf if exposure.by_flights else horizon or exposure.scope.mission_time_h
        law = self.law(exposure, place)
        with under(*place, "life"):
            return [Account(law, self.life.factor(min(age, self.replace_every or math.inf)))]

    def law(self, exposure: Exposure, place: KeyPath) -> Law:
        """That of a rate or a life."""
        hours, every, checked = exposure.scope.mission_time_h, self.replace_every, None
        if exposure.by_flights:
            self._check_flights(hours, place)
            checked = whole_flights(self.check_interval or hours, hours)
            every = every and hours * whole_flights(every, hours)
        with under(*place, "life"):
            ageing = self.life.ageing(every) if self.life else Constant()
        repair = self.repair_rate or 0.0
        return Failing(self.exposure or hours, ageing, repair, 0.0, checked, exposure.linear)

    def _check_flights(self, flight: float, place: KeyPath) -> None:
        reason = "with check_interval or exposure the tree goes flight by flight"
        if self.repair_rate:
            message = f"{reason}, and nothing is repaired in flight; give a check_interval instead"
            raise InputError(message, (*place, "repair_rate"))
        if self.life and not self.replace_every:
            message = f"{reason}, so give replace_every: the age at which the part leaves service"
            raise InputError(message, (*place, "life"))
        if (self.exposure or 0) > flight and self.check_interval:
            message = f"with a check_interval, this is at most one flight of {flight:g} h"
            raise InputError(message, (*place, "exposure"))

    def elements(self, exposure: Exposure, place: KeyPath) -> FocalElements:
        """The evidence on the probability. A random deviate counts as its mean."""
        if self.expression is not None:
            value = self._evaluate(exposure, place)
            if not 0 <= value <= 1:
                message = f"the probability is {float(value):g}, outside 0 to 1"
                raise InputError(message, (*place, "expression"))
            if exposure.by_flights and self.accounts(exposure, place)[0].law.cycle is None:
                message = "in a tree with check_interval or exposure, give a failure_rate or a life"
                raise InputError(message, (*place, "expression"))
            return FocalElements.of(value, value)
        if self.focal is not None:
            return pool(self.focal)
        if structure := self.stress_strength or self.spar:
            return FocalElements.of(*structure.bounds())
        self.require_way(place)
        if self.probability is None:
            law, body, _ = self.accounts(exposure, place)[0]
        else:
            clip = functools.partial(self._to_quantity, exposure, place)
            law, body = Law(), focal_elements(self.probability).map(clip)
        exposure.elements_made += len(body)
        if exposure.elements_made > MAX_ELEMENTS_IN_ALL:
            raise InputError(f"a study may have {MAX_ELEMENTS_IN_ALL:,} focal elements", place)
        return body.map(law.probability)

    def draw(self, exposure: Exposure, place: KeyPath, *, raw: bool = False) -> Array:
        """Monte Carlo probabilities or, with `raw`, the quantities of the event's law.

        Those of an expression may stray outside 0 to 1.
        """
        random, count = exposure.scope.random, exposure.scope.count
        assert random is not None
        if self.expression is not None:
            return np.broadcast_to(self._evaluate(exposure, place), count)
        if isinstance(given := getattr(self, self.way or "", None), Opinion):
            law = Law() if raw or self.probability is not None else self.law(exposure, place)
            return given.draw(
                random, count, lambda x: law.probability(self._to_quantity(exposure, place, x))
            )
        body = self.accounts(exposure, place)[0].body if raw else self.elements(exposure, place)
        return body.draw(random, count)

    def _evaluate(self, exposure: Exposure, place: KeyPath) -> Any:
        return exposure.scope.value(self.expression, (*place, "expression"))

    def _to_quantity(self, exposure: Exposure, place: KeyPath, values: Array) -> Array:
        """Values of the field that is given, as a probability or a rate."""
        if values.min() < 0 or (self.probability is not None and values.max() > 1):
            exposure.clipped.add(".".join(map(str, (*place, self.way))))
        if self.probability is not None:
            return np.clip(values, 0, 1)
        return np.clip(values if self.mtbf is None else 1 / np.maximum(values, 1e-100), 0, 1e100)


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
        return [source.within(self) for source in self.sources] if self.sources else [self]

    def accounts(
        self, exposure: Exposure, place: KeyPath, horizon: float | None = None
    ) -> list[Account]:
        if self.sources is None:
            return super().accounts(exposure, place, horizon)
        return [
            leaf.accounts(exposure, at, horizon)[0]._replace(weight=source.weight)
            for source, (leaf, at) in zip(self.sources, self._placed(place), strict=True)
        ]

    def elements(self, exposure: Exposure, place: KeyPath) -> FocalElements:
        if self.sources is None:
            return super().elements(exposure, place)
        bodies = [leaf.elements(exposure, at) for leaf, at in self._placed(place)]
        return FocalElements.mix(bodies, [source.weight for source in self.sources])

    def draw(self, exposure: Exposure, place: KeyPath, *, raw: bool = False) -> Array:
        if self.sources is None or exposure.scope.random is None:
            return super().draw(exposure, place, raw=raw)
        draws = [leaf.draw(exposure, at, raw=raw) for leaf, at in self._placed(place)]
        return mix_draws(draws, [source.weight for source in self.sources], exposure.scope.random)

    def _placed(self, place: KeyPath) -> list[tuple[Likelihood, KeyPath]]:
        return [(leaf, (*place, "sources", i)) for i, leaf in enumerate(self.leaves())]
