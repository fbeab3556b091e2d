"""Step out from each setting's value until a fault is cured, halve that step, and confirm."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from stillfly.errors import BrokerError
from stillfly.result import Result
from stillfly.studies.outcome import Outcome
from stillfly_campaign.evaluation.axes import Axis
from stillfly_campaign.remedies.spec import KEY

if TYPE_CHECKING:
    from stillfly.studies.context import Context

_PRECISION = 0.01
# A span of more than this ratio is searched by ratios.
_WIDE = 4.0


@dataclass(frozen=True)
class Fault:
    """Something to cure, and the settings to try.

    trial:   the least study that shows whether it is cured, and `cured` reads its outcome.
    confirm: reads the whole study's outcome: None if the fault remains, or else the value of
             `metric` and what the change breaks.
    steps:   how many values are tried on each side of a setting of the model.
    """

    name: str
    axes: Sequence[Axis]
    trial: dict[str, Any]
    cured: Callable[[Outcome], bool]
    metric: str
    confirm: Callable[[Outcome], tuple[float, list[str]] | None]
    steps: int = 4


class Search:
    """`whole` is the study itself. `states` says whether `Fault.confirm` needs its states."""

    def __init__(self, whole: dict[str, Any], context: Context, *, states: bool = False) -> None:
        self._whole, self._context, self._states = whole, context, states
        self._failed: list[str] = []

    def add_table(self, outcome: Outcome, faults: Sequence[Fault]) -> None:
        pairs = [(fault, axis) for fault in faults for axis in fault.axes]
        found = self._context.map(lambda pair: self._remedy(*pair), pairs)
        table = []
        for fault in faults:
            rows = [row for (own, _), row in zip(pairs, found, strict=True) if row and own is fault]
            rows.sort(key=lambda row: (bool(row["breaks"]), _size(row["from"], row["to"])))
            note = f"no change of one of {len(fault.axes)} settings was found to cure it"
            table += rows or [{"cures": fault.name, "path": None, "note": note}]
        if table:
            columns = dict.fromkeys(key for row in sorted(table, key=len)[::-1] for key in row)
            outcome.tables[KEY] = [columns | row for row in table]
        if self._failed:
            outcome.warnings.append(
                f"{len(self._failed):,} trials of `{KEY}` gave no result, and count as no cure. "
                f"The first: {self._failed[0]}"
            )

    def _remedy(self, fault: Fault, axis: Axis) -> dict[str, Any] | None:
        start = float(axis.setting.value)
        ends = [
            end
            for end in (axis.low, axis.high)
            if (end < start) == (end == axis.low) and end != start
        ]
        values = self._context.map(lambda end: self._nearest(fault, axis, end), ends)
        for value in sorted((v for v in values if v is not None), key=lambda v: _size(start, v)):
            outcome = self._run(self._whole, axis, value, states=self._states)
            if outcome and (confirmed := fault.confirm(outcome)):
                return {
                    "cures": fault.name,
                    "path": axis.setting.path,
                    "from": start,
                    "to": value,
                    "unit": axis.setting.unit,
                    "metric": fault.metric,
                    "then": confirmed[0],
                    "breaks": confirmed[1],
                }
        return None

    def _nearest(self, fault: Fault, axis: Axis, end: float) -> float | None:
        """The value nearest to the study's own, on the way to `end`, that cures the fault."""

        def cures(value: float) -> bool:
            outcome = self._run(fault.trial, axis, value, states=False)
            return outcome is not None and fault.cured(outcome)

        own = float(axis.setting.value)
        bad = start = min(max(own, axis.low), axis.high)
        if start != own and cures(start):
            return start
        by_ratio = start * end > 0 and not 1 / _WIDE <= end / start <= _WIDE

        def between(one: float, other: float, share: float) -> float:
            value = one * (other / one) ** share if by_ratio else one + (other - one) * share
            # The value that is reported is the value that was run, so it is rounded first.
            rounded = (float(f"{value:.{digits}g}") for digits in (3, 4, 6, 9))
            return next(
                (
                    v
                    for v in rounded
                    if abs(v - value) < abs(other - one) / 20 and v / (value or 1) > 0
                ),
                value,
            )

        # Rates and intervals act smoothly, so the far end shows whether any value would do.
        steps = (
            1
            if axis.setting.unit in ("/h", "h") and ".design." not in axis.setting.path
            else fault.steps
        )
        for good in [*(between(start, end, k / steps) for k in range(1, steps)), end]:
            if cures(good):
                break
            bad = good
        else:
            return None
        while abs(good - bad) > _PRECISION * (abs(good) if by_ratio else abs(end - start)):
            middle = between(bad, good, 0.5)
            bad, good = (bad, middle) if cures(middle) else (middle, good)
        return good

    def _run(
        self, study: dict[str, Any], axis: Axis, value: float, *, states: bool
    ) -> Outcome | None:
        row = {axis.setting.path: axis.setting.encode(value)}
        (outcome,) = self._context.studies(study, [row], states=states)
        if outcome.error is None:
            return outcome
        if isinstance(outcome.error, BrokerError):
            raise outcome.error
        self._failed.append(f"at {axis.setting.path} = {value:g}: {outcome.error}")
        return None


def _size(start: float, value: float) -> float:
    return abs(value - start) / max(abs(value), abs(start), math.ulp(0))


def remedy_text(result: Result) -> str:
    """The sentence that follows a headline: the least change that cures the first fault."""
    if not (rows := result.tables.get(KEY)):
        return ""
    row = rows[0]
    if row["path"] is None:
        return f" No single change was found that cures {row['cures']}."
    start, value = (f"{row[key]:.4g} {row['unit']}".strip() for key in ("from", "to"))
    cost = f", but breaks {', '.join(row['breaks'][:3])}" if row["breaks"] else ""
    return f" Changing {row['path']} from {start} to {value} cures {row['cures']}{cost}."
