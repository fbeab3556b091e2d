"""The engine with a full disk, a sleeping machine, a slow link, a cluster and a deadly task."""

import asyncio
import json
import math
import random
import sys
import time
from pathlib import Path

import nats
import pytest

import stillfly
from stillfly.engine.node import Engine
from stillfly.engine.protocol.subjects import TASK_STREAM
from stillfly.engine.worker.deaths import is_fatal
from stillfly.engine.worker.slots import Slots
from stillfly.errors import StoreFullError
from stillfly.settings import Settings
from support.disks import Disk
from support.gateway import pump_study
from support.labs import WATCHED, Broker, calls, save, study_of
from support.processes import free_port, paused, wait_for

# Each call for a size of 2 or more kills the worker that it runs in, while `deadly` exists.
DEADLY = """
import os, pathlib, time, psutil

def evaluate(design, failed):
    here = pathlib.Path(__file__).parent
    if design["size"] >= 2 and (here / "deadly").exists():
        next(p for p in psutil.Process().parents() if "serve" in p.cmdline()).kill()
        time.sleep(60)
    time.sleep(1)
    return {"flow": 100 * design["size"]}
"""


@pytest.mark.slow
@pytest.mark.parametrize("behind_another", [False, True])
def test_a_study_that_was_acknowledged_on_a_full_disk_resumes(processes, tmp_path, behind_another):
    with Disk(tmp_path / "broker") as disk:
        broker = Broker(processes)
        env = {"STILLFLY_NATS_URL": broker.url}
        path = save(tmp_path, pump_study())
        # With no worker, each of these leaves its task in the queue.
        for study in [save(tmp_path, pump_study(1e-3), "other.json")] * behind_another + [path]:
            waiting = processes.start("run", study, "--workers", 0, env=env)
            count = 1 + (behind_another and study == path)
            wait_for(lambda count=count: asyncio.run(_queued(broker)) == count)
            waiting.kill()

        async def strand():
            client = await nats.connect(broker.url, reconnect_time_wait=0.1, error_cb=_ignore)
            js = client.jetstream()
            (lane,) = await js.consumers_info(TASK_STREAM)
            tasks = await (await js.pull_subscribe_bind(lane.name, TASK_STREAM)).fetch(count)
            disk.fill(broker.process)
            with pytest.raises(TimeoutError):
                await js.publish("stillfly.task.large", bytes(9000), timeout=1)
            disk.free(broker.process)
            await tasks[-1].ack_sync()
            await asyncio.sleep(0.5)
            broker.kill()
            broker.start()
            assert await _queued(broker) == count
            run = processes.start("run", path, "--json", "--workers", 1, env=env)
            while run.poll() is None and not await asyncio.sleep(0.5):
                # The other study goes on, so the lane's acknowledgements stay behind it.
                await tasks[0].in_progress()
            await client.close()
            return run.result()

        result = asyncio.run(asyncio.wait_for(strand(), 120))
    assert result["metrics"]["availability"] == pytest.approx(math.exp(-0.2))


def _evaluation(model="rig"):
    study = study_of(model, 1, size=1)
    return {"kind": "evaluate", "failed": [], "components": {"c0": {}}, "model": study["model"]}


async def _ignore(error):
    pass


async def _queued(broker):
    async with await nats.connect(broker.url) as client:
        streams = await client.jetstream().streams_info()
    return sum(each.state.messages for each in streams if each.config.name == TASK_STREAM)


@pytest.mark.slow
def test_a_full_disk_fails_a_sweep_and_not_its_designs_and_can_be_pruned(home, tmp_path, cli):
    (tmp_path / "model.py").write_text(
        "import os\ndef f(design, failed):\n"
        "    return {'flow': 60, **{f't{n}': os.urandom(1000).hex() for n in range(200)}}"
    )
    inner = _evaluation(f"{tmp_path}/model.py:f")
    sweep = {"kind": "sweep", "study": inner, "vary": {"model.design.size": list(range(40))}}
    with Disk(home, 12) as disk:
        disk.require_mount()
        with stillfly.Session(1) as session, pytest.raises(StoreFullError, match="no room"):
            session.run(sweep)
        disk.fill()
        pruned = cli("prune", "--local", "--older-than", 0)
        assert pruned.returncode == 0, pruned.stderr
        availability = stillfly.run(pump_study(), workers=1).metrics["availability"]
    assert availability == pytest.approx(math.exp(-0.2))


