"""Flies states of the flight model in this process, and remembers what it has flown."""

import json
import shutil
from functools import cache

from stillfly.studies.model import parse_model
from stillfly.studies.states import Failure
from stillfly_flight import pipeline
from stillfly_flight.jsbsim import reading

ENGINE = {"engine_out": 0, "at": 10}
RUDDER = {"stuck": "rudder"}
AILERON = {"stuck": "aileron"}
# In the order of Agte's Table 3.2.
STATES = [
    (),
    (ENGINE,),
    (RUDDER,),
    (AILERON,),
    (ENGINE, AILERON),
    (ENGINE, RUDDER),
    (RUDDER, AILERON),
    (ENGINE, RUDDER, AILERON),
]


def model(**keys):
    return parse_model({"name": "flight", "aircraft": "king-air-200", **keys})


def failures(effects):
    return [Failure(f"part_{index}", effect) for index, effect in enumerate(effects)]


@cache
def _prepared(keys):
    return pipeline.prepare(model(**json.loads(keys)))


def vehicle(**keys):
    """Only these keys and these parts of the manoeuvre bear on preparing."""
    kept = {
        k: keys[k]
        for k in ("aircraft", "design", "properties", "factors", "actuators", "limits", "sensors")
        if k in keys
    }
    placed = ("altitude", "height", "airspeed", "stall_margin", "flaps", "gear")
    where = {k: v for k, v in keys.get("manoeuvre", {}).items() if k in placed}
    if keys.get("manoeuvre", {}).get("type") in ("take-off", "approach", "go-around"):
        where["type"] = keys["manoeuvre"]["type"]
    return _prepared(json.dumps({**kept, "manoeuvre": where}, sort_keys=True))


def fly_afresh(*effects, **keys):
    return pipeline.evaluate(model(**keys), vehicle(**keys), failures(effects))


@cache
def _flown(arguments):
    effects, keys = json.loads(arguments)
    return fly_afresh(*effects, **keys)


def fly(*effects, **keys):
    return _flown(json.dumps([effects, keys], sort_keys=True))


def plan(*effects, **keys):
    return pipeline.plan_state(model(**keys), vehicle(**keys), failures(effects))


def column(result, name, start=0.0, end=1e9):
    return [row[name] for row in result.tables["history"] if start <= row["flight_time"] <= end]


def is_safe(result):
    outputs = result.outputs
    return (
        result.verdict == "safe"
        and outputs["specific_excess_power"] >= 200
        and outputs["bank_error"] <= 5
    )


def own_aircraft(folder, name="DHC6", edit=lambda text: text):
    """A user's folder, made from one of JSBSim's aircraft that has no directives."""
    shutil.copytree(reading.library_root() / "aircraft" / name, folder)
    main = folder / f"{name}.xml"
    main.write_text(edit(main.read_text()))
    return folder
