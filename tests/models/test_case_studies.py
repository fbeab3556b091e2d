"""The cases as studies: the probabilities that the thesis's rates imply, and the outcomes."""

import math

import pytest
from pytest import approx

from stillfly import InputError
from stillfly_models.antarctic_uav import model as uav
from support.markov import antarctic_states, solve

ENGINES = ("engine_inboard", "engine_outboard")


def rates(**values):
    return {f"components.{name}.failure_rate": value for name, value in values.items()}


def sensitivities(result, metric, duration):
    rows = result.tables["sensitivities"]
    rows = [row for row in rows if (row["metric"], row["duration"]) == (metric, duration)]
    return {row["path"].split(".", 1)[1]: row["sensitivity"] for row in rows}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, 0.747575),
        (rates(**dict.fromkeys(ENGINES, 2 / 119588), elevator=1 / 13013), 0.795176),
        ({"duration": 1835}, 0.773446),
    ],
)
def test_scenario_one_with_the_acceptable_states_of_the_thesis(run_study, changes, expected):
    result = run_study("antarctic-uav", {"require": [f"{e} <= 0" for e in ENGINES], **changes})
    assert result.metrics["availability"] == approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("duration", "least_speed", "expected"),
    [(40, 0, 41.5355), (40, 175, 41.4604), ("range / speed", 0, 41.5288)],
)
def test_the_expected_endurance_of_the_published_states(duration, least_speed, expected):
    rows = solve(antarctic_states(least_speed), duration=duration).tables["states"]
    hours = sum(row["probability"] * row["range"] / row["speed"] for row in rows if row["safe"])
    assert hours == approx(expected, rel=1e-5)


def test_scenario_one_as_predicted(run_study):
    result = run_study("antarctic-uav")
    assert result.metrics["duration"] == approx(2078)
    # Beyond the thesis's states, an inboard engine may fail, with at most one of the controls.
    engine, control = math.expm1(2e-5 * 2078), math.expm1(1e-4 * 2078)
    more = math.exp(-5.4e-4 * 2078) * engine * (1 + 2 * control)
    assert result.metrics["availability"] == approx(math.exp(-1.4e-4 * 2078) + more)


def test_a_short_flight_gains_availability_by_itself(run_study):
    rows = run_study("antarctic-uav-fixed-duration").tables["designs"]
    for own, fixed in zip(rows[::2], rows[1::2], strict=True):
        assert own["safe_states"] == fixed["safe_states"]
        assert (own["availability"] - fixed["availability"]) * (
            own["nominal_endurance"] - 2078
        ) <= 0
    assert rows[0]["availability"] - rows[1]["availability"] > 0.05


def test_the_baseline_costs_one_and_better_parts_cost_more(run_study):
    study = {"method": "one-at-a-time", "samples": None}
    baseline, *rows = run_study("antarctic-uav-sweep-rates", study).tables["designs"]
    assert baseline["total_cost"] == approx(1)
    assert [row["total_cost"] > 1 for row in rows] == [True, False] * 6


def test_the_campaign_is_that_of_the_published_states(run_study):
    metrics = run_study("antarctic-uav-campaign").metrics
    assert (metrics["availability"], metrics["lost"]) == approx((0.932523, 8.172), rel=1e-4)


@pytest.mark.parametrize(
    ("example", "design", "reason"),
    [
        (
            "antarctic-uav-campaign",
            {"wing_area": 1500, "span": 38, "engine_power": 54, "sweep": 45},
            "too little power",
        ),
        ("antarctic-uav", {"wing_area": 8000, "span": 600, "engine_power": 40}, "too little power"),
        ("lubrication", {"air_oil_area": 0, "fuel_oil_area": 0}, "no heat balance"),
    ],
)
def test_a_design_that_cannot_work_is_an_outcome_with_a_reason(run_study, example, design, reason):
    result = run_study(example, {"model.design": design})
    assert result.metrics["availability"] == 0
    assert reason in result.tables["states"][0]["reason"]


def test_a_design_beyond_the_equations_is_refused(run_study):
    with pytest.raises(InputError, match=r"model.design.span: .* 780"):
        run_study("antarctic-uav", {"model.design.span": "260 m"})


def test_a_case_runs_as_a_labs_own_function(run_study):
    own = run_study("antarctic-uav").metrics
    study = antarctic_states(95) | {"duration": "endurance"}
    study["model"] = {"name": "python", "function": f"{uav.__file__}:scenario_one"}
    assert run_study(study).metrics == approx(own)


@pytest.mark.parametrize(
    ("design", "safe", "expected"),
    [
        ((0.93, 0.53, 0.56, 0.36, 0.15, 0.58, 0.75), [], (0.923116, 0.670320)),
        ((0.99, 0.55, 0.47, 0.36, 0.05, 0.59, 1.01), ["auxiliary_pump"], (0.941765, 0.740818)),
        ((1.23, 0.5, 0.57, 0.36, 0.05, 0.8, 0.77), ["seal"], (0.960789, 0.818731)),
        (
            (1.25, 0.5, 0.53, 0.36, 0.05, 0.8, 0.92),
            ["auxiliary_pump", "seal"],
            (0.979438, 0.889229),
        ),
    ],
)
def test_the_levels_of_the_oil_systems_availability(run_study, design, safe, expected):
    names = ("air_oil_area", "fuel_oil_area", "sr1", "sr2", "sr3", "sr4", "pump_power")
    for duration, availability in zip((100, 500), expected, strict=True):
        changes = {"model.design": dict(zip(names, design, strict=True)), "duration": duration}
        result = run_study("lubrication", changes)
        found = [row["failed"] for row in result.tables["states"] if row["safe"]]
        assert found == [[], *([name] for name in safe)]
        assert result.metrics["availability"] == approx(availability, abs=1e-6)


def test_the_oil_systems_sensitivities(run_study):
    result = run_study("lubrication-sensitivities")
    for hours in (100, 500):
        found = sensitivities(result, "availability", hours)
        for name, rate in {"main_pump": 2e-4, "auxiliary_pump": 2e-4, "seal": 4e-4}.items():
            assert found[f"{name}.failure_rate"] == approx(-rate * hours, rel=1e-3)
        assert found["design.air_oil_area"] > 0 > found["design.sr1"]
    new, worn = (
        sensitivities(result, f"{m}_mean_temperature", 500) for m in ("nominal", "expected")
    )
    assert new["design.sr4"] > 0 > worn["design.sr4"]
    assert new["design.oil_mass"] == worn["design.oil_mass"] == 0
