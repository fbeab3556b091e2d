"""Hold an aircraft still in JSBSim, as in a wind tunnel, and read its accelerations."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence

import jsbsim
import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError, suggest
from stillfly_flight.constants import DEG
from stillfly_flight.control.sensors import signals
from stillfly_flight.failures.condition import Settings, switch
from stillfly_flight.failures.timeline import Timeline
from stillfly_flight.jsbsim import simulator
from stillfly_flight.jsbsim.control_system import wrap
from stillfly_flight.plant import STATES, Plant
from stillfly_flight.vehicle import Vehicle

# The state, in its order.
INITIAL_CONDITIONS = (
    *("u-fps", "v-fps", "w-fps"),
    *("p-rad_sec", "q-rad_sec", "r-rad_sec"),
    *("phi-rad", "theta-rad"),
)
_DERIVATIVES = (
    *(f"accelerations/{axis}dot-ft_sec2" for axis in "uvw"),
    *(f"accelerations/{axis}dot-rad_sec2" for axis in "pqr"),
    *("velocities/phidot-rad_sec", "velocities/thetadot-rad_sec"),
)
# Properties that every JSBSim aircraft has, and that act only if its file reads them.
_FILES_OWN = {
    True: re.compile(r"fcs/(flap|speedbrake|spoiler|\w+-trim)-"),
    False: re.compile(r"(fcs|gear|propulsion)/"),
}
_SPIN = slice(3, 6)
STEP_S = 1 / 60
_LONGEST_SETTLING_S = 60


class JSBSimPlant(Plant):
    def __init__(self, vehicle: Vehicle, timeline: Timeline) -> None:
        self.vehicle = vehicle
        self.fdm = fdm = simulator.load_aircraft(vehicle.name, wrap(vehicle, timeline), STEP_S)
        self._tree = fdm.get_property_manager()
        self.apply([(name, simulator.FROZEN) for name in simulator.INTEGRATORS])
        self.apply([("ic/h-sl-ft", vehicle.altitude_ft), ("ic/vc-kts", vehicle.airspeed_kt)])
        fdm.run_ic()
        self.speed_fps: float = fdm["velocities/vt-fps"]
        self.apply(vehicle.setup)
        # Actuators and flaps of the aircraft's own then move at once.
        fdm.set_trim_status(True)

        names = [f"ic/{name}" for name in INITIAL_CONDITIONS]
        names += [switch(vehicle, name, "demand") for name in vehicle.effectors]
        kinds = enumerate(effector.kind for effector in vehicle.effectors.values())
        self._throttles = [STATES + index for index, kind in kinds if kind != "surface"]
        # Attitude goes first, because JSBSim works out the body velocities from it.
        order = [6, 7, *range(6), *range(STATES, len(names))]
        self._setters = [(i, simulator.node(fdm, names[i]).set_double_value) for i in order]
        sensed = signals(vehicle.airspeed_kt)
        self.rows = {name: STATES + 2 * i for i, name in enumerate(sensed)}
        read = [*_DERIVATIVES, *(name for s in sensed.values() for name in (s.value, s.rate))]
        self._getters = [simulator.node(fdm, name).get_double_value for name in read]
        self._factors = np.array(
            [1.0] * STATES + [f for s in sensed.values() for f in (s.factor, s.rate_factor)]
        )
        self._settled_at: tuple[float, ...] | None = None
        self._torque = np.zeros(3)
        """The angular accelerations that `run_ic` leaves out, as it gives a turboprop no power."""
        self.settling_s = 0.0
        """The longest that the engines have taken to settle."""

    def apply(self, settings: Settings) -> None:
        for name, value in settings:
            self.fdm[name] = value
        self._settled_at = None

    def point(self, state: Sequence[float] | Array, commands: Mapping[str, float]) -> Array:
        """For `read`, with commands by effector, by group or as `throttle`. The rest are idle."""
        found = {name: effector.setting for name, effector in self.vehicle.effectors.items()}
        for name, command in commands.items():
            for member, weight in self._members(name).items():
                found[member] += weight * command
        return np.array([*state, *found.values()])

    def move(self, name: str, command: float) -> None:
        """Command an effector, a group or the `throttle`, for `run`."""
        members = self._members(name).items()
        self.apply([(switch(self.vehicle, k, "demand"), v * command) for k, v in members])

    def _members(self, name: str) -> dict[str, float]:
        if name == "throttle":
            return {engine.name: 1.0 for engine in self.vehicle.engines}
        return self.vehicle.members(name)

    def check_settable(self, names: Iterable[str]) -> None:
        """JSBSim would create a misspelt property, and ignore a write to a computed one."""
        for name in names:
            node = self._tree.get_node(name)
            if node is None or not self._tree.hasNode(name):
                known = [entry.split()[0] for entry in self.fdm.get_property_catalog()]
                raise InputError(
                    f"{self.vehicle.source} has no property '{name}'{suggest(name, known)}"
                )
            if not node.get_attribute(jsbsim.Attribute.WRITE):
                raise InputError(f"JSBSim computes '{name}', so it cannot be set")
            read = name.replace("[0]", "") in self.vehicle.xml.replace("[0]", "")
            if not read and _FILES_OWN[self.vehicle.native].match(name):
                raise InputError(f"nothing in {self.vehicle.source} reads '{name}'")

    def check_kept(self, settings: Mapping[str, float]) -> None:
        """A value that the aircraft's own systems write over would change nothing."""
        for name, value in settings.items():
            node = simulator.node(self.fdm, name)
            kept = math.isclose(node.get_double_value(), value, rel_tol=1e-6, abs_tol=1e-9)
            if not kept and node.get_attribute(jsbsim.Attribute.READ):
                raise InputError(
                    f"'{name}' does not stay at {value:g}: "
                    f"the simulation puts it to {node.get_double_value():g}"
                )

    def read(self, point: Sequence[float] | Array) -> Array:
        values = np.asarray(point).tolist()
        for index, setter in self._setters:
            setter(values[index])
        self.fdm.run_ic()
        if self.vehicle.native:
            self._settle_if_moved(values)
        # Some terms use the pass before: the rate of angle of attack, and air data in the controls.
        self.fdm.run_ic()
        reading = np.array([get() for get in self._getters]) * self._factors
        reading[_SPIN] += self._torque
        if not math.isfinite(reading.sum()):
            raise InputError(
                f"{self.vehicle.source} gives accelerations that are not finite numbers; "
                "check its masses, inertias and tables",
                ("aircraft",),
            )
        return reading

    def thrusts_lb(self) -> list[float]:
        return [self.fdm[engine.position] for engine in self.vehicle.engines]

    def surfaces_deg(self) -> dict[str, float]:
        return {k: self.fdm[v.position] * DEG for k, v in self.vehicle.surfaces.items()}

    def _settle_if_moved(self, point: list[float]) -> None:
        """Run JSBSim's engines to their steady state when the speed or a throttle has changed."""
        now = (math.hypot(*point[:3]) / self.speed_fps, *(point[i] for i in self._throttles))
        before = self._settled_at
        if before is not None and abs(now[0] - before[0]) < 2e-3 and now[1:] == before[1:]:
            return
        self._settled_at = now
        tolerance = 1e-5 * self.fdm["inertia/weight-lbs"]
        thrusts, calm = self.thrusts_lb(), 0
        for second in range(1, _LONGEST_SETTLING_S + 1):
            self.run(1.0)
            thrusts, previous = self.thrusts_lb(), thrusts
            change = max((abs(a - b) for a, b in zip(thrusts, previous, strict=True)), default=0)
            calm = calm + 1 if change < tolerance else 0
            self.settling_s = max(self.settling_s, second)
            if calm == 2:
                break
        running = np.array([get() for get in self._getters[_SPIN]])
        self.fdm.run_ic()
        self._torque = running - [get() for get in self._getters[_SPIN]]

    def run(self, seconds: float) -> None:
        for _ in range(round(seconds / STEP_S)):
            self.fdm.run()
