"""Manoeuvres, outcomes, and the symmetries that every flight must keep."""

import gc
import re

import numpy as np
import psutil
import pytest
from scipy.linalg import expm

from stillfly.errors import InputError
from stillfly_flight.flying import fly as flight
from stillfly_flight.stability.linear_model import V, W
from support.airframes import edited
from support.flying import AILERON, ENGINE, RUDDER, column, fly, fly_afresh, plan, vehicle


@pytest.mark.parametrize(
    ("manoeuvre", "climb_rate"),
    [({"type": "level-cruise"}, 0), ({"type": "descent", "descent_rate": "4 m/s"}, -787.4)],
)
def test_the_path_and_heading_are_held_with_an_engine_out(manoeuvre, climb_rate):
    outputs = fly(ENGINE, manoeuvre=manoeuvre).outputs
    assert outputs["climb_rate"] == pytest.approx(climb_rate, abs=10)
    assert abs(outputs["turn_rate"]) < 0.02 and outputs["airspeed_error"] < 0.5


def test_a_level_turn_has_the_rate_that_its_bank_and_speed_give():
    manoeuvre = {"type": "level-cruise", "bank": 45, "altitude": "3000 m", "airspeed": 170}
    result = fly(manoeuvre=manoeuvre)
    speed = np.linalg.norm(plan(manoeuvre=manoeuvre).start.point[:3])
    assert result.outputs["turn_rate"] == pytest.approx(np.degrees(32.174 / speed), rel=0.01)
    assert column(result, "altitude")[-1] == pytest.approx(9842.5, abs=1)


def test_closing_the_loops_does_not_disturb_the_trim():
    result = fly(manoeuvre={"type": "level-cruise", "bank": 30, "duration": 3})
    assert np.ptp(column(result, "bank")) < 0.01 and np.ptp(column(result, "alpha")) < 0.01


def test_a_cruise_that_cannot_be_held_says_so():
    result = fly(ENGINE, manoeuvre={"type": "level-cruise", "airspeed": 210})
    assert result.outputs["climb_rate"] < -200
    assert any("throttle is at its stop" in warning for warning in result.warnings)


def test_a_descent_steeper_than_the_glide_is_flown_at_idle():
    result = fly(manoeuvre={"type": "descent", "descent_rate": 6000, "duration": 10})
    assert set(column(result, "throttle_left")) == {0} and not result.lost
    assert any("throttle is at its stop" in warning for warning in result.warnings)


def test_a_steady_wind_adds_no_excess_power():
    windy = fly(properties={"atmosphere/gust-north-fps": 40}).outputs["specific_excess_power"]
    assert windy == pytest.approx(fly().outputs["specific_excess_power"], rel=0.02)


@pytest.mark.parametrize("others", [(), (AILERON,), (RUDDER,)])
def test_a_mirrored_failure_in_a_mirrored_turn_gives_the_mirrored_result(others):
    handed = edited({"engines.0.rotation": "inboard-down"}).model_dump()
    right = fly(ENGINE, *others, aircraft=handed).outputs
    left = fly(
        {**ENGINE, "engine_out": 1}, *others, aircraft=handed, manoeuvre={"bank": -30}
    ).outputs
    assert {**left, "turn_rate": -left["turn_rate"]} == pytest.approx(right, abs=0.02)


@pytest.mark.parametrize("heading", [270, -90])
def test_heading_changes_nothing(heading):
    turned = fly(ENGINE, AILERON, manoeuvre={"heading": heading})
    assert column(turned, "heading")[0] == 270
    assert turned.outputs == pytest.approx(fly(ENGINE, AILERON).outputs, abs=0.02)


def test_flights_a_b_a_repeat_a_exactly():
    gusty = {"manoeuvre": {"turbulence": "light", "duration": 20}}
    first = fly_afresh(ENGINE, **gusty)
    fly_afresh(RUDDER, aircraft="electric-uav", seed=3, **gusty)
    assert fly_afresh(ENGINE, **gusty) == first


@pytest.mark.slow
def test_flights_do_not_grow_the_process():
    """By 3 kB each. benchmarks/flight.py flies a thousand whole ones."""
    short = plan({**ENGINE, "at": 0.2}, manoeuvre={"duration": 1, "window": 0.5})
    sizes = []
    for count in (50, 300):
        for _ in range(count):
            flight.fly(short, 0.05)
        gc.collect()
        sizes.append(psutil.Process().memory_info().rss)
    assert sizes[1] - sizes[0] < 9e5


def test_turbulence_follows_its_seed_and_its_severity():
    def bumps(turbulence, seed):
        return np.std(column(fly(manoeuvre={"turbulence": turbulence}, seed=seed), "beta"))

    assert bumps("light", 0) != bumps("light", 1)
    assert bumps("none", 0) < 0.01 < bumps("light", 0) < bumps("moderate", 0)


