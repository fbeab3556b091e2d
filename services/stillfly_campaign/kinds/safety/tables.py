"""The tables and files of a safety study that the user ran."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress
from typing import Any

import numpy as np

from stillfly.parts.probability_plot import life_tables
from stillfly.studies.outcome import Outcome
from stillfly.studies.states import Rows
from stillfly_campaign.evaluation.evaluator import as_rows, output_cells
from stillfly_campaign.kinds.safety.assessment import Assessment
from stillfly_campaign.kinds.safety.assumptions import assumptions
from stillfly_campaign.kinds.safety.objectives import SEVERITIES
from stillfly_campaign.kinds.safety.spec import BOUND_ENDINGS
from stillfly_campaign.kinds.safety.trees import open_psa, tree_of
from stillfly_campaign.markov.system import Indices
from stillfly_campaign.results.tables import rate_rows
from stillfly_campaign.risk.combinations import combinations, common_causes

MAX_COMBINATIONS = 5000
_STATES_LISTED = 1024


def add_tables(outcome: Outcome, assessment: Assessment) -> None:
    study, conditions, every = assessment.study, [], []
    events = _basic_events(assessment)
    for index, (name, condition) in enumerate(study.conditions.items()):
        rows, count = _combinations(assessment, index, name)
        every += rows
        conditions.append(_condition(assessment, index, name, count, outcome.metrics))
        tree = tree_of(name, condition.label or condition.when.text, rows)
        outcome.files[f"fault-trees/{name.replace('/', '_')}.xml"] = open_psa(tree, events)
        if count > len(rows):
            outcome.warnings.append(
                f"'{name}' has {count:,} minimal combinations. Its table and its tree hold the "
                f"{len(rows):,} likeliest, and its figure covers all."
            )
    tables = {
        "conditions": conditions,
        "combinations": every,
        "phases": list(_phases(assessment)),
        "failure_modes": _failure_modes(assessment),
        "states": list(_states(assessment, outcome)),
        "assumptions": [{"topic": k, "assumption": v} for k, v in assumptions(assessment)],
        "rates": rate_rows(study.failures, assessment.rates),
        **life_tables({name: part.life for name, part in study.components.items()}),
    }
    outcome.tables = {name: rows for name, rows in tables.items() if rows or name == "combinations"}
    for record in assessment.findings.distinct:
        outcome.units = record.model.units() | record.evaluation.units | outcome.units


def _condition(
    assessment: Assessment, index: int, name: str, count: int, metrics: dict[str, Any]
) -> dict[str, Any]:
    study, judgement = assessment.study, assessment.judgement
    condition, allowed = study.conditions[name], study.allowed[index]
    bounds = {f"per_hour_{end}": metrics.get(f"{name}_per_hour_{end}") for end in BOUND_ENDINGS}
    ratio = (bounds["per_hour_upper_mean"] or metrics[f"{name}_per_hour"]) / allowed
    reasons = ["a single failure brings it about"] * bool(assessment.barred[index])
    if ratio > 1 and not metrics[f"{name}_meets"]:
        upper = " at the upper ends of the rates" * bool(assessment.rates.evidence)
        reasons.append(f"{ratio:.3g} times its objective{upper}")
    return {
        "condition": name,
        "severity": condition.severity,
        "per_hour": metrics[f"{name}_per_hour"],
        "objective": allowed,
        "meets": bool(metrics[f"{name}_meets"]),
        "reason": "; ".join(reasons),
        "worst_per_hour": metrics[f"{name}_worst_per_hour"],
        **(bounds if assessment.rates.evidence else {}),
        "single_points": assessment.single_points[index],
        "combinations": count,
        "left_out_per_hour": float(assessment.arising(judgement.open)[index]),
        "undetermined_per_hour": float(assessment.arising(judgement.undetermined)[index]),
        "phases": study.phases_of(condition),
        "when": condition.when.text,
        "label": condition.label,
    }


def _combinations(assessment: Assessment, index: int, name: str) -> tuple[Rows, int]:
    study, judgement, system = assessment.study, assessment.judgement, assessment.rates.system
    met, total = judgement.met[index, :, :-1], float(assessment.figures.mean[index])
    found, count = combinations(
        assessment.risk,
        assessment.rates.values,
        np.logical_or.reduce(met),
        judgement.counted[index],
        MAX_COMBINATIONS,
    )
    rows = np.array([each.row for each in found], dtype=np.intp)
    columns: dict[str, Any] = {
        "condition": [name] * len(found),
        "failed": [
            [*(system.events[e].owner for e in c.causes), *(system.mode_names[m] for m in c.modes)]
            for c in found
        ],
        "per_hour": [min(each.per_hour, total) for each in found],
        "share": [min(each.per_hour / total, 1.0) if total else 0.0 for each in found],
        "phases": [list(compress(study.phases, flags)) for flags in met[:, rows].T],
        "undetermined": ~(met & ~judgement.undetermined[index, :, :-1])[:, rows].any(axis=0),
    }
    if study.derived:
        columns["effects"] = _effects(assessment, rows)
    return as_rows(columns), count


def _effects(assessment: Assessment, rows: Indices) -> list[list[str]]:
    """The failures of each state that act themselves, and not only through derived ones."""
    failures = assessment.study.failures
    acting = [name in failures.effects or name not in failures.feeding for name in failures.names]
    positions = failures.positions(assessment.findings.states[rows])
    return [list(compress(failures.names, row * acting)) for row in positions]


def _phases(assessment: Assessment) -> Iterator[dict[str, Any]]:
    """In which phase each condition first occurs."""
    study = assessment.study
    for (name, condition), figures in zip(
        study.conditions.items(), assessment.first.sum(axis=2), strict=True
    ):
        for (phase, given), figure in zip(study.phases.items(), figures.tolist(), strict=True):
            if phase in study.phases_of(condition):
                yield {
                    "condition": name,
                    "phase": phase,
                    "duration_h": given.duration,
                    "per_hour": figure,
                }


def _judged(
    assessment: Assessment, phase: int, rows: Indices
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The columns that say what some evaluated states come to in a phase, and their outputs."""
    study, verdicts = assessment.study, assessment.findings.verdicts(phase, rows)
    met = [list(compress(study.conditions, f)) for f in assessment.judgement.met[:, phase, rows].T]
    severities = ([study.conditions[name].severity for name in names] for names in met)
    own = np.arange(len(rows))
    columns = {
        "phase": [list(study.phases)[phase]] * len(rows),
        **({"effects": _effects(assessment, rows)} if study.derived else {}),
        "severity": [max(each, key=SEVERITIES.index, default="none") for each in severities],
        "conditions": met,
        "verdict": verdicts.words(own),
        "reason": [verdicts.reason(row) for row in own.tolist()],
    }
    return columns, output_cells(verdicts.evaluation, own)


