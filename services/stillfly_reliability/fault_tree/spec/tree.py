"""The keys of a `fault-tree` study."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from stillfly.errors import InputError
from stillfly.evidence.spec import Probability
from stillfly.language.spec import Hours, Number, Spec
from stillfly.parts.causes import AsRate
from stillfly.parts.life import OR_FILE
from stillfly.parts.parts_list import PartsList
from stillfly.parts.per_flight import FlightDuration, without_flights
from stillfly.studies.study import Study
from stillfly_reliability.fault_tree.spec.events import Dollars, Event, Group
from stillfly_reliability.fault_tree.spec.gates import CutSets, Gate
from stillfly_reliability.fault_tree.spec.likelihood import Name, Term

MAX_EVENTS = 20_000
MAX_GATES = 50_000
MAX_SAMPLES = 2_000_000


class Step(Spec):
    """One improvement, made to the design that the steps before it left."""

    name: Name = Field(description="What is done.")
    events: dict[str, Event] = Field(default={}, description="New events, or keys that change.")
    gates: dict[str, Gate] = Field(default={}, description="New gates, or replacements.")
    duplicate: list[Name] = Field(default=[], description="Events that each gain a redundant twin.")
    cost: Dollars = Field(default=0.0, description="Spending beyond the change in parts' costs.")


class Improvement(Spec):
    """A path of improvements: replayed from `steps`, or else searched for."""

    budget: Dollars | None = Field(default=None, description="The most that may be spent.")
    steps: list[Step] | None = Field(default=None, max_length=100, description="To replay.")
    actions: list[Literal["swap", "redundancy"]] = Field(
        default=["swap", "redundancy"], min_length=1, description="What the search may do."
    )
    max_steps: int = Field(default=20, ge=1, le=100, description="The search stops after these.")
    min_return: Number = Field(
        default=0.0, ge=0, description="The search stops at this gain, in percent per dollar."
    )

    @model_validator(mode="after")
    def _check_goal(self) -> Self:
        if self.steps is None and self.budget is None:
            raise InputError("give steps to replay, or a budget to search under")
        return self


class FaultTreeSpec(Study):
    """The keys of a `fault-tree` study, and the checks across them."""

    kind: Literal["fault-tree"] = Field(description="The kind of study.")
    open_psa: str | list[str] | None = Field(
        default=None, description="Open-PSA XML files that hold the model; keys here override it."
    )
    top: Name | None = Field(default=None, description="By default, the gate that no other uses.")
    gates: dict[str, Gate] = Field(default={}, max_length=MAX_GATES, description="By name.")
    events: Annotated[dict[str, Event], Field(max_length=MAX_EVENTS), OR_FILE] = Field(
        default={}, description="By name, or a parts list."
    )
    parts_list: PartsList = None
    flight_duration: FlightDuration = None
    house_events: dict[str, StrictBool] = Field(default={}, description="Switches: true or false.")
    common_cause: dict[str, Group] = Field(default={}, description="Common-cause groups, by name.")
    parameters: dict[str, Term] = Field(default={}, description="Named Open-PSA expressions.")
    duration: Hours | None = Field(
        default=None, gt=0, le=1e12, description="The time for which rates act: the mission time."
    )
    rate_model: Literal["exponential", "linear"] = Field(
        default="exponential", description="1 - exp(-rate * duration), or rate * duration."
    )
    approximation: Literal["none", "rare-event"] = Field(
        default="none", description="rare-event sums the minimal cut sets' probabilities."
    )
    cut_sets: StrictBool | CutSets = Field(
        default=True, description="false skips minimal cut sets. A list gives the tree as cut sets."
    )
    listed_cut_sets: int = Field(default=100, ge=0, le=100_000, description="How many to list.")
    prime_implicants: bool = Field(default=False, description="Count the prime implicants too.")
    importance: bool = Field(default=True, description="Rank the events by importance.")
    max_nodes: Annotated[int, Field(ge=100, le=200_000_000)] = Field(
        default=12_000_000, description="The size of diagram past which a tree gets only bounds."
    )
    confidence: Probability = Field(default=0.9, description="The mass at which evidence is read.")
    risk: Probability = Field(
        default=0.2, description="0 reads the belief curve, 1 the more hopeful plausibility curve."
    )
    thresholds: list[Probability] = Field(
        default=[], max_length=1000, description="Where the table belief reads the curves."
    )
    reliability_level: Probability | None = Field(
        default=None, description="The largest top probability that is acceptable."
    )
    max_exact: int = Field(
        default=100_000, ge=1, le=MAX_SAMPLES, description="Joint focal elements before sampling."
    )
    samples: int = Field(default=20_000, ge=100, le=MAX_SAMPLES, description="Draws, if sampling.")
    monte_carlo: bool = Field(default=False, description="Also sample the uncertain probabilities.")
    seed: int = Field(default=0, ge=0, description="For sampled evidence and Monte Carlo.")
    sensitivities: bool = Field(default=True, description="Rank parts that have a cost or mati.")
    uncertainty_reduction: Probability = Field(
        default=0.2, description="The share of a part's interval widths that research removes."
    )
    probability_reduction: Probability = Field(
        default=0.5, description="The share of a part's probability that a swap removes."
    )
    swap_model: Literal["shift", "scale"] = Field(
        default="shift", description="A swap moves a part's intervals down, or scales them."
    )
    improvement: Improvement | None = Field(default=None, description="A path of improvements.")
    as_rate: AsRate | None = Field(
        default=None, description="Set by a study that takes a rate from this tree."
    )

    @model_validator(mode="before")
    @classmethod
    def _count_in_hours(cls, given: Any) -> Any:
        return without_flights(given, ("events", "common_cause", "improvement"))

    @property
    def steps(self) -> list[Step]:
        return (self.improvement and self.improvement.steps) or []

    def rows_per_task(self) -> int:
        return 1 if self.improvement or self.monte_carlo else max(1, 100 // (len(self.events) + 1))
