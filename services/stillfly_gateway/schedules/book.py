"""The stored schedules, and what users do to them."""

from __future__ import annotations

import asyncio
import json
import secrets
from typing import TYPE_CHECKING, Any, Self

from stillfly.api import Comparison, Loss
from stillfly.studies.loader import LoadedStudy
from stillfly_gateway.errors import BusyError, ConflictError, DamagedError, NotFoundError
from stillfly_gateway.logs import log
from stillfly_gateway.runs.comparison import compare_runs
from stillfly_gateway.runs.intake import title_of
from stillfly_gateway.runs.lifecycle import Runs
from stillfly_gateway.schedules import timetable
from stillfly_gateway.schedules.definition import ScheduleDefinition, ScheduleRecord, TickRecord
from stillfly_gateway.storage.archive import RunRecord, encode
from stillfly_gateway.storage.records import Records

if TYPE_CHECKING:
    from stillfly.engine.broker.store import Store

MAX_SCHEDULES = 200


class ScheduleBook:
    def __init__(self, runs: Runs, schedules: Store, studies: Store) -> None:
        self.records = Records(schedules, ScheduleRecord, "schedule")
        self._runs = runs
        self._studies = studies
        runs.damage.finders.append(self._losses)

    @classmethod
    async def open(cls, runs: Runs) -> Self:
        bus = runs.engine.bus
        return cls(runs, await bus.store("schedules"), await bus.store("schedule-studies"))

    async def all(self) -> list[ScheduleRecord]:
        names = sorted(await self.records.keys())
        return [each for each in await asyncio.gather(*map(self.records.find, names)) if each]

    async def put(
        self, name: str, definition: ScheduleDefinition, study: LoadedStudy
    ) -> ScheduleRecord:
        """Create a schedule, or replace one and keep its history."""
        names = await self.records.keys()
        if name not in names and len(names) >= MAX_SCHEDULES:
            raise BusyError(f"a server keeps {MAX_SCHEDULES} schedules; delete one first")
        # A model with no worker is most likely misspelt. Say so now, not in the morning.
        await self._runs.engine.pin_models(study.document)
        key, now = f"{name}.{secrets.token_hex(4)}", self._runs.clock()
        await self._studies.put(key, await asyncio.to_thread(encode, study.document))
        fields = definition.model_dump(exclude={"study"})
        fields |= {"study": key, "kind": study.spec.kind, "title": title_of(study.document)}
        record = ScheduleRecord(name=name, created=now, next_due=None, **fields)
        self._plan(record)
        replaced = key

        def replace(latest: ScheduleRecord) -> bool:
            nonlocal replaced
            replaced, timing = latest.study, (latest.cron, latest.timezone, latest.paused)
            for field, value in fields.items():
                setattr(latest, field, value)
            if timing != (latest.cron, latest.timezone, latest.paused):
                self._plan(latest)
            return True

        if not await self.records.create(name, record):
            record, _ = await self.records.change(name, replace)
        if replaced != key:
            await self._studies.delete(replaced)
        log("schedule saved", schedule=name, next_due=record.next_due)
        return record

    async def set_paused(self, name: str, paused: bool) -> ScheduleRecord:
        """The ticks that pass while a schedule is paused are not made up."""

        def switch(latest: ScheduleRecord) -> bool:
            if latest.paused == paused:
                return False
            latest.paused = paused
            self._plan(latest)
            return True

        return (await self.records.change(name, switch))[0]

    def _plan(self, record: ScheduleRecord) -> None:
        due = timetable.next_due(record.cron, record.timezone, self._runs.clock())
        record.next_due = None if record.paused else due

    async def delete(self, name: str) -> None:
        """Its runs stay, and one that is going goes on."""
        if Loss(message=_lost(name, "timetable")) not in await self._losses():
            await self.records.get(name)
        await self.records.delete(name)
        await self._studies.delete(f"{name}.*")
        log("schedule deleted", schedule=name)

    async def study(self, record: ScheduleRecord) -> dict[str, Any]:
        if (entry := await self._studies.get(record.study)) is None:
            if (await self.records.get(record.name)).study == record.study:
                raise DamagedError(_lost(record.name, "study"))
            raise NotFoundError(f"the schedule {record.name} was just replaced or deleted")
        return await asyncio.to_thread(json.loads, entry.value)

    async def _losses(self) -> list[Loss]:
        records, studies = await self.all(), await self._studies.keys()
        unlisted = {key.partition(".")[0] for key in studies} - {*await self.records.keys()}
        lost = [_lost(each.name, "study") for each in records if each.study not in studies]
        lost += [_lost(name, "timetable") for name in sorted(unlisted)]
        return [Loss(message=message) for message in lost]

    async def latest_with_results(self, ticks: list[TickRecord], count: int) -> list[RunRecord]:
        """The last `count` stored runs of `ticks` that are done or were stopped, newest first."""
        found: list[RunRecord] = []
        for tick in reversed(ticks):
            run = await self._runs.archive.records.find(tick.run) if tick.run else None
            if run and (run.status == "done" or run.stopped) and not self._is_damaged(run):
                found.append(run)
                if len(found) == count:
                    break
        return found

    def _is_damaged(self, run: RunRecord) -> bool:
        return self._runs.damage.of_run(run.id) is not None

    async def changes(self, name: str) -> Comparison:
        latest = await self.latest_with_results((await self.records.get(name)).ticks, 2)
        if len(latest) < 2:
            raise ConflictError(f"the schedule {name} has fewer than two runs with results")
        return await compare_runs(self._runs.archive, latest[1], latest[0])


def _lost(name: str, part: str) -> str:
    return f"the store is damaged: the schedule {name} has lost its {part}; set it again"
