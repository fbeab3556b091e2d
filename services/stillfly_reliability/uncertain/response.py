"""A study's formulas as vectorised functions, whether or not an inner study feeds them."""

from __future__ import annotations

import copy
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import BrokerError, InputError, RunError, quote, suggest
from stillfly.language.formula import Formula
from stillfly_reliability.uncertain.branches import branches
from stillfly_reliability.uncertain.spec import UncertainStudy

if TYPE_CHECKING:
    from stillfly.studies.context import Context

_ROWS_A_CALL = 5000
_SHOWN_WARNINGS = 6
_NUMBER = re.compile(r"-?\d[\d.,]*(e[-+]?\d+)?")


class Inner:
    """The inner study's metrics at many points. Equal points are run once."""

    def __init__(self, study: UncertainStudy, context: Context) -> None:
        self._study = study
        self._context = context
        self.last_error = ""
        self._seen: dict[str, None] = {}
        # The first warning of each wording, numbers aside, and how many runs gave it.
        self._warnings: dict[str, str] = {}
        self._warned = Counter[str]()
        self.runs = 0
        self.units: dict[str, str] = {}

    def metrics(self, names: list[str], inputs: Mapping[str, Array]) -> tuple[Array, Array]:
        """A row for each of `names`, and which points could not be run."""
        study = self._study
        assert study.study is not None
        settings = list(study.settings.values())
        columns = np.broadcast_arrays(*(inputs[name] for name in study.settings))
        points, back = np.unique(np.column_stack(columns), axis=0, return_inverse=True)
        found = np.full((len(names), len(points)), np.nan)
        failed = ~np.isfinite(points).all(axis=1)
        runnable = np.flatnonzero(~failed)
        for first in range(0, len(runnable), _ROWS_A_CALL):
            places = runnable[first : first + _ROWS_A_CALL]
            rows = [
                {each.path: each.encode(x) for each, x in zip(settings, point, strict=True)}
                for point in points[places]
            ]
            outcomes = self._context.studies(study.study, rows)
            for place, outcome in zip(places, outcomes, strict=True):
                if isinstance(outcome.error, BrokerError):
                    raise outcome.error
                if outcome.error is not None:
                    failed[place] = True
                    self.last_error = str(outcome.error)
                    continue
                counted = outcome.metrics | outcome.stand_ins
                found[:, place] = [_number(counted.get(name)) for name in names]
                self._seen.update(dict.fromkeys(outcome.metrics))
                self.units.update(outcome.units)
                for wording, text in {_NUMBER.sub("#", w): w for w in outcome.warnings}.items():
                    self._warnings.setdefault(wording, text)
                    self._warned[wording] += 1
        self.runs += len(runnable)
        for name in names:
            if self._seen and name not in self._seen:
                known = [*self._seen, *study.input_names(), *study.define]
                raise InputError(
                    f"{name!r} is not a variable, a definition or a metric of the inner study"
                    f"{suggest(name, known)}"
                )
        return found[:, back], failed[back]

    def warnings(self) -> list[str]:
        found = [
            f"The inner study warned in {count:,} of {self.runs:,} runs: {self._warnings[wording]}"
            for wording, count in self._warned.most_common(_SHOWN_WARNINGS)
        ]
        if more := len(self._warned) - len(found):
            found.append(f"The inner study gave {more:,} rarer kinds of warning too.")
        return found


def _number(value: Any) -> float:
    return float(value) if isinstance(value, int | float | np.number | np.bool_) else np.nan


class Response:
    """One formula as a function of its `inputs`. A failed evaluation gives NaN or infinity."""

    def __init__(self, study: UncertainStudy, formula: Formula, inner: Inner) -> None:
        self.formula = formula
        self.inputs, definitions, self._metrics = study.needs(formula)
        self._definitions = {name: study.define[name] for name in definitions}
        self._study = study
        self._inner = inner

    @property
    def is_costly(self) -> bool:
        return bool(self._metrics)

    @property
    def unit(self) -> str:
        """Known only where the formula is just an input or a metric."""
        name = self.formula.text.strip("` ")
        return self._inner.units.get(name, "") if self.is_costly else self._study.unit_of(name)

    def __call__(self, inputs: Mapping[str, Any], count: int) -> Array:
        """The values at `count` points. Each input has that many values, or one for all."""
        return self.together([self], inputs, count)[0]

    @staticmethod
    def together(
        responses: Sequence[Response], inputs: Mapping[str, Any], count: int
    ) -> list[Array]:
        """Several responses at the same points, which share definitions and inner runs."""
        values, failed = responses[0]._scope(inputs, responses[1:])
        results = [each.formula(values) for each in responses]
        if failed is not None:
            results = [np.where(failed, np.nan, result) for result in results]
        return [each if each.shape == (count,) else np.full(count, each) for each in results]

    def everywhere(self, inputs: Mapping[str, Array], count: int) -> Array:
        """The values, for a method that can do without none. Raises RunError if any failed."""
        values = self(inputs, count)
        if len(broken := np.flatnonzero(~np.isfinite(values))):
            point = {name: each[broken[:1]] for name, each in inputs.items()}
            raise RunError(
                f"{self.explain(point)} ({len(broken):,} of {count:,} evaluations failed)"
            )
        return values

    def splits(self) -> Iterator[list[Response]]:
        """For each `min` and `max` that it uses, the response with each argument in its place."""
        for formulas in branches(self.formula):
            yield [self._variant(each, self._definitions) for each in formulas]
        for name, definition in reversed(self._definitions.items()):
            for formulas in branches(definition):
                yield [self._variant(self.formula, self._definitions | {name: f}) for f in formulas]

    def _variant(self, formula: Formula, definitions: dict[str, Formula]) -> Response:
        used = set(formula.names)
        for name, definition in reversed(definitions.items()):
            if name in used:
                used.update(definition.names)
        variant = copy.copy(self)
        variant.formula = formula
        variant._definitions = {name: each for name, each in definitions.items() if name in used}
        return variant

    def _scope(
        self, inputs: Mapping[str, Any], others: Sequence[Response] = ()
    ) -> tuple[dict[str, Any], Array | None]:
        values, failed = dict(inputs), None
        if names := [name for each in (self, *others) for name in each._metrics]:
            metrics, failed = self._inner.metrics(names, inputs)
            values.update(zip(names, metrics, strict=True))
        for each in (self, *others):
            for name, definition in each._definitions.items():
                if name not in values:
                    values[name] = definition(values)
        return values, failed

    def locate(self, point: Mapping[str, Any]) -> str:
        """One point, in words."""
        parts = [
            f"{name} = {np.ravel(point[name])[0]:.6g} {self._study.unit_of(name)}".strip()
            for name in self._study.input_names()
            if name in point
        ]
        return ", ".join(parts) or "every point"

    def explain(self, point: Mapping[str, Any]) -> str:
        """Why the evaluation at one point failed."""
        where = self.locate(point)
        values, failed = self._scope(point)
        if failed is not None and failed.any():
            return f"the inner study failed at {where}: {self._inner.last_error.rstrip('.')}"
        for name in (*self._metrics, *self._definitions):
            if not np.isfinite(values[name]).all():
                source = "the inner study's metric" if name in self._metrics else "the definition"
                return f"{source} {name!r} is not finite at {where}"
        return f"the formula {quote(self.formula.text)} is not finite at {where}"
