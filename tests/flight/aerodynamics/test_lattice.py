"""Our use of AVL, against OptVL's own solver class, a finer lattice and closed forms."""

import importlib.util
import json
import math
import os
import subprocess
import sys

import psutil
import pytest

from stillfly.errors import InputError, RunError
from stillfly_flight.aerodynamics.avl import lattice
from stillfly_flight.aerodynamics.avl.lattice import AXES, MOTIONS, with_lattice
from stillfly_flight.aerodynamics.avl.writing import hinge_correction, write_avl
from stillfly_flight.aircraft.catalogue import load_bundled
from stillfly_flight.aircraft.from_geometry import build
from support.airframes import built, edited

SOLVER = """
import json, os
from optvl import OVLSolver
from stillfly_flight.aerodynamics.avl.lattice import _library
# The solver's copy of the library finds the Fortran runtime by a link that it leaves in /tmp.
# With the runtime loaded already it needs none.
_library()
os.symlink = lambda source, target: None
solver = OVLSolver(geo_file="a.avl")
solver.set_variable("alpha", 6.0)
solver.set_control_deflection("stabiliser", -1.0)
solver.execute_run()
found = solver.get_total_forces() | solver.get_stab_derivs()
found |= solver.get_control_stab_derivs()
print(json.dumps({name: float(value) for name, value in found.items()}))
"""


def solved(avl_file, alpha=0.05, **deflections):
    """Each coefficient and derivative, under a name such as `Cn` or `Cn_beta`."""

    def job(lattice):
        run = lattice.solve(alpha, 0.0, deflections)
        endings = ["", *(f"_{name}" for name in (*MOTIONS, *lattice.controls))]
        found = {a + e: run.total[i, j] for i, a in enumerate(AXES) for j, e in enumerate(endings)}
        assert sum(run.surfaces.values()) == pytest.approx(run.total, abs=1e-9)
        return found | {"CDff": run.induced_drag[0]}

    return with_lattice(avl_file, job)


def test_the_exported_file_gives_our_numbers_in_optvl(tmp_path):
    (tmp_path / "a.avl").write_text(built().avl_file)
    run = subprocess.run([sys.executable, "-c", SOLVER], cwd=tmp_path, capture_output=True)
    theirs = {name.replace("'", ""): value for name, value in json.loads(run.stdout).items()}
    primed = json.loads(run.stdout)
    theirs |= {name.replace("'", ""): value for name, value in primed.items() if "'" in name}
    ours = solved(built().avl_file, math.radians(6), stabiliser=math.radians(-1))
    for name in ("CL", "Cm", "CDff"):
        assert ours[name] == pytest.approx(theirs[name], rel=1e-6), name
    lateral = [f"{axis}_{by}" for axis in ("CY", "Cl", "Cn") for by in ("beta", "p", "r")]
    for name in ("CL_alpha", "Cm_alpha", "CL_q", "Cm_q", *lateral):
        assert ours[name] == pytest.approx(theirs["d" + name.replace("_", "/d")], rel=1e-6), name
    for name in ("Cl_aileron", "Cn_aileron", "Cn_rudder", "CY_rudder", "Cm_elevator"):
        per_degree = theirs.get("d" + name.replace("_", "/d"))
        assert ours[name] == pytest.approx(math.degrees(per_degree), rel=1e-6), name


def test_the_lattice_is_fine_enough():
    geometry, cg = load_bundled("king-air-200"), built().polar.cg_ft
    coarse, fine = (solved(write_avl(geometry, "a", cg, 0.2, refinement=n)) for n in (1, 2))
    for name in ("CL", "CDff", "Cm_alpha", "Cn_beta", "Cl_beta", "Cl_p", "Cn_r"):
        assert coarse[name] == pytest.approx(fine[name], rel=0.02), name


def test_corrected_control_power_matches_many_chordwise_panels():
    geometry = load_bundled("king-air-200")
    ideal, viscous = (write_avl(geometry, "a", (15, 0, 0), 0.2, section_slope=s) for s in (1, 0.9))
    coarse, fine, real = map(solved, (ideal, ideal.replace("\n5 1.0", "\n24 1.0"), viscous))
    for name in ("Cl_aileron", "Cm_elevator", "Cn_rudder"):
        chord = getattr(geometry, name.partition("_")[2]).chord
        assert coarse[name] / fine[name] < 0.92
        assert coarse[name] * hinge_correction(chord) == pytest.approx(fine[name], rel=0.04)
        # A surface of finite span loses less of its slope than its sections do.
        kept = real[name] * hinge_correction(chord, 0.9) / coarse[name] / hinge_correction(chord)
        assert 0.9 < kept < 1


def test_a_plain_wing_follows_lifting_line_theory():
    plain = {"sweep": 0, "dihedral": 0, "twist": 0, "camber": 0, "incidence": 0}
    changes = {f"wing.{key}": value for key, value in plain.items()}
    geometry = edited(changes | {"tail.area": 0.01, "tail.span": 0.2})
    found = solved(write_avl(geometry, "a", (15, 0, 0), 0))
    aspect = 54.5**2 / 303
    helmbold = 2 * math.pi * aspect / (2 + math.sqrt(aspect**2 + 4))
    assert found["CL_alpha"] == pytest.approx(helmbold, rel=0.05)
    assert found["CDff"] == pytest.approx(found["CL"] ** 2 / (math.pi * aspect), rel=0.03)


def test_a_result_owes_nothing_to_the_aircraft_solved_before(tmp_path, monkeypatch, capfd):
    first, process = built(), psutil.Process()
    handles, children = process.num_fds(), process.children()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    # These have more panels, fewer panels, and other controls.
    build(edited({"rudder.split": True, "aileron.split": True}))
    build(load_bundled("electric-uav"))
    assert build(load_bundled("king-air-200")) == first
    assert (process.num_fds(), process.children()) == (handles, children)
    assert os.listdir(tmp_path) == []
    assert capfd.readouterr() == ("", "")


def test_a_file_that_stops_avl_is_an_error_and_spoils_nothing():
    for text in ("nonsense\n", built().avl_file.replace(" 6 1.0", " 900 1.0")):
        with pytest.raises(RunError, match="AVL"):
            solved(text)
    assert solved(built().avl_file)["CL"] > 0


def test_without_optvl_the_error_says_why(monkeypatch):
    monkeypatch.setattr(lattice, "_library", lattice._library.__wrapped__)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="no wheel for Linux on arm64"):
        build(load_bundled("king-air-200"))
