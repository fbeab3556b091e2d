"""The fast tuner against a search a hundred times as costly, on hard pairs drawn at random.

The search is SciPy's differential evolution on every gain of the last stage, by flights alone. It
shares nothing with the tuner but the scale of the gains. It gets a hundred times the flights that
`fast` takes for a pair on average, and stops early only when it has proved the state safe. A pair
that `fast` flies safely needs no search. This takes about half an hour on one core.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import statistics
from collections import Counter
from dataclasses import replace

import numpy as np
from hard_pairs import Pair, draw
from harness import report
from scipy.optimize import differential_evolution

from stillfly_flight import pipeline
from stillfly_flight.flying.fly import fly_schedule
from stillfly_flight.flying.plan import choose_time_step
from stillfly_flight.flying.schedule import Schedule
from stillfly_flight.tuning.linear_tuning import Coordinates
from stillfly_flight.verdict.judgement import judge
from stillfly_flight.verdict.limits import limits_of
from stillfly_flight.verdict.proof import prove

COST_RATIO = 100
POPULATION = 30
# How far from the linear model's gains the search goes, in factors of about e.
REACH = 3.0


class _Decided(Exception):
    """Carries whether the state is safe."""


def search_finds_safe(pair: Pair, flights: int, seed: int) -> bool:
    plan = pipeline.plan_state(pair.model, pair.vehicle, pair.failures)
    plan = plan.with_options(replace(plan.options, apart=True))
    step, last, stage = choose_time_step(plan, None), len(plan.stages) - 1, plan.stages[-1]
    coordinates = Coordinates(stage.loops, stage.gains, stage.free, wide=True)
    limits = limits_of(plan.vehicle)

    def spoilt(_, history) -> bool:
        flown = history()
        return any(limit.excess(flown).max() > 0 for limit in limits)

    def shortfall(z: np.ndarray) -> float:
        tried = plan.with_gains(last, coordinates.decode(z, stage.gains))
        flight = fly_schedule(tried, step, Schedule.trial(tried), spoilt)
        if flight.lost and flight.end_s <= stage.start_s:
            raise _Decided(False)  # It is lost before these gains fly.
        if not flight.lost and spoilt(0, lambda: flight.history):
            # Such a flight is cut short, and counts by how far it passes its limits.
            return 100 + 100 * min(max(each.excess(flight.history).max() for each in limits), 2)
        found = judge(tried, flight)
        if (
            found.verdict == "safe"
            and prove(tried, flight, step, 0, False).judgement.verdict == "safe"
        ):
            raise _Decided(True)
        return found.shortfall

    z, (low, high) = coordinates.encode(stage.gains), np.array(coordinates.bounds).T
    low, high = np.maximum(low, z - REACH), np.minimum(high, z + REACH)
    random = np.random.default_rng(seed)
    spreads = np.linspace(0, 1.5, POPULATION)[:, None]
    first = np.clip(z + spreads * random.normal(size=(POPULATION, len(z))), low, high)
    try:
        differential_evolution(
            shortfall,
            list(zip(low, high, strict=True)),
            init=first,
            maxiter=flights // POPULATION,
            tol=0,
            atol=-1,
            polish=False,
            rng=random,
        )
    except _Decided as decided:
        return decided.args[0]
    return False


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2718)
    parser.add_argument("--pairs", type=int, default=100)
    parser.add_argument("--ratio", type=float, default=COST_RATIO)
    given = parser.parse_args()
    pairs, verdicts, flights = [], [], []
    for index, pair in enumerate(draw(given.seed, given.pairs)):
        pairs.append(pair)
        result = pipeline.evaluate(pair.model, pair.vehicle, pair.failures)
        verdicts.append(result.verdict)
        flights.append(result.tables["tuning"][0]["flights"])
        print(index, result.verdict, flights[-1], pair.label, result.reason, sep=" | ", flush=True)
    counts, budget = Counter(verdicts), round(given.ratio * statistics.mean(flights))
    report("pairs", len(pairs))
    for verdict in ("safe", "unsafe", "lost"):
        report(f"pairs that fast finds {verdict}", counts[verdict])
    report("pairs left undetermined", counts["undetermined"], at_most=0.05 * len(pairs))
    report("pairs in which the linear model's gains would not do", sum(n > 4 for n in flights))
    report("flights of fast tuning for a pair, mean", statistics.mean(flights))
    report("flights of the search for a pair", budget)
    missed = 0
    for index, pair in enumerate(pairs):
        if verdicts[index] != "safe":
            missed += (saved := search_finds_safe(pair, budget, index))
            print(index, "saved by the search" if saved else "not saved", flush=True)
    report("pairs on which the two agree", len(pairs) - missed, at_least=0.98 * len(pairs))


if __name__ == "__main__":
    main()
