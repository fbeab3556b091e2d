"""Multirotors for tests, and their flights in this process."""

import json
import math
from functools import cache

import numpy as np

from stillfly.studies.model import parse_model
from stillfly.studies.states import Failure
from stillfly_flight import pipeline
from stillfly_flight.aircraft.catalogue import bundled_document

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


def quadplane(**keys):
    """The electric UAV, with eight rotors on two booms."""
    places = [(x, y) for x in (0.15, 1.3) for y in (-1.3, -0.75, 0.75, 1.3)]
    drive = {"diameter": "0.5 m", "thrust": "65 N", "cant": 5}
    rotors = {
        f"rotor_{n + 1}": {"x": f"{x} m", "y": f"{y} m", "spin": spin, **drive}
        for n, ((x, y), spin) in enumerate(
            zip(places, ["ccw", "cw"] * 2 + ["cw", "ccw"] * 2, strict=True)
        )
    }
    return bundled_document("electric-uav") | {"rotors": rotors} | keys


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


def random_frame(random):
    """From 0.5 to 500 kg, with uneven arms, any order of spins, and half of them canted."""
    count, mass = int(random.choice([4, 6, 6, 8, 8, 10, 12])), 10 ** random.uniform(-0.3, 2.7)
    stacked = 2 if count >= 8 and random.random() < 0.4 else 1
    diameter = math.sqrt(4 * 9.81 * mass / count / random.uniform(50, 300) / math.pi)
    arm = diameter * random.uniform(0.65, 0.9) / math.sin(math.pi * stacked / count)
    spins = random.permutation(["cw", "ccw"] * (count // 2))
    if count == 4 or random.random() < 0.3:
        spins = (["cw", "ccw"] if stacked == 1 else ["cw", "ccw", "ccw", "cw"]) * count
    drive = {
        "diameter": f"{diameter} m",
        "thrust": f"{9.81 * mass / count * random.uniform(1.5, 3.2)} N",
        "torque_ratio": f"{diameter * random.uniform(0.04, 0.2)} m",
        "cant": random.uniform(0, 15) * (random.random() < 0.5),
    }
    rotors = {}
    for index in range(count):
        if index % stacked == 0:
            angle = math.tau * (index + random.uniform(-0.08, 0.08)) / count
            length = arm * random.uniform(0.95, 1.15)
        place = (
            -length * math.cos(angle),
            length * math.sin(angle),
            -0.2 * diameter * (index % stacked),
        )
        rotors[f"rotor_{index + 1}"] = {
            **{axis: f"{value} m" for axis, value in zip("xyz", place, strict=True)},
            "spin": str(spins[index]),
            **drive,
        }
    offset = {axis: f"{arm * random.uniform(-0.04, 0.04)} m" for axis in "xyz"}
    return {"rotors": rotors, "mass": {"empty": f"{mass} kg", "centre": offset}}


def random_states(seed, frames):
    """Each frame sound, with one rotor out, and with two."""
    random = np.random.default_rng(seed)
    for _ in range(frames):
        aircraft = random_frame(random)
        for count in range(3):
            yield aircraft, out(*random.choice(len(aircraft["rotors"]), count, replace=False) + 1)
