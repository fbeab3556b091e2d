"""Aircraft that come as AVL's own files."""

import json
import math
import subprocess
import sys

import pytest

from stillfly.errors import InputError
from stillfly.studies.model import parse_model
from stillfly_flight import pipeline
from stillfly_flight.aircraft.from_avl import from_avl
from stillfly_flight.formats import avl_geometry
from support.importing import TRAINER, TRAINER_MASS, derivatives, flown, load, load_avl, resolved

SOLVER = """
import json, os, sys
from optvl import OVLSolver
from stillfly_flight.aerodynamics.avl.lattice import _library
# With the Fortran runtime loaded already, the solver needs no link to it in /tmp.
_library()
os.symlink = lambda source, target: None
solver = OVLSolver(geo_file="plane.avl", mass_file="plane.mass")
solver.set_parameter("Mach", float(sys.argv[2]))
solver.set_variable("alpha", float(sys.argv[1]))
solver.execute_run()
found = solver.get_stab_derivs() | solver.get_control_stab_derivs()
print(json.dumps({name: float(value) for name, value in found.items()}))
"""
MOTORS = [{"type": "electric", "power": "250 W", "diameter": "10 in", "x": 0, "y": "0.25 m"}]
POD = "BODY\nPod\n12 1.0\nTRANSLATE\n-0.3 0 -0.1\nBFIL\npod.dat\n"
V_TAIL = TRAINER[: TRAINER.index("SURFACE\nFin")].replace("0.32 0.0", "0.3 0.22")
V_TAIL = V_TAIL.replace("0.7 0 0 0 1\n", "0.7 0 0 0 1\nCONTROL\nrudder -1.0 0.7 0 0 0 -1\n")


def outline(thickness, camber):
    angles = [math.pi * step / 20 for step in range(41)]
    xs = [(1 + math.cos(angle)) / 2 for angle in angles]
    rows = (
        f"{x:.6f} {4 * camber * x * (1 - x) + thickness * math.sin(a) * (1 - x) ** 0.5:.6f}"
        for a, x in zip(angles, xs, strict=True)
    )
    return "\n".join(["a shape", *rows, ""])


def groups(model):
    return model.aircraft.effectors()[1]


@pytest.mark.parametrize(
    "text",
    [
        TRAINER.replace("NACA\n2412", "AFILE\nwing.dat") + POD,
        pytest.param(V_TAIL, marks=pytest.mark.slow),
    ],
    ids=["with a body and airfoils", "v-tail"],
)
def test_the_derivatives_are_avls_own(tmp_path, text):
    (tmp_path / "wing.dat").write_text(outline(0.06, 0.03))
    (tmp_path / "pod.dat").write_text(outline(0.07, 0))
    model = load_avl(tmp_path, text)
    level = from_avl(model.aircraft, model.manoeuvre)[0].polar.level
    run = [sys.executable, "-c", SOLVER, str(math.degrees(level["alpha"])), str(level["mach"])]
    printed = subprocess.run(run, cwd=tmp_path, check=True, capture_output=True, text=True).stdout
    theirs, ours = json.loads(printed.splitlines()[-1]), derivatives(model)
    assert ours.pop("Cm_alphadot") == 0 and len(ours) == 21
    controls = {"de": "elevator", "da": "aileron", "dr": "rudder"}
    for name, value in ours.items():
        axis, by = name.split("_")
        axis += "'" * (axis in ("Cl", "Cn"))
        own = theirs[f"d{axis}/d{controls.get(by, by)}" + "'" * (by in "pqr")]
        expected = math.degrees(own) if by in controls else own
        assert value == pytest.approx(expected, rel=0.015, abs=3e-4), name


def test_one_jammed_aileron_is_balanced_by_the_other(tmp_path):
    model = load_avl(tmp_path, flown={"type": "level-cruise", "duration": 20}, engines=MOTORS)
    result = flown(model, {"stuck": "left_aileron", "angle": 6, "at": 1})
    assert not result.lost and result.outputs["bank_error"] < 0.5
    assert result.tables["history"][-1]["right_aileron"] == pytest.approx(6, abs=0.1)


