"""Integration over time of sums of decaying exponentials."""

from __future__ import annotations

import itertools
import math
from functools import lru_cache

import numpy as np

from stillfly.arrays import Array
from stillfly_campaign.markov.system import System


@lru_cache
def _gauss_legendre(order: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def graded_nodes(begin: float, end: float, fastest_rate: float) -> tuple[Array, Array]:
    """Nodes and weights on panels that double in width from the fastest time constant.

    Each transient dies within a few panels of its own scale, so the count of nodes grows only
    with the logarithm of the stiffness.
    """
    panels = math.ceil(math.log2(max(fastest_rate * (end - begin) / 4, 1.0)))
    edges = np.zeros(panels + 2)
    edges[1:] = (end - begin) * 0.5 ** np.arange(panels, -1, -1)
    widths = (edges[1:] - edges[:-1])[:, None]
    nodes, weights = _gauss_legendre(16)
    return (begin + edges[:-1, None] + widths * nodes).ravel(), (widths * weights).ravel()


def phase_nodes(system: System, rates: Array, ends: Array) -> tuple[Array, Array]:
    """Times, and the (phases, times) weights that average over each phase. The last is the end."""
    marks = system.landmarks(float(ends[-1]))
    steady = float(rates.sum() - rates[list(system.ageing)].sum())
    parts = []
    for begin, end in itertools.pairwise([0.0, *ends.tolist()]):
        edges = [begin, *marks[(marks > begin) & (marks < end)].tolist(), end]
        panels = [graded_nodes(a, b, max(steady, 0.0)) for a, b in itertools.pairwise(edges)]
        parts.append(np.concatenate(panels, axis=1))
    times = np.concatenate([*(nodes for nodes, _ in parts), ends[-1:]])
    averages = np.zeros((len(parts), len(times)))
    first = 0
    for row, (_, weights) in zip(averages, parts, strict=True):
        row[first : first + len(weights)] = weights / weights.sum()
        first += len(weights)
    return times, averages
