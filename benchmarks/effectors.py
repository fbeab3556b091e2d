"""A pair of design and state with 12 effectors against one of the King Air, which has 6.

Both fly the King Air's eight states, with one aileron and one rudder failing where there are
several. Costs are the CPU times of a state's whole task, and the two aircraft take turns.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import copy
import statistics
import time
from itertools import combinations

from harness import report

from stillfly.studies.model import parse_model
from stillfly.studies.states import Failure
from stillfly_flight.aircraft import catalogue

REPEATS = 3


def many_effectors() -> dict:
    """Four ailerons, two elevators, two rudders and four engines."""
    geometry = copy.deepcopy(catalogue.bundled_document("king-air-200"))
    geometry.pop("flaps", None)
    for control in ("aileron", "elevator", "rudder"):
        geometry[control]["split"] = True
    engine = geometry["engines"][0] | {"power": "425 hp", "diameter": "6 ft"}
    geometry["engines"] = [engine | {"y": "7 ft"}, engine | {"y": "13.5 ft"}]
    return geometry


def main() -> None:
    aircraft = {
        "King Air": ("king-air-200", "aileron", "rudder"),
        "12 effectors": (many_effectors(), "left_outer_aileron", "upper_rudder"),
    }
    tasks = {}
    for name, (geometry, aileron, rudder) in aircraft.items():
        model = parse_model({"name": "flight", "aircraft": geometry})
        effects = [{"engine_out": 0, "at": 10}, {"stuck": aileron}, {"stuck": rudder}]
        failures = [Failure(f"part_{index}", effect) for index, effect in enumerate(effects)]
        states = [state for count in range(4) for state in combinations(failures, count)]
        tasks[name] = (model, model.prepare(), states)
    controls = tasks["12 effectors"][1]["effectors"].values()
    report("effectors", sum(each["role"] == "control" for each in controls), at_least=12)
    costs: dict[str, list[float]] = {name: [] for name in tasks}
    for _ in range(REPEATS):
        for name, (model, prepared, states) in tasks.items():
            start = time.process_time()
            for state in states:
                model.evaluate(state, prepared)
            costs[name].append((time.process_time() - start) / len(states))
    usual, many = (statistics.median(each) for each in costs.values())
    report("a King Air pair", 1000 * usual, "ms")
    report("a pair with 12 effectors", many / usual, "pairs", at_most=1.5)
    sound = []
    for model, prepared, _ in tasks.values():
        start = time.process_time()
        for _ in range(2 * REPEATS):
            model.evaluate([], prepared)
        sound.append(time.process_time() - start)
    report("the same with nothing failed", sound[1] / sound[0], "pairs", at_most=1.5)


if __name__ == "__main__":
    main()
