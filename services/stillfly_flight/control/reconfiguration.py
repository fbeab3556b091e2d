"""Which channel flies each loop when effectors or sensors have failed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import combinations

from stillfly_flight.control.allocation import Allocation, Allocator
from stillfly_flight.control.loops import YAW_DAMPER, Loop
from stillfly_flight.control.sensors import SOURCES
from stillfly_flight.failures.condition import Condition
from stillfly_flight.spec.manoeuvre import Leg

# A channel with less than this share of its moment gives way to one that has more.
WEAK = 0.1

_ROLLS = ("aileron", "rudder", "differential_thrust")
# What a loop holds when it cannot measure its aim.
_STAND_INS = {
    "airspeed": "pitch",
    "bank": "turn",
    "sideslip": "turn_rate",
    "turn_rate": "sideslip",
}


@dataclass(frozen=True)
class Choice:
    """One way to fly an aircraft, given perfect sensors."""

    loops: list[Loop]
    allocation: Allocation

    @property
    def rolls_by(self) -> str | None:
        return next((loop.channel for loop in self.loops if loop.holds == "bank"), None)


def assign(channels: Collection[str], leg: Leg, yaw_damper: bool) -> list[Loop]:
    """Agte's Table 3.2, extended to the elevator and to manoeuvres that hold a path."""
    free = set(channels) - ({"throttle", "differential_thrust"} if leg.throttle == 0 else set())
    loops = []
    if "elevator" in free:
        loops.append(Loop("airspeed", "elevator"))
    if "throttle" in free and (leg.throttle is None or "elevator" not in free):
        loops.append(Loop("climb_rate", "throttle"))
    if "rudder" in free and yaw_damper:
        loops.append(YAW_DAMPER)
    if "rudder" in free and "aileron" in free:
        loops.append(Loop(leg.yaw_holds, "rudder"))
    return loops + [Loop("bank", channel) for channel in _ROLLS if channel in free][:1]


def choices(
    allocator: Allocator, believed: Condition, leg: Leg, yaw_damper: bool, throttle: float = 1.0
) -> list[Choice]:
    """The ways to fly, the most promising first.

    A channel that has partly failed may be kept or given up. So may two that have one surface left
    between them. `throttle` is about what the engines run at.
    """
    intact = allocator.intact(believed)
    doubtful = [name for name in allocator.groups if name not in intact]
    found = []
    for count in range(len(doubtful), -1, -1):
        for kept in combinations(doubtful, count):
            if allocation := allocator.allocate(believed, [*intact, *kept], throttle):
                found.append(Choice(assign(allocation.columns, leg, yaw_damper), allocation))
    found.sort(key=_preference)
    # A choice that gives up the yaw control alone, or the bank, can save nothing.
    useful: dict[tuple[str | None, bool], Choice] = {}
    for choice in found:
        if choice.rolls_by or not found[0].rolls_by:
            useful.setdefault((choice.rolls_by, "elevator" in choice.allocation.columns), choice)
    return list(useful.values())


def _preference(choice: Choice) -> tuple[int, ...]:
    """The bank comes first, then the pitch, then the better control for the bank, then the yaw."""
    strength, rolls_by = choice.allocation.strength, choice.rolls_by
    pitch = strength.get("elevator", 0.0)
    return (
        2 if rolls_by is None else strength.get(rolls_by, 1.0) < WEAK,
        0 if pitch >= WEAK else 2 if pitch else 1,
        _ROLLS.index(rolls_by) if rolls_by else 0,
        "rudder" not in strength,
    )


def without_sensors(loops: Sequence[Loop], unmeasured: Collection[str]) -> list[Loop]:
    """The loops that do the work of `loops` when some quantities cannot be measured.

    A control whose loop has no stand-in stays at its trim.
    """
    found: list[Loop] = []
    # The bank loop is last, and has the first claim on the turn rate.
    for loop in reversed(loops):
        taken = {"turn_rate" if each.holds == "turn" else each.holds for each in found}
        options = [loop.holds, _STAND_INS.get(loop.holds)]
        for signal in filter(None, options):
            if SOURCES[signal][0] not in unmeasured and signal not in taken:
                stands_in = "" if signal == loop.holds else loop.holds
                found.insert(0, Loop(signal, loop.channel, stands_in))
                break
    return found
