"""What a worker serves: each operation, with the version of its code."""

from __future__ import annotations

import asyncio
import json
import os
import socket
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

from nats.aio.msg import Msg
from nats.aio.subscription import Subscription

from stillfly import clock, service
from stillfly.engine.broker.bus import Bus
from stillfly.engine.broker.connection import log
from stillfly.engine.protocol import subjects
from stillfly.engine.protocol.frames import DESCRIBE
from stillfly.engine.protocol.messages import encode
from stillfly.engine.protocol.subjects import DESCRIBE_TIMEOUT_S, PIN, RELOAD
from stillfly.engine.worker.inputs import InputRecords
from stillfly.engine.worker.pool import Child, ChildDiedError, Pool
from stillfly.errors import InputError, RunError, StillflyError, error_from_dict
from stillfly.studies.function_file import FunctionFile
from stillfly.studies.libraries import libraries_of
from stillfly.studies.versions import hash_labels


@dataclass
class Served:
    """One operation. A lab's model has a `function`, whose edits a long-lived worker follows."""

    operation: str
    version: str
    function: FunctionFile | None = None
    follow_edits: bool = False
    source_hash: str = ""
    records: InputRecords | None = None
    libraries: dict[str, str] = field(default_factory=dict)
    # The hash of the function's code and libraries, and each version that its data have given it.
    code: str = ""
    versions: set[str] = field(default_factory=set)
    # Counts the fresh runs, each of which gets new children.
    loads: int = 0
    description: dict[str, Any] | None = None
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)

    def accepts(self, version: str) -> bool:
        return version == self.version or version in self.versions

    def purpose(self, version: str) -> Hashable:
        """Tasks with the same purpose may share a child."""
        return version, self.function, self.loads

    async def record(self, version: str, child: Child, finish: dict[str, Any]) -> list[str]:
        """Record what a child has read by its header `finish`. Gives the inputs that changed."""
        if self.records is None or not (report := finish["files"]):
            return []
        child.inputs |= report["inputs"]
        return list(report["changed"]) or await self.records.add(version, child.inputs)

    def header(self, version: str) -> dict[str, Any]:
        """What a child needs to run a task of this operation."""
        file = self.function
        function = file and [str(file.path), file.function, file.module, self.source_hash]
        return {"operation": self.operation, "version": version, "function": function}


def service_of(operation: str) -> str:
    """The service that hosts an operation; a lab's model counts under `models`."""
    owners = (name for name in service.services() if operation in _operations(name))
    return next(owners, "models")


def _operations(name: str) -> list[str]:
    declared = service.services()[name]
    return [*(f"study-{kind}" for kind in declared.kinds), *(f"model-{m}" for m in declared.models)]


class Offers:
    def __init__(self, bus: Bus, pool: Pool) -> None:
        self.served: dict[str, Served] = {}
        self._bus = bus
        self._pool = pool
        self._listening: dict[str, Subscription] = {}

    async def add_services(self, names: Iterable[str]) -> None:
        for name in names:
            for operation in _operations(name):
                await self._add(Served(operation, self._pool.code.operations[operation]))
            for model, target in service.installed_models().items() if name == "models" else ():
                try:
                    await self.add_function(
                        model, FunctionFile.installed(target), follow_edits=True
                    )
                except StillflyError as error:
                    log.warning("the model %r is not served: %s", model, error)

    async def add_function(self, name: str, function: FunctionFile, follow_edits: bool) -> Served:
        if not subjects.MODEL_NAME.fullmatch(name) or name in (*service.bundled_models(), "python"):
            raise InputError(
                f"{name!r} cannot name a model: use lower-case letters, digits, - and _, "
                "and no bundled model's name"
            )
        served = self.served.get(f"model-{name}")
        if served is None or served.function != function:
            served = Served(f"model-{name}", "", function, follow_edits)
            # An installed model runs in the worker's folder, and any other in its own.
            folder = os.getcwd() if function.module else str(function.path.parent)
            served.records = InputRecords(self._bus, folder)
        served.source_hash = function.source_hash()
        await self._revise(served)
        await self._add(served)
        return served

    async def withdraw(self) -> None:
        while self._listening:
            await self._listening.popitem()[1].unsubscribe()

    async def describe(self, served: Served) -> dict[str, Any]:
        """Import a lab's function in a child, as it now is, and say how to call it."""
        assert served.function
        async with served.lock:
            try:
                await self._revise(served)
                served.description = served.description or await self._ask_child(served)
            except (ChildDiedError, OSError) as error:
                reason = str(error) or f"took more than {DESCRIBE_TIMEOUT_S} s"
                raise RunError(f"loading {served.function}: {reason}") from None
            return served.description

    async def _revise(self, served: Served) -> None:
        """Give a lab's function the version that its code, libraries and data now have."""
        assert served.function and served.records
        # A study's own function is named for its source, which must not move after it was loaded.
        if served.follow_edits:
            served.source_hash = served.function.source_hash()
        imports, bundled = served.function.imports(), self._pool.code
        served.libraries = dict(each[:2] for each in libraries_of(imports).values())
        code = hash_labels(
            # The name of a study's own function tells its folder too.
            served.operation,
            served.function.function,
            served.source_hash,
            bundled.version_of(imports),
            *(f"{name} {version}" for name, version in served.libraries.items()),
        )
        version = await served.records.version(code)
        if code != served.code:
            served.code, served.versions = code, set()
        served.versions.add(version)
        if version != served.version:
            served.version, served.description = version, None

    async def _ask_child(self, served: Served) -> dict[str, Any]:
        child = await self._pool.take(served.operation, served.purpose(served.version))
        try:
            child.begin(served.header(served.version), DESCRIBE)
            async with clock.timeout(DESCRIBE_TIMEOUT_S):
                header, body = await child.receive()
            if "error" in (reply := json.loads(body)):
                error = error_from_dict(reply["error"])
                raise (
                    error
                    if isinstance(error, InputError)
                    else RunError(f"loading {served.function}: {error}")
                )
            changed = await served.record(served.version, child, header)
        except BaseException:
            child.kill()
            raise
        self._pool.give_back(child, header, is_stale=bool(changed))
        return {**reply["value"], "label": str(served.function), "libraries": served.libraries}

    async def _add(self, served: Served) -> None:
        self.served[served.operation] = served
        if served.operation not in self._listening:
            subject = subjects.serves(served.operation)
            self._listening[served.operation] = await self._bus.nc.subscribe(
                subject, cb=self._answer
            )

    async def _answer(self, request: Msg) -> None:
        served, details = self.served[request.subject.rpartition(".")[2]], {}
        served.loads += request.data == RELOAD
        if served.function and request.data == PIN:
            try:
                details = await self.describe(served)
            except StillflyError as error:
                details = {"error": error.to_dict()}
        offer = {"version": served.version, "host": socket.gethostname(), **details}
        await self._bus.hint(request.reply, encode(offer))
