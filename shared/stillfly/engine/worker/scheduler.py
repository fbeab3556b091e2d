"""A worker: takes tasks from the lanes that it serves, one for each free CPU slot.

It does not hoard tasks, so others get their share. Only from a lane of quick tasks does it take one
ahead, so that no slot idles while the broker answers. It pulls from a lane when a caller wakes it,
and looks at all lanes twice a second for the tasks of workers that died.
"""

from __future__ import annotations

import asyncio
import contextlib
import itertools
import os
import socket
import uuid
from collections import Counter
from collections.abc import Coroutine
from datetime import UTC, datetime
from typing import Any

import nats.errors
from nats.aio.msg import Msg

from stillfly import clock
from stillfly.engine.broker.connection import log
from stillfly.engine.protocol import subjects
from stillfly.engine.protocol.messages import WorkerInfo, encode
from stillfly.engine.protocol.subjects import Lane
from stillfly.engine.worker.computation import Resources
from stillfly.engine.worker.deaths import Deaths
from stillfly.engine.worker.job import ORPHAN_GRACE_S, Job
from stillfly.engine.worker.offers import Offers
from stillfly.engine.worker.states import JobState
from stillfly.errors import BrokerError

_SCAN_INTERVAL_S = 0.5
_SCANS_PER_REFRESH = 10
_BEATS_PER_PROBE = 5
_MOST_TOP_STUDIES = 32
_QUICK_TASK_S = 0.25


