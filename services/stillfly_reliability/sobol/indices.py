"""Sobol indices from Saltelli's design, with SALib's estimators and bootstrap."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from SALib.analyze import sobol

from stillfly.arrays import Array
from stillfly_reliability.uncertain.sequence import normal_points


@dataclass(frozen=True)
class Indices:
    """A value for each group of variables. A `margin` is half of the 95 % interval."""

    first_order: Array
    first_order_margin: Array
    total: Array
    total_margin: Array
    # The output at independent draws of all variables.
    outputs: Array


def estimate(
    function: Callable[[Array], Array],
    dimension: int,
    groups: list[list[int]],
    samples: int,
    seed: int,
) -> Indices | None:
    """The indices of `function` of standard normals, or None if it is constant.

    This takes `samples * (len(groups) + 2)` evaluations (Saltelli et al., 2010).
    """
    a, b = np.hsplit(normal_points(samples, 2 * dimension, seed), 2)
    columns = [function(a)]
    for group in groups:
        crossed = a.copy()
        crossed[:, group] = b[:, group]
        columns.append(function(crossed))
    values = np.column_stack([*columns, function(b)])
    outputs = values[:, [0, -1]].ravel()
    if np.ptp(outputs) <= 1e-13 * np.abs(outputs).max():
        return None
    problem = {"num_vars": len(groups), "names": [str(i) for i in range(len(groups))]}
    # SALib takes a seed of 0 for no seed, and squares values that may be as small as 1e-200.
    scaled = values.ravel() / np.abs(values).max()
    found = sobol.analyze(problem, scaled, calc_second_order=False, seed=seed + 1)
    return Indices(found["S1"], found["S1_conf"], found["ST"], found["ST_conf"], outputs)
