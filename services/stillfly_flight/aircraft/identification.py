"""Measure on the plant what an aircraft's files do not state: its weight, stall and controls."""

import math
from collections.abc import Mapping

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError, suggest
from stillfly_flight.constants import DEG
from stillfly_flight.failures.timeline import lay_out
from stillfly_flight.jsbsim.plant import STEP_S, JSBSimPlant
from stillfly_flight.plant import STATES
from stillfly_flight.stability.linear_model import P, Q, R, U, W
from stillfly_flight.vehicle import Vehicle

# The acceleration that a positive command gives on a usual aircraft, and its sign.
_AXES = {"elevator": (Q, -1), "aileron": (P, 1), "rudder": (R, -1)}
_STEP = 0.3
_NO_ACCELERATION = 1e-4
FLAP_COMMAND = "fcs/flap-cmd-norm"
# Assumed: shares of the flaps' travel.
_FLAP_SETTINGS = {"take-off": 1 / 3, "landing": 1.0}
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
    """Set the angle of attack of the first peak of lift, and the stall speed in kt."""
    vehicle = plant.vehicle
    best = -math.inf
    for alpha in np.arange(2.0, 40.1, 0.5).tolist():
        plant.read(_level(plant, alpha))
        if (lift := float(plant.fdm["forces/fwz-aero-lbs"])) <= best:
            break
        best, vehicle.stall_alpha_deg = lift, alpha
    if best <= 0:
        raise InputError(f"{vehicle.source} gives no lift: it is not a fixed-wing aircraft")
    speed = vehicle.airspeed_kt * math.sqrt(vehicle.weight_lb / best)
    vehicle.summary["stall_speed_kt"] = speed
    return speed


def check_repeatable(plant: JSBSimPlant) -> None:
    """JSBSim feeds each step's accelerations into the next, which can diverge at any step."""
    for alpha in np.linspace(-2, plant.vehicle.stall_alpha_deg + 2, 5).tolist():
        readings = [plant.read(_level(plant, alpha))[: R + 1] for _ in range(5)]
        changes = np.linalg.norm(np.diff(readings, axis=0), axis=1)
        if changes[-1] > max(1.5 * changes[1], 1.0):
            raise InputError(
                f"the forces of {plant.vehicle.source} diverge in JSBSim while it is held still,"
                f" at {alpha:g} deg of angle of attack; check its terms in aero/alphadot-rad_sec, "
                "which JSBSim takes from the step before, against its mass"
            )


def control_power(plant: JSBSimPlant, axis: str, name: str) -> float:
    """The angular acceleration about the `axis` of a usual surface, for a unit of a command."""
    less, more = (plant.read(_level(plant, **{name: c}))[_AXES[axis][0]] for c in (-_STEP, _STEP))
    return float(more - less) / (2 * _STEP)


def measure_surfaces(plant: JSBSimPlant, written: Mapping[str, list[str]]) -> list[str]:
    """Fill in each surface's travel. It returns those whose command does nothing."""
    idle = []
    for name, surface in plant.vehicle.surfaces.items():
        reported = surface.position
        positions: dict[str, list[float]] = {key: [] for key in (*written[name], reported)}
        axis, usual = _AXES[name]
        accelerations = []
        for command in _COMMANDS:
            accelerations.append(plant.read(_level(plant, **{name: command}))[axis])
            for position, angles in positions.items():
                angles.append(plant.fdm[position])
        effect = accelerations[-1] - accelerations[0]
        if abs(effect) < _NO_ACCELERATION:
            idle.append(name)
        surface.commands = _COMMANDS
        surface.positions = {key: positions[key] for key in written[name]}
        angles = positions[reported]
        surface.angles_deg = [angle * DEG for angle in angles] if np.ptp(angles) else []
        # A file may count the angle the other way, and trailing with the flow must still weaken.
        if effect * usual * (angles[-1] - angles[0]) < 0:
            surface.floats = {flow: -ratio for flow, ratio in surface.floats.items()}
    return idle


