"""Multirotors for tests, and their flights in this process."""

import json
import math
from functools import cache

from stillfly.studies.model import parse_model
from stillfly.studies.states import Failure
from stillfly_flight import pipeline

DRIVE = {"thrust": "6.125 N", "torque_ratio": "0.1 m", "diameter": "0.25 m", "lag": "0.03 s"}
INERTIA = {"ixx": "0.0411 kg*m^2", "iyy": "0.0478 kg*m^2", "izz": "0.0599 kg*m^2"}
# The paper's weight, which it works out with a gravity of 9.8.
MASS_KG = 1.535 * 9.8 / 9.80665


def hexacopter(spins="PPNNPN", **keys):
    """That of Du, Quan, Yang and Cai, at sea level, with each rotor written out."""
    rotors = {
        f"rotor_{index + 1}": {
            "x": f"{-0.275 * math.cos(math.tau * index / len(spins))!r} m",
            "y": f"{0.275 * math.sin(math.tau * index / len(spins))!r} m",
            "spin": "ccw" if letter == "P" else "cw",
            **DRIVE,
        }
        for index, letter in enumerate(spins)
    }
    mass = {"empty": f"{MASS_KG!r} kg", "centre": {"x": 0, "y": 0, "z": 0}, "inertia": INERTIA}
    flight = {"type": "hover", "altitude": 0}
    return {"name": "Hexacopter", "rotors": rotors, "mass": mass, "manoeuvre": flight, **keys}


def framed(layout, mass="2 kg", **frame):
    usual = {"layout": layout, "arm": "0.4 m", "diameter": "0.28 m", "thrust": "6 N"}
    return {"frame": usual | frame, "mass": {"empty": mass}}


def model(aircraft, **keys):
    return parse_model({"name": "flight", "aircraft": aircraft, **keys})


@cache
def _prepared(arguments):
    aircraft, keys = json.loads(arguments)
    return pipeline.prepare(model(aircraft, **keys))


def vehicle(aircraft, **keys):
    kept = {k: v for k, v in keys.items() if k in ("manoeuvre", "sensors", "limits", "actuators")}
    return _prepared(json.dumps([aircraft, kept]))


def out(*rotors, at=2):
    return [{"engine_out": f"rotor_{number}", "at": at} for number in rotors]


def fly(aircraft, effects=(), **keys):
    keys["manoeuvre"] = {"duration": 15, **keys.get("manoeuvre", {})}
    failures = [Failure(f"part_{index}", effect) for index, effect in enumerate(effects)]
    return pipeline.evaluate(model(aircraft, **keys), vehicle(aircraft, **keys), failures)
