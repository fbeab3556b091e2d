"""Integration over time of sums of decaying exponentials."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from stillfly.arrays import Array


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


def phase_nodes(ends: Array, fastest_rate: float) -> tuple[Array, Array]:
    """Times, and the (phases, times) weights that average over each phase. The last is the end."""
    begins = [0.0, *ends[:-1].tolist()]
    parts = [graded_nodes(a, b, fastest_rate) for a, b in zip(begins, ends.tolist(), strict=True)]
    times = np.concatenate([*(nodes for nodes, _ in parts), ends[-1:]])
    averages = np.zeros((len(parts), len(times)))
    first = 0
    for row, (_, weights) in zip(averages, parts, strict=True):
        row[first : first + len(weights)] = weights / weights.sum()
        first += len(weights)
    return times, averages
