"""The geometry file of a conventional fixed-wing aircraft. Light to import."""

from __future__ import annotations

import itertools
import math
from typing import Self

from pydantic import Field, model_validator

from stillfly.errors import InputError
from stillfly.language.spec import Spec
from stillfly_flight.air_data import air_at
from stillfly_flight.geometry.parts import (
    Aerodynamics,
    Aileron,
    Condition,
    Control,
    Engine,
    Factors,
    Fin,
    Fuselage,
    Masses,
    Tail,
    Wing,
)
from stillfly_flight.geometry.planform import Planform
from stillfly_flight.spec.quantities import Text

HIGHEST_MACH = 0.9
_NAMES_BY_COUNT = {1: [""], 2: ["_inner", "_outer"], 3: ["_inner", "_middle", "_outer"]}


class Geometry(Spec):
    """An aircraft. x is aft of the nose, y to the right, z above the fuselage's centreline."""

    name: Text = Field("aircraft", min_length=1, max_length=80, description="Names its files.")
    wing: Wing = Field(description="The wing.")
    tail: Tail = Field(description="The horizontal tail.")
    fin: Fin = Field(description="The vertical tail.")
    fuselage: Fuselage = Field(description="The fuselage.")
    aileron: Aileron = Field(Aileron.model_construct(), description="The ailerons.")
    elevator: Control = Field(Control.model_construct(), description="Along the whole tail.")
    rudder: Control = Field(Control.model_construct(), description="Along the whole fin.")
    engines: list[Engine] = Field(
        min_length=1, max_length=12, description="Each entry is an engine or a mirrored pair."
    )
    mass: Masses = Field(Masses.model_construct(), description="Masses and loading.")
    aerodynamics: Aerodynamics = Field(
        Aerodynamics.model_construct(), description="Stall, drag and corrections."
    )
    manoeuvre: Condition = Field(description="The default altitude and airspeed.")
    factors: Factors = Field(Factors.model_construct(), description="For uncertainty studies.")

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


def check_shape(geometry: Geometry) -> None:
    """Refuse parts that cannot be joined into an aircraft."""
    _check_surfaces(geometry)
    _check_engines(geometry)
    _check_loads(geometry)


def planforms(geometry: Geometry) -> tuple[Planform, Planform, Planform]:
    """The wing, the horizontal tail and the fin."""
    w, t, f = geometry.wing, geometry.tail, geometry.fin
    wing = Planform(w.area, w.span, w.taper, w.sweep, w.dihedral, w.thickness, w.x, w.z)
    fin = Planform(f.area, f.height, f.taper, f.sweep, 0, f.thickness, f.x, f.z, upright=True)
    x, _, z = fin.point(1) if t.x is None else (t.x, 0.0, t.z or 0.0)
    return wing, Planform(t.area, t.span, t.taper, t.sweep, t.dihedral, t.thickness, x, z), fin


def installed_engines(geometry: Geometry) -> list[Engine]:
    """Every engine, with each pair split in two, from left to right."""
    return [engine for _, engine in _numbered_engines(geometry)]


def engine_names(geometry: Geometry) -> list[str]:
    """From left to right, such as `left_outer`, `left_inner`, `right_inner`, `right_outer`."""
    places = [engine.y for engine in installed_engines(geometry)]

    def side(name: str, count: int) -> list[str]:
        numbered = [f"_{number + 1}" for number in range(count)]
        worded = count == 1 or (name != "centre" and count in _NAMES_BY_COUNT)
        return [name + ending for ending in (_NAMES_BY_COUNT[count] if worded else numbered)]

    left, right = sum(y < 0 for y in places), sum(y > 0 for y in places)
    return side("left", left)[::-1] + side("centre", places.count(0)) + side("right", right)


def _numbered_engines(geometry: Geometry) -> list[tuple[int, Engine]]:
    found = list(enumerate(geometry.engines))
    found += [(i, e.model_copy(update={"y": -e.y})) for i, e in found if e.mirrored and e.y != 0]
    return sorted(found, key=lambda each: (each[1].y, each[1].x, each[1].z))


