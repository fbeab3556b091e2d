"""Sensitivities, improvement paths and the part chooser, on Murtha's cases."""

import itertools
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from stillfly.errors import InputError
from stillfly.studies.loader import load_study
from stillfly_reliability.fault_tree.improvement import purchase, search, what_if
from support.trees import by, random_gates, solve, study

SERVO = study(
    {"or": ["battery", "autopilot", "servo"]},
    {
        "battery": {"probability": 0.05, "cost": 50, "mati": 10},
        "autopilot": {"probability": 0.001, "cost": "5000 USD", "mati": 2000},
        "servo": {"probability": 0.1, "cost": 30, "mati": 10},
    },
    probability_reduction=0.2,
)
STEPS = [
    {"name": "twin servo", "duplicate": ["servo"]},
    {"name": "swap", "events": {"battery": {"probability": 0.03, "cost": 65, "mati": 20}}},
    {"name": "twin battery", "duplicate": ["battery"]},
]


def column(rows, name):
    return [row[name] for row in rows]


def test_spaaro(run_study):
    result = run_study("spaaro")
    expected = {
        "probability": 0.1953100551,
        "lower_mean": 0.0775025466,
        "upper_mean": 0.1732994116,
        "lower_quantile": 0.1057847486,
        "upper_quantile": 0.2176913817,
        "minimal_cut_sets": 14,
        "cost": 2626,
    }
    assert {name: result.metrics[name] for name in expected} == approx(expected, abs=1e-9)
    assert not result.warnings
    assert solve("spaaro", {"risk": 0.1}).metrics["probability"] == approx(0.2065007184, abs=1e-9)
    rare = solve("spaaro", {"approximation": "rare-event"})
    assert rare.metrics["probability"] == approx(0.2095679, abs=1e-7)
    scaled = by("event", solve("spaaro", {"swap_model": "scale"}).tables["sensitivities"])
    assert scaled["engine"]["swap"] == approx(0.040424, rel=1e-4)


def test_spaaro_path(run_study):
    result = run_study("spaaro-improvement")
    path = result.tables["improvement"]
    assert column(path, "cost") == [2626, 3126, 3136, 3211, 3336]
    assert column(path, "probability") == approx(
        [0.1953100551, 0.1391028407, 0.1384833549, 0.1354421550, 0.1303761536], abs=1e-9
    )
    assert column(path, "average_width") == approx(
        [0.09579687, 0.06803983, 0.06808879, 0.06664153, 0.06506616], abs=1e-8
    )
    rows = {(row["step"], row["event"]): row for row in result.tables["step_sensitivities"]}
    for step, action, event, gain in [
        (0, "research", "engine", 0.017331),
        (0, "swap", "rudder_servo", 0.034430),
        (0, "redundancy", "engine", 0.073828),
        (1, "research", "rudder_servo", 0.017875),
        (1, "swap", "rudder_servo", 0.051718),
        (1, "redundancy", "wing_bolt", 0.089005),
        (3, "research", "rudder", 0.012338),
        (3, "swap", "spar", 0.036822),
        (3, "redundancy", "rudder", 0.052263),
        (4, "research", "engine", 0.0071515),
        (4, "swap", "spar", 0.038477),
        (4, "redundancy", "spar", 0.050145),
    ]:
        best = max(row[action] for row in rows.values() if row["step"] == step)
        assert (rows[step, event][action], best) == approx((gain, gain), rel=1e-4)
    report = load_study("spaaro-improvement").spec.report(result)
    assert "$710 takes it to 0.1304" in report.headline
    assert report.figures[0].data[0]["y"] == column(path, "probability")
    titles = {figure.title for figure in report.figures}
    assert {"Belief and plausibility", "The tree, at the midpoints of the evidence"} < titles


def test_spaaro_with_an_autopilot_whose_data_are_unknown_has_a_floor():
    document = load_study("spaaro-improvement").document
    spar = {"load_mean": 1261, "load_std": 100, "strength_mean": 3600, "strength_std": 500}
    events = {
        "pilot": {"probability": 0},
        "spar": {"stress_strength": spar},
        "autopilot": {"probability": 0, "cost": 5000},
    }
    radio = {"or": [{"and": ["receiver", "autopilot"]}, "battery", "interference"]}
    step = {"name": "autopilot", "events": events, "gates": {"radio": radio}}
    document["improvement"]["steps"].append(step)
    metrics = solve(document, tables=False).metrics
    assert metrics["improved_probability"] == approx(0.0268459210, abs=1e-9)
    assert metrics["improved_cost"] == 8336


