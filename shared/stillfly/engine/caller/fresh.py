"""A fresh run: what was stored before it began is computed again, and replaced.

The run's `mark` is the last revision of the results when it began. A reply that was stored later
is the run's own, so a task that it needs twice is computed once, and the run can be resumed.
"""

from __future__ import annotations

import asyncio
import contextlib
import json
from collections.abc import Awaitable, Callable

from stillfly.engine.broker.store import Store
from stillfly.engine.protocol import subjects
from stillfly.errors import StoreFullError


def marked(payload: bytes, mark: int | None) -> bytes:
    """A study's task with the key `fresh`, which its worker applies to the study's calls."""
    return payload if mark is None else b'%s,"fresh":%d}' % (payload[:-1], mark)


async def ask_afresh(
    results: Store,
    operation: str,
    version: str,
    payload: bytes,
    mark: int | None,
    ask: Callable[[bytes], Awaitable[bytes]],
) -> bytes:
    """The reply that `ask` gets for a task. With a `mark`, it rests on nothing stored by then."""
    if mark is None:
        return await ask(payload)
    key = subjects.task_key(operation, version, payload)
    await results.discard(key, mark)
    if not operation.startswith("study-"):
        return await ask(payload)
    # The marked task has a key of its own, so it joins no ordinary run that is under way.
    body = await ask(marked(payload, mark))
    reply = await asyncio.to_thread(json.loads, body)
    if "value" in reply and reply.get("cacheable", True):
        # Without room, the next ordinary run computes the study from its stored calls.
        with contextlib.suppress(StoreFullError):
            await results.put(key, body)
    return body
