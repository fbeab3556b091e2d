"""Makes a lab's model's version follow the files that it reads.

Which files those are is known only once it has run. So each version has a record, in the bucket
`inputs`, of all that its tasks have read, and a task's reply is stored only after the record holds
its inputs. When a run begins, a version whose record does not match the disk gives way to another:
the hash of that version and of what the disk now holds. Undoing the edit leads back to the first.
"""

from __future__ import annotations

import asyncio
import json
import math
import os
import socket
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from stillfly.engine.broker.bus import Bus
from stillfly.engine.broker.store import Store
from stillfly.engine.protocol import subjects
from stillfly.engine.protocol.inputs import ABSENT, CONTENT, SCRATCH, Input, is_inside
from stillfly.engine.protocol.messages import encode
from stillfly.studies.versions import hash_labels


@dataclass
class _Record:
    """`places` holds the state of each input, for each "HOST:FOLDER" where the model has run."""

    places: dict[str, dict[str, str]] = field(default_factory=dict)
    revision: int = 0


class InputRecords:
    """The records of one model, which finds its files from `folder` on this machine."""

    def __init__(self, bus: Bus, folder: str) -> None:
        self._store = Store(bus, subjects.bucket(subjects.INPUTS), None)
        self._results = bus.results
        self._folder, self._place = folder, f"{socket.gethostname()}:{folder}"
        self._records: dict[str, _Record] = {}
        self._lock = asyncio.Lock()

    async def version(self, code: str) -> str:
        """The version that the files now give to the code with that hash."""
        await self._store.ensure()
        if await self._store.is_cut_short():
            # A reply whose record is lost would answer for any data.
            await self._results.prune(-math.inf)
            await self._store.put("mended", b"{}")
        version = code
        async with self._lock:
            self._records.clear()
            while changes := await asyncio.to_thread(self._changes, await self._read(version)):
                version = hash_labels(version, *changes)
        return version

    async def add(self, version: str, inputs: Mapping[str, str]) -> list[str]:
        """Record a child's inputs, unless other tasks saw some otherwise: those are returned."""
        async with self._lock:
            record = self._records.get(version) or await self._read(version)
            while True:
                known = record.places.get(self._place, {})
                new = {
                    text: state
                    for text, state in inputs.items()
                    if known.get(text) not in (state, SCRATCH)
                }
                if not new or (conflicts := self._conflicts(record, new)):
                    return conflicts if new else []
                places = {**record.places, self._place: known | new}
                await self._store.update(version, encode(places), record.revision)
                record = await self._read(version)

    async def _read(self, version: str) -> _Record:
        entry = await self._store.get(version)
        record = _Record(json.loads(entry.value), entry.revision) if entry else _Record()
        self._records[version] = record
        return record

    def _conflicts(self, record: _Record, new: Mapping[str, str]) -> list[str]:
        seen = [(text, state) for text, state in record.places.get(self._place, {}).items()]
        for place, inputs in record.places.items():
            if place != self._place:
                seen += (
                    (self._moved(each, place).to_text(), state)
                    for each, state in _parsed(inputs)
                    if each.kind == CONTENT and is_inside(each.path, place.partition(":")[2])
                )
        return sorted(
            {text for text, state in seen if new.get(text, state) not in (state, SCRATCH)}
        )

    def _changes(self, record: _Record) -> list[str]:
        """What differs from the record, in words that are the same on every machine."""
        changes = {
            f"{each.to_text()} {now}"
            for place, inputs in record.places.items()
            for each, state in _parsed(inputs)
            for now in self._states(each, place)
            if now != state
        }
        return sorted(changes)

    def _states(self, each: Input, place: str) -> set[str]:
        """The states here of an input that was recorded at `place`.

        A copy of the model elsewhere may name a file relative to itself, or by its full path, so
        both count where they exist.
        """
        if place == self._place:
            return {each.state()}
        moved = self._moved(each, place).state()
        states = {moved, each.state()} - {ABSENT}
        return states | {moved} if is_inside(each.path, place.partition(":")[2]) else states

    def _moved(self, each: Input, place: str) -> Input:
        relative = os.path.relpath(each.path, place.partition(":")[2])
        return each._replace(path=os.path.normpath(os.path.join(self._folder, relative)))


def _parsed(inputs: Mapping[str, str]) -> Iterator[tuple[Input, str]]:
    return ((Input.from_text(text), state) for text, state in inputs.items() if state != SCRATCH)


def qualify(reply: bytes, label: str, changed: list[str], unseen: list[str]) -> bytes:
    """A model's reply with warnings about its files. If any `changed`, it is not to be cached."""
    message = json.loads(reply)
    if "value" not in message:
        return reply
    edited = [each.path for each in map(Input.from_text, changed) if each.kind == CONTENT]
    message["value"]["warnings"] = [
        *(
            f"{label} reads {path}, which changed while the study ran or differs between workers. "
            "This result may mix the two versions, and is not cached."
            for path in edited[:1]
        ),
        *(
            f"Stillfly cannot see here which files {program} reads for {label}. "
            "After editing one, run with --fresh."
            for program in unseen[:1]
        ),
    ]
    return encode(message | ({"cacheable": False} if changed else {}))
