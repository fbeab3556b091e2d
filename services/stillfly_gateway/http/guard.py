"""Who may call the gateway.

With a token, the Authorization header is the whole check: a browser never adds it for another
site. Without one the server is on loopback, and the danger is a page that its user has open.
"""

from __future__ import annotations

import hmac
import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from stillfly_gateway.errors import ForbiddenError, RequestError, UnauthorizedError
from stillfly_gateway.http.refusals import refusal_of

_SAFETY_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "SAMEORIGIN",
    "Cross-Origin-Resource-Policy": "same-origin",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Guard:
    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self.app = app
        self.token = token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_SAFETY_HEADERS)
            await send(message)

        answer = self.app
        try:
            if scope["type"] == "http" and not _is_public(scope):
                if self.token:
                    _check_token(Headers(scope=scope), self.token)
                else:
                    _check_local(Headers(scope=scope))
        except RequestError as error:
            answer = refusal_of(error)
        await answer(scope, receive, send_safely)


def _is_public(scope: Scope) -> bool:
    """The health check, and the static files of the web pages, which hold no data."""
    path = scope["path"]
    static = path in ("/", "/favicon.ico") or path.startswith("/ui/")
    return scope["method"] in ("GET", "HEAD") and (static or path == "/healthz")


def _check_token(headers: Headers, token: str) -> None:
    scheme, _, given = headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        raise UnauthorizedError(
            "this server needs its token: set STILLFLY_TOKEN, or send 'Authorization: Bearer TOKEN'"
        )
    if not hmac.compare_digest(given.strip().encode("latin-1"), token.encode()):
        raise UnauthorizedError("the token is not this server's STILLFLY_TOKEN")


def _check_local(headers: Headers) -> None:
    host = headers.get("host", "localhost")
    try:
        name = urlsplit(f"//{host}").hostname or ""
    except ValueError:
        name = ""
    # Another site can point its own name at 127.0.0.1, and its pages are then of the same origin.
    if not is_loopback(name):
        raise ForbiddenError(
            "without a token this server answers only to localhost or a loopback address; "
            "start it with STILLFLY_TOKEN to reach it by another name"
        )
    foreign_origin = headers.get("origin", f"http://{host}") != f"http://{host}"
    if foreign_origin or headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
        raise ForbiddenError("a page on another site may not use this server")
