"""The geometry file of an aircraft that has rotors and no wing. Light to import."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from stillfly.errors import InputError
from stillfly.language.spec import Spec, Unit
from stillfly_flight.geometry.parts import Centre, Factors, Inertias, Load, Mass
from stillfly_flight.geometry.rotors import RotorKeys
from stillfly_flight.spec.limits import Limits
from stillfly_flight.spec.quantities import Feet, Text


class FrameMasses(Spec):
    """A multirotor's loading. Whatever is left out is estimated."""

    empty: Mass | None = Field(None, description="Without the loads.")
    loads: dict[str, Load] = Field({}, max_length=100, description="Everything else, by name.")
    centre: Centre | None = Field(None, description="The centre of gravity as flown.")
    inertia: Inertias | None = Field(None, description="As flown.")


class FrameCondition(Spec):
    """How a multirotor flies unless a study says otherwise."""

    type: Literal["hover", "vertical-climb", "vertical-descent", "forward-flight"] = Field(
        "hover", description="The manoeuvre."
    )
    altitude: Feet = Field(100.0, ge=0, le=60000, description="The ground is at sea level.")
    airspeed: Annotated[float, Unit("kt")] | None = Field(
        None, ge=5, le=200, description="Calibrated, in forward flight."
    )


class Multirotor(RotorKeys):
    """An aircraft without a wing. x is aft, y to the right and z up, from any origin."""

    name: Text = Field("aircraft", min_length=1, max_length=80, description="Names its files.")
    mass: FrameMasses = Field(FrameMasses.model_construct(), description="Masses and loading.")
    manoeuvre: FrameCondition = Field(
        FrameCondition.model_construct(), description="The default flight."
    )
    limits: Limits = Field(Limits.model_construct(), description="Speed and load.")
    factors: Factors = Field(Factors.model_construct(), description="For uncertainty studies.")

    @model_validator(mode="after")
    def _check_lifted(self) -> Self:
        if not (self.frame or self.rotors):
            raise InputError("an aircraft with no `wing` needs at least one rotor", ("rotors",))
        return self
