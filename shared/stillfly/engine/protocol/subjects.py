"""The names on the broker. They are public, and outlive a release."""

from __future__ import annotations

import hashlib
import re
from typing import NamedTuple, Self

TASK_STREAM = "STILLFLY_TASKS"
TASKS = "stillfly.task.>"
# Finished tasks by key; large messages by hash; the rows that running studies have published.
RESULTS, MESSAGES, ROWS = "results", "messages", "rows"
# The files that each version of a lab's model has read. It is never pruned.
INPUTS = "inputs"
# Request: every worker replies with its `WorkerInfo`.
WORKERS = "stillfly.workers"
# A key, when a caller no longer wants that task. The worker that has it asks whether anyone does.
DROP = "stillfly.drop"
# Where a small write shows whether the broker can store.
TRIAL_STREAM, TRIAL = "STILLFLY_TRIAL", "stillfly.trial"
# The two kinds of note on a task whose workers died: it may be the cause, or it is.
SUSPECT, FATAL = "suspect", "fatal"

# On a task: the product of the sizes of the calls that led to it, which sets priorities.
WEIGHT_HEADER = "Stillfly-Weight"
# On a notice: how many tasks below this one were computed and found cached, by operation.
TALLY_HEADER = "Stillfly-Tally"

# The notice to callers that carries no reply.
LOOK_IN_STORE = b""

MODEL_NAME = re.compile(r"[a-z0-9][a-z0-9_-]{0,63}")
MAX_DEPTH = 16
LOWEST_PRIORITY = 3


class Lane(NamedTuple):
    """One queue, with one durable pull consumer.

    `operation` is `study-<kind>` or `model-<name>`. A study waits only on greater depths. Priority
    0 goes first.
    """

    operation: str
    version: str
    depth: int
    priority: int

    @classmethod
    def from_subject(cls, subject: str) -> Self:
        """From the subject of a task, of its consumer's filter, or of a wake-up."""
        operation, version, depth, priority = subject.split(".")[2:6]
        return cls(operation, version, int(depth), int(priority))

    @property
    def consumer(self) -> str:
        return "_".join(map(str, self))

    @property
    def is_study(self) -> bool:
        return self.operation.startswith("study-")

    @property
    def wake(self) -> str:
        """A hint to idle workers that the lane has work."""
        return "stillfly.wake." + ".".join(map(str, self))

    def task(self, key: str) -> str:
        return "stillfly.task." + ".".join(map(str, (*self, key)))


def bucket(store: str) -> str:
    return f"stillfly_{store}"


def caller(key: str) -> str:
    """Where those who want a task listen.

    A worker publishes the reply here, or an empty notice that means "look in the store". A request
    here asks whether the task is still wanted; "no responders" means that it is not.
    """
    return f"stillfly.caller.{key}"


def holder(key: str) -> str:
    """Request: the worker that has had this study's task for a second or more replies."""
    return f"stillfly.holder.{key}"


def deaths(kind: str, key: str) -> str:
    """In the bucket of messages: the seconds that a task had computed when each worker died."""
    return f"deaths.{kind}.{key}"


def progress(key: str) -> str:
    return f"stillfly.progress.{key}"


def serves(operation: str) -> str:
    """Request: each worker for this operation replies with its `Offer`."""
    return f"stillfly.serves.{operation}"


def task_key(operation: str, version: str, payload: bytes) -> str:
    return hashlib.sha256(f"{operation}\n{version}\n".encode() + payload).hexdigest()


def priority_for(weight: int) -> int:
    """Short work goes first: under 32 tasks, under 256, under 2,048, and the rest."""
    return sum(weight >= 32 * 8**level for level in range(LOWEST_PRIORITY))


# The body of a request on `stillfly.serves.<operation>` from a run that is about to pin the model.
PIN = b"pin"
# The body of such a request from a fresh run: load the model anew for its next tasks.
RELOAD = b"reload"
DESCRIBE_TIMEOUT_S = 120
