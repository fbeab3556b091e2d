"""The minimum control speed: the least at which a failed aircraft can be held straight."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from stillfly.studies.states import Rows, StateResult
from stillfly_flight.flying.laws import Designer
from stillfly_flight.flying.plan import Plan
from stillfly_flight.spec.columns import CONTROL_SPEED
from stillfly_flight.trim.steady_flight import Trim
from stillfly_flight.verdict import aims

_STEP = 1.12
_SLOWEST_KT = 5.0
_PRECISION = 0.002
_NEAR_STALL_DEG = 4.0
# The speed is confirmed by a flight this much faster.
_MARGIN_KT = 2.5
_MARGIN_SHARE = 0.03


@dataclass(frozen=True)
class ControlSpeed:
    speed_kt: float
    flown_kt: float
    """Where a flight through the failures was held straight."""
    notes: list[str]
    trims: Rows
    """The steady flights that the search found, by airspeed."""


def with_control_speed(plan: Plan, flown_at: Callable[[float], StateResult]) -> StateResult:
    """The flight just above the speed, which `flown_at` makes at a calibrated airspeed in kt."""
    vehicle = plan.vehicle
    if found := _search(plan, flown_at):
        result = flown_at(found.flown_kt)
        result.outputs = {CONTROL_SPEED: round(found.speed_kt, 2), **result.outputs}
        result.warnings += found.notes
        if result.tables:
            result.tables["control_speed"] = found.trims
        return result
    result = flown_at(vehicle.airspeed_kt)
    result.stand_ins[CONTROL_SPEED] = vehicle.limits.never_exceed_kt or vehicle.airspeed_kt
    if result.verdict == "safe":
        result.undetermined = True
        result.reason = "undetermined: it flies, but no minimum control speed was found"
    else:
        result.reason += "; there is no minimum control speed, since no speed tried is safe"
    return result


def _search(plan: Plan, flown_at: Callable[[float], StateResult]) -> ControlSpeed | None:
    """The larger of the static and the dynamic speed, as 14 CFR 23.149 has it."""
    vehicle = plan.vehicle
    fastest_kt = 0.95 * (vehicle.limits.never_exceed_kt or 3 * vehicle.airspeed_kt)
    trims: dict[float, Trim] = {}
    if (static_kt := _static(plan, fastest_kt, trims)) is None:
        return None
    rows = [_row(speed_kt, trim) for speed_kt, trim in sorted(trims.items()) if trim.found]
    below, notes = trims[max(speed_kt for speed_kt in trims if speed_kt < static_kt)], []
    # At the flat top of the lift curve a search may give up before it reaches the stall angle.
    near_stall = trims[static_kt].alpha_deg > vehicle.stall_alpha_deg - _NEAR_STALL_DEG
    if "stall" in below.limited_by or (near_stall and not below.found):
        notes.append(
            f"the stall comes first: the aircraft can be held straight down to {static_kt:.1f} kt, "
            "where it stalls at this power"
        )
    elif not below.found:
        spent = f", with the {' and '.join(below.limited_by)} spent" if below.limited_by else ""
        notes.append(f"below {static_kt:.1f} kt there is no trim at all, straight or not{spent}")
    margin = min(_MARGIN_KT, _MARGIN_SHARE * static_kt)
    low, high = static_kt, static_kt + margin
    while (result := flown_at(high)).verdict != "safe":
        low, high, cause = high, high + 2 * (high - low), result.reason
        if high > fastest_kt:
            return None
    if low == static_kt:
        return ControlSpeed(static_kt, high, notes, rows)
    while high - low > margin / 2:
        if (result := flown_at(middle := (low + high) / 2)).verdict == "safe":
            high = middle
        else:
            low, cause = middle, result.reason
    notes.append(
        f"the minimum control speed is dynamic: a straight trim exists from {static_kt:.1f} kt, "
        f"but the flight through the failure at {low:.1f} kt is not safe ({cause})"
    )
    return ControlSpeed(high, high, notes, rows)


def _row(speed_kt: float, trim: Trim) -> dict[str, float]:
    used = max((share for share in trim.used.values() if share is not None), default=0.0)
    values = {"airspeed": speed_kt, "control_used": used}
    values |= {name: trim.values[name] for name in ("bank", "sideslip", "turn_rate", "climb_rate")}
    return {name: round(value, 3) + 0.0 for name, value in values.items()}


def _static(plan: Plan, fastest_kt: float, trims: dict[float, Trim]) -> float | None:
    """The least speed that has a straight trim. Each attempt is put in `trims`."""

    def straight(speed_kt: float) -> bool:
        vehicle = plan.vehicle.model_copy(update={"airspeed_kt": speed_kt})
        designer = Designer(vehicle, plan.manoeuvre.legs(speed_kt), plan.timeline, plan.options)
        trim = trims[speed_kt] = designer.laws()[-1].true.trim
        held = math.isclose(trim.values["airspeed"], speed_kt, rel_tol=0.01)
        return trim.found and held and abs(trim.values["turn_rate"]) <= aims.TRIMMED_TURN_DEG_S

    start_kt = min(plan.vehicle.airspeed_kt, fastest_kt)
    faster = [start_kt * _STEP**n for n in range(1 + int(math.log(fastest_kt / start_kt, _STEP)))]
    # A jammed surface grows stronger with speed, so the speeds that will do may all be lower.
    slower = [start_kt / _STEP**n for n in range(1, 7)]
    if (high := next(filter(straight, [*faster, *slower]), None)) is None:
        return None
    while straight(low := high / _STEP) and low > _SLOWEST_KT:
        high = low
    while high - low > _PRECISION * high:
        middle = (low + high) / 2
        low, high = (low, middle) if straight(middle) else (middle, high)
    for factor in (0.94, 0.97, 1.03, 1.06, 1.12):
        straight(high * factor)
    return high
