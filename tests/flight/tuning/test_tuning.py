"""The linear model's sums, against closed forms and SciPy, and the tuners that rest on them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import solve_continuous_lyapunov

from stillfly_flight.flying import fly as flight
from stillfly_flight.flying import retuning
from stillfly_flight.stability.modes import modes
from stillfly_flight.stability.reachability import reachability
from stillfly_flight.tuning import closed_loop, linear_tuning
from stillfly_flight.tuning.closed_loop import KD, KI, KP
from stillfly_flight.verdict.judgement import Judgement, judge
from stillfly_flight.verdict.warnings import unfinished_tuning
from support.flying import AILERON, ENGINE, RUDDER, column, fly, is_safe, plan
from support.verdicts import fly_case


@pytest.fixture(scope="module")
def hard():
    """The rudder holds the bank against a dead engine."""
    return plan(ENGINE, AILERON)


@pytest.fixture(scope="module")
def damped():
    return plan(ENGINE, AILERON, yaw_damper=True).stages[-1]


@settings(max_examples=10)
@given(seed=st.integers(0, 1000), effort=st.sampled_from([0.1, 1, 10]))
def test_the_gradient_is_exact(damped, seed, effort):
    random = np.random.default_rng(seed)
    gains = damped.gains * random.uniform(0.7, 1.3, damped.gains.shape)
    step = 1e-6 * gains * random.normal(size=gains.shape)
    above, below = (damped.system.cost(gains + s, effort)[0] for s in (step, -step))
    gradient = damped.system.cost(gains, effort)[1]
    assert np.vdot(gradient, step) == pytest.approx((above - below) / 2, rel=1e-4, abs=1e-12)


def test_the_cost_is_the_lyapunov_integral(hard, monkeypatch):
    monkeypatch.setattr(closed_loop, "_DOUBLINGS", (1.0,) * 14)
    system, gains = hard.stages[-1].system, hard.stages[-1].gains
    a = system.matrix(gains)
    spread = solve_continuous_lyapunov(a, -system._starts @ system._starts.T)
    weight = system._error_weight + system._control_weight
    integral = np.trace(weight @ spread) / closed_loop._STEP_S
    assert system.cost(gains, effort=0)[0] == pytest.approx(np.log(integral), abs=1e-8)


def scaled(gains, index, factor):
    gains = gains.copy()
    gains[index, [KP, KI, KD]] *= factor
    return gains


def test_the_gain_margin_is_where_jsbsim_starts_to_oscillate(hard):
    stage = hard.stages[-1]
    margin = 10 ** (stage.system.margins(stage.gains, stage.bank_loop).gain_db / 20)
    inside, outside = (scaled(stage.gains, stage.bank_loop, f * margin) for f in (0.98, 1.02))
    assert stage.system.growth_rate(inside) < 0 < stage.system.growth_rate(outside)
    # A sound engine keeps the motion small, where the linear model should hold.
    gentle = plan(AILERON)
    stage = gentle.stages[-1]
    margin = 10 ** (stage.system.margins(stage.gains, stage.bank_loop).gain_db / 20)
    calm, wild = (
        flight.fly(gentle.with_gains(0, scaled(stage.gains, stage.bank_loop, f * margin)), 1 / 80)
        for f in (0.85, 1.15)
    )
    assert calm.bank_error_deg < 0.1 and (wild.lost or wild.bank_error_deg > 2)


def test_ziegler_nichols_starts_from_the_gain_that_oscillates(hard):
    stage = hard.stages[-1]
    row = linear_tuning.ziegler_nichols(stage.system, stage.gains, stage.bank_loop)
    gains = stage.gains.copy()
    gains[stage.bank_loop] = (row[KP] / 0.6, 0, 0, 1, 1)
    roots = np.linalg.eigvals(stage.system.matrix(gains))
    period = 2 * row[KP] / row[KI]
    assert np.abs(roots - 2j * np.pi / period).min() < 0.02


def test_modes_are_named_and_the_phugoid_is_near_lanchesters():
    cruise = plan(aircraft="electric-uav", manoeuvre={"type": "level-cruise"})
    found = {mode.name: mode for mode in modes(cruise.stages[0].linear.a)}
    assert list(found) == ["short period", "phugoid", "dutch roll", "roll", "spiral"]
    lanchester = np.pi * 2**0.5 * np.linalg.norm(cruise.start.point[:3]) / 32.174
    assert found["phugoid"].period_s == pytest.approx(lanchester, rel=0.2)
    assert found["roll"].eigenvalue.real < -1 < -0.1 < found["spiral"].eigenvalue.real


def test_reachability_is_not_fooled_by_rounding():
    a, b = -np.diag(np.arange(1.0, 13)), np.ones((12, 1))
    krylov = np.hstack([np.linalg.matrix_power(a, k) @ b for k in range(12)])
    assert np.linalg.matrix_rank(krylov) < 12
    assert reachability(a, b).rank == 12
    b[4] = 0
    cut_off = reachability(a, b)
    assert (cut_off.rank, cut_off.weakest_root) == (11, -5)


def test_elevator_and_throttle_alone_cannot_reach_straight_flights_lateral_modes():
    symmetric = {"aircraft": "electric-uav", "manoeuvre": {"type": "level-cruise"}}
    linear = plan(RUDDER, AILERON, **symmetric).stages[0].linear
    assert linear.channels == ("elevator", "throttle", "differential_thrust")
    assert reachability(linear.a, linear.b).rank == 8
    assert reachability(linear.a, linear.b[:, :2]).rank == 7


def test_the_yaw_damper_is_an_option_that_damps_the_dutch_roll():
    plain, damped = (
        fly(ENGINE, AILERON, **keys).tables["loops"] for keys in ({}, {"yaw_damper": True})
    )
    assert [row["loop"] for row in plain] == ["airspeed_by_elevator", "bank_by_rudder"]
    assert damped[1]["loop"] == "yaw_damper"
    stage = plan(ENGINE, AILERON, yaw_damper=True).stages[-1]
    alone = scaled(stage.gains, stage.bank_loop, 0)
    on, off = (np.linalg.eigvals(stage.system.matrix(g)) for g in (alone, scaled(alone, 1, 0)))
    assert on[on.imag > 1.5].real.max() < 1.5 * off[off.imag > 1.5].real.max() < 0


def test_reported_gains_can_be_fixed_and_give_the_same_flight():
    tuned = fly(ENGINE, AILERON)
    keys = ("kp", "ki", "kd", "lead", "lag")
    gains = {row["loop"]: {key: row[key] for key in keys} for row in tuned.tables["loops"]}
    fixed = fly(ENGINE, AILERON, gains=gains)
    assert fixed.outputs == tuned.outputs
    assert not any(row["tuned"] for row in fixed.tables["loops"])


def test_bad_fixed_gains_are_flown_as_given_and_called_unstable():
    result = fly(AILERON, gains={"bank_by_rudder": {"kp": -0.2, "ki": -0.2}})
    assert result.tables["tuning"][0]["flights"] == 1
    assert "unstable" in result.reason and result.lost


def test_a_slow_actuator_limits_the_rate():
    manoeuvre = {"type": "rudder-doublet", "duration": 5, "window": 1, "doublet": {"amplitude": 8}}
    result = fly(manoeuvre=manoeuvre, actuators={"rudder": {"rate": "5 deg/s"}})
    assert np.abs(np.diff(column(result, "rudder"))).max() / 0.05 == pytest.approx(5, rel=0.01)


def test_retuning_rescues_gains_that_disappoint_in_flight():
    tuned = plan({**ENGINE, "at": 0}, AILERON)
    stage = tuned.stages[-1]
    margin = 10 ** (stage.system.margins(stage.gains, stage.bank_loop).gain_db / 20)
    poor = tuned.with_gains(0, scaled(stage.gains, stage.bank_loop, 1.6 * margin))
    first = flight.fly(poor, 1 / 40)
    assert first.lost or first.bank_error_deg > 5
    trials = retuning.retune(poor, 1 / 40, judge)
    assert trials.flight.bank_error_deg < 1 and 1 < trials.count <= 30


def test_the_pitch_loop_is_retuned_when_it_is_the_one_that_fails():
    shifted = {"shifted_mass": "1550 lb", "aft": "18 ft", "at": 10}
    result = fly(shifted)
    assert max(row["real_part"] for row in result.tables["modes"]) > 0.05
    assert is_safe(result)
    (pitch,) = (r for r in result.tables["loops"] if r["start"] and "elevator" in r["loop"])
    assert pitch["phase_margin"] > 5


def test_the_flight_before_a_failure_is_not_flown_with_gains_that_upset_it():
    shifted = {"shifted_mass": "1550 lb", "aft": "18 ft", "at": 20}
    for name in ("altitude", "airspeed", "bank"):
        late, sound = (column(each, name, end=19.5) for each in (fly(shifted), fly()))
        assert late == pytest.approx(sound, abs=0.05)


@pytest.mark.slow
def test_gains_for_a_dead_motor_do_not_lose_the_aircraft_while_it_still_runs():
    failed, sound = (fly_case("lost-before-the-failure", *names) for names in (["motor"], []))
    assert sound.verdict == "safe" and not failed.lost
    assert column(failed, "bank", end=39) == pytest.approx(column(sound, "bank", end=39), abs=0.1)


def test_the_margins_show_an_instability_that_a_loop_has_no_part_in():
    result = fly(AILERON, gains={"bank_by_rudder": {"kp": -0.2, "ki": -0.2}})
    assert result.tables["loops"][0]["loop"] == "airspeed_by_elevator"
    for row in result.tables["loops"]:
        assert row["growth_rate"] > 0 and row["gain_margin"] <= 0 and row["phase_margin"] <= 0


def test_a_tuner_that_runs_out_of_flights_says_so(monkeypatch):
    monkeypatch.setattr(retuning, "MAX_RETUNING_FLIGHTS", 2)
    tuned = plan({**ENGINE, "at": 0}, AILERON)
    never_content = Judgement("unsafe", "", 5.0, tunable=True)
    trials = retuning.retune(tuned, 1 / 40, lambda *_: never_content)
    assert trials.count == 3 and trials.cut_short
    assert "tuning stopped at its limit" in unfinished_tuning(trials.judgement)[0]


@pytest.mark.slow
def test_exhaustive_tuning_flies_every_start_and_holds_the_bank(monkeypatch):
    monkeypatch.setattr(retuning, "FLIGHTS_PER_START", 7)
    result = fly(RUDDER, tuning="exhaustive")
    assert result.tables["tuning"][0]["flights"] == 1 + 10 * 7
    assert result.outputs["bank_error"] < 0.1
