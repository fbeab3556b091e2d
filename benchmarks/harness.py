"""What the benchmarks share: a fresh store, a timed command, and a figure beside its target."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

STILLFLY = str(Path(sys.executable).with_name("stillfly"))


def report(
    name: str,
    value: float,
    unit: str = "",
    *,
    at_most: float | None = None,
    at_least: float | None = None,
) -> None:
    """Print a figure, and whether it meets its target if it has one."""
    verdict = ""
    if at_most is not None:
        verdict = f"target at most {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    if at_least is not None:
        verdict = f"target at least {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    print(f"{name:64} {value:10.4g} {unit:8} {verdict}".rstrip(), flush=True)


@contextlib.contextmanager
def fresh_home() -> Iterator[Path]:
    """An empty STILLFLY_HOME, for this process and those that it starts."""
    before = dict(os.environ)
    with tempfile.TemporaryDirectory(prefix="stillfly-benchmark-") as folder:
        os.environ.pop("STILLFLY_NATS_URL", None)
        os.environ["STILLFLY_HOME"] = folder
        try:
            yield Path(folder)
        finally:
            os.environ.clear()
            os.environ.update(before)


@dataclass
class Timed:
    """Peak resident sizes: `largest_mb` of any one process, and `total_mb` of their sum.

    `cpu_seconds` adds up the command and its descendants, each as it was last sampled.
    """

    seconds: float
    result: dict[str, Any]
    largest_mb: float
    total_mb: float
    cpu_seconds: float


def timed_run(*arguments: object) -> Timed:
    """`stillfly run ... --json`, start-up included, with its memory sampled four times a second."""
    start, peaks, ended = time.perf_counter(), [0.0, 0.0], threading.Event()
    command = [STILLFLY, "run", *map(str, arguments), "--json"]
    process = psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)

    spent: dict[int, float] = {}

    def sample() -> None:
        while not ended.wait(0.25):
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                sizes = [member.memory_info().rss / 1e6 for member in family]
                peaks[:] = max(peaks[0], *sizes), max(peaks[1], sum(sizes))
                spent.update({member.pid: sum(member.cpu_times()[:2]) for member in family})

    threading.Thread(target=sample, daemon=True).start()
    out, err = process.communicate()
    seconds = time.perf_counter() - start
    ended.set()
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} failed: {err}")
    return Timed(seconds, json.loads(out), *peaks, sum(spent.values()))
