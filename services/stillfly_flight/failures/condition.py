"""What has failed, how effects combine, and the JSBSim properties that bring each on."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from stillfly.errors import InputError
from stillfly_flight.failures.targets import Inventory, check_reach
from stillfly_flight.spec.effects import ON_SENSORS, Effect
from stillfly_flight.vehicle import Effector, Vehicle

Settings = list[tuple[str, float]]
"""JSBSim properties and their new values, in the order in which they are set."""


@dataclass(frozen=True)
class Health:
    """Of one effector."""

    fraction: float = 1.0
    lost: float = 0.0
    taken_by: str = ""
    """The kind of effect that has taken it out of the control law's hands."""

    @property
    def strength(self) -> float:
        left = self.fraction * round(1 - self.lost, 3)  # Three losses of 0.3333 leave nothing.
        return max(left, 0.0)


@dataclass(frozen=True)
class Fault:
    """Of one sensor, which reads its share of the truth plus the bias, or what it last read."""

    frozen: bool = False
    share: float = 1.0
    bias: float = 0.0
    """At the start of the flight, had the drift run from then."""
    drift: float = 0.0


@dataclass(frozen=True)
class Condition:
    """The aircraft after some effects."""

    effects: tuple[Effect, ...] = ()
    health: Mapping[str, Health] = field(default_factory=dict)
    faults: Mapping[str, Fault] = field(default_factory=dict)

    def authority(self, effector: str) -> float:
        """The share of its command that an effector still follows."""
        health = self.health.get(effector, Health())
        return 0.0 if health.taken_by else health.strength

    def power(self, engine: str) -> float:
        """The share of its power that an engine can still give, commanded or not."""
        health = self.health.get(engine, Health())
        return 0.0 if health.taken_by == "engine_out" else health.strength


def inventory(vehicle: Vehicle) -> Inventory:
    return Inventory(
        {name: sensor.measures for name, sensor in vehicle.sensors.items()},
        {name: _travel(surface) for name, surface in vehicle.surfaces.items()},
        vehicle.groups,
        [engine.name for engine in vehicle.engines],
    )


def _travel(surface: Effector) -> tuple[float, float]:
    return min(surface.angles_deg, default=-math.inf), max(surface.angles_deg, default=math.inf)


def command_for(vehicle: Vehicle, name: str, angle_deg: float) -> float:
    """The command that puts a surface at an angle, or a group as its first member shows."""
    member, weight = next(iter(vehicle.members(name).items()))
    surface = vehicle.effectors[member]
    check_reach(member, angle_deg * weight, _travel(surface))
    angles, commands = zip(
        *sorted(zip(surface.angles_deg, surface.commands, strict=True)), strict=True
    )
    return float(np.interp(angle_deg * weight, angles, commands)) / weight


def float_gains(surface: Effector) -> dict[str, float]:
    """A floating surface's command, per radian of each flow angle."""
    if not (surface.float_ratio and surface.angles_deg):
        return {}
    angles = [surface.angle_deg(command) or 0.0 for command in (-0.02, 0.02)]
    slope = math.radians(angles[1] - angles[0]) / 0.04
    return {flow: ratio / slope for flow, ratio in surface.floats.items()} if slope else {}


def switch(vehicle: Vehicle, effector: str, name: str) -> str:
    """The property that holds one of an effector's numbers, such as its `authority`."""
    if vehicle.effectors[effector].kind == "surface":
        return f"stillfly/surface/{effector}/{name}"
    index = [engine.name for engine in vehicle.engines].index(effector)
    return f"stillfly/engine-{index}/{name}"


def apply(vehicle: Vehicle, before: Condition, effect: Effect) -> tuple[Condition, Settings]:
    """One more effect."""
    known = inventory(vehicle)
    targets = known.targets(effect)
    health, faults = dict(before.health), dict(before.faults)
    settings: Settings = []
    for name, weight in targets.items():
        if effect.kind in ON_SENSORS:
            bias = known.bias(effect, targets) if effect.biased else 0.0
            faults[name] = fault = _fail_sensor(faults.get(name, Fault()), effect, bias)
            settings += [(f"stillfly/sensor/{name}/{k}", float(v)) for k, v in vars(fault).items()]
        else:
            fail = _fail_surface if name in vehicle.surfaces else _fail_engine
            health[name], more = fail(vehicle, name, health.get(name, Health()), effect, weight)
            settings += more
    if not targets:
        settings = _change_airframe(vehicle, before, effect)
    return Condition((*before.effects, effect), health, faults), settings


