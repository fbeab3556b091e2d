"""Find the steady flight that a set of loops would settle into, within the control limits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stillfly.arrays import Array
from stillfly.atmosphere import GRAVITY_FT_S2
from stillfly_flight.constants import DEG
from stillfly_flight.control.loops import CHANNELS, Loop, limits
from stillfly_flight.plant import STATES, Plant
from stillfly_flight.spec.manoeuvre import Manoeuvre
from stillfly_flight.trim.solver import gauss_newton

# A control that cannot meet a secondary aim stops here, and keeps the rest for damping.
RESERVE = 0.9

# The unknowns: speed over the manoeuvre's, then angles and the turn rate in radians, then channels.
SPEED, ALPHA, BETA, BANK, PITCH, TURN_RATE = range(6)
_SLOT = {channel: 6 + index for index, channel in enumerate(CHANNELS)}
_ERROR_SCALE = {"bank": 60, "airspeed": 100, "sideslip": 60, "turn_rate": 10, "climb_rate": 5000}


@dataclass(frozen=True)
class Trim:
    found: bool
    error: float
    """The size of what is left unbalanced."""
    unknowns: Array
    """The trim; when none is found, the nearest that the controls can come."""
    point: Array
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

    @property
    def alpha_deg(self) -> float:
        return float(self.unknowns[ALPHA]) * DEG

    @property
    def pitch_deg(self) -> float:
        return float(self.unknowns[PITCH]) * DEG

    @property
    def controls(self) -> dict[str, float]:
        return dict(zip(CHANNELS, self.point[STATES:].tolist(), strict=True))


def trim(
    plant: Plant,
    manoeuvre: Manoeuvre,
    loops: Sequence[Loop],
    targets: Mapping[str, float],
    before: Trim | None = None,
) -> Trim:
    """Trim the aircraft as it stands on the plant, starting from the trim `before` a failure."""
    held = [loop for loop in loops if not loop.damper]
    start = _first_guess(plant, manoeuvre) if before is None else before.unknowns.copy()
    if all(loop.channel != "differential_thrust" for loop in held):
        start[_SLOT["differential_thrust"]] = 0.0
    eased = [loop for loop in held if loop.holds == "climb_rate" and manoeuvre.climbs]
    if manoeuvre.climbs:
        start[_SLOT["throttle"]] = manoeuvre.throttle * (RESERVE if eased else 1.0)
    while True:
        result = _search(plant, [loop for loop in held if loop not in eased], targets, start)
        spent = [
            loop
            for loop in held
            if loop not in eased
            and loop.holds in ("sideslip", "turn_rate", "climb_rate")
            and _spent(loop.channel, result.controls[loop.channel])
        ]
        if not spent:
            break
        for loop in spent:
            control = result.controls[loop.channel]
            start[_SLOT[loop.channel]] = (
                control if loop.channel == "throttle" else math.copysign(RESERVE, control)
            )
        eased += spent
    if not result.found and (stopped := _with_throttle_stopped(plant, held, eased, targets, start)):
        result = stopped
    # A throttle at its stop goes on pressing for the path that was asked.
    relaxed = [loop.holds for loop in eased if manoeuvre.climbs or loop.channel != "throttle"]
    return replace(result, targets={**targets, **{name: result.values[name] for name in relaxed}})


def clear_of_stall(plant: Plant, trim: Trim) -> Trim:
    """Where to linearise. At the peak of lift the slopes vanish, and gains come out reversed."""
    if "stall" not in trim.limited_by:
        return trim
    unknowns = trim.unknowns.copy()
    unknowns[[ALPHA, PITCH]] -= 4 / DEG
    return replace(trim, unknowns=unknowns, point=np.array(_point(unknowns, plant.speed_fps)))


def _with_throttle_stopped(
    plant: Plant, held: list[Loop], eased: list[Loop], targets: Mapping[str, float], start: Array
) -> Trim | None:
    """A path far out of reach misleads the search, as does a throttle on a limiter."""
    others = [loop for loop in held if loop not in eased and loop.channel != "throttle"]
    if len(others) + len(eased) == len(held):
        return None
    for stop, sign in ((1.0, 1), (0.0, -1)):
        start[_SLOT["throttle"]] = stop
        found = _search(plant, others, targets, start)
        if found.found and sign * (targets["climb_rate"] - found.values["climb_rate"]) > 0:
            return found
    return None


def _spent(channel: str, control: float) -> bool:
    return control in limits(channel) if channel == "throttle" else abs(control) > RESERVE


def _first_guess(plant: Plant, manoeuvre: Manoeuvre) -> Array:
    bank = manoeuvre.bank_deg / DEG
    turn_rate = GRAVITY_FT_S2 * math.tan(bank) / plant.speed_fps
    return np.array([1.0, 0.06, 0.0, bank, 0.1, turn_rate, 0.0, 0.0, 0.0, 0.7, 0.0])


def _point(unknowns: Array, speed_fps: float) -> list[float]:
    speed, alpha, beta, bank, pitch, turn_rate, *controls = unknowns.tolist()
    speed *= speed_fps
    return [
        speed * math.cos(alpha) * math.cos(beta),
        speed * math.sin(beta),
        speed * math.sin(alpha) * math.cos(beta),
        -turn_rate * math.sin(pitch),
        turn_rate * math.cos(pitch) * math.sin(bank),
        turn_rate * math.cos(pitch) * math.cos(bank),
        bank,
        pitch,
        *controls,
    ]


def _search(
    plant: Plant, loops: Sequence[Loop], targets: Mapping[str, float], start: Array
) -> Trim:
    """Before saying that there is no trim, start again where a flat spot may have hidden it."""
    others: list[tuple[int, float]] = []
    if any(loop.channel == "differential_thrust" for loop in loops):
        # An engine on its torque limiter ignores the first part of the throttle's travel.
        others += [(_SLOT["differential_thrust"], 0.3), (_SLOT["differential_thrust"], -0.3)]
    if all(loop.holds != "airspeed" for loop in loops):
        others += [(SPEED, 1.5), (SPEED, 0.8)]
    best = _solve(plant, loops, targets, start)
    for slot, value in others if any(loop.holds == "bank" for loop in loops) else ():
        if best.found:
            break
        other = start.copy()
        other[slot] = value
        best = min(best, _solve(plant, loops, targets, other), key=lambda trim: trim.error)
    return best


def _solve(plant: Plant, loops: Sequence[Loop], targets: Mapping[str, float], start: Array) -> Trim:
    """Zero the six accelerations and each loop's error, by the motion and each loop's control."""
    names = ["airspeed", "stall", "sideslip", "bank", "pitch", "turn rate"]
    names += [loop.channel for loop in loops]
    free = [*range(6), *(_SLOT[loop.channel] for loop in loops)]
    bounds = [(0.3, 2.5), (-0.3, plant.vehicle.stall_alpha_deg / DEG), (-0.6, 0.6), (-1.5, 1.5)]
    bounds += [(-1.4, 1.4), (-2.0, 2.0), *(limits(loop.channel) for loop in loops)]
    low, high = np.array(bounds).T
    rows = [*range(6), *(plant.rows[loop.holds] for loop in loops)]
    wanted = np.array([0.0] * 6 + [targets[loop.holds] for loop in loops])
    # Scaled so that a trim that cannot be had gives way in its aims, not in its balance.
    scale = np.array(
        [GRAVITY_FT_S2 / 3] * 3 + [0.1] * 3 + [_ERROR_SCALE[loop.holds] for loop in loops]
    )
    unknowns = start.copy()

    def residual(values: Array) -> Array:
        unknowns[free] = values
        return (plant.read(_point(unknowns, plant.speed_fps))[rows] - wanted) / scale

    # JSBSim's own engines settle only roughly, which hides the effect of a small step.
    rough = plant.vehicle.native
    steps = np.array([0.03 if rough and slot >= _SLOT["throttle"] else 1e-4 for slot in free])
    tolerance = 3e-4 if rough else 1e-8
    values, error = gauss_newton(
        residual, np.clip(start[free], low, high), low, high, steps, tolerance
    )
    unknowns[free] = values
    point = np.array(_point(unknowns, plant.speed_fps))
    reading = plant.read(point)
    found = error < (1e-2 if rough else 1e-4)
    stops = () if found else np.flatnonzero(np.minimum(values - low, high - values) < 1e-3)
    return Trim(
        found=found,
        error=error,
        unknowns=unknowns,
        point=point,
        targets=dict(targets),
        values={name: float(reading[row]) for name, row in plant.rows.items()},
        surfaces_deg=plant.surfaces_deg(),
        used={},
        thrusts_lb=plant.thrusts_lb(),
        limited_by=tuple(names[index] for index in stops),
    )
