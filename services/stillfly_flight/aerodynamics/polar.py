"""The polar: AVL over angle of attack, with the bodies, parasite drag and stall added."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stillfly.errors import InputError
from stillfly_flight.aerodynamics import drag
from stillfly_flight.aerodynamics.avl.lattice import Lattice
from stillfly_flight.aerodynamics.avl.writing import hinge_correction
from stillfly_flight.aerodynamics.interference import increments
from stillfly_flight.aerodynamics.terms import Polar
from stillfly_flight.air_data import Air, air_at
from stillfly_flight.geometry.layout import Geometry, planforms
from stillfly_flight.mass.balance import Balance
from stillfly_flight.tables import Table, look_up

# The lattice's answers are low powers of the sine and cosine of alpha, so a cubic through four
# angles follows them over the whole attached range.
ALPHAS_RAD = np.radians([-10.0, -1.0, 8.0, 17.0])
PROBE_RAD = math.radians(5)
# Assumed: profile drag grows by this fraction of parasite drag for each unit of CL squared.
LIFT_DEPENDENT_PROFILE_DRAG = 0.38
# Assumed: the shape of the stall, in fractions of the greatest lift.
LINEAR_LIFT, STALLED_LIFT, NEGATIVE_LIFT = 0.85, 0.7, 0.6
STALL_WIDTH_RAD = math.radians(6)
FLAT_PLATE_NORMAL_FORCE = 1.6
STALLED_ROLL_POWER = 0.2

_BY_ALPHA = (
    *("CD_elevator", "Cm_elevator", "CY_p"),
    *(f"{axis}_{name}" for axis in ("Cl", "Cn") for name in ("beta", "p", "r", "aileron")),
)
_CONSTANT = (
    *("CL_q", "Cm_q", "CL_elevator"),
    *("CY_beta", "CY_r", "CY_rudder", "Cl_rudder", "Cn_rudder"),
)
Curve = Callable[[float], float]


@dataclass(frozen=True)
class Solution:
    """The polar, and what was found on the way to it. `alpha` is that of level flight."""

    polar: Polar
    alpha: float
    tail_incidence: float
    downwash_slope: float
    attached: tuple[float, float]


def solve(
    geometry: Geometry, balance: Balance, air: Air, lattice_at: Callable[[float], Lattice]
) -> Solution:
    """The tail is set for the geometry's own manoeuvre, and the polar is for the `air` flown in."""
    wing, tail, _ = planforms(geometry)
    added = increments(geometry, balance.x, balance.z)
    power = {
        name: geometry.aerodynamics.control_effectiveness
        * hinge_correction(getattr(geometry, name).chord)
        for name in ("aileron", "elevator", "rudder")
    }

    def level_lift(where: Air) -> float:
        # An aircraft too heavy for its speed still needs a polar; its flight will say why not.
        needed = balance.weight_lb / (where.dynamic_pressure * wing.area)
        return min(needed, LINEAR_LIFT * geometry.aerodynamics.max_lift)

    usual = air_at(geometry.manoeuvre.altitude, geometry.manoeuvre.airspeed)
    lattice = lattice_at(usual.mach)
    alpha, incidence = _rig_tail(geometry, lattice, level_lift(usual), added["Cm_alpha"])
    if air != usual:
        lattice = lattice_at(air.mach)

    runs = [lattice.solve(float(each), stabiliser=incidence) for each in ALPHAS_RAD]
    cubics = np.polyfit(ALPHAS_RAD, [list(run.values()) for run in runs], 3)
    columns = dict(zip(runs[0], cubics.T.tolist(), strict=True))

    def bare(name: str, at: float) -> float:
        a, b, c, d = columns[name]
        return ((a * at + b) * at + c) * at + d

    def real(name: str, at: float) -> float:
        return power.get(name.partition("_")[2], 1.0) * bare(name, at) + added.get(name, 0.0)

    parasite = drag.parasite_drag(geometry)
    lift, attached = _lift_curve(lambda at: bare("CL", at), geometry.aerodynamics.max_lift)

    def lift_drag(at: float) -> float:
        return bare("CD_trefftz", at) + LIFT_DEPENDENT_PROFILE_DRAG * parasite * bare("CL", at) ** 2

    coarse = np.linspace(*attached, 7).tolist()
    curves = {name: [(at, real(name, at)) for at in coarse] for name in _BY_ALPHA}
    for name in ("Cl_p", "Cl_aileron"):
        curves[name] = _fade(curves[name])
    curves["CL"] = lift
    curves["CD"] = _drag_curve(lambda at: parasite + lift_drag(at), attached)
    curves["CD_induced"] = [(at, bare("CD_trefftz", at)) for at in coarse]
    curves["Cm"] = _moment_curve(lambda at: bare("Cm", at) + added["Cm_alpha"] * at, attached)

    constants = {name: real(name, alpha) for name in _CONSTANT}
    constants |= _deflection_drag(geometry, lattice, alpha, incidence, power)
    constants["CD_beta2"] += added["CD_beta2"]
    constants["CD_beta3"] = added["CD_beta3"]
    # The downwash reaches the tail late, which damps pitch. The lattice is steady and lacks this.
    height = abs(tail.z - wing.z) / wing.span
    downwash = 2 * bare("CL_alpha", alpha) / (math.pi * wing.aspect_ratio) * max(1 - height, 0)
    arm = (tail.centre[0] - balance.x) / wing.mean_chord
    constants["Cm_alphadot"] = 2 * bare("Cm_stabiliser", alpha) * arm * downwash

    critical = drag.critical_mach(wing, level_lift(air))
    polar = Polar(
        area_ft2=wing.area,
        span_ft=wing.span,
        chord_ft=wing.mean_chord,
        cg_ft=(balance.x, balance.y, balance.z),
        curves=curves,
        constants=constants,
        wave_drag=[(critical + step / 40, 20 * (step / 40) ** 4) for step in range(13)],
    )
    return Solution(polar, alpha, incidence, downwash, attached)


