"""The fast tuner against `tuning: exhaustive`, on the hardest pairs of design and state.

Hard pairs are those with no ailerons and an engine out, or with only thrust left, on designs and
manoeuvres that leave little control to spare. Costs are CPU times of one state's whole task, so
other work on the machine matters little. It takes about 6 minutes on two cores.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import statistics
import time
from concurrent.futures import ProcessPoolExecutor

from harness import report

from stillfly.studies.model import parse_model
from stillfly.studies.states import Failure

EFFECTS = {
    "engine": {"engine_out": 0, "at": 10},
    "aileron": {"stuck": "aileron"},
    "rudder": {"stuck": "rudder"},
}
KING_AIR, UAV, TRANSPORT = "king-air-200", "electric-uav", "four-engine-transport"
RUDDER_ONLY = "engine aileron"
# The slowest come first, so that both cores finish together.
PAIRS = [
    ({"jsbsim": "737"}, RUDDER_ONLY, {"manoeuvre": {"airspeed": 220}}),
    (UAV, RUDDER_ONLY, {"actuators": {"rudder": {"rate": 30, "lag": 0.15}}}),
    (UAV, "rudder aileron", {"manoeuvre": {"airspeed": 38}}),
    (TRANSPORT, RUDDER_ONLY, {"actuators": {"rudder": {"rate": 5}}}),
    (TRANSPORT, "engine rudder aileron", {}),
    (KING_AIR, RUDDER_ONLY, {}),
    (KING_AIR, RUDDER_ONLY, {"design": {"fin_height": 7.5}}),
    (KING_AIR, RUDDER_ONLY, {"design": {"engine_position": 9.44}}),
    (KING_AIR, RUDDER_ONLY, {"design": {"wing_span": 49.05}}),
    (KING_AIR, RUDDER_ONLY, {"design": {"rudder_chord": 0.07}}),
    (KING_AIR, RUDDER_ONLY, {"design": {"wing_sweep": 15}, "manoeuvre": {"airspeed": 120}}),
    (KING_AIR, RUDDER_ONLY, {"manoeuvre": {"airspeed": 113}}),
    (KING_AIR, RUDDER_ONLY, {"manoeuvre": {"airspeed": 125, "bank": -45}}),
    (KING_AIR, RUDDER_ONLY, {"actuators": {"rudder": {"rate": 12}}}),
    (KING_AIR, "engine rudder", {"manoeuvre": {"airspeed": 120}}),
    (KING_AIR, "rudder aileron", {"design": {"fin_height": 7.5}}),
]
# The climb that counts as safe, in ft/min: the thesis's, or none for the small aircraft.
LEAST_CLIMB = {UAV: 0.0}


def compare(pair: tuple) -> dict[str, tuple[bool, float, float, float, int]]:
    aircraft, failed, changes = pair
    block = {"name": "flight", "aircraft": aircraft, **changes}
    prepared = parse_model(block).prepare()
    failures = [Failure(name, EFFECTS[name]) for name in failed.split()]
    found = {}
    for tuning in ("fast", "exhaustive"):
        model = parse_model({**block, "tuning": tuning})
        start = time.process_time()
        result = model.evaluate(failures, prepared)
        seconds = time.process_time() - start
        climb, bank = result.outputs["specific_excess_power"], result.outputs["bank_error"]
        safe = not result.lost and climb >= LEAST_CLIMB.get(str(aircraft), 200) and bank <= 5
        found[tuning] = (safe, climb, bank, seconds, result.tables["tuning"][0]["flights"])
    return found


def main() -> None:
    missed, unheld, ratios, safe = 0, 0, [], {"fast": 0, "exhaustive": 0}
    with ProcessPoolExecutor(2) as pool:
        for pair, found in zip(PAIRS, pool.map(compare, PAIRS), strict=True):
            print(*pair)
            for tuning, (is_safe, climb, bank, seconds, flights) in found.items():
                safe[tuning] += is_safe
                print(
                    f"  {tuning:11}{'safe' if is_safe else 'unsafe':7}{climb:7.0f} ft/min"
                    f"{bank:8.2f} deg{flights:6} flights{seconds:8.2f} s",
                    flush=True,
                )
            missed += found["exhaustive"][0] and not found["fast"][0]
            unheld += found["exhaustive"][2] <= 5 < found["fast"][2]
            ratios.append(found["exhaustive"][3] / found["fast"][3])
    report("pairs compared", len(PAIRS), at_least=16)
    for tuning, count in safe.items():
        report(f"pairs that {tuning} tuning finds safe", count)
    report("pairs that only exhaustive tuning finds safe", missed, at_most=0)
    report("pairs in which only exhaustive tuning holds the bank", unheld, at_most=0)
    report("cost of exhaustive over fast tuning, median", statistics.median(ratios), at_least=100)


if __name__ == "__main__":
    main()
