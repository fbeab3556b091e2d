"""One task in a child process: its calls, its limits, and its retries after a crash."""

from __future__ import annotations

import asyncio
import itertools
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from stillfly import clock
from stillfly.engine.broker.bus import Bus
from stillfly.engine.caller.fresh import ask_afresh
from stillfly.engine.caller.requests import Interest, Requests
from stillfly.engine.protocol import subjects
from stillfly.engine.protocol.messages import encode, failure_reply
from stillfly.engine.worker import machine
from stillfly.engine.worker.inputs import qualify
from stillfly.engine.worker.offers import Served
from stillfly.engine.worker.pool import Child, ChildDiedError, Pool
from stillfly.engine.worker.slots import Slots
from stillfly.errors import TaskError

DEFAULT_TIME_LIMIT_S = 3600
_CRASHES_ALLOWED = 1
_KILLS_ALLOWED = 4
_PROGRESS_INTERVAL_S = 0.1


@dataclass(frozen=True)
class Resources:
    """What the jobs of one worker share."""

    bus: Bus
    requests: Requests
    pool: Pool
    slots: Slots


class Computation:
    """Holds the job's CPU slot, and gives it up whenever its child waits for other tasks."""

    def __init__(
        self, resources: Resources, served: Served, lane: subjects.Lane, key: str, weight: int
    ) -> None:
        self.interest = Interest()
        # Awaited when a child is ready, before it is given the task.
        self.before_start: Callable[[], Awaitable[None]] | None = None
        self._resources, self._bus = resources, resources.bus
        self._header, self._purpose = served.header(lane.version), served.purpose(lane.version)
        self._served = served
        self._lane, self._key, self._weight = lane, key, weight
        self._child: Child | None = None
        self._waits: dict[int, asyncio.Task[bytes]] = {}
        self._time_limit_s = self._bus.settings.task_time_limit_s or DEFAULT_TIME_LIMIT_S
        self._computed_s = 0.0
        self._computing_since: float | None = None
        self._broken_limit: str | None = None
        self._done = self._total = self._published = 0
        self._progress_at = 0.0

    @property
    def is_computing(self) -> bool:
        """Whether a child has the task, and waits for no other."""
        return self._computing_since is not None

    async def watch(self) -> None:
        """Report progress, and kill a child that has passed a limit."""
        await self._report_progress()
        if self._child is None or self._child.pid is None or self._computing_since is None:
            return
        limit_mb = self._bus.settings.task_memory_limit_mb or _default_memory_limit_mb()
        now = clock.awake()
        if not machine.is_stopped(self._child.pid):
            self._computed_s += now - self._computing_since
        self._computing_since = now
        if self._computed_s > self._time_limit_s:
            self._broken_limit = (
                f"time limit of {self._time_limit_s:g} s (STILLFLY_TASK_TIME_LIMIT)"
            )
        elif machine.uses_more_than(self._child.pid, limit_mb):
            self._broken_limit = f"memory limit of {limit_mb:.0f} MB (STILLFLY_TASK_MEMORY_LIMIT)"
        if self._broken_limit:
            self._child.kill()

    async def run(self, payload: bytes) -> tuple[bytes, bool]:
        """The reply, and whether it may be cached. Raises `TaskError`."""
        crashes = kills = furthest = 0
        while True:
            try:
                return await self._attempt(payload)
            except ChildDiedError as death:
                if self._broken_limit:
                    raise TaskError(f"the task passed its {self._broken_limit}") from None
                # A long study that gets further each time is not what causes the kills.
                if self._done > furthest:
                    furthest, kills = self._done, 0
                crashes, kills = crashes + (not death.killed), kills + death.killed
                if crashes > _CRASHES_ALLOWED or kills > _KILLS_ALLOWED:
                    raise TaskError(
                        f"the task's process {death}, {crashes + kills} times"
                    ) from None

    async def _attempt(self, payload: bytes) -> tuple[bytes, bool]:
        self._done = self._total = self._published = 0
        child = self._child = await self._resources.pool.take(self._lane.operation, self._purpose)
        self._computed_s, self._computing_since = 0.0, clock.awake()
        try:
            if self.before_start:
                await self.before_start()
            child.begin(self._header, payload)
            while True:
                header, body = await child.receive()
                if header["do"] == "finish":
                    return await self._finish(child, header, body)
                await self._obey(child, header, body)
        except ChildDiedError:
            # The next attempt will ask for the same tasks, so they are left running.
            self.interest.leaving.set()
            raise
        finally:
            if self._child:
                self._child.kill()
            self._child = self._computing_since = None
            waits, self._waits = list(self._waits.values()), {}
            for wait in waits:
                wait.cancel()
            await asyncio.gather(*waits, return_exceptions=True)
            if not _is_cancelling():
                self.interest.leaving.clear()

    async def _finish(
        self, child: Child, header: dict[str, Any], reply: bytes
    ) -> tuple[bytes, bool]:
        self._computing_since = None
        changed = await self._served.record(self._lane.version, child, header)
        self._child = None
        self._resources.pool.give_back(child, header, is_stale=bool(changed))
        if (unseen := header["files"] and header["files"]["unseen"]) or changed:
            reply = qualify(reply, str(self._served.function), changed, unseen)
        await self._report_progress()
        return reply, header["cacheable"] and not changed

    async def _obey(self, child: Child, header: dict[str, Any], body: bytes) -> None:
        match header["do"]:
            case "expect":
                self._total += header["count"]
            case "submit":
                self._waits[header["ticket"]] = asyncio.create_task(self._ask(header, body))
            case "wait":
                waits = [self._waits[ticket] for ticket in header["tickets"]]
                await self._rest_until(waits[: header["least"]])
                ready = list(itertools.takewhile(asyncio.Task.done, waits))
                child.send({"replies": len(ready)})
                for ticket in header["tickets"][: len(ready)]:
                    child.send({}, self._waits.pop(ticket).result())
            case "publish":
                await self._bus.rows.put(f"{self._key}.{self._published:09}", body)
                self._published += 1
            case "limit":
                self._time_limit_s = self._bus.settings.task_time_limit_s or header["seconds"]

    async def _ask(self, header: dict[str, Any], payload: bytes) -> bytes:
        if self._lane.depth >= subjects.MAX_DEPTH:
            return failure_reply(TaskError(f"tasks may nest {subjects.MAX_DEPTH} deep").to_dict())
        weight = min(self._weight * max(header["count"], 1), 10**12)
        operation, version = header["operation"], header["version"]

        def ask(task: bytes) -> Awaitable[bytes]:
            return self._resources.requests.reply(
                operation, version, task, self._lane.depth + 1, weight, self.interest
            )

        reply = await ask_afresh(
            self._bus.results, operation, version, payload, header["fresh"], ask
        )
        self._done += 1
        if time.monotonic() - self._progress_at > _PROGRESS_INTERVAL_S:
            await self._report_progress()
        return reply

    async def _rest_until(self, waits: list[asyncio.Task[bytes]]) -> None:
        if all(wait.done() for wait in waits):
            return
        self._computed_s += clock.awake() - (self._computing_since or 0)
        self._computing_since = None
        self._resources.slots.release(self)
        await asyncio.wait(waits)
        await self._resources.slots.claim(self, self._lane.priority)
        self._computing_since = clock.awake()

    async def _report_progress(self) -> None:
        if self._lane.depth == 0:
            self._progress_at = time.monotonic()
            counts = {"done": self._done, "total": self._total}
            await self._bus.hint(subjects.progress(self._key), encode(counts))


@cache
def _default_memory_limit_mb() -> float:
    return machine.usable_memory_mb() / 2


def _is_cancelling() -> bool:
    task = asyncio.current_task()
    return bool(task and task.cancelling())
