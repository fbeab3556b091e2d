"""Webhooks, to the addresses that the operator allows and to no others."""

from __future__ import annotations

import asyncio
import re
from dataclasses import dataclass
from typing import Self

import httpx

from stillfly import clock
from stillfly.api import Notification
from stillfly.errors import InputError, quote

ALLOW_VARIABLE = "STILLFLY_WEBHOOK_ALLOW"
TIMEOUT_S = 10.0


@dataclass(frozen=True)
class AllowedWebhooks:
    """URL prefixes. A webhook has the scheme, host and port of one, and a path under its path."""

    prefixes: tuple[httpx.URL, ...] = ()

    @classmethod
    def parse(cls, text: str) -> Self:
        try:
            return cls(tuple(_parse_url(each) for each in text.replace(",", " ").split()))
        except InputError as error:
            raise InputError(error.message, file=ALLOW_VARIABLE) from None

    def check(self, address: str) -> httpx.URL:
        """The URL to call. It is parsed once, by the library that will call it."""
        url = _parse_url(address)
        for prefix in self.prefixes:
            same_site = (url.scheme, url.netloc) == (prefix.scheme, prefix.netloc)
            if same_site and f"{url.path}/".startswith(f"{prefix.path.rstrip('/')}/"):
                return url
        raise InputError(
            f"the server's operator has not allowed this address; it must begin with one in "
            f"{ALLOW_VARIABLE}",
            ("webhook",),
        )

    async def deliver(self, address: str, notification: Notification) -> str | None:
        """Post `notification`, and return why that failed if it did. No redirect is followed."""
        try:
            url = self.check(address)
            body = notification.model_dump(mode="json")
            async with (
                clock.timeout(TIMEOUT_S),
                await asyncio.to_thread(httpx.AsyncClient, timeout=None) as client,
                client.stream("POST", url, json=body) as response,
            ):
                return None if response.is_success else f"HTTP status {response.status_code}"
        except InputError as error:
            return error.message
        except TimeoutError:
            return f"no answer in {TIMEOUT_S:g} s"
        except httpx.HTTPError as error:
            return str(error) or type(error).__name__


def _parse_url(address: str) -> httpx.URL:
    try:
        url = httpx.URL(address)
        # The receiver may decode such a path into one outside the prefix.
        climbs = re.search(r"(^|/)\.\.?([/;]|$)|[\\%]", url.path)
        if url.scheme in ("http", "https") and url.host and not url.userinfo and not climbs:
            return url
    except (httpx.InvalidURL, ValueError):
        pass
    raise InputError(
        f"expected a plain http or https URL with no user name, not {quote(address)}", ("webhook",)
    )
