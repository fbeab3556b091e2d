"""Find the hinged surfaces of an AVL geometry, each of which becomes an effector.

An AVL control is a mixer, and no piece of the aircraft: `aileron` moves two surfaces, and `aileron`
and `elevator` may move the same two. So the span is cut into pieces, those on one side that the
same controls move alike are one surface, and each control becomes a group of such surfaces.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from itertools import pairwise

from stillfly.errors import InputError, suggest
from stillfly_flight.formats.avl_geometry import AvlGeometry, Hinge, Surface

MAX_SURFACES = 30
MAX_AT_A_SECTION = 20
# AVL cannot move a mirror image alone. It can move it this many times more than its original.
_ONLY_THE_IMAGE = 1e9
_UPRIGHT = math.sin(math.radians(70))
_USUAL_NAMES = {
    "aileron": r"ail(erons?)?|roll",
    "elevator": r"elev(ators?)?|pitch",
    "rudder": r"rud(ders?)?|yaw",
    "flaps": r"flaps?_?\d?",
}
_SHARED_NAMES = {
    frozenset({"aileron", "elevator"}): "elevon",
    frozenset({"elevator", "rudder"}): "ruddervator",
    frozenset({"aileron", "flaps"}): "flaperon",
    frozenset({"flaps"}): "flap",
}
# The aerodynamic terms and the loops have these names already.
_TAKEN = ("alpha", "alphadot", "beta", "mach", "p", "q", "r", "throttle", "differential_thrust")
_SIDES = {-1: "left_", 0: "", 1: "right_"}
AXES = ("elevator", "aileron", "rudder")


@dataclass(frozen=True)
class Piece:
    """The part of a hinged surface between two sections, on one side."""

    surface: int
    section: int
    image: bool
    ends: tuple[Hinge, Hinge]
    """Those of its first control."""
    gains: dict[str, float]
    """Its deflection, trailing edge down or left, for a unit of each control."""
    area: float
    """Of the whole chord."""
    centre: tuple[float, float, float]
    push: tuple[float, float]
    """The direction, in y and z, of the force of a positive deflection."""

    @property
    def upright(self) -> bool:
        return abs(self.push[0]) > _UPRIGHT


@dataclass
class HingedSurface:
    side: int
    pieces: list[tuple[Piece, float]]
    """Each with its deflection for a unit of the surface's."""
    gains: dict[str, float]
    name: str = ""
    twin: HingedSurface | None = field(default=None, repr=False, compare=False)

    @property
    def area(self) -> float:
        return sum(piece.area for piece, _ in self.pieces)

    @property
    def chord(self) -> float:
        """The share of the chord that moves."""
        places = ((piece.ends[0].place, piece.area) for piece, _ in self.pieces)
        return sum((1 - at if at >= 0 else -at) * area for at, area in places) / self.area

    @property
    def push(self) -> tuple[float, float]:
        y, z = (sum(p.push[a] * p.area for p, _ in self.pieces) / self.area for a in (0, 1))
        return y, z

    @property
    def upright(self) -> bool:
        return abs(self.push[0]) > _UPRIGHT

    def arm(self, axis: str, cg_x: float) -> float:
        """The lever with which it pitches down, rolls right or yaws left."""
        total = 0.0
        for piece, gain in self.pieces:
            (x, y, _), (side, up) = piece.centre, piece.push
            levers = {"elevator": (x - cg_x) * up, "aileron": -y * up, "rudder": (x - cg_x) * side}
            total += levers[axis] * gain * piece.area
        return total / self.area


@dataclass(frozen=True)
class Controls:
    geometry: AvlGeometry
    """With one control for each surface, called `c0`, `c1` and so on, in their order."""
    surfaces: list[HingedSurface]
    groups: dict[str, dict[str, float]]
    """Each member's deflection, the largest being 1."""
    warnings: list[str]


