"""Commands that share a store, are interrupted, or are killed."""

import signal
import stat
import subprocess

import psutil
import pytest

from support.labs import WATCHED, calls, family, is_running, save, study_of
from support.processes import wait_for

pytestmark = pytest.mark.slow


@pytest.fixture
def held(tmp_path):
    """The watched model, which waits until this file is removed."""
    (tmp_path / "model.py").write_text(WATCHED)
    (tmp_path / "hold").touch()
    return tmp_path / "hold"


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_an_ended_command_leaves_no_process_and_then_resumes(processes, tmp_path, held, ending):
    study = save(tmp_path, study_of("model.py:evaluate", hold_from=4))
    first = processes.start("run", study, "--json", "--workers", 1)
    wait_for(lambda: len(calls(tmp_path)) == 4)
    started = family(first)
    assert "nats-server" in [psutil.Process(pid).name() for pid in started]
    first.send_signal(ending)
    first.wait(30)
    if ending == signal.SIGINT:
        assert (first.returncode, "Traceback" in first.log) == (130, False)
        assert not any(map(is_running, started))
    wait_for(lambda: not any(map(is_running, started)), what="its processes to end")
    held.unlink()
    assert processes.start("run", study, "--json").result()["metrics"]["nominal_flow"] == 100
    assert len(calls(tmp_path)) == 5


def test_two_commands_share_one_broker_which_outlives_the_first(processes, tmp_path, held, home):
    studies = [
        save(tmp_path, study_of("model.py:evaluate", 1, size=n), f"{n}.json") for n in (1, 2)
    ]
    first, second = (processes.start("run", study, "--json", "--workers", 2) for study in studies)
    wait_for(lambda: len(calls(tmp_path)) == 4)
    servers = [
        p for p in map(psutil.Process, family(first) + family(second)) if p.name() == "nats-server"
    ]
    (server,) = servers
    assert {each.laddr.ip for each in server.net_connections()} == {"127.0.0.1"}
    assert stat.S_IMODE((home / "broker/server.conf").stat().st_mode) == 0o600
    starter, other, size = (first, second, 2) if server.pid in family(first) else (second, first, 1)
    starter.kill()
    held.unlink()
    assert other.result()["metrics"]["nominal_flow"] == 100 * size
    wait_for(lambda: not is_running(server.pid), what="the broker to stop")


def test_a_killed_embedded_broker_comes_back_and_the_run_goes_on(processes, tmp_path, held):
    run = processes.start("run", save(tmp_path, study_of("model.py:evaluate")), "--json")
    wait_for(lambda: calls(tmp_path))
    next(p for p in map(psutil.Process, family(run)) if p.name() == "nats-server").kill()
    held.unlink()
    assert run.result()["metrics"]["nominal_flow"] == 100


def test_a_task_that_was_taken_ahead_goes_back_when_its_turn_does_not_come(
    processes, tmp_path, held
):
    rig = ("--model", "rig=model.py:evaluate", "--workers")
    processes.serve(*rig, 1)
    study = save(tmp_path, study_of("rig", 3, hold_from=5))
    run = processes.start("run", study, "--json", "--workers", 1)
    wait_for(lambda: len(calls(tmp_path)) == 5)
    processes.serve(*rig, 3)
    wait_for(lambda: len(calls(tmp_path)) == 8, 20, what="the other worker to get all the rest")
    held.unlink()
    assert run.result()["metrics"]["states_evaluated"] == len(calls(tmp_path)) == 8


def test_workers_share_tasks_and_take_over_those_of_one_that_is_killed(processes, tmp_path, held):
    workers = [
        processes.serve("--model", "rig=model.py:evaluate", "--workers", 1) for _ in range(2)
    ]
    run = processes.start("run", save(tmp_path, study_of("rig")), "--json")
    wait_for(lambda: len(calls(tmp_path)) == 2)
    assert all(set(calls(tmp_path)) & set(family(worker)) for worker in workers)
    doomed = family(workers[0])
    doomed = [pid for pid in doomed if pid in calls(tmp_path)]
    workers[0].kill()
    wait_for(lambda: not any(map(is_running, doomed)), what="its child to end")
    held.unlink()
    assert run.result()["metrics"]["nominal_flow"] == 100
    assert len(calls(tmp_path)) >= 5


def test_sigterm_lets_a_running_task_finish_and_takes_no_other(processes, tmp_path, held):
    worker = processes.serve("--model", "rig=model.py:evaluate", "--workers", 1)
    run = processes.start("run", save(tmp_path, study_of("rig")), "--json")
    wait_for(lambda: calls(tmp_path))
    worker.terminate()
    wait_for(lambda: "stopping" in worker.log)
    with pytest.raises(subprocess.TimeoutExpired):
        worker.wait(0.5)
    held.unlink()
    assert worker.wait(30) == 0
    assert len(calls(tmp_path)) == 1
    processes.serve("--model", "rig=model.py:evaluate")
    assert run.result()["status"] == "done"
    assert len(calls(tmp_path)) == 4


@pytest.mark.parametrize(
    ("fault", "limit", "cause"),
    [
        ("while True: pass", {"STILLFLY_TASK_TIME_LIMIT": "3 s"}, "time limit of 3 s"),
        (
            "kept = b'x' * 400_000_000; time.sleep(60)",
            {"STILLFLY_TASK_MEMORY_LIMIT": "300 MB"},
            "memory limit of 300 MB",
        ),
    ],
)
def test_a_runaway_task_is_contained_and_can_be_retried(cli, tmp_path, held, fault, limit, cause):
    (tmp_path / "model.py").write_text(
        f"import os, time\ndef evaluate(design, failed):\n"
        f"    if failed and os.path.exists('hold'):\n        {fault}\n    return {{'flow': 60}}\n"
    )
    study = save(tmp_path, study_of("model.py:evaluate", 1))
    failed = cli("run", study, env=limit)
    assert failed.returncode == 1
    assert cause in failed.stderr
    assert "in the state 'c0'" in failed.stderr
    held.unlink()
    assert cli("run", study).returncode == 0
