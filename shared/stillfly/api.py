"""The documents of the HTTP API, as the gateway writes them and the client reads them.

A reader ignores keys that it does not know, so a later server may add some.
"""

from __future__ import annotations

import re
from pathlib import PurePath
from typing import Any, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from stillfly.errors import InputError, quote
from stillfly.result import Status

# A run's id or a schedule's name. It is safe in a URL, a file name and a NATS subject.
NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$"
UNFINISHED = ("queued", "running")


def check_name(text: str, what: str) -> str:
    if not re.fullmatch(NAME_PATTERN, text):
        raise InputError(f"the {what} is up to 64 letters, digits, - and _, not {quote(text)}")
    return text


def name_of(study: object) -> str | None:
    """The name of the file or example that a study was read from, to stand in for a title."""
    file = getattr(study, "file", None)
    return PurePath(file).stem.encode(errors="replace").decode() if file else None


class Document(BaseModel):
    model_config = ConfigDict(defer_build=True)


class Problem(Document):
    """Why a request was refused or a run failed."""

    cause: str = Field(description="`input` for bad input; otherwise what went wrong, in a word.")
    message: str = Field(description="The whole explanation, with its place.")
    problem: str | None = Field(default=None, description="The explanation without its place.")
    field: str | None = Field(default=None, description="The dotted path of the fault.")
    path: list[str | int] | None = Field(default=None, description="The keys of that path.")
    file: str | None = None
    line: int | None = None


class Refusal(Document):
    """The body of every answer with a status of 400 or more."""

    error: Problem


class Progress(Document):
    done: int
    total: int = Field(description="May grow as a study finds more work.")


class RunSummary(Document):
    """Where a run stands. A run that is done, failed or cancelled never changes again."""

    id: str = Field(pattern=NAME_PATTERN)
    kind: str
    title: str | None = Field(default=None, description="The study's, or else its file's name.")
    status: Status
    created: AwareDatetime
    started: AwareDatetime | None = None
    finished: AwareDatetime | None = None
    progress: Progress | None = None
    error: Problem | None = None
    schedule: str | None = Field(default=None, description="The schedule that started it.")
    stop_at: AwareDatetime | None = Field(default=None, description="Its schedule's stop time.")
    stopped: bool = Field(default=False, description="It was cancelled by that stop time.")
    retry_of: str | None = Field(default=None, description="The run that this one repeats.")
    incomplete: str | None = Field(
        default=None, description="How much failed, if the run is done although part of it did."
    )
    damage: str | None = Field(default=None, description="What the store has lost of the run.")
    imported: AwareDatetime | None = Field(
        default=None, description="When it came from a file. This server did not compute it."
    )

    @property
    def is_finished(self) -> bool:
        return self.status not in UNFINISHED

    @property
    def outcome(self) -> str:
        """The status in a user's words: nobody cancelled a run that met its stop time."""
        return "stopped" if self.stopped else self.status

    @property
    def standing(self) -> str:
        """The outcome, and a word for whatever keeps it from being a plain success."""
        flaw = ", damaged" if self.damage else ", incomplete" if self.incomplete else ""
        return self.outcome + flaw


class Loss(Document):
    """Something of which the store has lost a part."""

    run: str | None = Field(default=None, description="Null if it is a schedule.")
    message: str


class RunPage(Document):
    runs: list[RunSummary] = Field(description="Newest first.")
    next: str | None = Field(description="Pass as `before` for the next page; null on the last.")
    damage: list[Loss] = Field(
        default=[], description="All that the store has lost, among it runs that are not listed."
    )


class ResultDocument(Document):
    """What a study found. Infinity is the text `inf` or `-inf`; an undefined value is null."""

    format: Literal[1] = 1
    id: str
    kind: str
    status: Status
    metrics: dict[str, Any] = {}
    tables: dict[str, list[dict[str, Any]]] = {}
    units: dict[str, str] = {}
    warnings: list[str] = []
    provenance: dict[str, Any] = {}
    error: Problem | None = None
    files: dict[str, str] = Field(default={}, description="Text files, by relative name.")


class RunDocument(ResultDocument):
    """A run's result, which is empty until the run has finished, and its summary."""

    run: RunSummary
    table_rows: dict[str, int] = Field(default={}, description="The number of rows in each table.")


