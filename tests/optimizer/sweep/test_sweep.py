import json
import math

import numpy as np
import pytest

from stillfly.errors import InputError
from stillfly.studies.loader import load_study
from support.optimizer import BOX, NAMES, PROBABILITY, X1, X2, performance, plain, ranges

SIZE, RATE = "model.design.size", "components.pump_a.failure_rate"
MTBF = "components.pump_b.mtbf"


def sweep(study="pumps", **keys):
    return {"kind": "sweep", "study": study, **keys}


def column(result, name, table="designs"):
    return [row[name] for row in result.tables[table]]


def test_the_test_function_has_its_reference_values(run_study):
    points = [(0, 0), (-1, -0.5), (1, 1)]
    result = run_study(sweep("test-function", designs=[{X1: a, X2: b} for a, b in points]))
    expected = {
        "nominal_performance": [0.349564, 28.444155, -11.513136],
        "expected_performance": [4.908574, 25.129981, -8.408209],
        "availability": [0.1856, 0.9536, 0.1024],
    }
    for name, values in expected.items():
        assert column(result, name) == pytest.approx(values, abs=1e-6)


def test_a_grid_takes_units_log_scales_choices_and_derived_columns(run_study):
    vary = {
        MTBF: {"low": "1 year", "high": "100 years", "scale": "log", "levels": 3},
        SIZE: [1, "120 %"],
    }
    derive = {"cost": f"10*size + {MTBF}/8760", "twice": "2*cost"}
    result = run_study(sweep(vary=vary, derive=derive))
    assert column(result, MTBF) == pytest.approx(np.repeat([8760, 87600, 876000], 2))
    assert column(result, "nominal_flow") == pytest.approx([100, 120] * 3)
    assert column(result, "twice") == pytest.approx([22, 26, 40, 44, 220, 224])
    assert result.units[MTBF] == "h"
    assert result.metrics["highest_cost"] == pytest.approx(112)


def test_the_rows_of_a_latin_hypercube_belong_to_their_designs(run_study):
    result = run_study(sweep("test-function", vary=BOX, samples=300))
    truth = performance(np.transpose([column(result, X1), column(result, X2)]))
    assert column(result, "expected_performance") == pytest.approx(truth @ PROBABILITY)
    assert set(column(result, "runs", "main_effects")) == {30}


def test_an_orthogonal_array_gives_the_main_effects_of_an_additive_model(run_study):
    study = plain({"y": "3*a + b**2 - c"}, a=0, b=0, c=0)
    vary = ranges(a=(0, 4), b=(0, 4), c=(0, 4))
    result = run_study(sweep(study, vary=vary, method="orthogonal-array", samples=25))
    assert result.metrics["designs"] == 25
    assert set(column(result, "runs", "main_effects")) == {5}
    level = np.arange(5)
    expected = [*(3 * level + 4), *(level**2 + 4), *(12 - level)]
    assert column(result, "nominal_y", "main_effects") == pytest.approx(expected)


def test_the_front_keeps_ties_and_only_feasible_designs(run_study):
    vary = {SIZE: [1.0, 1.05, 1.2, 1.6], "title": ["one", "two"]}
    keys = {"maximize": "availability", "minimize": [SIZE], "require": ["size <= 1.5"]}
    result = run_study(sweep(vary=vary, **keys))
    assert column(result, SIZE, "front") == [1.2, 1.2, 1.0, 1.0]
    assert column(result, "feasible") == [True] * 6 + [False] * 2
    assert result.metrics["pareto_designs"] == 4
    report = load_study(sweep(vary=vary, **keys)).spec.report(result)
    assert report.figures[0].data[0]["marker"]["symbol"].count("circle") == 6
    assert report.headline.endswith("availability from 0.8187 to 0.999278, size from 1 to 1.2.")


def test_the_front_keeps_an_infinitely_good_design_and_tells_of_an_undefined_one(run_study):
    keys = {"derive": {"z": "sqrt(2 - size)/(size - 1)"}, "maximize": "z", "require": ["z > 0"]}
    result = run_study(sweep(vary={SIZE: [1, 1.5, 3]}, **keys))
    assert column(result, "z", "front") == [math.inf]
    assert "The requirement 'z > 0' is undefined in 1 design." in result.warnings
    result = run_study(sweep(vary={SIZE: [1, 1.5, 3]}, **keys | {"require": []}))
    assert "The front leaves out 1 design" in result.warnings[-1]