@pytest.mark.parametrize(
    ("approximation", "expected"),
    [
        ("rare-event", [0.151, 0.061, 0.041, 0.0119]),
        ("none", [0.145855, 0.0604405, 0.0406603, 0.011880109]),
    ],
)
def test_servo_path(approximation, expected):
    tables = solve(SERVO, {"improvement.steps": STEPS, "approximation": approximation}).tables
    assert column(tables["improvement"], "probability") == approx(expected, abs=1e-9)
    assert column(tables["improvement"], "cost") == [5080, 5110, 5125, 5190]
    picks = [
        next(row for row in tables["step_sensitivities"] if row["step"] == n) for n in range(3)
    ]
    assert [(row["event"], row["swap"] > row["redundancy"]) for row in picks] == [
        ("servo", False),
        ("battery", True),
        ("battery", False),
    ]


def test_a_replay_stops_at_the_budget():
    outcome = solve(SERVO, {"improvement": {"steps": STEPS, "budget": 100}})
    assert outcome.metrics["spent"] == 45
    assert "stops before 'twin battery'" in outcome.warnings[0]


def test_a_search_buys_the_best_that_it_can_afford():
    outcome = solve(SERVO, {"improvement.budget": 100, "approximation": "rare-event"})
    path = outcome.tables["improvement"]
    # The best gain per dollar at each step would end at 0.0126.
    assert path[-1]["probability"] == approx(0.05**2 + 0.08**2 + 0.001)
    assert column(path, "name")[1:] == ["swap servo", "duplicate servo", "duplicate battery"]
    assert column(path, "spent") == [0, 10, 50, 100]


def test_a_budget_is_not_spent_on_cheap_twins_of_a_small_part():
    events = {
        "a": {"probability": 1e-3, "cost": 10, "mati": 1000},
        "b": {"probability": 9e-3, "cost": 100, "mati": 1000},
        "c": {"probability": 1e-5, "cost": 500, "mati": 1000},
    }
    outcome = solve(study({"or": list(events)}, events, improvement={"budget": 100}))
    assert column(outcome.tables["improvement"], "name")[1:] == ["duplicate b"]
    assert outcome.metrics["improved_probability"] == approx(1.09e-3, rel=1e-3)
    assert not outcome.warnings


