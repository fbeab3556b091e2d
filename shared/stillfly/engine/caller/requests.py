"""The caller's side of a task: ask for it, and wait for its reply.

Notices are hints and the store is the truth. A caller looks in the store, queues the task if it
is not there, and does both again now and then, which repairs whatever was lost. While it waits it
answers the workers' question whether the task is still wanted.
"""

from __future__ import annotations

import asyncio
import contextlib
import itertools
import json
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import nats.errors
from nats.aio.msg import Msg

from stillfly import clock
from stillfly.engine.broker.bus import Bus
from stillfly.engine.protocol import subjects
from stillfly.engine.protocol.messages import failure_reply
from stillfly.engine.protocol.subjects import Lane
from stillfly.errors import StoreFullError, TaskError

_FIRST_REPAIR_S = 2
_LAST_REPAIR_S = 16
_BUSY_REPAIR_S = 60
_OFFER_FRESH_S = 2
_CONCURRENT_SUBMISSIONS = 16
# How a failure begins whose cause is the broker. A worker sends one only when it cannot store.
_NO_ROOM = failure_reply({"cause": StoreFullError.cause}).removesuffix(b"}}")


@dataclass
class Interest:
    """What the waits of one caller share.

    `tally` counts tasks by "<operation> computed" and "<operation> cached". A caller that is
    cancelled while `leaving` is set means to come back, so its tasks are not dropped at once.
    """

    tally: Counter[str] = field(default_factory=Counter)
    leaving: asyncio.Event = field(default_factory=asyncio.Event)


class Requests:
    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._waiting: dict[str, set[asyncio.Queue[Msg | None]]] = {}
        # One gate a priority, so that a small call does not stand behind a large one.
        self._gates: dict[int, asyncio.Semaphore] = defaultdict(
            lambda: asyncio.Semaphore(_CONCURRENT_SUBMISSIONS)
        )
        # When a task of each lane last finished.
        self._heard_at: dict[Lane, float] = defaultdict(float)
        self._polls: dict[tuple[str, str], tuple[float, asyncio.Task[list[str]]]] = {}
        bus.on_reconnect.append(self._look_again)

    def wants(self, key: str) -> bool:
        """Whether a caller in this process waits for the task."""
        return key in self._waiting

    async def reply(
        self,
        operation: str,
        version: str,
        payload: bytes,
        depth: int,
        weight: int,
        interest: Interest,
    ) -> bytes:
        """The task's `Reply`. A task that has no worker gives a failure.

        A full store raises `StoreFullError`, at every depth: it says nothing about the task, so no
        study may count it as a design that failed.
        """
        key = subjects.task_key(operation, version, payload)
        lane = Lane(operation, version, depth, subjects.priority_for(weight))
        notices: asyncio.Queue[Msg | None] = asyncio.Queue()

        async def on_message(message: Msg) -> None:
            if message.reply:
                await self._bus.hint(message.reply, b"wanted")
            else:
                notices.put_nowait(message)

        listening = await self._bus.nc.subscribe(subjects.caller(key), cb=on_message)
        self._waiting.setdefault(key, set()).add(notices)
        withdrawn = False
        try:
            body = await self._wait(lane, key, payload, weight, notices, interest.tally)
            if body.startswith(_NO_ROOM):
                raise StoreFullError(json.loads(body)["error"]["message"])
            return body
        except TaskError as error:
            return failure_reply(error.to_dict())
        except asyncio.CancelledError:
            withdrawn = not interest.leaving.is_set()
            raise
        finally:
            self._waiting[key].remove(notices)
            if not self._waiting[key]:
                del self._waiting[key]
            with contextlib.suppress(nats.errors.Error):
                await listening.unsubscribe()
            if withdrawn:
                await self._bus.hint(subjects.DROP, key.encode())

    async def _wait(
        self,
        lane: Lane,
        key: str,
        payload: bytes,
        weight: int,
        notices: asyncio.Queue[Msg | None],
        tally: Counter[str],
    ) -> bytes:
        queued, pause, served_at = False, _FIRST_REPAIR_S, clock.awake()
        overdue, unheld = False, 0

        async def is_unheld() -> bool:
            """Twice running, since a task passes between workers and a new holder is silent."""
            nonlocal unheld
            unheld = unheld + 1 if lane.is_study and await self._has_no_holder(key) else 0
            return unheld > 1

        while True:
            async with self._gates[lane.priority]:
                if entry := await self._bus.results.get(key):
                    body = entry.value
                    break
                if notices.empty():
                    added = await self._bus.enqueue(lane, key, payload, weight)
                    stuck = overdue and not added
                    if stuck and await self._bus.remove_if_stranded(lane, key, is_unheld):
                        overdue, unheld = False, 0
                        continue
                    queued |= added
            try:
                notice = await self._next_notice(lane, notices, pause)
            except TimeoutError:
                overdue, pause = True, min(2 * pause, _LAST_REPAIR_S)
                served_at = await self._check_served(lane, max(served_at, self._heard_at[lane]))
                continue
            if notice is None:
                pause, served_at = _FIRST_REPAIR_S, clock.awake()
                continue
            self._heard_at[lane] = clock.awake()
            if queued and notice.headers:
                tally.update(json.loads(notice.headers.get(subjects.TALLY_HEADER, "{}")))
            if body := await self._bus.expand(notice.data):
                break
        tally[f"{lane.operation} {'computed' if queued else 'cached'}"] += 1
        return body

    async def _next_notice(
        self, lane: Lane, notices: asyncio.Queue[Msg | None], pause: float
    ) -> Msg | None:
        """Times out after `pause`, or later while the lane's other tasks are finishing.

        A task in a moving queue is most likely waiting its turn, and repairs would slow the queue.
        """
        pause, start = min(pause, self._bus.settings.worker_wait_s), clock.awake()
        while True:
            try:
                async with asyncio.timeout(pause):
                    return await notices.get()
            except TimeoutError:
                now = clock.awake()
                if now - self._heard_at[lane] > pause or now - start > _BUSY_REPAIR_S:
                    raise

    async def _has_no_holder(self, key: str) -> bool:
        """Only the server's word that nobody listens counts."""
        try:
            await self._bus.nc.request(subjects.holder(key), timeout=1)
        except nats.errors.Error as error:
            return isinstance(error, nats.errors.NoRespondersError)
        return False

    async def _check_served(self, lane: Lane, served_at: float) -> float:
        """When a worker for this lane was last seen. Raises if that is too long ago."""
        asked_at, poll = self._polls.get(lane[:2], (0, None))
        if poll is None or clock.awake() - asked_at > _OFFER_FRESH_S:
            poll = asyncio.create_task(self._versions(lane))
            self._polls[lane[:2]] = clock.awake(), poll
        versions = await asyncio.shield(poll)
        if lane.version in versions or not self._bus.connected:
            return clock.awake()
        if clock.awake() - served_at < self._bus.settings.worker_wait_s:
            return served_at
        sort, _, name = lane.operation.partition("-")
        others = f"; workers have version {', '.join(versions)} of its code" if versions else ""
        raise TaskError(
            f"no worker has served the {sort} {name!r} at version {lane.version} "
            f"for {self._bus.settings.worker_wait_s:g} s{others}; start one with `stillfly serve`"
        )

    async def _versions(self, lane: Lane) -> list[str]:
        offers = await self._bus.ask_all(
            subjects.serves(lane.operation),
            enough=lambda offer: offer.get("version") == lane.version,
        )
        return sorted({str(offer.get("version")) for offer in offers})

    def _look_again(self) -> None:
        for notices in itertools.chain(*self._waiting.values()):
            notices.put_nowait(None)
