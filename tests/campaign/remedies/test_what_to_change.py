"""The least change that cures a fault."""

import math

import pytest

from stillfly.errors import InputError, StillflyError
from stillfly.result import Result
from stillfly.studies.loader import load_study
from stillfly.studies.outcome import Outcome
from stillfly.studies.overrides import override
from stillfly.studies.study import parse_study
from support import markov
from support.joined import NestingContext
from support.safety import safety

PARTS = {"main": 1e-4, "standby": {"failure_rate": 1e-5, "check_interval": "500 h"}}


class Counting(NestingContext):
    runs = 0

    def studies(self, base, rows, *, states=False):
        self.runs += len(rows)
        try:
            return [
                parse_study(override(base, row)).run(NestingContext(False, states)) for row in rows
            ]
        except StillflyError as error:
            return [Outcome(error=error)]


def cures(study, asked=True):
    rows = markov.solve(study, Counting(), what_to_change=asked).tables["what_to_change"]
    return {(row["cures"], row["path"]): row for row in rows}


def pumps(**more):
    parts = {"a": {"failure_rate": 1e-3}, "b": {"mtbf": 1000}}
    study = markov.multistate(parts, {"flow": "100*size - 40*a - 60*b"}, ["flow >= 50"], **more)
    study["model"]["design"] = {"size": 1}
    return study


def test_a_rate_or_a_check_interval_cures_a_missed_objective():
    study = safety(PARTS, "main and standby")
    found = cures(study)
    # The figure is 2.50556e-7, and nearly in proportion to each.
    for path, least in (("main.failure_rate", 3.991e-5), ("standby.check_interval", 198)):
        row = found["it", f"components.{path}"]
        assert 0.985 * least <= row["to"] <= least
        again = markov.solve(override(study, {row["path"]: row["to"]}), Counting()).metrics
        assert (again["meets_objectives"], again["it_per_hour"]) == (1, row["then"])


def test_no_rate_cures_a_single_point_of_failure_and_a_design_can():
    model = {
        "name": "formula",
        "design": {"size": 1},
        "outputs": {"x": "size - 0.6*main - 1.2*standby"},
    }
    found = cures(
        safety({"main": 1e-5, "standby": 1e-5}, "x < 0", severity="catastrophic", model=model)
    )
    assert list(found) == [("it", "model.design.size")]
    assert 1.2 <= found["it", "model.design.size"]["to"] <= 1.205


def test_an_unsafe_state_is_cured_or_said_not_to_be():
    study = pumps()
    study["require"].append("flow <= 105")
    found = cures(study, {"model.design.size": {"low": 0.5, "high": 1.4}})
    assert 1.1 <= found["b", "model.design.size"]["to"] <= 1.104
    assert found["b", "model.design.size"]["breaks"] == ["'nothing failed'"]
    assert "no change" in found["a + b", None]["note"]


def test_a_rate_cures_an_availability_below_its_target():
    row = cures(pumps(availability_target=0.99))["availability", "components.b.mtbf"]
    assert 1 <= row["to"] / (-100 / math.log(0.99)) <= 1.011


def test_nothing_is_searched_unless_asked_nor_inside_a_sweep():
    for context, asked in ((Counting(), False), (Counting(top=False), True)):
        assert "what_to_change" not in markov.solve(pumps(), context, what_to_change=asked).tables
        assert context.runs == 0


def test_the_headline_names_the_least_change():
    loaded = load_study(safety(PARTS, "main and standby", what_to_change=True))
    outcome = loaded.spec.run(Counting())
    report = loaded.spec.report(
        Result("1", "safety", metrics=outcome.metrics, tables=outcome.tables)
    )
    assert " cures it." in report.headline


@pytest.mark.parametrize(
    ("path", "message"),
    [("model.design.sise", "did you mean"), ("components.a.mttr", "must give this one number")],
)
def test_a_bad_path_is_refused(path, message):
    with pytest.raises(InputError, match=message):
        load_study(pumps(what_to_change={path: {"low": 1, "high": 2}}))


@pytest.mark.slow
def test_a_shorter_delay_cures_a_flown_state(run_study):
    jam = {"failure_rate": 1e-6, "effect": {"stuck": "aileron", "angle": "5 deg", "at": "10 s"}}
    model = {"name": "flight", "aircraft": "king-air-200", "detected_after": "2 s"}
    study = markov.multistate({"jam": jam}, {}, ["peak_bank_error <= 30"]) | {"model": model}
    asked = {"model.detected_after": {"low": "0 s", "high": "2 s"}}
    (row,) = run_study(study | {"what_to_change": asked}).tables["what_to_change"]
    for delay, safe in ((row["to"], 2), (row["to"] + 0.05, 1)):
        assert run_study(study, {"model.detected_after": delay}).metrics["safe_states"] == safe
