"""What the polar needs beside an AVL file. Every default leaves AVL's own numbers as they are."""

from __future__ import annotations

from pydantic import Field

from stillfly_flight.tables import Table
from stillfly_flight.vehicle import Record


class Hinge(Record):
    """One surface effector, in the lattice."""

    moves: dict[str, float]  # The angle of each of AVL's controls, for a deflection of one.
    power: float = 1.0  # Its real effect over the lattice's.
    effective: Table | None = None  # Its effective angle against its real one, in radians.
    profile_drag: float = 0.0  # For each square radian of effective angle.
    setting: float = 0.0  # Where the configuration puts it, in radians.


class Rigging(Record):
    """An incidence that is one of AVL's controls: given, or set to trim one clean flight."""

    control: str
    given: float | None = None
    mach: float = 0.0
    lift: float = 0.0
    bounds: tuple[float, float] = (-0.3, 0.3)


class Corrections(Record):
    """What a vortex lattice lacks. Derivatives are per radian."""

    parasite_drag: float = 0.0
    lift_dependent_drag: float = 0.0  # Profile drag for each unit of CL squared.
    critical_mach: float | None = None
    max_lift: float = 1.4
    negative_lift: float | None = None  # The least lift coefficient, if it is not the usual share.
    # To CY_beta, Cl_beta and Cn_beta in body axes, Cm_alpha, CD_beta2 and CD_beta3.
    increments: dict[str, float] = Field({})
    # The slope of the wing's downwash at each surface behind it, by its name in the file.
    downwash: dict[str, float] = Field({})
    rigging: Rigging | None = None


class LatticeModel(Record):
    """An AVL file, whose own reference sizes and centre of moments are the ones given here."""

    avl_file: str
    files: dict[str, str] = Field({})  # The airfoils and bodies that it names.
    area_ft2: float
    span_ft: float
    chord_ft: float
    cg_ft: tuple[float, float, float]
    hinges: dict[str, Hinge] = Field({})
    corrections: Corrections = Corrections.model_construct()
