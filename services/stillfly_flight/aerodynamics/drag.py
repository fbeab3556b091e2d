"""Parasite and wave drag, which a vortex lattice lacks."""

from __future__ import annotations

import math

from stillfly_flight.aerodynamics.terms import Polar
from stillfly_flight.air_data import air_at
from stillfly_flight.geometry.bodies import Body, fuselage_of, nacelles_of
from stillfly_flight.geometry.engines import installed_engines
from stillfly_flight.geometry.layout import Geometry
from stillfly_flight.geometry.planform import Planform
from stillfly_flight.geometry.surfaces import planforms
from stillfly_flight.tables import Table, look_up

# Assumed: interference factors, and Korn's factor for a section between classic and supercritical.
TAIL_INTERFERENCE = 1.05
NACELLE_INTERFERENCE = 1.3
KORN_FACTOR = 0.91
# Assumed: the lift coefficients between which a piston engine's cowl flaps open.
CRUISING_LIFT, CLIMBING_LIFT = 0.35, 0.75


def build_up(geometry: Geometry) -> dict[str, float]:
    """Each part's drag coefficient, on the wing's area, in turbulent flow at the manoeuvre.

    This is Raymer's component build-up, with no term for Mach number in the form factors.
    """
    air = air_at(geometry.manoeuvre.altitude, geometry.manoeuvre.airspeed)
    shapes, fuselage = planforms(geometry), fuselage_of(geometry)
    wing, width = shapes["wing"], fuselage.width if fuselage else 0.0

    def friction(length: float) -> float:
        reynolds = max(air.density * air.speed_ft_s * length / air.viscosity, 1e4)
        return 0.455 / (math.log10(reynolds) ** 2.58 * (1 + 0.144 * air.mach**2) ** 0.65)

    def surface(shape: Planform, exposed_area: float) -> float:
        form = 1 + 2 * shape.thickness + 100 * shape.thickness**4
        return friction(shape.mean_chord) * form * exposed_area * (1.977 + 0.52 * shape.thickness)

    def body(shape: Body, form: float) -> float:
        return friction(shape.length) * form * shape.wetted_area

    areas = {name: TAIL_INTERFERENCE * surface(shape, shape.area) for name, shape in shapes.items()}
    areas["wing"] = surface(wing, wing.area - width * wing.chord(width / wing.span / 2))
    if fuselage is not None:
        areas["fuselage"] = body(fuselage, 1 + 60 / fuselage.fineness**3 + fuselage.fineness / 400)
    areas["nacelles"] = NACELLE_INTERFERENCE * sum(
        body(each, 1 + 0.35 / each.fineness) for each in nacelles_of(geometry)
    )
    if geometry.fin is not None:
        areas["fin"] *= 1 + geometry.fin.dorsal_area / geometry.fin.area
    return {name: area / wing.area for name, area in areas.items()}


def parasite_drag(geometry: Geometry) -> float:
    """The drag coefficient at no lift, on the wing's area."""
    given = geometry.aerodynamics
    drag = given.parasite_drag or (1 + given.excrescence) * sum(build_up(geometry).values())
    return geometry.factors.drag * drag


def cooling_drag(geometry: Geometry, polar: Polar, on_section: float) -> Table:
    """The drag of piston engines' nacelles in slow flight, against alpha.

    Cowl flaps open as the aircraft slows, and the flow leaves the junction with the wing.
    """
    section = sum(
        math.pi / 4 * (engine.nacelle_diameter or 0.0) ** 2
        for engine in installed_engines(geometry.engines)
        if engine.type == "piston"
    )
    whole = geometry.factors.drag * on_section * section / geometry.wing.area
    least, greatest = polar.attached
    rising = [(value, at) for at, value in polar.curve("CL") if least <= at <= greatest]
    closed, opened = (look_up(rising, each) for each in (CRUISING_LIFT, CLIMBING_LIFT))
    return [(closed, 0.0), (max(opened, closed + 0.01), whole)]


def critical_mach(wing: Planform, lift_coefficient: float) -> float:
    """Korn's equation with simple sweep theory. Lock's law gives 20 (M - this)^4 above it."""
    cosine = math.cos(math.radians(wing.sweep_deg))
    divergence = KORN_FACTOR / cosine - wing.thickness / cosine**2
    return divergence - lift_coefficient / (10 * cosine**3) - (0.1 / 80) ** (1 / 3)
