"""The names and units of what the flight model reports."""

from typing import NamedTuple

from stillfly_flight.constants import DEG


class Column(NamedTuple):
    property: str
    factor: float
    unit: str


HISTORY = {
    "time": Column("simulation/sim-time-sec", 1.0, "s"),
    "altitude": Column("position/h-sl-ft", 1.0, "ft"),
    "bank": Column("attitude/phi-rad", DEG, "deg"),
    "alpha": Column("aero/alpha-rad", DEG, "deg"),
    "beta": Column("aero/beta-rad", DEG, "deg"),
    "roll_rate": Column("velocities/p-rad_sec", DEG, "deg/s"),
    "pitch_rate": Column("velocities/q-rad_sec", DEG, "deg/s"),
    "yaw_rate": Column("velocities/r-rad_sec", DEG, "deg/s"),
    "airspeed": Column("velocities/vc-kts", 1.0, "kt"),
    "mach": Column("velocities/mach", 1.0, ""),
    "climb_rate": Column("velocities/h-dot-fps", 60.0, "ft/min"),
    "pitch": Column("attitude/theta-rad", DEG, "deg"),
    "heading": Column("attitude/psi-rad", DEG, "deg"),
    "load_factor": Column("accelerations/Nz", 1.0, ""),
    "elevator": Column("fcs/elevator-pos-rad", DEG, "deg"),
    "aileron": Column("fcs/left-aileron-pos-rad", DEG, "deg"),
    "rudder": Column("fcs/rudder-pos-rad", DEG, "deg"),
}

OUTPUTS = {
    "specific_excess_power": "ft/min",
    "bank_error": "deg",
    "mean_bank_error": "deg",
    "climb_rate": "ft/min",
    "airspeed_error": "kt",
    "sideslip": "deg",
    "turn_rate": "deg/s",
    "altitude_loss": "ft",
    "weight": "lb",
    "peak_bank_error": "deg",
    "peak_sideslip": "deg",
    "heading_change": "deg",
    "min_load_factor": "",
    "max_load_factor": "",
    "min_airspeed": "kt",
    "max_airspeed": "kt",
    "control_used": "",
}

# Of any aircraft that has rotors; and of a flight that they carry.
ROTOR_OUTPUTS = {"control_authority": "", "hover_effort": "", "power": "kW", "endurance": "min"}
ROTOR_BORNE_OUTPUTS = {
    "heading_held": "",
    "spin_rate": "deg/s",
    "peak_tilt": "deg",
    "drift": "ft",
    "height_error": "ft",
}

CONTROL_SPEED = "minimum_control_speed"
"""An output of the manoeuvre that looks for it, in kt."""

# The model's words for an output that misses a requirement.
SHORTFALLS = {
    **dict.fromkeys(("specific_excess_power", "climb_rate"), "too little climb"),
    **dict.fromkeys(("bank_error", "mean_bank_error", "peak_bank_error"), "bank not held"),
    **dict.fromkeys(("airspeed_error", "min_airspeed", "max_airspeed"), "airspeed not held"),
    **dict.fromkeys(("sideslip", "peak_sideslip"), "too much sideslip"),
    **dict.fromkeys(("min_load_factor", "max_load_factor"), "too much load"),
    "altitude_loss": "too much height lost",
    "heading_change": "heading not held",
    **dict.fromkeys(("control_used", "control_authority"), "too little control to spare"),
    **dict.fromkeys(("heading_held", "spin_rate"), "heading not held"),
    "hover_effort": "too little thrust to spare",
    "endurance": "too little endurance",
    "peak_tilt": "too much tilt",
    "drift": "place not held",
    "height_error": "height not held",
}

# A smaller change is the noise of tuning and settling.
_RESOLUTIONS = {"ft/min": 10.0, "deg": 0.2, "kt": 0.5, "deg/s": 0.02, "ft": 5.0, "": 0.01}
RESOLUTIONS = {
    name: _RESOLUTIONS.get(unit, 0.0) for name, unit in (OUTPUTS | ROTOR_BORNE_OUTPUTS).items()
}

# Assumed: the most that half the band of one derivative moves an output or a reserve.
REACHES = {
    **dict.fromkeys(("specific_excess_power", "climb_rate"), 500.0),
    **dict.fromkeys(("sideslip", "peak_sideslip"), 8.0),
    **dict.fromkeys(("control_used", "turn_rate", "max_sideslip", "level flight"), 0.5),
    **{f"travel of the {name}": 0.5 for name in ("elevator", "aileron", "rudder")},
    **dict.fromkeys(("travel of the differential thrust", "sideslip that the tables cover"), 0.5),
    **dict.fromkeys(("stall_angle", "the path"), 0.25),
    **dict.fromkeys(("static stability in pitch", "static stability in yaw"), 3.0),
    "static stability in pitch with no elevator": float("inf"),
    "static stability in yaw with no rudder": 3.0,
    "straight flight": 1.4,
}

UNITS = {
    **{name: column.unit for name, column in HISTORY.items() if name != "time"},
    **OUTPUTS,
    **ROTOR_OUTPUTS,
    **ROTOR_BORNE_OUTPUTS,
    **dict.fromkeys(("off_along", "off_across", "off_height"), "ft"),
    CONTROL_SPEED: "kt",
    **dict.fromkeys(("flight_time", "start", "period", "time_to_half", "time_to_double"), "s"),
    **dict.fromkeys(("lead", "lag", "time_step"), "s"),
    **dict.fromkeys(("real_part", "growth_rate"), "/s"),
    **dict.fromkeys(("frequency", "crossover"), "rad/s"),
    "gain_margin": "dB",
    "phase_margin": "deg",
}
