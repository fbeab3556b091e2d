"""The lifting surfaces as an AVL geometry file."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from stillfly_flight.geometry.effectors import ControlSurface, control_surfaces
from stillfly_flight.geometry.layout import Geometry
from stillfly_flight.geometry.planform import Planform, Point
from stillfly_flight.geometry.surfaces import planforms, trimming_surface

CHORDWISE_PANELS = 5
# The control that turns the trimming surface, so that to set its incidence needs no new lattice.
INCIDENCE = "stabiliser"
# AVL keeps 16 characters of a name, and one of them must be the blank that ends it.
_LONGEST_NAME = 15
_WING_STRIPS, _OTHER_STRIPS = 14, 6
_TOUCHING = 0.005


@dataclass(frozen=True)
class _Variable:
    """A control of AVL's: its gain on the right-hand side, and the sign of that on the left."""

    name: str
    gain: int
    mirrored: int


def write_avl(
    geometry: Geometry,
    title: str,
    cg: Point,
    mach: float,
    refinement: int = 1,
    section_slope: float = 1.0,
) -> str:
    """The surfaces, in ft, with JSBSim's signs for the controls.

    `section_slope` is the sections' lift slope over 2 pi. A pair of effectors is
    two controls: one moves them together and the other opposes them.
    """
    shapes, joints, components = _joined(geometry)
    wing, exposed, variables = shapes["wing"], planforms(geometry), _variables(geometry)
    lines = [
        title,
        f"{mach:.6f}  ! Mach",
        "0 0 0.0",
        f"{_row(wing.area, wing.mean_chord, wing.span)}  ! Sref Cref Bref, in ft",
        f"{_row(cg[0], 0.0, cg[2])}  ! the centre of gravity",
        "0.0",
    ]
    for name, shape in shapes.items():
        lines += ["SURFACE", name, f"{CHORDWISE_PANELS * refinement} 1.0"]
        lines += ["COMPONENT", str(components[name])]
        lines += ["YDUPLICATE", "0.0"] if shape.mirrored else []
        hidden = 1 - exposed[name].length / shape.length
        controls = [(_moved(c, hidden), each) for c, each in variables if c.surface == name]
        ends = [end for control, _ in controls for end in (control.inboard, control.outboard)]
        stations = _stations([*ends, *joints.get(name, ())])
        for station, (strips, spacing) in zip(
            stations, _strips(name, stations, hidden), strict=True
        ):
            # A straight leading and trailing edge join root and tip, so twist follows the chord.
            twist = shape.twist_deg * station * shape.chord(1) / shape.chord(station)
            place = _row(*shape.point(station), shape.chord(station), shape.incidence_deg + twist)
            lines += ["SECTION", f"{place} {strips * refinement} {spacing:.1f}"]
            lines += [*_camber_line(shape.camber), "CLAF", _row(section_slope)]
            for control, own in controls:
                inner, outer = (_nearest(stations, s) for s in (control.inboard, control.outboard))
                for each in own if inner <= station <= outer else ():
                    hinge = f"{1 - control.chord:.9g} 0 0 0"
                    lines += ["CONTROL", f"{each.name} {each.gain} {hinge} {each.mirrored}"]
            if name == trimming_surface(geometry):
                lines += ["CONTROL", f"{INCIDENCE} 1 0 0 1 0 1"]
    return "\n".join(lines) + "\n"


def _moved(control: ControlSurface, hidden: float) -> ControlSurface:
    """On a surface that has this share of its length inside the fuselage."""
    inboard, outboard = (hidden + (1 - hidden) * at for at in (control.inboard, control.outboard))
    return replace(control, inboard=inboard, outboard=outboard)


def movements(geometry: Geometry) -> dict[str, dict[str, float]]:
    """For each surface effector, the angles of AVL's controls that turn it alone by one."""
    found = {INCIDENCE: {INCIDENCE: 1.0}} if geometry.stabiliser else {}
    for control, (together, *opposed) in _variables(geometry):
        for name, side in control.sides.items():
            found[name] = {together.name: 0.5 if side else 1.0}
            found[name] |= {each.name: -0.5 * side for each in opposed}
    return found


def _variables(geometry: Geometry) -> list[tuple[ControlSurface, list[_Variable]]]:
    shapes, found, taken = planforms(geometry), [], {INCIDENCE}

    def named(stem: str, ending: str) -> str:
        endings = (f"{ending}{number or ''}" for number in itertools.count())
        names = (stem[: _LONGEST_NAME - len(each)] + each for each in endings)
        taken.add(name := next(name for name in names if name not in taken))
        return name

    for control in control_surfaces(geometry):
        if control.role == "trim":
            continue
        shape, rolls = shapes[control.surface], control.groups == ("aileron",)
        # AVL turns a surface about the line from its root to its tip, by the right-hand rule.
        gain, mirrored = (-1 if shape.dihedral > 0 else 1, -1) if shape.upright else (1, 1)
        own = [_Variable(named(control.name, "_sym" if rolls else ""), gain, mirrored)]
        if control.paired:
            own.append(_Variable(named(control.name, "" if rolls else "_dif"), -gain, -mirrored))
        found.append((control, own))
    return found


