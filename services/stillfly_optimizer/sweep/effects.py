"""Main effects: the mean of each result over the designs at each level of a variable."""

import numpy as np

from stillfly.studies.states import Rows
from stillfly_optimizer.responses import number
from stillfly_optimizer.variables import Variable

MOST_BANDS = 10


def main_effects(rows: Rows, variables: list[Variable], columns: list[str], banded: bool) -> Rows:
    """A row for each level of each variable, from the designs that ran.

    With `banded`, a range is cut into equal bands, since no two designs share a value in it.
    """
    values = np.array([[number(row.get(name)) for name in columns] for row in rows])
    values = values.reshape(len(rows), len(columns))
    defined = ~np.isnan(values)
    effects = []
    for variable in variables:
        group, levels = _groups(variable, [row[variable.path] for row in rows], banded)
        sums, counts = np.zeros((2, len(levels), len(columns)))
        with np.errstate(invalid="ignore"):
            np.add.at(sums, group, np.where(defined, values, 0.0))
            np.add.at(counts, group, defined)
            means = sums / counts
        for level, runs, mean in zip(levels, np.bincount(group).tolist(), means, strict=True):
            cells = {
                n: None if np.isnan(m) else m for n, m in zip(columns, mean.tolist(), strict=True)
            }
            effects.append({"path": variable.path, "level": level, "runs": runs, **cells})
    return effects


def _groups(
    variable: Variable, cells: list[object], banded: bool
) -> tuple[np.ndarray, list[object]]:
    """The group of each cell, and the level that stands for each group."""
    if variable.choices:
        place = {repr(choice): index for index, choice in enumerate(variable.choices)}
        used, group = np.unique([place[repr(cell)] for cell in cells], return_inverse=True)
        return group, [variable.choices[index] for index in used]
    if not banded:
        used, group = np.unique(np.array(cells, dtype=float), return_inverse=True)
        return group, list(used.tolist())
    bands = min(MOST_BANDS, max(2, len(cells) // 10))
    used, group = np.unique([int(variable.fraction(c) * bands) for c in cells], return_inverse=True)
    return group, [variable.at((band + 0.5) / bands) for band in used.tolist()]
