"""The UAV's 3,000-design sweep and the oil system's 10-point front, and a check of that front.

Each run starts cold, in an empty store, on two workers.
"""

from itertools import combinations

import numpy as np
from harness import fresh_home, report, timed_run
from scipy.optimize import differential_evolution

from stillfly.studies.loader import load_study
from stillfly_models.lubrication.constants import COMPARTMENTS, COMPONENTS, LIMIT_F
from stillfly_models.lubrication.model import lubrication

STATES = [state for count in range(4) for state in combinations(COMPONENTS, count)]
FAILED = {name: np.array([[name in state for state in STATES]]) for name in COMPONENTS}


def least_cooling_size(point: dict[str, float]) -> float:
    """By a global search that shares no code with the optimiser, holding a point's safe states."""
    ranges = load_study("lubrication-front").spec.variables

    def evaluate(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        names = [path.rpartition(".")[2] for path in ranges]
        out = lubrication(dict(zip(names, columns[:, :, None], strict=True)), FAILED)
        hottest = np.max([out[f"{name}_temperature"] for name in COMPARTMENTS], axis=0)
        return out["cooling_size"][:, 0], hottest - LIMIT_F

    safe = evaluate(np.array([[point[path]] for path in ranges]))[1][0] <= 0

    def penalised(columns: np.ndarray) -> np.ndarray:
        size, overheat = evaluate(columns)
        return size + 0.2 * np.maximum(overheat[:, safe].max(axis=1), 0)

    bounds = [(each.low, each.high) for each in ranges.values()]
    options = {"vectorized": True, "updating": "deferred", "polish": False}
    return differential_evolution(penalised, bounds, seed=1, tol=1e-5, **options).fun


def main() -> None:
    runs = {}
    for name in ("sweep", "campaign-sweep", "optimize"):
        with fresh_home():
            runs[name] = timed_run(f"antarctic-uav-{name}", "--workers", 2)
    report("UAV: 3,000 designs x 64 states", runs["sweep"].seconds, "s", at_most=120)
    report("  designs that failed", runs["sweep"].result["metrics"]["failed_designs"], at_most=0)
    report("UAV: 841 campaigns", runs["campaign-sweep"].seconds, "s")
    report("UAV: optimisation of 14 variables", runs["optimize"].seconds, "s")
    # No design can do better: the elevator at its lowest rate, for the shortest flight allowed.
    bound = np.exp(-0.7e-4 * 1984)
    short = 1 - runs["optimize"].result["metrics"]["availability"] / bound
    report("  its availability, below the bound that the elevator sets", 100 * short, "%")

    with fresh_home():
        run = timed_run("lubrication-front", "--set", "points=10", "--workers", 2)
    front = run.result["tables"]["front"]
    report("lubrication: front of 10 points", run.seconds, "s", at_most=60)
    report("  distinct points", len(front))
    excess = max(point["nominal_cooling_size"] / least_cooling_size(point) - 1 for point in front)
    report("  largest size above that of a global search", 100 * excess, "%")
    print("The thesis took 12 hours for the sweep and over an hour a point, with heavier models.")


if __name__ == "__main__":
    main()
