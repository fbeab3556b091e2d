"""AVL, the vortex lattice solver, through the Fortran library of OptVL.

OptVL's own `OVLSolver` copies the library to a temporary folder and loads it again for each
geometry, and a loaded copy is never freed. So the library is loaded here once, in place, and its
common blocks are read directly. OptVL's version is pinned, and a test holds this module to
`OVLSolver`'s answers.
"""

from __future__ import annotations

import importlib.machinery
import importlib.util
import math
import os
import platform
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

from stillfly.errors import InputError, RunError
from stillfly_flight.aerodynamics.avl.writing import CONTROLS

# Rows of AVL's table of constraints: alpha, beta, three rates, five coefficients, the controls.
_FIRST_CONTROL = 10
_LONGEST_PATH = 250
_CONTROL_ARRAYS = {
    "CL": "CLTOT_D",
    "CD": "CDTOT_D",
    "CY": "CYTOT_D_BA",
    "Cl": "CRTOT_D_BA",
    "Cm": "CMTOT_D_BA",
    "Cn": "CNTOT_D_BA",
}


@cache
def _library() -> Any:
    package = importlib.util.find_spec("optvl")
    folders = package.submodule_search_locations if package else None
    found = importlib.machinery.PathFinder.find_spec("libavl", list(folders)) if folders else None
    if found is None or found.loader is None:
        raise InputError(
            "an aircraft given by its geometry needs OptVL (the AVL vortex lattice solver), which "
            f"is not installed on this {platform.system()} {platform.machine()} machine. OptVL "
            "has no wheel for Linux on arm64: run the flight service on another machine, or "
            "give a JSBSim aircraft"
        )
    library = importlib.util.module_from_spec(found)
    found.loader.exec_module(library)
    return library


class Lattice:
    """One geometry. AVL's state is global, so making another ends the use of this one."""

    _panels = 0

    def __init__(self, avl_file: str) -> None:
        self._avl = _library()
        self._avl.avl()
        with tempfile.TemporaryDirectory(prefix="avl") as folder:
            path = Path(folder) / "a.avl"
            path.write_text(avl_file, encoding="ascii")
            if len(os.fsencode(path)) > _LONGEST_PATH:
                raise RunError("AVL cannot open so long a path: set TMPDIR to a shorter one")
            # A file that AVL cannot read leaves the last geometry in place.
            self._avl.CASE_I.NVOR = 0
            self._avl.loadgeo(os.fsencode(path))
        panels = int(self._avl.CASE_I.NVOR)
        if panels == 0:
            raise RunError("AVL could not read the geometry that was written for it")
        # The library sizes its matrices for the first lattice, and a larger one overruns them.
        Lattice._panels = Lattice._panels or panels
        if panels != Lattice._panels:
            raise RunError(f"AVL in this process takes {Lattice._panels} panels, not {panels}")
        self._avl.CASE_R.EXEC_TOL = 2e-5

    def solve(self, alpha: float, beta: float = 0.0, **deflections: float) -> dict[str, float]:
        """Coefficients and derivatives. Angles are in radians; moments and rates in body axes."""
        case = self._avl.CASE_R
        case.ALFA, case.BETA = alpha, beta
        case.CONVAL[:2, 0] = math.degrees(alpha), math.degrees(beta)
        for number, name in enumerate(CONTROLS):
            angle = math.degrees(deflections.get(name, 0.0))
            case.DELCON[number] = case.CONVAL[_FIRST_CONTROL + number, 0] = angle
        self._avl.oper()
        cos, sin = math.cos(alpha), math.sin(alpha)
        found = {
            "CL": case.CLTOT,
            "Cm": case.CMBAX,
            "CD_trefftz": case.CDFF,
            "CL_alpha": case.CLTOT_AL,
            "Cm_alpha": case.CMTOT_AL,
            "CL_q": case.CLTOT_RY,
            "Cm_q": case.CMTOT_RY,
            "CY_beta": case.CYTOT_BE,
            "Cl_beta": case.CRTOT_BE * cos - case.CNTOT_BE * sin,
            "Cn_beta": case.CRTOT_BE * sin + case.CNTOT_BE * cos,
        }
        for name, prefix in (("CY", "CY"), ("Cl", "CR"), ("Cn", "CN")):
            by_motion = getattr(case, f"{prefix}TOT_U_BA")
            found[f"{name}_p"], found[f"{name}_r"] = by_motion[3], by_motion[5]
        for name, array in _CONTROL_ARRAYS.items():
            for control, per_degree in zip(CONTROLS, getattr(case, array), strict=False):
                found[f"{name}_{control}"] = math.degrees(per_degree)
        if not all(map(math.isfinite, found.values())):
            raise RunError("AVL found no solution for this geometry: do two surfaces intersect?")
        return {name: float(value) for name, value in found.items()}
