"""How long a plan is flown, and through what air."""

from dataclasses import dataclass
from typing import Self

from stillfly_flight.flying.plan import Plan

_LEAST_S = 60.0
_AFTER_LAST_EVENT_S = 50.0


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
    def trial(cls, plan: Plan) -> Self:
        end_s = trial_s(plan)
        return cls(end_s, min(plan.manoeuvre.window, end_s))
