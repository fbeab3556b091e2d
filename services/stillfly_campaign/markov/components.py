"""The level probabilities of components that fail and are repaired on their own."""

from __future__ import annotations

import numpy as np

from stillfly.arrays import Array
from stillfly_campaign.markov.system import System
from stillfly_campaign.markov.transient import Generator, evolve, rate_gradient


def two_level_probabilities(system: System, rates: Array, times: Array) -> Array:
    """(..., components, 2) probabilities of working and failed, for components with two levels.

    `rates` is (..., events), and `times` broadcasts against (..., components).
    """
    failure, repair = rates @ system.event_owners
    if system.ageing:
        times = np.array(np.broadcast_to(times, np.broadcast_shapes(times.shape, failure.shape)))
        for index, curve in system.ageing.items():
            component = system.events[index].moves[0].component
            times[..., component] = curve.cumulative(times[..., component])
    total = np.maximum(failure + repair, 1e-300)
    exponent = -total * times
    moved = -np.expm1(exponent) / total
    # Neither is taken as one minus the other, so whichever is small keeps its digits.
    return np.stack([np.exp(exponent) + repair * moved, failure * moved], axis=-1)


def level_probabilities(system: System, rates: Array, times: Array) -> list[Array]:
    """For each component, the (times, levels) probabilities at ascending times."""
    pairs = two_level_probabilities(system, rates, times[:, None])
    return [
        pairs[:, i]
        if radix == 2
        else evolve(_chain(system, rates, i)[0], np.eye(radix)[0], times).at
        for i, radix in enumerate(system.radices)
    ]


def gradient_from_conditionals(
    system: System, rates: Array, time: float, conditionals: list[Array]
) -> Array:
    """(rewards, events) derivatives, from each component's (rewards, levels) expectations.

    `conditionals[i][r, l]` is the expected reward r given that component i is at level l.
    """
    gradient = np.zeros((len(conditionals[0]), len(rates)))
    for component, conditional in enumerate(conditionals):
        chain, events = _chain(system, rates, component)
        start = np.eye(chain.size)[0]
        curve = system.ageing.get(events[0])
        hours = float(curve.cumulative(np.array(time))) if curve else time
        for row, by_level in zip(gradient, conditional, strict=True):
            row[events] = rate_gradient(chain, start, hours, by_level - by_level.min())
    return gradient


def _chain(system: System, rates: Array, component: int) -> tuple[Generator, list[int]]:
    events = [k for k, event in enumerate(system.events) if event.moves[0].component == component]
    moves = [system.events[k].moves[0] for k in events]
    source = np.array([move.source for move in moves], dtype=np.intp)
    target = np.array([move.target for move in moves], dtype=np.intp)
    return Generator(system.radices[component], source, target, rates[events]), events