def test_the_elevator_rides_turbulence_and_its_share_of_the_climb_is_told():
    rough = fly(ENGINE, manoeuvre={"turbulence": "moderate"})
    assert max(map(abs, column(rough, "elevator"))) < 15
    change = rough.outputs["specific_excess_power"] - fly(ENGINE).outputs["specific_excess_power"]
    assert any(f"turbulence adds {change:+.0f} ft/min" in warning for warning in rough.warnings)


@pytest.mark.parametrize(
    ("surface", "state", "angle"), [("rudder", V, "beta"), ("elevator", W, "alpha")]
)
def test_a_small_doublet_follows_the_linear_model(surface, state, angle):
    manoeuvre = {"type": f"{surface}-doublet", "duration": 10, "doublet": {"amplitude": 0.5}}
    result, linear = fly(manoeuvre=manoeuvre), plan(manoeuvre=manoeuvre).stages[0].linear
    moved = np.array(column(result, surface)) - column(result, surface)[0]
    assert (moved.max(), moved.min()) == pytest.approx((0.5, -0.5), abs=0.005)
    b = linear.b[:, [linear.channels.index(surface)]] / vehicle().surfaces[surface].angles_deg[-1]
    step = expm(0.05 * np.block([[linear.a, b], [np.zeros((1, 9))]]))
    x, predicted = np.zeros(8), [0.0]
    for deflection in (moved[1:] + moved[:-1]) / 2:
        x = step[:8] @ [*x, deflection]
        predicted.append(np.degrees(x[state]))
    flown = np.array(column(result, angle)) - column(result, angle)[0]
    assert np.abs(flown - predicted).max() < 0.07 * np.abs(flown).max()


def test_flight_test_data_is_read_in_its_units_and_compared(run_study, tmp_path):
    manoeuvre = {"type": "rudder-doublet", "duration": 10}
    flown = fly(manoeuvre=manoeuvre).tables["history"]
    rows = [f"{row['flight_time']};{np.radians(row['beta'] + 0.25):.8f}" for row in flown]
    path = tmp_path / "test.csv"
    path.write_text("\n".join(["Time;Beta (rad)", *rows]).replace(".", ","), encoding="utf-16")
    model = {"name": "flight", "aircraft": "king-air-200", "manoeuvre": manoeuvre}
    result = run_study({"kind": "evaluate", "model": {**model, "measured": str(path)}})
    assert result.metrics["beta_rms_error"] == pytest.approx(0.25, abs=1e-3)


@pytest.mark.parametrize(
    ("effects", "manoeuvre", "reason"),
    [
        (({"stuck": "elevator", "angle": 6},), {}, "lost: dived out of control at"),
        ((), {"airspeed": 70}, "lost: stalled at .*no trim below the stall"),
        (
            (ENGINE, AILERON),
            {"airspeed": 100},
            r"lost: .*no trim within the control limits \(rudder\)",
        ),
    ],
)
def test_a_loss_is_an_outcome_with_a_reason(effects, manoeuvre, reason):
    result = fly(*effects, manoeuvre=manoeuvre)
    assert result.lost and re.match(reason, result.reason)
    assert np.isfinite(list(result.outputs.values())).all()


def test_the_wing_stalls_under_negative_lift_too():
    pushed = {"stuck": "elevator", "angle": 25, "at": 1}
    result = fly(pushed, aircraft="electric-uav", manoeuvre={"duration": 5})
    assert result.reason.startswith("lost: stalled") and column(result, "alpha")[-1] < -13


def test_leaving_the_tables_is_warned_of():
    weak = edited({"aerodynamics.cn_beta_increment": -0.08}).model_dump()
    result = fly({"stuck": "rudder", "angle": 25}, aircraft=weak, manoeuvre={"duration": 20})
    assert any(
        "beta reached" in w and "outside the aerodynamic tables" in w for w in result.warnings
    )
    assert not fly().warnings


@pytest.mark.parametrize(
    ("manoeuvre", "message"),
    [
        ({"altitude": 3}, "manoeuvre.altitude: .*on the ground"),
        ({"altitude": 39000, "airspeed": 300}, "manoeuvre.airspeed: .*Mach 0.95"),
    ],
)
def test_a_manoeuvre_that_cannot_start_is_an_error(manoeuvre, message):
    with pytest.raises(InputError, match=message):
        fly(manoeuvre=manoeuvre)


def test_a_step_too_long_to_be_stable_is_refused():
    with pytest.raises(InputError, match=r"time_step.*too long"):
        fly(aircraft="electric-uav", time_step=0.1)


@pytest.mark.parametrize("aircraft", ["electric-uav", "four-engine-transport"])
def test_the_other_bundled_aircraft_hold_the_turn_with_an_engine_and_ailerons_failed(aircraft):
    result = fly(ENGINE, AILERON, aircraft=aircraft)
    assert result.outputs["bank_error"] < 1 and not result.reason
    steady = result.tables["trim"][-1]["climb_rate"]
    assert result.outputs["specific_excess_power"] == pytest.approx(steady, rel=0.05)
