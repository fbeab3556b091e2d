"""An octocopter's 37 states of up to two dead rotors, against a bare flight.

Each state is flown for the default 60 s with its evidence. Times are CPU times in one process.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import statistics
import time
from collections import Counter
from itertools import combinations

from harness import report

from flight import bare_flight_s
from stillfly.studies.model import parse_model
from stillfly.studies.states import Failure
from stillfly_flight import pipeline

REPEATS = 3
FRAME = {"layout": "octo", "arm": "0.4 m", "diameter": "0.25 m", "thrust": "6.125 N", "lag": 0.03}
OCTOCOPTER = {"frame": FRAME, "mass": {"empty": "2 kg"}}


def main() -> None:
    model = parse_model({"name": "flight", "aircraft": OCTOCOPTER, "detected_after": 0.2})
    vehicle = pipeline.prepare(model)
    motors = [Failure(f"motor_{n}", {"engine_out": f"rotor_{n}", "at": 5}) for n in range(1, 9)]
    states = [failed for count in range(3) for failed in combinations(motors, count)]
    costs = []
    for _ in range(REPEATS):
        bare = bare_flight_s(time.process_time)
        start = time.process_time()
        results = [pipeline.evaluate(model, vehicle, failed) for failed in states]
        costs.append((time.process_time() - start) / len(states) / bare)
    outcomes = Counter((each.verdict, each.outputs.get("heading_held")) for each in results)
    print(f"{len(states)} states, by verdict and heading held: {dict(outcomes)}")
    report("a bare flight", 1000 * bare, "ms")
    report("cost of a state", statistics.median(costs), "flights", at_most=2)
    print(f"  single repeats gave {min(costs):.2f} to {max(costs):.2f}")


if __name__ == "__main__":
    main()
