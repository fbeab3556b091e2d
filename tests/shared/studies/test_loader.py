import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stillfly.errors import InputError
from stillfly.studies import examples
from stillfly.studies.loader import load_study, parse_overrides
from stillfly.studies.overrides import override, setting

PUMPS = examples.files()["pumps"].read_text()


def refusal(study, overrides=None, **options):
    with pytest.raises(InputError) as raised:
        load_study(study, overrides, **options)
    return raised.value


def line_of(text):
    return PUMPS[: PUMPS.index(text)].count("\n") + 1


def test_a_fixed_choice_may_be_in_any_case():
    usual = load_study("quadrotor-energy").spec
    typed = {"method": "FORM", "variables.drag.distribution": "LogNormal"}
    assert load_study("quadrotor-energy", typed).spec == usual
    assert refusal("quadrotor-energy", {"method": "FROM"}).field == "method"


@pytest.mark.parametrize(
    ("old", "new", "field", "cause"),
    [
        ("duration:", "duraton:", "duraton", "did you mean 'duration'"),
        ("duration:", "Duration:", "Duration", "did you mean 'duration'"),
        ("1000 h", "1000 kg", "duration", "cannot be converted to h"),
        ("failure_rate: 2e-4", "failure_rate: -2e-4", "components.pump_a.failure_rate", "-0.0002"),
        ("kind: multistate", "kind: multistat", "kind", "did you mean 'multistate'"),
        ("name: formula", "name: formla", "model.name", "did you mean 'formula'"),
    ],
)
def test_errors_name_file_line_and_field(tmp_path, old, new, field, cause):
    (tmp_path / "s.yaml").write_text(PUMPS.replace(old, new))
    error = refusal(tmp_path / "s.yaml")
    assert (error.file, error.line, error.field) == (str(tmp_path / "s.yaml"), line_of(old), field)
    assert cause in error.message


def test_an_error_in_an_inner_file_names_that_file(tmp_path):
    (tmp_path / "inner").mkdir()
    (tmp_path / "inner/s.yaml").write_text(PUMPS.replace("1000 h", "soon"))
    (tmp_path / "outer.yaml").write_text("kind: sweep\nstudy: inner/s.yaml\nvary: {duration: [1]}")
    error = refusal(tmp_path / "outer.yaml")
    assert (error.file, error.line, error.field) == (
        "inner/s.yaml",
        line_of("1000 h"),
        "study.duration",
    )


def test_json_yaml_and_python_give_one_study(tmp_path):
    loaded = load_study("pumps")
    (tmp_path / "s.json").write_text(json.dumps(loaded.document, indent="\t"), encoding="utf-16")
    assert load_study(tmp_path / "s.json").spec == loaded.spec
    assert load_study({**loaded.document, "duration": np.float32(1000)}).spec == loaded.spec


def test_overrides_are_yaml_and_reach_into_inner_studies():
    changes = parse_overrides(["study.duration=5 years", "vary.model.design.size=[1, 2]"])
    sweep = {"kind": "sweep", "study": "pumps", "vary": {"model.design.size": [1]}}
    document = load_study(sweep, changes).document
    assert setting(document, "study.duration").value == 43_800
    assert document["vary"] == {"model.design.size": [1, 2]}


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("model.design.siz", "did you mean 'model.design.size'"),
        ("duraton", "did you mean 'duration'"),
        ("require.7", "0 to 0"),
        ("duration.low", "no keys"),
    ],
)
def test_an_override_that_nothing_would_read_is_refused(path, cause):
    assert cause in str(refusal("pumps", {path: 2}))


def test_a_setting_has_its_baseline_and_unit_and_an_override_copies():
    document = load_study("pumps").document
    mtbf = setting(document, "components.pump_b.mtbf")
    assert (mtbf.value, mtbf.unit, mtbf.number("1 year")) == (5000, "h", 8760)
    assert override(document, {"model.design.size": 2})["model"]["design"] == {"size": 2}
    assert document["model"]["design"] == {"size": 1}


@pytest.mark.parametrize(
    ("example", "path", "whole"),
    [
        ("pumps", "size", "model.design.size"),
        ("pumps", "pump_a.failure_rate", "components.pump_a.failure_rate"),
        ("king-air", "fin_height", "model.design.fin_height"),
        ("king-air-geometry", "duration", "study.duration"),
    ],
)
def test_a_path_that_lacks_its_first_keys_is_completed(example, path, whole):
    with pytest.raises(InputError, match=f"did you mean '{whole}'"):
        setting(load_study(example).document, path)


def test_an_override_that_adds_an_unknown_key_is_blamed_for_it():
    with pytest.raises(InputError, match=r"^--set: .*did you mean 'model\.design\.size'"):
        load_study("pumps", {"size": 3})
    with pytest.raises(InputError, match=r"^--set: model\.desgn: .*did you mean 'design'"):
        load_study("pumps", {"model.desgn.size": 3})


def test_a_study_cannot_include_itself_or_nest_without_end(tmp_path):
    (tmp_path / "a.yaml").write_text("kind: sweep\nstudy: b.yaml\nvary: {}")
    (tmp_path / "b.yaml").write_text("kind: sweep\nstudy: a.yaml\nvary: {}")
    assert "includes itself" in refusal(tmp_path / "a.yaml").message
    study = "pumps"
    for _ in range(20):
        study = {"kind": "sweep", "study": study, "vary": {}}
    assert "may nest" in refusal(study).message
    study["study"] = study
    assert "may nest" in refusal(study).message


def test_a_server_reads_no_file_and_runs_no_code(tmp_path):
    (tmp_path / "s.yaml").write_text(PUMPS)
    (tmp_path / "m.py").write_text("def f(design, failed): ...")
    sweep = {"kind": "sweep", "study": str(tmp_path / "s.yaml"), "vary": {"duration": [1]}}
    python = {"model": {"name": "python", "function": f"{tmp_path}/m.py:f"}}
    assert "reads no files" in refusal(sweep, allow_files=False).message
    assert "runs no code" in refusal("pumps", python, allow_files=False).message
    assert load_study({**sweep, "study": "pumps"}, allow_files=False).spec.kind == "sweep"


def _places(node, path=()):
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    for key in keys:
        yield (*path, key)
        yield from _places(node[key], (*path, key))


_JUNK = [None, True, -1, 0, 1e308, 10**30, "", "x", "1 kg", [], [[]], [None], ["x"], {}, {"x": {}}]


@pytest.mark.parametrize("name", examples.files())
def test_an_example_with_any_value_spoilt_loads_or_is_an_input_error(name):
    text = json.dumps(load_study(name).document)
    places = list(_places(json.loads(text)))
    shallow = [place for place in places if len(place) < 4]

    @settings(max_examples=25)
    @given(st.sampled_from(shallow) | st.sampled_from(places), st.sampled_from(_JUNK))
    def spoil(place, junk):
        node = document = json.loads(text)
        for key in place[:-1]:
            node = node[key]
        node[place[-1]] = junk
        try:
            assert load_study(document, allow_files=False).spec.kind == document["kind"]
        except InputError as error:
            assert error.message

    spoil()
