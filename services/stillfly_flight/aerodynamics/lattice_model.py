"""What the polar needs beside an AVL file. Every default leaves AVL's own numbers as they are."""

from __future__ import annotations

from pydantic import Field

from stillfly_flight.tables import Table
from stillfly_flight.vehicle import Record


class Hinge(Record):
    """One surface effector, in the lattice."""

    moves: dict[str, float]  # The angle of each of AVL's controls, for a deflection of one.
    surface: str | None = None  # The name of the one that it is on, if that can stall.
    power: float = 1.0  # Its real effect over the lattice's.
    effective: Table | None = None  # Its effective angle against its real one, in radians.
    profile_drag: float = 0.0  # For each square radian of effective angle.
    setting: float = 0.0  # Where the configuration puts it, in radians.


class Rigging(Record):
    """An incidence that is one of AVL's controls: given, or set to trim one clean flight."""

    control: str
    surface: str | None = None  # If `downwash` names it, that slope replaces the lattice's own.
    given: float | None = None
    mach: float = 0.0
    downwash: dict[str, float] = Field({})  # As in `Corrections`, at that flight's Mach number.
    lift: float = 0.0
    bounds: tuple[float, float] = (-0.3, 0.3)


class Corrections(Record):
    """What a vortex lattice lacks. Derivatives are per radian."""

    parasite_drag: float = 0.0
    lift_dependent_drag: float = 0.0  # Profile drag for each unit of CL squared.
    span_efficiency: float = 1.0  # What the bodies leave of the lattice's.
    critical_mach: float | None = None
    max_lift: float = 1.4
    negative_lift: float | None = None  # The least lift coefficient, if it is not the usual share.
    # By names such as Cm_q, to any derivative by a motion. Those by beta are in body axes.
    # Also CD_beta2, CD_beta3, and Cl_beta_CL, which is for each unit of lift.
    increments: dict[str, float] = Field({})
    # The slope of the wing's downwash at each surface behind it, by its name in the file.
    downwash: dict[str, float] = Field({})
    # By each surface's name in the file: the dynamic pressure that it meets, over the free air's;
    efficiency: dict[str, float] = Field({})
    # the sideslip that it meets, over the aircraft's;
    sidewash: dict[str, float] = Field({})
    # and for a fin, the sideslip at which it stalls.
    fin_stall: dict[str, float] = Field({})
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
