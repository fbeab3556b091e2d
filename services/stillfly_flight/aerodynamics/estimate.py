"""A geometry as a lattice, with estimates of all that the lattice lacks."""

from __future__ import annotations

import math

from stillfly_flight.aerodynamics import drag, high_lift
from stillfly_flight.aerodynamics.avl.writing import (
    INCIDENCE,
    hinge_correction,
    movements,
    write_avl,
)
from stillfly_flight.aerodynamics.constants import FITTED, Constants
from stillfly_flight.aerodynamics.correction import PROFILE_YAW_DAMPING
from stillfly_flight.aerodynamics.high_lift import FLAP_KINDS
from stillfly_flight.aerodynamics.interference import increments, sidewash, span_efficiency
from stillfly_flight.aerodynamics.lattice_model import Corrections, Hinge, LatticeModel, Rigging
from stillfly_flight.aerodynamics.stall import LINEAR_LIFT, NEGATIVE_LIFT
from stillfly_flight.aerodynamics.terms import EFFECTIVE_ANGLE
from stillfly_flight.air_data import Air, air_at
from stillfly_flight.geometry.configuration import Configuration
from stillfly_flight.geometry.effectors import control_surfaces
from stillfly_flight.geometry.layout import Geometry
from stillfly_flight.geometry.lifting import Flaps
from stillfly_flight.geometry.surfaces import planforms, trimming_surface, wing_of
from stillfly_flight.mass.balance import Balance

# Assumed: profile drag grows by this fraction of parasite drag for each unit of CL squared.
LIFT_DEPENDENT_PROFILE_DRAG = 0.38
# The usual dynamic pressure at a tail on the fuselage, over that of the free air.
TAIL_EFFICIENCY = 0.9
# Assumed: the lift that a fin would have at its stalling angle if it were linear, what the
# fuselage and tail do to its aspect ratio, and the delay from a dorsal fin of a tenth of its area.
FIN_MAX_LIFT, FIN_END_PLATE = 1.0, 1.55
LATEST_FIN_STALL, DORSAL_DELAY = math.radians(28), math.radians(10)


def lattice_model(
    geometry: Geometry,
    name: str,
    balance: Balance,
    air: Air,
    configuration: Configuration,
    constants: Constants = FITTED,
) -> LatticeModel:
    """The tail is set for the geometry's own manoeuvre, and the rest is for the `air` flown in."""
    wing, cg = wing_of(geometry), (balance.x, balance.y, balance.z)
    parasite, clean = drag.parasite_drag(geometry), geometry.aerodynamics.max_lift
    greatest = high_lift.max_lift(geometry, configuration)
    added, parts = (
        increments(geometry, balance.x, balance.z, constants.body_yaw),
        drag.build_up(geometry),
    )
    added["Cn_r"] = added.get("Cn_r", 0.0) - PROFILE_YAW_DAMPING * parts["wing"]
    return LatticeModel(
        avl_file=write_avl(geometry, name, cg, air.mach, section_slope=constants.section_slope),
        area_ft2=wing.area,
        span_ft=wing.span,
        chord_ft=wing.mean_chord,
        cg_ft=cg,
        hinges=_hinges(geometry, configuration, constants),
        corrections=Corrections(
            parasite_drag=parasite,
            lift_dependent_drag=LIFT_DEPENDENT_PROFILE_DRAG * parasite,
            critical_mach=drag.critical_mach(wing, _level_lift(geometry, balance, air)),
            max_lift=greatest,
            # Flaps move both stalls up.
            negative_lift=min(-0.1, greatest - clean - NEGATIVE_LIFT * clean),
            span_efficiency=span_efficiency(geometry),
            sidewash=sidewash(geometry),
            increments=added,
            efficiency=_efficiencies(geometry),
            fin_stall=_fin_stalls(geometry),
            downwash=downwash_slopes(geometry, air.mach, constants.tail_flow),
            rigging=_rigging(geometry, balance, constants),
        ),
    )


def downwash_slopes(
    geometry: Geometry, mach: float, tail_flow: float = FITTED.tail_flow
) -> dict[str, float]:
    """At each level surface behind the wing, by DATCOM's empirical formula (section 4.4.1)."""
    shapes = planforms(geometry)
    wing, aspect = shapes["wing"], shapes["wing"].aspect_ratio
    planform = (1 / aspect - 1 / (1 + aspect**1.7)) * (10 - 3 * wing.taper) / 7
    planform *= math.sqrt(math.cos(math.radians(wing.sweep_deg)))
    growth = _lift_slope(aspect, wing.sweep_deg, mach) / _lift_slope(aspect, wing.sweep_deg, 0)
    found = {}
    for name, shape in shapes.items():
        if not shape.upright and shape.x > wing.x + wing.root_chord:
            x, _, z = shape.centre
            arm = max(2 * (x - wing.centre[0]) / wing.span, 0.1)
            place = max(1 - abs(z - wing.z) / wing.span, 0) / arm ** (1 / 3)
            slope = min(4.44 * (planform * place) ** 1.19 * growth, 0.9)
            found[name] = 1 - (1 - slope) * (tail_flow if geometry.fuselage else 1.0)
    return found


