"""Failure states as a model sees them, and what the model says of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Rows = list[dict[str, Any]]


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

    outputs: numbers, which must be finite, and text. A lost state may leave any out.
    lost:    the vehicle is lost. It is unsafe whatever its outputs.
    unsafe:  the model itself rules the state unsafe, whatever the requirements say.
    reason:  why it is lost or unsafe.
    tables:  evidence, such as a time history. A top-level study joins the tables of its states.
    files:   text files by relative name, which `--out` writes.
    """

    outputs: dict[str, Any] = field(default_factory=dict)
    lost: bool = False
    unsafe: bool = False
    reason: str = ""
    warnings: list[str] = field(default_factory=list)
    tables: dict[str, Rows] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)


@dataclass
class Evaluation:
    """What a model says of many states of one design: `StateResult`, a column at a time.

    A numeric output is finite in every state that is not lost, and NaN where a lost state left it
    out. `unsafe` is true wherever `lost` is. The sparse fields are keyed by the state's index.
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


def describe_state(failed: Sequence[str]) -> str:
    return " + ".join(failed) or "nothing failed"
