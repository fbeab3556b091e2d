"""The trapezoid of a wing, tailplane or fin."""

from __future__ import annotations

import math
from dataclasses import dataclass

Point = tuple[float, float, float]


@dataclass(frozen=True)
class Planform:
    """A straight-tapered surface. A station is a fraction of the way from its root to its tip."""

    area: float
    span: float
    taper: float
    sweep_deg: float
    dihedral_deg: float
    thickness: float
    x: float
    z: float
    upright: bool = False

    @property
    def length(self) -> float:
        """From root to tip: half the span, or the whole height of a fin."""
        return self.span if self.upright else self.span / 2

    @property
    def aspect_ratio(self) -> float:
        return self.span**2 / self.area

    @property
    def root_chord(self) -> float:
        return 2 * self.area / (self.span * (1 + self.taper))

    @property
    def mean_station(self) -> float:
        return (1 + 2 * self.taper) / (3 * (1 + self.taper))

    @property
    def mean_chord(self) -> float:
        """The mean aerodynamic chord."""
        return self.chord(self.mean_station)

    @property
    def centre(self) -> Point:
        """The quarter point of the mean aerodynamic chord, on the right-hand side."""
        return self.point(self.mean_station, 0.25)

    def chord(self, station: float) -> float:
        return self.root_chord * (1 - (1 - self.taper) * station)

    def point(self, station: float, chord_fraction: float = 0.0) -> Point:
        out = station * self.length
        quarter = self.x + self.root_chord / 4 + out * math.tan(math.radians(self.sweep_deg))
        x = quarter + (chord_fraction - 0.25) * self.chord(station)
        if self.upright:
            return x, 0.0, self.z + out
        return x, out, self.z + out * math.tan(math.radians(self.dihedral_deg))
