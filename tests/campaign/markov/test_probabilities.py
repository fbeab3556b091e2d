"""State probabilities against published values, closed forms and a 60-digit solver."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from stillfly.errors import RunError
from stillfly_campaign.markov import transient
from stillfly_campaign.markov.process import Probe
from stillfly_campaign.markov.transient import Generator, evolve, rate_gradient
from support.markov import by_state, exact_chain, multistate, solve, toggled

KING_AIR = {
    "left_engine": {"failure_rate": 1.6e-5},
    "rudder": {"failure_rate": 2e-6},
    "aileron": {"failure_rate": 2e-6},
}
RATES = st.floats(-9, 0).map(lambda exponent: 10**exponent)


def relative(expected, tolerance=1e-9):
    return approx(expected, rel=tolerance, abs=0)


@pytest.mark.parametrize(
    ("duration", "percent"),
    [
        ("20,000 h", [67.032, 25.280, 2.7356, 2.7356, 1.0317, 1.0317, 0.11164, 0.042104]),
        ("5 years", [41.645, 42.284, 3.8126, 3.8126, 3.8712, 3.8712, 0.34905, 0.35441]),
        (8, [99.984, 0.012799, 0.0015998, 0.0015998, 2.0478e-7, 2.0478e-7, 2.5596e-8, 3.2765e-12]),
    ],
)
def test_table_3_3(duration, percent):
    found = by_state(solve(multistate(KING_AIR, {"g": 1}, duration=duration)))
    assert [100 * p for p in found.values()] == relative(percent, 1e-4)
    assert list(found)[:3] == [(), ("left_engine",), ("rudder",)]


@pytest.mark.parametrize("as_chain", [{}, {"absorbing": "0"}])
def test_two_engines_with_repair(as_chain):
    engines = {"A": {"failure_rate": 1e-3, "repair_rate": 0.01}, "B": {"mtbf": 500, "mttr": 20}}
    found = by_state(solve(multistate(engines, {"g": 1}, **as_chain)))
    expected = [0.90342230, 0.05832833, 0.03592961, 0.00231975]
    assert list(found.values()) == approx(expected, abs=1e-8)


@pytest.mark.parametrize(("count", "states"), [(3, 16), (4, 65), (6, 1957)])
def test_ordered_states_are_counted_by_eq_2_12(count, states):
    parts = {f"c{i}": {"failure_rate": 1e-3} for i in range(count)}
    outcome = solve(multistate(parts, {"g": 1}, ordered=True))
    assert outcome.metrics["states_evaluated"] == len(by_state(outcome)) == states


@pytest.mark.parametrize("count", [4, 9])
@pytest.mark.parametrize("as_chain", [{}, {"absorbing": "0"}])
@pytest.mark.parametrize("repair", [0, 50.0])
def test_1e_minus_20_keeps_its_digits(count, as_chain, repair):
    each = 1e-20 ** (1 / count)
    rate = each * (repair or 1 / 100)
    parts = {f"c{i}": {"failure_rate": rate, "repair_rate": repair} for i in range(count)}
    study = multistate(parts, {"down": "+".join(parts)}, [f"down < {count}"], **as_chain)
    failed = rate / (rate + repair) * -math.expm1(-(rate + repair) * 100)
    metrics = solve(study, sensitivities=False).metrics
    assert metrics["unavailability"] == relative(failed**count, 1e-7)
    assert 0.5e-20 < metrics["unavailability"] <= 1e-20


def test_a_nearly_certain_failure_keeps_the_digits_of_survival():
    study = multistate({"a": {"failure_rate": 0.46}}, {"g": "1 - a"}, ["g >= 1"])
    assert solve(study).metrics["availability"] == relative(math.exp(-46))
    assert solve(study, absorbing="a").metrics["availability"] == relative(math.exp(-46))


def assert_matches(outcome, moves, time=100):
    end, mean = exact_chain(moves, time)
    assert by_state(outcome) == approx(end, rel=1e-8, abs=1e-32)
    assert by_state(outcome, "mean_probability") == approx(mean, rel=1e-8, abs=1e-32)


@settings(max_examples=6)
@given(st.lists(RATES, min_size=6, max_size=6), st.sampled_from([1, 100, 43800]))
def test_independent_components(rates, time):
    parts = {
        n: {"failure_rate": rates[i], "repair_rate": rates[i + 3]} for i, n in enumerate("abc")
    }

    def moves(state):
        for name, part in parts.items():
            yield toggled(state, name), part["repair_rate" if name in state else "failure_rate"]

    assert_matches(solve(multistate(parts, {"g": 1}, duration=time)), moves, time)


@settings(max_examples=6)
@given(st.lists(RATES, min_size=5, max_size=5), st.sampled_from([1, 100, 43800]))
def test_load_sharing_spare_common_cause_and_loss(rates, time):
    a, b, spare, repair, strike = rates
    parts = {
        "a": {"failure_rate": a, "repair_rate": repair, "failure_factor": "1 + 2*b"},
        "b": {"failure_rate": b, "repair_rate": repair, "repair_factor": "1 - a"},
        "s": {"failure_rate": spare, "failure_factor": "a"},
    }

    def moves(state):
        if len(state) < 3:
            yield toggled(state, "a"), repair if "a" in state else a * (1 + 2 * ("b" in state))
            yield toggled(state, "b"), repair * ("a" not in state) if "b" in state else b
            yield tuple(sorted({*state, "s"})), spare * ("a" in state and "s" not in state)
            yield tuple(sorted({*state, "a", "b"})), strike * (not {"a", "b"} <= set(state))

    causes = {"strike": {"rate": strike, "fails": ["a", "b"]}}
    study = multistate(parts, {"g": 1}, [], time, common_causes=causes, absorbing="a and b and s")
    outcome = solve(study)
    assert_matches(outcome, moves, time)
    assert outcome.metrics["loss_probability"] == relative(by_state(outcome)["a", "b", "s"])


def test_order_with_repair():
    rates = {"a": 0.01, "b": 0.02, "c": 0.005}
    parts = {name: {"failure_rate": rate, "repair_rate": 0.03} for name, rate in rates.items()}

    def moves(state):
        for name, rate in rates.items():
            rest = tuple(each for each in state if each != name)
            yield (rest, 0.03) if name in state else ((*state, name), rate)

    outcome = solve(multistate(parts, {"place": "order_b"}, ordered=True))
    assert_matches(outcome, moves)
    assert by_state(outcome, "place")["c", "a", "b"] == 3


@pytest.mark.parametrize("as_chain", [{}, {"absorbing": "0"}])
def test_levels(as_chain):
    levels = {
        "worn": {"failure_rate": 0.01, "repair_rate": 0.1, "from": {"seized": 0.003}},
        "seized": {"failure_rate": 1e-4, "from": {"worn": 0.04}, "mttr": 50},
    }
    parts = {"pump": {"levels": levels}, "valve": {"failure_rate": 0.002}}
    pump = {
        (): [(("pump_worn",), 0.01), (("pump_seized",), 1e-4)],
        ("pump_worn",): [((), 0.1), (("pump_seized",), 0.04)],
        ("pump_seized",): [((), 0.02), (("pump_worn",), 0.003)],
    }

    def moves(state):
        own, valve = (tuple(n for n in state if (n == "valve") == side) for side in (False, True))
        yield from ((target + valve, rate) for target, rate in pump[own])
        yield (*own, "valve"), 0 if valve else 0.002

    outcome = solve(multistate(parts, {"flow": "10 - 4*pump_worn - 10*pump_seized"}, **as_chain))
    assert_matches(outcome, moves)
    assert by_state(outcome, "flow")["pump_worn", "valve"] == 6


def test_a_line_of_cold_spares_is_a_poisson_count():
    parts = {f"c{i}": {"failure_rate": 0.1, "failure_factor": f"c{i - 1}"} for i in range(1, 70)}
    outcome = solve(
        multistate({"c0": {"failure_rate": 0.1}, **parts}, {"g": 1}), sensitivities=False
    )
    found = list(by_state(outcome).values())
    assert len(found) == 71
    assert found[:50] == relative([math.exp(-10) * 10**k / math.factorial(k) for k in range(50)])


def test_absorbing_unsafe_gives_the_reliability_of_a_repairable_pair():
    failure, repair, time = 1e-3, 0.1, 5000
    parts = {name: {"failure_rate": failure, "repair_rate": repair} for name in "ab"}
    study = multistate(parts, {"up": "2 - a - b"}, ["up >= 1"], time, absorbing="unsafe")
    s1, s2 = np.roots([1, 3 * failure + repair, 2 * failure**2])
    reliability = (s1 * math.exp(s2 * time) - s2 * math.exp(s1 * time)) / (s1 - s2)
    assert solve(study).metrics["availability"] == relative(reliability)
    assert solve(study, absorbing="up < 1").metrics["availability"] == relative(reliability)


def ring(size, fastest):
    rng = np.random.default_rng(size)
    source = np.repeat(np.arange(size), 2)
    target = (source + np.tile([1, 7], size)) % size
    return Generator(size, source, target, fastest * 10 ** rng.uniform(-1, 0, 2 * size))


@pytest.mark.parametrize("fastest", [0.01, 8.0])
@pytest.mark.parametrize("backward", [False, True])
def test_uniformization_agrees_with_squaring(monkeypatch, fastest, backward):
    chain, start = ring(150, fastest), np.eye(150)[0]
    times, probe = np.array([30.0, 160.0, 400.0]), Probe(np.linspace(0, 400, 6), np.eye(150)[:3])
    results = []
    for squaring in (True, False):
        monkeypatch.setattr(transient, "_prefers_squaring", lambda *_, choice=squaring: choice)
        solved = evolve(chain, start, times, probe, backward=backward)
        gradient = rate_gradient(chain, start, 40.0, np.arange(150.0) % 3)
        results.append((solved.at, solved.integral, solved.probed, gradient))
    for dense, sparse in list(zip(*results, strict=True))[:3]:
        assert sparse == approx(dense, rel=1e-8, abs=1e-30)
    assert results[1][3] == approx(results[0][3], rel=1e-7, abs=1e-12)


def two_speeds(seed, absorbs):
    """Eight parts whose rates depend on the state: two are repaired slowly and six quickly."""
    random = np.random.default_rng(seed)
    source = np.repeat(np.arange(256), 8)
    part = np.tile(np.arange(8), 256)
    repair = np.where(part < 2, 1e-4, 1.0)
    rate = np.where(source >> part & 1, repair, 1e-4) * random.uniform(0.5, 2, len(source))
    rate[absorbs & (np.bitwise_count(source) >= 5)] = 0
    return Generator(256, source, source ^ 1 << part, rate)


@pytest.mark.parametrize("absorbs", [False, True])
def test_the_slow_motion_keeps_the_smallest_probabilities(monkeypatch, absorbs):
    chain, start = two_speeds(3, absorbs), np.eye(256)[0]
    times = np.array([5.0, 3e3, 1e9])
    probe = Probe(np.linspace(0, 1e9, 4), np.eye(256)[[0, 31, 248]])
    dense = evolve(chain, start, times, probe)
    monkeypatch.setattr(transient, "MAX_DENSE_STATES", 0)
    solved = evolve(chain, start, times, probe)
    assert dense.at[dense.at > 0].min() < 1e-18
    for name in ("at", "integral", "probed"):
        assert getattr(solved, name) == approx(getattr(dense, name), rel=1e-8, abs=1e-60)


def test_a_chain_that_cannot_settle_in_time_is_refused_early(monkeypatch):
    # Fast failures leave no state long-lived, and the first part takes 1e8 h to settle.
    source, part = np.repeat(np.arange(256), 8), np.tile(np.arange(8), 256)
    chain = Generator(256, source, source ^ 1 << part, np.where(part, 1.0, 1e-8))
    stretches, powers = [], transient._weighted_powers
    monkeypatch.setattr(transient, "MAX_DENSE_STATES", 0)
    monkeypatch.setattr(transient, "_weighted_powers", lambda *a: stretches.append(1) or powers(*a))
    with pytest.raises(RunError, match="too stiff"):
        evolve(chain, np.eye(256)[0], np.array([1e9]))
    assert len(stretches) <= 4


def test_a_large_stiff_chain_stops_once_it_has_settled():
    parts = {f"c{i}": {"failure_rate": 0.5, "repair_rate": 1.5} for i in range(12)}
    study = multistate(parts, {"up": "1 - c0"}, ["up >= 1"], 1e7, absorbing="0", states_listed=1)
    metrics = solve(study).metrics
    assert metrics["availability"] == relative(0.75)
    assert metrics["mean_availability"] == relative(0.75 + 0.25 / 2e7)
    with pytest.raises(RunError, match="too stiff"):
        solve(study, absorbing="+".join(parts) + " > 11")
