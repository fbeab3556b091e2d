"""The `rams` study."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from stillfly.errors import InputError, quote, suggest
from stillfly.language.spec import Hours, Number, PerHour, Spec, Unit
from stillfly.result import Report, Result
from stillfly.studies.outcome import Outcome
from stillfly.studies.study import Study
from stillfly_reliability.rams import estimates
from stillfly_reliability.rams.report import report

if TYPE_CHECKING:
    from stillfly.studies.context import Context

Kilograms = Annotated[float, Field(ge=1e-6, le=1e7), Unit("kg")]
Index = Annotated[float, Field(ge=1e-6, le=1e6), Unit("")]

ROUGH = (
    "These are rough empirical estimates: for the four UAVs with field data in the source paper, "
    "the estimated failure rate is 0.43 to 1.39 times the observed one."
)
UNITS = {
    "failure_rate": "/h",
    "mtbf": "h",
    "mission_failure_rate": "/h",
    "loss_rate": "/h",
    "loss_rate_limit": "/h",
    "catastrophic_limit": "/h",
}


class FieldData(Spec):
    """What was observed in service, to set beside the estimate."""

    failure_rate: PerHour | None = Field(default=None, gt=0, description="All failures.")
    mtbf: Hours | None = Field(default=None, gt=0, description="In place of failure_rate.")
    loss_rate: PerHour | None = Field(default=None, gt=0, description="Losses of the vehicle.")
    maintenance_hours_per_flight_hour: Number | None = Field(
        default=None, gt=0, description="Man-hours of maintenance for each hour flown."
    )

    @model_validator(mode="after")
    def _check_one_rate(self) -> Self:
        if self.failure_rate is not None and self.mtbf is not None:
            raise InputError("give failure_rate or mtbf, not both", ("mtbf",))
        return self

    def observed(self) -> dict[str, float]:
        values = self.model_dump(exclude={"mtbf"}, exclude_none=True)
        return {"failure_rate": 1 / self.mtbf, **values} if self.mtbf else values


class Rams(Study):
    """Failure, loss and maintenance rates from empty mass and a few indices.

    An index given as a number overrides the one that a name implies.
    """

    kind: Literal["rams"] = Field(description="The kind of study.")
    empty_mass: Kilograms = Field(description="The manufacturer's empty mass.")
    takeoff_mass: Kilograms | None = Field(
        default=None, description="Gives the weight class and its limit on the loss rate."
    )
    role: str | None = Field(
        default=None, description=f"Gives both role indices: {', '.join(estimates.ROLES)}."
    )
    role_index: Index | None = Field(default=None, description="IR; 1 for a civil transport.")
    complexity: str | None = Field(
        default=None, description=f"Gives complexity_index: {', '.join(estimates.COMPLEXITIES)}."
    )
    complexity_index: Index | None = Field(default=None, description="IC; 1 for middling.")
    age: int | None = Field(
        default=None, description="Gives age_index: the technology's decade, 1960 to 2000."
    )
    age_index: Index | None = Field(default=None, description="IA; 1 for technology of 1990.")
    loss_ratio: Number | None = Field(
        default=None, ge=1, description="Basic failures for each loss of the vehicle."
    )
    mission: Hours | None = Field(default=None, ge=0, description="The length of a mission.")
    mission_fraction: Number = Field(
        default=0.1, ge=0, le=1, description="The share of basic failures that end a mission."
    )
    maintenance_role: str | None = Field(
        default=None, description="Gives maintenance_role_index, if not the same as role."
    )
    maintenance_role_index: Index | None = Field(default=None, description="IRM.")
    maintenance_design: str | None = Field(
        default=None,
        description="The attention paid to maintenance; gives maintenance_design_index: "
        f"{', '.join(estimates.MAINTENANCE_DESIGNS)}.",
    )
    maintenance_design_index: Index | None = Field(default=None, description="CDTM.")
    field_data: FieldData | None = Field(default=None, description="Observed values, to compare.")

    @model_validator(mode="after")
    def _fill_indices(self) -> Self:
        failures, maintenance = ({k: v[i] for k, v in estimates.ROLES.items()} for i in (0, 1))
        self._fill("role", failures, required=True)
        self._fill("complexity", estimates.COMPLEXITIES, required=True)
        self._fill("age", estimates.TECHNOLOGY_YEARS, required=True)
        asked = self.maintenance_role or self.maintenance_role_index
        self._fill("maintenance_design", estimates.MAINTENANCE_DESIGNS, required=bool(asked))
        if self.maintenance_design_index and self.role and not asked:
            self.maintenance_role = self.role
        self._fill("maintenance_role", maintenance, required=bool(self.maintenance_design_index))
        if self.takeoff_mass is not None and self.takeoff_mass < self.empty_mass:
            raise InputError("the take-off mass is below the empty mass", ("takeoff_mass",))
        return self

    def _fill(self, key: str, table: Mapping[Any, float], required: bool) -> None:
        name, index_key = getattr(self, key), f"{key}_index"
        entry = "-".join(name.lower().replace("_", " ").split()) if isinstance(name, str) else name
        if name is not None and entry not in table:
            hint = suggest(entry if isinstance(name, str) else "", map(str, table))
            raise InputError(f"{quote(name)} is not in the table of {index_key}{hint}", (key,))
        if getattr(self, index_key) is None:
            if name is None and required:
                choices = ", ".join(map(str, table))
                raise InputError(f"give this number, or {key}: one of {choices}", (index_key,))
            setattr(self, index_key, table.get(entry))

    def rows_per_task(self) -> int:
        return 500

    def metric_names(self) -> list[str]:
        return list(self.estimate().metrics)

    def run(self, context: Context) -> Outcome:
        return self.estimate()

    def report(self, result: Result) -> Report:
        return report(result, self.mission)

    def estimate(self) -> Outcome:
        assert self.role_index and self.complexity_index and self.age_index
        technology = self.complexity_index, self.age_index
        rate = estimates.failure_rate(self.empty_mass, self.role_index, *technology)
        metrics = {
            "failure_rate": rate,
            "mtbf": 1 / rate,
            "mission_failure_rate": rate * self.mission_fraction,
        }
        if self.loss_ratio is not None:
            metrics["loss_rate"] = rate / self.loss_ratio
        if self.mission is not None:
            metrics["mission_reliability"] = math.exp(-rate * self.mission_fraction * self.mission)
        if self.maintenance_role_index and self.maintenance_design_index:
            metrics["maintenance_hours_per_flight_hour"] = estimates.maintenance_hours(
                self.empty_mass,
                self.maintenance_role_index,
                self.maintenance_design_index,
                *technology,
            )
        outcome = Outcome(metrics, units=dict(UNITS), warnings=self._cautions())
        self._check_class(outcome)
        self._compare(outcome)
        indices = self.model_dump(exclude_none=True).items()
        outcome.tables["indices"] = [
            {"index": key, "value": value} for key, value in indices if key.endswith("_index")
        ]
        return outcome

    def _cautions(self) -> list[str]:
        cautions = [ROUGH]
        if self.empty_mass < estimates.LIGHT_FROM_KG:
            cautions.append("The relation for light vehicles is extrapolated below 100 kg.")
        if self.loss_ratio is not None:
            cautions.append(
                "The loss rate rests on loss_ratio, which is a target: those four UAVs achieved "
                "about 25 to 550."
            )
            if self.mission_fraction * self.loss_ratio < 1:
                cautions.append("The mission failure rate is below the loss rate; it cannot be.")
        return cautions

    def _check_class(self, outcome: Outcome) -> None:
        if self.takeoff_mass is None:
            return
        found, loss_rate = (
            estimates.weight_class(self.takeoff_mass),
            outcome.metrics.get("loss_rate"),
        )
        outcome.metrics["loss_rate_limit"] = found and found.loss_limit
        if loss_rate is not None:
            outcome.metrics["meets_loss_rate_limit"] = found and int(loss_rate <= found.loss_limit)
        if found is None:
            outcome.warnings.append("There is no weight class at or below 20 kg.")
            return
        complies = None if loss_rate is None else loss_rate <= found.loss_limit
        outcome.tables["weight_class"] = [
            {
                "class": found.name,
                "loss_rate": loss_rate,
                "loss_rate_limit": found.loss_limit,
                "catastrophic_limit": found.catastrophic_limit,
                "complies": complies,
            }
        ]

    def _compare(self, outcome: Outcome) -> None:
        observed = self.field_data.observed() if self.field_data else {}
        for name, value in observed.items():
            estimate = outcome.metrics.get(name)
            ratio = None if estimate is None else estimate / value
            outcome.metrics[f"{name}_over_field"] = ratio
            outcome.tables.setdefault("field_data", []).append(
                {"quantity": name, "estimate": estimate, "field": value, "ratio": ratio}
            )
        if "failure_rate" in observed and "loss_rate" in observed:
            outcome.metrics["field_loss_ratio"] = observed["failure_rate"] / observed["loss_rate"]
