"""A reply belongs to its task, whatever a model's forked copies do."""

import pytest

import stillfly
from stillfly import RunError
from support.labs import study_of

MODEL = """
import ctypes, os, sys, time
def evaluate(design, failed):
    if design["x"] == 2 and not failed:
        if (copy := {fork}) == 0:
            {copy}
            return {{"flow": -1}}
        {original}
    return {{"flow": 100 * design["x"]}}
"""
WAIT = "assert os.waitstatus_to_exitcode(os.waitpid(copy, 0)[1]) == {}"


@pytest.fixture(scope="module")
def run_alone(tmp_path_factory):
    session = stillfly.Session(workers=1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("STILLFLY_HOME", str(tmp_path_factory.mktemp("home")))
        session.__enter__()
    yield session.run
    session.__exit__()


@pytest.mark.parametrize(
    ("fork", "copy", "original"),
    [
        ("os.fork()", "sys.exit(0)", "pass"),
        ("os.fork()", "sys.exit(3)", WAIT.format(3)),
        ("os.fork()", "pass", WAIT.format(0)),
        ("os.fork()", "1 / 0", WAIT.format(1)),
        ("os.fork()", "time.sleep(600)", "pass"),
        ("ctypes.PyDLL(None).fork()", "pass", WAIT.format(0)),
    ],
)
def test_a_forked_copy_shifts_no_answer(run_alone, tmp_path, fork, copy, original):
    (tmp_path / "model.py").write_text(MODEL.format(fork=fork, copy=copy, original=original))
    inner = study_of(f"{tmp_path}/model.py:evaluate", 1, x=1)
    sweep = {"kind": "sweep", "study": inner, "vary": {"model.design.x": [1, 2, 3, 4, 5, 6]}}
    rows = run_alone(sweep).tables["designs"]
    assert [row["nominal_flow"] for row in rows] == [100, 200, 300, 400, 500, 600]


def test_a_copy_that_outlives_a_crash_neither_hides_it_nor_answers(run_alone, tmp_path):
    copy = "os.setsid(); time.sleep(1)"
    (tmp_path / "model.py").write_text(
        MODEL.format(fork="os.fork()", copy=copy, original="os._exit(7)")
    )
    with pytest.raises(RunError, match="exited with status 7"):
        run_alone(study_of(f"{tmp_path}/model.py:evaluate", 1, x=2))
