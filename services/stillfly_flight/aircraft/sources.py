"""From any kind of aircraft to a vehicle."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element, fromstring, tostring

from stillfly.errors import InputError
from stillfly.language.spec import validate
from stillfly_flight.aerodynamics.own_data import tabulated_range_deg
from stillfly_flight.aerodynamics.terms import position
from stillfly_flight.air_data import air_at
from stillfly_flight.aircraft import loading
from stillfly_flight.aircraft.airframe import Airframe, from_airframe
from stillfly_flight.aircraft.from_avl import from_avl
from stillfly_flight.aircraft.from_derivatives import from_derivatives
from stillfly_flight.aircraft.from_geometry import build
from stillfly_flight.aircraft.from_jsbsim import from_jsbsim
from stillfly_flight.aircraft.given import DerivativeAircraft
from stillfly_flight.aircraft.given_avl import AvlAircraft
from stillfly_flight.aircraft.identification import find_stall, weigh
from stillfly_flight.aircraft.loading import Generated
from stillfly_flight.formats import exports
from stillfly_flight.geometry.configuration import configuration_of
from stillfly_flight.geometry.multirotor import Multirotor
from stillfly_flight.jsbsim import editing, simulator
from stillfly_flight.jsbsim.reading import JSBSimAircraft
from stillfly_flight.spec.derivatives import OwnAerodynamics
from stillfly_flight.spec.limits import Limits
from stillfly_flight.spec.manoeuvre import Manoeuvre
from stillfly_flight.vehicle import Vehicle


def from_generated(
    aircraft: Generated, manoeuvre: Manoeuvre, properties: Mapping[str, float]
) -> Vehicle:
    """Its JSBSim and AVL files carry the note by which they are read back."""
    assert manoeuvre.altitude is not None
    airframe, airspeed = _airframe(aircraft, manoeuvre)
    with simulator.blaming(airframe.name):
        vehicle = from_airframe(airframe, manoeuvre.altitude, airspeed, properties)
    _mark_own_data(vehicle, aircraft.aerodynamics)
    note = {"aircraft": aircraft.model_dump(mode="json", exclude_none=True)}
    if vehicle.avl_file:
        vehicle.avl_file = exports.sign_avl(vehicle.avl_file, note)
    flown = manoeuvre.model_dump(include=set(exports.MANOEUVRE)) | {"airspeed": airspeed}
    vehicle.xml = exports.sign_jsbsim(vehicle.xml, note | {"manoeuvre": flown})
    return vehicle


def from_files(
    aircraft: JSBSimAircraft,
    manoeuvre: Manoeuvre,
    properties: Mapping[str, float],
    factors: Mapping[str, float],
) -> Vehicle:
    root, source = aircraft.open(), f"{aircraft.jsbsim}.xml"
    editing.scale_functions(root, factors)
    with simulator.blaming(source):
        if (note := exports.note_of_jsbsim(root, source)) is None:
            return from_jsbsim(root, manoeuvre, properties)
        try:
            original = loading.generated(note["aircraft"])
            made_for = validate(Manoeuvre, exports.manoeuvre_of(note))
            if made_for.altitude is None or made_for.airspeed is None:
                raise InputError("it lacks the altitude or the airspeed")
        except InputError as error:
            raise InputError(f"the note in {source} cannot be read: {error}") from None
        return _read_back(root, original, made_for, manoeuvre, properties)


def own_limits(aircraft: str | JSBSimAircraft | Generated | Multirotor) -> Limits:
    """Those that the aircraft's own keys give, or the note of an exported file."""
    if isinstance(aircraft, JSBSimAircraft) and exports.MARK in "".join(
        (aircraft.files or {}).values()
    ):
        note = exports.note_of_jsbsim(aircraft.open(), f"{aircraft.jsbsim}.xml")
        aircraft = loading.generated(note["aircraft"]) if note else aircraft
    return (
        Limits.model_construct() if isinstance(aircraft, str | JSBSimAircraft) else aircraft.limits
    )


def _airframe(aircraft: Generated, manoeuvre: Manoeuvre) -> tuple[Airframe, float]:
    if isinstance(aircraft, AvlAircraft):
        return from_avl(aircraft, manoeuvre)
    if isinstance(aircraft, DerivativeAircraft):
        return from_derivatives(aircraft, manoeuvre)
    assert manoeuvre.altitude is not None and manoeuvre.airspeed is not None
    air = air_at(manoeuvre.altitude, manoeuvre.airspeed)
    return build(aircraft, air, configuration_of(aircraft, manoeuvre)), manoeuvre.airspeed


def _mark_own_data(vehicle: Vehicle, own: OwnAerodynamics) -> None:
    """The user's values have bands of their own, and are known only where their tables reach."""
    for row in vehicle.derivatives:
        if band := own.band(str(row["name"]), float(row["value"])):
            row["low"], row["high"] = (round(end, 6) + 0.0 for end in band)
    (low, high), (first, last) = vehicle.ranges["alpha"], tabulated_range_deg(own)
    vehicle.ranges["alpha"] = max(low, first), min(high, last)


def _read_back(
    root: Element,
    original: Generated,
    made_for: Manoeuvre,
    manoeuvre: Manoeuvre,
    properties: Mapping[str, float],
) -> Vehicle:
    """An exported file is flown as it stands. Its original only says what its effectors are."""
    for key in ("flaps", "gear"):
        if getattr(manoeuvre, key) != getattr(made_for, key):
            raise InputError(
                f"{root.get('name')}.xml was exported with {key}: {getattr(made_for, key)}, and "
                "has the aerodynamics of that alone",
                ("manoeuvre", key),
            )
    assert manoeuvre.altitude is not None
    airframe, airspeed = _airframe(original, made_for)
    airframe.name = root.attrib["name"]
    text = tostring(root, "unicode")
    needed = [position(name) for name in airframe.surfaces]
    needed += [f"propulsion/engine[{index}]/thrust-lbs" for index in range(len(airframe.engines))]
    if gone := [name for name in needed if name not in text]:
        raise InputError(f"{airframe.name}.xml was exported with {gone[0]}, and needs it still")
    edited = _physics(root) != _physics(fromstring(airframe.jsbsim_file))
    airspeed = manoeuvre.airspeed or airspeed
    vehicle = from_airframe(airframe, manoeuvre.altitude, airspeed, properties, root)
    _mark_own_data(vehicle, original.aerodynamics)
    if edited:
        vehicle.summary, vehicle.derivatives, vehicle.avl_file = {}, [], ""
        vehicle.symmetric = False
        find_stall(weigh(vehicle, properties))
    return vehicle


def _physics(root: Element) -> list[str]:
    parts = ("metrics", "mass_balance", "external_reactions", "aerodynamics")
    return ["".join(tostring(e, "unicode").split()) for name in parts for e in root.findall(name)]
