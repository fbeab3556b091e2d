"""Turns a study's calls into tasks, in batches that the inputs alone decide."""

from __future__ import annotations

import itertools
import json
import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from stillfly import service
from stillfly.engine.child.evaluations import join_replies
from stillfly.engine.child.link import Link, Task
from stillfly.engine.child.lockstep import Lockstep
from stillfly.engine.protocol.messages import MESSAGE_FORMAT, Pin, encode, pack_array
from stillfly.engine.protocol.named import named_versions, texts_in
from stillfly.engine.protocol.outcomes import unpack_outcome
from stillfly.errors import InputError, RunError, StillflyError, TaskError, error_from_dict, quote
from stillfly.result import strict
from stillfly.studies.model import Model
from stillfly.studies.outcome import Outcome
from stillfly.studies.states import Evaluation, States, describe_state
from stillfly.studies.study import parse_study
from stillfly.studies.uncertain import UncertainInput

# A model that states no batch size has each call cut into about this many tasks.
_TASKS_PER_CALL = 32
_MOST_PAIRS = 2048
_MOST_WARNINGS = 10


@dataclass
class ModelCall:
    model: Model
    states: States


@dataclass
class InputsCall:
    model: Model


@dataclass
class StudyCall:
    base: dict[str, Any]
    rows: Sequence[Mapping[str, Any]]
    states: bool


@dataclass
class _Design:
    """One design in a grid, and the replies for it, a run of states each."""

    values: Any
    prepared: Any = None
    replies: list[dict[str, Any]] = field(default_factory=list)
    answer: Evaluation | StillflyError | None = None


