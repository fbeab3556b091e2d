import json
import math
from functools import reduce
from operator import getitem

import pytest
from typer.testing import CliRunner

from stillfly.cli import app
from stillfly.errors import InputError, RunError
from support.gateway import pump_study, root_sweep


@pytest.fixture
def stillfly(gateway, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("STILLFLY_SERVER", gateway.url)

    def invoke(*arguments):
        ran = CliRunner().invoke(app, list(arguments), catch_exceptions=False)
        assert ran.exit_code == 0, ran.output
        return ran.stdout.strip()

    return invoke


def test_a_runs_life_from_the_command_line(stillfly, tmp_path):
    run = stillfly("submit", "pumps", "--set", "duration=500 h", "--set", 'title="a\\e[2Jb"')
    result = json.loads(stillfly("follow", run, "--json", "--out", "out"))
    assert result["metrics"]["availability"] == pytest.approx(math.exp(-0.1))
    assert stillfly("status", run) == "done"
    listed = stillfly("runs", "--status", "done")
    assert run in listed and "\x1b" not in listed
    assert "states" in stillfly("table", run)
    assert stillfly("table", run, "states") == (tmp_path / "out/states.csv").read_text().strip()
    assert "<html" in (tmp_path / stillfly("report", run)).read_text()
    assert "campaign" in stillfly("workers")

    again = stillfly("retry", run)
    assert "availability" in stillfly("follow", again)
    assert ": 0 of" in stillfly("compare", run, again)
    assert stillfly("export", "runs.jsonl") == "Exported 2 runs to runs.jsonl."
    with pytest.raises(InputError, match="File exists"):
        stillfly("export", "runs.jsonl")
    stillfly("delete", run)
    assert stillfly("import", "runs.jsonl") == "Imported 1 run; the server had 1 already."
    assert stillfly("prune", "--older-than", "0 days", "--no-tasks").startswith("Deleted 2 runs")
    assert json.loads(stillfly("runs", "--json")) == []


def test_a_failed_export_leaves_no_file_and_a_bad_import_names_its_line(stillfly, tmp_path):
    with pytest.raises(InputError, match="there is no run 'absent'"):
        stillfly("export", "runs.jsonl", "absent")
    assert not (tmp_path / "runs.jsonl").exists()
    (tmp_path / "bad.jsonl").write_bytes(b'\xef\xbb\xbf\r\n{"format": 1}\r\n')
    with pytest.raises(InputError, match=r"bad\.jsonl, line 2: run: this key is required"):
        stillfly("import", "bad.jsonl")


def test_an_import_is_marked_and_one_that_lacks_something_says_so(stillfly, gateway, tmp_path):
    run = gateway.client.run(pump_study()).id
    whole = gateway.client.export_run(run)
    gateway.client.delete(run)

    def imported(*changes):
        exported = json.loads(whole)
        for *keys, last, value in changes:
            reduce(getitem, keys, exported)[last] = value
        (tmp_path / "run.jsonl").write_text(json.dumps(exported))
        return stillfly("import", "run.jsonl")

    for change, problem in {
        "result.tables": ({}, "the table 'states' is missing"),
        "result.tables.states": ([], "has 0 rows, but was exported with 2"),
        "run.created": ("0001-01-01T00:00:00+14:00", "no run can have the date"),
        "run.finished": ("9999-12-31T23:59:59-12:00", "no run can have the date"),
        "run.stop_at": ("2999-01-01T00:00:00Z", "no run can have the date"),
        "study.kind": ("rams", "must be the run's kind"),
    }.items():
        with pytest.raises(InputError, match=f"line 1: {change}: {problem[1]}"):
            imported((*change.split("."), problem[0]))
    assert list(gateway.client.runs()) == []

    imported(*(("result", part, {}) for part in ("tables", "table_rows", "metrics")))
    assert stillfly("runs").splitlines()[1].endswith("Imported.")
    with pytest.raises(RunError, match="lacks what a multistate study gives"):
        stillfly("follow", run)


@pytest.mark.parametrize("separator", ["\u2028", "\u2029", "\x85"])
def test_a_run_is_followed_whatever_is_in_its_title(gateway, separator):
    run = gateway.client.submit(pump_study(title=f"left{separator}right"))
    *_, last = gateway.client.follow(run.id)
    assert (last.status, last.title) == ("done", f"left{separator}right")


def test_a_sweep_with_failed_designs_is_listed_as_incomplete(stillfly, lab, gateway):
    whole, run = (gateway.client.run(root_sweep(*sizes)).id for sizes in ([1, 4], [1, -1, -4]))
    assert (stillfly("status", whole), stillfly("status", run)) == ("done", "done, incomplete")
    _, newest, oldest = stillfly("runs", "--status", "done").splitlines()
    assert "Incomplete: 2 evaluations failed." in newest and "ncomplete" not in oldest

    # Release 0.1.0 kept no such note in a run's record.
    store = lab.call(lab.engine.bus.store("runs"))
    record = json.loads(lab.call(store.get(run)).value)
    del record["incomplete"]
    lab.call(store.put(run, json.dumps(record).encode()))
    with lab.gateway() as later:
        listed = [(each.status, each.incomplete) for each in later.client.runs()]
    assert listed == [("done", "Incomplete: 2 evaluations failed."), ("done", None)]


def test_a_fresh_run_takes_nothing_from_the_servers_cache(stillfly, gateway):
    def computed(*arguments):
        tasks = json.loads(stillfly(*arguments, "--json"))["provenance"]["tasks"]
        return tasks["study-multistate"]["computed"]

    run = ("run", "pumps", "--server", gateway.url)
    stillfly(*run)
    assert (computed(*run), computed(*run, "--fresh")) == (0, 1)
    assert computed("follow", stillfly("submit", "pumps", "--fresh")) == 1


def test_a_schedules_life_from_the_command_line(stillfly):
    timing = ["--cron", "0 0 29 2 *", "--timezone", "Europe/Oslo"]
    for duration in ("1000 h", "2000 h"):
        said = stillfly(
            "schedule", "set", "leap", "pumps", *timing, "--set", f"duration={duration}"
        )
        assert said.endswith("-02-29 00:00 Europe/Oslo")
        stillfly("follow", stillfly("schedule", "run", "leap"))
    assert "-18.1 %" in stillfly("schedule", "changes", "leap")
    assert stillfly("schedule", "history", "leap").count("manual") == 2
    stillfly("schedule", "pause", "leap")
    assert "paused" in stillfly("schedule", "list")
    assert stillfly("schedule", "resume", "leap") == said
    stillfly("schedule", "delete", "leap")
    assert stillfly("schedule", "list", "--json") == "[]"


def test_the_local_cache_is_pruned_without_a_server(cli):
    assert cli("run", "rams-male").returncode == 0
    pruned = cli("prune", "--local", "--older-than", "0 s")
    assert pruned.stdout == "Deleted 1 cached task.\n", pruned.stderr
