"""Common-cause groups: how a member's total probability is shared among sets of members.

The models are those of Mosleh et al., NUREG/CR-5485, as Open-PSA defines them.
"""

from collections.abc import Sequence
from math import comb
from typing import Any

# A group of n members has 2^n - 1 events, unless its model is the beta factor.
MAX_MEMBERS = 10


def first_level(model: str, members: int) -> int:
    """The number of members that the model's first factor speaks of."""
    return {"beta-factor": members, "mgl": 2}.get(model, 1)


def shares(model: str, members: int, factors: Sequence[Any]) -> dict[int, Any]:
    """For each size, the probability of one particular set of that size, over the total."""
    if model == "beta-factor":
        return {1: 1 - factors[0], members: factors[0]}
    if model == "mgl":
        reach, fractions = 1.0, []
        for factor in [*factors, 0.0]:
            fractions.append(reach * (1 - factor))
            reach = reach * factor
    elif model == "alpha-factor":
        # The form for tests that are not staggered.
        total = sum(size * factor for size, factor in enumerate(factors, 1))
        fractions = [size * factor / total for size, factor in enumerate(factors, 1)]
    else:
        return dict(enumerate(factors, 1))
    return {size: part / comb(members - 1, size - 1) for size, part in enumerate(fractions, 1)}
