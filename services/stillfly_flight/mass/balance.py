"""Component masses, and from them the centre of gravity and the inertias."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from stillfly.atmosphere import GRAVITY_FT_S2
from stillfly.errors import InputError
from stillfly_flight.air_data import air_at
from stillfly_flight.geometry.bodies import SLICES, Body, fuselage_of
from stillfly_flight.geometry.engines import installed_engines
from stillfly_flight.geometry.layout import Geometry
from stillfly_flight.geometry.lifting import Surface
from stillfly_flight.geometry.parts import Centre, Engine, Fuselage, Inertias
from stillfly_flight.geometry.planform import Planform
from stillfly_flight.geometry.surfaces import planforms, surface_keys, wing_of
from stillfly_flight.mass.rotors import rotor_lumps

# Assumed: installed lb for each hp, or for each lbf of a jet, with propeller and nacelle.
ENGINE_LB = {"turboprop": 0.9, "piston": 2.2, "electric": 0.7, "jet": 0.28}
# Assumed: landing gear, controls, systems and furnishing, as a fraction of the maximum mass.
EQUIPMENT_FRACTION = 0.2
# Assumed: the tanks reach this far along the half span.
TANK_END = 0.7
# The equations want the cruise's dynamic pressure; the manoeuvre is flown slower than that.
CRUISE_PRESSURE_RATIO = 2.0

Lump = tuple[float, float, float, float]  # lb, x, y, z


@dataclass(frozen=True)
class Balance:
    """The aircraft as flown. Inertias are in slug ft2, in body axes (x forward, z down)."""

    weight_lb: float
    empty_lb: float
    x: float
    y: float
    z: float
    ixx: float
    iyy: float
    izz: float
    ixz: float
    ixy: float
    iyz: float


def estimate_structure(geometry: Geometry, gross_lb: float) -> dict[str, float]:
    """Raymer's statistical weights for general aviation, in lb."""
    shapes = planforms(geometry)
    wing, body, cruise = shapes["wing"], fuselage_of(geometry), geometry.manoeuvre
    q = CRUISE_PRESSURE_RATIO * air_at(cruise.altitude, cruise.airspeed).dynamic_pressure
    load = geometry.mass.load_factor * gross_lb
    arm = max(wing.mean_chord, abs(shapes.get("tail", wing).centre[0] - wing.centre[0]))
    t_tail = geometry.tail is not None and geometry.tail.layout == "t-tail"

    def shape(surface: Planform, slender: float, thick: float, taper: float) -> float:
        cosine = math.cos(math.radians(surface.sweep_deg))
        return (
            (surface.aspect_ratio / cosine**2) ** slender
            * (100 * surface.thickness / cosine) ** thick
            * surface.taper**taper
        )

    def surface(name: str, s: Planform) -> float:
        if s.upright:
            one = 0.073 * s.panel_area**0.873 * q**0.122 * load**0.376
            carrying = 1.2 if t_tail and name == "fin" else 1.0
            return carrying * (1 + s.mirrored) * one * shape(s, 0.357, -0.49, 0.039)
        if name == "wing":
            return 0.036 * s.area**0.758 * q**0.006 * load**0.49 * shape(s, 0.6, -0.3, 0.04)
        return 0.016 * s.area**0.896 * q**0.168 * load**0.414 * shape(s, 0.043, -0.12, -0.02)

    found = {name: surface(name, each) for name, each in shapes.items()}
    if body is not None:
        slender = arm**-0.051 * (body.length / body.height) ** -0.072
        found["fuselage"] = 0.052 * body.wetted_area**1.086 * q**0.241 * load**0.177 * slender
    return found


def engine_mass(engine: Engine) -> float:
    """One installed engine, in lb."""
    return engine.mass or ENGINE_LB[engine.type] * (engine.power or engine.thrust or 0.0)


def sizing_mass(geometry: Geometry) -> float:
    """The mass that the structure is built for, in lb."""
    masses = geometry.mass
    carried = masses.fuel + sum(load.mass for load in masses.loads.values())
    if masses.maximum is not None:
        return masses.maximum
    if masses.empty is not None:
        return masses.empty + carried
    fixed = carried + sum(map(engine_mass, installed_engines(geometry.engines)))
    fixed += sum(lump[0] for lump in rotor_lumps(geometry, masses.loads))
    gross = fixed
    # Structure grows as the square root of the mass at most, so each pass halves the error.
    for _ in range(40):
        gross = (fixed + sum(_structure(geometry, gross).values())) / (1 - EQUIPMENT_FRACTION)
    return gross


def _structure(geometry: Geometry, gross_lb: float) -> dict[str, float]:
    estimates = estimate_structure(geometry, gross_lb)
    return {name: keys.mass or estimates[name] for name, keys in structure_keys(geometry).items()}


def structure_keys(geometry: Geometry) -> dict[str, Surface | Fuselage]:
    """What the file says of each part of the structure."""
    return {**surface_keys(geometry), **({"fuselage": body} if (body := geometry.fuselage) else {})}


