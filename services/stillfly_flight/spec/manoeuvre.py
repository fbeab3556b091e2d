"""The keys of the flight that every state has to make."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from stillfly.language.spec import Number, Spec, Unit

# The 5 deg of 14 CFR 23.149 and 25.149, less what a loop needs to stay within them.
STRAIGHT_BANK_DEG = 4.9


@dataclass(frozen=True)
class Leg:
    """What the control law is to hold, from `start_s` until the next leg."""

    start_s: float
    targets: dict[str, float]
    """By signal: bank and sideslip in deg, airspeed in kt, turn_rate in deg/s, climb_rate in
    ft/min. A turn rate is held only on a straight leg, and a climb rate only by a free throttle."""
    throttle: float | None
    """Its fixed setting, or None where it holds the climb rate."""
    straight_within_deg: float | None
    """None in a turn. On a straight leg the turn rate is zero, and where the yaw control does not
    make it so, the bank leaves its target by as much as does, up to this."""
    yaw_holds: Literal["sideslip", "turn_rate"]
    """What the yaw control holds while another control holds the bank."""


def _flaps_shape(value: Any) -> str:
    return "(name)" if isinstance(value, str) and re.match(r"\s*[^\W\d]", value) else "(angle)"


Flaps = Annotated[
    Annotated[float, Field(ge=-20, le=90), Unit("deg"), Tag("(angle)")]
    | Annotated[str, Field(max_length=40), Tag("(name)")],
    Discriminator(_flaps_shape),
]


class Doublet(Spec):
    """A pulse one way and then the other, flown with every loop open."""

    amplitude: Annotated[float, Unit("deg")] = Field(
        2.0, ge=-45, le=45, description="Deflection of the first pulse, from trim."
    )
    at: Annotated[float, Unit("s")] = Field(1.0, ge=0, description="Start of the first pulse.")
    width: Annotated[float, Unit("s")] = Field(1.0, gt=0, description="Length of each pulse.")


class Manoeuvre(Spec):
    """The flight that every state has to make."""

    type: Literal[
        "climbing-turn",
        "straight-climb",
        "level-cruise",
        "descent",
        "elevator-doublet",
        "rudder-doublet",
    ] = Field("climbing-turn", description="Climbs fix the throttle; the others fix the path.")
    altitude: Annotated[float, Unit("ft")] | None = Field(
        None, ge=0, le=100_000, description="At the start, above sea level."
    )
    height: Annotated[float, Unit("ft")] | None = Field(
        None, gt=0, le=100_000, description="Above the ground, which by default is at sea level."
    )
    airspeed: Annotated[float, Unit("kt")] | None = Field(
        None, ge=5, le=1500, description="Calibrated airspeed to hold."
    )
    bank: Annotated[float, Unit("deg")] | None = Field(
        None, ge=-80, le=80, description="Right is positive. 30 in a climbing turn, otherwise 0."
    )
    heading: Annotated[float, Unit("deg")] = Field(0.0, description="True heading at the start.")
    throttle: Number = Field(1.0, ge=0, le=1, description="Throttle in a climb.")
    descent_rate: Annotated[float, Unit("ft/min")] = Field(
        500.0, gt=0, description="Rate to hold in a descent."
    )
    flaps: Flaps = Field(
        0.0, description="An angle, or a named setting such as up, take-off or landing."
    )
    gear: Literal["up", "down"] = Field("up", description="Where retractable gear stands.")
    duration: Annotated[float, Unit("s")] = Field(
        60.0, ge=1, le=1800, description="Length of the flight."
    )
    window: Annotated[float, Unit("s")] = Field(
        10.0, ge=0.5, description="The outputs are taken over this last part of the flight."
    )
    turbulence: Literal["none", "light", "moderate", "severe"] = Field(
        "none", description="Dryden turbulence of MIL-F-8785C, drawn from the model's seed."
    )
    doublet: Doublet = Field(default_factory=Doublet, description="The pulses of a doublet.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.flaps == "up":
            self.flaps = 0.0
        if "window" not in self.model_fields_set:
            self.window = min(self.window, self.duration)
        if self.window > self.duration:
            raise ValueError(f"the window of {self.window:g} s is longer than the duration")
        if self.type == "straight-climb" and self.bank:
            raise ValueError("a straight climb has no bank; use type: climbing-turn")
        if not self.climbs and self.throttle != 1:
            raise ValueError(f"'throttle' is for climbs; in a {self.type} it holds the path")
        if self.type != "descent" and self.descent_rate != 500:
            raise ValueError("'descent_rate' needs type: descent")
        if self.pulsed is None and self.doublet != Doublet():
            raise ValueError("'doublet' needs type: elevator-doublet or rudder-doublet")
        if self.pulsed and self.doublet.at + 2 * self.doublet.width > self.duration:
            raise ValueError("the doublet ends after the flight does")
        return self

    @property
    def climbs(self) -> bool:
        return self.type in ("climbing-turn", "straight-climb")

    @property
    def lands(self) -> bool:
        return False

    @property
    def asks_for_height(self) -> bool:
        return self.type == "level-cruise" or (self.climbs and self.throttle > 0)

    @property
    def height_ft(self) -> float | None:
        """At the start. None at an altitude of 0, which asks for sea-level air and no ground."""
        return self.height or self.altitude or None

    @property
    def pulsed(self) -> str | None:
        """The surface that a doublet moves."""
        return self.type.removesuffix("-doublet") if self.type.endswith("-doublet") else None

    @property
    def bank_deg(self) -> float:
        if self.bank is None:
            return 30.0 if self.type == "climbing-turn" else 0.0
        return self.bank

    def legs(self, airspeed_kt: float) -> list[Leg]:
        """In order of time. The flight starts from the sound aircraft's trim for the first."""
        targets = {
            "bank": self.bank_deg,
            "airspeed": airspeed_kt,
            "sideslip": 0.0,
            "turn_rate": 0.0,
            "climb_rate": -self.descent_rate if self.type == "descent" else 0.0,
        }
        throttle = self.throttle if self.climbs else None
        if self.bank_deg:
            return [Leg(0.0, targets, throttle, None, "sideslip")]
        return [Leg(0.0, targets, throttle, STRAIGHT_BANK_DEG, "turn_rate")]
