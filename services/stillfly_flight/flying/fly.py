"""Fly a plan in JSBSim and record what happens."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError
from stillfly_flight.constants import DEG
from stillfly_flight.flying import script
from stillfly_flight.flying.loss import LossOfControl
from stillfly_flight.flying.plan import Plan
from stillfly_flight.flying.schedule import Schedule
from stillfly_flight.flying.settling import SETTLED_S, History
from stillfly_flight.jsbsim import simulator
from stillfly_flight.spec.columns import HISTORY
from stillfly_flight.vehicle import Vehicle


@dataclass(frozen=True)
class Flight:
    history: dict[str, Array]
    lost: str
    """How the aircraft was lost, at the last time of the history; empty if it was not."""
    excess_power_fpm: float
    bank_error_deg: float
    """These two are over the window, at every step. They mean nothing if the flight ended early."""
    files: dict[str, str]
    stopped: dict[str, float]
    """When each of JSBSim's own engines first stopped with no failure of its own, by name."""
    schedule: Schedule

    @property
    def end_s(self) -> float:
        return float(self.history["time"][-1])

    def beyond(self, name: str, low: float, high: float) -> Array:
        """How far each sample lies outside a range; negative inside it."""
        return np.maximum(low - self.history[name], self.history[name] - high)


def fly(plan: Plan, time_step: float, *, trial: bool = False) -> Flight:
    """In calm air, for the manoeuvre's duration or else for the time of a `trial`."""
    return fly_schedule(plan, time_step, Schedule.trial(plan) if trial else Schedule.asked(plan))


def fly_schedule(
    plan: Plan,
    time_step: float,
    schedule: Schedule,
    enough: Callable[[float, Callable[[], History]], bool] | None = None,
) -> Flight:
    """Every ten seconds `enough` gets the time and a way to the history, and may end the flight."""
    vehicle = plan.vehicle
    files = script.flight_files(plan, time_step, schedule)
    fdm = simulator.load_script(files)
    fdm.run_ic()
    columns = history_columns(vehicle)
    paths = [*(path for path, _ in columns.values()), script.HEIGHT_GAINED]
    getters = [simulator.node(fdm, path).get_double_value for path in paths]
    run = fdm.run
    for _ in range(script.held_steps(plan, time_step)):
        run()

    stride = max(1, round((0.05 if plan.manoeuvre.pulsed else 0.1) / time_step))
    remaining = round(schedule.end_s / time_step)
    watch = LossOfControl(plan)
    sample = [get() for get in getters]
    samples, tables = [sample], []

    def history() -> dict[str, Array]:
        if samples:
            tables.append(np.array(samples))
            samples.clear()
        *table, gained = np.concatenate(tables).T
        found = {k: each * f for (k, (_, f)), each in zip(columns.items(), table, strict=True)}
        found["altitude"] += gained
        return found

    power = plan.timeline.periods[-1].power if vehicle.native else ()
    running = {
        engine.name: simulator.node(fdm, f"propulsion/engine[{index}]/set-running").get_double_value
        for index, (engine, share) in enumerate(zip(vehicle.engines, power, strict=False))
        if share
    }
    stopped: dict[str, float] = {}
    lost, asked_s = "", 0.0
    while remaining and not lost:
        steps = min(stride, remaining)
        for _ in range(steps):
            run()
        remaining -= steps
        samples.append(sample := [get() for get in getters])
        lost = watch.loss(sample)
        for name, is_running in running.items():
            if not is_running():
                stopped.setdefault(name, sample[0])
        if enough and sample[0] > asked_s + SETTLED_S - time_step / 2:
            asked_s += SETTLED_S
            if enough(asked_s, history):
                break
    if not lost and not remaining:
        if abs(sample[0] - schedule.end_s) > time_step:
            raise InputError(f"{vehicle.source} paused or reset the simulation", ("aircraft",))
        run()
    excess_power, bank_error = fdm[script.EXCESS_POWER], fdm[script.BANK_ERROR]
    return Flight(history(), lost, excess_power, bank_error, files, stopped, schedule)


def history_columns(vehicle: Vehicle) -> dict[str, tuple[str, float]]:
    """The property and the factor of each column of the history."""
    columns = {name: (path, factor) for name, (path, factor, _) in HISTORY.items()}
    for name, effector in vehicle.effectors.items():
        if effector.kind == "surface":
            columns.setdefault(name, (effector.position, DEG))
        else:
            columns[f"throttle_{name}"] = (effector.command, 1.0)
    return columns