def component_masses(geometry: Geometry) -> dict[str, float]:
    """The parts of the empty mass, in lb. Equipment makes up a given empty mass."""
    gross, empty = sizing_mass(geometry), geometry.mass.empty
    parts = _structure(geometry, gross)
    parts["engines"] = sum(map(engine_mass, installed_engines(geometry.engines)))
    room = None if empty is None else empty - sum(parts.values())
    if rotors := rotor_lumps(geometry, geometry.mass.loads, room):
        parts["rotors"] = sum(lump[0] for lump in rotors)
    known = sum(parts.values())
    if empty is not None and empty < known * (1 - 1e-9):
        listed = ", ".join(f"{name} {lb:.4g}" for name, lb in parts.items())
        raise InputError(
            f"{empty:.5g} lb is less than the structure and engines ({listed} lb); "
            "give the mass of each part that is lighter than its estimate",
            ("mass", "empty"),
        )
    parts["equipment"] = EQUIPMENT_FRACTION * gross if empty is None else max(empty - known, 0)
    return parts


def estimate_balance(geometry: Geometry) -> Balance:
    """The sum over the parts, with no regard to a given centre of gravity or given inertias."""
    parts = component_masses(geometry)
    return replace(sum_lumps(list(_lumps(geometry, parts))), empty_lb=sum(parts.values()))


def sum_lumps(lumps: list[Lump]) -> Balance:
    """As if all of it were empty mass."""
    weight = math.fsum(lump[0] for lump in lumps)
    centre = [math.fsum(lump[0] * lump[axis] for lump in lumps) / weight for axis in (1, 2, 3)]

    def moment(i: int, j: int) -> float:
        terms = (m * (place[i] - centre[i]) * (place[j] - centre[j]) for m, *place in lumps)
        return math.fsum(terms) / GRAVITY_FT_S2

    xx, yy, zz = moment(0, 0), moment(1, 1), moment(2, 2)
    # Body axes reverse x and z, which changes the sign of each product with y.
    products = moment(0, 2), -moment(0, 1), -moment(1, 2)
    x, y, z = centre
    return Balance(weight, weight, x, y, z, yy + zz, xx + zz, xx + yy, *products)


def balance_of(geometry: Geometry) -> Balance:
    """The aircraft as flown: what the file gives, estimates for the rest, and the mass factor."""
    found, given, factor = estimate_balance(geometry), geometry.mass, geometry.factors.mass
    wing = wing_of(geometry)
    x = found.x if given.cg is None else wing.centre[0] + (given.cg - 0.25) * wing.mean_chord
    return as_flown(replace(found, x=x), given.centre, given.inertia, factor)


def as_flown(
    found: Balance, centre: Centre | None, inertia: Inertias | None, factor: float
) -> Balance:
    """An estimate, with what is given in its place, and then the `factor` on the mass."""
    known, place = inertia or found, centre or found
    inertias = known.ixx, known.iyy, known.izz, known.ixz, found.ixy, found.iyz
    return Balance(
        factor * found.weight_lb,
        factor * found.empty_lb,
        place.x,
        place.y,
        place.z,
        *(factor * inertia for inertia in inertias),
    )


def _lumps(geometry: Geometry, parts: dict[str, float]) -> Iterator[Lump]:
    wing, body = wing_of(geometry), fuselage_of(geometry)
    for name, shape in planforms(geometry).items():
        yield from _surface_lumps(shape, parts[name])
    yield from _surface_lumps(wing, geometry.mass.fuel, TANK_END)
    if body is None:
        yield from _surface_lumps(wing, parts["equipment"], TANK_END / 2)
    else:
        yield from _shell_lumps(body, parts["fuselage"])
        # Equipment is centred on the wing, as a designer would place it to balance the aircraft.
        cabin = min(0.6 * body.length, 2 * wing.centre[0])
        yield from _rod_lumps(parts["equipment"], wing.centre[0], 0, -0.15 * body.height, cabin)
    for engine in installed_engines(geometry.engines):
        length = engine.nacelle_length or engine.diameter / 2
        # A pusher's engine is ahead of its propeller.
        pusher = engine.type != "jet" and engine.x > wing.centre[0]
        x = engine.x + (-0.3 if pusher else 0.3) * length
        yield from _rod_lumps(engine_mass(engine), x, engine.y, engine.z, 0.6 * length)
    yield from rotor_lumps(geometry, geometry.mass.loads, parts.get("rotors"))
    for _, load in sorted(geometry.mass.loads.items()):
        yield from _rod_lumps(load.mass, load.x, 0, load.z, load.length)


def _surface_lumps(surface: Planform, mass_lb: float, end: float = 1.0) -> Iterator[Lump]:
    """Strips, each as heavy as its section is large, with the mass on two spars."""
    stations = [end * (strip + 0.5) / 10 for strip in range(10)]
    total = sum(surface.chord(station) ** 2 for station in stations)
    for station in stations:
        share = mass_lb * surface.chord(station) ** 2 / total / 4
        for spar in (0.18, 0.62):
            x, y, z = surface.point(station, spar)
            yield from ((share, x, y, z), (share, x, -y, z))


def _shell_lumps(body: Body, mass_lb: float) -> Iterator[Lump]:
    total = sum(step * size for _, step, size in SLICES)
    for place, step, size in SLICES:
        for across, up in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            y, z = across * size * body.width / 2, up * size * body.height / 2
            share = mass_lb * step * size / total / 4
            yield from _rod_lumps(share, place * body.length, y, z, step * body.length)


def _rod_lumps(mass_lb: float, x: float, y: float, z: float, length: float) -> Iterator[Lump]:
    """Two lumps with the mass and inertia of a uniform rod along x."""
    radius = length / math.sqrt(12)
    yield from ((mass_lb / 2, x - radius, y, z), (mass_lb / 2, x + radius, y, z))
