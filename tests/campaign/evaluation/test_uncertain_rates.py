"""Rates that are intervals, evidence or other studies' metrics."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from stillfly.errors import InputError
from support.markov import DirectContext, campaign, multistate, solve, subsets

INNER = DirectContext(top=False)
CHAIN = {"absorbing": "0"}


def between(low, high):
    return {"failure_rate": {"low": low, "high": high}}


def scan(study, grids, names):
    """The least and greatest of some metrics on a grid of failure rates."""
    paths = [f"components.{name}.failure_rate" for name in grids]
    points = (dict(zip(paths, point, strict=True)) for point in itertools.product(*grids.values()))
    runs = [solve(study, INNER, **point).metrics for point in points]
    return {name: (min(r[name] for r in runs), max(r[name] for r in runs)) for name in names}


def ends(metrics, name):
    return metrics[f"{name}_low"], metrics[f"{name}_high"]


@pytest.mark.parametrize("more", [{}, CHAIN])
def test_a_monotone_system_is_bounded_at_its_ends_with_no_more_evaluations(more):
    parts = {"a": between(1e-3, 3e-3), "b": {"mtbf": {"low": "200 h", "high": "1000 h"}}}
    context = DirectContext()
    metrics = solve(multistate(parts, {"g": "2 - a - b"}, ["g >= 2"], **more), context).metrics
    assert ends(metrics, "availability") == approx((math.exp(-0.8), math.exp(-0.2)))
    assert ends(metrics, "mean_availability") == approx([-math.expm1(-x) / x for x in (0.8, 0.2)])
    assert metrics["availability"] == approx(math.exp(-0.5))
    assert [len(states) for states in context.asked] == [4]


@settings(max_examples=8)
@given(st.lists(st.booleans(), min_size=8, max_size=8), st.sampled_from([{}, CHAIN]))
def test_any_set_of_safe_states_gets_true_bounds(safe, more):
    rows = [{"failed": list(s), "g": int(ok)} for s, ok in zip(subsets("abc"), safe, strict=True)]
    parts = {"a": between(1e-3, 0.03), "b": between(0, 0.02), "c": {"failure_rate": 4e-3}}
    study = multistate(parts, {}, ["g >= 1"], **more) | {"model": {"name": "table", "states": rows}}
    metrics = solve(study, INNER).metrics
    grids = {"a": np.linspace(1e-3, 0.03, 4), "b": np.linspace(0, 0.02, 4)}
    seen = scan(study, grids, ["availability", "mean_availability"])
    assert ends(metrics, "availability") == approx(seen["availability"], abs=1e-10)
    assert metrics["mean_availability_low"] <= seen["mean_availability"][0] + 1e-10
    assert metrics["mean_availability_high"] >= seen["mean_availability"][1] - 1e-10


def test_an_extreme_inside_the_interval_is_found():
    # Safe only while the spare runs: the chance is that of a first failure and no second.
    parts = {"a": between(1e-3, 1.0), "b": {"failure_rate": 0.05, "failure_factor": "a"}}
    metrics = solve(multistate(parts, {"g": "a - b"}, ["g >= 1"]), INNER).metrics
    rate = np.geomspace(1e-3, 1.0, 200_000)
    chance = rate / (rate - 0.05) * (math.exp(-5) - np.exp(-100 * rate))
    assert 0 < chance.argmax() < len(rate) - 1
    assert ends(metrics, "availability") == approx((chance.min(), chance.max()), rel=1e-7)


def test_an_uncertain_repair_rate():
    parts = {"a": {"failure_rate": 0.01, "mttr": {"low": 2, "high": 10}}}
    metrics = solve(multistate(parts, {"g": "1 - a"}, ["g >= 1"], 1e4)).metrics
    assert ends(metrics, "availability") == approx((0.1 / 0.11, 0.5 / 0.51))


def test_states_left_out_widen_the_bounds():
    parts = {name: between(1e-3, 2e-3) for name in "abc"}
    study = multistate(parts, {"g": "a + b + c"}, ["g <= 2"])
    whole, part = solve(study).metrics, solve(study, depth=1).metrics
    assert part["availability_low"] < whole["availability_low"] < whole["availability_high"]
    assert part["availability_high"] == approx(1)


FOCAL = [(1e-3, 2e-3, 0.7), (2e-3, 0.02, 0.3)]
EVIDENCE = {"failure_rate": {"focal": [{"low": a, "high": b, "mass": m} for a, b, m in FOCAL]}}


@pytest.mark.parametrize("more", [{}, CHAIN])
@pytest.mark.parametrize(
    ("requirement", "chance"),
    [("a + b <= 1", lambda p, q: 1 - p * q), ("a == b", lambda p, q: p * q + (1 - p) * (1 - q))],
)
def test_belief_and_plausibility(more, requirement, chance):
    study = multistate({"a": EVIDENCE, "b": EVIDENCE}, {"g": 1}, [requirement], **more)
    outcome = solve(study, availability_target=0.75)
    boxes = []
    for (*one, mass), (*other, share) in itertools.product(FOCAL, FOCAL):
        corners = [chance(-math.expm1(-100 * x), -math.expm1(-100 * y)) for x in one for y in other]
        boxes.append((min(corners), max(corners), mass * share))
    low, high, mass = np.array(boxes).T
    metrics = outcome.metrics
    assert metrics["belief"] == approx(mass[low >= 0.75].sum())
    assert metrics["plausibility"] == approx(mass[high >= 0.75].sum())
    assert metrics["availability_lower_mean"] == approx(mass @ low)
    assert metrics["availability_upper_mean"] == approx(mass @ high)
    for row in outcome.tables["belief"]:
        assert row["belief"] == approx(mass[low >= row["threshold"] - 1e-9].sum())
        assert row["plausibility"] == approx(mass[high >= row["threshold"] - 1e-9].sum())


def test_a_campaign_whose_aborts_peak_inside_the_interval():
    parts = {"a": {"failure_rate": 0.01}, "b": between(1e-3, 2.0)}
    study = campaign(parts, "200 - 60*b - 200*a*b")
    metrics = solve(study, INNER).metrics
    names = ["availability", "expected_speed", "sorties", "aborted", "lost"]
    seen = scan(study, {"b": np.geomspace(1e-3, 2.0, 120)}, names)
    for name in names:
        assert ends(metrics, name) == approx(seen[name], rel=1e-3)
        assert ends(metrics, name)[0] <= seen[name][0] * (1 + 1e-10)
        assert ends(metrics, name)[1] >= seen[name][1] * (1 - 1e-10)
    assert metrics["lost_high"] > 1.05 * scan(study, {"b": [1e-3, 2.0]}, ["lost"])["lost"][1]


def test_a_campaign_with_evidence():
    study = campaign({"a": EVIDENCE}, "200 - 200*a")
    at = {
        r: scan(study, {"a": [r]}, ["availability"])["availability"][0] for r in (1e-3, 2e-3, 0.02)
    }
    metrics = solve(study, availability_target=at[2e-3] - 0.01).metrics
    assert metrics["availability_lower_mean"] == approx(0.7 * at[2e-3] + 0.3 * at[0.02])
    assert (metrics["belief"], metrics["plausibility"]) == approx((0.7, 1.0))


def test_many_intervals_need_independent_components():
    parts = {f"c{i}": between(1e-4, 2e-4) for i in range(13)}
    study = multistate(parts, {"g": "+".join(parts)}, ["g < 1"])
    assert ends(solve(study, INNER).metrics, "availability") == approx(
        (math.exp(-0.26), math.exp(-0.13))
    )
    with pytest.raises(InputError, match="13 rates are uncertain"):
        solve(study, INNER, depth=1)


TREE = {
    "kind": "fault-tree",
    "top": "t",
    "gates": {"t": {"or": ["x", "y"]}},
    "events": {"x": {"failure_rate": 1e-4}, "y": {"failure_rate": 3e-4}},
    "duration": 500,
}


def linked(**rate):
    return multistate({"a": {"failure_rate": rate}}, {"g": "1 - a"}, ["g >= 1"])


def test_a_rate_from_a_fault_tree_or_a_rams_estimate(run_study):
    for metric in ("probability", "failure_rate"):
        result = run_study(linked(study=TREE, metric=metric))
        assert result.metrics["availability"] == approx(math.exp(-0.04))
    rate = run_study("rams-male").metrics["loss_rate"]
    result = run_study(linked(study="rams-male", metric="loss_rate"))
    assert result.tables["rates"][0]["rate_per_h"] == rate
    assert result.metrics["unavailability"] == approx(-math.expm1(-100 * rate))


def test_an_interval_from_a_fault_tree(run_study):
    tree = {**TREE, "events": {**TREE["events"], "x": between(1e-4, 2e-4)}}
    result = run_study(linked(study=tree, metric={"low": "lower_mean", "high": "upper_mean"}))
    assert ends(result.metrics, "availability") == approx((math.exp(-0.05), math.exp(-0.04)))
    assert not result.warnings
    assert "taken as exact" in run_study(linked(study=tree, metric="failure_rate")).warnings[0]


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        ({"study": "pumps", "metric": "unavailability"}, "give the time that it covers"),
        ({"study": "pumps", "metric": "unavailabilty"}, "did you mean 'unavailability'"),
        ({"study": TREE, "metric": "failure_rate", "over": 1}, "no probability"),
        ({"study": "pumps", "metric": "expected_flow", "over": 1}, "probability below 1"),
        ({"study": TREE, "metric": "probability", "over": 1}, "over its duration, 500 h"),
        ({"study": "rams-male", "metric": "mission_reliability", "over": 30}, "of success"),
        ({"study": "pums", "metric": "x"}, "did you mean 'pumps'"),
    ],
)
def test_a_metric_that_is_no_rate_is_refused(run_study, rate, message):
    with pytest.raises(InputError, match=rf"components\.a\.failure_rate.*{message}"):
        run_study(linked(**rate))
