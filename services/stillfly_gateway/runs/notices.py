"""Hints between gateways that a run or a schedule has changed, and the loops that they wake.

A hint may be lost. The store is the truth, so whoever waits for one also looks now and then.
"""

from __future__ import annotations

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from nats.errors import Error as NatsError

from stillfly.errors import StillflyError
from stillfly_gateway.logs import log

if TYPE_CHECKING:
    from stillfly.engine.broker.bus import Bus

CHANGED_SUBJECT = "stillfly.gateway.changed"
LOOK_EVERY_S = 2.0
# A burst of changes is taken in one look.
_SHORTEST_PAUSE_S = 0.02


class Notices:
    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._event = asyncio.Event()

    async def listen(self) -> Any:
        """Subscribe to the other gateways' hints, and return the subscription."""

        async def on_hint(_: object) -> None:
            self._wake()

        return await self._bus.nc.subscribe(CHANGED_SUBJECT, cb=on_hint)

    async def announce(self) -> None:
        self._wake()
        with suppress(NatsError):
            await self._bus.nc.publish(CHANGED_SUBJECT)

    def next_change(self) -> asyncio.Event:
        """Set by the next change. Take it before reading the store, so that none is missed."""
        return self._event

    def _wake(self) -> None:
        self._event.set()
        self._event = asyncio.Event()

    async def keep_doing(self, look: Callable[[], Awaitable[None]]) -> None:
        """Call `look` after each change and every few seconds, whatever it raises."""
        while True:
            change = self.next_change()
            try:
                await look()
            except StillflyError as error:
                log("cannot use the store", logging.WARNING, error=str(error))
            except Exception:
                log("internal error", logging.ERROR)
            await asyncio.sleep(_SHORTEST_PAUSE_S)
            await wait_for(change, LOOK_EVERY_S)


async def wait_for(event: asyncio.Event, timeout_s: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            await event.wait()
