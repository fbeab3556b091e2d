"""Each kind of failure does what it says, when it says."""

import numpy as np
import pytest

from stillfly.atmosphere import KNOT_FT_S
from stillfly.errors import InputError
from stillfly_flight.stability.linear_model import R, V
from support.airframes import edited
from support.flying import AILERON, ENGINE, RUDDER, column, fly, plan, vehicle

SHORT = {"manoeuvre": {"duration": 30}}
UNSTABLE_IN_YAW = {
    "aircraft": edited({"aerodynamics.cn_beta_increment": -0.22}).model_dump(),
    "manoeuvre": {"type": "level-cruise", "duration": 20},
}


def climb(result):
    return result.outputs["specific_excess_power"]


def mode(result, name):
    return next(row for row in result.tables["modes"] if row["mode"] == name)


def test_a_feathered_propeller_drags_less_than_a_windmilling_one():
    assert climb(fly({**ENGINE, "feathered": True})) > climb(fly(ENGINE)) + 50


def test_an_engine_is_named_by_index_or_by_name():
    assert fly({"engine_out": "left", "at": "10 s"}).outputs == fly(ENGINE).outputs


def test_part_power_takes_hold_at_its_time():
    result = fly({"part_power": "right", "fraction": 0.4, "at": 12}, **SHORT)
    assert set(column(result, "throttle_right", end=12)) == {1}
    assert set(column(result, "throttle_right", start=20)) == {0.4}
    assert set(column(result, "throttle_left")) == {1}


def test_a_surface_sticks_at_neutral_at_an_angle_or_where_it_was():
    assert set(column(fly(RUDDER), "rudder", start=0.5)) == {0}
    angled = fly({"stuck": "rudder", "angle": "-6 deg", "at": 5}, **SHORT)
    assert set(column(angled, "rudder", start=5.5)) == {-6}
    assert angled.tables["trim"][-1]["rudder"] == -6
    seized = fly(ENGINE, {"stuck": "rudder", "in_place": True, "at": 25})
    (angle,) = set(column(seized, "rudder", start=25.5))
    assert angle == pytest.approx(column(seized, "rudder", 24.5, 24.5)[0], abs=0.02)
    assert angle < -5


def test_the_order_of_failures_matters():
    rudder_first = fly(ENGINE, {"stuck": "rudder", "in_place": True, "at": 5})
    engine_first = fly(ENGINE, {"stuck": "rudder", "in_place": True, "at": 25})
    assert engine_first.outputs["sideslip"] < 1 < 4 < rudder_first.outputs["sideslip"]
    assert climb(engine_first) > 1.01 * climb(rudder_first)


def test_a_floating_rudder_trails_the_flow_and_weakens_the_fin():
    floating = fly({"floating": "rudder"})
    ratio = vehicle().surfaces["rudder"].float_ratio
    last = floating.tables["history"][-1]
    assert last["rudder"] == pytest.approx(ratio * last["beta"], abs=0.005)
    stuck = mode(fly(RUDDER), "dutch roll")["frequency"]
    assert mode(floating, "dutch roll")["frequency"] < 0.9 * stuck


def test_a_floating_elevator_weakens_the_pitch_stiffness():
    floating = mode(fly({"floating": "elevator"}, **SHORT), "short period")
    assert floating["frequency"] < 0.95 * mode(fly(), "short period")["frequency"]


def test_a_weakened_rudder_needs_more_command_for_the_same_deflection():
    sound = plan(ENGINE).stages[-1].trim
    weak = plan(ENGINE, {"weakened": "rudder", "fraction": 0.5}).stages[-1].trim
    assert weak.controls["rudder"] == pytest.approx(2 * sound.controls["rudder"], rel=1e-4)


def test_a_rudder_that_cannot_centre_the_ball_gives_up_some_sideslip():
    result = fly(ENGINE, {"weakened": "rudder", "fraction": 0.2})
    trim = result.tables["trim"][-1]
    assert trim["found"] and trim["rudder_used"] == pytest.approx(0.9)
    assert 1 < result.outputs["sideslip"] < fly(ENGINE, RUDDER).outputs["sideslip"]


