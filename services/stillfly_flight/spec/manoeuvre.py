"""The keys of the flight that every state has to make."""

import math
import re
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Discriminator, Field, Tag, model_validator

from stillfly.atmosphere import KNOT_FT_S
from stillfly.errors import InputError
from stillfly.language.spec import Number, Spec, Unit
from stillfly_flight.air_data import air_at

# The 5 deg of 14 CFR 23.149 and 25.149, less what a loop needs to stay within them.
STRAIGHT_BANK_DEG = 4.9
# Assumed: the bank at which a wing tip or a propeller would touch first.
_WING_LOW_DEG = 10.0
# As a share of the airspeed: 30 deg of sideslip.
_STRONGEST_CROSSWIND = 0.5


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


class _Phase(NamedTuple):
    """The defaults of a part of a mission that is flown near the ground."""

    height_ft: float
    stall_margin: float
    flaps: str
    gear: Literal["up", "down"]


# The speeds are those of 14 CFR 23.51 and 23.73, before Amendment 23-64.
_PHASES = {
    "take-off": _Phase(50.0, 1.2, "take-off", "up"),
    "approach": _Phase(500.0, 1.3, "landing", "down"),
    "go-around": _Phase(200.0, 1.3, "landing", "down"),
}
_CLIMBS = ("climbing-turn", "straight-climb", "take-off", "go-around", "minimum-control-speed")
_STRAIGHT = ("straight-climb", "minimum-control-speed", *_PHASES)
HOVERING = ("hover", "vertical-climb", "vertical-descent")
ON_ROTORS = (*HOVERING, "forward-flight", "transition")
# Assumed: slow enough for most rotors to stay clear of their own wake.
_VERTICAL_DESCENT_FPM = 300.0
# The keys that only some types read.
_OWN_KEYS = {
    "descent_rate": ("descent", "vertical-descent"),
    "climb_rate": ("vertical-climb",),
    "wind": ON_ROTORS,
    "wind_from": ON_ROTORS,
    "glide_path": ("approach", "go-around"),
    "crosswind": ("approach",),
    "go_around_at": ("go-around",),
}


