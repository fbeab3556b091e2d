import math

import pytest

from stillfly.errors import RunError
from stillfly.result import Result
from stillfly.studies.study import parse_study
from support.limit_states import normal, solve

ANGLE = {"distribution": "uniform", "low": "-pi", "high": "pi"}
ISHIGAMI = {
    "kind": "sobol",
    "variables": {"a": ANGLE, "b": ANGLE, "c": ANGLE},
    "output": "sin(a) + 7*sin(b)**2 + 0.1*c**4*sin(a)",
    "samples": 4096,
}


def test_ishigami_has_its_closed_form_inside_the_intervals():
    a, b, both = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * math.pi**8 / 225
    exact = {"a": (a, a + both), "b": (b, b), "c": (0, both)}
    outcome = solve(ISHIGAMI)
    assert outcome.metrics["std"] ** 2 == pytest.approx(a + b + both, rel=0.01)
    for row in outcome.tables["indices"]:
        for kind, part in zip(("first_order", "total"), exact[row["variable"]], strict=True):
            assert row[kind] == pytest.approx(part / (a + b + both), abs=0.02)
            assert row[f"{kind}_low"] <= part / (a + b + both) <= row[f"{kind}_high"]
    assert outcome.tables == solve(ISHIGAMI).tables


@pytest.mark.parametrize(
    ("epistemic", "share", "advice"), [("ab", 5 / 14, "a redesign"), ("bc", 13 / 14, "measure c")]
)
def test_data_or_redesign(epistemic, share, advice):
    variables = {name: {**normal(), "epistemic": name in epistemic} for name in "abcd"}
    study = {**ISHIGAMI, "variables": variables, "output": "1e-200*(a + 2*b + 3*c)"}
    outcome = solve(study)
    assert outcome.metrics["epistemic_share"] == pytest.approx(share, abs=0.01)
    assert outcome.metrics["total_d"] == 0
    result = Result("id", "sobol", metrics=outcome.metrics, tables=outcome.tables)
    assert advice in parse_study(study).report(result).headline


def test_few_samples_give_a_warning():
    assert "known only to" in solve(ISHIGAMI, samples=20).warnings[0]


@pytest.mark.parametrize(
    ("output", "message"),
    [("sqrt(a)", r"not finite at a = -.*2,048 of 4,096"), ("1 + 0*a", "no variance")],
)
def test_an_output_that_cannot_be_analysed(output, message):
    with pytest.raises(RunError, match=message):
        solve(ISHIGAMI, output=output)
