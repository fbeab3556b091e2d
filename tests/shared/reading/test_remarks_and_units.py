"""Remarks, a row of units and empty cells, in each kind of table that a study reads."""

import pytest

from stillfly.errors import InputError
from stillfly.studies.loader import load_study
from stillfly_flight.spec.measured import samples
from support.markov import multistate, solve

SIZE, MTBF = "model.design.size", "components.pump_b.mtbf"


@pytest.fixture
def load(tmp_path):
    def load(kind, content):
        (path := tmp_path / "t.csv").write_text(content)
        if kind == "designs":
            return load_study({"kind": "sweep", "study": "pumps", "designs": str(path)})
        if kind == "measured":
            model = {"name": "flight", "aircraft": {"jsbsim": "c172p"}, "measured": str(path)}
            return load_study({"kind": "evaluate", "model": model})
        study = multistate({"a": {"failure_rate": 1e-3}}, {}, ["flow >= 50"])
        return load_study(study | {"model": {"name": "table", "states": str(path)}})

    return load


def warned(loaded):
    return " ".join(loaded.findings.warnings)


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("Remarks", "cheap", "heavy"),
        ("Notes", '"1,5 times cheaper"', "see 3"),
        ("Pilot's comments", "2", ""),
        ("Bemerkung", "billig; leicht", "teuer; schwer"),
    ],
)
def test_remarks_beside_designs_are_ignored_with_a_warning(load, heading, first, second):
    loaded = load("designs", f"label,{SIZE},{heading}\nsmall,0.8,{first}\nlarge,1.5,{second}\n")
    assert list(loaded.spec.plan.designs()) == [{SIZE: 0.8}, {SIZE: 1.5}]
    assert f"{heading!r} is taken as remarks" in warned(loaded)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("duraton", "range / 2"), ("model.nmae", "table"), ("weight", "3"), ("weight", "3 kg")],
)
def test_a_misspelt_column_is_no_remark(load, heading, cell):
    with pytest.raises(InputError, match=f"unknown path '{heading}'"):
        load("designs", f"{SIZE},{heading}\n1,{cell}\n")


@pytest.mark.parametrize("units", [",,days", "unit,-,days", ",[-],[days]", ",,(days)"])
def test_a_row_of_units_is_applied(load, units):
    loaded = load("designs", f"label,{SIZE},{MTBF}\n{units}\na,1,10\nb,2,20\n")
    assert [design[MTBF] for design in loaded.spec.plan.designs()] == [240, 480]
    assert "line 2 is read as the units" in warned(loaded)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"{MTBF}\nn/a\n10\n", "line 2"),
        (f"label,{MTBF}\nsmall,h\nlarge,10\n", "line 2"),
        (f"{MTBF} (h)\ndays\n10\n", "line 2.*in days here, but in h in its heading"),
    ],
)
def test_a_row_that_only_looks_like_units_is_refused(load, content, cause):
    with pytest.raises(InputError, match=cause):
        load("designs", content)


def test_a_fence_a_row_of_dashes_and_two_columns_of_notes_add_no_design(load):
    loaded = load("designs", f"```csv\nlabel,{SIZE},Notes,Notes\n,-,,\na,1,x,y\nb,2,,\n```\n")
    assert list(loaded.spec.plan.designs()) == [{SIZE: 1}, {SIZE: 2}]


def test_measured_data_keep_what_each_column_has(load):
    content = (
        "time,beta,bank,alpha,Notes\nms,deg,deg,deg,\n0,1,,,start\n,,,,gust\n500,,5,,\n900,3,6,,\n"
    )
    loaded = load("measured", content)
    measured = loaded.spec.model.measured
    assert list(measured) == ["time", "beta", "bank"]
    assert samples(measured, "beta") == (pytest.approx([0, 0.9]), [1, 3])
    assert samples(measured, "bank") == (pytest.approx([0.5, 0.9]), [5, 6])
    assert "beta is empty in 1 of 3 rows" in warned(loaded)
    with pytest.raises(InputError, match=r"line 3.*time: the cell is empty"):
        load("measured", "time,beta\n0,1\n,2\n1,3\n")
    with pytest.raises(InputError, match="did you mean 'beta'"):
        load("measured", "time,betta\n0,1\n1,3\n")


def test_a_table_model_does_without_an_unused_output_that_has_a_gap(load):
    loaded = load("table", "failed,flow,power,Notes\n,L/min,kW,\nnone,100,3,2\na,40,,not run\n")
    assert "'power' is left out, since it has no value on line 4" in warned(loaded)
    outcome = solve(loaded.document)
    assert outcome.metrics["nominal_flow"] == 100 and outcome.units["nominal_flow"] == "L/min"
    assert "nominal_power" not in outcome.metrics
    with pytest.raises(InputError, match=r"line 3.*no value"):
        load("table", "failed,Flow\nnone,100\na,\n")


def test_a_misspelt_verdict_is_remarked_on(load):
    assert "did you mean 'lost'" in warned(load("table", "failed,flow,lsot\n,100,no\na,60,yes\n"))
    assert not warned(load("table", "failed,flow,cost\n,100,5\na,60,7\n"))
