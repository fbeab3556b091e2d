"""Checks that each control has a surface to hang on, can do its job, and has a name of its own."""

from __future__ import annotations

import itertools
import math

from stillfly.errors import InputError, KeyPath, quote, suggest
from stillfly_flight.geometry.description import Description
from stillfly_flight.geometry.effectors import (
    ControlSurface,
    control_surfaces,
    groups_of,
)
from stillfly_flight.geometry.engines import engine_names, numbered_engines
from stillfly_flight.geometry.planform import Planform
from stillfly_flight.geometry.surfaces import SHORTHAND, planforms, surface_keys

# AVL takes 30 controls, and one of them is the tail's incidence.
MOST_SURFACES = 29
_PARTS = (*SHORTHAND, "fuselage", "nacelles", "engines", "equipment", "empty")
_RESERVED = (
    *("aileron", "elevator", "rudder", "flap", "flaps", "stabiliser"),
    *("throttle", "mixture", "advance", "feather", "steer"),
    *("alpha", "alphadot", "beta", "mach", "p", "q", "r"),
)


def check_parts(geometry: Description) -> None:
    """Refuse a part that needs another which is missing, or that rules another out."""
    tail, fin = geometry.tail, geometry.fin
    if geometry.v_tail and fin:
        raise InputError(
            "a V-tail takes the place of the fin, so leave this out; a further fin can be given "
            "under `surfaces`",
            ("fin",),
        )
    if tail and tail.layout == "t-tail" and (fin is None or fin.tips_of):
        raise InputError("a T-tail needs a `fin` of its own to sit on", ("tail", "layout"))
    if fin and fin.tips_of == "tail" and tail is None:
        raise InputError("the aircraft has no tail", ("fin", "tips_of"))
    if tail and not geometry.v_tail and fin is None and not geometry.surfaces:
        raise InputError("this key is required, unless the tail has layout: v-tail", ("fin",))
    for key, has, needs in (
        ("elevator", tail or geometry.canard, "a tail or a canard; a flying wing has `elevon`"),
        ("stabiliser", tail or geometry.canard, "a tail or a canard"),
        ("rudder", fin or geometry.v_tail, "a fin"),
        ("ruddervator", geometry.v_tail, "a tail with layout: v-tail"),
    ):
        if getattr(geometry, key) is not None and not has:
            raise InputError(f"needs {needs}", (key,))
    for name in geometry.surfaces:
        if name in _PARTS:
            raise InputError("this name belongs to another part", ("surfaces", name))
    names = list(surface_keys(geometry))
    for name, control in geometry.controls.items():
        if control.surface not in names:
            raise InputError(
                f"there is no surface {quote(control.surface)}{suggest(control.surface, names)}",
                ("controls", name, "surface"),
            )
    flaps = geometry.flaps
    if flaps and flaps.max_lift is not None and flaps.max_lift < geometry.aerodynamics.max_lift:
        raise InputError(
            f"is below the clean wing's {geometry.aerodynamics.max_lift:g}", ("flaps", "max_lift")
        )


def check_controls(geometry: Description) -> None:
    shapes, controls = planforms(geometry), control_surfaces(geometry)
    for control in controls:
        _check_duty(control, shapes[control.surface])
    hinged = [control for control in controls if control.role != "trim"]
    for a, b in itertools.combinations(hinged, 2):
        shared = min(a.outboard, b.outboard) - max(a.inboard, b.inboard)
        if a.surface == b.surface and shared > 1e-9:
            raise InputError(
                f"from {b.inboard:g} to {b.outboard:g} of the {b.surface} it overlaps the "
                f"{a.family}, from {a.inboard:g} to {a.outboard:g}",
                b.path,
            )
    if sum(len(control.sides) for control in controls) > MOST_SURFACES:
        raise InputError(f"an aircraft may have {MOST_SURFACES} moving surfaces", ("controls",))
    if "elevator" not in groups_of(geometry):
        raise InputError(
            "nothing controls pitch: give a `tail` or a `canard` with its elevator, or `elevon`",
            ("elevator" if geometry.tail or geometry.canard else "tail",),
        )
    _check_names(geometry, controls)


def _check_duty(control: ControlSurface, shape: Planform) -> None:
    leaning = abs(shape.dihedral) >= math.radians(14.99)
    for group in control.groups:
        if (group == "rudder" and not leaning) or (group != "rudder" and shape.upright):
            stance = "upright" if shape.upright else "level"
            raise InputError(
                f"the {control.surface} is too nearly {stance} for its control to be the {group}",
                (*control.path, "groups"),
            )


def _check_names(geometry: Description, controls: list[ControlSurface]) -> None:
    """The usual names go first, so that a clash is blamed on one that the file gives."""
    usual = [c for c in controls if c.path[0] != "controls"]
    taken = {*_RESERVED, *(name for c in usual for name in (c.name, c.family, *c.sides))}
    taken |= {f"{side}_{c.family}" for c in usual if c.paired for side in ("left", "right")}
    given: list[tuple[str, KeyPath]] = [
        (name, control.path)
        for control in controls
        if control not in usual
        for name in dict.fromkeys((control.name, *control.sides))
    ]
    for name, (index, engine) in zip(
        engine_names(geometry.engines), numbered_engines(geometry.engines), strict=True
    ):
        if engine.name is None:
            taken.add(name)
        else:
            given.append((name, ("engines", index, "name")))
    for name, path in given:
        if name in taken:
            raise InputError(f"the name {quote(name)} is taken: give another", path)
        taken.add(name)
