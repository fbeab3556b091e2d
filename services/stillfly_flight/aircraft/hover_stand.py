"""Measure what each rotor gives in still air, on the aircraft as it stands on a plant."""

import numpy as np

from stillfly.arrays import Array
from stillfly_flight.failures.timeline import Timeline
from stillfly_flight.jsbsim.plant import JSBSimPlant
from stillfly_flight.plant import STATES
from stillfly_flight.stability.authority import Statics, hover_statics
from stillfly_flight.vehicle import Vehicle

_N_PER_LB, _M_PER_FT = 4.4482216152605, 0.3048
_LOADS = ("forces/fbz-external-lbs", *(f"moments/{axis}-external-lbsft" for axis in "lmn"))
_TO_SI = _N_PER_LB * np.array([-1.0, _M_PER_FT, _M_PER_FT, _M_PER_FT])


def failed_plant(
    vehicle: Vehicle, timeline: Timeline, start: Array, plant: JSBSimPlant | None = None
) -> JSBSimPlant:
    """With all the timeline's failures. What sticks in place is caught at the point `start`."""
    plant = plant or JSBSimPlant(vehicle, timeline)
    plant.check_settable(sorted({k for each in timeline.final.effects for k in each.set or ()}))
    for period in timeline.periods:
        if period.seized:
            plant.read(start)
        plant.apply(period.settings)
    return plant


def statics_of(plant: JSBSimPlant) -> tuple[Statics, float]:
    """In N and N m, with whatever has failed; and the rotors' greatest lift over the weight."""
    effectors = list(plant.vehicle.effectors.values())

    def loads(at_full: int | None) -> Array:
        plant.read([0.0] * STATES + [float(index == at_full) for index in range(len(effectors))])
        return _TO_SI * [plant.fdm[name] for name in _LOADS]

    # A rotor that has run away gives its thrust unasked.
    idle = loads(None)
    rotors = [index for index, effector in enumerate(effectors) if effector.kind == "rotor"]
    columns = np.array([loads(index) - idle for index in rotors]).T
    weight = _N_PER_LB * plant.fdm["inertia/weight-lbs"]
    statics = hover_statics(columns, np.array([weight, 0.0, 0.0, 0.0]) - idle)
    return statics, float(columns[0].sum() + idle[0]) / weight
