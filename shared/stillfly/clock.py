"""A clock for deadlines, which stands still while this process does.

When a laptop sleeps, or a container or a virtual machine is frozen, the other side of each wait
stands still too. Counting that time would fail healthy work at the moment of waking.
"""

from __future__ import annotations

import asyncio
import contextlib
import os
import threading
import time
from collections.abc import AsyncIterator

_TICK_S = 0.25
# A pause of any length counts as this much.
LONGEST_GAP_S = 1.0


class _Clock:
    """A thread reads it at every tick, so a longer gap between two readings is a pause."""

    def __init__(self) -> None:
        self._read_at = self._awake_s = time.monotonic()
        self.restart()

    def restart(self) -> None:
        self._lock, self._ticking = threading.Lock(), False

    def read(self) -> float:
        with self._lock:
            now = time.monotonic()
            self._awake_s += min(now - self._read_at, LONGEST_GAP_S)
            self._read_at = now
            if not self._ticking:
                self._ticking = True
                threading.Thread(target=self._tick, name="stillfly-clock", daemon=True).start()
            return self._awake_s

    def _tick(self) -> None:
        while True:
            time.sleep(_TICK_S)
            self.read()


_CLOCK = _Clock()
os.register_at_fork(after_in_child=_CLOCK.restart)


def awake() -> float:
    """Seconds, as `time.monotonic` gives them, but without the pauses of this process."""
    return _CLOCK.read()


@contextlib.asynccontextmanager
async def timeout(seconds: float) -> AsyncIterator[None]:
    """As `asyncio.timeout`, by the clock `awake`."""
    loop, end = asyncio.get_running_loop(), awake() + seconds
    timer: asyncio.TimerHandle

    def expire_if_due() -> None:
        nonlocal timer
        if (left := end - awake()) > 0:
            timer = loop.call_later(left, expire_if_due)
        else:
            deadline.reschedule(loop.time())

    async with asyncio.timeout(None) as deadline:
        timer = loop.call_later(seconds, expire_if_due)
        try:
            yield
        finally:
            timer.cancel()
