"""What the flight pipeline knows of an aircraft, whether generated or a user's own."""

import math
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict

from stillfly_flight.constants import QUANTITIES
from stillfly_flight.rotorcraft import Rotorcraft

SURFACES = ("elevator", "aileron", "rudder")

# Places in `Vehicle.xml` where each state's control system and failures are spliced in.
SYSTEM_SLOT = "stillfly:system"
MASS_SLOT = "stillfly:masses"
FORCE_SLOT = "stillfly:forces"


class Record(BaseModel):
    model_config = ConfigDict(defer_build=True, allow_inf_nan=False)


class Effector(BaseModel):
    """One surface, engine or rotor. A deflection is positive trailing edge down, or left."""

    name: str
    kind: Literal["surface", "engine", "rotor"]
    role: Literal["control", "trim", "configuration"] = "control"
    """Loops move a control. A trim is set for the sound flight and then held. A configuration,
    such as a flap, stays where it is put."""
    command: str
    """The property that the airframe reads: -1 to 1 for a surface, 0 to 1 for the others."""
    position: str
    """The property with its deflection in rad, or its thrust in lb."""
    setting: float = 0.0
    """The command of a configuration."""
    lag_s: float
    own_lag_s: float = 0.0
    """Of the aircraft's own filters and actuators, which follow ours."""
    rate_per_s: float = 1.0
    """A surface's rate limit, in full deflections a second."""
    commands: list[float] = []
    angles_deg: list[float] = []
    """The deflection at each of `commands`; empty if the aircraft does not report it."""
    positions: dict[str, list[float]] = {}
    """Each position property that the aircraft's own controls write, at each of `commands`."""
    floats: dict[str, float] = {}
    """The deflection when floating, per radian of each property that holds a flow angle."""
    mirror: tuple[str, int] | None = None
    """Its mirror image, which may be itself, and the sign of that one's command."""
    side: int = 0
    """-1 left of the centreline, 0 on it, 1 right of it."""
    stop: list[tuple[str, float]] = []
    """The properties that shut an engine down."""
    feather: str | None = None
    """The property that feathers its propeller, if it has one that can."""
    dead_drag_lb: float = 0.0
    """What the airframe adds when this engine is dead, beyond the engine's own drag."""

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the greatest command."""
        if self.kind != "surface":
            return 0.0, 1.0
        return (self.commands[0], self.commands[-1]) if self.commands else (-1.0, 1.0)

    @property
    def float_ratio(self) -> float:
        return math.hypot(*self.floats.values())

    def angle_deg(self, command: float) -> float | None:
        if not self.angles_deg:
            return None
        return float(np.interp(command, self.commands, self.angles_deg))


class Envelope(BaseModel):
    """What an aircraft may not pass. None where there is no limit."""

    category: str = ""
    never_exceed_kt: float | None = None
    max_load_factor: float | None = None
    min_load_factor: float | None = None
    max_sideslip_deg: float | None = None
    assumed: list[str] = []
    """The keys of the limits that the user did not give."""


class Sensor(BaseModel):
    measures: str
    """One of `QUANTITIES`, in whose unit the noise is."""
    lag_s: float = 0.0
    noise: float = 0.0


class Vehicle(BaseModel):
    name: str
    source: str
    """The file to name when something is wrong with the aircraft."""
    xml: str
    native: bool
    """True if the engines and controls are JSBSim's own, with states that must settle."""
    effectors: dict[str, Effector] = {}
    """By name. Engines and rotors come in the order of their indices in the file."""
    groups: dict[str, dict[str, float]] = {}
    """The command of each member for a command of 1 to the group. The loops look for `elevator`,
    `aileron` and `rudder`. A group shares a name only with an effector that is its sole member."""
    sensors: dict[str, Sensor] = {name: Sensor(measures=name) for name in QUANTITIES}
    symmetric: bool = False
    """Whether mirrored commands give a mirrored flight."""
    own_laws: list[str] = []
    """The groups that the aircraft's own control laws move as well."""
    setup: list[tuple[str, float]]
    """Properties to set, in order, before trimming or flying."""
    settling_s: float = 0.0
    """How long the aircraft is held at its trim before a flight, for engines and flaps."""
    weight_lb: float = 0.0
    cg_in: tuple[float, float, float] = (0.0, 0.0, 0.0)
    point_masses: int
    ground_ft: float = 0.0
    """The height at which it counts as having hit the ground."""
    stall_alpha_deg: float = 90.0
    negative_stall_alpha_deg: float = -90.0
    ranges: dict[str, tuple[float, float]] = {}
    """What the aerodynamic tables cover, by column of the time history."""
    limits: Envelope = Envelope()
    altitude_ft: float
    airspeed_kt: float
    summary: dict[str, float] = {}
    """A geometry's masses and derivatives, for the report."""
    derivatives: list[dict[str, str | float]] = []
    """The rows of the table `derivatives`."""
    outline: dict[str, list[tuple[float, float, float]]] = {}
    avl_file: str = ""
    rotorcraft: Rotorcraft | None = None
    warnings: list[str] = []

    @property
    def winged(self) -> bool:
        """Whether a wing carries it, so that its flow angles mean something."""
        return self.airspeed_kt > 0 and self.stall_alpha_deg < 90

    @property
    def engines(self) -> list[Effector]:
        """Engines and rotors, by index."""
        return [each for each in self.effectors.values() if each.kind != "surface"]

    @property
    def surfaces(self) -> dict[str, Effector]:
        return {name: each for name, each in self.effectors.items() if each.kind == "surface"}

    @property
    def wing_borne(self) -> bool:
        """Whether it has a wing that can stall."""
        return self.stall_alpha_deg < 90

    def add(self, *effectors: Effector) -> None:
        self.effectors |= {effector.name: effector for effector in effectors}

    def members(self, name: str) -> dict[str, float]:
        """What a group or a single effector moves, with the command of each."""
        return self.groups.get(name) or {self.effectors[name].name: 1.0}

    def angle_deg(self, name: str, command: float) -> float | None:
        """Of a surface, or of a group, which is measured at its first member."""
        member, weight = next(iter(self.members(name).items()))
        angle = self.effectors[member].angle_deg(weight * command)
        return None if angle is None else angle / weight


def side_of(y: float) -> int:
    return 0 if abs(y) < 1e-3 else 1 if y > 0 else -1


def slot(name: str) -> str:
    return f"<!--{name}-->"
