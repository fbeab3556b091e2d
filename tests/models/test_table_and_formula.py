"""The `table` and `formula` models."""

import numpy as np
import pytest

from stillfly.errors import InputError
from stillfly.studies.model import parse_model
from stillfly.studies.states import States
from support.markov import by_state, multistate, solve

PARTS = {"pump_a": {"failure_rate": 1e-3}, "pump_b": {"failure_rate": 2e-3}}
FLOWS = {(): 100, ("pump_a",): 60.5, ("pump_b",): 40, ("pump_a", "pump_b"): 0}
ROWS = [{"failed": list(failed), "flow": flow} for failed, flow in FLOWS.items()]


def tabled(states, **more):
    model = {"name": "table", "states": states, **more}
    return multistate(PARTS, {}, ["flow >= 50"]) | {"model": model}


def from_file(tmp_path, content, **more):
    (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return solve(tabled(str(tmp_path / "t.csv"), **more))


def test_a_formula_takes_many_designs_at_once():
    outputs = {"flow": "100*size - 40*a", "twice": "2*flow", "lost": "flow < 50"}
    model = parse_model({"name": "formula", "design": {"size": 1}, "outputs": outputs})
    grid = model.evaluate_grid([{"size": 1}, {"size": 0.8}], States.from_lists(["a"], [[], ["a"]]))
    assert grid["twice"].tolist() == [[200, 120], [160, 80]]
    assert np.argwhere(grid["lost"]).tolist() == [[1, 1]]


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"outputs": {"g": "pump_c"}}, "model.outputs.g", "did you mean 'pump_"),
        ({"outputs": {"g": "h", "h": 1}}, "model.outputs.g", "defined above it"),
        ({"outputs": {"pump_a": 1}}, "model.outputs.pump_a", "also a component"),
        ({"design": {"pump_a": 1}}, "model.design.pump_a", "also a component"),
        ({"units": {"h": "m"}}, "model.units.h", "no output"),
        ({"outputs": {"g": "order_pump_a"}}, "model.outputs.g", "ordered: true"),
        ({"outputs": {"g": "x / (1 - pump_b)"}}, "model.outputs.g", "state 'pump_b' with x = 2"),
    ],
)
def test_a_bad_formula_is_named(changes, field, cause):
    model = {"name": "formula", "design": {"x": 2}, "outputs": {"g": 1}, **changes}
    with pytest.raises(InputError, match=cause) as raised:
        solve(multistate(PARTS, {}) | {"model": model})
    assert raised.value.field == field


def test_a_default_fills_the_states_that_have_no_row():
    found = by_state(solve(tabled(ROWS[:2], default={"flow": 5})), "flow")
    assert list(found.values()) == [100, 60.5, 5, 5]
    lost = solve(tabled(ROWS[:2], default={"lost": True, "reason": "dry"}))
    assert by_state(lost, "reason")["pump_b",] == "lost: dry"


@pytest.mark.parametrize(
    "content",
    [
        "failed,flow\n,100\npump_a,60.5\npump_b,40\npump_a + pump_b,0\n",
        'failed,flow\nnone,100\npump_a,60.5\npump_b,40\n"pump_b, pump_a",0\n',
        "Pump test;\r\n\r\nFailed;FLOW\r\n-;100\r\nPump A;60,5\r\nPUMP_B;40\r\npump_a pump_b;0\r\n",
        "failed\tflow\n[]\t100\n[pump_a]\t60.5\n['pump_b']\t40\npump_a;pump_b\t0\n".encode(
            "utf-16"
        ),
        "\ufeffpump_a,Pump B,flow\n0,0,100\n1,0,60.5\n,x,40\nTRUE,yes,0\n",
        "failed,Flow (L/s)\nnominal,100\npump_a,3630 L/min\npump_b,40\npump_a|pump_b,0\n",
    ],
)
def test_a_csv_as_people_save_it(tmp_path, content):
    outcome = from_file(tmp_path, content)
    assert by_state(outcome, "flow") == FLOWS
    assert [name for name in outcome.metrics if name.startswith("nominal")] == ["nominal_flow"]


@pytest.mark.parametrize(
    ("rows", "field", "cause"),
    [
        (ROWS[:3], "model.states", r"no row for the state 'pump_a \+ pump_b'"),
        ([*ROWS, ROWS[1]], "model.states.4", "the state 'pump_a' is repeated: row 2"),
        ([*ROWS, {"failed": ["pump_b", "pump_a"], "flow": 1}], "model.states.4", "ordered: true"),
        ([*ROWS, {"failed": ["pump_c"], "flow": 1}], "model.states.4.failed", "'pump_c'"),
        ([*ROWS[:3], {"failed": ["pump_a", "pump_b"]}], "model.states.3.flow", "no value"),
        ([*ROWS[:3], {**ROWS[3], "flow": "n/a"}], "model.states.3.flow", "not a number"),
        ([*ROWS[:3], {**ROWS[3], "flow": "3 kt"}], "model.states.3.flow", "its column has none"),
        ([*ROWS[:3], {**ROWS[3], "lost": "perhaps"}], "model.states.3.lost", "0 or 1"),
        ([{"flow": 1}, *ROWS[1:]], "model.states.0", "needs `failed`"),
        ([{"state": "x", "flow": 1}], "model.states.0", "needs a column `failed`"),
    ],
)
def test_a_bad_table_is_named(rows, field, cause):
    with pytest.raises(InputError, match=cause) as raised:
        solve(tabled(rows))
    assert raised.value.field == field


def test_an_error_in_a_csv_names_its_line(tmp_path):
    with pytest.raises(InputError, match=r"t\.csv, line 4.*'pump_c'"):
        from_file(tmp_path, "failed,flow\n,100\n\npump_c,1\n")


def test_an_ordered_table_needs_an_ordered_study():
    rows = [*ROWS, {"failed": "pump_b > pump_a", "flow": 7}]
    assert (
        by_state(solve(tabled(rows, ordered=True), ordered=True), "flow")["pump_b", "pump_a"] == 7
    )
    with pytest.raises(InputError, match="the study needs `ordered: true`"):
        solve(tabled(rows, ordered=True))
