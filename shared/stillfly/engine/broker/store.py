"""A JetStream key-value bucket whose values may have any size.

A value above `INLINE_BYTES` is compressed and cut into parts under `_parts.<key>.<hash>.<n>`, and
the key then holds `{"$parts": "<hash>", "count": n}`. Parts are written first, so a reader never
finds half a value. The object store is not used: each read of it costs a consumer.
"""

from __future__ import annotations

import asyncio
import base64
import contextlib
import hashlib
import json
import re
import zlib
from datetime import UTC, datetime
from typing import Any, NamedTuple

from nats.js.errors import APIError

from stillfly.engine.broker.connection import Connection
from stillfly.engine.broker.streams import ensure_stream
from stillfly.errors import BrokerError, StoreFullError

# The server's limit is 1 MiB with headers, and it answers a read in Base64.
INLINE_BYTES = 512 * 1024
_POINTER = b'{"$parts":'
_KEY = re.compile(r"[-/=A-Za-z0-9][-/_=A-Za-z0-9]*(\.[-/_=A-Za-z0-9]+)*")
_NOT_FOUND = 10037
_WRONG_SEQUENCE = (10071, 10164)


class Entry(NamedTuple):
    value: bytes
    revision: int


class Store:
    """Every call outlasts an outage of `patience_s` (None: any), then raises `BrokerError`."""

    def __init__(self, connection: Connection, bucket: str, patience_s: float | None) -> None:
        self._connection = connection
        self._patience_s = patience_s
        self._bucket = bucket
        self._stream = f"KV_{bucket}"
        self._prefix = f"$KV.{bucket}."

    def within(self, patience_s: float) -> Store:
        """The same bucket, for a caller that cannot wait for ever."""
        return Store(self._connection, self._bucket, patience_s)

    async def ensure(self, lifetime_s: float = 0) -> None:
        config = {
            "name": self._stream,
            "subjects": [f"{self._prefix}>"],
            "max_msgs_per_subject": 1,
            "max_age": int(lifetime_s * 1e9),
            "discard": "new",
            "allow_rollup_hdrs": True,
            "deny_delete": True,
            # A direct read may come from a replica that is behind.
            "allow_direct": False,
        }
        await ensure_stream(self._connection, config, 20)

    async def get(self, key: str) -> Entry | None:
        entry = await self._read(key) if _KEY.fullmatch(key) and len(key) < 256 else None
        while entry and entry.value.startswith(_POINTER):
            pointer = json.loads(entry.value)
            names = [f"_parts.{key}.{pointer['$parts']}.{n}" for n in range(pointer["count"])]
            parts = [part.value for name in names if (part := await self._read(name))]
            if len(parts) == len(names):
                return Entry(
                    await asyncio.to_thread(zlib.decompress, b"".join(parts)), entry.revision
                )
            # The value was replaced meanwhile, or its parts were pruned before it.
            seen, entry = entry, await self._read(key)
            if entry == seen:
                with contextlib.suppress(StoreFullError):
                    await self._purge({"filter": self._prefix + key, "seq": seen.revision + 1})
                return None
        return entry

    async def create(self, key: str, value: bytes) -> bool:
        """Store a value unless the key has one."""
        return await self._write(key, value, 0)

    async def update(self, key: str, value: bytes, revision: int) -> bool:
        """Replace a value unless it has changed since `revision`."""
        return await self._write(key, value, revision)

    async def put(self, key: str, value: bytes) -> None:
        await self._write(key, value, None)

    async def delete(self, key: str) -> None:
        """Remove a key, or all that match a pattern that ends in `*`. No marker is left."""
        await self._purge({"filter": self._prefix + key})
        await self._purge({"filter": f"{self._prefix}_parts.{key}.*.*"})

    async def last_revision(self) -> int:
        """The revision of the latest write to any key."""
        return int((await self._api("INFO", {}))["state"]["last_seq"])

    async def discard(self, key: str, revision: int) -> None:
        """Remove a key's value, unless it was written after `revision`."""
        if (entry := await self._read(key)) and entry.revision <= revision:
            for subject in (key, f"_parts.{key}.*.*"):
                await self._purge({"filter": self._prefix + subject, "seq": revision + 1})

    async def keys(self, pattern: str = ">") -> list[str]:
        """The keys that match a subject pattern, sorted. nats-py's own list leaks consumers."""
        subjects: list[str] = []
        while True:
            request = {"subjects_filter": self._prefix + pattern, "offset": len(subjects)}
            info = await self._api("INFO", request)
            page = info["state"].get("subjects") or {}
            subjects += page
            if not page or len(subjects) >= info.get("total", 0):
                keys = (subject.removeprefix(self._prefix) for subject in subjects)
                return sorted(key for key in keys if not key.startswith("_parts."))

    async def is_cut_short(self) -> bool:
        """Whether the last write is gone. In a bucket that nobody deletes from, that is damage."""
        last = await self.last_revision()
        return last > 0 and await self._message({"seq": last}) is None

    async def prune(self, older_than_s: float) -> int:
        """Remove what was stored that long ago, and count the messages removed."""
        state = (await self._api("INFO", {}))["state"]
        low, high = max(state["first_seq"], 1), state["last_seq"] + 1
        now = datetime.now(UTC)
        while low < high:
            middle = (low + high) // 2
            message = await self._message({"seq": middle, "next_by_subj": f"{self._prefix}>"})
            if (
                message
                and (now - datetime.fromisoformat(message["time"])).total_seconds() > older_than_s
            ):
                low = message["seq"] + 1
            else:
                high = middle
        # Sequence 1 would purge nothing, and 0 everything.
        return await self._purge({"seq": low}) if low > 1 else 0

    async def _write(self, key: str, value: bytes, revision: int | None) -> bool:
        if not _KEY.fullmatch(key):
            raise ValueError(f"{key!r} cannot be a key")
        if len(value) > INLINE_BYTES or value.startswith(_POINTER):
            packed = await asyncio.to_thread(zlib.compress, value, 1)
            digest, starts = (
                hashlib.sha256(packed).hexdigest()[:32],
                range(0, len(packed), INLINE_BYTES),
            )
            for n, start in enumerate(starts):
                await self._publish(
                    f"_parts.{key}.{digest}.{n}", packed[start : start + INLINE_BYTES], None
                )
            value = _POINTER + f'"{digest}","count":{len(starts)}}}'.encode()
        return await self._publish(key, value, revision)

    async def _publish(self, key: str, value: bytes, revision: int | None) -> bool:
        headers = (
            None if revision is None else {"Nats-Expected-Last-Subject-Sequence": str(revision)}
        )
        doubt = asyncio.Event()
        try:
            await self._connection.write(
                self._stream,
                self._prefix + key,
                value,
                headers,
                self._patience_s,
                on_doubt=doubt.set,
            )
        except APIError as error:
            if error.err_code not in _WRONG_SEQUENCE:
                raise BrokerError(f"the broker refused to store: {error.description}") from None
            # An attempt that timed out may be the write that is now in the way.
            return (
                doubt.is_set()
                and (entry := await self._read(key)) is not None
                and entry.value == value
            )
        return True

    async def _read(self, key: str) -> Entry | None:
        message = await self._message({"last_by_subj": self._prefix + key})
        # Another client's `kv.delete` leaves a marker with this header.
        if message is None or b"KV-Operation" in base64.b64decode(message.get("hdrs", "")):
            return None
        return Entry(base64.b64decode(message.get("data", "")), message["seq"])

    async def _message(self, request: dict[str, Any]) -> dict[str, Any] | None:
        message: dict[str, Any] | None = (await self._api("MSG.GET", request)).get("message")
        return message

    async def _purge(self, request: dict[str, Any]) -> int:
        return int((await self._api("PURGE", request))["purged"])

    async def _api(self, verb: str, request: dict[str, Any]) -> dict[str, Any]:
        try:
            return await self._connection.api(
                f"STREAM.{verb}.{self._stream}", request, self._patience_s
            )
        except APIError as error:
            if error.err_code == _NOT_FOUND:
                return {}
            raise BrokerError(
                f"the broker cannot read {self._stream}: {error.description}"
            ) from None