def test_named_columns_lead_and_inner_warnings_name_their_first_design(run_study):
    study = sweep(vary={SIZE: [1, 0.4, 0.3]}, maximize="nominal_flow")
    result = run_study(study)
    assert list(result.tables["designs"][0])[:3] == ["design", "nominal_flow", SIZE]
    assert result.warnings[0].startswith("Design 2 and 1 more: The system is unsafe")


def test_a_log_range_whose_baseline_is_unset_has_a_report(run_study):
    vary = {"components.pump_b.repair_rate": {"low": 1e-3, "high": 1, "scale": "log"}}
    study = sweep(vary=vary, method="one-at-a-time")
    lines = load_study(study).spec.report(run_study(study)).figures[-1].data[0]
    assert lines["dimensions"][0]["values"] == [None, -3, 0]


def test_a_design_that_fails_is_a_row_with_its_reason(run_study):
    study = plain({"y": "sqrt(a)"}, a=1)
    vary = {"model.design.a": [4, -1], "components.part.failure_rate": [1e-4, -1e-4]}
    result = run_study(sweep(study, vary=vary, minimize="nominal_y"))
    assert column(result, "nominal_y") == [2, None, None, None]
    errors = column(result, "error")
    assert errors[0] is None and "failure_rate" in errors[1] and "y" in errors[2]
    assert result.metrics["failed_designs"] == 3
    assert "3 of 4 designs failed" in result.warnings[0]


def headline(study, result):
    return load_study(study).spec.report(result).headline


def test_failed_designs_lead_the_headline_at_any_depth(run_study):
    inner = sweep(vary={RATE: [1e-4, -1, 2e-4]}, maximize="availability")
    result = run_study(inner)
    assert headline(inner, result).startswith("Incomplete: 1 of 3 designs failed. Of the 2 designs")
    assert result.incomplete == "Incomplete: 1 evaluation failed."

    outer = sweep(inner, vary={f"study.{SIZE}": [1, 2]})
    result = run_study(outer)
    assert (result.metrics["failed_designs"], result.metrics["failed_evaluations"]) == (0, 2)
    assert headline(outer, result).startswith("Incomplete: 2 evaluations of inner studies failed.")
    assert "may be too good" in result.warnings[0]

    whole = sweep(vary={RATE: [1e-4, 2e-4]})
    assert (result := run_study(whole)).incomplete is None
    assert headline(whole, result).startswith("Over 2 designs")


def test_an_optimisation_that_went_round_failures_says_so(run_study):
    study = sweep(vary={RATE: [1e-4, -1, 2e-4]}, maximize="availability") | {"kind": "optimize"}
    result = run_study(study)
    assert result.metrics[RATE] == 1e-4 and result.metrics["failed_evaluations"] == 1
    assert headline(study, result).startswith("Incomplete: 1 of 3 designs failed.")


def test_a_failed_step_of_a_sensitivity_counts_as_a_failure(run_study):
    study = plain({"y": "sqrt(size - 0.95)"}, ["y >= 0"], size=1)
    result = run_study(sweep(study, vary={SIZE: [1, 2]}, sensitivity={"paths": SIZE}))
    assert (result.metrics["failed_designs"], result.metrics["failed_evaluations"]) == (0, 1)


def test_a_sweep_in_which_every_design_fails_is_an_error(run_study):
    with pytest.raises(InputError, match="every design fails"):
        run_study(sweep(vary={RATE: [-1, -2]}))


def test_rate_sensitivities_have_their_closed_form_at_each_duration(run_study):
    rates = {"a": 2e-4, "b": 2e-4, "c": 4e-4}
    study = plain({"y": "size - a - b - c"}, ["y >= 0.5"], size=1)
    study["components"] = {name: {"failure_rate": rate} for name, rate in rates.items()}
    options = {
        "metrics": "availability",
        "paths": [f"components.{name}.failure_rate" for name in rates],
        "at": {"duration": ["1e-9 h", "500 h"]},
    }
    keys = {"vary": ranges(size=(0.9, 1.1)), "method": "one-at-a-time", "sensitivity": options}
    result = run_study(sweep(study, **keys))
    assert column(result, "varied") == [None, SIZE, SIZE]
    found = column(result, "sensitivity", "sensitivities")
    assert found[:4] == pytest.approx([0, -2e-13, -2e-13, -4e-13], rel=1e-6, abs=0)
    assert found[4:] == pytest.approx([0, -0.1, -0.1, -0.2], abs=1e-3)


