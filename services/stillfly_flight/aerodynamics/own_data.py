"""Put the user's derivatives and tables in the place of a polar's estimates."""

from __future__ import annotations

import math
from collections.abc import Callable

from stillfly.errors import InputError, under
from stillfly_flight.aerodynamics import stall
from stillfly_flight.aerodynamics.derivatives import GROUPS, Groups, derivatives_of
from stillfly_flight.aerodynamics.terms import Axis, Polar, Term
from stillfly_flight.spec.derivatives import CURVES, SLOPES, OwnAerodynamics
from stillfly_flight.tables import Table, look_up

_AXES: dict[str, Axis] = {"CL": "CL", "CY": "CY", "Cl": "Cl", "Cm": "Cm", "Cn": "Cn"}
# Lift and the angle of attack of level flight depend on each other.
_PASSES = 4


def apply_own(polar: Polar, groups: Groups, own: OwnAerodynamics, flaps_down: bool) -> None:
    """Afterwards `derivatives_of` the polar gives the user's values, at the same lift as before."""
    values, tables = own.values, [name for name in own.tables or () if name != "alpha"]
    if not values and not tables:
        return
    for name in (*values, *tables):
        path = "aerodynamics", "derivatives" if name in values else "tables", name
        if (group := GROUPS.get(name.partition("_")[2])) and group not in groups:
            raise InputError(f"this aircraft has no {group}", path)
        if flaps_down and name.removesuffix("_0") in CURVES:
            raise InputError("would undo what the flaps add, so leave `manoeuvre.flaps` up", path)
    lift = look_up(polar.curve("CL"), polar.level["alpha"])
    with under("aerodynamics"):
        _set_lift(polar, groups, own, lift)
    for name in CURVES[1:]:
        if name in tables:
            _splice(polar, name, _in_radians(own.rows(name)))
    if "CD_0" in values:
        rising = [(c, at) for at, c in polar.curve("CL") if _within(polar, at)]
        change = values["CD_0"] - look_up(polar.curve("CD"), look_up(rising, 0.0))
        _reshape(polar, "CD", lambda at, c: c + change)
    if "Cm_0" in values:
        change = values["Cm_0"] - look_up(polar.curve("Cm"), 0.0)
        _reshape(polar, "Cm", lambda at, c: c + change)
    if "Cm_alpha" in values:
        _set_stiffness(polar, groups, values["Cm_alpha"], 0.0 if "Cm_0" in values else None)
    for name in SLOPES:
        if name in values or name in tables:
            rows = _in_radians(own.rows(name)) or [(polar.level["alpha"], values[name])]
            _set_slope(polar, groups, name, rows)


def tabulated_range_deg(own: OwnAerodynamics) -> tuple[float, float]:
    """The angles of attack that every column of the user's table covers."""
    columns = [own.rows(name) for name in own.tables or ()]
    return max((c[0][0] for c in columns), default=-180), min(
        (c[-1][0] for c in columns), default=180
    )


def _in_radians(rows: Table) -> Table:
    return [(math.radians(at), value) for at, value in rows]


def _within(polar: Polar, alpha: float) -> bool:
    return polar.attached[0] - 1e-9 <= alpha <= polar.attached[1] + 1e-9


def _term(polar: Polar, name: str) -> Term:
    return next(term for term in polar.terms if term.name == name)


def _reshape(polar: Polar, name: str, value: Callable[[float, float], float]) -> None:
    _term(polar, name).coefficient = [(at, value(at, c)) for at, c in polar.curve(name)]


def _splice(polar: Polar, name: str, rows: Table) -> None:
    """Beyond the user's rows the estimate goes on, from where they end."""
    old = polar.curve(name)
    (first, low), (last, high) = rows[0], rows[-1]
    below = [(at, c + low - look_up(old, first)) for at, c in old if at < first - 1e-6]
    above = [(at, c + high - look_up(old, last)) for at, c in old if at > last + 1e-6]
    _term(polar, name).coefficient = [*below, *rows, *above]


