"""Warnings about a solved tree: what was assumed, left unused, clipped or approximated."""

from collections.abc import Iterator

from stillfly_reliability.fault_tree.design import likelihoods, terms
from stillfly_reliability.fault_tree.probability import expressions
from stillfly_reliability.fault_tree.solver import Solver
from stillfly_reliability.fault_tree.spec.likelihood import RATED


def warnings_of(solver: Solver) -> Iterator[str]:
    study, exposure = solver.study, solver.design.exposure
    parts = terms(study)
    operators = {next(iter(part)) for part in parts if isinstance(part, dict)}
    rated = any(leaf.way in RATED for leaf in likelihoods(study))
    if study.duration is None and (rated or expressions.MISSION_TIME in operators):
        yield f"The study gives no duration, so {exposure.scope.mission_time_h:,g} h is assumed."
    if operators & expressions.DEVIATES.keys() and not study.monte_carlo:
        yield "Random deviates count as their means; monte_carlo: true samples them."
    used_parameters = {part for part in parts if isinstance(part, str)}
    if idle := [*_idle(solver), *(n for n in study.parameters if n not in used_parameters)]:
        yield f"Nothing uses {_some(idle)}."
    if exposure.clipped:
        yield (
            f"The distribution of {_some(sorted(exposure.clipped))} reaches impossible values, "
            "which count as a probability of 0 or 1."
        )
    for name, group in solver.design.groups.items():
        if group.law is None and any(leaf.way in RATED for leaf in group.given.leaves()):
            yield (
                f"The sources of {name} are not all rates of one kind, so its factors share out "
                "the probability and not the rate. That is too hopeful unless it is small."
            )
    if solver.widened:
        yield (
            "Under NOT or XOR, these intervals are too many to try at every corner, or belong to a "
            "common-cause group. The bounds hold, but may be wider than the evidence requires."
        )
    if study.approximation == "rare-event":
        exact, summed = (
            float(diagram.probability(solver.midpoints[:, None])[0])
            for diagram in (solver.exact, solver.cut_sets)
        )
        if summed > 1.1 * exact or summed > 1:
            yield (
                f"The events are not rare: at their midpoints the cut sets sum to {summed:.3g}, "
                f"and the exact probability is {exact:.3g}. A sum above 1 is given as 1."
            )


def _idle(solver: Solver) -> list[str]:
    """What no gate names: a branch left out of the tree makes the top look too safe."""
    design = solver.design
    later = [gate for step in solver.study.steps for gate in step.gates.values()]
    named = {name for gate in (*design.gates.values(), *later) for name, _ in gate.references()}
    # Who picks an inner gate as the top leaves out the gates above it on purpose.
    gates = () if design.top in named else design.gates
    named.add(design.top)
    return [name for name in (*gates, *design.parts, *design.houses) if name not in named]


def _some(names: list[str]) -> str:
    return f"{', '.join(names[:10])}{', ...' if names[10:] else ''}"
