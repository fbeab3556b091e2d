"""The CPU slots that a worker's tasks take turns in."""

from __future__ import annotations

import asyncio
from collections.abc import Hashable


class Slots:
    """The right to compute. A study that has its replies goes before any new task.

    With `express`, work of priority 0 may take one slot more while bulk work holds any, so a small
    study starts at once however long the tasks of a sweep are.
    """

    def __init__(self, count: int, express: bool) -> None:
        self.count = count
        self.changed = asyncio.Event()
        self._express = express
        self._holders: dict[Hashable, int] = {}
        self._solitary: set[Hashable] = set()
        self._queue: list[tuple[int, Hashable, asyncio.Future[None]]] = []

    @property
    def busy(self) -> int:
        return len(self._holders)

    @property
    def has_queue(self) -> bool:
        return bool(self._queue)

    def is_free(self, priority: int, holder: Hashable = None) -> bool:
        if holder in self._solitary:
            return not self._holders
        if self._solitary and self._solitary & {*self._holders, *(e[1] for e in self._queue)}:
            return False
        extra = self._express and priority == 0 and any(self._holders.values())
        return self.busy < self.count + extra

    def take(self, holder: Hashable, priority: int) -> None:
        self._holders[holder] = priority

    def claim(self, holder: Hashable, priority: int) -> asyncio.Future[None]:
        """Join the queue for a slot. The future is done once the slot is taken."""
        turn = asyncio.get_running_loop().create_future()
        if self.is_free(priority, holder):
            self.take(holder, priority)
            turn.set_result(None)
        else:
            self._queue.append((priority, holder, turn))
        return turn

    def claim_alone(self, holder: Hashable, priority: int) -> asyncio.Future[None]:
        """Trade a slot for the whole worker, at each claim until `admit_others`."""
        self._solitary.add(holder)
        self._holders.pop(holder, None)
        turn = self.claim(holder, priority)
        self._serve_queue()
        return turn

    def admit_others(self, holder: Hashable) -> None:
        if holder in self._solitary:
            self._solitary.remove(holder)
            self._serve_queue()

    def release(self, holder: Hashable) -> None:
        """Give up a slot, or a place in the queue."""
        self._holders.pop(holder, None)
        self._queue = [entry for entry in self._queue if entry[1] is not holder]
        self._serve_queue()

    def _serve_queue(self) -> None:
        self._queue = [entry for entry in self._queue if not entry[2].done()]
        self._queue.sort(key=lambda entry: (entry[1] not in self._solitary, entry[0]))
        while self._queue and self.is_free(*self._queue[0][:2]):
            priority, waiter, turn = self._queue.pop(0)
            self.take(waiter, priority)
            turn.set_result(None)
        self.changed.set()
