"""The keys of a geometry's fuselage, engines, masses and flight. `lifting` has the rest."""

from __future__ import annotations

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from stillfly.errors import InputError
from stillfly.language.spec import Number, Spec, Unit
from stillfly_flight.spec.derivatives import OwnAerodynamics
from stillfly_flight.spec.quantities import Feet, Inertia, Pounds, Seconds, SquareFeet

EngineType = Literal["turboprop", "piston", "electric", "jet"]
Rotation = Literal["clockwise", "anticlockwise", "inboard-up", "inboard-down", "contra-rotating"]

LONGEST_FT = 1000.0
HEAVIEST_LB = 5e6
Length = Annotated[Feet, Field(gt=0.01, le=LONGEST_FT)]
Position = Annotated[Feet, Field(ge=-LONGEST_FT, le=LONGEST_FT)]
Area = Annotated[SquareFeet, Field(gt=0.001, le=1e5)]
Mass = Annotated[Pounds, Field(gt=0, le=HEAVIEST_LB)]


def _check_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,29}", name):
        raise InputError("a name is a letter and up to 29 more letters, digits or underscores")
    return name


# It becomes part of the names of JSBSim's properties.
Name = Annotated[str, AfterValidator(_check_name)]


class Fuselage(Spec):
    """The fuselage, with its nose at x = 0."""

    length: Length = Field(description="From nose to tail.")
    width: Length = Field(description="At the widest section.")
    height: Length = Field(description="At the deepest section.")
    mass: Mass | None = Field(None, description="Structural mass. Estimated if left out.")


class Gear(Spec):
    """Landing gear that retracts. The drag of fixed gear belongs in `excrescence`."""

    drag: Number | None = Field(
        None, ge=0, le=0.2, description="Its drag coefficient when down. Estimated if left out."
    )
    z: Position | None = Field(
        None, description="Where that drag acts. By default, a little below the fuselage."
    )


class Engine(Spec):
    """One engine, or a mirrored pair. Thrust is parallel to the fuselage's centreline."""

    name: Name | None = Field(None, description="A pair is called left_NAME and right_NAME.")
    type: EngineType = Field(description="Sets the lapse with height and speed, and the defaults.")
    power: Annotated[float, Unit("hp")] | None = Field(
        None, gt=0, le=1e5, description="Shaft power of one engine at sea level."
    )
    thrust: Annotated[float, Unit("lbf")] | None = Field(
        None, gt=0, le=1e6, description="Static thrust of one jet at sea level."
    )
    diameter: Length = Field(description="Of the propeller, or of a jet's inlet.")
    x: Position = Field(description="Propeller or inlet, aft of the nose.")
    y: Position = Field(0.0, description="To the right of the centreline.")
    z: Position = Field(0.0, description="Thrust line above the fuselage's centreline.")
    mirrored: bool = Field(True, description="Whether an engine off the centreline has a twin.")
    rotation: Rotation | None = Field(
        None, description="Seen from behind. Clockwise if left out; an electric pair, inboard-up."
    )
    rpm: Number | None = Field(
        None, ge=50, le=1e5, description="Of the propeller. By default its tips have a usual speed."
    )
    nacelle_length: Length | None = Field(None, description="No nacelle if left out.")
    nacelle_diameter: Length | None = Field(None, description="Mean of width and height.")
    mass: Mass | None = Field(None, description="One engine, installed. Estimated if left out.")
    critical_altitude: Feet = Field(
        0.0, ge=0, le=40000, description="A flat-rated or boosted engine holds its power to here."
    )
    efficiency: Number = Field(
        0.85, ge=0.3, le=1, description="Of the installed propeller, relative to an ideal disc."
    )
    windmilling_drag: Number | None = Field(
        None, ge=0, le=1.5, description="Drag coefficient on the disc: 0.06, or 0.3 for a jet."
    )
    feathered_drag: Number = Field(
        0.006, ge=0, le=1.5, description="Drag coefficient of a feathered propeller, on its disc."
    )
    lag: Seconds | None = Field(None, ge=0.01, le=10, description="Time constant of the thrust.")

    @model_validator(mode="after")
    def _check_rating(self) -> Self:
        needed, other = ("thrust", "power") if self.type == "jet" else ("power", "thrust")
        if getattr(self, other) is not None:
            raise InputError(f"an engine of type {self.type} is rated by {needed}", (other,))
        if getattr(self, needed) is None:
            raise InputError(f"this key is required for an engine of type {self.type}", (needed,))
        for key in ("rotation", "rpm") if self.type == "jet" else ():
            if getattr(self, key) is not None:
                raise InputError("is for a propeller, and a jet has none", (key,))
        if self.y == 0 and self.rotation in ("inboard-up", "inboard-down"):
            raise InputError("a propeller on the centreline has no inboard side", ("rotation",))
        if (self.nacelle_length is None) != (self.nacelle_diameter is None):
            missing = "nacelle_length" if self.nacelle_length is None else "nacelle_diameter"
            raise InputError("a nacelle needs both a length and a diameter", (missing,))
        return self


