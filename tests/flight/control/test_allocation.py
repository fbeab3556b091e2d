"""Each effector fails alone, and the others take up its work."""

import re
import subprocess
import sys
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stillfly_flight.control.allocation import AXES, Allocator
from stillfly_flight.control.loops import TURNING
from stillfly_flight.failures.condition import Condition, Health
from stillfly_flight.vehicle import Effector, Vehicle
from support.flying import AILERON, ENGINE, column, fly, plan
from support.layouts import CRUISE, FLYING_WING, SIX_MOTORS, SPLIT, V_TAIL, uav
from support.verdicts import fly_case

UAV = {"aircraft": "electric-uav", "manoeuvre": CRUISE}


def loops(planned):
    return [loop.name for loop in planned.stages[-1].loops]


def bench(count, groups):
    surfaces = {
        f"s{i}": Effector(name=f"s{i}", kind="surface", command="", position="", lag_s=0.1)
        for i in range(count)
    }
    rest = {"xml": "", "native": False, "setup": [], "point_masses": 0}
    place = {"altitude_ft": 0, "airspeed_kt": 100}
    return Vehicle(name="", source="", effectors=surfaces, groups=groups, **rest, **place)


@settings(max_examples=25)
@given(seed=st.integers(0, 10_000), dead=st.integers(0, 5))
def test_a_repaired_channel_turns_about_its_own_axis_with_the_least_motion(seed, dead):
    random = np.random.default_rng(seed)
    moments = random.normal(size=(3, 6))
    members = {f"s{i}": 1.0 for i in range(6)}
    allocator = Allocator(bench(6, dict.fromkeys(TURNING, members)), moments)
    allocation = allocator.allocate(Condition(health={f"s{dead}": Health(0.0)}), TURNING)
    live = np.delete(moments, dead, axis=1)
    for name, (axis, _) in AXES.items():
        least = np.linalg.lstsq(live, np.eye(3)[axis] * np.sign(moments[axis].sum()), rcond=None)[0]
        found = allocation.columns[name]
        assert found[dead] == 0
        assert np.delete(found, dead) == pytest.approx(least / np.abs(least).max(), abs=2e-6)


def test_surfaces_in_no_group_are_sorted_by_what_they_do():
    # Two elevons and a rudder, which rolls the aircraft more than it yaws it.
    moments = np.array([[20, -20, 3], [-12, -12, 0], [-0.5, 0.5, -2.5]])
    groups = Allocator(bench(3, {}), moments).groups
    found = {name: weights.tolist() for name, weights in groups.items()}
    assert found == {"elevator": [1, 1, 0], "aileron": [1, -1, 0], "rudder": [0, 0, 1]}


def test_one_jammed_aileron_is_balanced_by_the_other():
    """Each gives a rolling moment in proportion to its angle, so the other takes the same angle."""
    result = fly({"stuck": "left_aileron", "angle": 6, "at": 2}, **UAV)
    trim, last = result.tables["trim"][-1], result.tables["history"][-1]
    assert (trim["left_aileron"], trim["right_aileron"]) == pytest.approx((6, 6), abs=1e-3)
    assert (last["right_aileron"], last["beta"], last["bank"]) == pytest.approx((6, 0, 0), abs=0.02)
    assert result.verdict == "safe"


def test_with_spare_ailerons_the_trim_shares_the_load():
    jam = {"hardover": "left_outer_aileron", "at": 2}
    trim = plan(jam, aircraft=SPLIT, manoeuvre=CRUISE).stages[-1].trim
    others = ("left_inner_aileron", "right_inner_aileron", "right_outer_aileron")
    assert trim.found and trim.surfaces_deg["left_outer_aileron"] == pytest.approx(20)
    # The opposite aileron alone would need all of its travel.
    assert all(0.2 < trim.used[name] < 0.5 for name in others)


def test_mirrored_failures_give_mirrored_flights():
    def flown(side, other, sign):
        effects = [
            {"stuck": f"{side}_aileron", "angle": 5, "at": 2},
            {"engine_out": other, "at": 4},
            {"stuck": "rudder", "angle": sign * 3, "at": 4},
        ]
        manoeuvre = {"bank": sign * 15}
        return fly(effects, aircraft="electric-uav", manoeuvre=manoeuvre, detected_after=0.5)

    one, other = flown("left", "right", 1), flown("right", "left", -1)
    assert one.verdict == other.verdict and max(column(one, "beta"), key=abs) != 0
    for name, image, sign in [
        ("bank", "bank", -1),
        ("beta", "beta", -1),
        ("altitude", "altitude", 1),
        ("right_aileron", "left_aileron", 1),
    ]:
        assert column(one, name) == pytest.approx(sign * np.array(column(other, image)), abs=0.02)


def test_half_a_split_elevators_jam_is_survived_where_the_whole_ones_is_not():
    half, whole = (
        fly({"stuck": name, "angle": -18, "at": 2}, aircraft=SPLIT, manoeuvre=CRUISE)
        for name in ("left_elevator", "elevator")
    )
    assert (half.verdict, whole.verdict) == ("safe", "lost")
    assert half.tables["trim"][-1]["right_elevator"] == pytest.approx(17, abs=2)


