"""Whether the controls that are left can reach every mode."""

from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array


@dataclass(frozen=True)
class Reachability:
    rank: int
    smallest_singular_value: float
    tolerance: float
    weakest_root: complex


def reachability(a: Array, b: Array, precision: float = 1e-6) -> Reachability:
    """The rank of [sI - A, B] at each root s of A: Agte's Eq. B.4.

    Eq. B.2, the matrix [B, AB, ...], loses rank to rounding alone. `precision` is the relative
    accuracy of the matrices, which come from differences.

    `a` is (states, states) and `b` is (states, controls).
    """
    roots = np.linalg.eigvals(a)
    pencils = np.array([np.hstack([root * np.eye(len(a)) - a, b]) for root in roots])
    singular = np.linalg.svd(pencils, compute_uv=False)
    tolerance = precision * float(singular.max())
    weakest = int(singular[:, -1].argmin())
    return Reachability(
        rank=int((singular > tolerance).sum(axis=1).min()),
        smallest_singular_value=float(singular[weakest, -1]),
        tolerance=tolerance,
        weakest_root=complex(roots[weakest].real, abs(roots[weakest].imag)),
    )
