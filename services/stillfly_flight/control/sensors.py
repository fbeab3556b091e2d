"""The signals that the loops read, and the sensors that they come from."""

from statistics import fmean
from typing import NamedTuple

from stillfly.atmosphere import GRAVITY_FT_S2, KNOT_FT_S
from stillfly_flight.constants import DEG
from stillfly_flight.failures.condition import Condition, Fault
from stillfly_flight.vehicle import Vehicle

SPEED_RATE = "stillfly/speed-rate-ft_sec2"
BANK_RATE = "stillfly/bank-rate-rad_sec"
TURN_RATE = "stillfly/turn-rate-rad_sec"


class Signal(NamedTuple):
    """A quantity that a loop holds: JSBSim properties, and factors into the loop's unit."""

    value: str
    factor: float
    rate: str
    rate_factor: float


# What has to be measured for each signal, and for its rate. Accelerometers are taken as perfect.
SOURCES = {
    "bank": ("attitude", "rates"),
    "airspeed": ("airspeed", None),
    "sideslip": ("sideslip", None),
    "turn_rate": ("rates", "rates"),
    "climb_rate": ("climb_rate", "rates"),
    "yaw_rate": ("rates", "rates"),
    "pitch": ("attitude", "rates"),
    "turn": ("rates", "rates"),
}
# From this many sensors of one quantity, the highest and the lowest reading are left out.
VOTING = 3


def signals(airspeed_kt: float) -> dict[str, Signal]:
    """Rates come from inertial quantities, as differenced air data would amplify every gust."""
    speed = max(airspeed_kt, 1.0) * KNOT_FT_S
    pitch_rate = "velocities/thetadot-rad_sec"
    return {
        "bank": Signal("attitude/phi-rad", DEG, BANK_RATE, DEG),
        "airspeed": Signal("velocities/vc-kts", 1, SPEED_RATE, 1 / KNOT_FT_S),
        "sideslip": Signal("aero/beta-rad", DEG, "accelerations/vdot-ft_sec2", DEG / speed),
        "turn_rate": Signal(TURN_RATE, DEG, "accelerations/rdot-rad_sec2", DEG),
        "climb_rate": Signal("velocities/h-dot-fps", 60, pitch_rate, 60 * speed),
        "yaw_rate": Signal("velocities/r-rad_sec", DEG, "accelerations/rdot-rad_sec2", DEG),
        "pitch": Signal("attitude/theta-rad", DEG, pitch_rate, DEG),
        # The turn rate again, for a control that changes it by banking.
        "turn": Signal(TURN_RATE, DEG, BANK_RATE, DEG * GRAVITY_FT_S2 / speed),
    }


def trusted(vehicle: Vehicle, believed: Condition, quantity: str) -> tuple[str, ...]:
    """The sensors of a quantity that the law reads."""
    sensors = vehicle.sensors.items()
    return tuple(k for k, v in sensors if v.measures == quantity and k not in believed.faults)


class Reading(NamedTuple):
    """What the law gets for a quantity: `share` of the truth after a lag, plus `bias`.

    The share `frozen` stays at what it last read.
    """

    share: float = 1.0
    lag_s: float = 0.0
    bias: float = 0.0
    frozen: float = 0.0
    drifts: bool = False


def reading(vehicle: Vehicle, true: Condition, believed: Condition, quantity: str) -> Reading:
    """A drift counts as the bias that it has when it starts."""
    if not (names := trusted(vehicle, believed, quantity)):
        return Reading(share=0.0)
    faults = [true.faults.get(name, Fault()) for name in names]
    if len(names) >= VOTING and sum(fault != Fault() for fault in faults) == 1:
        faults = [Fault()]
    latest_s = max((effect.at for effect in true.effects if effect.drift), default=0.0)
    return Reading(
        share=fmean(0.0 if fault.frozen else fault.share for fault in faults),
        lag_s=fmean(vehicle.sensors[name].lag_s for name in names),
        bias=fmean(0.0 if f.frozen else f.bias + f.drift * latest_s for f in faults),
        frozen=fmean(fault.frozen for fault in faults),
        drifts=any(fault.drift and not fault.frozen for fault in faults),
    )
