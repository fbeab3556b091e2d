"""Fly a plan in JSBSim and record what happens."""

from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError
from stillfly_flight.flying import script
from stillfly_flight.flying.loss import LossOfControl
from stillfly_flight.flying.plan import Plan
from stillfly_flight.jsbsim import simulator
from stillfly_flight.spec.columns import HISTORY


@dataclass(frozen=True)
class Flight:
    history: dict[str, Array]
    lost: str
    """How the aircraft was lost, at the last time of the history; empty if it was not."""
    excess_power_fpm: float
    bank_error_deg: float
    """These two are over the window, at every step, and mean nothing if the aircraft was lost."""
    files: dict[str, str]
    stopped: dict[str, float]
    """When each of JSBSim's own engines first stopped with no failure of its own, by name."""

    @property
    def end_s(self) -> float:
        return float(self.history["time"][-1])

    def beyond(self, name: str, low: float, high: float) -> Array:
        """How far each sample lies outside a range; negative inside it."""
        return np.maximum(low - self.history[name], self.history[name] - high)


def fly(plan: Plan, time_step: float, seed: int | None = None, gust: bool = False) -> Flight:
    """With no `seed` there is no turbulence. One `gust` may follow the last failure."""
    vehicle, manoeuvre = plan.vehicle, plan.manoeuvre
    files = script.flight_files(plan, time_step, seed, gust)
    fdm = simulator.load_script(files)
    fdm.run_ic()
    columns = {name: (path, factor) for name, (path, factor, _) in HISTORY.items()}
    for index, engine in enumerate(vehicle.engines):
        columns[f"throttle_{engine.name}"] = (f"fcs/throttle-cmd-norm[{index}]", 1.0)
    getters = [simulator.node(fdm, path).get_double_value for path, _ in columns.values()]
    height = simulator.node(fdm, "position/h-agl-ft").get_double_value
    run = fdm.run
    for _ in range(script.held_steps(plan, time_step)):
        run()

    stride = max(1, round((0.05 if manoeuvre.pulsed else 0.1) / time_step))
    remaining = round(manoeuvre.duration / time_step)
    watch = LossOfControl(plan)
    samples = [[get() for get in getters]]
    power = plan.timeline.periods[-1].power if vehicle.native else ()
    running = {
        engine.name: simulator.node(fdm, f"propulsion/engine[{index}]/set-running").get_double_value
        for index, (engine, share) in enumerate(zip(vehicle.engines, power, strict=False))
        if share
    }
    stopped: dict[str, float] = {}
    lost = ""
    while remaining and not lost:
        steps = min(stride, remaining)
        for _ in range(steps):
            run()
        remaining -= steps
        samples.append([get() for get in getters])
        lost = watch.loss(samples[-1], height())
        for name, is_running in running.items():
            if not is_running():
                stopped.setdefault(name, samples[-1][0])
    if not lost:
        if abs(samples[-1][0] - manoeuvre.duration) > time_step:
            raise InputError(f"{vehicle.source} paused or reset the simulation", ("aircraft",))
        run()
    table = np.array(samples) * [factor for _, factor in columns.values()]
    history = dict(zip(columns, table.T, strict=True))
    return Flight(history, lost, fdm[script.EXCESS_POWER], fdm[script.BANK_ERROR], files, stopped)
