"""The task queue and the stores on the broker."""

from __future__ import annotations

import asyncio
import contextlib
import hashlib
import json
from collections.abc import Awaitable, Callable
from typing import Any

from nats.js.errors import APIError

from stillfly import clock
from stillfly.engine.broker.condition import Condition
from stillfly.engine.broker.connection import Connection, log
from stillfly.engine.broker.store import INLINE_BYTES, Store
from stillfly.engine.broker.streams import ensure_stream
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
        self.condition = Condition(self)
        self._lane_states: dict[Lane, tuple[float, dict[str, Any]]] = {}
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
        if await ensure_stream(self, queue, PATIENCE_S) == 1 and not self.settings.replicas:
            log.warning(
                "this cluster keeps one copy of Stillfly's data, so the lab stops with that node; "
                "set STILLFLY_REPLICAS=3 to add copies once three nodes are up, or 1 to keep it so"
            )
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
            await self.write(TASK_STREAM, lane.task(key), body, headers, None)
        except APIError as error:
            # The error's code, 10077, stands for any failure to store.
            if "maximum messages per subject" in (error.description or ""):
                return False
            raise BrokerError(f"the broker refused a task: {error.description}") from None
        await self.hint(lane.wake)
        return True

    async def remove_if_stranded(
        self, lane: Lane, key: str, is_unheld: Callable[[], Awaitable[bool]]
    ) -> bool:
        """Remove a task that is in the queue, and that the broker will never deliver again.

        That is one which was acknowledged while the broker had no room to delete it. The lane
        shows this only once all earlier tasks have ended, so until then `is_unheld` decides.
        """
        try:
            state = await self._lane_state(lane)
            if not (delivered := state["delivered"]["stream_seq"]):
                return False
            last = {"last_by_subj": lane.task(key)}
            found = await self.api(f"STREAM.MSG.GET.{TASK_STREAM}", last, None)
            if (sequence := found["message"]["seq"]) > delivered:
                return False
            if sequence > state["ack_floor"]["stream_seq"] and not await is_unheld():
                return False
            await self.suspect(key)
            await self.check_stream(TASK_STREAM, None)
            request = {"seq": sequence, "no_erase": True}
            await self.api(f"STREAM.MSG.DELETE.{TASK_STREAM}", request, None)
        except APIError:
            # The task has just ended, or the broker has lost its lane, which is then made again.
            self._lanes_seen_at.pop(lane, None)
            return False
        return True

    async def _lane_state(self, lane: Lane) -> dict[str, Any]:
        asked_at, state = self._lane_states.get(lane, (0.0, {}))
        if not state or clock.awake() - asked_at > 1:
            state = await self.api(f"CONSUMER.INFO.{TASK_STREAM}.{lane.consumer}", {}, None)
            self._lane_states[lane] = clock.awake(), state
        return state

    async def suspect(self, key: str) -> None:
        """Note that a task may have killed a worker, which its next delivery will not show."""
        await self.messages.create(subjects.deaths(subjects.SUSPECT, key), b"[]")

    async def make_room(self) -> None:
        """Before deleting: let an embedded broker on a full disk use the space it held back."""
        if not self.embedded:
            return
        self.embedded.reserve.release_if_needed()
        deadline = clock.awake() + PATIENCE_S
        while clock.awake() < deadline:
            # A stream that has failed a write deletes nothing until the broker has restarted.
            with contextlib.suppress(BrokerError):
                return await self.condition.check_streams()
            await asyncio.sleep(0.5)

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
            if clock.awake() - self._lanes_seen_at.get(lane, -_DAY_S) > 600:
                self.check_room()
                request = {"stream_name": TASK_STREAM, "config": config}
                try:
                    await self.api(
                        f"CONSUMER.DURABLE.CREATE.{TASK_STREAM}.{lane.consumer}", request, None
                    )
                except APIError as error:
                    raise BrokerError(f"the broker refused a queue: {error.description}") from None
                self._lanes_seen_at[lane] = clock.awake()
