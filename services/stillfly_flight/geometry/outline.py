"""Lines for a three-view drawing."""

from __future__ import annotations

import math

from stillfly_flight.geometry.bodies import PROFILE, Body, fuselage_of, nacelles_of
from stillfly_flight.geometry.effectors import control_surfaces
from stillfly_flight.geometry.engines import engine_names, installed_engines
from stillfly_flight.geometry.layout import Geometry
from stillfly_flight.geometry.planform import Planform, Point
from stillfly_flight.geometry.surfaces import planforms


def outline_of(geometry: Geometry) -> dict[str, list[Point]]:
    """One closed line a part, in ft: x aft, y to the right, z up."""
    shapes, lines = planforms(geometry), {}
    patches = [(name, shape, _patch(shape)) for name, shape in shapes.items()]
    patches += [
        (c.name, shapes[c.surface], _patch(shapes[c.surface], c.chord, c.inboard, c.outboard))
        for c in control_surfaces(geometry)
        if c.role != "trim"
    ]
    for name, shape, right in patches:
        lines[f"right_{name}" if shape.mirrored else name] = right
        if shape.mirrored:
            lines[f"left_{name}"] = [(x, -y, z) for x, y, z in right]
    if body := fuselage_of(geometry):
        lines["fuselage_plan"], lines["fuselage_side"] = _profiles(body)
        lines["fuselage_section"] = _ring((0.4 * body.length, 0, 0), body.width, body.height)
    for number, nacelle in enumerate(nacelles_of(geometry)):
        lines[f"nacelle_{number}_plan"], lines[f"nacelle_{number}_side"] = _profiles(nacelle)
    for name, e in zip(
        engine_names(geometry.engines), installed_engines(geometry.engines), strict=True
    ):
        lines[f"{name}_engine"] = _ring((e.x, e.y, e.z), e.diameter, e.diameter)
    return {
        name: [(round(x, 3), round(y, 3), round(z, 3)) for x, y, z in [*line, line[0]]]
        for name, line in lines.items()
    }


def _patch(shape: Planform, chord: float = 1, inner: float = 0, outer: float = 1) -> list[Point]:
    corners = ((inner, 1 - chord), (outer, 1 - chord), (outer, 1), (inner, 1))
    return [shape.point(station, fraction) for station, fraction in corners]


def _profiles(body: Body) -> tuple[list[Point], list[Point]]:
    edge = [*PROFILE, *((place, -size) for place, size in PROFILE[::-1])]
    plan = [(body.x + x * body.length, body.y + r * body.width / 2, body.z) for x, r in edge]
    side = [(body.x + x * body.length, body.y, body.z + r * body.height / 2) for x, r in edge]
    return plan, side


def _ring(centre: Point, width: float, height: float) -> list[Point]:
    x, y, z = centre
    angles = [math.tau * step / 20 for step in range(20)]
    return [(x, y + width / 2 * math.cos(at), z + height / 2 * math.sin(at)) for at in angles]
