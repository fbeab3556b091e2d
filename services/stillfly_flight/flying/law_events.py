"""A plan's control law and failures, as an aircraft's file and the events of its script."""

from dataclasses import fields

from stillfly_flight.control.loops import CHANNELS, Gains, Loop
from stillfly_flight.failures.condition import Settings
from stillfly_flight.flying.plan import Plan, Stage
from stillfly_flight.jsbsim.control_system import Mixer, wrap
from stillfly_flight.jsbsim.sensing import Sensing
from stillfly_flight.trim.steady_flight import Trim


def _mixer(plan: Plan) -> Mixer:
    trims = [plan.start, *(trim for stage in plan.stages for _, trim in stage.periods)]
    return Mixer(plan.vehicle, [trim.allocation for trim in trims])


def _sensing(plan: Plan, turbulent: bool = False) -> Sensing:
    beliefs = [stage.believed for stage in plan.stages]
    return Sensing(plan.vehicle, plan.timeline.final, beliefs, plan.options.seed, turbulent)


def aircraft_file(plan: Plan, turbulent: bool) -> str:
    loops = {loop.name: loop for stage in plan.stages for loop in stage.loops}
    law = (list(loops.values()), _mixer(plan), _sensing(plan, turbulent))
    return wrap(plan.vehicle, plan.timeline, law)


def before_start(plan: Plan) -> Settings:
    """What has to be set while the aircraft is held at its trim."""
    return plan.tabs + (plan.timeline.periods[1].settings if plan.failed_before_start else [])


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
    events = [("fail", p.start_s, p.settings) for p in plan.timeline.periods if p.settings]
    mixer, sensing = _mixer(plan), _sensing(plan)
    flying: list[Loop] = []
    before = plan.start
    for stage in plan.stages:
        for index, (period, trim) in enumerate(stage.periods):
            settings = mixer.settings(trim.allocation) + sensing.settings(stage.believed)
            if index == 0:
                settings += _hand_over(flying, stage)
            if not plan.manoeuvre.pulsed:
                settings += _channel_trims(flying, stage.loops, before, trim)
            for loop in stage.loops:
                # The damper's washout forgets its target; starting on it spares a kick.
                target = before.values[loop.holds] if loop.damper else trim.targets[loop.holds]
                if not (loop.damper and loop in flying):
                    settings.append((f"stillfly/{loop.name}/target", target))
            events.append(
                ("reconfigure" if flying else "close the loops", period.start_s, settings)
            )
            flying, before = stage.loops, trim
    return sorted(events, key=lambda event: event[1])


def _hand_over(flying: list[Loop], stage: Stage) -> Settings:
    settings: Settings = []
    for loop in flying:
        if loop.name not in (each.name for each in stage.loops):
            zeroed = ("kp", "ki", "kd", "pid/initial-integrator-value")
            settings += [(f"stillfly/{loop.name}/{name}", 0.0) for name in zeroed]
    for loop, row in zip(stage.loops, stage.gains.tolist(), strict=True):
        names = tuple(field.name for field in fields(Gains))
        settings += [(f"stillfly/{loop.name}/{k}", v) for k, v in zip(names, row, strict=True)]
    return settings


def _channel_trims(flying: list[Loop], loops: list[Loop], before: Trim, trim: Trim) -> Settings:
    """A new loop starts from its channel's last trim, and has to find the new one itself.

    A channel with no loop is put at its new trim.
    """
    settings: Settings = []
    for channel in CHANNELS:
        old, new = (
            [loop.name for loop in each if loop.channel == channel and not loop.damper]
            for each in (flying, loops)
        )
        if old != new or not new:
            settings.append(
                (f"stillfly/{channel}/trim", (before if new else trim).controls[channel])
            )
    return settings
