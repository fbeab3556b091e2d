"""Judge flights on rotors, and fly other laws until one holds height, place and heading.

Giving up yaw is no fault of itself: the cause says so, and a study's requirements decide.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from stillfly.arrays import Array
from stillfly_flight.constants import DEG
from stillfly_flight.flying import settling
from stillfly_flight.flying.fly import Flight
from stillfly_flight.flying.rotor_flight import UPSET_AFTER_S, UPSET_DEG, fly_on_rotors
from stillfly_flight.flying.rotor_plan import RotorDesigner, RotorPlan
from stillfly_flight.flying.schedule import Schedule
from stillfly_flight.flying.settling import SETTLED_S, History
from stillfly_flight.propulsion.rotors import flows
from stillfly_flight.stability.authority import MOST_EFFORT, Statics
from stillfly_flight.verdict.judgement import Judgement
from stillfly_flight.verdict.limits import limits_of

_LONGEST_WAIT_S = 120.0
# In ft, deg and deg/s: a steady flight stays within these, or repeats its extremes to these.
_TOLERANCES = {
    **dict.fromkeys(("off_along", "off_across", "off_height"), 0.3),
    **dict.fromkeys(("bank", "pitch", "yaw_rate"), 0.3),
}
_SAME_SIZE, _LIKE_SIZE = 0.1, 0.2
# In ft: an aircraft that ends farther than this from its place, or its height, has not held it.
_PLACE_FT, _HEIGHT_FT, HOPELESS_FT = 15.0, 5.0, 300.0
_HEADING_DEG, _LEAST_SPIN_DEG_S = 5.0, 1.0
# Johnson, Model for Vortex Ring State Influence on Rotorcraft Flight Dynamics: where the state
# begins in descent, and where it ends in edgewise flow, over the induced velocity of hover.
_RING_DESCENT, _RING_EDGEWISE = 0.45, 0.95
# The blades' own momentum is left out, which holds while the frame turns much slower than they do.
_FASTEST_SPIN_SHARE = 0.1
# A wing is known past its tables only while it could carry less than this share of the weight.
_IDLE_WING = 0.15
_ORDER = ("safe", "undetermined", "unsafe", "lost")


@dataclass(frozen=True)
class RotorProof:
    plan: RotorPlan
    judgement: Judgement
    flight: Flight
    """The one that gives the outputs and the evidence."""
    holds_heading: bool
    time_step: float
    flights: int = 1

    @property
    def rank(self) -> tuple[int, bool]:
        return _ORDER.index(self.judgement.verdict), not self.holds_heading


def prove_on_rotors(
    designer: RotorDesigner, statics: Statics, exhaustive: bool, asked_step: float | None
) -> RotorProof:
    """The verdict is that of calm air, unless the manoeuvre's turbulence makes it worse."""
    tried: list[RotorProof] = []
    for plan in designer.plans(exhaustive):
        if tried and min(each.rank for each in tried)[0] == 0 and not plan.laws[-1].holds_heading:
            break
        tried.append(proof := _trial(plan, statics, plan.time_step(asked_step)))
        too_late = proof.flight.lost and proof.flight.end_s <= plan.laws[-1].start_s
        done = proof.rank[0] <= 1 and (proof.holds_heading or not plan.laws[-1].holds_heading)
        if too_late or done:
            break
    best = replace(min(tried, key=lambda each: each.rank), flights=len(tried))
    plan, manoeuvre = best.plan, best.plan.manoeuvre
    if manoeuvre.turbulence == "none" or best.flight.lost:
        return best
    end_s = max(manoeuvre.duration, plan.last_event_s + SETTLED_S)
    rough = fly_on_rotors(plan, best.time_step, Schedule(end_s, manoeuvre.window, plan.seed))
    faults = _passed(plan, rough) or _blown_away(rough)
    judgement = best.judgement
    if rough.lost:
        judgement = _ruling("lost", [f"lost: {rough.lost} at {rough.end_s:.0f} s, in turbulence"])
    elif faults and judgement.verdict != "unsafe":
        judgement = _ruling("unsafe", [f"in turbulence it {fault}" for fault in faults])
    return replace(best, judgement=judgement, flight=rough, flights=len(tried) + 1)


