"""The task layer: its overhead, its memory, where one broker saturates, and start-up.

Usage: python benchmarks/tasks.py [throughput] [memory] [saturation] [start] [takeover]
"""

from __future__ import annotations

import asyncio
import contextlib
import itertools
import json
import signal
import statistics
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import psutil
from harness import STILLFLY, fresh_home, report, timed_run
from nats.aio.msg import Msg

import stillfly
from stillfly.engine.caller.requests import Interest
from stillfly.engine.node import Engine
from stillfly.engine.protocol import subjects

MODEL = """
import pathlib, time

def evaluate(design, failed):
    end = time.process_time() + design["seconds"]
    while time.process_time() < end:
        pass
    return {"flow": design["size"]}

def stall(design, failed):
    with open(pathlib.Path.cwd() / "starts", "a") as file:
        print(time.time(), file=file)
    time.sleep(600)
"""


def burn(seconds: float) -> None:
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass


def study(home: Path, components: int, seconds: float, size: float = 1) -> dict[str, Any]:
    """A study of 2**components tasks."""
    (home / "model.py").write_text(MODEL)
    model = {"name": "python", "function": f"{home}/model.py:evaluate", "batch": 1}
    return {
        "kind": "multistate",
        "components": {f"c{i}": {"failure_rate": 1e-3} for i in range(components)},
        "duration": 100,
        "model": {**model, "design": {"seconds": seconds, "size": size}},
        "require": ["flow >= 0"],
    }


def throughput() -> None:
    """512 tasks of 50 ms on two warm workers, against ProcessPoolExecutor; the median of three."""
    ratios = []
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(burn, [0.01] * 4))
        with fresh_home() as home, stillfly.Session(2) as session:
            session.run(study(home, 2, 0.05, 0))
            for size in (1, 2, 3):
                start = time.perf_counter()
                list(pool.map(burn, [0.05] * 512))
                middle = time.perf_counter()
                session.run(study(home, 9, 0.05, size))
                ratios.append((middle - start) / (time.perf_counter() - middle))
    report(
        "50 ms tasks: throughput over a bare process pool's",
        statistics.median(ratios),
        at_least=0.9,
    )


def memory() -> None:
    """A sweep of 100 designs of 1,024 empty tasks: resident memory late in the run over early."""
    with fresh_home() as home:
        vary = {"model.design.size": list(range(1, 101))}
        sweep = {"kind": "sweep", "study": study(home, 10, 0), "vary": vary}
        (home / "sweep.json").write_text(json.dumps(sweep))
        command = [STILLFLY, "run", home / "sweep.json", "--json", "--workers", "2"]
        start, services, broker = time.perf_counter(), [], []
        with (home / "result.json").open("w") as out:
            run = psutil.Popen(command, stdout=out, stderr=subprocess.DEVNULL)
        while run.poll() is None:
            time.sleep(2)
            try:
                sizes = [(p.name(), p.memory_info().rss / 1e6) for p in (run, *run.children(True))]
            except psutil.Error:
                continue
            services.append(sum(size for name, size in sizes if name != "nats-server"))
            broker.append(sum(size for name, size in sizes if name == "nats-server"))
        tasks = json.loads((home / "result.json").read_text())["provenance"]["tasks"]
        count = sum(each["computed"] for each in tasks.values())
        report(f"{count:,} empty tasks", count / (time.perf_counter() - start), "tasks/s")
        stored = sum(path.stat().st_size for path in (home / "broker").rglob("*") if path.is_file())
    fifth = len(services) // 5
    early, late = max(services[fifth : 2 * fifth]), max(services[-fifth:])
    report("  the services' memory, second fifth of the run", early, "MB")
    report("  last fifth over second fifth", late / early, at_most=1.1)
    report("  the broker's peak memory", max(broker), "MB")
    report("  on disk, a task", stored / count, "bytes")


async def sleeper(engine: Engine, lane: subjects.Lane, seconds: float) -> None:
    """A worker with one slot that sleeps. It makes the same calls for a task as a real one."""
    nc, inbox, deliveries = engine.bus.nc, engine.bus.nc.new_inbox(), asyncio.Queue[Msg]()
    await nc.subscribe(inbox, cb=deliveries.put)
    pull = f"$JS.API.CONSUMER.MSG.NEXT.{subjects.TASK_STREAM}.{lane.consumer}"
    while True:
        await nc.publish(pull, b'{"batch":1,"no_wait":true}', reply=inbox)
        if not (task := await deliveries.get()).reply:
            await asyncio.sleep(0.1)
            continue
        key, reply = task.subject.rpartition(".")[2], b'{"format":1,"value":0}'
        await nc.request(subjects.caller(key), timeout=30)
        await asyncio.sleep(seconds)
        await engine.bus.results.create(key, reply)
        await nc.request(task.reply, b"+ACK", timeout=30)
        await nc.publish(subjects.caller(key), reply)


