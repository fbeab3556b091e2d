"""What a multistate study makes of the probabilities: metrics, rankings and compositions."""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from stillfly.studies.loader import load_study
from support.markov import DirectContext, antarctic_states, by_state, multistate, solve

PUMPS = {"a": {"failure_rate": 2e-3}, "b": {"failure_rate": 5e-3}}
FLOW = {"flow": "100 - 40*a - 60*b"}


def working(rate, begin, end):
    """The mean over a span of the chance that a component has not failed."""
    return (math.exp(-rate * begin) - math.exp(-rate * end)) / (rate * (end - begin))


def test_values_at_the_end_averaged_and_over_time():
    outcome = solve(multistate(PUMPS, FLOW, ["flow >= 50"]))
    metrics = outcome.metrics
    assert metrics["availability"] == approx(math.exp(-0.5))
    assert metrics["mean_availability"] == approx(working(5e-3, 0, 100))
    assert metrics["expected_flow"] == approx(40 * math.exp(-0.2) + 60 * math.exp(-0.5))
    assert metrics["mean_expected_flow"] == approx(
        40 * working(2e-3, 0, 100) + 60 * working(5e-3, 0, 100)
    )
    assert metrics["nominal_flow"] == 100
    for row in outcome.tables["timeline"]:
        assert row["availability"] == approx(math.exp(-5e-3 * row["time_h"]))
    at_least = {row["value"]: row["at_least"] for row in outcome.tables["distribution"]}
    assert at_least == approx(
        {0: 1, 40: 1 - by_state(outcome)["a", "b"], 60: math.exp(-0.5), 100: math.exp(-0.7)}
    )


def test_every_requirement_must_hold_and_the_reason_names_those_missed():
    outcome = solve(multistate(PUMPS, {**FLOW, "heat": "70 + 30*a"}, ["flow >= 50", "heat <= 90"]))
    assert outcome.metrics["availability"] == approx(math.exp(-0.7))
    assert by_state(outcome, "reason")["a",] == "heat <= 90 not met"
    assert by_state(outcome, "reason")["a", "b"] == "flow >= 50 not met; heat <= 90 not met"


@pytest.mark.parametrize("as_chain", [{}, {"absorbing": "0"}])
def test_phases(as_chain):
    phases = {"climb": {"duration": 20, "require": ["flow >= 90"]}, "cruise": {}}
    outcome = solve(multistate(PUMPS, FLOW, ["flow >= 50"], phases=phases, **as_chain))
    climb, cruise = working(7e-3, 0, 20), working(5e-3, 20, 100)
    assert outcome.metrics["availability"] == approx(0.2 * math.exp(-0.7) + 0.8 * math.exp(-0.5))
    assert outcome.metrics["mean_availability"] == approx(0.2 * climb + 0.8 * cruise)
    assert outcome.metrics["mean_availability_cruise"] == approx(cruise)
    timeline = {row["time_h"]: row["availability"] for row in outcome.tables["timeline"]}
    assert (timeline[10], timeline[50]) == approx((math.exp(-0.07), math.exp(-0.25)))


def test_the_duration_may_be_the_designs_own_endurance():
    study = multistate(PUMPS, {**FLOW, "endurance": "180 - 60*a"}, ["flow >= 50"], "endurance")
    assert solve(study).metrics["availability"] == approx(math.exp(-0.9))
    assert solve(study, duration="endurance / 2").metrics["duration"] == 90
    assert solve(study, **{"model.units": {"endurance": "min"}}).metrics["duration"] == 3


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"tolerance": 1e-3},
        {"phases": {"out": {"duration": 5}, "back": {}}},
        {"components.a": {"failure_rate": {"low": 1e-4, "high": 1e-2}}},
    ],
)
def test_a_design_that_is_lost_with_nothing_failed_never_sets_out(changes):
    outputs = {**FLOW, "lost": "1", "endurance": "sqrt(-1)"}
    outcome = solve(multistate(PUMPS, outputs, ["flow >= 50"], "endurance"), **changes)
    names = ("duration", "availability", "mean_availability", "loss_probability")
    assert [outcome.metrics[name] for name in names] == [0, 0, 0, 1]
    assert outcome.metrics.get("availability_high", 0) == 0
    assert "unsafe with nothing failed" in outcome.warnings[0]


