"""An aircraft from the user's AVL file. Its derivatives are AVL's own, with no corrections."""

from __future__ import annotations

import math
from itertools import pairwise
from pathlib import PurePosixPath

from stillfly.errors import InputError, suggest
from stillfly_flight.aerodynamics.estimate import LIFT_DEPENDENT_PROFILE_DRAG
from stillfly_flight.aerodynamics.high_lift import FLAP_KINDS, plain_flap_drag
from stillfly_flight.aerodynamics.lattice_model import Corrections, Hinge, LatticeModel
from stillfly_flight.aerodynamics.polar import solve
from stillfly_flight.aerodynamics.stall import NEGATIVE_LIFT
from stillfly_flight.aerodynamics.terms import EFFECTIVE_ANGLE, Polar
from stillfly_flight.air_data import Air
from stillfly_flight.aircraft.airframe import Airframe, file_name
from stillfly_flight.aircraft.assembly import assemble, balance_of, flight_air, max_lift_of
from stillfly_flight.aircraft.given_avl import AvlAircraft, AvlContent
from stillfly_flight.formats import avl_geometry
from stillfly_flight.formats.avl_controls import HingedSurface
from stillfly_flight.formats.avl_geometry import AvlGeometry, Point
from stillfly_flight.geometry.configuration import TAKE_OFF_SHARE
from stillfly_flight.geometry.effectors import SurfaceEffector
from stillfly_flight.spec.manoeuvre import Manoeuvre
from stillfly_flight.tables import look_up

# Assumed: form, interference and fittings, as a factor on the friction of the wetted area.
_DRAG_OVER_FRICTION = 1.6
# Assumed: the slope of the downwash at a surface well behind the wing, for how it floats.
_DOWNWASH = 0.4


def from_avl(aircraft: AvlAircraft, manoeuvre: Manoeuvre) -> tuple[Airframe, float]:
    """The aircraft, and the airspeed in kt that its tables are for."""
    content, own = aircraft.content(), aircraft.aerodynamics
    controls, unit = content.controls, content.unit_ft
    geometry, notes = controls.geometry, controls.geometry.warnings + controls.warnings
    area, span, chord = geometry.area * unit**2, geometry.span * unit, geometry.chord * unit
    outline = _outline(geometry, unit)
    stations = [x for points in outline.values() for x, _, _ in points]
    balance = balance_of(
        aircraft, content.masses, content.centre_ft, span, max(stations) - min(stations), notes
    )
    surfaces, groups = aircraft.effectors()
    hinges = {
        each.name: Hinge(
            moves={f"c{number}": 1.0},
            power=own.control_effectiveness,
            effective=EFFECTIVE_ANGLE if each.chord < 1 else None,
            profile_drag=plain_flap_drag(min(each.chord, 0.5), each.area / geometry.area),
        )
        for number, each in enumerate(controls.surfaces)
    }
    clean = max_lift_of(own, notes)
    greatest, flap_drag = _lower_flaps(content, surfaces, hinges, manoeuvre.flaps)
    air, airspeed = flight_air(manoeuvre, balance.weight_lb / area / (clean + greatest), notes)
    drag, growth = _profile_drag(aircraft, geometry, unit, air, notes)
    model = LatticeModel(
        avl_file=avl_geometry.write(geometry, unit, content.centre_ft, air.mach),
        files=avl_geometry.body_files(geometry),
        area_ft2=area,
        span_ft=span,
        chord_ft=chord,
        cg_ft=content.centre_ft,
        hinges=hinges,
        corrections=Corrections(
            max_lift=clean + greatest,
            negative_lift=min(-0.1, greatest - NEGATIVE_LIFT * clean),
        ),
    )
    polar = solve(model, air.mach, balance.weight_lb / (air.dynamic_pressure * area)).polar
    _add_profile_drag(polar, drag + flap_drag, growth)
    airframe = Airframe(
        name=file_name(aircraft.name or PurePosixPath(aircraft.avl.replace("\\", "/")).stem),
        balance=balance,
        polar=polar,
        surfaces=surfaces,
        groups=groups,
        flow_angles={s.name: _flow_angles(s, content) for s in controls.surfaces},
        figures={"parasite_drag": drag},
        outline=outline,
        warnings=notes,
    )
    return assemble(airframe, aircraft, own, manoeuvre), airspeed


def _add_profile_drag(polar: Polar, least: float, growth: float) -> None:
    """To the drag alone. As one of the lattice's corrections it would change AVL's derivatives."""
    lift = polar.curve("CL")

    def profile(alpha: float) -> float:
        return least + growth * look_up(lift, alpha) ** 2

    drag = next(term for term in polar.terms if term.name == "CD")
    drag.coefficient = [(at, induced + profile(at)) for at, induced in polar.curve("CD")]
    # Drag along the wind has a share across the body, which AVL's side force lacks.
    polar.add("CY", "CY_beta_drag", profile(polar.level["alpha"]), "beta")


