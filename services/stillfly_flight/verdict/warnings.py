"""What a reader should be wary of in a verdict."""

from stillfly_flight.flying.fly import Flight
from stillfly_flight.flying.plan import Plan, Stage
from stillfly_flight.flying.schedule import last_event_s
from stillfly_flight.spec.columns import HISTORY
from stillfly_flight.tuning.closed_loop import Margins
from stillfly_flight.verdict import aims, arrival, diagnosis
from stillfly_flight.verdict.judgement import Judgement
from stillfly_flight.verdict.limits import limits_of
from stillfly_flight.verdict.proof import Proof, might_be_saved

_NEARLY_SPENT = 0.95
_SLOW_TURN_DEG_S = 0.1
_UNSETTLED_FPM = 50.0
_THIN_GAIN_DB = 2.0
_THIN_PHASE_DEG = 15.0


def cautions(plan: Plan, proof: Proof, margins: list[Margins]) -> list[str]:
    """`margins` are those of the last stage's loops."""
    flight, manoeuvre, stage = proof.flight, plan.manoeuvre, plan.stages[-1]
    found = _outside_tables(plan, flight) + _dragless_engines(plan) + _sound_aircraft(plan)
    found += [
        f"the engine '{name}', which had not been shut down, stopped after {time:.0f} s"
        for name, time in flight.stopped.items()
    ]
    if manoeuvre.turbulence != "none":
        found += _against_calm_air(flight, proof.calm)
    if flight.lost:
        lost_in_trial = proof.calm.lost and proof.judgement.verdict == "lost"
        if lost_in_trial and might_be_saved(plan, flight):
            found.append(
                "marginal: the aircraft has a stable trim, and was lost on the way to it. The "
                "tuner found no gains that save it; `tuning: exhaustive` searches further"
            )
        return found
    if last_event_s(plan) > flight.end_s - flight.schedule.window_s + 1e-6:
        found.append("a failure comes within the window, so the outputs mix before and after")
    found += _spent_throttle(stage)
    slow_turn = aims.TRIMMED_TURN_DEG_S < abs(stage.trim.values["turn_rate"]) < _SLOW_TURN_DEG_S
    if slow_turn and stage.trim.found and stage.leg.straight_within_deg:
        found.append("marginal: it misses straight flight by less than 0.1 deg/s")
    if proof.judgement.verdict != "safe":
        return found
    found += arrival.cautions(plan, flight)
    if proof.oscillates:
        found.append(
            "marginal: the flight goes on in a bounded oscillation, and the outputs are taken "
            f"over its last {flight.schedule.window_s:g} s"
        )
    if doubts := [] if manoeuvre.pulsed else diagnosis.causes(plan, flight):
        return [*found, f"marginal: the flight holds, but {'; '.join(doubts)}"]
    for loop, margin in zip(stage.loops, margins, strict=True):
        control = stage.trim.controls[loop.channel]
        if loop.channel != "throttle" and abs(control) > _NEARLY_SPENT and not loop.damper:
            name = loop.channel.replace("_", " ")
            found.append(f"marginal: the trim takes {abs(control):.0%} of the {name}")
        gain, phase = margin.gain_db, margin.phase_deg
        if gain is not None and gain < _THIN_GAIN_DB:
            found.append(f"marginal: {loop.name} has a gain margin of {gain:.1f} dB")
        elif phase is not None and phase < _THIN_PHASE_DEG:
            found.append(f"marginal: {loop.name} has a phase margin of {phase:.0f} deg")
    found += [
        f"marginal: it comes within 5 % of its {limit.name} of {limit.value:.3g} {limit.unit}"
        for limit in limits_of(plan.vehicle)
        if limit.excess(flight.history).max() > -0.05 * abs(limit.value) / limit.room
    ]
    return found


def unfinished_tuning(best: Judgement) -> list[str]:
    """For a tuner that reached its limit of flights. A loss has a verdict of its own."""
    if best.verdict != "unsafe" or not best.tunable or best.shortfall < 1:
        return []
    return ["marginal: tuning stopped at its limit of flights; `tuning: exhaustive` may do better"]


def _spent_throttle(stage: Stage) -> list[str]:
    trim = stage.trim
    wanted, reached = trim.targets["climb_rate"], trim.values["climb_rate"]
    held = any(loop.channel == "throttle" for loop in stage.loops)
    if not held or not trim.found or abs(wanted - reached) <= 20:
        return []
    if not stage.informed and 0.01 < trim.controls["throttle"] < 0.99:
        # It has travel left, and follows a sensor that misreads.
        return []
    return [
        f"the throttle is at its stop, and gives {reached:.0f} ft/min "
        f"where {wanted + 0:.0f} is asked"
    ]


def _against_calm_air(flight: Flight, calm: Flight) -> list[str]:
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
    sinks &= plan.manoeuvre.asks_for_height or bool(plan.manoeuvre.pulsed)
    if sinks and plan.vehicle.engines and not plan.failed_before_start:
        return ["the sound aircraft cannot hold its height here at full throttle"]
    return []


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
        if plan.vehicle.native and not power
        if engine.dead_drag_lb - thrust < 1e-4 * plan.vehicle.weight_lb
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
