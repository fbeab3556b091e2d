"""The slow motion of a stiff chain, which a small chain on its long-lived states describes.

Once the fast transients have died, the probability of each short-lived state is a fixed linear
function of the long-lived states' probabilities. That function solves a Riccati equation, as in
Chang's decoupling of a singularly perturbed system. It is iterated to rounding error, so the small
chain is no approximation in the ratio of the rates.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array
from stillfly_campaign.markov.system import Indices

_MOST_SLOW_STATES = 256
_LEAST_GAP = 4.0  # Between the exit rates of the long-lived states and the others.
_USUAL_ITERATIONS = 30
_MOST_ITERATIONS = 300
_NEGLIGIBLE = 1e-100


@dataclass(frozen=True, eq=False)
class SlowMotion:
    """A small chain whose distribution m stands for `shapes @ m` in the large one.

    Its first states stand for the `slow` states, each with its excursions. Each further one
    gathers what one of those loses to the `absorbing` states.
    """

    slow: Indices
    absorbing: Indices
    shapes: Array  # (states, small states), each column summing to 1
    rates: Array  # (small states, small states), from row to column, with a zero diagonal

    def split(self, distribution: Array) -> tuple[Array, Array] | None:
        """The small chain's distribution and what is absorbed, if the transients have died.

        The transition matrix is non-negative, so a relative error in every state never grows.
        """
        count = len(self.slow)
        small, absorbed = np.zeros(len(self.rates)), np.zeros(len(distribution))
        small[:count] = distribution[self.slow] / self.shapes[self.slow, np.arange(count)]
        absorbed[self.absorbing] = distribution[self.absorbing]
        error = np.abs(self.shapes @ small + absorbed - distribution)
        return (small, absorbed) if np.all(error <= 1e-10 * distribution + 1e-60) else None


def slow_motion(
    source: Indices, target: Indices, rate: Array, exit_rate: Array, products: float
) -> SlowMotion | None:
    """The slow motion of a chain, if so many `products` (multiplications) find one."""
    from scipy.sparse import csr_array

    size = len(exit_rate)
    each = len(rate) + 10.0 * size
    slow = _long_lived(exit_rate, min(int(products / each / _USUAL_ITERATIONS), _MOST_SLOW_STATES))
    if slow is None:
        return None
    inflow = csr_array((rate, (target, source)), (size, size))
    stay = np.divide(1.0, exit_rate, out=np.zeros(size), where=exit_rate > 0)[:, None]
    stay[slow] = 0
    own = slow, np.arange(len(slow))
    shapes = np.zeros((size, len(slow)))
    shapes[own] = 1
    for _ in range(min(int(2 * products / each / len(slow)), _MOST_ITERATIONS)):
        flow = inflow @ shapes
        drift = flow[slow] - np.diag(exit_rate[slow])
        if not np.abs(drift).max() <= 2 * exit_rate.max():
            return None
        better = (flow - shapes @ drift) * stay
        better[own] = 1
        scale = (np.abs(flow) + np.abs(shapes) @ np.abs(drift)) * stay
        if np.all(np.abs(better - shapes) <= 1e-13 * scale + _NEGLIGIBLE):
            return _lumped(slow, np.flatnonzero(exit_rate == 0), shapes, flow)
        shapes = better
    return None


def _long_lived(exit_rate: Array, most: int) -> Indices | None:
    """At most `most` states that do not absorb: those below the widest gap in the exit rates."""
    moving = np.flatnonzero(exit_rate)
    ranked = moving[np.argsort(exit_rate[moving], kind="stable")[: most + 1]]
    gaps = exit_rate[ranked[1:]] / exit_rate[ranked[:-1]]
    if not len(gaps) or gaps.max() < _LEAST_GAP:
        return None
    # The last wide gap leaves the fastest transients, and so the shortest wait for them to die.
    return ranked[: np.flatnonzero(gaps >= min(gaps.max(), 5 * _LEAST_GAP))[-1] + 1]


def _lumped(slow: Indices, absorbing: Indices, shapes: Array, flow: Array) -> SlowMotion:
    count, mass = len(slow), shapes.sum(axis=0)
    loss = flow[absorbing].sum(axis=0)
    losing = np.flatnonzero(loss)
    sinks = np.zeros((len(shapes), len(losing)))
    sinks[absorbing] = flow[np.ix_(absorbing, losing)] / loss[losing]
    rates = np.zeros((count + len(losing),) * 2)
    rates[:count, :count] = flow[slow].T * mass / mass[:, None]
    rates[losing, count + np.arange(len(losing))] = (loss / mass)[losing]
    np.fill_diagonal(rates, 0)
    return SlowMotion(slow, absorbing, np.hstack([shapes / mass, sinks]), rates)
