"""The cores and memory that this process may use, and the memory that a child does use."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

import psutil

_SELF = Path("/proc/self")
# A worker with its fork server and broker, and a child that flies.
_WORKER_MB, _CHILD_MB = 300, 250


def default_workers(process: Path = _SELF) -> int:
    """One a core, within the container's quota of CPU and its memory."""
    has_affinity = hasattr(os, "sched_getaffinity")
    counts = [len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1]
    for folder in _cgroups("cpu", process):
        quota = _numbers(folder, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(quota) == 2:
            counts.append(math.ceil(quota[0] / quota[1]))
    return max(min(*counts, int((usable_memory_mb(process) - _WORKER_MB) / _CHILD_MB)), 1)


def usable_memory_mb(process: Path = _SELF) -> float:
    """The machine's memory, or the container's limit if that is less."""
    limits = (
        limit
        for folder in _cgroups("memory", process)
        for limit in _numbers(folder, "memory.max", "memory.limit_in_bytes")
    )
    return float(min([psutil.virtual_memory().total, *limits]) / 1e6)


def uses_more_than(pid: int, limit_mb: float) -> bool:
    """Whether a child, with all that it has started, holds more memory than that."""
    family = _family(pid)
    if _total_mb(family, "rss") <= limit_mb:
        return False
    # Forked processes share pages. Counting each page once is slower, and only Linux can.
    return len(family) == 1 or not psutil.LINUX or _total_mb(family, "pss") > limit_mb


def is_stopped(pid: int) -> bool:
    """Whether a child is stopped, or the process that it traces."""
    try:
        child = psutil.Process(pid)
        return any(each.status() == psutil.STATUS_STOPPED for each in (child, *child.children()))
    except psutil.Error:
        return False


def _family(pid: int) -> set[psutil.Process]:
    """A child's descendants, and its process group, which keeps those that lost their parent."""
    family = set()
    with contextlib.suppress(psutil.Error):
        family = {leader := psutil.Process(pid), *leader.children(recursive=True)}
    for other in psutil.pids():
        with contextlib.suppress(OSError, psutil.Error):
            if os.getpgid(other) == pid:
                family.add(psutil.Process(other))
    return family


def _total_mb(processes: set[psutil.Process], measure: str) -> float:
    total = 0
    for process in processes:
        with contextlib.suppress(psutil.Error):
            info = process.memory_info() if measure == "rss" else process.memory_full_info()
            total += getattr(info, measure)
    return total / 1e6


def _cgroups(controller: str, process: Path) -> Iterator[Path]:
    """The folders of the process's control group and of those above it, in versions 1 and 2."""
    try:
        groups = [line.split(":", 2) for line in (process / "cgroup").read_text().splitlines()]
        mounts = (process / "mountinfo").read_text(errors="replace").splitlines()
    except OSError:
        return
    for mount in mounts:
        place, _, system = (part.split() for part in mount.partition(" - "))
        if system[:1] == ["cgroup2"]:
            wanted = ""
        elif system[:1] == ["cgroup"] and controller in system[-1].split(","):
            wanted = controller
        else:
            continue
        for group in (Path(path) for _, names, path in groups if wanted in names.split(",")):
            # A container may see its own group at the top of the mount, under the host's name.
            inside = group.relative_to(place[3]) if group.is_relative_to(place[3]) else Path()
            yield from (Path(place[4], each) for each in (inside, *inside.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    """The numbers in those of the files that exist. No limit is written `max` or -1."""
    words = []
    for name in names:
        with contextlib.suppress(OSError):
            words += (folder / name).read_text().split()
    return [int(word) for word in words if word.isdigit()]
