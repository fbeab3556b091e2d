"""Where runs are kept: a small record each, with the study and the result beside it."""

from __future__ import annotations

import asyncio
import json
import secrets
from collections.abc import AsyncGenerator, Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any, Self

from stillfly.api import RunSummary
from stillfly.errors import BrokerError, StoreFullError
from stillfly.result import Result, incomplete
from stillfly_gateway.errors import DamagedError, NotFoundError
from stillfly_gateway.storage.records import Record, Records

if TYPE_CHECKING:
    from stillfly.engine.broker.bus import Bus
    from stillfly.engine.broker.store import Store

_READS_AT_ONCE = 32
_DELETION_S = 0.1
_PARTS = ("head", "tables", "files")


class RunRecord(Record, RunSummary):
    """`pins` are the versions of labs' models. `result` is the key of the stored result."""

    pins: dict[str, Any] | None = None
    result: str | None = None
    # For a run that takes nothing from the cache: `Engine.fresh_mark` when it was submitted.
    fresh: int | None = None
    # What loading the study had to say, for the result.
    warnings: list[str] = []  # noqa: RUF012

    def summary(self) -> RunSummary:
        fields = {name: getattr(self, name) for name in RunSummary.model_fields}
        return RunSummary.model_construct(**fields)


def new_run_id(now: datetime) -> str:
    """An id that sorts by time, so that a page of runs is found from the keys alone."""
    return f"{now:%Y%m%d-%H%M%S}-{now.microsecond // 1000:03d}{secrets.token_hex(3)}"


@dataclass(frozen=True)
class StoredResult:
    """A result as three JSON objects, so that a status call never parses a large table."""

    head: bytes
    tables: bytes = b"{}"
    files: bytes = b"{}"

    @classmethod
    def of(cls, result: Result) -> Self:
        head = result.to_dict(files=True)
        tables, files = head.pop("tables"), head.pop("files")
        head["table_rows"] = {name: len(rows) for name, rows in tables.items()}
        return cls(encode(head), encode(tables), encode(files))

    def to_json(self, **more: Any) -> bytes:
        """The result document, with the keys `more`."""
        head = encode({**json.loads(self.head), **more})
        return b'%s,"tables":%s,"files":%s}' % (head[:-1], self.tables, self.files)

    def to_result(self) -> Result:
        return Result.from_dict(json.loads(self.to_json()))


def encode(document: Any) -> bytes:
    return json.dumps(document, allow_nan=False, separators=(",", ":")).encode()


