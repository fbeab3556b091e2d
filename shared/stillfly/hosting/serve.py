"""Hosts services in this process until it is told to stop."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import signal
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pkgutil import resolve_name

from stillfly import service
from stillfly.engine.node import Engine
from stillfly.errors import BrokerError
from stillfly.hosting import health
from stillfly.hosting.logs import JsonLines
from stillfly.studies.function_file import FunctionFile

log = logging.getLogger("stillfly.serve")


@dataclass(frozen=True)
class ServeOptions:
    """Where a service's own server listens."""

    host: str
    port: int


async def host_services(
    names: Sequence[str] | None,
    functions: Mapping[str, FunctionFile],
    workers: int | None,
    options: ServeOptions,
) -> None:
    """Serve `names` (None: all) and `functions`. SIGTERM drains; Ctrl-C does not."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines())
    logging.basicConfig(level=logging.INFO, handlers=[handler])
    names = list(dict.fromkeys(service.services() if names is None else names))
    declared = [service.services().get(name, service.Service()) for name in names]
    computes = functions or any(each.kinds or each.models for each in declared)
    stop, hurry = asyncio.Event(), asyncio.Event()

    def on_signal(number: int) -> None:
        if number == signal.SIGINT or stop.is_set():
            hurry.set()
        stop.set()

    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, on_signal, number)
    async with Engine.open(
        services=names, workers=workers if computes else 0, hurry=hurry
    ) as engine:
        for name, function in functions.items():
            await engine.serve_function(name, function, follow_edits=True)
        parts = [
            resolve_name(each.server)(engine, options, stop) for each in declared if each.server
        ]
        tasks = [asyncio.create_task(part) for part in (_report_health(engine, stop), *parts)]
        log.info(
            "ready",
            extra={"services": names, "models": list(functions), "version": engine.code.version},
        )
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        stop.set()
        log.info("stopping")
        for outcome in await asyncio.gather(*tasks, return_exceptions=True):
            if isinstance(outcome, BaseException):
                raise outcome


async def _report_health(engine: Engine, stop: asyncio.Event) -> None:
    known: BrokerError | None = None
    try:
        while not stop.is_set():
            if engine.bus.nc.is_closed:
                raise BrokerError(f"the broker closed the connection: {engine.bus.nc.last_error}")
            trouble = await engine.bus.condition.trouble()
            health.refresh(engine.settings.home, trouble)
            if type(trouble) is not type(known):
                log.warning(str(trouble)) if trouble else log.info("the broker stores again")
            known = trouble
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), 2)
    finally:
        health.stop(engine.settings.home)
