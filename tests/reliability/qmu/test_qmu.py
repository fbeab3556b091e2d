import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from stillfly.errors import ConvergenceError, InputError, RunError
from stillfly.evidence.belief import FocalElements
from stillfly.studies.loader import load_study
from stillfly_reliability.qmu.bounds import BoxSearch
from stillfly_reliability.qmu.margins import failure
from stillfly_reliability.qmu.propagation import cut_into_cells
from stillfly_reliability.uncertain.distributions import Normal
from support.limit_states import normal, solve, tail


def margins(variables, **gates):
    return {"kind": "qmu", "variables": variables, "margins": {"m": gates}}


def interval(low, high):
    return {"low": low, "high": high}


@pytest.fixture(scope="module")
def model_problem():
    study = load_study("qmu-benchmark").document
    limits = {f"at{limit}": {"performance": "rosenbrock", "upper": limit} for limit in (50, 100)}
    return solve(study, margins={**study["margins"], **limits})


@pytest.mark.parametrize(
    ("gate", "recomputed", "published"),
    [
        ("system1_lower", (91.5972, 107.2243, 0.8543), 0.8319),
        ("system1_upper", (2135.552, 1289.078, 1.6567), 1.6443),
        ("system2_upper", (573.036, 339.500, 1.6879), 1.6836),
    ],
)
def test_the_model_problem(model_problem, gate, recomputed, published):
    found = [
        model_problem.metrics[f"{m}_{gate}"] for m in ("margin", "uncertainty", "confidence_ratio")
    ]
    assert found == pytest.approx(recomputed, rel=2e-4)
    assert found[2] == pytest.approx(published, rel=0.04)


def test_the_model_problems_quantiles_and_beliefs(model_problem):
    rows = model_problem.tables["quantiles"][:3]
    least = [row["plausibility_quantile"] for row in rows]
    assert least == pytest.approx([2.3770, 10.6625, 54.1763], abs=0.01)
    most = [row["belief_quantile"] for row in rows]
    assert most == pytest.approx([19.5361, 109.0580, 197.7480], abs=0.01)
    for limit, expected in ((50, [0.18384, 0.96508]), (100, [0.43373, 1])):
        kinds = ("plausibility", "belief")
        within = [1 - model_problem.metrics[f"failure_{kind}_at{limit}_upper"] for kind in kinds]
        assert within == pytest.approx(expected, abs=1e-3)


def test_the_worst_gate_governs_and_its_margin_keeps_its_sign(model_problem):
    found = model_problem.metrics
    assert found["confidence_ratio"] == found["confidence_ratio_at50_upper"] < 0
    assert found["margin"] == pytest.approx(50 - 197.748, abs=0.01)


def test_the_curves_are_ordered_and_complementary(model_problem):
    for row in model_problem.tables["curves"]:
        assert row["belief"] <= row["plausibility"] + 1e-12
        assert row["plausibility_above"] == 1 - row["belief"]
        assert row["belief_above"] == 1 - row["plausibility"]


def test_the_surrogate_takes_the_papers_runs():
    coarse = {"variables.x1.cells": 10, "variables.x3.cells": 10, "surrogate": {"order": 4}}
    study = load_study("qmu-benchmark", coarse).document
    study["margins"]["system1"]["upper"] = {
        "formula": study["margins"]["system1"]["upper"],
        "order": 2,
    }
    outcome = solve(study)
    fits = [row for row in outcome.tables["surrogates"] if row["quantity"] != "lower"]
    assert [row["runs"] for row in fits] == [140, 12, 30, 30]
    assert [row["error"] < 1e-9 for row in fits] == [True, True, False, True]
    assert outcome.metrics["confidence_ratio"] == pytest.approx(0.816, abs=1e-3)


def test_a_poor_surrogate_is_refused_on_fresh_points():
    study = margins({"x": interval(-1, 1)}, performance="abs(x)", upper=2)
    with pytest.raises(ConvergenceError, match=r"off by \S+ % of its range at x = "):
        solve(study, surrogate={"order": 2, "oversampling": 1})


def test_a_normal_in_three_cells():
    cells = cut_into_cells(Normal(0, 1), 3, 3)
    assert cells.mass == pytest.approx([0.1577, 0.6845, 0.1577], abs=1e-4)
    assert list(cells.low) == [-3, -1, 1]


@pytest.mark.parametrize(
    ("formula", "least", "most"),
    [
        ("(x - 0.3)**2 + (y + 0.2)**2", 0, 3.13),
        ("sin(25*x)*cos(18*y) + 0*x", -1, 1),
        ("10*abs(x - y) + abs(x + y - 0.6)", 0, 20.6),
        ("100*(y - x**2)**2 + (0.5 - x)**2", 0, 402.25),
        ("x + 5*exp(-400*((x - 0.4)**2 + (y + 0.7)**2))", -1, 5.400125),
        ("floor(2.5*x) + floor(2.5*y)", -6, 4),
    ],
)
def test_bounds_are_found_inside_a_box(formula, least, most):
    box = {"x": interval(-1, 1), "y": interval(-1, 1)}
    row = solve(margins(box, performance=formula, upper=1000)).tables["quantiles"][0]
    found = row["plausibility_quantile"], row["belief_quantile"]
    assert found == pytest.approx((least, most), abs=1e-4 * (most - least))


