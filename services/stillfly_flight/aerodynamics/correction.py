"""Apply a model's corrections to each solution of its lattice, and rig its tail."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from stillfly.arrays import Array
from stillfly_flight.aerodynamics.avl.lattice import (
    ALPHA,
    AXES,
    BETA,
    CL,
    CY,
    MOTIONS,
    PITCH,
    ROLL,
    VALUE,
    YAW,
    Lattice,
    P,
    R,
    Run,
)
from stillfly_flight.aerodynamics.lattice_model import Corrections

Solver = Callable[[float, float, Mapping[str, float]], Run]

# Strip theory for a nearly elliptic wing: the yaw damping of each unit of its profile drag.
PROFILE_YAW_DAMPING = 0.25


def corrected(lattice: Lattice, given: Corrections, mach: float) -> Solver:
    """Like `lattice.solve`, until the lattice is set to another Mach number."""
    lattice.set_mach(mach)
    rigging, lacking, no_lift = given.rigging, 0.0, 0.0
    if rigging is not None and rigging.surface in given.downwash:
        # A tail with no downwash would answer to alpha just as it does to its incidence.
        plain = lattice.solve(0.0)
        by_alpha, by_incidence = plain.surfaces[rigging.surface][
            CL, [ALPHA, lattice.column(rigging.control)]
        ]
        lacking = given.downwash[rigging.surface] - (1 - by_alpha / by_incidence)
        no_lift = -plain.total[CL, VALUE] / plain.total[CL, ALPHA]

    def solve(alpha: float, beta: float, deflections: Mapping[str, float]) -> Run:
        if rigging is not None:
            turned = deflections.get(rigging.control, 0.0) - lacking * (alpha - no_lift)
            deflections = {**deflections, rigging.control: turned}
        run = lattice.solve(alpha, beta, deflections)
        shares = {name: given.efficiency.get(name, 1.0) * s for name, s in run.surfaces.items()}
        for name, factor in given.sidewash.items():
            shares[name][:, BETA] *= factor
        total = run.total + sum(shares[name] - share for name, share in run.surfaces.items())
        if rigging is not None:
            total[:, ALPHA] -= lacking * total[:, lattice.column(rigging.control)]
        # AVL's side force is across the body. Across the wind it lacks the share of the drag.
        total[CY, BETA] += run.induced_drag[VALUE]
        _add_increments(total, alpha, given.increments)
        _add_profile_drag(total, given)
        return Run(total, shares, run.induced_drag / given.span_efficiency)

    return solve


def rig(lattice: Lattice, given: Corrections) -> float:
    """The incidence of the trimming surface, in radians."""
    if (rigging := given.rigging) is None:
        return 0.0
    if rigging.given is not None:
        return rigging.given
    there = given.model_copy(update={"downwash": rigging.downwash})
    loads = corrected(lattice, there, rigging.mach)(math.radians(3), 0.0, {}).total[[CL, PITCH]]
    slopes = loads[:, [ALPHA, lattice.column(rigging.control)]]
    step = np.linalg.solve(slopes, [rigging.lift, 0.0] - loads[:, VALUE])
    # A surface set beyond its bounds would itself be stalled; the elevator has to do the rest.
    return float(np.clip(step[1], *rigging.bounds))


def _add_increments(loads: Array, alpha: float, increments: Mapping[str, float]) -> None:
    added = np.array([[increments.get(f"{axis}_{by}", 0.0) for by in MOTIONS] for axis in AXES])
    cos, sin = math.cos(alpha), math.sin(alpha)
    roll, yaw = added[[ROLL, YAW], BETA - 1]
    added[[ROLL, YAW], BETA - 1] = roll * cos + yaw * sin, yaw * cos - roll * sin
    loads[:, ALPHA : R + 1] += added
    loads[:, VALUE] += alpha * added[:, ALPHA - 1]
    loads[ROLL, BETA] += increments.get("Cl_beta_CL", 0.0) * loads[CL, VALUE]


def _add_profile_drag(loads: Array, given: Corrections) -> None:
    """The wing that lifts more, or moves faster, also has more profile drag."""
    lift = loads[CL, VALUE]
    rolling = [P, *range(R + 1, loads.shape[1])]
    loads[YAW, rolling] -= 2 * given.lift_dependent_drag * lift * loads[ROLL, rolling]
    loads[YAW, R] -= PROFILE_YAW_DAMPING * given.lift_dependent_drag * lift**2
