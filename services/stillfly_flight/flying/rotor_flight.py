"""Write a plan on rotors as JSBSim's files, and fly it until it is lost or steady."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import RunError
from stillfly_flight.constants import DEG
from stillfly_flight.flying import script
from stillfly_flight.flying.fly import Flight, history_columns
from stillfly_flight.flying.rotor_plan import RotorPlan
from stillfly_flight.flying.schedule import Schedule
from stillfly_flight.flying.settling import SETTLED_S, History, between, climb_rate
from stillfly_flight.jsbsim import rough_air, simulator
from stillfly_flight.jsbsim.control_system import wrap
from stillfly_flight.jsbsim.elements import System
from stillfly_flight.jsbsim.sensing import Sensing
from stillfly_flight.jsbsim.state_feedback import PLACE, hand_over, write_laws

_COLUMNS = {
    "off_along": (PLACE[0], 1.0),
    "off_across": (PLACE[1], 1.0),
    "off_height": (PLACE[2], -1.0),
    **{f"air_{axis}": (f"velocities/{axis}-aero-fps", 1.0) for axis in "uvw"},
}
_HELD_STEPS = 3
# From then on the air stays as it is, so that a longer climb asks the same question.
_SAME_AIR_AFTER_S = 15.0
UPSET_AFTER_S = 5.0
UPSET_DEG, _UPSET_FOR_S = 60.0, 3.0


def flight_files(plan: RotorPlan, time_step: float, schedule: Schedule) -> dict[str, str]:
    """The aircraft, its initial state and the script."""
    vehicle, manoeuvre = plan.vehicle, plan.manoeuvre
    heading = math.radians(manoeuvre.heading % 360)

    def demands(system: System) -> dict[str, str]:
        if schedule.seed is not None:
            height, speed = manoeuvre.height_ft or 0.0, float(np.linalg.norm(plan.velocity))
            gusts = rough_air.dryden_gusts(manoeuvre.turbulence, height, speed, schedule.seed)
            rough_air.add_turbulence(system, gusts, heading)
        elif schedule.upset:
            rough_air.add_upset(system, plan.last_event_s + UPSET_AFTER_S)
        return write_laws(
            system, vehicle, plan.laws, _sensing(plan), plan.start, heading, time_step
        )

    return {
        simulator.aircraft_path(vehicle.name): wrap(vehicle, plan.timeline, demands),
        f"aircraft/{vehicle.name}/start.xml": script.initial_state(
            plan.start.point, manoeuvre.heading, vehicle.altitude_ft
        ),
        simulator.SCRIPT: _script(plan, time_step, schedule.end_s),
    }


def _sensing(plan: RotorPlan) -> Sensing:
    beliefs = [law.believed for law in plan.laws]
    return Sensing(plan.vehicle, plan.timeline.final, beliefs, plan.seed, False)


def _script(plan: RotorPlan, time_step: float, end_s: float) -> str:
    start_s, frozen = -_HELD_STEPS * time_step, float(simulator.FROZEN)
    setup = [(name, frozen) for name in simulator.INTEGRATORS] + plan.vehicle.setup
    release = [(name, float(simulator.ADAMS_BASHFORTH_2)) for name in simulator.INTEGRATORS]
    timed = [("hold at the trim", start_s, setup), ("release", 0.0, release)]
    timed += [("fail", p.start_s, p.settings) for p in plan.timeline.periods if p.settings]
    timed += [
        ("reconfigure", law.start_s, hand_over(index) + _sensing(plan).settings(law.believed))
        for index, law in list(enumerate(plan.laws))[1:]
    ]
    if plan.velocity[2]:
        same_air = [("simulation/integrator/position/translational", frozen)]
        timed.append(("keep the air", plan.last_event_s + _SAME_AIR_AFTER_S, same_air))
    shown = "".join(f"<property>{name}</property>" for name in (*PLACE, "attitude/psi-deg"))
    lines = script.timed_events(timed, time_step)
    lines.append(script.event("report", end_s + time_step / 2, [f"<notify>{shown}</notify>"]))
    return script.run_script(
        plan.manoeuvre.type, plan.vehicle.name, lines, start_s, end_s, time_step
    )


def fly_on_rotors(
    plan: RotorPlan,
    time_step: float,
    schedule: Schedule,
    enough: Callable[[History], bool] | None = None,
    enough_from_s: float = 0.0,
) -> Flight:
    """From `enough_from_s` on, every ten seconds `enough` gets the history, and may end it."""
    fdm = simulator.load_script(files := flight_files(plan, time_step, schedule))
    fdm.run_ic()
    columns = history_columns(plan.vehicle) | _COLUMNS
    getters = [simulator.node(fdm, path).get_double_value for path, _ in columns.values()]
    run = fdm.run
    for _ in range(_HELD_STEPS):
        run()
    samples = [[get() for get in getters]]

    def history() -> dict[str, Array]:
        table = np.array(samples) * [factor for _, factor in columns.values()]
        found = dict(zip(columns, table.T, strict=True))
        path = plan.vehicle.altitude_ft - plan.velocity[2] * found["time"]
        return found | {"altitude": path + found["off_height"]}

    stride, remaining = max(1, round(0.1 / time_step)), round(schedule.end_s / time_step)
    watch, lost = _LossOfControl(plan, list(columns)), ""
    while remaining and not lost:
        for _ in range(steps := min(stride, remaining)):
            run()
        remaining -= steps
        samples.append(sample := [get() for get in getters])
        lost = watch.loss(sample)
        if enough and sample[0] > enough_from_s - time_step / 2:
            enough_from_s += SETTLED_S
            if enough(history()):
                break
    whole, end_s = history(), round(samples[-1][0], 6)
    files[simulator.SCRIPT] = _script(plan, time_step, end_s)
    schedule = replace(schedule, end_s=end_s, window_s=min(schedule.window_s, end_s))
    late = between(whole, end_s - schedule.window_s, end_s)
    return Flight(
        whole, lost, climb_rate(late), float(np.abs(late["bank"]).max()), files, {}, schedule
    )


class _LossOfControl:
    def __init__(self, plan: RotorPlan, columns: list[str]) -> None:
        craft = plan.vehicle.rotorcraft
        assert craft is not None
        self.source = plan.vehicle.source
        self.places = [columns.index(name) for name in ("time", "bank", "pitch", "climb_rate")]
        # Twice the induced velocity of its hover: the air then drives the rotors.
        share = plan.vehicle.weight_lb / sum(rotor.thrust_lb for rotor in craft.rotors)
        induced = max(rotor.induced_fps for rotor in craft.rotors) * math.sqrt(min(share, 1.0))
        self.falling_fps = 2 * induced + max(plan.velocity[2], 0.0)
        self.upright_at = 0.0

    def loss(self, sample: list[float]) -> str:
        time, bank, pitch, climb = (sample[place] for place in self.places)
        if not math.isfinite(sum(sample)):
            raise RunError(
                f"the simulation of {self.source} diverged at {time:.1f} s; "
                "give the model a shorter time_step"
            )
        upright = math.cos(bank) * math.cos(pitch)
        if upright > math.cos(UPSET_DEG / DEG):
            self.upright_at = time
        if upright <= 0:
            return "turned over"
        if time - self.upright_at > _UPSET_FOR_S:
            return "tilted out of control"
        return "fell" if -climb > self.falling_fps else ""
