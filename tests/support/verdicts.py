"""Random failure cases, and the changes to one that must leave its verdict as it is."""

import random
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from stillfly.studies.loader import load_study
from stillfly.studies.states import Failure
from stillfly_flight import pipeline
from support.flying import fly, vehicle

CASES = Path(__file__).parents[1] / "flight" / "cases"
AIRCRAFT = ("king-air-200", "electric-uav", "four-engine-transport", "uav", "baron58")
MANOEUVRES = ("level-cruise", "level-cruise", "climbing-turn", "straight-climb", "descent", "glide")
RANK = {"safe": 0, "undetermined": 1, "unsafe": 1, "lost": 1}


@cache
def _loaded(name):
    spec = load_study(CASES / f"{name}.yaml").spec
    return spec, pipeline.prepare(spec.model)


def fly_case(name, *failed, **manoeuvre):
    """One state of a study in tests/flight/cases, with some of its manoeuvre's keys changed."""
    spec, prepared = _loaded(name)
    changed = spec.model.manoeuvre.model_copy(update=manoeuvre)
    failures = [Failure(each, spec.failures.effects[each]) for each in failed]
    return pipeline.evaluate(
        spec.model.model_copy(update={"manoeuvre": changed}), prepared, failures
    )


@cache
def _geometry(name):
    study = {"uav": "glide", "baron58": "below-vmc"}.get(name)
    return load_study(CASES / f"{study}.yaml").document["model"]["aircraft"] if study else name


@dataclass(frozen=True)
class Case:
    aircraft: str
    manoeuvre: dict
    effects: tuple
    delay: float
    time_step: float | None = None

    @property
    def keys(self):
        return {"aircraft": _geometry(self.aircraft), "manoeuvre": self.manoeuvre}

    def fly(self):
        return fly(*self.effects, **self.keys, detected_after=self.delay, time_step=self.time_step)

    def verdict(self):
        """Under the requirement that most studies have."""
        result = self.fly()
        missed = result.verdict == "safe" and result.outputs["bank_error"] > 5
        return "unsafe" if missed else result.verdict


def draw(seed, aircraft=AIRCRAFT):
    """One or two failures of any kind, from the mild to the fatal."""
    rng = random.Random(seed)
    name = rng.choice(aircraft)
    engines = [each.name for each in vehicle(aircraft=_geometry(name)).engines]
    effects = []
    for part in rng.sample(
        ["engine", "engine", "aileron", "rudder", "elevator"], rng.choice([1, 2])
    ):
        if part == "engine":
            engine = rng.choice(engines)
            options = [{"engine_out": engine}] * 2 + [{"part_power": engine, "fraction": 0.4}]
        else:
            reach = {"aileron": 5, "rudder": 12, "elevator": 3}[part]
            options = [{"stuck": part, "angle": round(rng.uniform(-reach, reach), 1)}] * 2
            options += [{"stuck": part, "in_place": True}, {"floating": part}]
            options += [{"weakened": part, "fraction": round(rng.uniform(0.05, 0.6), 2)}]
        effects.append({**rng.choice(options), "at": 5})
    manoeuvre = {"type": rng.choice(MANOEUVRES), "duration": 60}
    return Case(name, manoeuvre, tuple(effects), rng.choice([0, 0, 0.5, 1.5]))


def _mirrored(effect, aircraft):
    image = dict(effect)
    for key in {"engine_out", "part_power"} & effect.keys():
        image[key] = aircraft.effectors[effect[key]].mirror[0]
    if effect.get("stuck") in ("aileron", "rudder") and "angle" in effect:
        image["angle"] = -effect["angle"]
    return image


def equivalents(case):
    """By the name of each change that applies to the case."""
    step = case.fly().tables["tuning"][0]["time_step"]
    found = {
        "duration doubled": replace(case, manoeuvre={**case.manoeuvre, "duration": 120}),
        "step halved": replace(case, time_step=step / 2),
    }
    # Any other flight meets other air as it goes.
    if case.manoeuvre["type"] == "level-cruise":
        found["failure later"] = replace(case, effects=tuple({**e, "at": 48} for e in case.effects))
    if (aircraft := vehicle(**case.keys)).symmetric:
        bank = {"bank": -30} if case.manoeuvre["type"] == "climbing-turn" else {}
        effects = tuple(_mirrored(effect, aircraft) for effect in case.effects)
        found["mirrored"] = replace(case, effects=effects, manoeuvre=case.manoeuvre | bank)
    return found


def disagreements(case):
    """For each change that applies, the two verdicts if they differ, and otherwise None."""
    verdict = case.verdict()
    found = {name: other.verdict() for name, other in equivalents(case).items()}
    found = {name: None if other == verdict else (verdict, other) for name, other in found.items()}
    late = replace(case, delay=case.delay + 1.5)
    better = RANK[late.verdict()] < RANK[verdict] or (
        verdict == "lost" and late.verdict() == "unsafe"
    )
    found["delay longer"] = (verdict, late.verdict()) if better else None
    return found
