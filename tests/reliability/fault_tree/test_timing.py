"""A tree's failure frequency, its flights, and common causes that are given as rates."""

import itertools
import math
import random

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

from stillfly.errors import InputError
from stillfly_reliability.fault_tree.timing import flights
from support.joined import periodic, tree
from support.trees import by, chance, solve, study, subsets

TIME = {"system-mission-time": []}


def failed(hazard):
    return -math.expm1(-hazard)


@pytest.mark.parametrize(
    ("event", "keys", "rate"),
    [
        ({"failure_rate": 1e-3, "repair_rate": 0.1}, {"duration": 1000}, 1e-3),
        ({"failure_rate": 1e-12, "repair_rate": 1e3}, {"duration": 1e6}, 1e-12),
        ({"expression": {"GLM": [0, 1e-3, 0.1, TIME]}}, {"duration": 1000}, 1e-3),
        (periodic(1e-5, 500), {"duration": 1001}, 1e-5),
        (periodic(1e-5, 500), {"duration": 1000}, 1e-5),
        (periodic(1e-5, 500, 30), {"duration": 7}, 1e-5),
        ({"expression": {"periodic-test": [1e-3, 0.5, 90, 20, TIME]}}, {"duration": 1000}, 1e-3),
        ({"failure_rate": 1e-3}, {"duration": 500, "rate_model": "linear"}, 1e-3),
        ({"failure_rate": 1e-3}, {"duration": 5000, "rate_model": "linear"}, 1e-3),
        ({"failure_rate": 1e-5, "check_interval": 500}, {"duration": 2}, 1e-5),
    ],
)
def test_the_rate_of_one_part_is_its_own(event, keys, rate):
    metrics = solve(tree([["a"]], {"a": event}, **keys)).metrics
    assert metrics["failure_rate"] == approx(rate, rel=1e-6, abs=0)


def flow_into_the_top(is_top, parts, time):
    """The mean of the flow from working into failed states, over the chance of working."""

    def rate(t):
        down = {n: f / (f + r) * failed((f + r) * t) for n, (f, r) in parts.items()}
        working = [state for state in subsets(parts) if not is_top(state)]
        flow = sum(
            chance([state], down) * parts[name][name in state]
            for state in working
            for name in parts
            if is_top(state ^ {name})
        )
        return flow / chance(working, down)

    return quad(rate, 0, time, points=[1, 10, 100], epsabs=0)[0] / time


@pytest.mark.parametrize("seed", range(4))
def test_the_rate_is_the_flow_into_failed_states(seed):
    draw = random.Random(seed)
    parts = {name: (10 ** draw.uniform(-4, -2), draw.choice([0, 0.01, 0.5])) for name in "abcd"}
    events = {name: {"failure_rate": f, "repair_rate": r} for name, (f, r) in parts.items()}
    last = {"not": "d"} if seed % 2 else "d"
    gate = {"or": [{"and": ["a", "b"]}, {"and": ["b", "c", last]}]}

    def is_top(state):
        return "b" in state and ("a" in state or ("c" in state and ("d" in state) != seed % 2))

    metrics = solve(study(gate, events, duration=400)).metrics
    assert metrics["failure_rate"] == approx(flow_into_the_top(is_top, parts, 400), rel=1e-6)


def test_evidence_on_a_repairable_part_bounds_the_rate():
    event = {"mtbf": {"low": 500, "high": 1000}, "repair_rate": 0.1}
    metrics = solve(tree([["a"], ["b"]], {"a": event, "b": 1e-4}, 1000)).metrics
    rates = [metrics[f"{end}failure_rate"] for end in ("lower_mean_", "", "upper_mean_")]
    assert rates == approx([1.1e-3, 1.9e-3, 2.1e-3])


