"""The keys of a basic event: its cost, rival parts, and common-cause groups."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from stillfly.errors import InputError, KeyPath, suggest
from stillfly.language.spec import Spec, Unit
from stillfly_reliability.fault_tree.probability import common_cause
from stillfly_reliability.fault_tree.probability.expressions import Scope
from stillfly_reliability.fault_tree.spec.likelihood import Likelihood, Name, Sourced, Term

Dollars = Annotated[float, Field(ge=0, le=1e15), Unit("USD")]
Share = Annotated[float, Field(ge=0, le=1e12), Unit("")]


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
        parts = self.choose.candidates.values()
        return [leaf for part in parts for leaf in part.within(self).leaves()]


def overlay(base: dict[str, Any], change: dict[str, Any]) -> dict[str, Any]:
    """An event's keys after a change. A new way to give its probability displaces the old."""
    if any(way in change for way in Event.WAYS):
        gone = (*Event.WAYS, "repair_rate", *(() if "life" in change else ("replace_every",)))
        base = {k: v for k, v in base.items() if k not in gone}
    return {**base, **change}


class Group(Sourced):
    """Like parts that can fail from one cause. Its rate or probability is a member's total."""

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
