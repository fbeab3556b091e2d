"""Fault trees in Open-PSA XML: speed against SCRAM, and the values in any expected.csv.

    python benchmarks/fault_trees.py FOLDER [--probability-only]

Each expected.csv at or under FOLDER lists models by `file`, or `files` for a model in several,
with any of the columns top_gate, mission_time_h, exact_probability, minimal_cut_sets,
cut_sets_by_order and prime_implicants. Without one, every XML file is a model, and its probability
is checked against SCRAM's. The exit status is 1 if a value is wrong.
"""

from __future__ import annotations

import csv
import gc
import math
import multiprocessing
import resource
import shutil
import statistics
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
# A short time is the least of several, on both sides.
REPEATS, REPEAT_BELOW_S = 3, 0.04
HARD_S = 0.04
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


def solve(case: Case, whole: bool) -> dict[str, Any]:
    """Runs in a process of its own, so that the peak memory is this tree's. Times are of CPU."""
    found: dict[str, Any] = {"stopped": None, "exact_s": math.inf}
    start = time.process_time()
    try:
        study = load_study(case.study()).spec
        design = Design.of(study)
        reading_s = time.process_time() - start
        for _ in range(REPEATS):
            start = time.process_time()
            solver = Solver(design, study)
            events = solver.midpoints[:, None]
            found["probability"] = float(solver.probability(events)[0])
            found["exact_s"] = min(found["exact_s"], time.process_time() - start)
            if found["exact_s"] > REPEAT_BELOW_S:
                break
        if solver.exact.lower:
            found["lower"] = float(solver.exact.lower.probability(events)[0])
        elif whole:
            del solver
            start = time.process_time()
            outcome = analyse(study)
            found["whole_s"] = reading_s + time.process_time() - start
            rows = outcome.tables.get("cut_set_orders", [])
            orders = {row["order"]: row["cut_sets"] for row in rows}
            by_order = [orders.get(order, 0) for order in range(1, max(orders, default=0) + 1)]
            found |= outcome.metrics | {"cut_sets_by_order": " ".join(map(str, by_order))}
    except (InputError, RunError) as error:
        found["stopped"] = str(error)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return found | {"peak_mb": peak / (1e6 if sys.platform == "darwin" else 1e3)}


def scram(case: Case) -> tuple[float, float] | None:
    """The analysis time that SCRAM reports, which leaves out reading, and its probability.

    None if it gave no answer. Its clock is the wall's, so run this on an idle machine.
    """
    command = ["scram", "--bdd", "--probability", "true", "--ccf", "true", "-l", "1", *case.files]
    if hours := case.row.get("mission_time_h"):
        command += ["--mission-time", hours]
    least = math.inf
    for _ in range(REPEATS):
        done = subprocess.run(command, capture_output=True, preexec_fn=_limit_cpu, check=False)
        if done.returncode:
            return None
        document = ElementTree.fromstring(done.stdout)
        times, products = (
            document.find(f".//{t}") for t in ("calculation-time", "sum-of-products")
        )
        if times is None or products is None:
            return None
        least = min(least, sum(float(part.text or 0) for part in times))
        if least > REPEAT_BELOW_S:
            break
    return least, float(products.attrib["probability"])


def _limit_cpu() -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (SCRAM_SECONDS, SCRAM_SECONDS))


def compare(case: Case, found: dict[str, Any], peer: float | None) -> dict[str, bool]:
    verdicts = {}
    given = case.row.get("exact_probability")
    if expected := float(given) if given else None if case.row else peer:
        digits = len((given or "").lower().partition("e")[0].replace(".", "").lstrip("0"))
        slack = expected * (1e-9 if digits >= 10 else 1e-5)
        least = found.get("lower", found["probability"])
        verdicts["probability"] = least - slack <= expected <= found["probability"] + slack
    for column in ("minimal_cut_sets", "prime_implicants", "cut_sets_by_order"):
        if (count := case.row.get(column)) and "whole_s" in found:
            verdicts[column] = str(found[column]) == count
    return verdicts


def main(folder: Path, whole: bool) -> int:
    if not (cases := find_cases(folder)):
        raise SystemExit(f"there is no XML file under {folder}")
    has_scram = shutil.which("scram") is not None
    # Each tree's process is forked from this one, which has then imported everything.
    load_study("spaaro")
    gc.freeze()
    pairs: list[tuple[float, float]] = []
    slowest = largest = 0.0
    checked = wrong = inexact = 0
    print(f"{'tree':28}{'exact s':>9}{'SCRAM s':>9}{'whole s':>9}{'MB':>6}  values")
    for case in cases:
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
            found = pool.submit(solve, case, whole).result()
        slowest, largest = max(slowest, found.get("whole_s", 0)), max(largest, found["peak_mb"])
        peer_s, peer = (has_scram and scram(case)) or (None, None)
        if found["stopped"]:
            note = f"stopped: {found['stopped']}"
        else:
            verdicts = compare(case, found, peer)
            misses = [f"WRONG {key}: {found[key]}" for key, good in verdicts.items() if not good]
            note = ", ".join(misses) or f"{len(verdicts)} right"
            checked, wrong = checked + len(verdicts), wrong + len(misses)
        if "lower" in found:
            note += f"; only bounds: {found['lower']:.4g} to {found['probability']:.4g}"
        solved = not found["stopped"] and "lower" not in found
        inexact += not solved
        if peer_s:
            # A tree that SCRAM solves and we do not has an infinite ratio.
            pairs.append((found["exact_s"] if solved else math.inf, peer_s))
        times = "".join(
            f"{'-' if s is None else format(s, '.4f'):>9}"
            for s in (found["exact_s"], peer_s, found.get("whole_s"))
        )
        print(f"{case.name:28}{times}{found['peak_mb']:6.0f}  {note}", flush=True)
    report("expected values checked", checked)
    report("expected values wrong", wrong, at_most=0)
    report("trees with no exact answer", inexact)
    report_ratios(pairs)
    if whole:
        report("slowest exact tree, from reading to its last table", slowest, "s", at_most=10)
    report("largest peak memory", largest, "MB", at_most=1000)
    return int(wrong > 0)


def report_ratios(pairs: list[tuple[float, float]]) -> None:
    """`pairs` has our time for each tree's exact probability, and SCRAM's."""
    if not pairs:
        print("SCRAM is not installed or solved nothing, so there is no ratio.")
    groups = {
        "all trees": pairs,
        "every second tree": pairs[1::2],
        f"those that take SCRAM over {1000 * HARD_S:g} ms": [p for p in pairs if p[1] > HARD_S],
    }
    for name, group in groups.items():
        if group:
            ratio = statistics.median(ours / theirs for ours, theirs in group)
            report(f"median time over SCRAM's, {name} ({len(group)})", ratio, at_most=1)
    if pairs:
        report("median time", statistics.median(ours for ours, _ in pairs), "s")
        report("summed time over SCRAM's", sum(p[0] for p in pairs) / sum(p[1] for p in pairs))


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[2:] not in ([], ["--probability-only"]):
        raise SystemExit(__doc__)
    sys.exit(main(Path(sys.argv[1]), whole=len(sys.argv) == 2))