def _trial(plan: RotorPlan, statics: Statics, time_step: float) -> RotorProof:
    """For the manoeuvre's duration, and on until it is steady.

    An exact balance could last however unstable it is, so it is upset unless its roots deny that.
    """
    manoeuvre, vehicle, law = plan.manoeuvre, plan.vehicle, plan.laws[-1]
    imperfect = plan.timeline.final.faults or any(s.lag_s for s in vehicle.sensors.values())
    upset = bool(imperfect) or not (plan.informed and law.trim.found and law.holds_heading)
    least_s = max(manoeuvre.duration, plan.last_event_s + SETTLED_S * (1 + upset) + UPSET_AFTER_S)
    end_s = max(least_s, plan.last_event_s + _LONGEST_WAIT_S)
    schedule = Schedule(end_s, manoeuvre.window, upset=upset)
    flight = fly_on_rotors(plan, time_step, schedule, _is_over, least_s)
    steady = settling.between(flight.history, flight.end_s - SETTLED_S, flight.end_s)
    off_heading = np.abs((steady["heading"] - manoeuvre.heading + 180) % 360 - 180).max()
    holds = bool(law.holds_heading and not flight.lost and off_heading <= _HEADING_DEG)
    return RotorProof(plan, _judge(plan, flight, steady, statics, holds), flight, holds, time_step)


def distance_off(history: History) -> Array:
    """From the place that is wanted, in plan and in ft."""
    return np.hypot(history["off_along"], history["off_across"])


def peak_tilt(history: History) -> float:
    """From the vertical, in deg."""
    upright = np.cos(history["bank"] / DEG) * np.cos(history["pitch"] / DEG)
    return math.acos(min(upright.min(), 1.0)) * DEG


def _is_over(history: History) -> bool:
    far = max(distance_off(history)[-1], abs(history["off_height"][-1]))
    return far > HOPELESS_FT or _is_steady(history)


def _is_steady(history: History) -> bool:
    """Settled, or moving between the same extremes as in the span before."""
    end_s = history["time"][-1]
    if all(np.ptp(column) <= _TOLERANCES[k] for k, column in _span(history, end_s, SETTLED_S)):
        return True
    return _repeats(history, 2 * SETTLED_S, _SAME_SIZE)


def _repeats(history: History, span_s: float, share: float) -> bool:
    """Whether its last two spans have the same extremes, to this share of the motion's size."""
    end_s = history["time"][-1]
    spans = zip(_span(history, end_s - span_s, span_s), _span(history, end_s, span_s), strict=True)
    return end_s >= 2 * span_s and all(
        max(abs(now.max() - was.max()), abs(now.min() - was.min()))
        <= max(share * np.ptp(now), _TOLERANCES[name])
        for (name, was), (_, now) in spans
    )


def _span(history: History, end_s: float, span_s: float) -> list[tuple[str, Array]]:
    span = settling.between(history, end_s - span_s, end_s)
    return [(name, span[name]) for name in _TOLERANCES]


def _judge(
    plan: RotorPlan, flight: Flight, steady: History, statics: Statics, holds_heading: bool
) -> Judgement:
    if flight.lost:
        lost = f"lost: {flight.lost} at {flight.end_s:.1f} s"
        return _ruling("lost", [lost, _cause(plan, flight, statics)])
    if peak_tilt(flight.history) > UPSET_DEG and steady["off_height"][-1] < -HOPELESS_FT:
        return _ruling("lost", ["lost: fell after an upset", _cause(plan, flight, statics)])
    yaw = "" if holds_heading else _yaw_given_up(steady)
    faults = _missed(plan, flight, steady) + _passed(plan, flight)
    if faults:
        turns = abs(settling.turn_rate(steady)) >= _LEAST_SPIN_DEG_S
        return _ruling("unsafe", [*faults, yaw * turns, _cause(plan, flight, statics)])
    if unknown := _beyond_knowledge(plan, steady):
        return _ruling("undetermined", [f"undetermined: {unknown}", yaw])
    return _ruling("safe", [yaw and f"{yaw}, and keeps its height and place"])


def _ruling(
    verdict: Literal["safe", "unsafe", "lost", "undetermined"], causes: list[str]
) -> Judgement:
    return Judgement(verdict, "; ".join(filter(None, causes)), 0.0, tunable=False)


def _yaw_given_up(steady: History) -> str:
    rate = settling.turn_rate(steady)
    if abs(rate) < _LEAST_SPIN_DEG_S:
        return "gives up yaw: it cannot hold its heading"
    side = "right" if rate > 0 else "left"
    return f"gives up yaw: it cannot hold its heading, turns {side} at {abs(rate):.0f} deg/s"


