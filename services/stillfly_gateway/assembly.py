"""One gateway: its parts, and the loops that run while it is open."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from nats.errors import Error as NatsError

from stillfly_gateway.runs.lifecycle import Clock, Runs, utc_now
from stillfly_gateway.runs.notices import Notices
from stillfly_gateway.runs.supervisor import Supervisor
from stillfly_gateway.schedules.book import ScheduleBook
from stillfly_gateway.schedules.scheduler import Scheduler
from stillfly_gateway.schedules.webhooks import AllowedWebhooks
from stillfly_gateway.storage.archive import Archive

if TYPE_CHECKING:
    from stillfly.engine.node import Engine


@dataclass
class Gateway:
    engine: Engine
    runs: Runs
    schedules: ScheduleBook
    scheduler: Scheduler
    webhooks: AllowedWebhooks
    # Set when the server is stopping, so that event streams end.
    closing: asyncio.Event = field(default_factory=asyncio.Event)


@asynccontextmanager
async def open_gateway(
    engine: Engine, webhooks: AllowedWebhooks, clock: Clock = utc_now
) -> AsyncIterator[Gateway]:
    notices = Notices(engine.bus)
    runs = Runs(engine, await Archive.open(engine.bus), notices, clock)
    book = await ScheduleBook.open(runs)
    supervisor, scheduler = Supervisor(runs), Scheduler(runs, book, webhooks)
    subscription = await notices.listen()
    looks = (supervisor.look, scheduler.look, runs.damage.survey)
    loops = [asyncio.create_task(notices.keep_doing(look)) for look in looks]
    try:
        yield Gateway(engine, runs, book, scheduler, webhooks)
    finally:
        for loop in loops:
            loop.cancel()
        await asyncio.gather(*loops, return_exceptions=True)
        await scheduler.leave()
        await supervisor.leave()
        with suppress(NatsError):
            await subscription.unsubscribe()
