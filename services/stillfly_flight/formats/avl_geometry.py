"""What an AVL geometry file holds, and the text that AVL is given for it.

AVL opens any path that a file names, and ends the process on some faults. So it never sees a
user's text: it gets what `write` makes of the numbers in these records.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from stillfly_flight.formats.lines import Line

Point = tuple[float, float, float]
Outline = list[tuple[float, float]]


@dataclass(frozen=True)
class Hinge:
    """A CONTROL line."""

    name: str
    gain: float
    place: float
    """Along the chord; negative for a leading edge."""
    axis: Point
    mirrored_gain: float
    """As a factor on `gain`."""


@dataclass
class Section:
    leading_edge: Point
    chord: float
    incidence_deg: float
    strips: tuple[int, float] | None
    """Their number as far as the next section, and their spacing."""
    naca: int | None = None
    airfoil: Outline = field(default_factory=list)
    extent: tuple[float, float] = (0.0, 1.0)
    lift_slope_factor: float = 1.0
    drag_polar: list[float] = field(default_factory=list)
    hinges: list[Hinge] = field(default_factory=list)


@dataclass
class Part:
    """What a surface and a body have in common."""

    name: str
    line: Line
    count: int
    """Of panels along the chord, or of nodes along a body."""
    spacing: float
    mirror_y: float | None = None
    scale: Point = (1.0, 1.0, 1.0)
    shift: Point = (0.0, 0.0, 0.0)

    @property
    def copies(self) -> int:
        return 1 if self.mirror_y is None else 2

    def placed(self, point: Point) -> Point:
        x, y, z = (s * p + t for s, p, t in zip(self.scale, point, self.shift, strict=True))
        return x, y, z


@dataclass
class Surface(Part):
    strips: tuple[int, float] | None = None
    component: int | None = None
    incidence_deg: float = 0.0
    flags: list[str] = field(default_factory=list)
    drag_polar: list[float] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)

    def width(self, inner: Section, outer: Section) -> float:
        return math.dist(self.placed(inner.leading_edge)[1:], self.placed(outer.leading_edge)[1:])

    def area(self, inner: Section, outer: Section) -> float:
        """Between two sections, on one side."""
        return self.width(inner, outer) * abs(self.scale[0]) * (inner.chord + outer.chord) / 2


@dataclass
class Body(Part):
    outline: Outline = field(default_factory=list)


@dataclass
class AvlGeometry:
    """Lengths are in the file's own unit, with x aft, y to the right and z up."""

    title: str
    area: float
    chord: float
    span: float
    moment_point: Point
    parasite_drag: float = 0.0
    cores: list[float] = field(default_factory=list)
    surfaces: list[Surface] = field(default_factory=list)
    bodies: list[Body] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def write(geometry: AvlGeometry, unit_ft: float, cg_ft: Point, mach: float) -> str:
    """In feet, with moments about `cg_ft` and no CDp. It names the files of `body_files`."""
    lines = [
        "imported",
        _row(mach),
        "0 0 0",
        _row(geometry.area * unit_ft**2, geometry.chord * unit_ft, geometry.span * unit_ft),
        _row(*cg_ft),
        "0",
        *(["CORE", _row(*geometry.cores)] if geometry.cores else []),
    ]
    # AVL numbers a surface that has no component by its place in the file.
    for number, surface in enumerate(geometry.surfaces):
        lines += ["SURFACE", f"surface{number}"]
        lines += [_row(surface.count, surface.spacing, *surface.strips or ())]
        lines += [
            *_placing(surface, unit_ft, 1.0),
            "ANGLE",
            _row(surface.incidence_deg),
            *surface.flags,
        ]
        lines += [] if surface.component is None else ["COMPONENT", str(surface.component)]
        lines += ["CDCL", _row(*surface.drag_polar)] if surface.drag_polar else []
        for section, following in zip(surface.sections, [*surface.sections[1:], None], strict=True):
            wide = following is None or surface.width(section, following) > 0
            lines += _section(section, section.strips if wide else None, unit_ft)
    for body, name in zip(geometry.bodies, body_files(geometry), strict=True):
        lines += ["BODY", name, _row(body.count, body.spacing), *_placing(body, unit_ft, unit_ft)]
        lines += ["BFILE", name]
    return "\n".join(lines) + "\n"


def body_files(geometry: AvlGeometry) -> dict[str, str]:
    """AVL reads a body's outline only from a file of its own."""
    return {
        f"body{number}.dat": "\n".join(["body", *(_row(*point) for point in body.outline), ""])
        for number, body in enumerate(geometry.bodies)
    }


def _row(*values: float) -> str:
    return " ".join(f"{value:.10g}" for value in values)


def _placing(part: Part, unit_ft: float, factor: float) -> list[str]:
    lines = ["SCALE", _row(*(factor * each for each in part.scale))]
    lines += ["TRANSLATE", _row(*(unit_ft * each for each in part.shift))]
    return lines + ([] if part.mirror_y is None else ["YDUPLICATE", _row(unit_ft * part.mirror_y)])


def _section(section: Section, strips: tuple[int, float] | None, unit_ft: float) -> list[str]:
    # The unit cannot go into SCALE, which AVL also lets turn the hinge lines.
    lengths = (unit_ft * each for each in (*section.leading_edge, section.chord))
    place = _row(*lengths, section.incidence_deg, *strips or ())
    lines = ["SECTION", place]
    extent = "" if section.extent == (0, 1) else f" {_row(*section.extent)}"
    if section.naca is not None:
        lines += [f"NACA{extent}", f"{section.naca:04d}"]
    if section.airfoil:
        lines += [f"AIRFOIL{extent}", *(_row(*point) for point in section.airfoil)]
    lines += ["CLAF", _row(section.lift_slope_factor)]
    lines += ["CDCL", _row(*section.drag_polar)] if section.drag_polar else []
    for hinge in section.hinges:
        numbers = _row(hinge.gain, hinge.place, *hinge.axis, hinge.mirrored_gain)
        lines += ["CONTROL", f"{hinge.name} {numbers}"]
    return lines
