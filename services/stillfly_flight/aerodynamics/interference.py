"""What the fuselage, the nacelles and the propellers add to the lattice's derivatives."""

from __future__ import annotations

import math
from collections import defaultdict

from stillfly_flight.geometry.bodies import PROFILE, Body, fuselage_of, nacelles_of
from stillfly_flight.geometry.engines import installed_engines
from stillfly_flight.geometry.layout import Geometry
from stillfly_flight.geometry.planform import Planform
from stillfly_flight.geometry.surfaces import planforms

# Assumed: normal force per radian on the disc's area, of a propeller and of a jet's inlet.
PROPELLER_NORMAL_FORCE = 0.17
INLET_NORMAL_FORCE = 1.6
# Assumed: a body's section where the flow leaves it, over its largest; that place, along its
# length; and its crossflow drag.
SEPARATION_SECTION, SEPARATION_PLACE = 0.85, 0.63
CROSSFLOW_DRAG = 0.8
# The volume of `PROFILE` ahead of that place, over the largest section times the length.
FORE_VOLUME = 0.5
# Slender-wing theory, pi A / 2, for a dorsal fin with an aspect ratio of 0.4 with its image.
DORSAL_SLOPE = 0.6


def increments(geometry: Geometry, cg_x: float, cg_z: float, body_yaw: float) -> dict[str, float]:
    """Additions to the derivatives, per radian, as `Corrections.increments` takes them.

    `body_yaw` is a body's yawing moment over that of slender-body theory.
    """
    shapes, fuselage = planforms(geometry), fuselage_of(geometry)
    wing, given = shapes["wing"], geometry.aerodynamics
    area, span, chord = wing.area, wing.span, wing.mean_chord
    found: dict[str, float] = defaultdict(float)

    def side_force(size: float, x: float, z: float) -> None:
        found["CY_beta"] -= size
        found["Cn_beta"] -= size * (cg_x - x) / span
        found["Cl_beta"] -= size * (z - cg_z) / span

    def damping(size: float, x: float) -> None:
        found["CY_r"] += 2 * size * (x - cg_x) / span
        found["Cn_r"] -= 2 * size * ((x - cg_x) / span) ** 2

    # The flow behind the wing has straightened by the tail, or by three chords without one.
    recovery = shapes["tail"].centre[0] - wing.x if "tail" in shapes else 3 * wing.root_chord
    for body in [*filter(None, [fuselage]), *nacelles_of(geometry)]:
        # Slender-body theory: the force is 2 q A times the flow's angle where it leaves the body,
        # and half of it times that angle is drag.
        force = SEPARATION_SECTION * math.pi / 2 * body.width * body.height / area
        leaves = body.x + SEPARATION_PLACE * body.length
        found["CY_beta"] -= force
        found["CD_beta2"] += force / 2
        found["CL_alpha"] += force * body.width / body.height * _flow(leaves, body, wing, recovery)
        found["Cm_q"] -= 2 * force * body.width / body.height * ((leaves - cg_x) / chord) ** 2
        damping(force, leaves)
        # Its moment is Munk's for the volume ahead of that place, less that force's behind it.
        arm = FORE_VOLUME * body.length - SEPARATION_SECTION * (leaves - cg_x)
        found["Cn_beta"] -= body_yaw * math.pi / 2 * body.height**2 * arm / (area * span)
    for nacelle in nacelles_of(geometry):
        # Torenbeek, Synthesis of Subsonic Airplane Design, appendix E.
        ahead = wing.point(min(abs(nacelle.y) / wing.length, 1), 0.25)[0] - nacelle.x
        found["Cm_alpha"] += (4.0 if ahead > 0 else 2.5) * nacelle.width**2 * ahead / (area * chord)
    if fuselage is not None:
        found["Cm_alpha"] += _pitching_volume(fuselage, wing, recovery) / (area * chord)
        found["Cl_beta_CL"] += _sweep_loss(wing, fuselage)
        found["Cl_beta"] += _wing_height_term(wing, fuselage) + _body_dihedral_term(wing, fuselage)
        found["CD_beta3"] = CROSSFLOW_DRAG * fuselage.side_area / area
    for engine in installed_engines(geometry.engines):
        slope = INLET_NORMAL_FORCE if engine.type == "jet" else PROPELLER_NORMAL_FORCE
        force = slope * math.pi / 4 * engine.diameter**2 / area
        side_force(force, engine.x, engine.z)
        damping(force, engine.x)
        if engine.type == "jet" and engine.nacelle_length:
            continue  # Torenbeek's term has the inlet's moment.
        disc = Body(engine.diameter, engine.diameter, engine.diameter, engine.x, engine.y)
        upwash = _flow(engine.x, disc, wing, recovery)
        found["Cm_alpha"] += force * upwash * (cg_x - engine.x) / chord
    if geometry.fin is not None:
        fin = shapes["fin"]
        force = DORSAL_SLOPE * geometry.fin.dorsal_area * (1 + fin.mirrored) / area
        side_force(force, fin.x, fin.z)
        damping(force, fin.x)
    # Weissinger's rolling moment of a straight wing in sideslip. It comes from the forces on the
    # trailing vortices where they cross the wing, which the lattice leaves out.
    found["Cl_beta_CL"] += min(0.0, 0.05 - 0.75 * (0.85 + 0.15 * wing.taper) / wing.aspect_ratio)
    found["Cl_beta"] += given.cl_beta_increment
    found["Cn_beta"] += given.cn_beta_increment
    return dict(found)


