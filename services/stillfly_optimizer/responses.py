"""From the outcomes of an inner study to rows of a table."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

from stillfly.errors import InputError, RunError, StillflyError, under
from stillfly.result import failed_evaluations
from stillfly.studies.outcome import Outcome
from stillfly_optimizer.exploration import Exploration
from stillfly_optimizer.variables import Values

Row = dict[str, Any]
MOST_INNER_WARNINGS = 12
_NUMBER = re.compile(r"(?<!\w)[-+]?\d[\d.,]*(e[-+]?\d+)?")


def number(value: Any) -> float:
    """A cell as formulas see it: NaN unless it is a number or a truth value."""
    return float(value) if isinstance(value, int | float) else math.nan


@dataclass
class _Warning:
    """Warnings of the inner study that differ only in their numbers, told by the first."""

    design: int
    text: str
    count: int = 0

    def __str__(self) -> str:
        more = f" and {self.count - 1:,} more" if self.count > 1 else ""
        return f"Design {self.design}{more}: {self.text}"


class Responses:
    """Makes the rows of one run, and gathers their columns, units and warnings on the way."""

    def __init__(self, spec: Exploration) -> None:
        self._spec = spec
        self._baseline = {path: variable.baseline for path, variable in spec.variables.items()}
        self.metrics: dict[str, None] = {}
        self.units = {path: v.setting.unit for path, v in spec.variables.items() if v.setting.unit}
        self.formula_units: dict[str, str] = {}
        self._first_error: StillflyError | None = None
        self._checked = False
        self._rows = 0
        # Failed designs, and the failures inside those that ran.
        self.failures = 0
        self._incomplete: list[int] = []
        self._inner_warnings: dict[str, _Warning] = {}
        self._unlisted_warnings = 0
        self._undefined: Counter[str] = Counter()

    @property
    def columns(self) -> list[str]:
        """The columns that hold results."""
        return [*self.metrics, *self._spec.derived]

    def row(self, design: Values, outcome: Outcome) -> Row:
        """The paths, metrics and derived columns of a design; or its paths and its error."""
        spec, row = self._spec, self._baseline | design
        self._rows += 1
        if outcome.error is not None:
            self._first_error = self._first_error or outcome.error
            self.failures += 1
            return (
                row | ({"feasible": False} if spec.require else {}) | {"error": str(outcome.error)}
            )
        metrics = {spec.column(name): _plain(value) for name, value in outcome.metrics.items()}
        if not metrics.keys() <= self.metrics.keys() or not self._checked:
            self._learn(metrics, outcome)
        self._note(outcome.warnings)
        if inside := failed_evaluations(outcome.metrics):
            self.failures += inside
            self._incomplete.append(self._rows)
        row |= metrics
        if spec.priced_parts:
            row["reliability_cost"] = _plain(
                sum(
                    part.price(number(design.get(path, part.variable.baseline)))
                    for path, part in spec.priced_parts.items()
                )
            )
        if spec.derive or spec.require:
            self._judge(row)
        row["error"] = None
        return row

    def numbers(self, row: Row) -> dict[str, float]:
        """What each name in a formula stands for in `row`, with the derived columns made anew."""
        spec = self._spec
        numbers = {name: number(row[path]) for name, path in spec.short_names.items()}
        names = (*spec.variables, *self.metrics, *spec.derived)
        numbers |= {name: number(row.get(name)) for name in names if name not in spec.derive}
        for name, formula in spec.derive.items():
            numbers[name] = float(formula(numbers))
        return numbers

    def raise_if_all_failed(self) -> None:
        error = self._first_error
        if self._checked or error is None:
            return
        if isinstance(error, InputError):
            message = f"every design fails, the first because: {error.message}"
            raise InputError(message, ("study", *error.path))
        raise RunError(f"every design fails, the first because: {error}")

    def warnings(self) -> list[str]:
        found = list(map(str, self._inner_warnings.values()))
        if self._incomplete:
            found.insert(
                0,
                f"In {designs(len(self._incomplete))} the inner study left out designs of its own "
                f"that failed, so its results may be too good. The first is design "
                f"{self._incomplete[0]}.",
            )
        if self._unlisted_warnings:
            found.append(f"The inner study gave {self._unlisted_warnings:,} more warnings.")
        return found + [
            f"{name} is undefined in {designs(n)}." for name, n in self._undefined.items()
        ]

    def _learn(self, metrics: Row, outcome: Outcome) -> None:
        spec = self._spec
        self.metrics |= dict.fromkeys(metrics)
        units = {spec.column(name): unit for name, unit in outcome.units.items()}
        self.units |= {name: units[name] for name in metrics if name in units}
        if not self._checked:
            self.metrics |= dict.fromkeys(spec.inner_metrics or ())
            spec.check_names(self.metrics)
            self._checked = True
        short = {name: self.units.get(path) for name, path in spec.short_names.items()}
        self.formula_units = {
            name: unit for name, unit in short.items() if unit and name not in self.columns
        } | self.units

    def _note(self, warnings: list[str]) -> None:
        kinds = self._inner_warnings
        for kind, text in {_NUMBER.sub("", text): text for text in warnings}.items():
            if kind in kinds or len(kinds) < MOST_INNER_WARNINGS:
                kinds.setdefault(kind, _Warning(self._rows, text)).count += 1
            else:
                self._unlisted_warnings += 1

    def _judge(self, row: Row) -> None:
        numbers = self.numbers(row)
        for name in self._spec.derive:
            row[name] = _plain(numbers[name])
            if row[name] is None:
                self._undefined[name] += 1
        for index, requirement in enumerate(self._spec.require):
            with under("require", index):
                holds = bool(requirement.holds(numbers, self.formula_units))
            if not holds and math.isnan(requirement.margin(numbers, self.formula_units)):
                self._undefined[f"The requirement {requirement.text!r}"] += 1
            row["feasible"] = row.get("feasible", True) and holds


def designs(count: int) -> str:
    return f"{count:,} design{'' if count == 1 else 's'}"


def incomplete_headline(failed: int, total: int, failures: int) -> str:
    """What a headline begins with, given the failed designs and the failures at all depths."""
    parts = [f"{failed:,} of {designs(total)} failed"] * bool(failed)
    if (inside := failures - failed) > 0:
        parts.append(f"{inside:,} evaluation{'' if inside == 1 else 's'} of inner studies failed")
    return f"Incomplete: {', and '.join(parts)}. " if parts else ""


def _plain(value: Any) -> Any:
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and math.isnan(value) else value
