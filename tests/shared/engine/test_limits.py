"""The limits on a task: its text, its memory and its time."""

import json
import os
import signal
import time

import psutil
import pytest

from stillfly import StillflyError
from stillfly.engine.worker import machine
from support.labs import WATCHED, calls, family, save, study_of
from support.processes import wait_for

LONG = "'start ' + 'x' * 3_000_000 + ' end'"


def study_with(folder, body, head=""):
    (folder / "model.py").write_text(f"{head}\ndef evaluate(design, failed):\n    {body}\n")
    return study_of(f"{folder}/model.py:evaluate", 1)


@pytest.mark.parametrize("vectorised", [False, True])
def test_long_text_is_cut_and_keeps_its_ends(run_study, tmp_path, vectorised):
    warnings = "" if vectorised else f"'warnings': [{LONG}, *map(str, range(9999))]"
    body = f"return {{'flow': 1, 'unsafe': True, 'reason': {LONG}, 'log': {LONG}, {warnings}}}"
    head = f"import stillfly\n@stillfly.model(vectorised={vectorised})"
    result = run_study(study_with(tmp_path, body, head))
    assert len(result.to_json()) < 50_000
    log = result.tables["states"][0]["log"]
    assert (log[:5], log[-3:], "cut" in log) == ("start", "end", True)


@pytest.mark.parametrize("error", ["ValueError", "stillfly.InputError", "stillfly.RunError"])
def test_a_long_error_is_cut(run_study, tmp_path, error):
    with pytest.raises(StillflyError, match=r"start x+ \[\.\.\. cut \.\.\.\] x+ end") as raised:
        run_study(study_with(tmp_path, f"raise {error}({LONG})", "import stillfly"))
    assert len(str(raised.value)) < 5000


def process_in(folder, groups, mounts, files):
    """A stand-in for /proc/self, whose control groups are mounted in `folder`."""
    lines = [f"1 1 0:1 {root} {folder}/{at} rw - {system}" for root, at, system in mounts]
    for name, text in {"cgroup": groups, "mountinfo": "\n".join(lines), **files}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


@pytest.fixture
def large_host(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    memory = psutil.virtual_memory()._replace(total=256 * 10**9)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: memory)


V2 = [("/", "v2", "cgroup2 cgroup2 rw")]
V1 = [
    ("/docker/a", "memory", "cgroup cgroup rw,memory"),
    ("/docker/a", "cpu", "cgroup cgroup rw,cpu,cpuacct"),
]
IN_V1 = "4:memory:/docker/a\n2:cpu,cpuacct:/docker/a"
PERIOD = {"cpu/cpu.cfs_period_us": "100000"}


@pytest.mark.parametrize(
    ("groups", "mounts", "files", "memory_mb", "workers"),
    [
        ("0::/", V2, {"v2/memory.max": "max", "v2/cpu.max": "max 100000"}, 256_000, 64),
        ("0::/", V2, {"v2/memory.max": "8000000000", "v2/cpu.max": "250000 100000"}, 8000, 3),
        ("0::/a/b", V2, {"v2/a/b/memory.max": "max", "v2/a/memory.max": "900000000"}, 900, 2),
        ("0::/", V2, {"v2/memory.max": "200000000"}, 200, 1),
        (IN_V1, V1, {"cpu/cpu.cfs_quota_us": "400000", **PERIOD}, 256_000, 4),
        (IN_V1, V1, {"memory/memory.limit_in_bytes": "2000000000"}, 2000, 6),
        (
            IN_V1,
            V1,
            {"memory/memory.limit_in_bytes": str(2**63), "cpu/cpu.cfs_quota_us": "-1", **PERIOD},
            256_000,
            64,
        ),
    ],
)
def test_defaults_follow_the_container(
    large_host, tmp_path, groups, mounts, files, memory_mb, workers
):
    process = process_in(tmp_path, groups, mounts, files)
    assert machine.usable_memory_mb(process) == memory_mb
    assert machine.default_workers(process) == workers


@pytest.mark.slow
def test_the_memory_limit_adds_up_subprocesses(cli, tmp_path):
    hog = "[sys.executable, '-c', 'import time; kept = b\"x\" * 150_000_000; time.sleep(60)']"
    body = f"[each.wait() for each in [subprocess.Popen({hog}) for _ in range(3)]]"
    study = save(tmp_path, study_with(tmp_path, body, "import subprocess, sys"))
    failed = cli("run", study, "--workers", 1, env={"STILLFLY_TASK_MEMORY_LIMIT": "400 MB"})
    assert "memory limit of 400 MB" in failed.stderr


@pytest.mark.slow
def test_pages_that_forked_copies_share_count_once(cli, tmp_path):
    head = "import multiprocessing, time\nKEPT = b'x' * 150_000_000"
    body = "multiprocessing.get_context('fork').Pool(4).map(time.sleep, [2.5] * 4)"
    study = save(tmp_path, study_with(tmp_path, f"{body}; return {{'flow': 60}}", head))
    done = cli("run", study, "--json", env={"STILLFLY_TASK_MEMORY_LIMIT": "400 MB"})
    assert json.loads(done.stdout)["metrics"]["nominal_flow"] == 60


@pytest.mark.slow
@pytest.mark.parametrize("stopped", ["every process", "the model"])
def test_the_time_limit_does_not_count_a_pause(processes, tmp_path, stopped):
    (tmp_path / "model.py").write_text(WATCHED)
    (tmp_path / "hold").touch()
    study = save(tmp_path, study_of("model.py:evaluate", 1))
    run = processes.start(
        "run", study, "--json", "--workers", 1, env={"STILLFLY_TASK_TIME_LIMIT": "10 s"}
    )
    wait_for(lambda: calls(tmp_path))
    pids = calls(tmp_path) if stopped == "the model" else [run.pid, *family(run)]
    for pid in pids:
        os.kill(pid, signal.SIGSTOP)
    time.sleep(12)
    for pid in pids:
        os.kill(pid, signal.SIGCONT)
    time.sleep(1.5)
    (tmp_path / "hold").unlink()
    assert run.result()["metrics"]["nominal_flow"] == 100