@pytest.mark.parametrize(("limit", "expected"), [(215, 0.986492), (175, 0.994416), (95, 0.996007)])
def test_antarctic_table_over_one_sortie(limit, expected):
    metrics = solve(antarctic_states(limit)).metrics
    assert metrics["availability"] == approx(expected, abs=1e-6)
    assert (metrics["expected_speed"], metrics["expected_range"]) == approx(
        (216.634, 9033.71), rel=1e-5
    )


def test_antarctic_table_over_its_endurance():
    metrics = solve(antarctic_states(175), duration="range / speed").metrics
    assert (metrics["duration"], metrics["availability"]) == approx((41.695, 0.994180), rel=1e-5)


def test_what_a_lost_state_counts_as():
    study = multistate(PUMPS, {"lost": "b", "climb": "10 / (1 - b)"}, ["climb > 0"])
    outcome = solve(study)
    assert outcome.metrics["expected_climb"] == approx(10 * math.exp(-0.5))
    assert by_state(outcome, "climb")["b",] is None
    assert any("counts as 0" in warning for warning in outcome.warnings)
    valued = solve(study, lost_values={"climb": -10})
    assert valued.metrics["expected_climb"] == approx(20 * math.exp(-0.5) - 10)
    assert not valued.warnings
    given = solve(study, lost_values={"climb": -10}, **{"model.outputs.climb": "10"})
    assert given.metrics["expected_climb"] == valued.metrics["expected_climb"]


LEVELS = {"half": {"failure_rate": 4e-3, "repair_rate": 0.02}, "off": {"from": {"half": 0.01}}}
MIXED = {
    "a": {"failure_rate": 2e-3, "repair_rate": 0.3},
    "b": {"failure_rate": 0.0},
    "c": {"levels": LEVELS},
}
CAUSE = {"common_causes": {"fire": {"rate": 1e-4, "fails": ["a", "c_off"]}}}


@pytest.mark.parametrize(
    "more", [{}, {"depth": 1}, CAUSE, {"ordered": True}, {"absorbing": "flow < 30", **CAUSE}]
)
def test_sensitivities_equal_finite_differences(more):
    outputs = {"flow": "100 - 30*a - 45*b - 25*c_half - 50*c_off"}
    study = multistate(MIXED, outputs, ["flow >= 50"], **more)
    rows = solve(study).tables["sensitivities"]
    assert len(rows) == 6 + ("common_causes" in more)
    for row in rows:
        step = 1e-7
        inner = DirectContext(top=False)
        at = [
            solve(study, inner, **{row["path"]: row["rate_per_h"] + k * step}).metrics
            for k in range(3)
        ]
        for name in ("availability", "expected_flow"):
            slope = (4 * at[1][name] - 3 * at[0][name] - at[2][name]) / (2 * step)
            assert row[f"d_{name}"] == approx(slope, rel=1e-5, abs=1e-5), row["path"]


def test_rankings_and_failure_modes():
    parts = {**PUMPS, "c": {"failure_rate": 1e-2}}
    tables = solve(multistate(parts, {"flow": "100 - 40*a - 60*b - 20*c"}, ["flow >= 50"])).tables
    qa, qb, qc = (-math.expm1(-x) for x in (0.2, 0.5, 1.0))
    gains = {row["component"]: row["availability_gain"] for row in tables["components"]}
    assert next(iter(gains)) == "b"
    assert gains == approx(
        {"b": qb * (1 - qa * qc), "a": (1 - qb) * qa * qc, "c": (1 - qb) * qa * qc}
    )
    assert tables["critical_states"][0]["failed"] == ["b", "c"]
    assert sum(row["share"] for row in tables["critical_states"]) == approx(1)
    modes = {row["failure"]: row for row in tables["failure_modes"]}
    assert [modes[name]["severity"] for name in "abc"] == ["degraded", "unsafe", "degraded"]
    assert (modes["b"]["change_in_flow"], modes["b"]["probability"]) == (-60, approx(qb))


def structure(components, layout, require):
    keys = {"components": components, "structure": layout, "require": require}
    return {"kind": "multistate", "duration": 1, **keys}


