"""Runs studies of vectorised models in this process, and solves small chains in 60 digits."""

import itertools

import mpmath
import numpy as np

from stillfly.errors import under
from stillfly.studies.loader import load_study
from stillfly.studies.states import RULINGS, Evaluation


class DirectContext:
    """A `Context` with no broker, which counts the states that it is asked for."""

    def __init__(self, top=True, wants_states=False):
        self.top, self.wants_states, self.asked = top, wants_states, []

    def evaluate(self, model, states):
        self.asked.append(states)
        with under("model"):
            grid = model.evaluate_grid([getattr(model, "design", {})], states)
        columns = {name: np.broadcast_to(v, (1, len(states)))[0] for name, v in grid.items()}
        lost, unsafe, open_ = (columns.pop(k, np.zeros(len(states))) != 0 for k in RULINGS)
        reasons = {i: str(text) for i, text in enumerate(columns.pop("reason", ())) if text}
        texts = {k: v.tolist() for k, v in columns.items() if v.dtype.kind == "U"}
        numbers = {k: v.astype(float) for k, v in columns.items() if k not in texts}
        more = {"units": model.units(), "undetermined": open_ & ~(lost | unsafe)}
        return Evaluation(numbers, lost, lost | unsafe | open_, texts, reasons, **more)


def solve(study, context=None, **changes):
    """The `Outcome` of a study, an example or a file, with some top-level keys changed."""
    return load_study(study, changes).spec.run(context or DirectContext())


def multistate(components, outputs, require=(), duration=100, **more):
    model = {"name": "formula", "outputs": outputs}
    keys = {"components": components, "duration": duration, "model": model}
    return {"kind": "multistate", **keys, "require": list(require), **more}


def by_state(outcome, column="probability"):
    return {tuple(row["failed"]): row[column] for row in outcome.tables["states"]}


def exact_chain(moves, time):
    """The probabilities at `time`, and their means, of the chain that starts in the state ().

    `moves(state)` yields (state, rate) pairs.
    """
    states, edges = [()], []
    for state in states:
        for target, rate in moves(state):
            states += [] if target in states else [target]
            edges.append((states.index(state), states.index(target), rate))
    size = len(states)
    with mpmath.workdps(60):
        # The extra column integrates the probabilities.
        matrix = mpmath.zeros(size + 1)
        matrix[0, size] = 1
        for source, target, rate in edges:
            matrix[target, source] += mpmath.mpf(rate) * time
            matrix[source, source] -= mpmath.mpf(rate) * time
        solved = mpmath.expm(matrix)
        return [{s: float(solved[i, j]) for i, s in enumerate(states)} for j in (0, size)]


def toggled(state, name):
    return tuple(sorted(set(state) ^ {name}))


def subsets(names):
    return [c for size in range(len(names) + 1) for c in itertools.combinations(names, size)]


def antarctic_states(least_speed):
    """One sortie of the Antarctic example, as a multistate study."""
    campaign = load_study("antarctic-campaign").document
    keys = {key: campaign[key] for key in ("components", "model")}
    return {"kind": "multistate", **keys, "duration": 40, "require": [f"speed >= {least_speed}"]}


def campaign(components, speed, **more):
    return {
        "kind": "campaign",
        "components": components,
        "model": {"name": "formula", "outputs": {"speed": speed}},
        "performance": "speed",
        "thresholds": {"nominal": 190, "degraded": 150, "abort": 100},
        **{"sortie": 40, "transit": 10, "reaction": 72, "duration": 43800, **more},
    }
