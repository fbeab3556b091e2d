import asyncio
import csv
import json
import math
import os
import pty
import subprocess

import pytest

import stillfly
from stillfly.cli.terminal import show_result
from stillfly.studies.loader import load_study
from support.processes import STILLFLY


def test_run_prints_json_alone_and_writes_the_folder(cli, tmp_path):
    done = cli("run", "pumps", "--json", "--set", "duration=2000 h", "--out", "out")
    result = json.loads(done.stdout)
    assert done.returncode == 0
    assert result["status"] == "done"
    assert result["metrics"]["availability"] == pytest.approx(math.exp(-2000 / 5000))
    assert json.loads((tmp_path / "out/result.json").read_text()) == result
    with (tmp_path / "out/states.csv").open() as file:
        assert sum(float(row["probability"]) for row in csv.DictReader(file)) == pytest.approx(1)
    assert "out/report.html" in done.stderr


def test_a_terminal_gets_a_progress_bar_and_a_table(home):
    reader, terminal = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}
    process = subprocess.Popen(
        [STILLFLY, "run", "pumps"], stdout=terminal, stderr=terminal, env=environment
    )
    os.close(terminal)
    screen = b""
    with open(reader, "rb", buffering=0) as stream, pytest.raises(OSError):
        while True:
            screen += stream.read(4096)
    assert process.wait() == 0
    assert all(
        word in screen.decode() for word in ("tasks", "pump_a + pump_b", "0.818731", "Report:")
    )


def test_a_sweep_shows_each_result_once_with_its_range(run_study, capsys):
    sweep = {"kind": "sweep", "study": "pumps", "vary": {"model.design.size": [1, 2]}}
    show_result(run_study(sweep), load_study(sweep).spec)
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["nominal_flow", "100", "200"] in [line[:3] for line in lines]
    assert not any(word.startswith("lowest_") for line in lines for word in line)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "pump"], "did you mean 'pumps'"),
        (["run", "absent.yaml"], "there is no file 'absent.yaml'"),
        (["run", "pumps", "--set", "duration=3 kg"], "--set: duration: the unit 'kg'"),
        (["run", "pumps", "--out", "/dev/null/x"], "--out"),
        (["validate", "pumps", "--set", "duration"], "PATH=VALUE"),
        (["serve", "fligt"], "did you mean 'flight'"),
    ],
)
def test_bad_input_exits_with_2(cli, arguments, cause):
    done = cli(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert "Traceback" not in done.stderr


def test_new_copies_an_example_and_never_overwrites(cli, tmp_path):
    assert "pumps" in cli("examples").stdout
    assert cli("new", "pumps", "mine.yaml").returncode == 0
    assert "valid multistate" in cli("validate", "mine.yaml").stdout
    (tmp_path / "mine.yaml").write_text("my edits")
    assert cli("new", "pumps", "mine.yaml").returncode == 2
    assert (tmp_path / "mine.yaml").read_text() == "my edits"


def test_run_works_inside_a_running_event_loop_as_in_a_notebook(home):
    async def cell():
        return stillfly.run("pumps", workers=1)

    assert asyncio.run(cell()).metrics["availability"] == pytest.approx(math.exp(-0.2))
