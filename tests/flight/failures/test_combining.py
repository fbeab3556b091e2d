"""How effects combine, and which are refused before anything is flown."""

import numpy as np
import pytest

from stillfly.errors import InputError
from stillfly_flight.failures.condition import misleading
from stillfly_flight.failures.timeline import lay_out
from support.flying import column, fly, model, vehicle
from support.layouts import CRUISE, V_TAIL


def after(*effects):
    return lay_out(vehicle(), model().effects(list(effects))).final


def test_losses_add_up_where_fractions_multiply_with_a_warning():
    halved, fed = {"part_power": 0, "fraction": 0.5}, {"part_power": 0, "loses": 0.5}
    assert after(halved, halved).power("left") == 0.25
    assert (
        "fractions multiply, which leaves left 25%"
        in misleading(vehicle(), after(halved, halved))[0]
    )
    assert (after(fed).power("left"), after(fed, fed).power("left")) == (0.5, 0)
    assert after(fed, halved).power("left") == after(halved, fed).power("left") == 0.25
    assert not misleading(vehicle(), after(fed, fed, halved))


def test_two_buses_that_have_failed_leave_no_power():
    bus = [{"part_power": side, "loses": 0.5, "at": 5} for side in ("left", "right")]
    result = fly(bus, bus, aircraft="electric-uav", manoeuvre={"type": "straight-climb"})
    assert result.verdict == "unsafe" and result.outputs["climb_rate"] < 0
    assert set(column(result, "throttle_left", start=8)) == {0}


def test_a_stopped_engine_and_a_stuck_surface_cannot_run_away():
    stopped = after(
        {"engine_out": 0},
        {"hardover": 0, "at": 1},
        {"stuck": "rudder"},
        {"hardover": "rudder", "at": 1},
    )
    assert (stopped.power("left"), stopped.health["rudder"].taken_by) == (0, "stuck")


def test_a_pair_that_is_stuck_and_then_weakened_is_warned_of():
    effects = [{"stuck": "aileron", "angle": 5}, {"weakened": "aileron", "fraction": 0.5}]
    model().check_effect(effects)
    assert "name it, as in {stuck: left_aileron}" in misleading(vehicle(), after(*effects))[0]


@pytest.mark.parametrize("direction", [1, -1])
def test_a_surface_runs_to_its_stop_at_its_rate(direction):
    runaway = {"hardover": "right_aileron", "direction": direction, "at": 2}
    result = fly(runaway, manoeuvre=CRUISE, actuators={"right_aileron": {"rate": 8}})
    angles = column(result, "right_aileron", 2.5, 4)
    assert np.diff(angles) / 0.5 == pytest.approx(8 * direction, rel=0.01)
    assert column(result, "right_aileron", 6, 6) == [20 * direction]


def test_an_engine_runs_away_to_full_power():
    result = fly({"hardover": "left", "at": 2}, manoeuvre=CRUISE | {"airspeed": 190})
    last = result.tables["history"][-1]
    assert (
        last["throttle_left"] == 1 and last["throttle_right"] < column(result, "throttle_right")[0]
    )


@pytest.mark.parametrize(
    ("effect", "message"),
    [
        ({"stuck": "left_elevator"}, "stuck: there is no surface 'left_elevator'.*split: true"),
        ({"floating": "left"}, "floating: there is no surface 'left'; the surfaces are elevator"),
        ({"hardover": "fin"}, r"no surface or engine 'fin'.*right_aileron.*0 \(left\)"),
        ({"hardover": 0, "direction": -1}, "direction: an engine runs away to full power"),
        ({"stuck": "aileron", "angle": 21}, "angle: the left_aileron cannot reach 21 deg"),
        ({"part_power": 0, "fraction": 0.5, "loses": 0.5}, "or else what it 'loses'"),
        ({"frozen": "pitot"}, "frozen: there is no sensor 'pitot'.*airspeed"),
        ({"biased": "airspeed", "by": "3 kg"}, "by: .*kg"),
        ({"biased": "air_data", "by": 3}, "one quantity at a time"),
        ({"stuck": "rudder", "detected_after": "soon"}, "detected_after: .*never"),
        ({"stuck": "rudder", "detected_after": -1}, "detected_after: "),
        (
            [{"weakened": "elevator", "fraction": 0.5}, {"stuck": "elevator", "angle": -12}],
            "1: 'weakened' and 'stuck' contradict.*split: true",
        ),
        ([{"stuck": "rudder"}, {"weakened": "rudder", "fraction": 0.5}], "contradict"),
        ([{"stuck": "aileron"}, {"floating": "left_aileron"}], "contradict.*'left_aileron'"),
        ([{"stuck": "rudder"}, {"stuck": "rudder", "angle": 2}], "contradict"),
        ([{"engine_out": 0}, {"hardover": "left"}], "contradict.*'left' at 0 s$"),
    ],
)
def test_an_effect_that_cannot_be_is_refused_before_a_run(effect, message):
    with pytest.raises(InputError, match=message):
        model().check_effect(effect)


def test_effects_at_different_times_or_on_different_surfaces_do_not_contradict():
    later = [{"weakened": "rudder", "fraction": 0.5}, {"stuck": "rudder", "at": 1}]
    model().check_effect([*later, {"stuck": "left_aileron"}, {"floating": "right_aileron"}])
    with pytest.raises(InputError, match=r"contradict.*'left_ruddervator'"):
        model(aircraft=V_TAIL).check_effect([{"stuck": "elevator"}, {"floating": "rudder"}])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"actuators": {"flap": {"lag": 1}}}, "actuators.flap: there is no surface or engine"),
        ({"actuators": {"left": {"rate": 1}}}, "actuators.left: an engine has a `lag` alone"),
        ({"sensors": {"pitot": {"lag": 1}}}, "sensors.pitot: say what it `measures`"),
        ({"sensors": {"rates": {"measures": "airspeed"}}}, "needs another name"),
        ({"sensors": {"rates": {"noise": -1}}}, "sensors.rates.noise: must not be negative"),
        ({"sensors": {"a<b": {"measures": "rates"}}}, "sensors"),
    ],
)
def test_bad_equipment_is_refused_before_a_run(keys, message):
    with pytest.raises(InputError, match=message):
        model(**keys).check_failures([])