def test_controls_become_surfaces_and_groups(tmp_path):
    assert groups(load_avl(tmp_path)) == {
        "aileron": {"left_aileron": 1, "right_aileron": -1},
        "elevator": {"elevator": 1},
        "rudder": {"rudder": 1},
    }
    split = load_avl(tmp_path, controls={"elevator": {"split": True, "limit": 15}})
    assert groups(split)["elevator"] == {"left_elevator": 1, "right_elevator": 1}
    assert split.aircraft.effectors()[0]["left_elevator"].travel_deg == (-15, 15)
    tail = groups(load_avl(tmp_path, V_TAIL))
    assert tail["elevator"] == {"left_ruddervator": 1, "right_ruddervator": 1}
    assert tail["rudder"] == {"left_ruddervator": 1, "right_ruddervator": -1}
    with pytest.raises(InputError, match="no surface 'left_elevator'"):
        load_avl(tmp_path).check_effect({"stuck": "left_elevator"})


def test_the_same_aircraft_however_its_file_is_written(tmp_path):
    expected = derivatives(load_avl(tmp_path))
    other_gains = TRAINER.replace("aileron -1.0", "Aileron 2.0").replace("rudder -1", "RUD 1")
    # XFLR5 names every control a flap, opposes its sides, and puts remarks after a bar.
    xflr5 = TRAINER.replace("aileron -1.0", "Wing_Flap_1 1.0").replace("rudder -1", "Fin_Flap_1 1")
    xflr5 = xflr5.replace("elevator 1.0 0.7 0 0 0 1", "Tail_Flap_1 1.0 0.7 0 1 0 -1.0 | name, gain")
    xflr5 = xflr5.replace("SECTION", "SECTION   |  (keyword)")
    # AeroSandbox gives them one name, with their deflections as gains.
    sandbox = TRAINER
    for control in ("aileron -1.0", "elevator 1.0", "rudder -1.0"):
        sandbox = sandbox.replace(control, "all_deflections 0")
    halved = TRAINER.replace("0 0 0.0   ", "1 0 0.0").replace("YDUPLICATE\n0.0\n", "")
    for text in (other_gains, xflr5, sandbox, halved):
        assert derivatives(load_avl(tmp_path, text)) == pytest.approx(expected, rel=1e-3, abs=1e-5)
    renamed = load_avl(tmp_path, xflr5, controls={"Tail_Flap_1": {"name": "elevator"}})
    assert groups(renamed)["elevator"] == {"elevator": 1}
    assert any("'wing_flap_1' is flown as" in w for w in pipeline.prepare(renamed).warnings)


def test_a_section_that_xflr5_repeats_changes_nothing(tmp_path):
    middle = "SECTION\n0.0075 0.5 0.075 0.27 0.0 4 0\nNACA\n2412\n"
    text = TRAINER.replace("6 1.0 10 -2.0", "6 1.0").replace("0.30 0.0", "0.30 0.0 4 0")
    text = text.replace("0.27 0.0\n", "0.27 0.0 4 0\n")
    repeated = derivatives(load_avl(tmp_path, text.replace(middle, 2 * middle)))
    assert repeated == pytest.approx(derivatives(load_avl(tmp_path, text)), abs=1e-5)


def test_flaps_follow_the_manoeuvre(tmp_path):
    flap = "CONTROL\nflap 1.0 0.7 0 0 0 1\n"
    text = TRAINER.replace("2412\n", f"2412\n{flap}", 2)
    up, down = (pipeline.prepare(load_avl(tmp_path, text, flown={"flaps": f})) for f in (0, 20))
    assert down.effectors["flap"].setting == pytest.approx(20 / 25)
    assert down.summary["stall_speed_kt"] < 0.95 * up.summary["stall_speed_kt"]
    with pytest.raises(InputError, match="no control is called 'flap'"):
        pipeline.prepare(load_avl(tmp_path, flown={"flaps": 20}))


def test_a_missing_mass_is_given_beside_the_file(tmp_path):
    with pytest.raises(InputError, match=r"aircraft.mass: plane.avl has no mass file"):
        load_avl(tmp_path, mass=None)
    with pytest.raises(InputError, match=r"length_unit: .* Its span is 2"):
        load(tmp_path, {"avl": "plane.avl", "mass": "3 kg"})
    vehicle = pipeline.prepare(
        load(tmp_path, {"avl": "plane.avl", "mass": "3 kg", "length_unit": "m"})
    )
    assert vehicle.weight_lb == pytest.approx(3 / 0.45359237)
    assert vehicle.cg_in[0] == pytest.approx(0.09 / 0.0254)
    assert any("inertias are estimated" in warning for warning in vehicle.warnings)


