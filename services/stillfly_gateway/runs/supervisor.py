"""Drives every unfinished run to its end.

No gateway owns a run. Each awaits them all, which joins the same tasks, so a run outlives any
gateway without a lease or an election.
"""

from __future__ import annotations

import asyncio
import logging
from contextlib import suppress

from stillfly.api import Progress
from stillfly.errors import BrokerError, RunError, StillflyError, StoreFullError
from stillfly_gateway.errors import NotFoundError, problem_of
from stillfly_gateway.logs import log
from stillfly_gateway.runs.lifecycle import Runs
from stillfly_gateway.storage.archive import RunRecord

_RETRY_AFTER_S = 1.0
# A run that finds no room this often, in a store that takes other writes, is too large for it.
_MOST_MISFITS = 5


class Supervisor:
    def __init__(self, runs: Runs) -> None:
        self._runs = runs
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._leaving = asyncio.Event()

    async def look(self) -> None:
        """Take up new runs, let go of those that ended elsewhere, and stop those that are due."""
        runs = self._runs
        scan = runs.archive.scan(wanted=lambda record: not record.is_finished)
        unfinished = {record.id: record async for record in scan}
        for run_id in self._tasks.keys() - unfinished.keys():
            self._tasks.pop(run_id).cancel()
            runs.progress.pop(run_id, None)
            runs.setbacks.pop(run_id, None)
        for run_id, record in reversed(unfinished.items()):
            if record.stop_at and record.stop_at <= runs.clock():
                with suppress(NotFoundError):
                    await runs.cancel(run_id, stopped=True)
            elif run_id not in self._tasks or self._tasks[run_id].done():
                runs.progress.setdefault(run_id, None)
                self._tasks[run_id] = asyncio.create_task(self._supervise(run_id))

    async def leave(self) -> None:
        """Stop supervising. Running tasks live on for a while, for the next gateway to join."""
        self._leaving.set()
        for task in self._tasks.values():
            task.cancel()
        await asyncio.gather(*self._tasks.values(), return_exceptions=True)

    async def _supervise(self, run_id: str) -> None:
        try:
            error = await self._persist(run_id)
        except Exception as bug:
            log("internal error", logging.ERROR, run=run_id)
            error = RunError(f"internal error ({type(bug).__name__}); see the gateway's log")
        # If this cannot be stored, the next look starts the run again.
        with suppress(StillflyError):
            if error:
                self._runs.setbacks[run_id] = problem_of(error)
                await self._runs.fail(run_id, error)

    async def _persist(self, run_id: str) -> StillflyError | None:
        """Execute a run through any outage or full disk, and return why it failed if it did."""
        misfits = 0
        while True:
            try:
                await self._execute(await self._runs.get(run_id))
            except BrokerError as error:
                if run_id not in self._runs.setbacks:
                    log("run waits for the broker", logging.WARNING, run=run_id, error=str(error))
                self._runs.setbacks[run_id] = problem_of(error)
                waited = await self._await_broker()
                misfits = misfits + 1 if isinstance(error, StoreFullError) and not waited else 0
                if misfits == _MOST_MISFITS:
                    return error
            except StillflyError as error:
                return error
            else:
                return None

    async def _await_broker(self) -> bool:
        """Wait until the broker can store. True if it was seen to be unable."""
        waited = False
        while await self._runs.engine.bus.condition.trouble():
            waited = True
            await asyncio.sleep(_RETRY_AFTER_S)
        await asyncio.sleep(_RETRY_AFTER_S)
        return waited

    async def _execute(self, record: RunRecord) -> None:
        runs, run_id = self._runs, record.id

        def on_progress(done: int, total: int) -> None:
            if run_id in self._tasks:
                runs.progress[run_id] = Progress(done=done, total=total)

        study = await runs.archive.study(run_id)
        record = await runs.start(record, study)
        if record.is_finished:
            return
        runs.setbacks.pop(run_id, None)
        pins = record.pins or {}
        result = await runs.engine.execute(
            study, run_id, pins, on_progress, detach=self._leaving, fresh=record.fresh
        )
        # Seeing this run finished, the next look cancels this task, perhaps before it has tidied.
        await asyncio.shield(runs.finish(run_id, result))
