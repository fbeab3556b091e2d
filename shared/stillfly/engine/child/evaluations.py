"""Joins a model's replies for one design into an `Evaluation`, and refuses gaps in them."""

from __future__ import annotations

from typing import Any

import numpy as np

from stillfly.engine.protocol.messages import unpack_array
from stillfly.errors import RunError, quote
from stillfly.studies.states import RULINGS, VERDICTS, Evaluation, States, describe_state, says


def join_replies(
    replies: list[dict[str, Any]], states: States, units: dict[str, str]
) -> Evaluation:
    """`replies` are `DesignReply` messages, which together cover `states` in order."""
    try:
        if replies and "columns" in replies[0]:
            evaluation = _from_columns([reply["columns"] for reply in replies], len(states))
        else:
            evaluation = _from_rows([row for reply in replies for row in reply["states"]], states)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise RunError(f"its worker's reply cannot be read: {error!r}") from None
    _settle_rulings(evaluation)
    _warn_of_unread_rulings(evaluation)
    evaluation.units = units
    for name, values in evaluation.outputs.items():
        if (finite := np.isfinite(values)).all():
            continue
        if (bad := ~np.isfinite(evaluation.counted(name)) & ~evaluation.excused).any():
            first = int(bad.argmax())
            fault = "infinite" if np.isinf(values[first]) else "missing or not a finite number"
            raise RunError(
                f"the output {name!r} is {fault} "
                f"in the state {describe_state(states.failed(first))!r}"
            )
        evaluation.outputs[name] = np.where(finite, values, np.nan)
    return evaluation


def _settle_rulings(evaluation: Evaluation) -> None:
    """Read the text `verdict`, and leave each state the first of the rulings that it was given."""
    if (words := evaluation.texts.get("verdict")) is not None:
        for ruling in RULINGS:
            setattr(evaluation, ruling, getattr(evaluation, ruling) | says(words, ruling))
        if others := {word.strip().lower() for word in set(words)} - {"", *VERDICTS}:
            row = next(row for row, word in enumerate(words) if word.strip().lower() in others)
            evaluation.warnings[row] = [
                *evaluation.warnings.get(row, ()),
                f"the output `verdict` is {quote(words[row])}, which rules nothing: the verdicts "
                f"are {', '.join(VERDICTS)}. The column `verdict` holds the model's own words.",
            ]
        else:
            del evaluation.texts["verdict"]
    decided = evaluation.unsafe | evaluation.lost
    evaluation.unsafe = decided | evaluation.undetermined
    evaluation.undetermined = evaluation.undetermined & ~decided


def _warn_of_unread_rulings(evaluation: Evaluation) -> None:
    """Point out an output such as `Lost`, or a `status` of "lost", in a state that passes."""
    found = [
        (name, np.abs(values) > 0, name.strip().lower())
        for name, values in evaluation.outputs.items()
        if name.strip().lower() in RULINGS
    ]
    for name, words in evaluation.texts.items():
        said = {word.strip().lower() for word in set(words)}
        found += [(name, says(words, ruling), "verdict") for ruling in RULINGS if ruling in said]
    for name, marked, meant in found:
        if (unread := marked & ~evaluation.unsafe).any():
            row = int(unread.argmax())
            evaluation.warnings[row] = [
                *evaluation.warnings.get(row, ()),
                f"the output {quote(name)} rules nothing, so this state may count as safe; did "
                f"you mean {meant!r}?",
            ]


def _from_columns(parts: list[dict[str, Any]], count: int) -> Evaluation:
    numbers, texts = {}, {}
    for name, first in parts[0].items():
        if isinstance(first, list):
            texts[name] = [text for part in parts for text in part[name]]
        else:
            numbers[name] = np.concatenate(
                [unpack_array(part[name]) for part in parts], dtype=float
            )
    if {*map(len, numbers.values()), *map(len, texts.values())} - {count}:
        raise RunError("its worker did not reply once for each state")
    flags = {name: numbers.pop(name) if name in numbers else np.zeros(count) for name in RULINGS}
    for name, flag in flags.items():
        if np.isnan(flag).any():
            raise RunError(f"the output {name!r} is not a number")
    lost, unsafe, undetermined = (flag != 0 for flag in flags.values())
    reasons = {index: text for index, text in enumerate(texts.pop("reason", ())) if text}
    return Evaluation(numbers, lost, unsafe, texts, reasons, undetermined=undetermined)


def _from_rows(rows: list[dict[str, Any]], states: States) -> Evaluation:
    if len(rows) != len(states):
        raise RunError("its worker did not reply once for each state")
    lost, unsafe, undetermined = (
        np.array([bool(row.get(key)) for row in rows], dtype=bool) for key in RULINGS
    )
    evaluation = Evaluation({}, lost, unsafe, undetermined=undetermined)
    named = (name for row in rows for name in (*row.get("stand_ins", ()), *row["outputs"]))
    for name in dict.fromkeys(named):
        column = [row["outputs"].get(name) for row in rows]
        if not any(isinstance(value, str) for value in column):
            evaluation.outputs[name] = np.array(column, dtype=float).reshape(len(rows))
        elif all(value is None or isinstance(value, str) for value in column):
            evaluation.texts[name] = [value or "" for value in column]
        else:
            first = next(i for i, value in enumerate(column) if isinstance(value, str))
            raise RunError(
                f"the output {name!r} is a number in some states, but {quote(column[first])} "
                f"in the state {describe_state(states.failed(first))!r}"
            )
    sparse: dict[str, dict[int, Any]] = {
        "reason": evaluation.reasons,
        "warnings": evaluation.warnings,
        "tables": evaluation.tables,
        "files": evaluation.files,
        "stand_ins": evaluation.stand_ins,
        "reserves": evaluation.reserves,
    }
    for key, found in sparse.items():
        found.update({index: row[key] for index, row in enumerate(rows) if row.get(key)})
    return evaluation
