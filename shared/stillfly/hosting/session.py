"""Run studies from Python: a script, or a notebook whose own event loop is already running."""

from __future__ import annotations

import asyncio
import threading
import uuid
from collections.abc import Callable, Coroutine, Mapping
from contextlib import AsyncExitStack
from typing import Any, Self, TypeVar

from stillfly.engine.node import Engine
from stillfly.engine.worker.forks import ForkServer
from stillfly.errors import InputError
from stillfly.reading.located import locate
from stillfly.result import Result
from stillfly.studies.loader import LoadedStudy, StudyInput, load_study

Value = TypeVar("Value")
OnProgress = Callable[[int, int], None]


def run(
    study: StudyInput,
    overrides: Mapping[str, Any] | None = None,
    *,
    workers: int | None = None,
    on_progress: OnProgress | None = None,
    fresh: bool = False,
) -> Result:
    """Run a study: a file, the name of an example, or a dict.

    `overrides` maps dotted paths to values, as `--set` does. `workers` is how many processes
    compute at once, by default one a core. `on_progress(done, total)` counts tasks. `fresh`
    computes everything again, and replaces what was cached.
    Raises `InputError` for bad input and `RunError` for a run that failed.
    """
    loaded = load_study(study, overrides)
    with Session(workers) as session:
        return session.run_loaded(loaded, on_progress, fresh=fresh)


class Session:
    """Keeps the broker and the workers up, so that many runs share one start.

    with stillfly.Session() as session:
        results = [session.run("king-air", {"duration": hours}) for hours in (8, 20_000)]
    """

    def __init__(self, workers: int | None = None, *, forks: ForkServer | None = None) -> None:
        self._opening = Engine.open(workers=workers, forks=forks)
        self._stack = AsyncExitStack()

    def __enter__(self) -> Self:
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        try:
            self._engine = self._await(self._stack.enter_async_context(self._opening))
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *failure: object) -> None:
        try:
            self._await(self._close())
        finally:
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()

    def run(
        self,
        study: StudyInput,
        overrides: Mapping[str, Any] | None = None,
        *,
        on_progress: OnProgress | None = None,
        fresh: bool = False,
    ) -> Result:
        """As `stillfly.run`."""
        return self.run_loaded(load_study(study, overrides), on_progress, fresh=fresh)

    def run_loaded(
        self, study: LoadedStudy, on_progress: OnProgress | None = None, *, fresh: bool = False
    ) -> Result:
        try:
            result = self._await(self._execute(study, on_progress, fresh))
        except InputError as error:
            raise locate(error, study.document) from None
        result.warnings[:0] = study.findings.warnings
        return result

    async def _execute(
        self, study: LoadedStudy, on_progress: OnProgress | None, fresh: bool
    ) -> Result:
        for name, function in study.findings.functions.items():
            await self._engine.serve_function(name, function, follow_edits=False)
        pins = await self._engine.pin_models(study.document)
        mark = await self._engine.fresh_mark() if fresh else None
        return await self._engine.execute(
            study.document, uuid.uuid4().hex[:16], pins, on_progress, fresh=mark
        )

    async def _close(self) -> None:
        await self._stack.aclose()
        left = asyncio.all_tasks() - {asyncio.current_task()}
        for task in left:
            task.cancel()
        await asyncio.gather(*left, return_exceptions=True)

    def _await(self, coroutine: Coroutine[Any, Any, Value]) -> Value:
        """Run on the session's loop. An interrupt cancels the work, and waits for it to unwind."""
        ended = threading.Event()

        async def watched() -> Value:
            try:
                return await coroutine
            finally:
                ended.set()

        future = asyncio.run_coroutine_threadsafe(watched(), self._loop)
        try:
            return future.result()
        except KeyboardInterrupt:
            future.cancel()
            ended.wait(5)
            raise
