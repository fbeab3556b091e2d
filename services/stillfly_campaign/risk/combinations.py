"""The least sets of failures that bring a condition about, and what each contributes."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from stillfly.arrays import Array
from stillfly_campaign.markov.states import StateSet
from stillfly_campaign.markov.system import ANY_BETTER_LEVEL, Flags, Indices, System
from stillfly_campaign.risk.figures import Risk
from stillfly_campaign.risk.moves import after, keys_of, look_up
from stillfly_campaign.risk.space import Space

# More common causes than this in one combination add nothing that can be seen.
_MOST_CAUSES = 3


@dataclass
class Combination:
    """Failure modes that occur on their own, and common causes, by their indices.

    `row` is the state that they lead to. `rows` are the least states that they account for.
    """

    modes: tuple[int, ...]
    causes: tuple[int, ...]
    row: int
    rows: list[int] = field(default_factory=list)
    per_hour: float = 0.0


def common_causes(system: System) -> dict[int, set[int]]:
    """By its event, the failure modes that each common cause brings about."""
    column = {place: index for index, place in enumerate(system.mode_places.values())}
    return {
        index: {column[move.component, move.target] for move in event.moves}
        for index, event in enumerate(system.events)
        if event.moves[0].source == ANY_BETTER_LEVEL
    }


def single_points(system: System, space: Space, met: Flags) -> list[str]:
    """The failures and common causes that alone lead to a state which is `met`."""
    states, moves, causes = space.states, space.moves, common_causes(system)
    by_cause = (moves.source == 0) & np.isin(moves.event, list(causes))
    alone = np.zeros(len(states), dtype=bool)
    own = ~np.isin(moves.event, list(causes)) & (states.depth[moves.source] <= 1)
    alone[moves.target[own]] = alone[: len(space.starts)] = True
    columns = states.failed[alone & met & (states.depth == 1)].any(axis=0)
    names = list(itertools.compress(system.mode_names, columns))
    return names + [system.events[e].owner for e in moves.event[by_cause & met[moves.target]]]


def minimal_states(space: Space, met: Flags) -> Indices:
    """The rows that are `met`, and of whose failures no part is."""
    states, moves = space.states, space.moves
    step = states.depth[moves.target] - states.depth[moves.source]
    adds = (step == 1) & (states.depth[moves.target] > 0)
    if max(states.radices) > 2:
        adds[adds] = (states.levels[moves.source[adds]] != states.levels[moves.target[adds]]).sum(
            axis=1
        ) == 1
    source, target = moves.source[adds], moves.target[adds]
    behind = np.zeros(len(states), dtype=bool)
    for _ in range(int(states.depth.max())):
        behind[target[(met | behind)[source]]] = True
    # Moves do not lead to every larger state: a spare may fail only after its main.
    rows = np.flatnonzero(met & ~behind)
    rows = rows[np.argsort(states.depth[rows], kind="stable")]
    failed, depths, kept = (
        np.asfortranarray(states.failed[rows]),
        states.depth[rows],
        np.ones(len(rows), dtype=bool),
    )
    for place in np.flatnonzero(depths < depths.max(initial=0)):
        deeper = np.searchsorted(depths, depths[place], side="right")
        kept[deeper:] &= ~failed[deeper:, failed[place]].all(axis=1)
    return rows[kept]


def combinations(
    risk: Risk, rates: Array, met: Flags, stops: Flags, most: int
) -> tuple[list[Combination], int]:
    """The `most` likeliest minimal combinations of one condition, and how many there are.

    `met` is the (states,) flags of the condition in any phase, and `stops` its (phases, states + 1)
    flags with all that counts against it. A combination's figure is that of the flights in which
    the condition first occurs with those failures present.
    """
    system, states = risk.schedule.system, risk.space.states
    causes = common_causes(system)
    known: dict[tuple[int, ...], Array] = {}

    def owing_to(acting: tuple[int, ...]) -> Array:
        """What each state contributes through all of these common causes and no other."""
        if acting not in known:
            only = rates.copy()
            only[[each for each in causes if each not in acting]] = 0.0
            fewer = (c for n in range(len(acting)) for c in itertools.combinations(acting, n))
            first = risk.first_met(only, stops[None])[0, :, :-1].sum(axis=0) * met
            known[acting] = first - sum(map(owing_to, fewer))
        return known[acting]

    found = _with_causes(system, states, met, minimal_states(risk.space, met))
    found.sort(key=lambda each: -owing_to(each.causes)[each.row])
    failed = np.asfortranarray(states.failed[met])
    for each in found[:most]:
        present = np.logical_or.reduce([failed[:, states.failed[r]].all(axis=1) for r in each.rows])
        each.per_hour = max(float(owing_to(each.causes)[met][present].sum()), 0.0)
    return sorted(found[:most], key=lambda each: -each.per_hour), len(found)


def _with_causes(system: System, states: StateSet, met: Flags, rows: Indices) -> list[Combination]:
    """Each least state, and the least ways in which common causes supply a part of it."""
    causes, keys = common_causes(system), keys_of(states)
    order, places = np.argsort(keys), list(system.mode_places.values())
    found: dict[tuple[tuple[int, ...], tuple[int, ...]], Combination] = {}
    for row in rows.tolist():
        modes = set(np.flatnonzero(states.failed[row]).tolist())
        for acting in _covers(modes, causes):
            own = tuple(sorted(modes.difference(*(causes[each] for each in acting))))
            if (own, acting) not in found:
                reached = row
                if acting:
                    levels = np.zeros_like(states.levels[:1])
                    for component, level in (places[mode] for mode in own):
                        levels[0, component] = level
                    for each in acting:
                        levels = after(system.events[each], levels)
                    reached = int(
                        look_up(keys, order, keys_of(StateSet(states.radices, levels)))[0]
                    )
                found[own, acting] = Combination(own, acting, reached)
            found[own, acting].rows.append(row)
    # A cause may bring a failure that makes up for the rest, or lead outside the states followed.
    valid = {key: each for key, each in found.items() if each.row >= 0 and met[each.row]}
    return [
        each
        for key, each in valid.items()
        if not each.causes
        or not any(part != key and part in valid for part in itertools.product(*map(_subsets, key)))
    ]


def _subsets(items: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    return (each for size in range(len(items) + 1) for each in itertools.combinations(items, size))


def _covers(modes: set[int], causes: dict[int, set[int]]) -> Iterator[tuple[int, ...]]:
    touching = [index for index, fails in causes.items() if fails & modes]
    for size in range(min(len(modes), _MOST_CAUSES) + 1):
        yield from itertools.combinations(touching, size)
