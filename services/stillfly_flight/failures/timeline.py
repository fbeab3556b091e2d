"""Lay a state's failures out in time: what is true in each period, and what the law believes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from stillfly_flight.failures.condition import Condition, Settings, apply, inventory
from stillfly_flight.spec.effects import Effect
from stillfly_flight.vehicle import Vehicle


@dataclass(frozen=True)
class FailurePeriod:
    """A stretch of the flight in which nothing fails or is detected, and no leg starts."""

    start_s: float
    true: Condition
    believed: Condition
    """The aircraft with those of the effects that have been detected."""
    power: tuple[float, ...]
    """The share of its power that each engine can truly give."""
    leg: int = 0
    """The index of the manoeuvre's leg."""
    settings: Settings = field(default_factory=list)
    """What brings on the effects that start with the period."""
    seized: tuple[str, ...] = ()
    """Surfaces that stick where they are as the period starts."""

    @property
    def undetected(self) -> bool:
        return self.true.effects != self.believed.effects


@dataclass(frozen=True)
class Timeline:
    periods: list[FailurePeriod]
    """The first is the sound aircraft, in which every flight starts."""

    @property
    def final(self) -> Condition:
        return self.periods[-1].true

    @property
    def drags(self) -> list[Effect]:
        return [effect for effect in self.final.effects if effect.added_drag is not None]

    @property
    def masses(self) -> list[Effect]:
        return [effect for effect in self.final.effects if effect.shifted_mass is not None]


def lay_out(
    vehicle: Vehicle,
    effects: Sequence[Effect],
    detected_after: float | Literal["never"] = 0.0,
    legs_s: Sequence[float] = (0.0,),
) -> Timeline:
    """Effects at one time take hold in the order given. `legs_s` are when the legs start."""
    effects = sorted(effects, key=lambda effect: effect.at)
    detections = [effect.detected_at(detected_after) for effect in effects]
    true = Condition()
    periods = [FailurePeriod(0.0, true, true, (1.0,) * len(vehicle.engines))]
    for time in sorted({*(e.at for e in effects), *detections, *legs_s[1:]} - {math.inf}):
        settings: Settings = []
        seized: list[str] = []
        for effect in effects:
            if effect.at == time:
                true, more = apply(vehicle, true, effect)
                settings += more
                seized += inventory(vehicle).targets(effect) if effect.in_place else ()
        known = [effect for effect, at in zip(effects, detections, strict=True) if at <= time]
        believed = true if len(known) == len(true.effects) else Condition()
        for effect in () if believed is true else known:
            believed = apply(vehicle, believed, effect)[0]
        power = tuple(true.power(engine.name) for engine in vehicle.engines)
        leg = sum(start <= time for start in legs_s[1:])
        periods.append(FailurePeriod(time, true, believed, power, leg, settings, tuple(seized)))
    return Timeline(periods)