@dataclass
class _Grid:
    """Calls of one model that differ in the design alone."""

    model: Model
    block: dict[str, Any]
    states: States
    pin: Pin
    designs: dict[bytes, _Design] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)

    def task(self, designs: Sequence[_Design], **rest: Any) -> Task:
        payload = {"model": self.block, "designs": [design.values for design in designs], **rest}
        return Task(f"model-{self.model.name}", self.pin["version"], encode(payload))

    def prepare_task(self, design: _Design) -> Task:
        block = self.block
        for key in self.model.unprepared_keys:
            block = _without(block, *key.split("."))
        return self.task([design], model=block)

    def cells(self) -> Iterator[tuple[list[_Design], range]]:
        """The designs and the states of each task."""
        designs = [design for design in self.designs.values() if design.answer is None]
        count = len(self.states)
        pairs = self.model.pairs_per_task() or self.pin.get("batch")
        pairs = pairs or min(math.ceil(len(designs) * count / _TASKS_PER_CALL), _MOST_PAIRS) or 1
        width = 1 if self.model.prepares else max(pairs // max(count, 1), 1)
        for first, start in itertools.product(
            range(0, len(designs), width), range(0, count, pairs)
        ):
            yield designs[first : first + width], range(start, min(start + pairs, count))

    def cell_task(self, designs: list[_Design], span: range) -> Task:
        rest: dict[str, Any]
        if self.pin.get("vectorised"):
            order = pack_array(self.states.order[span.start : span.stop].astype("u1", copy=False))
            rest, named = {"names": list(self.states.names), "order": order}, set(self.states.names)
        else:
            # Only the failures in these states are named, so other components keep the key.
            rest = {"states": [self.states.failed(state) for state in span]}
            named = {name for failed in rest["states"] for name in failed}
        effects = self.states.effects
        rest["effects"] = {
            name: effects[name] for name in sorted(named) if effects.get(name) is not None
        }
        if self.model.prepares:
            rest["prepared"] = designs[0].prepared
        return self.task(designs, **rest)


class Caller:
    """The calls of one task. `tainted`: a reply rested on a failure that may not recur.

    `bundled` has this process's version of every bundled operation, and `versions` has those that
    the task's key holds. `warnings` are the workers' own, which no study may leave out.
    """

    def __init__(
        self,
        link: Link,
        bundled: Mapping[str, str],
        versions: Mapping[str, str],
        pins: Mapping[str, Pin],
    ) -> None:
        self.link = link
        self.lockstep = Lockstep(self._serve)
        self.tainted = False
        self.warnings: list[str] = []
        self._bundled, self._versions, self._pins = bundled, versions, pins
        self._bases: dict[int, tuple[Any, int, set[str]]] = {}

    def call(self, calls: list[ModelCall | InputsCall | StudyCall]) -> list[Any]:
        return self.lockstep.call(calls)

    def stream(
        self,
        base: dict[str, Any],
        rows: Iterable[Mapping[str, Any]],
        count: int,
        states: bool,
        eager: bool = True,
    ) -> Iterator[Outcome]:
        if id(base) not in self._bases:
            self._bases[id(base)] = base, parse_study(base).rows_per_task(), texts_in(base)
        _, size, in_base = self._bases[id(base)]
        operation, pending, sizes = f"study-{base['kind']}", iter(rows), deque[int]()

        def tasks() -> Iterator[Task]:
            while batch := strict([dict(row) for row in itertools.islice(pending, size)]):
                sizes.append(len(batch))
                # An inner study's key holds what it names, and nothing of the studies around it.
                texts = in_base | texts_in(batch)
                payload = {
                    "study": base,
                    "pins": {name: pin for name, pin in self._pins.items() if name in texts},
                    "rows": batch,
                    "states": states,
                    "versions": named_versions(self._versions, texts),
                }
                yield Task(operation, self._version_of(operation), encode(payload))

        for reply in self.link.run(tasks(), math.ceil(count / size), eager=eager):
            value, length = self._open(reply), sizes.popleft()
            if isinstance(value, StillflyError):
                yield from (Outcome(error=error_from_dict(value.to_dict())) for _ in range(length))
            else:
                self._note_warnings(value)
                yield from map(unpack_outcome, value["rows"])

    def _version_of(self, operation: str) -> str:
        """A study that calls what it does not name is not cached: its key would not follow that."""
        self.tainted |= operation not in self._versions
        return self._versions.get(operation) or self._bundled[operation]

    def _serve(self, calls: list[ModelCall | InputsCall | StudyCall]) -> list[Any]:
        answers: dict[int, Any] = {}
        groups: dict[tuple[int, bool], dict[int, StudyCall]] = {}
        for index, call in enumerate(calls):
            if isinstance(call, StudyCall):
                groups.setdefault((id(call.base), call.states), {})[index] = call
        for group in groups.values():
            first, rows = (
                next(iter(group.values())),
                [row for c in group.values() for row in c.rows],
            )
            outcomes = iter(
                list(self.stream(first.base, rows, len(rows), first.states, eager=False))
            )
            answers |= {index: [next(outcomes) for _ in call.rows] for index, call in group.items()}
        models = {index: call for index, call in enumerate(calls) if isinstance(call, ModelCall)}
        if models:
            answers |= zip(models, self._evaluate(list(models.values())), strict=True)
        for index, call in enumerate(calls):
            if isinstance(call, InputsCall):
                answers[index] = self._declare(call.model)
        return [answers[index] for index in range(len(calls))]

    def _declare(self, model: Model) -> list[UncertainInput] | StillflyError:
        grids: dict[Any, _Grid] = {}
        design = self._enter(ModelCall(model, States.from_lists([], [])), grids)
        self._prepare([grid for grid in grids.values() if model.prepares])
        if isinstance(design.answer, StillflyError):
            return _own_error(design.answer)
        (grid,) = grids.values()
        (reply,) = self.link.run([grid.task([design], declare=True, prepared=design.prepared)], 1)
        if isinstance(value := self._open(reply), StillflyError):
            return _own_error(_explain(value, _subject(grid, [design])))
        try:
            return [UncertainInput(**each) for each in value]
        except (TypeError, AttributeError):
            self.tainted = True
            return RunError(f"{_subject(grid, [design])}: its worker lists no uncertain inputs")

    def _evaluate(self, calls: list[ModelCall]) -> list[Evaluation | StillflyError]:
        grids: dict[Any, _Grid] = {}
        wanted = [self._enter(call, grids) for call in calls]
        self._prepare([grid for grid in grids.values() if grid.model.prepares])
        cells = [(grid, *cell) for grid in grids.values() for cell in grid.cells()]
        tasks = (grid.cell_task(designs, span) for grid, designs, span in cells)
        for reply, (grid, designs, span) in zip(
            self.link.run(tasks, len(cells)), cells, strict=True
        ):
            self._collect(self._open(reply), grid, designs, span)
        for grid in grids.values():
            for design in grid.designs.values():
                try:
                    design.answer = design.answer or join_replies(
                        design.replies, grid.states, grid.units
                    )
                except RunError as error:
                    self.tainted = True
                    design.answer = RunError(f"{_subject(grid, [design])}: {error}")
        return [_own_copy(design.answer) for design in wanted]

    def _enter(self, call: ModelCall, grids: dict[Any, _Grid]) -> _Design:
        model, states = call.model, call.states
        if model.name in service.bundled_models():
            version = self._version_of(f"model-{model.name}")
            pin: Pin = {"version": version, "vectorised": model.vectorised}
        elif model.name in self._pins:
            pin = self._pins[model.name]
        else:
            return _Design(
                None, answer=InputError(f"no worker serves a model {quote(model.name)}", ("name",))
            )
        block = model.model_dump(mode="json")
        values = block.pop("design", None)
        shape = encode([block, states.names, states.effects, len(states)]), states.order.tobytes()
        grid = grids.get(shape) or grids.setdefault(shape, _Grid(model, block, states, pin))
        return grid.designs.setdefault(encode(values), _Design(values))

    def _prepare(self, grids: list[_Grid]) -> None:
        jobs = [(grid, design) for grid in grids for design in grid.designs.values()]
        replies = (
            self.link.run((grid.prepare_task(design) for grid, design in jobs), len(jobs))
            if jobs
            else ()
        )
        for reply, (grid, design) in zip(replies, jobs, strict=True):
            value = self._open(reply)
            if isinstance(value, StillflyError):
                design.answer = _explain(value, _subject(grid, [design]))
            else:
                design.prepared = value

    def _collect(self, value: Any, grid: _Grid, designs: list[_Design], span: range) -> None:
        if not isinstance(value, StillflyError) and not (
            isinstance(value, dict) and len(value.get("designs") or ()) == len(designs)
        ):
            self.tainted = True
            value = TaskError("its worker did not reply once for each design")
        if isinstance(value, StillflyError):
            state = describe_state(grid.states.failed(span[0]))
            where = f"in the state {state!r}" if len(span) == 1 else f"in one of {len(span)} states"
            for design in designs:
                design.answer = design.answer or _explain(
                    value, f"{_subject(grid, designs)} {where}"
                )
            return
        grid.units = value.get("units", {})
        self._note_warnings(value)
        for design, reply in zip(designs, value["designs"], strict=True):
            if "error" not in reply:
                design.replies.append(reply)
            elif design.answer is None:
                error = error_from_dict(reply["error"])
                self.tainted |= not isinstance(error, InputError)
                design.answer = _explain(error, _subject(grid, [design]))

    def _note_warnings(self, value: dict[str, Any]) -> None:
        said = [*self.warnings, *map(str, value.get("warnings") or ())]
        self.warnings = list(dict.fromkeys(said))[:_MOST_WARNINGS]

    def _open(self, body: bytes) -> Any:
        """A reply's value, or its error."""
        try:
            reply = json.loads(body)
            if reply["format"] != MESSAGE_FORMAT:
                raise ValueError(f"it has format {reply['format']}")
            value = error_from_dict(reply["error"]) if "error" in reply else reply["value"]
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            reply, value = {}, TaskError(f"a worker's reply cannot be read: {error!r}")
        self.tainted |= reply.get("cacheable") is False or isinstance(value, RunError)
        return value


def _without(block: dict[str, Any], key: str, *deeper: str) -> dict[str, Any]:
    if deeper:
        return {**block, key: _without(block[key], *deeper)}
    return {name: value for name, value in block.items() if name != key}


def _subject(grid: _Grid, designs: list[_Design]) -> str:
    given = {name: value for name, value in (designs[0].values or {}).items() if value is not None}
    which = f" for the design {quote(given, 400)}" if given else ""
    if len(designs) > 1:
        which = f" for one of {len(designs)} designs in a task"
    return f"the model {grid.pin.get('label', grid.model.name)!r} failed{which}"


def _explain(error: StillflyError, subject: str) -> StillflyError:
    return error if isinstance(error, InputError) else type(error)(f"{subject}: {error}")


def _own_copy(answer: Evaluation | StillflyError | None) -> Evaluation | StillflyError:
    """Callers share evaluations, but each gets its own error, since paths are changed in place."""
    assert answer is not None
    return _own_error(answer) if isinstance(answer, StillflyError) else answer


def _own_error(answer: StillflyError) -> StillflyError:
    if isinstance(answer, InputError):
        return InputError(
            answer.message, ("model", *answer.path), file=answer.file, line=answer.line
        )
    return answer
