"""`model_error` on a lab's models, whose chances are known in closed form."""

import math
from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx

import stillfly
from stillfly.errors import InputError
from stillfly.studies.loader import load_study
from stillfly.studies.study import parse_study
from stillfly.studies.uncertain import BAND_END, UncertainInput
from stillfly_campaign.evaluation.model_error.population import draw
from stillfly_campaign.kinds.multistate.report import _interval
from support.markov import by_state, multistate
from support.serial import SerialContext

PHI = NormalDist().cdf
RATES = {"a": {"failure_rate": 1e-3}, "b": {"failure_rate": 2e-3}}
A, B = -math.expm1(-0.1), -math.expm1(-0.2)
# With `a` failed the flow is 60 +- 10 * sqrt(1 + 0.25 + 2 * 0.5 * 0.64), and with `b` 10 less.
SPREAD = 10 * math.sqrt(1.89)


def pumps_of(flow):
    @stillfly.model(
        design={"size": 100.0, "head": 0.0, "idle": 5.0},
        uncertain={
            "size": stillfly.Uncertain(10 * BAND_END, causes={"rig": 0.8}),
            "head": stillfly.Uncertain(5 * BAND_END, causes={"rig": 0.8}),
            "idle": stillfly.Uncertain(factor=2),
        },
    )
    def pumps(design, failed):
        return flow(design["size"] + design["head"] - 40 * ("a" in failed) - 50 * ("b" in failed))

    return pumps


PUMPS = pumps_of(lambda flow: {"flow": flow})


def solve(function=PUMPS, **keys):
    study = {"kind": "multistate", "components": RATES, "duration": 100, "model": {"name": "lab"}}
    study |= {"require": ["flow >= 55"], "model_error": True, **keys}
    return parse_study(study).run(SerialContext(function))


@pytest.mark.parametrize("method", ["full", "screen"])
def test_chances_and_flips_are_those_of_the_normal_law(method):
    outcome = solve(model_error={"method": method, "samples": 200})
    chances = by_state(outcome, "chance_safe")
    assert chances["a",] == approx(PHI(5 / SPREAD), abs=0.04)
    assert chances["b",] == approx(PHI(-5 / SPREAD), abs=0.04)
    assert (chances[()], chances["a", "b"]) == approx((1, 0), abs=0.005)
    doubts = {tuple(row["failed"]): row for row in outcome.tables["doubts"]}
    assert [doubts[state]["quantity"] for state in (("a",), ("b",))] == ["size", "size"]
    room = 0.01 if method == "full" else 1.1
    assert (doubts["a",]["flips_at"], doubts["b",]["flips_at"]) == approx((95, 105), abs=room)
    # One copy has one error in both states, so over a third lose both and a third lose neither.
    assert outcome.metrics["availability_p05"] == approx((1 - A) * (1 - B))
    assert outcome.metrics["availability_p95"] == approx(1 - A * B)
    assert outcome.metrics["unavailability_p05"] == approx(A * B)
    assert method == "full" or outcome.metrics["model_error_evaluations"] < 60


def test_a_screen_that_can_rank_nothing_becomes_a_sample():
    outcome = solve(
        pumps_of(lambda flow: {"flow": 100.0, "lost": flow < 55}), model_error={"method": "screen"}
    )
    chances = by_state(outcome, "chance_safe")
    assert (chances["a",], chances["b",]) == approx((PHI(5 / SPREAD), PHI(-5 / SPREAD)), abs=0.1)


def test_a_limit_on_both_sides_and_phases():
    phases = {"up": {"fraction": 0.5, "require": ["50 <= flow <= 75"]}, "on": {}}
    for method in ("full", "screen"):
        outcome = solve(
            require=["flow >= 40"],
            phases=phases,
            only_states=[["a"]],
            model_error={"method": method, "samples": 200},
        )
        wanted = PHI(15 / SPREAD) - PHI(-10 / SPREAD)
        assert by_state(outcome, "chance_safe")["a",] == approx(wanted, abs=0.05)


def test_what_absorbs_is_safe_in_no_copy():
    chances = by_state(solve(absorbing="a", model_error={"samples": 40}), "chance_safe")
    assert chances["a",] == 0 < chances["b",]


