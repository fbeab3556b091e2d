import json
import math
import textwrap

import pytest

from stillfly import InputError, RunError
from support.labs import WATCHED, calls, save, study_of


def write_model(folder, body, head=""):
    text = f"{head}\ndef evaluate(design, failed):\n{textwrap.indent(body, '    ')}\n"
    (folder / "model.py").write_text(text)
    return f"{folder}/model.py:evaluate"


def test_results_are_cached_across_rates_and_units(run_study, tmp_path):
    (tmp_path / "model.py").write_text(WATCHED)
    study = study_of(f"{tmp_path}/model.py:evaluate")
    first = run_study(study)
    assert first.metrics["unavailability"] == pytest.approx(math.expm1(-0.1) * math.expm1(-0.2))
    again, other = run_study(study), run_study(study, {"components.c0.failure_rate": "9 /year"})
    assert again.provenance["tasks"] == {"study-multistate": {"computed": 0, "cached": 1}}
    assert (again.metrics, again.tables) == (first.metrics, first.tables)
    assert other.metrics != first.metrics
    assert len(calls(tmp_path)) == 4


def test_editing_the_code_a_module_beside_it_or_its_data_invalidates(run_study, tmp_path):
    body = "return {'flow': 100 + helper.EXTRA + float(open('extra.txt').read())}"
    study = study_of(write_model(tmp_path, body, "import helper"))
    (tmp_path / "helper.py").write_text("EXTRA = 1")
    (tmp_path / "extra.txt").write_text("10")
    assert run_study(study).metrics["nominal_flow"] == 111
    (tmp_path / "helper.py").write_text("EXTRA = 2")
    assert run_study(study).metrics["nominal_flow"] == 112
    (tmp_path / "extra.txt").write_text("20")
    assert run_study(study).metrics["nominal_flow"] == 122
    write_model(tmp_path, body.replace("100", "200"), "import helper")
    assert run_study(study).metrics["nominal_flow"] == 222


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (
            "return {'flow': 1 / (failed != ['c1'])}",
            r"'size': 2.*'c1'.*ZeroDivisionError.*model.py, line 3",
        ),
        ("return {'flow': float('nan') if failed == ['c1'] else 1}", "'flow' is missing.*'c1'"),
        ("return {} if failed == ['c1'] else {'flow': 1}", "'flow' is missing.*'c1'"),
        ("return {'flow': 'low' if failed == ['c1'] else 1}", "'low' in the state 'c1'"),
        ("return {'flow': 60, 'lost': 'no'}", "'lost' must be true or false, not 'no'"),
        ("import numpy; return {'flow': numpy.ma.sqrt(-1)}", "'flow' is missing"),
        ("return [1]", "must return a dict"),
        ("raise SystemExit(3)", "SystemExit"),
        ("import ctypes; ctypes.string_at(0)", "crashed .Segmentation fault., 2 times"),
    ],
)
def test_a_fault_in_the_model_fails_the_study_and_is_never_an_unsafe_state(
    run_study, tmp_path, body, cause
):
    with pytest.raises(RunError, match=cause):
        run_study(study_of(write_model(tmp_path, body), size=2))


def test_a_failure_is_not_cached_nor_is_a_sweep_that_holds_one(run_study, tmp_path):
    body = (
        "assert design['size'] < 2 or os.path.exists('licence'), 'no licence'\nreturn {'flow': 60}"
    )
    inner = study_of(write_model(tmp_path, body, "import os"), size=1)
    sweep = {"kind": "sweep", "study": inner, "vary": {"model.design.size": [1, 2]}}
    good, bad = run_study(sweep).tables["designs"]
    assert "no licence" in json.dumps(bad)
    (tmp_path / "licence").touch()
    assert [row["availability"] for row in run_study(sweep).tables["designs"]] == [
        good["availability"]
    ] * 2


@pytest.mark.parametrize("vectorised", [False, True])
def test_a_declared_model_has_units_bounds_and_losses(run_study, tmp_path, vectorised):
    head = f"""import stillfly
@stillfly.model(
    design={{"span": stillfly.Variable(10, "ft", low=0), "copy": 2}},
    components=["c0", "c1"], units={{"flow": "kg/s"}}, vectorised={vectorised},
)"""
    lost = "failed['c1']" if vectorised else "'c1' in failed"
    body = f"return {{'flow': design['span'] * design['copy'], 'lost': {lost}}}"
    study = study_of(write_model(tmp_path, body, head), span="30.48 m")
    result = run_study(study)
    assert result.metrics["nominal_flow"] == 200
    assert result.metrics["availability"] == pytest.approx(math.exp(-0.2))
    assert result.units["flow"] == "kg/s"
    with pytest.raises(InputError, match=r"model.design.span: must be greater"):
        run_study(study, {"model.design.span": -1})
    with pytest.raises(InputError, match="knows no component 'c2'"):
        run_study(study, {"components.c2": {"failure_rate": 1}})


def test_a_file_that_cannot_be_loaded_says_why(run_study, tmp_path):
    function = write_model(tmp_path, "return {}", "import absent_solver")
    with pytest.raises(RunError, match=r"absent_solver.*model.py, line 1"):
        run_study(study_of(function))
    with pytest.raises(InputError, match="did you mean 'evaluate'"):
        run_study(study_of(write_model(tmp_path, "return {}")[:-1]))
    with pytest.raises(InputError, match=r"line 3: model\.function: not valid Python"):
        run_study(study_of(write_model(tmp_path, "return {")))


def test_a_model_without_a_worker_says_so(cli, tmp_path):
    done = cli("run", save(tmp_path, study_of("wind-tunnel")))
    assert done.returncode == 1
    assert "no worker serves the model 'wind-tunnel'" in done.stderr


def test_a_served_model_answers_by_name_and_follows_edits(cli, processes, tmp_path):
    write_model(tmp_path, "print('chatter')\nreturn {'flow': 60}")
    processes.serve("--model", "rig=model.py:evaluate", "--workers", 1)
    study = save(tmp_path, study_of("rig"))
    assert json.loads(cli("run", study, "--json").stdout)["metrics"]["nominal_flow"] == 60
    write_model(tmp_path, "print('chatter')\nreturn {'flow': 70}")
    assert json.loads(cli("run", study, "--json").stdout)["metrics"]["nominal_flow"] == 70
    assert cli("health").returncode == 0


def test_an_entry_point_adds_a_model(cli, tmp_path):
    site = tmp_path / "site"
    (site / "rigs").mkdir(parents=True)
    (site / "rigs/__init__.py").touch()
    write_model(site / "rigs", "return {'flow': 80}")
    (site / "rigs-1.dist-info").mkdir()
    (site / "rigs-1.dist-info/METADATA").write_text("Name: rigs\nVersion: 1\n")
    (site / "rigs-1.dist-info/entry_points.txt").write_text(
        "[stillfly.models]\nrig = rigs.model:evaluate\n"
    )
    done = cli("run", save(tmp_path, study_of("rig")), "--json", env={"PYTHONPATH": str(site)})
    assert json.loads(done.stdout)["metrics"]["nominal_flow"] == 80
