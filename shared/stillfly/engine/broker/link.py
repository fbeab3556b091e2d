"""Requests to the broker over a link of any speed."""

from __future__ import annotations

import asyncio
import contextlib
from collections.abc import Awaitable
from typing import Any, TypeVar

import nats.errors
from nats.aio.client import Client
from nats.aio.msg import Msg

from stillfly import clock

Value = TypeVar("Value")

REQUEST_TIMEOUT_S = 4
_LARGE_BYTES = 64 * 1024
# At 20 Mbit/s this many of the largest messages hold a heartbeat up for under a second.
_LARGE_AT_ONCE = 3
# A round trip that takes longer than this stood behind other messages.
_CLEAR_S = 0.5
_LONGEST_BACKLOG_S = 20


async def _cancellably(call: Awaitable[Value]) -> Value:
    task = asyncio.current_task()
    assert task
    before = task.cancelling()
    try:
        return await call
    finally:
        if task.cancelling() > before:
            raise asyncio.CancelledError


class CancellableClient(Client):
    """A client whose calls can always be cancelled.

    nats-py swallows a cancellation while it queues a flush, and so does Python 3.11's `wait_for`
    when the reply arrives with it. A loop that was told to end would then go on for ever.
    """

    async def request(self, *arguments: Any, **options: Any) -> Msg:
        return await _cancellably(super().request(*arguments, **options))

    async def _flush_pending(self, *arguments: Any, **options: Any) -> None:
        await _cancellably(super()._flush_pending(*arguments, **options))


class Link:
    """Keeps few large messages in flight, and never takes one that is on its way for lost."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._uploads = asyncio.Semaphore(_LARGE_AT_ONCE)
        self._downloads = asyncio.Semaphore(_LARGE_AT_ONCE)
        # The size of the recent replies on each subject whose replies are large.
        self._reply_bytes: dict[str, int] = {}

    async def request(
        self,
        subject: str,
        body: bytes,
        headers: dict[str, str] | None = None,
        timeout_s: float = REQUEST_TIMEOUT_S,
    ) -> bytes:
        """The reply. `timeout_s` is the broker's time to answer, without the time on the link."""
        gate = self._downloads if subject in self._reply_bytes else contextlib.nullcontext()
        async with self._uploads if len(body) > _LARGE_BYTES else gate:
            reply = await self._exchange(subject, body, headers, timeout_s)
        size = max(len(reply), self._reply_bytes.pop(subject, 0) * 7 // 8)
        if size > _LARGE_BYTES:
            self._reply_bytes[subject] = size
        return reply

    async def _exchange(
        self, subject: str, body: bytes, headers: dict[str, str] | None, timeout_s: float
    ) -> bytes:
        loop, waiting = asyncio.get_running_loop(), list[asyncio.Task[None]]()

        async def give_up() -> None:
            if await self._await_backlog():
                # The request has only just arrived, and its reply may meet a backlog too.
                await asyncio.sleep(timeout_s)
                await self._await_backlog()
            deadline.reschedule(loop.time())

        async with asyncio.timeout(None) as deadline:
            timer = loop.call_later(timeout_s, lambda: waiting.append(loop.create_task(give_up())))
            try:
                reply = await self._client.request(subject, body, None, headers=headers)  # type: ignore[arg-type]
            finally:
                timer.cancel()
                for task in waiting:
                    task.cancel()
        return reply.data

    async def _await_backlog(self) -> bool:
        """Wait for all that is on the link in either direction. True if there was much of it.

        The server answers in order, so its word that nobody listens comes after all of that.
        """
        start = clock.awake()
        asking = asyncio.create_task(self._ask_nobody())
        try:
            while self._client.is_connected and not asking.done():
                await asyncio.wait([asking], timeout=0.1)
        finally:
            asking.cancel()
        return self._client.is_connected and _CLEAR_S < clock.awake() - start < _LONGEST_BACKLOG_S

    async def _ask_nobody(self) -> None:
        with contextlib.suppress(nats.errors.Error):
            await self._client.request(self._client.new_inbox(), timeout=_LONGEST_BACKLOG_S)
