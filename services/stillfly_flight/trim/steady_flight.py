"""Find the steady flight that a set of loops would settle into, within the control limits."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stillfly.arrays import Array
from stillfly.atmosphere import GRAVITY_FT_S2
from stillfly_flight.constants import DEG
from stillfly_flight.control.allocation import MAIN_SHARE, Allocation, Freedom
from stillfly_flight.control.loops import CHANNELS, TURNING, Loop, limits
from stillfly_flight.failures.condition import Condition
from stillfly_flight.plant import STATES, Plant
from stillfly_flight.spec.manoeuvre import Leg
from stillfly_flight.trim.balance import MOTION, Balance, Balancer

# A control that cannot meet a secondary aim stops here, and keeps the rest for damping.
RESERVE = 0.9
_LEAST_LEAN_DEG = 0.02


@dataclass(frozen=True)
class Trim:
    found: bool
    error: float
    """The size of what is left unbalanced."""
    motion: dict[str, float]
    point: Array
    """For the plant; when no trim is found, the nearest that the controls can come."""
    allocation: Allocation
    controls: dict[str, float]
    """Each channel's command, which the allocation turns into the point's."""
    targets: dict[str, float]
    """What each loop is to hold, which is eased where its control cannot give more."""
    values: dict[str, float]
    """What each signal reads."""
    surfaces_deg: dict[str, float]
    """Of each group and each surface."""
    used: dict[str, float | None]
    """The share of its travel that each of those takes; None if it has failed."""
    thrusts_lb: list[float]
    limited_by: tuple[str, ...] = ()
    """What is at its stop: surfaces, groups that move as one, thrust channels, or `stall`."""

    @property
    def commands(self) -> Array:
        """Of each effector, in the vehicle's order."""
        return self.point[STATES:]

    @property
    def alpha_deg(self) -> float:
        return math.atan2(self.point[2], self.point[0]) * DEG

    @property
    def pitch_deg(self) -> float:
        return self.motion["pitch"] * DEG


def _first_guess(plant: Plant, leg: Leg) -> dict[str, float]:
    bank = leg.targets["bank"] / DEG
    turn_rate = GRAVITY_FT_S2 * math.tan(bank) / plant.speed_fps
    motion = dict(zip(MOTION, (1.0, 0.0, 0.06, bank, 0.1, turn_rate), strict=True))
    return motion | {"throttle": 0.7, "differential_thrust": 0.0}


def trim(
    plant: Plant,
    condition: Condition,
    leg: Leg,
    loops: Sequence[Loop],
    allocation: Allocation,
    before: Trim | None = None,
    pitch_trim: Freedom | None = None,
) -> Trim:
    """Trim the aircraft that stands on the plant in a `condition`, from the trim `before`.

    Effectors that no loop moves stay where they were. A `pitch_trim` is set to centre the elevator.
    """
    commands = allocation.base if before is None else before.commands
    start = _first_guess(plant, leg)
    if before is not None:
        start = before.motion | {name: before.controls[name] for name in CHANNELS[3:]}
    moved = {loop.channel for loop in loops}
    if "differential_thrust" not in moved:
        start["differential_thrust"] = 0.0
    if leg.throttle is not None:
        start["throttle"] = leg.throttle * (RESERVE if "throttle" in moved else 1.0)
    freedoms = [*allocation.freedoms, *([pitch_trim] if pitch_trim else [])]
    base = np.where(allocation.engines, 0.0, commands)
    for freedom in freedoms:
        direction = freedom.direction
        if freedom.spare:
            start[freedom.name] = float(direction @ commands / (direction @ direction))
        base[direction != 0] = 0.0
    search = _Search(Balancer(plant, base, freedoms), allocation, leg, loops, start)
    if pitch_trim and "elevator" in moved:
        search.centre_elevator(pitch_trim)
    balance, targets, stops = search.give_way()
    allocation, controls = allocation.about(balance.point[STATES:], balance.unknowns)
    return _describe(plant, condition, balance, allocation, controls, targets, stops)


def trim_under_law(
    plant: Plant, condition: Condition, law: Trim, aims: Mapping[Loop, float], before: Trim
) -> Trim:
    """Where an aircraft settles under a law that was made for another, whose trim is `law`.

    `aims` are the true values at which those loops that still act come to rest.
    """
    allocation = law.allocation
    freedoms = [Freedom(c, m, *limits(c), spare=False) for c, m in allocation.columns.items()]
    balancer = Balancer(plant, allocation.base, freedoms)
    start, held = before.motion | law.controls, dict(aims)
    while True:
        free = [*MOTION, *(loop.channel for loop in held)]
        balance = balancer.solve(start, free, {loop.holds: aim for loop, aim in held.items()})
        spent = [
            k for k in held if k.channel in balance.stops and k.aim not in ("bank", "airspeed")
        ]
        if balance.found or not spent:
            break
        start[spent[0].channel] = balance.unknowns[spent[0].channel]
        del held[spent[0]]
    controls = {name: balance.unknowns.get(name, 0.0) for name in CHANNELS}
    stops = [loop.channel for loop in aims if loop not in held and loop.channel != "throttle"]
    return _describe(plant, condition, balance, allocation, controls, law.targets, stops)


