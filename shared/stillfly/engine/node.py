"""One process's part in the system: a connection, a worker, and the running of studies."""

from __future__ import annotations

import asyncio
import contextlib
import json
import platform
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any, Self, cast

import nats.errors
from nats.aio.msg import Msg

from stillfly import clock, service
from stillfly.engine.broker.bus import PATIENCE_S, Bus
from stillfly.engine.caller.fresh import ask_afresh, marked
from stillfly.engine.caller.pins import pin_models, reload_models
from stillfly.engine.caller.requests import Interest, Requests
from stillfly.engine.protocol import subjects
from stillfly.engine.protocol.messages import Pin, encode
from stillfly.engine.protocol.named import named_versions, texts_in
from stillfly.engine.worker.computation import Resources
from stillfly.engine.worker.forks import ForkServer
from stillfly.engine.worker.machine import default_workers
from stillfly.engine.worker.offers import service_of
from stillfly.engine.worker.pool import Pool
from stillfly.engine.worker.scheduler import Worker
from stillfly.engine.worker.slots import Slots
from stillfly.errors import BrokerError, InputError, StoreFullError, error_from_dict, suggest
from stillfly.result import Result, revive
from stillfly.settings import Settings
from stillfly.studies.function_file import FunctionFile
from stillfly.studies.versions import Code

Pins = dict[str, Pin]