def test_universal_generating_function():
    parts = {
        "a": {"capacity": 3, "failure_rate": -math.log(0.9)},
        "b": {"capacity": 5, "failure_rate": -math.log(0.8)},
    }
    parallel = solve(structure(parts, {"parallel": ["a", "b"]}, ["capacity >= 4"]))
    found = {row["value"]: row["probability"] for row in parallel.tables["distribution"]}
    assert found == approx({0: 0.02, 3: 0.18, 5: 0.08, 8: 0.72}, abs=1e-12)
    assert parallel.metrics["expected_capacity"] == approx(6.7, abs=1e-12)
    series = solve(structure(parts, {"series": ["a", "b"]}, ["capacity >= 3"]))
    assert series.metrics["expected_capacity"] == approx(2.16, abs=1e-12)


def test_a_structure_equals_the_same_formula():
    levels = {name: {**level, "capacity": 20 * (name == "half")} for name, level in LEVELS.items()}
    parts = {n: {**PUMPS[n], "capacity": c} for n, c in (("a", 30), ("b", 45))}
    parts["c"] = {"levels": levels, "capacity": 70}
    layout = {"output": "flow", "series": [{"parallel": ["a", "b"]}, "c"]}
    composed = solve(structure(parts, layout, ["flow >= 30"]), duration=100)
    formula = {"flow": "min(75 - 30*a - 45*b, 70 - 50*c_half - 70*c_off)"}
    listed = solve(multistate(parts, formula, ["flow >= 30"]))
    assert composed.metrics == approx({name: listed.metrics[name] for name in composed.metrics})
    for table in ("sensitivities", "timeline", "distribution"):
        assert composed.tables[table] == [approx(row) for row in listed.tables[table]]


def test_a_structure_takes_far_more_components_than_a_model():
    parts = {f"c{i}": {"capacity": 0.1, "failure_rate": 0.05} for i in range(60)}
    study = structure(parts, {"parallel": list(parts)}, ["capacity >= 5.5"])
    q = -math.expm1(-0.05)
    expected = sum(math.comb(60, k) * q**k * (1 - q) ** (60 - k) for k in range(6))
    assert solve(study, DirectContext(top=False)).metrics["availability"] == approx(expected)


def test_an_outer_study_gets_the_states_and_no_tables():
    study = multistate(PUMPS, {**FLOW, "lost": "a and b"}, ["flow >= 50"])
    outcome = solve(study, DirectContext(top=False, wants_states=True))
    view = outcome.states
    assert not outcome.tables
    assert [view.states.failed(i) for i in range(4)] == [[], ["a"], ["b"], ["a", "b"]]
    assert view.margins["flow >= 50"].tolist() == [50, 10, -10, -np.inf]
    assert view.probability @ view.safe == approx(outcome.metrics["availability"])


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"depth": 1, "availability_target": 0.5},
        {"duration": "flow", "phases": {"x": {"fraction": 0.5}, "y": {}}},
        {"components.a.failure_rate": {"low": 0, "high": 1e-3}},
    ],
)
def test_the_metrics_are_known_before_a_run(more):
    spec = load_study(multistate(PUMPS, FLOW, ["flow >= 50"]), more).spec
    assert sorted(spec.run(DirectContext()).metrics) == sorted(spec.metric_names())
    assert type(spec).model_validate(spec.model_dump(mode="json")) == spec


def test_a_long_table_is_cut_to_the_likeliest_and_marked():
    parts = {f"c{i}": {"failure_rate": 1e-4 * (i + 1)} for i in range(8)}
    study = multistate(parts, {"g": "+".join(parts)}, ["g <= 1"])
    whole, cut = solve(study), solve(study, states_listed=20)
    assert list(by_state(cut).values()) == sorted(by_state(whole).values(), reverse=True)[:20]
    assert cut.metrics == {**whole.metrics, "states_listed": 20}
    assert "20 likeliest of 256" in cut.warnings[0]


def test_marginal_verdicts_are_named():
    outcome = solve(multistate(PUMPS, FLOW, ["flow >= 59"], marginal=0.05))
    assert outcome.warnings == [
        "The verdict is marginal with 'a': within 5 % of the limit in flow >= 59."
    ]


def test_independent_components_need_no_scipy():
    code = "import sys, support.markov as m; m.solve('pumps'); sys.exit('scipy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2], check=True)
