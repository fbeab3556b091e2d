"""Fault trees in Open-PSA XML: speed against SCRAM, and the values in any expected.csv.

    python benchmarks/fault_trees.py FOLDER

Each expected.csv at or under FOLDER lists models by `file`, or `files` for a model in several,
with any of the columns top_gate, mission_time_h, exact_probability, minimal_cut_sets,
cut_sets_by_order and prime_implicants. Without one, every XML file is a model. The exit status is
1 if a value is wrong.
"""

from __future__ import annotations

import csv
import math
import multiprocessing
import resource
import shutil
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from harness import report

from stillfly.errors import InputError, RunError
from stillfly.studies.loader import load_study
from stillfly_reliability.fault_tree.design import Design
from stillfly_reliability.fault_tree.run import analyse
from stillfly_reliability.fault_tree.solver import Solver

SCRAM_SECONDS = 15
CASES = "expected.csv"


@dataclass
class Case:
    files: list[Path]
    row: dict[str, str]

    @property
    def name(self) -> str:
        details = [
            self.row.get("top_gate"),
            (hours := self.row.get("mission_time_h")) and f"{hours} h",
        ]
        return " ".join(filter(None, [self.files[0].stem, *details]))

    def study(self) -> dict[str, Any]:
        keys = {
            "top": self.row.get("top_gate"),
            "duration": self.row.get("mission_time_h"),
            "prime_implicants": bool(self.row.get("prime_implicants")),
        }
        given = {key: value for key, value in keys.items() if value}
        return {"kind": "fault-tree", "open_psa": list(map(str, self.files)), **given}


def find_cases(folder: Path) -> list[Case]:
    cases = []
    for table in sorted(folder.rglob(CASES)):
        with table.open(newline="") as file:
            for row in csv.DictReader(file):
                names = (row.get("files") or row["file"]).split()
                cases.append(Case([table.parent / name for name in names], row))
    return cases or [Case([path], {}) for path in sorted(folder.rglob("*.xml"))]


def solve(case: Case) -> dict[str, Any]:
    """Runs in a process of its own, so that the peak memory is this tree's."""
    analyse(load_study("spaaro").spec)
    found: dict[str, Any] = {"stopped": None}
    start = time.perf_counter()
    try:
        study = load_study(case.study()).spec
        design = Design.of(study)
        read = time.perf_counter()
        solver = Solver(design, study)
        solver.probability(solver.midpoints[:, None])
        found["exact_s"] = time.perf_counter() - read
        del solver
        start += found["exact_s"]
        outcome = analyse(study)
        orders = {row["order"]: row["cut_sets"] for row in outcome.tables.get("cut_set_orders", [])}
        by_order = [orders.get(order, 0) for order in range(1, max(orders, default=0) + 1)]
        found |= outcome.metrics | {"cut_sets_by_order": " ".join(map(str, by_order))}
    except (InputError, RunError) as error:
        found["stopped"] = str(error)
    found["whole_s"] = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return found | {"peak_mb": peak / (1e6 if sys.platform == "darwin" else 1e3)}


def scram_seconds(case: Case) -> float | None:
    """The analysis time that SCRAM reports, which leaves out reading. None if it gave no answer."""
    options = ["--bdd", "--probability", "true", "--ccf", "true", "-l", "1"]
    try:
        done = subprocess.run(
            ["scram", *options, *case.files], capture_output=True, timeout=SCRAM_SECONDS, check=True
        )
    except subprocess.SubprocessError:
        return None
    times = ElementTree.fromstring(done.stdout).find(".//calculation-time")
    return None if times is None else sum(float(part.text or 0) for part in times)


def compare(case: Case, found: dict[str, Any]) -> dict[str, bool]:
    verdicts = {}
    if expected := case.row.get("exact_probability"):
        digits = len(expected.lower().partition("e")[0].replace(".", "").lstrip("0"))
        tolerance = 1e-9 if digits >= 10 else 1e-5
        verdicts["probability"] = math.isclose(
            found["probability"], float(expected), rel_tol=tolerance
        )
    for column in ("minimal_cut_sets", "prime_implicants", "cut_sets_by_order"):
        if expected := case.row.get(column):
            verdicts[column] = str(found[column]) == expected
    return verdicts


def main(folder: Path) -> int:
    if not (cases := find_cases(folder)):
        raise SystemExit(f"there is no XML file under {folder}")
    has_scram = shutil.which("scram") is not None
    ours = theirs = slowest = largest = 0.0
    checked = wrong = stopped = 0
    print(f"{'tree':36}{'exact s':>9}{'SCRAM s':>9}{'whole s':>9}{'MB':>6}  values")
    for case in cases:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            found = pool.submit(solve, case).result()
        slowest, largest = max(slowest, found["whole_s"]), max(largest, found["peak_mb"])
        peer = scram_seconds(case) if has_scram else None
        if found["stopped"]:
            note = f"stopped: {found['stopped']}"
            stopped += 1
        else:
            verdicts = compare(case, found)
            misses = [f"WRONG {key}: {found[key]}" for key, good in verdicts.items() if not good]
            note = ", ".join(misses) or f"{len(verdicts)} right"
            checked, wrong = checked + len(verdicts), wrong + len(misses)
        if peer is not None:
            # A tree that SCRAM solves and we do not makes the ratio infinite.
            ours, theirs = ours + found.get("exact_s", math.inf), theirs + peer
        times = "".join(
            f"{'-' if s is None else format(s, '.3f'):>9}"
            for s in (found.get("exact_s"), peer, found["whole_s"])
        )
        print(f"{case.name:36}{times}{found['peak_mb']:6.0f}  {note}", flush=True)
    report("expected values checked", checked)
    report("expected values wrong", wrong, at_most=0)
    report("trees that stopped", stopped)
    if theirs:
        report("exact probability, summed over the trees that SCRAM solves", ours, "s")
        report("the same over SCRAM's analysis time", ours / theirs, at_most=1.5)
    else:
        print("SCRAM is not installed or solved nothing, so there is no ratio.")
    report("slowest tree, from reading to its last table or its stop", slowest, "s", at_most=10)
    report("largest peak memory", largest, "MB", at_most=1000)
    return int(wrong > 0)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    sys.exit(main(Path(sys.argv[1])))
