"""What `stillfly serve` awaits: the gateway, listening."""

from __future__ import annotations

import asyncio
import logging
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import uvicorn

from stillfly.errors import InputError, quote
from stillfly_gateway.app import create_app
from stillfly_gateway.assembly import Gateway, open_gateway
from stillfly_gateway.http.guard import is_loopback
from stillfly_gateway.logs import log
from stillfly_gateway.schedules.webhooks import ALLOW_VARIABLE, AllowedWebhooks

if TYPE_CHECKING:
    from stillfly.engine.node import Engine
    from stillfly.hosting.serve import ServeOptions

_DRAIN_S = 5


async def serve(engine: Engine, options: ServeOptions, stop: asyncio.Event) -> None:
    token = (engine.settings.token or "").strip() or None
    check_exposure(options.host, token)
    webhooks = AllowedWebhooks.parse(os.environ.get(ALLOW_VARIABLE, ""))
    # httpx would log each webhook's URL, which often holds a secret.
    for library in ("httpx", "uvicorn.error"):
        logging.getLogger(library).setLevel(logging.WARNING)
    with listen(options.host, options.port) as listener:
        async with open_gateway(engine, webhooks) as gateway:
            host = f"[{options.host}]" if ":" in options.host else options.host
            log("listening", url=f"http://{host}:{listener.getsockname()[1]}")
            await answer(gateway, token, listener, stop)


def check_exposure(host: str, token: str | None) -> None:
    if token is None and not is_loopback(host):
        raise InputError(
            f"other machines could reach {quote(host)}, so set STILLFLY_TOKEN to a long random text"
        )


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        reason = (error.strerror or str(error)).partition(" (while")[0]
        raise InputError(f"cannot listen on {host} port {port}: {reason}") from None
    # Connections inherit this. Without it, a body waits 40 ms for its headers' acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


async def answer(
    gateway: Gateway, token: str | None, listener: socket.socket, stop: asyncio.Event
) -> None:
    """Answer requests until `stop` is set, then finish those in hand."""
    config = uvicorn.Config(
        create_app(gateway, token),
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        server_header=False,
        timeout_graceful_shutdown=_DRAIN_S,
    )
    server = _Server(config)

    async def close_on_stop() -> None:
        await stop.wait()
        gateway.closing.set()
        server.should_exit = True

    watcher = asyncio.create_task(close_on_stop())
    try:
        await server.serve([listener])
    finally:
        watcher.cancel()


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals belong to the command, which also has workers to drain."""
        yield
