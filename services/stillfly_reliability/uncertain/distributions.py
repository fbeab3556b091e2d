"""Distributions as maps from standard normal space, joined by the Nataf model.

Each map goes through the logarithm of the tail, so it stays exact far beyond 8 standard
deviations, where a cumulative probability rounds to 1.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import optimize, special

from stillfly.arrays import Array


class Marginal(Protocol):
    @property
    def mean(self) -> float: ...

    def value(self, z: Array) -> Array:
        """The values that have the same cumulative probability as the standard normal `z`."""


@dataclass(frozen=True)
class Normal:
    mean: float
    std: float

    def value(self, z: Array) -> Array:
        return self.mean + self.std * z


@dataclass(frozen=True)
class Lognormal:
    mean: float
    std: float

    def value(self, z: Array) -> Array:
        variance = math.log1p((self.std / self.mean) ** 2)
        return self.mean * np.exp(math.sqrt(variance) * z - variance / 2)


@dataclass(frozen=True)
class Uniform:
    low: float
    high: float

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    def value(self, z: Array) -> Array:
        return self.low + (self.high - self.low) * special.ndtr(z)


@dataclass(frozen=True)
class Gumbel:
    """The distribution of largest values."""

    mean: float
    std: float

    def value(self, z: Array) -> Array:
        scale = self.std * math.sqrt(6) / math.pi
        tail = np.maximum(-special.log_ndtr(z), np.finfo(float).tiny)
        return self.mean - scale * (np.euler_gamma + np.log(tail))


@dataclass(frozen=True)
class Weibull:
    """The two-parameter distribution, which starts at 0."""

    shape: float
    scale: float

    @classmethod
    def from_moments(cls, mean: float, std: float) -> "Weibull":
        def excess(log_shape: float) -> float:
            inverse = math.exp(-log_shape)
            spread = math.lgamma(1 + 2 * inverse) - 2 * math.lgamma(1 + inverse)
            return spread - math.log1p((std / mean) ** 2)

        shape = math.exp(optimize.brentq(excess, -4, 17, xtol=1e-14))
        return cls(shape, mean / math.gamma(1 + 1 / shape))

    @property
    def mean(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    def value(self, z: Array) -> Array:
        return self.scale * (-special.log_ndtr(-z)) ** (1 / self.shape)


@dataclass(frozen=True)
class Exponential:
    """Starts at `mean - std`, which is 0 for the ordinary exponential distribution."""

    mean: float
    std: float

    def value(self, z: Array) -> Array:
        return self.mean - self.std - self.std * special.log_ndtr(-z)


def normal_correlation(first: Marginal, second: Marginal, coefficient: float) -> float:
    """The correlation in normal space that gives two variables this Pearson correlation.

    Solves the Nataf integral (Der Kiureghian and Liu, 1986) by Gauss-Hermite quadrature.
    Raises ValueError if the two distributions cannot be correlated so strongly.
    """
    nodes, weights = np.polynomial.hermite_e.hermegauss(48)
    weights = weights / weights.sum()
    x, y = first.value(nodes), second.value(nodes)
    x_mean, y_mean = weights @ x, weights @ y
    spread = math.sqrt((weights @ (x - x_mean) ** 2) * (weights @ (y - y_mean) ** 2))

    def pearson(rho: float) -> float:
        paired = second.value(rho * nodes[:, None] + math.sqrt(1 - rho**2) * nodes)
        return float((weights * (x - x_mean)) @ (paired - y_mean) @ weights / spread)

    lowest, highest = pearson(-1.0), pearson(1.0)
    if not lowest < coefficient < highest:
        raise ValueError(
            f"these two distributions allow a correlation between {lowest:.3f} and "
            f"{highest:.3f}, not {coefficient:g}"
        )
    return float(optimize.brentq(lambda rho: pearson(rho) - coefficient, -1, 1, xtol=1e-13))


@dataclass(frozen=True)
class Joint:
    """Named variables, with the Cholesky factor of their correlation in normal space."""

    marginals: Mapping[str, Marginal]
    cholesky: Array | None = None

    def values(self, u: Array) -> dict[str, Array]:
        """Each variable's values at the rows of independent standard normals `u`."""
        z = u.T if self.cholesky is None else self.cholesky @ u.T
        return {name: m.value(z[i]) for i, (name, m) in enumerate(self.marginals.items())}

    def means(self) -> dict[str, float]:
        return {name: marginal.mean for name, marginal in self.marginals.items()}

    def importance(self, alpha: Array) -> Array:
        """Importance factors, which total 1, from the unit normal at a design point.

        With correlation these are the squares of Der Kiureghian's gamma vector, which unlike
        `alpha` does not depend on the order of the variables.
        """
        gamma = alpha if self.cholesky is None else np.linalg.solve(self.cholesky.T, alpha)
        return gamma**2 / (gamma @ gamma)
