"""An aircraft from JSBSim's own files."""

import math
from collections.abc import Mapping
from xml.etree.ElementTree import Element

from stillfly_flight.aircraft.identification import (
    check_own_laws,
    find_stall,
    measure_engines,
    measure_own_lags,
    measure_surfaces,
    weigh,
)
from stillfly_flight.failures.condition import Settings
from stillfly_flight.failures.timeline import lay_out
from stillfly_flight.jsbsim import editing
from stillfly_flight.jsbsim.plant import JSBSimPlant
from stillfly_flight.spec.columns import HISTORY
from stillfly_flight.vehicle import Effector, Vehicle

# Assumed for an aircraft whose files have no actuators.
_LAG_S = 0.08
_RATE_PER_S = 2.0
_FLOATS = {"elevator": {"aero/alpha-rad": -0.3}, "aileron": {}, "rudder": {"aero/beta-rad": 0.4}}


def from_jsbsim(
    root: Element, altitude_ft: float, airspeed_kt: float | None, properties: Mapping[str, float]
) -> Vehicle:
    """`root` is a merged document. With no airspeed, 1.6 times the stall speed is flown."""
    written = editing.mark_positions(root)
    vehicle = editing.make_vehicle(
        root, root.attrib["name"], True, altitude_ft, airspeed_kt or 150, properties
    )
    for name, floats in _FLOATS.items():
        vehicle.groups[name] = {name: 1.0}
        vehicle.effectors[name] = Effector(
            name=name,
            kind="surface",
            command=f"fcs/{name}-cmd-norm",
            position=HISTORY[name].property,
            lag_s=_LAG_S,
            rate_per_s=_RATE_PER_S,
            floats=floats,
        )
    vehicle.add(*editing.read_engines(root))
    count = len(vehicle.engines)
    usual: Settings = [("gear/gear-cmd-norm", 0), ("gear/gear-pos-norm", 0)]
    usual += [(f"fcs/{c}-cmd-norm[{i}]", 1) for c in ("mixture", "advance") for i in range(count)]
    if count:
        usual += [("propulsion/fuel_freeze", 1), ("propulsion/set-running", -1)]
    vehicle.setup = [each for each in usual if each[0] not in properties] + vehicle.setup
    vehicle.ranges = editing.table_ranges(root)
    plant = weigh(vehicle, properties)
    lift = find_stall(plant)
    if airspeed_kt is None:
        vehicle.airspeed_kt = round(1.6 * 150 * math.sqrt(vehicle.weight_lb / lift))
        vehicle.warnings.append(
            f"no airspeed is given, so the flight is at {vehicle.airspeed_kt} kt, "
            "1.6 times the stall speed"
        )
        plant = JSBSimPlant(vehicle, lay_out(vehicle, []))
    measure_surfaces(plant, written)
    measure_engines(plant)
    check_own_laws(plant)
    measure_own_lags(plant)
    # Flaps and gear that a property moves take their time, which the plant skips.
    vehicle.settling_s = max(plant.settling_s, 30.0 if properties else 0.0) + 5
    return vehicle
