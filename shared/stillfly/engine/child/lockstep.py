"""Plain blocking functions, run side by side so that their calls merge into batches.

Each runs in a greenlet until it calls out. When all have called or ended, their calls go out as
one batch, and each is resumed with its answer. The order is fixed, so batches depend on the
inputs alone.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from greenlet import getcurrent, greenlet

Item = TypeVar("Item")
Value = TypeVar("Value")


class _Strand(greenlet):
    """A greenlet that `Lockstep.map` runs."""


class Lockstep:
    def __init__(self, serve: Callable[[list[Any]], list[Any]]) -> None:
        self._serve = serve

    def call(self, calls: list[Any]) -> list[Any]:
        """The answers to `calls`. Inside `map` this waits for the other functions' calls."""
        current = getcurrent()
        if isinstance(current, _Strand) and current.parent is not None:
            answers: list[Any] = current.parent.switch(calls)
            return answers
        return self._serve(calls)

    def map(self, function: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
        inputs: dict[int, Any] = dict(enumerate(items))
        strands = [_Strand(function) for _ in inputs]
        values: list[Any] = [None] * len(strands)
        try:
            while inputs:
                asked = {}
                for index, given in inputs.items():
                    said = strands[index].switch(given)
                    if strands[index].dead:
                        values[index] = said
                    else:
                        asked[index] = said
                calls = [call for each in asked.values() for call in each]
                answers = iter(self.call(calls) if calls else ())
                inputs = {index: [next(answers) for _ in each] for index, each in asked.items()}
        finally:
            for strand in filter(None, strands):
                strand.throw()
        return values
