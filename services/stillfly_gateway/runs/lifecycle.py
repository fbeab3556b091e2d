"""The life of a run: submitted, started, finished or cancelled, repeated, deleted.

Every step is a compare-and-set on the run's record, so any gateway may take it, and the first wins.
"""

from __future__ import annotations

import asyncio
import json
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Any

from stillfly.api import ExportedRun, Problem, Progress, RunSummary
from stillfly.clock import awake
from stillfly.errors import StillflyError, StoreFullError, TaskError
from stillfly.result import Result
from stillfly.studies.loader import LoadedStudy
from stillfly_gateway.errors import (
    BusyError,
    ConflictError,
    DamagedError,
    NotFoundError,
    problem_of,
)
from stillfly_gateway.logs import log
from stillfly_gateway.runs.intake import accept_study, title_of
from stillfly_gateway.runs.notices import Notices
from stillfly_gateway.storage.archive import Archive, RunRecord, encode, new_run_id
from stillfly_gateway.storage.damage import Damage

if TYPE_CHECKING:
    from stillfly.engine.node import Engine, Pins

MAX_UNFINISHED_RUNS = 1000

Clock = Callable[[], datetime]


def utc_now() -> datetime:
    return datetime.now(UTC)


class Runs:
    def __init__(self, engine: Engine, archive: Archive, notices: Notices, clock: Clock) -> None:
        self.engine = engine
        self.archive = archive
        self.damage = Damage(engine.bus, archive)
        self.notices = notices
        self.clock = clock
        # What this gateway's supervisor knows of each unfinished run, and no record holds.
        self.progress: dict[str, Progress | None] = {}
        self.setbacks: dict[str, Problem] = {}

    def summary(self, record: RunRecord) -> RunSummary:
        summary = record.summary()
        summary.damage = self.damage.of_run(record.id)
        if not record.is_finished:
            summary.progress = self.progress.get(record.id)
            summary.error = self.setbacks.get(record.id)
        return summary

    async def get(self, run_id: str) -> RunRecord:
        try:
            return await self.archive.completed(await self.archive.records.get(run_id))
        except NotFoundError:
            await self.damage.survey()
            if message := self.damage.of_run(run_id):
                raise DamagedError(message) from None
            raise

    async def get_finished(self, run_id: str) -> RunRecord:
        record = await self.get(run_id)
        if not record.is_finished:
            raise ConflictError(f"the run {run_id} is still {record.status}")
        return record

    async def submit(
        self,
        study: LoadedStudy,
        title: str | None,
        retry_of: str | None = None,
        *,
        fresh: bool = False,
    ) -> RunRecord:
        if len(self.progress) >= MAX_UNFINISHED_RUNS:
            raise BusyError(f"{MAX_UNFINISHED_RUNS:,} runs are unfinished; submit when some end")
        await self.check_room()
        return await self.add(
            new_run_id(self.clock()),
            study.document,
            title,
            pins=await self.engine.pin_models(study.document),
            warnings=study.findings.warnings,
            retry_of=retry_of,
            fresh=await self.engine.fresh_mark() if fresh else None,
        )

    async def check_room(self) -> None:
        """Refuse new work that would only wait. The writes themselves outlast an outage."""
        if isinstance(trouble := await self.engine.bus.condition.trouble(), StoreFullError):
            raise StoreFullError(str(trouble))

    async def add(
        self, run_id: str, study: dict[str, Any], title: str | None = None, **fields: Any
    ) -> RunRecord:
        """Queue a valid study. Doing so twice with one id makes one run."""
        record = RunRecord(
            id=run_id,
            kind=study["kind"],
            title=title_of(study, title),
            status="queued",
            created=self.clock(),
            **fields,
        )
        if await self.archive.add(record, study):
            await self._announce(record)
        return record

    async def add_failed(self, run_id: str, kind: str, schedule: str, error: StillflyError) -> None:
        """Record a schedule's run that has no study to run."""
        now, problem = self.clock(), problem_of(error)
        ending: dict[str, Any] = {"status": "failed", "finished": now, "error": problem}
        record = RunRecord(id=run_id, kind=kind, created=now, schedule=schedule, **ending)
        if await self.archive.add(record, {"kind": kind}):
            await self._announce(record)

    async def start(self, record: RunRecord, study: dict[str, Any]) -> RunRecord:
        pins = await self._pin_patiently(study) if record.pins is None else record.pins

        def start(latest: RunRecord) -> bool:
            if latest.status != "queued":
                return False
            latest.status, latest.started, latest.pins = "running", self.clock(), pins
            return True

        record, changed = await self.archive.records.change(record.id, start)
        if changed:
            await self._announce(record)
        return record

    async def _pin_patiently(self, study: dict[str, Any]) -> Pins:
        """A tick is made up as soon as a gateway is back, perhaps before its model's worker is."""
        deadline = awake() + self.engine.settings.worker_wait_s
        while True:
            try:
                return await self.engine.pin_models(study)
            except TaskError:
                if awake() > deadline:
                    raise
            await asyncio.sleep(1)

    async def finish(self, run_id: str, result: Result, *, stopped: bool = False) -> RunRecord:
        """Give the run its result and that result's status, unless it has finished already."""
        record = await self.get(run_id)
        if record.is_finished:
            return record
        result.id = run_id
        result.warnings = [*record.warnings, *result.warnings]
        key = await self.archive.write_result(run_id, result)
        return await self._close(
            run_id, status=result.status, result=key, stopped=stopped, incomplete=result.incomplete
        )

    async def fail(self, run_id: str, error: StillflyError) -> RunRecord:
        """This writes the record alone, so that it may work when the disk is nearly full."""
        return await self._close(run_id, status="failed", error=problem_of(error))

    async def _close(self, run_id: str, **fields: Any) -> RunRecord:
        def close(latest: RunRecord) -> bool:
            if latest.is_finished:
                return False
            for name, value in fields.items():
                setattr(latest, name, value)
            latest.finished, latest.progress = self.clock(), self.progress.get(run_id)
            return True

        key = fields.get("result")
        try:
            record, changed = await self.archive.records.change(run_id, close)
        except NotFoundError:
            if key:
                await self.archive.drop_result(key)
            raise
        # A write that timed out and was repeated looks lost, though the record has its result.
        if key and record.result != key:
            await self.archive.drop_result(key)
        if changed:
            await self._announce(record)
        return record

    async def rows_so_far(self, record: RunRecord) -> dict[str, list[dict[str, Any]]]:
        if record.status != "running":
            return {}
        study = await self.archive.study(record.id)
        return await self.engine.published_rows(study, record.pins or {}, record.fresh)

    async def cancel(self, run_id: str, *, stopped: bool = False) -> RunRecord:
        """End an unfinished run, keeping the rows that it has published."""
        record = await self.get(run_id)
        if record.is_finished:
            return record
        tables = await self.rows_so_far(record)
        warning = "The run reached its stop time" if stopped else "The run was cancelled"
        warning += ", so it has no metrics"
        if kept := ", ".join(f"{len(rows):,} in {name}" for name, rows in tables.items()):
            warning += f" and only the rows finished by then ({kept})"
        result = Result(run_id, record.kind, "cancelled", tables=tables, warnings=[f"{warning}."])
        return await self.finish(run_id, result, stopped=stopped)

    async def retry(self, run_id: str) -> RunRecord:
        """A new run of the same study. Whatever the first one finished is a cache hit."""
        record = await self.get_finished(run_id)
        study = await asyncio.to_thread(accept_study, await self.archive.study(run_id))
        return await self.submit(study, record.title, retry_of=run_id)

    async def delete(self, run_id: str) -> None:
        await self.engine.bus.make_room()
        await self.damage.survey()
        await self._delete(run_id)

    async def _delete(self, run_id: str) -> None:
        damaged = self.damage.of_run(run_id)
        if not damaged or await self.archive.records.exists(run_id):
            await self._close(run_id, status="cancelled")
        await self.archive.delete(run_id)
        if damaged:
            self.damage.losses = [loss for loss in self.damage.losses if loss.run != run_id]
        log("run deleted", run=run_id)

    async def prune(self, age: timedelta) -> int:
        """Delete the runs that finished more than `age` ago, and count them."""
        await self.engine.bus.make_room()
        now = self.clock()
        old = self.archive.scan(wanted=lambda run: now - (run.finished or now) > age)
        count = 0
        async for record in old:
            with suppress(NotFoundError):
                await self._delete(record.id)
                count += 1
        return count

    async def export(self, run_id: str) -> bytes:
        """An `ExportedRun`, as JSON on one line."""
        record = await self.get_finished(run_id)
        result = await self.archive.result(record, files=True)
        head = {"format": 1, "run": record.summary().model_dump(mode="json")}
        head["study"] = await self.archive.study(run_id)
        return b'%s,"result":%s}' % (encode(head)[:-1], result.to_json())

    async def adopt(self, exported: ExportedRun) -> RunRecord:
        """Store a run that another server exported, under its own id. Nothing is run.

        It takes the place of a damaged run with that id.
        """
        run, given = exported.run, exported.result
        exists = ConflictError(f"there is already a run {run.id}")
        await self.damage.survey()
        await self.check_room()
        if self.damage.of_run(run.id):
            await self._delete(run.id)
        elif await self.archive.records.find(run.id):
            raise exists
        result = await asyncio.to_thread(
            lambda: Result.from_dict(json.loads(given.model_dump_json()))
        )
        key = await self.archive.write_result(run.id, result)
        ours = {"imported": self.clock(), "incomplete": result.incomplete, "damage": None}
        record = RunRecord(**{**dict(run), "title": title_of(dict(run)), **ours}, result=key)
        if not await self.archive.add(record, exported.study):
            await self.archive.drop_result(key)
            raise exists
        log("run imported", run=run.id)
        return record

    async def _announce(self, record: RunRecord) -> None:
        error = record.error and record.error.message
        log(
            f"run {record.status}",
            run=record.id,
            kind=record.kind,
            schedule=record.schedule,
            error=error,
            incomplete=record.incomplete,
        )
        await self.notices.announce()