def find_controls(
    geometry: AvlGeometry, cg_x: float, renamed: Mapping[str, str], split: Collection[str]
) -> Controls:
    """`renamed` gives new names to the file's controls. A pair that only ever moves together is one
    surface, unless `split` names its control. `cg_x` is in the file's unit."""
    geometry = deepcopy(geometry)
    for surface in geometry.surfaces:
        _name_aerosandbox_controls(surface)
    hinges = [h for s in geometry.surfaces for section in s.sections for h in section.hinges]
    known = {hinge.name: plain_name(hinge.name) for hinge in hinges}
    for given, name in renamed.items():
        if not (found := [each for each in known if plain_name(each) == plain_name(given)]):
            raise InputError(f"the file has no such control{suggest(given, known)}", (given,))
        known |= dict.fromkeys(found, plain_name(name))
    pieces = [p for i, s in enumerate(geometry.surfaces) for p in _pieces(i, s, known)]
    surfaces = _join(pieces, 1e-4 * geometry.span)
    moved = {name for surface in surfaces for name in surface.gains}
    warnings = [
        f"the control '{name}' moves nothing: AVL needs it at both ends of its span, with a gain"
        for name in dict.fromkeys(known.values())
        if name not in moved
    ]
    warnings += _correct_senses(surfaces, cg_x) + _assign_axes(surfaces, cg_x, geometry)
    surfaces = _merge_pairs(surfaces, {plain_name(name) for name in split})
    if len(surfaces) > MAX_SURFACES:
        raise InputError(f"it has {len(surfaces)} hinged surfaces, and AVL takes {MAX_SURFACES}")
    _name(surfaces)
    _rewrite_hinges(geometry, surfaces)
    return Controls(geometry, surfaces, _groups(surfaces, cg_x), warnings)


def plain_name(name: str) -> str:
    """A control's name as a study writes it."""
    plain = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")[:40]
    plain = plain if plain[:1].isalpha() and plain not in _TAKEN else f"control_{plain}"
    return next((k for k, usual in _USUAL_NAMES.items() if re.fullmatch(usual, plain)), plain)


def _name_aerosandbox_controls(surface: Surface) -> None:
    """AeroSandbox gives all controls one name, with their present deflections as gains. Each
    section repeats those of the span before it, and then lists those of the span after it."""
    before: list[Hinge] = []
    count = 0
    for section in surface.sections:
        shared = [hinge for hinge in section.hinges if hinge.name == "all_deflections"]
        after = []
        for hinge in shared[len(before) :]:
            count += 1
            after.append(replace(hinge, name=f"{surface.name}_{count}", gain=1.0))
        section.hinges = [h for h in section.hinges if h not in shared] + before + after
        before = after


def _pieces(index: int, surface: Surface, names: Mapping[str, str]) -> Iterator[Piece]:
    for number, (inner, outer) in enumerate(pairwise(surface.sections)):
        if not (area := surface.area(inner, outer)):
            continue
        first, second = surface.placed(inner.leading_edge), surface.placed(outer.leading_edge)
        x, y, z = ((a + b) / 2 for a, b in zip(first, second, strict=True))
        x += 0.25 * surface.scale[0] * (inner.chord + outer.chord)
        width = surface.width(inner, outer)
        dy, dz = (second[1] - first[1]) / width, (second[2] - first[2]) / width
        upright = abs(dz) > _UPRIGHT
        # A turn about the line from the inner to the outer section pushes along (-dz, dy).
        sign = math.copysign(1, -dz if upright else dy)
        outer_ends = {hinge.name: hinge for hinge in outer.hinges}
        on_hinge: dict[tuple[float, float], list[tuple[Hinge, Hinge]]] = {}
        for hinge in {hinge.name: hinge for hinge in inner.hinges}.values():
            if (end := outer_ends.get(hinge.name)) and hinge.gain + end.gain:
                line = round(hinge.place, 2), round(end.place, 2)
                on_hinge.setdefault(line, []).append((hinge, end))
        for pairs in on_hinge.values():
            for image in range(surface.copies):
                flip = -1 if image and upright else 1
                gains: dict[str, float] = {}
                live = [pair for pair in pairs if not image or pair[0].mirrored_gain]
                for start, end in live:
                    along = start.axis[1] * surface.scale[1] * dy
                    along += start.axis[2] * surface.scale[2] * dz
                    gain = sign * math.copysign(1, along or 1) * (start.gain + end.gain) / 2
                    gains[names[start.name]] = gain * (flip * start.mirrored_gain if image else 1)
                if live:
                    place = 2 * (surface.mirror_y or 0) - y if image else y
                    push = (-dz * sign * (-flip if image else 1), dy * sign * flip)
                    yield Piece(
                        index, number, bool(image), live[0], gains, area, (x, place, z), push
                    )


