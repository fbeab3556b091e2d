"""Running a study's model on its states, in as many batches as the study needs."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from stillfly.errors import InputError, KeyPath, RunError, suggest
from stillfly.studies.model import Model
from stillfly.studies.outcome import Outcome
from stillfly.studies.states import Evaluation, Rows, describe_state
from stillfly_campaign.evaluation.cases import distinct_cases, spread, told
from stillfly_campaign.markov.states import StateSet, concatenate
from stillfly_campaign.system.components import Failures

if TYPE_CHECKING:
    from stillfly.studies.context import Context

RESERVED_COLUMNS = ("failed", "probability", "mean_probability", "safe", "class")
_WARNINGS_SHOWN = 20


class Evaluator:
    """Evaluates batches of states, and keeps them all in the order in which they came."""

    def __init__(self, model: Model, failures: Failures, context: Context) -> None:
        self._model, self._failures, self._context = model, failures, context
        self._batches: list[tuple[StateSet, Evaluation]] = []

    def __call__(self, states: StateSet) -> Evaluation:
        evaluation = self.peek(states)
        self._batches.append((states, evaluation))
        return evaluation

    def peek(self, states: StateSet) -> Evaluation:
        """Evaluate states without keeping them."""
        model, failures = self._model, self._failures
        asked = told(model, failures, states)
        if model.by_effects:
            cases, case_of = distinct_cases(model, asked, ordered=failures.system.ordered)
            evaluation = self._context.evaluate(model, cases)
            evaluation = spread(evaluation, case_of, evidence_once=bool(failures.derived))
        else:
            evaluation = self._context.evaluate(model, asked)
        for name in (*evaluation.outputs, *evaluation.texts):
            if name in RESERVED_COLUMNS:
                raise InputError(
                    f"an output cannot be named {name!r}: the study has such a column", ("model",)
                )
        return evaluation

    def gathered(self) -> tuple[StateSet, Evaluation]:
        if len(self._batches) == 1:
            return self._batches[0]
        states = concatenate([states for states, _ in self._batches])
        joined = _join([evaluation for _, evaluation in self._batches])
        for name in joined.outputs:
            if len(lacking := np.flatnonzero(np.isnan(joined.counted(name)) & ~joined.excused)):
                (failed,) = states[lacking[:1]].names(self._failures.system)
                raise RunError(
                    f"the model gave no {name!r} in the state '{describe_state(failed)}'"
                )
        return states, joined


def _join(parts: Sequence[Evaluation]) -> Evaluation:
    sizes = [len(part.lost) for part in parts]
    pairs = list(zip(parts, sizes, strict=True))
    joined = Evaluation(
        outputs={
            name: np.concatenate([p.outputs.get(name, np.full(n, np.nan)) for p, n in pairs])
            for name in dict.fromkeys(name for part in parts for name in part.outputs)
        },
        lost=np.concatenate([part.lost for part in parts]),
        unsafe=np.concatenate([part.unsafe for part in parts]),
        undetermined=np.concatenate([part.undetermined for part in parts]),
        texts={
            name: [text for part, n in pairs for text in part.texts.get(name, [""] * n)]
            for name in dict.fromkeys(name for part in parts for name in part.texts)
        },
    )
    for part, first in zip(parts, np.cumsum([0, *sizes]).tolist(), strict=False):
        joined.units.update(part.units)
        for key in ("reasons", "warnings", "tables", "files", "stand_ins", "reserves"):
            getattr(joined, key).update({first + i: v for i, v in getattr(part, key).items()})
    return joined


def output_column(evaluation: Evaluation, name: str, path: KeyPath) -> np.ndarray:
    """An output that the study names. States that are all excused may have left it out."""
    if name in evaluation.outputs:
        return evaluation.outputs[name]
    if evaluation.excused.all():
        return np.full(len(evaluation.lost), np.nan)
    raise unknown_output(name, evaluation.outputs, path)


def unknown_output(name: str, known: Iterable[str], path: KeyPath) -> InputError:
    return InputError(f"the model has no numeric output {name!r}{suggest(name, known)}", path)


def output_cells(evaluation: Evaluation, rows: np.ndarray) -> dict[str, list[Any]]:
    """The model's columns of a table of states, with None where a state has no value."""
    numbers = {
        name: np.where(np.isnan(column[rows]), np.array(None), column[rows]).tolist()
        for name, column in evaluation.outputs.items()
    }
    return numbers | {
        name: [texts[row] for row in rows] for name, texts in evaluation.texts.items()
    }


def as_rows(columns: dict[str, Any]) -> Rows:
    lists = [c.tolist() if isinstance(c, np.ndarray) else c for c in columns.values()]
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*lists, strict=True)]


def model_warnings(evaluation: Evaluation, states: StateSet, failures: Failures) -> list[str]:
    """Each distinct warning once, with the states that gave it."""
    rows_by_text: dict[str, list[int]] = {}
    for row, texts in sorted(evaluation.warnings.items()):
        for text in dict.fromkeys(texts):
            rows_by_text.setdefault(text, []).append(row)
    warnings = []
    for text, rows in list(rows_by_text.items())[:_WARNINGS_SHOWN]:
        place = name_some(states, np.array(rows), failures)
        warnings.append(text if len(rows) == len(states) else f"With {place}: {text}")
    if (more := len(rows_by_text) - _WARNINGS_SHOWN) > 0:
        warnings.append(f"The model gave {more:,} more warnings.")
    return warnings


def name_some(states: StateSet, rows: np.ndarray, failures: Failures) -> str:
    named = [f"'{describe_state(failed)}'" for failed in states[rows[:3]].names(failures.system)]
    return ", ".join(named) + (f" and {len(rows) - 3:,} more" if len(rows) > 3 else "")


def attach_model_tables(
    outcome: Outcome, evaluation: Evaluation, states: StateSet, failures: Failures
) -> None:
    """Add the model's own tables, joined over the states, and its files, in a folder a state."""
    ours = set(outcome.tables)
    rows = np.array(sorted({*evaluation.tables, *evaluation.files}), dtype=np.intp)
    folders: set[str] = set()
    for row, failed in zip(rows.tolist(), states[rows].names(failures.system), strict=True):
        for name, table in evaluation.tables.get(row, {}).items():
            joined = outcome.tables.setdefault(f"model_{name}" if name in ours else name, [])
            joined += [{"failed": failed, **cells} for cells in table]
        folder = re.sub(r"[^\w+-]", "_", "+".join(failed))[:120] or "nominal"
        folder += f"-{row}" if folder.casefold() in folders else ""
        folders.add(folder.casefold())
        for name, text in evaluation.files.get(row, {}).items():
            outcome.files[f"states/{folder}/{name}" if len(states) > 1 else name] = text
