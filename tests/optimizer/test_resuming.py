"""A run that is interrupted part of the way, and then started again."""

import json
import signal

import pytest

from support.optimizer import plain, ranges
from support.processes import wait_for

pytestmark = pytest.mark.slow

# After its free calls the model waits. It reads no file, since a changed one empties its cache.
MODEL = """
import itertools, os, pathlib, time

numbers = itertools.count(1)

def evaluate(design, failed):
    with pathlib.Path({folder!r}, "calls").open("a") as log:
        log.write(f"{{design['a']!r}} {{failed}}\\n")
    if next(numbers) > float(os.environ.get("FREE_CALLS", "inf")):
        pathlib.Path({folder!r}, "waiting").touch()
        time.sleep(600)
    return {{"y": 3 - (design["a"] - 1) ** 2 - 2 * len(failed)}}
"""
STUDIES = {
    "sweep": {"kind": "sweep", "levels": 24},
    "optimize": {"kind": "optimize", "maximize": "availability", "starts": 2},
}


@pytest.mark.parametrize("kind", STUDIES)
def test_a_resumed_run_equals_an_unbroken_one(kind, processes, run_study, tmp_path):
    (tmp_path / "model.py").write_text(MODEL.format(folder=str(tmp_path)))
    inner = plain({"y": ""}, ["y >= 0"])
    inner["model"] = {"name": "python", "function": "model.py:evaluate", "design": {"a": -2}}
    study, calls = tmp_path / "study.json", tmp_path / "calls"
    study.write_text(json.dumps({**STUDIES[kind], "study": inner, "vary": ranges(a=(-3, 4))}))
    unbroken = run_study(study).to_dict()
    needed = len(calls.read_text().splitlines())

    calls.unlink()
    first = processes.start("run", study, "--json", "--workers", 1, env={"FREE_CALLS": "36"})
    wait_for((tmp_path / "waiting").exists, timeout=200)
    first.send_signal(signal.SIGINT)
    assert first.wait(60) != 0
    calls.unlink()
    resumed = processes.start("run", study, "--json", "--workers", 2).result(200)

    assert (resumed["metrics"], resumed["tables"]) == (unbroken["metrics"], unbroken["tables"])
    assert 0 < len(calls.read_text().splitlines()) <= needed - 24
