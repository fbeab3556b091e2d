"""Leaving states out: whatever the option, the bounds hold the whole study's answer."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from stillfly_campaign.kinds.multistate import selection
from support.markov import DirectContext, antarctic_states, by_state, multistate, solve

OPTIONS = [
    {"depth": 0},
    {"depth": 2},
    {"skip_unsafe": True},
    {"skip_unsafe": True, "depth": 2},
    {"tolerance": 0.05},
    {"tolerance": 1e-4},
    {"only_states": [["c1"], ["c0", "c3"]]},
]
DEPENDENCE = [
    {},
    {"ordered": True},
    {"common_causes": {"fire": {"rate": 1e-4, "fails": ["c0", "c1", "c2"]}}},
    {"absorbing": "c0 and c1"},
    {"absorbing": "g < -4"},
]


def many(count, rate):
    return {f"c{i}": {"failure_rate": rate} for i in range(count)}


@settings(max_examples=70)
@given(
    rates=st.lists(st.floats(-5, -1.5), min_size=4, max_size=4),
    weights=st.lists(st.integers(-5, 2), min_size=4, max_size=4),
    repair=st.sampled_from([None, 0.05]),
    option=st.sampled_from(OPTIONS),
    dependence=st.sampled_from(DEPENDENCE),
    whole_chain=st.sampled_from([0, 2**14]),
)
def test_bounds_hold_the_true_value(rates, weights, repair, option, dependence, whole_chain):
    if "only_states" in option and "g" in dependence.get("absorbing", ""):
        return
    parts = {f"c{i}": {"failure_rate": 10**r, "repair_rate": repair} for i, r in enumerate(rates)}
    output = {"g": " + ".join(f"{weight}*c{i}" for i, weight in enumerate(weights))}
    study = multistate(parts, output, ["g >= -3"], **dependence, sensitivities=False)
    truth, context = solve(study), DirectContext()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(selection, "_WHOLE_CHAIN_STATES", whole_chain)
        part = solve(study, context, output_ranges={"g": {"low": -20, "high": 8}}, **option)
    metrics = part.metrics
    for name in ("availability", "unavailability", "expected_g", "loss_probability"):
        for each in (name, f"mean_{name}"):
            low, high = metrics[f"{each}_low"], metrics[f"{each}_high"]
            assert low - 1e-12 <= truth.metrics[each] <= high + 1e-12
    width = metrics["availability_high"] - metrics["availability_low"]
    assert width == approx(metrics["left_out_probability"], abs=1e-14)
    assert sum(by_state(part).values()) + width == approx(1)
    assert width <= option.get("tolerance", 1 + 1e-12)
    assert sum(map(len, context.asked)) == metrics["states_evaluated"] == len(by_state(part))


@pytest.mark.parametrize(
    ("limit", "evaluated", "safe"), [(175, 32, 8), (140, 49, 18), (95, 56, 24)]
)
def test_skipping_on_the_antarctic_table(limit, evaluated, safe):
    metrics = solve(antarctic_states(limit), skip_unsafe=True).metrics
    assert (metrics["states_evaluated"], metrics["safe_states"]) == (evaluated, safe)


def test_thirty_components_are_bracketed_in_under_500_evaluations():
    parts = many(30, 1e-5)
    metrics = solve(multistate(parts, {"g": "+".join(parts)}, ["g <= 1"], tolerance=1e-5)).metrics
    q = -math.expm1(-1e-3)
    assert metrics["availability"] == approx((1 - q) ** 30 + 30 * q * (1 - q) ** 29)
    assert 0.9e-5 < metrics["availability_high"] - metrics["availability_low"] <= 1e-5
    assert metrics["states_evaluated"] < 500


def test_a_tolerance_on_a_chain_too_large_to_list():
    parts = many(30, 1e-5)
    causes = {"fire": {"rate": 1e-6, "fails": ["c0", "c1"]}}
    study = multistate(parts, {"g": "+".join(parts)}, ["g <= 1"], common_causes=causes)
    metrics = solve(study, DirectContext(top=False), tolerance=1e-5).metrics
    q = -math.expm1(-1e-3)
    truth = math.exp(-1e-4) * ((1 - q) ** 30 + 30 * q * (1 - q) ** 29)
    assert metrics["availability"] == approx(truth)
    assert metrics["left_out_probability"] <= 1e-5
    assert metrics["states_evaluated"] < 520


def test_what_is_left_out_keeps_its_digits():
    study = multistate(many(100, 1e-11), {"g": 1}, ["g > 0"], depth=2, sensitivities=False)
    left_out = solve(study, DirectContext(top=False)).metrics["left_out_probability"]
    assert left_out == approx(math.comb(100, 3) * 1e-27, rel=1e-6, abs=0)


def test_a_tolerance_finds_likely_states_that_are_deep():
    parts = {**many(3, 0.2), "rare": {"failure_rate": 1e-9}}
    outcome = solve(multistate(parts, {"g": 1}, ["g > 0"], tolerance=1e-3))
    assert list(by_state(outcome)) == [(), ("c0", "c1", "c2")]


def test_only_states_are_evaluated_with_their_true_probabilities():
    study = multistate(many(3, 1e-3), {"g": "c0 + c2"}, ["g <= 1"])
    outcome = solve(study, only_states=[["c2", "c0"]])
    assert by_state(outcome) == {("c0", "c2"): approx(by_state(solve(study))["c0", "c2"])}
    assert outcome.metrics["nominal_g"] is None
