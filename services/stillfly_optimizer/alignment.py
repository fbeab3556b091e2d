"""Finding the same failure state in two runs of an inner study, which may list others."""

import numpy as np
from numpy.typing import NDArray

from stillfly.studies.states import States


def places(wanted: States, among: States) -> NDArray[np.int64]:
    """The index in `among` of each wanted state, or -1 where it is missing."""
    if list(wanted.names) == list(among.names) and np.array_equal(wanted.order, among.order):
        return np.arange(len(wanted))
    index = {key: place for place, key in enumerate(_keys(among))}
    return np.array([index.get(key, -1) for key in _keys(wanted)], dtype=np.int64)


def _keys(states: States) -> list[tuple[tuple[str, ...], int]]:
    """Each state's failures, with a count that tells apart states that have the same ones."""
    seen: dict[tuple[str, ...], int] = {}
    keys = []
    for state in range(len(states)):
        failed = tuple(states.failed(state))
        seen[failed] = seen.get(failed, -1) + 1
        keys.append((failed, seen[failed]))
    return keys


def gather(values: NDArray[np.generic], at: NDArray[np.int64]) -> NDArray[np.float64]:
    """The rows of `values` at `places`, with NaN for the missing states."""
    found = values[at].astype(float)
    found[at < 0] = np.nan
    return found


def nominal_state(states: States) -> int | None:
    """The index of the state in which nothing has failed."""
    found = np.flatnonzero(~states.order.any(axis=1))
    return int(found[0]) if found.size else None
