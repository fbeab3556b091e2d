"""What a worker serves: each operation, with the version of its code."""

from __future__ import annotations

import asyncio
import json
import socket
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from nats.aio.msg import Msg
from nats.aio.subscription import Subscription

from stillfly import service
from stillfly.engine.broker.bus import Bus
from stillfly.engine.broker.connection import log
from stillfly.engine.protocol import subjects
from stillfly.engine.protocol.messages import encode
from stillfly.engine.protocol.subjects import DESCRIBE_TIMEOUT_S, PIN
from stillfly.engine.worker.pool import ChildDiedError, Pool
from stillfly.errors import InputError, RunError, StillflyError, error_from_dict
from stillfly.studies.function_file import FunctionFile
from stillfly.studies.versions import code_version


@dataclass
class Served:
    """One operation. A lab's model has a `function`, whose edits a long-lived worker follows."""

    operation: str
    version: str
    function: FunctionFile | None = None
    follow_edits: bool = False
    source_hash: str = ""
    description: dict[str, Any] | None = None
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)

    def header(self) -> dict[str, Any]:
        """What a child needs to run a task of this operation."""
        file = self.function
        function = file and [str(file.path), file.function, file.module, self.source_hash]
        return {"operation": self.operation, "version": self.version, "function": function}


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
                await self._add(Served(operation, code_version()))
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
        # A study's own function is named for its version, which must not move after it was loaded.
        version = function.version() if follow_edits else name.removeprefix("python-")
        served = Served(f"model-{name}", version, function, follow_edits, function.source_hash())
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
                version = served.function.version() if served.follow_edits else served.version
                if version != served.version:
                    served.version, served.description = version, None
                    served.source_hash = served.function.source_hash()
                served.description = served.description or await self._ask_child(served)
            except (ChildDiedError, OSError) as error:
                reason = str(error) or f"took more than {DESCRIBE_TIMEOUT_S} s"
                raise RunError(f"loading {served.function}: {reason}") from None
            return served.description

    async def _ask_child(self, served: Served) -> dict[str, Any]:
        child = await self._pool.take(served.operation, served.version)
        try:
            child.send(served.header(), b'"describe"')
            async with asyncio.timeout(DESCRIBE_TIMEOUT_S):
                header, body = await child.receive()
            if "error" in (reply := json.loads(body)):
                error = error_from_dict(reply["error"])
                raise (
                    error
                    if isinstance(error, InputError)
                    else RunError(f"loading {served.function}: {error}")
                )
        except BaseException:
            child.kill()
            raise
        self._pool.give_back(child, header)
        return {**reply["value"], "label": str(served.function)}

    async def _add(self, served: Served) -> None:
        self.served[served.operation] = served
        if served.operation not in self._listening:
            subject = subjects.serves(served.operation)
            self._listening[served.operation] = await self._bus.nc.subscribe(
                subject, cb=self._answer
            )

    async def _answer(self, request: Msg) -> None:
        served, details = self.served[request.subject.rpartition(".")[2]], {}
        if served.function and request.data == PIN:
            try:
                details = await self.describe(served)
            except StillflyError as error:
                details = {"error": error.to_dict()}
        offer = {"version": served.version, "host": socket.gethostname(), **details}
        await self._bus.hint(request.reply, encode(offer))
