"""What aircraft from an AVL file and from derivatives have in common: mass, speed and engines."""

from __future__ import annotations

import math

from stillfly.atmosphere import GRAVITY_FT_S2, KNOT_FT_S, SEA_LEVEL_DENSITY
from stillfly.errors import InputError
from stillfly.language.spec import validate
from stillfly_flight.aerodynamics.own_data import apply_own
from stillfly_flight.aerodynamics.power import add_power
from stillfly_flight.air_data import Air, air_at
from stillfly_flight.aircraft.airframe import Airframe
from stillfly_flight.aircraft.given import GivenAerodynamics, GivenAircraft
from stillfly_flight.formats.mass_file import MassFile
from stillfly_flight.geometry.layout import check_mach
from stillfly_flight.geometry.parts import Inertias
from stillfly_flight.mass.balance import Balance
from stillfly_flight.propulsion.engines import install
from stillfly_flight.spec.manoeuvre import Manoeuvre

_MAX_LIFT = 1.2
_STALL_SPEEDS = 1.6
# Raymer's radii of gyration for light aircraft, on half of the span, the length and their mean.
_GYRATION = {"ixx": 0.25, "iyy": 0.38, "izz": 0.39}


def balance_of(
    aircraft: GivenAircraft,
    masses: MassFile | None,
    centre_ft: tuple[float, float, float],
    span_ft: float,
    length_ft: float,
    notes: list[str],
) -> Balance:
    """From the keys of `mass`, then from the mass file, and then by estimate."""
    keys = aircraft.mass
    empty = keys.empty or (masses.weight_lb if masses else 0.0)
    weight = empty + keys.fuel
    if keys.inertia:
        inertias = keys.inertia.model_dump()
    elif masses and min(masses.inertias[name] for name in _GYRATION) > 0:
        inertias = {k: v * weight / masses.weight_lb for k, v in masses.inertias.items()}
        try:
            validate(Inertias, {name: inertias[name] for name in Inertias.model_fields})
        except InputError as error:
            raise InputError(
                f"its {error.field} is wrong: {error.message}", ("mass_file",)
            ) from None
        # Body axes have x and z the other way.
        inertias |= {name: -inertias[name] for name in ("ixy", "iyz")}
    else:
        sizes = {"ixx": span_ft, "iyy": length_ft, "izz": (span_ft + length_ft) / 2}
        inertias = {
            k: weight / GRAVITY_FT_S2 * (r * sizes[k] / 2) ** 2 for k, r in _GYRATION.items()
        }
        notes.append("the inertias are estimated from the size and the mass; give `mass.inertia`")
    x, y, z = centre_ft
    inertias = dict.fromkeys(("ixz", "ixy", "iyz"), 0.0) | inertias
    return Balance(weight_lb=weight, empty_lb=empty, x=x, y=y, z=z, **inertias)


def max_lift_of(own: GivenAerodynamics, notes: list[str]) -> float:
    if rows := own.rows("CL"):
        return own.max_lift or min(max(*(lift for _, lift in rows), 0.5), 3.0)
    if own.max_lift is None:
        notes.append(
            f"the wing is taken to stall at a lift coefficient of {_MAX_LIFT}; "
            "give `aerodynamics.max_lift`"
        )
    return own.max_lift or _MAX_LIFT


def flight_air(manoeuvre: Manoeuvre, stall_psf: float, notes: list[str]) -> tuple[Air, float]:
    """The air flown in, and the airspeed in kt. `stall_psf` is the stall's dynamic pressure."""
    assert manoeuvre.altitude is not None
    if (airspeed := manoeuvre.airspeed) is None:
        airspeed = round(
            _STALL_SPEEDS * math.sqrt(2 * stall_psf / SEA_LEVEL_DENSITY) / KNOT_FT_S, 1
        )
        notes.append(
            f"no airspeed is given, so the flight is at {airspeed:g} kt, "
            f"{_STALL_SPEEDS} times the stall speed"
        )
    check_mach(manoeuvre.altitude, airspeed)
    return air_at(manoeuvre.altitude, airspeed), airspeed


def assemble(
    airframe: Airframe, aircraft: GivenAircraft, own: GivenAerodynamics, manoeuvre: Manoeuvre
) -> Airframe:
    """Add the engines and the user's own data."""
    airframe.engines = install(aircraft.engines)
    add_power(airframe.polar, airframe.engines)
    apply_own(airframe.polar, airframe.groups, own, bool(manoeuvre.flaps))
    summary = airframe.summary
    if not aircraft.engines:
        airframe.warnings.append("no `engines` are given, so the aircraft glides")
    if summary.get("static_margin", 0) < 0:
        margin = summary["static_margin"]
        airframe.warnings.append(
            f"the aircraft is unstable in pitch: its static margin is {margin:.0%}"
        )
    if summary.get("cn_beta", 0) < 0:
        airframe.warnings.append(
            f"the aircraft is unstable in yaw: Cn_beta is {summary['cn_beta']:.3f}"
        )
    if manoeuvre.gear == "down":
        airframe.warnings.append("the gear is down but adds no drag beyond the parasite drag")
    return airframe
