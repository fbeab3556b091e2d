"""`chance_safe` against flying sampled aircraft in full, and what `model_error` costs.

python benchmarks/model_error.py cost
python benchmarks/model_error.py AIRCRAFT [COUNT [STATE ...]]

The aircraft that are flown in full are drawn with another seed than the study's. They are flown in
its two most doubtful states, and in the deepest state that it called certain to be safe; or
else in the states that are given, each as its failures joined by `+`.
"""

import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from harness import report

import stillfly_flight
from stillfly.studies.loader import load_study
from stillfly.studies.states import describe_state
from stillfly_campaign.evaluation.model_error.population import draw, trials_of
from stillfly_campaign.evaluation.model_error.trials import by_requirements
from stillfly_campaign.markov.states import named_states
from support.serial import SerialContext

VALIDATION = Path(stillfly_flight.__file__).parent / "validation" / "aircraft"


def climb_out(aircraft: str, airspeed: str, least: int) -> dict:
    engine = {"engine_out": "left", "feathered": True, "at": "5 s"}
    return {
        "kind": "multistate",
        "components": {
            "left_engine": {"failure_rate": 1e-4, "effect": engine},
            "rudder": {"failure_rate": 1e-6, "effect": {"stuck": "rudder"}},
        },
        "duration": "1 h",
        "model": {
            "name": "flight",
            "aircraft": str(VALIDATION / f"{aircraft}.yaml"),
            "manoeuvre": {"type": "straight-climb", "altitude": "500 ft", "airspeed": airspeed},
        },
        "require": [f"climb_rate >= {least}", "bank_error <= 5"],
    }


STUDIES = {
    "king-air": "king-air",
    "baron-58": climb_out("baron-58", "101 kt", 200),
    "twin-otter": climb_out("twin-otter", "85 kt", 200),
}


def cost() -> None:
    """In one process and with no start-up, which both runs would share."""
    import stillfly_flight.pipeline  # noqa: F401

    seconds = []
    for asked in (False, True):
        start = time.process_time()
        outcome = load_study("king-air", {"model_error": asked}).spec.run(SerialContext())
        seconds.append(time.process_time() - start)
    report("king-air, CPU time", seconds[0], "s")
    report("  further flights with model_error", outcome.metrics["model_error_evaluations"])
    report("  with model_error, over that", seconds[1] / seconds[0], "x", at_most=5)


def accuracy(aircraft: str, count: int, states: list[list[str]]) -> None:
    changes = {"model_error": True, "only_states": states or None}
    study, context = load_study(STUDIES[aircraft], changes).spec, SerialContext()
    outcome = study.run(context)
    rows = sorted(outcome.tables["states"], key=lambda row: abs(row["chance_safe"] - 0.5))
    print([(describe_state(row["failed"]), row["chance_safe"]) for row in rows], flush=True)
    print(outcome.metrics["model_error_evaluations"], "further flights", flush=True)
    doubtful = [row for row in rows if 0 < row["chance_safe"] < 1][:2]
    certain = [row for row in rows if row["chance_safe"] == 1]
    judge = by_requirements(study.model, study.failures, study.demands)
    trials = trials_of(study.model, study.failures, judge, context)
    copies = draw(trials.inputs, count, study.seed + 1)
    deepest = sorted(certain, key=lambda row: row["probability"])[:1]
    for row in rows if states else doubtful + deepest:
        state, safe = named_states(study.failures.system, [row["failed"]]), 0
        for flown, copy in enumerate(copies, 1):
            safe += int(trials.passed(state, copy[None]).all())
            if flown % 50 == 0:
                print(f"  {safe} of {flown} are safe", file=sys.stderr, flush=True)
        name = f"{aircraft}, {describe_state(row['failed'])}: {row['chance_safe']:.3f}"
        miss = abs(row["chance_safe"] - safe / count)
        report(f"{name} against {safe / count:.3f}", miss, at_most=0.1)


if __name__ == "__main__":
    what, count, *named = [*sys.argv[1:], "300"][: max(len(sys.argv) - 1, 2)]
    cost() if what == "cost" else accuracy(what, int(count), [each.split("+") for each in named])
