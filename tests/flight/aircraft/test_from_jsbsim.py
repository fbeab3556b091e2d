"""Aircraft that come as JSBSim's own files."""

import socket

import pytest

from stillfly.errors import InputError
from stillfly.studies.resolution import StudySource
from stillfly_flight import pipeline
from stillfly_flight.aircraft.sources import from_files
from stillfly_flight.failures.timeline import lay_out
from stillfly_flight.jsbsim import reading
from stillfly_flight.jsbsim.plant import JSBSimPlant
from stillfly_flight.jsbsim.reading import JSBSimAircraft
from stillfly_flight.model import FlightModel
from support.flying import AILERON, ENGINE, RUDDER, column, fly, model, own_aircraft, plan, vehicle

AIRSPEEDS = {"DHC6": 110, "c310": 125, "B747": 250, "737": 250}
BOEING = {"aircraft": {"jsbsim": "737"}, "manoeuvre": {"airspeed": 250, "bank": 20}}
# Fixed gains spare the tuner's flights.
OPEN = {"bank_by_aileron": {}}


def resolved(folder, name):
    block = {"aircraft": {"jsbsim": name}, "manoeuvre": {"airspeed": 110}}
    FlightModel.resolve(block, StudySource(folder, allow_code=False))
    return block


def including(reference):
    return lambda text: text.replace('<system file="Flaps.xml"/>', f'<system file="{reference}"/>')


@pytest.mark.parametrize("name", AIRSPEEDS)
@pytest.mark.slow
def test_a_multistate_study_runs_on_a_bundled_aircraft(run_study, name):
    effects = {"engine": ENGINE, "rudder": RUDDER, "aileron": AILERON}
    result = run_study(
        {
            "kind": "multistate",
            "components": {k: {"failure_rate": 1e-5, "effect": e} for k, e in effects.items()},
            "duration": 1000,
            "model": {
                "name": "flight",
                "aircraft": {"jsbsim": name},
                "manoeuvre": {"airspeed": AIRSPEEDS[name], "bank": 20, "duration": 40},
            },
            "require": ["bank_error <= 5"],
        }
    )
    states = {frozenset(row["failed"]): row for row in result.tables["states"]}
    sound, one_engine = states[frozenset()], states[frozenset({"engine"})]
    assert len(states) == 8
    assert sound["bank_error"] < 0.1 and sound["airspeed_error"] < 1 and sound["turn_rate"] > 1
    assert one_engine["bank_error"] <= 5
    sinks = one_engine["climb_rate"] < 0
    assert one_engine["verdict"] == ("unsafe" if sinks else "safe")
    assert ("cannot hold its height" in (one_engine["reason"] or "")) == sinks
    assert one_engine["specific_excess_power"] < 0.75 * sound["specific_excess_power"]
    assert all(row["safe"] or row["reason"] for row in states.values())


def test_an_aircrafts_own_yaw_damper_cannot_move_a_stuck_rudder():
    assert set(column(fly(ENGINE, RUDDER, **BOEING), "rudder", start=0.5)) == {0}
    seized = fly(ENGINE, {**RUDDER, "in_place": True, "at": 5}, **BOEING)
    assert set(column(seized, "rudder", start=5.5)) != {0}
    assert len(set(column(seized, "rudder", start=5.5))) == 1


def test_flaps_and_gear_are_out_before_the_flight_starts():
    slow = {"aircraft": {"jsbsim": "737"}, "manoeuvre": {"airspeed": 180, "duration": 5}}
    clean = fly(**slow)
    dirty = fly(**slow, properties={"fcs/flap-cmd-norm": 0.5, "gear/gear-cmd-norm": 1})
    assert column(dirty, "alpha")[0] < column(clean, "alpha")[0] - 2
    steady = dirty.tables["trim"][0]["climb_rate"]
    assert column(dirty, "climb_rate", end=5)[-1] == pytest.approx(steady, rel=0.03)


def test_a_glider_holds_the_turn_and_sinks():
    outputs = fly(aircraft={"jsbsim": "sgs126"}, manoeuvre={"duration": 15}).outputs
    assert outputs["bank_error"] < 1 and -600 < outputs["specific_excess_power"] < -100


def test_a_dead_engine_without_drag_is_warned_of():
    assert any("no drag" in warning for warning in fly(ENGINE, RUDDER, **BOEING).warnings)


def test_a_dead_jet_gives_no_thrust_in_the_trim_and_cannot_feather():
    assert plan(ENGINE, **BOEING).stages[-1].trim.thrusts_lb[0] == 0
    with pytest.raises(InputError, match="'left' has no propeller that can feather"):
        plan({**ENGINE, "feathered": True}, **BOEING)


def test_the_trim_balances_a_turboprops_torque():
    doublet = {"type": "elevator-doublet", "airspeed": 110, "duration": 5}
    assert fly(aircraft={"jsbsim": "DHC6"}, manoeuvre=doublet).outputs["bank_error"] < 0.5


