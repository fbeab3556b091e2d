"""A geometry's controls, expanded into named effectors and groups. Light to import."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal

from stillfly.errors import KeyPath
from stillfly_flight.geometry.description import Description
from stillfly_flight.geometry.lifting import Control, Hinged, Stabiliser, Strip
from stillfly_flight.geometry.planform import Planform
from stillfly_flight.geometry.surfaces import planforms, trimming_surface, wing_of

Role = Literal["control", "trim", "configuration"]


@dataclass(frozen=True)
class ControlSurface:
    """A moving part of a lifting surface, between two stations. `path` leads to its keys.

    If it is `paired`, each side is an effector. `family` names it together with its other
    half, if it was split.
    """

    name: str
    family: str
    surface: str
    path: KeyPath
    keys: Hinged | Stabiliser
    groups: tuple[str, ...]
    paired: bool
    inboard: float = 0.0
    outboard: float = 1.0
    role: Role = "control"

    @property
    def chord(self) -> float:
        return self.keys.chord if isinstance(self.keys, Hinged) else 1.0

    @property
    def sides(self) -> dict[str, int]:
        """Its effectors, with -1 for the left, 1 for the right and 0 for the only one."""
        return {f"left_{self.name}": -1, f"right_{self.name}": 1} if self.paired else {self.name: 0}


@dataclass(frozen=True)
class SurfaceEffector:
    """A surface with an actuator. Positive is trailing edge down, or on a fin to the left."""

    name: str
    role: Role
    travel_deg: tuple[float, float]
    lag_s: float
    rate_deg_s: float
    side: int = 0
    mirror: tuple[str, int] | None = None


def control_surfaces(geometry: Description) -> list[ControlSurface]:
    shapes, pitching = planforms(geometry), trimming_surface(geometry)
    found: list[ControlSurface] = []

    def add(name: str, surface: str, path: KeyPath, keys: Hinged, *groups: str) -> None:
        ends = (keys.inboard, keys.outboard) if isinstance(keys, Strip) else (0.0, 1.0)
        whole = ControlSurface(name, name, surface, path, keys, groups, shapes[surface].mirrored)
        whole = replace(whole, inboard=ends[0], outboard=ends[1])
        split = isinstance(keys, Control) and keys.split
        if path == ("elevator",):
            # Its two sides are joined unless it is split, and a V-tail's never are.
            found.append(replace(whole, paired=split or geometry.v_tail))
        else:
            found.extend(_halves(whole, shapes[surface]) if split else [whole])

    if geometry.v_tail:
        key = "ruddervator" if geometry.ruddervator else "elevator"
        if keys := getattr(geometry, key):
            add("ruddervator", "tail", (key,), keys, "elevator", "rudder")
    elif geometry.elevator and pitching:
        name = "elevator" if pitching == "tail" else "canard_elevator"
        add(name, pitching, ("elevator",), geometry.elevator, "elevator")
    if geometry.aileron:
        add("aileron", "wing", ("aileron",), geometry.aileron, "aileron")
    if geometry.elevon:
        add("elevon", "wing", ("elevon",), geometry.elevon, "aileron", "elevator")
    if geometry.rudder and geometry.fin:
        add("rudder", "fin", ("rudder",), geometry.rudder, "rudder")
    for name, named in sorted(geometry.controls.items()):
        add(name, named.surface, ("controls", name), named, *named.groups)
    if geometry.flaps:
        add("flap", "wing", ("flaps",), geometry.flaps)
        found[-1] = replace(found[-1], family="flaps", role="configuration")
    if geometry.stabiliser and pitching:
        name, keys = "stabiliser", geometry.stabiliser
        found.append(ControlSurface(name, name, pitching, (name,), keys, (), False, role="trim"))
    return found


def _halves(whole: ControlSurface, shape: Planform) -> list[ControlSurface]:
    middle = (whole.inboard + whole.outboard) / 2
    near, far = ("lower", "upper") if shape.upright else ("inner", "outer")
    return [
        replace(whole, name=f"{near}_{whole.name}", outboard=middle),
        replace(whole, name=f"{far}_{whole.name}", inboard=middle),
    ]


def surface_effectors(geometry: Description) -> dict[str, SurfaceEffector]:
    shapes, found = planforms(geometry), {}
    for control in control_surfaces(geometry):
        keys, sign = control.keys, -1 if shapes[control.surface].upright else 1
        travel = (0.0 if control.role == "configuration" else -keys.limit, keys.limit)
        for (name, side), image in zip(control.sides.items(), reversed(control.sides), strict=True):
            found[name] = SurfaceEffector(
                name, control.role, travel, keys.lag, keys.rate, side, (image, sign)
            )
    return found


def groups_of(geometry: Description) -> dict[str, dict[str, float]]:
    """Each group's members, with the sense in which each moves.

    A positive `elevator` pitches the nose down, `aileron` rolls right, and `rudder` yaws left.
    """
    shapes, wing = planforms(geometry), wing_of(geometry)
    groups: dict[str, dict[str, float]] = {}
    families: dict[str, dict[str, float]] = {}
    for control in control_surfaces(geometry):
        shape = shapes[control.surface]
        hinge = shape.point((control.inboard + control.outboard) / 2, 1 - control.chord)
        aft = 1.0 if control.surface == "wing" or hinge[0] > wing.centre[0] else -1.0
        for name, side in control.sides.items():
            yawing = aft if shape.upright else -aft * side * math.copysign(1, shape.dihedral)
            senses = {"aileron": -float(side), "elevator": aft, "rudder": yawing}
            for group in control.groups:
                groups.setdefault(group, {})[name] = senses[group]
            if name != control.family:
                alone = control.groups == ("aileron",)
                families.setdefault(control.family, {})[name] = -float(side) if alone else 1.0
            if side and control.role == "control" and control.name != control.family:
                # Both halves on one side go by the name that the whole would have.
                families.setdefault(name.replace(control.name, control.family), {})[name] = 1.0
    return groups | {name: members for name, members in families.items() if name not in groups}
