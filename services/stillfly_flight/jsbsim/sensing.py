"""Write the sensors, their faults and the choice among redundant ones as JSBSim functions."""

import zlib
from collections.abc import Sequence

import numpy as np

from stillfly_flight.control.sensors import (
    BANK_RATE,
    SOURCES,
    SPEED_RATE,
    TURN_RATE,
    VOTING,
    signals,
    trusted,
)
from stillfly_flight.failures.condition import Condition, Fault, Settings
from stillfly_flight.jsbsim.elements import System, formula, product, table
from stillfly_flight.vehicle import Vehicle

_TIME = "simulation/sim-time-sec"
_BELIEF = "stillfly/sensor/belief"
# Noise is a table against time, so that it is the same at any time step and in the export.
_NOISE_SAMPLES = 200
_NOISE_STEP_S = 0.1
# The signals whose rate is the reading of a gyro. The others' is the change of such a reading.
_GYRO_RATES = ("bank", "pitch")


def steady_speed() -> str:
    """The true airspeed less what turbulence adds to it, in ft/s."""
    parts = (
        formula("difference", f"velocities/v-{axis}-fps", f"atmosphere/gust-{axis}-fps")
        for axis in ("north", "east", "down")
    )
    return formula("sqrt", formula("sum", *(formula("pow", part, 2) for part in parts)))


def add_inertial_rates(system: System) -> None:
    """JSBSim's own are a step old here, and that delay would tie results to the time step."""
    bank, pitch = "attitude/phi-rad", "attitude/theta-rad"
    pitching = product("velocities/q-rad_sec", formula("sin", bank))
    yawing = product("velocities/r-rad_sec", formula("cos", bank))
    turning = formula("quotient", formula("sum", pitching, yawing), formula("cos", pitch))
    system.function(TURN_RATE, turning)
    coning = product(TURN_RATE, formula("sin", pitch))
    system.function(BANK_RATE, formula("sum", "velocities/p-rad_sec", coning))
    # Along the path. The rate along the body would take each swing in yaw for a loss of speed.
    terms = (product(f"velocities/{a}-fps", f"accelerations/{a}dot-ft_sec2") for a in "uvw")
    speed = formula("max", 1, "velocities/eci-velocity-mag-fps")
    system.function(SPEED_RATE, formula("quotient", formula("sum", *terms), speed))


class Sensing:
    """The sensors of one flight, which ends in the condition `final` and holds these `beliefs`."""

    def __init__(
        self,
        vehicle: Vehicle,
        final: Condition,
        beliefs: Sequence[Condition],
        seed: int,
        turbulent: bool,
    ) -> None:
        self.vehicle, self.final, self.seed, self.turbulent = vehicle, final, seed, turbulent
        self.beliefs = list({frozenset(each.faults): each for each in beliefs}.values())
        self._written: dict[str, tuple[str, str]] = {}

    def settings(self, believed: Condition) -> Settings:
        """What makes the law read the sensors that it believes in."""
        doubted = [each.faults.keys() for each in self.beliefs]
        return [(_BELIEF, doubted.index(believed.faults.keys()))] if len(doubted) > 1 else []

    def declare(self, system: System) -> None:
        system.declare(_BELIEF, 0)
        for name in self.final.faults:
            for key, value in vars(Fault()).items():
                system.declare(f"stillfly/sensor/{name}/{key}", float(value))

    def read(self, system: System, name: str) -> tuple[str, str]:
        """A signal and its rate as the law gets them, in the signal's unit."""
        if name not in self._written:
            signal = signals(self.vehicle.airspeed_kt)[name]
            value = product(signal.value, signal.factor)
            if name == "airspeed" and self.turbulent:
                # An elevator that chased each eddy's change of airspeed would stall the wing.
                true_speed = formula("max", 1, "velocities/vt-fps")
                value = product(value, formula("quotient", steady_speed(), true_speed))
            rate, (source, rate_source) = product(signal.rate, signal.rate_factor), SOURCES[name]
            if rate_source:
                rate = self._chosen(system, f"{name}-rate", rate, rate_source, name in _GYRO_RATES)
            self._written[name] = self._chosen(system, name, value, source, True), rate
        return self._written[name]

    def measure(self, system: System, label: str, truth: str, quantity: str) -> str:
        """What the law gets for a value of a quantity, in its unit: `truth` itself if perfect."""
        return self._chosen(system, label, truth, quantity, True)

    def _chosen(self, system: System, label: str, truth: str, quantity: str, direct: bool) -> str:
        """The mean of the sensors that are trusted, without the extremes if there are enough."""
        sensors = {k: v for k, v in self.vehicle.sensors.items() if v.measures == quantity}
        if not any(v.lag_s or v.noise or k in self.final.faults for k, v in sensors.items()):
            return truth
        readings = {name: self._reading(system, name, label, truth, direct) for name in sensors}
        options = []
        for believed in self.beliefs:
            read = [readings[name] for name in trusted(self.vehicle, believed, quantity)]
            count, total = len(read), formula("sum", 0, 0, *read)
            if count >= VOTING:
                total = formula("difference", total, formula("max", *read), formula("min", *read))
                count -= 2
            options.append(product(total, 1 / max(count, 1)))
        return formula("switch", _BELIEF, *options) if len(options) > 1 else options[0]

    def _reading(self, system: System, name: str, label: str, truth: str, direct: bool) -> str:
        """Noise and bias go only into what a sensor reads `direct`ly."""
        sensor, at = self.vehicle.sensors[name], f"stillfly/sensor/{name}"
        value, started = truth, formula("gt", _TIME, 0)
        if sensor.lag_s:
            lagged = f"{at}/{label}-lagged"
            kept = formula("exp", product("simulation/dt", -1 / sensor.lag_s))
            closer = formula("sum", truth, product(kept, formula("difference", lagged, truth)))
            value = system.function(lagged, formula("ifthen", started, closer, truth))
        if sensor.noise and direct:
            random = np.random.default_rng([self.seed, zlib.crc32(f"{name}/{label}".encode())])
            samples = random.normal(size=_NOISE_SAMPLES)
            samples = sensor.noise * (samples - samples.mean()) / samples.std()
            rows = [(i * _NOISE_STEP_S, v) for i, v in enumerate([*samples, samples[0]])]
            clock = formula("fmod", formula("abs", _TIME), _NOISE_SAMPLES * _NOISE_STEP_S)
            value = formula(
                "sum", value, table(system.function(f"{at}/{label}-clock", clock), rows)
            )
        if name in self.final.faults:
            value = product(f"{at}/share", value)
            if direct:
                value = formula("sum", value, f"{at}/bias", product(f"{at}/drift", _TIME))
            frozen = product(f"{at}/frozen", started)
            value = formula("ifthen", frozen, f"{at}/{label}" if direct else 0, value)
        return system.function(f"{at}/{label}", value)
