"""Fires each tick once, then follows its run to the end and tells the webhook.

One compare-and-set both moves a schedule's due time on and records the tick, with the id of its
run. Whichever gateway wins has fired it. Every later step can be read from that record and
repeated, so another gateway carries on if the winner dies.
"""

from __future__ import annotations

import asyncio
import json
import logging
import secrets
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, Literal

from stillfly.api import UNFINISHED, Notification
from stillfly.errors import BrokerError, StillflyError
from stillfly_gateway.errors import ConflictError, DamagedError, NotFoundError
from stillfly_gateway.logs import log
from stillfly_gateway.runs.comparison import compare_runs, metric_changes
from stillfly_gateway.runs.lifecycle import Runs
from stillfly_gateway.schedules import timetable
from stillfly_gateway.schedules.book import ScheduleBook
from stillfly_gateway.schedules.definition import ScheduleRecord, TickRecord, with_seed
from stillfly_gateway.schedules.webhooks import AllowedWebhooks
from stillfly_gateway.storage.archive import RunRecord, new_run_id

TICKS_KEPT = 200
CHANGED_METRICS_KEPT = 20
LATE = timedelta(minutes=1)
# The wait before each further attempt at a webhook. The first is longer than an attempt can take.
WEBHOOK_WAITS = [timedelta(seconds=seconds) for seconds in (30, 120, 600, 3600)]


