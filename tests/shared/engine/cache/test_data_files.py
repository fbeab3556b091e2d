"""A lab's model gives a new answer when a file that it reads changes, and only then."""

import json
import os
import shutil
import subprocess
import sys
import textwrap

import pytest

import stillfly
from stillfly.engine.child.watching import syscalls
from support.labs import save, study_of

HEAD = """import ctypes, functools, glob, os, sqlite3, subprocess, sys, tempfile
from pathlib import Path
import numpy as np
HERE = Path(__file__).parent
DATA = HERE / "data" / ("loss" + ".csv")
"""
traced = pytest.mark.skipif(not syscalls.is_supported(), reason="needs Linux's seccomp")
compiled = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")


def write_model(folder, flow, head="", before=""):
    body = textwrap.indent(f"{before}\nreturn {{'flow': float({flow})}}", "    ")
    (folder / "model.py").write_text(f"{HEAD}{head}\ndef evaluate(design, failed):\n{body}\n")
    (folder / "data").mkdir(exist_ok=True)
    (folder / "data/loss.csv").write_text("61")
    return study_of(f"{folder}/model.py:evaluate", 1, size=1)


def answer(result):
    """The nominal flow, and whether any task was computed for it."""
    tasks = result.provenance["tasks"].values()
    return result.metrics["nominal_flow"], any(each["computed"] for each in tasks)


def edit(path, text):
    """An edit that keeps the file's time, as `cp -p` and `rsync -t` can."""
    before = path.stat()
    path.write_text(text)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def follows_edits(run, study, folder):
    assert answer(run(study)) == (61, True)
    (folder / "notes.txt").write_text("no model reads this")
    assert answer(run(study)) == (61, False)
    edit(folder / "data/loss.csv", "72")
    changed = run(study)
    assert (answer(changed), changed.warnings) == ((72, True), [])
    edit(folder / "data/loss.csv", "61")
    assert answer(run(study)) == (61, False)


WAYS = {
    "path": ("DATA.read_text()", ""),
    "numpy": ("np.loadtxt(os.path.join('data', f'{\"loss\"}.csv'))", ""),
    "at import": ("LOSS", "LOSS = DATA.read_text()"),
    "remembered": ("loss()", "loss = functools.cache(DATA.read_text)"),
    "kept open": ("os.pread(FILE, 9, 0)", "FILE = os.open(DATA, os.O_RDONLY)"),
    "glob": ("open(glob.glob('data/*.csv')[0]).read()", ""),
}
TRACED_WAYS = {
    "shell": ("subprocess.check_output('cd data; cat lo*.csv', shell=True)", ""),
    "C library": (
        "os.read(ctypes.CDLL(None).open(bytes(DATA), 0), 9)",
        "",
    ),
    "link in scratch": (
        "linked()",
        "def linked():\n with tempfile.TemporaryDirectory() as work:\n"
        "  os.symlink(DATA, work + '/in')\n"
        "  return subprocess.check_output(['cat', 'in'], cwd=work)",
    ),
}


@pytest.mark.parametrize("way", [*WAYS, *(pytest.param(way, marks=traced) for way in TRACED_WAYS)])
def test_an_edit_gives_a_new_answer_however_the_file_is_read(run_study, tmp_path, way):
    follows_edits(run_study, write_model(tmp_path, *(WAYS | TRACED_WAYS)[way]), tmp_path)


@traced
def test_a_script_in_another_python_is_followed_with_its_data(run_study, tmp_path):
    (tmp_path / "solver.py").write_text("import json; print(open('data/loss.csv').read())")
    flow = "subprocess.check_output([sys.executable, '-S', 'solver' + '.py'])"
    study = write_model(tmp_path, flow)
    follows_edits(run_study, study, tmp_path)
    (tmp_path / "solver.py").write_text("print(83)")
    assert answer(run_study(study)) == (83, True)


@traced
@compiled
def test_a_rebuilt_program_gives_a_new_answer(run_study, tmp_path):
    (lab := tmp_path / "lab").mkdir()
    study = write_model(lab, "subprocess.check_output(HERE / '..' / 'solver')")
    for flow in (61, 72):
        source = f'#include <stdio.h>\nint main() {{ puts("{flow}"); }}'.encode()
        subprocess.run(["cc", "-xc", "-", "-o", tmp_path / "solver"], input=source, check=True)
        assert answer(run_study(study)) == (flow, True)
    assert answer(run_study(study)) == (72, False)


def test_a_file_named_by_the_design_is_followed_through_a_cached_sweep(run_study, tmp_path):
    inner = write_model(tmp_path, "open(f\"data/{design['size']:.0f}.csv\").read()")
    sweep = {"kind": "sweep", "study": inner, "vary": {"model.design.size": [1, 2]}}
    for flows in ([51, 52], [51, 62], [71, 62]):
        for size, flow in enumerate(flows, 1):
            (tmp_path / f"data/{size}.csv").write_text(str(flow))
        assert [row["nominal_flow"] for row in run_study(sweep).tables["designs"]] == flows


