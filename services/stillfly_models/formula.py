"""The `formula` model: outputs as arithmetic on the design and the failures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from stillfly.errors import InputError, quote, under
from stillfly.language.formula import Formula
from stillfly.language.spec import Number
from stillfly.language.units import to_number
from stillfly.studies.model import Model
from stillfly.studies.states import RULINGS, States, describe_state
from stillfly_models.sequence import require_order

_ORDER = "order_"


class FormulaModel(Model):
    """Each output is a formula of the design variables, the failures and earlier outputs."""

    name: Literal["formula"] = Field(description="Which model to use.")
    design: dict[str, Number] = Field(default={}, description="The design variables, by name.")
    outputs: dict[str, Formula] = Field(
        min_length=1,
        description="A formula for each output. A failure is 1 if it has occurred and else 0, and "
        "order_NAME is its place in the sequence. The outputs `lost`, `unsafe` and "
        "`undetermined` are verdicts.",
    )
    output_units: dict[str, str] = Field(
        default={}, alias="units", description="The unit of each output that has one."
    )

    vectorised: ClassVar[bool] = True

    def check_failures(self, names: Sequence[str]) -> None:
        roles = dict.fromkeys(names, "a component") | {"pi": "a constant"}
        for name in self.design:
            if name in roles:
                raise InputError(f"{name!r} is also {roles[name]}", ("design", name))
            roles[name] = "a design variable"
        roles = {_ORDER + name: "a place in the order of failure" for name in names} | roles
        for name, formula in self.outputs.items():
            if name in roles:
                raise InputError(f"{name!r} is also {roles[name]}", ("outputs", name))
            with under("outputs", name):
                for used in formula.names:
                    if used not in roles and used in self.outputs:
                        raise InputError(f"it uses {used!r}, which must be defined above it")
                formula.check_names(roles)
            roles[name] = "an output"
        for name in self.output_units:
            if name not in self.outputs:
                raise InputError(f"no output is named {name!r}", ("units", name))

    def output_names(self) -> list[str]:
        return [name for name in self.outputs if name not in RULINGS]

    def units(self) -> dict[str, str]:
        return self.output_units

    def evaluate_grid(self, designs: Sequence[Mapping[str, Any]], states: States) -> dict[str, Any]:
        values: dict[str, Any] = {
            name: np.array([[to_number(design[name])] for design in designs]) for name in designs[0]
        }
        columns = dict(zip(states.names, states.order.T, strict=True))
        for output, formula in self.outputs.items():
            for name in formula.names:
                if name in columns:
                    values[name] = columns[name] > 0
                elif name not in values and name.removeprefix(_ORDER) in columns:
                    require_order(states, ("outputs", output))
                    values[name] = columns[name.removeprefix(_ORDER)]
            values[output] = formula(values)

        shape = (len(designs), len(states))
        excuses = [name for name in ("lost", "undetermined") if name in self.outputs]
        excused = np.zeros(shape, dtype=bool)
        results: dict[str, Any] = {}
        for name in dict.fromkeys([*excuses, *self.outputs]):
            finite = np.isfinite(values[name])
            if not finite.all():
                self._refuse_undefined(name, ~finite & ~excused, designs, states)
                values[name] = np.where(finite, values[name], np.nan)
            results[name] = values[name] != 0 if name in RULINGS else values[name]
            if name in excuses:
                excused = excused | results[name]
        return results

    def _refuse_undefined(
        self,
        name: str,
        undefined: NDArray[np.bool_],
        designs: Sequence[Mapping[str, Any]],
        states: States,
    ) -> None:
        if undefined.any():
            design, state = np.argwhere(undefined)[0]
            settings = ", ".join(f"{key} = {value}" for key, value in designs[design].items())
            place = f"in the state '{describe_state(states.failed(state))}'"
            place += f" with {settings}" if settings else ""
            raise InputError(
                f"{quote(self.outputs[name].text)} is not finite {place}",
                ("outputs", name),
            )
