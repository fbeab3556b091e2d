"""A vehicle with lifting rotors: a multirotor, or a geometry that has them beside its wing."""

import math
from collections.abc import Mapping
from xml.etree.ElementTree import fromstring

from stillfly_flight.aerodynamics.terms import Polar
from stillfly_flight.air_data import air_at
from stillfly_flight.aircraft.airframe import Airframe, file_name, from_airframe
from stillfly_flight.aircraft.from_geometry import build
from stillfly_flight.aircraft.hover_stand import statics_of
from stillfly_flight.failures.timeline import lay_out
from stillfly_flight.geometry.configuration import configuration_of
from stillfly_flight.geometry.discs import disc_outlines, middle, overlaps, reach
from stillfly_flight.geometry.engines import engine_names, installed_engines
from stillfly_flight.geometry.layout import Geometry
from stillfly_flight.geometry.multirotor import Multirotor
from stillfly_flight.jsbsim import simulator
from stillfly_flight.jsbsim.plant import JSBSimPlant
from stillfly_flight.jsbsim.rotors import add_rotors, rotor_command, rotor_thrust
from stillfly_flight.mass.multirotor import frame_balance
from stillfly_flight.propulsion.rotors import install_rotors
from stillfly_flight.spec.manoeuvre import Manoeuvre
from stillfly_flight.stability.authority import MOST_EFFORT
from stillfly_flight.vehicle import Effector, Vehicle, side_of

# Assumed: a transition is flown at the attitude of the cruise, within these.
_TRANSITION_PITCH_DEG = (0.0, 4.0)


def from_rotors(
    aircraft: Multirotor | Geometry, manoeuvre: Manoeuvre, properties: Mapping[str, float]
) -> Vehicle:
    assert manoeuvre.altitude is not None
    airframe, factors = _airframe(aircraft, manoeuvre), aircraft.factors
    winged, first = isinstance(aircraft, Geometry), len(airframe.engines)
    balance = airframe.balance
    centre = (balance.x, balance.y, balance.z)
    craft = install_rotors(aircraft, centre, balance.weight_lb, winged, factors)
    root = fromstring(airframe.jsbsim_file)
    add_rotors(root, craft, balance, first)
    with simulator.blaming(airframe.name):
        speed = manoeuvre.airspeed or 0.0
        vehicle = from_airframe(airframe, manoeuvre.altitude, speed, properties, root)
    for index, rotor in enumerate(craft.rotors, first):
        vehicle.effectors[rotor.name] = Effector(
            name=rotor.name,
            kind="rotor",
            command=rotor_command(index),
            position=rotor_thrust(index),
            lag_s=rotor.lag_s,
            side=side_of(rotor.hub_ft[1]),
        )
    if isinstance(aircraft, Geometry):
        engines = zip(
            engine_names(aircraft.engines), installed_engines(aircraft.engines), strict=True
        )
        craft.engines_hp = {
            name: factors.power * (engine.power or 0.0)
            for name, engine in engines
            if engine.type == "electric"
        }
        low, high = _TRANSITION_PITCH_DEG
        craft.pitch_deg = min(max(math.degrees(airframe.polar.level["alpha"]), low), high)
    else:
        vehicle.ranges, vehicle.derivatives = {}, []
        vehicle.ground_ft = 0.0
    if manoeuvre.on_rotors:
        # The wing does not carry the aircraft, so its stall is no limit.
        vehicle.negative_stall_alpha_deg, vehicle.stall_alpha_deg = -90.0, 90.0
        craft.stall_kt = vehicle.summary.pop("stall_speed_kt", None)
    vehicle.rotorcraft, vehicle.symmetric = craft, False
    vehicle.outline = vehicle.outline | disc_outlines(aircraft.lifting_rotors())
    vehicle.summary["thrust_to_weight"] = sum(r.thrust_lb for r in craft.rotors) / vehicle.weight_lb
    vehicle.warnings += overlaps(aircraft.lifting_rotors()) + _cannot_hover(vehicle)
    return vehicle


def _airframe(aircraft: Multirotor | Geometry, manoeuvre: Manoeuvre) -> Airframe:
    if isinstance(aircraft, Geometry):
        speed = aircraft.manoeuvre.airspeed if manoeuvre.on_rotors else manoeuvre.airspeed
        assert manoeuvre.altitude is not None and speed is not None
        air = air_at(manoeuvre.altitude, speed)
        return build(aircraft, air, configuration_of(aircraft, manoeuvre))
    rotors, balance = aircraft.lifting_rotors(), frame_balance(aircraft)
    width = 2 * reach(rotors)
    polar = Polar(
        area_ft2=sum(math.pi / 4 * rotor.diameter**2 for rotor in rotors.values()),
        span_ft=width,
        chord_ft=width,
        cg_ft=(balance.x, balance.y, balance.z),
    )
    arms = {f"{name}_arm": [middle(rotors), (r.x, r.y, r.z)] for name, r in rotors.items()}
    return Airframe(name=file_name(aircraft.name), balance=balance, polar=polar, outline=arms)


def _cannot_hover(vehicle: Vehicle) -> list[str]:
    """A warning and no refusal, so that a search can cross such designs."""
    plant = JSBSimPlant(vehicle, lay_out(vehicle, []))
    statics, lift = statics_of(plant)
    if lift <= 1:
        cause = f"its rotors lift at most {lift:.0%} of its weight at this altitude"
    elif statics.effort >= MOST_EFFORT:
        cause = "its rotors cannot balance each other; check their spins, and the centre of gravity"
    elif statics.effort > 1:
        cause = (
            f"to balance it a rotor would need {statics.effort:.0%} of its thrust; check the "
            "spins, and the centre of gravity"
        )
    elif statics.authority <= 0:
        cause = "its rotors cannot change thrust, roll, pitch and yaw each by itself"
    else:
        return []
    return [f"The sound aircraft cannot hover under full control: {cause}."]
