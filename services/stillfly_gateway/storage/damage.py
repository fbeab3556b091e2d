"""Finds the runs and schedules of which the store has lost a part.

A broker that meets a damaged file drops what it cannot read, and tells no client. Each run and
schedule is kept in several buckets, so what is left in the others shows what has gone.
"""

from __future__ import annotations

import asyncio
import logging
import math
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING

from stillfly import clock
from stillfly.api import Loss
from stillfly_gateway.errors import DamagedError
from stillfly_gateway.logs import log
from stillfly_gateway.storage.archive import Archive

if TYPE_CHECKING:
    from stillfly.engine.broker.bus import Bus

_WHOLE_FOR_S = 300
_DAMAGED_FOR_S = 2
# What is being added or deleted lacks a part for less time than this.
_CONFIRM_AFTER_S = 0.5


class Damage:
    """`losses` are those of the last `survey`, which asks each of the `finders`."""

    def __init__(self, bus: Bus, archive: Archive) -> None:
        self.losses: list[Loss] = []
        self.finders: list[Callable[[], Awaitable[list[Loss]]]] = [self._find_in_runs]
        self._archive = archive
        self._lock = asyncio.Lock()
        self._due_at, self._suspicions = -math.inf, 0
        # A broker finds damage when it starts.
        bus.on_reconnect += [self.suspect, archive.forget]
        archive.on_damage = self.suspect

    def of_run(self, run_id: str) -> str | None:
        return next((loss.message for loss in self.losses if loss.run == run_id), None)

    def suspect(self) -> None:
        """Have the next `survey` look, however recent the last one is."""
        self._due_at, self._suspicions = -math.inf, self._suspicions + 1

    async def survey(self) -> None:
        async with self._lock:
            if clock.awake() < self._due_at:
                return
            suspicions, found = self._suspicions, await self._find()
            if any(loss not in self.losses for loss in found):
                await asyncio.sleep(_CONFIRM_AFTER_S)
                found = [loss for loss in await self._find() if loss in found]
            for loss in found:
                if loss not in self.losses:
                    log(loss.message, logging.ERROR, run=loss.run)
            self.losses = found
            if suspicions == self._suspicions:
                self._due_at = clock.awake() + (_DAMAGED_FOR_S if found else _WHOLE_FOR_S)

    async def _find(self) -> list[Loss]:
        return [loss for find in self.finders for loss in await find()]

    async def _find_in_runs(self) -> list[Loss]:
        missing = sorted((await self._archive.missing_parts()).items())
        return [Loss(run=run, message=str(DamagedError.of(run, *parts))) for run, parts in missing]
