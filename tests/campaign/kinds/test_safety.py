"""The `safety` study: its verdicts, tables, trees and refusals."""

import io
import math
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from openpyxl import load_workbook

from stillfly.errors import InputError
from stillfly.report.export import write_result
from stillfly.report.workbook import tables_to_workbook
from stillfly.result import Result
from stillfly.studies.loader import load_study
from stillfly.studies.states import Evaluation
from support import markov
from support.joined import NestingContext, solve, tree
from support.safety import per_hour, random_study, safety

PAIR = {"a": 1e-5, "b": 2e-5}


def formula(**outputs):
    return {"name": "formula", "design": {"need": 1}, "outputs": outputs}


def listed(outcome):
    return {frozenset(row["failed"]): row for row in outcome.tables["combinations"]}


class CountingFlights(NestingContext):
    """Stands in for the flights: an aircraft with three effects is lost."""

    def evaluate(self, model, states):
        self.asked += [(model.manoeuvre.type, *states.failed(row)) for row in range(len(states))]
        lost = np.count_nonzero(states.order, axis=1) > 2
        return Evaluation(dict.fromkeys(model.output_names(), 1.0 * lost), lost, lost)


def test_each_phase_sets_its_model():
    parts = {"main": 1e-4, "standby": {"failure_rate": 1e-5, "check_interval": "500 h"}}
    phases = {"takeoff": {"duration": "2 min", "set": {"design.need": 2}}, "cruise": "2 h"}
    outcome = solve(
        safety(parts, "margin < 0", phases, model=formula(margin="2 - main - standby - need"))
    )
    flight, since = 2 + 1 / 30, np.arange(246) * (2 + 1 / 30)
    early = -np.expm1(-1e-5 * since - 1.1e-4 / 30)
    exact = (early + (1 - early) * math.expm1(-2e-4) * math.expm1(-2e-5)).mean() / flight
    assert outcome.metrics["it_per_hour"] == pytest.approx(exact, 1e-10)
    assert [row["failed"] for row in outcome.tables["combinations"]] == [["standby"], ["main"]]
    assert sum(row["per_hour"] for row in outcome.tables["phases"]) == pytest.approx(exact, 1e-10)
    effects = {(r["failure"], r["phase"]): r["severity"] for r in outcome.tables["failure_modes"]}
    assert (effects["main", "takeoff"], effects["main", "cruise"]) == ("hazardous", "none")


def test_a_phase_may_have_a_table_of_its_own(tmp_path):
    (tmp_path / "low.csv").write_text("failed,Flow\nnone,1\na,0\n")
    model = {"name": "table", "states": [{"failed": [], "flow": 1}, {"failed": ["a"], "flow": 1}]}
    phases = {"x": {"duration": 1, "set": {"states": str(tmp_path / "low.csv")}}, "y": 1}
    assert per_hour({"a": 1e-9}, "flow < 1", phases, model=model) == pytest.approx(5e-10, 1e-6, 0)


@pytest.mark.parametrize(
    ("objectives", "meets"),
    [("part-23-class-1", 1), ("VTOL-basic-1", 1), ("part-23-class-3", 0), ({"hazardous": 1e-6}, 1)],
)
def test_objectives_go_by_class(objectives, meets):
    assert (
        solve(safety({"a": 5e-7}, "a", objectives=objectives)).metrics["meets_objectives"] == meets
    )


def test_a_single_point_of_failure_misses_at_any_probability():
    single = solve(safety({"a": 1e-15, "b": 0}, "a or b", severity="catastrophic"))
    assert (single.metrics["meets_objectives"], single.metrics["single_points_of_failure"]) == (
        0,
        2,
    )
    assert solve(safety(PAIR, "a and b", severity="catastrophic")).metrics["meets_objectives"] == 1
    causes = {"fire": {"rate": 1e-12, "fails": ["a", "b"]}}
    common = solve(safety(PAIR, "a and b", severity="catastrophic", common_causes=causes))
    assert common.metrics["meets_objectives"] == 0
    assert common.tables["conditions"][0]["single_points"] == ["fire"]
    figures = [row["per_hour"] for row in common.tables["combinations"]]
    assert figures == pytest.approx([4e-10, 1e-12], 1e-3, 0)


def test_an_undetermined_state_counts_against_the_aircraft():
    model = formula(undetermined="a", x="1")
    for when in ("lost", "unsafe and not lost", "x < 0"):
        outcome = solve(
            safety(PAIR, when, model=model),
        )
        assert outcome.metrics["it_per_hour"] == pytest.approx(1e-5, 1e-4)
        assert outcome.metrics["undetermined_per_hour"] == pytest.approx(1e-5, 1e-4)
        assert listed(outcome)[frozenset("a")]["undetermined"]
    assert per_hour(PAIR, "b and x < 0", model=model) == pytest.approx(4e-10, 1e-3, 0)


