"""The files that a flight exports, read back in as an aircraft."""

import pytest

from stillfly.errors import InputError
from stillfly_flight import pipeline
from support.flying import ENGINE, fly, vehicle
from support.importing import flown, load

JAMMED = {"stuck": "left_aileron", "angle": 3, "at": 5}


def export(result, folder):
    for name, text in result.files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


@pytest.mark.parametrize("aircraft", [{"jsbsim": "."}, {"avl": "super-king-air-200.avl"}], ids=str)
def test_an_export_flies_like_the_original_without_its_failures(tmp_path, aircraft):
    export(fly(JAMMED), tmp_path)
    again = flown(load(tmp_path, dict(aircraft)), ENGINE)
    assert again.outputs == pytest.approx(fly(ENGINE).outputs, rel=1e-4, abs=1e-3)


def test_an_edit_of_the_exported_jsbsim_file_is_flown(tmp_path):
    main = export(fly(ENGINE), tmp_path) / "aircraft/super-king-air-200/super-king-air-200.xml"
    weight = repr(vehicle().summary["mass_lb"])
    main.write_text(main.read_text().replace(f">{weight}</emptywt>", ">9000</emptywt>"))
    edited = pipeline.prepare(load(tmp_path, {"jsbsim": str(main)}))
    assert edited.weight_lb == pytest.approx(9000) and not edited.derivatives
    assert [engine.name for engine in edited.engines] == ["left", "right"]
    with pytest.raises(InputError, match="was exported with flaps: 0"):
        pipeline.prepare(load(tmp_path, {"jsbsim": str(main)}, manoeuvre={"flaps": 10}))


def test_an_edited_avl_file_keeps_its_engines_and_loses_its_corrections(tmp_path):
    (tmp_path / "a.avl").write_text(vehicle().avl_file + "BODY\npod\n5 0\nBFIL\npod.dat\n")
    (tmp_path / "pod.dat").write_text("4 -3\n2 -2.9\n1 -2.9\n0 -3\n1 -3.1\n2 -3.1\n4 -3\n")
    edited = pipeline.prepare(load(tmp_path, {"avl": "a.avl"}))
    assert edited.weight_lb == pytest.approx(vehicle().weight_lb)
    assert {"left", "right", "left_aileron", "elevator", "rudder"} <= edited.effectors.keys()
    assert edited.summary["static_margin"] > vehicle().summary["static_margin"] + 0.03


@pytest.mark.slow
def test_the_export_of_a_jsbsim_aircraft_reads_back(tmp_path):
    keys = {"manoeuvre": {"airspeed": 250, "bank": 20, "duration": 20}}
    export(fly(JAMMED, aircraft={"jsbsim": "737"}, **keys), tmp_path)
    again = flown(load(tmp_path, {"jsbsim": "."}, **keys), ENGINE)
    original = fly(ENGINE, aircraft={"jsbsim": "737"}, **keys)
    assert again.outputs == pytest.approx(original.outputs, rel=1e-4, abs=1e-3)