def _joined(
    geometry: Geometry,
) -> tuple[dict[str, Planform], dict[str, list[float]], dict[str, int]]:
    """The shapes, the stations at which they meet, and the component that each belongs to.

    Surfaces of one component shield each other, provided that their trailing vortices meet.
    """
    shapes = planforms(geometry)
    joints: dict[str, list[float]] = {}
    components = {name: number + 1 for number, name in enumerate(shapes)}
    # The fuselage carries a fin's load across, as it does a wing's. So a fin on it is continued
    # to its centreline, which helps most the fin that is short against the fuselage's depth.
    depth = geometry.fuselage.height / 2 if geometry.fuselage else 0.0
    central = [name for name, shape in shapes.items() if not shape.mirrored]
    for name in central:
        inside = min(max(shapes[name].z * shapes[name].outwards[1], 0.0), depth)
        shapes[name] = shapes[name].extended(min(inside / shapes[name].length, 1.0))
    tail, fin = shapes.get("tail"), shapes.get("fin")
    if (
        tail
        and fin
        and fin.y < tail.length * (1 - _TOUCHING)
        and abs(tail.x - fin.x) < fin.span * 3
    ):
        across = fin.y / tail.length
        height = (tail.point(across)[2] - fin.z) / fin.span
        # The fuselage or the boom seals any gap below the fin's root.
        up = 0 if height < _TOUCHING else 1 if height > 1 - _TOUCHING else height
        shapes["tail"] = replace(tail, z=tail.z + (up - height) * fin.span)
        joints = {"tail": [across], "fin": [up]}
        components["fin"] = components["tail"]
    for (first, a), (second, b) in itertools.permutations(shapes.items(), 2):
        beside = a.point(1)[0] < b.x + b.root_chord and b.x < a.point(1, 1)[0]
        if beside and math.dist(a.point(1)[1:], (b.y, b.z)) < _TOUCHING * a.length:
            components[second] = components[first]
    return shapes, joints, components


def _stations(wanted: list[float]) -> list[float]:
    """From root to tip, with none so near another that its strips would be slivers."""
    stations = [0.0, 1.0]
    for station in wanted:
        if abs(station - _nearest(stations, station)) > _TOUCHING:
            stations.append(station)
    return sorted(stations)


def _nearest(stations: list[float], station: float) -> float:
    return min(stations, key=lambda each: abs(each - station))


def _strips(name: str, stations: list[float], hidden: float) -> list[tuple[int, float]]:
    """How many strips follow each section, and AVL's number for their spacing.

    The numbers do not depend on a surface's size, so its derivatives vary smoothly with that.
    """
    gaps = list(itertools.pairwise(stations))
    if name == "wing":
        # They narrow towards the tip, as the steps of a sine do.
        shares = [(math.asin(outer) - math.asin(inner)) / (math.pi / 2) for inner, outer in gaps]
        *inside, tip = (max(1, round(_WING_STRIPS * share)) for share in shares)
        return [*((count, 0.0) for count in inside), (tip, -2.0), (1, 0.0)]
    exposed = [outer > hidden + _TOUCHING for _, outer in gaps]
    each = max(3, _OTHER_STRIPS // sum(exposed))
    return [*((each if outside else 2, 1.0) for outside in exposed), (1, 0.0)]


def hinge_correction(chord: float, section_slope: float = 1.0) -> float:
    """The true power of a flap with this share of the chord, over that on our few panels.

    Both are found in two dimensions: by Glauert's thin-aerofoil theory, and with AVL's own cosine
    spacing, in which a panel that holds the hinge turns by its share aft of the hinge.
    """
    steps = np.arange(4 * CHORDWISE_PANELS + 2)
    places = (1 - np.cos(steps * np.pi / len(steps))) / 2
    edges, vortices = places[1::4].copy(), places[2:-1:4]
    targets = (1 - np.cos((steps[2:-1:4] + 2 * section_slope) * np.pi / len(steps))) / 2
    edges[0], edges[-1] = 0, 1
    turned = np.clip((edges[1:] - (1 - chord)) / np.diff(edges), 0, 1)
    influence = 1 / (targets[:, None] - vortices)
    flap, whole = (np.linalg.solve(influence, a).sum() for a in (turned, np.ones_like(turned)))
    hinge = math.acos(2 * chord - 1)
    return float((1 - (hinge - math.sin(hinge)) / math.pi) * whole / flap)


def _row(*values: float) -> str:
    return " ".join(f"{value:.9g}" for value in values)


def _camber_line(camber: float) -> list[str]:
    """A NACA four-digit section, whose first digit is the camber in whole per cent."""
    return ["NACA", f"{round(100 * camber)}412"] if round(100 * camber) else []
