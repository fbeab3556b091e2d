"""The keys of an aircraft that comes as an AVL file, and what its files come to."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from stillfly.errors import InputError, under
from stillfly.language.spec import Number
from stillfly.language.units import to_number
from stillfly_flight.aircraft.given import ControlKeys, Effectors, GivenAerodynamics, GivenAircraft
from stillfly_flight.formats.avl_controls import (
    AXES,
    Controls,
    HingedSurface,
    find_controls,
    plain_name,
)
from stillfly_flight.formats.avl_file import read_geometry
from stillfly_flight.formats.avl_geometry import AvlGeometry
from stillfly_flight.formats.exports import MARK
from stillfly_flight.formats.mass_file import MassFile, read_masses
from stillfly_flight.geometry.effectors import Role, SurfaceEffector
from stillfly_flight.geometry.parts import (
    LONGEST_FT,
)
from stillfly_flight.spec.quantities import Feet, Text

_LONGEST_TEXT = 8_000_000


class AvlAerodynamics(GivenAerodynamics):
    """What an AVL file does not say, and what replaces its results."""

    control_effectiveness: Number = Field(
        1.0, ge=0.2, le=1, description="Real control power over the inviscid lattice's."
    )


@dataclass(frozen=True)
class AvlContent:
    """What an AVL aircraft's files come to."""

    controls: Controls
    masses: MassFile | None
    unit_ft: float
    centre_ft: tuple[float, float, float]


class AvlAircraft(GivenAircraft):
    """An aircraft in AVL's own format."""

    avl: Text = Field(description="The geometry file.")
    mass_file: Text | None = Field(None, description="By default the .mass file of the same name.")
    files: dict[str, str] = Field(
        {},
        max_length=400,
        description="Each file's text, by the name that it is called. Loading a study fills it in.",
    )
    length_unit: Feet | None = Field(
        None, gt=0, le=LONGEST_FT, description="Of the file, such as `m`, if no mass file says."
    )
    aerodynamics: AvlAerodynamics = Field(
        AvlAerodynamics.model_construct(), description="Stall, drag and corrections."
    )

    @field_validator("length_unit", mode="before")
    @classmethod
    def _take_a_bare_unit(cls, given: Any) -> Any:
        if isinstance(given, str) and given.strip()[:1].isalpha():
            return to_number(f"1 {given}", "ft")
        return given

    @model_validator(mode="after")
    def _check_files(self) -> Self:
        self.check_names()
        return self

    def content(self) -> AvlContent:
        for key in ("avl", "mass_file"):
            if (name := getattr(self, key)) is not None and name not in self.files:
                raise InputError("`files` does not hold this file", (key,))
        if sum(map(len, self.files.values())) > _LONGEST_TEXT:
            raise InputError(f"may hold {_LONGEST_TEXT:,} characters in all", ("files",))
        geometry = read_geometry(self.files[self.avl], self.avl, self.files.get)
        masses = read_masses(self.files[self.mass_file], self.mass_file) if self.mass_file else None
        unit = self._unit_ft(masses, geometry)
        x, y, z = masses.centre_ft if masses else (unit * each for each in geometry.moment_point)
        if centre := self.mass.centre:
            x, y, z = centre.x, centre.y, centre.z
        keys = self.controls.items()
        renamed = {name: each.name or name for name, each in keys}
        split = [renamed[name] for name, each in keys if each.split]
        split += _undo_export(geometry, self.files[self.avl])
        with under("controls" if renamed else "avl"):
            controls = find_controls(geometry, x / unit, renamed, split)
        if not {"elevator"} < {"elevator", "aileron", "rudder"} & controls.groups.keys():
            has = ", ".join(controls.groups) or "none"
            raise InputError(
                "to be flown it needs a CONTROL for pitch, and one for roll or yaw; "
                f"its controls: {has}",
                file=self.avl,
            )
        return AvlContent(controls, masses, unit, (x, y, z))

    def effectors(self) -> Effectors:
        controls, surfaces = self.content().controls, {}
        named = {plain_name(keys.name or name): keys for name, keys in self.controls.items()}
        for surface in controls.surfaces:
            own = (named[name] for name in surface.gains if name in named)
            surfaces[surface.name] = _effector(surface, next(own, ControlKeys.model_construct()))
        return surfaces, _in_commands(controls.groups, surfaces)

    def _unit_ft(self, masses: MassFile | None, geometry: AvlGeometry) -> float:
        if masses is None and self.mass.empty is None:
            raise InputError(f"{self.avl} has no mass file beside it, so give its mass", ("mass",))
        unit = masses.unit_ft if masses else self.length_unit
        if unit is None:
            raise InputError(
                f"an AVL file does not state its unit of length, and {self.avl} has no mass file "
                f"that does; give it here, such as m, ft or in. Its span is {geometry.span:g}",
                ("length_unit",),
            )
        if self.length_unit and abs(self.length_unit / unit - 1) > 1e-3:
            raise InputError(f"{self.mass_file} says that it is {unit:g} ft", ("length_unit",))
        if not 0.2 < geometry.span * unit < LONGEST_FT:
            raise InputError(
                f"this unit of length gives {self.avl} a span of {geometry.span * unit:.4g} ft",
                ("mass_file" if masses else "length_unit",),
            )
        return unit


def _effector(surface: HingedSurface, keys: ControlKeys) -> SurfaceEffector:
    role: Role = "configuration"
    if surface.gains.keys() & set(AXES):
        role = "control"
    elif any(re.search(r"stab|trim", name) for name in surface.gains) and not surface.side:
        role = "configuration" if surface.upright else "trim"
    image = surface.twin or (None if surface.side else surface)
    mirror = (image.name, -1 if surface.upright else 1) if image else None
    travel = (-keys.limit, keys.limit)
    return SurfaceEffector(surface.name, role, travel, keys.lag, keys.rate, surface.side, mirror)


def _in_commands(
    groups: dict[str, dict[str, float]], surfaces: dict[str, SurfaceEffector]
) -> dict[str, dict[str, float]]:
    """The file's gains are on angles, and a group's weights are on shares of the travel."""
    found = {}
    for name, members in groups.items():
        shares = {m: angle / surfaces[m].travel_deg[1] for m, angle in members.items()}
        found[name] = {m: share / max(map(abs, shares.values())) for m, share in shares.items()}
    return found


def _undo_export(geometry: AvlGeometry, text: str) -> list[str]:
    """Stillfly's own files hold an incidence as a control, and give each pair a second control.
    It returns the pairs whose sides move apart."""
    setting = re.search(r"(?m)^# Set the control '(\w+)' to (-?\d+\.\d+) deg\.", text)
    if setting is None and MARK not in text:
        return []
    apart = set()
    for surface in geometry.surfaces:
        names = {hinge.name for section in surface.sections for hinge in section.hinges}
        extra = {name for name in names if name.endswith(("_sym", "_dif"))}
        apart |= {name.removesuffix("_dif") for name in extra if name.endswith("_dif")}
        if setting and setting[1] in names:
            surface.incidence_deg += float(setting[2])
            extra.add(setting[1])
        for section in surface.sections:
            section.hinges = [hinge for hinge in section.hinges if hinge.name not in extra]
    return sorted(apart)
