"""Scan each path, then halve every step across which a state's verdict flips."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from stillfly.errors import InputError
from stillfly.studies.outcome import Outcome, StateView
from stillfly.studies.states import Rows, describe_state
from stillfly_campaign.evaluation.axes import Axis
from stillfly_campaign.kinds.boundary.spec import BoundarySpec

if TYPE_CHECKING:
    from stillfly.studies.context import Context

MAX_STATES = 256
MAX_VALUES = 2000
# A safe range may be narrower than the scan's step, which is halved this often to find one.
_RESCANS = 2

State = tuple[str, ...]


@dataclass(frozen=True)
class Finding:
    """One state at one value."""

    safe: bool
    reason: str


_NOT_REACHED = Finding(False, "the study did not evaluate it")


class Scan:
    """What is known along one path."""

    def __init__(self, axis: Axis) -> None:
        self.axis = axis
        self.found: dict[float, dict[State, Finding]] = {}

    @property
    def states(self) -> list[State]:
        """Those that the path bears on: with a component's path, those in which it has failed."""
        every = list(dict.fromkeys(state for each in self.found.values() for state in each))
        name = self.axis.component
        own = [s for s in every if any(f == name or f.startswith(f"{name}_") for f in s)]
        return sorted(own or every, key=len)

    def along(self, state: State) -> list[tuple[float, Finding]]:
        return [(value, self.found[value].get(state, _NOT_REACHED)) for value in sorted(self.found)]

    def wanted(self, step: float, tolerance: float) -> set[float]:
        """The middles of the steps that hold an edge, or that may hide a state's safe range."""
        middles = set()
        for state in self.states:
            along = self.along(state)
            nowhere = not any(finding.safe for _, finding in along)
            for (low, below), (high, above) in pairwise(along):
                edge = below.safe != above.safe and high - low > tolerance
                if edge or (nowhere and high - low > 1.01 * step / 2**_RESCANS):
                    middles.add(_tidy((low + high) / 2))
        return middles - self.found.keys()


def run_boundary(study: BoundarySpec, context: Context) -> Outcome:
    scans = dict(zip(study.axes, map(Scan, study.axes.values()), strict=True))
    context.map(lambda scan: _search(study, scan, context), scans.values())
    outcome = Outcome()
    ranges = {name: _ranges(scan) for name, scan in scans.items()}
    for name, scan in scans.items():
        low, high = _common_range(scan)
        ends = {f"lowest_safe_{name}": low, f"highest_safe_{name}": high}
        outcome.metrics |= ends
        if unit := scan.axis.setting.unit:
            outcome.units |= dict.fromkeys(ends, unit)
        outcome.warnings += _warnings(scan, ranges[name])
    outcome.metrics["evaluations"] = sum(len(scan.found) for scan in scans.values())
    if context.top:
        outcome.tables["ranges"] = [row for rows in ranges.values() for row in rows]
        outcome.tables["points"] = [row for scan in scans.values() for row in _points(scan)]
    return outcome


def _tidy(value: float) -> float:
    """Without the last digits of its arithmetic, so that the same value is cached as the same."""
    return float(f"{value:.12g}") + 0.0


def _search(study: BoundarySpec, scan: Scan, context: Context) -> None:
    axis = scan.axis
    span = axis.high - axis.low
    first = [*np.linspace(axis.low, axis.high, study.points).tolist(), axis.baseline]
    wanted = {_tidy(value) for value in first if value is not None}
    while wanted:
        if len(scan.found) + len(wanted) > MAX_VALUES:
            raise InputError(
                f"the verdicts flip too often to be traced in {MAX_VALUES:,} values; "
                "narrow the span or raise `tolerance`",
                ("vary", axis.setting.path),
            )
        values = sorted(wanted)
        rows = [{axis.setting.path: axis.setting.encode(value)} for value in values]
        for value, outcome in zip(
            values, context.studies(study.study, rows, states=True), strict=True
        ):
            scan.found[value] = _findings(_states_of(outcome, axis, value))
        wanted = scan.wanted(span / (study.points - 1), span * study.tolerance)


