"""The manoeuvres of a whole mission, and the minimum control speed."""

import math

import numpy as np
import pytest
from pytest import approx

from stillfly.atmosphere import KNOT_FT_S
from stillfly.errors import InputError
from stillfly_flight import pipeline
from stillfly_flight.air_data import air_at
from support.airframes import edited
from support.flying import ENGINE, RUDDER, column, failures, fly, model, vehicle

SMALL_RUDDER = edited({"rudder.limit": 12}).model_dump()


def test_a_take_off_starts_at_the_screen_at_its_margin_over_the_stall():
    take_off = {"type": "take-off"}
    result, aircraft = fly(manoeuvre=take_off), vehicle(manoeuvre=take_off)
    assert result.verdict == "safe" and column(result, "altitude")[0] == approx(50, abs=0.1)
    assert aircraft.airspeed_kt == approx(1.2 * aircraft.summary["stall_speed_kt"], rel=0.01)
    assert set(column(result, "throttle_left")) == {1}


@pytest.mark.parametrize("crosswind", [0, -12])
def test_an_approach_keeps_its_slope_and_its_line_down_to_the_flare(crosswind):
    approach = {"type": "approach", "crosswind": crosswind, "glide_path": 2.5}
    result, aircraft = fly(manoeuvre=approach), vehicle(manoeuvre=approach)
    speed_fps = air_at(500, aircraft.airspeed_kt).speed_ft_s
    along_fps = math.sqrt(speed_fps**2 - (crosswind * KNOT_FT_S) ** 2)
    assert result.verdict == "safe" and abs(result.outputs["turn_rate"]) < 0.02
    assert result.outputs["climb_rate"] == approx(-60 * along_fps * math.radians(2.5), rel=0.01)
    assert 27 < column(result, "altitude")[-1] < 27 + 15, "half a span, within a second's descent"
    sideways_kt = speed_fps * math.sin(math.radians(column(result, "beta")[-1])) / KNOT_FT_S
    assert sideways_kt == approx(crosswind, abs=0.1)
    assert result.outputs["peak_bank_error"] < 0.05
    assert not crosswind or column(result, "bank")[-1] < -1, "the wing into the wind is low"


def test_with_no_rudder_a_crosswind_cannot_be_taken_off():
    result = fly({**RUDDER, "at": 2}, manoeuvre={"type": "approach", "crosswind": 18})
    assert result.verdict == "unsafe" and "cannot line up" in result.reason


def test_a_go_around_leaves_the_glide_path_for_the_climb_that_its_power_gives():
    result = fly(manoeuvre={"type": "go-around", "go_around_at": 8})
    approach, climb = result.tables["trim"]
    assert result.verdict == "safe" and approach["climb_rate"] < -400
    assert np.ptp(column(result, "climb_rate", end=8)) < 5
    assert result.outputs["specific_excess_power"] == approx(climb["climb_rate"], rel=0.03)
    assert 8 / 60 < result.outputs["altitude_loss"] / -approach["climb_rate"] < 14 / 60


def test_a_glide_asks_for_no_height_and_sinks_as_its_drag_says():
    dead = [{"engine_out": side, "at": 1} for side in (0, 1)]
    idle, result = (fly(*each, manoeuvre={"type": "glide", "altitude": 300}) for each in ([], dead))
    assert (idle.verdict, result.verdict) == ("safe", "safe")
    sink = result.tables["trim"][-1]["climb_rate"]
    assert result.outputs["specific_excess_power"] == approx(sink, rel=0.03)
    assert sink < idle.outputs["specific_excess_power"] < 0


@pytest.mark.parametrize(
    ("manoeuvre", "message"),
    [
        ({"type": "take-off", "bank": 5}, "has no bank"),
        ({"crosswind": 5}, "'crosswind' needs type: approach"),
        ({"type": "glide", "throttle": 0.2}, "'throttle' is for climbs"),
        ({"airspeed": 100, "stall_margin": 1.3}, "not both"),
        ({"type": "take-off", "height": 2}, "manoeuvre.height: .*on the ground"),
        ({"type": "approach", "crosswind": 90}, "manoeuvre.crosswind: no aircraft lines up"),
    ],
)
def test_an_impossible_manoeuvre_is_refused(manoeuvre, message):
    with pytest.raises(InputError, match=message):
        fly(manoeuvre=manoeuvre)


def straight_at(airspeed, **keys):
    manoeuvre = {"type": "straight-climb", "airspeed": airspeed}
    return fly(ENGINE, manoeuvre=manoeuvre, **keys)


def test_flights_three_knots_either_side_of_the_minimum_control_speed_differ():
    keys = {"aircraft": SMALL_RUDDER}
    found = fly(ENGINE, manoeuvre={"type": "minimum-control-speed"}, **keys)
    speed = found.outputs["minimum_control_speed"]
    above, below = (straight_at(speed + change, **keys) for change in (3, -3))
    assert above.verdict == "safe" and above.outputs["bank_error"] <= 5
    assert above.outputs["control_used"] > 0.85 and "stall" not in " ".join(found.warnings)
    assert below.verdict == "unsafe" and "cannot fly straight" in below.reason
    assert "the rudder is at its stop" in below.reason


@pytest.mark.slow
def test_the_stall_may_come_first():
    result = fly(manoeuvre={"type": "minimum-control-speed"})
    stall = vehicle().summary["stall_speed_kt"]
    assert 0.7 * stall < result.outputs["minimum_control_speed"] < 1.03 * stall
    assert any("the stall comes first" in warning for warning in result.warnings)


@pytest.mark.slow
def test_a_state_that_no_speed_holds_straight_has_no_minimum_control_speed():
    block = model(manoeuvre={"type": "minimum-control-speed"})
    effects = [{"stuck": "rudder", "angle": 24}, ENGINE]
    result = pipeline.evaluate(block, pipeline.prepare(block), failures(effects))
    assert result.verdict != "safe" and "no minimum control speed" in result.reason
    assert "minimum_control_speed" not in result.outputs
