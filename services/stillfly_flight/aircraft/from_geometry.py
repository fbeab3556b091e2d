"""An aircraft from its geometry: mass, aerodynamics and propulsion, joined in a JSBSim file."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Mapping
from functools import partial
from xml.etree.ElementTree import fromstring

from stillfly.atmosphere import KNOT_FT_S, SEA_LEVEL_DENSITY
from stillfly_flight.aerodynamics import drag
from stillfly_flight.aerodynamics.avl.lattice import Lattice
from stillfly_flight.aerodynamics.avl.writing import write_avl
from stillfly_flight.aerodynamics.polar import Solution, solve
from stillfly_flight.aerodynamics.terms import Polar
from stillfly_flight.air_data import Air, air_at
from stillfly_flight.aircraft.identification import weigh
from stillfly_flight.geometry.layout import HIGHEST_MACH, Geometry, planforms
from stillfly_flight.geometry.outline import outline_of
from stillfly_flight.jsbsim import editing
from stillfly_flight.jsbsim.airframe_file import ControlSurface, write_jsbsim
from stillfly_flight.mass.balance import Balance, balance_of, component_masses
from stillfly_flight.propulsion.engines import InstalledEngine, install
from stillfly_flight.spec.columns import HISTORY
from stillfly_flight.tables import look_up
from stillfly_flight.vehicle import Effector, Record, Vehicle, side_of

# Assumed: the hinge moment of a degree of flow angle, over that of a degree of deflection.
FLOAT_RATIO = 0.45
# Assumed: the fin's force is linear in sideslip to here.
SIDESLIP_LIMIT_DEG = 20.0
# The tables hold while the Prandtl-Glauert factor is within this much of the one they have.
COMPRESSIBILITY_TOLERANCE = 0.15


class Airframe(Record):
    """An open-loop JSBSim aircraft, and what a controller or a report needs to know of it."""

    name: str
    jsbsim_file: str
    avl_file: str
    engines: list[InstalledEngine]
    surfaces: dict[str, ControlSurface]
    ranges: dict[str, tuple[float, float]]  # Of the tables, by column of the time history.
    stall_alpha_deg: float
    summary: dict[str, float]
    outline: dict[str, list[tuple[float, float, float]]]
    warnings: list[str]
    polar: Polar


def build(geometry: Geometry, air: Air | None = None) -> Airframe:
    """With tables for the Mach number of `air`, which by default is the geometry's manoeuvre."""
    plain = unicodedata.normalize("NFKD", geometry.name.casefold()).encode("ascii", "ignore")
    name = re.sub(r"[^a-z0-9]+", "-", plain.decode()).strip("-")[:40] or "aircraft"
    air = air or air_at(geometry.manoeuvre.altitude, geometry.manoeuvre.airspeed)
    balance = balance_of(geometry)
    avl_file = partial(write_avl, geometry, name, (balance.x, balance.y, balance.z))
    solution = solve(geometry, balance, air, lambda mach: Lattice(avl_file(mach)))
    engines = install(geometry)
    floats = {
        "elevator": -FLOAT_RATIO * (1 - solution.downwash_slope),
        "aileron": 0.0,
        "rudder": FLOAT_RATIO,
    }
    surfaces = {
        key: ControlSurface(
            limit_deg=(control := getattr(geometry, key)).limit,
            lag_s=control.lag,
            rate_deg_s=control.rate,
            float_ratio=ratio,
        )
        for key, ratio in floats.items()
    }
    summary = _summary(geometry, balance, solution)
    setting = f"# Set the control 'stabiliser' to {summary['tail_incidence_deg']:.6f} deg.\n"
    low, stall = map(math.degrees, solution.attached)
    slowest, fastest = (
        math.sqrt(max(0.0, 1 - (1 - air.mach**2) * (1 + COMPRESSIBILITY_TOLERANCE) ** power))
        for power in (2, -2)
    )
    return Airframe(
        name=name,
        jsbsim_file=write_jsbsim(name, balance, solution.polar, engines, surfaces),
        avl_file=setting + avl_file(air.mach),
        engines=engines,
        surfaces=surfaces,
        ranges={
            "alpha": (low, stall),
            "beta": (-SIDESLIP_LIMIT_DEG, SIDESLIP_LIMIT_DEG),
            "mach": (slowest, min(fastest, HIGHEST_MACH)),
        },
        stall_alpha_deg=stall,
        summary=summary,
        outline=outline_of(geometry),
        warnings=_warnings(geometry, summary),
        polar=solution.polar,
    )