def test_the_last_ruddervator_holds_the_pitch_and_gives_up_the_yaw():
    keys = {"aircraft": V_TAIL, "manoeuvre": CRUISE}
    assert "turn_rate_by_rudder" in loops(plan(**keys))
    jammed = plan({"stuck": "left_ruddervator", "angle": 3}, **keys)
    assert loops(jammed) == ["airspeed_by_elevator", "climb_rate_by_throttle", "bank_by_aileron"]
    sound, trim = jammed.start.surfaces_deg, jammed.stages[-1].trim
    assert trim.surfaces_deg["elevator"] == pytest.approx(sound["elevator"], abs=0.3)
    assert trim.values["turn_rate"] == pytest.approx(0, abs=1e-4) and abs(trim.targets["bank"]) > 1


def test_the_last_elevon_holds_the_bank_and_gives_up_the_pitch():
    keys = {"aircraft": FLYING_WING, "manoeuvre": CRUISE}
    names = ("left_outer_elevon", "right_inner_elevon", "left_inner_elevon")
    jams = [{"stuck": name, "in_place": True} for name in names]
    assert loops(plan(jams[:2], **keys)) == loops(plan(**keys))
    assert loops(plan(jams, **keys)) == ["climb_rate_by_throttle", "bank_by_aileron"]


@pytest.mark.slow
def test_a_flying_wing_survives_the_jam_of_one_of_four_elevons():
    jam = {"stuck": "left_outer_elevon", "angle": 4, "at": 2, "detected_after": 0.3}
    assert fly(jam, aircraft=FLYING_WING, manoeuvre=CRUISE).verdict == "safe"


@pytest.mark.slow
def test_a_floating_elevator_flies_on_far_from_the_speed_that_the_tail_is_rigged_for():
    result, sound = (fly_case("floating-elevator", *names) for names in (["cable"], []))
    assert result.verdict == sound.verdict != "lost" and result.outputs["airspeed_error"] < 1
    assert column(result, "pitch", end=60) == pytest.approx(column(sound, "pitch", end=60), abs=0.3)


@pytest.mark.parametrize(("fraction", "channel"), [(0.01, "rudder"), (0.5, "aileron")])
def test_the_bank_goes_to_the_control_that_has_the_authority(fraction, channel):
    weak = plan({"weakened": "aileron", "fraction": fraction}, {**ENGINE, "at": 0})
    assert loops(weak)[-1] == f"bank_by_{channel}"


def test_the_motor_opposite_a_failed_one_is_throttled_back():
    def throttles(*more, **keys):
        trim = (
            plan({"engine_out": "left_outer"}, *more, aircraft=SIX_MOTORS, **keys).stages[-1].trim
        )
        return trim.commands[1:6].tolist(), trim.used["rudder"]

    (*others, opposite), rudder = throttles()
    full, more_rudder = throttles(throttle_back=False)
    assert others == [1] * 4 and 0 < opposite < 0.9
    assert full == [1] * 5 and more_rudder > rudder
    assert throttles({"stuck": "rudder"})[0] == [1, 1, 1, 1, 0]
    assert plan(ENGINE).stages[-1].trim.commands[1] == 1


def test_a_trimmable_tail_is_set_for_the_flight_and_then_held():
    keys = {"aircraft": uav(stabiliser={"limit": 6}), "manoeuvre": {**CRUISE, "airspeed": 60}}
    planned = plan({"shifted_mass": 4, "aft": 1, "at": 2}, **keys)
    sound, after = planned.start.surfaces_deg, planned.stages[-1].trim.surfaces_deg
    assert sound["elevator"] == pytest.approx(0, abs=0.03) and sound["stabiliser"] > 0.5
    assert after["stabiliser"] == pytest.approx(sound["stabiliser"]) and after["elevator"] > 1


def test_a_floating_elevator_stays_near_the_trim_of_the_flight_that_is_flown():
    fast = {"aircraft": "electric-uav", "manoeuvre": {**CRUISE, "airspeed": 65}}
    result = fly({"floating": "elevator", "at": 2}, **fast)
    assert abs(result.tables["trim"][0]["elevator"]) > 1
    assert result.verdict == "safe" and result.outputs["airspeed_error"] < 0.1


def test_actuators_are_given_by_group_or_by_effector():
    given = {"left_aileron": {"lag": 0.3}, "aileron": {"lag": 0.1}, "left": {"lag": 0.7}}
    planned = plan(AILERON | {"at": 5}, actuators=given, **UAV)
    lags = {name: effector.lag_s for name, effector in planned.vehicle.effectors.items()}
    assert (lags["left_aileron"], lags["right_aileron"], lags["left"]) == (0.3, 0.1, 0.7)
    drives = planned.stages[0].linear.drives
    assert [drive.lag_s for drive in drives if drive.channel == "aileron"] == [0.1, 0.3]


@pytest.mark.slow
def test_plain_jsbsim_flies_a_reallocated_aircraft_with_its_sensors(tmp_path):
    effects = [{"hardover": "left_outer_aileron", "at": 2}, {"frozen": "airspeed", "at": 3}]
    sensors = {"attitude": {"lag": 0.02, "noise": 0.2}}
    result = fly(effects, aircraft=SPLIT, sensors=sensors, detected_after=0.5)
    for name, text in result.files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    program, *flags = ET.parse(tmp_path / "flight.xml").findtext("description").split()
    command = [Path(sys.executable).with_name(program), *flags]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    theirs = re.findall(rb"stillfly/(?:specific-excess-power-fpm|bank-error-deg) = (\S+)", printed)
    ours = [result.outputs["specific_excess_power"], result.outputs["bank_error"]]
    assert list(map(float, theirs[-2:])) == pytest.approx(ours, rel=1e-5, abs=1e-4)
