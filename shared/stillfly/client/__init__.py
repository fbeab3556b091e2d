"""A typed client of a Stillfly server. For example:

    with Client("http://lab:8000") as lab:
        result = lab.run("pumps.yaml", {"duration": "2000 h"})

`stillfly.api` has the types of its answers.
"""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, Self
from urllib.parse import quote as quote_url

from stillfly import api, clock
from stillfly.client.transport import (
    DEFAULT_SERVER,
    ConflictError,
    DamagedError,
    ServerError,
    Transport,
)
from stillfly.errors import InputError, RunError, StillflyError, error_from_dict
from stillfly.reading.located import locate
from stillfly.result import Result, Status
from stillfly.settings import secret

if TYPE_CHECKING:
    from stillfly.studies.loader import LoadedStudy, StudyInput

__all__ = ["Client", "ConflictError", "DamagedError", "ServerError"]

_PAGE = 200

Overrides = Mapping[str, Any] | None
OnProgress = Callable[[int, int], object]


class Client:
    """`server` defaults to STILLFLY_SERVER, then to this machine; `token` to STILLFLY_TOKEN.

    A study is a file, an example's name or a dict. It is loaded here, so the files that it names
    go with it. A refusal raises `InputError`, and a failed run or absent server `RunError`.
    While it follows a run, the client waits up to `patience_s` for a server that has gone away.
    """

    def __init__(
        self, server: str | None = None, token: str | None = None, *, patience_s: float = 300
    ) -> None:
        server = server or os.environ.get("STILLFLY_SERVER") or DEFAULT_SERVER
        self._http = Transport(server, (token or secret("STILLFLY_TOKEN") or "").strip())
        self.server = self._http.server
        self.patience_s = patience_s

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def run(
        self,
        study: StudyInput | LoadedStudy,
        overrides: Overrides = None,
        on_progress: OnProgress | None = None,
        *,
        fresh: bool = False,
    ) -> Result:
        """Submit a study and wait for its result. An interrupt cancels the run."""
        loaded = load_for_server(study, overrides)
        run = self.submit(loaded, fresh=fresh)
        try:
            with _located_in(loaded):
                result = self.wait(run.id, on_progress)
        except KeyboardInterrupt:
            with suppress(StillflyError):
                self.cancel(run.id)
            raise
        result.warnings[:0] = loaded.findings.warnings
        return result

    def submit(
        self, study: StudyInput | LoadedStudy, overrides: Overrides = None, *, fresh: bool = False
    ) -> api.RunSummary:
        """Queue a study, and return at once. A `fresh` run computes again whatever is cached."""
        loaded = load_for_server(study, overrides)
        with _located_in(loaded):
            query = {"title": api.name_of(loaded.document), "fresh": fresh or None}
            return self._http.ask(api.RunSummary, "POST", "v1/runs", loaded.document, **query)

    def validate(
        self, study: StudyInput | LoadedStudy, overrides: Overrides = None
    ) -> api.Validation:
        """Check that the server would accept a study."""
        loaded = load_for_server(study, overrides)
        with _located_in(loaded):
            checked = self._http.ask(api.Validation, "POST", "v1/validate", loaded.document)
        checked.warnings[:0] = loaded.findings.warnings
        return checked

    def status(self, run_id: str) -> api.RunSummary:
        return self._http.ask(api.RunSummary, "GET", _run(run_id, "/status"))

    def follow(self, run_id: str) -> Iterator[api.RunSummary]:
        """Each change in a run until it has finished, through any restart of the server."""
        heard: float | None = None
        while True:
            try:
                for summary in self._http.events(api.RunSummary, _run(run_id, "/events")):
                    heard = clock.awake()
                    yield summary
                    if summary.is_finished:
                        return
                heard = clock.awake()
            except ServerError:
                if heard is None or clock.awake() - heard > self.patience_s:
                    raise
            time.sleep(0.5)

    def wait(self, run_id: str, on_progress: OnProgress | None = None) -> Result:
        """The result of a run, once it is done. A failed or cancelled run raises."""
        for summary in self.follow(run_id):
            if on_progress and summary.progress:
                on_progress(summary.progress.done, summary.progress.total)
        _raise_unless_done(summary)
        return self.result(run_id)

    def result(self, run_id: str) -> Result:
        """A run's result as it stands, whatever its status."""
        return Result.from_dict(self._http.ask(dict[str, Any], "GET", _run(run_id), files=True))

    def runs(
        self, *, status: Status | None = None, kind: str | None = None, schedule: str | None = None
    ) -> Iterator[api.RunSummary]:
        """The runs, newest first. Pages are fetched as they are needed."""
        query = {"status": status, "kind": kind, "schedule": schedule, "limit": _PAGE}
        while True:
            page = self._http.ask(api.RunPage, "GET", "v1/runs", **query)
            yield from page.runs
            if page.next is None:
                return
            query["before"] = page.next

    def damage(self) -> list[api.Loss]:
        """What the server's store has lost. It is empty for a store that is whole."""
        return self._http.ask(api.RunPage, "GET", "v1/runs", limit=1).damage

    def cancel(self, run_id: str) -> api.RunSummary:
        return self._http.ask(api.RunSummary, "POST", _run(run_id, "/cancel"))

    def retry(self, run_id: str) -> api.RunSummary:
        """Start a new run of a finished run's study."""
        return self._http.ask(api.RunSummary, "POST", _run(run_id, "/retry"))

    def delete(self, run_id: str) -> None:
        self._http.send("DELETE", _run(run_id))

    def study(self, run_id: str) -> dict[str, Any]:
        return self._http.ask(dict[str, Any], "GET", _run(run_id, "/study"))

    def tables(self, run_id: str) -> dict[str, int]:
        """The number of rows in each table."""
        return self._http.ask(dict[str, int], "GET", _run(run_id, "/tables"))

    def table_csv(self, run_id: str, name: str) -> str:
        return self._http.send("GET", _run(run_id, f"/tables/{quote_url(name, safe='')}.csv")).text

    def report(self, run_id: str) -> str:
        """The self-contained HTML page."""
        return self._http.send("GET", _run(run_id, "/report")).text

    def compare(self, before: str, after: str) -> api.Comparison:
        return self._http.ask(api.Comparison, "GET", "v1/comparisons", before=before, after=after)

    def export_run(self, run_id: str) -> bytes:
        """A finished run, whole, as one line of JSON."""
        return self._http.send("GET", _run(run_id, "/export")).content

    def import_run(self, exported: bytes) -> api.RunSummary:
        """Raises `ConflictError` if the server has the run already."""
        return self._http.ask(api.RunSummary, "POST", "v1/imports", exported)

    def workers(self) -> api.Workers:
        return self._http.ask(api.Workers, "GET", "v1/workers")

    def prune(
        self, older_than: str | float, *, runs: bool = True, tasks: bool = True
    ) -> api.Pruned:
        """Delete finished runs and cached tasks older than an age: `30 days`, or hours."""
        body = {"older_than": older_than, "runs": runs, "tasks": tasks}
        return self._http.ask(api.Pruned, "POST", "v1/prune", body)

    def set_schedule(
        self,
        name: str,
        study: StudyInput | LoadedStudy,
        cron: str,
        *,
        timezone: str = "UTC",
        stop: str | None = None,
        new_seed: bool = False,
        webhook: str | None = None,
        paused: bool = False,
        overrides: Overrides = None,
    ) -> api.Schedule:
        """Create a schedule, or replace it. The study and its files are copied as they are now."""
        body = {"cron": cron, "timezone": timezone, "stop": stop, "new_seed": new_seed}
        body |= {"webhook": webhook, "paused": paused}
        document = load_for_server(study, overrides).document
        return self._http.ask(api.Schedule, "PUT", _schedule(name), {**body, "study": document})

    def schedules(self) -> list[api.Schedule]:
        return self._http.ask(api.ScheduleList, "GET", "v1/schedules").schedules

    def schedule(self, name: str) -> api.Schedule:
        return self._http.ask(api.Schedule, "GET", _schedule(name))

    def pause_schedule(self, name: str) -> api.Schedule:
        return self._http.ask(api.Schedule, "POST", _schedule(name, "/pause"))

    def resume_schedule(self, name: str) -> api.Schedule:
        return self._http.ask(api.Schedule, "POST", _schedule(name, "/resume"))

    def run_schedule(self, name: str) -> api.Tick:
        """Start a schedule's run now."""
        return self._http.ask(api.Tick, "POST", _schedule(name, "/run"))

    def delete_schedule(self, name: str) -> None:
        self._http.send("DELETE", _schedule(name))

    def schedule_history(self, name: str) -> list[api.Tick]:
        """Newest first."""
        return self._http.ask(api.History, "GET", _schedule(name, "/history")).ticks

    def schedule_changes(self, name: str) -> api.Comparison:
        """The schedule's latest run with results, compared with the one before."""
        return self._http.ask(api.Comparison, "GET", _schedule(name, "/changes"))


