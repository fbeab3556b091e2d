"""Write a planned flight as JSBSim's own files. What is flown is also what is exported."""

import math

from stillfly.arrays import Array
from stillfly.atmosphere import GRAVITY_FT_S2
from stillfly_flight.constants import DEG
from stillfly_flight.failures.condition import Settings, command_for
from stillfly_flight.flying import law_events
from stillfly_flight.flying.plan import Plan
from stillfly_flight.flying.schedule import Schedule, trial_s
from stillfly_flight.flying.settling import right_banks
from stillfly_flight.jsbsim import simulator
from stillfly_flight.jsbsim.elements import formula
from stillfly_flight.jsbsim.plant import INITIAL_CONDITIONS
from stillfly_flight.jsbsim.sensing import steady_speed

EXCESS_POWER = "stillfly/specific-excess-power-fpm"
BANK_ERROR = "stillfly/bank-error-deg"
HEIGHT_GAINED = "stillfly/height-gained-ft"
"""Since the aircraft was held in place, at the end of the trial's time."""
_ENERGY_HEIGHT = "stillfly/energy-height-ft"

# MIL-F-8785C: the wind at 20 ft, in ft/s, and the index of the probability of exceedance.
_TURBULENCE = {"light": (25.3, 3), "moderate": (50.6, 4), "severe": (76.0, 6)}
_DRYDEN = 4
# A gust lasts a second, and at its peak adds this to the angle of attack and to the sideslip.
_GUST_DEG = 1.0
_BODY_FRAME = 1


def held_steps(plan: Plan, time_step: float) -> int:
    """Steps before time zero, with the aircraft held still while its engines settle."""
    return max(3, math.ceil(plan.vehicle.settling_s / time_step))


def flight_files(plan: Plan, time_step: float, schedule: Schedule) -> dict[str, str]:
    """The aircraft, its initial state and the script."""
    name = plan.vehicle.name
    turbulent = schedule.seed is not None and plan.manoeuvre.turbulence != "none"
    return {
        simulator.aircraft_path(name): law_events.aircraft_file(plan, turbulent),
        f"aircraft/{name}/start.xml": initial_state(
            plan.start.point, plan.manoeuvre.heading, plan.vehicle.altitude_ft
        ),
        simulator.SCRIPT: _script(plan, time_step, schedule),
    }


def initial_state(point: Array, heading_deg: float, altitude_ft: float) -> str:
    """The file that starts a flight from a plant's `point`."""
    state = dict(zip(INITIAL_CONDITIONS, point.tolist(), strict=False))
    u, v, w, p, q, r, phi, theta = state.values()
    psi = math.radians(heading_deg % 360)
    return f"""<initialize name="start" version="2.0">
  <position frame="ECEF">
    <latitude unit="DEG">0</latitude><longitude unit="DEG">0</longitude>
    <altitudeMSL unit="FT">{altitude_ft!r}</altitudeMSL>
  </position>
  <orientation unit="RAD" frame="LOCAL">
    <roll>{phi!r}</roll><pitch>{theta!r}</pitch><yaw>{psi!r}</yaw>
  </orientation>
  <velocity unit="FT/SEC" frame="BODY"><x>{u!r}</x><y>{v!r}</y><z>{w!r}</z></velocity>
  <attitude_rate unit="RAD/SEC" frame="BODY">
    <roll>{p!r}</roll><pitch>{q!r}</pitch><yaw>{r!r}</yaw>
  </attitude_rate>
</initialize>
"""


def _script(plan: Plan, time_step: float, schedule: Schedule) -> str:
    manoeuvre, seed = plan.manoeuvre, schedule.seed
    start_s = -held_steps(plan, time_step) * time_step
    setup = [(name, float(simulator.FROZEN)) for name in simulator.INTEGRATORS]
    setup += plan.vehicle.setup
    setup += law_events.before_start(plan)
    initial = law_events.initial_values(plan)
    initial |= dict.fromkeys((EXCESS_POWER, BANK_ERROR, HEIGHT_GAINED, _ENERGY_HEIGHT), 0.0)
    release = [(name, float(simulator.ADAMS_BASHFORTH_2)) for name in simulator.INTEGRATORS]
    if plan.vehicle.native and plan.vehicle.engines:
        release.append(("propulsion/fuel_freeze", 0))
    if seed is not None and manoeuvre.turbulence in _TURBULENCE:
        wind, severity = _TURBULENCE[manoeuvre.turbulence]
        release += [
            ("atmosphere/randomseed", seed + 1),
            ("atmosphere/turbulence/milspec/windspeed_at_20ft_AGL-fps", wind),
            ("atmosphere/turbulence/milspec/severity", severity),
            ("atmosphere/turb-type", _DRYDEN),
        ]
    timed = [("hold at the trim", start_s, setup), ("release", 0.0, release)]
    timed += law_events.in_flight(plan) + _doublet(plan) + ([_gust(plan)] if schedule.upset else [])
    lines = [f'<property value="{value!r}">{name}</property>' for name, value in initial.items()]
    lines += timed_events(timed, time_step)
    lines += _measurements(plan, time_step, schedule)
    if schedule.end_s > trial_s(plan):
        lines += _same_air(plan, time_step)
    return run_script(manoeuvre.type, plan.vehicle.name, lines, start_s, schedule.end_s, time_step)


