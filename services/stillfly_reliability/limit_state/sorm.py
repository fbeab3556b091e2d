"""The second-order reliability method, by Breitung's asymptotic formula (1984)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from stillfly.arrays import Array
from stillfly.errors import ConvergenceError
from stillfly_reliability.limit_state.estimate import normal_tail
from stillfly_reliability.limit_state.form import DesignPoint
from stillfly_reliability.limit_state.problem import LimitState

# The change of probability, on halving the step, past which the curvatures are not to be trusted.
STEP_TOLERANCE = 0.02


@dataclass(frozen=True)
class SecondOrder:
    probability: float
    curvatures: Array
    # The relative change of the probability when the difference step is halved.
    step_change: float


def evaluations_needed(dimension: int) -> int:
    return 2 * (dimension * (dimension - 1) + 1)


def second_order(g: LimitState, point: DesignPoint) -> SecondOrder:
    """Breitung's probability at `point`, computed at two difference steps as a check."""
    step = g.settings.curvature_step
    coarse = _breitung(g, point, principal_curvatures(g, point, step))
    curvatures = principal_curvatures(g, point, step / 2)
    fine = _breitung(g, point, curvatures)
    return SecondOrder(fine, curvatures, abs(coarse / fine - 1) if fine else 0.0)


def principal_curvatures(g: LimitState, point: DesignPoint, step: float) -> Array:
    """Positive where the surface bends into the failure region, which makes that smaller."""
    if g.dimension == 1:
        return np.empty(0)
    tangents = linalg.null_space(point.alpha[None, :]).T
    rows, columns = np.triu_indices(len(tangents), 1)
    offsets = step * np.vstack([tangents, tangents[rows] + tangents[columns]])
    values = g.probe(point.u + np.vstack([np.zeros(g.dimension), offsets, -offsets]))
    if np.isinf(values).any():
        raise ConvergenceError(f"SORM could not find the curvatures: {g.likeliest_error()}")
    second = (values[1:].reshape(2, -1).sum(axis=0) - 2 * values[0]) / step**2
    diagonal = second[: len(tangents)]
    hessian = np.diag(diagonal)
    mixed = (second[len(tangents) :] - diagonal[rows] - diagonal[columns]) / 2
    hessian[rows, columns] = hessian[columns, rows] = mixed
    return np.linalg.eigvalsh(hessian) / np.linalg.norm(point.gradient)


def _breitung(g: LimitState, point: DesignPoint, curvatures: Array) -> float:
    factors = 1 + point.beta * curvatures
    # With the origin failing, the formula gives the probability of the safe region instead.
    tail = math.inf
    if factors.min(initial=1.0) > 0.01:
        tail = normal_tail(abs(point.beta)) * math.exp(-np.log(factors).sum() / 2)
    if tail >= 1:
        raise ConvergenceError(
            f"SORM does not apply at {g.locate(point.u)}: the surface curves round the origin "
            f"(1 + beta*curvature is {factors.min():.3g}). Use `method: auto`"
        )
    return tail if point.beta >= 0 else 1 - tail
