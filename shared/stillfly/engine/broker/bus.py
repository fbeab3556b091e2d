"""The task queue and the stores on the broker."""

from __future__ import annotations

import asyncio
import hashlib
import json
import time
from typing import Any

from nats.js.errors import APIError

from stillfly.engine.broker.connection import Connection
from stillfly.engine.broker.store import INLINE_BYTES, Store, ensure_stream
from stillfly.engine.protocol import subjects
from stillfly.engine.protocol.subjects import TASK_STREAM, Lane
from stillfly.errors import BrokerError
from stillfly.settings import Settings

# A task whose worker has been silent this long goes to another. Workers speak every second.
ACK_WAIT_S = 4
PATIENCE_S = 15
_DAY_S = 86_400
_SPILLED = b'{"$spilled":'


class Bus(Connection):
    """`results`, `messages` and `rows` wait out any outage, as the tasks that use them do."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.results = Store(self, subjects.bucket(subjects.RESULTS), None)
        self.messages = Store(self, subjects.bucket(subjects.MESSAGES), None)
        self.rows = Store(self, subjects.bucket(subjects.ROWS), None)
        self._lanes_seen_at: dict[Lane, float] = {}
        self._lane_lock = asyncio.Lock()
        self.on_reconnect.append(self._lanes_seen_at.clear)

    async def open(self) -> None:
        await super().open()
        queue = {
            "name": TASK_STREAM,
            "subjects": [subjects.TASKS],
            "retention": "workqueue",
            # A task that is queued or running cannot be queued again.
            "max_msgs_per_subject": 1,
            "discard": "new",
            "discard_new_per_subject": True,
            "max_consumers": -1,
        }
        await ensure_stream(self, queue, PATIENCE_S)
        await asyncio.gather(
            self.results.ensure(), self.messages.ensure(2 * _DAY_S), self.rows.ensure(30 * _DAY_S)
        )

    async def store(self, name: str) -> Store:
        """The bucket `stillfly_<name>`, which is created if need be."""
        store = Store(self, subjects.bucket(name), PATIENCE_S)
        await store.ensure()
        return store

    async def enqueue(self, lane: Lane, key: str, payload: bytes, weight: int) -> bool:
        """Queue a task. False means that it was queued or running already."""
        await self._ensure_lane(lane)
        body, headers = await self.shrink(payload), {subjects.WEIGHT_HEADER: str(weight)}
        try:
            await self.retry(lambda: self.js.publish(lane.task(key), body, headers=headers), None)
        except APIError as error:
            # The error's code, 10077, stands for any failure to store.
            if "maximum messages per subject" in (error.description or ""):
                return False
            raise BrokerError(f"the broker refused a task: {error.description}") from None
        await self.hint(lane.wake)
        return True

    async def lanes(self) -> dict[Lane, tuple[int, int]]:
        """The lanes that hold tasks, each with how many are waiting and how many are taken."""
        found: list[dict[str, Any]] = []
        while True:
            page = await self.api(
                f"CONSUMER.LIST.{TASK_STREAM}", {"offset": len(found)}, PATIENCE_S
            )
            found += page["consumers"] or []
            if not page["consumers"] or len(found) >= page["total"]:
                break
        return {
            Lane.from_subject(each["config"]["filter_subject"]): counts
            for each in found
            if any(counts := (each["num_pending"], each["num_ack_pending"]))
        }

    async def shrink(self, body: bytes) -> bytes:
        """`body` if it fits in a message, or else `{"$spilled": key}` for the store `messages`."""
        if len(body) <= INLINE_BYTES:
            return body
        key = hashlib.sha256(body).hexdigest()
        if await self.messages.keys(key) != [key]:
            await self.messages.put(key, body)
        return _SPILLED + f'"{key}"}}'.encode()

    async def expand(self, body: bytes) -> bytes:
        """The inverse of `shrink`; empty if the stored message has expired."""
        if not body.startswith(_SPILLED):
            return body
        entry = await self.messages.get(json.loads(body)["$spilled"])
        return entry.value if entry else b""

    async def _ensure_lane(self, lane: Lane) -> None:
        config = {
            "durable_name": lane.consumer,
            "filter_subject": lane.task("*"),
            "ack_policy": "explicit",
            "ack_wait": ACK_WAIT_S * 10**9,
            # Deliveries are not counted against a task: a healthy one has many when workers die.
            "max_deliver": -1,
            "max_ack_pending": -1,
            "inactive_threshold": 2 * _DAY_S * 10**9,
        }
        async with self._lane_lock:
            if time.monotonic() - self._lanes_seen_at.get(lane, -_DAY_S) > 600:
                request = {"stream_name": TASK_STREAM, "config": config}
                try:
                    await self.api(
                        f"CONSUMER.DURABLE.CREATE.{TASK_STREAM}.{lane.consumer}", request, None
                    )
                except APIError as error:
                    raise BrokerError(f"the broker refused a queue: {error.description}") from None
                self._lanes_seen_at[lane] = time.monotonic()
