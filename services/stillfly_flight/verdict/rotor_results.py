"""The outputs, warnings and tables that rotors add to a state's result."""

import math
from collections.abc import Mapping

import numpy as np

from stillfly.arrays import Array
from stillfly.atmosphere import KNOT_FT_S
from stillfly.studies.states import Rows, StateResult
from stillfly_flight.air_data import density_ratio
from stillfly_flight.constants import DEG
from stillfly_flight.control.feedback import SIGNALS
from stillfly_flight.failures.condition import Condition
from stillfly_flight.flying import settling
from stillfly_flight.flying.fly import Flight
from stillfly_flight.flying.rotor_plan import RotorPlan
from stillfly_flight.propulsion.rotors import shaft_power_kw
from stillfly_flight.stability.authority import Statics
from stillfly_flight.vehicle import Vehicle
from stillfly_flight.verdict.outputs import motion_outputs, stand_ins, with_measured
from stillfly_flight.verdict.rotor_proof import (
    HOPELESS_FT,
    RotorProof,
    body_motion,
    distance_off,
    peak_tilt,
)

# Slower than this, the angle of the flow means nothing.
_LEAST_FLOW_KT = 3.0
_NEARLY_SPENT = 0.95
_LONGEST_MIN = 1e5
# Columns of the history that are left out of its table, and those that are if there is no wing.
_UNSHOWN = ("air_u", "air_v", "air_w")
_OF_WINGS = ("alpha", "beta", "mach", "elevator", "aileron", "rudder")


def state_result(
    proof: RotorProof, statics: Statics, measured: Mapping[str, list[float | None]]
) -> StateResult:
    vehicle, flight, verdict = proof.plan.vehicle, proof.flight, proof.judgement.verdict
    flown = {"weight": vehicle.weight_lb} if flight.lost else _flown_outputs(proof)
    values = with_measured(flown, flight.history, measured)
    worst = {"heading_held": 0.0, "peak_tilt": 180.0, "height_error": vehicle.altitude_ft}
    return StateResult(
        outputs=values | rotor_outputs(vehicle, flight, statics),
        lost=verdict == "lost",
        unsafe=verdict == "unsafe",
        undetermined=verdict == "undetermined",
        reason=proof.judgement.cause,
        stand_ins=stand_ins(vehicle) | worst | {"drift": HOPELESS_FT} if flight.lost else {},
        warnings=vehicle.warnings + _cautions(proof, values),
    )


def state_tables(proof: RotorProof) -> dict[str, Rows]:
    plan, flight = proof.plan, proof.flight
    rotors = _rotor_rows(plan.vehicle, plan.timeline.final, flight)
    return _law_tables(plan) | {"rotors": rotors, "history": _history(plan, flight)}


def rotor_outputs(vehicle: Vehicle, flight: Flight, statics: Statics) -> dict[str, float]:
    """Those of any flight of an aircraft that has rotors. Stopped rotors meet no flow."""
    found = {"control_authority": statics.authority, "hover_effort": statics.effort}
    craft = vehicle.rotorcraft
    assert craft is not None
    if not flight.lost:
        late = settling.between(
            flight.history, flight.end_s - flight.schedule.window_s, flight.end_s
        )
        still = np.zeros((len(late["time"]), 3))
        motion = body_motion(late) if "air_u" in late else (still, still)
        commands = {each.name: late[f"throttle_{each.name}"] for each in vehicle.engines}
        found["power"] = shaft_power_kw(
            craft, commands, *motion, density_ratio(vehicle.altitude_ft)
        )
        if craft.battery_wh:
            watts = max(1000 * found["power"] / craft.efficiency, 1e-9)
            found["endurance"] = min(60 * craft.battery_wh / watts, _LONGEST_MIN)
    return {name: float(f"{round(value, 12):.7g}") + 0.0 for name, value in found.items()}


def _flown_outputs(proof: RotorProof) -> dict[str, float]:
    """The outputs of a flight on rotors that was not lost."""
    vehicle, flight = proof.plan.vehicle, proof.flight
    whole = dict(flight.history)
    whole["beta"] = np.where(whole["airspeed"] > _LEAST_FLOW_KT, whole["beta"], 0.0)
    late = settling.between(whole, flight.end_s - flight.schedule.window_s, flight.end_s)
    final, shares = proof.plan.timeline.final, [0.0]
    for name, each in vehicle.effectors.items():
        if each.kind == "rotor" and final.power(name):
            shares.append(late[f"throttle_{name}"].max() / final.power(name))
        elif each.kind == "surface" and each.role == "control" and final.authority(name):
            travel = final.authority(name) * max(map(abs, each.angles_deg))
            shares.append(np.abs(late[name]).max() / travel)
    speed_kt = np.linalg.norm(proof.plan.velocity) * math.sqrt(density_ratio(vehicle.altitude_ft))
    values = motion_outputs(vehicle, flight, lambda span: np.abs(span["bank"])) | {
        "sideslip": np.abs(late["beta"]).max(),
        "peak_sideslip": np.abs(whole["beta"]).max(),
        "airspeed_error": np.abs(late["airspeed"] - speed_kt / KNOT_FT_S).max(),
        "control_used": min(max(shares), 1.0),
        "heading_held": proof.holds_heading,
        "spin_rate": abs(settling.turn_rate(late)),
        "peak_tilt": peak_tilt(whole),
        "drift": distance_off(whole).max(),
        "height_error": np.abs(whole["off_height"]).max(),
    }
    return {name: float(value) for name, value in values.items()}


