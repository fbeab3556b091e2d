"""An aircraft from its geometry: mass, aerodynamics and propulsion, joined in a JSBSim file."""

from __future__ import annotations

import math

from stillfly_flight.aerodynamics import high_lift
from stillfly_flight.aerodynamics.avl.writing import INCIDENCE
from stillfly_flight.aerodynamics.constants import FITTED, Constants
from stillfly_flight.aerodynamics.drag import cooling_drag
from stillfly_flight.aerodynamics.estimate import floating_angles, lattice_model
from stillfly_flight.aerodynamics.own_data import apply_own
from stillfly_flight.aerodynamics.polar import solve
from stillfly_flight.aerodynamics.power import add_power, is_symmetric
from stillfly_flight.air_data import Air, air_at
from stillfly_flight.aircraft.airframe import Airframe, file_name
from stillfly_flight.geometry.configuration import CLEAN, Configuration
from stillfly_flight.geometry.effectors import groups_of, surface_effectors
from stillfly_flight.geometry.layout import Geometry
from stillfly_flight.geometry.outline import outline_of
from stillfly_flight.geometry.surfaces import trimming_surface, wing_of
from stillfly_flight.mass.balance import balance_of, component_masses, sizing_mass
from stillfly_flight.propulsion.engines import install_in


def build(
    geometry: Geometry,
    air: Air | None = None,
    configuration: Configuration = CLEAN,
    constants: Constants = FITTED,
) -> Airframe:
    """With tables for the Mach number of `air`, which by default is the geometry's manoeuvre."""
    name, wing, balance = file_name(geometry.name), wing_of(geometry), balance_of(geometry)
    air = air or air_at(geometry.manoeuvre.altitude, geometry.manoeuvre.airspeed)
    model = lattice_model(geometry, name, balance, air, configuration, constants)
    solution = solve(model, air.mach, balance.weight_lb / (air.dynamic_pressure * wing.area))
    engines = install_in(geometry)
    high_lift.add_drag(solution.polar, geometry, configuration, sizing_mass(geometry))
    cooling = cooling_drag(geometry, solution.polar, constants.cooling_drag)
    solution.polar.add("CD", "CD_cooling", cooling)
    add_power(solution.polar, engines)
    apply_own(
        solution.polar, groups_of(geometry), geometry.aerodynamics, configuration.flaps_deg > 0
    )
    figures = {f"{part}_mass_lb": lb for part, lb in component_masses(geometry).items()}
    figures["cg"] = 0.25 + (balance.x - wing.centre[0]) / wing.mean_chord
    figures["parasite_drag"] = model.corrections.parasite_drag
    setting = ""
    if surface := trimming_surface(geometry):
        incidence = figures[f"{surface}_incidence_deg"] = math.degrees(solution.incidence)
        setting = f"# Set the control '{INCIDENCE}' to {incidence:.6f} deg.\n"
    airframe = Airframe(
        name=name,
        balance=balance,
        polar=solution.polar,
        engines=engines,
        surfaces=surface_effectors(geometry),
        groups=groups_of(geometry),
        flow_angles=floating_angles(geometry, air.mach),
        symmetric=is_symmetric(engines),
        avl_file=setting + model.avl_file,
        figures=figures,
        outline=outline_of(geometry),
    )
    airframe.warnings = _warnings(geometry, airframe.summary)
    if configuration.gear_down and geometry.gear is None:
        airframe.warnings.append(
            "The gear is down but adds no drag, since the geometry has no `gear`. That is right "
            "for fixed gear, whose drag belongs in `excrescence`."
        )
    return airframe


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
    if not geometry.canard and not 0 <= summary["cg"] <= 0.6:
        found.append(
            f"The centre of gravity is at {summary['cg']:.0%} of the wing's mean chord: "
            "check the positions of the wing and the loads, or give mass.cg."
        )
    if geometry.v_tail and geometry.rudder:
        found.append("A V-tail has no rudder, so `rudder` is not used: see `ruddervator`.")
    loaded, maximum = summary["mass_lb"] / geometry.factors.mass, geometry.mass.maximum
    if maximum is not None and loaded > 1.05 * maximum:
        found.append(f"The aircraft weighs {loaded:.5g} lb, above its maximum of {maximum:.5g} lb.")
    if geometry.manoeuvre.airspeed < summary["stall_speed_kt"]:
        found.append(
            f"The aircraft stalls at {summary['stall_speed_kt']:.0f} kt, above the default "
            f"airspeed of {geometry.manoeuvre.airspeed:.0f} kt."
        )
    return found
