"""Share each channel among the effectors that are believed to work: u = base + M v."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stillfly.arrays import Array
from stillfly_flight.control.loops import CHANNELS, TURNING, limits
from stillfly_flight.failures.condition import Condition
from stillfly_flight.vehicle import Vehicle

ROLL, PITCH, YAW = range(3)
# The acceleration that each turning channel gives, and its usual sign.
AXES = {"elevator": (PITCH, -1), "aileron": (ROLL, 1), "rudder": (YAW, -1)}
# An effector that moves by less than this share of a channel only cancels a side effect.
MAIN_SHARE = 0.3
# Throttling an engine back all the way counts as much as this share of the yaw control's travel.
_THROTTLING_COST = 0.5


@dataclass(frozen=True)
class Freedom:
    """One way in which a trim may move the effectors."""

    name: str
    direction: Array
    """The command of each effector for a value of 1."""
    low: float = -1.0
    high: float = 1.0
    spare: bool = True
    """Whether to keep it near the middle of its travel, where there is a choice."""


@dataclass(frozen=True)
class Allocation:
    """Vectors have an entry for each of the vehicle's effectors."""

    columns: dict[str, Array]
    """M, by channel. A channel that is missing moves nothing."""
    base: Array
    bounds: Array
    """Each effector's least and greatest command, (2, effectors)."""
    engines: Array
    """True for each engine."""
    freedoms: list[Freedom]
    strength: dict[str, float]
    """The share of the sound aircraft's moment that each turning channel still gives."""

    def commands(self, controls: Mapping[str, float]) -> Array:
        mixed = sum((m * controls[channel] for channel, m in self.columns.items()), self.base)
        commands: Array = np.clip(mixed, *self.bounds)
        return commands

    def serving(self, channel: str) -> list[Freedom]:
        """The freedoms that do the main work of a channel."""
        main = np.abs(self.columns[channel]) > MAIN_SHARE
        if channel not in TURNING:
            return [freedom for freedom in self.freedoms if freedom.name == channel]
        return [freedom for freedom in self.freedoms if freedom.direction[main].any()]

    def about(
        self, commands: Array, values: Mapping[str, float]
    ) -> tuple["Allocation", dict[str, float]]:
        """The allocation and the channels that give a trim's `commands` and freedoms' `values`.

        What the channels cannot reach goes into the base.
        """
        controls = {name: 0.0 if name in TURNING else values.get(name, 0.0) for name in CHANNELS}
        turning = [channel for channel in TURNING if channel in self.columns]
        base = np.where(self.engines, 0.0, commands)
        if turning:
            m = np.array([self.columns[channel] for channel in turning]).T
            # The effectors that move most saturate first, so the channels are read from them.
            weights = np.abs(m).max(axis=1) ** 4
            found = np.linalg.lstsq(m * weights[:, None], base * weights, rcond=None)[0]
            found = np.clip(found, -1, 1).round(12)
            controls |= dict(zip(turning, found.tolist(), strict=True))
            base = (base - m @ found).round(9) + 0.0
        return replace(self, base=base), controls


