"""Point-collocation polynomial chaos (Shah et al., section 4), as a surrogate on a box.

The basis is Legendre's over each input's whole span. For an epistemic input it is only a fitting
device, so the coefficients give no mean or variance.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy.stats import qmc

from stillfly.arrays import Array

_BLOCK_VALUES = 300_000


def term_count(dimension: int, order: int) -> int:
    return math.comb(dimension + order, order)


def latin_hypercube(low: Array, high: Array, count: int, rng: np.random.Generator) -> Array:
    """Points of the box, one a column."""
    return (low + (high - low) * qmc.LatinHypercube(len(low), rng=rng).random(count)).T


@dataclass(frozen=True)
class Chaos:
    low: Array
    high: Array
    order: int
    coefficients: Array

    @classmethod
    def fit(cls, low: Array, high: Array, order: int, points: Array, values: Array) -> "Chaos":
        """Least squares on all terms of total degree up to `order`."""
        basis = _basis(low, high, order, points)
        return cls(low, high, order, np.linalg.lstsq(basis.T, values)[0].astype(float))

    def __call__(self, points: Array) -> Array:
        values = np.empty(points.shape[1])
        width = max(_BLOCK_VALUES // len(self.coefficients), 256)
        for first in range(0, len(values), width):
            part = slice(first, first + width)
            basis = _basis(self.low, self.high, self.order, points[:, part])
            values[part] = self.coefficients @ basis
        return values


def _basis(low: Array, high: Array, order: int, points: Array) -> Array:
    """A row for each term. Each input multiplies the terms so far that have degree to spare."""
    span = np.where(high > low, high - low, 1.0)
    scaled = (2 * points - (low + high)[:, None]) / span[:, None]
    polynomials = np.moveaxis(legendre.legvander(scaled, order), -1, 0)
    terms = np.empty((term_count(len(low), order), points.shape[1]))
    terms[0], degrees = 1.0, [0]
    for variable in range(len(low)):
        for (term, used), degree in itertools.product(list(enumerate(degrees)), range(order)):
            if used + degree < order:
                np.multiply(terms[term], polynomials[degree + 1, variable], out=terms[len(degrees)])
                degrees.append(used + degree + 1)
    return terms
