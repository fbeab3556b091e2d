"""Pairs of design and failure state, drawn at random, that leave a tuner little to work with."""

import copy
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from stillfly.errors import InputError
from stillfly.studies.model import parse_model
from stillfly.studies.states import Failure
from stillfly_flight import pipeline
from stillfly_flight.aircraft import catalogue
from stillfly_flight.flying.plan import Plan
from stillfly_flight.vehicle import Vehicle
from stillfly_flight.verdict import aims, diagnosis

PAIRS_PER_DESIGN = 5
V_TAIL = {
    "name": "V-tail UAV",
    "wing": {
        "area": 12,
        "span": 11,
        "taper": 0.7,
        "dihedral": 3,
        "incidence": 2,
        "x": 2.1,
        "z": 0.3,
    },
    "tail": {"layout": "v-tail", "dihedral": 40, "area": 3.3, "span": 3.1, "taper": 0.7, "x": 5.5},
    "fuselage": {"length": 6.6, "width": 0.7, "height": 0.8},
    "engines": [{"type": "electric", "power": 3, "diameter": 1.6, "x": 0}],
    "mass": {"empty": 30, "loads": {"battery": {"mass": 22, "x": 2}}, "cg": 0.3},
    "manoeuvre": {"altitude": 2000, "airspeed": 48},
}


class Pair(NamedTuple):
    label: str
    model: Any
    vehicle: Vehicle
    failures: list[Failure]


def aircraft() -> dict[str, dict[str, Any]]:
    found = {
        name: catalogue.bundled_document(name)
        for name in ("king-air-200", "electric-uav", "four-engine-transport")
    }
    split = copy.deepcopy(found["king-air-200"])
    split["elevator"]["split"] = split["rudder"]["split"] = True
    return found | {"split King Air": split, "V-tail UAV": V_TAIL}


def draw(seed: int, count: int) -> Iterator[Pair]:
    """Two or three failures at once, with slow actuators, at a low speed and detected late."""
    random, fleet = np.random.default_rng(seed), aircraft()
    for design in range(count // PAIRS_PER_DESIGN):
        name = list(fleet)[design % len(fleet)]
        block = _design(random, fleet[name])
        vehicle = pipeline.prepare(parse_model(block))
        kept = 0
        while kept < PAIRS_PER_DESIGN:
            manoeuvre = block["manoeuvre"] | _manoeuvre(random)
            delay = float(random.choice([0.5, 1, 2]))
            model = parse_model(block | {"manoeuvre": manoeuvre, "detected_after": delay})
            effects = _effects(random, vehicle)
            failures = [Failure(f"part_{i}", effect) for i, effect in enumerate(effects)]
            try:
                plan = pipeline.plan_state(model, vehicle, failures)
            except InputError:
                continue
            if _is_hard(plan):
                kept += 1
                yield Pair(f"{name}, {manoeuvre}, {delay} s, {effects}", model, vehicle, failures)


def _is_hard(plan: Plan) -> bool:
    """It has a trim, but lacks a main control, is unstable by itself or has little travel left."""
    last = plan.stages[-1]
    if not last.trim.found or diagnosis.uncontrolled(last) or aims.trim_misses(plan):
        return False
    lacking = {"airspeed_by_elevator", "bank_by_aileron"} - {loop.name for loop in last.loops}
    unstable = np.linalg.eigvals(last.linear.a).real.max() > 0.1
    return bool(lacking or unstable or max(share or 0 for share in last.trim.used.values()) > 0.7)


def _design(random: np.random.Generator, geometry: dict[str, Any]) -> dict[str, Any]:
    block = {"name": "flight", "aircraft": geometry}
    usual = parse_model(block).manoeuvre.airspeed
    slow = {"rate": round(random.uniform(10, 40)), "lag": round(random.uniform(0.05, 0.2), 2)}
    return block | {
        "design": {"mass_factor": round(random.uniform(0.85, 1.05), 2)},
        "manoeuvre": {"airspeed": round(usual * random.uniform(0.8, 1.05))},
        "actuators": dict.fromkeys(("elevator", "aileron", "rudder"), slow),
    }


def _manoeuvre(random: np.random.Generator) -> dict[str, Any]:
    kind = str(random.choice(["climbing-turn", "climbing-turn", "straight-climb", "level-cruise"]))
    turn = {"bank": round(random.uniform(10, 40) * random.choice([-1, 1]))}
    return {"type": kind} | (turn if kind == "climbing-turn" else {})


def _effects(random: np.random.Generator, vehicle: Vehicle) -> list[dict[str, Any]]:
    """Two or three failures of different parts, at 2 s."""

    def jam(name: str, share: float) -> dict[str, Any]:
        stop = vehicle.angle_deg(name, 1.0)
        return {"stuck": name, "angle": round(stop * random.uniform(-share, share), 1)}

    def surface(group: str, share: float) -> dict[str, Any]:
        member = str(random.choice(list(vehicle.groups[group])))
        options = [
            jam(group, share),
            jam(group, share),
            jam(member, 0.9 if member != group else share),
            {"floating": group},
            {"weakened": group, "fraction": round(random.uniform(0.05, 0.3), 2)},
        ]
        return options[random.integers(len(options))]

    length = vehicle.weight_lb ** (1 / 3)
    kinds = [
        {"engine_out": int(random.integers(len(vehicle.engines)))},
        surface("aileron", 0.45),
        surface("rudder", 0.5),
        surface("elevator", 0.15),
        {
            "shifted_mass": round(0.1 * vehicle.weight_lb, 1),
            "aft": round(length * random.uniform(0.4, 1.0), 1),
        },
    ]
    chosen = random.choice(
        5, random.integers(2, 4), replace=False, p=[0.27, 0.33, 0.15, 0.12, 0.13]
    )
    return [kinds[index] | {"at": 2} for index in sorted(chosen)]
