"""What a running study may ask of other workers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Protocol, TypeVar

from stillfly.studies.model import Model
from stillfly.studies.outcome import Outcome
from stillfly.studies.states import Evaluation, Rows, States
from stillfly.studies.uncertain import UncertainInput

Item = TypeVar("Item")
Value = TypeVar("Value")
Overrides = Mapping[str, Any]


class Context(Protocol):
    """The calls of one study. Each blocks, and holds no CPU slot while it waits.

    Results come in the order of the inputs and are cached, so a study that is started again
    replays quickly to where it was. A call costs a few milliseconds: ask for much at once.

    top:          this is the study that the user ran, so its tables and files are wanted.
    wants_states: the outer study wants `Outcome.states`.
    """

    top: bool
    wants_states: bool

    def evaluate(self, model: Model, states: States) -> Evaluation:
        """Run a model in each state. Raises what the model raised, with `model` before the path."""

    def uncertain_inputs(self, model: Model) -> list[UncertainInput]:
        """What a model declares uncertain in its design. Raises as `evaluate` does."""

    def studies(
        self, base: dict[str, Any], rows: Sequence[Overrides], *, states: bool = False
    ) -> list[Outcome]:
        """Run the inner study `base` once for each row of dotted paths and values.

        A row that fails is an `Outcome` with an `error`, whose path is inside `base`; the caller
        must look. Check the paths first, with `overrides.setting`. `states` asks for each row's
        `Outcome.states`. Pass the same `base` object each time, so that calls can merge.
        """

    def stream(
        self, base: dict[str, Any], rows: Iterable[Overrides], count: int, *, states: bool = False
    ) -> Iterator[Outcome]:
        """`studies` for a long run of `count` rows: they are drawn and answered as work goes on."""

    def map(self, function: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
        """Call `function` on each item, side by side, and merge the calls that they make here.

        This is how several starts of an optimiser fill the workers. The functions take turns in
        one thread, in a fixed order, so the result is deterministic. The first exception ends all.
        They must not wait inside a callback from C that keeps global state (MINPACK, QUADPACK).
        """

    def publish(self, table: str, rows: Rows) -> None:
        """Let users read `rows` of a table before the study ends. Each call appends.

        These are what a cancelled run keeps. It does nothing in an inner study.
        """
