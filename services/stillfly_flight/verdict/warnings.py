"""What a reader should be wary of in a verdict."""

import numpy as np

from stillfly_flight.flying.fly import Flight
from stillfly_flight.flying.plan import Plan
from stillfly_flight.flying.retuning import GOOD_BANK_ERROR_DEG
from stillfly_flight.spec.columns import HISTORY
from stillfly_flight.tuning.closed_loop import Margins
from stillfly_flight.verdict.diagnosis import NEARLY_HELD_DEG
from stillfly_flight.verdict.outputs import flown_outputs

_NEARLY_SPENT = 0.95
_UNSETTLED_FPM = 50.0
_THIN_GAIN_DB = 2.0
_THIN_PHASE_DEG = 15.0


def cautions(plan: Plan, flight: Flight, diagnosis: str, margins: list[Margins]) -> list[str]:
    """`margins` are those of the last stage's loops."""
    found = _outside_tables(plan, flight) + _dragless_engines(plan) + _sound_aircraft(plan)
    found += [
        f"the engine '{name}', which had not been shut down, stopped after {time:.0f} s"
        for name, time in flight.stopped.items()
    ]
    stage, manoeuvre = plan.stages[-1], plan.manoeuvre
    calm = manoeuvre.turbulence == "none"
    if flight.lost:
        if calm and not diagnosis and stage.free and flight.lost != "hit the ground":
            found.append(
                "marginal: the aircraft has a stable trim, and was lost on the way to it; "
                "other gains may save it"
            )
        return found
    if diagnosis and flight.bank_error_deg < NEARLY_HELD_DEG:
        found.append(
            f"marginal: the flight lasted {manoeuvre.duration:g} s, but {_verb(diagnosis)}"
        )
    if plan.timeline.periods[-1].start_s > manoeuvre.duration - manoeuvre.window:
        found.append("a failure comes within the window, so the outputs mix before and after")
    if diagnosis:
        return found
    for loop, margin in zip(stage.loops, margins, strict=True):
        name = loop.channel.replace("_", " ")
        control = stage.trim.controls[loop.channel]
        if loop.channel == "throttle":
            wanted, reached = stage.trim.targets[loop.holds], stage.trim.values[loop.holds]
            if abs(wanted - reached) > 20:
                found.append(
                    f"the throttle is at its stop, and gives {reached:.0f} ft/min "
                    f"where {wanted + 0:.0f} is asked"
                )
            elif calm and abs(flown_outputs(plan, flight)["climb_rate"] - wanted) > _UNSETTLED_FPM:
                found.append("marginal: the climb rate has not settled; fly a longer duration")
        elif abs(control) > _NEARLY_SPENT and not loop.damper:
            found.append(f"marginal: the trim takes {abs(control):.0%} of the {name}")
        gain, phase = margin.gain_db, margin.phase_deg
        if gain is not None and gain < _THIN_GAIN_DB:
            found.append(f"marginal: {loop.name} has a gain margin of {gain:.1f} dB")
        elif phase is not None and phase < _THIN_PHASE_DEG:
            found.append(f"marginal: {loop.name} has a phase margin of {phase:.0f} deg")
    if stage.loops and calm and _diverging(plan, flight):
        found.append("marginal: the bank error is still growing when the flight ends")
    return found


def unfinished_tuning(best: Flight) -> list[str]:
    """For a tuner that reached its limit of flights. A loss has a caution of its own."""
    if best.lost or best.bank_error_deg <= GOOD_BANK_ERROR_DEG:
        return []
    return [
        f"marginal: tuning stopped at its limit of flights with the bank "
        f"{best.bank_error_deg:.1f} deg out; `tuning: exhaustive` may do better"
    ]


def against_calm_air(flight: Flight, calm: Flight) -> list[str]:
    """Over a short window, rising or sinking air can outweigh the engines."""
    if calm.lost:
        return []
    if flight.lost:
        return ["marginal: the aircraft is lost in this seed's turbulence, but not in calm air"]
    change = flight.excess_power_fpm - calm.excess_power_fpm
    if abs(change) < max(_UNSETTLED_FPM, 0.1 * abs(calm.excess_power_fpm)):
        return []
    return [
        f"marginal: this seed's turbulence adds {change:+.0f} ft/min to the excess power; "
        "lengthen the window, or sweep the seed"
    ]


def _sound_aircraft(plan: Plan) -> list[str]:
    """What casts doubt on the aircraft's files or on the manoeuvre, whatever has failed."""
    start = plan.start
    if not start.found:
        return ["the sound aircraft has no trim here, so the flight starts out of trim"]
    sinks = start.controls["throttle"] == 1 and start.values["climb_rate"] < -20
    if sinks and plan.vehicle.engines and not plan.failed_before_start:
        return ["the sound aircraft cannot hold its height here at full throttle"]
    return []


def _verb(diagnosis: str) -> str:
    if diagnosis == "unstable":
        return "its loops are unstable"
    return f"there is {diagnosis}" if diagnosis.startswith("no trim") else diagnosis


def _diverging(plan: Plan, flight: Flight) -> bool:
    windows_left = (flight.end_s - flight.history["time"]) / plan.manoeuvre.window
    errors = np.abs(flight.history["bank"] - plan.manoeuvre.bank_deg)
    earlier = errors[(windows_left > 1) & (windows_left <= 2)]
    return bool(
        len(earlier) and flight.bank_error_deg > max(GOOD_BANK_ERROR_DEG, 1.1 * earlier.max())
    )


def _dragless_engines(plan: Plan) -> list[str]:
    """Many JSBSim engines have no windmilling drag, which flatters a failed state."""
    period, trim = plan.stages[-1].periods[-1]
    changed = {name for each in plan.timeline.periods for name, _ in each.settings}
    return [
        f"{plan.vehicle.source} gives the dead engine '{engine.name}' no drag; "
        "give its component an `added_drag` as well"
        for engine, power, thrust in zip(
            plan.vehicle.engines, period.power, trim.thrusts_lb, strict=True
        )
        if plan.vehicle.native and not power and thrust > -1e-4 * plan.vehicle.weight_lb
        if engine.feather not in changed and not plan.timeline.drags
    ]


def _outside_tables(plan: Plan, flight: Flight) -> list[str]:
    found = []
    for name, (low, high) in sorted(plan.vehicle.ranges.items()):
        values = flight.history[name]
        beyond = flight.beyond(name, low, high)
        if beyond.max() > 0:
            unit = f" {HISTORY[name].unit}".rstrip()
            found.append(
                f"{name} reached {values[beyond.argmax()]:.4g}{unit}, outside the aerodynamic "
                f"tables ({low:.4g} to {high:.4g}{unit})"
            )
    return found