def test_a_server_gets_the_files_and_avl_opens_none_that_they_name(tmp_path):
    (tmp_path / "Wing.DAT").write_text(outline(0.06, 0.03))
    (tmp_path / "pod.dat").write_text(outline(0.07, 0))
    text = TRAINER.replace("NACA\n2412", "AFILE\nC:\\Users\\me\\wing.dat")
    sent = load_avl(tmp_path, text + POD.replace("pod.dat", str(tmp_path / "pod.dat"))).aircraft
    document = sent.model_dump(mode="json", exclude_none=True)
    content = parse_model(resolved(None, document)).aircraft.content()
    written = avl_geometry.write(content.controls.geometry, 1.0, (0, 0, 0), 0.0)
    assert "AFIL" not in written and "/" not in written and written.endswith("BFILE\nbody0.dat\n")
    del document["files"][str(tmp_path / "pod.dat")]
    with pytest.raises(InputError, match=r"plane.avl, line \d+.*body file .* is missing"):
        parse_model(resolved(None, document))
    with pytest.raises(InputError, match="a server reads no files"):
        resolved(None, {"avl": str(tmp_path / "plane.avl")})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.54 0.273 2.0", "0.54 0.273", "line 4: .*expected Sref Cref Bref"),
        ("0.54 0.273 2.0", "0,54 0,273 2,0", "line 4: .*decimal points"),
        ("NACA\n2412", "AFILE\nsd7037.dat", "line 18: .*airfoil file 'sd7037.dat' is missing"),
        ("2412", "23012", "line 18: .*four digits"),
        ("6 1.0 10 -2.0", "6 1.0", "line 8: .*needs Nspan"),
        ("6 1.0 10 -2.0", "40 1.0 100 -2.0", "8,075 panels, and AVL takes 5,000"),
        ("elevator 1.0 0.7", "elevator 1.0 70", "Xhinge is a fraction"),
        ("CONTROL\nelevator", "!", "needs a CONTROL for pitch"),
        ("rudder -1.0 0.6 0 0 0 1\n", "", "expected a control's name"),
    ],
)
def test_a_broken_file_is_an_error_that_names_the_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"plane.avl.*{message}"):
        load_avl(tmp_path, TRAINER.replace(old, new))


def test_the_mass_file_sums_as_a_hand_calculation_does(tmp_path):
    items = "Lunit = 2 ft\nMunit = 1 slug\n* 2\n+ 0 1\n0.5 -1 0 -1 1 2 3\n0.5 1 0 1 ! other\n"
    masses = load_avl(tmp_path, mass=items).aircraft.content().masses
    assert masses.weight_lb == pytest.approx(2 * 32.174, rel=1e-4)
    assert masses.centre_ft == pytest.approx((2, 0, 0))
    expected = {"ixx": 12, "iyy": 24, "izz": 20, "ixy": 0, "ixz": 8, "iyz": 0}
    assert masses.inertias == pytest.approx(expected, rel=1e-4)
    with pytest.raises(InputError, match=r"plane.mass, line 2: .*Lunit"):
        load_avl(tmp_path, mass=TRAINER_MASS.replace("1.0 m", "1.0 kg"))


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("plane.vsp3", b'<?xml version="1.0"?><Vsp_Geometry>', "an OpenVSP model"),
        ("plane.xfl", b"\0\3\r@", "an XFLR5 or flow5 project"),
        ("plane.xml", b'<explane version="1.0">', "an XFLR5 or flow5 plane"),
        ("plane.txt", b"solid a\n facet normal 0 0 1", "a mesh"),
        ("for005.dat", b" $FLTCON NMACH=1.0$", "a DATCOM file"),
        ("plane.acf", b"I\r\n1100 version\r\nACF", "an X-Plane aircraft"),
        ("plane.xml", b'<airplane mass="100">', "a YASim aircraft"),
    ],
)
def test_a_file_that_cannot_be_read_is_named_for_what_it_is(tmp_path, name, content, kind):
    (tmp_path / name).write_bytes(content)
    for aircraft in (name, {"avl": name}, {"jsbsim": name}):
        with pytest.raises(InputError, match=f"{name}.*this is {kind}, which Stillfly cannot read"):
            resolved(tmp_path, aircraft)