@pytest.mark.slow
def test_a_broker_of_ones_own_is_full_for_as_long_as_it_has_no_room(processes, tmp_path):
    async def troubles(bus, count):
        return [await asyncio.sleep(0.6) or await bus.condition.trouble() for _ in range(count)]

    async def check(broker, disk):
        async with Engine.open(workers=0, settings=Settings(tmp_path, (broker.url,))) as engine:
            assert await troubles(engine.bus, 5) == [None] * 5
            disk.fill(broker.process)
            assert list(map(type, await troubles(engine.bus, 4))) == [StoreFullError] * 4
            disk.free(broker.process)
            assert (await troubles(engine.bus, 2))[-1] is None

            with pytest.raises(StoreFullError):
                for n in range(10):
                    await engine.bus.results.put(f"k{n}", bytes(400_000))
            assert list(map(type, await troubles(engine.bus, 2))) == [StoreFullError] * 2
            await engine.prune(0)
            assert await troubles(engine.bus, 1) == [None]

    with Disk(tmp_path / "broker") as disk:
        asyncio.run(check(Broker(processes, jetstream={"max_file_store": 1_000_000}), disk))


@pytest.mark.slow
def test_a_run_goes_on_after_a_sleep_longer_than_all_its_limits(processes, tmp_path):
    (tmp_path / "model.py").write_text(WATCHED)
    (tmp_path / "hold").touch()
    limits = {"STILLFLY_WORKER_WAIT": "5 s", "STILLFLY_TASK_TIME_LIMIT": "15 s"}
    study = save(tmp_path, study_of("model.py:evaluate"))
    run = processes.start("run", study, "--json", "--workers", 1, env=limits)
    wait_for(lambda: calls(tmp_path))
    with paused(run):
        time.sleep(20)
    time.sleep(2)
    (tmp_path / "hold").unlink()
    assert run.result()["metrics"]["nominal_flow"] == 100


@pytest.mark.slow
def test_large_values_pass_a_link_of_20_mbit_once_each(processes, tmp_path):
    broker, port = Broker(processes), free_port()
    relay = Path(__file__).with_name("relay.py")
    processes.spawn(sys.executable, relay, port, broker.port, env={"RELAY_MBIT": "20"})
    values = {f"k{n}": random.Random(n).randbytes(500_000) for n in range(24)}

    async def transfer():
        settings = Settings(tmp_path, (f"nats://127.0.0.1:{port}",))
        async with Engine.open(workers=0, settings=settings) as engine:
            store = engine.bus.results
            await asyncio.gather(*(store.put(*pair) for pair in values.items()))
            found = await asyncio.gather(*map(store.get, values))
            return [entry.value for entry in found], engine.bus.nc.stats

    found, stats = asyncio.run(asyncio.wait_for(transfer(), 100))
    assert found == list(values.values())
    # A read comes in Base64. One value sent twice would add a twenty-fourth.
    assert stats["out_bytes"] < 1.02 * 24 * 500_000
    assert stats["in_bytes"] < 1.02 * 24 * 500_000 * 4 / 3


@pytest.mark.slow
def test_a_cluster_keeps_three_copies_unless_it_is_told_otherwise(processes, tmp_path, caplog):
    routes = [f"127.0.0.1:{free_port()}" for _ in range(3)]
    cluster = {"name": "lab", "routes": [f"nats://{route}" for route in routes]}
    urls = tuple(
        Broker(processes, f"n{i}", cluster={**cluster, "listen": route}).url
        for i, route in enumerate(routes)
    )

    async def copies(replicas, remove=False):
        settings = Settings(tmp_path, urls, replicas=replicas)
        async with Engine.open(workers=0, settings=settings) as engine:
            found = await engine.bus.nc.jetstream().streams_info()
            for stream in found if remove else ():
                await engine.bus.nc.jetstream().delete_stream(stream.config.name)
        return {stream.config.num_replicas for stream in found}

    assert asyncio.run(copies(1)) == {1}
    assert "one copy" not in caplog.text
    assert asyncio.run(copies(None)) == {1}
    assert "one copy" in caplog.text
    assert asyncio.run(copies(3, remove=True)) == {3}
    assert asyncio.run(copies(None)) == {3}