class Archive:
    """A study and a result are written before the record that points to them, and deleted before
    it, so that a crash between two writes leaves nothing that counts as a run but cannot finish."""

    def __init__(self, runs: Store, studies: Store, results: Store) -> None:
        self.records = Records(runs, RunRecord, "run")
        self._studies = studies
        self._results = results
        # A finished record never changes, so it is read once.
        self._finished: dict[str, RunRecord] = {}
        # The broker goes on listing a key whose value fails its checksum.
        self._unreadable: set[str] = set()
        self.on_damage: Callable[[], None] = lambda: None

    @classmethod
    async def open(cls, bus: Bus) -> Self:
        return cls(*[await bus.store(name) for name in ("runs", "run-studies", "run-results")])

    async def add(self, record: RunRecord, study: dict[str, Any]) -> bool:
        """False if there is a run with this id already."""
        if await self.records.find(record.id):
            return False
        await self._studies.put(record.id, await asyncio.to_thread(encode, study))
        if not await self.records.create(record.id, record):
            return False
        # This shows that there was such a run, should the store ever lose its record.
        with suppress(BrokerError):
            await self._studies.put(f"{record.id}.accepted", b"")
        return True

    async def scan(
        self, before: str | None = None, wanted: Callable[[RunRecord], bool] = lambda _: True
    ) -> AsyncGenerator[RunRecord]:
        """The wanted records as they are now, newest first."""
        ids = sorted(await self.records.keys(), reverse=True)
        for gone in self._finished.keys() - ids:
            del self._finished[gone]
        ids = [each for each in ids if before is None or each < before]
        for start in range(0, len(ids), _READS_AT_ONCE):
            found = {each: self._finished.get(each) for each in ids[start : start + _READS_AT_ONCE]}
            unread = [each for each, record in found.items() if record is None]
            found.update(zip(unread, await asyncio.gather(*map(self._read, unread)), strict=True))
            for record in found.values():
                if record and wanted(record):
                    yield record

    def forget(self) -> None:
        """Read each record anew: a broker that lost the last change of one has the one before."""
        self._finished.clear()

    async def _read(self, run_id: str) -> RunRecord | None:
        record = await self.records.find(run_id)
        if record and record.is_finished:
            self._finished[run_id] = await self.completed(record)
        return record

    async def completed(self, record: RunRecord) -> RunRecord:
        """Adds what a record of release 0.1.0 leaves to its result: whether part of it failed."""
        lacking = record.status == "done" and "incomplete" not in record.model_fields_set
        if lacking and (head := await self._results.get(f"{record.result}.head")):
            record.incomplete = incomplete(json.loads(head.value)["metrics"])
        return record

    async def missing_parts(self) -> dict[str, list[str]]:
        """For each run that is not whole, which of its record, study and result are gone."""
        records = {record.id: record async for record in self.scan()}
        studies, results = set(await self._studies.keys()), set(await self._results.keys())
        studies, results = studies - self._unreadable, results - self._unreadable
        missing: dict[str, list[str]] = {}
        for run_id, record in records.items():
            if run_id not in studies:
                missing.setdefault(run_id, []).append("study")
            if record.result and not results >= {f"{record.result}.{part}" for part in _PARTS}:
                missing.setdefault(run_id, []).append("result")
        # A study alone may be left from a submission that failed.
        traces = {key.partition(".")[0] for key in results | studies if "." in key}
        for run_id in traces - records.keys():
            if not await self.records.exists(run_id):
                missing[run_id] = ["record"]
        return missing

    async def study(self, run_id: str) -> dict[str, Any]:
        return await asyncio.to_thread(json.loads, await self._part(self._studies, run_id))

    async def write_result(self, run_id: str, result: Result) -> str:
        """Store a result under a key of its own, since two gateways may both offer one."""
        key = f"{run_id}.{secrets.token_hex(4)}"
        stored = await asyncio.to_thread(StoredResult.of, result)
        try:
            for part in _PARTS:
                await self._results.put(f"{key}.{part}", getattr(stored, part))
        except StoreFullError:
            with suppress(BrokerError):
                await self.drop_result(key)
            raise
        return key

    async def drop_result(self, key: str) -> None:
        for part in _PARTS:
            await self._results.delete(f"{key}.{part}")

    async def result(
        self, record: RunRecord, *, tables: bool = True, files: bool = False
    ) -> StoredResult:
        """The run's result, which is empty if it has none."""
        if record.result is None:
            error = record.error.model_dump(exclude_none=True) if record.error else None
            return StoredResult.of(Result(record.id, record.kind, record.status, error=error))
        parts = [part for part, wanted in zip(_PARTS, (True, tables, files), strict=True) if wanted]
        read = [self._part(self._results, f"{record.result}.{part}") for part in parts]
        return StoredResult(**dict(zip(parts, await asyncio.gather(*read), strict=True)))

    async def delete(self, run_id: str) -> None:
        """Remove all that there is of a run."""
        await self._results.delete(f"{run_id}.*.*")
        await self._studies.delete(f"{run_id}.accepted")
        await self._studies.delete(run_id)
        await self.records.delete(run_id)
        self._finished.pop(run_id, None)
        self._unreadable.discard(run_id)

    async def _part(self, store: Store, key: str) -> bytes:
        if entry := await store.get(key):
            return entry.value
        run_id = key.partition(".")[0]
        # A deletion takes the record last.
        await asyncio.sleep(_DELETION_S)
        if not await self.records.exists(run_id):
            raise NotFoundError(f"the run {run_id} has been deleted")
        self._unreadable.add(key)
        self.on_damage()
        raise DamagedError.of(run_id, "study" if store is self._studies else "result")
