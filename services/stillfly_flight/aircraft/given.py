"""The keys of an aircraft with aerodynamics of the user's, such as a set of derivatives."""

from __future__ import annotations

from abc import abstractmethod
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from stillfly.errors import InputError, suggest
from stillfly.language.spec import Number, OpenKeys, Spec
from stillfly_flight.geometry.effectors import SurfaceEffector
from stillfly_flight.geometry.engines import engine_names
from stillfly_flight.geometry.lifting import Rate
from stillfly_flight.geometry.parts import (
    HEAVIEST_LB,
    Area,
    Condition,
    Engine,
    Inertias,
    Length,
    Mass,
    Name,
    Position,
)
from stillfly_flight.spec.derivatives import OF_CURVES, OwnAerodynamics
from stillfly_flight.spec.limits import Limits
from stillfly_flight.spec.quantities import Degrees, Pounds, Seconds, Text

# Without these an aircraft's modes cannot be known. A control's are needed if it has the control.
NEEDED = ("CL_alpha", "Cm_alpha", "Cm_q", "Cm_de", "CY_beta", "Cl_beta", "Cn_beta", "Cl_p", "Cn_r")

Effectors = tuple[dict[str, SurfaceEffector], dict[str, dict[str, float]]]


class Centre(Spec):
    """x is aft, y to the right and z up, from the same origin as the engines'."""

    x: Position = Field(0.0, description="Aft.")
    y: Position = Field(0.0, description="To the right.")
    z: Position = Field(0.0, description="Up.")


class Loading(Spec):
    """The mass as flown. Each key replaces what a mass file says."""

    empty: Mass | None = Field(None, description="All but `fuel`.")
    fuel: Pounds = Field(0.0, ge=0, le=HEAVIEST_LB, description="At the centre; none is burnt.")
    centre: Centre | None = Field(None, description="Of gravity.")
    inertia: Inertias | None = Field(None, description="Estimated if left out.")


class ControlKeys(Spec):
    """A control's travel and actuators."""

    name: Name | None = Field(None, description="Another name for an AVL file's control.")
    limit: Degrees = Field(25.0, ge=1, le=60, description="Greatest deflection, either way.")
    lag: Seconds = Field(0.1, ge=0.01, le=2, description="Time constant of the actuator.")
    rate: Rate = Field(60.0, ge=1, le=2000, description="Rate limit of the actuator.")
    split: bool = Field(False, description="Gives each side of a joined pair its own actuator.")


class GivenAerodynamics(OwnAerodynamics):
    """What an AVL file or a set of derivatives does not say."""

    max_lift: Number | None = Field(None, ge=0.5, le=3, description="Greatest lift coefficient.")
    parasite_drag: Number | None = Field(
        None, gt=0, le=0.3, description="Drag coefficient at no lift."
    )


class DerivativeAerodynamics(GivenAerodynamics):
    """A full set of derivatives."""

    span_efficiency: Number = Field(0.75, ge=0.2, le=1.5, description="Oswald's, for the drag.")


class GivenAircraft(Spec):
    """What stands beside the aerodynamics."""

    name: Text | None = Field(None, min_length=1, max_length=80, description="Names its files.")
    engines: list[Engine] = Field([], max_length=12, description="As in a geometry.")
    mass: Loading = Field(Loading.model_construct(), description="A mass, or its keys.")
    controls: Annotated[dict[str, ControlKeys], OpenKeys()] = Field(
        {}, max_length=40, description="Travel and actuators, by control."
    )
    manoeuvre: Condition | None = Field(None, description="The default altitude and airspeed.")
    limits: Limits = Field(Limits.model_construct(), description="Speed, load and sideslip.")

    @field_validator("mass", mode="before", json_schema_input_type=Loading | str | float)
    @classmethod
    def _take_a_bare_mass(cls, given: Any) -> Any:
        return given if isinstance(given, dict | Loading) else {"empty": given}

    @abstractmethod
    def effectors(self) -> Effectors:
        """Its surfaces, and the groups that move them."""

    def check_names(self) -> None:
        surfaces, groups = self.effectors()
        names = [*surfaces.keys() | groups.keys(), *engine_names(self.engines)]
        if twice := [a for a, b in pairwise(sorted(names)) if a == b]:
            raise InputError(f"two effectors are called '{twice[0]}'", ("engines",))


class Reference(Spec):
    """The sizes on which the coefficients are made dimensionless."""

    area: Area = Field(description="Of the wing.")
    span: Length = Field(description="Of the wing.")
    chord: Length = Field(description="The mean aerodynamic chord.")


class DerivativeAircraft(GivenAircraft):
    """An aircraft that is known by its derivatives alone, taken about its centre of gravity."""

    reference: Reference = Field(description="The wing's area, span and mean chord.")
    aerodynamics: DerivativeAerodynamics = Field(description="Its derivatives, or their tables.")

    @property
    def given(self) -> set[str]:
        own = self.aerodynamics
        tabulated = {name for name, curve in OF_CURVES.items() if curve in (own.tables or ())}
        return {*own.derivatives, *(own.tables or ()), *tabulated}

    @property
    def control_names(self) -> list[str]:
        powers = {"elevator": "Cm_de", "aileron": "Cl_da", "rudder": "Cn_dr"}
        return [name for name, power in powers.items() if power in self.given]

    @model_validator(mode="after")
    def _check_set(self) -> Self:
        missing = [name for name in NEEDED if name not in self.given]
        missing += [] if {"Cl_da", "Cn_dr"} & self.given else ["Cl_da or Cn_dr"]
        if missing:
            raise InputError(
                f"with no geometry to estimate them from, these are needed: {', '.join(missing)}",
                ("aerodynamics", "derivatives"),
            )
        if self.mass.empty is None:
            raise InputError("this key is required", ("mass", "empty"))
        for name, keys in self.controls.items():
            if name not in self.control_names:
                hint = suggest(name, self.control_names)
                raise InputError(f"no derivative gives this control{hint}", ("controls", name))
            if keys.name:
                raise InputError("is for the controls of an AVL file", ("controls", name, "name"))
        self.check_names()
        return self

    def effectors(self) -> Effectors:
        surfaces, groups = {}, {}
        for group in self.control_names:
            keys = self.controls.get(group, ControlKeys.model_construct())
            sides = {group: 0}
            if group == "aileron" or keys.split:
                sides = {f"left_{group}": -1, f"right_{group}": 1}
            for (name, side), image in zip(sides.items(), reversed(sides), strict=True):
                travel, mirror = (-keys.limit, keys.limit), (image, -1 if group == "rudder" else 1)
                surfaces[name] = SurfaceEffector(
                    name, "control", travel, keys.lag, keys.rate, side, mirror
                )
            groups[group] = {
                name: -side if group == "aileron" else 1.0 for name, side in sides.items()
            }
        return surfaces, groups
