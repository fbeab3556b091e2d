"""One vehicle's chain, the rules of its sorties, and what a campaign comes to."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from stillfly.arrays import Array
from stillfly_campaign.markov.system import Indices
from stillfly_campaign.markov.transient import Generator

NOMINAL, DEGRADED, ABORT, LOSS = range(4)
CLASS_NAMES = ("nominal", "degraded", "abort", "loss")


@dataclass(frozen=True, eq=False)
class Vehicle:
    """A chain that starts in state 0, with each state's class and performance. Losses absorb."""

    chain: Generator
    classes: Indices
    performance: Array


@dataclass(frozen=True)
class Schedule:
    """The length of a sortie, of its transit each way, of a reaction, and of the campaign."""

    sortie_h: float
    transit_h: float
    reaction_h: float
    duration_h: float

    @property
    def station_h(self) -> float:
        return self.sortie_h - 2 * self.transit_h

    @property
    def relief_h(self) -> float:
        """The age at which a vehicle leaves its station."""
        return self.sortie_h - self.transit_h


@dataclass(frozen=True)
class Totals:
    """A campaign's result. Performance counts as zero while nothing is on station."""

    availability: float
    unavailability: float
    performance: float
    sorties: float
    aborted: float
    lost: float
    more: dict[str, float] = field(default_factory=dict)


def poisson_quantile(mean: float, confidence: float) -> int:
    """The least count that a Poisson variable stays within, with this probability."""
    if mean <= 0:
        return 0
    spread = 10 * math.sqrt(mean) + 30
    counts = np.arange(max(int(mean - spread), 0), int(mean + spread))
    logs = np.concatenate([[0.0], np.cumsum(np.log(mean / counts[1:]))])
    cumulative = np.cumsum(np.exp(logs - logs.max()))
    return int(counts[np.searchsorted(cumulative, confidence * cumulative[-1])])
