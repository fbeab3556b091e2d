"""What the flight pipeline knows of an aircraft, whether generated or a user's own."""

import numpy as np
from pydantic import BaseModel, ConfigDict

SURFACES = ("elevator", "aileron", "rudder")

# Places in `Vehicle.xml` where each state's control system and failures are spliced in.
SYSTEM_SLOT = "stillfly:system"
MASS_SLOT = "stillfly:masses"
FORCE_SLOT = "stillfly:forces"


class Record(BaseModel):
    model_config = ConfigDict(defer_build=True, allow_inf_nan=False)


class Engine(BaseModel):
    name: str
    side: int
    """-1 left of the centreline, 0 on it, 1 right of it."""
    lag_s: float
    """Of thrust behind the throttle."""
    stop: list[tuple[str, float]]
    """The properties that shut it down."""
    feather: str | None
    """The property that feathers its propeller, if it has one that can."""


class Surface(BaseModel):
    lag_s: float
    own_lag_s: float = 0.0
    """Of the aircraft's own filters and actuators, which follow ours."""
    rate_per_s: float
    """The rate limit, in full deflections a second."""
    float_ratio: float
    """Deflection when floating, per unit of angle of attack or of sideslip."""
    sense: int = 1
    """1 if a positive command pitches down, rolls right or yaws left, as is usual."""
    commands: list[float] = []
    angles_deg: list[float] = []
    """The deflection at each of `commands`; empty if the aircraft does not report it."""
    positions: dict[str, list[float]] = {}
    """Each position property that the aircraft's own controls write, at each of `commands`."""


class Vehicle(BaseModel):
    name: str
    source: str
    """The file to name when something is wrong with the aircraft."""
    xml: str
    native: bool
    """True if the engines and controls are JSBSim's own, with states that must settle."""
    engines: list[Engine] = []
    surfaces: dict[str, Surface] = {}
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
    altitude_ft: float
    airspeed_kt: float
    summary: dict[str, float] = {}
    """A geometry's masses and derivatives, for the report."""
    outline: dict[str, list[tuple[float, float, float]]] = {}
    avl_file: str = ""
    warnings: list[str] = []

    def angle_deg(self, surface: str, command: float) -> float | None:
        data = self.surfaces[surface]
        return (
            float(np.interp(command, data.commands, data.angles_deg)) if data.angles_deg else None
        )


def side_of(y: float) -> int:
    return 0 if abs(y) < 1e-3 else 1 if y > 0 else -1


def slot(name: str) -> str:
    return f"<!--{name}-->"
