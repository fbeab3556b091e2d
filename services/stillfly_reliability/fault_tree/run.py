"""A `fault-tree` study from its keys to its metrics and tables."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from stillfly.errors import RunError
from stillfly.evidence.belief import SLACK, FocalElements
from stillfly.parts.probability_plot import life_tables
from stillfly.studies.outcome import Outcome
from stillfly.studies.states import Rows
from stillfly_reliability.fault_tree.bdd import cutsets
from stillfly_reliability.fault_tree.bdd.implicants import count_prime_implicants
from stillfly_reliability.fault_tree.design import Design
from stillfly_reliability.fault_tree.improvement.search import (
    ACTIONS,
    Stage,
    replay,
    search,
    sensitivities,
    sensitivity_work,
    value,
)
from stillfly_reliability.fault_tree.monte_carlo import simulate
from stillfly_reliability.fault_tree.openpsa.write import write
from stillfly_reliability.fault_tree.results import tables as describe
from stillfly_reliability.fault_tree.results.bounded import add_bounds
from stillfly_reliability.fault_tree.results.warnings import warnings_of
from stillfly_reliability.fault_tree.solver import MAX_WORK, Solver
from stillfly_reliability.fault_tree.timing import metrics as timing

if TYPE_CHECKING:
    from stillfly_reliability.fault_tree.spec.tree import FaultTreeSpec

UNITS = {
    **timing.UNITS,
    **dict.fromkeys(["cost", "spent", "improved_cost"], "USD"),
    **dict.fromkeys(ACTIONS, "%/USD"),
    **dict.fromkeys(["root_moment", "peak_moment"], "lbf*in"),
    **dict.fromkeys(["spar_mass", "strut_mass", "structure_mass"], "lb"),
    "stress": "psi",
    "strut_tension": "lbf",
}


def analyse(study: FaultTreeSpec, tables: bool = True) -> Outcome:
    start = Stage.of("initial design", Design.of(study), study)
    solver, outcome = start.solver, Outcome()
    _read_evidence(start, outcome)
    has_cut_sets = _count_cut_sets(solver, outcome)
    if solver.bounded:
        add_bounds(solver, outcome)
    if any(part.given.cost is not None for part in solver.design.used_parts.values()):
        outcome.metrics["cost"] = solver.design.cost
    structures = describe.structure_rows(solver)
    if structures and all(row["spar_mass"] for row in structures):
        masses = [row["spar_mass"] + row["strut_mass"] for row in structures]
        outcome.metrics["structure_mass"] = sum(masses)
    if study.improvement:
        _improve(start, outcome, tables)
    if study.monte_carlo:
        _simulate(solver, outcome)
    if tables:
        _tabulate(start, outcome, has_cut_sets, structures)
        outcome.files["fault-tree.xml"] = write(solver.design, study.title)
    outcome.warnings = list(dict.fromkeys([*warnings_of(solver), *outcome.warnings]))
    outcome.tables = {name: rows for name, rows in outcome.tables.items() if rows}
    names = {*outcome.metrics, *(key for rows in outcome.tables.values() for key in rows[0])}
    outcome.units = {name: unit for name, unit in UNITS.items() if name in names}
    return outcome


def _read_evidence(start: Stage, outcome: Outcome) -> None:
    study, top, metrics = start.solver.study, start.top, outcome.metrics
    metrics["probability"] = value(top, study)
    metrics |= {"lower_mean": min(top.lower_mean, 1.0), "upper_mean": min(top.upper_mean, 1.0)}
    metrics["average_width"] = top.average_width
    metrics["lower_quantile"], metrics["upper_quantile"] = top.quantiles(study.confidence)
    timing.add_timing(start.solver, outcome)
    if study.reliability_level is not None:
        belief = float(top.belief(study.reliability_level))
        metrics["level_belief"] = belief
        metrics["level_plausibility"] = float(top.plausibility(study.reliability_level))
        metrics["meets_level"] = int(belief > 0 and belief >= study.confidence - SLACK)
    metrics["sampling_error"] = error = top.sampling_error
    if top.sampled:
        levels = max(study.confidence - error, 0), min(study.confidence + error, 1)
        least, most = (top.value_at(level, study.risk) for level in levels)
        # Past the last draw the sample says nothing, so only certainty bounds the value.
        least, most = least if levels[0] > 0 else 0.0, most if levels[1] < 1 else 1.0
        metrics["probability_error"] = max(
            most - metrics["probability"], metrics["probability"] - least
        )
        metrics["mean_standard_error"] = max(top.low.std(), top.high.std()) / math.sqrt(len(top))
        outcome.warnings.append(
            f"The evidence has more than {study.max_exact:,} joint elements, so {len(top):,} were "
            f"sampled. With 95% confidence, each curve is right to within {error:.2g}, and the "
            f"probability is between {least:.4g} and {most:.4g}."
        )


def _count_cut_sets(solver: Solver, outcome: Outcome) -> bool:
    if solver.study.prime_implicants:
        count = count_prime_implicants(solver.exact, solver.study.max_nodes)
        outcome.metrics["prime_implicants"] = describe.as_number(count)
    if solver.study.cut_sets is False:
        return False
    try:
        outcome.metrics["minimal_cut_sets"] = describe.as_number(cutsets.count(solver.cut_sets))
    except RunError as error:
        outcome.metrics["minimal_cut_sets"] = None
        outcome.warnings.append(f"Not counted: {error}.")
        return False
    return True


def _improve(start: Stage, outcome: Outcome, tables: bool) -> None:
    study = start.solver.study
    assert study.improvement is not None
    follow = search if study.improvement.steps is None else replay
    stages = [start, *follow(start, study.improvement, outcome.warnings)]
    outcome.tables["improvement"] = rows = [
        {
            "step": number,
            "name": stage.name,
            "cost": stage.solver.design.cost,
            "spent": stage.solver.design.cost - start.solver.design.cost,
            "probability": value(stage.top, study),
            "lower_mean": stage.top.lower_mean,
            "upper_mean": stage.top.upper_mean,
            "average_width": stage.top.average_width,
            "sampling_error": stage.top.sampling_error,
        }
        for number, stage in enumerate(stages)
    ]
    for name in ("probability", "average_width", "cost"):
        outcome.metrics[f"improved_{name}"] = rows[-1][name]
    outcome.metrics["spent"] = rows[-1]["spent"]
    start.solver.widened |= any(stage.solver.widened for stage in stages)
    if any(stage.top.sampled for stage in stages) and not start.top.sampled:
        outcome.warnings.append("Later steps of the path are sampled: see their sampling_error.")
    if tables and study.improvement.steps and _can_rank(stages, outcome):
        outcome.tables["step_sensitivities"] = [
            {"step": number, **row}
            for number, stage in enumerate(stages)
            for row in sensitivities(stage.solver, stage.top)
        ]


def _can_rank(stages: list[Stage], outcome: Outcome) -> bool:
    if not stages[0].solver.study.sensitivities:
        return False
    if sum(sensitivity_work(stage.solver) for stage in stages) > MAX_WORK:
        outcome.warnings.append(
            "Sensitivities would take too long and are left out; lower samples."
        )
        return False
    return True


def _simulate(solver: Solver, outcome: Outcome) -> None:
    draws, clipped = simulate(solver)
    outcome.metrics |= {
        "monte_carlo_mean": float(draws.mean()),
        "monte_carlo_std": float(draws.std(ddof=1)),
        "monte_carlo_standard_error": float(draws.std(ddof=1) / math.sqrt(len(draws))),
        "monte_carlo_quantile": float(np.quantile(draws, solver.study.confidence)),
    }
    levels = np.arange(1, 100) / 100
    outcome.tables["monte_carlo"] = [
        {"quantile": level, "probability": value}
        for level, value in zip(levels.tolist(), np.quantile(draws, levels).tolist(), strict=True)
    ]
    if clipped:
        outcome.warnings.append(
            f"In {clipped:,} of {len(draws):,} trials a probability was clipped to 0 or 1."
        )


def _belief_rows(top: FocalElements, thresholds: list[float]) -> Rows:
    columns = thresholds, top.belief(thresholds).tolist(), top.plausibility(thresholds).tolist()
    names = "threshold", "belief", "plausibility"
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def _tabulate(start: Stage, outcome: Outcome, has_cut_sets: bool, structures: Rows) -> None:
    solver, study, tables = start.solver, start.solver.study, dict(outcome.tables)
    simulated = tables.pop("monte_carlo", [])
    curve = [] if start.top.is_point else _belief_rows(start.top, start.top.curves()[0].tolist())
    if study.thresholds:
        tables["belief"] = _belief_rows(start.top, study.thresholds)
    if _can_rank([start], outcome):
        tables["sensitivities"] = sensitivities(solver, start.top)
    if has_cut_sets:
        tables["cut_sets"] = describe.cut_set_rows(solver)
        tables["cut_set_orders"] = describe.order_rows(solver.cut_sets)
    if study.importance:
        tables["importance"] = describe.importance_rows(solver, has_cut_sets, outcome.warnings)
    tables.setdefault("belief", curve)
    parts = solver.design.used_parts
    outcome.tables = tables | {
        "belief_curve": curve,
        "monte_carlo": simulated,
        "choices": [{"event": name, **row} for name in parts for row in parts[name].choices],
        "structures": structures,
        **life_tables(describe.lives(solver)),
        "tree": describe.outline_rows(solver),
    }