def clear_of_stall(trim: Trim) -> Trim:
    """Where to linearise. At the peak of lift the slopes vanish, and gains come out reversed."""
    if "stall" not in trim.limited_by:
        return trim
    point, alpha = trim.point.copy(), (trim.alpha_deg - 4) / DEG
    point[[0, 2]] = math.hypot(point[0], point[2]) * np.array([math.cos(alpha), math.sin(alpha)])
    point[STATES - 1] -= 4 / DEG
    return replace(trim, point=point)


class _Search:
    """Balances a leg, giving up its lesser aims one by one as the controls run out."""

    def __init__(
        self,
        balancer: Balancer,
        allocation: Allocation,
        leg: Leg,
        loops: Sequence[Loop],
        start: dict[str, float],
    ) -> None:
        self.balancer, self.allocation, self.leg, self.start = balancer, allocation, leg, start
        held = [loop for loop in loops if not loop.damper]
        self.aims = {loop.holds: leg.targets[loop.holds] for loop in held}
        self.free = {*MOTION, *(f.name for loop in held for f in allocation.serving(loop.channel))}
        self.free |= {freedom.name for freedom in allocation.freedoms if freedom.spare}
        self.yaw_loop = next((k for k in held if k.holds in ("sideslip", "turn_rate")), None)
        # With no elevator, the throttle of a climb holds the rate that most of its setting gives.
        self.eased = {"climb_rate"} & self.aims.keys() if leg.throttle is not None else set()
        if self.eased:
            del self.aims["climb_rate"]
            self.free.remove("throttle")

    def centre_elevator(self, pitch_trim: Freedom) -> None:
        """Leave the trim where the elevator has least to do, which may be at the trim's stop."""
        elevator = self.allocation.columns["elevator"]
        fixed = max(self.allocation.serving("elevator"), key=lambda f: abs(f.direction @ elevator))
        free = (self.free | {pitch_trim.name}) - {fixed.name}
        for _ in range(6):
            found = self._with_throttle(self.aims, free, self.start)
            self.start |= found.unknowns
            left = self.allocation.about(found.point[STATES:], found.unknowns)[1]["elevator"]
            if abs(left) < 1e-3 or not found.found:
                return
            share = fixed.direction @ elevator / (fixed.direction @ fixed.direction)
            self.start[fixed.name] -= left * float(share)

    def give_way(self) -> tuple[Balance, dict[str, float], list[str]]:
        """The balance, the targets that give it, and the controls that are at a stop for it.

        The yaw control works up to its reserve. On a straight leg the bank then leaves its target,
        as far as the leg allows, and then the yaw control goes on to its stop.
        """
        aims, yaw = dict(self.aims), self.yaw_loop.holds if self.yaw_loop else None
        found = self._straight(aims, self.free, self.start)
        stops: list[str] = []
        if spent := self._spent(found):
            free, start = self.free - spent.keys(), self.start | spent
            assert yaw is not None
            del aims[yaw]
            found = self._straight(aims, free, start)
            self.eased.add(yaw)
            within = self.leg.straight_within_deg
            if within and yaw == "turn_rate" and found.found and abs(found.values[yaw]) > 1e-2:
                aims["bank"] = found.values["bank"]
                found = self._with_throttle(aims | {yaw: 0.0}, self.free, found.unknowns)
                if not found.found:
                    stops = list(spent)
                    start |= {name: value / RESERVE for name, value in spent.items()}
                    found = self._with_throttle(aims, free, start)
        leans = abs(found.values["bank"] - self.leg.targets["bank"]) > _LEAST_LEAN_DEG
        if self.leg.straight_within_deg and "bank" in aims and found.found and leans:
            self.eased.add("bank")
        eased = {name: round(found.values[name], 6) + 0.0 for name in self.eased}
        return found, self.leg.targets | eased, stops

    def _spent(self, found: Balance) -> dict[str, float]:
        """The yaw control's freedoms that are beyond their reserve, each with that reserve."""
        serving = self.allocation.serving(self.yaw_loop.channel) if self.yaw_loop else []
        values = {freedom.name: found.unknowns[freedom.name] for freedom in serving}
        if not any(abs(value) > RESERVE for value in values.values()):
            return {}
        # A surface that serves another channel too stays free for it, unless it is the one spent.
        worst = max(values, key=lambda name: abs(values[name]))
        others = [c for c in self.allocation.columns if c in TURNING and c != "rudder"]
        shared = {freedom.name for c in others for freedom in self.allocation.serving(c)}
        scale = RESERVE / abs(values[worst])
        return {k: scale * value for k, value in values.items() if k == worst or k not in shared}

    def _straight(
        self, aims: Mapping[str, float], free: Collection[str], start: Mapping[str, float]
    ) -> Balance:
        """On a straight leg whose turn rate no loop holds, the bank is what makes it zero."""
        within = self.leg.straight_within_deg
        if not within or "turn_rate" in aims or "bank" not in aims:
            return self._with_throttle(aims, free, start)
        others = {name: aim for name, aim in aims.items() if name != "bank"}
        found = self._with_throttle(others | {"turn_rate": 0.0}, free, start)
        bank = min(max(found.values["bank"], aims["bank"] - within), aims["bank"] + within)
        if found.found and bank == found.values["bank"]:
            return found
        return self._with_throttle({**aims, "bank": bank} if found.found else aims, free, start)

    def _with_throttle(
        self, aims: Mapping[str, float], free: Collection[str], start: Mapping[str, float]
    ) -> Balance:
        """A throttle that cannot hold the path stays at its stop, and goes on pressing for it."""
        found = self._retrying(aims, free, start)
        if "climb_rate" not in aims or (found.found and "throttle" not in found.stops):
            return found
        others = {name: aim for name, aim in aims.items() if name != "climb_rate"}
        pinned = set(free) - {"throttle"}
        if "throttle" in found.stops:
            stop = float(round(found.unknowns["throttle"]))
            found = self._retrying(others, pinned, {**start, "throttle": stop})
        # A path far out of reach misleads the search, as does a throttle on a limiter.
        for stop, sign in () if found.found else ((1.0, 1), (0.0, -1)):
            other = self._retrying(others, pinned, {**start, "throttle": stop})
            if other.found and sign * (aims["climb_rate"] - other.values["climb_rate"]) > 0:
                return other
        return found

    def _retrying(
        self, aims: Mapping[str, float], free: Collection[str], start: Mapping[str, float]
    ) -> Balance:
        """Before saying that there is no trim, start again where a flat spot may have hidden it."""
        others: list[tuple[str, float]] = []
        if "differential_thrust" in free:
            # An engine on its torque limiter ignores the first part of the throttle's travel.
            others += [("differential_thrust", 0.3), ("differential_thrust", -0.3)]
        if "airspeed" not in aims:
            others += [("forward", 1.5), ("forward", 0.8)]
        best = self.balancer.solve(start, free, aims)
        for name, value in others if "bank" in self.aims else ():
            if best.found:
                break
            other = self.balancer.solve({**start, name: value}, free, aims)
            best = min(best, other, key=lambda balance: balance.error)
        return best