@pytest.mark.slow
def test_engines_that_run_dry_are_an_error_unless_a_failure_drains_them():
    dry = {f"propulsion/tank[{tank}]/contents-lbs": 0 for tank in range(3)}
    brief = {**BOEING, "manoeuvre": {"airspeed": 250, "duration": 2}}
    with pytest.raises(InputError, match=r"737.xml: the engine 'left' stopped of itself"):
        fly(RUDDER, properties=dry, gains=OPEN, **brief)
    assert any(
        "stopped after 1 s" in w for w in fly({"set": dry, "at": 1}, gains=OPEN, **brief).warnings
    )


def test_a_fly_by_wire_aircraft_is_warned_of_and_cannot_move_its_stuck_ailerons():
    keys = model(aircraft={"jsbsim": "f16"}, manoeuvre={"airspeed": 250})
    fighter = from_files(keys.aircraft, keys.manoeuvre, {}, {})
    assert any("control laws of its own for the aileron" in w for w in fighter.warnings)
    timeline = lay_out(fighter, model().effects(AILERON))
    plant = JSBSimPlant(fighter, timeline)
    rolling = [plant.speed_fps, 0, 20, 0.3, *[0] * 7, 0.5, 0]
    plant.read(rolling)
    assert abs(plant.fdm["fcs/aileron-pos-rad"]) > 0.01
    plant.apply(timeline.periods[1].settings)
    plant.read(rolling)
    assert plant.fdm["fcs/aileron-pos-rad"] == pytest.approx(0, abs=1e-6)


def test_an_aircrafts_own_actuators_are_in_the_linear_model():
    fighter = vehicle(aircraft={"jsbsim": "f15"}, manoeuvre={"airspeed": 300})
    assert fighter.surfaces["elevator"].own_lag_s > 0.03
    assert vehicle(**BOEING).surfaces["elevator"].own_lag_s == 0


def test_a_folder_comes_before_a_bundled_aircraft_whose_name_is_a_number(tmp_path):
    own_aircraft(tmp_path / "737")
    assert resolved(tmp_path, 737)["aircraft"]["jsbsim"] == "DHC6"


def test_properties_and_factors_are_open_to_a_sweep(run_study):
    manoeuvre = {**BOEING["manoeuvre"], "duration": 5, "window": 2}
    result = run_study(
        {
            "kind": "sweep",
            "study": {
                "kind": "evaluate",
                "model": {"name": "flight", **BOEING, "manoeuvre": manoeuvre},
            },
            "method": "grid",
            "vary": {
                "model.properties.propulsion/tank[2]/contents-lbs": [0, 3000],
                "model.factors.aero/coefficient/CD0": [1, 1.5],
            },
        }
    )
    light, draggy, heavy, _ = result.tables["designs"]
    assert heavy["weight"] - light["weight"] == pytest.approx(3000)
    assert light["specific_excess_power"] > heavy["specific_excess_power"] + 50
    assert light["specific_excess_power"] > draggy["specific_excess_power"] + 200


def test_a_property_that_jsbsim_only_reads_from_the_file_can_be_set():
    weights = [
        pipeline.prepare(model(**BOEING, properties={"inertia/empty-weight-lbs": empty})).weight_lb
        for empty in (80_000, 90_000)
    ]
    assert weights[1] - weights[0] == pytest.approx(10_000)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"properties": {"fcs/flap-cmd-nrom": 1}}, "did you mean 'fcs/flap-cmd-norm'"),
        ({"properties": {"aero/qbar-psf": 1}}, "cannot be set"),
        ({"properties": {"fcs/rudder-pos-rad": 0.2}}, "does not stay at 0.2"),
        ({"properties": {"simulation/write-state-file": 1}}, "cannot be set"),
        ({"factors": {"aero/coefficient/CD00": 2}}, "did you mean 'aero/coefficient/CD0'"),
        ({"design": {"wing_span": 90}}, "no geometry to change"),
    ],
)
def test_a_setting_that_would_do_nothing_is_an_error(keys, message):
    with pytest.raises(InputError, match=message):
        pipeline.prepare(model(**BOEING, **keys))


@pytest.mark.parametrize("name", reading.bundled_names())
def test_no_directive_or_file_reference_survives_merging(name):
    try:
        root = JSBSimAircraft(jsbsim=name).open()
    except InputError as error:
        assert name not in AIRSPEEDS and ".xml" in str(error)
    else:
        assert not {"input", "output"} & {child.tag for child in root}
        assert not any("file" in element.attrib for element in root.iter())


