"""Read an AVL geometry file, by the rules of AVL's manual, into the records of `avl_geometry`."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from itertools import pairwise

from stillfly.errors import InputError, quote
from stillfly_flight.formats.avl_geometry import (
    AvlGeometry,
    Body,
    Hinge,
    Outline,
    Part,
    Point,
    Section,
    Surface,
)
from stillfly_flight.formats.lines import Line, lines_of

Reader = Callable[[str], str | None]
"""Gives the text of a file by the name that the geometry calls it, or None if there is none."""

# The sizes of the arrays in OptVL's build of AVL.
MAX_PANELS, MAX_STRIPS, MAX_SURFACES, MAX_SECTIONS = 5000, 500, 100, 300
MAX_BODIES, MAX_BODY_NODES, MAX_POINTS = 20, 500, 299
MAX_CHORDWISE = 49


def read_geometry(text: str, file: str, read: Reader) -> AvlGeometry:
    """`read` gives the airfoil and body files. Errors name the file and the line."""
    return _Parser(lines_of(text, file), file, read).geometry()


class _Parser:
    def __init__(self, lines: list[Line], file: str, read: Reader) -> None:
        self.lines, self.file, self.read = lines[::-1], file, read
        self.outlines: dict[str, Outline] = {}

    def take(self, meaning: str) -> Line:
        if not self.lines:
            raise InputError(f"the file ends where AVL expects {meaning}", file=self.file)
        return self.lines.pop()

    def numbers(self, least: int, meaning: str) -> list[float]:
        return self.take(meaning).numbers(least, meaning)

    def point(self, meaning: str) -> Point:
        x, y, z, *_ = self.numbers(3, meaning)
        return x, y, z

    def geometry(self) -> AvlGeometry:
        title = self.take("a title").text
        self.numbers(1, "the Mach number")
        symmetry = self.take("iYsym iZsym Zsym")
        halved, ground, *_ = symmetry.numbers(3, "iYsym iZsym Zsym")
        if halved < 0:
            raise symmetry.error("iYsym = -1 is a flow that no aircraft flies in; write 0 or 1")
        sizes = self.take("Sref Cref Bref")
        area, chord, span, *_ = sizes.numbers(3, "Sref Cref Bref")
        if min(area, chord, span) <= 0:
            raise sizes.error("Sref, Cref and Bref must be greater than 0")
        found = AvlGeometry(title, area, chord, span, self.point("Xref Yref Zref"))
        if ground:
            found.warnings.append(f"{self.file} has a ground plane (iZsym), which is left out")
        if self.lines and self.lines[-1].numbers():
            found.parasite_drag = self.numbers(1, "CDp")[0]
        self.parts(found)
        if not found.surfaces:
            raise InputError("the file has no SURFACE", file=self.file)
        if halved:
            _add_other_half(found)
        _check_sizes(found, self.file)
        return found

    def parts(self, found: AvlGeometry) -> None:
        part: Part | None = None
        ignored = []
        while self.lines:
            line = self.lines.pop()
            keyword = line.text[:4].upper()
            if keyword == "EOF":
                break
            if keyword == "CORE":
                found.cores = self.numbers(3, "three core radii")[:3]
            elif keyword == "SURF":
                name, panels = self.take("a name").text, self.numbers(2, "Nchord Cspace")
                part = Surface(name, line, int(panels[0] + 0.001), panels[1])
                part.strips = _strips(panels[2:])
                found.surfaces.append(part)
            elif keyword == "BODY":
                name, nodes = self.take("a name").text, self.numbers(2, "Nbody Bspace")
                part = Body(name, line, int(nodes[0]), nodes[1])
                found.bodies.append(part)
            elif not (part and self.of_part(keyword, line, part)):
                ignored.append(line)
        if ignored:
            more = f" and {len(ignored) - 1} more" if len(ignored) > 1 else ""
            found.warnings.append(
                f"{self.file}: as in AVL, line {ignored[0].number} "
                f"({quote(ignored[0].text, 30)}){more} is ignored"
            )

    def of_part(self, keyword: str, line: Line, part: Part) -> bool:
        """Act on a keyword, and say whether it has a meaning here."""
        if keyword == "YDUP":
            part.mirror_y = self.numbers(1, "the y of the mirror plane")[0]
        elif keyword == "SCAL":
            part.scale = self.point("Xscale Yscale Zscale")
        elif keyword == "TRAN":
            part.shift = self.point("dX dY dZ")
        elif isinstance(part, Surface):
            return self.of_surface(keyword, line, part)
        elif isinstance(part, Body) and keyword == "BFIL":
            part.outline = self.named_outline("body")
        else:
            return False
        return True

    def of_surface(self, keyword: str, line: Line, surface: Surface) -> bool:
        if keyword in ("COMP", "INDE"):
            surface.component = int(self.numbers(1, "a component's number")[0])
        elif keyword == "ANGL":
            surface.incidence_deg = self.numbers(1, "an angle")[0]
        elif keyword in ("NOWA", "NOAL", "NOLO"):
            surface.flags.append(keyword)
        elif keyword == "CDCL":
            polar = self.numbers(6, "CL1 CD1 CL2 CD2 CL3 CD3")[:6]
            holder = surface.sections[-1] if surface.sections else surface
            # AeroSandbox writes zeros where it has no polar.
            holder.drag_polar = polar if len(set(polar[::2])) == 3 else []
        elif keyword == "SECT":
            row = self.take("a section")
            x, y, z, chord, incidence, *rest = row.numbers(5, "Xle Yle Zle Chord Ainc")
            if chord < 0:
                raise row.error("a chord cannot be negative")
            surface.sections.append(Section((x, y, z), chord, incidence, _strips(rest)))
        else:
            return bool(surface.sections) and self.of_section(keyword, line, surface.sections[-1])
        return True

    def of_section(self, keyword: str, line: Line, section: Section) -> bool:
        if keyword in ("NACA", "AIRF", "AFIL"):
            extent = _after_word(line).numbers()
            if len(extent) > 1:
                section.extent = max(0.0, extent[0]), min(1.0, extent[1])
                if section.extent[0] >= section.extent[1]:
                    raise line.error("the airfoil's range must rise, within 0 to 1")
            section.naca, section.airfoil = None, []
        if keyword == "NACA":
            row = self.take("a NACA number")
            section.naca = int(row.numbers(1, "the four digits of a NACA section")[0])
            if not 0 <= section.naca <= 9999:
                raise row.error("AVL knows NACA sections of four digits only; use AFILE")
        elif keyword == "AIRF":
            rows = []
            while self.lines and len(self.lines[-1].numbers()) > 1:
                rows.append(self.lines.pop())
            section.airfoil = _outline(rows, line)
        elif keyword == "AFIL":
            section.airfoil = self.named_outline("airfoil")
        elif keyword == "CLAF":
            factor = self.numbers(1, "a factor on the lift slope")[0]
            section.lift_slope_factor = factor if 0 < factor < 2 else 1.0
        elif keyword == "CONT":
            section.hinges.append(_hinge(self.take("a control")))
        elif keyword == "DESI":
            self.take("a design variable")  # At its default of zero it changes nothing.
        elif keyword != "AFIL":
            return False
        return True

    def named_outline(self, kind: str) -> Outline:
        line = self.take(f"the name of the {kind}'s file")
        quoted = re.match(r'"([^"]+)"', line.text)
        name = quoted[1] if quoted else re.split(r"\s[!#|]|!", line.text)[0].strip()
        if name not in self.outlines:
            if (text := self.read(name)) is None:
                raise line.error(f"the {kind} file {quote(name, 200)} is missing")
            rows = lines_of(text, name)
            # A name, and in MSES's format the four bounds of a grid, come before the points.
            rows = rows[bool(rows) and not re.fullmatch(r"[-+\d.,eEdD\s]+\s.*\d", rows[0].text) :]
            rows = rows[bool(rows) and len(rows[0].numbers()) > 3 :]
            self.outlines[name] = _outline(rows, line)
        return self.outlines[name]


def _after_word(line: Line) -> Line:
    return line._replace(text="".join(line.text.split(None, 1)[1:]))


def _strips(numbers: list[float]) -> tuple[int, float] | None:
    return (int(numbers[0] + 0.001), numbers[1]) if len(numbers) > 1 and numbers[0] > 0.5 else None


def _hinge(line: Line) -> Hinge:
    given = _after_word(line).numbers(2, "a control's name, gain and Xhinge")
    x, y, z = given[2:5] if len(given) >= 5 else (0.0, 0.0, 0.0)
    if abs(given[1]) > 1:
        raise line.error(f"Xhinge is a fraction of the chord, and cannot be {given[1]:g}")
    mirrored = given[5] if len(given) > 5 else 1.0
    return Hinge(line.text.split()[0], given[0], given[1], (x, y, z), mirrored)


def _outline(rows: list[Line], named_at: Line) -> Outline:
    """From the trailing edge round the nose and back, as in Selig's format."""
    points = [(x, y) for x, y, *_ in (row.numbers(2, "x and y") for row in rows)]
    if points and min(points[0]) > 1 and sum(points[0]) == len(points) - 1:
        # Lednicer's format counts the points of each side, and lists both from the nose.
        upper = int(points[0][0])
        points = points[upper:0:-1] + points[upper + 1 :]
    points = [point for point, last in zip(points, [None, *points], strict=False) if point != last]
    nose = min(range(len(points)), key=lambda index: points[index][0], default=0)
    if not 1 < nose < len(points) - 2:
        raise named_at.error(
            "the points must run from the trailing edge round the nose and back, 5 or more of them"
        )
    step = math.ceil(len(points) / (MAX_POINTS - 2)) if len(points) > MAX_POINTS else 1
    last = len(points) - 1
    return [p for index, p in enumerate(points) if (index - nose) % step == 0 or index in (0, last)]


