"""The control loops, and the form of their gains."""

from dataclasses import dataclass
from typing import NamedTuple

# The virtual controls. The first three pitch, roll and yaw, whatever surfaces do it.
TURNING = ("elevator", "aileron", "rudder")
CHANNELS = (*TURNING, "throttle", "differential_thrust")
WASHOUT_S = 2.0


class Loop(NamedTuple):
    holds: str
    channel: str
    stands_in_for: str = ""
    """A signal whose sensors have failed, and which it keeps by holding another at its trim."""

    @property
    def name(self) -> str:
        return "yaw_damper" if self.damper else f"{self.holds}_by_{self.channel}"

    @property
    def aim(self) -> str:
        return self.stands_in_for or self.holds

    @property
    def damper(self) -> bool:
        return self.holds == "yaw_rate"


YAW_DAMPER = Loop("yaw_rate", "rudder")


@dataclass(frozen=True)
class Gains:
    """(kp + ki/s + kd s)(lead s + 1)/(lag s + 1): Agte's Figure 3-7 and Eq. 3.7.

    The thesis's four lead-lag coefficients hold two ratios that the PID does not already have.
    A yaw damper has kp alone, through the washout lead s/(lag s + 1).
    """

    kp: float = 0.0
    ki: float = 0.0
    kd: float = 0.0
    lead: float = 1.0
    lag: float = 1.0


def limits(channel: str) -> tuple[float, float]:
    """A channel's least and greatest command, in full deflections."""
    return (0.0, 1.0) if channel == "throttle" else (-1.0, 1.0)
