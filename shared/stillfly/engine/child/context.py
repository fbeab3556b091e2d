"""The `Context` that a study is given in a worker's child."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from stillfly.engine.child.batching import Caller, InputsCall, ModelCall, StudyCall
from stillfly.errors import StillflyError
from stillfly.studies.context import Context, Item, Overrides, Value
from stillfly.studies.model import Model
from stillfly.studies.outcome import Outcome
from stillfly.studies.states import Evaluation, Rows, States
from stillfly.studies.uncertain import UncertainInput


class TaskContext(Context):
    """The calls of a study, as tasks."""

    def __init__(self, caller: Caller, *, top: bool, wants_states: bool) -> None:
        self._caller = caller
        self.top = top
        self.wants_states = wants_states

    def evaluate(self, model: Model, states: States) -> Evaluation:
        (answer,) = self._caller.call([ModelCall(model, states)])
        if isinstance(answer, StillflyError):
            raise answer
        evaluation: Evaluation = answer
        return evaluation

    def uncertain_inputs(self, model: Model) -> list[UncertainInput]:
        (answer,) = self._caller.call([InputsCall(model)])
        if isinstance(answer, StillflyError):
            raise answer
        return list(answer)

    def studies(
        self, base: dict[str, Any], rows: Sequence[Overrides], *, states: bool = False
    ) -> list[Outcome]:
        outcomes: list[Outcome] = self._caller.call([StudyCall(base, rows, states)])[0]
        return outcomes

    def stream(
        self, base: dict[str, Any], rows: Iterable[Overrides], count: int, *, states: bool = False
    ) -> Iterator[Outcome]:
        return self._caller.stream(base, rows, count, states)

    def map(self, function: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
        return self._caller.lockstep.map(function, items)

    def publish(self, table: str, rows: Rows) -> None:
        if self.top and rows:
            self._caller.link.publish(table, rows)
