"""Background processes for tests: each is ended by its id."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil

STILLFLY = str(Path(sys.executable).with_name("stillfly"))


def wait_for(condition, timeout=60, what="the condition"):
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout} s for {what}"
        time.sleep(0.02)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def paused(*processes):
    """Stop these processes and all that they have started, as a laptop's sleep does."""
    stopped = []
    try:
        for process in processes:
            parent = psutil.Process(process.pid)
            for each in (parent, *parent.children(recursive=True)):
                with contextlib.suppress(psutil.NoSuchProcess):
                    each.suspend()
                    stopped.append(each)
        yield
    finally:
        for each in stopped:
            with contextlib.suppress(psutil.NoSuchProcess):
                each.resume()


class Started(subprocess.Popen):
    """A process whose output goes to files, so that it never blocks on a pipe."""

    def __init__(self, command, logs, **options):
        self._out, self._err = logs.with_suffix(".out"), logs.with_suffix(".err")
        with self._out.open("w") as out, self._err.open("w") as err:
            super().__init__(command, stdin=subprocess.DEVNULL, stdout=out, stderr=err, **options)

    @property
    def log(self):
        return self._err.read_text()

    def result(self, timeout=120):
        """The document that `run --json` printed."""
        assert self.wait(timeout) == 0, self.log
        return json.loads(self._out.read_text())


class Processes:
    def __init__(self, folder):
        self.folder = Path(folder)
        self.started = []

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        for process in reversed(self.started):
            process.send_signal(signal.SIGCONT)
            process.send_signal(signal.SIGINT)
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    def spawn(self, *command, env=None):
        logs = self.folder / f"process-{len(self.started)}"
        environment = {**os.environ, **(env or {})}
        self.started.append(
            Started(list(map(str, command)), logs, env=environment, cwd=self.folder)
        )
        return self.started[-1]

    def start(self, *arguments, env=None):
        return self.spawn(STILLFLY, *arguments, env=env)

    def serve(self, *arguments, env=None, timeout=60):
        """`stillfly serve`, once it says that it is ready."""
        process = self.start("serve", *arguments, env=env)
        wait_for(lambda: '"ready"' in process.log or process.poll() is not None, timeout, "serve")
        assert process.poll() is None, process.log
        return process
