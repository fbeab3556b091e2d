"""The keys of a geometry's lifting surfaces and of the controls on them."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from stillfly.errors import InputError
from stillfly.language.spec import Number, Spec, Unit
from stillfly_flight.geometry.parts import Area, Length, Mass, Name, Position
from stillfly_flight.spec.quantities import Degrees, Seconds, SquareFeet

Rate = Annotated[float, Unit("deg/s")]
Group = Literal["aileron", "elevator", "rudder"]
FlapType = Literal["plain", "slotted", "fowler"]

NARROWEST_CONTROL = 0.05


class Surface(Spec):
    """What all lifting surfaces have in common."""

    area: Area = Field(description="Area of the trapezoid, with its control surface.")
    taper: Number = Field(1.0, ge=0.05, le=1.5, description="Tip chord over root chord.")
    sweep: Degrees = Field(0.0, ge=-30, le=60, description="Sweep of the quarter-chord line.")
    thickness: Number = Field(0.12, ge=0.02, le=0.3, description="Thickness over chord.")
    mass: Mass | None = Field(None, description="Structural mass. Estimated if left out.")


class Wing(Surface):
    """The wing, carried through the fuselage to the centreline."""

    span: Length = Field(description="From tip to tip.")
    x: Position = Field(description="Leading edge at the centreline, aft of the nose.")
    z: Position = Field(0.0, description="Root above the fuselage's centreline.")
    dihedral: Degrees = Field(0.0, ge=-15, le=20, description="Positive with the tips up.")
    incidence: Degrees = Field(0.0, ge=-5, le=10, description="Root chord to the fuselage.")
    twist: Degrees = Field(0.0, ge=-10, le=5, description="Tip incidence less root incidence.")
    camber: Number = Field(0.02, ge=0, le=0.09, description="Over chord, to the nearest 0.01.")


class Tail(Surface):
    """The horizontal tail, or a V-tail, whose area is the true area of both its panels."""

    span: Length = Field(description="From tip to tip, in a straight line.")
    layout: Literal["conventional", "t-tail", "v-tail"] = Field(
        "conventional", description="A T-tail sits on the fin's tip. A V-tail has no fin."
    )
    x: Position | None = Field(None, description="Root leading edge, aft of the nose.")
    z: Position | None = Field(None, description="Root above the centreline; 0 if left out.")
    dihedral: Degrees = Field(0.0, ge=-60, le=60, description="Positive with the tips up.")
    incidence: Degrees | None = Field(
        None,
        ge=-15,
        le=10,
        description="Chord to the fuselage. If left out, it trims the default manoeuvre's speed.",
    )

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if self.layout != "t-tail" and self.x is None:
            raise InputError(f"this key is required for a tail of layout {self.layout}", ("x",))
        for key in ("x", "z"):
            if self.layout == "t-tail" and getattr(self, key) is not None:
                raise InputError("a T-tail sits on the fin's tip, so leave this key out", (key,))
        if self.layout == "v-tail" and abs(self.dihedral) < 15:
            raise InputError(
                "a V-tail needs 15 to 60 deg of dihedral, or -15 to -60 if it is inverted",
                ("dihedral",),
            )
        if self.layout != "v-tail" and not -15 <= self.dihedral <= 20:
            raise InputError("must be from -15 to 20 deg, or give layout: v-tail", ("dihedral",))
        return self


class Canard(Surface):
    """A horizontal surface ahead of the wing."""

    span: Length = Field(description="From tip to tip.")
    x: Position = Field(description="Root leading edge, aft of the nose.")
    z: Position = Field(0.0, description="Root above the fuselage's centreline.")
    dihedral: Degrees = Field(0.0, ge=-15, le=20, description="Positive with the tips up.")
    camber: Number = Field(0.02, ge=0, le=0.09, description="Over chord, to the nearest 0.01.")
    incidence: Degrees | None = Field(
        None,
        ge=-10,
        le=15,
        description="If left out it is 0, or with no tail it trims the default manoeuvre's speed.",
    )


class Fin(Surface):
    """A fin, or each of a pair. Its area is that of one side of the part that is in the air."""

    height: Length = Field(description="From root to tip.")
    x: Position | None = Field(None, description="Root leading edge, aft of the nose.")
    y: Position = Field(0.0, ge=0, description="Off the centreline, it makes twin fins.")
    z: Position = Field(0.0, description="Root above the fuselage's centreline.")
    dorsal_area: SquareFeet = Field(
        0.0, ge=0, le=1e5, description="Of a strake ahead of the fin, which delays its stall."
    )
    tips_of: Literal["wing", "tail"] | None = Field(
        None, description="Puts a fin on each tip of this surface. It then takes no x, y or z."
    )

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if self.tips_of is None and self.x is None:
            raise InputError("this key is required", ("x",))
        if self.dorsal_area > self.area:
            raise InputError("must be less than the fin's own area", ("dorsal_area",))
        for key in ("x", "y", "z") if self.tips_of else ():
            if getattr(self, key):
                raise InputError(
                    f"these fins stand on the tips of the {self.tips_of}, so leave this key out",
                    (key,),
                )
        return self


class VentralFin(Surface):
    """A fin below the fuselage. Its area is that of one side of the part that is in the air."""

    height: Length = Field(description="From root to tip, downwards.")
    x: Position = Field(description="Root leading edge, aft of the nose.")
    z: Position = Field(0.0, description="Root above the fuselage's centreline; often negative.")


class Panel(Surface):
    """Any further lifting surface: one panel, and its mirror image if it has one."""

    length: Length = Field(description="From root to tip, along the panel.")
    x: Position = Field(description="Root leading edge, aft of the nose.")
    y: Position = Field(0.0, ge=0, description="Root, to the right of the centreline.")
    z: Position = Field(0.0, description="Root above the fuselage's centreline.")
    dihedral: Degrees = Field(
        0.0, ge=-90, le=90, description="0 is level, 90 stands up as a fin, -90 hangs down."
    )
    incidence: Degrees = Field(0.0, ge=-15, le=15, description="Root chord to the fuselage.")
    twist: Degrees = Field(0.0, ge=-10, le=5, description="Tip incidence less root incidence.")
    camber: Number = Field(0.0, ge=0, le=0.09, description="Over chord, to the nearest 0.01.")

    @model_validator(mode="after")
    def _check_symmetry(self) -> Self:
        for key in ("incidence", "twist", "camber"):
            if self.y == 0 and abs(self.dihedral) == 90 and getattr(self, key):
                raise InputError("must be 0 for a fin on the centreline", (key,))
        return self


class Hinged(Spec):
    """A hinged surface and its actuator."""

    chord: Number = Field(0.25, ge=0.05, le=0.6, description="Fraction of the local chord.")
    limit: Degrees = Field(25.0, ge=1, le=45, description="Greatest deflection, either way.")
    lag: Seconds = Field(0.1, ge=0.01, le=2, description="Time constant of the actuator.")
    rate: Rate = Field(60.0, ge=1, le=2000, description="Rate limit of the actuator.")


class Control(Hinged):
    """A control along the whole of its surface."""

    split: bool = Field(False, description="Makes two of each surface, each with its actuator.")


class Strip(Hinged):
    """A control along a part of its surface."""

    inboard: Number = Field(0.0, ge=0, le=0.95, description="Inner end, from root to tip.")
    outboard: Number = Field(1.0, le=1, description="Outer end, from root to tip.")

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        if self.outboard < self.inboard + NARROWEST_CONTROL - 1e-9:
            raise InputError(
                f"must be {NARROWEST_CONTROL} or more past inboard ({self.inboard:g})",
                ("outboard",),
            )
        return self


class Aileron(Strip, Control):
    """The ailerons, or the elevons."""

    inboard: Number = Field(0.6, ge=0.05, le=0.9, description="Inner end, of the half span.")


class NamedControl(Strip):
    """Any further control. On a surface with two sides it is a pair, left_NAME and right_NAME."""

    surface: Name = Field(description="The surface that it is on, such as wing, tail or fin.")
    groups: list[Group] = Field(
        min_length=1, max_length=3, description="What it serves as: aileron, elevator, rudder."
    )


class Flaps(Strip):
    """The wing's flaps, which a manoeuvre sets."""

    type: FlapType = Field("slotted", description="Sets their lift, their drag and the stall.")
    inboard: Number = Field(0.1, ge=0, le=0.9, description="Inner end, of the half span.")
    outboard: Number = Field(0.6, le=1, description="Outer end, of the half span.")
    limit: Degrees = Field(35.0, ge=1, le=60, description="Greatest deflection, downwards.")
    rate: Rate = Field(5.0, ge=0.1, le=2000, description="Rate limit of the actuator.")
    settings: dict[str, Degrees] = Field({}, max_length=20, description="Deflections, by name.")
    max_lift: Number | None = Field(
        None, ge=0.5, le=4, description="The aircraft's, at full flap. Estimated if left out."
    )

    @model_validator(mode="after")
    def _check_settings(self) -> Self:
        for name, angle in self.settings.items():
            if not 0 <= angle <= self.limit:
                raise InputError(f"must be from 0 to {self.limit:g} deg", ("settings", name))
        return self


class Stabiliser(Spec):
    """A tail, or else a canard, that turns as a whole to trim each flight."""

    limit: Degrees = Field(6.0, ge=0.5, le=15, description="Either way from its incidence.")
    lag: Seconds = Field(0.2, ge=0.01, le=2, description="Time constant of the actuator.")
    rate: Rate = Field(1.0, ge=0.05, le=2000, description="Rate limit of the actuator.")
