"""The polar of a lattice: AVL over angle of attack, with what it lacks added."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import RunError
from stillfly_flight.aerodynamics import stall
from stillfly_flight.aerodynamics.avl.lattice import (
    ALPHA,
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
    Q,
    R,
    Run,
    with_lattice,
)
from stillfly_flight.aerodynamics.correction import corrected, rig
from stillfly_flight.aerodynamics.lattice_model import Hinge, LatticeModel
from stillfly_flight.aerodynamics.terms import AXES, Polar, Variable, position
from stillfly_flight.tables import Table, look_up

# The lattice's answers are low powers of the sine and cosine of alpha, so a cubic through four
# angles follows them over the whole attached range.
ALPHAS_RAD = np.radians([-10.0, -1.0, 8.0, 17.0])
PROBE_RAD = math.radians(5)
# The drag of two deflections together is left out below this correlation, and whole at twice it.
WEAK_CORRELATION = 0.05


@dataclass(frozen=True)
class Solution:
    """The polar, and the incidence in radians that the model's rigging came to."""

    polar: Polar
    incidence: float


@dataclass(frozen=True)
class _Sweep:
    """Runs at `ALPHAS_RAD`, with a column for each hinge in place of AVL's controls."""

    runs: list[Run]
    incidence: float
    curvature: Array  # Second derivatives of induced drag, by sideslip and then each hinge.


def solve(model: LatticeModel, mach: float, lift: float) -> Solution:
    """The polar at this Mach number. `lift` is the lift coefficient of level flight."""
    sweep = with_lattice(model.avl_file, lambda at: _sweep(at, model, mach, lift), model.files)
    given = model.corrections
    loads = _cubic([run.total for run in sweep.runs])
    induced = _cubic([run.induced_drag for run in sweep.runs])

    def drag(at: float) -> float:
        profile = given.parasite_drag + given.lift_dependent_drag * loads(at)[CL, VALUE] ** 2
        return float(profile + induced(at)[VALUE])

    curve, attached = stall.lift_curve(
        lambda at: float(loads(at)[CL, VALUE]), given.max_lift, given.negative_lift
    )
    # An aircraft too heavy for its speed still needs a polar; its flight will say why not.
    rising = [(value, at) for at, value in curve if attached[0] <= at <= attached[1]]
    alpha = look_up(rising, min(lift, stall.LINEAR_LIFT * given.max_lift))
    polar = Polar(
        area_ft2=model.area_ft2,
        span_ft=model.span_ft,
        chord_ft=model.chord_ft,
        cg_ft=model.cg_ft,
        level={"alpha": alpha, "mach": mach},
        attached=attached,
    )
    grid = np.linspace(*attached, 7).tolist()
    polar.induced_drag = [(at, float(induced(at)[VALUE])) for at in grid]

    def rows(axis: int, column: int) -> Table:
        return [(at, float(loads(at)[axis, column])) for at in grid]

    def term(axis: int, column: int) -> float | Table:
        """The forces of rates and controls hardly change with alpha."""
        if axis in (CL, CY) and column != P:
            return float(loads(alpha)[axis, column])
        if column > R:
            # The wing's controls are those that roll far more than they pitch or yaw.
            roll, yaw = np.abs(loads(alpha)[[ROLL, YAW], column])
            rolls = roll > yaw and roll > 0.1 * abs(loads(alpha)[PITCH, column])
            kept = stall.ROLL_POWER if rolls else stall.TAIL_POWER
        elif (axis, column) in ((ROLL, P), (PITCH, Q), (YAW, BETA)):
            kept = stall.ROLL_DAMPING if column == P else stall.TAIL_POWER
        else:
            return rows(axis, column)
        return stall.fade(lambda at: float(loads(at)[axis, column]), curve, attached, kept)

    polar.add("CL", "CL", curve)
    polar.add("CD", "CD", stall.drag_curve(drag, attached))
    polar.add("Cm", "Cm", stall.moment_curve(lambda at: float(loads(at)[PITCH, VALUE]), attached))
    for axis in (CY, ROLL, YAW):
        polar.add(AXES[axis], AXES[axis], rows(axis, VALUE))
    for column, name in enumerate([*MOTIONS[1:], *model.hinges], BETA):
        for axis in (CL, CY, ROLL, PITCH, YAW):
            polar.add(AXES[axis], f"{AXES[axis]}_{name}", term(axis, column), name)
        if column > R:
            polar.add("CD", f"CD_{name}", [(at, float(induced(at)[column])) for at in grid], name)
    for name, hinge in model.hinges.items():
        polar.variables[name] = _deflection(name, hinge)
        polar.level[position(name)] = hinge.setting
    _add_drag(polar, model, sweep.curvature)
    for name in sweep.runs[0].surfaces:
        share = _cubic([run.surfaces[name] for run in sweep.runs])(alpha)
        polar.shares[name] = {
            f"{AXES[axis]}_{by}": float(share[axis, column])
            for axis in (CY, ROLL, PITCH, YAW)
            for column, by in enumerate(MOTIONS, ALPHA)
        }
    # The downwash reaches the tail late, which damps pitch. The lattice is steady and lacks this.
    late = sum(polar.shares[name]["Cm_q"] * slope for name, slope in given.downwash.items())
    polar.add("Cm", "Cm_alphadot", late, "alphadot")
    for name, angle in given.fin_stall.items():
        hinges = [key for key, hinge in model.hinges.items() if hinge.surface == name]
        stall.add_fin_stall(polar, name, angle, hinges)
    return Solution(polar, sweep.incidence)