def test_a_sensitivity_names_the_states_that_crossed(run_study):
    result = run_study(sweep(vary=ranges(size=(0.8, 1.2)), method="one-at-a-time"))
    row = next(r for r in result.tables["sensitivities"] if r["metric"] == "availability")
    assert row["crossed"] == ["pump_b: safe at high", "pump_a: unsafe at low"]
    assert row["sensitivity"] == pytest.approx(
        (row["at_high"] - row["at_low"]) / 0.4 / row["at_baseline"]
    )


def test_a_sensitivity_about_zero_is_not_normalised(run_study):
    keys = {"vary": ranges(a=(-1, 1)), "method": "one-at-a-time"}
    result = run_study(sweep(plain({"y": "5 + 2*a"}, a=0), **keys))
    row = next(r for r in result.tables["sensitivities"] if r["metric"] == "nominal_y")
    assert (row["derivative"], row["sensitivity"]) == (2, None)
    assert "zero" in row["note"]


def test_the_jacobian_has_its_reference_values_and_names_opposing_states(run_study):
    vary = ranges(x1=(-1.00001, -0.99999), x2=(-0.50001, -0.49999))
    result = run_study(sweep("test-function", vary=vary, method="one-at-a-time"))
    rows = [row for row in result.tables["jacobian"] if row["output"] == "performance"]
    jacobian = np.array([[r["derivative"] for r in rows if r["failed"] == f] for f in NAMES])
    assert jacobian[0] == pytest.approx([-18.551969, 23.493521], abs=1e-5)
    assert jacobian[NAMES.index(["a", "f"])] == pytest.approx([31.070234, 5.212036], abs=1e-5)
    assert PROBABILITY @ jacobian == pytest.approx([-6.495197, 9.613999], abs=1e-5)
    table = result.tables["opposition"]
    opposed = [row["failed"] for row in table if row["output"] == "performance" and row["opposes"]]
    assert sorted(opposed) == sorted(NAMES[i] for i in np.flatnonzero(jacobian @ jacobian[0] < 0))
    assert ["a", "f"] in opposed
    nominal = next(r for r in table if r["output"] == "performance" and not r["failed"])
    assert nominal["change"] == pytest.approx(2e-5 * np.linalg.norm(jacobian[0]))


def test_the_cost_of_reliability_prices_rates_and_mtbfs_alike(run_study):
    curve = {"cost": 100, "feasibility": 0.5, "mtbf": {"low": "1000 h", "high": "9000 h"}}
    designs = [{RATE: 2e-4}, {RATE: "1/7000"}, {MTBF: "7000 h"}, {MTBF: 9000}]
    result = run_study(sweep(designs=designs, reliability_cost={RATE: curve, MTBF: curve}))
    better = 100 + 100 * math.e
    assert column(result, "reliability_cost") == pytest.approx([200, better, better, math.inf])


@pytest.mark.parametrize(
    "content",
    [
        b"label,model.design.size,components.pump_b.mtbf (years)\nsmall,0.5,1\nlarge,1.5,2\n",
        "Trial\r\n\r\nLabel;Model.Design.Size;components.pump_b.mtbf\r\n"
        "small;0,5;8760 h\r\nlarge;1,5;2 years\r\n".encode("utf-16"),
    ],
)
def test_designs_come_from_a_csv_file_as_a_spreadsheet_saves_it(run_study, tmp_path, content):
    (tmp_path / "designs.csv").write_bytes(content)
    (tmp_path / "sweep.json").write_text(json.dumps(sweep(designs="designs.csv")))
    result = run_study(tmp_path / "sweep.json")
    assert column(result, "label") == ["small", "large"]
    assert column(result, MTBF) == [8760, 17520]
    assert column(result, "nominal_flow") == [50, 150]


def test_empty_cells_and_a_row_of_totals_are_warned_of():
    designs = [{SIZE: 1, MTBF: None}, {"label": "Total", SIZE: 1}]
    empty, total = load_study(sweep(designs=designs)).spec.plan.warnings
    assert "empty cells (1)" in empty and "'Total', is run as a design" in total