class ExportedRun(Document):
    """A finished run, whole, as another server imports it."""

    format: Literal[1]
    run: RunSummary
    study: dict[str, Any]
    result: ResultDocument


class Validation(Document):
    kind: str
    title: str | None
    warnings: list[str]


class MetricChange(Document):
    name: str
    unit: str
    before: Any
    after: Any
    difference: float | None = Field(description="After minus before, if both are finite numbers.")
    relative: float | None = Field(description="The difference over the size of `before`.")
    changed: bool


class ValueChange(Document):
    """A value that differs. It is null on the side that lacks it."""

    path: str
    before: Any
    after: Any


class TableChange(Document):
    name: str
    rows_before: int
    rows_after: int
    changed: bool


class Comparison(Document):
    before: RunSummary
    after: RunSummary
    metrics: list[MetricChange]
    tables: list[TableChange]
    study: list[ValueChange]
    code: list[ValueChange] = Field(description="The versions of code that differ.")


class Tick(Document):
    """One time that a schedule came due."""

    due: AwareDatetime
    fired: AwareDatetime
    trigger: Literal["cron", "made-up", "manual"]
    missed: int = Field(default=0, description="Further ticks that this one stands for.")
    run: str | None = None
    status: Status | Literal["skipped", "deleted"]
    stopped: bool = Field(default=False, description="Its run was cancelled by the stop time.")
    incomplete: str | None = Field(default=None, description="As in its run's summary.")
    seed: int | None = None
    previous: str | None = Field(default=None, description="The run that it is compared with.")
    changed: list[str] | None = Field(
        default=None, description="The first 20 metrics that differ from that run's."
    )
    changed_count: int | None = Field(default=None, description="How many differ in all.")
    webhook: str | None = Field(default=None, description="pending, delivered, or failed and why.")

    @property
    def outcome(self) -> str:
        """As `RunSummary.outcome`."""
        return "stopped" if self.stopped else self.status

    @property
    def standing(self) -> str:
        """As `RunSummary.standing`."""
        return self.outcome + (", incomplete" if self.incomplete else "")


class Schedule(Document):
    name: str
    cron: str
    timezone: str
    stop: str | None
    new_seed: bool
    webhook: str | None
    paused: bool
    kind: str
    title: str | None
    created: AwareDatetime
    next_due: AwareDatetime | None
    last: Tick | None = None


class ScheduleList(Document):
    schedules: list[Schedule]


class History(Document):
    ticks: list[Tick] = Field(description="Newest first.")


class Notification(Document):
    """What a schedule's webhook receives when a run has finished."""

    format: Literal[1] = 1
    text: str = Field(description="One line for a chat room.")
    schedule: str
    tick: Tick
    metrics: dict[str, Any]
    error: Problem | None
    changes: Comparison | None


class Example(Document):
    name: str
    summary: str


class ExampleList(Document):
    examples: list[Example]


class ExampleText(Example):
    text: str = Field(description="The study, with its files put in, ready to edit and submit.")
    problem: str | None = Field(description="Why a server cannot run it, if it cannot.")


class Worker(Document):
    """A live worker process. One that a lab wrote may leave out all but its id."""

    id: str
    host: str | None = None
    pid: int | None = None
    version: str | None = Field(default=None, description="Of the bundled kinds and models.")
    services: list[str] = []
    operations: dict[str, str] = Field(default={}, description="The version of each that it runs.")
    slots: int | None = Field(default=None, description="How many tasks it computes at once.")
    busy: int | None = None
    completed: int | None = Field(default=None, description="Tasks, since it started.")
    started: AwareDatetime | None = None


class Queue(Document):
    """The tasks of one operation, version of its code, depth of nesting and priority."""

    operation: str = Field(description="`study-<kind>` or `model-<name>`.")
    version: str
    depth: int
    priority: int = Field(description="0 goes first.")
    service: str
    waiting: int
    running: int
    served: bool = Field(description="Whether a live worker has this operation and version.")


class Workers(Document):
    workers: list[Worker]
    queues: list[Queue]


class Pruned(Document):
    runs: int
    tasks: int


class Health(Document):
    status: Literal["ok"] = "ok"
