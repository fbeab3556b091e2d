"""Write the loops, the allocation, actuators and failure switches as a JSBSim system.

A channel's demand is its trim plus its loops' outputs. The allocation's gains share the channels
among the effectors. An effector's demand passes an actuator, then whatever has failed, and becomes
the command that the aircraft reads. Gains, targets and failures are all properties under
`stillfly/`, so a script changes them in flight.
"""

import re
from collections.abc import Callable, Sequence

import numpy as np

from stillfly_flight.control.allocation import Allocation
from stillfly_flight.control.loops import CHANNELS, WASHOUT_S, Loop, limits
from stillfly_flight.failures.condition import Settings, float_gains, switch
from stillfly_flight.failures.timeline import Timeline
from stillfly_flight.jsbsim.elements import System, clip, formula, location, operand, product, table
from stillfly_flight.jsbsim.sensing import Sensing, add_inertial_rates
from stillfly_flight.vehicle import FORCE_SLOT, MASS_SLOT, SYSTEM_SLOT, Effector, Vehicle, slot


class Mixer:
    """The allocations of one flight, from the one that it starts with.

    Only an entry that changes is a property, since each costs time at every step.
    """

    def __init__(self, vehicle: Vehicle, allocations: Sequence[Allocation]) -> None:
        self.vehicle = vehicle
        self.names = list(vehicle.effectors)
        matrices = np.array([self._matrix(allocation) for allocation in allocations])
        self.first, self.changes = matrices[0], np.ptp(matrices, axis=0) > 0

    def _matrix(self, allocation: Allocation) -> np.ndarray:
        columns = (allocation.columns.get(channel, 0 * allocation.base) for channel in CHANNELS)
        return np.array([allocation.base, *columns]).T

    def _property(self, row: int, column: int) -> str:
        name = f"{CHANNELS[column - 1]}-gain" if column else "base"
        return switch(self.vehicle, self.names[row], name)

    def settings(self, allocation: Allocation) -> Settings:
        matrix = self._matrix(allocation)
        return [(self._property(i, j), matrix[i, j]) for i, j in np.argwhere(self.changes).tolist()]

    def demand(self, system: System, effector: str, channels: Sequence[str]) -> str:
        """An operand for an effector's demand, given the property of each channel's."""
        row, terms = self.names.index(effector), []
        for column, value in enumerate(self.first[row].tolist()):
            factors = [channels[column - 1]] if column else []
            if self.changes[row, column]:
                terms.append(product(system.declare(self._property(row, column), value), *factors))
            elif abs(value) == 1 and factors:
                terms.append("-" * (value < 0) + factors[0])
            elif value:
                terms.append(product(value, *factors))
        return terms[0] if len(terms) == 1 else formula("sum", *(terms or [operand(0)]))


def wrap(
    vehicle: Vehicle,
    timeline: Timeline,
    law: tuple[Sequence[Loop], Mixer, Sensing] | Callable[[System], dict[str, str]] | None = None,
) -> str:
    """The aircraft's file for one state. With no `law`, effectors follow their `demand` at once.

    A law that is not made of loops writes itself, and gives each effector's demand.
    """
    system = System("stillfly")
    add_inertial_rates(system)
    if law is None:
        demands = {
            k: system.declare(switch(vehicle, k, "demand"), v.setting)
            for k, v in vehicle.effectors.items()
        }
    elif callable(law):
        demands = law(system)
    else:
        loops, mixer, sensing = law
        sensing.declare(system)
        for loop in loops:
            _add_loop(system, loop, *sensing.read(system, loop.holds))
        channels = [_add_demand(system, channel, loops) for channel in CHANNELS]
        demands = {name: mixer.demand(system, name, channels) for name in vehicle.effectors}
    xml = vehicle.xml
    for name, effector in vehicle.effectors.items():
        failed, at = name in timeline.final.health, switch(vehicle, name, "")[:-1]
        if effector.kind == "surface":
            _add_surface(system, effector, at, demands[name], law is not None, failed)
            for position in effector.positions if failed else ():
                xml = xml.replace(slot(position), _override(effector, at, position))
        else:
            _add_engine(system, vehicle, effector, at, demands[name], law is not None, failed)
    for index in range(len(timeline.drags)):
        system.declare(f"stillfly/drag-{index}", 0)
    xml = xml.replace(slot(SYSTEM_SLOT), system.text())
    xml = xml.replace(slot(MASS_SLOT), _masses(vehicle, timeline))
    xml = xml.replace(slot(FORCE_SLOT), _drags(vehicle, timeline))
    return re.sub(r"<!--.*?-->", "", xml)


