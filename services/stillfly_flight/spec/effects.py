"""The keys of what a component's failure does to the aircraft."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from stillfly.language.spec import Number, Spec, Unit
from stillfly_flight.spec.properties import Properties

EngineName = Annotated[int, Field(ge=0, strict=True)] | str
LONGEST_DELAY_S = 600.0


def _delay_shape(value: Any) -> str:
    return "(word)" if isinstance(value, str) and value.strip().isalpha() else "(time)"


Delay = Annotated[
    Annotated[float, Field(ge=0, le=LONGEST_DELAY_S), Unit("s"), Tag("(time)")]
    | Annotated[Literal["never"], Tag("(word)")],
    Discriminator(_delay_shape),
]

_OPTIONS = {
    "engine_out": {"feathered"},
    "part_power": {"fraction", "loses"},
    "stuck": {"angle", "in_place"},
    "floating": set(),
    "weakened": {"fraction", "loses"},
    "hardover": {"direction"},
    "added_drag": {"right"},
    "shifted_mass": {"aft", "right", "up"},
    "frozen": set(),
    "biased": {"by", "drift"},
    "sensor_lost": set(),
    "set": set(),
}
ON_ENGINES = ("engine_out", "part_power", "hardover")
ON_SURFACES = ("stuck", "floating", "weakened", "hardover")
ON_SENSORS = ("frozen", "biased", "sensor_lost")


class Effect(Spec):
    """What a component's failure does to the aircraft."""

    engine_out: EngineName | None = Field(None, description="Engine that stops, by index or name.")
    part_power: EngineName | None = Field(
        None, description="Engine that keeps a `fraction` of its throttle, or `loses` a share."
    )
    stuck: str | None = Field(
        None, description="Surface or group that sticks: at neutral, at `angle`, or `in_place`."
    )
    floating: str | None = Field(None, description="Surface or group that trails with the flow.")
    weakened: str | None = Field(
        None, description="Surface or group that keeps a `fraction` of its travel, or `loses` some."
    )
    hardover: EngineName | None = Field(
        None, description="Surface or group that runs to its stop, or engine to full power."
    )
    added_drag: Number | None = Field(
        None, ge=0, le=10, description="Drag coefficient added, on the wing area."
    )
    shifted_mass: Annotated[float, Unit("lb")] | None = Field(
        None,
        gt=0,
        description="Mass that moves from the centre of gravity by `aft`, `right`, `up`.",
    )
    frozen: str | None = Field(None, description="Sensor that keeps its last reading.")
    biased: str | None = Field(None, description="Sensor that reads high `by` so much, or drifts.")
    sensor_lost: str | None = Field(None, description="Sensor that reads zero.")
    set: Properties | None = Field(
        None, min_length=1, description="JSBSim properties and the values that they take."
    )
    at: Annotated[float, Unit("s")] = Field(
        0.0, ge=0, description="When it happens, from the start of the manoeuvre."
    )
    detected_after: Delay | None = Field(
        None, description="Time until the control law knows, or `never`. By default the model's."
    )
    feathered: bool = Field(False, description="The stopped propeller feathers, not windmills.")
    fraction: Number | None = Field(
        None, ge=0, le=1, description="The share that is left. Fractions multiply."
    )
    loses: Number | None = Field(
        None, ge=0, le=1, description="The share of the whole that is lost. Losses add up."
    )
    angle: Annotated[float, Unit("deg")] | None = Field(
        None,
        description="Where it sticks. Positive is trailing edge down or left; for `aileron`, a "
        "roll to the right.",
    )
    in_place: bool = Field(False, description="The surface sticks where it was.")
    direction: Literal[1, -1] = Field(1, description="The sign of the stop that it runs to.")
    by: Number | str = Field(0.0, description="The bias, in the unit of what the sensor measures.")
    drift: Number = Field(0.0, description="Growth of the bias, in that unit each second.")
    aft: Annotated[float, Unit("ft")] = Field(0.0, description="How far aft the mass moves.")
    right: Annotated[float, Unit("ft")] = Field(
        0.0, description="How far right of the centre of gravity the mass moves or the drag acts."
    )
    up: Annotated[float, Unit("ft")] = Field(0.0, description="How far up the mass moves.")

    @property
    def kinds(self) -> list[str]:
        return [kind for kind in _OPTIONS if getattr(self, kind) is not None]

    @property
    def kind(self) -> str:
        return self.kinds[0]

    def detected_at(self, usual: float | Literal["never"]) -> float:
        """In s from the start, and infinite for never. `usual` is the model's delay."""
        delay = usual if self.detected_after is None else self.detected_after
        return math.inf if delay == "never" else round(self.at + delay, 9)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if len(self.kinds) != 1:
            raise ValueError(
                f"give exactly one of {', '.join(_OPTIONS)}; for several effects, give a list"
            )
        kind = self.kind
        allowed = {kind, "at", "detected_after", *_OPTIONS[kind]}
        for key, field in type(self).model_fields.items():
            if key not in allowed and getattr(self, key) != field.default:
                raise ValueError(f"'{key}' does not go with '{kind}'")
        if "fraction" in allowed and (self.fraction is None) == (self.loses is None):
            raise ValueError(f"'{kind}' needs a 'fraction' that is left, or else what it 'loses'")
        if self.in_place and self.angle is not None:
            raise ValueError("give 'angle' or 'in_place', not both")
        if kind == "shifted_mass" and not (self.aft or self.right or self.up):
            raise ValueError("'shifted_mass' needs 'aft', 'right' or 'up'")
        if kind == "biased" and not (self.by or self.drift):
            raise ValueError("'biased' needs 'by' or 'drift'")
        return self