def best_by_replay(tree, budget):
    """Every purchase of twins, each solved as a tree of its own."""
    events, found = tree["events"], []
    for counts in itertools.product(*(range(budget // e["cost"] + 1) for e in events.values())):
        names = [name for name, count in zip(events, counts, strict=True) for _ in range(count)]
        if sum(events[name]["cost"] for name in names) <= budget:
            steps = {"improvement": {"steps": [{"name": "all", "duplicate": names}]}}
            found.append(solve(tree, steps, tables=False).metrics["improved_probability"])
    return min(found)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_no_purchase_beats_the_one_found(seed):
    draw = random.Random(seed)

    def event():
        low = 10 ** draw.uniform(-3, -0.5)
        spread = part((low, 2 * low), (low / 3, low)) if seed % 2 else {"probability": low}
        return spread | {"cost": draw.randint(15, 60)}

    events = {name: event() for name in "abcd"}
    tree = study({"or": ["a", {"and": ["b", "c"]}, {"and": ["b", "d"]}]}, events)
    outcome = solve(tree, {"improvement.budget": 90}, tables=False)
    assert outcome.metrics["improved_probability"] == approx(best_by_replay(tree, 90))
    assert outcome.metrics["spent"] <= 90
    assert not outcome.warnings


def test_a_long_series_gets_the_answer_of_dynamic_programming(monkeypatch):
    monkeypatch.setattr(purchase, "MAX_KEPT", 4000)
    draw = random.Random(1)
    parts = [(10 ** draw.uniform(-4, -1), draw.randint(10, 90)) for _ in range(25)]
    survival = np.ones(401)
    for chance, cost in parts:
        rows = [np.pad(survival, (n * cost, 0))[:401] * (1 - chance ** (n + 1)) for n in range(9)]
        survival = np.max(rows, axis=0)
    events = {f"e{i}": {"probability": p, "cost": c} for i, (p, c) in enumerate(parts)}
    outcome = solve(study({"or": list(events)}, events, improvement={"budget": 400}), tables=False)
    assert outcome.metrics["improved_probability"] == approx(1 - survival[-1])
    assert "a better one may exist" in outcome.warnings[0]


def test_a_search_ends_when_returns_fade():
    outcome = solve(SERVO, {"improvement": {"budget": 1e6, "min_return": 1.7}})
    assert column(outcome.tables["improvement"], "name")[1:] == ["duplicate servo"]


def test_a_search_that_reaches_its_limit_of_work_says_so(monkeypatch):
    monkeypatch.setattr(what_if, "work", lambda *_: 0.4 * search.MAX_WORK)
    outcome = solve(SERVO, {"improvement.budget": 100})
    assert outcome.metrics["spent"] == 100
    assert "limit of work after step 2" in outcome.warnings[0]


def part(*ranges):
    sources = [{"low": a, "high": b, "weight": n} for n, (a, b) in enumerate(ranges, 1)]
    return {"sources": sources, "cost": 4}


PARTS = {
    "a": part((0.1, 0.2), (0.15, 0.5)),
    "b": part((0.3, 0.3)),
    "c": part((0.0, 0.1), (0.2, 0.4), (0.6, 0.7)),
}


@settings(max_examples=15)
@given(random_gates(list(PARTS)), st.sampled_from(["none", "rare-event"]))
def test_the_gain_from_a_twin_is_that_of_the_tree_with_the_twin(gates, approximation):
    tree = study(gates["top"], PARTS, gates=gates, approximation=approximation, confidence=0.61)
    outcome = solve(tree)
    before = outcome.metrics["probability"]
    for row in outcome.tables.get("sensitivities", []) if before else []:
        step = {"improvement.steps": [{"name": "twin", "duplicate": [row["event"]]}]}
        after = solve(tree, step, tables=False).metrics["improved_probability"]
        assert row["redundancy"] == approx(100 * (1 - after / before) / 4, abs=1e-9)


def test_sampled_sensitivities_agree_with_exact_ones(monkeypatch):
    exact = by("event", solve("spaaro").tables["sensitivities"])
    monkeypatch.setattr(what_if, "MAX_LINES", 6 * 4000)
    for row in solve("spaaro", {"max_exact": 10, "samples": 4000}).tables["sensitivities"]:
        for action in ("research", "swap", "redundancy"):
            assert row[action] == approx(exact[row["event"]][action], rel=0.25, abs=1e-3)


@pytest.mark.parametrize(
    ("step", "field"),
    [
        ({"duplicate": ["sevro"]}, "duplicate.0"),
        ({"events": {"sevro": {"probability": 0}}}, "events.sevro"),
        ({"gates": {"top": {"or": ["servo", "top"]}}}, "gates.top.or.1"),
    ],
)
def test_a_bad_step_is_refused_before_any_work(step, field):
    with pytest.raises(InputError) as caught:
        load_study(SERVO, {"improvement.steps": [{"name": "x", **step}]})
    assert caught.value.field == f"improvement.steps.0.{field}"


def test_the_chooser_scales_each_criterion():
    def servo(ranges, cost, *traits):
        return {
            "sources": [{"low": low, "high": high} for low, high in ranges],
            "cost": cost,
            "traits": dict(zip(["mass", "torque", "speed", "volume"], traits, strict=True)),
        }

    choose = {
        "candidates": {
            "hitec": servo([(0.002, 0.004), (0.001429, 0.002)], 20, 2.11, 133.3, 428, 1.82),
            "futaba": servo([(0.001, 0.00125), (0.00111, 0.001429)], 35, 1.5, 87, 353, 1.79),
        },
        "weights": {"probability": 10, "average_width": 3, "cost": 10, "mati": 4}
        | {"mass": 2, "torque": 4, "speed": 1, "volume": 1},
        "higher_is_better": ["torque", "speed"],
    }
    tree = study({"or": ["a"]}, {"a": {"choose": choose, "mati": 10}}, confidence=0.95, risk=0.1)
    outcome = solve(tree)
    assert column(outcome.tables["choices"], "score") == approx([29.150, 25.746], abs=1e-3)
    assert outcome.metrics["cost"] == 35
    assert outcome.metrics["probability"] == approx(0.1 * 0.00111 + 0.9 * 0.001429)
    with pytest.raises(InputError, match="did you mean 'torque'"):
        solve(tree, {"events.a.choose.weights.torq": 1})
