"""JSBSim aircraft as the public writes them: electric, for FlightGear, or flown by wire."""

import shutil
from pathlib import Path

import pytest

from stillfly.errors import InputError
from stillfly_flight import pipeline
from stillfly_flight.failures.timeline import lay_out
from stillfly_flight.jsbsim.plant import JSBSimPlant
from support.flying import ENGINE, column, fly, model, vehicle
from support.importing import flown, load

FIXTURE = Path(__file__).parents[2] / "fixtures/aircraft/electric-trainer"
TURN = {"altitude": 1000, "airspeed": 40, "bank": 20, "duration": 15}
DRAG = "<p>aero/qbar-area</p><v>0.035</v>"


def trainer(folder, *edits, manoeuvre=TURN, **keys):
    shutil.copytree(FIXTURE, folder / "plane", dirs_exist_ok=True)
    for path in folder.rglob("*.xml"):
        text = path.read_text()
        for old, new in edits:
            text = text.replace(old, new)
        path.write_text(text)
    return load(folder, {"jsbsim": "plane"}, manoeuvre=manoeuvre, **keys)


def test_an_electric_aircraft_flies_and_its_motor_can_stop(tmp_path):
    assert flown(trainer(tmp_path)).outputs["specific_excess_power"] == pytest.approx(757, rel=0.01)
    gliding = flown(trainer(tmp_path), {"engine_out": 0, "at": 1})
    assert not gliding.lost and gliding.outputs["specific_excess_power"] < -300


@pytest.mark.parametrize("inertia", ["0.001", "0.00001"])
def test_a_strong_motor_on_a_light_propeller_trims_as_it_flies(tmp_path, inertia):
    edits = ('"WATTS">800', '"WATTS">3000'), ("<ixx>0.001", f"<ixx>{inertia}")
    result = flown(
        trainer(tmp_path, *edits, manoeuvre={"airspeed": 34, "bank": 20, "duration": 12})
    )
    assert result.tables["trim"][0]["climb_rate"] == pytest.approx(2950, rel=0.02)
    assert result.outputs["specific_excess_power"] == pytest.approx(2950, rel=0.02)
    assert not any("cannot hold" in warning for warning in result.warnings)


def test_flightgears_properties_are_supplied_listed_and_can_be_set(tmp_path):
    edits = [
        (DRAG, "<p>aero/qbar-area</p><sum><v>0.035</v><p>/sim/model/door-norm</p></sum>"),
        ("<input>fcs/elevator-cmd-norm", "<input>/controls/flight/elevator"),
        ('<channel name="surfaces">', '<channel name="surfaces" execute="/servos/serviceable">'),
    ]
    result = flown(trainer(tmp_path, *edits))
    assert result.outputs["specific_excess_power"] == pytest.approx(757, rel=0.01)
    assert result.warnings[0].endswith(": /servos/serviceable = 1, /sim/model/door-norm = 0")
    opened = flown(trainer(tmp_path, *edits, properties={"/sim/model/door-norm": 0.02}))
    assert opened.outputs["specific_excess_power"] < 600 and "door" not in opened.warnings[0]


@pytest.mark.parametrize("name", ["/fdm/jsbsim/simulation/terminate", "simulation[0]/terminate"])
def test_no_spelling_of_a_property_reaches_the_simulations_own(name):
    with pytest.raises(InputError, match=r"without its leading|cannot be set"):
        model(properties={name: 1})


def test_an_aircraft_with_no_rudder_flies(tmp_path):
    result = flown(trainer(tmp_path, ("<input>fcs/rudder-cmd-norm", "<input>fcs/flap-cmd-norm")))
    assert result.outputs["bank_error"] < 0.5 and "with no rudder" in result.warnings[0]


def test_a_filter_on_a_command_does_not_spoil_the_trim(tmp_path):
    gain = '<pure_gain name="fcs/elevator-pos-rad"><input>fcs/elevator-cmd-norm'
    lag = '<lag_filter name="fcs/slow"><input>fcs/elevator-cmd-norm</input><c1>5</c1></lag_filter>'
    keys = trainer(tmp_path, (gain, lag + gain.replace("elevator-cmd-norm", "slow")))
    filtered = pipeline.prepare(keys)
    assert filtered.effectors["elevator"].own_lag_s == pytest.approx(0.2, abs=0.03)
    assert filtered.angle_deg("elevator", 1) == pytest.approx(22.918, abs=1e-3)
    assert pipeline.plan_state(keys, filtered, []).start.found