def _sweep(lattice: Lattice, model: LatticeModel, mach: float, lift: float) -> _Sweep:
    """This alone runs in the lattice's process."""
    rigging, hinges = model.corrections.rigging, list(model.hinges.values())
    for name in {name for hinge in hinges for name in hinge.moves} - {*lattice.controls}:
        raise RunError(f"AVL did not read the control {name!r}; it has {lattice.controls}")
    incidence = rig(lattice, model.corrections)
    solve_at = corrected(lattice, model.corrections, mach)
    # What turns AVL's columns into ours, and the angles that the hinges give to its controls.
    moves = np.array([[h.moves.get(name, 0.0) for h in hinges] for name in lattice.controls])
    moves = moves.reshape(len(lattice.controls), len(hinges)) * [h.power for h in hinges]
    settings = np.array([_effective(hinge, hinge.setting) for hinge in hinges])

    def run(alpha: float, beta: float, angles: Array) -> Run:
        deflections = dict(zip(lattice.controls, (moves @ angles).tolist(), strict=True))
        if rigging is not None:
            deflections[rigging.control] += incidence
        found = solve_at(alpha, beta, deflections)

        def ours(array: Array) -> Array:
            return np.concatenate([array[..., : R + 1], array[..., R + 1 :] @ moves], axis=-1)

        shares = {name: ours(share) for name, share in found.surfaces.items()}
        return Run(ours(found.total), shares, ours(found.induced_drag))

    runs = [run(float(alpha), 0.0, settings) for alpha in ALPHAS_RAD]
    # Drag is quadratic in sideslip and the controls, so one probe of each gives its curvature.
    level = float(np.interp(lift, [each.total[CL, VALUE] for each in runs], ALPHAS_RAD))
    base, varied = run(level, 0.0, settings), [BETA, *range(R + 1, R + 1 + len(hinges))]
    probes = [run(level, step[0], settings + step[1:]) for step in PROBE_RAD * np.eye(len(varied))]
    rises = np.array([(probe.induced_drag - base.induced_drag)[varied] for probe in probes])
    # A probe of sideslip also shortens the forward speed, so the controls' probes are the truer.
    rises[0, 1:] = rises[1:, 0]
    return _Sweep(runs, incidence, (rises + rises.T) / 2 / PROBE_RAD)


def _cubic(samples: list[Array]) -> Callable[[float], Array]:
    """Through samples of any shape at `ALPHAS_RAD`."""
    inverse, stacked = np.linalg.inv(np.vander(ALPHAS_RAD, 4)), np.stack(samples, axis=-1)
    return lambda at: stacked @ (np.array([at**3, at**2, at, 1.0]) @ inverse)


def _effective(hinge: Hinge, angle: float) -> float:
    return look_up(hinge.effective, angle) if hinge.effective else angle


def _deflection(name: str, hinge: Hinge) -> Variable:
    """The effective angle, from where the configuration puts the surface."""
    base = _effective(hinge, hinge.setting)
    if hinge.effective is None:
        return Variable(inputs={position(name): 1.0}, offset=-base)
    return Variable(inputs={position(name): 1.0}, shape=[(a, e - base) for a, e in hinge.effective])


def _add_drag(polar: Polar, model: LatticeModel, curvature: Array) -> None:
    given, names = model.corrections, ["beta", *model.hinges]
    extra = [
        given.increments.get("CD_beta2", 0.0),
        *(h.profile_drag for h in model.hinges.values()),
    ]
    own = np.diag(curvature) / 2 + extra
    for name, size in zip(names, own.tolist(), strict=True):
        polar.add("CD", f"CD_{name}2", size, name, name)
    for (i, first), (j, second) in itertools.combinations(enumerate(names), 2):
        correlation = abs(curvature[i, j]) / 2 / math.sqrt(max(own[i] * own[j], 1e-12))
        share = min(max(correlation / WEAK_CORRELATION - 1, 0.0), 1.0)
        polar.add("CD", f"CD_{first}_{second}", float(share * curvature[i, j]), first, second)
    crossflow = given.increments.get("CD_beta3", 0.0)
    polar.variables["beta-size"] = Variable(inputs={"beta": 1.0}, shape=[(-2, 2), (0, 0), (2, 2)])
    polar.add("CD", "CD_beta3", crossflow, "beta", "beta", "beta-size")
    if given.critical_mach is not None:
        lock = [(given.critical_mach + step / 40, 20 * (step / 40) ** 4) for step in range(13)]
        polar.variables["wave-drag"] = Variable(inputs={"mach": 1.0}, shape=lock)
        polar.add("CD", "CD_wave", 1.0, "wave-drag")
