"""The table `doubts`: which input decides each doubtful verdict, and at what value it flips."""

from __future__ import annotations

from typing import Any

import numpy as np

from stillfly.arrays import Array
from stillfly.studies.states import Rows
from stillfly.studies.uncertain import BAND_END
from stillfly_campaign.evaluation.model_error.population import Population
from stillfly_campaign.markov.system import Flags

MOST_DOUBTS = 20
_CANDIDATES = 3
# How often the bracket of a flip is halved, which starts as wide as one side of the band.
_HALVINGS = {True: 3, False: 12}


def doubt_rows(population: Population, weights: Array, criteria: slice = slice(None)) -> Rows:
    """For the states in which some copy's verdict on those criteria is not the model's own.

    The states that matter most by `weights` come first.
    """
    passed = np.asarray(population.passed[:, criteria].all(axis=1))
    nominal = np.asarray(population.nominal[criteria].all(axis=0))
    flipped = (passed != nominal).mean(axis=0)
    rows = np.flatnonzero(flipped)
    rows = rows[np.argsort(-(weights * flipped)[rows], kind="stable")][:MOST_DOUBTS]
    trials = population.trials

    def describe(row: int) -> dict[str, Any]:
        state = population.states[row : row + 1]
        slopes = _slopes(population.copies, passed[:, row])
        ranked = np.argsort(-np.abs(slopes), kind="stable").tolist()
        ways = np.where((slopes > 0) == nominal[row], -BAND_END, BAND_END).tolist()

        def flips(index: int, bands: float) -> bool:
            copy = bands * ways[index] * np.eye(len(slopes))[index : index + 1]
            return bool(trials.passed(state, copy)[0, criteria, 0].all() != nominal[row])

        # A screen's verdicts lean to what it ranked by, so the model confirms the choice.
        tries = ((index, bands) for bands in (1.0, 2.0) for index in ranked[:_CANDIDATES])
        first, beyond = next((each for each in tries if flips(*each)), (ranked[0], 0.0))
        deciding, others, flip = trials.inputs[first], [i for i in ranked if i != first], None
        if beyond:
            within = beyond - 1
            for _ in range(_HALVINGS[population.screened]):
                middle = (within + beyond) / 2
                within, beyond = (within, middle) if flips(first, middle) else (middle, beyond)
            flip = deciding.at(ways[first] * (within + beyond) / 2)
        return {
            "failed": state.names(trials.failures.system)[0],
            "safe": bool(nominal[row]),
            "chance_safe": float(passed[:, row].mean()),
            "quantity": deciding.name,
            "value": deciding.value,
            "flips_at": flip,
            "low": deciding.low,
            "high": deciding.high,
            "unit": deciding.unit,
            "share": float(slopes[first] ** 2 / (slopes @ slopes or 1.0)),
            "next_quantity": trials.inputs[others[0]].name if others else None,
        }

    return trials.context.map(describe, rows.tolist())


def _slopes(copies: Array, passed: Flags) -> Array:
    """How the chance of passing rises with each error while the others are held."""
    terms = np.column_stack([copies, np.ones(len(copies))])
    slopes: Array = np.linalg.lstsq(terms, passed.astype(float), rcond=None)[0][:-1]
    return slopes