class Scheduler:
    def __init__(self, runs: Runs, book: ScheduleBook, webhooks: AllowedWebhooks) -> None:
        self._runs = runs
        self._book = book
        self._webhooks = webhooks
        self._deliveries: set[asyncio.Task[None]] = set()

    async def look(self) -> None:
        for schedule in await self._book.all():
            try:
                schedule = await self._follow(schedule)
                if schedule.next_due and schedule.next_due <= self._runs.clock():
                    schedule, _ = await self._book.records.change(schedule.name, self._fire_if_due)
                    await self._follow(schedule)
            except NotFoundError:
                continue
            except BrokerError:
                raise
            except Exception:
                # One schedule's fault must not cost the others their night.
                log("internal error", logging.ERROR, schedule=schedule.name)

    async def leave(self) -> None:
        for delivery in self._deliveries:
            delivery.cancel()
        await asyncio.gather(*self._deliveries, return_exceptions=True)

    async def fire_now(self, name: str) -> TickRecord:
        """Start a run outside the timetable."""

        def fire(schedule: ScheduleRecord) -> bool:
            if going := _going(schedule):
                raise ConflictError(f"the schedule's run {going.run} is still going")
            self._add_tick(schedule, self._runs.clock(), "manual")
            return True

        await self._follow(await self._book.records.get(name))
        schedule, _ = await self._book.records.change(name, fire)
        await self._follow(schedule)
        return schedule.ticks[-1]

    def _fire_if_due(self, schedule: ScheduleRecord) -> bool:
        now, due = self._runs.clock(), schedule.next_due
        if due is None or due > now:
            return False
        tick = self._add_tick(schedule, due, "made-up" if now - due >= LATE else "cron")
        tick.missed = timetable.ticks_between(schedule.cron, schedule.timezone, due, now)
        schedule.next_due = timetable.next_due(schedule.cron, schedule.timezone, now)
        return True

    def _add_tick(
        self, schedule: ScheduleRecord, due: datetime, trigger: Literal["cron", "made-up", "manual"]
    ) -> TickRecord:
        now = self._runs.clock()
        tick = TickRecord(due=due, fired=now, trigger=trigger, status="skipped")
        if not _going(schedule):
            tick.run, tick.status = new_run_id(now), "queued"
            tick.seed = secrets.randbelow(2**31) if schedule.new_seed else None
            if schedule.stop:
                tick.stop_at = timetable.next_time_of_day(schedule.stop, schedule.timezone, now)
        schedule.ticks.append(tick)
        if len(schedule.ticks) > TICKS_KEPT:
            # Skipped ticks go first, so that a long run cannot push itself out of the history.
            older = schedule.ticks[:-1]
            schedule.ticks.remove(next((each for each in older if not each.run), older[0]))
        return tick

    async def _follow(self, schedule: ScheduleRecord) -> ScheduleRecord:
        """Take the next step for each tick that has one."""
        if tick := _going(schedule):
            if not tick.launched:
                await self._launch(schedule, tick)
                schedule = await self._amend(schedule.name, tick, launched=True) or schedule
            else:
                schedule = await self._settle(schedule, tick) or schedule
        for tick in schedule.ticks:
            if tick.webhook_due and tick.webhook_due <= self._runs.clock():
                await self._claim_webhook(schedule, tick)
        return schedule

    async def _launch(self, schedule: ScheduleRecord, tick: TickRecord) -> None:
        assert tick.run is not None
        try:
            study = await self._book.study(schedule)
        except DamagedError as error:
            # A run that fails is seen in the history, and told to the webhook.
            await self._runs.add_failed(tick.run, schedule.kind, schedule.name, error)
            return
        if tick.seed is not None and schedule.new_seed:
            study = with_seed(study, tick.seed)
        await self._runs.add(
            tick.run, study, schedule.name, schedule=schedule.name, stop_at=tick.stop_at
        )

    async def _settle(self, schedule: ScheduleRecord, tick: TickRecord) -> ScheduleRecord | None:
        """Copy the run's status into the history, which outlives the run."""
        assert tick.run is not None
        try:
            run = await self._runs.get(tick.run)
        except (NotFoundError, DamagedError):
            return await self._amend(schedule.name, tick, status="deleted")
        if run.stop_at and run.stop_at <= self._runs.clock():
            # A tick that is due at the stop time itself must not find this run still going.
            run = await self._runs.cancel(run.id, stopped=True)
        if run.status == tick.status:
            return None
        fields: dict[str, Any] = {"status": run.status, "stopped": run.stopped}
        fields["incomplete"] = run.incomplete
        earlier = schedule.ticks[: schedule.ticks.index(tick)]
        if (run.status == "done" or run.stopped) and not self._runs.damage.of_run(run.id):
            for previous in await self._book.latest_with_results(earlier, 1):
                fields["previous"] = previous.id
                if run.status == previous.status == "done":
                    changes = metric_changes(await self._head(previous), await self._head(run))
                    names = [change.name for change in changes if change.changed]
                    fields["changed"] = names[:CHANGED_METRICS_KEPT]
                    fields["changed_count"] = len(names)
        if run.is_finished and schedule.webhook:
            fields |= {"webhook": "pending", "webhook_due": self._runs.clock()}
        return await self._amend(schedule.name, tick, **fields)

    async def _head(self, run: RunRecord) -> dict[str, Any]:
        return json.loads((await self._runs.archive.result(run, tables=False)).head)

    async def _amend(self, name: str, tick: TickRecord, **fields: Any) -> ScheduleRecord | None:
        """Change a tick, unless another gateway has changed it since it was read."""

        def amend(schedule: ScheduleRecord) -> bool:
            for index, each in enumerate(schedule.ticks):
                if each.run == tick.run and each.model_dump() == tick.model_dump():
                    schedule.ticks[index] = tick.model_copy(update=fields)
                    return True
            return False

        schedule, changed = await self._book.records.change(name, amend)
        return schedule if changed else None

    async def _claim_webhook(self, schedule: ScheduleRecord, tick: TickRecord) -> None:
        """Book the next attempt before making this one, so that one gateway makes it."""
        wait = WEBHOOK_WAITS[min(tick.webhook_attempts, len(WEBHOOK_WAITS) - 1)]
        claim = {
            "webhook_attempts": tick.webhook_attempts + 1,
            "webhook_due": self._runs.clock() + wait,
        }
        if await self._amend(schedule.name, tick, **claim):
            delivery = asyncio.create_task(self._deliver(schedule, tick.model_copy(update=claim)))
            self._deliveries.add(delivery)
            delivery.add_done_callback(self._deliveries.discard)

    async def _deliver(self, schedule: ScheduleRecord, tick: TickRecord) -> None:
        failure: str | None = "the schedule no longer has a webhook"
        try:
            if schedule.webhook:
                notification = await self._notification(schedule.name, tick)
                failure = await self._webhooks.deliver(schedule.webhook, notification)
        except StillflyError as error:
            failure = str(error)
        fields: dict[str, Any] = {"webhook": f"failed: {failure}"[:200] if failure else "delivered"}
        if not failure or tick.webhook_attempts > len(WEBHOOK_WAITS):
            fields["webhook_due"] = None
        level = logging.WARNING if failure else logging.INFO
        log(f"webhook {fields['webhook']}", level, run=tick.run, schedule=schedule.name)
        with suppress(StillflyError):
            await self._amend(schedule.name, tick, **fields)

    async def _notification(self, name: str, tick: TickRecord) -> Notification:
        archive = self._runs.archive
        run = await self._runs.get(tick.run or "")
        previous = await archive.records.find(tick.previous) if tick.previous else None
        changes = await compare_runs(archive, previous, run) if previous else None
        # Only ids and counts go into the line, since a chat room would read markup in a name.
        text = f"Stillfly schedule {name}: run {run.id} {run.standing}"
        if run.incomplete:
            text += f" ({run.incomplete.removeprefix('Incomplete: ').rstrip('.')})"
        if changes and tick.changed is not None:
            count = sum(metric.changed for metric in changes.metrics)
            text += f"; {count} of {len(changes.metrics)} metrics changed since {tick.previous}"
        return Notification(
            text=text,
            schedule=name,
            tick=tick.public(),
            metrics=(await self._head(run))["metrics"],
            error=run.error,
            changes=changes,
        )


def _going(schedule: ScheduleRecord) -> TickRecord | None:
    return next((tick for tick in reversed(schedule.ticks) if tick.status in UNFINISHED), None)
