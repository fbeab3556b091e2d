"""The King Air's 23 geometries x 8 states through the command line, against a bare flight.

Times are medians, of runs that take turns on two workers and on one.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import statistics
import time
from collections.abc import Callable
from xml.etree.ElementTree import tostring

import psutil
from harness import fresh_home, report, timed_run

from stillfly.studies.model import parse_model
from stillfly.studies.states import Failure
from stillfly_flight import pipeline
from stillfly_flight.flying.fly import fly
from stillfly_flight.jsbsim import simulator
from stillfly_flight.jsbsim.reading import JSBSimAircraft

PAIRS = 23 * 8
REPEATS = 5


def bare_flight_s(clock: Callable[[], float] = time.perf_counter) -> float:
    """7,200 steps of JSBSim's DHC6, with its engines running and nothing of ours in it."""
    xml = tostring(JSBSimAircraft(jsbsim="DHC6").open(), encoding="unicode")
    times = []
    for _ in range(7):
        fdm = simulator.load_aircraft("DHC6", xml, 1 / 120)
        fdm["ic/h-sl-ft"], fdm["ic/vc-kts"] = 10_000, 120
        fdm.run_ic()
        fdm["propulsion/set-running"] = -1
        fdm["fcs/throttle-cmd-norm[0]"] = fdm["fcs/throttle-cmd-norm[1]"] = 0.8
        start = clock()
        for _ in range(7200):
            fdm.run()
        times.append(clock() - start)
    return statistics.median(times)


def growth_mb(flights: int = 1000) -> float:
    """Of a process that flies, and every 25th time also trims and tunes, after warming up."""
    model = parse_model({"name": "flight", "aircraft": "king-air-200"})
    vehicle = pipeline.prepare(model)
    failures = [Failure("engine", {"engine_out": 0, "at": 10})]
    plan = pipeline.plan_state(model, vehicle, failures)
    sizes = []
    for count in (50, flights):
        for index in range(count):
            if index % 25:
                fly(plan, 1 / 40)
            else:
                pipeline.evaluate(model, vehicle, failures)
        sizes.append(psutil.Process().memory_info().rss / 1e6)
    return sizes[1] - sizes[0]


def main() -> None:
    bares, twos, agains, ones = [], [], [], []
    for _ in range(REPEATS):
        bares.append(bare_flight_s())
        with fresh_home():
            twos.append(timed_run("king-air-geometry", "--workers", 2))
            agains.append(timed_run("king-air-geometry", "--workers", 2))
        with fresh_home():
            ones.append(timed_run("king-air-geometry", "--workers", 1))
    runs = ones + twos
    first = runs[0].result
    if any(run.result[part] != first[part] for run in runs for part in ("metrics", "tables")):
        raise SystemExit("the runs gave different results")
    bare = statistics.median(bares)
    two, again, one = (statistics.median(r.seconds for r in each) for each in (twos, agains, ones))
    pairs = sorted(a.seconds / b.seconds for a, b in zip(ones, twos, strict=True))
    report("a bare flight", 1000 * bare, "ms")
    report("23 geometries x 8 states on two workers, from an empty store", two, "s")
    report("cost of a pair", two * 2 / PAIRS / bare, "flights", at_most=5)
    report("two workers against one", one / two, "times", at_least=1.7)
    print(f"  single repeats gave {pairs[0]:.2f} to {pairs[-1]:.2f}")
    report("largest process", max(run.largest_mb for run in runs), "MB", at_most=400)
    report("the same study again", again, "s", at_most=2)
    report("growth of a worker over 1,000 flights", growth_mb(), "MB", at_most=2)


if __name__ == "__main__":
    main()
