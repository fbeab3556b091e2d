"""Load an aircraft's files as a study would, and fly it in this process."""

from stillfly.studies import examples
from stillfly.studies.model import parse_model
from stillfly.studies.resolution import StudySource
from stillfly_flight import pipeline
from stillfly_flight.model import FlightModel
from support.flying import failures

TRAINER = (examples.folder() / "aircraft/trainer.avl").read_text()
TRAINER_MASS = (examples.folder() / "aircraft/trainer.mass").read_text()


def resolved(folder, aircraft, **keys):
    block = {"name": "flight", "aircraft": aircraft, **keys}
    FlightModel.resolve(block, StudySource(folder, allow_code=False))
    return block


def load(folder, aircraft, **keys):
    return parse_model(resolved(folder, aircraft, **keys))


def load_avl(folder, text=TRAINER, mass=TRAINER_MASS, flown=None, **beside):
    (folder / "plane.avl").write_text(text)
    if mass:
        (folder / "plane.mass").write_text(mass)
    manoeuvre = {"altitude": 500, "airspeed": 32} | (flown or {})
    return load(folder, {"avl": "plane.avl", **beside}, manoeuvre=manoeuvre)


def flown(model, *effects):
    return pipeline.evaluate(model, pipeline.prepare(model), failures(effects))


def derivatives(model):
    return {row["name"]: row["value"] for row in pipeline.prepare(model).derivatives}