class Allocator:
    """Makes the allocations of one vehicle.

    `moments` is (3, effectors): the roll, pitch and yaw acceleration for a command of 1, on the
    sound aircraft. The engines' are needed only if they `throttle_back`.
    """

    def __init__(self, vehicle: Vehicle, moments: Array, throttle_back: bool = False) -> None:
        self.vehicle, self.moments, self.throttle_back = vehicle, moments, throttle_back
        self.effectors = list(vehicle.effectors.values())
        self.bounds = np.array([effector.limits for effector in self.effectors]).reshape(-1, 2).T
        self.resting = np.array([effector.setting for effector in self.effectors])
        self.engines = np.array([effector.kind == "engine" for effector in self.effectors])
        self.groups = {
            name: np.array([members.get(e.name, 0.0) for e in self.effectors])
            for name in TURNING
            if (members := vehicle.groups.get(name))
        }
        for name, weights in self._found_groups().items():
            self.groups.setdefault(name, weights)

    def _ungrouped(self) -> Array:
        grouped = sum((np.abs(weights) for weights in self.groups.values()), 0 * self.resting)
        controls = [e.kind == "surface" and e.role == "control" for e in self.effectors]
        return np.logical_and(controls, self.bounds[0] < 0) * (grouped == 0) * 1.0

    def _found_groups(self) -> dict[str, Array]:
        """Sort the surfaces that belong to no channel by what they do."""
        roll, pitch, yaw = np.abs(self.moments) * self._ungrouped()
        # An aircraft rolls far more readily than it yaws or pitches.
        yaws = (yaw > 0.25 * roll) & (yaw > 0.1 * pitch)
        does = {
            "elevator": pitch > 0.2 * np.maximum(roll, yaw),
            "aileron": ~yaws & (roll > pitch),
            "rudder": yaws,
        }
        return {
            name: does[name] * usual * np.sign(self.moments[axis])
            for name, (axis, usual) in AXES.items()
            if does[name].any()
        }

    @cached_property
    def pitch_trim(self) -> Freedom | None:
        """The trim effectors that pitch the aircraft, moving together."""
        pitches = np.abs(self.moments).argmax(axis=0) == PITCH
        trims = np.array([effector.role == "trim" for effector in self.effectors]) & pitches
        direction = trims * np.sign(self.moments[PITCH])
        return Freedom("pitch trim", direction) if direction.any() else None

    def intact(self, believed: Condition) -> list[str]:
        """The turning channels none of whose surfaces has failed."""
        authority = self._authority(believed)
        return [name for name, g in self.groups.items() if (authority[g != 0] == 1).all()]

    def allocate(
        self, believed: Condition, channels: Collection[str], throttle: float = 1.0
    ) -> Allocation | None:
        """None if the surfaces that are left cannot move these turning `channels` each alone.

        A group whose members are alike moves as it was built. Any other channel gets the least
        motion that turns the aircraft about its own axis and no other that is held: a column of
        the pseudo-inverse. Each column is scaled so that its largest entry is 1.
        """
        authority = self._authority(believed)
        groups = {name: self.groups[name] for name in TURNING if name in channels}
        if not all(authority[g != 0].any() for g in groups.values()):
            return None
        whole = [name for name, g in groups.items() if np.ptp(authority[g != 0]) == 0]
        freedoms = self._freedoms(groups, whole, authority)
        columns = {name: groups[name] for name in whole}
        moments = self.moments * authority
        if len(whole) < len(groups):
            directions = np.array([freedom.direction for freedom in freedoms]).T
            axes = [AXES[name][0] for name in groups]
            sound = np.array([self.moments[AXES[name][0]] @ g for name, g in groups.items()])
            effect = moments[axes] @ directions / np.where(sound, sound, np.inf)[:, None]
            if np.linalg.matrix_rank(effect, tol=1e-3) < len(groups):
                return None
            for name, column in zip(groups, (directions @ np.linalg.pinv(effect)).T, strict=True):
                columns.setdefault(name, (column / np.abs(column).max()).round(6) + 0.0)
        strength = {}
        for name, g in groups.items():
            sound_moment = self.moments[AXES[name][0]] @ g
            strength[name] = moments[AXES[name][0]] @ columns[name] / (sound_moment or np.inf)
        yawing = abs(moments[YAW] @ columns["rudder"]) if "rudder" in columns else 0.0
        thrust = self._thrust_columns(believed, authority, yawing, throttle)
        freedoms += [Freedom(name, m, *limits(name), spare=False) for name, m in thrust.items()]
        columns = {name: columns[name] for name in groups} | thrust
        return Allocation(columns, self.resting, self.bounds, self.engines, freedoms, strength)

    def _authority(self, believed: Condition) -> Array:
        return np.array([believed.authority(effector.name) for effector in self.effectors])

    def _freedoms(
        self, groups: Mapping[str, Array], whole: Sequence[str], authority: Array
    ) -> list[Freedom]:
        """A whole group stays together, unless its surfaces serve another channel too."""
        serves = sum(((g != 0) * 1.0 for g in groups.values()), 0 * authority)
        tied = [name for name in whole if serves[groups[name] != 0].max() == 1]
        loose = serves - sum((groups[name] != 0) for name in tied)
        if len(whole) < len(groups):
            loose = loose + self._ungrouped()
        unit = np.eye(len(authority))
        return [Freedom(name, groups[name]) for name in tied] + [
            Freedom(self.effectors[i].name, unit[i], *self.effectors[i].limits)
            for i in np.flatnonzero(loose * authority)
        ]

    def _thrust_columns(
        self, believed: Condition, authority: Array, yawing: float, throttle: float
    ) -> dict[str, Array]:
        live = self.engines * (authority > 0) * 1.0
        sides = live * np.array([float(effector.side) for effector in self.effectors])
        if not live.any():
            return {}
        shares = 1.0 - (self._cuts(believed, yawing, throttle) if self.throttle_back else 0.0)
        both_sides = sides.min() < 0 < sides.max()
        return {"throttle": live * shares} | (
            {"differential_thrust": 0 - sides} if both_sides else {}
        )

    def _cuts(self, believed: Condition, yawing: float, throttle: float) -> Array:
        """The share of its throttle that each engine gives up to a failed one opposite.

        The yaw of the failed engines is shared between the yaw control, whose whole travel gives
        the acceleration `yawing`, and these cuts, so that the sum of their squares is least.
        """
        cuts, unbalanced = np.zeros(len(self.effectors)), 0.0
        for index, engine in enumerate(self.effectors):
            if engine.kind == "engine":
                own = believed.power(engine.name)
                unbalanced += self.moments[YAW, index] * (own - 1)
                if engine.mirror and believed.authority(engine.name):
                    cuts[index] = max(0.0, 1 - believed.power(engine.mirror[0]) / own)
        relief = self.moments[YAW] * self._authority(believed) * cuts
        helps = relief * unbalanced > 0
        if not helps.any():
            return 0 * cuts
        needed = (throttle * unbalanced) ** 2
        part = needed / (needed + (_THROTTLING_COST * yawing) ** 2) if needed else 0.0
        found: Array = helps * cuts * part * min(1.0, unbalanced / relief[helps].sum())
        return found.round(6)
