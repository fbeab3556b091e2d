"""The geometry file, with the checks that its parts can be joined. Light to import."""

from __future__ import annotations

import itertools
import math
from typing import Self

from pydantic import model_validator

from stillfly.errors import InputError
from stillfly_flight.air_data import air_at
from stillfly_flight.geometry.description import Description
from stillfly_flight.geometry.effectors import groups_of, surface_effectors
from stillfly_flight.geometry.engines import engine_names, numbered_engines
from stillfly_flight.geometry.parts import Fuselage
from stillfly_flight.geometry.planform import Planform
from stillfly_flight.geometry.rigging import check_controls, check_parts
from stillfly_flight.geometry.surfaces import SHORTHAND, path_of, planforms

HIGHEST_MACH = 0.9
# The key that sets each surface's length, and the bounds of its aspect ratio.
_SLENDERNESS = {
    "wing": ("span", 2.5, 50),
    "tail": ("span", 1, 20),
    "canard": ("span", 1, 20),
    "fin": ("height", 0.3, 8),
    "ventral_fin": ("height", 0.05, 8),
}


class Geometry(Description):
    """An aircraft. x is aft of the nose, y to the right, z above the fuselage's centreline."""

    @model_validator(mode="after")
    def _check_fit(self) -> Self:
        check_shape(self)
        check_mach(self.manoeuvre.altitude, self.manoeuvre.airspeed)
        return self


def check_mach(altitude_ft: float, airspeed_kt: float) -> None:
    if (mach := air_at(altitude_ft, airspeed_kt).mach) > HIGHEST_MACH:
        raise InputError(
            f"{airspeed_kt:.4g} kt calibrated is Mach {mach:.2f} at {altitude_ft:.0f} ft; "
            f"a geometry's aerodynamics hold to {HIGHEST_MACH}",
            ("manoeuvre", "airspeed"),
        )


def check_shape(geometry: Description) -> None:
    """Refuse parts that cannot be joined into an aircraft."""
    check_parts(geometry)
    shapes = planforms(geometry)
    _check_sizes(shapes)
    if geometry.fuselage is not None:
        _check_on_fuselage(geometry, geometry.fuselage, shapes)
    _check_places(shapes)
    check_controls(geometry)
    if geometry.rotors:
        others = (surface_effectors(geometry), groups_of(geometry), engine_names(geometry.engines))
        geometry.check_rotor_names({name for names in others for name in names})
    corners = [s.point(at, edge) for s in shapes.values() for at in (0, 1) for edge in (0, 1)]
    length = max(*(x for x, _, _ in corners), geometry.fuselage.length if geometry.fuselage else 0)
    depth = geometry.fuselage.height if geometry.fuselage else shapes["wing"].root_chord / 2
    _check_engines(geometry, length, 1.5 * depth + max(abs(z) for _, _, z in corners))
    for name, load in geometry.mass.loads.items():
        for key, inside in (("x", 0 <= load.x <= length), ("z", abs(load.z) <= 2 * depth)):
            if not inside:
                raise InputError("the load is outside the aircraft", ("mass", "loads", name, key))


def _check_sizes(shapes: dict[str, Planform]) -> None:
    wing = shapes["wing"]
    for name, shape in shapes.items():
        key, low, high = _SLENDERNESS.get(name, ("length", 0.1, 50))
        if not low <= shape.aspect_ratio <= high:
            raise InputError(
                f"a {key} of {shape.span:.4g} ft and its area give the {name} an aspect ratio of "
                f"{shape.aspect_ratio:.3g}, outside {low} to {high}",
                (*path_of(name), key),
            )
        if name in SHORTHAND[1:] and shape.area >= wing.area:
            raise InputError(f"the {name} must be smaller than the wing", (name, "area"))


def _check_places(shapes: dict[str, Planform]) -> None:
    wing = shapes["wing"]
    trailing = wing.x + wing.root_chord
    for name in ("fin", "tail") if "tail" in shapes else ():
        if name in shapes and shapes[name].y < wing.length / 2 and shapes[name].x < trailing:
            raise InputError(
                f"the {name} starts at {shapes[name].x:.4g} ft, ahead of the wing's trailing edge "
                f"at {trailing:.4g} ft",
                (name, "x"),
            )
    if (canard := shapes.get("canard")) and canard.x + canard.root_chord > wing.x:
        raise InputError(
            f"the canard's root ends at {canard.x + canard.root_chord:.4g} ft, behind the wing's "
            f"leading edge at {wing.x:.4g} ft",
            ("canard", "x"),
        )
    if "fin" in shapes and shapes["fin"].y > wing.length * (1 + 1e-9):
        raise InputError(f"is beyond the wing's tip at {wing.length:.4g} ft", ("fin", "y"))
    for (first, a), (second, b) in itertools.combinations(shapes.items(), 2):
        if _lies_in(a, b) or _lies_in(b, a):
            raise InputError(f"the {second} lies inside the {first}", (*path_of(second), "x"))