async def sleepers(version: str, seconds: float) -> None:
    """200 workers, each with its own connection, until standard input closes."""
    lane = subjects.Lane("model-sleep", version, 1, 3)
    async with contextlib.AsyncExitStack() as stack:
        engines = [await stack.enter_async_context(Engine.open(workers=0)) for _ in range(200)]
        tasks = [asyncio.create_task(sleeper(engine, lane, seconds)) for engine in engines]
        print("ready", flush=True)
        await asyncio.to_thread(sys.stdin.read)
        for task in tasks:
            task.cancel()


async def offer_load(engine: Engine, version: str, seconds: float) -> None:
    command = [sys.executable, __file__, "--sleepers", version, str(seconds)]
    workers = await asyncio.create_subprocess_exec(
        *command, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    assert workers.stdin and workers.stdout
    await workers.stdout.readline()
    server = next(p for p in psutil.Process().children(True) if p.name() == "nats-server")
    numbers, finished = itertools.count(), [0]

    async def ask() -> None:
        for number in numbers:
            await engine.requests.reply(
                "model-sleep", version, b"%d" % number, 1, 10**6, Interest()
            )
            finished[0] += 1

    callers = [asyncio.create_task(ask()) for _ in range(600)]
    await asyncio.sleep(3)
    before, cpu = finished[0], sum(server.cpu_times()[:2])
    await asyncio.sleep(10)
    done, cpu = finished[0] - before, sum(server.cpu_times()[:2]) - cpu
    workers.stdin.close()
    await workers.wait()
    for caller in callers:
        caller.cancel()
    await asyncio.gather(*callers, return_exceptions=True)
    report(f"200 workers on tasks of {seconds:g} s", done / 10, "tasks/s")
    report("  over the ideal", done / 10 / (200 / seconds))
    report("  the broker's CPU time, a task", 1000 * cpu / done, "ms")


def saturation() -> None:
    async def measure() -> None:
        async with Engine.open(workers=0) as engine:
            for number, seconds in enumerate((1, 0.5, 0.2, 0.05)):
                await offer_load(engine, f"v{number}", seconds)

    with fresh_home():
        asyncio.run(measure())


def start() -> None:
    """Medians of five."""

    def wall(*command: str) -> float:
        begun = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - begun

    def cold() -> float:
        with fresh_home():
            return timed_run("pumps").seconds

    imports = statistics.median(
        wall(sys.executable, "-c", "import numpy, pydantic.main, nats") for _ in range(5)
    )
    small = statistics.median(cold() for _ in range(5))
    report("a small study, from an empty store", small, "s", at_most=2)
    report("  over importing NumPy, pydantic and nats-py", small / imports)
    report(
        "stillfly --help",
        statistics.median(wall(STILLFLY, "--help") for _ in range(5)),
        "s",
        at_most=0.3,
    )


def takeover() -> None:
    """From kill -9 of the worker that has a task to its start on another."""
    with fresh_home() as home:
        document = {**study(home, 1, 0), "kind": "evaluate", "failed": [], "model": {"name": "rig"}}
        del document["duration"], document["require"]
        (home / "study.json").write_text(json.dumps(document))
        quiet: dict[str, Any] = {
            "cwd": home,
            "stdout": subprocess.DEVNULL,
            "stderr": subprocess.PIPE,
        }

        def serve() -> subprocess.Popen[bytes]:
            worker = subprocess.Popen([STILLFLY, "serve", "--model", "rig=model.py:stall"], **quiet)
            assert worker.stderr and b"ready" in worker.stderr.readline()
            return worker

        def nth_start(count: int) -> float:
            while len(lines := (home / "starts").read_text().split()) < count:
                time.sleep(0.01)
            return float(lines[-1])

        (home / "starts").touch()
        first, run = serve(), subprocess.Popen([STILLFLY, "run", "study.json"], **quiet)
        nth_start(1)
        second, killed = serve(), time.time()
        first.kill()
        report("a killed worker's task starts again after", nth_start(2) - killed, "s", at_most=5)
        for process in (run, second):
            process.send_signal(signal.SIGINT)
            process.wait()


if __name__ == "__main__":
    if sys.argv[1:2] == ["--sleepers"]:
        asyncio.run(sleepers(sys.argv[2], float(sys.argv[3])))
    else:
        for part in (start, takeover, throughput, saturation, memory):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                part()
