"""A geometry's keys, expanded into a list of lifting surfaces."""

from __future__ import annotations

import math
from dataclasses import replace

from stillfly.errors import KeyPath
from stillfly_flight.geometry.description import Description
from stillfly_flight.geometry.lifting import Canard, Fin, Panel, Surface, Tail, Wing
from stillfly_flight.geometry.planform import Planform

SHORTHAND = ("wing", "tail", "fin", "ventral_fin", "canard")


def surface_keys(geometry: Description) -> dict[str, Surface]:
    """What the file says of each surface, by name."""
    usual = {name: getattr(geometry, name) for name in SHORTHAND}
    others = dict(sorted(geometry.surfaces.items()))
    return {name: keys for name, keys in usual.items() if keys is not None} | others


def path_of(surface: str) -> KeyPath:
    return (surface,) if surface in SHORTHAND else ("surfaces", surface)


def wing_of(geometry: Description) -> Planform:
    keys = geometry.wing
    return replace(
        _level(keys), incidence_deg=keys.incidence, twist_deg=keys.twist, camber=keys.camber
    )


def planforms(geometry: Description) -> dict[str, Planform]:
    """Every surface by name. The one that `trimming_surface` names has no incidence here."""
    found = {"wing": wing_of(geometry)}
    tail, fin, canard = geometry.tail, geometry.fin, geometry.canard
    if tail is not None:
        found["tail"] = _level(tail)
    if fin is not None:
        found["fin"] = _upright(fin)
        if fin.tips_of is not None:
            # Its trailing edge meets that of the tip that it stands on.
            x, y, z = found[fin.tips_of].point(1, 1)
            found["fin"] = replace(found["fin"], x=x - found["fin"].root_chord, y=y, z=z)
        if tail is not None and tail.layout == "t-tail":
            x, _, z = found["fin"].point(1)
            found["tail"] = replace(found["tail"], x=x, z=z)
    if (low := geometry.ventral_fin) is not None:
        shape = low.area, low.height, low.taper, low.sweep, low.thickness
        found["ventral_fin"] = Planform(*shape, low.x, 0.0, low.z, (0.0, -1.0))
    if canard is not None:
        incidence = (canard.incidence or 0.0) if tail is not None else 0.0
        found["canard"] = replace(_level(canard), incidence_deg=incidence, camber=canard.camber)
    return found | {name: _panel(keys) for name, keys in sorted(geometry.surfaces.items())}


def trimming_surface(geometry: Description) -> str | None:
    """The surface whose incidence balances the aircraft in pitch."""
    return "tail" if geometry.tail else "canard" if geometry.canard else None


def _level(keys: Wing | Tail | Canard) -> Planform:
    angle = math.radians(keys.dihedral)
    # A V-tail is measured along its panels, and the others in plan.
    plan = math.cos(angle) if isinstance(keys, Tail) and keys.layout == "v-tail" else 1.0
    shape = keys.area / 2, keys.span / 2 / plan, keys.taper, keys.sweep, keys.thickness
    return Planform(*shape, keys.x or 0.0, 0.0, keys.z or 0.0, (plan, plan * math.tan(angle)))


def _upright(keys: Fin) -> Planform:
    shape = keys.area, keys.height, keys.taper, keys.sweep, keys.thickness
    return Planform(*shape, keys.x or 0.0, keys.y, keys.z, (0.0, 1.0))


def _panel(keys: Panel) -> Planform:
    angle = math.radians(keys.dihedral)
    shape = keys.area, keys.length, keys.taper, keys.sweep, keys.thickness
    outwards = round(math.cos(angle), 12), math.sin(angle)
    return Planform(
        *shape, keys.x, keys.y, keys.z, outwards, keys.incidence, keys.twist, keys.camber
    )
