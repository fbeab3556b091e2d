"""Tells a task that kills its whole worker from one whose workers happen to die.

A worker that is killed leaves no word. So a task that is delivered again is a suspect: while it
computes, its worker keeps a note on the broker of how far it has come, and a note that nobody took
back stands for a death. A task that kills does so at about the same point each time, and when it
computes alone. Other deaths come at any point, and do not add up.
"""

from __future__ import annotations

import asyncio
import contextlib
import json
from collections.abc import AsyncIterator

from stillfly import clock
from stillfly.engine.broker.bus import Bus
from stillfly.engine.protocol import subjects
from stillfly.engine.worker.computation import Computation
from stillfly.engine.worker.slots import Slots
from stillfly.errors import StoreFullError, TaskError

_DEATHS_ALIKE = 5
# For a task that kills at a different point each time.
_MOST_DEATHS = 40
_LOOK_S = 0.05


def _margin_s(age_s: float) -> float:
    """How far apart two deaths may be, and still be at the same point."""
    return 0.5 + 0.2 * age_s


def is_fatal(ages_s: list[float]) -> bool:
    """Whether a task caused its workers' deaths, from how long it had computed before each."""
    last = ages_s[-_DEATHS_ALIKE:]
    alike = len(last) == _DEATHS_ALIKE and max(last) - min(last) <= _margin_s(max(last))
    return alike or len(ages_s) >= _MOST_DEATHS


class Deaths:
    """One worker's view of the notes. `suspects` are the keys of the tasks that have one."""

    def __init__(self, bus: Bus, slots: Slots) -> None:
        self.suspects: set[str] = set()
        self._bus, self._slots = bus, slots

    async def refresh(self) -> None:
        notes = await self._bus.messages.keys(subjects.deaths("*", "*"))
        self.suspects = {name.rpartition(".")[2] for name in notes}

    async def suspect(self, key: str) -> None:
        """For a suspect that leaves the queue, since it will come back as a first delivery."""
        self.suspects.add(key)
        with contextlib.suppress(StoreFullError):
            await self._bus.suspect(key)

    @contextlib.asynccontextmanager
    async def watching(self, key: str, holder: Computation, priority: int) -> AsyncIterator[None]:
        """Around the computing of a suspect, which holds a slot. Raises `TaskError` if it kills."""
        ages_s = await self._earlier_deaths(key)
        alone_s = ages_s[-1] + _margin_s(ages_s[-1]) if ages_s else 0
        if ages_s:
            await self._slots.claim_alone(holder, priority)
        noted: list[float] = []

        async def note(*age_s: float) -> None:
            noted[:] = age_s
            await self._note(key, ages_s + noted)

        async def follow() -> None:
            """Keep the note true. A study that waits for other tasks is to blame for nothing."""
            age_s, looked_at = 0.0, clock.awake()
            while True:
                await asyncio.sleep(_LOOK_S if age_s < 10 else 10 * _LOOK_S)
                computing, now = holder.is_computing, clock.awake()
                age_s, looked_at = age_s + computing * (now - looked_at), now
                if age_s > alone_s:
                    self._slots.admit_others(holder)
                if computing and (not noted or age_s - noted[0] > _margin_s(age_s) / 3):
                    await note(round(age_s, 2))
                elif noted and not computing:
                    await note()

        holder.before_start = lambda: note(0)
        following = asyncio.create_task(follow())
        ended = True
        try:
            yield
        except asyncio.CancelledError:
            ended = False
            raise
        finally:
            following.cancel()
            self._slots.admit_others(holder)
            # This worker lives, so its note is taken back. That must not hold up its shutdown.
            with contextlib.suppress(StoreFullError, TimeoutError):
                async with clock.timeout(2):
                    if ended:
                        self.suspects.discard(key)
                        await self._bus.messages.delete(subjects.deaths(subjects.SUSPECT, key))
                    else:
                        await self._note(key, ages_s)

    async def _earlier_deaths(self, key: str) -> list[float]:
        store, verdict = self._bus.messages, subjects.deaths(subjects.FATAL, key)
        # The verdict stays until the run ends, for a study that starts again and asks once more.
        entry = await store.get(verdict) or await store.get(subjects.deaths(subjects.SUSPECT, key))
        ages_s: list[float] = json.loads(entry.value) if entry else []
        if is_fatal(ages_s):
            await store.put(verdict, json.dumps(ages_s).encode())
            await store.delete(subjects.deaths(subjects.SUSPECT, key))
            raise TaskError(
                f"the task's whole worker died {len(ages_s) + 1} times while it computed, last "
                f"{ages_s[-1]:.1f} s into it; most likely it needs more memory than the worker has"
            )
        return ages_s

    async def _note(self, key: str, ages_s: list[float]) -> None:
        with contextlib.suppress(StoreFullError):
            name = subjects.deaths(subjects.SUSPECT, key)
            await self._bus.messages.put(name, json.dumps(ages_s).encode())
