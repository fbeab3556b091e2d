"""Keys follow the code and the libraries that compute, and nothing else."""

import json
import shutil
import subprocess
import sys
from importlib.metadata import version

import pytest

from stillfly import RunError
from stillfly.studies import examples, versions
from support.labs import study_of

PACKAGES = ("stillfly", "stillfly_campaign", "stillfly_models", "stillfly_optimizer")


@pytest.fixture
def source(tmp_path):
    """A copy of some packages, to edit."""
    for name in PACKAGES:
        shutil.copytree(versions.package_folder(name), tmp_path / "source" / name)
    shutil.copy(examples.files()["pumps"], tmp_path)
    return tmp_path / "source"


def install(site, name, number):
    (site / f"{name}.dist-info").mkdir(parents=True, exist_ok=True)
    (site / f"{name}.dist-info/METADATA").write_text(f"Name: {name}\nVersion: {number}\n")


def moved(before):
    return {name for name, now in versions.Code().operations.items() if before[name] != now}


def test_an_edit_moves_only_the_versions_that_it_can_affect(source, monkeypatch):
    def moved_by(file):
        before = versions.Code().operations
        with (source / file).open("a") as opened:
            opened.write("# A comment.\n")
        return moved(before)

    found = versions.package_folder
    monkeypatch.setattr(
        versions, "package_folder", lambda name: source / name if name in PACKAGES else found(name)
    )
    assert moved_by("stillfly/cli/running.py") == moved_by("stillfly/report/page.py") == set()
    assert moved_by("stillfly_optimizer/pareto.py") == {"study-sweep", "study-optimize"}
    assert moved_by("stillfly/language/units.txt") == set(versions.Code().operations)


@pytest.mark.parametrize("library", ["jsbsim", "optvl", "scipy"])
def test_a_library_moves_the_versions_of_those_that_use_it(tmp_path, monkeypatch, library):
    before = versions.Code().operations
    install(tmp_path, library, "99")
    monkeypatch.syspath_prepend(tmp_path)
    assert "model-flight" in moved(before)
    assert ("model-formula" in moved(before)) == (library == "scipy")


def test_provenance_names_the_libraries_of_the_study_and_of_a_lab(run_study, tmp_path):
    (tmp_path / "model.py").write_text(
        "def evaluate(design, failed):\n    import mpmath\n    return {'flow': 60}"
    )
    libraries = run_study(study_of(f"{tmp_path}/model.py:evaluate", 1)).provenance["libraries"]
    assert [libraries[name] for name in ("numpy", "mpmath")] == [
        version("numpy"),
        version("mpmath"),
    ]
    assert "jsbsim" not in libraries


def test_a_module_that_is_imported_late_and_by_name_is_followed(run_study, tmp_path):
    (tmp_path / "model.py").write_text(
        "def evaluate(design, failed):\n    return {'flow': __import__('po' + 'lar').FLOW}"
    )
    for flow in (61, 72, 61):
        (tmp_path / "polar.py").write_text(f"FLOW = {flow}")
        result = run_study(study_of(f"{tmp_path}/model.py:evaluate", 1))
        assert result.metrics["nominal_flow"] == flow


def test_source_that_is_edited_after_a_study_was_loaded_is_refused(run_study, tmp_path):
    model = "def evaluate(design, failed):\n    return {'flow': 61}\n"
    edit = f"open(__file__, 'w').write({model.replace('61', '72')!r})\n"
    (tmp_path / "model.py").write_text(model + edit)
    with pytest.raises(RunError, match="was edited while the study ran"):
        run_study(study_of(f"{tmp_path}/model.py:evaluate", 1))


SCRIPT = """
import json, pathlib, sys, stillfly
formula = pathlib.Path(sys.argv[1], "stillfly_models/formula.py")
original = formula.read_text()
def run(session):
    try:
        return session.run_loaded(study).metrics["availability"]
    except stillfly.RunError as error:
        return str(error)
study = stillfly.load_study("pumps.yaml")
with stillfly.Session(1) as session:
    session.run("other.json")
    formula.write_text(original + "\\nraise SystemExit('the edited code ran')")
    edited = run(session)
    formula.write_text(original)
    print(json.dumps([edited, run(session)]))
"""


@pytest.mark.slow
def test_a_live_worker_refuses_edited_source_until_it_is_restored(
    source, home, tmp_path, monkeypatch, run_study
):
    (tmp_path / "model.py").write_text("evaluate = lambda design, failed: {'flow': 60}")
    (tmp_path / "other.json").write_text(json.dumps(study_of("model.py:evaluate")))
    monkeypatch.setenv("PYTHONPATH", str(source))
    output = subprocess.check_output([sys.executable, "-c", SCRIPT, source], cwd=tmp_path)
    edited, restored = json.loads(output)
    assert "formula.py has changed since this worker started" in edited
    assert restored == run_study("pumps").metrics["availability"]


@pytest.mark.slow
def test_a_study_is_computed_again_as_far_down_as_the_edit(source, cli, tmp_path):
    def computed(edited=None):
        if edited:
            with (source / edited / "service.py").open("a") as file:
                file.write("# A comment.\n")
        done = cli("run", "sweep.json", "--json", "--workers", 1, env={"PYTHONPATH": str(source)})
        tasks = json.loads(done.stdout)["provenance"]["tasks"]
        return {name for name, counts in tasks.items() if counts["computed"]}

    sweep = {"kind": "sweep", "study": "pumps.yaml", "vary": {"duration": [1, 2]}}
    (tmp_path / "sweep.json").write_text(json.dumps(sweep))
    everything = computed()
    assert len(everything) == 3
    assert computed("stillfly_optimizer") == {"study-sweep"}
    assert computed("stillfly_campaign") == {"study-sweep", "study-multistate"}
    assert computed("stillfly_models") == everything


@pytest.mark.slow
def test_an_upgrade_of_a_labs_library_gives_a_new_version(cli, tmp_path):
    def provenance(number):
        install(tmp_path / "site", "polars_of_ours", number)
        done = cli("run", "study.json", "--json", env={"PYTHONPATH": str(tmp_path / "site")})
        return json.loads(done.stdout)["provenance"]

    (tmp_path / "site").mkdir()
    (tmp_path / "site/polars_of_ours.py").touch()
    (tmp_path / "model.py").write_text("import polars_of_ours\nevaluate = lambda *_: {'flow': 60}")
    (tmp_path / "study.json").write_text(json.dumps(study_of("model.py:evaluate")))
    old, new = provenance("1.0"), provenance("1.1")
    assert old["models"] != new["models"]
    assert new["libraries"]["polars_of_ours"] == "1.1"


@pytest.mark.slow
def test_another_seed_or_bank_does_not_prepare_the_aircraft_again(run_study):
    def flight(seed, bank):
        model = {"name": "flight", "aircraft": "king-air-200", "seed": seed}
        study = {"kind": "evaluate", "model": {**model, "manoeuvre": {"bank": bank}}}
        return run_study(study).provenance["tasks"]["model-flight"]

    flight(1, 21)
    assert flight(2, 21) == flight(1, 22) == {"computed": 1, "cached": 1}
