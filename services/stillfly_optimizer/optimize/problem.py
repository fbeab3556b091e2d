"""An inner study as a function on the unit cube, with a budget and a record of every design."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from stillfly.arrays import Array
from stillfly.studies.outcome import Outcome, StateView
from stillfly_optimizer.optimize.spec import OptimizeSpec
from stillfly_optimizer.responses import Responses, Row
from stillfly_optimizer.variables import Values

if TYPE_CHECKING:
    from stillfly.studies.context import Context

Item = TypeVar("Item")
Value = TypeVar("Value")
Numbers = dict[str, float]
Evaluator = Callable[[list[Values]], list[Outcome]]
# A cost is an objective to be made small.
Cost = Callable[[Numbers], float]


class BudgetSpentError(Exception):
    """Ends a search that asked for more designs than its stage has left."""


@dataclass(frozen=True, eq=False)
class Design:
    """An evaluated point. `numbers` is empty if it failed. `violation` is 0 if it is feasible."""

    point: Array
    row: Row
    numbers: Numbers
    violation: float
    states: StateView | None
    warnings: list[str]

    @property
    def failed(self) -> bool:
        return not self.numbers

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @property
    def margins(self) -> Array:
        """States by requirements."""
        assert self.states is not None
        # With no requirement, only the model's own verdict tells states apart.
        columns = list(self.states.margins.values()) or [np.where(self.states.safe, 1.0, -np.inf)]
        return np.stack(columns, axis=1)


def cost_of(name: str, sign: float) -> Cost:
    """`sign` times a column. Availability goes by its complement, which keeps more digits."""

    def cost(numbers: Numbers) -> float:
        if name == "availability":
            complement = numbers.get("unavailability", np.nan)
            if abs(numbers[name] + complement - 1) < 1e-12:
                return -sign * complement
            return sign * (numbers[name] - 1)
        return sign * numbers[name]

    return cost


class Problem:
    """Evaluates points, each once, until the budget is spent."""

    def __init__(
        self, spec: OptimizeSpec, context: Context, evaluator: Evaluator, *, publish: bool = True
    ) -> None:
        self.spec = spec
        self.responses = Responses(spec)
        self.variables = list(spec.variables.values())
        self.continuous = np.array([variable.is_range for variable in self.variables])
        self.costs = [cost_of(name, sign) for name, sign in spec.objectives.items()]
        self.designs: list[Design] = []
        self.budget = spec.budget
        self.spent = 0
        self.state_evaluations = 0
        # The stages that the budget ended early.
        self.cut_short: dict[str, None] = {}
        self._context, self._evaluator, self._publish = context, evaluator, publish
        self._known: dict[str, Design] = {}
        self._stage, self._limit = "", self.budget

    @property
    def left(self) -> int:
        return self._limit - self.spent

    @contextmanager
    def stage(self, name: str, share: float = 1.0) -> Iterator[None]:
        """Names the designs evaluated inside, which may take `share` of the budget that is left."""
        before = self._stage, self._limit
        self._limit = min(self._limit, self.budget)
        self._stage, self._limit = name, self.spent + round(share * self.left)
        try:
            with suppress(BudgetSpentError):
                yield
        finally:
            self._stage, self._limit = before

    def side_by_side(
        self, search: Callable[[Item], Value], items: Iterable[Item]
    ) -> list[Value | None]:
        """Run `search` on each item, sharing batches. One that the budget ends gives None."""

        def guarded(item: Item) -> Value | None:
            with suppress(BudgetSpentError):
                return search(item)
            return None

        return self._context.map(guarded, items)

    def values(self, point: Array) -> Values:
        return {v.path: v.at(u) for v, u in zip(self.variables, point.tolist(), strict=True)}

    def evaluate(self, points: Sequence[Array] | Array) -> list[Design]:
        clipped = [np.clip(point, 0.0, 1.0) for point in points]
        designs = [self.values(point) for point in clipped]
        keys = [repr(list(design.values())) for design in designs]
        new = {key: index for index, key in enumerate(keys) if key not in self._known}
        if len(new) > self.left:
            self.cut_short[self._stage] = None
            raise BudgetSpentError
        if new:
            # Charged before the wait, in which other searches take their turns.
            self.spent += len(new)
            outcomes = self._evaluator([designs[index] for index in new.values()])
            count = len(self.designs)
            for (key, index), outcome in zip(new.items(), outcomes, strict=True):
                if key in self._known:
                    self.spent -= 1
                else:
                    self._known[key] = self._record(clipped[index], designs[index], outcome)
            if self._publish:
                self._context.publish("designs", [design.row for design in self.designs[count:]])
        return [self._known[key] for key in keys]

    def slack(self, numbers: Numbers) -> Array:
        """How far each comparison of the requirements is from being broken."""
        units = self.responses.formula_units
        gaps = [gap for each in self.spec.require for gap in each.margins(numbers, units)]
        return np.array(gaps, dtype=float)

    def shortfalls(self, numbers: Numbers) -> Array:
        """By how much each comparison is missed, as a fraction of its limit."""
        units, required = self.responses.formula_units, self.spec.require
        return np.array(
            [-gap / r.scale(units) for r in required for gap in r.margins(numbers, units)]
        )

    def cost_table(self, designs: Sequence[Design]) -> Array:
        """Designs by objectives."""
        return np.array([[cost(design.numbers) for cost in self.costs] for design in designs])

    def usable(self) -> list[Design]:
        """The designs that ran, and at which every objective and requirement has a value."""
        return [design for design in self.designs if design.violation < np.inf]

    def _record(self, point: Array, values: Values, outcome: Outcome) -> Design:
        cells = self.responses.row(values, outcome)
        row = {"design": len(self.designs) + 1, "stage": self._stage, **cells}
        numbers = {} if row["error"] else self.responses.numbers(row)
        violation = np.inf
        if numbers and np.isfinite([cost(numbers) for cost in self.costs]).all():
            violation = 0.0
            if not row.get("feasible", True):
                worst = self.shortfalls(numbers).max()
                # A strict comparison is missed even at no distance.
                violation = np.inf if np.isnan(worst) else max(worst, np.finfo(float).tiny)
        states = outcome.states
        unseen = outcome.metrics.get("states_evaluated") or 0
        self.state_evaluations += len(states.states) if states else unseen
        self.designs.append(Design(point, row, numbers, float(violation), states, outcome.warnings))
        return self.designs[-1]