def _join(pieces: list[Piece], tolerance: float) -> list[HingedSurface]:
    families: dict[object, dict[int, list[Piece]]] = {}
    for piece in pieces:
        lead = piece.gains[min(piece.gains)]
        mix = tuple((name, round(abs(g / lead), 3)) for name, g in sorted(piece.gains.items()))
        side = 0 if abs(piece.centre[1]) < tolerance else int(math.copysign(1, piece.centre[1]))
        family = families.setdefault((mix, piece.ends[0].place < 0, piece.upright), {})
        family.setdefault(side, []).append(piece)
    surfaces: list[HingedSurface] = []
    for family in families.values():
        sides = {}
        for side, members in sorted(family.items()):
            lead_name = min(members[0].gains)
            gains = max((piece.gains for piece in members), key=lambda g: abs(g[lead_name]))
            shares = [(piece, piece.gains[lead_name] / gains[lead_name]) for piece in members]
            sides[side] = HingedSurface(side, shares, dict(gains))
        if -1 in sides and 1 in sides:
            sides[-1].twin, sides[1].twin = sides[1], sides[-1]
        surfaces += sides.values()
    return surfaces


def _correct_senses(surfaces: list[HingedSurface], cg_x: float) -> list[str]:
    """XFLR5 opposes the two sides of every control, even of an elevator."""
    warnings = []
    for axis in AXES:
        members = [(s, s.area * s.arm(axis, cg_x)) for s in surfaces if axis in s.gains]
        moments = [surface.gains[axis] * power for surface, power in members]
        if abs(sum(moments)) < 0.01 * sum(map(abs, moments)):
            for surface, power in members:
                surface.gains[axis] = math.copysign(surface.gains[axis], power)
            warnings.append(f"the two sides of '{axis}' cancel in the file, so one is reversed")
    return warnings


def _assign_axes(surfaces: list[HingedSurface], cg_x: float, geometry: AvlGeometry) -> list[str]:
    """Where no control is named for an axis, the one with the longest lever about it takes it."""
    named = {name for surface in surfaces for name in surface.gains}
    spare = [s for s in surfaces if not set(s.gains) & set(_USUAL_NAMES)]
    spare = [s for s in spare if s.pieces[0][0].ends[0].place >= 0]
    least = {"elevator": 0.1 * geometry.chord, "aileron": 0.2 * geometry.span}
    least["rudder"] = 0.1 * geometry.chord
    chosen: list[tuple[str, list[HingedSurface]]] = []
    for axis in (axis for axis in AXES if axis not in named):
        able = [s for s in spare if abs(s.arm(axis, cg_x)) > least[axis]]
        able = [s for s in able if axis != "rudder" or abs(s.push[0]) > 0.35]
        # Of an elevator and an all-moving tail, the elevator is the control.
        if best := max(able, key=lambda s: abs(s.arm(axis, cg_x)) / (4 + s.chord), default=None):
            like = [s for s in able if s.gains.keys() == best.gains.keys() and s is not best]
            twins = [best.twin] if best.twin and best.twin not in like else []
            chosen.append((axis, [best, *like, *twins]))
    warnings = [
        f"no control is called '{axis}', so '{min(members[0].gains)}' is flown as that; "
        "`controls` can name another"
        for axis, members in chosen
    ]
    for _, members in chosen:
        for surface in members:
            surface.gains = {}
    for axis, members in chosen:
        for surface in members:
            surface.gains[axis] = math.copysign(1, surface.arm(axis, cg_x))
    return warnings