class Engine:
    def __init__(self, bus: Bus) -> None:
        self.bus = bus
        self.settings = bus.settings
        self.requests = Requests(bus)
        self.code = Code()
        self._worker: Worker | None = None

    @classmethod
    @contextlib.asynccontextmanager
    async def open(
        cls,
        *,
        services: Sequence[str] | None = None,
        workers: int | None = None,
        settings: Settings | None = None,
        forks: ForkServer | None = None,
        hurry: asyncio.Event | None = None,
    ) -> AsyncIterator[Self]:
        """Connect, and host `services` (None: all) in `workers` CPU slots (None: one a core).

        A long-lived worker passes `hurry`. It keeps a slot open for small studies, and drains when
        it closes, until that event is set.
        """
        names = list(service.services() if services is None else services)
        for name in set(names) - set(service.services()):
            raise InputError(f"unknown service {name!r}{suggest(name, service.services())}")
        count = default_workers() if workers is None else workers
        if count < 0:
            raise InputError("the number of workers cannot be negative")
        engine = cls(Bus(settings or Settings.from_environment()))
        async with contextlib.AsyncExitStack() as stack:
            stack.push_async_callback(engine.bus.close)
            if pool := Pool(forks or ForkServer(), count, engine.code) if count else None:
                stack.push_async_callback(pool.close)
            await engine.bus.open()
            if pool:
                resources = Resources(
                    engine.bus, engine.requests, pool, Slots(count, hurry is not None)
                )
                engine._worker = Worker(resources, names)
                stack.push_async_callback(engine._worker.stop, hurry)
                await engine._worker.start()
            yield engine

    async def serve_function(
        self, name: str, function: FunctionFile, *, follow_edits: bool
    ) -> None:
        """Serve a lab's function as the model `name`. Raises if it cannot be imported."""
        if self._worker is None:
            raise InputError(
                f"{function} runs only on this machine, which needs one worker or more"
            )
        offers = self._worker.offers
        await offers.describe(await offers.add_function(name, function, follow_edits))

    async def pin_models(self, document: dict[str, Any]) -> Pins:
        """The live version of each lab's model in a study. A run keeps these to its end."""
        return await pin_models(self.bus, document)

    async def fresh_mark(self) -> int:
        """What `execute` takes as `fresh`, to compute again all that is cached at this moment."""
        return await self.bus.results.within(PATIENCE_S).last_revision()

    async def execute(
        self,
        document: dict[str, Any],
        run_id: str,
        pins: Pins,
        on_progress: Callable[[int, int], Any] | None = None,
        *,
        detach: asyncio.Event | None = None,
        fresh: int | None = None,
    ) -> Result:
        """Run a resolved study, or join or resume the same work. Raises `StillflyError`.

        Cancelling this drops the tasks that nobody else wants, unless `detach` is set by then.
        A caller that passes `detach` is a service, and waits out any outage of the broker.
        """
        started, began = datetime.now(UTC), time.monotonic()
        operation, code, payload, key = self._top_task(document, pins, fresh)
        interest = Interest(leaving=detach or asyncio.Event())

        async def on_message(message: Msg) -> None:
            if on_progress:
                counts = json.loads(message.data)
                on_progress(counts["done"], counts["total"])

        def ask(task: bytes) -> Awaitable[bytes]:
            return self.requests.reply(operation, code, task, 0, 1, interest)

        listening = await self.bus.nc.subscribe(subjects.progress(key), cb=on_message)
        try:
            async with contextlib.nullcontext() if detach else self._while_connected():
                if fresh is not None:
                    await reload_models(self.bus, pins)
                body = await ask_afresh(self.bus.results, operation, code, payload, fresh, ask)
        finally:
            with contextlib.suppress(nats.errors.Error):
                await listening.unsubscribe()
        reply = await asyncio.to_thread(json.loads, body)
        await self._tidy(key, reply)
        if "error" in reply:
            raise error_from_dict(reply["error"])
        tasks: dict[str, dict[str, int]] = {}
        for label, count in sorted(interest.tally.items()):
            name, how = label.split()
            tasks.setdefault(name, {"computed": 0, "cached": 0})[how] = count
        provenance = {
            "stillfly": version("stillfly"),
            "code_version": self.code.version,
            "models": {pin.get("label", name): pin["version"] for name, pin in pins.items()},
            "libraries": self._libraries(document, pins),
            "python": platform.python_version(),
            "started": started.isoformat(timespec="seconds"),
            "elapsed_s": round(time.monotonic() - began, 3),
            "tasks": tasks,
        }
        about = {"id": run_id, "kind": document["kind"], "provenance": provenance}
        return await asyncio.to_thread(Result.from_dict, {**reply["value"], **about})

    async def _tidy(self, key: str, reply: dict[str, Any]) -> None:
        with contextlib.suppress(StoreFullError):
            if "error" not in reply:
                await self.bus.rows.delete(f"{key}.*")
            if "error" in reply or reply.get("cacheable") is False:
                # The next run tries again the tasks that were found to kill their workers.
                await self.bus.messages.delete(subjects.deaths(subjects.FATAL, "*"))

    async def published_rows(
        self, document: dict[str, Any], pins: Pins, fresh: int | None = None
    ) -> dict[str, list[Any]]:
        """The rows that a running or cancelled study has finished, by table."""
        store, tables = self.bus.rows.within(PATIENCE_S), dict[str, list[Any]]()
        for name in await store.keys(f"{self._top_task(document, pins, fresh)[3]}.*"):
            if entry := await store.get(name):
                chunk = json.loads(entry.value)
                tables.setdefault(chunk["table"], []).extend(map(revive, chunk["rows"]))
        return tables

    async def workers(self) -> list[dict[str, Any]]:
        """Each live worker's `WorkerInfo`."""
        return sorted(
            await self.bus.ask_all(subjects.WORKERS), key=lambda info: str(info.get("id"))
        )

    async def queues(self) -> list[dict[str, Any]]:
        """Each lane that holds tasks, with its `service` and its `waiting` and `running` counts."""
        return [
            {
                **lane._asdict(),
                "service": service_of(lane.operation),
                "waiting": waiting,
                "running": running,
            }
            for lane, (waiting, running) in sorted((await self.bus.lanes()).items())
        ]

    async def prune(self, older_than_s: float) -> int:
        """Forget the cached tasks of that age, and queued ones that no live worker could take."""
        await self.bus.make_room()
        # On a full disk one store may be unable to delete, and the others must still make room.
        outcomes = await asyncio.gather(
            self.bus.results.within(PATIENCE_S).prune(older_than_s),
            self.bus.messages.within(PATIENCE_S).prune(older_than_s),
            self._drop_unserved(),
            return_exceptions=True,
        )
        for outcome in outcomes:
            if isinstance(outcome, BaseException):
                raise outcome
        return cast(int, outcomes[0])

    async def _drop_unserved(self) -> None:
        served = {
            pair for info in await self.workers() for pair in info.get("operations", {}).items()
        }
        for lane, (_, running) in (await self.bus.lanes()).items():
            # A caller that still wants such a task queues it again.
            if lane[:2] not in served and not running:
                await self.bus.api(
                    f"STREAM.PURGE.{subjects.TASK_STREAM}", {"filter": lane.task("*")}, PATIENCE_S
                )

    def _top_task(
        self, document: dict[str, Any], pins: Pins, fresh: int | None
    ) -> tuple[str, str, bytes, str]:
        """The operation, version and payload of the task for a whole study, and its key."""
        operation = f"study-{document['kind']}"
        versions = named_versions(self.code.operations, texts_in(document))
        task = {"study": document, "pins": dict(sorted(pins.items())), "versions": versions}
        code, payload = versions[operation], encode(task)
        return operation, code, payload, subjects.task_key(operation, code, marked(payload, fresh))

    def _libraries(self, document: dict[str, Any], pins: Pins) -> dict[str, str]:
        """The libraries that a study computes with. A lab's worker may have another version."""
        found = self.code.library_versions(named_versions(self.code.operations, texts_in(document)))
        for name, pin in pins.items():
            for library, number in pin.get("libraries", {}).items():
                if found.setdefault(library, number) != number:
                    found[f"{library} in {pin.get('label', name)}"] = number
        return dict(sorted(found.items()))

    @contextlib.asynccontextmanager
    async def _while_connected(self) -> AsyncIterator[None]:
        """Give up once the broker has been away for as long as a worker may be."""
        patience_s, loop = max(self.settings.worker_wait_s, PATIENCE_S), asyncio.get_running_loop()

        async def watch(deadline: asyncio.Timeout) -> None:
            seen_at = clock.awake()
            while clock.awake() - seen_at < patience_s:
                await asyncio.sleep(1)
                if self.bus.connected:
                    seen_at = clock.awake()
            deadline.reschedule(loop.time())

        try:
            async with asyncio.timeout(None) as deadline:
                watching = asyncio.create_task(watch(deadline))
                try:
                    yield
                finally:
                    watching.cancel()
        except TimeoutError:
            message = (
                f"the broker has been away for {patience_s:g} s; run the study again to resume"
            )
            raise BrokerError(message) from None