def test_a_lost_state_meets_a_condition_on_an_output_that_it_lacks():
    model = formula(lost="a", x="1/(1 - a)") | {"units": {"x": "ft"}}
    assert per_hour(PAIR, "x < 1 cm", model=model) == pytest.approx(1e-5, 1e-4)
    assert per_hour(PAIR, "x < 0 and not lost", model=model) == 0


def test_an_interval_is_judged_at_its_worst_end():
    parts = {"a": {"failure_rate": {"low": 1e-8, "high": 1.5e-7}}}
    metrics = solve(safety(parts, "a")).metrics
    ends = [metrics[f"it_per_hour{end}"] for end in ("_low", "", "_high")]
    assert ends == pytest.approx([1e-8, 8e-8, 1.5e-7], 1e-6, 0)
    assert (metrics["meets_objectives"], metrics["belief"], metrics["plausibility"]) == (0, 0, 1)


def test_a_failure_that_helps_is_worst_at_its_lowest_rate():
    parts = {"a": 0.01, "b": {"failure_rate": {"low": 0.1, "high": 2}}}
    metrics = solve(safety(parts, "a and not b")).metrics
    for end, rate in (("high", 0.1), ("low", 2)):
        assert metrics[f"it_per_hour_{end}"] == pytest.approx(
            per_hour(parts | {"b": rate}, "a and not b")
        )


def test_evidence_gives_belief_in_the_objectives():
    focal = [{"low": 1e-8, "high": 2e-8, "mass": 0.7}, {"low": 5e-8, "high": 2e-7, "mass": 0.3}]
    metrics = solve(safety({"a": {"failure_rate": {"focal": focal}}}, "a")).metrics
    assert (metrics["belief"], metrics["plausibility"]) == pytest.approx((0.7, 1))
    assert metrics["it_per_hour_upper_mean"] == pytest.approx(7.4e-8, 1e-6, 0)


def test_a_fault_tree_gives_a_rate():
    rate = {
        "study": tree([["x", "y"]], {"x": 1e-3, "y": 1e-3}, duration=2),
        "metric": "failure_rate",
    }
    assert per_hour({"a": {"failure_rate": rate}}, "a") == pytest.approx(
        math.expm1(-2e-3) ** 2 / 2, 1e-3
    )


def test_many_parts_need_few_flights_and_other_rates_no_others():
    surfaces = ("rudder", "elevator", "left_aileron", "right_aileron", "aileron")
    parts = {f"{name}_{side}": 1e-3 for name in surfaces for side in "abc"}
    derived = {
        name: {"when": f"{name}_a or ({name}_b and {name}_c)", "effect": {"floating": name}}
        for name in surfaces
    }
    phases = {"up": {"duration": 0.1, "set": {"manoeuvre.type": "take-off"}}, "on": 1, "off": 1}
    model, asked = {"name": "flight", "aircraft": "king-air-200"}, []
    for rate in (1e-3, 2e-3):
        study = safety(parts | {"rudder_a": rate}, "lost", phases, model=model, derived=derived)
        outcome = markov.solve(study, context := CountingFlights())
        asked.append(context.asked)
    assert len(asked[0]) == len(set(asked[0])) == 2 * (1 + 5 + 10 + 10)
    assert set(asked[1]) == set(asked[0])
    assert outcome.metrics["left_out_per_hour"] <= 1e-10
    assert outcome.tables["combinations"][0]["effects"][0] == "rudder"


@pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
@pytest.mark.parametrize("seed", [*range(10), "odd names"])
def test_scram_finds_the_same_minimal_combinations(seed, tmp_path):
    odd = {"it": 1e-3, "G1": 1e-3, "<ü> 2": 1e-3, "x": 1e-3}
    study = (
        random_study(seed)[0] if seed != "odd names" else safety(odd, "it + G1 + `<ü> 2` + x > 2")
    )
    outcome = solve(study)
    (file := tmp_path / "tree.xml").write_text(text := outcome.files["fault-trees/it.xml"])
    answer = ElementTree.fromstring(
        subprocess.check_output(["scram", "--probability", "true", file])
    )
    events = ElementTree.fromstring(text.encode()).iter("define-basic-event")
    names = {each.get("name"): each.findtext("label") or each.get("name") for each in events}
    found = {frozenset(names[e.get("name")] for e in product) for product in answer.iter("product")}
    assert found == set(listed(outcome))


