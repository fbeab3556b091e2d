"""One state's outputs and reserves as a sum of the effects of each error alone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array
from stillfly.studies.states import Evaluation, Rows
from stillfly.studies.uncertain import BAND_END
from stillfly_campaign.evaluation.model_error.trials import Judge
from stillfly_campaign.markov.states import StateSet

# An output, or one of the model's own reserves, by the field that holds it and its name.
Quantity = tuple[str, str]
_KINDS = ("outputs", "reserves")


def quantities(evaluation: Evaluation, row: int = 0) -> dict[Quantity, float]:
    """Those that have a value in one state."""
    found = {("outputs", name): float(column[row]) for name, column in evaluation.outputs.items()}
    found |= {("reserves", name): left for name, left in evaluation.reserves.get(row, {}).items()}
    return {key: value for key, value in found.items() if np.isfinite(value)}


@dataclass
class Responses:
    """`slopes` are (2, inputs): the change for one standard deviation down, and for one up."""

    values: dict[Quantity, float]
    slopes: dict[Quantity, Array]

    @classmethod
    def screened(
        cls, values: Mapping[Quantity, float], table: Rows, names: Sequence[str]
    ) -> Responses:
        """From a screen's table `responses`. The `values` of the full model count where given."""
        rows = [{(k, name): v for k in _KINDS for name, v in row[k].items()} for row in table]
        middle = rows[0] if rows else {}
        slopes = {key: np.zeros((2, len(names))) for key in middle}
        for row, found in zip(table[1:], rows[1:], strict=True):
            place = int(row["at"] > row["value"]), names.index(row["input"])
            for key in found.keys() & middle.keys():
                slopes[key][place] = (found[key] - middle[key]) / BAND_END
        return cls({**middle, **values}, slopes)

    def at(self, copies: Array) -> dict[Quantity, Array]:
        sides = np.hstack([np.maximum(-copies, 0), np.maximum(copies, 0)])
        still = np.zeros(sides.shape[1])
        return {k: v + sides @ self.slopes.get(k, still).ravel() for k, v in self.values.items()}


def margins_of(
    found: Mapping[Quantity, Array],
    count: int,
    state: StateSet,
    known: Evaluation,
    judge: Judge,
) -> list[dict[str, Array]]:
    """For each criterion, its margins and the model's reserves in `count` copies of one state.

    `known` is an evaluation that has the names and units of the outputs. A margin may be NaN.
    """
    outputs = {k: found.get(("outputs", k), np.full(count, np.nan)) for k in known.outputs}
    # As undetermined states they may lack an output.
    none, every = np.zeros(count, dtype=bool), np.ones(count, dtype=bool)
    guess = Evaluation(outputs, none, every, units=known.units, undetermined=every)
    ruling = judge(state[np.zeros(count, dtype=np.intp)], guess)
    reserves = {name: left for (kind, name), left in found.items() if kind == "reserves"}
    return [reserves | margins for margins in ruling.margins]
