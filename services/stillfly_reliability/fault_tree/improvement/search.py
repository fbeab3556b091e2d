"""Where a dollar does most: Murtha's three sensitivities, and paths of improvement."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from stillfly.errors import InputError
from stillfly.evidence.belief import SLACK, FocalElements, joint_count
from stillfly.studies.states import Rows
from stillfly_reliability.fault_tree.design import Design, Part
from stillfly_reliability.fault_tree.improvement import what_if
from stillfly_reliability.fault_tree.improvement.purchase import Offer, Purchase, both
from stillfly_reliability.fault_tree.solver import MAX_WORK, Solver

if TYPE_CHECKING:
    from stillfly_reliability.fault_tree.spec.tree import FaultTreeSpec, Improvement

ACTIONS = ("research", "swap", "redundancy")
MAX_TWIN_ELEMENTS = 2000


def researched(evidence: FocalElements, reduction: float) -> FocalElements:
    """Each interval, narrowed about its own midpoint."""
    trim = reduction * (evidence.high - evidence.low) / 2
    return replace(evidence, low=evidence.low + trim, high=evidence.high - trim)


def swapped(evidence: FocalElements, reduction: float, scale: bool) -> FocalElements:
    """The evidence on a better part. A shift stops at 0."""
    if scale:
        return evidence.map(lambda ends: ends * (1 - reduction))
    shift = reduction * evidence.point
    return evidence.map(lambda ends: np.maximum(ends - shift, 0))


def price(part: Part, action: str) -> float | None:
    return part.given.cost if action == "redundancy" else part.given.mati


def _changed(evidence: FocalElements, action: str, study: FaultTreeSpec) -> FocalElements:
    if action == "research":
        return researched(evidence, study.uncertainty_reduction)
    if action == "swap":
        return swapped(evidence, study.probability_reduction, study.swap_model == "scale")
    return both(evidence, evidence)


def _priced(solver: Solver, actions: Collection[str]) -> dict[int, dict[str, float]]:
    """For each part that has any, by its place in the solver, the price of each action."""
    prices = (
        {action: dollars for action in actions if (dollars := price(part, action))}
        for part in map(solver.design.parts.__getitem__, solver.parts)
    )
    return {index: offers for index, offers in enumerate(prices) if offers}


def sensitivity_work(solver: Solver, actions: Collection[str] = ACTIONS) -> float:
    priced = _priced(solver, actions)
    return what_if.work(solver, len(priced), sum(map(len, priced.values())))


def sensitivities(solver: Solver, top: FocalElements, actions: Collection[str] = ACTIONS) -> Rows:
    """Percent gained per dollar, one part at a time.

    Research is judged by the average width, a swap and redundancy by the top probability.
    """
    study, priced, count = solver.study, _priced(solver, actions), joint_count(solver.bodies)
    # If a change must be sampled, so is the baseline, with the same draws.
    trials: dict[bool, dict[int, list[str]]] = {}
    for index, offers in priced.items():
        for action in offers:
            growth = len(solver.bodies[index]) if action == "redundancy" else 1
            if growth > MAX_TWIN_ELEMENTS:
                message = f"a part with a cost may have {MAX_TWIN_ELEMENTS:,} focal elements"
                raise InputError(message, solver.design.parts[solver.parts[index]].place)
            sample = count * growth > study.max_exact
            trials.setdefault(sample, {}).setdefault(index, []).append(action)
    gains: dict[int, dict[str, Any]] = {index: dict.fromkeys(actions) for index in priced}
    for sample, changes in trials.items():
        baseline = top if sample == top.sampled else solver.propagate(solver.bodies, sample)
        before = {action: _judged(baseline, action, study) for action in actions}
        found = what_if.what_ifs(solver, list(changes), sample)
        for index, top_with in zip(changes, found, strict=True):
            for action in changes[index]:
                after = top_with(_changed(solver.bodies[index], action, study))
                saved = before[action] - _judged(after, action, study)
                # Rounding is no gain: a search would pay for it.
                real = before[action] and abs(saved) > SLACK * before[action]
                share = saved / before[action] if real else 0.0
                gains[index][action] = 100 * share / priced[index][action]
    rows: Rows = [{"event": solver.parts[index], **each} for index, each in gains.items()]
    return sorted(rows, key=lambda row: -round(max(row[action] or 0 for action in actions), 12))


def _judged(top: FocalElements, action: str, study: FaultTreeSpec) -> float:
    return top.average_width if action == "research" else value(top, study)


def value(top: FocalElements, study: FaultTreeSpec) -> float:
    return top.value_at(study.confidence, study.risk)


@dataclass(frozen=True)
class Stage:
    """The design after one step of a path."""

    name: str
    solver: Solver
    top: FocalElements

    @classmethod
    def of(cls, name: str, design: Design, study: FaultTreeSpec) -> Stage:
        solver = Solver(design, study)
        return cls(name, solver, solver.propagate(solver.bodies))


def _affordable(dollars: float, plan: Improvement) -> bool:
    return plan.budget is None or dollars <= plan.budget * (1 + 1e-12)


def replay(start: Stage, plan: Improvement, warnings: list[str]) -> Iterator[Stage]:
    """The given steps, up to the first that passes the budget."""
    design = start.solver.design
    for index, step in enumerate(plan.steps or []):
        design = design.after(step, ("improvement", "steps", index))
        spent = design.cost - start.solver.design.cost
        if not _affordable(spent, plan):
            warnings.append(
                f"The path stops before {step.name!r}, which takes spending to ${spent:,.0f}."
            )
            return
        yield Stage.of(step.name, design, start.solver.study)


def search(start: Stage, plan: Improvement, warnings: list[str]) -> Iterator[Stage]:
    """The path to the lowest top probability that the budget and `max_steps` allow.

    A part is swapped once at most: its mati is the price of one better part, not of a series. The
    greedy path stands unless another is better.
    """
    solver, study = start.solver, start.solver.study
    path = list(_greedy(start, plan, warnings))
    offers = [
        Offer(index, prices, solver.bodies[index], _changed(solver.bodies[index], "swap", study))
        for index, prices in _priced(solver, plan.actions).items()
    ]
    purchase = Purchase(solver, offers, plan.budget or 0.0, plan.max_steps)
    best = [start]
    for index, action in purchase.best(lambda top: value(top, study)):
        stage = _step(best[-1], solver.parts[index], action)
        before, after = value(best[-1].top, study), value(stage.top, study)
        dollars = stage.solver.design.cost - best[-1].solver.design.cost
        if plan.min_return and 100 * (before - after) <= plan.min_return * dollars * before:
            break
        best.append(stage)
    if value(best[-1].top, study) < value([start, *path][-1].top, study) * (1 - 1e-9):
        path = best[1:]
    if not purchase.proved:
        warnings.append(
            "The budget allows too many purchases to judge each, so a better one may exist. This "
            "one is no worse than taking the best gain per dollar at each step."
        )
    if len(path) == plan.max_steps:
        warnings.append(f"The search stopped at max_steps ({plan.max_steps}); more may pay.")
    yield from path


def _step(stage: Stage, name: str, action: str) -> Stage:
    design, study = stage.solver.design, stage.solver.study
    if action == "redundancy":
        return Stage.of(f"duplicate {name}", design.with_twin(name), study)
    evidence = _changed(stage.solver.bodies[stage.solver.parts.index(name)], action, study)
    changed = design.with_evidence(name, evidence, design.parts[name].given.mati or 0)
    return Stage.of(f"swap {name}", changed, study)


def _greedy(start: Stage, plan: Improvement, warnings: list[str]) -> Iterator[Stage]:
    """Take the affordable step with the best gain per dollar, while one is worth taking."""
    stage = start
    worn: set[str] = set()
    # A swap adds to a part's cost, which does not put a price on a twin that had none.
    unpriced = {name for name, part in start.solver.design.parts.items() if not part.given.cost}
    if not _priced(start.solver, plan.actions):
        message = "a search needs events that have a mati, to swap, or a cost, to duplicate"
        raise InputError(message, ("improvement",))
    remedy, work = "lower samples or max_exact", 0.0
    start.solver.check_work(sensitivity_work(start.solver, plan.actions), "the search", remedy)
    for done in range(plan.max_steps):
        design, work = stage.solver.design, work + sensitivity_work(stage.solver, plan.actions)
        if work > MAX_WORK:
            warnings.append(
                f"The greedy search reached its limit of work after step {done}; {remedy}."
            )
            return
        spent = design.cost - start.solver.design.cost
        offers = [
            (row[action], row["event"], action)
            for row in sensitivities(stage.solver, stage.top, plan.actions)
            for action in plan.actions
            if (row[action] or 0) > plan.min_return
            and row["event"] not in (worn if action == "swap" else unpriced)
            and _affordable(spent + (price(design.parts[row["event"]], action) or 0), plan)
        ]
        if not offers:
            return
        # Of equal parts the first is taken, whatever rounding says.
        best = max(gain for gain, _, _ in offers)
        _, name, action = next(offer for offer in offers if offer[0] >= best * (1 - 1e-9))
        stage = _step(stage, name, action)
        if action == "swap" or name in worn:
            worn |= {name} | (stage.solver.design.parts.keys() - design.parts.keys())
        yield stage
