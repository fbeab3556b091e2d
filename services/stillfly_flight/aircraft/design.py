"""Design variables, and the geometry that they give. Light to import.

The first eleven are Table 3.1 of Agte, Multistate Analysis and Design (2011).
"""

from __future__ import annotations

from pydantic import Field

from stillfly.errors import InputError, under
from stillfly.language.spec import Number, Spec, validate
from stillfly_flight.aerodynamics.drag import build_up
from stillfly_flight.aircraft.catalogue import read_geometry
from stillfly_flight.geometry.layout import Geometry, check_shape
from stillfly_flight.geometry.surfaces import planforms, wing_of
from stillfly_flight.mass.balance import (
    estimate_balance,
    estimate_structure,
    sizing_mass,
    structure_keys,
)
from stillfly_flight.spec.quantities import Degrees, Feet, SquareFeet


class Design(Spec):
    """Changes to an aircraft. A variable that is left out keeps the geometry file's value."""

    wing_area: SquareFeet | None = Field(None, gt=0, description="Area of the wing.")
    wing_span: Feet | None = Field(None, gt=0, description="Span of the wing.")
    tail_area: SquareFeet | None = Field(None, gt=0, description="Area of the horizontal tail.")
    tail_span: Feet | None = Field(None, gt=0, description="Span of the horizontal tail.")
    fin_area: SquareFeet | None = Field(None, gt=0, description="Area of the fin, one side.")
    fin_height: Feet | None = Field(None, gt=0, description="Height of the fin.")
    engine_position: Feet | None = Field(
        None, ge=0, description="Innermost wing engine from the centreline; the rest move with it."
    )
    aileron_chord: Number | None = Field(None, gt=0, description="Fraction of the wing's chord.")
    elevator_chord: Number | None = Field(None, gt=0, description="Fraction of the tail's chord.")
    rudder_chord: Number | None = Field(None, gt=0, description="Fraction of the fin's chord.")
    wing_sweep: Degrees | None = Field(None, description="Sweep of the quarter-chord line.")
    mass_factor: Number | None = Field(None, gt=0, description="On the mass and the inertias.")
    drag_factor: Number | None = Field(None, gt=0, description="On parasite drag.")
    power_factor: Number | None = Field(None, gt=0, description="On power or thrust.")


_PLACES = {
    "wing_area": ("wing", "area"),
    "wing_span": ("wing", "span"),
    "tail_area": ("tail", "area"),
    "tail_span": ("tail", "span"),
    "fin_area": ("fin", "area"),
    "fin_height": ("fin", "height"),
    "aileron_chord": ("aileron", "chord"),
    "elevator_chord": ("elevator", "chord"),
    "rudder_chord": ("rudder", "chord"),
    "wing_sweep": ("wing", "sweep"),
    "mass_factor": ("factors", "mass"),
    "drag_factor": ("factors", "drag"),
    "power_factor": ("factors", "power"),
}


def _places(geometry: Geometry) -> dict[str, tuple[str, str]]:
    """The part and the key of each variable that this aircraft has."""
    places = dict(_PLACES)
    if geometry.ruddervator:
        places["elevator_chord"] = ("ruddervator", "chord")
    if geometry.elevon and not geometry.aileron:
        places["aileron_chord"] = ("elevon", "chord")
    if geometry.v_tail:
        del places["rudder_chord"]
    return {name: place for name, place in places.items() if getattr(geometry, place[0])}


def baseline(geometry: Geometry) -> dict[str, float]:
    """The value that each design variable has in `geometry`."""
    places = _places(geometry)
    values = {name: getattr(getattr(geometry, part), key) for name, (part, key) in places.items()}
    values["engine_position"] = min((abs(e.y) for e in geometry.engines if e.y), default=0.0)
    return {name: values[name] for name in Design.model_fields if name in values}


def apply_design(geometry: Geometry, design: Design) -> Geometry:
    """The changed aircraft, or an `InputError` whose path is the variable at fault.

    Each surface keeps its taper and the quarter point of its mean chord. Masses, inertias and
    drag that the file gives move as their estimates do.
    """
    before = baseline(geometry)
    given = design.model_dump(exclude_none=True)
    for name in sorted(given.keys() - before.keys()):
        raise InputError(f"this aircraft has no {_PLACES[name][0]}", (name,))
    changes = {name: value for name, value in given.items() if value != before[name]}
    if not changes:
        return geometry
    if "engine_position" in changes and 0 in (before["engine_position"], given["engine_position"]):
        raise InputError("engines cannot move to or from the centreline", ("engine_position",))
    try:
        return _changed(geometry, changes)
    except InputError as error:
        blamed = _blame(geometry, changes, error)
        raise InputError(
            f"gives an impossible aircraft ({error.field}: {error.message})", (blamed,)
        ) from None


def _blame(geometry: Geometry, changes: dict[str, float], error: InputError) -> str:
    """The first variable with which, after those before it, the same fault appears."""
    tried: dict[str, float] = {}
    for name, value in changes.items():
        tried[name] = value
        try:
            _changed(geometry, tried)
        except InputError as other:
            if other.path == error.path:
                break
    return name


def _changed(old: Geometry, changes: dict[str, float]) -> Geometry:
    new = old.model_copy(deep=True)
    for name, value in changes.items():
        if name == "engine_position":
            shift = value - baseline(old)[name]
            for engine in new.engines:
                engine.y += shift * ((engine.y > 0) - (engine.y < 0))
        else:
            part, key = _places(old)[name]
            section = getattr(new, part)
            with under(part):
                setattr(new, part, validate(type(section), {**section.model_dump(), key: value}))
    was, now = planforms(old), planforms(new)
    for name in ("wing", "tail", "fin"):
        if name in was and (surface := getattr(new, name)).x is not None:
            surface.x += was[name].centre[0] - now[name].centre[0]
    check_shape(new)
    _carry_given_values(old, new)
    return read_geometry(new.model_dump())


def _carry_given_values(old: Geometry, new: Geometry) -> None:
    """Move what the file gives by the change in its estimate, so that no variable is free."""
    gross = sizing_mass(old)
    was, now = estimate_structure(old, gross), estimate_structure(new, gross)
    growth = 0.0
    for name in was:
        part = structure_keys(new)[name]
        growth += (part.mass or was[name]) * (now[name] / was[name] - 1)
        if part.mass is not None:
            part.mass *= now[name] / was[name]
    if new.mass.empty is not None:
        new.mass.empty += growth
        new.mass.maximum = gross
    if new.aerodynamics.parasite_drag is not None:
        new.aerodynamics.parasite_drag *= sum(build_up(new).values()) / sum(build_up(old).values())
    if new.mass.cg is None and new.mass.centre is None and new.mass.inertia is None:
        return
    before, after = estimate_balance(old), estimate_balance(new)
    if new.mass.cg is not None:
        old_wing, new_wing = wing_of(old), wing_of(new)
        offset = (new.mass.cg - 0.25) * old_wing.mean_chord + after.x - before.x
        new.mass.cg = 0.25 + offset / new_wing.mean_chord
    if new.mass.centre is not None:
        new.mass.centre.x += after.x - before.x
    if (inertia := new.mass.inertia) is not None:
        inertia.ixx *= after.ixx / before.ixx
        inertia.iyy *= after.iyy / before.iyy
        inertia.izz *= after.izz / before.izz
        inertia.ixz += after.ixz - before.ixz
