import numpy as np
import pytest

from support.optimizer import NAMES, SCALES, SHIFTS, X1, X2, plain, ranges

pytestmark = pytest.mark.slow

A = "model.design.a"


def test_mapping_saves_most_evaluations_of_the_test_function_for_the_same_optimum(run_study):
    mapped = run_study("test-function-mapping")
    direct = run_study("test-function-mapping", {"mapping": None})
    for found in (mapped.metrics, direct.metrics):
        assert found["expected_performance"] == pytest.approx(28.0591, abs=1e-3)
        assert (found[X1], found[X2]) == pytest.approx((-1.3328, -0.1494), abs=1e-3)
    assert mapped.metrics["state_evaluations"] <= 0.4 * direct.metrics["state_evaluations"]
    used = [row for row in mapped.tables["maps"] if row["mapped"]]
    states = [NAMES.index(row["failed"]) for row in used]
    for name, truth in (("scale", SCALES), ("shift", SHIFTS)):
        assert np.median(np.abs([row[name] for row in used] - truth[states])) < 0.01


def mapped_study(formula, domain=(-6, 6), **vary):
    study = plain({"y": formula}, a=0)
    study["components"] |= {"other": {"failure_rate": 1e-3}, "third": {"failure_rate": 1e-3}}
    mapping = {"nominal_samples": 40, "state_samples": 6, "domain": ranges(a=domain)}
    return {
        "kind": "optimize",
        "study": study,
        "vary": ranges(a=(-2, 2)) | vary,
        "maximize": "expected_y",
        "starts": 1,
        "mapping": mapping,
    }


def test_a_state_that_no_map_fits_is_run_directly(run_study):
    result = run_study(mapped_study("-(a - other)**2 + 3*a*part*third + 9*part*third"))
    direct = [set(row["failed"]) for row in result.tables["maps"] if not row["mapped"]]
    assert len(direct) == 2 and all(failed >= {"part", "third"} for failed in direct)
    part, other = 1 - np.exp(-0.1), 1 - np.exp(-1)
    assert result.metrics[A] == pytest.approx(other + 1.5 * part * other, abs=1e-4)
    assert "2 of the states" in result.warnings[0]


def test_a_state_that_is_lost_at_some_designs_is_run_directly(run_study, tmp_path):
    (tmp_path / "model.py").write_text(
        "def evaluate(design, failed):\n"
        "    lost = failed and design['a'] < 1.5\n"
        "    return {'lost': True} if lost else {'y': 9 - (design['a'] - 1) ** 2}\n"
    )
    study = mapped_study("") | {"derive": {"unused": "mean_availability"}}
    study["study"] = plain({"y": ""}, ["y >= 0"])
    function = f"{tmp_path / 'model.py'}:evaluate"
    study["study"]["model"] = {"name": "python", "function": function, "design": {"a": 0}}
    result = run_study(study | {"maximize": "nominal_y"})
    assert [row["reason"] for row in result.tables["maps"]] == [None, "it is lost at some designs"]
    assert result.metrics[A] == pytest.approx(1, abs=1e-3)


def test_a_map_that_leaves_the_nominal_sample_is_not_used(run_study):
    result = run_study(mapped_study("-(a - 0.3*other*third)**2", domain=(-2, 2)))
    reasons = [row["reason"] for row in result.tables["maps"] if not row["mapped"]]
    assert len(reasons) == 2 and all("outside the nominal sample" in each for each in reasons)


def test_mapping_gives_way_to_direct_evaluation_when_rates_vary(run_study):
    rate = {"components.part.failure_rate": {"low": 1e-5, "high": 1e-3}}
    result = run_study(mapped_study("-(a - 1)**2 - part", **rate))
    assert "State mapping was not used" in result.warnings[0]
    assert result.metrics[A] == pytest.approx(1, abs=1e-3)