def _summary(geometry: Geometry, balance: Balance, solution: Solution) -> dict[str, float]:
    """The derivatives are those of level flight at the default manoeuvre's speed."""
    polar = solution.polar

    def curve(name: str, step: float = 0.0) -> float:
        return look_up(polar.curves[name], solution.alpha + step)

    def slope(name: str) -> float:
        return (curve(name) - curve(name, -0.05)) / 0.05

    wing = planforms(geometry)[0]
    loading = balance.weight_lb / wing.area
    stall_ft_s = math.sqrt(2 * loading / (SEA_LEVEL_DENSITY * geometry.aerodynamics.max_lift))
    return {
        "mass_lb": balance.weight_lb,
        "empty_mass_lb": balance.empty_lb,
        **{f"{part}_mass_lb": lb for part, lb in component_masses(geometry).items()},
        **{f"{key}_slug_ft2": getattr(balance, key) for key in ("ixx", "iyy", "izz", "ixz")},
        "cg": 0.25 + (balance.x - wing.centre[0]) / wing.mean_chord,
        "static_margin": -slope("Cm") / slope("CL"),
        "tail_incidence_deg": math.degrees(solution.tail_incidence),
        "stall_speed_kt": stall_ft_s / KNOT_FT_S,
        "parasite_drag": drag.parasite_drag(geometry),
        "lift_slope": slope("CL"),
        "cn_beta": curve("Cn_beta"),
        "cl_beta": curve("Cl_beta"),
        "cn_beta_over_cl_beta": abs(curve("Cn_beta")) / max(abs(curve("Cl_beta")), 1e-6),
    }


def _warnings(geometry: Geometry, summary: dict[str, float]) -> list[str]:
    found = []
    if summary["static_margin"] < 0:
        found.append(
            f"The aircraft is unstable in pitch: its static margin is "
            f"{summary['static_margin']:.0%}, with the centre of gravity at {summary['cg']:.0%} "
            "of the mean chord."
        )
    if summary["cn_beta"] < 0:
        found.append(f"The aircraft is unstable in yaw: Cn_beta is {summary['cn_beta']:.3f}.")
    if not 0 <= summary["cg"] <= 0.6:
        found.append(
            f"The centre of gravity is at {summary['cg']:.0%} of the wing's mean chord: "
            "check the positions of the wing and the loads, or give mass.cg."
        )
    loaded, maximum = summary["mass_lb"] / geometry.factors.mass, geometry.mass.maximum
    if maximum is not None and loaded > 1.05 * maximum:
        found.append(f"The aircraft weighs {loaded:.5g} lb, above its maximum of {maximum:.5g} lb.")
    if geometry.manoeuvre.airspeed < summary["stall_speed_kt"]:
        found.append(
            f"The aircraft stalls at {summary['stall_speed_kt']:.0f} kt, above the default "
            f"airspeed of {geometry.manoeuvre.airspeed:.0f} kt."
        )
    return found


def from_airframe(
    airframe: Airframe, altitude_ft: float, airspeed_kt: float, properties: Mapping[str, float]
) -> Vehicle:
    root = fromstring(airframe.jsbsim_file)
    vehicle = editing.make_vehicle(root, airframe.name, False, altitude_ft, airspeed_kt, properties)
    flow = {"elevator": "aero/alpha-rad", "rudder": "aero/beta-rad"}
    for name, surface in airframe.surfaces.items():
        vehicle.groups[name] = {name: 1.0}
        vehicle.effectors[name] = Effector(
            name=name,
            kind="surface",
            command=f"fcs/{name}-cmd-norm",
            position=HISTORY[name].property,
            lag_s=surface.lag_s,
            rate_per_s=surface.rate_deg_s / surface.limit_deg,
            commands=[-1, 1],
            angles_deg=[-surface.limit_deg, surface.limit_deg],
            floats={flow[name]: surface.float_ratio} if name in flow else {},
            mirror=(name, 1 if name == "elevator" else -1),
        )
    places = {(e.x_ft, e.y_ft, e.z_ft): e.name for e in airframe.engines}
    for index, engine in enumerate(airframe.engines):
        opposite = places.get((engine.x_ft, -engine.y_ft, engine.z_ft))
        vehicle.effectors[engine.name] = Effector(
            name=engine.name,
            kind="engine",
            command=f"fcs/throttle-cmd-norm[{index}]",
            position=f"propulsion/engine[{index}]/thrust-lbs",
            lag_s=engine.lag_s,
            mirror=(opposite, 1) if opposite else None,
            side=side_of(engine.y_ft),
            stop=[(f"stillfly/engine-{index}/running", 0)],
            feather=None if engine.type == "jet" else f"propulsion/engine[{index}]/feathered",
        )
    vehicle.negative_stall_alpha_deg, vehicle.stall_alpha_deg = airframe.ranges["alpha"]
    vehicle.ranges = airframe.ranges
    vehicle.summary = dict(airframe.summary)
    vehicle.outline = airframe.outline
    vehicle.avl_file = airframe.avl_file
    vehicle.warnings = list(airframe.warnings)
    weigh(vehicle, properties)
    return vehicle
