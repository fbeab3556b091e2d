"""A table of one variable, read as JSBSim reads it."""

from __future__ import annotations

import itertools


def look_up(table: Table, key: float) -> float:
    """Linear between the rows and level beyond them, as JSBSim reads a table."""
    if key <= table[0][0]:
        return table[0][1]
    for (x0, y0), (x1, y1) in itertools.pairwise(table):
        if key <= x1:
            return y0 + (y1 - y0) * (key - x0) / (x1 - x0)
    return table[-1][1]


Table = list[tuple[float, float]]
