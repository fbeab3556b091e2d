"""The top in each flight of the check cycle, as AMC 25.1309, appendix 3, averages it.

An event with a check interval carries its failure from flight to flight until its check. Any other
is sound at each take-off.
"""

from __future__ import annotations

import math
import random
from typing import Any

import numpy as np

from stillfly.arrays import Array
from stillfly_reliability.fault_tree.timing.courses import Courses

MAX_FLIGHTS = 400_000
_SAMPLED_FLIGHTS = 50_000
_FEWEST_FLIGHTS = 200
TAKE_OFF, LANDING = 0, 1


class Flights:
    """Every flight of the cycle or, if they are too many, a sample and then the cycle's last."""

    def __init__(self, courses: Courses, cases: int) -> None:
        self.courses = courses
        cycles = {law.cycle or 1 for law in courses.laws} | {1}
        self.cycle = math.lcm(*cycles)
        most = max(courses.affordable(4 * cases), _FEWEST_FLIGHTS)
        self.sampled = self.cycle > min(MAX_FLIGHTS, most)
        if self.sampled:
            draw = random.Random(courses.solver.study.seed).randrange
            numbers = [draw(self.cycle) for _ in range(min(_SAMPLED_FLIGHTS, most))]
            self._numbers = {n: np.array([k % n for k in [*numbers, -1]]) for n in cycles}
        else:
            self._numbers = {n: np.arange(self.cycle) % n for n in cycles}
        self.count = len(self._numbers[1])

    def chances(self, cases: Any, moment: int = LANDING) -> Array:
        """(cases, flights) probabilities of the top, at take-off or on landing."""
        return np.hstack(
            [self._chances(cases, moment, s) for s in self.courses.stretches(cases, self.count)]
        )

    def averaged(self, values: Array) -> Array:
        """The (cases, flights) values that belong in a mean."""
        return values[:, : self.count - self.sampled]

    def hazards(self, cases: Any) -> Array:
        """(cases,) mean hazard, in one flight, of a top that is absent at take-off."""
        before, after = (self.chances(cases, moment) for moment in (TAKE_OFF, LANDING))
        with np.errstate(divide="ignore", invalid="ignore"):
            rises = np.where(after < 1, np.log1p(-before) - np.log1p(-after), np.inf)
        return self.averaged(np.maximum(rises, 0)).mean(axis=1)

    def _chances(self, cases: Any, moment: int, some: slice) -> Array:
        down = self.courses.read(
            lambda law, x, flights: law.in_flight(x, flights)[moment],
            cases,
            lambda law: self._numbers[law.cycle or 1][some],
        )
        return self.courses.solver.probability(down).reshape(-1, len(self._numbers[1][some]))
