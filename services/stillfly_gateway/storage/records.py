"""Small versioned records in a NATS key-value store, changed only by compare-and-set."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Generic, TypeVar

from pydantic import BaseModel, ConfigDict

from stillfly.api import NAME_PATTERN
from stillfly.errors import quote
from stillfly_gateway.errors import ConflictError, NotFoundError

if TYPE_CHECKING:
    from stillfly.engine.broker.store import Store

STORE_FORMAT = 1


class Record(BaseModel):
    # Keys that a later version added survive when this one changes the record.
    model_config = ConfigDict(extra="allow")

    format: int = STORE_FORMAT


class NewerRecordError(ConflictError):
    """A record in a later format. This version leaves it alone."""


AnyRecord = TypeVar("AnyRecord", bound=Record)


class Records(Generic[AnyRecord]):
    """The records of one type. `noun` is what a message calls one."""

    def __init__(self, store: Store, record_type: type[AnyRecord], noun: str) -> None:
        self._store = store
        self._type = record_type
        self._noun = noun

    async def keys(self) -> list[str]:
        return list(await self._store.keys())

    async def get(self, key: str) -> AnyRecord:
        return (await self._read(key))[0]

    async def exists(self, key: str) -> bool:
        return await self._store.get(key) is not None

    async def find(self, key: str) -> AnyRecord | None:
        """The record, unless it is gone or this version cannot read it."""
        try:
            return await self.get(key)
        except (NotFoundError, NewerRecordError):
            return None

    async def create(self, key: str, record: AnyRecord) -> bool:
        """False if the key already has a record."""
        return await self._store.create(key, record.model_dump_json().encode())

    async def change(self, key: str, edit: Callable[[AnyRecord], bool]) -> tuple[AnyRecord, bool]:
        """The record after `edit`, and whether it was changed.

        `edit` changes its argument in place, or returns False to leave it. It is called again on
        a fresh copy if another gateway wrote first.
        """
        while True:
            record, revision = await self._read(key)
            if not edit(record):
                return record, False
            if await self._store.update(key, record.model_dump_json().encode(), revision):
                return record, True

    async def delete(self, key: str) -> None:
        await self._store.delete(key)

    async def _read(self, key: str) -> tuple[AnyRecord, int]:
        entry = await self._store.get(key) if re.fullmatch(NAME_PATTERN, key) else None
        if entry is None:
            raise NotFoundError(f"there is no {self._noun} {quote(key)}")
        fields = json.loads(entry.value)
        if fields["format"] > STORE_FORMAT:
            raise NewerRecordError(f"the {self._noun} {key} is from a later Stillfly; upgrade")
        return self._type.model_validate(fields), entry.revision