def _merge_pairs(surfaces: list[HingedSurface], split: set[str]) -> list[HingedSurface]:
    merged: list[HingedSurface] = []
    for surface in surfaces:
        twin = surface.twin
        if twin and (twin.gains != surface.gains or surface.upright or split & set(surface.gains)):
            merged.append(surface)
            continue
        alike = (s for s in merged if s.gains == surface.gains and not s.twin and not s.side)
        # The two halves, and any piece that lies across the centreline between them.
        if whole := next((s for s in alike if s.upright == surface.upright), None):
            whole.pieces += surface.pieces
        else:
            side = 0 if twin else surface.side
            merged.append(HingedSurface(side, list(surface.pieces), surface.gains))
    return merged


def _name(surfaces: list[HingedSurface]) -> None:
    controls = {name for surface in surfaces for name in surface.gains}
    taken: set[str] = set()
    for surface in surfaces:
        stem = _SHARED_NAMES.get(frozenset(surface.gains), "_".join(sorted(surface.gains)))
        name = stem = _SIDES[surface.side if surface.twin else 0] + stem
        others = {name for other in surfaces if other is not surface for name in other.gains}
        number = 0
        while name in taken or name in controls & others:
            number += 1
            name = f"{stem}_{number}"
        surface.name = name
        taken.add(name)


def _groups(surfaces: list[HingedSurface], cg_x: float) -> dict[str, dict[str, float]]:
    groups = {}
    for name in dict.fromkeys(name for surface in surfaces for name in surface.gains):
        members = [surface for surface in surfaces if name in surface.gains]
        if name in AXES:
            sense = sum(s.gains[name] * s.area * s.arm(name, cg_x) for s in members)
        else:
            sense = members[0].gains[name]
        largest = math.copysign(max(abs(s.gains[name]) for s in members), sense)
        groups[name] = {surface.name: surface.gains[name] / largest for surface in members}
    return groups


def _rewrite_hinges(geometry: AvlGeometry, surfaces: list[HingedSurface]) -> None:
    """One control for each surface, with a gain of 1 where it turns most."""
    lines: dict[tuple[int, int], dict[str, Hinge]] = {}
    for number, hinged in enumerate(surfaces):
        spans: dict[tuple[int, int], dict[bool, tuple[Piece, float]]] = {}
        for piece, share in hinged.pieces:
            spans.setdefault((piece.surface, piece.section), {})[piece.image] = piece, share
        # A section gives the axis and the mirror's gain of the span after it, so that one is last.
        for (surface, section), copies in sorted(spans.items()):
            # The factor that turns the file's gain into ours, on the original and on its image.
            own, image = (
                copies[key][1] / next(iter(copies[key][0].gains.values())) if key in copies else 0
                for key in (False, True)
            )
            ends = copies[False not in copies][0].ends
            image *= ends[0].mirrored_gain
            own = own or image / _ONLY_THE_IMAGE
            for step, end in enumerate(ends):
                hinge = replace(end, name=f"c{number}", gain=end.gain * own)
                hinge = replace(hinge, mirrored_gain=image / own)
                lines.setdefault((surface, section + step), {})[hinge.name] = hinge
    for index, part in enumerate(geometry.surfaces):
        for place, cut in enumerate(part.sections):
            cut.hinges = list(lines.get((index, place), {}).values())
            if len(cut.hinges) > MAX_AT_A_SECTION:
                raise part.line.error(f"AVL takes {MAX_AT_A_SECTION} hinged surfaces at a section")
