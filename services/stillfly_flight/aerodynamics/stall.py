"""Carry curves of attached flow through the stall. Angles are in radians."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection

import numpy as np

from stillfly.errors import InputError
from stillfly_flight.aerodynamics.terms import LATERAL, Polar, Variable
from stillfly_flight.tables import Table, look_up

# Assumed: the shape of the stall, in fractions of the greatest lift.
LINEAR_LIFT, STALLED_LIFT, NEGATIVE_LIFT = 0.85, 0.7, 0.6
STALL_WIDTH_RAD = math.radians(6)
FLAT_PLATE_NORMAL_FORCE = 1.6
# Assumed, after the wind-tunnel data of NASA's Generic Transport Model: a derivative is whole up
# to SOUND_LIFT, and keeps these shares at LINEAR_LIFT, at the stall and past it.
SOUND_LIFT = 0.65
Kept = tuple[float, float, float]
ROLL_DAMPING: Kept = (0.75, 0.1, 0.0)
ROLL_POWER: Kept = (0.85, 0.55, 0.2)
TAIL_POWER: Kept = (0.97, 0.9, 0.7)
# Assumed: a fin's force at 0.7 of its stalling angle, at that angle, past it, and broadside, as
# shares of what an unstalled one has at that angle; and its rudder's power at the first three.
FIN_FORCE = (0.7, 0.87, 0.7, 0.7)
RUDDER_POWER = (1.0, 0.85, 0.5)
FIN_STALL_WIDTH_RAD = math.radians(12)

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


def fade(attached: Curve, lift: Table, limits: tuple[float, float], kept: Kept) -> Table:
    """A derivative that loses its strength as the flow leaves the wing."""
    rising = [(value, at) for at, value in lift if limits[0] <= at <= limits[1]]
    sides = []
    for (peak, edge), sign in ((rising[0], -1), (rising[-1], 1)):
        angles = [look_up(rising, share * peak) for share in (SOUND_LIFT, LINEAR_LIFT)]
        rows = [
            (at, share * attached(at))
            for at, share in zip([*angles, edge], (1, *kept), strict=False)
        ]
        sides.append([*rows, (edge + sign * STALL_WIDTH_RAD, kept[-1] * attached(edge))])
    low, high = sides
    between = np.linspace(low[0][0], high[0][0], 4)[1:-1].tolist()
    return [*low[::-1], *((at, attached(at)) for at in between), *high]


def add_fin_stall(polar: Polar, surface: str, stall: float, controls: Collection[str]) -> None:
    """Take away the side force that a fin lacks near and past its stall, and fade its rudder."""
    angles = (0.7 * stall, stall, stall + FIN_STALL_WIDTH_RAD, math.pi / 2)
    lost = [(at, at - share * stall) for at, share in zip(angles, FIN_FORCE, strict=True)]
    kept = list(zip(angles[:3], RUDDER_POWER, strict=True))
    for name, rows, sign in ((f"{surface}-stalled", lost, -1), (f"{surface}-sound", kept, 1)):
        shape = [*((-at, sign * value) for at, value in rows[::-1]), *rows]
        polar.variables[name] = Variable(inputs={"beta": 1.0}, shape=shape)
    for axis in LATERAL:
        size = -polar.shares[surface][f"{axis}_beta"]
        polar.add(axis, f"{axis}_{surface}_stall", size, f"{surface}-stalled")
    polar.scale(controls, LATERAL, f"{surface}-sound")
