"""One task on a worker, from its delivery to its acknowledgement."""

from __future__ import annotations

import asyncio
import contextlib
import json

import nats.errors
from nats.aio.msg import Msg
from nats.aio.subscription import Subscription

from stillfly import clock
from stillfly.engine.broker.store import INLINE_BYTES
from stillfly.engine.protocol import subjects
from stillfly.engine.protocol.messages import failure_reply
from stillfly.engine.worker.computation import Computation, Resources
from stillfly.engine.worker.deaths import Deaths
from stillfly.engine.worker.offers import Served
from stillfly.engine.worker.states import Ending, JobState
from stillfly.errors import StoreFullError, TaskError

# A running task outlives its callers this long, so that one which crashed finds it on replay.
ORPHAN_GRACE_S = 30


class Job:
    """A job that was taken `ahead` queues for its CPU slot; any other has one from the start."""

    def __init__(
        self, resources: Resources, deaths: Deaths, served: Served, message: Msg, ahead: bool
    ) -> None:
        self.message = message
        self.lane = subjects.Lane.from_subject(message.subject)
        self.key = message.subject.rpartition(".")[2]
        self.state = JobState.CHECKING
        self.ending: Ending | None = None
        # How long the child took, once it has replied.
        self.computed_in_s: float | None = None
        self.taken_at = self._wanted_at = clock.awake()
        self._resources, self._bus = resources, resources.bus
        self._deaths = deaths
        self._holding: Subscription | None = None
        weight = int((message.headers or {}).get(subjects.WEIGHT_HEADER, 1))
        self._computation = Computation(resources, served, self.lane, self.key, weight)
        slots, priority = resources.slots, self.lane.priority
        self._turn = slots.claim(self._computation, priority) if ahead else None
        if not ahead:
            slots.take(self._computation, priority)
        self.task = asyncio.create_task(self._run())
        self.task.add_done_callback(lambda _: self._release_slot())

    @property
    def is_ahead(self) -> bool:
        """Whether it still waits for its first slot."""
        return self._turn is not None and not self._turn.done()

    async def beat(self) -> None:
        """Once a second: keep the task ours, and hold it to its limits."""
        await self._bus.hint(self.message.reply, b"+WPI")
        if self.lane.is_study and self._holding is None and not self.task.done():
            with contextlib.suppress(nats.errors.Error):
                subject = subjects.holder(self.key)
                self._holding = await self._bus.nc.subscribe(subject, cb=self._on_holder_sought)
        await self._computation.watch()

    async def let_go(self) -> None:
        """Once the job has ended, stop answering as the task's holder."""
        if self._holding:
            with contextlib.suppress(nats.errors.Error):
                await self._holding.unsubscribe()

    async def _on_holder_sought(self, request: Msg) -> None:
        await self._bus.hint(request.reply, b"held")

    async def drop_if_unwanted(self, grace_s: float) -> None:
        """End the job if nobody has wanted it for `grace_s`, and drop what it waits on."""
        if await self._is_wanted():
            self._wanted_at = clock.awake()
        elif clock.awake() - self._wanted_at >= grace_s and self._cancel():
            await asyncio.wait([self.task])
            await self._settle(Ending.UNWANTED)

    async def hand_back(self) -> None:
        """End the job so that another worker takes it at once."""
        self._computation.interest.leaving.set()
        if self._cancel():
            await asyncio.wait([self.task])
            await self._bus.hint(self.message.reply, b"-NAK")
            await self._bus.hint(self.lane.wake)

    def _cancel(self) -> bool:
        """A job is cancelled once, and not while it is telling its callers."""
        settling = self.state is JobState.SETTLING
        return not settling and not self.task.cancelling() and self.task.cancel()

    def _release_slot(self) -> None:
        self._resources.slots.release(self._computation)

    async def _run(self) -> None:
        payload = await self._check()
        if isinstance(payload, Ending):
            self._release_slot()
            await self._settle(payload)
            return
        self.state = JobState.COMPUTING
        if self._turn:
            await self._turn
        try:
            start = clock.awake()
            async with self._watched_if_suspect():
                reply, cacheable = await self._computation.run(payload)
            self.state, self.computed_in_s = JobState.STORING, clock.awake() - start
            self._release_slot()
            ending = Ending.ANSWERED
            if not cacheable:
                reply = await self._bus.shrink(reply)
            elif not await self._bus.results.create(self.key, reply) or len(reply) > INLINE_BYTES:
                ending = Ending.STORED
        except (TaskError, StoreFullError) as error:
            ending, reply = Ending.FAILED, failure_reply(error.to_dict())
        await self._settle(ending, None if ending is Ending.STORED else reply)

    def _watched_if_suspect(self) -> contextlib.AbstractAsyncContextManager[None]:
        if self.message.metadata.num_delivered == 1 and self.key not in self._deaths.suspects:
            return contextlib.nullcontext()
        return self._deaths.watching(self.key, self._computation, self.lane.priority)

    async def _check(self) -> bytes | Ending:
        """The task's body, or why it need not be computed."""
        if not await self._is_wanted():
            # Its caller may have died with its last worker, and be about to ask again.
            if self.message.metadata.num_delivered > 1:
                await self._deaths.suspect(self.key)
            return Ending.UNWANTED
        # The caller found no result before it queued the task, so only a redelivery looks again.
        if self.message.metadata.num_delivered > 1 and await self._bus.results.get(self.key):
            return Ending.FOUND_STORED
        return await self._bus.expand(self.message.data) or Ending.EXPIRED

    async def _settle(self, ending: Ending, reply: bytes | None = None) -> None:
        """Take the task off the queue, then tell its callers, who may at once queue it again."""
        self.state, self.ending = JobState.SETTLING, ending
        with contextlib.suppress(nats.errors.Error):
            await self._bus.nc.request(self.message.reply, b"+ACK", timeout=2)
        tally = self._computation.interest.tally
        headers = {subjects.TALLY_HEADER: json.dumps(tally)} if tally else None
        await self._bus.hint(subjects.caller(self.key), reply or subjects.LOOK_IN_STORE, headers)

    async def _is_wanted(self) -> bool:
        """Only the server's word that nobody listens counts as no."""
        if self._resources.requests.wants(self.key):
            return True
        try:
            await self._bus.nc.request(subjects.caller(self.key), timeout=1)
        except nats.errors.NoRespondersError:
            return False
        except nats.errors.Error:
            pass
        return True