@pytest.mark.parametrize(
    "flow",
    [
        "60 + len(glob.glob('data/*.new'))",
        pytest.param("60 + (HERE / 'data' / 'a.new').exists()", marks=traced),
    ],
)
def test_a_file_that_appears_gives_a_new_answer(run_study, tmp_path, flow):
    study = write_model(tmp_path, flow)
    assert answer(run_study(study)) == (60, True)
    (tmp_path / "data/a.new").touch()
    assert answer(run_study(study)) == (61, True)


@traced
@pytest.mark.parametrize(
    "flow",
    [
        "(HERE / 'current' / 'a').resolve().read_text()",
        "subprocess.check_output(['cat', 'a'], cwd='current')",
    ],
)
def test_a_link_that_is_pointed_elsewhere_gives_a_new_answer(run_study, tmp_path, flow):
    study = write_model(tmp_path, flow)
    for edition in (61, 72):
        (tmp_path / str(edition)).mkdir()
        (tmp_path / f"{edition}/a").write_text(str(edition))
        (tmp_path / "current").unlink(missing_ok=True)
        (tmp_path / "current").symlink_to(str(edition))
        assert answer(run_study(study)) == (edition, True)


def test_the_same_code_in_another_folder_reads_its_own_data(run_study, tmp_path):
    for name, flow in (("a", 61), ("b", 72)):
        (tmp_path / name).mkdir()
        study = write_model(tmp_path / name, "DATA.read_text()")
        (tmp_path / name / "data/loss.csv").write_text(str(flow))
        assert answer(run_study(study)) == (flow, True)


SCRATCH = """
open("calls.log", "a").write("called")
deck = HERE / "data" / f"deck{len(failed)}.txt"
if deck.exists():
    deck.unlink()
deck.write_text(DATA.read_text())
assert glob.glob("data/*.csv")
with tempfile.TemporaryDirectory() as work:
    Path(work, "a").write_text(deck.read_text())
    os.rename(Path(work, "a"), Path(work, "b"))
    loss = Path(work, "b").read_text()
deck.unlink()
"""


def test_scratch_files_and_logs_are_no_inputs(home, tmp_path):
    study = write_model(tmp_path, "loss", "Path('calls.log').resolve()", SCRATCH)
    with stillfly.Session(workers=1) as session:
        follows_edits(session.run, study, tmp_path)


def test_a_model_that_rewrites_its_input_works_and_is_not_cached(run_study, tmp_path):
    before = "if not failed:\n    DATA.write_text(str(int(DATA.read_text()) + 1))"
    study = write_model(tmp_path, "50 if failed else DATA.read_text()", before=before)
    first, second = run_study(study), run_study(study)
    assert (answer(first), answer(second)) == ((62, True), (63, True))
    assert "loss.csv, which changed while the study ran" in second.warnings[0]


def test_an_edit_between_two_tasks_is_told_and_leaves_no_mixed_result(home, tmp_path):
    # The edit comes from a process that the model did not start.
    editor = "open('ask').read(); open('data/loss.csv', 'w').write('72'); open('done', 'w')"
    wait = "open('ask', 'w').close(); open('done').read()"
    before = f"loss = DATA.read_text()\nif loss == '61': {wait}"
    inner = write_model(tmp_path, "loss", before=before)
    for name in ("ask", "done"):
        os.mkfifo(tmp_path / name)
    sweep = {"kind": "sweep", "study": inner, "vary": {"model.design.size": [1, 2]}}
    with subprocess.Popen([sys.executable, "-S", "-c", editor], cwd=tmp_path) as process:
        try:
            with stillfly.Session(workers=1) as session:
                mixed, again = session.run(sweep), session.run(sweep)
        finally:
            process.kill()
    assert "changed while the study ran" in mixed.warnings[0]
    assert [row["nominal_flow"] for row in again.tables["designs"]] == [72, 72]
    assert again.warnings == []


def test_without_the_kernel_python_is_followed_and_a_program_is_named(home, tmp_path, monkeypatch):
    monkeypatch.setenv("STILLFLY_TRACE_FILES", "0")
    with stillfly.Session(workers=1) as session:
        follows_edits(session.run, write_model(tmp_path, "loss", before=SCRATCH), tmp_path)
        study = write_model(tmp_path, "subprocess.check_output(['cat', DATA])")
        assert "which files cat reads" in session.run(study).warnings[0]
        edit(tmp_path / "data/loss.csv", "72")
        assert answer(session.run(study)) == (72, True)


@pytest.mark.slow
def test_a_serving_worker_follows_data_and_so_does_its_copy_elsewhere(cli, processes, tmp_path):
    def flow():
        return json.loads(cli("run", study, "--json").stdout)["metrics"]["nominal_flow"]

    study = save(tmp_path, study_of("rig"))
    for name in "ab":
        (tmp_path / name).mkdir()
        write_model(tmp_path / name, "LOSS", "LOSS = DATA.read_text()")
        processes.serve("--model", f"rig={name}/model.py:evaluate", "--workers", 1)
    assert flow() == 61
    edit(tmp_path / "a/data/loss.csv", "72")
    assert "other data" in cli("run", study).stderr
    edit(tmp_path / "b/data/loss.csv", "72")
    assert flow() == 72
