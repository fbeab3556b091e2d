"""Real gateways for tests: as a `stillfly serve` process, or in a thread with a clock to set."""

import asyncio
import contextlib
import json
import os
import subprocess
import sys
import threading
import time
from datetime import UTC, datetime
from pathlib import Path

import httpx
import psutil

from stillfly.client import Client
from support.processes import wait_for


class Server:
    """`stillfly serve ARGUMENTS` on a free loopback port. A restart keeps the port."""

    def __init__(self, home, token=None, *, arguments=(), environment=None):
        self.home, self.token, self.arguments = Path(home), token, list(arguments)
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("STILLFLY_")}
        self.environment = {**inherited, "STILLFLY_HOME": str(home), **(environment or {})}
        if token:
            self.environment["STILLFLY_TOKEN"] = token
        self.port = 0

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self.home.mkdir(parents=True, exist_ok=True)
        self.log_file = self.home / f"serve-{time.monotonic_ns()}.log"
        command = [sys.executable, "-m", "stillfly", "serve", *self.arguments]
        with self.log_file.open("w") as log:
            self.process = subprocess.Popen(
                [*command, "--port", str(self.port)], env=self.environment, stdout=log, stderr=log
            )

        def listening():
            assert self.process.poll() is None, self.log_file.read_text()
            return [line["url"] for line in self.log() if line["message"] == "listening"]

        try:
            (self.url,) = wait_for(listening, 120, what="the server")
        except BaseException:
            self.kill()
            raise
        self.port = httpx.URL(self.url).port
        self.client = Client(self.url, self.token)
        return self

    def log(self):
        lines = self.log_file.read_text().splitlines()
        return [json.loads(line) for line in lines if line[:1] == "{" and line[-1] == "}"]

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        try:
            return self.process.wait(60)
        except subprocess.TimeoutExpired:
            self.kill()
            raise


class Clock:
    """The real time, until a test sets it."""

    def __init__(self):
        self.now = None

    def __call__(self):
        return self.now or datetime.now(UTC)


class Lab:
    """An engine in a thread of this process, to which tests add gateways."""

    def __init__(self, home, workers=2):
        self.home, self.workers = Path(home), workers

    def __enter__(self):
        from stillfly.engine.node import Engine
        from stillfly.settings import Settings

        self.loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self.loop.run_forever, daemon=True)
        self._thread.start()
        self._stack = contextlib.ExitStack()
        hurry = asyncio.Event()
        hurry.set()
        opening = Engine.open(workers=self.workers, settings=Settings(home=self.home), hurry=hurry)
        self.engine = self._stack.enter_context(self._entered(opening))
        return self

    def __exit__(self, *_):
        self._stack.close()
        self.loop.call_soon_threadsafe(self.loop.stop)
        self._thread.join()

    def call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self.loop).result(120)

    @contextlib.contextmanager
    def _entered(self, manager):
        value = self.call(manager.__aenter__())
        try:
            yield value
        finally:
            self.call(manager.__aexit__(None, None, None))

    def serve_model(self, name, function):
        from stillfly.studies.function_file import FunctionFile

        parsed = FunctionFile.parse(function, Path())
        self.call(self.engine.serve_function(name, parsed, follow_edits=False))

    @contextlib.contextmanager
    def gateway(self, token=None, *, clock=None, webhooks=""):
        """A listening gateway, with `url`, a typed `client` and a bare `http` client."""
        from stillfly_gateway.assembly import open_gateway
        from stillfly_gateway.schedules.webhooks import AllowedWebhooks
        from stillfly_gateway.server import answer, listen

        opening = open_gateway(self.engine, AllowedWebhooks.parse(webhooks), clock or Clock())
        with listen("127.0.0.1", 0) as listener, self._entered(opening) as gateway:
            stop = asyncio.Event()
            gateway.url = f"http://127.0.0.1:{listener.getsockname()[1]}"
            answering = asyncio.run_coroutine_threadsafe(
                answer(gateway, token, listener, stop), self.loop
            )
            try:
                with (
                    Client(gateway.url, token) as gateway.client,
                    httpx.Client(
                        base_url=gateway.url, timeout=60, trust_env=False, verify=False
                    ) as gateway.http,
                ):
                    yield gateway
            finally:
                self.loop.call_soon_threadsafe(stop.set)
                answering.result(60)


GATED_MODEL = """
import os, pathlib, time

def evaluate(design, failed):
    folder = pathlib.Path(design["folder"])
    if design["size"] >= 100:
        (folder / f"{os.getpid()}.pid").touch()
        while not (folder / "open").exists():
            time.sleep(0.05)
    if (folder / "broken").exists():
        raise RuntimeError("the rig is broken")
    return {"flow": 10.0 * design["size"]}
"""
QUICK_SIZES = range(1, 33)


class Gate:
    """Studies of the model `gated`, which holds any size of 100 or more until `open` is called."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.folder.mkdir()

    def study(self, size=100):
        design = {"size": size, "folder": str(self.folder)}
        model = {"name": "gated", "design": design, "batch": 1}
        return {"kind": "evaluate", "components": {"pump": {}}, "failed": [], "model": model}

    def sweep(self, sizes):
        vary = {"model.design.size": list(sizes)}
        return {"kind": "sweep", "study": self.study(1), "vary": vary, "method": "grid"}

    def half_held_sweep(self):
        """A sweep that finishes the rows of `QUICK_SIZES`, which fill one task, and then waits."""
        return self.sweep([*QUICK_SIZES, 100])

    def held(self):
        """The live processes that have reached the gate."""
        pids = [int(path.stem) for path in self.folder.glob("*.pid")]
        return [pid for pid in pids if _is_alive(pid)]

    def open(self):
        (self.folder / "open").touch()


def _is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def pump_study(rate=2e-4, **keys):
    """One pump that is never repaired: its availability is exp(-1000 rate)."""
    return {
        "kind": "multistate",
        "components": {"pump": {"failure_rate": rate}},
        "duration": "1000 h",
        "model": {"name": "formula", "outputs": {"flow": "100 - 60*pump"}},
        "require": ["flow >= 50"],
        **keys,
    }


def root_sweep(*sizes):
    """A sweep in which each design of a negative size fails."""
    model = {"name": "formula", "design": {"size": 1}, "outputs": {"flow": "100*sqrt(size) - pump"}}
    vary = {"model.design.size": list(sizes)}
    return {"kind": "sweep", "study": pump_study(model=model), "vary": vary}
