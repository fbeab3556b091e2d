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
from stillfly_flight.aerodynamics.high_lift import FLAP_KINDS
from stillfly_flight.aerodynamics.interference import increments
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


def lattice_model(
    geometry: Geometry, name: str, balance: Balance, air: Air, configuration: Configuration
) -> LatticeModel:
    """The tail is set for the geometry's own manoeuvre, and the rest is for the `air` flown in."""
    wing, cg = wing_of(geometry), (balance.x, balance.y, balance.z)
    parasite, clean = drag.parasite_drag(geometry), geometry.aerodynamics.max_lift
    greatest = high_lift.max_lift(geometry, configuration)
    return LatticeModel(
        avl_file=write_avl(geometry, name, cg, air.mach),
        area_ft2=wing.area,
        span_ft=wing.span,
        chord_ft=wing.mean_chord,
        cg_ft=cg,
        hinges=_hinges(geometry, configuration),
        corrections=Corrections(
            parasite_drag=parasite,
            lift_dependent_drag=LIFT_DEPENDENT_PROFILE_DRAG * parasite,
            critical_mach=drag.critical_mach(wing, _level_lift(geometry, balance, air)),
            max_lift=greatest,
            # Flaps move both stalls up.
            negative_lift=min(-0.1, greatest - clean - NEGATIVE_LIFT * clean),
            increments=increments(geometry, balance.x, balance.z),
            downwash=downwash_slopes(geometry, air.mach),
            rigging=_rigging(geometry, balance),
        ),
    )


def downwash_slopes(geometry: Geometry, mach: float) -> dict[str, float]:
    """At each level surface behind the wing: that of an elliptic wake, less for its height."""
    shapes = planforms(geometry)
    wing, aspect = shapes["wing"], shapes["wing"].aspect_ratio
    stretch = 1 - mach**2 + math.tan(math.radians(wing.sweep_deg)) ** 2
    slope = 2 * math.pi * aspect / (2 + math.sqrt(4 + aspect**2 * stretch))
    return {
        name: 2 * slope / (math.pi * aspect) * max(1 - abs(shape.z - wing.z) / wing.span, 0)
        for name, shape in shapes.items()
        if not shape.upright and shape.x > wing.x + wing.root_chord
    }


def _level_lift(geometry: Geometry, balance: Balance, air: Air) -> float:
    needed = balance.weight_lb / (air.dynamic_pressure * geometry.wing.area)
    return min(needed, LINEAR_LIFT * geometry.aerodynamics.max_lift)


def _rigging(geometry: Geometry, balance: Balance) -> Rigging | None:
    if (surface := trimming_surface(geometry)) is None:
        return None
    given = getattr(geometry, surface).incidence
    usual = air_at(geometry.manoeuvre.altitude, geometry.manoeuvre.airspeed)
    low, high = (-15, 10) if surface == "tail" else (-10, 15)
    return Rigging(
        control=INCIDENCE,
        given=None if given is None else math.radians(given),
        mach=usual.mach,
        lift=_level_lift(geometry, balance, usual),
        bounds=(math.radians(low), math.radians(high)),
    )


def _hinges(geometry: Geometry, configuration: Configuration) -> dict[str, Hinge]:
    shapes, moves, found = planforms(geometry), movements(geometry), {}
    for control in control_surfaces(geometry):
        shape, keys = shapes[control.surface], control.keys
        for name in control.sides:
            hinge = found[name] = Hinge(moves=moves[name])
            if isinstance(keys, Flaps):
                hinge.power = FLAP_KINDS[keys.type].power * hinge_correction(keys.chord)
                hinge.effective = FLAP_KINDS[keys.type].effective
                hinge.setting = math.radians(configuration.flaps_deg)
            elif control.role == "control":
                area = shape.area_between(control.inboard, control.outboard)
                area *= (1 + shape.mirrored) / len(control.sides) / geometry.wing.area
                real = geometry.aerodynamics.control_effectiveness
                hinge.power = real * hinge_correction(control.chord)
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
