"""The socket between a worker and its child, seen from the child."""

from __future__ import annotations

import itertools
import json
import os
import socket
import struct
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from stillfly.engine.protocol.frames import FRAME, frame
from stillfly.engine.protocol.messages import encode
from stillfly.result import strict

# How far a call runs ahead of the replies that it has read. This keeps memory flat.
WINDOW_TASKS = 1024
WINDOW_BYTES = 32 * 2**20
_REPLIES_AT_ONCE = 128


class Task(NamedTuple):
    operation: str
    version: str
    payload: bytes


class Link:
    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._incoming = connection.makefile("rb")
        self._tickets = itertools.count()
        # The `fresh` of the study in hand, which the worker applies to each of its calls.
        self.fresh: int | None = None
        self._owner = os.getpid()
        os.register_at_fork(after_in_child=self._disown)

    def _disown(self) -> None:
        """A forked copy that kept the socket open would hide this process's death."""
        nothing = os.open(os.devnull, os.O_RDWR)
        os.dup2(nothing, self._connection.fileno(), inheritable=False)
        os.close(nothing)

    def end_if_copy(self) -> None:
        """Only the process that was given a task may speak for it, or take the next."""
        if os.getpid() != self._owner:
            os._exit(0)

    def send(self, header: dict[str, Any], body: bytes = b"") -> None:
        self.end_if_copy()
        try:
            self._connection.sendall(frame(header, body))
        except OSError:
            os._exit(0)

    def receive(self) -> tuple[dict[str, Any], bytes]:
        """The next frame. The process ends if the worker has gone."""
        self.end_if_copy()
        try:
            head, body = FRAME.unpack(self._incoming.read(FRAME.size))
            return json.loads(self._incoming.read(head)), self._incoming.read(body)
        except (OSError, struct.error, ValueError):
            os._exit(0)

    def run(self, tasks: Iterable[Task], count: int, *, eager: bool = False) -> Iterator[bytes]:
        """The replies to `count` tasks, in order. `eager` gives each as soon as it is there."""
        self.send({"do": "expect", "count": count})
        pending, sent, size = iter(tasks), deque[tuple[int, int]](), 0
        while True:
            while (
                len(sent) < WINDOW_TASKS and size < WINDOW_BYTES and (task := next(pending, None))
            ):
                ticket = next(self._tickets)
                about = {"operation": task.operation, "version": task.version, "count": count}
                self.send(
                    {"do": "submit", "ticket": ticket, "fresh": self.fresh, **about}, task.payload
                )
                sent.append((ticket, len(task.payload)))
                size += len(task.payload)
            if not sent:
                return
            tickets = [ticket for ticket, _ in itertools.islice(sent, _REPLIES_AT_ONCE)]
            least = 1 if eager or len(sent) > len(tickets) else len(tickets)
            self.send({"do": "wait", "tickets": tickets, "least": least})
            replies = [self.receive()[1] for _ in range(self.receive()[0]["replies"])]
            size -= sum(sent.popleft()[1] for _ in replies)
            yield from replies

    def publish(self, table: str, rows: list[dict[str, Any]]) -> None:
        self.send({"do": "publish"}, encode({"table": table, "rows": strict(rows)}))

    def limit_time(self, seconds: float) -> None:
        self.send({"do": "limit", "seconds": seconds})
