"""The chance of ever being unsafe in a mission with phases, which availability does not show."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from stillfly_campaign.kinds.multistate.analysis import Analysis
from stillfly_campaign.markov.ageing import evolve_with_age
from stillfly_campaign.markov.chain import Graph, Transitions
from stillfly_campaign.markov.transient import evolve

_MAX_STATES = 512


def accident_warning(analysis: Analysis, top: bool) -> Iterator[str]:
    """Warn where a state is safe in one phase and not in another.

    Only the study that the user ran gives the figure, so that a sweep warns once.
    """
    safe_in = analysis.verdicts.safe_in
    if not analysis.duration or (safe_in == safe_in[0]).all():
        return
    if not top:
        chance = "another matter"
    elif analysis.study.model and len(analysis.verdicts.states) <= _MAX_STATES:
        chance = f"{_ever_unsafe(analysis):.3g}"
    else:
        chance = f"at least {_likeliest_phase(analysis):.3g}"
    yield (
        "Availability weighs each phase by its length, so a failure that matters only in a short "
        "one hardly counts. The chance of an accident, that is of being unsafe at some moment of "
        f"the mission, is {chance}. `kind: safety` gives it per flight hour."
    )


def _likeliest_phase(analysis: Analysis) -> float:
    chances = [
        analysis.process.at(analysis.rates.values, float(end))[:-1] @ ~safe
        for end, safe in zip(analysis.ends, analysis.verdicts.safe_in, strict=True)
    ]
    return float(max(chances))


def _ever_unsafe(analysis: Analysis) -> float:
    """In each phase its unsafe states absorb, as do those that were not evaluated."""
    system, rates = analysis.rates.system, analysis.rates.values
    graph = Graph(system)
    rows = graph.add(analysis.verdicts.states)
    moves, size = graph.expand(rows), len(rows) + 1
    place = np.full(len(graph), len(rows))
    place[rows] = np.arange(len(rows))
    source, target = place[moves.source], place[moves.target]
    now, begin = np.eye(size)[place[0]], 0.0
    for end, safe in zip(analysis.ends.tolist(), analysis.verdicts.safe_in, strict=True):
        live = safe[source]
        phase = Transitions(source[live], target[live], moves.event[live], moves.factor[live])
        if end > begin and system.ageing:
            chain = partial(phase.generator, size)
            now = evolve_with_age(system, chain, rates, now, np.array([end]), None, begin).at[0]
        elif end > begin:
            now = evolve(phase.generator(size, rates), now, np.array([end - begin])).at[0]
        now, begin = np.append(now[:-1] * safe, now[-1] + now[:-1] @ ~safe), end
    return min(float(now[-1]), 1.0)
