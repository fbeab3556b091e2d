"""The multistate Jacobian (Agte, Eq. 7.2), and the states that oppose the nominal one."""

from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array
from stillfly.studies.outcome import StateView
from stillfly.studies.states import Rows, States
from stillfly_optimizer.alignment import gather, nominal_state, places

MOST_STATES = 256
# A change this small beside the output itself is rounding, and has no direction.
ROUNDING = 1e-13


@dataclass(frozen=True)
class Step:
    """The states at the two ends of a path's step; None where that design failed."""

    path: str
    width: float
    below: StateView | None
    above: StateView | None


def cosines(changes: Array, nominal: Array) -> Array:
    """The cosine between each column of `changes` (paths by states) and `nominal`.

    Each uses the paths at which both are known. It is NaN where either has no length.
    """
    known = np.isfinite(changes) & np.isfinite(nominal)[:, None]
    own, other = np.where(known, changes, 0.0), np.where(known, nominal[:, None], 0.0)
    with np.errstate(invalid="ignore"):
        lengths = np.linalg.norm(own, axis=0) * np.linalg.norm(other, axis=0)
        return np.asarray(np.clip(np.sum(own * other, axis=0) / lengths, -1, 1))


def jacobian_tables(base: StateView | None, steps: list[Step]) -> tuple[dict[str, Rows], list[str]]:
    if base is None or not steps:
        return {}, []
    nominal = nominal_state(base.states)
    likeliest = np.argsort(-base.probability, kind="stable")[:MOST_STATES].tolist()
    kept = sorted({*likeliest, *([] if nominal is None else [nominal])})
    states = States(base.states.names, base.states.order[kept])
    ends = [[_outputs(end, states) for end in (step.below, step.above)] for step in steps]
    jacobian: Rows = []
    opposition: Rows = []
    for output, values in base.outputs.items():
        blank = np.full(len(kept), np.nan)
        changes = np.array([high.get(output, blank) - low.get(output, blank) for low, high in ends])
        changes[np.abs(changes) <= ROUNDING * np.abs(values[kept])] = 0.0
        # A failure rate moves no output, and would fill the table with zeros.
        moving = np.flatnonzero(np.nan_to_num(changes).any(axis=1)).tolist()
        jacobian += [
            {
                "output": output,
                "failed": states.failed(state),
                "path": steps[i].path,
                "derivative": _cell(changes[i, state] / steps[i].width),
            }
            for state in range(len(kept))
            for i in moving
        ]
        if moving and nominal is not None:
            angles = cosines(changes, changes[:, kept.index(nominal)])
            opposition += [
                {
                    "output": output,
                    "failed": states.failed(state),
                    "probability": float(base.probability[kept[state]]),
                    "cosine": _cell(angles[state]),
                    "opposes": bool(angles[state] < 0),
                    "change": float(np.linalg.norm(np.nan_to_num(changes[:, state]))),
                }
                for state in np.argsort(angles, kind="stable").tolist()
            ]
    cut = f"The Jacobian has only the {len(kept)} likeliest of {len(base.states):,} states."
    tables = {"jacobian": jacobian, "opposition": opposition} if jacobian else {}
    return tables, [cut] * (bool(jacobian) and len(kept) < len(base.states))


def _outputs(view: StateView | None, states: States) -> dict[str, Array]:
    if view is None:
        return {}
    at = places(states, view.states)
    return {name: gather(values, at) for name, values in view.outputs.items()}


def _cell(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
