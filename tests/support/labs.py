"""A lab's model that tests can watch and steer, and brokers of their own."""

import json
from pathlib import Path

import psutil

from stillfly.engine.broker.embedded import server_binary
from support.processes import free_port, wait_for

# Each call leaves a file in calls/. From call number `hold_from` on, it waits while a file named
# `hold` exists.
WATCHED = """
import os, pathlib, time, uuid

def evaluate(design, failed):
    here = pathlib.Path(__file__).parent
    (here / "calls").mkdir(exist_ok=True)
    (here / "calls" / f"{os.getpid()}_{len(failed)}_{uuid.uuid4().hex}").touch()
    held = len(os.listdir(here / "calls")) >= design.get("hold_from", 0)
    while held and (here / "hold").exists():
        time.sleep(0.01)
    time.sleep(design.get("sleep", 0))
    return {"flow": 100 * design.get("size", 1) - 30 * len(failed)}
"""


def calls(folder):
    """The pid of each call of WATCHED so far."""
    return [int(path.name.split("_")[0]) for path in Path(folder).glob("calls/*")]


def study_of(model, components=2, **design):
    """A multistate study of a named model, or of a `FILE.py:FUNCTION`, with a task a state."""
    block = {"name": "python", "function": model} if ":" in model else {"name": model}
    return {
        "kind": "multistate",
        "components": {f"c{i}": {"failure_rate": 1e-3 * (i + 1)} for i in range(components)},
        "duration": 100,
        "model": {**block, "design": design, "batch": 1},
        "require": ["flow >= 50"],
    }


def save(folder, study, name="study.json"):
    (Path(folder) / name).write_text(json.dumps(study))
    return Path(folder) / name


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def family(process):
    """The pids of all that a process has started."""
    return [child.pid for child in psutil.Process(process.pid).children(recursive=True)]


class Broker:
    """A nats-server on loopback, which can be killed and started again on its store."""

    def __init__(self, processes, name="broker", jetstream=None, **config):
        self.processes, self.port = processes, free_port()
        self.url = f"nats://127.0.0.1:{self.port}"
        store = {"store_dir": str(processes.folder / name), "sync_interval": "always"}
        config = {
            "server_name": name,
            "listen": f"127.0.0.1:{self.port}",
            "jetstream": {**store, **(jetstream or {})},
            **config,
        }
        self.config = save(processes.folder, config, f"{name}.conf")
        self.start()

    def start(self):
        self.process = self.processes.spawn(server_binary(), "-c", self.config)
        wait_for(lambda: "Server is ready" in self.process.log or self.process.poll())
        assert self.process.poll() is None, self.process.log

    def kill(self):
        self.process.kill()
        self.process.wait()
