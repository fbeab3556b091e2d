"""The three-layer method of Agte (2011), Section 4.2.1: vehicle, sortie and campaign chains."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import ConvergenceError
from stillfly_campaign.markov.transient import Generator, evolve
from stillfly_campaign.sorties.vehicle import Schedule, Totals, Vehicle

# The classes that a sortie has passed through: Nominal, Degraded, Abort, Loss.
HISTORIES = ("N", "ND", "NA", "NL", "NDA", "NDL", "NAL", "NDAL")
_LETTERS = "NDAL"


@dataclass(frozen=True)
class Layers:
    """The probability of each history at the end of a sortie, and the rate of the edge into it."""

    probabilities: dict[str, float]
    rates: dict[str, float]
    totals: Totals


def layered_campaign(vehicle: Vehicle, schedule: Schedule) -> Layers:
    by_history = _history_probabilities(vehicle, schedule.sortie_h)
    bins = dict(zip(HISTORIES, by_history.sum(axis=1).tolist(), strict=True))
    # A vehicle that is degraded with nothing failed is never nominal, and restarts degraded.
    root = HISTORIES[vehicle.classes[0]]
    rates = fit_sortie_rates(bins, schedule.sortie_h, root)
    nominal, degraded, failed = campaign_probabilities(rates, schedule, root)
    means = [
        float(by_history[i] @ vehicle.performance) / bins[name] if bins[name] else 0.0
        for i, name in enumerate(("N", "ND"))
    ]
    sorties = schedule.duration_h * (nominal + degraded) / schedule.station_h
    totals = Totals(
        availability=nominal + degraded,
        unavailability=failed,
        performance=nominal * means[0] + degraded * means[1],
        sorties=sorties,
        aborted=sorties * sum(p for name, p in bins.items() if name.endswith("A")),
        lost=sorties * sum(p for name, p in bins.items() if name.endswith("L")),
        more={
            "nominal_probability": nominal,
            "degraded_probability": degraded,
            "nominal_class_performance": means[0],
            "degraded_class_performance": means[1],
        },
    )
    return Layers(bins, rates, totals)


def _history_probabilities(vehicle: Vehicle, time: float) -> Array:
    """(histories, states) probabilities. A history keeps the worst class so far."""
    chain = vehicle.chain
    after = np.array(
        [
            [
                HISTORIES.index(h + c if i > _LETTERS.index(h[-1]) else h)
                for i, c in enumerate(_LETTERS)
            ]
            for h in HISTORIES
        ]
    )
    source = (np.arange(len(HISTORIES))[:, None] * chain.size + chain.source).ravel()
    target = (after[:, vehicle.classes[chain.target]] * chain.size + chain.target).ravel()
    size = len(HISTORIES) * chain.size
    start = np.eye(1, size, vehicle.classes[0] * chain.size)[0]
    paired = Generator(size, source, target, np.tile(chain.rate, len(HISTORIES)))
    return evolve(paired, start, np.array([time])).at[0].reshape(len(HISTORIES), -1)


def fit_sortie_rates(bins: dict[str, float], time: float, root: str = "N") -> dict[str, float]:
    """The constant edge rates that give the same history probabilities at `time`.

    The thesis's Eq. 4.2 fits them by least squares. The tree makes an exact solution possible,
    from the root down: a node's total exit rate fixes the odds of having left it, and its edges
    share that rate in proportion to the probability behind each.
    """
    behind = {h: sum(p for name, p in bins.items() if name.startswith(h)) for h in HISTORIES}
    rates = dict.fromkeys(HISTORIES[1:], 0.0)
    exits: dict[str, float] = {}
    for node in HISTORIES:
        children = [child for child in HISTORIES if child[:-1] == node]
        left = sum(behind[child] for child in children)
        if not node.startswith(root) or left == 0:
            continue
        above = [exits[node[:k]] for k in range(len(root), len(node))]
        exits[node] = _exit_rate(above, bins[node], left, time, node)
        for child in children:
            rates[child] = exits[node] * behind[child] / left
    return rates


def _exit_rate(above: list[float], stayed: float, left: float, time: float, node: str) -> float:
    """The rate out of the last of a line of states that gives these odds of having left it."""
    if stayed == 0:
        raise ConvergenceError(
            f"no constant rate fits the sortie history {node}, which every vehicle has left by "
            "the end of a sortie. Use `method: exact`"
        )
    if not above:
        return math.log1p(left / stayed) / time
    from scipy.optimize import brentq

    size = len(above) + 2
    source, target = np.array(list(pairwise(range(size)))).T

    def misfit(log_rate: float) -> float:
        line = Generator(size, source, target, np.array([*above, math.exp(log_rate)]))
        end = evolve(line, np.eye(size)[0], np.array([time])).at[0]
        return math.log(max(end[-1], 1e-320) / max(end[-2], 1e-320) * stayed / left)

    # No vehicle has been in the node for longer than `time`, which bounds the rate from below.
    low = math.log(math.log1p(left / stayed) / time) - 1e-6
    high = low + 1
    while misfit(high) < 0:
        low, high = high, high + 1
    return math.exp(brentq(misfit, low, high, xtol=1e-12))


def campaign_probabilities(
    rates: dict[str, float], schedule: Schedule, root: str = "N"
) -> tuple[float, float, float]:
    """The probabilities of nominal, degraded and no cover at the end of the campaign."""
    nominal, degraded, failed = range(3)
    fresh = nominal if root == "N" else degraded
    # With no delay at all, a very short one gives the same result to rounding.
    delay = max(schedule.reaction_h + schedule.transit_h, 1e-15 * schedule.sortie_h)
    edges = [
        (nominal, degraded, rates["ND"]),
        (nominal, failed, rates["NA"] + rates["NL"]),
        (degraded, failed, rates["NDA"] + rates["NDL"]),
        (degraded, fresh, 2 / schedule.sortie_h),
        (failed, fresh, 1 / delay),
    ]
    source, target, rate = (
        np.array(c) for c in zip(*(e for e in edges if e[0] != e[1]), strict=True)
    )
    times = np.array([schedule.duration_h])
    end = evolve(Generator(3, source, target, rate), np.eye(3)[fresh], times).at[0]
    return float(end[nominal]), float(end[degraded]), float(end[failed])
