"""Write the loops, actuators and failure switches as a JSBSim system round an aircraft.

A channel's demand is its trim plus its loops' outputs. It passes an actuator, then whatever has
failed, and becomes the aircraft's own `fcs/*-cmd-norm`. Gains, targets and failures are all
properties under `stillfly/`, so a script changes them in flight.
"""

import re
from collections.abc import Sequence

from stillfly_flight.control.loops import CHANNELS, WASHOUT_S, Loop, limits
from stillfly_flight.control.sensors import BANK_RATE, SPEED_RATE, TURN_RATE, Signal, signals
from stillfly_flight.failures.timeline import Timeline
from stillfly_flight.jsbsim.elements import clip, formula, location, table
from stillfly_flight.vehicle import FORCE_SLOT, MASS_SLOT, SYSTEM_SLOT, Vehicle, slot

_FLOW_ANGLE = {"elevator": "aero/alpha-rad", "rudder": "aero/beta-rad"}


def wrap(
    vehicle: Vehicle,
    timeline: Timeline,
    loops: Sequence[Loop] | None = None,
    turbulent: bool = False,
) -> str:
    """The aircraft's file for one state. With no `loops`, controls act at once, for trimming."""
    system = _System()
    flying = loops is not None
    _add_attitude_rates(system)
    _add_speed_rate(system)
    sensed = signals(vehicle.airspeed_kt)
    if turbulent:
        # An elevator that chased each eddy's change of airspeed would stall the wing.
        share = formula("quotient", steady_speed(), formula("max", 1, "velocities/vt-fps"))
        smooth = formula("product", sensed["airspeed"].value, share)
        sensed["airspeed"] = sensed["airspeed"]._replace(value=smooth)
    for loop in loops or ():
        _add_loop(system, loop, sensed[loop.holds])
    demands = {channel: _add_demand(system, channel, loops or ()) for channel in CHANNELS}
    xml = vehicle.xml
    for name in vehicle.surfaces:
        failed = name in timeline.failed_surfaces
        _add_surface(system, vehicle, name, demands[name], flying, failed)
        for position in vehicle.surfaces[name].positions if failed else ():
            xml = xml.replace(slot(position), _override(vehicle, name, position))
    for index in range(len(vehicle.engines)):
        _add_engine(system, vehicle, index, demands, flying)
    for index in range(len(timeline.drags)):
        system.declare(f"stillfly/drag-{index}", 0)
    xml = xml.replace(slot(SYSTEM_SLOT), system.text())
    xml = xml.replace(slot(MASS_SLOT), _masses(vehicle, timeline))
    xml = xml.replace(slot(FORCE_SLOT), _drags(vehicle, timeline))
    return re.sub(r"<!--.*?-->", "", xml)


class _System:
    def __init__(self) -> None:
        self.properties: list[str] = []
        self.components: list[str] = []

    def declare(self, name: str, value: float) -> str:
        self.properties.append(f'<property value="{value!r}">{name}</property>')
        return name

    def add(self, tag: str, name: str, body: str) -> str:
        self.components.append(f'<{tag} name="{name}">{body}</{tag}>')
        return name

    def function(self, name: str, body: str, rest: str = "") -> str:
        return self.add("fcs_function", name, f"<function>{body}</function>{rest}")

    def text(self) -> str:
        lines = [*self.properties, '<channel name="stillfly">', *self.components, "</channel>"]
        return '<system name="stillfly">\n  ' + "\n  ".join(lines) + "\n</system>\n"


def steady_speed() -> str:
    """The true airspeed less what turbulence adds to it, in ft/s."""
    parts = (
        formula("difference", f"velocities/v-{axis}-fps", f"atmosphere/gust-{axis}-fps")
        for axis in ("north", "east", "down")
    )
    return formula("sqrt", formula("sum", *(formula("pow", part, 2) for part in parts)))


def _add_attitude_rates(system: _System) -> None:
    """JSBSim's own are a step old here, and that delay would tie results to the time step."""
    bank, pitch = "attitude/phi-rad", "attitude/theta-rad"
    pitching = formula("product", "velocities/q-rad_sec", formula("sin", bank))
    yawing = formula("product", "velocities/r-rad_sec", formula("cos", bank))
    turning = formula("quotient", formula("sum", pitching, yawing), formula("cos", pitch))
    system.function(TURN_RATE, turning)
    coning = formula("product", TURN_RATE, formula("sin", pitch))
    system.function(BANK_RATE, formula("sum", "velocities/p-rad_sec", coning))


def _add_speed_rate(system: _System) -> None:
    """Along the path. The rate along the body would take each swing in yaw for a loss of speed."""
    terms = (
        formula("product", f"velocities/{axis}-fps", f"accelerations/{axis}dot-ft_sec2")
        for axis in "uvw"
    )
    speed = formula("max", 1, "velocities/eci-velocity-mag-fps")
    system.function(SPEED_RATE, formula("quotient", formula("sum", *terms), speed))