def _lower_flaps(
    content: AvlContent,
    surfaces: dict[str, SurfaceEffector],
    hinges: dict[str, Hinge],
    asked: float | str,
) -> tuple[float, float]:
    """Set the flaps' hinges. It returns what they add to the greatest lift, and to the drag."""
    if not asked:
        return 0.0, 0.0
    path, members = ("manoeuvre", "flaps"), content.controls.groups.get("flaps", {})
    if not members:
        raise InputError("no control is called 'flap'; `controls` can give one that name", path)
    if any(surfaces[name].role == "control" for name in members):
        raise InputError("these flaps also steer, so they cannot be held at a setting", path)
    limit = min(surfaces[name].travel_deg[1] / abs(gain) for name, gain in members.items())
    settings = {"take-off": TAKE_OFF_SHARE * limit, "landing": limit}
    if isinstance(asked, str) and asked not in settings:
        raise InputError(f"there is no such setting{suggest(asked, settings)}", path)
    if not 0 <= (angle := settings[asked] if isinstance(asked, str) else asked) <= limit:
        raise InputError(f"these flaps go to {limit:g} deg; `controls` can change that", path)
    lift = drag = 0.0
    for surface in (each for each in content.controls.surfaces if each.name in members):
        hinge = hinges[surface.name]
        hinge.setting = math.radians(angle * members[surface.name])
        # As for a geometry's plain flaps, by Raymer.
        share = look_up(EFFECTIVE_ANGLE, hinge.setting) / look_up(EFFECTIVE_ANGLE, math.radians(40))
        flapped = surface.area / content.controls.geometry.area
        lift += (
            0.9 * FLAP_KINDS["plain"].max_lift * flapped * share * math.sqrt(surface.chord / 0.25)
        )
        drag += hinge.profile_drag * math.sin(hinge.setting) ** 2
    return lift, drag


def _profile_drag(
    aircraft: AvlAircraft, geometry: AvlGeometry, unit: float, air: Air, notes: list[str]
) -> tuple[float, float]:
    """At no lift, and for each unit of CL squared: the user's, the file's, or an estimate."""
    own = aircraft.aerodynamics
    panels = [
        (surface.copies * surface.area(inner, outer), inner.drag_polar or surface.drag_polar)
        for surface in geometry.surfaces
        if "NOLO" not in surface.flags
        for inner, outer in pairwise(surface.sections)
    ]
    stated = geometry.parasite_drag
    stated += sum(area * min(polar[1::2]) for area, polar in panels if polar) / geometry.area
    drag = own.parasite_drag or stated
    if drag <= 0:
        wetted = 2.05 * sum(area for area, _ in panels)
        for body in geometry.bodies:
            # The outline runs along both sides, so half its circumferences make up the whole.
            middle = (max(z for _, z in body.outline) + min(z for _, z in body.outline)) / 2
            strips = (
                abs((a[0] - b[0]) * ((a[1] + b[1]) / 2 - middle)) for a, b in pairwise(body.outline)
            )
            wetted += body.copies * math.pi * sum(strips) * abs(body.scale[0] * body.scale[2])
        reynolds = air.density * air.speed_ft_s * geometry.chord * unit / air.viscosity
        friction = 0.455 / math.log10(max(reynolds, 3e4)) ** 2.58  # Prandtl and Schlichting.
        drag = _DRAG_OVER_FRICTION * friction * wetted / geometry.area
        if "CD_0" not in own.derivatives and not own.rows("CD"):
            notes.append(
                f"{aircraft.avl} has no CDp, so its parasite drag is estimated as {drag:.4f}, from "
                "the surfaces and bodies that it has; give `aerodynamics.parasite_drag`"
            )
    return drag, LIFT_DEPENDENT_PROFILE_DRAG * drag


def _flow_angles(surface: HingedSurface, content: AvlContent) -> tuple[float, float]:
    behind = surface.pieces[0][0].centre[0] - content.centre_ft[0] / content.unit_ft
    downwash = _DOWNWASH if behind > 1.5 * content.controls.geometry.chord else 0.0
    side, up = surface.push
    return round(up * (1 - downwash), 6), round(-side, 6)


def _outline(geometry: AvlGeometry, unit: float) -> dict[str, list[Point]]:
    lines: dict[str, list[Point]] = {}
    parts: list[avl_geometry.Surface | avl_geometry.Body] = [*geometry.surfaces, *geometry.bodies]
    for number, part in enumerate(parts):
        if isinstance(part, avl_geometry.Body):
            points = [(x, 0.0, z) for x, z in part.outline[:: 1 + len(part.outline) // 40]]
        else:
            points = [section.leading_edge for section in part.sections]
            aft = ((s.leading_edge[0] + s.chord, *s.leading_edge[1:]) for s in part.sections[::-1])
            points += list(aft)
        placed = [part.placed(point) for point in (*points, points[0])]
        name = f"{file_name(part.name).replace('-', '_')}_{number}"
        lines[name] = [(unit * x, unit * y, unit * z) for x, y, z in placed]
        if (mirror := part.mirror_y) is not None:
            lines[f"{name}_image"] = [(x, 2 * unit * mirror - y, z) for x, y, z in lines[name]]
    return lines