def _describe(
    plant: Plant,
    condition: Condition,
    balance: Balance,
    allocation: Allocation,
    controls: dict[str, float],
    targets: dict[str, float],
    stops: Sequence[str],
) -> Trim:
    vehicle = plant.vehicle
    plant.read(balance.point)
    angles = plant.surfaces_deg()
    commands = dict(zip(vehicle.effectors, balance.point[STATES:].tolist(), strict=True))
    used: dict[str, float | None] = {}
    for name, angle in angles.items():
        # The share of its travel on that side, which counts an aircraft's own dampers too.
        stop = (max if angle > 0 else min)(vehicle.effectors[name].angles_deg, default=0.0)
        authority = condition.authority(name)
        share = angle / stop / authority if stop and authority else abs(commands[name])
        used[name] = share if authority else None
    group_angles: dict[str, float] = {}
    group_used: dict[str, float | None] = {}
    for name in sorted(vehicle.groups, key=lambda name: (*TURNING, name).index(name)):
        if (members := vehicle.groups[name]).keys() <= angles.keys():
            total = sum(weight * angles[member] for member, weight in members.items())
            group_angles[name] = total / sum(weight**2 for weight in members.values())
            shares = [used[member] for member in members if abs(members[member]) > MAIN_SHARE]
            group_used[name] = max((s for s in shares if s is not None), default=None)
    return Trim(
        found=balance.found,
        error=balance.error,
        motion={name: balance.unknowns[name] for name in MOTION},
        point=balance.point,
        allocation=allocation,
        controls=controls,
        targets=dict(targets),
        values=balance.values,
        surfaces_deg=group_angles | angles,
        used=group_used | used,
        thrusts_lb=plant.thrusts_lb(),
        limited_by=(*stops, *(() if balance.found else balance.stops)),
    )