def _add_loop(system: _System, loop: Loop, signal: Signal) -> None:
    at = f"stillfly/{loop.name}"
    for name in ("target", "kp", "ki", "kd"):
        system.declare(f"{at}/{name}", 0)
    for name in ("lead", "lag"):
        system.declare(f"{at}/{name}", WASHOUT_S)
    measured = formula("product", signal.value, signal.factor)
    error = system.function(f"{at}/error", formula("difference", f"{at}/target", measured))
    rate = system.function(f"{at}/error-rate", formula("product", signal.rate, -signal.rate_factor))
    # The integrator waits while it would only push a saturated control further.
    push = formula("product", error, f"{at}/ki")
    windup = formula("gt", formula("product", push, f"stillfly/{loop.channel}/excess"), 0)
    trigger = system.function(f"{at}/windup", windup)
    gains = "".join(f"<{k}>{at}/{k}</{k}>" for k in ("kp", "ki", "kd"))
    pid = system.add(
        "pid",
        f"{at}/pid",
        f"<input>{error}</input>{gains}<pvdot>{rate}</pvdot><trigger>{trigger}</trigger>",
    )
    system.add(
        "lead_lag_filter",
        f"{at}/output",
        f"<input>{pid}</input><c1>{at}/lead</c1><c2>{int(not loop.damper)}</c2>"
        f"<c3>{at}/lag</c3><c4>1</c4>",
    )


def _add_demand(system: _System, channel: str, loops: Sequence[Loop]) -> str:
    at = f"stillfly/{channel}"
    trim = system.declare(f"{at}/trim", 0)
    outputs = [f"stillfly/{loop.name}/output" for loop in loops if loop.channel == channel]
    if not outputs:
        return trim
    system.declare(f"{at}/excess", 0)
    inputs = "".join(f"<input>{name}</input>" for name in (trim, *outputs))
    demand = system.add("summer", f"{at}/demand", inputs + clip(*limits(channel)))
    system.function(f"{at}/excess", formula("difference", formula("sum", trim, *outputs), demand))
    return demand


def _add_surface(
    system: _System, vehicle: Vehicle, name: str, demand: str, flying: bool, failed: bool
) -> None:
    at, command = f"stillfly/{name}", f"fcs/{name}-cmd-norm"
    data = vehicle.surfaces[name]
    body = f"<input>{demand}</input>"
    if flying:
        body += f"<lag>{1 / data.lag_s!r}</lag><rate_limit>{data.rate_per_s!r}</rate_limit>"
    output = clip(-1, 1) + f"<output>{command}</output>"
    actuator = system.add("actuator", f"{at}/actuator", body + ("" if failed else output))
    if failed:
        terms = [
            system.declare(f"{at}/offset", 0),
            formula("product", system.declare(f"{at}/authority", 1), actuator),
            formula("product", system.declare(f"{at}/seized", 0), command),
            formula("product", system.declare(f"{at}/floats", 0), _FLOW_ANGLE.get(name, 0)),
        ]
        system.function(f"{at}/command", formula("sum", *terms), output)


def _override(vehicle: Vehicle, name: str, position: str) -> str:
    """Stop an aircraft's own dampers from moving a failed surface, by acting after them."""
    at = f"stillfly/{name}"
    data = vehicle.surfaces[name]
    rows = list(zip(data.commands, data.positions[position], strict=True))
    commanded = table(f"fcs/{name}-cmd-norm", rows)
    own = formula("product", f"{at}/authority", formula("difference", position, commanded))
    result = f"{at}/{position.removeprefix('fcs/')}"
    body = formula("ifthen", f"{at}/seized", result, formula("sum", commanded, own))
    return (
        f'<fcs_function name="{result}"><function>{body}</function>'
        f"<output>{position}</output></fcs_function>\n"
    )


def _add_engine(
    system: _System, vehicle: Vehicle, index: int, demands: dict[str, str], flying: bool
) -> None:
    at, engine = f"stillfly/engine-{index}", vehicle.engines[index]
    mixed = formula(
        "sum", demands["throttle"], formula("product", -engine.side, demands["differential_thrust"])
    )
    power = system.declare(f"{at}/power", 1)
    throttle = formula("product", power, formula("max", 0, formula("min", 1, mixed)))
    output = f"<output>fcs/throttle-cmd-norm[{index}]</output>"
    if vehicle.native:
        system.function(f"{at}/throttle", throttle, output)
        return
    # A generated engine's thrust is algebraic, so its lag is added here.
    lag = f"<lag>{1 / engine.lag_s!r}</lag>" if flying else ""
    demand = system.function(f"{at}/demand", throttle)
    system.add("actuator", f"{at}/throttle", f"<input>{demand}</input>{lag}{output}")
    system.add(
        "actuator",
        f"{at}/run-down",
        f"<input>{system.declare(f'{at}/running', 1)}</input>{lag}"
        f"<output>propulsion/engine[{index}]/running</output>",
    )


def _location(vehicle: Vehicle, aft_ft: float = 0, right_ft: float = 0, up_ft: float = 0) -> str:
    x, y, z = (inches / 12 for inches in vehicle.cg_in)
    return location(x + aft_ft, y + right_ft, z + up_ft)


def _masses(vehicle: Vehicle, timeline: Timeline) -> str:
    """A shift takes its mass away at the centre of gravity and adds it at the new place."""
    return "".join(
        f'<pointmass name="stillfly-shift"><weight unit="LBS">0</weight>{place}</pointmass>\n'
        for shift in timeline.masses
        for place in (_location(vehicle), _location(vehicle, shift.aft, shift.right, shift.up))
    )


def _drags(vehicle: Vehicle, timeline: Timeline) -> str:
    return "".join(
        f'<force name="stillfly-drag-{index}" frame="WIND"><function>'
        f"{formula('product', 'aero/qbar-psf', 'metrics/Sw-sqft', f'stillfly/drag-{index}')}"
        f"</function>{_location(vehicle, right_ft=drag.right)}"
        "<direction><x>-1</x><y>0</y><z>0</z></direction></force>\n"
        for index, drag in enumerate(timeline.drags)
    )
