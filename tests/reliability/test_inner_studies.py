"""The four kinds on inner studies, through the real engine."""

import json
import math
import re
from pathlib import Path

import pytest

from stillfly.errors import InputError, RunError
from stillfly.reading.documents import parse_document
from stillfly.studies.loader import load_study
from stillfly.studies.study import parse_study
from support.limit_states import limit_state, normal, tail

BEAM = {
    "kind": "evaluate",
    "model": {
        "name": "formula",
        "design": {"size": 5, "load": 4},
        "outputs": {"spare": "size - load", "root": "sqrt(load - 3)"},
    },
}
SOUND = {**BEAM, "model": {**BEAM["model"], "outputs": {"spare": "size - load"}}}
SIZE = {**normal(6, 0.3), "path": "model.design.size"}
LOAD = {**normal(4, 0.4), "path": "model.design.load"}
RISK = {
    "kind": "limit-state",
    "study": SOUND,
    "variables": {"size": SIZE, "load": LOAD},
    "limit_state": "spare",
}


def drawn(study, result):
    """The titles of the report's figures, which must be plain JSON."""
    report = parse_study(load_study(study).document).report(result)
    json.dumps([figure.data for figure in report.figures], allow_nan=False)
    return [figure.title for figure in report.figures]


def test_limit_state_in_batches(run_study):
    result = run_study({**RISK, "cov": 0.1, "max_evaluations": 2000})
    assert result.metrics["form_beta"] == pytest.approx(4, abs=1e-3)
    assert result.metrics["failure_probability"] == pytest.approx(tail(4), rel=0.3)
    tasks = sum(each["computed"] for each in result.provenance["tasks"].values())
    assert tasks < result.metrics["evaluations"] / 10
    assert drawn(RISK, result) == ["Design point", "Convergence"]


def test_parameters_take_the_unit_of_their_path(run_study):
    pump = {
        "kind": "multistate",
        "components": {"pump": {"failure_rate": 1e-5}},
        "duration": 1,
        "model": {"name": "formula", "outputs": {"flow": "1 - pump"}},
        "require": ["flow > 0.5"],
    }
    life = {**normal("1 year", "876 h"), "path": "duration"}
    study = {**RISK, "study": pump, "variables": {"life": life}, "method": "form"}
    result = run_study({**study, "limit_state": "availability - 0.9"})
    assert result.metrics["beta"] == pytest.approx((-math.log(0.9) / 1e-5 - 8760) / 876, abs=1e-3)
    assert result.tables["design_point"][0]["unit"] == "h"


def test_a_failed_inner_run_is_never_safe(run_study):
    study = {**RISK, "study": BEAM, "method": "monte-carlo", "samples": 1000}
    with pytest.raises(RunError, match=r"the inner study failed at size = \S+, load = 2\."):
        run_study(study)
    result = run_study({**study, "on_error": "failure"})
    assert (
        result.metrics["failure_probability_low"]
        < tail(2.5)
        < result.metrics["failure_probability_high"]
    )
    assert "count as failures" in result.warnings[-1]


def test_the_inner_studys_warnings_are_counted_by_their_wording(run_study):
    inner = {**limit_state("edge - abs(x1)", 2), "define": {"edge": 3}, "method": "form"}
    edge = {**normal(3, 0.1), "path": "define.edge"}
    study = {**RISK, "study": inner, "variables": {"edge": edge}, "limit_state": "beta - 3"}
    warnings = run_study({**study, "method": "monte-carlo", "samples": 20}).warnings
    shown = [each.split(": ")[1][:20] for each in warnings if "warned in 20 of 20 runs" in each]
    assert shown == ["There are at least 2", "No formula depends o"]


def test_sobol(run_study):
    study = {"kind": "sobol", "study": SOUND, "variables": RISK["variables"], "output": "spare"}
    result = run_study({**study, "samples": 128})
    assert result.metrics["total_load"] == pytest.approx(0.64, abs=0.02)
    assert drawn(study, result) == ["Sobol indices"]


