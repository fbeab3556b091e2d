"""A fresh run computes everything again, once, and replaces what was cached."""

import json

import pytest

from support.labs import WATCHED, calls, save, study_of

# The time at which it was imported stands for whatever no key can hold.
CLOCKED = f"""{WATCHED}
LOADED, watched = time.time(), evaluate

def evaluate(design, failed):
    return {{**watched(design, failed), "loaded": LOADED}}
"""


def test_a_fresh_sweep_loads_the_model_anew_and_replaces_each_level(run_study, tmp_path):
    def loaded(result):
        return [row["nominal_loaded"] for row in result.tables["designs"]]

    (tmp_path / "model.py").write_text(CLOCKED)
    inner = study_of(f"{tmp_path}/model.py:evaluate", 1)
    sweep = {"kind": "sweep", "study": inner, "vary": {"duration": [10, 20, 30]}}
    first = run_study(sweep)
    assert loaded(run_study(sweep)) == loaded(first)
    assert len(calls(tmp_path)) == 2
    fresh = run_study(sweep, fresh=True)
    assert min(loaded(fresh)) > max(loaded(first))
    after = run_study(sweep)
    assert loaded(after) == loaded(fresh)
    assert after.provenance["tasks"] == {"study-sweep": {"computed": 0, "cached": 1}}
    assert run_study(inner).metrics["nominal_loaded"] == loaded(fresh)[0]
    assert len(calls(tmp_path)) == 4


def test_bundled_work_is_computed_again_too(run_study):
    first, fresh = run_study("pumps"), run_study("pumps", fresh=True)
    assert (fresh.metrics, fresh.tables) == (first.metrics, first.tables)
    assert len(fresh.provenance["tasks"]) == 2
    assert all(n["computed"] and not n["cached"] for n in fresh.provenance["tasks"].values())


@pytest.mark.slow
def test_the_command_refreshes_a_served_model(cli, processes, tmp_path):
    def loaded(*flags):
        return json.loads(cli("run", study, "--json", *flags).stdout)["metrics"]["nominal_loaded"]

    (tmp_path / "model.py").write_text(CLOCKED)
    processes.serve("--model", "rig=model.py:evaluate", "--workers", 1)
    study = save(tmp_path, study_of("rig"))
    assert loaded() < loaded("--fresh") == loaded()