def _rig_tail(
    geometry: Geometry, lattice: Lattice, level_lift: float, body_cm_alpha: float
) -> tuple[float, float]:
    """The angle of attack in level flight, and the tail's incidence: given, or the one to trim."""
    start, given = math.radians(3), geometry.tail.incidence
    incidence = math.radians(given or 0.0)
    run = lattice.solve(start, stabiliser=incidence)
    if given is not None:
        return start + (level_lift - run["CL"]) / run["CL_alpha"], incidence
    slopes = [
        [run["CL_alpha"], run["CL_stabiliser"]],
        [run["Cm_alpha"] + body_cm_alpha, run["Cm_stabiliser"]],
    ]
    step = np.linalg.solve(slopes, [level_lift - run["CL"], -run["Cm"] - body_cm_alpha * start])
    # A tail set beyond this would itself be stalled; the elevator has to do the rest.
    incidence = float(np.clip(step[1], math.radians(-15), math.radians(10)))
    lift = level_lift - run["CL"] - run["CL_stabiliser"] * incidence
    return start + lift / run["CL_alpha"], incidence


def _deflection_drag(
    geometry: Geometry, lattice: Lattice, alpha: float, incidence: float, power: dict[str, float]
) -> dict[str, float]:
    """Drag is quadratic in sideslip and the controls, so one probe gives each coefficient."""
    wing, tail, fin = planforms(geometry)
    base = lattice.solve(alpha, stabiliser=incidence)

    def rise(*names: str) -> float:
        run = lattice.solve(alpha, stabiliser=incidence, **dict.fromkeys(names, PROBE_RAD))
        return (run["CD_trefftz"] - base["CD_trefftz"]) / PROBE_RAD**2

    def profile(chord: float, area: float) -> float:
        """McCormick, Aerodynamics, Aeronautics and Flight Mechanics: drag of a plain flap."""
        return 1.7 * chord**1.38 * area / wing.area

    pulled = lattice.solve(alpha, stabiliser=incidence, elevator=PROBE_RAD)
    elevator = (pulled["CD_elevator"] - base["CD_elevator"]) / (2 * PROBE_RAD)
    beta, rudder, ailerons = rise("beta"), rise("rudder"), geometry.aileron
    middle = wing.chord((ailerons.inboard + ailerons.outboard) / 2)
    aileron_area = wing.span * (ailerons.outboard - ailerons.inboard) * middle
    return {
        "CD_elevator2": power["elevator"] ** 2 * elevator
        + profile(geometry.elevator.chord, tail.area),
        "CD_aileron2": power["aileron"] ** 2 * rise("aileron")
        + profile(ailerons.chord, aileron_area),
        "CD_rudder2": power["rudder"] ** 2 * rudder + profile(geometry.rudder.chord, fin.area),
        "CD_beta_rudder": power["rudder"] * (rise("beta", "rudder") - beta - rudder),
        "CD_beta2": beta,
    }


def _lift_curve(attached: Curve, max_lift: float) -> tuple[Table, tuple[float, float]]:
    """The lattice's lift, rounded over to a stall each way; and the two stalling angles."""
    search = [(attached(at), at) for at in np.radians(np.arange(-30.0, 36.0)).tolist()]
    sides = []
    for peak in (-NEGATIVE_LIFT * max_lift, max_lift):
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


def _drag_curve(attached: Curve, limits: tuple[float, float]) -> Table:
    def stalled(edge: float, sign: int) -> Table:
        angles = np.linspace(edge + sign * STALL_WIDTH_RAD, sign * math.pi / 2, 5).tolist()
        least = attached(edge)
        return [(at, max(least, FLAT_PLATE_NORMAL_FORCE * math.sin(at) ** 2)) for at in angles]

    rows = [(at, attached(at)) for at in np.linspace(*limits, 41).tolist()]
    return [*stalled(limits[0], -1)[::-1], *rows, *stalled(limits[1], 1)]


def _moment_curve(attached: Curve, limits: tuple[float, float]) -> Table:
    """Past the stall the centre of pressure moves aft, which pitches the nose back."""
    rows = [(at, attached(at)) for at in np.linspace(*limits, 13).tolist()]
    reach = 3 * STALL_WIDTH_RAD
    return [(limits[0] - reach, rows[0][1] + 0.4), *rows, (limits[1] + reach, rows[-1][1] - 0.4)]


def _fade(rows: Table) -> Table:
    (low, first), (high, last) = rows[0], rows[-1]
    return [
        (low - STALL_WIDTH_RAD, STALLED_ROLL_POWER * first),
        *rows,
        (high + STALL_WIDTH_RAD, STALLED_ROLL_POWER * last),
    ]