def _failure_modes(assessment: Assessment) -> Rows:
    """Failure modes and effects: each failure and each common cause alone, in each phase."""
    study, system, space = assessment.study, assessment.rates.system, assessment.risk.space
    schedule, causes = assessment.risk.schedule, common_causes(system)
    singles = np.flatnonzero(space.states.depth == 1)
    alone = dict(zip((f[0] for f in space.states[singles].names(system)), singles, strict=True))
    entries = []
    for mode, (component, level) in system.mode_places.items():
        if mode in alone:
            own = [
                i
                for i, e in enumerate(system.events)
                if i not in causes
                and (e.moves[0].component, e.moves[0].target) == (component, level)
            ]
            entries.append((mode, own, schedule.checks[component], alone[mode]))
    for move in np.flatnonzero(
        (space.moves.source == 0) & np.isin(space.moves.event, list(causes))
    ):
        event = system.events[index := space.moves.event[move]]
        check = max(schedule.checks[each.component] for each in event.moves)
        entries.append((event.owner, [index], check, space.moves.target[move]))
    described = {
        "failure": [name for name, *_ in entries],
        "rate_per_h": [float(assessment.rates.values[own].sum()) for _, own, *_ in entries],
        "latent_for_h": [n * study.flight_hours if n > 1 else None for _, _, n, _ in entries],
    }
    rows = np.array([row for *_, row in entries], dtype=np.intp)
    by_phase = [
        as_rows(described | _judged(assessment, z, rows)[0]) for z in range(len(study.phases))
    ]
    return [row for each in zip(*by_phase, strict=True) for row in each]


def _states(assessment: Assessment, outcome: Outcome) -> Iterator[dict[str, Any]]:
    """Each case that the model was asked about, under the first of its states."""
    findings, cut = assessment.findings, False
    for phase, record in enumerate(findings.records):
        if record:
            rows = record.examples[record.answers >= 0]
            cut |= len(rows) > _STATES_LISTED
            rows = rows[findings.states[rows].listing_order()[:_STATES_LISTED]]
            columns, outputs = _judged(assessment, phase, rows)
            columns = {"failed": findings.states[rows].names(assessment.rates.system), **columns}
            outputs = {f"model_{k}" if k in columns else k: v for k, v in outputs.items()}
            yield from as_rows(columns | outputs)
    if cut:
        outcome.warnings.append(
            f"The table of states is cut to the {_STATES_LISTED:,} of each phase that have the "
            "fewest failures. The figures cover all."
        )


def _basic_events(assessment: Assessment) -> dict[str, float]:
    """The chance of each failure and common cause on landing, in the flight before its check."""
    system, chances = (
        assessment.rates.system,
        assessment.risk.worst_chances(assessment.rates.values),
    )
    causes, events = common_causes(system), dict.fromkeys(system.mode_names, 0.0)
    for index, event in enumerate(system.events):
        move = event.moves[0]
        name = event.owner if index in causes else system.modes[move.component][move.target - 1]
        # A move from a milder level cannot be likelier than that level.
        before = events[system.modes[move.component][move.source - 1]] if move.source > 0 else 1.0
        events[name] = min(events.get(name, 0.0) + before * float(chances[index]), 1.0)
    return events