def test_added_drag_costs_its_power():
    straight = {"manoeuvre": {"type": "straight-climb", "throttle": 0.4}}
    clean, dirty = (plan(*e, **straight).stages[-1].trim for e in ((), ({"added_drag": 0.01},)))
    dynamic_pressure = 0.5 * 0.0023769 * (140 * 1.68781) ** 2
    power = 60 * 0.01 * dynamic_pressure * 303 * np.linalg.norm(clean.point[:3])
    lost = clean.values["climb_rate"] - dirty.values["climb_rate"]
    assert lost == pytest.approx(power / vehicle().weight_lb, rel=0.02)


def test_drag_on_the_right_wing_needs_left_rudder():
    straight = {"manoeuvre": {"type": "straight-climb"}}
    assert (
        plan({"added_drag": 0.02, "right": 15}, **straight).stages[-1].trim.controls["rudder"]
        > 0.02
    )


def test_mass_shifted_aft_needs_down_elevator_and_keeps_the_weight():
    result = fly({"shifted_mass": "500 lb", "aft": "3 m", "at": 5}, **SHORT)
    before, after = result.tables["trim"]
    assert after["elevator"] > before["elevator"] + 0.5
    assert column(result, "elevator")[-1] == pytest.approx(after["elevator"], abs=0.1)
    assert after["climb_rate"] == pytest.approx(before["climb_rate"], rel=0.01)


def test_any_property_can_be_set():
    by_property = fly([ENGINE, {"set": {"propulsion/engine[0]/feathered": 1}, "at": 10}])
    assert climb(by_property) == pytest.approx(climb(fly({**ENGINE, "feathered": True})))


def test_throttle_flies_the_path_when_the_elevator_is_gone():
    result = fly(
        {"stuck": "elevator", "in_place": True, "at": 2},
        {"added_drag": 0.01, "at": 5},
        manoeuvre={"type": "level-cruise"},
    )
    loops = [row["loop"] for row in result.tables["loops"] if row["start"] == 2]
    assert "climb_rate_by_throttle" in loops and "airspeed_by_elevator" not in loops
    assert abs(result.outputs["climb_rate"]) < 30
    throttle = column(result, "throttle_left")
    assert throttle[-1] > throttle[0] + 0.05


def test_the_rudder_takes_over_when_the_ailerons_fail_in_flight():
    result = fly({**AILERON, "at": 15})
    banks = [
        (r["start"], r["loop"]) for r in result.tables["loops"] if r["loop"].startswith("bank")
    ]
    assert banks == [(0, "bank_by_aileron"), (15, "bank_by_rudder")]
    assert result.outputs["bank_error"] < 0.1


@pytest.mark.parametrize(
    ("effect", "message"),
    [
        ({"stuck": "rudder", "angle": 70}, "cannot reach 70 deg"),
        ({"shifted_mass": 1e5, "aft": 1}, "more than the whole aircraft"),
        ({"set": {"fcs/flap-cmd-nrom": 1}}, "did you mean 'fcs/flap-cmd-norm'"),
        ({"set": {"fcs/flap-cmd-norm": 1}}, "nothing in super-king-air-200.xml reads"),
        ({"set": {"aero/qbar-psf": 1}}, "cannot be set"),
        ({"set": {"fcs/rudder-pos-rad": 0.2}}, "does not stay at 0.2"),
    ],
)
def test_an_impossible_effect_is_an_error_that_names_the_component(effect, message):
    with pytest.raises(InputError, match=f"part_0.*{message}"):
        fly(effect)


def test_the_speed_loop_does_not_take_a_swing_in_yaw_for_a_loss_of_speed():
    stage = plan(ENGINE, RUDDER).stages[-1]
    along_the_body = stage.trim.point[V] / KNOT_FT_S
    sensed = stage.linear.jacobian[stage.linear.rows["airspeed"] + 1, R]
    assert abs(sensed) < 0.1 * abs(along_the_body)


def test_a_warning_about_the_aircraft_comes_with_every_state():
    assert any("unstable in yaw" in w for w in fly(AILERON, **UNSTABLE_IN_YAW).warnings)


def test_a_balance_that_nothing_holds_is_upset_by_a_gust():
    result = fly(RUDDER, AILERON, {"engine_out": 0}, {"engine_out": 1}, **UNSTABLE_IN_YAW)
    assert result.lost and "nothing is left to hold the bank" in result.reason