class Manoeuvre(Spec):
    """The flight that every state has to make."""

    type: Literal[
        "climbing-turn",
        "straight-climb",
        "level-cruise",
        "descent",
        "take-off",
        "approach",
        "go-around",
        "glide",
        "minimum-control-speed",
        "elevator-doublet",
        "rudder-doublet",
        "hover",
        "vertical-climb",
        "vertical-descent",
        "forward-flight",
        "transition",
    ] = Field("climbing-turn", description="Climbs and glides fix the throttle; others the path.")
    altitude: Annotated[float, Unit("ft")] | None = Field(
        None, ge=0, le=100_000, description="At the start, above sea level."
    )
    height: Annotated[float, Unit("ft")] | None = Field(
        None, gt=0, le=100_000, description="Above the ground, which by default is at sea level."
    )
    airspeed: Annotated[float, Unit("kt")] | None = Field(
        None, ge=5, le=1500, description="Calibrated airspeed to hold."
    )
    stall_margin: Number | None = Field(
        None, ge=0.5, le=10, description="Or the airspeed as a multiple of the stall speed."
    )
    bank: Annotated[float, Unit("deg")] | None = Field(
        None, ge=-80, le=80, description="Right is positive. 30 in a climbing turn, otherwise 0."
    )
    heading: Annotated[float, Unit("deg")] = Field(0.0, description="True heading at the start.")
    throttle: Number = Field(1.0, ge=0, le=1, description="Throttle in a climb.")
    descent_rate: Annotated[float, Unit("ft/min")] = Field(
        500.0, gt=0, description="Rate to hold in a descent."
    )
    climb_rate: Annotated[float, Unit("ft/min")] = Field(
        500.0, gt=0, le=10_000, description="Rate to hold in a vertical climb."
    )
    wind: Annotated[float, Unit("kt")] = Field(
        0.0, ge=0, le=150, description="A steady wind, in which rotors keep their place or track."
    )
    wind_from: Annotated[float, Unit("deg")] = Field(0.0, description="Its true direction.")
    glide_path: Annotated[float, Unit("deg")] = Field(
        3.0, ge=0.5, le=30, description="Slope of an approach, and of the start of a go-around."
    )
    crosswind: Annotated[float, Unit("kt")] = Field(
        0.0, description="Across the runway in an approach. From the right is positive."
    )
    go_around_at: Annotated[float, Unit("s")] = Field(
        5.0, gt=0, le=600, description="When a go-around opens the throttle."
    )
    flaps: Flaps = Field(
        0.0, description="An angle, or a named setting such as up, take-off or landing."
    )
    gear: Literal["up", "down"] = Field("up", description="Where retractable gear stands.")
    duration: Annotated[float, Unit("s")] = Field(
        60.0, ge=1, le=1800, description="The flight lasts this long, or until it is steady."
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
        if self.type in _STRAIGHT and self.bank:
            name = self.type.replace("straight-", "straight ")
            raise ValueError(f"the {name} has no bank; use type: climbing-turn")
        if self.on_rotors:
            self._check_on_rotors()
        if not self.climbs and self.throttle != 1:
            raise ValueError(f"'throttle' is for climbs, not for type: {self.type}")
        for key, types in _OWN_KEYS.items():
            if self.type not in types and getattr(self, key) != Manoeuvre.model_fields[key].default:
                raise ValueError(f"'{key}' needs type: {' or '.join(types)}")
        if self.airspeed and self.stall_margin:
            raise ValueError("give 'airspeed' or 'stall_margin', not both")
        if self.pulsed is None and self.doublet != Doublet():
            raise ValueError("'doublet' needs type: elevator-doublet or rudder-doublet")
        if self.pulsed and self.doublet.at + 2 * self.doublet.width > self.duration:
            raise ValueError("the doublet ends after the flight does")
        return self

    def _check_on_rotors(self) -> None:
        for key in ("bank", "stall_margin", *["airspeed"] * (self.type in HOVERING)):
            if getattr(self, key):
                raise ValueError(f"'{key}' does not go with type: {self.type}")
        if self.type == "vertical-descent" and "descent_rate" not in self.model_fields_set:
            self.descent_rate = _VERTICAL_DESCENT_FPM

    def fill(
        self, altitude_ft: float, airspeed_kt: float | None, *, flaps: bool, gear: bool
    ) -> None:
        """Give what was left out the defaults of the type, or else those of the aircraft.

        `flaps` and `gear` say whether the aircraft has them to lower.
        """
        self.bank = self.bank_deg
        if phase := _PHASES.get(self.type):
            self.height = self.height or phase.height_ft
            altitude_ft = self.height
            if not self.airspeed:
                self.stall_margin = self.stall_margin or phase.stall_margin
            if flaps and "flaps" not in self.model_fields_set:
                self.flaps = phase.flaps
            if gear and "gear" not in self.model_fields_set:
                self.gear = phase.gear
        if self.altitude is None:
            self.altitude = altitude_ft
        if not self.stall_margin and self.type not in (*HOVERING, "transition"):
            self.airspeed = self.airspeed or airspeed_kt

    @property
    def climbs(self) -> bool:
        return self.type in _CLIMBS

    @property
    def on_rotors(self) -> bool:
        return self.type in ON_ROTORS

    def air_velocity_fps(self) -> tuple[float, float, float]:
        """Of a flight on rotors, through the air: along the heading, to its right, and down."""
        ahead = air_at(self.altitude or 0.0, self.airspeed).speed_ft_s if self.airspeed else 0.0
        wind, off = self.wind * KNOT_FT_S, math.radians(self.wind_from - self.heading)
        sink = {"vertical-climb": -self.climb_rate, "vertical-descent": self.descent_rate}
        return ahead + wind * math.cos(off), wind * math.sin(off), sink.get(self.type, 0.0) / 60

    @property
    def lands(self) -> bool:
        return self.type == "approach"

    @property
    def finds_control_speed(self) -> bool:
        return self.type == "minimum-control-speed"

    @property
    def asks_for_height(self) -> bool:
        powered = self.climbs and self.throttle > 0 and not self.finds_control_speed
        return powered or self.type == "level-cruise"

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
        throttle = self.throttle if self.climbs else 0.0 if self.type == "glide" else None
        if self.bank_deg:
            return [Leg(0.0, targets, throttle, None, "sideslip")]
        straight = Leg(0.0, targets, throttle, STRAIGHT_BANK_DEG, "turn_rate")
        if self.type not in _OWN_KEYS["glide_path"]:
            return [straight]
        on_path = replace(straight, targets=targets | self._glide_path(airspeed_kt), throttle=None)
        if not self.lands:
            return [on_path, replace(straight, start_s=self.go_around_at)]
        within = _WING_LOW_DEG if self.crosswind else STRAIGHT_BANK_DEG
        return [replace(on_path, straight_within_deg=within, yaw_holds="sideslip")]

    def _glide_path(self, airspeed_kt: float) -> dict[str, float]:
        """A steady wind changes no motion through the air, but only which motion is wanted.

        With its nose along the runway, an aircraft meets the crosswind as sideslip.
        """
        speed_fps = air_at(self.altitude or 0.0, airspeed_kt).speed_ft_s
        across = self.crosswind * KNOT_FT_S / speed_fps
        if abs(across) > _STRONGEST_CROSSWIND:
            raise InputError(
                f"no aircraft lines up in {abs(self.crosswind):g} kt of crosswind at "
                f"{airspeed_kt:.0f} kt",
                ("manoeuvre", "crosswind"),
            )
        sideslip = math.asin(across)
        sink_fps = speed_fps * math.cos(sideslip) * math.sin(math.radians(self.glide_path))
        return {"sideslip": math.degrees(sideslip), "climb_rate": -60 * sink_fps}