def test_rbdo(run_study):
    study = {
        "kind": "rbdo",
        "study": SOUND,
        "design": {"size": {"low": 1, "high": 10, "path": "model.design.size"}},
        "variables": {"load": LOAD},
        "minimize": "size",
        "constraints": {"strength": {"limit_state": "spare", "beta": 3}},
        "max_evaluations": 1000,
    }
    result = run_study(study)
    assert result.metrics["size"] == pytest.approx(5.2, abs=1e-3)
    assert result.metrics["failure_probability_strength"] == pytest.approx(tail(3), rel=0.25)
    assert drawn(study, result) == ["Convergence", "Constraints", "Design point of strength"]


@pytest.mark.parametrize("surrogate", [None, False])
def test_qmu(run_study, surrogate):
    study = {
        "kind": "qmu",
        "study": SOUND,
        "variables": {
            "size": {"low": 6, "high": 7, "path": "model.design.size"},
            "load": {"focal": [{"low": 3, "high": 5}], "path": "model.design.load"},
        },
        "margins": {"spare": {"performance": "spare", "lower": 0}},
        "surrogate": surrogate,
    }
    result = run_study(study)
    assert result.metrics["confidence_ratio"] == pytest.approx(1 / 3)
    assert ("surrogates" in result.tables) == (surrogate is None)
    assert len(drawn(study, result)) == 2


@pytest.mark.parametrize(
    "keys",
    [
        {"kind": "sobol", "output": "spare", "samples": 256},
        {"kind": "qmu", "cut": 4, "margins": {"m": {"performance": "spare", "lower": 0}}},
        {
            "kind": "rbdo",
            "design": {"extra": {"low": 0, "high": 5}},
            "minimize": "extra",
            "constraints": {"strength": {"limit_state": "spare + extra", "beta": 3}},
        },
    ],
    ids=lambda keys: keys["kind"],
)
def test_a_failed_inner_run_stops_the_other_kinds_with_its_point(run_study, keys):
    with pytest.raises(
        RunError, match=r"the inner study failed at .*load = 2\.\d+: .*outputs.root"
    ):
        run_study({"study": BEAM, "variables": RISK["variables"], **keys})


def test_evidence_takes_the_unit_of_its_path():
    life = {"sources": [{"focal": [{"low": "1 year", "high": 9000}]}], "path": "duration"}
    gates = {"up": {"performance": "availability", "lower": 0.5}}
    study = {"kind": "qmu", "study": "pumps", "variables": {"life": life}, "margins": gates}
    assert load_study(study).spec.variables["life"].sources[0].focal[0].low == 8760


@pytest.mark.parametrize(
    ("changes", "field", "message"),
    [
        ({"limit_state": "sparr"}, "limit_state", "did you mean 'spare'"),
        ({"variables.size.path": "model.desing.size"}, "variables.size.path", "did you mean"),
        ({"variables.size.path": "model.design"}, "variables.size.path", "not a number"),
        ({"variables.size.path": "model.design.load"}, "variables.load.path", "already sets"),
        ({"variables": {"size": normal()}}, "study", "give a `path`"),
    ],
)
def test_bad_input_names_the_field(changes, field, message):
    with pytest.raises(InputError, match=message) as error:
        load_study(RISK, changes)
    assert error.value.field == field


@pytest.mark.parametrize("page", ["limit-state", "sobol", "rbdo", "qmu"])
def test_the_studies_in_the_manual_are_valid_and_travel(page):
    text = (Path(__file__).parents[2] / "docs" / f"{page}.md").read_text()
    studies = re.findall(r"```yaml\n(kind:.*?)```", text, re.DOTALL)
    assert studies
    for study in studies:
        spec = load_study(parse_document(study, page)).spec
        assert parse_study(spec.model_dump(mode="json")).model_dump() == spec.model_dump()