def _add_other_half(geometry: AvlGeometry) -> None:
    """With iYsym = 1 AVL solves half an aircraft, which can neither roll nor yaw."""
    for surface in geometry.surfaces:
        if any(surface.placed(section.leading_edge)[1] for section in surface.sections):
            if surface.mirror_y:
                raise surface.line.error("with iYsym = 1, YDUPLICATE cannot be read; set iYsym 0")
            surface.mirror_y = 0.0
    for body in geometry.bodies:
        if body.shift[1]:
            body.mirror_y = 0.0


def _check_sizes(geometry: AvlGeometry, file: str) -> None:
    for surface in geometry.surfaces:
        name, sections = quote(surface.name), surface.sections
        if not 2 <= len(sections) <= MAX_SECTIONS:
            raise surface.line.error(f"{name} needs 2 to {MAX_SECTIONS} sections")
        if not 1 <= surface.count <= MAX_CHORDWISE:
            raise surface.line.error(f"{name} needs 1 to {MAX_CHORDWISE} panels along its chord")
        if not any(surface.area(*pair) for pair in pairwise(sections)):
            raise surface.line.error(f"{name} has no area")
        if not surface.strips and not all(i.strips for i, _ in _spans(surface)):
            raise surface.line.error(f"{name} needs Nspan Sspace, here or at each section")
    for body in geometry.bodies:
        if not body.outline:
            raise body.line.error(f"the body {quote(body.name)} has no BFILE")
        if not 2 <= body.count <= 100:
            raise body.line.error(f"the body {quote(body.name)} needs 2 to 100 nodes")
    strips = [(s, s.copies * _strip_count(s)) for s in geometry.surfaces]
    for things, count, most in (
        ("surfaces", sum(s.copies for s in geometry.surfaces), MAX_SURFACES),
        ("strips", sum(count for _, count in strips), MAX_STRIPS),
        ("panels", sum(s.count * count for s, count in strips), MAX_PANELS),
        ("bodies", sum(b.copies for b in geometry.bodies), MAX_BODIES),
        ("nodes of bodies", sum(b.copies * b.count for b in geometry.bodies), MAX_BODY_NODES),
    ):
        if count > most:
            raise InputError(f"it has {count:,} {things}, and AVL takes {most:,}", file=file)


def _spans(surface: Surface) -> Iterator[tuple[Section, Section]]:
    """XFLR5 repeats a section where a flap or an airfoil changes, with no width between."""
    return (pair for pair in pairwise(surface.sections) if surface.width(*pair))


def _strip_count(surface: Surface) -> int:
    if surface.strips:
        return surface.strips[0]
    return sum(inner.strips[0] for inner, _ in _spans(surface) if inner.strips)