def _lies_in(inner: Planform, outer: Planform) -> bool:
    """Whether two surfaces share a plane, and the middle of one is within the other."""
    x, y, z = inner.point(0.5, 0.5)
    dy, dz = outer.outwards
    station = ((y - outer.y) * dy + (z - outer.z) * dz) / (dy**2 + dz**2) / outer.length
    if not 0 <= station <= 1 or abs(math.sin(inner.dihedral - outer.dihedral)) > 0.2:
        return False
    leading, *across = outer.point(station)
    chord = outer.chord(station)
    return leading < x < leading + chord and math.dist(across, (y, z)) < outer.thickness * chord


def _check_on_fuselage(geometry: Description, body: Fuselage, shapes: dict[str, Planform]) -> None:
    wing, tail, fin = shapes["wing"], shapes.get("tail"), shapes.get("fin")
    for key in ("width", "height"):
        if body.length < 2 * getattr(body, key):
            raise InputError("must be at most half of the fuselage's length", ("fuselage", key))
    if geometry.aileron and wing.span * geometry.aileron.inboard <= body.width:
        raise InputError("the ailerons would start inside the fuselage", ("wing", "span"))
    # A flying wing's pod may be shorter than its root.
    if wing.x < 0 or wing.x + (wing.root_chord if tail else 0) > body.length:
        raise InputError(
            f"the wing's root, from {wing.x:.4g} to {wing.x + wing.root_chord:.4g} ft, is not "
            f"within the fuselage's length of {body.length:.4g} ft",
            ("wing", "x"),
        )
    if "canard" in shapes and shapes["canard"].x < -shapes["canard"].root_chord:
        raise InputError("the canard is ahead of the nose", ("canard", "x"))
    # Twin fins and an inverted V may stand on booms, which reach beyond the fuselage.
    booms = (fin is not None and fin.mirrored) or (tail is not None and tail.dihedral < -0.27)
    end = 3 * body.length if booms else body.length
    for name in ("fin", "ventral_fin"):
        if name in shapes and shapes[name].x > end:
            raise InputError(f"the {name} starts behind the end of the fuselage", (name, "x"))
    if tail and tail.x > max(end, fin.point(1, 1)[0] if fin else 0):
        raise InputError("the tail starts behind the end of the fuselage", ("tail", "x"))
    for name in ("wing", "fin", "ventral_fin", "canard"):
        if name in shapes and not shapes[name].y and abs(shapes[name].z) > 1.5 * body.height:
            raise InputError(f"the {name}'s root is far outside the fuselage", (name, "z"))
    if tail:
        drop = max(tail.z - tail.point(1)[2], 0.0) if booms else 0.0
        if not -body.height <= tail.z <= max(fin.point(1)[2] if fin else 0, body.height + drop):
            raise InputError("the tail is on neither the fuselage nor the fin", ("tail", "z"))


def _check_engines(geometry: Description, length: float, height: float) -> None:
    body, engines = geometry.fuselage, numbered_engines(geometry.engines)
    for index, engine in engines:
        if abs(engine.y) > geometry.wing.span / 2 * 1.001:
            raise InputError(
                f"an engine {abs(engine.y):.4g} ft out is beyond the wing's tip at "
                f"{geometry.wing.span / 2:.4g} ft",
                ("engines", index, "y"),
            )
        if not -0.25 * length <= engine.x <= 1.25 * length:
            raise InputError("the engine is far off the aircraft's ends", ("engines", index, "x"))
        if abs(engine.z) > height + engine.diameter:
            raise InputError("the engine is far above or below the body", ("engines", index, "z"))
        if body is None or engine.y == 0 or not 0 < engine.x < 0.75 * body.length:
            continue
        radius = engine.diameter / 2
        across, up = engine.y / (body.width / 2 + radius), engine.z / (body.height / 2 + radius)
        if math.hypot(across, up) < 1:
            raise InputError(
                f"a disc of {engine.diameter:.4g} ft, {abs(engine.y):.4g} ft out, cuts into the "
                "fuselage",
                ("engines", index, "y"),
            )
    for (first, a), (second, b) in itertools.combinations(engines, 2):
        reach = (a.diameter + b.diameter) / 2
        if math.hypot(a.y - b.y, a.z - b.z) < 0.99 * reach and abs(a.x - b.x) < reach / 4:
            raise InputError(
                "two engines overlap; an entry off the centreline already stands for a pair",
                ("engines", max(first, second), "y"),
            )
