"""HTTP to one server: requests and event streams, with each refusal raised as our own error."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, TypeVar

import httpx
from pydantic import TypeAdapter, ValidationError

from stillfly.api import Refusal
from stillfly.errors import InputError, RunError, error_from_dict, quote

DEFAULT_SERVER = "http://127.0.0.1:8000"

Answer = TypeVar("Answer")


class ServerError(RunError):
    """The server cannot be reached, or cannot answer for now."""

    cause = "server"


class DamagedError(RunError):
    """The server's store has lost a part of a run. Asking again does not help."""

    cause = "damaged"


class ConflictError(InputError):
    """The state of a run or schedule does not allow what was asked."""


class Transport:
    def __init__(self, server: str, token: str) -> None:
        url = _server_url(server)
        self.server = str(url).rstrip("/")
        self._http = httpx.Client(
            base_url=url,
            headers={b"Authorization": f"Bearer {token}".encode()} if token else {},
            timeout=httpx.Timeout(120, connect=10),
            # Loading the certificates takes longer than a request, and plain HTTP uses none.
            verify=url.scheme == "https",
            # A proxy would look for "this machine" on its own.
            trust_env=url.host not in ("localhost", "127.0.0.1", "::1"),
        )

    def close(self) -> None:
        self._http.close()

    def ask(
        self, answer: type[Answer], method: str, path: str, body: Any = None, **query: Any
    ) -> Answer:
        """Send a request, and read its JSON answer as the type `answer`."""
        return self._parse(answer, self.send(method, path, body, **query).content)

    def send(self, method: str, path: str, body: Any = None, **query: Any) -> httpx.Response:
        """`body` is a dict, or JSON as bytes."""
        if isinstance(body, dict):
            body = json.dumps(body, separators=(",", ":")).encode()
        try:
            response = self._http.request(
                method,
                path,
                content=body,
                params={name: value for name, value in query.items() if value is not None},
                headers=None if body is None else {"Content-Type": "application/json"},
            )
        except httpx.HTTPError as error:
            raise self._unreachable(error) from None
        self._check(response)
        return response

    def events(self, answer: type[Answer], path: str) -> Iterator[Answer]:
        """Server-sent events, until the stream ends or the server goes away in the middle of it."""
        response = None
        try:
            with self._http.stream("GET", path) as response:
                self._check(response)
                if not response.headers.get("Content-Type", "").startswith("text/event-stream"):
                    raise self._stranger()
                for line in _lines(response.iter_bytes()):
                    if line.startswith(b"data:"):
                        yield self._parse(answer, line.removeprefix(b"data:"))
        except httpx.HTTPError as error:
            if response is None:
                raise self._unreachable(error) from None

    def _parse(self, answer: type[Answer], text: bytes | str) -> Answer:
        try:
            return TypeAdapter(answer).validate_json(text)
        except ValidationError:
            raise self._stranger() from None

    def _stranger(self) -> ServerError:
        return ServerError(f"{self.server} does not answer as a Stillfly server")

    def _unreachable(self, error: httpx.HTTPError) -> ServerError:
        return ServerError(
            f"no answer from {self.server} ({str(error) or type(error).__name__}); start one with "
            "`stillfly serve`, or name yours with --server or STILLFLY_SERVER"
        )

    def _check(self, response: httpx.Response) -> None:
        status = response.status_code
        if response.is_success:
            return
        try:
            problem = Refusal.model_validate_json(response.read()).error
        except ValidationError:
            raise ServerError(f"{self.server} answered with HTTP status {status}") from None
        if problem.cause == "route":
            raise ServerError(f"{self.server} has no such route; check its URL and its version")
        if problem.cause == DamagedError.cause:
            raise DamagedError(problem.message)
        if status >= 500 or status == 429:
            raise ServerError(f"{self.server}: {problem.message}")
        if status == 409:
            raise ConflictError(problem.message)
        if status != 422:
            raise InputError(problem.message)
        # The server's line is one in our JSON, which the user has never seen.
        raise error_from_dict(problem.model_dump(exclude={"line"}, exclude_none=True))


def _lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """httpx's own lines also end at U+2028 and its like, which JSON leaves in a text."""
    rest = b""
    for chunk in chunks:
        *lines, rest = (rest + chunk).split(b"\n")
        yield from lines


def _server_url(server: str) -> httpx.URL:
    with suppress(httpx.InvalidURL):
        url = httpx.URL(server if "://" in server else f"http://{server}")
        if url.scheme in ("http", "https") and url.host and 0 < (url.port or 80) < 2**16:
            return url
    raise InputError(f"expected a server's URL, such as {DEFAULT_SERVER}, not {quote(server)}")
