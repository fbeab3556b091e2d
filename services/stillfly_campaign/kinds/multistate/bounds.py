"""Bounds on a multistate study's metrics, from states left out and from uncertain rates."""

from __future__ import annotations

import numpy as np

from stillfly.arrays import Array
from stillfly.studies.outcome import Outcome
from stillfly_campaign.evaluation.uncertainty import (
    BoxBounds,
    add_belief,
    add_ranges,
    availability_evidence,
    refuse_long_search,
    searched_boxes,
)
from stillfly_campaign.kinds.multistate.analysis import Analysis
from stillfly_campaign.kinds.multistate.measures import AVAILABILITY, FIRST_OUTPUT
from stillfly_campaign.markov.extremes import BoxSearch, corner_extremes
from stillfly_campaign.markov.independent import Independent
from stillfly_campaign.markov.process import Solution
from stillfly_campaign.markov.quadrature import phase_nodes

_MAX_BOXES = 100_000
_MAX_CORNERS = 2**26

_Found = tuple[Array, Array, BoxBounds, int]


def add_bounds(outcome: Outcome, analysis: Analysis, solution: Solution, top: bool) -> None:
    study, measures, process = analysis.study, analysis.measures, analysis.process
    body = None
    if analysis.rates.evidence:
        multilinear = isinstance(process, Independent) and process.complete
        multilinear &= max(study.failures.system.radices) == 2
        low, high, bounds, most = _at_corners(analysis) if multilinear else _by_search(analysis)
        add_ranges(outcome, measures.all_names, low, high)
        body = availability_evidence(analysis.rates, bounds, most, study.seed)
    elif study.is_partial:
        low, high = measures.values(solution, "low"), measures.values(solution, "high")
        add_ranges(outcome, measures.all_names, low, high)
    add_belief(outcome, study, body, top)


def _at_corners(analysis: Analysis) -> _Found:
    system, measures = analysis.rates.system, analysis.measures
    by_key = np.argsort(analysis.verdicts.states.keys)
    hull = analysis.rates.hull()

    def extremes(rewards: Array, times: Array) -> Array:
        lows, highs = (np.tile(end, (len(times), 1)) for end in hull)
        return np.array(corner_extremes(system, rewards[:, by_key], lows, highs, times))

    # The mean of the extremes at each time bounds the extreme of the mean. They are equal if one
    # corner is extreme throughout, as it is when no failure ever helps.
    times, averages = phase_nodes(system, hull[1], analysis.ends)
    mean = sum(
        share * weights[weights > 0] @ extremes(measures.table("point", z), times[weights > 0])
        for z, (share, weights) in enumerate(zip(measures.shares, averages, strict=True))
    )
    both = np.stack([extremes(measures.rewards, analysis.ends[-1:])[:, 0], mean], axis=1)
    both[:, :, :FIRST_OUTPUT] = np.minimum(both[:, :, :FIRST_OUTPUT], 1.0)

    def bounds(lows: Array, highs: Array) -> tuple[Array, Array]:
        safe, at_end = (
            measures.rewards[[AVAILABILITY]][:, by_key],
            np.full(len(lows), analysis.duration),
        )
        least, greatest = np.minimum(corner_extremes(system, safe, lows, highs, at_end), 1.0)
        return least[:, 0], greatest[:, 0]

    most = min(max(_MAX_CORNERS >> len(analysis.rates.evidence), 200), _MAX_BOXES)
    return both[0].ravel(), both[1].ravel(), bounds, most


def _by_search(analysis: Analysis) -> _Found:
    refuse_long_search(analysis.rates)
    measures, count = analysis.measures, len(analysis.measures.all_names)

    def low_then_high(rates: Array) -> Array:
        solution = analysis.process.solve(rates, analysis.ends)
        return np.concatenate([measures.values(solution, "low"), measures.values(solution, "high")])

    search = BoxSearch(low_then_high)
    low, high = search.extremes(*analysis.rates.hull(), [*range(count)], [*range(count, 2 * count)])
    return low, high, *searched_boxes(search, analysis.rates, AVAILABILITY, count + AVAILABILITY)
