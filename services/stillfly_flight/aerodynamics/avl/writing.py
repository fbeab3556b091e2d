"""The lifting surfaces as an AVL geometry file."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from stillfly_flight.geometry.layout import Geometry, planforms
from stillfly_flight.geometry.planform import Planform, Point

# In the order in which the file first names them, which is how AVL numbers them.
CONTROLS = ("aileron", "elevator", "stabiliser", "rudder")
CHORDWISE_PANELS = 5


def write_avl(geometry: Geometry, title: str, cg: Point, mach: float, refinement: int = 1) -> str:
    """The wing, tail and fin, with JSBSim's signs for the controls.

    The tail's incidence is the control `stabiliser`, so that trimming it needs no second lattice.
    Every aircraft has the same number of panels: the derivatives then vary smoothly with the
    design, and one process can solve them all (see `lattice`).
    """
    wing, tail, fin = planforms(geometry)
    aileron, chordwise = geometry.aileron, f"{CHORDWISE_PANELS * refinement} 1.0"
    lines = [
        title,
        f"{mach:.6f}  ! Mach",
        "0 0 0.0",
        f"{_row(wing.area, wing.mean_chord, wing.span)}  ! Sref Cref Bref, in ft",
        f"{_row(cg[0], 0.0, cg[2])}  ! the centre of gravity",
        "0.0",
        *("SURFACE", "wing", chordwise, "COMPONENT", "1", "YDUPLICATE", "0.0"),
    ]
    if aileron.outboard > 0.99:
        panels = [(0.0, 7, 0.0), (aileron.inboard, 5, -2.0), (1.0, 1, 0.0)]
    else:
        panels = [(0.0, 5, 0.0), (aileron.inboard, 4, 0.0), (aileron.outboard, 3, -2.0), (1, 1, 0)]
    for number, (station, strips, spacing) in enumerate(panels):
        # A straight leading and trailing edge join root and tip, so twist follows the chord.
        twist = geometry.wing.twist * station * wing.chord(1) / wing.chord(station)
        lines += _section(wing, station, geometry.wing.incidence + twist)
        lines[-1] += f" {strips * refinement} {spacing:.1f}"
        lines += _camber_line(geometry.wing.camber)
        if number in (1, 2):
            lines += _control("aileron", -1, aileron.chord, -1)
    # Surfaces of one component shield each other, provided that their trailing vortices meet.
    joint = _joint(tail, fin)
    tail = replace(tail, z=fin.point(joint)[2])
    lines += ["SURFACE", "tail", f"{chordwise} {5 * refinement} 1.0", "COMPONENT", "2"]
    lines += ["YDUPLICATE", "0.0"]
    for station in (0, 1):
        lines += _section(tail, station)
        lines += _control("elevator", 1, geometry.elevator.chord, 1)
        lines += _control("stabiliser", 1, 1.0, 1, axis="0 1 0")
    lines += ["SURFACE", "fin", chordwise, "COMPONENT", "2"]
    stations = sorted({0, joint, 1})
    for place in stations:
        lines += _section(fin, place)
        lines[-1] += f" {6 * refinement // (len(stations) - 1)} 1.0"
        lines += _control("rudder", -1, geometry.rudder.chord, 1)
    return "\n".join(lines) + "\n"


def _joint(tail: Planform, fin: Planform) -> float:
    """The fin's station at which the tail meets it. The fuselage seals any gap below the root."""
    station = (tail.z - fin.z) / fin.span
    return 0 if station < 0.005 else 1 if station > 0.995 else station


def hinge_correction(chord: float) -> float:
    """The true power of a flap with this share of the chord, over that on our few panels.

    Both are found in two dimensions: by Glauert's thin-aerofoil theory, and with AVL's own cosine
    spacing, in which a panel that holds the hinge turns by its share aft of the hinge.
    """
    steps = np.arange(4 * CHORDWISE_PANELS + 2)
    places = (1 - np.cos(steps * np.pi / len(steps))) / 2
    edges, vortices, targets = places[1::4].copy(), places[2::4], places[4::4]
    edges[0], edges[-1] = 0, 1
    turned = np.clip((edges[1:] - (1 - chord)) / np.diff(edges), 0, 1)
    influence = 1 / (targets[:, None] - vortices)
    flap, whole = (np.linalg.solve(influence, a).sum() for a in (turned, np.ones_like(turned)))
    hinge = math.acos(2 * chord - 1)
    return float((1 - (hinge - math.sin(hinge)) / math.pi) * whole / flap)


def _row(*values: float) -> str:
    return " ".join(f"{value:.9g}" for value in values)


def _section(shape: Planform, station: float, incidence_deg: float = 0.0) -> list[str]:
    return ["SECTION", _row(*shape.point(station), shape.chord(station), incidence_deg)]


def _control(name: str, gain: int, chord: float, mirrored: int, axis: str = "0 0 0") -> list[str]:
    return ["CONTROL", f"{name} {gain} {1 - chord:.9g} {axis} {mirrored}"]


def _camber_line(camber: float) -> list[str]:
    """A NACA four-digit section, whose first digit is the camber in whole per cent."""
    return ["NACA", f"{round(100 * camber)}412"] if round(100 * camber) else []
