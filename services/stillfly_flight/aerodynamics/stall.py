"""Carry curves of attached flow through the stall. Angles are in radians."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from stillfly.errors import InputError
from stillfly_flight.tables import Table, look_up

# Assumed: the shape of the stall, in fractions of the greatest lift.
LINEAR_LIFT, STALLED_LIFT, NEGATIVE_LIFT = 0.85, 0.7, 0.6
STALL_WIDTH_RAD = math.radians(6)
FLAT_PLATE_NORMAL_FORCE = 1.6
STALLED_ROLL_POWER = 0.2

Curve = Callable[[float], float]


def lift_curve(
    attached: Curve, max_lift: float, least_lift: float | None = None
) -> tuple[Table, tuple[float, float]]:
    """The lattice's lift, rounded over to a stall each way; and the two stalling angles."""
    search = [(attached(at), at) for at in np.radians(np.arange(-40.0, 36.0)).tolist()]
    sides = []
    for peak in (least_lift or -NEGATIVE_LIFT * max_lift, max_lift):
        if not search[0][0] < peak < search[-1][0]:
            raise InputError(
                f"this wing cannot reach a lift coefficient of {peak:.3g} in attached flow",
                ("aerodynamics", "max_lift"),
            )
        knee, rest = look_up(search, LINEAR_LIFT * peak), (1 - LINEAR_LIFT) * peak
        # A parabola that leaves the straight part at its slope and is level at the peak.
        width = 2 * rest / ((attached(knee + 0.01) - attached(knee - 0.01)) / 0.02)
        rows = [(knee + width * k / 4, peak - rest * (1 - k / 4) ** 2) for k in range(5)]
        sign = math.copysign(1, peak)
        rows.append((knee + width + sign * STALL_WIDTH_RAD, STALLED_LIFT * peak))
        plate = [sign * math.radians(angle) for angle in (60, 75, 90)]
        rows += [(at, FLAT_PLATE_NORMAL_FORCE * math.sin(2 * at) / 2) for at in plate]
        sides.append(rows)
    low, high = sides
    straight = [(at, attached(at)) for at in np.linspace(low[0][0], high[0][0], 7)[1:-1].tolist()]
    return [*low[::-1], *straight, *high], (low[4][0], high[4][0])


def drag_curve(attached: Curve, limits: tuple[float, float]) -> Table:
    """Past the stall the drag is a flat plate's."""

    def stalled(edge: float, sign: int) -> Table:
        angles = np.linspace(edge + sign * STALL_WIDTH_RAD, sign * math.pi / 2, 5).tolist()
        least = attached(edge)
        return [(at, max(least, FLAT_PLATE_NORMAL_FORCE * math.sin(at) ** 2)) for at in angles]

    rows = [(at, attached(at)) for at in np.linspace(*limits, 41).tolist()]
    return [*stalled(limits[0], -1)[::-1], *rows, *stalled(limits[1], 1)]


def moment_curve(attached: Curve, limits: tuple[float, float]) -> Table:
    """Past the stall the centre of pressure moves aft, which pitches the nose back."""
    rows = [(at, attached(at)) for at in np.linspace(*limits, 13).tolist()]
    reach = 3 * STALL_WIDTH_RAD
    return [(limits[0] - reach, rows[0][1] + 0.4), *rows, (limits[1] + reach, rows[-1][1] - 0.4)]


def fade(rows: Table) -> Table:
    """A stalled wing keeps little of its roll damping and its ailerons' power."""
    (low, first), (high, last) = rows[0], rows[-1]
    return [
        (low - STALL_WIDTH_RAD, STALLED_ROLL_POWER * first),
        *rows,
        (high + STALL_WIDTH_RAD, STALLED_ROLL_POWER * last),
    ]
