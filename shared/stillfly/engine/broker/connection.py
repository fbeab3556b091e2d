"""The connection to the broker: embedded or given, with TLS and credentials, and retries."""

from __future__ import annotations

import asyncio
import contextlib
import json
import logging
import re
import ssl
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

import nats.errors
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.js.errors import APIError

from stillfly import clock
from stillfly.engine.broker.embedded import EmbeddedBroker
from stillfly.engine.broker.link import REQUEST_TIMEOUT_S, CancellableClient, Link
from stillfly.engine.protocol import subjects
from stillfly.errors import BrokerError, InputError, StoreFullError
from stillfly.settings import Settings

log = logging.getLogger("stillfly.engine")
Value = TypeVar("Value")
# nats-py's own stream protocol causes this warning whenever a TLS connection closes.
logging.getLogger("asyncio").addFilter(lambda record: "eof_received()" not in str(record.msg))

CONNECT_TIMEOUT_S = 5
_REFUSALS = re.compile(r"authoriz|authentic|certificate|tls|ssl|secure", re.IGNORECASE)
_NO_ROOM = re.compile(
    r"insufficient|resource limits|no space|quota|maximum bytes|too large|error creating store"
)
_PURGE_FAILED = (10051, 10110)


class Connection:
    """A NATS client that reconnects for ever, once it has connected."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.nc: Client = CancellableClient()
        self._link = Link(self.nc)
        self.on_reconnect: list[Callable[[], None]] = []
        self.embedded = None if settings.nats_urls else EmbeddedBroker(settings.home)
        self._refused = asyncio.Event()
        self._last_error: Exception | None = None
        self._opened = False

    @property
    def connected(self) -> bool:
        return self.nc.is_connected

    async def open(self) -> None:
        settings, urls, token = (
            self.settings,
            list(self.settings.nats_urls),
            self.settings.nats_token,
        )
        if self.embedded:
            await asyncio.to_thread(self.embedded.join)
            urls, token = [self.embedded.url], self.embedded.token
        connecting = asyncio.create_task(
            self.nc.connect(
                urls,
                token=token,
                user=None if self.embedded else settings.nats_user,
                password=None if self.embedded else settings.nats_password,
                tls=None if self.embedded else _tls_context(settings),
                error_cb=self._on_error,
                reconnected_cb=self._on_reconnect,
                max_reconnect_attempts=-1,
                reconnect_time_wait=0.25,  # type: ignore[arg-type]
                ping_interval=5,
                max_outstanding_pings=3,
                pending_size=64 * 2**20,
            )
        )
        # With endless reconnection, the client would also retry a wrong token without end.
        refused = asyncio.create_task(self._refused.wait())
        try:
            with contextlib.suppress(TimeoutError):
                async with clock.timeout(CONNECT_TIMEOUT_S):
                    await asyncio.wait([connecting, refused], return_when="FIRST_COMPLETED")
        finally:
            connecting.cancel()
            refused.cancel()
            outcome, _ = await asyncio.gather(connecting, refused, return_exceptions=True)
        if not self.connected:
            where = ", ".join(re.sub(r"[^/]*@", "", url) for url in urls)
            reason = outcome if isinstance(outcome, Exception) else self._last_error
            verb = "refused the connection" if self._refused.is_set() else "cannot be reached"
            raise BrokerError(f"the broker at {where} {verb}: {str(reason or '') or 'no answer'}")
        self._opened = True

    async def close(self) -> None:
        self._opened = False
        with contextlib.suppress(nats.errors.Error, OSError, AssertionError):
            if self.connected:
                await self.nc.flush(1)
        with contextlib.suppress(nats.errors.Error, OSError, AssertionError):
            await asyncio.wait_for(self.nc.close(), 2)
        if self.embedded:
            await asyncio.to_thread(self.embedded.leave)

    async def retry(
        self, action: Callable[[], Awaitable[Value]], patience_s: float | None
    ) -> Value:
        """Repeat `action` through an outage, for ever if `patience_s` is None.

        A write that timed out may still have been stored, so `action` must be idempotent.
        """
        start = clock.awake()
        while True:
            reason = "it is not connected"
            try:
                if self.connected:
                    return await action()
                if self.nc.is_closed:
                    raise BrokerError(f"the broker closed the connection: {self.nc.last_error}")
            except APIError as error:
                reason = error.description or str(error)
                if _NO_ROOM.search(reason.lower()):
                    raise self._full(reason) from None
                if error.code != 503 or "maximum messages" in reason:
                    raise
            except (nats.errors.Error, TimeoutError) as error:
                reason = str(error)
            if patience_s is not None and clock.awake() - start > patience_s:
                raise BrokerError(f"the broker does not answer, or has no JetStream: {reason}")
            await asyncio.sleep(0.1)

    async def api(self, operation: str, request: Any, patience_s: float | None) -> dict[str, Any]:
        """A call of the JetStream API, for which nats-py has no method that pages or is quick."""

        payload = json.dumps(request).encode()

        async def ask() -> dict[str, Any]:
            return _answer(await self._link.request(f"$JS.API.{operation}", payload))

        return await self.retry(ask, patience_s)

    async def write(
        self,
        stream: str,
        subject: str,
        body: bytes,
        headers: dict[str, str] | None,
        patience_s: float | None,
        *,
        timeout_s: float = REQUEST_TIMEOUT_S,
        on_doubt: Callable[[], object] = lambda: None,
    ) -> int:
        """Store a message, and return its sequence number. Raises `StoreFullError`.

        `on_doubt` is called when an attempt may have been stored although it had no answer.
        """
        may_restart = self.embedded is not None

        async def send() -> int:
            nonlocal may_restart
            self.check_room()
            try:
                reply = await self._link.request(subject, body, headers, timeout_s)
            except (nats.errors.Error, TimeoutError):
                on_doubt()
                try:
                    if self.connected:
                        await self.check_stream(stream, patience_s)
                except StoreFullError:
                    # The embedded broker is being restarted, which may be all that it needs.
                    if not may_restart:
                        raise
                    may_restart = False
                    await asyncio.sleep(1)
                raise
            return int(_answer(reply)["seq"])

        return await self.retry(send, patience_s)

    def check_room(self) -> None:
        """Raise `StoreFullError` if the embedded broker's disk is full."""
        if self.embedded and not self.embedded.reserve.has_room():
            raise self._full("no space left on device")

    async def check_stream(self, stream: str, patience_s: float | None) -> None:
        """Raise `StoreFullError` if the stream has failed a write, and restart an embedded broker.

        Until its server restarts, such a stream drops every write without an answer. It gives its
        reason only when asked to delete, so this deletes a subject that it never holds.
        """
        try:
            try:
                await self.api(f"STREAM.PURGE.{stream}", {"filter": subjects.TRIAL}, patience_s)
            except APIError as error:
                if error.err_code in _PURGE_FAILED:
                    raise self._full(error.description or "a write failed") from None
        except StoreFullError:
            if self.embedded:
                self.embedded.restart()
            raise

    async def hint(
        self, subject: str, body: bytes = b"", headers: dict[str, str] | None = None
    ) -> None:
        """Publish what may be lost without harm."""
        with contextlib.suppress(nats.errors.Error):
            await self.nc.publish(subject, body, headers=headers)

    async def ask_all(
        self,
        subject: str,
        body: bytes = b"",
        *,
        first_s: float = 2,
        enough: Callable[[dict[str, Any]], bool] = lambda answer: False,
    ) -> list[dict[str, Any]]:
        """Ask everyone on `subject`. Ends when one answer is `enough`, or the answers stop."""
        replies: asyncio.Queue[Msg] = asyncio.Queue()
        answers: list[dict[str, Any]] = []
        inbox = self.nc.new_inbox()
        listening = await self.nc.subscribe(inbox, cb=replies.put)
        try:
            await self.nc.publish(subject, body, reply=inbox)
            while not (answers and enough(answers[-1])):
                # An empty reply is the server's word that nobody listens.
                async with clock.timeout(0.15 if answers else first_s):
                    data = (await replies.get()).data
                if not data:
                    break
                with contextlib.suppress(ValueError):
                    answers += [answer] if isinstance(answer := json.loads(data), dict) else []
        except TimeoutError:
            pass
        finally:
            with contextlib.suppress(nats.errors.Error):
                await listening.unsubscribe()
        return answers

    def _full(self, reason: str) -> StoreFullError:
        restart = "" if self.embedded else ", and restart the broker if this lasts"
        return StoreFullError(
            f"the broker has no room to store ({reason}); what it holds is unharmed. "
            f"Free some of its disk or use `stillfly prune`{restart}"
        )

    async def _on_error(self, error: Exception) -> None:
        self._last_error = error
        log.debug("broker: %r", error)
        if isinstance(error, nats.errors.SlowConsumerError):
            log.warning("messages on %s were dropped; they will be asked for again", error.subject)
        if not self._opened:
            if _REFUSALS.search(f"{type(error).__name__} {error}"):
                self._refused.set()
        elif self.embedded and isinstance(error, ConnectionRefusedError):
            try:
                await asyncio.to_thread(self.embedded.ensure_running)
            except (BrokerError, OSError, ValueError) as failure:
                log.warning("cannot restart the embedded broker: %s", failure)

    async def _on_reconnect(self) -> None:
        log.info("reconnected to the broker")
        for callback in self.on_reconnect:
            callback()


def _answer(reply: bytes) -> dict[str, Any]:
    answer: dict[str, Any] = json.loads(reply)
    if error := answer.get("error"):
        raise APIError(error.get("code"), error.get("description"), error.get("err_code"))
    return answer


def _tls_context(settings: Settings) -> ssl.SSLContext | None:
    wanted = any(url.startswith("tls://") for url in settings.nats_urls)
    if not (wanted or settings.nats_ca or settings.nats_cert):
        return None
    try:
        context = ssl.create_default_context(cafile=settings.nats_ca)
        if settings.nats_cert:
            context.load_cert_chain(settings.nats_cert, settings.nats_key)
    except OSError as error:
        raise InputError(f"cannot use STILLFLY_NATS_CA, _CERT or _KEY: {error}") from None
    return context
