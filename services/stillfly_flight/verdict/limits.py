"""An aircraft's limits: those given, the usual ones, and how near a flight comes to each."""

import math
import re
from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array
from stillfly_flight.flying.fly import Flight
from stillfly_flight.flying.plan import Plan
from stillfly_flight.flying.settling import History
from stillfly_flight.spec.limits import Limits
from stillfly_flight.vehicle import Envelope, Vehicle

_HEAVIEST_NORMAL_LB = 19_000
# Assumed: about where a fin of low aspect ratio stalls, or for a transport where its loads end.
_SIDESLIP_DEG = {"transport": 20.0}
_USUAL_SIDESLIP_DEG = 25.0
# A limit that is only assumed leaves this much room above the speed that the user asked for.
_ROOM_FOR_SPEED = 1.2
_WING_AREA = re.compile(r"<wingarea([^>]*)>\s*([^<\s]+)")
_FT2_PER_M2 = 10.7639

# Tables are trusted this far beyond their last rows, in the units of the history.
_SLACK = {"alpha": 2.0, "beta": 1.0, "mach": 0.05}
# Near the stall, in this much sideslip, an aircraft may spin, and no table of ours says so.
_SPIN_SIDESLIP_DEG = 15.0
_SPIN_BELOW_STALL_DEG = 2.0


def envelope(vehicle: Vehicle, given: Limits, flaps: bool) -> Envelope:
    """The defaults follow 14 CFR 23.335, 23.337, 23.345 and 25.337, before Amendment 23-64."""
    weight = vehicle.weight_lb
    category = given.category or ("transport" if weight > _HEAVIEST_NORMAL_LB else "normal")
    normal = min(max(2.1 + 24_000 / (weight + 10_000), 2.5), 3.8)
    most, least = {
        "normal": (normal, -0.4 * normal),
        "utility": (4.4, -1.76),
        "aerobatic": (6.0, -3.0),
        "transport": (normal, -1.0),
    }[category]
    if flaps:
        most, least = 2.0, 0.0
    usual = {
        "never_exceed_speed": _never_exceed_kt(vehicle, category) if vehicle.winged else None,
        "max_load_factor": most,
        "min_load_factor": least,
        "max_sideslip": (
            _SIDESLIP_DEG.get(category, _USUAL_SIDESLIP_DEG) if vehicle.winged else None
        ),
    }
    own = given.model_dump(exclude_none=True)
    found = usual | own
    return Envelope(
        category=category,
        never_exceed_kt=found["never_exceed_speed"],
        max_load_factor=found["max_load_factor"],
        min_load_factor=found["min_load_factor"],
        max_sideslip_deg=found["max_sideslip"],
        assumed=[name for name in usual if name not in own],
    )


def _never_exceed_kt(vehicle: Vehicle, category: str) -> float | None:
    """Nine tenths of the least design dive speed that the wing loading allows."""
    if not (found := _WING_AREA.search(vehicle.xml)) or not (area := float(found[2])) > 0:
        return None
    loading = vehicle.weight_lb / (area * (_FT2_PER_M2 if "M2" in found[1] else 1.0))
    cruise = np.interp(loading, (20, 100), (36 if category == "aerobatic" else 33, 28.6))
    light = {"utility": 1.5, "aerobatic": 1.55}.get(category, 1.4)
    dive = np.interp(loading, (20, 100), (light, 1.35)) * cruise * math.sqrt(loading)
    return round(max(0.9 * float(dive), _ROOM_FOR_SPEED * vehicle.airspeed_kt), 1)


@dataclass(frozen=True)
class Limit:
    name: str
    unit: str
    column: str
    value: float
    side: int
    """1 for a greatest value, -1 for a least, and 0 for a greatest size."""
    usual: float
    """Where an ordinary flight stands, which scales an excess."""
    assumed: bool = False

    @property
    def room(self) -> float:
        return max(abs(self.value - self.usual), 1e-6)

    def reading(self, history: History) -> Array:
        return history[self.column] if self.side else np.abs(history[self.column])

    def excess(self, history: History) -> Array:
        """At each sample, as a share of the room that an ordinary flight has. Negative inside."""
        return (self.side or 1) * (self.reading(history) - self.value) / self.room

    def describe(self, history: History) -> str:
        reached = self.reading(history)[self.excess(history).argmax()]
        whose = "assumed " if self.assumed else ""
        return (
            f"passes its {whose}{self.name} of {self.value:.3g} {self.unit}, "
            f"reaching {reached:.3g} {self.unit}"
        )


def limits_of(vehicle: Vehicle) -> list[Limit]:
    own, found = vehicle.limits, []
    for key, unit, column, value, side, usual in (
        ("never_exceed_speed", "kt", "airspeed", own.never_exceed_kt, 1, 0.0),
        ("max_load_factor", "g", "load_factor", own.max_load_factor, 1, 1.0),
        ("min_load_factor", "g", "load_factor", own.min_load_factor, -1, 1.0),
        ("max_sideslip", "deg", "beta", own.max_sideslip_deg, 0, 0.0),
    ):
        if value is not None:
            found.append(Limit(key, unit, column, value, side, usual, key in own.assumed))
    if vehicle.winged:
        found.append(Limit("stall_angle", "deg", "alpha", vehicle.stall_alpha_deg, 1, 0.0))
    if stall_kt := vehicle.summary.get("stall_speed_kt"):
        # A blown wing flies below the speed at which it stalls without power.
        least_kt = min(stall_kt, 0.9 * vehicle.airspeed_kt)
        name = "stall_speed" if least_kt == stall_kt else "least_speed"
        found.append(Limit(name, "kt", "airspeed", least_kt, -1, 2 * least_kt))
    return found


def beyond_knowledge(plan: Plan, flight: Flight) -> str:
    """How a flight left what the aerodynamics can know; empty if it did not."""
    vehicle, history = plan.vehicle, flight.history
    if not vehicle.winged:
        return ""
    for name, (low, high) in sorted(vehicle.ranges.items()):
        # Tables that do not even cover the sound flight are meant to level off.
        start = history[name][0]
        beyond = flight.beyond(name, low, high)
        if low <= start <= high and beyond.max() > _SLACK.get(name, 0.0):
            return (
                f"{name} reaches {history[name][beyond.argmax()]:.3g}, and the aerodynamic "
                f"tables cover {low:.3g} to {high:.3g}"
            )
    near_stall = history["alpha"] > vehicle.stall_alpha_deg - _SPIN_BELOW_STALL_DEG
    if (slip := np.abs(history["beta"][near_stall]).max(initial=0.0)) > _SPIN_SIDESLIP_DEG:
        return f"it nears the stall in {slip:.0f} deg of sideslip, and spins are not modelled"
    return ""
