"""Measure on the plant what an aircraft's files do not state: its weight, stall and controls."""

import math
from collections.abc import Mapping

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError
from stillfly_flight.constants import DEG
from stillfly_flight.failures.timeline import lay_out
from stillfly_flight.jsbsim.plant import STEP_S, JSBSimPlant
from stillfly_flight.plant import STATES
from stillfly_flight.stability.linear_model import P, Q, R, U, W
from stillfly_flight.vehicle import Vehicle

# The acceleration that a positive command gives on a usual aircraft, and its sign.
_AXES = {"elevator": (Q, -1), "aileron": (P, 1), "rudder": (R, -1)}
_STEP = 0.3
_COMMANDS = np.linspace(-1, 1, 9).tolist()


def _level(plant: JSBSimPlant, alpha_deg: float = 3.0, **controls: float) -> Array:
    state = np.zeros(STATES)
    state[[U, W]] = plant.speed_fps * np.array([np.cos(alpha_deg / DEG), np.sin(alpha_deg / DEG)])
    return plant.point(state, {"throttle": 1.0} | controls)


def weigh(vehicle: Vehicle, properties: Mapping[str, float]) -> JSBSimPlant:
    """Find the weight and its centre, and check that each of the user's properties takes hold."""
    settings = [(name, value) for name, value in vehicle.setup if name in properties]
    bare = vehicle.model_copy(update={"setup": [s for s in vehicle.setup if s not in settings]})
    plant = JSBSimPlant(bare, lay_out(vehicle, []))
    plant.vehicle = vehicle
    try:
        plant.check_settable(name for name, _ in settings)
        plant.apply(settings)
        plant.read(_level(plant))
        plant.check_kept(dict(settings))
    except InputError as error:
        raise error if error.path else error.under("properties") from None
    vehicle.weight_lb = plant.fdm["inertia/weight-lbs"]
    x, y, z = (plant.fdm[f"inertia/cg-{axis}-in"] for axis in "xyz")
    vehicle.cg_in = (x, y, z)
    vehicle.ground_ft = plant.fdm["metrics/bw-ft"] / 10
    return plant


def find_stall(plant: JSBSimPlant) -> float:
    """Set the angle of attack of the first peak of lift, and return the lift there."""
    vehicle = plant.vehicle
    best = -math.inf
    for alpha in np.arange(2.0, 40.1, 0.5).tolist():
        plant.read(_level(plant, alpha))
        if (lift := float(plant.fdm["forces/fwz-aero-lbs"])) <= best:
            break
        best, vehicle.stall_alpha_deg = lift, alpha
    if best <= 0:
        raise InputError(f"{vehicle.source} gives no lift: it is not a fixed-wing aircraft")
    return best


def measure_surfaces(plant: JSBSimPlant, written: Mapping[str, list[str]]) -> None:
    vehicle = plant.vehicle
    for name, surface in vehicle.surfaces.items():
        reported = surface.position
        positions: dict[str, list[float]] = {key: [] for key in (*written[name], reported)}
        axis, usual = _AXES[name]
        accelerations = []
        for command in _COMMANDS:
            accelerations.append(plant.read(_level(plant, **{name: command}))[axis])
            for position, angles in positions.items():
                angles.append(plant.fdm[position])
        effect = accelerations[-1] - accelerations[0]
        if abs(effect) < 1e-6:
            raise InputError(
                f"{vehicle.source} does not respond to fcs/{name}-cmd-norm, so it cannot be flown"
            )
        surface.commands = _COMMANDS
        surface.positions = {key: positions[key] for key in written[name]}
        angles = positions[reported]
        surface.angles_deg = [angle * DEG for angle in angles] if np.ptp(angles) else []
        # A file may count the angle the other way, and trailing with the flow must still weaken.
        if effect * usual * (angles[-1] - angles[0]) < 0:
            surface.floats = {flow: -ratio for flow, ratio in surface.floats.items()}


def check_own_laws(plant: JSBSimPlant) -> None:
    """A fly-by-wire aircraft takes our commands for rates or loads, and has states of its own."""
    vehicle = plant.vehicle
    for name in ("elevator", "aileron"):
        found = []
        for rate in (-0.1, 0.1):
            point = _level(plant)
            point[_AXES[name][0]] = rate
            plant.read(point)
            found.append([plant.fdm[key] for key in vehicle.surfaces[name].positions])
        if not np.allclose(found[0], found[1], atol=1e-3):
            vehicle.warnings.append(
                f"{vehicle.source} has control laws of its own for the {name}. The trim and the "
                "tuning leave out their dynamics, so an unsafe state may be the loops' fault"
            )


def measure_own_lags(plant: JSBSimPlant) -> None:
    """The time for each surface to go 63 % of a small step, with its actuators at work."""
    plant.read(_level(plant))
    plant.fdm.set_trim_status(False)
    plant.run(2.0)
    for name, surface in plant.vehicle.surfaces.items():
        path = [[plant.fdm[key] for key in surface.positions]]
        plant.move(name, _STEP)
        for _ in range(round(2.0 / STEP_S)):
            plant.run(STEP_S)
            path.append([plant.fdm[key] for key in surface.positions])
        plant.move(name, 0.0)
        left = np.linalg.norm(np.array(path[1:]) - path[-1], axis=1)
        whole = np.linalg.norm(np.subtract(path[0], path[-1]))
        surface.own_lag_s = STEP_S * int(np.argmax(left <= whole / math.e))


def measure_engines(plant: JSBSimPlant) -> None:
    vehicle = plant.vehicle
    plant.read(_level(plant, throttle=0.6))
    part = np.array(plant.thrusts_lb())
    plant.move("throttle", 1.0)
    rise = []
    for _ in range(300):
        plant.run(0.05)
        rise.append(plant.thrusts_lb())
    full = np.array(rise[-1])
    for index, engine in enumerate(vehicle.engines):
        if not full[index] * len(full) > 0.02 * vehicle.weight_lb:
            raise InputError(
                f"{vehicle.source}: engine {index} gives {full[index]:.0f} lb of thrust at full "
                f"throttle, {vehicle.airspeed_kt:g} kt and {vehicle.altitude_ft:g} ft with nothing "
                "failed; if it has to be started, fed or leaned, set that under `properties`"
            )
        gap = np.abs(np.array(rise)[:, index] - full[index])
        engine.lag_s = 0.05 * (1 + int(np.argmax(gap <= abs(full[index] - part[index]) / math.e)))
        engine.lag_s = max(engine.lag_s, 0.2)
