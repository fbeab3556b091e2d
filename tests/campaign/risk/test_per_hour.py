"""Probabilities per flight hour, against closed forms and a simulation."""

import math

import numpy as np
import pytest

from support.joined import solve
from support.safety import per_hour, random_study, safety, simulate

MINUTE = 1 / 60


def latent(rate, interval):
    return {"failure_rate": rate, "check_interval": interval}


def chance(hazard):
    return -np.expm1(-hazard)


def test_a_failure_is_carried_into_the_last_minute():
    phases = {"first": MINUTE, "middle": 2 - 2 * MINUTE, "last": MINUTE}
    assert per_hour({"a": 1e-4}, "a", phases, during=["last"]) == pytest.approx(9.99900e-5, 1e-6)
    assert per_hour({"a": 1e-4}, "a", phases, during=["first"]) == pytest.approx(
        8.33333e-7, 1e-6, 0
    )


def test_a_latent_standby():
    metrics = solve(
        safety({"main": 1e-4, "standby": latent(1e-5, 500)}, "main and standby")
    ).metrics
    assert metrics["it_per_hour"] == pytest.approx(2.50556e-7, 2e-6, 0)
    assert metrics["it_worst_per_hour"] == pytest.approx(chance(2e-4) * chance(5e-3) / 2, 1e-12, 0)


@pytest.mark.parametrize("count", [3, 24])
def test_tiny_rates_keep_their_digits(count):
    parts = {f"p{i}": 1e-12 for i in range(count)}
    exact = math.comb(count, 3) * 2e-12**3 / 2
    assert per_hour(parts, f"{' + '.join(parts)} >= 3") / exact == pytest.approx(1, 1e-9)


def test_a_failure_that_a_later_one_balances_has_occurred():
    assert per_hour({"a": 0.3, "b": 0.5}, "a != b") == pytest.approx(chance(1.6) / 2, 1e-12)


def test_the_worst_flight_may_be_the_first():
    metrics = solve(safety({"a": 1e-3, "b": latent(0.01, 100)}, "a and not b")).metrics
    assert metrics["it_worst_per_hour"] == pytest.approx(chance(0.022) / 11 / 2, 1e-12)


def test_cycles_that_seldom_meet_are_averaged_exactly():
    flights = {"a": 250, "b": 365, "c": 499, "d": 997}
    outcome = solve(
        safety({n: latent(1e-5, 2 * k) for n, k in flights.items()}, "a and b and c and d")
    )
    each = {
        n: chance(2e-5 * (np.arange(18250 if n < "c" else k) % k + 1)) for n, k in flights.items()
    }
    exact = (each["a"] * each["b"]).mean() * each["c"].mean() * each["d"].mean() / 2
    assert outcome.metrics["it_per_hour"] / exact == pytest.approx(1, 1e-10)
    assert outcome.metrics["it_worst_per_hour"] / math.prod(
        e[-1] for e in each.values()
    ) == pytest.approx(0.5)
    assert not outcome.warnings


@pytest.mark.parametrize(("flights", "close"), [(250, 1e-9), (20_000, 1e-5)])
def test_worn_parts_fail_together(flights, close):
    life = {"distribution": "weibull", "scale": 8 * flights, "shape": 3}
    part = {"life": life, "replace_every": 2 * flights}
    each = chance(np.diff((np.arange(flights + 1) / 4 / flights) ** 3))
    assert per_hour({"a": part, "b": part}, "a and b") / (each**2).mean() == pytest.approx(
        0.5, close
    )


def test_a_part_that_fails_at_once_and_one_that_never_does():
    assert per_hour({"a": 1e8, "b": 1e-6}, "a and b") == pytest.approx(chance(2e-6) / 2, 1e-6)
    assert per_hour({"a": 0, "b": 1e-6}, "a and b") == 0


def test_a_latent_level_worsens_from_flight_to_flight():
    levels = {"worn": {"failure_rate": 0.01}, "broken": {"from": {"worn": 0.03}}}
    hours = 2.0 * np.arange(1, 11)
    broken = 1 - 1.5 * np.exp(-0.01 * hours) + 0.5 * np.exp(-0.03 * hours)
    found = per_hour({"a": {"levels": levels, "check_interval": 20}}, "a_broken")
    assert found == pytest.approx(broken.mean() / 2, 1e-10)


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(n, marks=pytest.mark.slow) for n in range(6, 60))]
)
def test_a_simulation_of_flights_and_checks_agrees(seed):
    fleet, (study, weights) = 30_000, random_study(seed)
    metrics = solve(study).metrics
    shares, flight = simulate(study, weights, fleet, seed)
    for name, simulated in (("it_per_hour", shares.mean()), ("it_worst_per_hour", shares.max())):
        share = metrics[name] * flight
        # The flights of one aircraft are alike, so only the fleet counts as the sample.
        spread = math.sqrt(max(share * (1 - share), 1 / fleet) / fleet) / flight
        assert metrics[name] == pytest.approx(
            simulated, abs=(4 if "worst" in name else 2.5) * spread
        )


def test_what_is_left_out_counts_against_the_aircraft():
    parts = {f"p{i}": latent(1e-5, 200) if i % 4 == 0 else 1e-4 for i in range(24)}
    when = "(p0 and p1) or (p2 and p3 and p4)"
    exact = per_hour({name: parts[name] for name in list(parts)[:5]}, when)
    for limit in ({"depth": 2}, {"tolerance": 1e-9}, {"tolerance": 1e-12}, {}):
        metrics = solve(safety(parts, when, **limit)).metrics
        left = metrics["left_out_per_hour"]
        assert metrics["it_per_hour"] - left <= exact < metrics["it_per_hour"]
        assert left <= limit.get("tolerance", 1e-5 if limit else 1e-10)


@pytest.mark.parametrize("seed", [1, 5, 10])
def test_parts_that_do_not_matter_change_no_figure(seed):
    study = random_study(seed)[0]
    exact = solve(study).metrics["it_per_hour"]
    study["components"] |= {
        f"idle{i}": latent(1e-3, 9) if i % 2 else {"mtbf": 500} for i in range(12)
    }
    metrics = solve(study, tolerance=1e-4).metrics
    assert 0 < metrics["left_out_per_hour"] <= 1e-4
    assert metrics["it_per_hour"] - metrics["left_out_per_hour"] <= exact <= metrics["it_per_hour"]