class Load(Spec):
    """A mass on the centreline: crew, payload or a battery."""

    mass: Pounds = Field(ge=0, le=HEAVIEST_LB, description="Its mass.")
    x: Position = Field(description="Its centre, aft of the nose.")
    z: Position = Field(0.0, description="Its centre, above the centreline.")
    length: Feet = Field(0.0, ge=0, le=LONGEST_FT, description="The length it is spread over.")


class Inertias(Spec):
    """Of the aircraft as flown, in body axes through its centre of gravity."""

    ixx: Inertia = Field(gt=0, le=1e10, description="In roll.")
    iyy: Inertia = Field(gt=0, le=1e10, description="In pitch.")
    izz: Inertia = Field(gt=0, le=1e10, description="In yaw.")
    ixz: Inertia = Field(0.0, description="The integral of x z dm: positive with a high tail.")

    @model_validator(mode="after")
    def _check_rigid_body(self) -> Self:
        half = (self.ixx + self.iyy + self.izz) / 2
        for key in ("ixx", "iyy", "izz"):
            # Measured inertias of a flat aircraft can pass the bound by their error.
            if getattr(self, key) > 1.05 * half:
                raise InputError("no body has one inertia above the sum of the other two", (key,))
        if self.ixz**2 >= 0.5 * self.ixx * self.izz:
            raise InputError("too large for this ixx and izz", ("ixz",))
        return self


class Centre(Spec):
    """A centre of gravity."""

    x: Position = Field(description="Aft of the nose, or of a multirotor's origin.")
    y: Position = Field(0.0, description="To the right of the centreline.")
    z: Position = Field(0.0, description="Above the centreline.")


class Masses(Spec):
    """The loading. Whatever is left out is estimated."""

    empty: Mass | None = Field(None, description="Without fuel and loads.")
    maximum: Mass | None = Field(
        None, description="The mass that the structure is sized for; by default, as flown."
    )
    fuel: Pounds = Field(0.0, ge=0, le=HEAVIEST_LB, description="In the wing; none is burnt.")
    loads: dict[str, Load] = Field({}, max_length=100, description="Everything else, by name.")
    cg: Number | None = Field(
        None, ge=-0.5, le=1, description="Centre of gravity as flown, of the wing's mean chord."
    )
    centre: Centre | None = Field(None, description="Or the place of that centre.")
    inertia: Inertias | None = Field(None, description="As flown.")
    load_factor: Number = Field(5.0, ge=1.5, le=20, description="Ultimate, for the estimates.")

    @model_validator(mode="after")
    def _check_centre(self) -> Self:
        if self.cg is not None and self.centre:
            raise InputError("give `cg` or `centre`, not both", ("centre",))
        return self


class Aerodynamics(OwnAerodynamics):
    """What a vortex lattice cannot give."""

    max_lift: Number = Field(1.4, ge=0.5, le=2.5, description="Greatest lift coefficient, clean.")
    parasite_drag: Number | None = Field(
        None, gt=0, le=0.3, description="Drag coefficient at no lift. Built up if left out."
    )
    excrescence: Number = Field(
        0.25, ge=0, le=3, description="Leaks, gaps and fittings, as a fraction of built-up drag."
    )
    control_effectiveness: Number | None = Field(
        None, ge=0.2, le=1, description="Real control power over inviscid. Fitted, if left out."
    )
    cn_beta_increment: Number = Field(
        0.0, ge=-0.5, le=0.5, description="Added to Cn_beta, per radian, to match test data."
    )
    cl_beta_increment: Number = Field(
        0.0, ge=-0.5, le=0.5, description="Added to Cl_beta, per radian, to match test data."
    )


class Condition(Spec):
    """Where the aircraft flies unless a study says otherwise; its tables are made for here."""

    altitude: Feet = Field(5000.0, ge=0, le=60000, description="The ground is at sea level.")
    airspeed: Annotated[float, Unit("kt")] = Field(ge=5, le=600, description="Calibrated.")


class Factors(Spec):
    """Multipliers for uncertainty studies."""

    mass: Number = Field(1.0, ge=0.2, le=5, description="On the mass as flown and the inertias.")
    drag: Number = Field(1.0, ge=0.1, le=10, description="On parasite drag.")
    power: Number = Field(1.0, ge=0.05, le=10, description="On each engine's power or thrust.")
