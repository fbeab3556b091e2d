"""The four verdicts, from any model and in every kind of study that has states."""

import math

import pytest
from pytest import approx

from stillfly.errors import InputError
from stillfly.studies.loader import load_study
from support.markov import by_state, multistate, solve

PUMPS = {"a": {"failure_rate": 2e-3}, "b": {"failure_rate": 5e-3}}
A, B = 1 - math.exp(-0.2), 1 - math.exp(-0.5)
ROWS = [
    {"failed": [], "flow": 100},
    {"failed": ["a"], "flow": 90, "undetermined": True},
    {"failed": ["b"], "flow": 40},
    {"failed": ["a", "b"], "lost": True, "undetermined": True},
]
FUNCTION = """
def flags(design, failed):
    if failed == ["a"]:
        return {"undetermined": True}
    return {"flow": 100 - 60 * ("b" in failed), "lost": len(failed) == 2}

def words(design, failed):
    if "a" in failed:
        return {"verdict": "lost" if "b" in failed else "Undetermined"}
    return {"flow": 100 - 60 * ("b" in failed), "verdict": "safe"}

def own_words(design, failed):
    return {"flow": 100, "verdict": "fine" if failed else "good"}
"""
MODELS = {
    "table": {"name": "table", "states": ROWS},
    "sheet": {"name": "table", "states": "states.csv"},
    "formula": {
        "name": "formula",
        "outputs": {"flow": "(100 - 60*b) / (1 - a)", "lost": "a and b", "undetermined": "a"},
    },
    "flags": {"name": "python", "function": "model.py:flags"},
    "words": {"name": "python", "function": "model.py:words"},
}


@pytest.fixture
def study(tmp_path, monkeypatch):
    (tmp_path / "model.py").write_text(FUNCTION)
    rows = "Failed,Flow,Verdict\nnone,100,\na,,undetermined\nb,40,safe\na+b,,LOST\n"
    (tmp_path / "states.csv").write_text(rows)
    monkeypatch.chdir(tmp_path)
    return lambda model, **keys: {"components": PUMPS, "model": model, **keys}


@pytest.mark.parametrize("name", MODELS)
def test_any_model_may_leave_a_state_undetermined(run_study, study, name):
    result = run_study(study(MODELS[name], kind="multistate", duration=100, require=["flow >= 50"]))
    verdicts = {(): "safe", ("a",): "undetermined", ("b",): "unsafe", ("a", "b"): "lost"}
    assert by_state(result, "verdict") == verdicts
    assert by_state(result, "safe") == {state: not state for state in verdicts}
    assert by_state(result, "reason")["a",] == "undetermined"
    assert result.metrics["availability"] == approx((1 - A) * (1 - B))
    assert result.metrics["undetermined_probability"] == approx(A * (1 - B))
    assert result.metrics["loss_probability"] == approx(A * B)
    assert [row["severity"] for row in result.tables["failure_modes"]] == ["undetermined", "unsafe"]


def test_the_report_says_what_is_undetermined(run_study, study):
    document = study(MODELS["formula"], kind="multistate", duration=100, require=["flow >= 50"])
    report = load_study(document).spec.report(run_study(document))
    assert f"not safe, weigh {A * (1 - B):.3g}" in report.headline
    assert {"undetermined", "lost"} <= {trace.get("name") for trace in report.figures[0].data}


def test_a_models_own_output_named_verdict_is_kept_and_warned_of(run_study, study):
    model = {"name": "python", "function": "model.py:own_words"}
    result = run_study(study(model, kind="multistate", duration=100, require=["flow >= 50"]))
    assert by_state(result, "verdict")[()] == "good" and result.metrics["availability"] == approx(1)
    assert any("rules nothing" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("row", "meant"),
    [({"Lost": 1}, "lost"), ({"status": "LOST"}, "verdict"), ({"status": "lost", "lost": 1}, None)],
)
def test_an_output_that_only_looks_like_a_verdict_is_warned_of(run_study, study, row, meant):
    sound = {name: 0 if value == 1 else "fine" for name, value in row.items()} | {"flow": 100}
    model = {"name": "table", "states": [{"failed": ["a"], "flow": 90, **row}], "default": sound}
    result = run_study(study(model, kind="multistate", duration=100, require=["flow >= 50"]))
    assert result.metrics["unavailability"] == approx(0 if meant else A * (1 - B))
    assert [f"did you mean {meant!r}" in each for each in result.warnings] == [True] * bool(meant)


def test_one_undetermined_state_is_not_safe(run_study, study):
    result = run_study(study(MODELS["table"], kind="evaluate", failed=["a"], require=["flow >= 5"]))
    assert result.metrics == {"flow": 90, "safe": 0, "lost": 0, "undetermined_probability": 1}


@pytest.mark.parametrize(("name", "counted"), [("table", "abort"), ("formula", "loss")])
def test_a_campaign_does_not_go_on_in_an_undetermined_state(run_study, study, name, counted):
    keys = {"performance": "flow", "thresholds": {"nominal": 80, "degraded": 30, "abort": 10}}
    keys |= {"sortie": 100, "transit": 10, "reaction": 5, "duration": 1e4}
    result = run_study(study(MODELS[name], kind="campaign", **keys))
    assert by_state(result, "class")["a",] == counted
    assert by_state(result, "verdict")["a",] == "undetermined"
    assert result.metrics["undetermined_probability"] == approx(by_state(result)["a",])


def test_a_change_within_noise_does_not_degrade():
    outcome = solve(multistate(PUMPS, {"climb": "900 - 0.0001*a - 9*b"}, ["climb >= 0"]))
    assert [row["severity"] for row in outcome.tables["failure_modes"]] == ["safe", "degraded"]


@pytest.mark.parametrize(
    ("example", "change", "message"),
    [
        ("king-air", {"require": ["bank_error <= 5 kt"]}, "require.0: .*kt"),
        ("king-air", {"phases": {"up": {"require": ["climb_rate >= 3 kg"]}}}, "up.require.0: .*kg"),
        ("king-air-doublet", {"require": ["0 ft <= sideslip <= 5"]}, "require.0: .*ft"),
        ("antarctic-campaign", {"require": ["speed >= 3 kg"]}, "require.0: .*kg"),
        ("pumps", {"require": ["flow >= 3 kg"]}, "require.0: .*kg"),
    ],
)
def test_a_wrong_unit_in_a_requirement_is_refused_before_a_run(example, change, message):
    with pytest.raises(InputError, match=message):
        load_study({**load_study(example).document, **change})
