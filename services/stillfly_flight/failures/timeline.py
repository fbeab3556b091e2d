"""Lay a state's failures out in time, as periods and the JSBSim properties that bring them on."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from stillfly.errors import InputError
from stillfly_flight.spec.effects import Effect, engine_index
from stillfly_flight.vehicle import Vehicle

Settings = list[tuple[str, float]]
"""JSBSim properties and their new values, in the order in which they are set."""


@dataclass(frozen=True)
class FailurePeriod:
    """A stretch of the flight in which nothing more fails."""

    start_s: float
    power: tuple[float, ...]
    """The share of its throttle that each engine still gets."""
    authority: Mapping[str, float]
    """The share of its command that each surface still follows."""
    settings: Settings = field(default_factory=list)
    seized: tuple[str, ...] = ()
    """Surfaces that stick where they are as the period starts."""


@dataclass(frozen=True)
class Timeline:
    periods: list[FailurePeriod]
    """The first is the sound aircraft, in which every flight starts."""
    drags: list[Effect]
    masses: list[Effect]
    failed_surfaces: list[str]


def command_for(vehicle: Vehicle, surface: str, angle_deg: float) -> float:
    """The normalised command that puts a surface at an angle."""
    data = vehicle.surfaces[surface]
    if not data.angles_deg:
        raise InputError(f"{vehicle.source} does not say at what angle its {surface} stands")
    angles, commands = zip(*sorted(zip(data.angles_deg, data.commands, strict=True)), strict=True)
    low, high = angles[0], angles[-1]
    if not low - 0.05 <= angle_deg <= high + 0.05:
        raise InputError(
            f"the {surface} cannot reach {angle_deg:g} deg: it travels from {low:.1f} to {high:.1f}"
        )
    return float(np.interp(angle_deg, angles, commands))


def lay_out(vehicle: Vehicle, effects: Sequence[Effect]) -> Timeline:
    """Effects at one time take hold in the order given."""
    sound = FailurePeriod(0.0, (1.0,) * len(vehicle.engines), dict.fromkeys(vehicle.surfaces, 1.0))
    timeline = Timeline([sound], [], [], [])
    for at, together in groupby(sorted(effects, key=lambda e: e.at), key=lambda e: e.at):
        period = replace(timeline.periods[-1], start_s=at, settings=[], seized=())
        for effect in together:
            period = _apply(vehicle, timeline, period, effect)
        timeline.periods.append(period)
    return timeline


def _apply(
    vehicle: Vehicle, timeline: Timeline, period: FailurePeriod, effect: Effect
) -> FailurePeriod:
    if surface := effect.stuck or effect.floating or effect.weakened:
        if surface not in timeline.failed_surfaces:
            timeline.failed_surfaces.append(surface)
        return _fail_surface(vehicle, period, effect, surface)
    if effect.engine is not None:
        index = engine_index([e.name for e in vehicle.engines], effect.engine)
        return _fail_engine(vehicle, period, effect, index)
    if effect.added_drag is not None:
        settings = [(f"stillfly/drag-{len(timeline.drags)}", effect.added_drag)]
        timeline.drags.append(effect)
    elif effect.shifted_mass is not None:
        if effect.shifted_mass >= vehicle.weight_lb:
            raise InputError(
                f"the shifted mass of {effect.shifted_mass:g} lb is more than the whole "
                f"aircraft's {vehicle.weight_lb:.0f} lb"
            )
        first = vehicle.point_masses + 2 * len(timeline.masses)
        settings = [
            (f"inertia/pointmass-weight-lbs[{first}]", -effect.shifted_mass),
            (f"inertia/pointmass-weight-lbs[{first + 1}]", effect.shifted_mass),
        ]
        timeline.masses.append(effect)
    else:
        settings = sorted((effect.set or {}).items())
    return replace(period, settings=period.settings + settings)


def _fail_engine(
    vehicle: Vehicle, period: FailurePeriod, effect: Effect, index: int
) -> FailurePeriod:
    power = list(period.power)
    power[index] *= effect.fraction or 0.0
    settings = [(f"stillfly/engine-{index}/power", power[index])]
    if effect.engine_out is not None:
        settings += vehicle.engines[index].stop
    if effect.feathered:
        if not (feather := vehicle.engines[index].feather):
            raise InputError(
                f"the engine '{vehicle.engines[index].name}' has no propeller that can feather"
            )
        settings.append((feather, 1))
    return replace(period, power=tuple(power), settings=period.settings + settings)


def _fail_surface(
    vehicle: Vehicle, period: FailurePeriod, effect: Effect, surface: str
) -> FailurePeriod:
    authority = period.authority[surface] * (effect.fraction or 0.0)
    values = {"authority": authority}
    seized = period.seized
    if effect.in_place:
        values |= {"seized": 1, "offset": 0, "floats": 0}
        seized += (surface,)
    elif not effect.weakened:
        measured = effect.angle or vehicle.surfaces[surface].angles_deg
        offset = command_for(vehicle, surface, effect.angle or 0.0) if measured else 0.0
        floats = _float_gain(vehicle, surface) if effect.floating else 0.0
        values |= {"seized": 0, "offset": offset, "floats": floats}
        seized = tuple(name for name in seized if name != surface)
    return replace(
        period,
        authority={**period.authority, surface: authority},
        settings=period.settings + [(f"stillfly/{surface}/{k}", v) for k, v in values.items()],
        seized=seized,
    )


def _float_gain(vehicle: Vehicle, surface: str) -> float:
    """Command per radian of flow angle."""
    if not (ratio := sum(vehicle.surfaces[surface].floats.values())):
        return 0.0
    span = command_for(vehicle, surface, 1.0) - command_for(vehicle, surface, -1.0)
    return ratio * span / math.radians(2)