def timed_events(timed: list[tuple[str, float, Settings]], time_step: float) -> list[str]:
    """From each event's name, its time in s, and what it sets."""
    lines = []
    for name, at, settings in timed:
        sets = [f'<set name="{key}" value="{float(value)!r}"/>' for key, value in settings]
        lines.append(event(name, at + time_step / 4, sets))
    return lines


def run_script(
    name: str, aircraft: str, lines: list[str], start_s: float, end_s: float, time_step: float
) -> str:
    """The script that holds these declarations and events."""
    body = "\n    ".join(lines)
    # JSBSim's Python command line puts its own step in place of the script's.
    command = f"jsbsim --root . --script {simulator.SCRIPT} --simulation-rate {time_step!r}"
    return f"""<runscript name="{name}">
  <description>{command}</description>
  <use aircraft="{aircraft}" initialize="start"/>
  <run start="{start_s!r}" end="{end_s + time_step!r}" dt="{time_step!r}">
    {body}
  </run>
</runscript>
"""


def event(name: str, after_s: float, actions: list[str], continuous: bool = False) -> str:
    opening = f'<event name="{name}"' + (' continuous="true">' if continuous else ">")
    condition = f"<condition>simulation/sim-time-sec gt {after_s!r}</condition>"
    return "\n      ".join([opening, condition, *actions]) + "\n    </event>"


def _assign(name: str, value: str) -> str:
    return f'<set name="{name}"><function>{value}</function></set>'


def _same_air(plan: Plan, time_step: float) -> list[str]:
    """Hold the aircraft in place and its fuel in its tanks, and count the height that it gains."""
    held = {"simulation/integrator/position/translational": simulator.FROZEN}
    if plan.vehicle.native and plan.vehicle.engines:
        held["propulsion/fuel_freeze"] = 1
    sets = [f'<set name="{name}" value="{value}"/>' for name, value in held.items()]
    gained = formula("sum", HEIGHT_GAINED, formula("product", "velocities/h-dot-fps", time_step))
    after_s = trial_s(plan) + time_step / 2
    return [
        event("keep the air", after_s, sets),
        event("count the height", after_s, [_assign(HEIGHT_GAINED, gained)], continuous=True),
    ]


def _gust(plan: Plan) -> tuple[str, float, Settings]:
    """From below, and from the side that adds to the sideslip, which keeps mirror images alike."""
    trim = plan.stages[-1].trim
    side = math.copysign(1, round(trim.values["sideslip"], 3) or plan.manoeuvre.bank_deg or 1)
    speed = math.hypot(*plan.start.point[:3])
    shape = {
        "frame": _BODY_FRAME,
        "Y-velocity-ft_sec": -side,
        "Z-velocity-ft_sec": -1,
        "magnitude-ft_sec": math.sqrt(2) * speed * _GUST_DEG / DEG,
        **dict.fromkeys(("startup-duration-sec", "end-duration-sec"), 0.5),
        "steady-duration-sec": 0,
        "start": 1,
    }
    return "gust", trial_s(plan), [(f"atmosphere/cosine-gust/{k}", v) for k, v in shape.items()]


def _doublet(plan: Plan) -> list[tuple[str, float, Settings]]:
    surface, doublet = plan.manoeuvre.pulsed, plan.manoeuvre.doublet
    if surface is None:
        return []
    trim = plan.start.controls[surface]
    angle = plan.vehicle.angle_deg(surface, trim) or 0.0
    first, second = (
        command_for(plan.vehicle, surface, angle + sign * doublet.amplitude) for sign in (1, -1)
    )
    return [
        ("doublet", doublet.at + index * doublet.width, [(f"stillfly/{surface}/trim", command)])
        for index, command in enumerate((first, second, trim))
    ]


def _measurements(plan: Plan, time_step: float, schedule: Schedule) -> list[str]:
    """Events that work out the two main outputs, and print them at the end.

    The mean of dh/dt + (V/g) dV/dt (Agte's Eq. 3.3) is the gain of energy height over the time.
    """
    last = round(schedule.end_s / time_step)
    first = last - round(schedule.window_s / time_step)
    kinetic = formula("product", formula("pow", steady_speed(), 2), 0.5 / GRAVITY_FT_S2)
    energy = formula("sum", "position/h-sl-ft", HEIGHT_GAINED, kinetic)
    gained = formula("difference", energy, _ENERGY_HEIGHT)
    middle, spread = right_banks(plan)
    error = formula("difference", formula("product", "attitude/phi-rad", DEG), middle)
    largest = formula("max", BANK_ERROR, formula("difference", formula("abs", error), spread))
    report = [
        _assign(EXCESS_POWER, formula("product", gained, 60 / ((last - first) * time_step))),
        f"<notify><property>{EXCESS_POWER}</property><property>{BANK_ERROR}</property></notify>",
    ]
    # An event runs at the start of a step, and so sees the state of the step before.
    opens, closes = (first + 0.5) * time_step, (last + 0.5) * time_step
    return [
        event("open the window", opens, [_assign(_ENERGY_HEIGHT, energy)]),
        event("watch the bank", opens, [_assign(BANK_ERROR, largest)], continuous=True),
        event("report", closes, report),
    ]
