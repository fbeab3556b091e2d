"""What lies in each propeller's slipstream, which runs straight aft from its disc."""

from __future__ import annotations

import math
from collections.abc import Sequence

from stillfly_flight.geometry.description import Description
from stillfly_flight.geometry.effectors import control_surfaces
from stillfly_flight.geometry.parts import Engine
from stillfly_flight.geometry.planform import Planform
from stillfly_flight.geometry.surfaces import planforms

# Assumed, after Smelt and Davies: the share of a boundless slipstream's lift that a wing gets. It
# rises from the first to the second as the blown part's span grows from 1.5 to 5.5 chords.
NARROW_SHARE, WIDE_SHARE = 0.5, 0.75


def blown_areas(engines: Sequence[Engine], wing: Planform | None) -> list[float]:
    """For each engine, the area of wing whose dynamic pressure it raises by T / A, in effect."""
    if wing is None:
        return [0.0] * len(engines)
    strips = [_blown_strip(engine, wing) for engine in engines]
    found = []
    for inner, outer in strips:
        chord = wing.chord(abs(inner + outer) / wing.span)
        low, high = inner, outer
        # Slipstreams that all but touch act as one.
        for order in (sorted(strips), sorted(strips, reverse=True)):
            for a, b in order:
                if a < b and a < high + chord / 4 and b > low - chord / 4:
                    low, high = min(low, a), max(high, b)
        breadth = min(max(((high - low) / chord - 1.5) / 4, 0.0), 1.0)
        found.append(
            (NARROW_SHARE + (WIDE_SHARE - NARROW_SHARE) * breadth) * (outer - inner) * chord
        )
    return found


def _blown_strip(engine: Engine, wing: Planform) -> tuple[float, float]:
    """From where to where along the span a tractor propeller blows."""
    x, _, z = wing.point(abs(engine.y) / wing.length)
    if engine.type == "jet" or engine.y == 0 or engine.x > x:
        return 0.0, 0.0
    reach = math.sqrt(max((engine.diameter / 2) ** 2 - (engine.z - z) ** 2, 0))
    low, high = (min(max(engine.y + way, -wing.length), wing.length) for way in (-reach, reach))
    return low, high


def immersed_shares(geometry: Description, engine: Engine) -> dict[str, float]:
    """The share of each surface but the wing, and of each control on one, in its slipstream."""
    shapes = {name: shape for name, shape in planforms(geometry).items() if name != "wing"}
    found = {name: _immersed(engine, shape, 0, 1, 0) for name, shape in shapes.items()}
    for control in control_surfaces(geometry):
        for name, side in control.sides.items() if control.surface in shapes else ():
            ends = control.inboard, control.outboard
            found[name] = _immersed(engine, shapes[control.surface], *ends, side)
    return {name: share for name, share in found.items() if share > 0}


def _immersed(engine: Engine, shape: Planform, inner: float, outer: float, side: int) -> float:
    wet = whole = 0.0
    for step in range(20):
        station = inner + (outer - inner) * (step + 0.5) / 20
        x, y, z = shape.point(station, 0.25)
        for way in (side,) if side else (-1, 1):
            # The slipstream's edge has mixed with the air around it by the time it gets there.
            radii = math.hypot(way * y - engine.y, z - engine.z) / (engine.diameter / 2)
            inside = min(max((1.2 - radii) / 0.5, 0.0), 1.0)
            wet += shape.chord(station) * inside * (x > engine.x and engine.type != "jet")
            whole += shape.chord(station)
    return wet / whole
