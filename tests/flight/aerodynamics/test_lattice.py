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
from stillfly_flight.aerodynamics.avl.lattice import Lattice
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
found |= solver.get_body_axis_derivs() | solver.get_control_stab_derivs()
print(json.dumps({name: float(value) for name, value in found.items()}))
"""
OURS = """
import json, pathlib
from stillfly_flight.aerodynamics.avl.lattice import Lattice
print(json.dumps(Lattice(pathlib.Path("a.avl").read_text()).solve(0.05)))
"""


def solve_apart(code, avl_file, folder):
    (folder / "a.avl").write_text(avl_file)
    run = [sys.executable, "-c", code]
    return json.loads(subprocess.run(run, cwd=folder, check=True, capture_output=True).stdout)


def test_the_exported_file_gives_our_numbers_in_optvl(tmp_path):
    theirs = solve_apart(SOLVER, built().avl_file, tmp_path)
    ours = Lattice(built().avl_file).solve(math.radians(6), stabiliser=math.radians(-1))
    same = {
        "CL": "CL",
        "Cm": "Cm",
        "CD_trefftz": "CDff",
        "Cm_q": "dCm/dq",
        "CL_alpha": "dCL/dalpha",
    }
    same |= {"Cl_beta": "dCl/dv", "Cn_beta": "dCn/dv", "CY_beta": "dCY/dv"}
    for name, key in same.items():
        assert ours[name] == pytest.approx(theirs[key], rel=1e-6), name
    for name in ("Cl_aileron", "Cn_aileron", "Cn_rudder", "CY_rudder", "Cm_elevator"):
        per_degree = theirs["d" + name.replace("_", "/d")]
        assert ours[name] == pytest.approx(math.degrees(per_degree), rel=1e-6), name
    # The body-axis rate derivatives, turned into stability axes.
    cos, sin = math.cos(math.radians(6)), math.sin(math.radians(6))
    roll, yaw = (ours[f"{axis}_p"] * cos + ours[f"{axis}_r"] * sin for axis in ("Cl", "Cn"))
    assert roll * cos + yaw * sin == pytest.approx(theirs["dCl'/dp'"], rel=1e-6)
    assert yaw * cos - roll * sin == pytest.approx(theirs["dCn'/dp'"], rel=1e-6)


def test_the_lattice_is_fine_enough(tmp_path):
    geometry, cg = load_bundled("king-air-200"), built().polar.cg_ft
    coarse = Lattice(write_avl(geometry, "a", cg, 0.2)).solve(0.05)
    fine = solve_apart(OURS, write_avl(geometry, "a", cg, 0.2, refinement=2), tmp_path)
    for name in ("CL", "CD_trefftz", "Cm_alpha", "Cn_beta", "Cl_beta", "Cl_p", "Cn_r"):
        assert coarse[name] == pytest.approx(fine[name], rel=0.02), name


def test_corrected_control_power_matches_many_chordwise_panels(tmp_path):
    geometry = load_bundled("king-air-200")
    coarse = Lattice(built().avl_file).solve(0.05)
    fine = solve_apart(OURS, built().avl_file.replace("\n5 1.0", "\n24 1.0"), tmp_path)
    for name in ("Cl_aileron", "Cm_elevator", "Cn_rudder"):
        chord = getattr(geometry, name.partition("_")[2]).chord
        assert coarse[name] / fine[name] < 0.92
        assert coarse[name] * hinge_correction(chord) == pytest.approx(fine[name], rel=0.04)


def test_a_plain_wing_follows_lifting_line_theory():
    plain = {"sweep": 0, "dihedral": 0, "twist": 0, "camber": 0, "incidence": 0}
    changes = {f"wing.{key}": value for key, value in plain.items()}
    geometry = edited(changes | {"tail.area": 0.01, "tail.span": 0.2})
    found = Lattice(write_avl(geometry, "a", (15, 0, 0), 0)).solve(0.05)
    aspect = 54.5**2 / 303
    helmbold = 2 * math.pi * aspect / (2 + math.sqrt(aspect**2 + 4))
    assert found["CL_alpha"] == pytest.approx(helmbold, rel=0.05)
    assert found["CD_trefftz"] == pytest.approx(found["CL"] ** 2 / (math.pi * aspect), rel=0.03)


def test_a_build_leaves_nothing_behind(tmp_path, monkeypatch, capfd):
    first, names = built(), ("electric-uav", "four-engine-transport", "king-air-200")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    files = [build(load_bundled(name)).avl_file for name in names]
    process = psutil.Process()
    memory, handles = process.memory_info().rss, len(process.open_files())
    for avl_file in files * 8:
        Lattice(avl_file).solve(0.1, 0.1, rudder=0.2)
    assert process.memory_info().rss - memory < 4e6
    assert len(process.open_files()) == handles
    assert build(load_bundled("king-air-200")) == first
    assert os.listdir(tmp_path) == []
    assert capfd.readouterr() == ("", "")


def test_a_lattice_of_another_size_is_refused_before_it_overruns_memory():
    first = built()
    with pytest.raises(RunError, match="panels"):
        Lattice(write_avl(load_bundled("king-air-200"), "a", (15, 0, 0), 0, refinement=2))
    assert build(load_bundled("king-air-200")) == first


def test_without_optvl_the_error_says_why(monkeypatch):
    monkeypatch.setattr(lattice, "_library", lattice._library.__wrapped__)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="no wheel for Linux on arm64"):
        build(load_bundled("king-air-200"))