@pytest.mark.slow
def test_a_task_that_kills_its_worker_fails_and_its_neighbour_does_not(processes, tmp_path):
    (tmp_path / "model.py").write_text(DEADLY)
    (tmp_path / "deadly").touch()
    vary = {"model.design.size": [1, 2]}
    study = save(tmp_path, {"kind": "sweep", "study": _evaluation(), "vary": vary})
    rig = ("--model", "rig=model.py:evaluate", "--workers", 2)
    worker, deaths = processes.serve(*rig), 0
    run = processes.start("run", study, "--json", "--workers", 1)
    while wait_for(lambda w=worker: run.poll() is not None or w.poll(), 120) is not True:
        worker, deaths = processes.start("serve", *rig), deaths + 1
    healthy, deadly = run.result()["tables"]["designs"]
    assert healthy["flow"] == 100
    assert f"whole worker died {deaths} times" in json.dumps(deadly)
    assert 6 <= deaths < 40

    (tmp_path / "deadly").unlink()
    again = processes.start("run", study, "--json", "--workers", 1).result()
    assert [row["flow"] for row in again["tables"]["designs"]] == [100, 200]


@pytest.mark.slow
def test_a_healthy_task_outlives_many_workers(processes, tmp_path):
    (tmp_path / "model.py").write_text(WATCHED)
    (tmp_path / "hold").touch()
    rig = ("--model", "rig=model.py:evaluate", "--workers", 1)
    worker = processes.serve(*rig)
    run = processes.start("run", save(tmp_path, _evaluation()), "--json", "--workers", 1)
    for started, seconds in enumerate((0, 0.5, 4, 1, 0, 3, 0.2, 1.5, 0.1)):
        wait_for(lambda started=started: len(calls(tmp_path)) > started)
        time.sleep(seconds)
        worker.kill()
        worker = processes.serve(*rig)
    (tmp_path / "hold").unlink()
    assert run.result()["metrics"]["flow"] == 100


@pytest.mark.slow
def test_no_result_outlives_the_record_of_the_files_that_it_read(home, tmp_path):
    (tmp_path / "model.py").write_text(
        "import pathlib\ndef f(design, failed):\n"
        "    return {'flow': int(pathlib.Path(__file__).with_name('flow.txt').read_text())}"
    )
    study = _evaluation(f"{tmp_path}/model.py:f")
    (tmp_path / "flow.txt").write_text("60")
    assert stillfly.run(study, workers=1).metrics["flow"] == 60
    (block,) = home.glob("broker/jetstream/*/streams/KV_stillfly_inputs/msgs/*.blk")
    block.write_bytes(block.read_bytes()[:20])
    (tmp_path / "flow.txt").write_text("40")
    assert stillfly.run(study, workers=1).metrics["flow"] == 40


def test_deaths_at_one_point_are_the_tasks_own_and_scattered_ones_are_not():
    assert not is_fatal([0.1] * 4)
    assert is_fatal([900, 0.1, 0, 0.4, 0.2, 0.1])
    assert is_fatal([600, 640, 580, 610, 660])
    chance = random.Random(1)
    lives = [[chance.uniform(0, 600) for _ in range(20)] for _ in range(500)]
    assert sum(any(is_fatal(ages[:n]) for n in range(1, 21)) for ages in lives) < 25
    assert is_fatal([2.0**n for n in range(40)])


def test_a_suspect_computes_alone_until_it_is_cleared():
    async def check():
        slots = Slots(3, express=True)
        for holder in ("busy", "suspect"):
            slots.take(holder, 1)
        alone, later = slots.claim_alone("suspect", 1), slots.claim("later", 0)
        assert not alone.done() and not slots.is_free(0)
        slots.release("busy")
        assert alone.done() and not later.done()
        slots.admit_others("suspect")
        assert later.done() and slots.busy == 2

    asyncio.run(check())
