"""An aircraft from JSBSim's own files."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element

from stillfly.errors import InputError, under
from stillfly_flight.aircraft import identification
from stillfly_flight.failures.timeline import lay_out
from stillfly_flight.jsbsim import editing, flightgear, powerplant, sides, wiring
from stillfly_flight.jsbsim.plant import JSBSimPlant
from stillfly_flight.spec.manoeuvre import Manoeuvre
from stillfly_flight.vehicle import Effector, Vehicle

# Assumed for an aircraft whose files have no actuators.
_LAG_S = 0.08
_RATE_PER_S = 2.0
_FLOATS = {"elevator": {"aero/alpha-rad": -0.3}, "aileron": {}, "rudder": {"aero/beta-rad": 0.4}}
_ANGLES = {
    "elevator": "fcs/elevator-pos-rad",
    "aileron": "fcs/left-aileron-pos-rad",
    "rudder": "fcs/rudder-pos-rad",
}
_FIRST_AIRSPEED_KT = 150


def from_jsbsim(root: Element, manoeuvre: Manoeuvre, properties: Mapping[str, float]) -> Vehicle:
    """`root` is a merged document. With no airspeed, 1.6 times the stall speed is flown."""
    powerplant.check_kind(root)
    powerplant.drop_dummies(root)
    warnings = flightgear.supply(root, properties) + powerplant.feed_collectors(root)
    powerplant.steady_motors(root)
    written = sides.mark_positions(root)
    paths = {
        name: wiring.between(root, [f"fcs/{name}-cmd-norm"], written[name]) for name in written
    }
    following = {name: sides.followers(root, written[name]) for name in written}
    wiring.skip_filters_at_rest(root, [part for path in paths.values() for part in path])
    vehicle = _vehicle(root, manoeuvre, properties)
    vehicle.warnings += warnings

    plant = identification.weigh(vehicle, properties)
    if manoeuvre.flaps:
        with under("manoeuvre", "flaps"):
            if identification.FLAP_COMMAND in properties:
                raise InputError("the flaps are set under `properties` too; keep one of the two")
            setting = identification.flap_command(plant, manoeuvre.flaps)
        vehicle.setup.append((identification.FLAP_COMMAND, setting))
        plant.apply(vehicle.setup[-1:])
    stall_kt = identification.find_stall(plant)
    if manoeuvre.airspeed is None:
        vehicle.airspeed_kt = round(1.6 * stall_kt)
        vehicle.warnings.append(
            f"no airspeed is given, so the flight is at {vehicle.airspeed_kt} kt, "
            "1.6 times the stall speed"
        )
        plant = _plant(vehicle)
    identification.check_repeatable(plant)
    if not identification.engines_run(plant) and (starter := powerplant.starter(root)):
        vehicle.setup += starter
        for engine in vehicle.engines:
            engine.stop.insert(1, (starter[-1][0], 0))
        plant = _plant(vehicle)
    for name, path in paths.items():
        _refuse_integrators(plant, name, path, written[name])
    if idle := identification.measure_surfaces(plant, written):
        _drop_idle(vehicle, idle)
        plant = _plant(vehicle)
    try:
        identification.measure_engines(plant)
    except InputError as error:
        if switches := powerplant.switches(root):
            error.message += f". Its fuel and ignition depend on {', '.join(switches[:12])}"
        raise
    vehicle.own_laws = identification.find_own_laws(plant)
    vehicle.warnings += [
        f"{vehicle.source} has control laws of its own for the {name}. The trim and the "
        "tuning leave out their dynamics, so an unsafe state may be the loops' fault"
        for name in vehicle.own_laws
    ]
    identification.measure_own_lags(plant)
    # Flaps and gear take their time to move, which the plant skips.
    moved = properties or manoeuvre.flaps or manoeuvre.gear == "down"
    vehicle.settling_s = max(plant.settling_s, 30.0 if moved else 0.0) + 5
    identification.measure_dead_engines(plant)
    for name in list(vehicle.surfaces):
        vehicle = _with_sides(vehicle, name, following[name])
    return vehicle


def _plant(vehicle: Vehicle) -> JSBSimPlant:
    return JSBSimPlant(vehicle, lay_out(vehicle, []))


def _vehicle(root: Element, manoeuvre: Manoeuvre, properties: Mapping[str, float]) -> Vehicle:
    """As far as it is known without running it."""
    assert manoeuvre.altitude is not None
    airspeed = manoeuvre.airspeed or _FIRST_AIRSPEED_KT
    vehicle = editing.make_vehicle(
        root, root.attrib["name"], True, manoeuvre.altitude, airspeed, properties
    )
    for name, floats in _FLOATS.items():
        vehicle.groups[name] = {name: 1.0}
        vehicle.effectors[name] = Effector(
            name=name,
            kind="surface",
            command=f"fcs/{name}-cmd-norm",
            position=_ANGLES[name],
            lag_s=_LAG_S,
            rate_per_s=_RATE_PER_S,
            floats=floats,
        )
    vehicle.add(*powerplant.read_engines(root))
    down = float(manoeuvre.gear == "down")
    usual = [("gear/gear-cmd-norm", down), ("gear/gear-pos-norm", down), *powerplant.start(root)]
    vehicle.setup = [each for each in usual if each[0] not in properties] + vehicle.setup
    vehicle.ranges = editing.table_ranges(root)
    if down and not any("gear" in name for name in wiring.reads(root.findall("aerodynamics")[0])):
        vehicle.warnings.append(f"lowering the gear adds no drag in {vehicle.source}")
    return vehicle


def _refuse_integrators(
    plant: JSBSimPlant, name: str, path: list[Element], positions: list[str]
) -> None:
    """A trim needs a surface that stands still under a steady command."""
    summing = [p for p in path if p.tag == "integrator" or p.find("ki") is not None]
    if summing and identification.creeps(plant, name, positions):
        raise InputError(
            f"{plant.vehicle.source} is flown by wire: its own law takes fcs/{name}-cmd-norm for "
            f"a rate or a load, and moves the {name} through the integrator "
            f"'{summing[0].get('name')}'. Stillfly cannot trim through such a law; if the aircraft "
            "has a direct mode, switch that on under `properties`"
        )


def _drop_idle(vehicle: Vehicle, idle: list[str]) -> None:
    """An aircraft may lack a rudder, or ailerons, but not both."""
    if "elevator" in idle or len(idle) > 1:
        commands = " or ".join(vehicle.effectors[name].command for name in idle)
        raise InputError(f"{vehicle.source} does not respond to {commands}, so it cannot be flown")
    for name in idle:
        vehicle.warnings.append(
            f"{vehicle.source} does not respond to {vehicle.effectors[name].command}, "
            f"so it is flown with no {name} of its own"
        )
        del vehicle.effectors[name], vehicle.groups[name]


def _with_sides(vehicle: Vehicle, name: str, following: set[str]) -> Vehicle:
    """Ailerons are always two. Another surface is two if its file gives each side its own force."""
    if {sides.side_named(each) for each in vehicle.effectors[name].positions} >= set(sides.SIDES):
        apart = sides.split(vehicle, name, True, following)
        plant = _plant(apart)
        one, other = (
            weight * identification.control_power(plant, name, member)
            for member, weight in apart.groups[name].items()
        )
        if one * other > 0 and 0.5 < one / other < 2:
            return apart
    return sides.split(vehicle, name, False, following) if name == "aileron" else vehicle
