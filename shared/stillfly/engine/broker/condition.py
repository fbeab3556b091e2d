"""Whether the broker can store.

A broker that has met a full disk still answers reads, so only a write tells.
"""

from __future__ import annotations

import asyncio
import contextlib
import math

from nats.js.errors import APIError

from stillfly import clock
from stillfly.engine.broker.connection import Connection
from stillfly.engine.broker.streams import ensure_stream
from stillfly.engine.protocol import subjects
from stillfly.errors import BrokerError, StoreFullError

_FRESH_S = 0.5
# Another process's trial counts, if it is known to be younger than this.
_SHARED_S = 3
_PATIENCE_S = 2
# More than a page of the file system, so that each trial needs new space.
_TRIAL_BYTES = 4200
# More than deleting the stream frees, so that a full disk does not pass in the stream's own space.
_FIRST_TRIAL_BYTES = 100_000
_TRIAL_STREAM = {
    "name": subjects.TRIAL_STREAM,
    "subjects": [subjects.TRIAL],
    "max_msgs": 1,
    # This makes the stream's files small.
    "max_bytes": 120_000,
}


class Condition:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._lock = asyncio.Lock()
        self._checked_at = -math.inf
        self._trouble: BrokerError | None = None
        self._last_trial: int | None = None

    async def trouble(self) -> BrokerError | None:
        """Why the broker cannot store, if it cannot. Looking also mends what can be mended."""
        if not self._connection.connected:
            return BrokerError("the broker is away")
        async with self._lock:
            if clock.awake() - self._checked_at > _FRESH_S:
                try:
                    await self._check()
                    self._trouble = None
                except BrokerError as error:
                    self._trouble = error
                except APIError as error:
                    self._trouble = BrokerError(f"the broker cannot store: {error.description}")
                self._checked_at = clock.awake()
            return self._trouble

    async def check_streams(self) -> None:
        """Raise `StoreFullError` if any stream has failed a write."""
        listed = await self._connection.api("STREAM.NAMES", {}, _PATIENCE_S)
        for stream in filter(_is_ours, listed["streams"] or []):
            await self._connection.check_stream(stream, _PATIENCE_S)

    async def _check(self) -> None:
        connection = self._connection
        if embedded := connection.embedded:
            connection.check_room()
            embedded.reserve.refill()
        elif await self._another_has_tried():
            return
        await self.check_streams()
        if not embedded:
            await self._try_a_write()

    async def _another_has_tried(self) -> bool:
        """Whether a trial has passed since our last look, so that a large lab makes few of them."""
        seen = self._last_trial
        try:
            info = await self._connection.api(
                f"STREAM.INFO.{subjects.TRIAL_STREAM}", {}, _PATIENCE_S
            )
        except APIError:
            self._last_trial = None
            await ensure_stream(self._connection, _TRIAL_STREAM, _PATIENCE_S)
            return False
        self._last_trial = info["state"]["last_seq"]
        recent = clock.awake() - self._checked_at < _SHARED_S
        return recent and seen is not None and info["state"]["last_seq"] > seen

    async def _try_a_write(self) -> None:
        connection, stream = self._connection, subjects.TRIAL_STREAM
        body = bytes(_TRIAL_BYTES if self._last_trial else _FIRST_TRIAL_BYTES)
        try:
            self._last_trial = await connection.write(
                stream, subjects.TRIAL, body, None, _PATIENCE_S, timeout_s=1
            )
        except StoreFullError:
            try:
                await connection.check_stream(stream, _PATIENCE_S)
            except StoreFullError:
                # A stream that has failed a write fails all later ones. This one can be made anew.
                with contextlib.suppress(BrokerError, APIError):
                    await connection.api(f"STREAM.DELETE.{stream}", {}, _PATIENCE_S)
            raise


def _is_ours(stream: str) -> bool:
    return stream == subjects.TASK_STREAM or stream.startswith(f"KV_{subjects.bucket('')}")
