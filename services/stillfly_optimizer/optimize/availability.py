"""The ways in which a search sees availability, whose true value has no gradient to follow."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError, suggest
from stillfly.studies.outcome import StateView
from stillfly_optimizer.alignment import gather, places
from stillfly_optimizer.optimize import surrogate
from stillfly_optimizer.optimize.problem import Design, Numbers, Problem
from stillfly_optimizer.optimize.spec import STEPPED

# SLSQP takes time in the cube of its constraints. The others are checked at the end.
MOST_HELD_MARGINS = 200
NO_CONSTRAINTS = np.empty(0)

# A design's numbers as a search is to see them, and more constraints to keep at or above 0.
View = Callable[[Design], tuple[Numbers, Array]]


def true_view(design: Design) -> tuple[Numbers, Array]:
    return design.numbers, NO_CONSTRAINTS


def _states(design: Design) -> StateView:
    assert design.states is not None
    return design.states


@dataclass(frozen=True)
class Availability:
    """Views for a problem whose availability is the probability of its acceptable states."""

    problem: Problem
    scales: Array

    @classmethod
    def of(cls, problem: Problem) -> "Availability | None":
        """None unless availability matters here, and the designs so far show how it is made."""
        designs = problem.usable()
        if problem.spec.names_in_use.isdisjoint(STEPPED) or not designs:
            return None
        for design in designs:
            states, reported = design.states, design.numbers.get("availability", np.nan)
            if states is None or not abs(states.probability @ states.safe - reported) < 1e-9:
                return None
        scales = surrogate.margin_scales([design.margins for design in designs[:100]])
        requirements = list(_states(designs[0]).margins)
        for text, scale in problem.spec.surrogate.scales.items():
            if text not in requirements:
                message = f"the inner study has no such requirement{suggest(text, requirements)}"
                raise InputError(message, ("surrogate", "scales", text))
            scales[requirements.index(text)] = scale
        return cls(problem, scales)

    def smooth(self, base: float) -> View:
        """Availability as the surrogate with this base."""

        def view(design: Design) -> tuple[Numbers, Array]:
            probability = _states(design).probability
            loss = surrogate.surrogate_unavailability(probability, self._deficits(design), base)
            return self._with_loss(design, loss), NO_CONSTRAINTS

        return view

    def holding(self, start: Design, held: np.ndarray | None = None) -> View:
        """Availability as the probability of some states of `start`, which must stay acceptable.

        These are by default the ones that are acceptable there.
        """
        own = _states(start)
        held = own.safe if held is None else held
        tightest = np.argsort((start.margins[held] / self.scales).ravel(), kind="stable")

        def view(design: Design) -> tuple[Numbers, Array]:
            here = _states(design)
            at = places(own.states, here.states)[held]
            dropped = np.ones(len(here.states), dtype=bool)
            dropped[at[at >= 0]] = False
            margins = (gather(design.margins, at) / self.scales).ravel()
            numbers = self._with_loss(design, float(here.probability @ dropped))
            return numbers, margins[tightest[:MOST_HELD_MARGINS]]

        return view

    def within_reach(self, design: Design, base: float) -> np.ndarray:
        """The acceptable states, and the nearest others that make up the surrogate's value."""
        states, deficits = _states(design), self._deficits(design)
        loss = surrogate.surrogate_unavailability(states.probability, deficits, base)
        unsafe = np.flatnonzero(~states.safe)
        nearest = unsafe[np.argsort(deficits[unsafe], kind="stable")]
        still_lost = np.cumsum(states.probability[nearest][::-1])[::-1]
        held = states.safe.copy()
        held[nearest[(still_lost > 1.001 * loss) & np.isfinite(deficits[nearest])]] = True
        return held

    def with_nearest(self, design: Design) -> np.ndarray:
        """The acceptable states, and the one that falls least short unless all others are lost."""
        safe = _states(design).safe
        short = np.where(safe, np.inf, self._deficits(design))
        return np.asarray(safe | (np.isfinite(short) & (short == short.min())))

    def expected_margin(self, design: Design) -> float:
        """The mean scaled margin over the requirements, weighted by each state's probability."""
        margins = (design.margins / self.scales).mean(axis=1)
        # A lost state has no margin. It counts as one scale short.
        return float(_states(design).probability @ np.where(np.isfinite(margins), margins, -1.0))

    def _deficits(self, design: Design) -> Array:
        return surrogate.deficits(design.margins, self.scales, self.problem.spec.surrogate.margin)

    def _with_loss(self, design: Design, loss: float) -> Numbers:
        """The numbers of a design whose unsafe listed states have the probability `loss`."""
        unlisted = 1 - _states(design).probability.sum()
        loss += unlisted if unlisted > 1e-12 else 0.0
        stand_in = {"availability": 1 - loss, "unavailability": loss}
        if not self.problem.spec.derive:
            return design.numbers | stand_in
        return self.problem.responses.numbers(design.row | stand_in) | stand_in
