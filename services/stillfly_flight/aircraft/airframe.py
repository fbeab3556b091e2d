"""A generated aircraft: a polar, a balance, engines and surfaces, joined in one JSBSim file.

Nothing here needs a geometry, so aerodynamics from any source end in the same place.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import Element, fromstring

from pydantic import Field

from stillfly.atmosphere import KNOT_FT_S, SEA_LEVEL_DENSITY
from stillfly_flight.aerodynamics.bands import bands_of, with_errors
from stillfly_flight.aerodynamics.derivatives import derivatives_of
from stillfly_flight.aerodynamics.terms import Polar, position
from stillfly_flight.aircraft.identification import weigh
from stillfly_flight.geometry.effectors import SurfaceEffector
from stillfly_flight.geometry.layout import HIGHEST_MACH
from stillfly_flight.jsbsim import editing
from stillfly_flight.jsbsim.airframe_file import command, write_jsbsim
from stillfly_flight.mass.balance import Balance
from stillfly_flight.propulsion.engines import InstalledEngine
from stillfly_flight.vehicle import Effector, Record, Vehicle, side_of

# Assumed: the hinge moment of a degree of flow angle, over that of a degree of deflection.
FLOAT_RATIO = 0.45
# Assumed: the tables can be believed to this sideslip.
SIDESLIP_LIMIT_DEG = 20.0
# The tables hold while the Prandtl-Glauert factor is within this much of the one they have.
COMPRESSIBILITY_TOLERANCE = 0.15


class Airframe(Record):
    """An open-loop aircraft, and what a controller or a report needs to know of it."""

    name: str
    balance: Balance
    polar: Polar
    engines: list[InstalledEngine] = Field([])
    surfaces: dict[str, SurfaceEffector] = Field({})
    groups: dict[str, dict[str, float]] = Field({})
    # The flow's angle at each surface, for a unit of alpha and of sideslip. It floats against it.
    flow_angles: dict[str, tuple[float, float]] = Field({})
    symmetric: bool = False
    avl_file: str = ""
    figures: dict[str, float] = Field({})  # For the report, beside those that `summary` works out.
    outline: dict[str, list[tuple[float, float, float]]] = Field({})
    warnings: list[str] = Field([])

    @property
    def jsbsim_file(self) -> str:
        return write_jsbsim(
            self.name,
            self.balance,
            with_errors(self.polar, self.groups),
            self.engines,
            self.surfaces,
            self.groups,
        )

    @property
    def stall_alpha_deg(self) -> float:
        return math.degrees(self.polar.attached[1])

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """Of the tables, by column of the time history."""
        stretch = 1 - self.polar.level.get("mach", 0.0) ** 2
        slowest, fastest = (
            math.sqrt(max(0.0, 1 - stretch * (1 + COMPRESSIBILITY_TOLERANCE) ** power))
            for power in (2, -2)
        )
        return {
            "alpha": (math.degrees(self.polar.attached[0]), self.stall_alpha_deg),
            "beta": (-SIDESLIP_LIMIT_DEG, SIDESLIP_LIMIT_DEG),
            "mach": (slowest, min(fastest, HIGHEST_MACH)),
        }

    @property
    def summary(self) -> dict[str, float]:
        """The derivatives are those of level flight, in stability axes. The stall has no power."""
        balance, polar = self.balance, self.polar
        found = self.figures | {
            "mass_lb": balance.weight_lb,
            "empty_mass_lb": balance.empty_lb,
            **{f"{key}_slug_ft2": getattr(balance, key) for key in ("ixx", "iyy", "izz", "ixz")},
        }
        gliding = {key: value for key, value in polar.level.items() if key.startswith("fcs/")}
        greatest = polar.coefficients(gliding | {"alpha": polar.attached[1]})["CL"]
        slopes = derivatives_of(polar, self.groups)
        if greatest <= 0 or slopes["CL_alpha"] <= 0:
            return found
        stall = math.sqrt(2 * balance.weight_lb / (SEA_LEVEL_DENSITY * polar.area_ft2 * greatest))
        return found | {
            "static_margin": -slopes["Cm_alpha"] / slopes["CL_alpha"],
            "stall_speed_kt": stall / KNOT_FT_S,
            "lift_slope": slopes["CL_alpha"],
            "cn_beta": slopes["Cn_beta"],
            "cl_beta": slopes["Cl_beta"],
            "cn_beta_over_cl_beta": abs(slopes["Cn_beta"]) / max(abs(slopes["Cl_beta"]), 1e-6),
        }


def file_name(name: str) -> str:
    """A user's name for an aircraft, made fit for a file and for XML."""
    plain = unicodedata.normalize("NFKD", name.casefold()).encode("ascii", "ignore")
    return re.sub(r"[^a-z0-9]+", "-", plain.decode()).strip("-")[:40] or "aircraft"


