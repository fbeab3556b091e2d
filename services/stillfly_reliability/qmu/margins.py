"""Margin, uncertainty and confidence ratio of a gate (Shah et al., tables 1 to 3).

Every gate says that one quantity must stay below another: the performance below an upper gate,
or a lower gate below the performance.
"""

import math
from dataclasses import dataclass

import numpy as np

from stillfly.evidence.belief import FocalElements


@dataclass(frozen=True)
class Margin:
    """The margin keeps its sign, which equation 21 drops: past its gate a design scores below 0."""

    margin: float
    uncertainty: float

    @property
    def confidence_ratio(self) -> float | None:
        return self.margin / self.uncertainty if self.uncertainty else None

    @property
    def rank(self) -> float:
        """The confidence ratio, or its limit where nothing is uncertain."""
        ratio = self.confidence_ratio
        return (math.inf if self.margin >= 0 else -math.inf) if ratio is None else ratio


def quantify(below: FocalElements, above: FocalElements, confidence: float) -> Margin:
    """Each spread runs from the tail of one curve to the median of the other curve."""
    floor, _ = above.quantiles((1 - confidence) / 2)
    _, ceiling = below.quantiles((1 + confidence) / 2)
    spreads = above.quantiles(0.5)[1] - floor, ceiling - below.quantiles(0.5)[0]
    uncertainty = math.hypot(*spreads)
    if uncertainty <= 1e-12 * max(abs(floor), abs(ceiling)):
        uncertainty = 0.0
    return Margin(floor - ceiling, uncertainty)


def failure(
    below: FocalElements, above: FocalElements, *, independent: bool
) -> tuple[float, float]:
    """The belief and plausibility that `below` exceeds `above`.

    Quantities that share an input are not independent. For those, Makarov's bounds hold whatever
    the dependence is.
    """
    if independent:
        belief = above.mass @ (1 - below.plausibility(above.high))
        plausibility = above.mass @ (1 - below.belief(above.low))
    else:
        belief = (above.belief(above.high) - below.plausibility(above.high)).max()
        plausibility = (1 - below.belief(above.low) + _strictly_below(above)).min()
    least, most = np.clip([belief, plausibility], 0, 1)
    return float(least), float(most)


def _strictly_below(body: FocalElements) -> np.ndarray:
    """The plausibility of a value strictly below each element's lower end."""
    order = np.argsort(body.low, kind="stable")
    return np.append(0.0, np.cumsum(body.mass[order]))[np.searchsorted(body.low[order], body.low)]
