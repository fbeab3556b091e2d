"""How much of thrust and of the three moments the rotors can give, beside what a hover needs."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from stillfly.arrays import Array

MOST_EFFORT = 10.0
"""Stands for any greater effort, and for a hover that no thrust would balance."""
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Statics:
    authority: float
    effort: float


def hover_statics(columns: Array, needed: Array) -> Statics:
    """`columns` (4, rotors) is what each rotor gives at most, and `needed` (4,) is their sum's aim.

    The authority is the index of Du, Quan, Yang and Cai, Controllability Analysis for Multirotor
    Helicopter Rotor Degradation and Failure (2015): how far `needed` lies inside the nearest face
    of the attainable set. The effort is the least factor on that set with which it holds `needed`,
    which is the optimum of the linear programme for the least peak share of thrust.
    """
    size = max(np.abs(columns).max(initial=0.0), np.abs(needed).max())
    columns, needed = columns / size, needed / size
    normals = _face_normals(columns[:, np.abs(columns).max(axis=0, initial=0.0) > _ROUNDING])
    reach, asked = np.maximum(normals @ columns, 0.0).sum(axis=1), normals @ needed
    margin = float((reach - asked).min())
    pressed = asked > _ROUNDING
    effort = (asked[pressed] / np.maximum(reach[pressed], 1e-30)).max(initial=0.0)
    return Statics(size * margin if abs(margin) > _ROUNDING else 0.0, min(effort, MOST_EFFORT))


def _face_normals(columns: Array) -> Array:
    """Each face is spanned by three columns. A flat set is spanned with the directions it lacks."""
    directions, sizes, _ = np.linalg.svd(np.hstack([columns, np.zeros((4, 1))]))
    spanning = np.hstack([columns, directions[:, (sizes > _ROUNDING).sum() :]])
    spanning /= np.linalg.norm(spanning, axis=0)
    triples = spanning.T[np.array(list(combinations(range(spanning.shape[1]), 3)))]
    minors = [(-1) ** k * np.linalg.det(np.delete(triples, k, axis=2)) for k in range(4)]
    lengths = np.linalg.norm(minors, axis=0)
    normals = np.array(minors).T[lengths > _ROUNDING] / lengths[lengths > _ROUNDING, None]
    return np.vstack([normals, -normals])
