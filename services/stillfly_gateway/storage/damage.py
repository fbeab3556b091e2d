"""Finds the runs of which the store has lost a part.

A broker that meets a damaged file drops what it cannot read and carries on. A run is kept in three
buckets, so what is left in the others shows what has gone.
"""

from __future__ import annotations

import asyncio
import logging
import math
from typing import TYPE_CHECKING

from stillfly import clock
from stillfly_gateway.errors import DamagedError
from stillfly_gateway.logs import log
from stillfly_gateway.storage.archive import Archive

if TYPE_CHECKING:
    from stillfly.engine.broker.bus import Bus

_WHOLE_FOR_S = 300
_DAMAGED_FOR_S = 2
# A run that is being added or deleted lacks a part for less time than this.
_CONFIRM_AFTER_S = 0.5


class Damage:
    """`runs` says what is wrong with each damaged run, as of the last `survey`."""

    def __init__(self, bus: Bus, archive: Archive) -> None:
        self.runs: dict[str, str] = {}
        self._bus, self._archive = bus, archive
        self._buckets: list[str] = []
        self._lock = asyncio.Lock()
        self._due_at = -math.inf
        # A broker finds damage when it starts.
        bus.on_reconnect += [self.suspect, archive.forget]
        archive.on_damage = self.suspect

    @property
    def messages(self) -> list[str]:
        return [*self._buckets, *self.runs.values()]

    def suspect(self) -> None:
        """Have the next `survey` look, however recent the last one is."""
        self._due_at = -math.inf

    async def survey(self) -> None:
        async with self._lock:
            if clock.awake() < self._due_at:
                return
            known, losses = self.messages, await self._bus.condition.losses()
            lost = {name: size for name, size in losses.items() if name in _KEPT}
            records_lost = "KV_stillfly_runs" in lost
            missing = await self._archive.missing_parts(records_lost)
            if missing.keys() - self.runs.keys():
                await asyncio.sleep(_CONFIRM_AFTER_S)
                again = await self._archive.missing_parts(records_lost)
                missing = {run: parts for run, parts in again.items() if run in missing}
            self.runs = {run: str(DamagedError.of(run, *missing[run])) for run in sorted(missing)}
            self._buckets = [
                f"the store is damaged: the broker could not read {size:,} bytes of {_KEPT[name]}"
                for name, size in sorted(lost.items())
            ]
            self._due_at = clock.awake() + (_DAMAGED_FOR_S if self.runs else _WHOLE_FOR_S)
            for message in self.messages:
                if message not in known:
                    log(message, logging.ERROR)


# What the other streams lose is computed again.
_KEPT = {
    "KV_stillfly_runs": "the list of runs",
    "KV_stillfly_run-studies": "the studies of runs",
    "KV_stillfly_run-results": "the results of runs",
    "KV_stillfly_schedules": "the schedules",
    "KV_stillfly_schedule-studies": "the studies of schedules",
}
