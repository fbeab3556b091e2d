"""From a `qmu` study to its confidence ratios and curves."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from stillfly.evidence.belief import FocalElements
from stillfly.studies.outcome import Outcome
from stillfly.studies.states import Rows
from stillfly_reliability.qmu.margins import Margin, failure, quantify
from stillfly_reliability.qmu.propagation import Propagation
from stillfly_reliability.qmu.spec import MEASURES, QmuSpec
from stillfly_reliability.uncertain.response import Inner

if TYPE_CHECKING:
    from stillfly.studies.context import Context

_CURVE_LEVELS = 101


def run(study: QmuSpec, context: Context) -> Outcome:
    inner = Inner(study, context)
    distinct: dict[str, Propagation] = {}
    found: dict[tuple[str, str], Propagation] = {}
    for name, gates in study.margins.items():
        for role, quantity in gates.quantities().items():
            if (key := quantity.model_dump_json()) not in distinct:
                distinct[key] = Propagation(study, quantity, inner)
            found[name, role] = distinct[key]

    judged = [
        _judge(name, role, found[name, "performance"], gate, study.confidence)
        for (name, role), gate in found.items()
        if role != "performance"
    ]
    rows = [row for _, row in sorted(judged, key=lambda each: each[0].rank)]
    outcome = Outcome({measure: rows[0][measure] for measure in MEASURES})
    for _, row in judged:
        gate = f"{row['name']}_{row['gate']}"
        outcome.metrics |= {f"{measure}_{gate}": row[measure] for measure in MEASURES}
        if row["unit"]:
            suffixes = [f"_{gate}", *([""] if row is rows[0] else [])]
            outcome.units |= {m + s: row["unit"] for m in MEASURES[1:3] for s in suffixes}
    outcome.metrics["boxes"] = sum(each.boxes for each in distinct.values())
    outcome.metrics["evaluations"] = sum(each.evaluations for each in distinct.values())
    outcome.warnings = [text for each in distinct.values() for text in each.warnings]
    outcome.warnings += [*_warnings(study, rows), *study.unused_warning(), *inner.warnings()]
    if context.top:
        outcome.tables = _tables(study, found, rows)
    return outcome


def _judge(
    name: str, role: str, performance: Propagation, gate: Propagation, confidence: float
) -> tuple[Margin, dict[str, Any]]:
    below, above = (performance, gate) if role == "upper" else (gate, performance)
    margin = quantify(below.evidence, above.evidence, confidence)
    shared = set(below.response.inputs) & set(above.response.inputs)
    belief, plausibility = failure(below.evidence, above.evidence, independent=not shared)
    return margin, {
        "name": name,
        "gate": role,
        "confidence_ratio": margin.confidence_ratio,
        "margin": margin.margin,
        "uncertainty": margin.uncertainty,
        "unit": performance.response.unit,
        "failure_belief": belief,
        "failure_plausibility": plausibility,
        "unresolved": below.unresolved + above.unresolved,
    }


def _warnings(study: QmuSpec, rows: Rows) -> list[str]:
    warnings = [
        f"Nothing is uncertain at the {row['gate']} gate of {row['name']!r}, so its confidence "
        f"ratio is undefined. Its margin is {row['margin']:.6g}."
        for row in rows
        if row["confidence_ratio"] is None
    ]
    tail, unresolved = (1 - study.confidence) / 2, max(row["unresolved"] for row in rows)
    if tail < 2 * unresolved:
        warnings.append(
            f"A confidence of {study.confidence:g} rests on tails of {tail:.2g}, but cells and "
            f"samples leave out events of probability {unresolved:.2g}. The margins may be too "
            f"large: raise `cut` ({study.cut:g}) or lower `confidence`."
        )
    return warnings


def _tables(
    study: QmuSpec, found: dict[tuple[str, str], Propagation], gates: Rows
) -> dict[str, Rows]:
    tables: dict[str, Rows] = {"gates": gates, "quantiles": [], "surrogates": [], "curves": []}
    for (name, role), each in found.items():
        which = {"name": name, "quantity": role}
        for level in ((1 - study.confidence) / 2, 0.5, (1 + study.confidence) / 2):
            least, most = each.evidence.quantiles(level)
            ends = {"plausibility_quantile": least, "belief_quantile": most}
            tables["quantiles"].append(which | {"level": round(level, 12), **ends})
        if each.fit:
            tables["surrogates"].append(which | asdict(each.fit))
        tables["curves"] += [which | row for row in _curves(each.evidence)]
    return {name: rows for name, rows in tables.items() if rows}


def _curves(evidence: FocalElements) -> Rows:
    """The curves at every step, or at steps spread evenly in mass where there are very many."""
    values = np.unique([evidence.low, evidence.high])
    if len(values) > 2 * _CURVE_LEVELS:
        levels = np.linspace(0, 1, _CURVE_LEVELS)
        quantiles = [
            np.quantile(ends, levels, weights=evidence.mass, method="inverted_cdf")
            for ends in (evidence.low, evidence.high)
        ]
        values = np.unique(quantiles)
    return [
        {
            "value": value,
            "belief": belief,
            "plausibility": plausibility,
            "belief_above": 1 - plausibility,
            "plausibility_above": 1 - belief,
        }
        for value, belief, plausibility in zip(
            values, evidence.belief(values), evidence.plausibility(values), strict=True
        )
    ]