def test_a_bad_cell_is_refused_with_its_line(tmp_path):
    (tmp_path / "designs.csv").write_text("model.design.size\n1\nn/a\n")
    with pytest.raises(InputError, match=r"designs.csv, line 3.*expected a number"):
        load_study(sweep(designs=str(tmp_path / "designs.csv")))


ONE = {SIZE: [1]}
TWO = {SIZE: {"low": 1, "high": 2}, RATE: {"low": 1e-5, "high": 1e-4}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"vary": {"model.design.sise": [1]}}, "did you mean 'model.design.size'"),
        ({"vary": ONE, "maximize": ["availabilty"]}, "did you mean 'availability'"),
        ({"vary": ONE, "derive": {"c": "expected_flo"}}, "did you mean 'expected_flow'"),
        ({"vary": ONE, "derive": {"availability": "1"}}, "already a column"),
        ({"vary": ONE, "derive": {"pi": "3"}}, "the constant"),
        ({"vary": ONE, "require": ["nominal_flw > 1"]}, "did you mean 'nominal_flow'"),
        ({"vary": ONE, "sensitivity": {"paths": "duraton"}}, "did you mean 'duration'"),
        ({"vary": {MTBF: ["5 kg"]}}, "cannot be converted"),
        ({"vary": {MTBF: {"low": "2 years", "high": 100}}}, "must be below"),
        ({"vary": {SIZE: {"low": 0, "high": 1, "scale": "log"}}}, "above 0"),
        ({"vary": {MTBF: ["1 year", 8760]}}, "repeated"),
        ({"vary": {SIZE: []}}, "choices"),
        ({"vary": TWO, "levels": 1000}, "may have 200,000 designs"),
        ({"vary": TWO, "method": "orthogonal-array", "levels": 6}, "7 levels give 49"),
        ({"vary": ONE, "designs": [{SIZE: 1}]}, "does not go with"),
        ({}, "give the paths to vary"),
    ],
)
def test_bad_input_is_refused_before_any_work(keys, message):
    with pytest.raises(InputError, match=message):
        load_study(sweep(**keys))


def test_an_unknown_metric_of_a_python_model_is_refused_after_one_design(cli, tmp_path):
    (tmp_path / "model.py").write_text(
        "def evaluate(design, failed):\n"
        f"    with open({str(tmp_path / 'calls')!r}, 'a') as log:\n"
        "        print(design['size'], file=log)\n"
        "    return {'flow': design['size']}\n"
    )
    study = plain({"flow": ""}, ["flow >= 1"])
    study["model"] = {"name": "python", "function": "model.py:evaluate", "design": {"size": 1}}
    keys = {"vary": {SIZE: [1, 2, 3]}, "maximize": "expected_flw"}
    (tmp_path / "sweep.json").write_text(json.dumps(sweep(study, **keys)))
    done = cli("run", "sweep.json")
    assert done.returncode == 2 and "did you mean 'expected_flow'" in done.stderr
    assert len(set((tmp_path / "calls").read_text().split())) == 1


def test_a_sweep_inside_a_sweep_finishes_on_one_worker(cli, tmp_path):
    inner = sweep(vary={SIZE: [1, 2]})
    outer = sweep(inner, vary={"study.model.outputs.flow": ["10*size", "30*size"]})
    (tmp_path / "nested.json").write_text(json.dumps(outer))
    done = cli("run", "nested.json", "--json", "--workers", 1)
    rows = json.loads(done.stdout)["tables"]["designs"]
    assert [row["highest_nominal_flow"] for row in rows] == [20, 60]


@pytest.mark.parametrize("method", ["grid", "latin-hypercube", "one-at-a-time"])
def test_the_report_has_the_plots_of_its_method(run_study, method):
    vary = {SIZE: {"low": 0.8, "high": 1.2}, RATE: [1e-4, 3e-4]}
    study = sweep(vary=vary, method=method, maximize=["availability"], minimize=["nominal_flow"])
    result, spec = run_study(study), load_study(study).spec
    report = spec.report(result)
    titles = [figure.title for figure in report.figures]
    own = "Sensitivity of" if method == "one-at-a-time" else "Main effects on"
    assert {f"{own} availability", "availability against nominal_flow"} <= set(titles)
    scatter, lines = (figure.data[0] for figure in report.figures if figure.link)
    assert scatter["y"] == lines["dimensions"][2]["values"]
    assert list(result.metrics) == spec.metric_names()
    json.dumps([figure.data for figure in report.figures], allow_nan=False)