def test_one_jammed_aileron_of_a_pair_with_one_derivative_is_balanced_by_the_other(tmp_path):
    straight = TURN | {"bank": 0, "type": "level-cruise"}
    keys = trainer(tmp_path, manoeuvre=straight)
    sound, jammed = flown(keys), flown(keys, {"stuck": "left_aileron", "angle": 8, "at": 1})
    needed = column(sound, "left_aileron")[-1] - column(sound, "right_aileron")[-1]
    assert column(jammed, "left_aileron")[-1] == pytest.approx(8)
    assert column(jammed, "right_aileron")[-1] == pytest.approx(8 - needed, abs=0.1)


def test_sides_that_the_file_keeps_apart_have_their_own_forces(tmp_path):
    one = '<pure_gain name="fcs/elevator-pos-rad"><input>fcs/elevator-cmd-norm</input>'
    one += "<gain>0.4</gain></pure_gain>"
    both = "".join(
        one.replace("fcs/elevator-pos", f"fcs/{s}-elevator-pos") for s in ("left", "right")
    )
    shares = "<sum><product><v>0.6</v><p>fcs/left-elevator-pos-rad</p></product>"
    shares += "<product><v>0.4</v><p>fcs/right-elevator-pos-rad</p></product></sum>"
    split = pipeline.prepare(
        trainer(tmp_path, (one, both), ("<p>fcs/elevator-pos-rad</p>", shares))
    )
    assert split.groups["elevator"] == {"left_elevator": 1, "right_elevator": 1}
    plant = JSBSimPlant(split, lay_out(split, []))
    state = [plant.speed_fps, *[0] * 7]
    level, left, right = (
        plant.read(plant.point(state, commands))[4]
        for commands in ({}, {"left_elevator": 1}, {"right_elevator": 1})
    )
    assert (left - level) / (right - level) == pytest.approx(1.5)


def test_flaps_and_gear_follow_the_manoeuvre():
    def held(**manoeuvre):
        made = pipeline.prepare(model(aircraft={"jsbsim": "c172p"}, manoeuvre=manoeuvre))
        plant = JSBSimPlant(made, lay_out(made, []))
        plant.read(plant.point([plant.speed_fps, *[0] * 7], {}))
        return plant.fdm["fcs/flap-pos-deg"], plant.fdm["gear/gear-pos-norm"]

    assert held(flaps=20, gear="down") == pytest.approx((20, 1))
    assert held(flaps="landing") == pytest.approx((30, 0))
    with pytest.raises(InputError, match=r"manoeuvre.flaps: .* go from 0 to 30 deg"):
        held(flaps=40)


def test_drag_that_the_airframe_adds_for_a_dead_engine_is_measured():
    bronco = vehicle(aircraft={"jsbsim": "OV10"}, manoeuvre={"airspeed": 172})
    # Its file has 0.07 of q S, and reads the first engine's throttle alone.
    assert [e.dead_drag_lb for e in bronco.engines] == pytest.approx([2040, 0], abs=40)


@pytest.mark.slow
def test_a_dead_engine_is_warned_of_only_if_it_has_no_drag():
    keys = {"aircraft": {"jsbsim": "OV10"}, "manoeuvre": {"airspeed": 172, "bank": 20}}
    for index in (0, 1):
        warned = fly({"engine_out": index, "at": 10}, **keys).warnings
        assert any("no drag" in warning for warning in warned) == bool(index)


@pytest.mark.slow
def test_engines_that_are_fed_by_collector_tanks_run():
    boat = {"aircraft": {"jsbsim": "Short_S23"}, "manoeuvre": {"airspeed": 107, "bank": 20}}
    start = pipeline.plan_state(model(**boat), vehicle(**boat), []).start
    # As in plain JSBSim, held at this speed with every lever forward.
    assert start.thrusts_lb == pytest.approx([1423] * 4, rel=0.01)
    concorde = fly(aircraft={"jsbsim": "Concorde"}, manoeuvre={"duration": 20})
    assert concorde.outputs["specific_excess_power"] > 3000 and "kept full" in concorde.warnings[0]


@pytest.mark.slow
def test_a_fighter_with_an_engine_out_is_not_lost():
    result = fly(ENGINE, aircraft={"jsbsim": "F4N"}, manoeuvre={"bank": 20})
    assert not result.lost and result.outputs["specific_excess_power"] > 4000


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("f22", "integrator 'fcs/pitch-rate-integrator'"),
        pytest.param("f16", "cannot fly f16.xml, which has control laws", marks=pytest.mark.slow),
        ("ah1s", "a helicopter"),
        ("L410", "99 ft across"),
        ("paraglider", "diverge in JSBSim"),
    ],
)
def test_what_cannot_be_flown_is_refused_for_its_true_cause(name, cause):
    with pytest.raises(InputError, match=cause):
        fly(ENGINE, aircraft={"jsbsim": name}, manoeuvre={"bank": 20})