def _missed(plan: RotorPlan, flight: Flight, steady: History) -> list[str]:
    found = []
    if (off := np.abs(steady["off_height"]).max()) > _HEIGHT_FT:
        rate = settling.climb_rate(steady)
        motion = f"{'climbs' if rate > 0 else 'sinks'} at {abs(rate):.0f} ft/min"
        aim = "path" if plan.velocity[2] else "height"
        found.append(f"cannot hold its {aim}: it is {off:.0f} ft off, and {motion}")
    if (off := distance_off(steady).max()) > _PLACE_FT:
        found.append(f"cannot hold its place: it is {off:.0f} ft off")
    # A spin in a wind may wobble with no period, and is bounded if it keeps its size for long.
    bounded = _is_steady(flight.history) or _repeats(
        flight.history, _LONGEST_WAIT_S / 3, _LIKE_SIZE
    )
    if not found and not bounded:
        found.append(f"does not settle in {flight.end_s:.0f} s")
    return found


def _passed(plan: RotorPlan, flight: Flight) -> list[str]:
    """The aircraft's limits, and the ground. A descent is meant to reach that."""
    history, height = flight.history, plan.manoeuvre.height_ft
    found = [
        each.describe(history) for each in limits_of(plan.vehicle) if each.excess(history).max() > 0
    ]
    if (tilt := peak_tilt(history)) > UPSET_DEG:
        found.append(f"tilts to {tilt:.0f} deg, past the {UPSET_DEG:g} deg that count as an upset")
    sunk = history["altitude"][0] - history["altitude"].min()
    if plan.velocity[2] > 0:
        sunk = -history["off_height"].min()
    if height is not None and sunk >= height - plan.vehicle.ground_ft:
        found.append("meets the ground")
    return found


def _blown_away(flight: Flight) -> list[str]:
    far = max(distance_off(flight.history).max(), np.abs(flight.history["off_height"]).max())
    return [f"is carried {far:.0f} ft from its place"] if far > HOPELESS_FT else []


def _cause(plan: RotorPlan, flight: Flight, statics: Statics) -> str:
    """What the statics and the law say is wrong, at the end of the flight."""
    true = [each for each in plan.timeline.periods if each.start_s < flight.end_s][-1].true
    law = [each for each in plan.laws if each.start_s < flight.end_s][-1]
    informed = law.believed.effects == true.effects
    balanced = informed and law.trim.found and law.holds_heading
    if true.effects == plan.timeline.final.effects and statics.effort > 1 and not balanced:
        if statics.effort >= MOST_EFFORT:
            return "no trim: the rotors that work cannot balance it"
        return f"no trim: a hover would take {statics.effort:.0%} of a rotor's thrust"
    if not informed:
        return "the control law had not been changed for the failure"
    if not law.trim.found:
        slower = "; slowing to a hover is not flown" * bool(plan.manoeuvre.airspeed)
        return f"no trim within the control limits{slower}"
    if not law.holds_heading and plan.velocity[:2].any():
        return "no law holds its heading at this speed through the air"
    if true.faults:
        return "a sensor has failed"
    late_s = law.start_s - max((each.at for each in true.effects), default=law.start_s)
    delay = f" after a delay of {late_s:.3g} s" if late_s else ""
    return f"it has a trim, but no law that was tried reaches it{delay}" if flight.lost else ""


def body_motion(history: History) -> tuple[Array, Array]:
    """The velocity through the air in ft/s and the rates in rad/s, each (samples, 3)."""
    velocity = np.array([history[f"air_{axis}"] for axis in "uvw"]).T
    return velocity, np.array([history[f"{a}_rate"] for a in ("roll", "pitch", "yaw")]).T / DEG


def _beyond_knowledge(plan: RotorPlan, steady: History) -> str:
    vehicle, (velocity, rates) = plan.vehicle, body_motion(steady)
    assert vehicle.rotorcraft is not None
    rotors = vehicle.rotorcraft.rotors
    thrusts = np.array([r.thrust_lb * steady[f"throttle_{r.name}"].mean() for r in rotors])
    ringed = 0.0
    for rotor, thrust in zip(rotors, thrusts, strict=True):
        speed = math.sqrt(thrust / rotor.thrust_lb)
        axial, edge = (flow.mean() for flow in flows(rotor, velocity, rates))
        ringed += thrust * (-axial > _RING_DESCENT * speed and edge < _RING_EDGEWISE * speed)
    if ringed > thrusts.sum() / 4:
        return "it descends into its own wake, and the vortex-ring state is not modelled"
    if np.abs(rates).max() > _FASTEST_SPIN_SHARE * min(rotor.speed_rad_s for rotor in rotors):
        return "it spins so fast that the blades' own momentum matters, which is not modelled"
    stall_kt = vehicle.rotorcraft.stall_kt
    if stall_kt and (steady["airspeed"].mean() / stall_kt) ** 2 > _IDLE_WING:
        for name in ("alpha", "beta"):
            low, high = vehicle.ranges[name]
            if not low <= steady[name].min() <= steady[name].max() <= high:
                return f"{name} is outside its wing's tables, of {low:.0f} to {high:.0f} deg"
    return ""
