"""Take a state through its periods on the plant: assign the loops, trim, linearise and tune."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError
from stillfly_flight.control.loops import Gains, Loop
from stillfly_flight.control.reconfiguration import assign, live_channels, targets
from stillfly_flight.failures.timeline import FailurePeriod, Timeline, lay_out
from stillfly_flight.jsbsim.plant import JSBSimPlant
from stillfly_flight.spec.effects import Effect
from stillfly_flight.spec.manoeuvre import Manoeuvre
from stillfly_flight.stability.linear_model import Linear, linearise
from stillfly_flight.trim.steady_flight import Trim, clear_of_stall, trim
from stillfly_flight.tuning import linear_tuning
from stillfly_flight.tuning.closed_loop import ClosedLoop
from stillfly_flight.vehicle import Vehicle


@dataclass(frozen=True)
class Stage:
    """Periods in a row that are flown by the same loops, tuned for the last of them."""

    periods: list[tuple[FailurePeriod, Trim]]
    loops: list[Loop]
    linear: Linear
    system: ClosedLoop | None
    """None when no loop is closed."""
    gains: Array
    free: list[int]
    """The loops whose gains the user has not fixed."""

    @property
    def start_s(self) -> float:
        return self.periods[0][0].start_s

    @property
    def trim(self) -> Trim:
        return self.periods[-1][1]

    @property
    def bank_loop(self) -> int | None:
        return next((i for i, loop in enumerate(self.loops) if loop.holds == "bank"), None)


@dataclass(frozen=True)
class Plan:
    vehicle: Vehicle
    manoeuvre: Manoeuvre
    timeline: Timeline
    start: Trim
    stages: list[Stage]
    failed_before_start: bool
    """The flight starts from the trim of its first failures, not from the sound aircraft's."""

    def with_gains(self, stage: int, gains: Array) -> "Plan":
        stages = list(self.stages)
        stages[stage] = replace(stages[stage], gains=gains)
        return replace(self, stages=stages)


def make_plan(
    vehicle: Vehicle,
    manoeuvre: Manoeuvre,
    effects: Sequence[Effect],
    *,
    yaw_damper: bool = False,
    fixed: Mapping[str, Gains] | None = None,
) -> Plan:
    timeline = lay_out(vehicle, effects)
    periods = timeline.periods
    plant = JSBSimPlant(vehicle, timeline)
    set_by_user = sorted({name for effect in effects for name in effect.set or ()})
    plant.check_settable(set_by_user)
    aims = targets(manoeuvre, vehicle.airspeed_kt)
    assigned = [assign(vehicle, period, manoeuvre, yaw_damper) for period in periods]
    start = now = trim(plant, manoeuvre, assigned[0], aims)
    failed_before_start = False
    stages: list[Stage] = []
    waiting: list[tuple[FailurePeriod, Trim]] = []
    for index, (period, loops) in enumerate(zip(periods, assigned, strict=True)):
        before = now
        last = index + 1 == len(periods)
        if index:
            # A surface that sticks in place is caught where the trim before had it.
            plant.read(before.point)
            plant.apply(period.settings)
            now = trim(plant, manoeuvre, loops, aims, before)
            plant.check_kept({k: v for k, v in period.settings if k in set_by_user})
            # With its loops open an aircraft would never find the new trim by itself.
            if manoeuvre.pulsed and period.start_s == 0 and now.found and not period.seized:
                start, failed_before_start = now, True
        elif not last and periods[1].start_s == 0:
            continue
        shares = period.authority.items()
        now = replace(now, used={k: _used(vehicle, now, k) / v if v else None for k, v in shares})
        waiting.append((period, now))
        if last or assigned[index + 1] != loops:
            linear = linearise(plant, clear_of_stall(plant, now), live_channels(vehicle, period))
            closed = [] if manoeuvre.pulsed else loops
            stages.append(_stage(vehicle, waiting, closed, linear, before, stages, fixed or {}))
            waiting = []
    return Plan(vehicle, manoeuvre, timeline, start, stages, failed_before_start)


def _used(vehicle: Vehicle, trim: Trim, surface: str) -> float:
    """The share of its travel on that side, which counts an aircraft's own dampers too."""
    angle, angles = trim.surfaces_deg[surface], vehicle.surfaces[surface].angles_deg
    stop = (max if angle > 0 else min)(angles, default=0.0)
    return angle / stop if stop else abs(trim.controls[surface])


def _stage(
    vehicle: Vehicle,
    periods: list[tuple[FailurePeriod, Trim]],
    loops: list[Loop],
    linear: Linear,
    before: Trim,
    earlier: list[Stage],
    fixed: Mapping[str, Gains],
) -> Stage:
    if not loops:
        return Stage(periods, [], linear, None, np.zeros((0, 5)), [])
    now = periods[-1][1]
    system = ClosedLoop(vehicle, linear, loops, before, now if now.found else before)
    known = {loop.name: astuple(fixed[loop.name]) for loop in loops if loop.name in fixed}
    if earlier and not (now.found and loops[-1].holds == "bank"):
        # There is no steady flight worth tuning for, so the loops that remain keep their gains.
        kept = zip(earlier[-1].loops, earlier[-1].gains, strict=True)
        known = {loop.name: tuple(row) for loop, row in kept} | known
    gains = np.array([known.get(loop.name, linear_tuning.IDLE) for loop in loops])
    if untuned := [i for i, loop in enumerate(loops) if loop.name not in known]:
        gains = linear_tuning.tune(system, gains, untuned)
    free = [i for i, loop in enumerate(loops) if loop.name not in fixed]
    return Stage(periods, loops, linear, system, gains, free)


def choose_time_step(plan: Plan, asked: float | None) -> float:
    """A step short enough for the aircraft's fastest motion and its quickest actuator."""
    roots = [np.abs(np.linalg.eigvals(stage.linear.a)).max() for stage in plan.stages]
    fastest = max(*roots, *(0.25 / surface.lag_s for surface in plan.vehicle.surfaces.values()))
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
