"""The keys of what a component's failure does to the aircraft."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from stillfly.errors import InputError
from stillfly.language.spec import Number, Spec, Unit
from stillfly_flight.spec.properties import Properties

SurfaceName = Literal["elevator", "aileron", "rudder"]
EngineName = Annotated[int, Field(ge=0, strict=True)] | str

_OPTIONS = {
    "engine_out": {"feathered"},
    "part_power": {"fraction"},
    "stuck": {"angle", "in_place"},
    "floating": set(),
    "weakened": {"fraction"},
    "added_drag": {"right"},
    "shifted_mass": {"aft", "right", "up"},
    "set": set(),
}


def engine_index(names: Sequence[str], engine: int | str) -> int:
    if isinstance(engine, int) and engine < len(names):
        return engine
    if engine in names:
        return names.index(engine)
    known = ", ".join(f"{index} ({name})" for index, name in enumerate(names)) or "none"
    raise InputError(f"there is no engine '{engine}'; the engines are {known}")


class Effect(Spec):
    """What a component's failure does to the aircraft."""

    engine_out: EngineName | None = Field(None, description="Engine that stops, by index or name.")
    part_power: EngineName | None = Field(
        None, description="Engine that gets only `fraction` of its throttle, by index or name."
    )
    stuck: SurfaceName | None = Field(
        None, description="Surface that sticks: at neutral, at `angle`, or `in_place`."
    )
    floating: SurfaceName | None = Field(None, description="Surface that trails with the flow.")
    weakened: SurfaceName | None = Field(
        None, description="Surface that keeps only `fraction` of its effect."
    )
    added_drag: Number | None = Field(
        None, ge=0, le=10, description="Drag coefficient added, on the wing area."
    )
    shifted_mass: Annotated[float, Unit("lb")] | None = Field(
        None,
        gt=0,
        description="Mass that moves from the centre of gravity by `aft`, `right`, `up`.",
    )
    set: Properties | None = Field(
        None, min_length=1, description="JSBSim properties and the values that they take."
    )
    at: Annotated[float, Unit("s")] = Field(
        0.0, ge=0, description="When it happens, from the start of the manoeuvre."
    )
    feathered: bool = Field(False, description="The stopped propeller feathers, not windmills.")
    fraction: Number | None = Field(None, ge=0, le=1, description="The share that is left.")
    angle: Annotated[float, Unit("deg")] | None = Field(
        None,
        description="Where the surface sticks. Positive is elevator down, right roll, rudder left.",
    )
    in_place: bool = Field(False, description="The surface sticks where it was.")
    aft: Annotated[float, Unit("ft")] = Field(0.0, description="How far aft the mass moves.")
    right: Annotated[float, Unit("ft")] = Field(
        0.0, description="How far right of the centre of gravity the mass moves or the drag acts."
    )
    up: Annotated[float, Unit("ft")] = Field(0.0, description="How far up the mass moves.")

    @property
    def kinds(self) -> list[str]:
        return [kind for kind in _OPTIONS if getattr(self, kind) is not None]

    @property
    def engine(self) -> int | str | None:
        return self.part_power if self.engine_out is None else self.engine_out

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if len(self.kinds) != 1:
            raise ValueError(
                f"give exactly one of {', '.join(_OPTIONS)}; for several effects, give a list"
            )
        kind = self.kinds[0]
        for key, field in type(self).model_fields.items():
            if key not in {kind, "at", *_OPTIONS[kind]} and getattr(self, key) != field.default:
                raise ValueError(f"'{key}' does not go with '{kind}'")
        if "fraction" in _OPTIONS[kind] and self.fraction is None:
            raise ValueError(f"'{kind}' needs a 'fraction'")
        if self.in_place and self.angle is not None:
            raise ValueError("give 'angle' or 'in_place', not both")
        if kind == "shifted_mass" and not (self.aft or self.right or self.up):
            raise ValueError("'shifted_mass' needs 'aft', 'right' or 'up'")
        return self