def _check_surfaces(geometry: Geometry) -> None:
    wing, tail, fin = planforms(geometry)
    body = geometry.fuselage
    for name, key, shape, low, high in (
        ("wing", "span", wing, 2.5, 50),
        ("tail", "span", tail, 1, 20),
        ("fin", "height", fin, 0.3, 8),
    ):
        if not low <= shape.aspect_ratio <= high:
            raise InputError(
                f"a {key} of {shape.span:.4g} ft and an area of {shape.area:.4g} ft2 give the "
                f"{name} an aspect ratio of {shape.aspect_ratio:.3g}, outside {low} to {high}",
                (name, key),
            )
    for key in ("width", "height"):
        if body.length < 2 * getattr(body, key):
            raise InputError("must be at most half of the fuselage's length", ("fuselage", key))
    if wing.span * geometry.aileron.inboard <= body.width:
        raise InputError("the ailerons would start inside the fuselage", ("wing", "span"))
    if wing.x < 0 or wing.x + wing.root_chord > body.length:
        raise InputError(
            f"the wing's root, from {wing.x:.4g} to {wing.x + wing.root_chord:.4g} ft, is not "
            f"within the fuselage's length of {body.length:.4g} ft",
            ("wing", "x"),
        )
    for name, shape in (("fin", fin), ("tail", tail)):
        if shape.area >= wing.area:
            raise InputError(f"the {name} must be smaller than the wing", (name, "area"))
        if shape.x < wing.x + wing.root_chord:
            raise InputError(
                f"the {name} starts at {shape.x:.4g} ft, ahead of the wing's trailing edge at "
                f"{wing.x + wing.root_chord:.4g} ft",
                (name, "x"),
            )
        if shape.x > max(body.length, fin.point(1, 1)[0] if shape is tail else 0):
            raise InputError(f"the {name} starts behind the end of the fuselage", (name, "x"))
    for name, shape in (("wing", wing), ("fin", fin)):
        if abs(shape.z) > 1.5 * body.height:
            raise InputError(f"the {name}'s root is far outside the fuselage", (name, "z"))
    if not -body.height <= tail.z <= max(fin.z + fin.span, body.height):
        raise InputError("the tail is on neither the fuselage nor the fin", ("tail", "z"))


def _check_engines(geometry: Geometry) -> None:
    body, engines = geometry.fuselage, _numbered_engines(geometry)
    for index, engine in engines:
        if abs(engine.y) > geometry.wing.span / 2:
            raise InputError(
                f"an engine {abs(engine.y):.4g} ft out is beyond the wing's tip at "
                f"{geometry.wing.span / 2:.4g} ft",
                ("engines", index, "y"),
            )
        if not -0.25 * body.length <= engine.x <= 1.25 * body.length:
            raise InputError("the engine is far off the fuselage's ends", ("engines", index, "x"))
        if abs(engine.z) > 1.5 * body.height + geometry.fin.height + engine.diameter:
            raise InputError("the engine is far above or below the body", ("engines", index, "z"))
        radius = engine.diameter / 2
        clear = math.hypot(
            engine.y / (body.width / 2 + radius), engine.z / (body.height / 2 + radius)
        )
        if engine.y != 0 and 0 < engine.x < 0.75 * body.length and clear < 1:
            raise InputError(
                f"a disc of {engine.diameter:.4g} ft, {abs(engine.y):.4g} ft out, cuts into the "
                "fuselage",
                ("engines", index, "y"),
            )
    for (first, a), (second, b) in itertools.combinations(engines, 2):
        reach = (a.diameter + b.diameter) / 2
        if math.hypot(a.y - b.y, a.z - b.z) < reach and abs(a.x - b.x) < reach / 4:
            raise InputError(
                "two engines overlap; an entry off the centreline already stands for a pair",
                ("engines", max(first, second), "y"),
            )


def _check_loads(geometry: Geometry) -> None:
    body = geometry.fuselage
    for name, load in geometry.mass.loads.items():
        if not 0 <= load.x <= body.length:
            raise InputError("the load is outside the fuselage", ("mass", "loads", name, "x"))
        if abs(load.z) > 2 * body.height:
            raise InputError("the load is outside the fuselage", ("mass", "loads", name, "z"))
