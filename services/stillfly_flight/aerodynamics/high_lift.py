"""Flaps and landing gear: their drag, and what the flaps add to the greatest lift."""

from __future__ import annotations

import math
from dataclasses import dataclass

from stillfly_flight.aerodynamics.terms import (
    EFFECTIVE_ANGLE,
    Polar,
    Variable,
    effective_angles,
    position,
)
from stillfly_flight.geometry.configuration import Configuration
from stillfly_flight.geometry.layout import Geometry
from stillfly_flight.geometry.lifting import Flaps
from stillfly_flight.geometry.surfaces import wing_of
from stillfly_flight.tables import Table, look_up


@dataclass(frozen=True)
class FlapKind:
    effective: Table
    power: float  # Over the inviscid lattice's. A Fowler flap also adds chord.
    max_lift: float  # Raymer's gain in a section's greatest lift, at a landing's 40 deg.
    drag: float  # McCormick's constant.


# Assumed: a slot keeps the flow on the flap to larger angles.
_SLOTTED = effective_angles(((15, 15), (25, 24), (35, 31), (45, 35), (60, 38)))
FLAP_KINDS = {
    "plain": FlapKind(EFFECTIVE_ANGLE, 0.75, 0.9, 1.7),
    "slotted": FlapKind(_SLOTTED, 0.88, 1.3, 0.9),
    "fowler": FlapKind(_SLOTTED, 1.05, 1.55, 0.9),
}


def plain_flap_drag(chord: float, area_share: float, constant: float = 1.7) -> float:
    """Over the sine squared of the deflection, for a flap on this share of the wing's area.

    McCormick, Aerodynamics, Aeronautics and Flight Mechanics.
    """
    return float(constant * chord**1.38 * area_share)


def max_lift(geometry: Geometry, configuration: Configuration) -> float:
    """Raymer's gain, 0.9 of a section's on the flapped area, in step with the flap's lift."""
    clean, flaps = geometry.aerodynamics.max_lift, geometry.flaps
    if flaps is None:
        return clean
    kind, sweep = FLAP_KINDS[flaps.type], math.radians(geometry.wing.sweep)
    if flaps.max_lift is None:
        gain, at = 0.9 * kind.max_lift * _flapped(geometry, flaps) * math.cos(sweep), 40.0
        # By thin-aerofoil theory, a flap's lift goes nearly as the root of its chord.
        gain *= math.sqrt(flaps.chord / 0.25)
    else:
        gain, at = flaps.max_lift - clean, flaps.limit
    now, full = (look_up(kind.effective, math.radians(a)) for a in (configuration.flaps_deg, at))
    return clean + gain * now / full


def add_drag(
    polar: Polar, geometry: Geometry, configuration: Configuration, mass_lb: float
) -> None:
    """Each flap's profile drag follows its own angle, so one that is stuck also yaws."""
    wing, flaps, gear = wing_of(geometry), geometry.flaps, geometry.gear
    if flaps is not None:
        each = plain_flap_drag(flaps.chord, _flapped(geometry, flaps), FLAP_KINDS[flaps.type].drag)
        arm = (flaps.inboard + flaps.outboard) / 4
        shape = [(at := math.radians(5 * step), math.sin(at) ** 2) for step in range(13)]
        for name, side in (("left_flap", -1), ("right_flap", 1)):
            polar.variables[f"{name}-drag"] = Variable(inputs={position(name): 1.0}, shape=shape)
            polar.add("CD", f"CD_{name}_profile", each / 2, f"{name}-drag")
            polar.add("Cn", f"Cn_{name}_profile", side * arm * each / 2, f"{name}-drag")
    if gear is not None and configuration.gear_down:
        drag = gear.drag
        if drag is None:
            # Mair and Birdsall, Aircraft Performance, in SI units. Flaps slow the air below them.
            share = configuration.flaps_deg / flaps.limit if flaps else 0.0
            mass_kg, area_m2 = 0.45359237 * mass_lb, 0.09290304 * wing.area
            drag = (5.81e-5 - 2.65e-5 * share) * 9.80665 * mass_kg**0.785 / area_m2
        depth = geometry.fuselage.height if geometry.fuselage else wing.mean_chord / 2
        z = -0.75 * depth if gear.z is None else gear.z
        polar.add("CD", "CD_gear", drag)
        polar.add("Cm", "Cm_gear", drag * (z - polar.cg_ft[2]) / wing.mean_chord)


def _flapped(geometry: Geometry, flaps: Flaps) -> float:
    wing = wing_of(geometry)
    return wing.area_between(flaps.inboard, flaps.outboard) / wing.panel_area