def test_a_rate_that_cannot_be_known_is_not_given():
    event = {"expression": {"mul": [0.5, periodic(1e-3, 50)["expression"]]}}
    outcome = solve(tree([["a"]], {"a": event}, 1000))
    assert outcome.metrics["failure_rate"] is None
    assert "has no failure_rate" in outcome.warnings[0]


def test_a_common_cause_splits_a_rate_and_open_psa_a_probability():
    group = {"members": ["a", "b"], "factors": [0.1]}

    def top(cut_set, **keys):
        groups = {"g": group | keys}
        return solve(tree([cut_set], {}, 20000, common_cause=groups, monte_carlo=True)).metrics

    assert top(["a"], failure_rate=1e-4)["probability"] == approx(failed(2))
    both = failed(0.2) + math.exp(-0.2) * failed(1.8) ** 2
    metrics = top(["a", "b"], mtbf=1e4)
    assert (metrics["probability"], metrics["monte_carlo_mean"]) == approx((both, both))
    written = top(["a"], expression={"exponential": [1e-4, TIME]})
    assert written["probability"] == approx(0.797, abs=5e-4)


def test_events_rank_by_the_means_of_their_distributions():
    spread = {"distribution": "lognormal", "mean": 1e-4, "error_factor": 10}
    events = {"a": {"probability": spread}, "b": {"probability": 1.3e-4}}
    tables = solve(tree([["a"], ["b"]], events, None)).tables
    assert [row["event"] for row in tables["importance"]] == ["b", "a"]
    assert [row["events"] for row in tables["cut_sets"]] == [["b"], ["a"]]
    assert by("event", tables["importance"])["a"]["probability"] == approx(1e-4)


def test_the_wheel_brake_on_average_and_in_its_worst_flight():
    outcome = solve("wheel-brake")
    assert outcome.metrics["probability_per_hour"] == approx(1.33e-8, abs=5e-11)
    assert outcome.metrics["worst_probability_per_hour"] == approx(2.67e-8, abs=5e-11)
    assert outcome.metrics["probability"] == approx(
        5 * outcome.metrics["worst_probability_per_hour"]
    )
    assert not outcome.warnings


def test_periodic_tests_beyond_the_duration_warn_of_the_first_flight():
    checked = {"bscu2": (3e-5, 100), "switch_stuck": (1e-6, 15000), "selector": (2e-6, 500)}
    checked |= {"alt_valve": (1e-6, 500), "accumulator": (1e-5, 1000)}
    outcome = solve("wheel-brake", {f"events.{n}": periodic(*each) for n, each in checked.items()})
    assert outcome.metrics["probability"] / 5 == approx(2.3e-10, rel=0.02)
    assert outcome.metrics["failure_rate"] == approx(1.33e-8, abs=5e-11)
    assert "first flight alone" in outcome.warnings[0]
    assert "1.33e-08 on average and 2.67e-08 in the worst" in outcome.warnings[0]


@pytest.mark.parametrize(
    ("events", "per_hour"),
    [
        ({"a": {"failure_rate": 1e-4, "exposure": "2 h"}}, 9.99900e-5),
        ({"a": {"failure_rate": 1e-4, "exposure": "1 min"}}, 8.33333e-7),
        ({"a": 1e-4, "b": {"failure_rate": 1e-5, "check_interval": 500}}, 2.50556e-7),
        ({"a": 1e-12, "b": {"failure_rate": 1e-12, "check_interval": 500}}, 2.51e-22),
    ],
)
def test_the_probability_per_flight_hour(events, per_hour):
    metrics = solve(tree([list(events)], events, 2)).metrics
    assert metrics["probability_per_hour"] == approx(per_hour, rel=3e-6, abs=0)


