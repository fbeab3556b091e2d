"""Whether a flight has become steady, from its time history."""

import math
from collections.abc import Mapping

import numpy as np

from stillfly.arrays import Array
from stillfly_flight.constants import DEG
from stillfly_flight.flying.plan import Plan

History = Mapping[str, Array]

SETTLED_S = 10.0
"""A settled flight has stayed within its tolerances for this long."""

_ANGLE_DEG = 0.2
_PATH_DEG = 0.03
_SPEED_SHARE = 0.003
_CLIMB_SHARE = 0.01
# The air of a climb thins, so even a steady one slows, by up to this share for each foot.
_THINNING_PER_FT = 6e-5
_LEAST_SPEED_FPS = 60.0
# Over two spans a bounded oscillation keeps its extremes, to this share of its size.
_SAME_SIZE = 0.1


def speed_fps(plan: Plan) -> float:
    """The speed by which tolerances scale: the true airspeed, unless that is near a hover."""
    return max(math.hypot(*plan.start.point[:3]), _LEAST_SPEED_FPS)


def climb_fpm(plan: Plan, path_deg: float) -> float:
    """The rate of climb that a small angle of the path gives."""
    return 60 * speed_fps(plan) * path_deg / DEG


def right_banks(plan: Plan) -> tuple[float, float]:
    """The middle and half the width, in deg, of the banks that are no error.

    In a crosswind they run from level to the sound aircraft's low wing.
    """
    if not plan.manoeuvre.crosswind:
        return plan.manoeuvre.bank_deg, 0.0
    half = plan.start.values["bank"] / 2
    return half, abs(half)


def bank_errors(plan: Plan, span: History) -> Array:
    middle, spread = right_banks(plan)
    return np.maximum(np.abs(span["bank"] - middle) - spread, 0.0)


def between(history: History, start_s: float, end_s: float) -> dict[str, Array]:
    first, last = np.searchsorted(history["time"], [start_s - 1e-6, end_s + 1e-6])
    return {name: column[first:last] for name, column in history.items()}


def turn_rate(span: History) -> float:
    """The mean, in deg/s, positive to the right."""
    turned = np.unwrap(span["heading"], period=360)
    return float((turned[-1] - turned[0]) / (span["time"][-1] - span["time"][0]))


def climb_rate(span: History) -> float:
    """The mean, in ft/min."""
    risen = span["altitude"][-1] - span["altitude"][0]
    return float(60 * risen / (span["time"][-1] - span["time"][0]))


def _tolerances(plan: Plan, span: History) -> dict[str, float]:
    climb = abs(span["climb_rate"].mean())
    slowing = climb * (_CLIMB_SHARE + _THINNING_PER_FT * climb * SETTLED_S / 60)
    return {
        "bank": _ANGLE_DEG,
        "pitch": _ANGLE_DEG + slowing / climb_fpm(plan, 1.0),
        "yaw_rate": _ANGLE_DEG,
        "airspeed": _SPEED_SHARE * max(span["airspeed"].max(), 50.0),
        "climb_rate": climb_fpm(plan, _PATH_DEG) + slowing,
    }


def restlessness(plan: Plan, history: History, end_s: float) -> float:
    """How much the flight moved just before a time. It is settled if this is at most 1."""
    span = between(history, end_s - SETTLED_S, end_s)
    return max(float(np.ptp(span[k])) / most for k, most in _tolerances(plan, span).items())


def _two_spans(history: History, span_s: float) -> tuple[History, History]:
    end_s = history["time"][-1]
    middle_s = end_s - span_s
    return between(history, middle_s - span_s, middle_s), between(history, middle_s, end_s)


def is_bounded(plan: Plan, history: History, span_s: float) -> bool:
    """Whether the flight moved between the same extremes in each of its last two spans."""
    before, after = _two_spans(history, span_s)
    for name, tolerance in _tolerances(plan, after).items():
        first, second = before[name], after[name]
        shift = max(abs(second.max() - first.max()), abs(second.min() - first.min()))
        if shift > max(_SAME_SIZE * np.ptp(second), tolerance / 2):
            return False
    return True


def is_growing(plan: Plan, history: History, span_s: float) -> bool:
    """Whether some motion was larger in the last span than in the one before."""
    before, after = _two_spans(history, span_s)
    return any(
        np.ptp(after[name]) > max((1 + _SAME_SIZE) * np.ptp(before[name]), tolerance)
        for name, tolerance in _tolerances(plan, after).items()
    )
