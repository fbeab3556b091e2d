"""Group a state's control laws into stages, and tune each on its linear model."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from functools import cache

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError
from stillfly_flight.control.loops import Loop
from stillfly_flight.control.sensors import SOURCES
from stillfly_flight.failures.condition import Condition, Settings
from stillfly_flight.failures.timeline import FailurePeriod, Timeline, lay_out
from stillfly_flight.flying.laws import Designer, Law, LawOptions
from stillfly_flight.spec.effects import Effect
from stillfly_flight.spec.manoeuvre import Leg, Manoeuvre
from stillfly_flight.stability.linear_model import Linear
from stillfly_flight.trim.steady_flight import Trim
from stillfly_flight.tuning import linear_tuning
from stillfly_flight.tuning.closed_loop import ClosedLoop
from stillfly_flight.vehicle import Vehicle

# Gains that were tuned for a later period also fly an earlier one if its errors decay this fast.
_SHARED_DECAY_PER_S = 0.01


@dataclass(frozen=True)
class Stage:
    """Periods in a row that are flown by the same loops and gains.

    The trims, `linear` and `system` are the true aircraft's. A period in which a failure is waiting
    to be detected belongs to no stage: the one before flies on.
    """

    periods: list[tuple[FailurePeriod, Trim]]
    leg: Leg
    loops: list[Loop]
    linear: Linear
    system: ClosedLoop | None
    """None when no loop is closed."""
    gains: Array
    free: list[int]
    """The loops whose gains the user has not fixed."""
    believed: Condition
    informed: bool
    """False if the law was made for another aircraft than the one that it flies."""
    drifting: tuple[str, ...] = ()
    """Measured quantities whose readings a loop follows as they drift without end."""

    @property
    def start_s(self) -> float:
        return self.periods[0][0].start_s

    @property
    def trim(self) -> Trim:
        return self.periods[-1][1]

    @property
    def bank_loop(self) -> int | None:
        return next((i for i, loop in enumerate(self.loops) if loop.aim == "bank"), None)


@dataclass(frozen=True)
class Plan:
    vehicle: Vehicle
    manoeuvre: Manoeuvre
    options: LawOptions
    timeline: Timeline
    start: Trim
    stages: list[Stage]
    failed_before_start: bool
    """The flight starts from the trim of its first failures, not from the sound aircraft's."""
    tabs: Settings
    """What makes a floating surface trail about the sound aircraft's trim."""
    has_other_choice: bool
    """Whether other loops could fly the last stage."""

    def with_gains(self, stage: int, gains: Array) -> "Plan":
        stages = list(self.stages)
        stages[stage] = replace(stages[stage], gains=gains)
        return replace(self, stages=stages)

    def before(self, stage: int) -> "Plan":
        """The flight without that stage and what brings it on."""
        last = self.stages[stage - 1].periods[-1][0]
        periods = [each for each in self.timeline.periods if each.start_s <= last.start_s]
        periods = periods[: [each is last for each in periods].index(True) + 1]
        return replace(self, timeline=Timeline(periods), stages=self.stages[:stage])

    def with_options(self, options: LawOptions) -> "Plan":
        return make_plan(self.vehicle, self.manoeuvre, self.timeline.final.effects, options)


def make_plan(
    vehicle: Vehicle,
    manoeuvre: Manoeuvre,
    effects: Sequence[Effect],
    options: LawOptions | None = None,
) -> Plan:
    options = options or LawOptions()
    legs = manoeuvre.legs(vehicle.airspeed_kt)
    timeline = lay_out(vehicle, effects, options.detected_after, [leg.start_s for leg in legs])
    designer = Designer(vehicle, legs, timeline, options)
    laws = designer.laws()
    start, failed_before_start = designer.sound, False
    if manoeuvre.pulsed:
        # With its loops open an aircraft would never find the new trim by itself.
        first = laws[0]
        if first.period.true.effects and first.true.trim.found and not first.period.seized:
            start, failed_before_start = first.true.trim, True
        laws = [replace(law, loops=[]) for law in laws]
    stages = _stages(laws, options)
    return Plan(
        *(vehicle, manoeuvre, options, timeline, start, stages, failed_before_start),
        *(designer.tabs, laws[-1].has_other_choice),
    )


def _stages(laws: list[Law], options: LawOptions) -> list[Stage]:
    @cache
    def tuned(index: int) -> Array:
        law = laws[index]
        known = {name: astuple(gains) for name, gains in options.fixed.items()}
        kept = index and laws[index - 1].believed is law.believed
        if kept or (index and not law.believed.trim.found):
            # The law is unchanged, or there is no steady flight worth tuning for.
            earlier = zip(laws[index - 1].loops, tuned(index - 1), strict=True)
            known = {loop.name: tuple(row) for loop, row in earlier} | known
        gains = np.array([known.get(k.name, linear_tuning.IDLE) for k in law.loops]).reshape(-1, 5)
        if untuned := [i for i, loop in enumerate(law.loops) if loop.name not in known]:
            return linear_tuning.tune(law.believed.closed(law.loops), gains, untuned)
        return gains

    stages: list[Stage] = []
    for index, law in reversed(list(enumerate(laws))):
        system = law.true.closed(law.loops) if law.loops else None
        periods = [(law.period, law.true.trim)]
        if stages and _can_share(law, system, laws[index + 1], stages[0], options):
            stages[0] = replace(stages[0], periods=periods + stages[0].periods)
            continue
        free = [i for i, loop in enumerate(law.loops) if loop.name not in options.fixed]
        parts = (law.leg, law.loops, law.true.linear, system, tuned(index), free)
        followed = dict.fromkeys(SOURCES[loop.holds][0] for loop in law.loops if not loop.damper)
        drifting = tuple(name for name in followed if law.true.readings[name].drifts)
        stages.insert(0, Stage(periods, *parts, law.known, law.true is law.believed, drifting))
    return stages


def _can_share(
    law: Law, system: ClosedLoop | None, following: Law, stage: Stage, options: LawOptions
) -> bool:
    """Tuning is spared where a later failure's gains hold the flight before it just as steady.

    Gains that were to fly a failure before its detection must not have been chosen for it.
    """
    if (law.loops, law.leg) != (stage.loops, stage.leg) or following.late or not stage.informed:
        return False
    if law.known.faults.keys() != stage.believed.faults.keys():
        return False
    if system is None or not stage.free:
        return True
    steady = law.true.trim.found and system.growth_rate(stage.gains) < -_SHARED_DECAY_PER_S
    return steady and not options.apart


def choose_time_step(plan: Plan, asked: float | None) -> float:
    """A step short enough for the aircraft's fastest motion and its quickest actuator."""
    roots = [np.abs(np.linalg.eigvals(stage.linear.a)).max() for stage in plan.stages]
    quick = [each for each in plan.vehicle.effectors.values() if each.kind != "engine"]
    fastest = max([*roots, *(0.25 / effector.lag_s for effector in quick)])
    if asked is not None:
        # The second-order Adams-Bashforth method is unstable beyond 1.
        if asked * max(roots) > 0.9:
            raise InputError(
                f"a step of {asked:g} s is too long for this aircraft, whose fastest mode needs "
                f"{0.9 / max(roots):.2g} s or less",
                ("time_step",),
            )
        return asked
    # JSBSim's own engines and controls are written for its usual 120 Hz.
    rate = 120 if plan.vehicle.native else 40
    while fastest > 0.4 * rate and rate < 1000:
        rate *= 2
    return 1 / rate
