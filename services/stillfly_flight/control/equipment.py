"""Fit a vehicle with the actuators and sensors that a study gives it."""

from stillfly.errors import InputError, under
from stillfly_flight.failures.condition import inventory
from stillfly_flight.spec.controls import Actuator, Actuators
from stillfly_flight.spec.sensors import Sensors, fitted
from stillfly_flight.vehicle import Effector, Sensor, Vehicle


def equip(vehicle: Vehicle, actuators: Actuators, sensors: Sensors) -> None:
    """What is said of one effector overrides what is said of its group."""
    vehicle.sensors = {
        name: Sensor(measures=quantity, lag_s=lag_s, noise=noise)
        for name, (quantity, lag_s, noise) in fitted(sensors).items()
    }
    found = inventory(vehicle).actuated(actuators)
    for name in sorted(found, key=lambda name: (-len(found[name]), name)):
        for member in found[name]:
            with under("actuators", name):
                _actuate(vehicle, vehicle.effectors[member], actuators[name])


def _actuate(vehicle: Vehicle, effector: Effector, given: Actuator) -> None:
    if given.lag and vehicle.native and effector.kind != "surface":
        raise InputError(f"the lag of a JSBSim engine is in the files of {vehicle.source}")
    effector.lag_s = given.lag or effector.lag_s
    if given.float_ratio is not None and effector.float_ratio:
        factor = given.float_ratio / effector.float_ratio
        effector.floats = {flow: factor * ratio for flow, ratio in effector.floats.items()}
    if given.rate:
        if not effector.angles_deg:
            raise InputError(f"{vehicle.source} does not say how far its {effector.name} travels")
        low, high = effector.limits
        effector.rate_per_s = (
            given.rate * (high - low) / abs(effector.angles_deg[-1] - effector.angles_deg[0])
        )
