"""The quantities that the loops read."""

from typing import NamedTuple

from stillfly.atmosphere import KNOT_FT_S
from stillfly_flight.constants import DEG

SPEED_RATE = "stillfly/speed-rate-ft_sec2"
BANK_RATE = "stillfly/bank-rate-rad_sec"
TURN_RATE = "stillfly/turn-rate-rad_sec"


class Signal(NamedTuple):
    """A quantity that a loop holds: JSBSim properties, and factors into the loop's unit."""

    value: str
    factor: float
    rate: str
    rate_factor: float


def signals(airspeed_kt: float) -> dict[str, Signal]:
    """Rates come from inertial quantities, as differenced air data would amplify every gust."""
    speed = airspeed_kt * KNOT_FT_S
    return {
        "bank": Signal("attitude/phi-rad", DEG, BANK_RATE, DEG),
        "airspeed": Signal("velocities/vc-kts", 1, SPEED_RATE, 1 / KNOT_FT_S),
        "sideslip": Signal("aero/beta-rad", DEG, "accelerations/vdot-ft_sec2", DEG / speed),
        "turn_rate": Signal(TURN_RATE, DEG, "accelerations/rdot-rad_sec2", DEG),
        "climb_rate": Signal("velocities/h-dot-fps", 60, "velocities/thetadot-rad_sec", 60 * speed),
        "yaw_rate": Signal("velocities/r-rad_sec", DEG, "accelerations/rdot-rad_sec2", DEG),
    }
