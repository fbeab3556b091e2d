"""Warnings of the verdicts that a small error in one input would flip, from the screen alone."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from stillfly.studies.states import Rows
from stillfly.studies.uncertain import BAND_END
from stillfly_campaign.evaluation.model_error.population import screens
from stillfly_campaign.evaluation.model_error.responses import Responses, margins_of, quantities
from stillfly_campaign.evaluation.model_error.trials import Judge
from stillfly_campaign.evaluation.verdicts import Verdicts
from stillfly_campaign.markov.system import Flags

if TYPE_CHECKING:
    from stillfly.studies.context import Context

# A small error goes up to this share of the way to the end of its band.
_SHARES = np.linspace(0.05, 0.5, 10)
_WARNINGS_SHOWN = 8


def fragile_states(verdicts: Verdicts, judge: Judge, context: Context) -> dict[int, str]:
    """The doubt about each such state, by its row. A lost state is not screened."""
    model = verdicts.model
    if model is None or model.screening() is None:
        return {}
    rows = np.flatnonzero(_within_reach(verdicts, model.reaches) & ~verdicts.lost)
    tables = screens(model, verdicts.failures, context, verdicts.states[rows])
    pairs = zip(rows.tolist(), tables, strict=True)
    found = {row: _doubt(verdicts, judge, row, table) for row, table in pairs if table[1:]}
    return {row: text for row, text in found.items() if text}


def _within_reach(verdicts: Verdicts, reaches: Mapping[str, float]) -> Flags:
    near = np.zeros(len(verdicts.states), dtype=bool)
    for text, margin in verdicts.margins.items():
        reach = max(
            (reaches.get(name, 0.0) for name in verdicts.requirements[text].names), default=0
        )
        near |= np.abs(margin) < reach
    for row, reserves in verdicts.evaluation.reserves.items():
        near[row] |= any(abs(left) < reaches.get(name, 0.0) for name, left in reserves.items())
    return near


def fragile_warnings(verdicts: Verdicts, doubts: dict[int, str]) -> list[str]:
    warnings = [
        f"The verdict with '{verdicts.describe(row)}' is doubtful: {text}."
        for row, text in list(doubts.items())[:_WARNINGS_SHOWN]
    ]
    if (more := len(doubts) - _WARNINGS_SHOWN) > 0:
        warnings.append(f"{more:,} more verdicts are doubtful: see the column `doubt`.")
    return warnings


def _doubt(verdicts: Verdicts, judge: Judge, row: int, table: Rows) -> str:
    ends, evaluation = table[1:], verdicts.evaluation
    names = list(dict.fromkeys(end["input"] for end in ends))
    responses = Responses.screened(quantities(evaluation, row), table, names)
    ways = [
        np.eye(len(names))[names.index(e["input"])] * np.sign(e["at"] - e["value"]) for e in ends
    ]
    copies = np.vstack([0 * ways[0], *(BAND_END * share * np.array(ways) for share in _SHARES)])
    state = verdicts.states[row : row + 1]
    phases = margins_of(responses.at(copies), len(copies), state, evaluation, judge)
    margins = {name: margin for each in phases for name, margin in each.items()}
    if safe := bool(verdicts.safe[row]):
        for name, margin in margins.items():
            if margin[0] < 0:
                moves = np.abs(margin[-len(ends) :] - margin[0])
                return (
                    f"it is safe with no reserve of {name}, which rests most on "
                    f"{ends[int(moves.argmax())]['input']}"
                )
        crossed = {name: m < 0 for name, m in margins.items()}
        flipped = np.any([np.zeros(len(copies), dtype=bool), *crossed.values()], axis=0)
    else:
        crossed = {name: m >= 0 for name, m in margins.items() if m[0] < 0}
        flipped = ~np.any([m < 0 for m in margins.values()], axis=0) & bool(crossed)
    if not np.any(flipped):
        return ""
    first = int(flipped.argmax())
    share, end = _SHARES[(first - 1) // len(ends)], ends[(first - 1) % len(ends)]
    value = end["value"] + share * (end["at"] - end["value"])
    which = next(name for name, each in crossed.items() if each[first])
    return (
        f"it may be {'unsafe' if safe else 'safe'} if {end['input']} is {value:.3g} and not "
        f"{end['value']:.3g}, which is well within its error ({which})"
    )
