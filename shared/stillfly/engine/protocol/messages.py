"""The messages on the broker, which are JSON in UTF-8. Nothing is ever unpickled.

The typed dicts are the contract for workers written elsewhere; the schemas are made from them.
"""

from __future__ import annotations

import base64
import json
import zlib
from typing import Any, NotRequired

import numpy as np
from numpy.typing import NDArray
from typing_extensions import TypedDict

MESSAGE_FORMAT = 1


class Array(TypedDict):
    """A NumPy array: its bytes in C order, compressed with zlib, in Base64."""

    dtype: str
    shape: list[int]
    data: str


class Pin(TypedDict):
    """The version of a lab's model that a run uses, and how to call it."""

    version: str
    vectorised: NotRequired[bool]
    batch: NotRequired[int | None]
    label: NotRequired[str]
    libraries: NotRequired[dict[str, str]]


class Offer(Pin):
    """A worker's answer on `stillfly.serves.<operation>`."""

    host: NotRequired[str]
    error: NotRequired[dict[str, Any]]


class WorkerInfo(TypedDict):
    """A worker's answer on `stillfly.workers`."""

    id: str
    host: str
    pid: int
    version: str
    services: list[str]
    operations: dict[str, str]
    slots: int
    busy: int
    completed: int
    started: str


class StudyTask(TypedDict):
    """`study-<kind>`: the study that a user ran or, with `rows`, variants of an inner one.

    `versions` holds the version of each bundled operation that it names. With `fresh`, a revision
    of the results, its calls use no reply that was stored up to that revision.
    """

    study: dict[str, Any]
    pins: dict[str, Pin]
    rows: NotRequired[list[dict[str, Any]]]
    states: NotRequired[bool]
    versions: NotRequired[dict[str, str]]
    fresh: NotRequired[int]


class ModelTask(TypedDict):
    """`model-<name>`: every state for every design.

    A state is the list of its failures, in order. A vectorised model gets `names` and `order`
    in place of `states`. A task with neither asks a bundled model to prepare its one design.
    One with `declare` asks for that design's uncertain inputs: its value is a list of objects with
    `name`, `value`, `low` and `high`, and perhaps `unit`, `factor`, `causes`, `least` and `most`.
    """

    model: dict[str, Any]
    designs: list[dict[str, Any] | None]
    states: NotRequired[list[list[str]]]
    names: NotRequired[list[str]]
    order: NotRequired[Array]
    effects: NotRequired[dict[str, Any]]
    prepared: NotRequired[Any]
    declare: NotRequired[bool]


class StateReply(TypedDict):
    """One state of one design. Unless it is lost or undetermined, it has every output."""

    outputs: dict[str, float | str]
    lost: NotRequired[bool]
    unsafe: NotRequired[bool]
    undetermined: NotRequired[bool]
    stand_ins: NotRequired[dict[str, float]]
    reserves: NotRequired[dict[str, float]]
    reason: NotRequired[str]
    warnings: NotRequired[list[str]]
    tables: NotRequired[dict[str, list[dict[str, Any]]]]
    files: NotRequired[dict[str, str]]


class Failure(TypedDict):
    """Why a task, a design or a row failed. The cause `input` means bad input."""

    message: str
    cause: NotRequired[str]


class DesignReply(TypedDict, total=False):
    """One of: `states`, in the task's order; `columns`, from a vectorised model; `error`."""

    states: list[StateReply]
    columns: dict[str, Array | list[str]]
    error: Failure


class ModelValue(TypedDict):
    """The value of a `ModelTask`, with a reply for each design in the task's order."""

    designs: list[DesignReply]
    units: NotRequired[dict[str, str]]
    warnings: NotRequired[list[str]]


class Reply(TypedDict):
    """What a task gives: `value` or `error`.

    A failure, or a value that rests on one (`cacheable` false), is sent to the callers and never
    stored, so that the next run tries again.
    """

    format: int
    value: NotRequired[Any]
    error: NotRequired[Failure]
    cacheable: NotRequired[bool]


def encode(message: Any) -> bytes:
    """Keys keep their order, which has meaning: a formula may use the outputs before it."""
    return json.dumps(message, separators=(",", ":"), allow_nan=False, default=_plain).encode()


def _plain(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise TypeError(f"a {type(value).__name__} cannot be sent as JSON")
    return value.tolist()


def failure_reply(error: dict[str, Any]) -> bytes:
    return encode({"format": MESSAGE_FORMAT, "error": error})


def pack_array(array: NDArray[Any]) -> Array:
    raw = array.tobytes()
    data = zlib.compress(raw, 1 if len(raw) > 4096 else 0)
    return {
        "dtype": array.dtype.str,
        "shape": list(array.shape),
        "data": base64.b64encode(data).decode(),
    }


def unpack_array(packed: Any) -> NDArray[Any]:
    raw = zlib.decompress(base64.b64decode(packed["data"]))
    return np.frombuffer(raw, dtype=packed["dtype"]).reshape(packed["shape"])
