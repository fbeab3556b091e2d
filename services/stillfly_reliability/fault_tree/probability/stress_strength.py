"""Structural failure: stress against strength, and the bending of a tubular spar and its strut.

After Murtha, "An Evidence Theoretic Approach to Design of Reliable Low-Cost UAVs", chapter 5 and
appendix A. Any consistent units serve.
"""

import itertools
import math
from dataclasses import dataclass

Range = tuple[float, float]


def interference(
    load_mean: float, load_std: float, strength_mean: float, strength_std: float
) -> float:
    """The probability that a normal load exceeds an independent normal strength."""
    margin, spread = strength_mean - load_mean, math.hypot(load_std, strength_std)
    if spread == 0:
        return float(margin < 0)
    return 0.5 * math.erfc(margin / spread / math.sqrt(2))


def interference_bounds(
    load_mean: Range, load_std: Range, strength_mean: Range, strength_std: Range
) -> Range:
    """The least and greatest over all 16 corners; Murtha's equations 42-43 miss the worst one."""
    corners = itertools.product(load_mean, load_std, strength_mean, strength_std)
    values = [interference(*corner) for corner in corners]
    return min(values), max(values)


@dataclass(frozen=True)
class Tube:
    outer_radius: float
    inner_radius: float

    @property
    def area(self) -> float:
        return math.pi * (self.outer_radius**2 - self.inner_radius**2)

    @property
    def second_moment(self) -> float:
        """Murtha's equation 50."""
        return math.pi * (self.outer_radius**4 - self.inner_radius**4) / 4

    def stress(self, moment: float) -> float:
        """Murtha's equation 49, at the outer fibre."""
        return abs(moment) * self.outer_radius / self.second_moment


def root_moment(lift: float, semi_span: float, elliptic: bool) -> float:
    """The bending moment at the root of a cantilever wing; `lift` is that of one side."""
    return lift * semi_span * (4 / (3 * math.pi) if elliptic else 0.5)


@dataclass(frozen=True)
class Bracing:
    tension: float
    root_moment: float
    peak_moment: float


def brace(
    lift: float,
    semi_span: float,
    bending_stiffness: float,
    station: float,
    angle_rad: float,
    axial_stiffness: float,
) -> Bracing:
    """A wing under uniform lift with a pinned strut at `station`, by beam theory.

    Murtha's equation 52 lacks the 3 of a cantilever's a^3 / (3 EI), so it is not used.
    """
    per_length, a, b = lift / semi_span, station, semi_span
    sine, cosine = math.sin(angle_rad), math.cos(angle_rad)
    free_rise = per_length * a**2 * (6 * b**2 - 4 * a * b + a**2) / (24 * bending_stiffness)
    compliance = a**3 * sine / (3 * bending_stiffness) + a / (axial_stiffness * sine * cosine)
    tension = free_rise / compliance

    def moment(x: float) -> float:
        return per_length * (b - x) ** 2 / 2 - tension * sine * max(a - x, 0)

    no_shear = min(max(b - tension * sine / per_length, 0), a)
    return Bracing(tension, moment(0), max(abs(moment(x)) for x in (0, no_shear, a)))
