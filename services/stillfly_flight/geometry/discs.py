"""How rotors stand to each other: their axes, coaxial pairs, overlaps and outlines."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import combinations
from statistics import fmean

from stillfly_flight.geometry.planform import Point
from stillfly_flight.geometry.rotors import Rotor

# In diameters: hubs this near in plan share a shaft, and blades this near in height may touch.
_SAME_SHAFT = 0.05
_CLEAR_GAP = 0.05


def middle(rotors: Mapping[str, Rotor]) -> Point:
    """The mean of the hubs, in ft."""
    x, y, z = (fmean(getattr(rotor, axis) for rotor in rotors.values()) for axis in "xyz")
    return round(x, 12) + 0.0, round(y, 12) + 0.0, round(z, 12) + 0.0


def reach(rotors: Mapping[str, Rotor]) -> float:
    """From the middle to the farthest hub in plan, in ft; at least a rotor's radius."""
    x, y, _ = middle(rotors)
    return max(max(math.hypot(r.x - x, r.y - y), r.diameter / 2) for r in rotors.values())


def thrust_axis(rotor: Rotor, centre: Point) -> Point:
    """A unit vector in body axes: forward, right and down. Its arm starts at `centre`."""
    forward, right = centre[0] - rotor.x, rotor.y - centre[1]
    arm = math.hypot(forward, right)
    lean = rotor.sense * math.tan(math.radians(rotor.cant)) / arm if arm else 0.0
    x = math.tan(math.radians(rotor.tilt.forward)) - lean * right
    y = math.tan(math.radians(rotor.tilt.right)) + lean * forward
    size = math.hypot(x, y, 1.0)
    return x / size, y / size, -1 / size


def coaxial(rotors: Mapping[str, Rotor]) -> set[str]:
    """The rotors that share their shaft with another."""
    return {
        name
        for (first, a), (second, b) in combinations(rotors.items(), 2)
        if math.hypot(a.x - b.x, a.y - b.y) < _SAME_SHAFT * a.diameter
        for name in (first, second)
    }


def overlaps(rotors: Mapping[str, Rotor]) -> list[str]:
    """A warning for discs that cut each other, and one for discs that lie partly above others."""
    striking, shading = [], []
    for (first, a), (second, b) in combinations(rotors.items(), 2):
        apart, size = math.hypot(a.x - b.x, a.y - b.y), (a.diameter + b.diameter) / 2
        if apart < 0.999 * size and abs(a.z - b.z) < _CLEAR_GAP * size:
            striking.append(f"{first} and {second}")
        elif _SAME_SHAFT * size <= apart < 0.999 * size:
            shading.append(f"{first} and {second}")
    causes = {
        "in one plane, so their blades would strike": striking,
        "in plan, and no thrust is taken off for that": shading,
    }
    return [
        f"The rotors {pairs[0]} overlap {cause}."
        + (f" So do {len(pairs) - 1} more pairs." if len(pairs) > 1 else "")
        for cause, pairs in causes.items()
        if pairs
    ]


def disc_outlines(rotors: Mapping[str, Rotor]) -> dict[str, list[Point]]:
    """A closed line round each disc, in ft: x aft, y to the right, z up."""
    lines, centre = {}, middle(rotors)
    for name, rotor in rotors.items():
        forward, right, down = thrust_axis(rotor, centre)
        turns = [math.tau * step / 24 for step in range(25)]
        rim = [(rotor.diameter / 2 * math.cos(a), rotor.diameter / 2 * math.sin(a)) for a in turns]
        lines[f"{name}_disc"] = [
            (rotor.x + x, rotor.y + y, rotor.z + (right * y - forward * x) / down) for x, y in rim
        ]
    return lines
