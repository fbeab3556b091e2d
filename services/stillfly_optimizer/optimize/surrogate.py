"""A continuous stand-in for availability, which is piecewise constant in the design.

Margins come as an array of states by requirements, not negative where a requirement is met. A
state without performance, such as a loss, has margins that are NaN or minus infinity.
"""

from collections.abc import Sequence

import numpy as np

from stillfly.arrays import Array


def deficits(margins: Array, scales: Array, aim: float = 0.0) -> Array:
    """How far each state falls short of `aim` in its worst requirement, in units of `scales`."""
    short = np.where(np.isnan(margins), np.inf, aim - margins / scales)
    return np.max(short, axis=1, initial=0.0)


def surrogate_unavailability(probability: Array, deficit: Array, base: float) -> float:
    """One minus Agte's Eq. 4.12, S = sum of P * base**-deficit, over the states given.

    The complement keeps its digits when S is within rounding of 1.
    """
    return float(probability @ -np.expm1(-np.log(base) * deficit))


def margin_scales(samples: Sequence[Array]) -> Array:
    """A typical size for each requirement's margin: the median magnitude over some designs."""
    sizes = np.abs(np.concatenate(samples))
    usable = [column[np.isfinite(column) & (column > 0)] for column in sizes.T]
    return np.array([np.median(column) if column.size else 1.0 for column in usable])
