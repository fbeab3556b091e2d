"""A worker's child processes."""

from __future__ import annotations

import asyncio
import contextlib
import itertools
import json
import signal
from collections.abc import Hashable
from typing import Any

from stillfly.engine.protocol.frames import FRAME, STATUS, frame, kill_group
from stillfly.engine.worker.forks import ForkServer
from stillfly.errors import TaskError
from stillfly.studies.versions import Code

# A child that has grown past this is not kept: the allocator seldom gives memory back.
_LARGEST_IDLE_MB = 350


class ChildDiedError(Exception):
    """`killed` tells a kill from outside, as by an operator or for memory, from a crash."""

    def __init__(self, code: int | None) -> None:
        self.killed = code in (None, -signal.SIGKILL)
        if self.killed:
            super().__init__("was killed, perhaps for want of memory")
        elif code is not None and code < 0:
            super().__init__(f"crashed ({signal.strsignal(-code)})")
        else:
            super().__init__(f"exited with status {code}")


class Child:
    """The worker's end of a child."""

    def __init__(self, purpose: Hashable) -> None:
        self.purpose = purpose
        self.pid: int | None = None
        # All that a lab's model has read in this process, and may still hold in memory.
        self.inputs: dict[str, str] = {}
        self._tasks = itertools.count()
        self._task: int | None = None
        self._writers: list[asyncio.StreamWriter] = []

    async def start(self, forks: ForkServer, operation: str, modules: list[str]) -> None:
        work, status = forks.fork(operation, modules)
        self._reader, self._writer = await asyncio.open_unix_connection(sock=work, limit=2**22)
        self._status, status_writer = await asyncio.open_unix_connection(sock=status)
        self._writers = [self._writer, status_writer]
        self.pid = await self._next_status()
        if self.pid is None:
            raise ChildDiedError(None)

    @property
    def alive(self) -> bool:
        return self.pid is not None and not self._reader.at_eof()

    def begin(self, header: dict[str, Any], payload: bytes) -> None:
        """Give the child a task. `receive` refuses the reply to any other."""
        self._task = next(self._tasks)
        self.send({**header, "task": self._task}, payload)

    def send(self, header: dict[str, Any], body: bytes = b"") -> None:
        if not self._writer.is_closing():
            self._writer.write(frame(header, body))

    async def receive(self) -> tuple[dict[str, Any], bytes]:
        try:
            head, body = FRAME.unpack(await self._reader.readexactly(FRAME.size))
            header = json.loads(await self._reader.readexactly(head))
            if header["do"] == "finish" and header["task"] != self._task:
                raise TaskError("the task's process replied to another task")
            return header, await self._reader.readexactly(body)
        except (asyncio.IncompleteReadError, OSError):
            code = await self._next_status()
        # The fork server has reaped the child, so its pid may be another's by now.
        self.pid = None if code is not None else self.pid
        raise ChildDiedError(code)

    def kill(self) -> None:
        if self.pid is not None and self.alive:
            kill_group(self.pid)
        self.pid = None
        for writer in self._writers:
            writer.close()

    async def _next_status(self) -> int | None:
        with contextlib.suppress(asyncio.IncompleteReadError, OSError):
            return int(STATUS.unpack(await self._status.readexactly(STATUS.size))[0])
        return None


class Pool:
    """Children are kept for their operation and purpose, since they are warm for it."""

    def __init__(self, forks: ForkServer, slots: int, code: Code) -> None:
        self.code = code
        self._forks = forks
        self._most_idle = 3 * slots + 6
        self._idle: list[Child] = []
        self._modules: set[str] = set()
        self._has_forked = False

    async def take(self, operation: str, purpose: Hashable) -> Child:
        for child in reversed(self._idle):
            if child.purpose == (operation, purpose) and child.alive:
                self._idle.remove(child)
                return child
        child, self._has_forked = Child((operation, purpose)), True
        try:
            await child.start(self._forks, operation, sorted(self._modules))
        except BaseException:
            child.kill()
            raise
        return child

    def give_back(self, child: Child, last_header: dict[str, Any], *, is_stale: bool) -> None:
        """Keep a child that has finished its task with `last_header`, unless it holds old data."""
        self._modules.update(last_header["modules"])
        if is_stale or last_header["peak_mb"] > _LARGEST_IDLE_MB:
            child.kill()
            return
        self._idle.append(child)
        if len(self._idle) > self._most_idle:
            self._idle.pop(0).kill()

    async def close(self) -> None:
        while self._idle:
            self._idle.pop().kill()
        await asyncio.to_thread(self._forks.close, has_children=self._has_forked)