def test_errors_have_their_bands_and_correlations():
    inputs = [
        UncertainInput("x", -2, -4, -1, factor=True, causes={"fin": 0.8}),
        UncertainInput("y", 0, -1, 3, causes={"fin": -0.5, "tail": 0.5}, most=3.5),
    ]
    copies = draw(inputs, 4000, seed=3)
    assert np.corrcoef(copies.T)[0, 1] == approx(-0.4, abs=0.04)
    for each, errors in zip(inputs, copies.T, strict=True):
        values = [each.at(error) for error in errors]
        assert np.quantile(values, [0.05, 0.95]) == approx([each.low, each.high], rel=0.06)
    assert max(values) == 3.5
    assert draw(inputs[:1], 4000, seed=3)[:, 0] == approx(copies[:, 0])


@pytest.mark.parametrize(
    ("least", "most", "text"),
    [
        (0.000412, 0.021345, "between 0.97 and 1.00"),
        (0.000412, 0.010712, "between 0.989 and 1.000"),
        (0.000412, 0.000412, "0.99959"),
        (2.13e-9, 5.27e-8, "between 1 - 5.3e-08 and 1 - 2.1e-09"),
        (1, 1, "0.0"),
        (0, 0, "1"),
    ],
)
def test_the_headline_has_no_more_digits_than_the_interval_allows(least, most, text):
    assert _interval(least, most) == text


@pytest.mark.parametrize("method", ["full", "screen"])
def test_a_safety_study_has_percentiles_of_each_condition(method):
    study = {
        "kind": "safety",
        "components": {"a": {"failure_rate": 1e-4}, "b": {"failure_rate": 2e-4}},
        "model": {"name": "lab"},
        "phases": {"climb": {"duration": 1}, "cruise": {"duration": 1}},
        "conditions": {
            "short": {"severity": "minor", "when": "flow < 55"},
            "dry": {"severity": "major", "when": "a and flow < 55", "phases": ["climb"]},
        },
        "require": ["flow >= 55"],
        "depth": 2,
        "model_error": {"method": method, "samples": 100},
    }
    outcome = parse_study(study).run(SerialContext(PUMPS))
    metrics = outcome.metrics
    assert metrics["short_per_hour_p05"] == approx(math.expm1(-2e-4) * math.expm1(-4e-4) / 2)
    assert metrics["short_per_hour_p95"] == approx(-math.expm1(-6e-4) / 2)
    assert metrics["dry_per_hour_p95"] == approx(-math.expm1(-1e-4) / 2)
    assert any("'dry' meets its objective as the model stands" in w for w in outcome.warnings)
    assert by_state(outcome, "chance_safe")["a",] == approx(PHI(5 / SPREAD), abs=0.08)
    assert ("dry", "climb", ["a"], "size") in [
        (r["condition"], r["phase"], r["failed"], r["quantity"]) for r in outcome.tables["doubts"]
    ]


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: stillfly.Uncertain(), "`plus_minus` or else `factor`"),
        (lambda: stillfly.Uncertain(factor=0.9), "greater than 1"),
        (lambda: stillfly.Uncertain(1, causes={"a": 0.8, "b": 0.8}).about("x", 0), "more than 1"),
        (lambda: stillfly.model(design={"size": 1}, uncertain={"sise": 1})(len), "mean 'size'"),
        (lambda: solve(absorbing="lost"), "model_error: `absorbing` must name failures"),
        (lambda: solve(stillfly.model()(lambda *_: {"flow": 60})), "declares no uncertain"),
    ],
)
def test_what_cannot_be_done_is_refused(declare, message):
    with pytest.raises(InputError, match=message):
        declare()


def test_a_labs_file_through_the_engine(run_study, tmp_path):
    (tmp_path / "lab.py").write_text(
        "import stillfly\n"
        "@stillfly.model(design={'size': 100}, vectorised=True,\n"
        "                uncertain={'size': stillfly.Uncertain(factor=1.2)})\n"
        "def pumps(design, failed):\n"
        "    return {'flow': design['size'] - 40 * failed['a'] - 70 * failed['b']}\n"
    )
    study = multistate(RATES, {}, ["flow >= 55"], model_error=True)
    study["model"] = {"name": "python", "function": f"{tmp_path}/lab.py:pumps"}
    result = run_study(study)
    wanted = PHI(-math.log(0.95) / math.log(1.2) * BAND_END)
    assert by_state(result, "chance_safe")["a",] == approx(wanted, abs=0.005)
    headline = load_study(study).spec.report(result).headline
    assert "between 0.74 and 0.82 (90 %" in headline and "flips at 95)" in headline
