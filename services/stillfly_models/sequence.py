"""The check that a model which reads the order of failure is given one."""

from __future__ import annotations

import numpy as np

from stillfly.errors import InputError, KeyPath
from stillfly.studies.states import States


def require_order(states: States, path: KeyPath) -> None:
    if np.any(np.count_nonzero(states.order == 1, axis=1) > 1):
        raise InputError(
            "this depends on the order of failure, so the study needs `ordered: true`", path
        )