def creeps(plant: JSBSimPlant, name: str, positions: list[str]) -> bool:
    """Whether a surface stays away from where it was, once a command has come and gone."""
    places = []
    for command in (0.0, 0.02, 0.0):
        plant.read(_level(plant, **{name: command}))
        plant.run(2.0)
        places.append([plant.fdm[key] for key in positions])
    before, held, after = np.array(places)
    return bool(np.linalg.norm(after - before) >= 0.5 * np.linalg.norm(held - before))


def flap_command(plant: JSBSimPlant, flaps: float | str) -> float:
    """The `fcs/flap-cmd-norm` for an angle in degrees, or for a named setting."""
    source, commands = plant.vehicle.source, np.linspace(0, 1, 49)
    angles, readings = [], []
    for command in commands.tolist():
        plant.fdm[FLAP_COMMAND] = command
        readings.append(plant.read(_level(plant))[: R + 1])
        angles.append(plant.fdm["fcs/flap-pos-deg"])
    if np.ptp(readings, axis=0).max() < 1e-3:
        raise InputError(f"{source} has no flaps that answer {FLAP_COMMAND}")
    if isinstance(flaps, str):
        if flaps not in _FLAP_SETTINGS:
            raise InputError(f"{source} has no such setting{suggest(flaps, _FLAP_SETTINGS)}")
        return _FLAP_SETTINGS[flaps]
    if angles[-1] <= angles[0]:
        raise InputError(
            f"{source} does not give its flaps' angle; write take-off or landing, "
            f"or set {FLAP_COMMAND} under `properties`"
        )
    if not angles[0] <= flaps <= angles[-1] + 0.05:
        raise InputError(f"the flaps of {source} go from {angles[0]:g} to {angles[-1]:g} deg")
    return float(np.interp(flaps, angles, commands))


def find_own_laws(plant: JSBSimPlant) -> list[str]:
    """The surfaces that answer to the rate of pitch or roll, as a fly-by-wire aircraft's do."""
    vehicle = plant.vehicle
    governed: list[str] = []
    for name in (name for name in ("elevator", "aileron") if name in vehicle.surfaces):
        found = []
        for rate in (-0.1, 0.1):
            point = _level(plant)
            point[_AXES[name][0]] = rate
            plant.read(point)
            found.append([plant.fdm[key] for key in vehicle.surfaces[name].positions])
        if not np.allclose(found[0], found[1], atol=1e-3):
            governed.append(name)
    return governed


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


def engines_run(plant: JSBSimPlant) -> bool:
    plant.read(_level(plant))
    indices = range(len(plant.vehicle.engines))
    return all(plant.fdm[f"propulsion/engine[{index}]/set-running"] for index in indices)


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
            running = plant.fdm[f"propulsion/engine[{index}]/set-running"]
            advice = (
                "it runs, so fly slower or check its propeller and throttle"
                if running
                else "it has stopped: if it has to be started, fed or leaned, "
                "set that under `properties`"
            )
            raise InputError(
                f"{vehicle.source}: engine {index} gives {full[index]:.0f} lb of thrust at full "
                f"throttle, {vehicle.airspeed_kt:g} kt and {vehicle.altitude_ft:g} ft with nothing "
                f"failed; {advice}"
            )
        gap = np.abs(np.array(rise)[:, index] - full[index])
        engine.lag_s = 0.05 * (1 + int(np.argmax(gap <= abs(full[index] - part[index]) / math.e)))
        engine.lag_s = max(engine.lag_s, 0.2)


def measure_dead_engines(plant: JSBSimPlant) -> None:
    """The drag that the airframe adds for each dead engine. It leaves every engine shut down."""

    def drag() -> float:
        plant.run(5.0)
        return -float(plant.fdm["forces/fbx-aero-lbs"] + plant.fdm["forces/fbx-external-lbs"])

    plant.read(_level(plant))
    before = drag()
    for engine in plant.vehicle.engines:
        plant.apply(engine.stop)
        plant.move(engine.name, 0.0)
        engine.dead_drag_lb, before = (after := drag()) - before, after