def span_efficiency(geometry: Geometry) -> float:
    """Kroo's loss for the gap that the fuselage makes in the wing's lift, 2 (d / b)^2."""
    width = geometry.fuselage.width if geometry.fuselage else 0.0
    return max(0.5, 1 - 2 * (width / geometry.wing.span) ** 2)


def sidewash(geometry: Geometry) -> dict[str, float]:
    """DATCOM's term for the wing's height: a low wing turns the air onto the fin."""
    if (body := geometry.fuselage) is None:
        return {}
    low = max(-0.5, min(0.5, -geometry.wing.z / body.height))
    fins = [name for name, s in planforms(geometry).items() if not s.mirrored and s.dihedral > 0]
    return dict.fromkeys([*fins, *["tail"] * geometry.v_tail], 1 + 0.4 * low)


def _sweep_loss(wing: Planform, body: Body) -> float:
    """DATCOM's K_f: a long nose takes away some of the dihedral effect that sweep gives."""
    sweep = math.radians(wing.sweep_deg)
    nose = min(wing.point(1, 0.5)[0], body.length) / wing.span
    lost = min(0.0043 * nose * (wing.aspect_ratio / math.cos(sweep)) ** 2, 0.3)
    return lost * wing.mean_station * math.tan(sweep) / 2


def _body_dihedral_term(wing: Planform, body: Body) -> float:
    """DATCOM's -0.0005 sqrt(A) (d / b)^2, for each degree of dihedral and of sideslip."""
    per_degree = -0.0005 * math.sqrt(wing.aspect_ratio) * body.width * body.height / wing.span**2
    return math.degrees(per_degree) * math.degrees(wing.dihedral)


def _wing_height_term(wing: Planform, body: Body) -> float:
    """DATCOM: the crossflow round the body gives a high wing more dihedral effect."""
    seat = max(-1.0, min(1.0, wing.z / (body.height / 2))) * body.height / 2
    return -1.2 * math.sqrt(wing.aspect_ratio) * seat * (body.height + body.width) / wing.span**2


def _pitching_volume(body: Body, wing: Planform, recovery: float) -> float:
    """Multhopp's strip method: (pi/2) times the integral of width squared by local flow angle."""
    places = [(strip + 0.5) / 200 for strip in range(200)]
    total = sum(
        (body.width * _size(at)) ** 2 * _flow(body.x + at * body.length, body, wing, recovery)
        for at in places
    )
    return math.pi / 2 * total * body.length / len(places)


def _flow(x: float, body: Body, wing: Planform, recovery: float) -> float:
    """The flow's angle at this place along a body, for a unit of alpha."""
    station = min(abs(body.y) / wing.length, 1.0)
    leading, chord = wing.point(station)[0], wing.chord(station)
    if x >= leading:
        return 0.6 * max(0.0, min(1.0, (x - leading - chord) / recovery))
    # The bound vortex's upwash, faded in so that a sum is smooth in the wing's place.
    fade = min(1.0, (leading - x) / (0.05 * chord))
    return fade * (1 + 0.3 * chord / (leading + chord / 4 - x))


def _size(place: float) -> float:
    after = next(number for number, (x, _) in enumerate(PROFILE) if x > place)
    (x0, size0), (x1, size1) = PROFILE[after - 1], PROFILE[after]
    return size0 + (size1 - size0) * (place - x0) / (x1 - x0)