def _cautions(proof: RotorProof, outputs: dict[str, float]) -> list[str]:
    vehicle, found = proof.plan.vehicle, []
    read = ("attitude", "rates")
    if any(vehicle.sensors[name].measures not in read for name in proof.plan.timeline.final.faults):
        found.append("on its rotors the law reads no air data, so that sensor's fault does nothing")
    if not proof.plan.laws[0].trim.found:
        found.append("the sound aircraft has no trim here, so the flight starts out of trim")
    if proof.judgement.verdict != "safe":
        return found
    if not proof.holds_heading:
        found.append(
            "it gives up yaw and turns freely, which counts as safe unless the study requires "
            "`heading_held > 0` or limits `spin_rate` or `heading_change`"
        )
    if outputs["control_used"] > _NEARLY_SPENT:
        found.append(f"marginal: a rotor or a surface uses over {_NEARLY_SPENT:.0%} of its range")
    return found


def _rotor_rows(vehicle: Vehicle, final: Condition, flight: Flight) -> Rows:
    """Each rotor's place from the centre of gravity, what is left of it, and its steady command."""
    assert vehicle.rotorcraft is not None
    late = settling.between(flight.history, flight.end_s - flight.schedule.window_s, flight.end_s)
    return [
        {
            "rotor": rotor.name,
            "forward_ft": round(rotor.hub_ft[0], 4) + 0.0,
            "right_ft": round(rotor.hub_ft[1], 4) + 0.0,
            "diameter_ft": round(rotor.diameter_ft, 4),
            "spin": "ccw" if rotor.sense > 0 else "cw",
            "thrust_lb": float(f"{rotor.thrust_lb:.5g}"),
            "strength": final.power(rotor.name),
            "command": None if flight.lost else _rounded(late[f"throttle_{rotor.name}"].mean()),
        }
        for rotor in vehicle.rotorcraft.rotors
    ]


def _law_tables(plan: RotorPlan) -> dict[str, Rows]:
    """The trim of each law, and the gains of the last in its steady flight."""
    names, last = list(plan.vehicle.effectors), plan.laws[-1]
    trims: Rows = [
        {
            "start": law.start_s,
            "found": law.trim.found,
            "holds_heading": law.holds_heading,
            "bank": _rounded(law.trim.bank * DEG),
            "pitch": _rounded(law.trim.pitch * DEG),
            "turn_rate": _rounded(law.trim.spin * DEG),
            "growth_rate": _rounded(max(law.feedbacks[-1].roots.real, default=0.0)),
            **{f"{names[i]}_command": _rounded(law.trim.commands[i]) for i in range(len(names))},
        }
        for law in plan.laws
    ]
    columns = [f"per_{name.replace('-', '_')}" for name in SIGNALS]
    gains: Rows = [
        {"effector": names[index], **dict(zip(columns, map(_rounded, -row), strict=True))}
        for index, row in zip(last.trim.free, last.feedbacks[-1].gains, strict=True)
    ]
    return {"trim": trims, "feedback": gains}


def _history(plan: RotorPlan, flight: Flight) -> Rows:
    """Every sample for five seconds after each event, and otherwise every fifth."""
    hidden = _UNSHOWN + (() if plan.vehicle.ranges else _OF_WINGS)
    shown = {
        "flight_time" if k == "time" else k: v for k, v in flight.history.items() if k not in hidden
    }
    time = flight.history["time"]
    kept = (np.arange(len(time)) % 5 == 0) | (time == time[-1])
    for period in plan.timeline.periods[1:]:
        kept |= (time >= period.start_s) & (time <= period.start_s + 5)
    table = np.round(np.array(list(shown.values())).T[kept], 3) + 0.0
    table[:, list(shown).index("heading")] %= 360
    return [dict(zip(shown, row, strict=True)) for row in table.tolist()]


def _rounded(value: float | Array) -> float:
    return round(float(value), 5) + 0.0
