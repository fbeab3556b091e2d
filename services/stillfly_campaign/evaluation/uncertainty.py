"""From uncertain rates to bounds on metrics, and to belief and plausibility of availability."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError
from stillfly.evidence.belief import FocalElements, propagate
from stillfly.studies.outcome import Outcome
from stillfly_campaign.evaluation.evaluator import as_rows
from stillfly_campaign.markov.extremes import MAX_SEARCHED_RATES, BoxSearch
from stillfly_campaign.system.rates import Rates
from stillfly_campaign.system.spec import SystemStudy

# Given (boxes, events) lowest and highest rates, the least and greatest availability in each box.
BoxBounds = Callable[[Array, Array], tuple[Array, Array]]

_BOXES_IF_MONOTONE = 2000
_BOXES_IF_SEARCHED = 250
_POINTS_IN_A_BOX = 30


def add_ranges(outcome: Outcome, names: Sequence[str], low: Array, high: Array) -> None:
    for name, least, greatest in zip(names, low.tolist(), high.tolist(), strict=True):
        # The point value is attained, so rounding must not leave it outside.
        outcome.metrics[f"{name}_low"] = min(least, outcome.metrics[name])
        outcome.metrics[f"{name}_high"] = max(greatest, outcome.metrics[name])


def refuse_long_search(rates: Rates) -> None:
    if (count := int(np.greater(*rates.hull()[::-1]).sum())) > MAX_SEARCHED_RATES:
        raise InputError(
            f"{count} rates are uncertain, and the limit is {MAX_SEARCHED_RATES} except in a "
            "multistate study of every state of independent components with two levels each",
            ("components",),
        )


def searched_boxes(
    search: BoxSearch, rates: Rates, least: int, greatest: int
) -> tuple[BoxBounds, int]:
    """Bounds on each box by search, and how many boxes that can afford.

    `least` and `greatest` are the measures whose minimum and maximum bound the availability.
    """
    if all(len(body) == 1 for body in rates.evidence.values()):
        whole = search.extremes(*rates.hull(), [least], [greatest])
        return lambda lows, highs: whole, 1
    floor, ceiling = (search.directions(*rates.hull(), measure) for measure in (least, greatest))

    def at_corners(lows: Array, highs: Array) -> tuple[Array, Array]:
        assert floor is not None and ceiling is not None
        return (
            np.array([search.at(corner)[least] for corner in np.where(floor, lows, highs)]),
            np.array([search.at(corner)[greatest] for corner in np.where(ceiling, highs, lows)]),
        )

    def by_search(lows: Array, highs: Array) -> tuple[Array, Array]:
        pairs = zip(lows, highs, strict=True)
        found = np.array(
            [search.extremes(*box, [least], [greatest], _POINTS_IN_A_BOX) for box in pairs]
        )
        return found[:, 0, 0], found[:, 1, 0]

    if floor is None or ceiling is None:
        return by_search, _BOXES_IF_SEARCHED
    return at_corners, _BOXES_IF_MONOTONE


def availability_evidence(rates: Rates, bounds: BoxBounds, most: int, seed: int) -> FocalElements:
    """The evidence on availability, from at most `most` boxes: all of them, or else a sample."""
    uncertain = list(rates.evidence)

    def on_boxes(lows: Array, highs: Array) -> tuple[Array, Array]:
        ends = np.tile(rates.values, (2, lows.shape[1], 1))
        ends[0][:, uncertain], ends[1][:, uncertain] = lows.T, highs.T
        return bounds(ends[0], ends[1])

    bodies = list(rates.evidence.values())
    return propagate(bodies, on_boxes, max_exact=most, samples=most, seed=seed)


def add_belief(outcome: Outcome, study: SystemStudy, body: FocalElements | None, top: bool) -> None:
    """Belief and plausibility that availability is at least a threshold.

    With no uncertain rate there is no `body`, and the metrics themselves are all that is known.
    """
    metrics = outcome.metrics
    if body is not None:
        metrics["availability_lower_mean"] = body.lower_mean
        metrics["availability_upper_mean"] = body.upper_mean
        if body.sampled:
            outcome.warnings.append(
                f"Belief and plausibility come from {len(body):,} sampled combinations of the "
                f"evidence, so each may be off by {body.sampling_error:.2g} (95 % confidence)."
            )
    elif study.availability_target is None:
        return
    point = metrics["availability"]
    known = body or FocalElements.of(
        metrics.get("availability_low", point), metrics.get("availability_high", point)
    )
    # The curves of `stillfly.evidence.belief` are for "at most", so they are taken of the negative.
    mirrored = known.map(np.negative)
    if study.availability_target is not None:
        metrics["belief"] = float(mirrored.belief(-study.availability_target))
        metrics["plausibility"] = float(mirrored.plausibility(-study.availability_target))
    if top and body is not None:
        steps, belief, plausibility = (curve[::-1] for curve in mirrored.curves())
        columns = {"threshold": 0.0 - steps, "belief": belief, "plausibility": plausibility}
        outcome.tables["belief"] = as_rows(columns)
