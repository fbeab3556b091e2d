"""Bad input to the flight model names its field."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stillfly.errors import InputError
from stillfly.studies.model import parse_model
from stillfly_flight.aircraft import catalogue
from support.flying import model


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("model.design.wing_spam=50", ["wing_spam", "wing_span"]),
        ("model.manoeuvre.airspeed=140 kg", ["model.manoeuvre.airspeed", "kg"]),
        ("model.design.wing_span=-3 ft", ["model.design.wing_span", "greater than 0"]),
        ("model.design.engine_position=40 ft", ["model.design.engine_position", "impossible"]),
        (
            "components.left_engine.effect.engine_out=2",
            ["left_engine.effect.engine_out", "1 (right)"],
        ),
    ],
)
def test_the_command_exits_with_2_and_names_the_field(cli, setting, words):
    done = cli("run", "king-air", "--set", setting)
    assert done.returncode == 2
    assert all(word in " ".join(done.stderr.split()) for word in words), done.stderr


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"aircraft": "king-air"}, "aircraft: .*did you mean 'king-air-200'"),
        ({"aircraft": "DHC6"}, "{jsbsim: DHC6}"),
        ({"aircraft": {"jsbsim": "dhc-6"}}, "aircraft.jsbsim: .*did you mean 'DHC6'"),
        ({"manoeuvre": {"bank": 95}}, "manoeuvre.bank"),
        ({"manoeuvre": {"duration": 5, "window": 8}}, "window of 8 s is longer"),
        ({"manoeuvre": {"type": "straight-climb", "bank": 5}}, "has no bank"),
        ({"manoeuvre": {"type": "descent", "throttle": 0.5}}, "'throttle' is for climbs"),
        ({"manoeuvre": {"doublet": {"width": 2}}}, "'doublet' needs type"),
        ({"manoeuvre": {"flaps": "20 kg"}}, "manoeuvre.flaps: .*kg"),
        ({"manoeuvre": {"gear": "out"}}, "manoeuvre.gear: must be 'up' or 'down'"),
        ({"gains": {"yaw_damper": {"kp": 1}}}, "needs `yaw_damper: true`"),
        ({"measured": {"time": [0, 90], "beta": [0, 0]}}, "within 0 to 60 s"),
        ({"properties": {'a"/><x': 1}}, "not a JSBSim property name"),
    ],
)
def test_a_bad_model_block(keys, message):
    with pytest.raises(InputError, match=message):
        model(**keys)


@pytest.mark.parametrize(
    ("effect", "message"),
    [
        (None, "say what the failure does"),
        ({"stuck": "flap"}, "stuck: there is no surface 'flap'; .*left_aileron"),
        ({"stuck": "rudder", "engine_out": 0}, "exactly one of"),
        ({"stuck": "rudder", "feathered": True}, "'feathered' does not go with 'stuck'"),
        ({"weakened": "rudder"}, "needs a 'fraction'"),
        ({"engine_out": True}, "engine_out"),
        ({"engine_out": 0, "at": "2 min"}, "at: 120 s is not within the flight"),
        ([{"stuck": "rudder"}, {"engine_out": "port"}], "1.engine_out: there is no engine 'port'"),
    ],
)
def test_a_bad_effect(effect, message):
    with pytest.raises(InputError, match=message):
        model().check_effect(effect)


def test_a_geometry_file_is_read_and_its_faults_name_its_lines(run_study, tmp_path):
    text = (catalogue.FOLDER / "electric-uav.yaml").read_text()
    path = tmp_path / "mine.yaml"
    path.write_text(text)

    def study(aircraft):
        block = {"name": "flight", "aircraft": aircraft, "manoeuvre": {"duration": 10}}
        return {"kind": "evaluate", "model": block}

    assert run_study(study(str(path))).metrics == run_study(study("electric-uav")).metrics
    path.write_text(text.replace("\nwing:", "\nwign:"))
    line = text[: text.index("\nwing:")].count("\n") + 2
    with pytest.raises(InputError, match=f"mine.yaml, line {line}.*did you mean 'wing'"):
        run_study(study(str(path)))
    path.write_text("")
    with pytest.raises(InputError, match=r"mine.yaml: .*a geometry is keys with values"):
        run_study(study(str(path)))


@given(
    kind=st.sampled_from(["climbing-turn", "straight-climb", "descent", "rudder-doublet"]),
    aircraft=st.sampled_from(["king-air-200", {"jsbsim": 737}]),
    duration=st.floats(3, 100),
)
def test_a_block_travels_as_json(kind, aircraft, duration):
    block = model(aircraft=aircraft, manoeuvre={"type": kind, "duration": duration})
    assert parse_model(block.model_dump(mode="json")) == block