def from_airframe(
    airframe: Airframe,
    altitude_ft: float,
    airspeed_kt: float,
    properties: Mapping[str, float],
    exported: Element | None = None,
) -> Vehicle:
    """An `exported` document is flown in place of the airframe's own."""
    root = fromstring(airframe.jsbsim_file) if exported is None else exported
    vehicle = editing.make_vehicle(root, airframe.name, False, altitude_ft, airspeed_kt, properties)
    vehicle.add(*_engines(airframe.engines), *_surfaces(airframe))
    vehicle.groups = dict(airframe.groups)
    vehicle.symmetric = airframe.symmetric
    vehicle.ranges = airframe.ranges
    vehicle.negative_stall_alpha_deg, vehicle.stall_alpha_deg = vehicle.ranges["alpha"]
    vehicle.summary = airframe.summary
    vehicle.derivatives = [
        {
            "name": name,
            **{k: round(v, 6) + 0.0 for k, v in zip(("value", "low", "high"), band, strict=True)},
        }
        for name, band in bands_of(airframe.polar, airframe.groups).items()
    ]
    vehicle.outline = airframe.outline
    vehicle.avl_file = airframe.avl_file
    vehicle.warnings = list(airframe.warnings)
    weigh(vehicle, properties)
    return vehicle


def _engines(engines: list[InstalledEngine]) -> Iterator[Effector]:
    places = {(e.x_ft, e.y_ft, e.z_ft, e.type, e.rating): e.name for e in engines}
    for index, engine in enumerate(engines):
        image = places.get((engine.x_ft, -engine.y_ft, engine.z_ft, engine.type, engine.rating))
        yield Effector(
            name=engine.name,
            kind="engine",
            command=f"fcs/throttle-cmd-norm[{index}]",
            position=f"propulsion/engine[{index}]/thrust-lbs",
            side=side_of(engine.y_ft),
            mirror=(image, 1) if image else None,
            lag_s=engine.lag_s,
            stop=[(f"stillfly/engine-{index}/running", 0)],
            feather=None if engine.type == "jet" else f"propulsion/engine[{index}]/feathered",
        )


def _surfaces(airframe: Airframe) -> Iterator[Effector]:
    for name, surface in airframe.surfaces.items():
        limit = max(map(abs, surface.travel_deg))
        flow = zip(("alpha", "beta"), airframe.flow_angles.get(name, (0.0, 0.0)), strict=True)
        yield Effector(
            name=name,
            kind="surface",
            role=surface.role,
            command=command(name),
            position=position(name),
            setting=math.degrees(airframe.polar.level.get(position(name), 0.0)) / limit,
            side=surface.side,
            mirror=surface.mirror,
            lag_s=surface.lag_s,
            rate_per_s=surface.rate_deg_s / limit,
            floats={f"aero/{key}-rad": -FLOAT_RATIO * angle for key, angle in flow if angle},
            commands=[angle / limit for angle in surface.travel_deg],
            angles_deg=list(surface.travel_deg),
        )
