"""Normalised central differences (Agte, Eq. 3.8), with the states that crossed a threshold."""

import json
import math
from dataclasses import dataclass

import numpy as np

from stillfly.studies.context import Context
from stillfly.studies.outcome import Outcome, StateView
from stillfly.studies.states import Rows, describe_state
from stillfly_optimizer.alignment import gather, places
from stillfly_optimizer.responses import Responses, Row, number
from stillfly_optimizer.sweep.jacobian import Step, jacobian_tables
from stillfly_optimizer.sweep.spec import Sensitivity, SweepSpec
from stillfly_optimizer.variables import Values, Variable, is_number, overrides

MOST_CROSSINGS = 20
# A baseline this small beside its own change is zero but for rounding.
NEGLIGIBLE = 1e-9


def design_key(design: Values) -> str:
    return json.dumps(design, sort_keys=True)


@dataclass(frozen=True)
class _Run:
    row: Row
    states: StateView | None
    failures: int


def sensitivity_tables(
    spec: SweepSpec, context: Context, known: dict[str, Outcome]
) -> tuple[dict[str, Rows], list[str], int]:
    """The tables, their warnings, and how many of the further runs failed, at any depth.

    `known` holds the outcomes that the sweep already has.
    """
    options = spec.sensitivity or Sensitivity()
    ends, warnings = _ends(spec, options)
    cases = [{spec.cases.path: value} for value in spec.cases.choices] if spec.cases else [{}]
    runs, columns = _run_all(spec, context, known, ends, [{}, *cases])
    failures = sum(run.failures for key, run in runs.items() if key not in known)
    rows: Rows = []
    for case in cases:
        base = runs[design_key(case)]
        for path, (variable, low, high) in ends.items():
            below, above = (runs[design_key(case | {path: value})] for value in (low, high))
            crossed = _crossings(base.states, below.states, above.states)
            for metric in options.metrics or columns:
                cells = _difference(variable, low, high, metric, (below, base, above))
                rows.append({**case, "path": path, "metric": metric, **cells, "crossed": crossed})
    if missing := sum(row["derivative"] is None for row in rows):
        warnings.append(f"{missing:,} sensitivities are undefined: see their note.")
    steps = [
        Step(path, high - low, *(runs[design_key({path: end})].states for end in (low, high)))
        for path, (_, low, high) in ends.items()
    ]
    tables, more = jacobian_tables(runs[design_key({})].states, steps)
    return {"sensitivities": rows, **tables}, warnings + more, failures


def _ends(
    spec: SweepSpec, options: Sensitivity
) -> tuple[dict[str, tuple[Variable, float, float]], list[str]]:
    """Each path that can be stepped, with its low and high value."""
    ends, warnings = {}, []
    one_at_a_time = spec.plan.method == "one-at-a-time"
    for path, variable in (spec.variables | spec.stepped).items():
        baseline, asked = variable.baseline, path in options.paths
        numbers = [choice for choice in variable.choices if is_number(choice)]
        if one_at_a_time and variable.is_range:
            ends[path] = variable, variable.low, variable.high
        elif one_at_a_time and len(numbers) > 1:
            ends[path] = variable, min(numbers), max(numbers)
        elif variable.choices and not asked:
            continue
        elif is_number(baseline) and baseline != 0:
            step = abs(baseline) * options.step
            low, high = (float(f"{baseline + each:.15g}") for each in (-step, step))
            ends[path] = variable, low, high
        else:
            warnings.append(
                f"{path} has no sensitivity: a relative step needs a value other than "
                f"{baseline!r} in the study. Vary it one-at-a-time over a range."
            )
    return ends, warnings


def _run_all(
    spec: SweepSpec,
    context: Context,
    known: dict[str, Outcome],
    ends: dict[str, tuple[Variable, float, float]],
    cases: list[Values],
) -> tuple[dict[str, _Run], list[str]]:
    changes: list[Values] = [{}, *({path: x} for path, (_, *pair) in ends.items() for x in pair)]
    designs = {design_key(case | change): case | change for case in cases for change in changes}
    paths = spec.variables | spec.stepped | ({spec.cases.path: spec.cases} if spec.cases else {})
    new = [key for key in designs if key not in known]
    rows = [overrides(paths, designs[key]) for key in new]
    found = context.studies(spec.study, rows, states=True) if rows else []
    outcomes = known | dict(zip(new, found, strict=True))
    responses = Responses(spec)
    runs = {}
    for key, design in designs.items():
        before = responses.failures
        row = responses.row(design, outcomes[key])
        runs[key] = _Run(row, outcomes[key].states, responses.failures - before)
    return runs, responses.columns


def _difference(
    variable: Variable, low: float, high: float, metric: str, runs: tuple[_Run, _Run, _Run]
) -> Row:
    below, base, above = (number(run.row.get(metric)) for run in runs)
    baseline = number(variable.baseline)
    change = above - below
    # Near 1, availability has lost the digits that its complement keeps.
    complements = [number(run.row.get("unavailability")) for run in runs]
    if metric == "availability" and abs(complements[1] + base - 1) < 1e-12:
        change = complements[0] - complements[2]
    derivative, normalised, note = change / (high - low), math.nan, None
    if not math.isfinite(derivative):
        error = runs[0].row["error"] or runs[2].row["error"]
        derivative = math.nan
        note = f"a design failed: {error}" if error else "the metric is not finite at both ends"
    elif math.isnan(baseline) or not math.isfinite(base):
        note = "not normalised: there is no baseline value"
    elif abs(baseline) <= NEGLIGIBLE * (high - low) or abs(base) <= NEGLIGIBLE * abs(change):
        note = "not normalised: a baseline value is zero, or negligible beside its change"
    else:
        normalised = derivative * baseline / base
        if abs((low + high) / 2 - baseline) > 0.1 * (high - low):
            note = "the step is not centred on the baseline"
    cells = {
        "sensitivity": normalised + 0.0,
        "derivative": derivative,
        "low": low,
        "baseline": baseline,
        "high": high,
        "at_low": below,
        "at_baseline": base,
        "at_high": above,
    }
    return {name: None if math.isnan(x) else x for name, x in cells.items()} | {"note": note}


def _crossings(base: StateView | None, *ends: StateView | None) -> list[str]:
    """The states whose verdict at an end is not the baseline's, likeliest first."""
    if base is None:
        return []
    found = []
    for name, end in zip(("low", "high"), ends, strict=True):
        if end is not None:
            safe = gather(end.safe, places(base.states, end.states))
            crossed = np.flatnonzero(~np.isnan(safe) & (safe != base.safe)).tolist()
            found += [(state, name) for state in crossed]
    found.sort(key=lambda crossing: -base.probability[crossing[0]])
    named = [
        f"{describe_state(base.states.failed(state))}: "
        f"{'unsafe' if base.safe[state] else 'safe'} at {name}"
        for state, name in found[:MOST_CROSSINGS]
    ]
    return named + [f"and {len(found) - len(named):,} more"] * (len(found) > len(named))
