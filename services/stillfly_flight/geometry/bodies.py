"""The fuselage and the nacelles, as slender bodies."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

from stillfly_flight.geometry.engines import installed_engines
from stillfly_flight.geometry.layout import Geometry

# Assumed shape: the section's size, as a fraction of the largest, along the length.
PROFILE = (
    (0.0, 0.05), (0.05, 0.45), (0.12, 0.72), (0.2, 0.92), (0.28, 1.0),
    (0.58, 1.0), (0.7, 0.82), (0.85, 0.5), (1.0, 0.15),
)  # fmt: skip
SLICES = tuple(
    ((x0 + x1) / 2, x1 - x0, (r0 + r1) / 2) for (x0, r0), (x1, r1) in itertools.pairwise(PROFILE)
)
_MEAN_SIZE = sum(step * size for _, step, size in SLICES)


@dataclass(frozen=True)
class Body:
    """A body of elliptical section, with its nose at (x, y, z)."""

    length: float
    width: float
    height: float
    x: float = 0.0
    y: float = 0.0
    z: float = 0.0

    @property
    def fineness(self) -> float:
        return self.length / math.sqrt(self.width * self.height)

    @property
    def wetted_area(self) -> float:
        return math.pi * (self.width + self.height) / 2 * self.length * _MEAN_SIZE

    @property
    def side_area(self) -> float:
        return self.height * self.length * _MEAN_SIZE


def fuselage_of(geometry: Geometry) -> Body | None:
    keys = geometry.fuselage
    return Body(keys.length, keys.width, keys.height) if keys else None


def nacelles_of(geometry: Geometry) -> list[Body]:
    return [
        Body(e.nacelle_length, e.nacelle_diameter, e.nacelle_diameter, e.x, e.y, e.z)
        for e in installed_engines(geometry.engines)
        if e.nacelle_length and e.nacelle_diameter
    ]
