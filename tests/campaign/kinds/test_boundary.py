"""The range of a setting in which each state is safe."""

import json

import pytest
from pytest import approx

from stillfly.errors import InputError
from stillfly.report.figures import plot_of
from stillfly.studies.loader import load_study
from support.markov import multistate

PUMPS = {"a": {"failure_rate": 2e-3}, "b": {"failure_rate": 5e-3}}


def boundary(flow, require, low=0, high=2, **more):
    study = multistate(PUMPS, {"flow": flow}, require)
    study["model"]["design"] = {"size": 1.0}
    vary = {"model.design.size": {"low": low, "high": high}}
    return {"kind": "boundary", "study": study, "vary": vary, **more}


def ranges(result):
    return [(r["failed"], r["lowest_safe"], r["highest_safe"]) for r in result.tables["ranges"]]


def test_each_edge_is_bracketed_and_reported_from_its_safe_side(run_study):
    study = boundary("100*size - 33*a - 61*b", ["20 <= flow <= 171"], tolerance=1e-4)
    result = run_study(study)
    for row in result.tables["ranges"]:
        taken = 33 * ("a" in row["failed"]) + 61 * ("b" in row["failed"])
        assert row["below"] < (20 + taken) / 100 <= row["lowest_safe"] <= row["below"] + 2e-4
        assert row["reason_below"] == "20 <= flow <= 171 not met"
        assert (row["above"] is None) == bool(taken)
    assert len(result.tables["ranges"]) == 4
    assert result.metrics["lowest_safe_size"] == approx(1.14, abs=2e-4)
    assert result.metrics["highest_safe_size"] == approx(1.71, abs=2e-4)
    report = load_study(study).spec.report(result)
    assert report.headline.startswith("With nothing failed, size is safe from 0.2")
    assert json.dumps(plot_of(report.figures[0]), allow_nan=False)


def test_narrow_separate_and_missing_ranges_are_told(run_study):
    flow = "abs(size - 0.69) if a else 0.5 - abs(size - 1.3)"
    result = run_study(boundary(f"({flow}) + b", ["flow <= 0.02"], tolerance=1e-3))
    assert ranges(result) == [
        ([], 0, approx(0.82, abs=2e-3)),
        ([], approx(1.78, abs=2e-3), 2),
        (["a"], approx(0.67, abs=2e-3), approx(0.71, abs=2e-3)),
        (["b"], None, None),
        (["a", "b"], None, None),
    ]
    assert result.metrics["lowest_safe_size"] is None
    assert any("2 separate ranges" in warning for warning in result.warnings)
    assert any("'b' is safe at none" in warning for warning in result.warnings)


def test_a_run_that_fails_is_no_verdict(run_study):
    with pytest.raises(InputError, match=r"at model\.design\.size = 0\.25: .*not finite"):
        run_study(boundary("1 / (size - 0.25)", ["flow >= 0"]))


def jam(path, low, high):
    inner = {"kind": "evaluate", "components": {"rudder": {"effect": {"stuck": "rudder"}}}}
    inner |= {"failed": ["rudder"], "model": {"name": "flight", "aircraft": "king-air-200"}}
    return {"kind": "boundary", "study": inner, "vary": {path: {"low": low, "high": high}}}


def test_an_effects_key_need_not_be_in_the_study_and_takes_any_unit():
    (axis,) = load_study(
        jam("components.rudder.effect.angle", "-5 deg", "0.1 rad")
    ).spec.axes.values()
    assert (axis.low, axis.high, axis.setting.unit) == (-5, approx(5.7296, abs=1e-4), "deg")


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (boundary("size", [], low=2, high=1), "must be below high"),
        (jam("components.rudder.effect.angel", 0, 5), "did you mean 'angle'"),
        (jam("model.manoeuvre.airsped", 90, 140), "did you mean 'model.manoeuvre.airspeed'"),
        (jam("model.manoeuvre.airspeed", "90 kg", 140), r"airspeed\.low: .*kg"),
        (jam("model.manoeuvre.bank", 0, 95), r"bank\.high: the study refuses 95"),
        (
            boundary("size", []) | {"study": "spaaro"},
            "study: this fault-tree study judges no states",
        ),
    ],
)
def test_bad_input_is_refused_before_a_run(study, message):
    with pytest.raises(InputError, match=message):
        load_study(study)
