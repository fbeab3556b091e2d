"""Computes one task, in a child process. Each function gives the value and whether to cache it."""

from __future__ import annotations

import math
import os
import traceback
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from stillfly.engine.child.batching import Caller
from stillfly.engine.child.context import TaskContext
from stillfly.engine.child.link import Link
from stillfly.engine.protocol.messages import ModelTask, StudyTask, pack_array, unpack_array
from stillfly.engine.protocol.outcomes import pack_outcome
from stillfly.errors import InputError, RunError, StillflyError, TaskError, quote
from stillfly.language.spec import validate
from stillfly.result import strict
from stillfly.studies.model import Model
from stillfly.studies.outcome import Outcome
from stillfly.studies.overrides import override
from stillfly.studies.states import Failure, StateResult, States, describe_state
from stillfly.studies.study import parse_study
from stillfly.studies.versions import Code

# In characters. A model that returns a whole log would swell the store, the tables and the report.
_LONGEST_TEXT = 2000
_LONGEST_ERROR = 4000
_LONGEST_NAME = 200
_MOST_WARNINGS = 50


def _cut(text: str, longest: int = _LONGEST_TEXT) -> str:
    """The start and the end of a long text, since a log gives its verdict last."""
    if len(text) <= longest:
        return text
    gap = " [... cut ...] "
    half = (longest - len(gap)) // 2
    return text[:half] + gap + text[-half:]


def _check_name(name: str) -> None:
    if len(name) > _LONGEST_NAME:
        raise RunError(f"the output {quote(name)} has a name of over {_LONGEST_NAME} characters")


def explain(error: BaseException) -> StillflyError:
    """Any exception as one for the user, with the place where it was raised."""
    if isinstance(error, InputError):
        error.message = _cut(error.message, _LONGEST_ERROR)
        return error
    if isinstance(error, StillflyError):
        error.args = (_cut(str(error), _LONGEST_ERROR),)
        return error
    if isinstance(error, MemoryError):
        return TaskError("the task ran out of memory")
    if os.environ.get("STILLFLY_TRACEBACK"):
        traceback.print_exception(error)
    frames = traceback.extract_tb(error.__traceback__)
    # The last line outside the libraries is the one that its author can mend.
    own = [each for each in frames if "-packages" not in each.filename and each.filename[0] != "<"]
    last = (own or frames)[-1]
    place = f"{Path(last.filename).name}, line {last.lineno}"
    return RunError(f"{type(error).__name__}: {_cut(str(error))} ({place})")


def run_study(task: StudyTask, code: Code, link: Link) -> tuple[Any, bool]:
    caller = Caller(link, code.operations, task.get("versions", {}), task["pins"])
    link.fresh = task.get("fresh")
    if "rows" not in task:
        outcome = parse_study(task["study"]).run(TaskContext(caller, top=True, wants_states=False))
        outcome.warnings = [*caller.warnings, *outcome.warnings]
        return pack_outcome(outcome, top=True, states=False), not caller.tainted
    states = task.get("states", False)
    context = TaskContext(caller, top=False, wants_states=states)

    def run_row(row: Mapping[str, Any]) -> dict[str, Any]:
        try:
            outcome = parse_study(override(task["study"], row)).run(context)
        except Exception as error:
            outcome = Outcome(error=explain(error))
            caller.tainted |= isinstance(outcome.error, RunError)
        return pack_outcome(outcome, top=False, states=states)

    rows = context.map(run_row, task["rows"])
    return {"rows": rows, "warnings": caller.warnings}, not caller.tainted


def run_model(task: ModelTask, spec: type[Model], link: Link) -> tuple[Any, bool]:
    def block(design: Any) -> Model:
        model = validate(
            spec, task["model"] if design is None else {**task["model"], "design": design}
        )
        units.update(model.units())
        if (seconds := model.time_limit_s()) is not None:
            link.limit_time(seconds)
        return model

    def answer(designs: list[Any]) -> list[dict[str, Any]]:
        try:
            if "order" in task:
                return _evaluate_grid(block(designs[0]), designs, task)
            return [_evaluate_states(block(designs[0]), task)]
        except (Exception, SystemExit) as error:
            if len(designs) == 1:
                return [{"error": explain(error).to_dict()}]
        half = len(designs) // 2
        return answer(designs[:half]) + answer(designs[half:])

    units: dict[str, str] = {}
    if "order" in task:
        replies = answer(task["designs"])
    elif "states" in task:
        replies = [answer([design])[0] for design in task["designs"]]
    elif task.get("declare"):
        inputs = block(task["designs"][0]).uncertain_inputs(task.get("prepared"))
        return [asdict(each) for each in inputs], True
    else:
        return block(task["designs"][0]).prepare(), True
    failed = any(
        reply["error"]["cause"] != InputError.cause for reply in replies if "error" in reply
    )
    return {"designs": replies, "units": units}, not failed and not _has_gaps(replies)


def _has_gaps(replies: list[dict[str, Any]]) -> bool:
    """Whether an output is not a number where it must be one. The next run may fare better."""
    rows = (row for reply in replies for row in reply.get("states", ()))
    decided = (row for row in rows if not (row.get("lost") or row.get("undetermined")))
    return any(None in row["outputs"].values() for row in decided)


def _evaluate_states(model: Model, task: ModelTask) -> dict[str, Any]:
    effects, rows = task.get("effects", {}), []
    for failed in task["states"]:
        try:
            failures = [Failure(name, effects.get(name)) for name in failed]
            rows.append(_pack_state(model.evaluate(failures, task.get("prepared"))))
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            cause = explain(error)
            raise type(cause)(f"in the state {describe_state(failed)!r}: {cause}") from None
    return {"states": rows}


def _pack_state(result: StateResult) -> dict[str, Any]:
    outputs: dict[str, Any] = {}
    for name, given in result.outputs.items():
        _check_name(name)
        value = given.item() if getattr(given, "size", None) == 1 else given
        if isinstance(value, int | float):
            outputs[name] = float(value) if math.isfinite(value) else None
        elif value is None or isinstance(value, str):
            outputs[name] = value and _cut(value)
        else:
            raise RunError(f"the output {name!r} must be a number or text, not {quote(value)}")
    warnings = [_cut(text) for text in dict.fromkeys(result.warnings)]
    if (more := len(warnings) - _MOST_WARNINGS) > 0:
        warnings[_MOST_WARNINGS:] = [f"the model gave {more:,} more warnings, which were cut"]
    result = replace(result, reason=_cut(result.reason), warnings=warnings)
    rest = {key: strict(value) for key, value in vars(result).items() if key != "outputs" and value}
    return {"outputs": outputs, **rest}


def _evaluate_grid(model: Model, designs: list[Any], task: ModelTask) -> list[dict[str, Any]]:
    states = States(task["names"], unpack_array(task["order"]), task.get("effects", {}))
    shape = len(designs), len(states)
    replies: list[dict[str, Any]] = [{"columns": {}} for _ in designs]
    for name, given in model.evaluate_grid([design or {} for design in designs], states).items():
        _check_name(name)
        values = np.asarray(given)
        try:
            grid = np.broadcast_to(values, shape)
        except ValueError:
            raise RunError(
                f"the output {name!r} has the shape {values.shape}, not {shape}"
            ) from None
        is_text = values.dtype.kind in "UO" and all(isinstance(v, str) for v in values.flat)
        for reply, row in zip(replies, grid if is_text else grid.astype(float), strict=True):
            reply["columns"][name] = list(map(_cut, row.tolist())) if is_text else pack_array(row)
    return replies