def test_flights_agree_with_a_simulation_of_flights_and_checks():
    rates, every = {"a": 0.01, "b": 0.004, "c": 0.02}, {"a": 3, "b": 10, "c": 1, "w": 2}
    events = {n: {"failure_rate": r, "check_interval": 2 * every[n]} for n, r in rates.items()}
    events["w"] = {"life": {"scale": 30, "shape": 3}, "replace_every": 12, "check_interval": 4}
    metrics = solve(tree([["a", "b"], ["b", "c"], ["w", "a"]], events, 2)).metrics
    generator, fleet = np.random.default_rng(0), 60_000
    down, seen = dict.fromkeys(every, False), []
    for flight in range(30):
        age = 2 * (flight % 6)
        doses = {n: 2 * r for n, r in rates.items()} | {"w": ((age + 2) ** 3 - age**3) / 30**3}
        for name, dose in doses.items():
            carried = down[name] if flight % every[name] else False
            down[name] = carried | (generator.exponential(size=fleet) < dose)
        seen.append((down["b"] & (down["a"] | down["c"]) | down["w"] & down["a"]).mean())
    assert metrics["probability_per_hour"] == approx(np.mean(seen) / 2, rel=0.04)
    assert metrics["worst_probability_per_hour"] == approx(max(seen) / 2, rel=0.15)


def test_a_long_cycle_is_sampled_and_says_so(monkeypatch):
    events = {n: {"failure_rate": 1e-4, "check_interval": h} for n, h in (("a", 49), ("b", 50))}
    exact = solve(tree([list(events)], events)).metrics
    pairs = itertools.product(range(1, 50), range(1, 51))
    mean = np.mean([failed(1e-4 * i) * failed(1e-4 * j) for i, j in pairs])
    assert exact["probability_per_hour"] == approx(mean)
    monkeypatch.setattr(flights, "MAX_FLIGHTS", 100)
    outcome = solve(tree([list(events)], events))
    error = outcome.metrics["probability_per_hour_error"]
    assert outcome.metrics["probability_per_hour"] == approx(mean, abs=4 * error)
    assert outcome.metrics["worst_probability_per_hour"] == exact["worst_probability_per_hour"]
    assert "were sampled" in outcome.warnings[0]


def test_sources_share_their_event_s_check_interval():
    sources = [{"failure_rate": {"low": 1e-9, "high": 2e-9}}, {"mtbf": 2.5e8}]
    metrics = solve(tree([["a"]], {"a": {"sources": sources, "check_interval": 9}})).metrics
    assert metrics["lower_mean_per_hour"] == approx(5 * 2.5e-9)
    assert metrics["upper_mean_per_hour"] == approx(5 * 3e-9)


@pytest.mark.parametrize(
    ("event", "duration", "field"),
    [
        ({"probability": 0.1, "check_interval": 5}, 1, "events.a.check_interval"),
        ({"failure_rate": 0.1, "replace_every": 5}, 1, "events.a.replace_every"),
        ({"failure_rate": 0.1, "check_interval": 5}, None, "duration"),
        ({"failure_rate": 0.1, "repair_rate": 1, "exposure": 1}, 1, "events.a.repair_rate"),
        ({"failure_rate": 0.1, "check_interval": 5, "exposure": 2}, 1, "events.a.exposure"),
        ({"life": {"scale": 9, "shape": 2}, "check_interval": 5}, 1, "events.a.life"),
    ],
)
def test_a_schedule_that_means_nothing_is_refused(event, duration, field):
    with pytest.raises(InputError) as caught:
        solve(tree([["a"]], {"a": event}, duration))
    assert caught.value.field == field


def test_a_group_is_checked_as_a_whole():
    group = {"members": ["a", "b"], "factors": [0.1], "failure_rate": 1e-9}
    checked = {"g": group | {"check_interval": 9}}
    metrics = solve(tree([["a", "b"]], {}, common_cause=checked)).metrics
    assert metrics["probability_per_hour"] == approx(5e-10, rel=1e-6, abs=0)
    with pytest.raises(InputError, match=r"events\.a\.check_interval: give this in its group"):
        solve(tree([["a", "b"]], {"a": {"check_interval": 9}}, common_cause={"g": group}))
