"""AVL, the vortex lattice solver, through the Fortran library of OptVL.

The library's state is global, it sizes its matrices for the first lattice that it reads, and a bad
file stops the process. So each lattice lives in a forked process of its own: see `with_lattice`.
OptVL's `OVLSolver` would copy the library for each geometry, so its common blocks are read
directly. OptVL's version is pinned, and a test holds this module to `OVLSolver`'s answers.
"""

from __future__ import annotations

import importlib.machinery
import importlib.util
import math
import os
import pickle
import platform
import signal
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import numpy as np

from stillfly.arrays import Array
from stillfly.errors import InputError, RunError, StillflyError

AXES = ("CL", "CD", "CY", "Cl", "Cm", "Cn")
MOTIONS = ("alpha", "beta", "p", "q", "r")
CL, CD, CY, ROLL, PITCH, YAW = range(len(AXES))
VALUE, ALPHA, BETA, P, Q, R = range(1 + len(MOTIONS))
# Rows of AVL's table of constraints: alpha, beta, three rates, five coefficients, the controls.
_FIRST_CONTROL = 10
_DRAG_PARAMETER, _MACH_PARAMETER = 6, 10
_FILE = "lattice.avl"

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Run:
    """One solution, in stability axes and per radian, with rates as p b / 2V.

    Each array has a row for each of `AXES`. Its columns are the coefficient itself, then its
    derivatives by each of `MOTIONS`, then by each control in the order of the file.
    """

    total: Array
    surfaces: dict[str, Array]  # Each one's share, with its mirror image's.
    induced_drag: Array  # From the Trefftz plane: one row of the same columns.


class Lattice:
    """The one geometry of this process. Only `with_lattice` makes one."""

    def __init__(self, avl: Any) -> None:
        self._avl = avl
        avl.avl()
        avl.loadgeo(os.fsencode(_FILE))
        if not avl.CASE_I.NVOR:
            raise RunError("AVL could not read the geometry")
        avl.CASE_R.EXEC_TOL = 2e-5
        # The polar adds the parasite drag, so the file's own would be counted twice.
        avl.CASE_R.CDREF = avl.CASE_R.PARVAL[_DRAG_PARAMETER, 0] = 0.0
        self.controls = _words(avl.CASE_C.DNAME[: avl.CASE_I.NCONTROL])
        titles = _words(avl.CASE_C.STITLE[: avl.CASE_I.NSURF])
        self._titles = np.array([title.removesuffix("(YDUP)").strip() for title in titles])

    def column(self, name: str) -> int:
        """Of a run's arrays, for one of AVL's controls."""
        return 1 + len(MOTIONS) + self.controls.index(name)

    def set_mach(self, mach: float) -> None:
        self._avl.CASE_R.PARVAL[_MACH_PARAMETER, 0] = mach

    def solve(
        self, alpha: float, beta: float = 0.0, deflections: Mapping[str, float] | None = None
    ) -> Run:
        """Angles are in radians. The rates are zero."""
        case, each = self._avl.CASE_R, self._avl.SURF_R
        case.ALFA, case.BETA = alpha, beta
        case.CONVAL[:2, 0] = math.degrees(alpha), math.degrees(beta)
        for number, name in enumerate(self.controls):
            angle = math.degrees((deflections or {}).get(name, 0.0))
            case.DELCON[number] = case.CONVAL[_FIRST_CONTROL + number, 0] = angle
        self._avl.oper()

        # AVL's own axes are x aft and z up, and its six motions are a velocity and a rotation.
        cos, sin, span, chord = math.cos(alpha), math.sin(alpha), case.BREF, case.CREF
        motions = np.zeros((6, len(MOTIONS)))
        motions[:3, 0] = np.array([-sin, 0, cos]) * math.cos(beta)
        motions[:3, 1] = -cos * math.sin(beta), -math.cos(beta), -sin * math.sin(beta)
        motions[3:, 2:] = np.array([[-cos, 0, sin], [0, 1, 0], [-sin, 0, -cos]])
        motions[3:, 2:] *= 2 / np.array([span, chord, span])
        turn = np.zeros((6, 6))
        turn[:3, :3] = np.array([[-sin, 0, cos], [cos, 0, sin], [0, 1, 0]])
        turn[3:, 3:] = np.array([[-cos, 0, -sin], [0, 1, 0], [sin, 0, -cos]])

        def columns(value: Array, by_motion: Array, by_control: Array) -> Array:
            per_radian = np.degrees(by_control[:, : len(self.controls)])
            return np.column_stack([value, by_motion @ motions, per_radian])

        def turned(forces: Array, moments: Array) -> Array:
            found: Array = turn @ np.vstack([forces, moments])
            # The axes themselves turn with the angle of attack.
            found[[CL, CD, ROLL, YAW], ALPHA] += found[[CD, CL, YAW, ROLL], VALUE] * [-1, 1, 1, -1]
            return found

        def share(title: str) -> Array:
            rows = np.flatnonzero(self._titles == title)
            forces = (a[:, rows].sum(1) for a in (each.CFSURF, each.CFS_U, each.CFS_D))
            moments = (a[:, rows].sum(1) for a in (each.CMSURF, each.CMS_U, each.CMS_D))
            return turned(columns(*forces), columns(*moments))

        total = turned(
            columns(case.CFTOT, case.CFTOT_U, case.CFTOT_D),
            columns(case.CMTOT, case.CMTOT_U, case.CMTOT_D),
        )
        drag = columns(np.atleast_1d(case.CDFF), case.CDFF_U[None], case.CDFF_D[None])[0]
        if not np.isfinite(total.sum() + drag.sum()):
            raise RunError("AVL found no solution for this geometry: do two surfaces intersect?")
        return Run(total, {str(t): share(t) for t in dict.fromkeys(self._titles)}, drag)


def with_lattice(
    avl_file: str, job: Callable[[Lattice], Answer], files: Mapping[str, str] | None = None
) -> Answer:
    """What `job` makes of the lattice, which it is handed in a process that ends with it.

    `files` are the airfoils and bodies that the text names, each by a plain name.
    """
    library = _library()
    with tempfile.TemporaryDirectory(prefix="avl") as name:
        folder, answer, log = Path(name) / "files", Path(name) / "answer", Path(name) / "log"
        folder.mkdir()
        for file, text in {**(files or {}), _FILE: avl_file}.items():
            (folder / Path(file).name).write_text(text, encoding="ascii", errors="replace")
        if (child := os.fork()) == 0:
            _work(lambda: job(Lattice(library)), folder, answer, log)
        try:
            os.waitpid(child, 0)
        except ChildProcessError:
            pass  # A process that ignores SIGCHLD is told this when its child has ended.
        except BaseException:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
            raise
        if not answer.exists():
            said = log.read_text(errors="replace").split() if log.exists() else []
            raise RunError(f"AVL stopped on this geometry. {' '.join(said)[-300:]}".strip())
        found: Answer | Exception = pickle.loads(answer.read_bytes())
    if isinstance(found, Exception):
        raise found
    return found


def _work(job: Callable[[], object], folder: Path, answer: Path, log: Path) -> NoReturn:
    try:
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        for stream in (1, 2):
            os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT | os.O_APPEND), stream)
        os.chdir(folder)
        try:
            found = job()
        except StillflyError as error:
            found = error
        except Exception as error:
            found = RunError(f"the lattice could not be solved: {error!r}")
        (part := answer.with_suffix(".part")).write_bytes(pickle.dumps(found))
        part.rename(answer)
    finally:
        os._exit(0)


def _words(names: Any) -> list[str]:
    return [name.decode("ascii", "replace").strip() for name in names]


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
