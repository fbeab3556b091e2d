"""How much each event matters to the top probability, at one probability for each event."""

from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array
from stillfly_reliability.fault_tree.bdd.diagram import Diagram


@dataclass(frozen=True)
class Importance:
    """One value for each event. A ratio whose divisor is 0 is infinite, or NaN for 0 / 0."""

    top: float
    birnbaum: Array
    criticality: Array
    diagnostic: Array
    risk_achievement_worth: Array
    risk_reduction_worth: Array


def importance(diagram: Diagram, probabilities: Array) -> Importance:
    """The top is linear in each probability, so its gradient gives both conditional values.

    `probabilities` has one for each event.
    """
    top = float(diagram.probability(probabilities[:, None])[0])
    birnbaum = diagram.gradient(probabilities[:, None])[:, 0]
    if_working = _refine(diagram, probabilities, top - probabilities * birnbaum, 0.0, top)
    if_failed = _refine(diagram, probabilities, top + (1 - probabilities) * birnbaum, 1.0, top)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return Importance(
            top=top,
            birnbaum=birnbaum,
            criticality=probabilities * birnbaum / top,
            diagnostic=probabilities * if_failed / top,
            risk_achievement_worth=if_failed / top,
            risk_reduction_worth=top / if_working,
        )


def _refine(
    diagram: Diagram, probabilities: Array, conditional: Array, fixed: float, top: float
) -> Array:
    """Evaluate afresh where the subtraction cancelled, so that a true 0 comes out as 0."""
    doubtful = np.flatnonzero(conditional < 1e-4 * top)
    for start in range(0, len(doubtful), 256):
        events = doubtful[start : start + 256]
        cases = np.repeat(probabilities[:, None], len(events), axis=1)
        cases[events, np.arange(len(events))] = fixed
        conditional[events] = diagram.probability(cases)
    return conditional
