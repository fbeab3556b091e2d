"""Whether an approach reaches the runway in a state to land."""

from collections.abc import Iterable

import numpy as np

from stillfly.errors import InputError
from stillfly_flight.flying import settling
from stillfly_flight.flying.fly import Flight
from stillfly_flight.flying.plan import Plan
from stillfly_flight.flying.schedule import flare_ft, flare_s
from stillfly_flight.flying.settling import History
from stillfly_flight.spec.manoeuvre import Manoeuvre
from stillfly_flight.vehicle import Vehicle

# The flare takes off the slope's own sink, and the gear of 14 CFR 23.473 at least 7 ft/s more.
_GEAR_SINK_FPM = 420.0
# Assumed: a wing tip touches first, even if the flare takes off some of it.
_BANK_DEG = 15.0
# Assumed: more than this takes a turn or a climb to put right, which no loop flies.
_OFF_COURSE_DEG = 15.0
_SHORT_SHARE = 0.25
_NEAR_SHARE = 0.8


def check_before_flare(manoeuvre: Manoeuvre, vehicle: Vehicle, times_s: Iterable[float]) -> None:
    """`times_s` are those of the failures."""
    if manoeuvre.lands and (last_s := max(times_s, default=0.0)) >= flare_s(manoeuvre, vehicle):
        raise InputError(
            f"{last_s:g} s is not within the approach, which reaches its flare after "
            f"{flare_s(manoeuvre, vehicle):g} s; fail it sooner, or give a greater height"
        )


def touchdown(plan: Plan, flight: Flight) -> tuple[float, str]:
    """How hard an approach meets the ground, and in what way. Above 1 it is no landing."""
    low = _below_flare(plan, flight.history)
    if low is None:
        return 0.0, ""
    asked = plan.stages[-1].leg.targets["climb_rate"]
    climb, bank = low["climb_rate"].min(), settling.bank_errors(plan, low).max()
    when = f"meets the ground after {low['time'][-1]:.0f} s"
    return max(
        (float(asked - climb) / _GEAR_SINK_FPM, f"{when}, sinking at {-climb:.0f} ft/min"),
        (float(bank) / _BANK_DEG, f"{when}, with its bank {bank:.0f} deg out"),
    )


def off_course(plan: Plan, flight: Flight) -> tuple[float, str]:
    """How far an approach ends from the runway's heading, in words too. Above 1 it misses it."""
    history, low = flight.history, _below_flare(plan, flight.history)
    heading = np.unwrap(history["heading"], period=360)
    end_s = flight.end_s if low is None else low["time"][0]
    off = abs(float(np.interp(end_s, history["time"], heading) - heading[0]))
    return off / _OFF_COURSE_DEG, f"misses the runway: it ends {off:.0f} deg off its heading"


def cautions(plan: Plan, flight: Flight) -> list[str]:
    """Warnings for an approach that is safe. The tuner stops once it is just within a bound."""
    if not plan.manoeuvre.lands:
        return []
    near = [
        f"marginal: it is within 20 % of being unsafe ({words})"
        for share, words in (touchdown(plan, flight), off_course(plan, flight))
        if share > _NEAR_SHARE
    ]
    return near + _short_landing(plan, flight)


def _short_landing(plan: Plan, flight: Flight) -> list[str]:
    if (low := _below_flare(plan, flight.history)) is None:
        return []
    due_s = flare_s(plan.manoeuvre, plan.vehicle)
    if (early_s := due_s - low["time"][0]) <= _SHORT_SHARE * due_s:
        return []
    return [
        f"marginal: the approach comes down {early_s:.0f} s short of the runway, and no loop "
        "regains the height that it lost"
    ]


def _below_flare(plan: Plan, history: History) -> History | None:
    """The samples below the flare, until the ground. None if the flight ends above it."""
    if not (plan.manoeuvre.lands and plan.manoeuvre.height):
        return None
    height = plan.manoeuvre.height + history["altitude"] - history["altitude"][0]
    down = height <= plan.vehicle.ground_ft
    low = (height <= flare_ft(plan.vehicle)) & (np.cumsum(down) - down == 0)
    return {name: column[low] for name, column in history.items()} if low.any() else None
