"""What a vehicle knows of its lifting rotors. Vectors are in body axes: forward, right, down."""

from pydantic import BaseModel

Vector = tuple[float, float, float]


class InstalledRotor(BaseModel):
    """Its figures are those of full speed, in a hover at sea level."""

    name: str
    hub_ft: Vector
    """From the centre of gravity."""
    axis: Vector
    """The direction of its thrust."""
    sense: int
    """1 if it turns anticlockwise seen from above, and otherwise -1."""
    diameter_ft: float
    thrust_lb: float
    power_hp: float
    induced_fps: float
    torque_ratio_ft: float
    speed_rad_s: float
    lag_s: float
    edgewise_drag: float


class Rotorcraft(BaseModel):
    rotors: list[InstalledRotor]
    drag_ft2: Vector
    """The drag of the rotors' supports over the dynamic pressure, along each axis."""
    spin_drag_ft5: float
    """The moment against a rate of turn, over half the density times its square."""
    engines_hp: dict[str, float] = {}
    """The shaft power of each electric engine."""
    battery_wh: float | None = None
    """What a flight may take."""
    efficiency: float = 1.0
    """From the battery to the shafts."""
    pitch_deg: float = 0.0
    """The attitude that an aircraft with a wing prefers at the end of a transition."""
    stall_kt: float | None = None
    """The speed at which its wing alone would stall."""
