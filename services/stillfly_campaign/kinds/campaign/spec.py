"""The keys of a `campaign` study."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from stillfly.errors import InputError, under
from stillfly.language.requirement import Requirement
from stillfly.language.spec import Hours, Number, Spec
from stillfly.language.units import is_unit, split_quantity, to_number
from stillfly.studies.model import ModelBlock
from stillfly_campaign.evaluation.evaluator import unknown_output
from stillfly_campaign.evaluation.verdicts import Demands, check_demands, names_in
from stillfly_campaign.markov.states import count_states
from stillfly_campaign.system.components import check_model
from stillfly_campaign.system.limits import MAX_CAMPAIGN_STATES, MAX_DURATION_H, refuse_too_many
from stillfly_campaign.system.spec import SystemStudy

REDUCING_OPTIONS = "fewer `components` or `levels`, or without `ordered`"


def _number_or_quantity(value: Any) -> float | str:
    unit = split_quantity(value)[1] if isinstance(value, str) else ""
    return value if unit and unit != "%" and is_unit(unit) else to_number(value)


# A threshold's unit is the performance's, which may be known only once the model has run.
Threshold = Annotated[float | str, BeforeValidator(_number_or_quantity)]


class Thresholds(Spec):
    """The least performance of each class of state. Below `abort` the vehicle is lost."""

    nominal: Threshold = Field(description="At or above this the vehicle is nominal.")
    degraded: Threshold = Field(description="At or above this it goes on, degraded.")
    abort: Threshold = Field(description="At or above this it turns for home.")

    def values(self, unit: str | None) -> list[float]:
        """The three thresholds, from the highest, in the performance's unit."""
        values = []
        for name, given in self:
            with under("thresholds", name):
                if isinstance(given, str) and not unit:
                    raise InputError("the performance has no known unit; write a bare number")
                values.append(to_number(given, unit or ""))
        if not values[0] >= values[1] >= values[2]:
            raise InputError("they must be in order: nominal >= degraded >= abort", ("thresholds",))
        return values


class CampaignSpec(SystemStudy):
    """The keys of a `campaign` study, and the checks across them."""

    kind: Literal["campaign"] = Field(description="The kind of study.")
    model: ModelBlock = Field(description="What maps a design and its failures to outputs.")
    performance: str = Field(description="The output that classes each state; more is better.")
    thresholds: Thresholds = Field(description="The least performance of each class.")
    require: list[Requirement] = Field(
        default=[], description="A state that misses one of these aborts, if it is not lost."
    )
    sortie: Hours = Field(gt=0, le=MAX_DURATION_H, description="From launch to landing.")
    transit: Hours = Field(ge=0, description="The flight to the station, one way.")
    reaction: Hours = Field(
        ge=0, le=MAX_DURATION_H, description="From an abort or a loss to the next launch."
    )
    duration: Hours = Field(gt=0, le=MAX_DURATION_H, description="The length of the campaign.")
    method: Literal["exact", "layered", "simulation"] = Field(
        default="exact", description="The renewal method, Agte's three layers, or a simulation."
    )
    samples: int = Field(default=1000, ge=2, le=10**6, description="The campaigns to simulate.")
    confidence: Number = Field(
        default=0.95, gt=0, lt=1, description="The chance that the spare aircraft suffice."
    )
    turnaround: Hours = Field(
        default=0.0, ge=0, le=MAX_DURATION_H, description="A vehicle's time between sorties."
    )
    operating_aircraft: int | None = Field(
        default=None, ge=1, description="By default, the fewest that can hold the station."
    )

    @property
    def demands(self) -> Demands:
        return [(each, ("require", index)) for index, each in enumerate(self.require)]

    @property
    def total_names(self) -> list[str]:
        """The metrics that every method estimates."""
        performance = f"expected_{self.performance}"
        return ["availability", "unavailability", performance, "sorties", "aborted", "lost"]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.sortie <= 2 * self.transit:
            raise InputError(
                f"flying out and back takes {2 * self.transit:g} h, which leaves none of the "
                f"{self.sortie:g} h sortie on station",
                ("transit",),
            )
        if self.duration > 1e9 * (self.sortie - 2 * self.transit):
            raise InputError("a campaign may have 1e9 sorties", ("duration",))
        refuse_too_many(count_states(self.failures.system), MAX_CAMPAIGN_STATES, REDUCING_OPTIONS)
        check_model(self.model, self.components, self.failures, names_in(self.demands))
        outputs = self.model.output_names()
        if outputs is not None and self.performance not in outputs:
            raise unknown_output(self.performance, outputs, ("performance",))
        check_demands(self.demands, outputs, self.failures, self.model)
        if outputs is not None or all(isinstance(given, float) for _, given in self.thresholds):
            self.thresholds.values(self.model.units().get(self.performance))
        return self

    def metric_names(self) -> list[str]:
        names = [*self.total_names, "abort_probability", "loss_probability"]
        names += [
            "undetermined_probability",
            "downtime",
            "operating_aircraft",
            "spare_aircraft",
            "fleet_size",
        ]
        names += [f"nominal_{self.performance}", "states_evaluated"]
        if self.method == "simulation":
            names += [f"{name}_standard_error" for name in self.total_names]
        if self.method == "layered":
            for each in ("nominal", "degraded"):
                names += [f"{each}_probability", f"{each}_class_performance"]
        if self.is_uncertain:
            names += [
                f"{n}_{end}" for n in (*self.total_names, "fleet_size") for end in ("low", "high")
            ]
        return [*names, *self.belief_metric_names()]

    def rows_per_task(self) -> int:
        if self.method == "simulation" or self.is_uncertain:
            return 1
        return 32 if self.model.vectorised else 4