class Worker:
    def __init__(self, resources: Resources, services: list[str]) -> None:
        self.offers = Offers(resources.bus, resources.pool)
        self._resources, self._bus = resources, resources.bus
        self._deaths = Deaths(resources.bus, resources.slots)
        self._services = services
        self._id = uuid.uuid4().hex[:12]
        self._started = datetime.now(UTC).isoformat(timespec="seconds")
        self._jobs: dict[str, Job] = {}
        self._studies: Counter[tuple[int, int]] = Counter()
        self._completed = 0
        self._lanes_with_work: set[Lane] = set()
        # When each lane was last pulled from, so that equal lanes take turns.
        self._turns: Counter[Lane] = Counter()
        self._clock = itertools.count(1)
        self._inbox = self._bus.nc.new_inbox()
        self._pulled: asyncio.Future[bool] | None = None
        self._taking = True
        # The lanes of models whose last task here was quick.
        self._quick: set[Lane] = set()
        self._pulling_ahead = False
        self._chores: set[asyncio.Task[Any]] = set()

    async def start(self) -> None:
        nc = self._bus.nc
        await self.offers.add_services(self._services)
        await self._deaths.refresh()
        await nc.subscribe(self._inbox, cb=self._on_delivery)
        await nc.subscribe("stillfly.wake.>", cb=self._on_wake)
        await nc.subscribe(subjects.DROP, cb=self._on_drop)
        await nc.subscribe(subjects.WORKERS, cb=self._on_roll_call)
        for loop in (self._pull_forever, self._scan_forever, self._beat_forever):
            self._spawn(loop())

    async def stop(self, hurry: asyncio.Event | None) -> None:
        """Hand all tasks back. With `hurry`, those of models may finish until it is set."""
        self._taking = False
        with contextlib.suppress(nats.errors.Error):
            await self.offers.withdraw()
        # Parents first, so that what only a dropped parent wanted is dropped too.
        for depth in sorted(
            {job.lane.depth for job in self._jobs.values()} if self._bus.connected else ()
        ):
            level = [job for job in self._jobs.values() if job.lane.depth == depth]
            await asyncio.gather(*(job.drop_if_unwanted(0) for job in level))
        waiting = [job for job in self._jobs.values() if job.lane.is_study or job.is_ahead]
        await asyncio.gather(*(job.hand_back() for job in waiting))
        deadline = clock.awake() + self._bus.settings.drain_s
        while hurry and not hurry.is_set() and self._jobs and clock.awake() < deadline:
            await asyncio.sleep(0.05)
        await asyncio.gather(*(job.hand_back() for job in self._jobs.values()))
        if settling := [job.task for job in self._jobs.values()]:
            await asyncio.wait(settling, timeout=1)
        for chore in self._chores:
            chore.cancel()
        await asyncio.gather(*self._chores, return_exceptions=True)

    def _spawn(self, chore: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(chore)
        self._chores.add(task)
        task.add_done_callback(self._chores.discard)

    def _serves(self, lane: Lane) -> bool:
        served = self.offers.served.get(lane.operation)
        return self._taking and served is not None and served.accepts(lane.version)

    def _can_hold(self, lane: Lane) -> bool:
        """Waiting studies hold no slot but do hold a process, so each level has its own cap."""
        most = max(2 * self._resources.slots.count, 4 if lane.depth else _MOST_TOP_STUDIES)
        crowded = lane.is_study and self._studies[lane[2:]] >= most
        return self._serves(lane) and not crowded

    def _next_lane(self) -> Lane | None:
        """The most urgent lane, if a slot is free for it or one of its tasks may wait for one."""
        slots = self._resources.slots
        lane = min(
            filter(self._can_hold, self._lanes_with_work),
            key=lambda lane: (lane.priority, lane.depth, self._turns[lane]),
            default=None,
        )
        if lane is None or slots.is_free(lane.priority):
            return lane
        return lane if lane in self._quick and not slots.has_queue else None

    async def _pull_forever(self) -> None:
        slots = self._resources.slots
        while True:
            slots.changed.clear()
            if (lane := self._next_lane()) is None or not self._bus.connected:
                await slots.changed.wait()
                continue
            self._pulling_ahead = not slots.is_free(lane.priority)
            self._turns[lane] = next(self._clock)
            # Forgotten before the pull, so that a wake-up during the pull is not lost.
            self._lanes_with_work.discard(lane)
            if await self._pull(lane):
                self._lanes_with_work.add(lane)

    async def _pull(self, lane: Lane) -> bool:
        subject = f"$JS.API.CONSUMER.MSG.NEXT.{subjects.TASK_STREAM}.{lane.consumer}"
        self._pulled = asyncio.get_running_loop().create_future()
        try:
            await self._bus.nc.publish(subject, b'{"batch":1,"no_wait":true}', reply=self._inbox)
            async with asyncio.timeout(1):
                return await self._pulled
        except (TimeoutError, nats.errors.Error):
            return False

    async def _on_delivery(self, message: Msg) -> None:
        """A task, or a status with nowhere to reply, which says that the lane is empty."""
        if message.reply and not self._accept(message):
            await self._bus.hint(message.reply, b"-NAK")
        if self._pulled and not self._pulled.done():
            self._pulled.set_result(bool(message.reply))

    def _accept(self, message: Msg) -> bool:
        lane = Lane.from_subject(message.subject)
        if (running := self._jobs.get(message.subject)) and running.state is not JobState.SETTLING:
            running.message = message
            return True
        if not self._serves(lane):
            return False
        served = self.offers.served[lane.operation]
        job = self._jobs[message.subject] = Job(
            self._resources, self._deaths, served, message, self._pulling_ahead
        )
        self._studies[lane[2:]] += lane.is_study
        job.task.add_done_callback(lambda _: self._finish(job))
        return True

    def _finish(self, job: Job) -> None:
        if job.lane.is_study:
            self._spawn(job.let_go())
        if self._jobs.get(job.message.subject) is job:
            del self._jobs[job.message.subject]
        self._studies[job.lane[2:]] -= job.lane.is_study
        if job.computed_in_s is not None:
            self._completed += 1
            if job.computed_in_s < _QUICK_TASK_S and not job.lane.is_study:
                self._quick.add(job.lane)
            else:
                self._quick.discard(job.lane)
        log.debug("a task of %s ended: %s", job.lane.operation, job.ending)
        if not job.task.cancelled() and (error := job.task.exception()):
            log.warning("a task of %s was left for redelivery: %r", job.lane.operation, error)

    async def _scan_forever(self) -> None:
        for scan in itertools.count(1):
            if self._bus.connected:
                try:
                    if scan % _SCANS_PER_REFRESH == 0:
                        await self._deaths.refresh()
                    self._lanes_with_work |= set(filter(self._serves, await self._bus.lanes()))
                except (BrokerError, nats.errors.Error) as error:
                    log.warning("cannot list the queues: %s", error)
                self._resources.slots.changed.set()
            await asyncio.sleep(_SCAN_INTERVAL_S)

    async def _beat_forever(self) -> None:
        for beat in itertools.count(1):
            await asyncio.sleep(1)
            for job in list(self._jobs.values()):
                await job.beat()
                if job.is_ahead and clock.awake() - job.taken_at > 2 * _QUICK_TASK_S:
                    self._quick.discard(job.lane)
                    self._spawn(job.hand_back())
                if beat % _BEATS_PER_PROBE == 0:
                    self._spawn(job.drop_if_unwanted(ORPHAN_GRACE_S))

    async def _on_wake(self, message: Msg) -> None:
        if self._serves(lane := Lane.from_subject(message.subject)):
            self._lanes_with_work.add(lane)
            self._resources.slots.changed.set()

    async def _on_drop(self, message: Msg) -> None:
        for job in self._jobs.values():
            if job.key.encode() == message.data:
                self._spawn(job.drop_if_unwanted(0))

    async def _on_roll_call(self, request: Msg) -> None:
        info: WorkerInfo = {
            "id": self._id,
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "version": self._resources.pool.code.version,
            "services": self._services,
            "operations": {name: served.version for name, served in self.offers.served.items()},
            "slots": self._resources.slots.count,
            "busy": self._resources.slots.busy,
            "completed": self._completed,
            "started": self._started,
        }
        await self._bus.hint(request.reply, encode(info))
