"""The three kinds as a user runs them: on workers, with a lab's model, and in reports."""

import json
import math

import pytest
from pytest import approx

from stillfly.errors import InputError
from stillfly.report.figures import plot_of
from stillfly.result import Result
from stillfly.studies.loader import load_study
from stillfly.studies.states import Evaluation
from stillfly_campaign.evaluation.evaluator import attach_model_tables
from stillfly_campaign.markov.states import all_states
from stillfly_campaign.system.components import Component, describe_failures
from support.markov import by_state, campaign, multistate, solve

PARTS = {"a": {"failure_rate": 2e-3}, "b": {"failure_rate": 5e-3}}
LAB = """
def evaluate(design, failed):
    if "b" in failed or design.get("doomed"):
        return {"lost": True, "reason": "broke up"}
    return {"speed": 200 - 40 * len(failed), "mode": "cruise", "warnings": ["hot"] * len(failed)}
"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    path = tmp_path_factory.mktemp("lab") / "lab.py"
    path.write_text(LAB)
    return {"name": "python", "function": f"{path}:evaluate"}


def report_of(study, result):
    report = load_study(study).spec.report(Result.from_dict(json.loads(result.to_json())))
    for figure in report.figures:
        assert json.dumps(plot_of(figure), allow_nan=False)
    return report


def test_the_contract_example(run_study):
    result = run_study("pumps")
    assert result.metrics == solve("pumps").metrics
    assert result.metrics["availability"] == approx(0.8187, abs=1e-4)
    first = result.tables["states"][0]
    assert list(first.items())[:4] == [
        ("failed", []),
        ("probability", approx(0.8155, abs=1e-4)),
        ("safe", True),
        ("flow", 100),
    ]
    report = report_of("pumps", result)
    assert "0.8187" in report.headline
    titles = {figure.title for figure in report.figures}
    assert {"States against the safe region", "Markov graph", "Availability over time"} <= titles


@pytest.mark.parametrize("more", [{}, {"skip_unsafe": True}, {"absorbing": "lost"}])
def test_a_lab_model_whose_lost_states_give_no_outputs(run_study, lab, more):
    study = multistate(PARTS, {}, ["speed >= 155"], **more) | {"model": lab}
    result = run_study(study)
    assert result.metrics["availability"] == approx(math.exp(-0.5))
    assert by_state(result, "reason")["b",] == "lost: broke up"
    assert (by_state(result, "speed")["b",], by_state(result, "mode")["a",]) == (None, "cruise")
    assert "With 'a': hot" in result.warnings
    assert any("marginal with 'a'" in warning for warning in result.warnings)
    assert ", and b is " in report_of(study, result).headline


def test_a_design_that_is_lost_in_every_state_is_a_result(run_study, lab):
    model = {**lab, "design": {"doomed": 1}}
    for study in (multistate(PARTS, {}, ["speed >= 150 kt"]), campaign(PARTS, "1")):
        result = run_study(study | {"model": model})
        assert result.metrics["availability"] == 0
        assert "broke up" in " ".join(result.warnings)
        assert "0" in report_of(study | {"model": model}, result).headline


def test_a_misspelt_output_of_a_lab_model_is_named(run_study, lab):
    with pytest.raises(InputError, match=r"require\.0.*did you mean 'speed'"):
        run_study(multistate(PARTS, {}, ["sped >= 1"]) | {"model": lab})


def test_any_model_serves_a_campaign(run_study, lab):
    study = campaign(PARTS, "200 - 40*a - 200*b")
    result = run_study(study | {"model": lab})
    assert result.metrics == approx(solve(study).metrics)
    assert report_of(study, result).figures[0].title == "Campaign outcomes"


def test_evaluate(run_study, lab):
    study = {"kind": "evaluate", "components": {"a": {}, "b": {}}, "model": lab, "failed": ["a"]}
    assert run_study(study).metrics == {"speed": 160}
    judged = study | {"require": ["speed >= 170"]}
    result = run_study(judged)
    assert result.metrics == {"speed": 160, "safe": 0, "lost": 0}
    assert report_of(judged, result).headline.startswith(
        "With a failed, speed is 160; the state is unsafe"
    )
    lost = run_study(study | {"failed": ["b"], "lost_values": {"speed": -1}})
    assert lost.metrics == {"speed": -1}
    assert "lost: broke up" in lost.warnings[0]
    with pytest.raises(InputError, match=r"failed\.0: nothing named 'c'"):
        run_study(study | {"failed": ["c"]})


def test_uncertain_rates_fly_nothing_again(run_study):
    plain = run_study("king-air")
    result = run_study("king-air-uncertain-rates")
    assert result.provenance["tasks"]["model-flight"]["computed"] == 0
    assert by_state(result, "safe") == by_state(plain, "safe")
    assert sum(by_state(plain, "safe").values()) == 7
    for end, column in (("low", "low_per_h"), ("high", "high_per_h")):
        all_failed = math.prod(-math.expm1(-row[column] * 2e4) for row in result.tables["rates"])
        assert result.metrics[f"unavailability_{end}"] == approx(all_failed)
    figures = report_of("king-air-uncertain-rates", result).figures
    assert "Belief and plausibility" in [figure.title for figure in figures]
    assert {tuple(row["failed"]) for row in plain.tables["history"]} <= set(by_state(plain))


def test_a_campaign_on_the_flight_model(run_study):
    king_air = load_study("king-air").document
    study = campaign(king_air["components"], "1", model=king_air["model"], sortie=6, transit=1)
    study["performance"] = "specific_excess_power"
    study["thresholds"] = {"nominal": "1000 ft/min", "degraded": "1000 ft/min", "abort": "1 m/s"}
    result = run_study(study)
    classes = by_state(result, "class")
    assert (classes["rudder",], classes["left_engine",]) == ("nominal", "abort")
    assert result.metrics["abort_probability"] == approx(-math.expm1(-5 * 1.6e-5), rel=1e-6)


def test_a_models_files_stay_in_a_folder_for_each_state():
    failures = describe_failures({"../a": Component()}, {}, ordered=False, need_rates=False)
    evaluation = Evaluation({}, None, None)
    evaluation.files, evaluation.tables = (
        {0: {"x.txt": "0"}, 1: {"x.txt": "1"}},
        {1: {"states": [{"v": 1}]}},
    )
    outcome = solve("pumps")
    attach_model_tables(outcome, evaluation, all_states((2,)), failures)
    assert outcome.files == {"states/nominal/x.txt": "0", "states/___a/x.txt": "1"}
    assert outcome.tables["model_states"] == [{"failed": ["../a"], "v": 1}]


@pytest.mark.parametrize(
    "study",
    [
        multistate(PARTS, {"g": "a"}),
        multistate(PARTS, {"g": "a"}, ["a + b <= 1", "0 <= 2*g <= 1", "g >= b"], depth=1),
        multistate(PARTS, {"g": "a"}, only_states=[["a"]], phases={"x": {"require": ["g < 1"]}}),
        multistate({"a": {"failure_rate": 0}}, {"g": "1"}, ["g > 0"], ordered=True),
        multistate(
            {f"c{i}": PARTS["a"] for i in range(8)}, {"g": "c1"}, ["g < 1"], states_listed=99
        ),
        multistate({"a": {**PARTS["a"], "capacity": 2}}, {}, ["capacity > 1"])
        | {"model": None, "structure": {"series": ["a"]}},
        campaign(PARTS, "200 - 60*a", method="layered"),
    ],
)
def test_every_shape_of_result_has_a_report(study):
    outcome = solve(study)
    result = Result("id", study["kind"], "done", outcome.metrics, outcome.tables, outcome.units)
    report = report_of(study, result)
    assert report.headline.startswith("Availability")
    assert report.figures