@pytest.mark.parametrize("seed", range(12))
def test_the_combinations_account_for_the_figure(seed):
    outcome = solve(random_study(seed)[0])
    figures, total = (
        [r["per_hour"] for r in outcome.tables["combinations"]],
        outcome.metrics["it_per_hour"],
    )
    assert sum(figures) >= 0.9 * total
    assert max(figures, default=0) <= total * (1 + 1e-9)


@pytest.mark.parametrize("when", ["`=a` and b", "0*b", "1 + b"])
def test_out_writes_a_report_trees_and_a_workbook(when, tmp_path):
    loaded = load_study(safety({"=a": 1e-5, "b": 1e-5}, when))
    outcome = loaded.spec.run(NestingContext())
    parts = {key: getattr(outcome, key) for key in ("metrics", "tables", "units", "files")}
    page = write_result(Result("1", "safety", **parts), loaded.document, tmp_path).read_text()
    assert "<h1>The design m" in page
    assert ("<h2>Fault tree of it" in page) == ("and" in when)
    assert (tmp_path / "fault-trees" / "it.xml").exists()
    book = load_workbook(tmp_path / "tables.xlsx")
    assert book["conditions"]["C2"].value == pytest.approx(outcome.metrics["it_per_hour"], 1e-15, 0)
    assert (book["failure_modes"]["A2"].value, book["failure_modes"]["A2"].data_type) == ("=a", "s")


def test_text_in_a_workbook_stays_text():
    texts = ["=1+1", "#N/A", "007", "2024-01-02", "@x", "1e5", "TRUE"]
    rows = [{"=name": text} for text in [*texts, "a\x00b", math.inf]]
    cells = load_workbook(io.BytesIO(tables_to_workbook({"a/b": rows}))).active["A"]
    assert [cell.value for cell in cells] == ["=name", *texts, "a\ufffdb", "inf"]
    assert {cell.data_type for cell in cells} == {"s"}


def test_a_repair_is_not_used_and_the_study_says_so():
    outcome = solve(safety({"a": {"failure_rate": 1e-6, "mttr": 0.1}}, "a"))
    assert outcome.metrics["it_per_hour"] == pytest.approx(1e-6, 1e-5)
    assert "Nothing is repaired in flight" in outcome.warnings[0]


def setting(**changes):
    return {
        "phases": {
            "p": {"duration": 1, "set": {k.replace("_", "."): v for k, v in changes.items()}}
        }
    }


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (setting(design_nead=2), r"phases\.p\.set\.design\.nead: .*did you mean 'need'"),
        (setting(design_need="many"), r"phases\.p\.set\.design\.need: "),
        (setting(model_design_need=2), "paths start inside the model"),
        (setting(colour=2), r"phases\.p\.set\.colour: unknown key"),
        ({"objectives": "part-24"}, "no objectives are named 'part-24'"),
        ({"objectives": {"minor": 1e-3}}, "give a probability for hazardous"),
        ({"conditions": {"it": {"severity": "major", "when": "y < 0"}}}, "unknown name 'y'"),
        ({"conditions": {"it": {"severity": "bad", "when": "a"}}}, "severity"),
        ({"conditions": {"it": {"severity": "major", "when": "a", "phases": ["al"]}}}, "no phase"),
        ({"conditions": {"left_out": {"severity": "major", "when": "a"}}}, "rename the condition"),
        (
            {"conditions": {"it": {"severity": "major", "when": "sqrt(-a)"}}},
            "no value in the state",
        ),
        (
            {"model": None, "conditions": {"it": {"severity": "major", "when": "lost"}}},
            "no state is",
        ),
        (
            {"components": {"a": {"life": {"distribution": "weibull", "scale": 9, "shape": 2}}}},
            "replace_every",
        ),
        ({"depth": 2, "tolerance": 1e-9}, "cannot be combined"),
    ],
)
def test_bad_input_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        solve(safety(PAIR, "x < 0", model=formula(x="need - a")) | changes)


def test_a_sweep_varies_a_check_interval_of_a_parts_list(run_study, tmp_path):
    (tmp_path / "parts.csv").write_text(
        "Part,FPMH,Check interval\nmain,100,\nstandby,10,250 flights\n"
    )
    (tmp_path / "model.py").write_text(
        "def evaluate(design, failed):\n    return {'left': 2 - len(failed)}"
    )
    model = {"name": "python", "function": f"{tmp_path}/model.py:evaluate"}
    inner = safety({}, "left < 1", model=model) | {"components": str(tmp_path / "parts.csv")}
    vary = {"components.standby.check_interval": ["100 h", "500 h"]}
    rows = run_study({"kind": "sweep", "study": inner, "vary": vary}).tables["designs"]
    assert [row["meets_objectives"] for row in rows] == [1, 0]
    assert rows[1]["it_per_hour"] == pytest.approx(2.50556e-7, 2e-6, 0)