def spiked(place, width):
    """The greatest values of 4,900 boxes, each of which hides a spike of height 3."""
    cells = {"distribution": "uniform", "low": 0, "high": 0.1, "cells": 70}
    spike = f"a + b - abs(e - 0.9) + 3*exp(-((e - {place})/{width})**2)"
    variables = {"e": interval(0, 1), "a": cells, "b": cells}
    return solve(margins(variables, performance=spike, upper=2))


def test_an_audit_finds_the_spike_that_many_boxes_hide():
    outcome = spiked(0.37, 0.001)
    assert outcome.metrics["failure_plausibility"] == pytest.approx(1)
    assert not outcome.warnings


def test_an_audit_that_keeps_finding_more_gives_a_warning():
    assert "too narrow on some boxes" in spiked("8*a", 0.0001).warnings[0]


@settings(max_examples=8)
@example(10, 0)
@given(st.integers(1, 10), st.integers(0, 10_000))
def test_bounds_of_a_paraboloid_on_many_boxes(dimension, seed):
    rng = np.random.default_rng(seed)
    lows, highs = np.sort(rng.uniform(-2, 2, (2, dimension, 10)), axis=0)
    search = BoxSearch(lambda x: (x**2).sum(axis=0), dimension, 10**5, rng)
    least, most = search(lows, highs)
    assert least == pytest.approx((np.clip(0, lows, highs) ** 2).sum(axis=0), abs=1e-5)
    assert most == pytest.approx(np.maximum(lows**2, highs**2).sum(axis=0))


def test_aleatory_quantities_have_their_ordinary_quantiles():
    variables = {"a": normal(1, 3), "b": normal(0, 4), "limit": normal(20, 12)}
    found = solve(margins(variables, performance="a + b", upper="limit")).metrics
    assert found["margin"] == pytest.approx(19 - 1.95996 * (5 + 12), abs=0.03)
    assert found["uncertainty"] == pytest.approx(1.95996 * 13, abs=0.03)
    assert found["failure_belief"] == found["failure_plausibility"]
    assert found["failure_belief"] == pytest.approx(tail(19 / 13), rel=0.01)


def test_a_gate_that_shares_an_input_is_not_taken_as_independent():
    # The performance is always 1 above its gate.
    found = solve(margins({"x": normal()}, performance="x + 1", upper="x")).metrics
    assert found["failure_plausibility"] == pytest.approx(1, abs=1e-4)
    assert found["failure_belief"] == pytest.approx(1 - 2 * tail(0.5), abs=1e-3)


@given(st.lists(st.tuples(*[st.integers(0, 6)] * 4), min_size=1, max_size=6))
def test_the_bounds_on_failure_hold_for_any_pairing(rows):
    one, width, other, other_width = np.array(rows, dtype=float).T
    below, above = FocalElements.of(one, one + width), FocalElements.of(other, other + other_width)
    belief, plausibility = failure(below, above, independent=False)
    assert belief <= np.mean(below.low > above.high) + 1e-9
    assert plausibility >= np.mean(below.high > above.low) - 1e-9
    assert failure(below, above, independent=True) == pytest.approx(
        (np.mean(below.low[:, None] > above.high), np.mean(below.high[:, None] > above.low))
    )


def test_with_nothing_uncertain_the_ratio_is_undefined():
    outcome = solve(margins({"x": interval(3, 3)}, performance="x", upper=2))
    assert (outcome.metrics["confidence_ratio"], outcome.metrics["margin"]) == (None, -1)
    assert "undefined" in outcome.warnings[0]


def test_a_confidence_beyond_the_cut_gives_a_warning():
    study = margins({"x": normal(), "e": interval(0, 1)}, performance="x + e", upper=9)
    assert "raise `cut`" in solve(study, confidence=0.999).warnings[0]
    assert not solve(study, confidence=0.999, cut=4.5).warnings


def test_a_formula_that_is_not_finite_names_the_point():
    with pytest.raises(RunError, match="not finite at x = -1"):
        solve(margins({"x": interval(-1, 1)}, performance="sqrt(x)", upper=2))


@pytest.mark.parametrize("formula", ["1/(x - 0.3)", "log(abs(x - 0.3))"])
def test_a_pole_inside_a_box_is_no_bound(formula):
    with pytest.raises(RunError, match=r"grows without bound near x = 0\.3"):
        solve(margins({"x": interval(-1, 1)}, performance=formula, upper=2))


@pytest.mark.parametrize(
    ("changes", "field", "message"),
    [
        ({"variables.x1.cells": 10_000}, "margins.system1.performance", "boxes: 7,000,000"),
        ({"variables.z2.focal.0.mass": 0.4}, "variables.z2.focal", "sum to 0.9"),
        ({"variables.z2.cells": 4}, "variables.z2.cells", "only a distribution"),
        ({"variables.z2.low": 4}, "variables.z2", "give a distribution, or"),
        ({"margins.system2.upper": None}, "margins.system2", "a lower gate"),
        ({"margins.system2.upper.cells": {"y1": 3}}, "margins.system2.upper.cells.y1", "no such"),
    ],
)
def test_bad_input_names_the_field(changes, field, message):
    with pytest.raises(InputError, match=message) as error:
        load_study("qmu-benchmark", changes)
    assert error.value.field == field
