"""A plan's control law and failures, as an aircraft's file and the events of its script."""

from dataclasses import fields

from stillfly_flight.control.loops import CHANNELS, Gains, Loop
from stillfly_flight.failures.timeline import Settings
from stillfly_flight.flying.plan import Plan, Stage
from stillfly_flight.jsbsim.control_system import wrap
from stillfly_flight.trim.steady_flight import Trim


def aircraft_file(plan: Plan, turbulent: bool) -> str:
    loops = list(dict.fromkeys(loop for stage in plan.stages for loop in stage.loops))
    return wrap(plan.vehicle, plan.timeline, loops, turbulent)


def before_start(plan: Plan) -> Settings:
    """What has to be set while the aircraft is held at its trim."""
    return plan.timeline.periods[1].settings if plan.failed_before_start else []


def initial_values(plan: Plan) -> dict[str, float]:
    """The properties that the script declares."""
    initial = {f"stillfly/{channel}/trim": value for channel, value in plan.start.controls.items()}
    # A loop's integrator looks a step back, so its error must be small before it is closed.
    initial |= {
        f"stillfly/{loop.name}/target": plan.start.values[loop.holds]
        for stage in plan.stages
        for loop in stage.loops
    }
    return initial | {k: v for k, v in before_start(plan) if k.startswith("stillfly/")}


def in_flight(plan: Plan) -> list[tuple[str, float, Settings]]:
    """Each event's name, its time in s, and what it sets."""
    events = []
    flying: list[Loop] = []
    before = plan.start
    for stage in plan.stages:
        for index, (period, trim) in enumerate(stage.periods):
            settings = list(period.settings)
            if index == 0:
                settings += _hand_over(plan, flying, stage, before)
            for loop in stage.loops:
                # The damper's washout forgets its target; starting on it spares a kick.
                target = before.values[loop.holds] if loop.damper else trim.targets[loop.holds]
                if not (loop.damper and loop in flying):
                    settings.append((f"stillfly/{loop.name}/target", target))
            events.append(
                ("fail" if period.settings else "close the loops", period.start_s, settings)
            )
            flying, before = stage.loops, trim
    return events


def _hand_over(plan: Plan, flying: list[Loop], stage: Stage, before: Trim) -> Settings:
    """A new loop starts from its control's last trim, and has to find the new one itself."""
    settings: Settings = []
    for loop in flying:
        if loop not in stage.loops:
            zeroed = ("kp", "ki", "kd", "pid/initial-integrator-value")
            settings += [(f"stillfly/{loop.name}/{name}", 0.0) for name in zeroed]
    for loop, row in zip(stage.loops, stage.gains.tolist(), strict=True):
        names = tuple(field.name for field in fields(Gains))
        settings += [(f"stillfly/{loop.name}/{k}", v) for k, v in zip(names, row, strict=True)]
    for channel in () if plan.manoeuvre.pulsed else CHANNELS:
        old, new = (
            [loop for loop in loops if loop.channel == channel and not loop.damper]
            for loops in (flying, stage.loops)
        )
        if old != new:
            source = before if new else stage.periods[0][1]
            settings.append((f"stillfly/{channel}/trim", source.controls[channel]))
    return settings