def test_a_folder_is_flown_unchanged_and_its_directives_do_nothing(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as ours:
        ours.setblocking(False)
        directives = f"""
          <output name="{tmp_path / "written.csv"}" type="CSV" rate="10"/>
          <output name="127.0.0.1" type="SOCKET" port="{ours.getsockname()[1]}" rate="10"/>
        </fdm_config>"""
        folder = own_aircraft(
            tmp_path / "otter", edit=lambda t: t.replace("</fdm_config>", directives)
        )
        before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
        block = resolved(tmp_path, "otter")
        block["manoeuvre"] |= {"duration": 5, "window": 2}
        result = fly(**block)
        with pytest.raises(BlockingIOError):
            ours.accept()
    assert result.outputs["bank_error"] < 1
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before
    assert "Engines/PT6A-27.xml" in block["aircraft"]["files"]
    assert resolved(tmp_path, str(folder / "DHC6.xml"))["aircraft"] == block["aircraft"]


@pytest.mark.parametrize(
    "reference", ["../outside", "Systems/../../outside", "..\\outside", "{}/outside"]
)
def test_an_aircraft_cannot_read_outside_its_folder(tmp_path, reference):
    (tmp_path / "outside.xml").write_text('<system name="outside"/>')
    folder = own_aircraft(tmp_path / "otter", edit=including(reference.format(tmp_path)))
    with pytest.raises(InputError, match=r"DHC6.xml names .* outside the aircraft's folder"):
        resolved(tmp_path, "otter")
    # A request to a server skips the reading of folders, and meets the same check on the worker.
    files = {str(p.relative_to(folder)): p.read_text() for p in folder.rglob("*.xml")}
    with pytest.raises(InputError, match="outside the aircraft's folder"):
        pipeline.prepare(model(aircraft={"jsbsim": "DHC6", "files": files}))


def test_a_link_out_of_the_folder_is_refused(tmp_path):
    (tmp_path / "outside.xml").write_text('<system name="outside"/>')
    folder = own_aircraft(tmp_path / "otter", edit=including("link"))
    (folder / "link.xml").symlink_to(tmp_path / "outside.xml")
    with pytest.raises(InputError, match="leads outside"):
        resolved(tmp_path, "otter")


def test_a_server_opens_no_folder_but_knows_the_bundled_names(tmp_path):
    assert resolved(None, "DHC6")["aircraft"] == {"jsbsim": "DHC6"}
    folder = own_aircraft(tmp_path / "otter")
    with pytest.raises(InputError, match="a server reads no files"):
        resolved(None, str(folder))
    with pytest.raises(InputError, match="bundles no aircraft"):
        model(aircraft={"jsbsim": str(folder)})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_are_read_as_editors_save_them(tmp_path, encoding):
    main = own_aircraft(tmp_path / "otter") / "DHC6.xml"
    text = main.read_text().replace("</fdm_config>", "<!-- 20° --></fdm_config>")
    main.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    root = model(**resolved(tmp_path, "otter")).aircraft.open()
    assert len(root.findall("propulsion/engine/turboprop_engine")) == 2


BOMB = '<!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><fdm_config'
WRITES = '<system><channel><pure_gain name="simulation/write-state-file"/></channel></system>'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</metrics>", "", r"DHC6.xml is not well-formed XML: .*line \d+"),
        ('file="PT6A-27"', 'file="PT7"', "DHC6.xml needs 'PT7.xml'"),
        ("aerodynamics>", "aero>", "DHC6.xml has no <aerodynamics>"),
        ("aero/qbar-psf", "aero/qbar-pfs", "DHC6.xml.*aero/qbar-pfs"),
        ('unit="FT2"', 'unit="ACRE"', "DHC6.xml.*ACRE"),
        ('<system file="Conventional Controls.xml"/>', "", "DHC6.xml does not respond to fcs/elev"),
        ('<system file="Flaps.xml"/>', '<system file="DHC6.xml"/>', "includes itself|may include"),
        ("</metrics>", "<description/>write-state-file</metrics>", "uses simulation/write-state"),
        ('<system file="Flaps.xml"/>', WRITES, "uses simulation/write-state-file"),
        ("<fdm_config", BOMB, "DHC6.xml declares an XML entity"),
    ],
)
def test_a_broken_file_is_an_error_that_names_it_and_the_cause(tmp_path, old, new, message):
    own_aircraft(tmp_path / "otter", edit=lambda text: text.replace(old, new))
    with pytest.raises(InputError, match=message):
        pipeline.prepare(model(**resolved(tmp_path, "otter")))


def test_engines_without_thrust_end_the_run_and_are_no_unsafe_state(tmp_path, cli):
    propeller = own_aircraft(tmp_path / "otter") / "Engines/Propeller.xml"
    propeller.write_text(propeller.read_text().replace("<ct_factor> 4", "<ct_factor> 0"))
    (tmp_path / "study.yaml").write_text(
        "kind: evaluate\nmodel:\n  name: flight\n  aircraft: {jsbsim: otter}\n"
    )
    done = cli("run", "study.yaml", "--json")
    assert done.returncode == 2
    assert "DHC6.xml: engine 0 gives 0 lb of thrust" in " ".join(done.stderr.split())