def run_on_server(
    study: StudyInput | LoadedStudy,
    overrides: Overrides,
    server: str,
    on_progress: OnProgress | None = None,
    *,
    fresh: bool = False,
) -> Result:
    with Client(server) as client:
        return client.run(study, overrides, on_progress, fresh=fresh)


def load_for_server(study: StudyInput | LoadedStudy, overrides: Overrides = None) -> LoadedStudy:
    """A study with its files put in, which names no code."""
    # The loader brings NumPy with it, which commands that only ask about runs can do without.
    from stillfly.studies.loader import LoadedStudy, load_study

    if not isinstance(study, LoadedStudy):
        study = load_study(study, overrides)
    elif overrides and not study.findings.functions:
        study = load_study(study.document, overrides)
    if study.findings.functions:
        raise InputError(
            "this study names a Python function, and a server runs no code that a request names; "
            "serve it with `stillfly serve models --model NAME=FILE.py:FUNCTION` on the lab's "
            "broker, and write `model: {name: NAME}`"
        )
    return study


def _raise_unless_done(run: api.RunSummary) -> None:
    if run.status == "failed" and run.error:
        raise error_from_dict(run.error.model_dump(exclude_none=True))
    if run.status != "done":
        raise RunError(
            f"the run {run.id} was {run.outcome}; `stillfly table {run.id}` lists any rows it kept"
        )


@contextmanager
def _located_in(study: LoadedStudy) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise (locate(error, study.document) if error.path else error) from None


def _run(run_id: str, rest: str = "") -> str:
    return f"v1/runs/{api.check_name(run_id, 'id of a run')}{rest}"


def _schedule(name: str, rest: str = "") -> str:
    return f"v1/schedules/{api.check_name(name, 'name of a schedule')}{rest}"
