"""How much a state has left before each thing that would make it unsafe.

A flight gives those of its last trim, and those to its limits. A screen gives the trim's alone, for
the aircraft as we know it and with each uncertain input at each end of its band.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from stillfly.studies.states import Rows
from stillfly_flight.aircraft import errors
from stillfly_flight.control.loops import Loop
from stillfly_flight.control.reconfiguration import choices
from stillfly_flight.failures.timeline import lay_out
from stillfly_flight.flying.fly import Flight
from stillfly_flight.flying.laws import Designer, LawOptions
from stillfly_flight.flying.plan import Plan
from stillfly_flight.plant import Plant
from stillfly_flight.spec.effects import Effect
from stillfly_flight.spec.manoeuvre import Leg, Manoeuvre
from stillfly_flight.stability.linear_model import Q, R, V, W
from stillfly_flight.trim.steady_flight import Trim, trim
from stillfly_flight.vehicle import Vehicle
from stillfly_flight.verdict.limits import limits_of

# Assumed: a loop on an axis makes up for this much negative stiffness, in 1/s2.
_STIFFNESS_OF_A_LOOP = 2.0
# About the climb that the whole of a throttle's travel is worth.
_THROTTLE_FPM = 1000.0
# An error that upsets the balance by less, in ft/s2 and 100 times rad/s2, leaves the trim alone.
_UNFELT = 0.2


def flown_reserves(plan: Plan, flight: Flight) -> dict[str, float]:
    if flight.lost:
        return {}
    vehicle, stage, found = plan.vehicle, plan.stages[-1], {}
    if stage.informed and stage.trim.found:
        found = _trim_reserves(vehicle, plan.manoeuvre, stage.leg, stage.loops, stage.trim)
        found |= _stiffnesses(stage.loops, stage.linear.a[Q, W], stage.linear.a[R, V])
    found |= {each.name: -each.excess(flight.history).max() for each in limits_of(vehicle)}
    found |= _known_sideslip(vehicle, np.abs(flight.history["beta"]).max())
    return {name: round(float(left), 5) for name, left in found.items()}


def _known_sideslip(vehicle: Vehicle, sideslip_deg: float) -> dict[str, float]:
    known = vehicle.ranges.get("beta", (0.0, 0.0))[1]
    return {"sideslip that the tables cover": 1 - sideslip_deg / (known + 1)} if known > 0 else {}


def screen(
    vehicle: Vehicle, manoeuvre: Manoeuvre, effects: Sequence[Effect], options: LawOptions
) -> Rows:
    """The table `responses`. It is empty if the law does not know of the last failure."""
    if not (inputs := errors.uncertain_inputs(vehicle)):
        return []
    vehicle = errors.with_ballast(vehicle)
    legs = manoeuvre.legs(vehicle.airspeed_kt)
    timeline = lay_out(vehicle, effects, options.detected_after, [leg.start_s for leg in legs])
    designer = Designer(vehicle, legs, timeline, options)
    law, plant = designer.laws()[-1], designer.plant
    leg, start = law.leg, law.true.trim
    throttle = designer.sound.controls["throttle"] if leg.throttle is None else leg.throttle
    ways = choices(designer.allocator, law.known, leg, options.yaw_damper, throttle)
    aims = [(loop.aim, loop.channel) for loop in law.loops]
    choice = next((c for c in ways if [(k.aim, k.channel) for k in c.loops] == aims), None)
    if choice is None or law.true is not law.believed:
        return []
    balanced = plant.read(start.point)[:6]

    def respond() -> dict[str, Any]:
        upset = (plant.read(start.point)[:6] - balanced) * [1, 1, 1, 100, 100, 100]
        now = start
        if np.abs(upset).max() > _UNFELT:
            now = trim(plant, law.known, leg, choice.loops, choice.allocation, start)
        left = _trim_reserves(vehicle, manoeuvre, leg, law.loops, now)
        left |= _stiffnesses(law.loops, *_slopes(plant, now)) if now.found else {}
        return {"outputs": _trim_outputs(now), "reserves": left}

    rows = [respond()]
    for each in inputs:
        for end in sorted({each.low, each.high} - {each.value}):
            # Where the trim is lost on the way, the last one found tells how fast it was going.
            for share in (1.0, 0.5, 0.25) if start.found else (1.0,):
                plant.apply(
                    [errors.setting(vehicle, each, each.value + share * (end - each.value))]
                )
                if (found := respond())["outputs"]:
                    break
            row = {"input": each.name, "value": each.value, "at": end}
            rows.append(row | _stretched(rows[0], found, 1 / share))
        plant.apply([errors.setting(vehicle, each, each.value)])
    return rows


def _stretched(middle: dict[str, Any], found: dict[str, Any], factor: float) -> dict[str, Any]:
    return {
        kind: {k: v + factor * (found[kind][k] - v) for k, v in values.items() if k in found[kind]}
        for kind, values in middle.items()
    }


def _trim_outputs(now: Trim) -> dict[str, float]:
    if not now.found:
        return {}
    climb, slip = now.values["climb_rate"], abs(now.values["sideslip"])
    return {
        **dict.fromkeys(("specific_excess_power", "climb_rate"), climb),
        **dict.fromkeys(("sideslip", "peak_sideslip"), slip),
        "turn_rate": now.values["turn_rate"],
        "control_used": max((used for used in now.used.values() if used), default=0.0),
    }


def _trim_reserves(
    vehicle: Vehicle, manoeuvre: Manoeuvre, leg: Leg, loops: Sequence[Loop], now: Trim
) -> dict[str, float]:
    """Each passes through zero about where the trim stops being the manoeuvre."""
    values, controls = now.values, now.controls
    unbalanced = 0.0 if now.found else min(now.error, 1.0)
    steady = {"alpha": np.array([now.alpha_deg]), "beta": np.array([values["sideslip"]])}
    found = {
        each.name: -float(each.excess(steady)[0]) - unbalanced
        for each in limits_of(vehicle)
        if each.column in steady
    }
    yaw_left = 0.0
    for loop in (each for each in loops if not each.damper and each.channel != "throttle"):
        left = 1 - abs(controls[loop.channel])
        if loop.aim in ("sideslip", "turn_rate"):
            yaw_left = left
        else:
            found[f"travel of the {loop.channel.replace('_', ' ')}"] = left - unbalanced
    if not now.found:
        return found
    found |= _known_sideslip(vehicle, abs(values["sideslip"]))
    if within := leg.straight_within_deg:
        bank_left = 1 - abs(values["bank"] - leg.targets["bank"]) / within
        found["straight flight"] = bank_left + yaw_left - abs(values["turn_rate"])
    if leg.throttle is None and vehicle.engines:
        off_path = abs(values["climb_rate"] - leg.targets["climb_rate"]) / _THROTTLE_FPM
        found["the path"] = min(controls["throttle"], 1 - controls["throttle"]) - off_path
    elif manoeuvre.asks_for_height:
        found["level flight"] = values["climb_rate"] / _THROTTLE_FPM
    return found


def _slopes(plant: Plant, now: Trim) -> tuple[float, float]:
    """The accelerations in pitch and in yaw for a radian of alpha and of sideslip, in 1/s2."""
    here, step = plant.read(now.point), 1e-3
    moves = np.eye(len(now.point)) * step * plant.speed_fps
    pitch, yaw = ((plant.read(now.point + moves[v]) - here)[r] / step for v, r in ((W, Q), (V, R)))
    return pitch, yaw


def _stiffnesses(loops: Sequence[Loop], pitch: float, yaw: float) -> dict[str, float]:
    """How hard the nose turns back into the wind, given those slopes."""
    found, working = {}, {loop.channel for loop in loops}
    for axis, channel, stiffness in (("pitch", "elevator", -pitch), ("yaw", "rudder", yaw)):
        if channel in working:
            found[f"static stability in {axis}"] = float(stiffness) + _STIFFNESS_OF_A_LOOP
        else:
            found[f"static stability in {axis} with no {channel}"] = float(stiffness)
    return found
