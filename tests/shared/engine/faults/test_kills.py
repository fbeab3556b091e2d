"""Nested studies on a lab whose every part is killed, paused or left without disk in turn.

The long form: pytest tests/shared/engine/faults/test_kills.py --kills 500 --timeout 0 -s
"""

import asyncio
import contextlib
import random
import signal
import sys
import threading
import time
from collections import Counter
from pathlib import Path

import nats
import psutil
import pytest

from stillfly import Client, RunError
from support.disks import Disk
from support.labs import Broker, study_of
from support.processes import free_port, paused, wait_for

pytestmark = pytest.mark.slow

MODEL = """
import math, os, time

def evaluate(design, failed):
    time.sleep(float(os.environ.get("RIG_SLEEP", 0)))
    return {"flow": 100 * design["size"] - sum(25 + math.sin(int(name[1])) for name in failed)}
"""
FAULTS = ["model worker", "broker", "coordinator", "gateway", "child", "cut off", "disk", "pause"]
# After one of each, the faults that start no Python come more often, since they cost little CPU.
MORE_FAULTS = [*FAULTS, *["broker", "disk"] * 5, *["child", "pause"] * 3]
# The long form may share its machine with other work.
PATIENCE_S = 900


def nested(model, number):
    """A sweep of a sweep of a multistate study: 48 model tasks that no other number shares."""
    sizes = [round(0.7 + 0.1 * step + number / 1000, 3) for step in range(6)]
    inner = {
        "kind": "sweep",
        "study": study_of(model, 3, size=1),
        "vary": {"model.design.size": sizes},
    }
    return {"kind": "sweep", "study": inner, "vary": {"study.duration": [100, 300]}}


class Lab:
    def __init__(self, processes, disks):
        self.processes, self.disks, nodes = processes, disks, len(disks)
        self.mending = None
        routes = [f"127.0.0.1:{free_port()}" for _ in range(nodes)]
        cluster = {"name": "lab", "no_advertise": True, "routes": [f"nats://{r}" for r in routes]}
        self.brokers = [
            Broker(
                processes,
                f"n{i}",
                **({"cluster": {**cluster, "listen": route}} if nodes > 1 else {}),
            )
            for i, route in enumerate(routes)
        ]
        self.urls = [broker.url for broker in self.brokers]
        relay, gateway = free_port(), free_port()
        script = Path(__file__).with_name("relay.py")
        self.relay = processes.spawn(sys.executable, script, relay, *(b.port for b in self.brokers))
        env = {
            "STILLFLY_NATS_URL": ",".join(self.urls),
            "STILLFLY_REPLICAS": str(nodes),
            "STILLFLY_WORKER_WAIT": f"{PATIENCE_S} s",
            "RIG_SLEEP": "0.1",
        }
        rig = ("--model", "rig=model.py:evaluate", "--workers", 1)
        self.commands = {
            "gateway": (("gateway", "--port", gateway), env),
            "coordinator": (("optimizer", "campaign", "--workers", 1), env),
            "model worker": (rig, env),
            "remote worker": (rig, {**env, "STILLFLY_NATS_URL": f"nats://127.0.0.1:{relay}"}),
        }
        self.running = {}
        for name in self.commands:
            self.start(name)
        self.client = Client(f"http://127.0.0.1:{gateway}")

    def start(self, name):
        arguments, env = self.commands[name]
        self.running[name] = self.processes.serve(*arguments, env=env, timeout=PATIENCE_S)

    def strike(self, fault, chance):
        """Cause a fault, and mend it after a while. False if there was nothing to strike."""
        if fault == "broker":
            leader = patiently(lambda: asyncio.run(self._leader(chance)))
            leader.kill()
            time.sleep(chance.uniform(0, 1))
            leader.start()
        elif fault == "cut off":
            if self.mending:
                self.mending.join()
            self.relay.send_signal(signal.SIGSTOP)
            mend = lambda: self.relay.send_signal(signal.SIGCONT)  # noqa: E731
            self.mending = threading.Timer(chance.uniform(5, 7), mend)
            self.mending.start()
        elif fault == "disk":
            leader = patiently(lambda: asyncio.run(self._leader(chance)))
            disk = self.disks[self.brokers.index(leader)]
            disk.fill(leader.process)
            time.sleep(chance.uniform(0.5, 2.5))
            disk.free(leader.process)
            # As the manual tells an operator to.
            leader.kill()
            leader.start()
        elif fault == "pause":
            with paused(*self.running.values(), *(broker.process for broker in self.brokers)):
                time.sleep(chance.choice([0.5, 1.5, 4.5]))
        elif fault == "child":
            name = chance.choice(["coordinator", "model worker"])
            with contextlib.suppress(IndexError, psutil.NoSuchProcess):
                chance.choice(
                    psutil.Process(self.running[name].pid).children(recursive=True)
                ).kill()
                return True
            return False
        else:
            assert self.running[fault].poll() is None, self.running[fault].log
            self.running[fault].kill()
            self.running[fault].wait()
            self.start(fault)
        return True

    async def _leader(self, chance):
        """The node that leads the queue or the store of results."""
        if len(self.brokers) == 1:
            return self.brokers[0]
        async with await nats.connect(self.urls) as client:
            stream = chance.choice(["STILLFLY_TASKS", "KV_stillfly_results"])
            leader = (await client.jetstream().stream_info(stream)).cluster.leader
        return leader and self.brokers[int(leader[1:])]


