"""The law knows of a failure late, or never, and reads sensors that can fail."""

import numpy as np
import pytest

from stillfly_flight.failures.timeline import lay_out
from support.flying import AILERON, ENGINE, column, fly, model, plan, vehicle

JAM = {"stuck": "aileron", "angle": 5, "at": 10}
BOTH = [ENGINE, {**AILERON, "at": 10}]
PITOTS = {name: {"measures": "airspeed"} for name in ("a", "b", "c")}


def loops(planned):
    return [loop.name for loop in planned.stages[-1].loops]


def test_the_timeline_keeps_the_true_and_the_believed_state_apart():
    effects = [ENGINE, {**AILERON, "at": 11, "detected_after": "never"}]
    periods = lay_out(vehicle(), model().effects(effects), detected_after=2).periods
    found = [(p.start_s, len(p.true.effects), len(p.believed.effects)) for p in periods]
    assert found == [(0, 0, 0), (10, 1, 0), (11, 2, 0), (12, 2, 1)]


def test_until_a_failure_is_detected_the_sound_aircrafts_law_flies():
    sound, (before, after) = plan().stages[0], plan(*BOTH, detected_after=2).stages
    assert (before.loops, before.gains.tolist()) == (sound.loops, sound.gains.tolist())
    assert after.start_s == 12 and after.loops[-1].name == "bank_by_rudder"


@pytest.mark.slow
def test_each_second_of_delay_costs_bank():
    peaks = [fly(*BOTH, detected_after=s).outputs["peak_bank_error"] for s in (0, 1, 2, 4)]
    assert (np.diff(peaks) > 2).all()
    assert fly(*BOTH, detected_after="never").lost


@pytest.mark.slow
def test_jammed_ailerons_roll_the_aircraft_until_the_law_knows():
    """Up to its detection each flight is the one in which the jam is never found."""
    never = fly(JAM, detected_after="never")
    for delay in (1, 2):
        late, blind = (
            column(f, "bank", end=10 + delay) for f in (fly(JAM, detected_after=delay), never)
        )
        assert late == pytest.approx(blind, abs=1e-3) and late[-1] > 30 + 8 * delay
        assert not fly(JAM, detected_after=delay).lost
    assert never.lost and fly(JAM, detected_after=8).lost


def test_a_law_that_never_knows_is_judged_on_the_true_aircraft():
    stage = plan({"weakened": "aileron", "fraction": 0.5}, detected_after="never").stages[-1]
    sound = plan().stages[0]
    aileron = stage.linear.channels.index("aileron")
    assert not stage.informed and stage.gains.tolist() == sound.gains.tolist()
    assert stage.linear.b[3, aileron] == pytest.approx(sound.linear.b[3, aileron] / 2, rel=1e-3)


@pytest.mark.slow
def test_a_fixed_controller_has_the_sound_gains_and_only_the_loops_that_it_is_given():
    fixed = {"controller": "fixed"}
    assert plan(ENGINE, **fixed).stages[-1].gains.tolist() == plan().stages[0].gains.tolist()
    assert fly(*BOTH, **fixed).lost
    row = fly(*BOTH).tables["loops"][-1]
    spare = {"bank_by_rudder": {key: row[key] for key in ("kp", "ki", "kd", "lead", "lag")}}
    result = fly(*BOTH, gains=spare, **fixed)
    assert result.verdict == "safe" and not any(row["tuned"] for row in result.tables["loops"])
    assert result.tables["tuning"][0]["controller"] == "fixed"


@pytest.mark.parametrize(
    ("sensor", "expected"),
    [
        ("airspeed", ["pitch_by_elevator", "sideslip_by_rudder", "bank_by_aileron"]),
        ("attitude", ["airspeed_by_elevator", "sideslip_by_rudder", "turn_by_aileron"]),
        ("air_data", ["pitch_by_elevator", "turn_rate_by_rudder", "bank_by_aileron"]),
    ],
)
def test_a_law_does_without_a_sensor_that_it_knows_has_failed(sensor, expected):
    result = fly({"sensor_lost": sensor, "at": 2}, {"part_power": 0, "fraction": 0.7, "at": 2})
    assert [row["loop"] for row in result.tables["loops"] if row["start"]] == expected
    assert result.verdict == "safe" and result.outputs["bank_error"] < 1
    assert result.outputs["airspeed_error"] < 5


def test_a_bias_that_is_not_detected_moves_the_flight_by_its_size():
    bias = {"biased": "airspeed", "by": "5 m/s", "at": 2, "detected_after": "never"}
    result = fly(bias)
    slower = 140 - 5 / 0.514444
    assert column(result, "airspeed")[-1] == pytest.approx(slower, abs=0.05)
    assert result.tables["trim"][-1]["airspeed"] == pytest.approx(slower, abs=1e-3)


@pytest.mark.slow
def test_two_sensors_halve_a_bias_and_three_vote_it_out():
    bias = {"biased": "a", "by": 8, "at": 2}
    two = {name: PITOTS[name] for name in "ab"}
    errors = [
        fly(bias, sensors=sensors, detected_after=delay).outputs["airspeed_error"]
        for sensors, delay in ((two, "never"), (PITOTS, "never"), (two, 1))
    ]
    assert errors == pytest.approx([4, 0, 0], abs=0.05)
    assert loops(plan({"frozen": "airspeed"}, sensors=PITOTS))[0] == "pitch_by_elevator"


def test_a_frozen_sensor_leaves_its_loop_open():
    frozen = {"frozen": "sideslip", "at": 2, "detected_after": "never"}
    result = fly(frozen, ENGINE)
    assert abs(column(result, "rudder", 20, 20)[0]) < 2 and result.outputs["sideslip"] > 4


def test_a_drift_that_is_never_detected_is_not_safe_however_slow():
    result = fly({"biased": "attitude", "drift": 0.02, "at": 2, "detected_after": "never"})
    assert column(result, "bank", 52, 52)[0] == pytest.approx(29, abs=0.05)
    assert result.verdict == "unsafe" and "drifts" in result.reason


def test_a_sensors_lag_takes_its_phase_from_the_loop():
    gains = {"bank_by_aileron": {"kp": 0.05}}
    quick, slow = (
        plan(gains=gains, sensors={"attitude": {"lag": lag}}).stages[0] for lag in (0, 0.2)
    )
    ratio = slow.system.response(quick.gains, 2) / quick.system.response(quick.gains, 2)
    assert ratio == pytest.approx(1 / (1 + 0.2j * np.geomspace(0.01, 100, 240)), rel=2e-3)


@pytest.mark.slow
def test_noise_moves_the_surfaces_and_is_the_same_at_any_time_step():
    noisy = {
        "sensors": {"attitude": {"noise": 0.5, "lag": 0.05}},
        "gains": {"bank_by_aileron": {"kp": 0.05, "ki": 0.02}},
    }
    usual, halved = (
        column(fly(**noisy, time_step=dt), "aileron", 20, 60) for dt in (0.025, 0.0125)
    )
    # Half a degree through a gain of 0.05 and a travel of 20 deg, less what the actuator smooths.
    assert 0.2 < np.std(usual) < 0.5
    assert np.corrcoef(usual, halved)[0, 1] > 0.97