def _lift_slope(aspect: float, sweep_deg: float, mach: float) -> float:
    """Helmbold's formula, as DATCOM extends it to sweep and Mach number."""
    stretch = 1 - mach**2 + math.tan(math.radians(sweep_deg)) ** 2
    return 2 * math.pi * aspect / (2 + math.sqrt(4 + aspect**2 * stretch))


def _efficiencies(geometry: Geometry) -> dict[str, float]:
    """A tail on the fuselage works in its slowed air. One high on the fin is clear of that."""
    shapes, body = planforms(geometry), geometry.fuselage
    if body is None or "tail" not in shapes:
        return {}
    clear = min(max(abs(shapes["tail"].z) / body.height - 0.5, 0.0), 1.0)
    return {"tail": TAIL_EFFICIENCY + (1 - TAIL_EFFICIENCY) * clear / 2}


def _fin_stalls(geometry: Geometry) -> dict[str, float]:
    """A fin stalls at a given lift, so a squat one stalls late. A dorsal fin delays it further."""
    found = {}
    for name, shape in planforms(geometry).items():
        if abs(shape.dihedral) >= math.radians(15) and name != "wing":
            aspect = FIN_END_PLATE * shape.length**2 / shape.panel_area
            angle = min(FIN_MAX_LIFT / _lift_slope(aspect, shape.sweep_deg, 0), LATEST_FIN_STALL)
            if name == "fin" and (fin := geometry.fin):
                angle += DORSAL_DELAY * min(fin.dorsal_area / (0.1 * fin.area), 1.0)
            found[name] = min(angle / abs(math.sin(shape.dihedral)), 1.0)
    return found


def _level_lift(geometry: Geometry, balance: Balance, air: Air) -> float:
    needed = balance.weight_lb / (air.dynamic_pressure * geometry.wing.area)
    return min(needed, LINEAR_LIFT * geometry.aerodynamics.max_lift)


def _rigging(geometry: Geometry, balance: Balance, constants: Constants) -> Rigging | None:
    if (surface := trimming_surface(geometry)) is None:
        return None
    given = getattr(geometry, surface).incidence
    usual = air_at(geometry.manoeuvre.altitude, geometry.manoeuvre.airspeed)
    low, high = (-15, 10) if surface == "tail" else (-10, 15)
    return Rigging(
        control=INCIDENCE,
        surface=surface,
        given=None if given is None else math.radians(given),
        mach=usual.mach,
        downwash=downwash_slopes(geometry, usual.mach, constants.tail_flow),
        lift=_level_lift(geometry, balance, usual),
        bounds=(math.radians(low), math.radians(high)),
    )


def _hinges(
    geometry: Geometry, configuration: Configuration, constants: Constants
) -> dict[str, Hinge]:
    shapes, moves, found = planforms(geometry), movements(geometry), {}
    slope = constants.section_slope
    usual = geometry.aerodynamics.control_effectiveness or constants.control_effectiveness
    for control in control_surfaces(geometry):
        shape, keys = shapes[control.surface], control.keys
        for name in control.sides:
            hinge = found[name] = Hinge(moves=moves[name], surface=control.surface)
            if isinstance(keys, Flaps):
                hinge.power = FLAP_KINDS[keys.type].power * hinge_correction(keys.chord, slope)
                hinge.effective = FLAP_KINDS[keys.type].effective
                hinge.setting = math.radians(configuration.flaps_deg)
            elif control.role == "control":
                area = shape.area_between(control.inboard, control.outboard)
                area *= (1 + shape.mirrored) / len(control.sides) / geometry.wing.area
                # DATCOM's trends: the boundary layer takes more from a narrow or a thick flap.
                lost = (1 - usual) * (1.25 - control.chord)
                real = 1 - min(lost * (1 + 3 * (shape.thickness - 0.12)), 0.9)
                hinge.power = real * hinge_correction(control.chord, slope)
                hinge.effective = EFFECTIVE_ANGLE
                hinge.profile_drag = high_lift.plain_flap_drag(control.chord, area)
    return found


def floating_angles(geometry: Geometry, mach: float) -> dict[str, tuple[float, float]]:
    """The flow's angle at each control, for a unit of alpha and a unit of sideslip.

    It is positive when it would lift the trailing edge, or on a fin push it to the right.
    """
    shapes, downwash, found = planforms(geometry), downwash_slopes(geometry, mach), {}
    for control in control_surfaces(geometry):
        shape = shapes[control.surface]
        cos, sin = math.cos(shape.dihedral), math.sin(shape.dihedral)
        for name, side in control.sides.items():
            by_alpha = cos * (1 - downwash.get(control.surface, 0.0))
            found[name] = (0.0, -1.0) if shape.upright else (by_alpha, side * sin)
    return found