def _weaken(health: Health, effect: Effect) -> Health:
    fraction = 1.0 if effect.fraction is None else effect.fraction
    return replace(
        health, fraction=health.fraction * fraction, lost=health.lost + (effect.loses or 0)
    )


def _fail_engine(
    vehicle: Vehicle, name: str, health: Health, effect: Effect, weight: float
) -> tuple[Health, Settings]:
    engine, health = vehicle.effectors[name], _weaken(health, effect)
    if effect.kind != "part_power" and health.taken_by != "engine_out":
        health = replace(health, taken_by=effect.kind)
    out = health.taken_by == "engine_out"
    settings = [(switch(vehicle, name, "power"), 0.0 if out else health.strength)]
    settings.append((switch(vehicle, name, "driven"), float(health.taken_by == "hardover")))
    if effect.kind == "engine_out":
        settings += engine.stop
    if effect.feathered:
        if not engine.feather:
            raise InputError(f"the engine '{name}' has no propeller that can feather")
        settings.append((engine.feather, 1))
    return health, settings


def _fail_surface(
    vehicle: Vehicle, name: str, health: Health, effect: Effect, weight: float
) -> tuple[Health, Settings]:
    surface, health = vehicle.effectors[name], _weaken(health, effect)
    values: dict[str, float] = {}
    if effect.kind in ("stuck", "floating"):
        health = replace(health, taken_by=effect.kind)
        placed = effect.stuck and not effect.in_place and surface.angles_deg
        offset = command_for(vehicle, name, (effect.angle or 0.0) * weight) if placed else 0.0
        values = {"seized": effect.in_place, "offset": offset, "floats": bool(effect.floating)}
    elif effect.kind == "hardover" and health.taken_by in ("", "hardover"):
        health = replace(health, taken_by=effect.kind)
        angles = surface.angles_deg or [0.0]
        reversed_ = angles[-1] < angles[0]
        values = {"driven": 1, "stop": surface.limits[(effect.direction * weight > 0) != reversed_]}
    values["authority"] = health.strength if health.taken_by in ("", "hardover") else 0.0
    return health, [(switch(vehicle, name, k), float(v)) for k, v in values.items()]


def _fail_sensor(fault: Fault, effect: Effect, bias: float) -> Fault:
    if effect.frozen:
        return replace(fault, frozen=True)
    if effect.sensor_lost:
        return Fault(share=0.0)
    bias -= effect.drift * effect.at
    return replace(fault, bias=fault.bias + bias, drift=fault.drift + effect.drift)


def _change_airframe(vehicle: Vehicle, before: Condition, effect: Effect) -> Settings:
    earlier = sum(each.kind == effect.kind for each in before.effects)
    if effect.added_drag is not None:
        return [(f"stillfly/drag-{earlier}", effect.added_drag)]
    if effect.shifted_mass is None:
        return sorted((effect.set or {}).items())
    if effect.shifted_mass >= vehicle.weight_lb:
        raise InputError(
            f"the shifted mass of {effect.shifted_mass:g} lb is more than the whole "
            f"aircraft's {vehicle.weight_lb:.0f} lb"
        )
    first = vehicle.point_masses + 2 * earlier
    return [
        (f"inertia/pointmass-weight-lbs[{first}]", -effect.shifted_mass),
        (f"inertia/pointmass-weight-lbs[{first + 1}]", effect.shifted_mass),
    ]


def misleading(vehicle: Vehicle, condition: Condition) -> list[str]:
    """Warnings of effects that combine in a way that may not have been meant."""
    known = inventory(vehicle)
    jammed_at: dict[str, float] = {}
    found, halved = [], Counter[str]()
    for effect in condition.effects:
        names = known.targets(effect)
        if effect.weakened and all(jammed_at.get(name) == effect.at for name in names):
            found.append(
                f"the {effect.weakened} is stuck as a whole, so weakening it changes nothing; "
                "to jam one surface of a group, name it, as in {stuck: left_aileron}"
            )
        if effect.stuck:
            jammed_at |= dict.fromkeys(names, effect.at)
        halved.update(list(names) if 0 < (effect.fraction or 0) < 1 else [])
    left = {name: condition.authority(name) for name, count in halved.items() if count > 1}
    if shares := ", ".join(f"{name} {share:.0%}" for name, share in left.items() if share):
        found.append(
            f"fractions multiply, which leaves {shares}; where each failure takes away its own "
            "share, as with two buses that each feed half, write `loses` in place of `fraction`"
        )
    return found
