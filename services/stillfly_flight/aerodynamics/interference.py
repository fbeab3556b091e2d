"""What the fuselage, the nacelles and the propellers add to the lattice's derivatives."""

from __future__ import annotations

import math

from stillfly_flight.geometry.bodies import PROFILE, Body, fuselage_of, nacelles_of
from stillfly_flight.geometry.engines import installed_engines
from stillfly_flight.geometry.layout import Geometry
from stillfly_flight.geometry.planform import Planform
from stillfly_flight.geometry.surfaces import planforms

# Assumed: normal force per radian on the disc's area, of a propeller and of a jet's inlet.
PROPELLER_NORMAL_FORCE = 0.17
INLET_NORMAL_FORCE = 1.6
# Assumed: a body's section where the flow leaves it, over its largest; and its crossflow drag.
SEPARATION_SECTION = 0.85
CROSSFLOW_DRAG = 0.8


def increments(geometry: Geometry, cg_x: float, cg_z: float) -> dict[str, float]:
    """Additions to the derivatives, per radian and in body axes."""
    shapes, fuselage = planforms(geometry), fuselage_of(geometry)
    wing, bodies = shapes["wing"], [*filter(None, [fuselage]), *nacelles_of(geometry)]
    # The flow behind the wing has straightened by the tail, or by three chords without one.
    recovery = shapes["tail"].centre[0] - wing.x if "tail" in shapes else 3 * wing.root_chord
    area, span, chord = wing.area, wing.span, wing.mean_chord
    # Slender-body theory: side force 2 q A beta, and half of it times beta as drag.
    side = sum(SEPARATION_SECTION * math.pi / 2 * b.width * b.height for b in bodies) / area
    # Raymer, Aircraft Design: A Conceptual Approach, the fuselage's term in Cn_beta.
    yaw = -1.3 * sum(b.volume * b.height / b.width for b in bodies) / (area * span)
    roll = _wing_height_term(wing, fuselage) if fuselage else 0.0
    found = {
        "CY_beta": -side,
        "Cl_beta": roll + geometry.aerodynamics.cl_beta_increment,
        "Cn_beta": yaw + geometry.aerodynamics.cn_beta_increment,
        "Cm_alpha": sum(_pitching_volume(b, wing, recovery) for b in bodies) / (area * chord),
        "CD_beta2": side / 2,
        "CD_beta3": CROSSFLOW_DRAG * fuselage.side_area / area if fuselage else 0.0,
    }
    for engine in installed_engines(geometry.engines):
        slope = INLET_NORMAL_FORCE if engine.type == "jet" else PROPELLER_NORMAL_FORCE
        force = slope * math.pi / 4 * engine.diameter**2 / area
        found["CY_beta"] -= force
        found["Cn_beta"] -= force * (cg_x - engine.x) / span
        found["Cl_beta"] -= force * (engine.z - cg_z) / span
        found["Cm_alpha"] += force * (cg_x - engine.x) / chord
    return found


def _wing_height_term(wing: Planform, body: Body) -> float:
    """DATCOM: the crossflow round the body gives a high wing more dihedral effect."""
    seat = max(-1.0, min(1.0, wing.z / (body.height / 2))) * body.height / 2
    return -1.2 * math.sqrt(wing.aspect_ratio) * seat * (body.height + body.width) / wing.span**2


def _pitching_volume(body: Body, wing: Planform, recovery: float) -> float:
    """Multhopp's strip method: (pi/2) times the integral of width squared by local flow angle."""
    station = abs(body.y) / wing.length
    leading, chord = wing.point(station)[0], wing.chord(station)
    strips, total = 200, 0.0
    for strip in range(strips):
        place = (strip + 0.5) / strips
        x = body.x + place * body.length
        if x < leading:
            # The bound vortex's upwash, faded in so that the sum is smooth in the wing's place.
            fade = min(1.0, (leading - x) / (0.05 * chord))
            flow = fade * (1 + 0.3 * chord / (leading + chord / 4 - x))
        else:
            flow = 0.6 * max(0.0, min(1.0, (x - leading - chord) / recovery))
        total += (body.width * _size(place)) ** 2 * flow
    return math.pi / 2 * total * body.length / strips


def _size(place: float) -> float:
    after = next(number for number, (x, _) in enumerate(PROFILE) if x > place)
    (x0, size0), (x1, size1) = PROFILE[after - 1], PROFILE[after]
    return size0 + (size1 - size0) * (place - x0) / (x1 - x0)
