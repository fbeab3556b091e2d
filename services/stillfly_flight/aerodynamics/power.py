"""What running engines do to the airframe's coefficients."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from stillfly_flight.aerodynamics.interference import PROPELLER_NORMAL_FORCE
from stillfly_flight.aerodynamics.terms import (
    LATERAL,
    Axis,
    Polar,
    Variable,
    running,
    thrust,
    torque,
)
from stillfly_flight.propulsion.engines import InstalledEngine

# Assumed: what is left at the tail of the slipstream's added dynamic pressure.
SLIPSTREAM_AT_TAIL = 0.7
# Assumed: the shares of the swirl's angular momentum that a wing and a fin in it take out.
WING_SWIRL_SHARE, FIN_SWIRL_SHARE = 0.35, 0.15
# Ribner: a propeller's normal force grows by about this much for each unit of T / q A.
NORMAL_FORCE_GROWTH = 0.375
# Assumed: a propeller's efficiency, and the fall of its thrust coefficient with advance ratio.
USUAL_EFFICIENCY, THRUST_SLOPE = 0.75, 0.2

_TAIL_TERMS: tuple[tuple[Axis, str], ...] = (
    ("Cm", "q"),
    ("CY", "beta"),
    ("Cn", "beta"),
    ("Cn", "r"),
)
_NEGLIGIBLE = 0.005


def add_power(polar: Polar, engines: Sequence[InstalledEngine]) -> None:
    """Add the engines' terms, and give `polar.level` the thrust that meets its drag."""
    _add_blown_wing(polar, engines)
    _add_blown_tail(polar, engines)
    _add_normal_force(polar, engines)
    _add_rotation(polar, engines)
    rated = sum(engine.rating for engine in engines)
    drag = polar.coefficients(polar.level)["CD"]
    polar.level |= {thrust(i): drag * engine.rating / rated for i, engine in enumerate(engines)}


def is_symmetric(engines: Sequence[InstalledEngine]) -> bool:
    """Whether each engine has a mirror image, whose propeller turns the other way."""
    places = {(e.x_ft, e.y_ft, e.z_ft, e.rating, e.spin) for e in engines}
    return all((x, -y, z, rating, -spin) in places for x, y, z, rating, spin in places)


def _variable(polar: Polar, name: str, inputs: Mapping[str, float]) -> bool:
    """Define a weighted sum, unless it would be zero."""
    if inputs := {key: weight for key, weight in inputs.items() if weight}:
        polar.variables[name] = Variable(inputs=inputs)
    return bool(inputs)


def _add_blown_wing(polar: Polar, engines: Sequence[InstalledEngine]) -> None:
    """The lift behind each propeller, whose loss rolls the aircraft towards a dead engine."""
    blown = {thrust(i): engine for i, engine in enumerate(engines) if engine.slipstream_lift}
    if not blown:
        return
    polar.variables["blown"] = Variable(inputs={k: e.slipstream_lift for k, e in blown.items()})
    polar.variables["blown-left"] = Variable(
        inputs={k: -e.y_ft / polar.span_ft * e.slipstream_lift for k, e in blown.items()}
    )
    lift = polar.curve("CL")
    polar.add("CL", "CL_blown", lift, "blown")
    if polar.induced_drag:
        polar.add("CD", "CD_blown", [(at, 2 * c) for at, c in polar.induced_drag], "blown")
    polar.add("Cl", "Cl_blown", [(at, c * math.cos(at)) for at, c in lift], "blown-left")
    polar.add("Cn", "Cn_blown", [(at, -c * math.sin(at)) for at, c in lift], "blown-left")
    if polar.induced_drag:
        polar.add("Cn", "Cn_blown_drag", [(a, -2 * c) for a, c in polar.induced_drag], "blown-left")


