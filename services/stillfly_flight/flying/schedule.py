"""How long a plan is flown, and through what air."""

import math
from dataclasses import dataclass
from typing import Self

from stillfly_flight.flying.plan import Plan
from stillfly_flight.spec.manoeuvre import Manoeuvre
from stillfly_flight.vehicle import Vehicle

_LEAST_S = 60.0
_AFTER_LAST_EVENT_S = 50.0
_LONGEST_S = 1800.0
# Assumed: the flare starts at half a span, which is five times the height of touching down.
_FLARE_GROUND_HEIGHTS = 5


def last_event_s(plan: Plan) -> float:
    """When the last failure comes, or the law or the manoeuvre last changes."""
    leg = plan.manoeuvre.legs(plan.vehicle.airspeed_kt)[-1]
    return max(plan.timeline.periods[-1].start_s, plan.stages[-1].start_s, leg.start_s)


def trial_s(plan: Plan) -> float:
    """The length of the flight on which gains are tried, which `duration` does not change.

    From then on the air and the weight stay as they are, so a longer flight asks the same question.
    """
    if plan.manoeuvre.pulsed:
        return plan.manoeuvre.duration
    return float(round(max(_LEAST_S, last_event_s(plan) + _AFTER_LAST_EVENT_S)))


def flare_ft(vehicle: Vehicle) -> float:
    """The height at which an approach ends."""
    return _FLARE_GROUND_HEIGHTS * vehicle.ground_ft


def flare_s(manoeuvre: Manoeuvre, vehicle: Vehicle) -> float:
    """When an approach that keeps to its slope ends."""
    assert manoeuvre.height
    sink_fpm = -manoeuvre.legs(vehicle.airspeed_kt)[-1].targets["climb_rate"]
    drop_ft = manoeuvre.height - flare_ft(vehicle)
    return min(max(math.floor(60 * drop_ft / sink_fpm), 1.0), _LONGEST_S)


@dataclass(frozen=True)
class Schedule:
    end_s: float
    window_s: float
    """The outputs are taken over this last part."""
    seed: int | None = None
    """Of the manoeuvre's turbulence. With none the air is calm."""
    upset: bool = False
    """A small gust strikes at the end of the trial's time."""

    @classmethod
    def asked(cls, plan: Plan) -> Self:
        """For the manoeuvre's duration; an approach goes down to its flare."""
        manoeuvre = plan.manoeuvre
        end_s = flare_s(manoeuvre, plan.vehicle) if manoeuvre.lands else manoeuvre.duration
        return cls(end_s, min(manoeuvre.window, end_s))

    @classmethod
    def trial(cls, plan: Plan) -> Self:
        end_s = trial_s(plan)
        return cls(end_s, min(plan.manoeuvre.window, end_s))
