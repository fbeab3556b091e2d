"""The keys of lifting rotors, of the shorthand for the usual frames, and of the battery."""

from __future__ import annotations

import math
import re
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from stillfly.errors import InputError
from stillfly.language.spec import Number, Spec, Unit
from stillfly_flight.geometry.parts import Length, Mass, Name, Position
from stillfly_flight.spec.quantities import Degrees, Feet, Seconds, SquareFeet

MOST_ROTORS = 32
_ARMS = {"quad": 4, "hexa": 6, "octo": 8, "y6": 3, "x8": 4, "x12": 6, "x16": 8}
# Assumed: the gap between the two rotors of a coaxial pair, in diameters.
_COAXIAL_GAP = 0.2


class Drive(Spec):
    """One rotor with its motor. It has a fixed pitch, and its speed sets its thrust."""

    diameter: Length = Field(description="Of the rotor.")
    thrust: Annotated[float, Unit("lbf")] | None = Field(
        None, ge=1e-3, le=1e6, description="The most that it gives, installed, at sea level."
    )
    power: Annotated[float, Unit("hp")] | None = Field(
        None, ge=1e-5, le=1e5, description="The most shaft power, from which thrust is estimated."
    )
    torque_ratio: Feet | None = Field(
        None, ge=0, le=100, description="Torque over thrust. Estimated if left out."
    )
    lag: Seconds | None = Field(
        None, ge=0.005, le=10, description="Time constant of the thrust. Estimated if left out."
    )
    cant: Degrees = Field(
        0.0, ge=-45, le=45, description="Tilt about its arm. Positive adds to its torque in yaw."
    )
    edgewise_drag: Number = Field(
        0.08, ge=0, le=1, description="Drag over thrust, at an airspeed of its induced velocity."
    )
    mass: Mass | None = Field(None, description="With its motor. Estimated if left out.")

    @model_validator(mode="after")
    def _check_rating(self) -> Self:
        if self.thrust is None and self.power is None:
            raise InputError("a rotor needs its greatest `thrust`, or its `power`", ("thrust",))
        return self


class Tilt(Spec):
    """Where a rotor's thrust leans, from straight up."""

    forward: Degrees = Field(0.0, ge=-45, le=45, description="Towards the nose.")
    right: Degrees = Field(0.0, ge=-45, le=45, description="To the right.")


class Rotor(Drive):
    """One lifting rotor."""

    x: Position = Field(description="Its hub, aft of the origin.")
    y: Position = Field(0.0, description="To the right of the centreline.")
    z: Position = Field(0.0, description="Above the centreline.")
    spin: Literal["cw", "ccw"] = Field(description="Seen from above. ccw yaws the nose right.")
    tilt: Tilt = Field(Tilt.model_construct(), description="A lean that is not about its arm.")

    @property
    def sense(self) -> int:
        """1 if its torque yaws the nose right, and otherwise -1."""
        return 1 if self.spin == "ccw" else -1


class Frame(Drive):
    """Equal rotors on equal arms round the origin, named rotor_1 and on, clockwise from above."""

    layout: Literal["quad", "hexa", "octo", "y6", "x8", "x12", "x16"] = Field(
        description="The last four have a coaxial pair on each arm, the upper rotor first."
    )
    arm: Length = Field(description="From the centre to each hub.")
    spins: str | None = Field(
        None, max_length=40, description="P for ccw and N for cw, a letter a rotor, as in PPNNPN."
    )
    orientation: Literal["plus", "x"] = Field(
        "plus", description="The first arm is at the nose, or half a step to its right."
    )
    z: Position = Field(0.0, description="The hubs' height above the origin.")

    @property
    def stacked(self) -> int:
        """The rotors on each arm."""
        return 2 if self.layout[-1].isdigit() else 1

    @model_validator(mode="after")
    def _check_spins(self) -> Self:
        count = self.stacked * _ARMS[self.layout]
        if self.spins is not None and not re.fullmatch(f"[PNpn]{{{count}}}", self.spins):
            raise InputError(
                f"a {self.layout} frame needs {count} letters, P for ccw and N for cw", ("spins",)
            )
        return self

    def rotors(self) -> dict[str, Rotor]:
        arms = _ARMS[self.layout]
        spins = (self.spins or ("PN" if self.stacked == 1 else "PNNP") * arms).upper()
        drive = self.model_dump(include=set(Drive.model_fields))
        found = {}
        for index in range(arms * self.stacked):
            arm, level = divmod(index, self.stacked)
            angle = math.tau * (arm + (self.orientation == "x") / 2) / arms
            found[f"rotor_{index + 1}"] = Rotor.model_construct(
                x=round(-self.arm * math.cos(angle), 12) + 0.0,
                y=round(self.arm * math.sin(angle), 12) + 0.0,
                z=self.z + ((self.stacked - 1) / 2 - level) * _COAXIAL_GAP * self.diameter,
                spin="ccw" if spins[index] == "P" else "cw",
                **drive,
            )
        return found


class Battery(Spec):
    """What feeds the rotors and any electric engine."""

    energy: Annotated[float, Unit("Wh")] = Field(gt=0, le=1e8, description="When it is full.")
    usable: Number = Field(0.8, gt=0, le=1, description="The share that a flight may take.")
    efficiency: Number = Field(0.85, ge=0.1, le=1, description="From the battery to the shafts.")


class RotorKeys(Spec):
    """The keys that an aircraft has for its rotors, with a wing or without."""

    rotors: dict[Name, Rotor] = Field(
        {}, max_length=MOST_ROTORS, description="Lifting rotors, by name."
    )
    frame: Frame | None = Field(None, description="A shorthand for the rotors of a usual frame.")
    battery: Battery | None = Field(None, description="Gives the endurance on rotors.")
    drag_area: SquareFeet | None = Field(
        None, ge=0, le=1e4, description="Drag over dynamic pressure, of what carries the rotors."
    )

    @model_validator(mode="after")
    def _check_rotors(self) -> Self:
        if self.frame and self.rotors:
            raise InputError("give `frame` or `rotors`, not both", ("frame",))
        for key in ("battery", "drag_area"):
            if getattr(self, key) is not None and not (self.frame or self.rotors):
                raise InputError("is for an aircraft with `rotors` or a `frame`", (key,))
        places: dict[tuple[float, float, float, str], str] = {}
        for name, rotor in self.lifting_rotors().items():
            other = places.setdefault((rotor.x, rotor.y, rotor.z, rotor.spin), name)
            if other != name:
                raise InputError(
                    f"the rotors {other} and {name} overlap wholly: they have one place and spin",
                    ("rotors", name),
                )
        return self

    def lifting_rotors(self) -> dict[str, Rotor]:
        """In the order of their names, with numbers read as numbers."""
        if self.frame:
            return self.frame.rotors()
        padded = {name: re.sub(r"\d+", lambda n: n[0].zfill(30), name) for name in self.rotors}
        return {name: self.rotors[name] for name in sorted(padded, key=lambda k: (padded[k], k))}

    def check_rotor_names(self, taken: set[str]) -> None:
        """`taken` are the names of the other effectors and of their groups."""
        for name in sorted(taken & self.rotors.keys()):
            raise InputError("a surface, a group or an engine has this name", ("rotors", name))
