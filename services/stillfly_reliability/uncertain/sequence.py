"""Evenly spread samples of standard normal variables."""

from scipy import special
from scipy.stats import qmc

from stillfly.arrays import Array


def normal_points(count: int, dimension: int, seed: int) -> Array:
    """A scrambled Sobol sequence of standard normals. `count` is a power of 2."""
    uniform = qmc.Sobol(dimension, rng=seed).random(count)
    # The sequence lies on a grid of 2**-30 that includes 0, where a normal has no quantile.
    return special.ndtri(uniform + 2.0**-31)
