"""A Markov chain whose rates change with time, as a succession of chains whose rates do not."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from stillfly.arrays import Array
from stillfly_campaign.markov.process import Probe
from stillfly_campaign.markov.system import System
from stillfly_campaign.markov.transient import Evolution, Generator, evolve


def evolve_with_age(
    system: System,
    generator: Callable[[Array], Generator],
    rates: Array,
    start: Array,
    ends: Array,
    probe: Probe | None,
    begin: float = 0.0,
) -> Evolution:
    """As `evolve`, from the time `begin`. `generator` gives the chain for a rate of each event.

    In each step an event has its mean rate, which leaves an error of the second order. Richardson's
    extrapolation from steps of half the length removes it.
    """
    asked: list[Any] = [
        [begin],
        ends,
        system.landmarks(float(ends[-1])),
        probe.times if probe else [],
    ]
    edges = np.unique(np.maximum(np.concatenate(asked), begin))
    halved = np.unique(np.concatenate([edges, (edges[:-1] + edges[1:]) / 2]))

    def follow(times: Array) -> Array:
        """(2, edges, states): the probabilities at each edge, and their integrals up to it."""
        means = rates * system.exposures(times[:-1], times[1:]) / np.diff(times)[:, None]
        at, integral = [start], [0 * start]
        for mean, span in zip(means, np.diff(times), strict=True):
            step = evolve(generator(mean), at[-1], np.array([span]))
            at.append(step.at[0])
            integral.append(integral[-1] + step.integral[0])
        return np.array([at, integral])[:, np.searchsorted(times, edges)]

    at, integral = np.maximum((4 * follow(halved) - follow(edges)) / 3, 0)
    rows = np.searchsorted(edges, ends)
    probed = at[np.searchsorted(edges, probe.times)] @ probe.rewards.T if probe else None
    return Evolution(at[rows], np.diff(integral[rows], axis=0, prepend=0.0), probed)