def _set_lift(polar: Polar, groups: Groups, own: OwnAerodynamics, lift: float) -> None:
    values = own.values
    if rows := _in_radians(own.rows("CL")):
        _splice(polar, "CL", rows)
        curve = polar.curve("CL")
        # The stalls are where the lift first stops rising, each way from no incidence.
        low = high = min(range(len(curve)), key=lambda index: abs(curve[index][0]))
        while high + 1 < len(curve) and curve[high + 1][1] > curve[high][1]:
            high += 1
        while low and curve[low - 1][1] < curve[low][1]:
            low -= 1
        if curve[high][1] - curve[low][1] < 0.3:
            raise InputError("must rise with alpha, up to the stall", ("tables", "CL"))
        polar.attached = curve[low][0], curve[high][0]
        rising = [(c, at) for at, c in curve[low : high + 1]]
        polar.level["alpha"] = look_up(rising, min(lift, stall.LINEAR_LIFT * curve[high][1]))
    if "CL_alpha" in values:
        stiffness = derivatives_of(polar, groups)["Cm_alpha"]
        for _ in range(_PASSES):
            ratio = derivatives_of(polar, groups)["CL_alpha"] / values["CL_alpha"]
            _stretch(polar, ratio, polar.level["alpha"] * (1 - ratio))
        _set_stiffness(polar, groups, stiffness, None)
    if "CL_0" in values:
        rising = [(c, at) for at, c in polar.curve("CL") if _within(polar, at)]
        _stretch(polar, 1.0, -look_up(rising, values["CL_0"]))


def _stretch(polar: Polar, ratio: float, shift: float) -> None:
    """Give every table new angles of attack. The greatest lift and the drag polar are kept."""
    for term in polar.terms:
        if isinstance(term.coefficient, list):
            term.coefficient = [(ratio * at + shift, c) for at, c in term.coefficient]
    polar.attached = ratio * polar.attached[0] + shift, ratio * polar.attached[1] + shift
    polar.level["alpha"] = ratio * polar.level["alpha"] + shift


def _set_stiffness(polar: Polar, groups: Groups, slope: float, pivot: float | None) -> None:
    """Turn the pitching moment about the angle `pivot`, or else about level flight."""
    change = slope - derivatives_of(polar, groups)["Cm_alpha"]
    about, (low, high) = polar.level["alpha"] if pivot is None else pivot, polar.attached
    _reshape(polar, "Cm", lambda at, c: c + change * (min(max(at, low), high) - about))


def _set_slope(polar: Polar, groups: Groups, name: str, rows: Table) -> None:
    axis, by = name.split("_")
    members = groups[GROUPS[by]] if by in GROUPS else {by: 1.0}
    level = polar.level["alpha"]

    def estimate(alpha: float) -> float:
        there = polar.model_copy(update={"level": polar.level | {"alpha": alpha}})
        return derivatives_of(there, groups)[name]

    # Taking a constant off could reverse what is left near the stall, so a smaller value scales.
    if (before := estimate(level)) and 0 <= (ratio := look_up(rows, level) / before) < 1:
        for term in polar.terms:
            if term.axis == axis and any(variable in members for variable in term.variables):
                c = term.coefficient
                term.coefficient = (
                    [(a, ratio * v) for a, v in c] if isinstance(c, list) else ratio * c
                )
    if len(rows) > 1:
        # Between the user's rows the estimate need not be straight.
        low, high = rows[0][0], rows[-1][0]
        angles = {at for at, _ in rows} | {at for at in (level, *polar.attached) if low < at < high}
        rows = [(at, look_up(rows, at)) for at in sorted({round(at, 9) for at in angles})]
    changes = [(at, value - estimate(at)) for at, value in rows]
    if len(changes) == 1:
        change = changes[0][1]
        changes = [(at, change) for at in polar.attached]
        if kept := {"Cl_p": stall.ROLL_DAMPING, "Cl_da": stall.ROLL_POWER}.get(name):
            faded = stall.fade(lambda at: 1.0, polar.curve("CL"), polar.attached, kept)
            changes = [(at, change * share / look_up(faded, level)) for at, share in faded]
    size = sum(weight**2 for weight in members.values())
    for member, weight in members.items():
        share = [(at, change * weight / size) for at, change in changes]
        polar.add(_AXES[axis], f"{axis}_{member}_given", share, member)