def patiently(action):
    def attempt():
        with contextlib.suppress(RunError, nats.errors.Error, TimeoutError):
            if answer := action():
                return answer
        time.sleep(0.2)

    return wait_for(attempt, PATIENCE_S, what="the lab to answer")


@pytest.fixture(params=[1, 3])
def disks(request, tmp_path):
    """One for each node of the broker."""
    with contextlib.ExitStack() as stack:
        yield [stack.enter_context(Disk(tmp_path / f"n{i}", 128)) for i in range(request.param)]


def test_no_kill_changes_a_result_or_loses_a_run_or_a_schedule(
    disks, processes, run_study, tmp_path, request
):
    (tmp_path / "model.py").write_text(MODEL)
    chance, lab = random.Random(request.config.getoption("--fault-seed")), Lab(processes, disks)
    client, runs, struck, faults = lab.client, [], Counter(), chance.sample(FAULTS, len(FAULTS))

    def check_last_run():
        result = patiently(lambda: client.status(runs[-1]).is_finished and client.result(runs[-1]))
        assert result.status == "done", result.error
        undisturbed = run_study(nested(f"{tmp_path}/model.py:evaluate", len(runs) - 1))
        assert (result.metrics, result.tables) == (undisturbed.metrics, undisturbed.tables)
        assert result.warnings == undisturbed.warnings
        print(
            f"{len(disks)} node(s): {len(runs)} runs survived {struck.total()}",
            dict(struck),
            flush=True,
        )

    patiently(lambda: client.set_schedule("leap-day", "pumps", cron="0 0 29 2 *"))
    while struck.total() < request.config.getoption("--kills"):
        if not runs or patiently(lambda: client.status(runs[-1])).is_finished:
            if runs:
                check_last_run()
            runs.append(patiently(lambda: client.submit(nested("rig", len(runs)))).id)
        time.sleep(chance.uniform(0.2, 1.2))
        faults = faults or chance.sample(MORE_FAULTS, len(MORE_FAULTS))
        # Only a fault that falls in a run counts.
        if patiently(lambda: client.status(runs[-1])).is_finished:
            continue
        if lab.strike(faults[-1], chance):
            struck[faults.pop()] += 1
    check_last_run()
    assert [schedule.name for schedule in patiently(client.schedules)] == ["leap-day"]
    assert all(process.poll() is None for process in lab.running.values())