def _states_of(outcome: Outcome, axis: Axis, value: float) -> StateView:
    """A run that fails is no verdict, and so ends the search."""
    at = f"at {axis.setting.path} = {value:g} {axis.setting.unit}".rstrip()
    if isinstance(error := outcome.error, InputError):
        raise InputError(f"{at}: {error.message}", ("study", *error.path))
    if error is not None:
        raise type(error)(f"{at}: {error}")
    assert outcome.states is not None
    if (count := len(outcome.states.states)) > MAX_STATES:
        raise InputError(
            f"it has {count:,} states, and a boundary follows at most {MAX_STATES}; "
            "choose some with `depth` or `only_states`",
            ("study",),
        )
    return outcome.states


def _findings(view: StateView) -> dict[State, Finding]:
    found = {}
    for row, safe in enumerate(view.safe.tolist()):
        missed = [f"{text} not met" for text, m in view.margins.items() if -np.inf < m[row] <= 0]
        reason = view.reasons.get(row) or "; ".join(missed) or "not safe"
        found[tuple(view.states.failed(row))] = Finding(safe, "" if safe else reason)
    return found


def _safe_runs(safe: list[bool]) -> list[tuple[int, int]]:
    """The first and the last index of each run of safe values."""
    runs = [list(run) for each, run in groupby(range(len(safe)), safe.__getitem__) if each]
    return [(run[0], run[-1]) for run in runs]


def _ranges(scan: Scan) -> Rows:
    """A range's ends were found safe. `below` and `above` are the nearest values that were not."""
    rows = []
    for state in scan.states:
        along = scan.along(state)
        named = {"path": scan.axis.setting.path, "failed": list(state)}
        runs = _safe_runs([finding.safe for _, finding in along])
        for first, last in runs or [(len(along), -1)]:
            row: dict[str, Any] = dict(named)
            row["lowest_safe"] = along[first][0] if runs else None
            row["highest_safe"] = along[last][0] if runs else None
            row["unit"] = scan.axis.setting.unit
            # With no safe value, the span's own ends say why.
            for side, index in (("below", first - 1), ("above", last + 1)):
                index = index if runs else len(along) - 1 - index
                value, finding = along[index] if 0 <= index < len(along) else (None, None)
                row |= {side: value, f"reason_{side}": finding.reason if finding else ""}
            rows.append(row)
    return rows


def _common_range(scan: Scan) -> tuple[float | None, float | None]:
    """Where every state is safe: the range that holds the study's own value, or else the widest."""
    values, states = sorted(scan.found), scan.states
    safe = [all(scan.found[v].get(state, _NOT_REACHED).safe for state in states) for v in values]
    ranges = [(values[first], values[last]) for first, last in _safe_runs(safe)]
    own = scan.axis.baseline
    if not ranges:
        return None, None
    return max(ranges, key=lambda r: (own is not None and r[0] <= own <= r[1], r[1] - r[0]))


def _warnings(scan: Scan, rows: Rows) -> list[str]:
    path, warnings = scan.axis.setting.path, []
    for failed, group in groupby(rows, lambda row: row["failed"]):
        own, state = list(group), describe_state(failed)
        if own[0]["lowest_safe"] is None:
            warnings.append(
                f"'{state}' is safe at none of {len(scan.found)} values of {path}. A narrow range "
                "could lie between them; more `points` or a shorter span would show it."
            )
        elif len(own) > 1:
            warnings.append(f"'{state}' is safe in {len(own)} separate ranges of {path}.")
        edges = (row[f"reason_{side}"] for row in own for side in ("below", "above"))
        if any(reason.startswith("undetermined") for reason in edges):
            warnings.append(
                f"Just beyond its safe range of {path}, '{state}' is undetermined, so the true "
                "range may be wider."
            )
    return warnings


def _points(scan: Scan) -> Rows:
    return [
        {
            "path": scan.axis.setting.path,
            "failed": list(state),
            "value": value,
            "safe": finding.safe,
            "reason": finding.reason,
        }
        for state in scan.states
        for value, finding in scan.along(state)
    ]
