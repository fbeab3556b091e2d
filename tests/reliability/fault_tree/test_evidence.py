"""Evidence through a tree. The reference values are Murtha's, recomputed where he errs."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from pytest import approx

from stillfly.errors import InputError, RunError
from stillfly_reliability.fault_tree import solver
from support.trees import chance, failing_states, random_gates, solve, study


def between(low, high):
    return {"probability": {"low": low, "high": high}}


TWO_WAYS = {
    "focal": [{"low": 0.1, "high": 0.2, "mass": 0.5}, {"low": 0.3, "high": 0.4, "mass": 0.5}]
}
RANGES = {"a": (0.1, 0.7), "b": (0.2, 0.9), "c": (0.45, 0.6), "d": (0.0, 0.3)}


def test_a_repeated_event_makes_one_choice():
    gate = {"cut_sets": [["a", "b"], ["a", "c"]]}
    keys = {"thresholds": [0.15], "reliability_level": 0.15}
    outcome = solve(study(gate, dict.fromkeys("abc", TWO_WAYS), **keys))
    metrics = outcome.metrics
    assert (metrics["lower_mean"], metrics["upper_mean"]) == approx((0.072, 0.153))
    assert outcome.tables["belief"] == [{"threshold": 0.15, "belief": 0.625, "plausibility": 0.875}]
    assert (metrics["level_belief"], metrics["level_plausibility"]) == (0.625, 0.875)
    assert metrics["meets_level"] == 0
    relaxed = study(gate, dict.fromkeys("abc", TWO_WAYS), confidence=0.625, **keys)
    assert solve(relaxed).metrics["meets_level"] == 1


def test_two_servos():
    a = [{"mtbf": {"low": 200, "high": 400}}, {"low": 0.002, "high": 0.0033}]
    b = [{"low": 0.00167, "high": 0.0033}, {"weight": 4, "low": 0.0033, "high": 0.004}]
    events = {"a": {"sources": a}, "b": {"sources": b}}
    tree = study({"and": ["a", "b"]}, events, duration=1, rate_model="linear")
    assert solve(tree).metrics["average_width"] == approx(9.3275e-6, abs=1e-12)


def extremes(gates):
    states = failing_states(gates, RANGES)
    corners = itertools.product(*RANGES.values())
    values = [chance(states, dict(zip(RANGES, corner, strict=True))) for corner in corners]
    return min(values), max(values)


@given(random_gates(list(RANGES)))
def test_bounds_under_not_and_xor_are_the_true_extremes_or_enclose_them(gates):
    tree = study(gates["top"], {n: between(*r) for n, r in RANGES.items()}, gates=gates)
    least, most = extremes(gates)
    metrics = solve(tree, tables=False).metrics
    assert (metrics["lower_mean"], metrics["upper_mean"]) == approx((least, most), abs=1e-12)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solver, "MAX_CORNER_EVENTS", -1)
        outcome = solve(tree, tables=False)
    assert -1e-12 <= outcome.metrics["lower_mean"] <= least + 1e-12
    assert 1 + 1e-12 >= outcome.metrics["upper_mean"] >= most - 1e-12
    assert any("may be wider" in warning for warning in outcome.warnings)


def test_a_group_under_xor_peaks_inside_its_interval():
    group = {"members": ["a", "b"], "factors": [0], **between(0.1, 0.9)}
    metrics = solve(study({"xor": ["a", "b"]}, {}, common_cause={"pair": group})).metrics
    assert metrics["lower_mean"] <= 0.18 + 1e-12
    assert metrics["upper_mean"] >= 0.5


def test_a_group_makes_one_choice_for_all_its_members():
    group = {"members": ["a", "b"], "factors": [0], **TWO_WAYS}
    metrics = solve(study({"and": ["a", "b"]}, {}, common_cause={"pair": group})).metrics
    assert metrics["lower_mean"] == approx((0.1**2 + 0.3**2) / 2)


def test_sampling_states_an_error_that_covers_the_exact_answer():
    events = {
        f"e{i}": {"sources": [between(0.01, 0.02 + i / 500), between(0.03, 0.05)]}
        for i in range(14)
    }
    tree = study({"atleast": 2, "of": list(events)}, events, thresholds=[0.03, 0.08])
    exact, sampled = solve(tree), solve(tree, {"max_exact": 1000, "samples": 5000})
    assert exact.metrics["sampling_error"] == 0
    assert "5,000 were sampled" in sampled.warnings[0]
    ours, truth = sampled.metrics, exact.metrics
    assert 0 < abs(ours["probability"] - truth["probability"]) < ours["probability_error"] < 0.005
    assert ours["upper_mean"] == approx(truth["upper_mean"], abs=4 * ours["mean_standard_error"])
    for row, true_row in zip(sampled.tables["belief"], exact.tables["belief"], strict=True):
        assert row == approx(true_row, abs=ours["sampling_error"])
    assert sampled == solve(tree, {"max_exact": 1000, "samples": 5000})


def test_too_many_focal_elements_are_refused_on_loading():
    fine = {"probability": {"distribution": "uniform", "low": 0, "high": 0.1, "cells": 1000}}
    with pytest.raises(InputError, match="200,000 focal elements"):
        solve(study({"or": ["e0"]}, {f"e{i}": fine for i in range(201)}))


def test_too_much_sampling_is_refused_at_once():
    events = {f"e{i}": TWO_WAYS for i in range(1000)}
    with pytest.raises(RunError, match="lower samples"):
        solve(study({"or": list(events)}, events, samples=2_000_000))


@pytest.mark.parametrize(
    ("approximation", "expected"), [("rare-event", 8.810e-3), ("none", 8.780e-3)]
)
def test_monte_carlo_on_the_rascal(approximation, expected):
    hours = [(400, 600), (9000, 10000), (1000, 2000), (1000, 1200), (400, 600), (400, 600)]
    hours += [(200, 400), (200, 400), (150, 250), (100, 200)]
    events = {str(i): {"mtbf": {"low": low, "high": high}} for i, (low, high) in enumerate(hours)}
    gate = {"cut_sets": [*([name] for name in "012345"), ["6", "7"], ["8", "9"]]}
    keys = {"monte_carlo": True, "confidence": 0.95, "rate_model": "linear", "duration": 1}
    metrics = solve(study(gate, events, approximation=approximation, **keys)).metrics
    assert metrics["monte_carlo_quantile"] == approx(expected, abs=2e-5)


@pytest.mark.parametrize(
    ("std", "monte_carlo", "warned"), [(500, False, True), (320, False, False), (320, True, True)]
)
def test_a_clipped_distribution_is_pointed_out(std, monte_carlo, warned):
    events = {"a": {"mtbf": {"distribution": "normal", "mean": 1000, "std": std}}}
    warnings = solve(study({"or": ["a"]}, events, duration=1, monte_carlo=monte_carlo)).warnings
    assert any("events.a.mtbf reaches impossible" in each for each in warnings) == warned


def test_events_that_share_a_parameter_are_drawn_together():
    events = dict.fromkeys("ab", {"expression": "p"})  # noqa: RUF024
    tree = study({"and": ["a", "b"]}, events, parameters={"p": {"uniform-deviate": [0, 1]}})
    assert "count as their means" in solve(tree).warnings[0]
    metrics = solve(tree, {"monte_carlo": True}).metrics
    assert metrics["probability"] == 0.25
    assert metrics["monte_carlo_mean"] == approx(
        1 / 3, abs=4 * metrics["monte_carlo_standard_error"]
    )


@pytest.mark.parametrize(
    ("deviate", "mean", "std"),
    [
        ({"normal-deviate": [0.3, 0.02]}, 0.3, 0.02),
        ({"lognormal-deviate": [0.01, math.exp(1.6448536 / 2), 0.95]}, 0.01, 0.0053294),
        ({"lognormal-deviate": [-5, 0.5]}, math.exp(-4.875), 0.53294 * math.exp(-4.875)),
        ({"gamma-deviate": [4, 0.01]}, 0.04, 0.02),
        ({"beta-deviate": [2, 3]}, 0.4, 0.2),
    ],
)
def test_deviates(deviate, mean, std):
    metrics = solve(study({"or": ["a"]}, {"a": {"expression": deviate}}, monte_carlo=True)).metrics
    assert metrics["probability"] == approx(mean)
    assert (metrics["monte_carlo_mean"], metrics["monte_carlo_std"]) == approx(
        (mean, std), rel=0.03
    )


def bounds_of(event):
    outcome = solve(study({"or": ["a"]}, {"a": event}))
    return (outcome.metrics["lower_mean"], outcome.metrics["upper_mean"]), outcome


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ([10, 2, 15, 1], (0.01267366, 0.01267366)),
        ([(9, 12), 2, (14, 17), 1], (0.00017331, 0.18554668)),
        ([(9, 12), (1, 2), (14, 17), (0.5, 1.5)], (4.1709e-13, 0.211855)),
        ([(100, 120), 20, (300, 400), 75], (5.5558e-5, 0.0101985)),
        ([15, (1, 2), 10, 0], (0.99379033, 0.99999971)),
        ([(1, 3), 0, 2, 0], (0, 1)),
    ],
)
def test_stress_and_strength(given, expected):
    values = [{"low": v[0], "high": v[1]} if isinstance(v, tuple) else v for v in given]
    keys = dict(
        zip(["load_mean", "load_std", "strength_mean", "strength_std"], values, strict=True)
    )
    assert bounds_of({"stress_strength": keys})[0] == approx(expected, rel=3e-5, abs=0)


TUBE = {
    "semi_span": "6 ft",
    "outer_radius": "3/8",
    "inner_radius": 5 / 16,
    "stress_std": 2000,
    "strength_mean": "58 ksi",
    "strength_std": "5000 psi",
    "density": "0.101 lb/in^3",
    "modulus": 10.2e6,
}
STRUT = {"station": "48 in", "angle": "20 deg", "area": 1 / 32}


@pytest.mark.parametrize(
    ("keys", "probability", "sizing"),
    [
        ({"lift": "25 lbf"}, [0.00145706] * 2, {"stress": 41970.2, "spar_mass": 0.98165}),
        ({"lift": 25, "inner_radius": 9 / 32}, [5.6515e-7] * 2, {"spar_mass": 1.40554}),
        (
            {"moment": {"low": 510, "high": 690}, "strut": STRUT},
            [1.04952e-10, 8.1265e-7],
            {"stress": 32177.2, "strut_mass": 0.16122},
        ),
        (
            {"lift": 25, "strut": STRUT},
            None,
            {"strut_tension": 51.615, "root_moment": 52.58, "peak_moment": 100, "stress": 4663},
        ),
        ({"lift": 3 * 55 / 2, "lift_distribution": "elliptic"}, None, {"root_moment": 2521.01}),
    ],
)
def test_spar_and_strut(keys, probability, sizing):
    bounds, outcome = bounds_of({"spar": TUBE | keys})
    row = outcome.tables["structures"][0]
    assert {key: row[key] for key in sizing} == approx(sizing, rel=2e-4)
    assert probability is None or list(bounds) == approx(probability, rel=1e-4, abs=0)


def test_the_peak_moment_may_lie_between_root_and_strut():
    _, outcome = bounds_of(
        {"spar": TUBE | {"lift": 25, "strut": STRUT | {"station": 72, "area": 1e-3}}}
    )
    row, x = outcome.tables["structures"][0], np.linspace(0, 72, 7201)
    moments = 25 / 72 * (72 - x) ** 2 / 2 - row["strut_tension"] * math.sin(math.pi / 9) * (72 - x)
    assert row["peak_moment"] == approx(np.abs(moments).max())


def test_a_strut_under_elliptic_lift_is_refused():
    with pytest.raises(InputError, match="uniform lift only"):
        bounds_of({"spar": TUBE | {"lift": 25, "strut": STRUT, "lift_distribution": "elliptic"}})
