"""What a manoeuvre asks of the control law, as data."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from stillfly_flight.spec.manoeuvre import Manoeuvre


@dataclass(frozen=True)
class Leg:
    """A part of a manoeuvre, which has a steady flight of its own."""

    targets: Mapping[str, float]
    """What to hold, by signal, in deg, kt, deg/s and ft/min: `bank`, `airspeed`, `climb_rate`, and
    one of `sideslip` and `turn_rate`. With no `airspeed`, the pitch control holds `climb_rate`."""
    throttle: float | None = None
    """None if the throttle holds `climb_rate`."""
    start_s: float = 0.0
    commands: Mapping[str, float] = field(default_factory=dict)
    """For effectors or groups that are configurations, such as flaps."""
    settings: tuple[tuple[str, float], ...] = ()
    """JSBSim properties that change as the leg starts."""
    reserve: float = 0.9
    """The share of its travel that a control may spend on `sideslip` or `turn_rate`."""


def legs(manoeuvre: Manoeuvre, airspeed_kt: float) -> list[Leg]:
    """In the order of time. The first starts at 0 s."""
    targets = {
        "bank": manoeuvre.bank_deg,
        "airspeed": airspeed_kt,
        "sideslip" if manoeuvre.bank_deg else "turn_rate": 0.0,
        "climb_rate": -manoeuvre.descent_rate if manoeuvre.type == "descent" else 0.0,
    }
    return [Leg(targets, manoeuvre.throttle if manoeuvre.climbs else None)]
