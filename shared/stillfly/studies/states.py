"""Failure states as a model sees them, and what the model says of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Rows = list[dict[str, Any]]

# What a model may rule of a state. Where it rules several, the first counts.
RULINGS = ("lost", "unsafe", "undetermined")
VERDICTS = ("safe", *RULINGS)


@dataclass(frozen=True)
class Failure:
    """One failure in a state, with the `effect` that the study gave it, if any."""

    name: str
    effect: Any = None


@dataclass(frozen=True)
class States:
    """Many failure states, one a row of `order`.

    `names` are the failures that can occur: a component's name, or a name for each failed level
    of a component with several. `order[i, j]` is 0 if failure j has not occurred in state i, and
    else its place in the sequence of failures; where order does not matter all are 1.
    """

    names: Sequence[str]
    order: NDArray[np.uint8]
    effects: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def from_lists(
        cls,
        names: Sequence[str],
        failed: Iterable[Sequence[str]],
        effects: Mapping[str, Any] | None = None,
    ) -> Self:
        """States from lists of names, each in its order of failure."""
        lists, column = list(failed), {name: index for index, name in enumerate(names)}
        order = np.zeros((len(lists), len(names)), dtype=np.uint8)
        for row, sequence in zip(order, lists, strict=True):
            row[[column[name] for name in sequence]] = range(1, len(sequence) + 1)
        return cls(names, order, effects or {})

    def __len__(self) -> int:
        return len(self.order)

    def failed(self, state: int) -> list[str]:
        """The names of a state's failures, in order."""
        places = [(place, index) for index, place in enumerate(self.order[state].tolist()) if place]
        return [self.names[index] for _, index in sorted(places)]


@dataclass
class StateResult:
    """What a model says of one state.

    outputs:      numbers, which must be finite, and text. A lost or undetermined state may leave
                  any out. The text `verdict`, as one of `VERDICTS`, stands for the flag so named.
    lost:         the vehicle is lost. It is unsafe whatever its outputs.
    unsafe:       the model itself rules the state unsafe, whatever the requirements say.
    undetermined: the model cannot tell. Such a state is never counted as safe.
    reason:       why it is lost, unsafe or undetermined.
    stand_ins:    what an output that is left out counts as in an expectation, if not 0. An unsafe
                  state too may leave out an output for which it gives one.
    reserves:     by name, what is left before each thing for which the model would rule the state
                  unsafe, in any unit; negative beyond it. They guide the search of `model_error`.
    tables:       evidence, such as a time history. A top-level study joins those of its states.
    files:        text files by relative name, which `--out` writes.
    """

    outputs: dict[str, Any] = field(default_factory=dict)
    lost: bool = False
    unsafe: bool = False
    reason: str = ""
    warnings: list[str] = field(default_factory=list)
    tables: dict[str, Rows] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    undetermined: bool = False
    stand_ins: dict[str, float] = field(default_factory=dict)
    reserves: dict[str, float] = field(default_factory=dict)

    @property
    def verdict(self) -> str:
        """The model's own, before a study's requirements."""
        return next((word for word in RULINGS if getattr(self, word)), "safe")


@dataclass
class Evaluation:
    """What a model says of many states of one design: `StateResult`, a column at a time.

    A numeric output is finite, or NaN where an `excused` state left it out. `unsafe` is true
    wherever `lost` or `undetermined` is. The sparse fields are keyed by the state's index.
    The arrays may be shared with other callers and are not to be changed.
    """

    outputs: dict[str, NDArray[np.float64]]
    lost: NDArray[np.bool_]
    unsafe: NDArray[np.bool_]
    texts: dict[str, list[str]] = field(default_factory=dict)
    reasons: dict[int, str] = field(default_factory=dict)
    warnings: dict[int, list[str]] = field(default_factory=dict)
    tables: dict[int, dict[str, Rows]] = field(default_factory=dict)
    files: dict[int, dict[str, str]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    undetermined: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, dtype=bool))
    stand_ins: dict[int, dict[str, float]] = field(default_factory=dict)
    reserves: dict[int, dict[str, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not len(self.undetermined):
            self.undetermined = np.zeros_like(self.lost, dtype=bool)

    @property
    def excused(self) -> NDArray[np.bool_]:
        """The states that may lack an output."""
        return self.lost | self.undetermined

    def counted(self, name: str) -> NDArray[np.float64]:
        """An output as it enters an expectation: NaN only where the model gave no stand-in."""
        column = self.outputs.get(name, np.full(len(self.lost), np.nan))
        if given := {row: each[name] for row, each in self.stand_ins.items() if name in each}:
            stand_ins = np.full(len(column), np.nan)
            stand_ins[list(given)] = list(given.values())
            column = np.where(np.isnan(column), stand_ins, column)
        return column


def says(words: Any, verdict: str) -> NDArray[np.bool_]:
    """Where a model's output `verdict`, one text or an array of them, is this verdict."""
    return np.asarray(np.char.lower(np.char.strip(np.asarray(words, dtype=str))) == verdict)


def describe_state(failed: Sequence[str]) -> str:
    return " + ".join(failed) or "nothing failed"