def _add_blown_tail(polar: Polar, engines: Sequence[InstalledEngine]) -> None:
    """A control gains all of the added dynamic pressure.

    A fixed surface gains half, since the faster air also meets it at a smaller angle. The tail's
    gain in pitch stiffness is left out, as the slipstream's own downwash takes it away again.
    """
    for name in dict.fromkeys(name for engine in engines for name in engine.immersed):
        inputs = {
            thrust(i): SLIPSTREAM_AT_TAIL * e.immersed[name] * polar.area_ft2 / e.disc_area_ft2
            for i, e in enumerate(engines)
            if name in e.immersed
        }
        if name in polar.variables:
            shape = [(-0.3, 0.7), (4.0, 5.0)]
            polar.variables[f"{name}-pressure"] = Variable(inputs=inputs, shape=shape)
            polar.scale([name], ("CL", "Cm", *LATERAL), f"{name}-pressure")
        elif name in polar.shares:
            shape = [(each, math.sqrt(1 + each) - 1) for each in (-0.3, 0.0, 0.5, 1.5, 4.0)]
            polar.variables[f"{name}-blown"] = Variable(inputs=inputs, shape=shape)
            for axis, by in _TAIL_TERMS:
                size = polar.shares[name][f"{axis}_{by}"]
                if abs(size) > _NEGLIGIBLE:
                    polar.add(axis, f"{axis}_{by}_{name}_blown", size, by, f"{name}-blown")


def _add_normal_force(polar: Polar, engines: Sequence[InstalledEngine]) -> None:
    """The part that grows with thrust. A propeller ahead of the centre of gravity destabilises."""
    growth = PROPELLER_NORMAL_FORCE * NORMAL_FORCE_GROWTH
    arms = {
        thrust(i): growth * (polar.cg_ft[0] - engine.x_ft)
        for i, engine in enumerate(engines)
        if engine.type != "jet"
    }
    if _variable(polar, "disc-moment", arms):
        limits = [(at, (at - polar.level["alpha"]) / polar.chord_ft) for at in polar.attached]
        polar.add("Cm", "Cm_discs", limits, "disc-moment")
        polar.add("Cn", "Cn_discs", -1 / polar.span_ft, "beta", "disc-moment")


def _add_rotation(polar: Polar, engines: Sequence[InstalledEngine]) -> None:
    """A clockwise propeller rolls the aircraft left. Its swirl and its P-factor yaw it left."""
    rolling, offset, swirl = {}, {}, {}
    for i, engine in enumerate(engines):
        radius = math.sqrt(engine.disc_area_ft2 / math.pi)
        on_fin = FIN_SWIRL_SHARE * bool(engine.fin_arm_ft)
        on_wing = WING_SWIRL_SHARE * (engine.slipstream_lift > 0 or bool(engine.fin_arm_ft))
        rolling[torque(i)] = -engine.spin * (1 - on_wing - on_fin)
        # The fin's force acts at about 0.6 of the radius above the axis.
        arm = engine.x_ft + engine.fin_arm_ft - polar.cg_ft[0]
        swirl[torque(i)] = -engine.spin * on_fin * arm / (0.6 * radius)
        # Blade-element theory: the falling blade meets the air faster, by V alpha, which moves
        # the thrust to its side and gives a yawing moment of V alpha (dT / d Omega) / 2.
        offset[torque(i)] = -engine.spin * USUAL_EFFICIENCY
        blades = THRUST_SLOPE * (2 * radius) ** 3 / (math.tau * polar.area_ft2 * polar.span_ft)
        offset[running(i)] = -engine.spin * blades
    angles = [-1.5, -0.8, -0.3, 0.0, 0.3, 0.8, 1.5]
    if _variable(polar, "torque-roll", rolling):
        polar.add("Cl", "Cl_torque", [(at, math.cos(at)) for at in angles], "torque-roll")
        polar.add("Cn", "Cn_torque", [(at, -math.sin(at)) for at in angles], "torque-roll")
    if _variable(polar, "p-factor", offset):
        polar.add("Cn", "Cn_p_factor", [(at, math.sin(2 * at) / 2) for at in angles], "p-factor")
    if _variable(polar, "swirl", swirl):
        polar.add("Cn", "Cn_swirl", 1.0, "swirl")
