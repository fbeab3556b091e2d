"""The subjects and messages on the broker, as a worker in any language needs to know them."""

from __future__ import annotations

import re
from importlib.metadata import version
from inspect import cleandoc
from typing import Any

from typing_extensions import is_typeddict

from stillfly.engine.broker.bus import ACK_WAIT_S
from stillfly.engine.broker.store import INLINE_BYTES
from stillfly.engine.protocol import messages, subjects
from stillfly_gateway.runs.notices import CHANGED_SUBJECT
from stillfly_gateway.schemas.generator import DIALECT, Schema, definitions

# Placeholders in place of values give each address from the code that builds it.
_LANE = subjects.Lane("{operation}", "{version}", "{depth}", "{priority}")  # type: ignore[arg-type]
_RESULTS, _MESSAGES = subjects.bucket(subjects.RESULTS), subjects.bucket(subjects.MESSAGES)

_PROTOCOL = f"""
    All work is a task on NATS JetStream. A task runs at least once and its reply is stored once,
    so a worker must give the same reply to the same task. Messages are JSON in UTF-8.

    To serve the model NAME, whose operation is `model-NAME`, a worker does this:

    1. It chooses a version, which it changes whenever its answers would change, and answers each
       request on the channel `serves` with an Offer. Stillfly then sends it tasks of that version.
    2. It finds its lanes. A lane is a durable pull consumer of the stream
       `{subjects.TASK_STREAM}`, named `{_LANE.consumer}`, and callers create it. A message on the
       channel `wake` names a lane that has work. Such a hint may be lost, so the worker also lists
       the stream's consumers about once a second.
    3. When it has a free processor, it pulls one task from its lane with the smallest `priority`.
       While it computes, it marks the task as in progress each second: after {ACK_WAIT_S} s of
       silence the task goes to another worker.
    4. It makes a Reply with `format` {messages.MESSAGE_FORMAT}. For a ModelTask the `value` is a
       ModelValue.
    5. Unless the Reply or any design in it has an `error`, it creates the task's `key` in the
       key-value bucket `{_RESULTS}`, with the Reply as the value. If the key exists, that is
       success. A Reply with an error in a design has `cacheable` false.
    6. It acknowledges the task, then publishes the Reply on the channel `caller`.

    A message of more than {INLINE_BYTES} bytes is stored in the bucket `{_MESSAGES}`, and
    `{{"$spilled": KEY}}` is sent in its place. A stored value of that size is compressed with zlib
    and cut into parts under `_parts.KEY.HASH.N`, from N = 0, and KEY then holds
    `{{"$parts":"HASH","count":COUNT}}`. A worker that offers a small `batch` meets neither.
"""

_PARAMETERS = {
    "operation": (
        f"`study-KIND` or `model-NAME`. A lab's NAME matches `{subjects.MODEL_NAME.pattern}`."
    ),
    "version": "The version of the operation's code: up to 64 letters, digits and hyphens.",
    "depth": f"How deep the task is nested, from 0 to {subjects.MAX_DEPTH}.",
    "priority": f"From 0, which goes first, to {subjects.LOWEST_PRIORITY}.",
    "key": "The SHA-256, in hex, of the operation, a newline, the version, a newline and the task.",
}

# Each channel's address, meaning and messages.
_CHANNELS: dict[str, tuple[str | None, str, list[str]]] = {
    "task": (
        _LANE.task("{key}"),
        "The work queue. It is read through a lane's consumer, never by a plain subscription.",
        ["ModelTask", "StudyTask"],
    ),
    "wake": (_LANE.wake, "A hint that a lane has work.", ["Empty"]),
    "caller": (
        subjects.caller("{key}"),
        "Where those who want a task listen. An empty message means that the Reply is in the "
        "bucket. A request here that has no responders means that nobody wants the task now.",
        ["Reply", "Empty"],
    ),
    "serves": (
        subjects.serves("{operation}"),
        "A request that every worker for the operation answers. It uses no queue group.",
        ["Text"],
    ),
    "workers": (subjects.WORKERS, "A request that every worker answers, to be listed.", ["Empty"]),
    "drop": (
        subjects.DROP,
        "A task's key, when a caller has stopped waiting. Its worker may ask on `caller` whether "
        "anyone else is, and if not acknowledge the task unfinished.",
        ["Text"],
    ),
    "progress": (subjects.progress("{key}"), "How far a user's study has come.", ["Progress"]),
    "changed": (CHANGED_SUBJECT, "A hint to gateways that a run has changed.", ["Empty"]),
    "inbox": (None, "The reply subject of a request.", ["Offer", "WorkerInfo"]),
}

# What a worker does: the action, the channel, and its answer if the message is a request.
_OPERATIONS = {
    "offer": ("receive", "serves", "Offer"),
    "answerRollCall": ("receive", "workers", "WorkerInfo"),
    "wake": ("receive", "wake", None),
    "takeTask": ("receive", "task", None),
    "dropTask": ("receive", "drop", None),
    "reply": ("send", "caller", None),
    "reportProgress": ("send", "progress", None),
}

_COUNT = {"type": "integer", "minimum": 0}
_UNTYPED: dict[str, Schema] = {
    "Empty": {"description": "No bytes.", "type": "string", "maxLength": 0},
    "Text": {"description": "Plain text, not JSON.", "type": "string"},
    "Progress": {
        "description": "Tasks finished, and tasks asked for so far.",
        "type": "object",
        "properties": {"done": _COUNT, "total": _COUNT},
        "required": ["done", "total"],
    },
}


def messages_schema() -> Schema:
    return {"$schema": DIALECT, "title": "Stillfly messages", "$defs": _payloads("#/$defs/")}


def _payloads(prefix: str) -> dict[str, Schema]:
    types = [each for each in vars(messages).values() if is_typeddict(each)]
    return {**_UNTYPED, **definitions(types, prefix)[1]}


def asyncapi_document() -> Schema:
    used = dict.fromkeys(name for _, _, names in _CHANNELS.values() for name in names)
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "Stillfly workers",
            "version": version("stillfly"),
            "description": cleandoc(_PROTOCOL),
        },
        "defaultContentType": "application/json",
        "x-jetstream": {
            "stream": subjects.TASK_STREAM,
            "consumer": _LANE.consumer,
            "resultsBucket": _RESULTS,
            "messagesBucket": _MESSAGES,
        },
        "channels": {name: _channel(*parts) for name, parts in _CHANNELS.items()},
        "operations": {name: _operation(*parts) for name, parts in _OPERATIONS.items()},
        "components": {
            "messages": {name: _message(name) for name in used},
            "schemas": _payloads("#/components/schemas/"),
        },
    }


def _channel(address: str | None, description: str, names: list[str]) -> Schema:
    channel: dict[str, Any] = {"address": address, "description": description}
    if parameters := re.findall(r"{(\w+)}", address or ""):
        channel["parameters"] = {each: {"description": _PARAMETERS[each]} for each in parameters}
    return {**channel, "messages": {n: {"$ref": f"#/components/messages/{n}"} for n in names}}


def _operation(action: str, channel: str, answer: str | None) -> Schema:
    operation: dict[str, Any] = {"action": action, "channel": {"$ref": f"#/channels/{channel}"}}
    if answer:
        operation["reply"] = {
            "channel": {"$ref": "#/channels/inbox"},
            "messages": [{"$ref": f"#/channels/inbox/messages/{answer}"}],
        }
    return operation


def _message(name: str) -> Schema:
    message: dict[str, Any] = {"payload": {"$ref": f"#/components/schemas/{name}"}}
    if name in ("Empty", "Text"):
        message["contentType"] = "text/plain"
    return message