def _add_loop(system: System, loop: Loop, measured: str, measured_rate: str) -> None:
    at = f"stillfly/{loop.name}"
    for name in ("target", "kp", "ki", "kd"):
        system.declare(f"{at}/{name}", 0)
    for name in ("lead", "lag"):
        system.declare(f"{at}/{name}", WASHOUT_S)
    error = system.function(f"{at}/error", formula("difference", f"{at}/target", measured))
    rate = system.function(f"{at}/error-rate", product(measured_rate, -1))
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


def _add_demand(system: System, channel: str, loops: Sequence[Loop]) -> str:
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


def _as_input(system: System, at: str, demand: str) -> str:
    """A component reads a property, not a formula."""
    return f"<input>{system.function(f'{at}/mixed', demand) if '<' in demand else demand}</input>"


def _add_surface(
    system: System, surface: Effector, at: str, demand: str, flying: bool, failed: bool
) -> None:
    if failed:
        driven, stop = (system.declare(f"{at}/{name}", 0) for name in ("driven", "stop"))
        demand = formula("ifthen", driven, stop, demand)
    body, travel = _as_input(system, at, demand), clip(*surface.limits)
    if flying:
        body += f"<lag>{1 / surface.lag_s!r}</lag><rate_limit>{surface.rate_per_s!r}</rate_limit>"
    output = f"<output>{surface.command}</output>"
    actuator = system.add("actuator", f"{at}/actuator", body + travel + ("" if failed else output))
    if failed:
        trailing = [product(gain, flow) for flow, gain in float_gains(surface).items()]
        floating = formula("sum", system.declare(f"{at}/tab", 0), *trailing)
        terms = [
            system.declare(f"{at}/offset", 0),
            product(system.declare(f"{at}/authority", 1), actuator),
            product(system.declare(f"{at}/seized", 0), surface.command),
            product(system.declare(f"{at}/floats", 0), floating),
        ]
        system.function(f"{at}/command", formula("sum", *terms), travel + output)


def _override(surface: Effector, at: str, position: str) -> str:
    """Stop an aircraft's own dampers from moving a failed surface, by acting after them."""
    rows = list(zip(surface.commands, surface.positions[position], strict=True))
    commanded = table(surface.command, rows)
    follows = formula("ifthen", f"{at}/driven", 0, f"{at}/authority")
    own = product(follows, formula("difference", position, commanded))
    result = f"{at}/{position.removeprefix('fcs/').lstrip('/')}"
    body = formula("ifthen", f"{at}/seized", result, formula("sum", commanded, own))
    return (
        f'<fcs_function name="{result}"><function>{body}</function>'
        f"<output>{position}</output></fcs_function>\n"
    )


def _add_engine(
    system: System,
    vehicle: Vehicle,
    engine: Effector,
    at: str,
    demand: str,
    flying: bool,
    failed: bool,
) -> None:
    throttle = formula("max", 0, formula("min", 1, demand))
    if failed:
        throttle = formula("max", system.declare(f"{at}/driven", 0), throttle)
        throttle = product(system.declare(f"{at}/power", 1), throttle)
    output = f"<output>{engine.command}</output>"
    if vehicle.native:
        system.function(f"{at}/throttle", throttle, output)
        return
    # A generated engine's thrust is algebraic, so its lag is added here.
    lag = f"<lag>{1 / engine.lag_s!r}</lag>" if flying else ""
    system.add("actuator", f"{at}/throttle", _as_input(system, at, throttle) + lag + output)
    if failed and (f"{at}/running", 0) in engine.stop:
        system.add(
            "actuator",
            f"{at}/run-down",
            f"<input>{system.declare(f'{at}/running', 1)}</input>{lag}"
            f"<output>{engine.position.rpartition('/')[0]}/running</output>",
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
