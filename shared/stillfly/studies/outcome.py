"""What running a study gives."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stillfly.errors import StillflyError
from stillfly.studies.states import Rows, States


@dataclass
class StateView:
    """The states of an inner study, as an outer one sees them. Each array has a value a state.

    `margins` is keyed by each requirement's text: at least 0 where it is met, and -inf where the
    state is unsafe for a reason that no margin shows (such as a loss). Outputs are NaN where there
    are none. `reasons` has the rows that a model ruled out, unless it is vectorised.
    """

    states: States
    probability: NDArray[np.float64]
    safe: NDArray[np.bool_]
    outputs: dict[str, NDArray[np.float64]]
    margins: dict[str, NDArray[np.float64]]
    reasons: dict[int, str] = field(default_factory=dict)


@dataclass
class Outcome:
    """What running a study gives.

    metrics: flat numbers. NumPy scalars will do; infinity is allowed; None means undefined.
    tables:  rows of JSON values, the table that a terminal should show first. Kept only for the
             study that the user ran, so skip them unless `context.top`. The same holds for `files`.
    units:   by the name of a metric or column.
    files:   text files by relative name, which `--out` writes.
    states:  given by a study that has states, when `context.wants_states`.
    error:   set only by `Context.studies`, in place of all the rest, for a row that failed.

    `stand_ins` are for metrics that are None because the vehicle is lost: what each counts as in
    a probability or an expectation. They are never shown.
    """

    metrics: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, Rows] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)
    states: StateView | None = None
    error: StillflyError | None = None
    stand_ins: dict[str, float] = field(default_factory=dict)
