"""What is uncertain about a generated aircraft, and the aircraft that has given true values."""

import math
from collections.abc import Mapping

from stillfly.errors import InputError, suggest
from stillfly.studies.uncertain import UncertainInput
from stillfly_flight.aerodynamics import bands
from stillfly_flight.vehicle import MASS_SLOT, Vehicle, slot

# Assumed: the 90 % bands of these, as factors. The drag's would explain the errors in climb.
_FACTORS = {"drag": 1.10, "power": 1.05, "mass": 1.03}
# Assumed: how each derivative correlates with the surface that makes most of it being stronger
# than we think. Those that are factors grow in size, and the others in the direction given.
_CAUSES = {
    "Cn_beta": {"fin": 0.8},
    "Cn_r": {"fin": 0.8},
    "CY_beta": {"fin": 0.8},
    "CY_r": {"fin": 0.8},
    "Cn_dr": {"fin": 0.5},
    "Cl_beta": {"fin": -0.3},
    "Cm_alpha": {"tail": -0.5},
    "Cm_q": {"tail": 0.8},
    "Cm_alphadot": {"tail": 0.7},
    "Cm_de": {"tail": 0.6},
    "CL_alpha": {"wing": 0.6},
    "Cl_p": {"wing": 0.6},
    "Cl_da": {"wing": 0.5},
}


def uncertain_inputs(vehicle: Vehicle) -> list[UncertainInput]:
    """None for an aircraft without our derivatives, since the rest would make it seem sure."""
    found = []
    for row in vehicle.derivatives:
        name, (value, low, high) = (
            str(row["name"]),
            (float(row[k]) for k in ("value", "low", "high")),
        )
        if low < high and f">{bands.error_property(name)}<" in vehicle.xml:
            sized = name in bands.FACTOR_WIDTHS
            sign = math.copysign(1.0, value) if sized else 1.0
            causes = {cause: sign * weight for cause, weight in _CAUSES.get(name, {}).items()}
            low, high = min(low, value), max(high, value)
            factor = sized and low * high > 0
            found.append(UncertainInput(name, value, low, high, factor=factor, causes=causes))
    return found and found + [
        UncertainInput(name, 1.0, 1 / factor, factor, factor=True)
        for name, factor in _FACTORS.items()
        if name != "power" or vehicle.engines
    ]


def with_ballast(vehicle: Vehicle) -> Vehicle:
    """A copy with one more point mass, which is at the centre of gravity and weighs nothing."""
    place = "".join(f"<{k}>{v!r}</{k}>" for k, v in zip("xyz", vehicle.cg_in, strict=True))
    ballast = (
        '<pointmass name="stillfly-error"><weight unit="LBS">0</weight>'
        f'<location unit="IN">{place}</location></pointmass>'
    )
    xml = vehicle.xml.replace(slot(MASS_SLOT), ballast + slot(MASS_SLOT))
    return vehicle.model_copy(update={"xml": xml, "point_masses": vehicle.point_masses + 1})


def setting(vehicle: Vehicle, known: UncertainInput, true: float) -> tuple[str, float]:
    """The property that gives an input its true value, in a vehicle `with_ballast`."""
    error = true - known.value
    if known.name == "mass":
        return (
            f"inertia/pointmass-weight-lbs[{vehicle.point_masses - 1}]",
            error * vehicle.weight_lb,
        )
    name = bands.error_property(known.name)
    return name, dict(vehicle.setup).get(name, 0.0) + error


def as_it_is(vehicle: Vehicle, actual: Mapping[str, float]) -> Vehicle:
    """The vehicle with these true values of its uncertain inputs."""
    known = {each.name: each for each in uncertain_inputs(vehicle)}
    for name, value in actual.items():
        if name not in known:
            message = f"this aircraft has no such uncertain input{suggest(name, known)}"
            raise InputError(message, ("actual", name))
        if name in _FACTORS and value <= 0:
            raise InputError(f"is a factor, so it cannot be {value:g}", ("actual", name))
    true, mass = with_ballast(vehicle), actual.get("mass", 1.0)
    true.setup = [*true.setup, *(setting(true, known[k], v) for k, v in sorted(actual.items()))]
    true.weight_lb *= mass
    true.summary = dict(true.summary)
    if "stall_speed_kt" in true.summary:
        true.summary["stall_speed_kt"] *= math.sqrt(mass)
    true.derivatives = [
        {**row, "value": actual.get(str(row["name"]), row["value"])} for row in true.derivatives
    ]
    return true
