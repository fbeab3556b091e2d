"""The trapezoid of a lifting surface."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

Point = tuple[float, float, float]


@dataclass(frozen=True)
class Planform:
    """A straight-tapered panel, and its mirror image if it has one.

    A station is a fraction of the way from the root to the tip. Each ft of `length` takes the
    panel `outwards` ft to the right and up: a wing is measured in plan, a fin along itself.
    """

    panel_area: float
    length: float
    taper: float
    sweep_deg: float
    thickness: float
    x: float
    y: float
    z: float
    outwards: tuple[float, float]
    incidence_deg: float = 0.0
    twist_deg: float = 0.0
    camber: float = 0.0

    @property
    def mirrored(self) -> bool:
        return self.y != 0 or self.outwards[0] != 0

    @property
    def dihedral(self) -> float:
        """In radians."""
        return math.atan2(self.outwards[1], self.outwards[0])

    @property
    def upright(self) -> bool:
        """Whether it is more a fin than a wing."""
        return abs(self.dihedral) > math.radians(60.01)

    @property
    def area(self) -> float:
        """Of both sides."""
        return self.panel_area * (1 + self.mirrored)

    @property
    def span(self) -> float:
        """From tip to tip where the two sides are one surface, and otherwise of one panel."""
        return self.length * (2 if self.mirrored and not self.upright else 1)

    @property
    def aspect_ratio(self) -> float:
        return self.span * self.length / self.panel_area

    @property
    def root_chord(self) -> float:
        return 2 * self.panel_area / (self.length * (1 + self.taper))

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

    def area_between(self, inner: float, outer: float) -> float:
        """Of one panel, between two stations."""
        return self.length * (outer - inner) * self.chord((inner + outer) / 2)

    def extended(self, share: float) -> Planform:
        """With its edges carried on past the root, by this share of its length."""
        x, y, z = self.point(-share)
        return replace(
            self,
            panel_area=self.area_between(-share, 1),
            length=self.length * (1 + share),
            taper=self.chord(1) / self.chord(-share),
            x=x,
            y=y,
            z=z,
        )

    def point(self, station: float, chord_fraction: float = 0.0) -> Point:
        out = station * self.length
        quarter = self.x + self.root_chord / 4 + out * math.tan(math.radians(self.sweep_deg))
        x = quarter + (chord_fraction - 0.25) * self.chord(station)
        return x, self.y + out * self.outwards[0], self.z + out * self.outwards[1]
