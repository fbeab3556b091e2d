"""Cancelling, priorities and batching."""

import asyncio
import contextlib

import pytest

from stillfly.engine.child.lockstep import Lockstep
from stillfly.engine.node import Engine
from stillfly.studies.function_file import FunctionFile
from stillfly.studies.loader import load_study
from support.labs import WATCHED, calls, is_running, study_of
from support.processes import wait_for


@contextlib.asynccontextmanager
async def lab(folder, workers):
    """A function that starts a study on a long-lived worker with the held model `rig`."""
    (folder / "model.py").write_text(WATCHED)
    (folder / "hold").touch()
    hurry = asyncio.Event()
    hurry.set()
    async with Engine.open(workers=workers, hurry=hurry) as engine:
        await engine.serve_function(
            "rig", FunctionFile.parse("model.py:evaluate", folder), follow_edits=True
        )

        async def run(study):
            document = load_study(study).document
            return await engine.execute(document, "run", await engine.pin_models(document))

        yield lambda study: asyncio.create_task(run(study))


async def until(condition):
    await asyncio.to_thread(wait_for, condition)


def test_cancelling_frees_the_workers_but_spares_what_another_run_needs(home, tmp_path):
    async def check():
        async with lab(tmp_path, workers=6) as start:
            kept = start(study_of("rig", 1))
            await until(lambda: len(calls(tmp_path)) == 2)
            shared = calls(tmp_path)
            cancelled = start(study_of("rig", 2))
            await until(lambda: len(calls(tmp_path)) == 4)
            cancelled.cancel()
            await until(lambda: not any(map(is_running, set(calls(tmp_path)) - set(shared))))
            assert all(map(is_running, shared))
            (tmp_path / "hold").unlink()
            assert (await kept).metrics["nominal_flow"] == 100
            assert len(calls(tmp_path)) == 4

    asyncio.run(check())


def test_a_small_study_does_not_wait_for_a_large_one(home, tmp_path):
    async def check():
        async with lab(tmp_path, workers=1) as start:
            large = start(study_of("rig", 6))
            await until(lambda: calls(tmp_path))
            assert (await asyncio.wait_for(start("pumps"), 60)).status == "done"
            assert len(calls(tmp_path)) == 1
            large.cancel()

    asyncio.run(check())


def test_nested_functions_share_their_batches_in_a_fixed_order():
    batches = []
    lockstep = Lockstep(lambda asked: batches.append(asked) or [10 * each for each in asked])

    def count_down(n):
        return [lockstep.call([step])[0] for step in range(n, 0, -1)]

    nested = lockstep.map(lambda group: lockstep.map(count_down, group), [[2, 0], [3]])
    assert nested == [[[20, 10], []], [[30, 20, 10]]]
    assert batches == [[2, 3], [1, 2], [1]]
    with pytest.raises(ZeroDivisionError):
        lockstep.map(lambda n: [*count_down(n), 1 / n], [3, 0])


def test_a_loop_that_calls_the_broker_ends_whenever_it_is_cancelled(home):
    async def check():
        async with Engine.open(workers=0) as engine:

            async def ask_forever():
                while True:
                    await engine.bus.results.get("absent")

            for turns in range(200):
                loop = asyncio.create_task(ask_forever())
                for _ in range(turns):
                    await asyncio.sleep(0)
                loop.cancel()
                await asyncio.wait([loop], timeout=10)
                assert loop.cancelled()

    asyncio.run(check())
