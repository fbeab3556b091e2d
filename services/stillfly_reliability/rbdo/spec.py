"""The keys of an `rbdo` study."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from statistics import NormalDist
from typing import Literal, Self

from pydantic import Field, model_validator

from stillfly.errors import InputError, KeyPath, under
from stillfly.language.formula import Formula
from stillfly.language.spec import Number, Spec
from stillfly_reliability.limit_state.spec import ReliabilityStudy, check_limit_state
from stillfly_reliability.uncertain.spec import Count
from stillfly_reliability.uncertain.variables import Input, Parameter, read_parameter


class DesignVariable(Input):
    """A value that the optimiser chooses."""

    low: Parameter = Field(description="The smallest value allowed.")
    high: Parameter = Field(description="The largest value allowed.")


class ReliabilityConstraint(Spec):
    """A limit state and its target."""

    limit_state: Formula = Field(description="The margin: failure is a value below 0.")
    beta: Number | None = Field(
        default=None, gt=0, le=12, description="The least reliability index allowed."
    )
    failure_probability: Number | None = Field(
        default=None, ge=1e-30, lt=0.5, description="The most allowed, in place of beta."
    )

    @model_validator(mode="after")
    def _check_target(self) -> Self:
        if (self.beta is None) == (self.failure_probability is None):
            raise InputError("give either beta or failure_probability as the target")
        with under("limit_state"):
            check_limit_state(self.limit_state)
        return self

    @property
    def target(self) -> float:
        return self.beta or -NormalDist().inv_cdf(self.failure_probability or 0.5)


class RbdoSpec(ReliabilityStudy):
    """The keys of an `rbdo` study, and the checks across them."""

    kind: Literal["rbdo"] = Field(description="The kind of study.")
    design: dict[str, DesignVariable] = Field(
        min_length=1, max_length=50, description="The design variables, by name."
    )
    minimize: Formula | None = Field(
        default=None, description="The objective, with each random variable at its mean."
    )
    maximize: Formula | None = Field(default=None, description="An objective to maximize instead.")
    constraints: dict[str, ReliabilityConstraint] = Field(
        min_length=1, max_length=50, description="The limit states and their targets, by name."
    )
    max_cycles: Count = Field(default=30, ge=2, le=200, description="The most cycles of SORA.")

    @property
    def objective(self) -> Formula:
        objective = self.minimize or self.maximize
        if objective is None or (self.minimize and self.maximize):
            raise InputError("give either minimize or maximize", ("minimize",))
        return objective

    def input_groups(self) -> dict[str, Mapping[str, Input]]:
        return {"design": self.design, "variables": self.variables}

    def formulas(self) -> dict[KeyPath, Formula]:
        found: dict[KeyPath, Formula] = {
            ("maximize" if self.maximize else "minimize",): self.objective
        }
        for name, each in self.constraints.items():
            found["constraints", name, "limit_state"] = each.limit_state
        return found | self.recorded()

    def bounds(self) -> dict[str, tuple[float, float]]:
        found, constants = {}, self.constants()
        for name, each in self.design.items():
            with under("design", name):
                low, high = (
                    read_parameter(end, self.unit_of(name), constants)
                    for end in (each.low, each.high)
                )
                if low >= high:
                    raise InputError(f"low ({low:g}) must be below high ({high:g})")
            found[name] = low, high
        return found

    def parameter_inputs(self) -> set[str]:
        """The design variables on which some distribution depends."""
        names = set()
        for variable in self.variables.values():
            for key in variable.given():
                try:
                    names.update(self.needs(Formula(getattr(variable, key)))[0])
                except InputError:
                    continue  # A quantity, such as `12 ft`.
        return names

    def _also_used(self) -> Iterable[str]:
        return self.parameter_inputs()

    def check(self) -> None:
        middle = self.constants({name: sum(ends) / 2 for name, ends in self.bounds().items()})
        own = self._own_metrics()
        columns = ["cycle", *(f"margin_{name}" for name in self.constraints)]
        for name in self.design:
            if name in own or name in columns:
                raise InputError("this name is taken by another metric or column", ("design", name))
        self.check_shared_keys(middle, [*own, *self.design])

    def _own_metrics(self) -> list[str]:
        kinds = ("beta", "failure_probability")
        each = [f"{kind}_{name}" for name in self.constraints for kind in kinds]
        return ["objective", *each, "deterministic_objective", "verified", "cycles"]

    def metric_names(self) -> list[str]:
        return [*self._own_metrics(), *self.design, *self.record]
