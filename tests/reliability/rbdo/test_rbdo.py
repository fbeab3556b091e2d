import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from stillfly.errors import ConvergenceError, InputError, RunError
from stillfly.studies.loader import load_study
from support.limit_states import normal, solve

BAR = {
    "kind": "rbdo",
    "design": {"area": {"low": 1, "high": 10}},
    "variables": {"built": normal("area", 0.1), "load": normal(4, 0.5)},
    "minimize": "area",
    "constraints": {"strength": {"limit_state": "built - load", "beta": 3}},
}

# Youn and Choi's problem, whose constraints are convex and concave.
CURVED = {
    "kind": "rbdo",
    "design": {"d1": {"low": 0, "high": 10}, "d2": {"low": 0, "high": 10}},
    "variables": {"x1": normal("d1", 0.3), "x2": normal("d2", 0.3)},
    "minimize": "d1 + d2",
    "constraints": {
        "one": {"limit_state": "x1**2*x2/20 - 1", "beta": 3},
        "two": {"limit_state": "(x1 + x2 - 5)**2/30 + (x1 - x2 - 12)**2/120 - 1", "beta": 3},
        "three": {"limit_state": "80/(x1**2 + 8*x2 + 5) - 1", "beta": 3},
    },
}


def constrained(limit_state, beta=3):
    variables = {"x": normal(), "y": normal()}
    constraints = {"margin": {"limit_state": limit_state, "beta": beta}}
    return {**BAR, "variables": variables, "constraints": constraints}


@settings(max_examples=8)
@given(st.floats(0.5, 6), st.floats(-8, 8))
def test_a_plane_has_its_closed_form_in_any_unit(beta, decades):
    constraint = {"limit_state": f"{10**decades!r}*(built - load)", "beta": beta}
    found = solve(BAR, constraints={"strength": constraint}, minimize=f"{10**-decades!r}*area")
    assert found.metrics["area"] == pytest.approx(4 + beta * math.hypot(0.1, 0.5), abs=1e-4)
    assert found.metrics["beta_strength"] == pytest.approx(beta, abs=1e-4)


def test_curved_constraints_take_several_cycles():
    outcome = solve(CURVED)
    found = outcome.metrics
    assert (found["d1"], found["d2"]) == pytest.approx((3.4391, 3.2866), abs=1e-3)
    assert (found["beta_one"], found["beta_two"]) == pytest.approx((3, 3), abs=1e-3)
    assert found["deterministic_objective"] == pytest.approx(5.1765, abs=1e-3)
    assert len(outcome.tables["history"]) == found["cycles"] > 2
    with pytest.raises(ConvergenceError, match=r"2 cycles.*d1 = "):
        solve(CURVED, max_cycles=2)


def test_each_constraint_has_its_own_target():
    targets = {"constraints.one.beta": 2, "constraints.two.beta": 4}
    found = solve(load_study(CURVED, targets).document).metrics
    assert (found["beta_one"], found["beta_two"]) == pytest.approx((2, 4), abs=1e-3)


def test_a_spread_that_grows_with_the_design_and_an_objective_to_maximize():
    variables = {"load": {"distribution": "normal", "mean": "area", "cov": 0.1}}
    constraints = {"strength": {"limit_state": "8 - load", "failure_probability": 0.01}}
    study = {**BAR, "minimize": None, "maximize": "2*load"}
    found = solve(study, variables=variables, constraints=constraints).metrics
    assert found["objective"] == pytest.approx(16 / (1 + 0.1 * stats.norm.isf(0.01)), rel=1e-5)


def test_the_inverse_search_leaves_a_saddle():
    # The gradient at the origin points to y = 3, but the worst point is at y = 1.
    assert solve(constrained("area - y - 0.5*x**2")).metrics["area"] == pytest.approx(5, abs=1e-3)


def test_the_sampling_check_catches_what_first_order_misses():
    outcome = solve(constrained("area - max(abs(x), abs(y))"))
    assert outcome.metrics["area"] == pytest.approx(3, abs=1e-3)
    assert outcome.metrics["failure_probability_margin"] == pytest.approx(4 * 0.00135, rel=0.08)
    assert outcome.metrics["verified"] == 0
    assert any("misses its target" in each for each in outcome.warnings)


def test_an_active_constraint_with_no_random_input_is_met():
    constraints = {**BAR["constraints"], "stock": {"limit_state": "area - 7", "beta": 3}}
    found = solve(BAR, constraints=constraints).metrics
    assert found["area"] == pytest.approx(7, abs=1e-5)
    assert found["failure_probability_stock"] == 0


@pytest.mark.parametrize(
    ("high", "message"), [(5, r"area = 5, where strength has beta 1\.961"), (3, r"beta -1\.961")]
)
def test_an_infeasible_target_is_reported(high, message):
    with pytest.raises(RunError, match=f"infeasible.*{message}"):
        solve(BAR, design={"area": {"low": 1, "high": high}})


def test_failed_evaluations_are_never_safe():
    with pytest.raises(RunError, match=r"not finite at area = .*within the reliability target"):
        solve(constrained("area - x + sqrt(y + 2)"))
    with pytest.raises(RunError, match="no design that was tried could be evaluated"):
        solve(constrained("sqrt(-area) - x"))


@pytest.mark.parametrize(
    ("changes", "field", "message"),
    [
        ({"maximize": "area"}, "minimize", "either"),
        ({"constraints.strength.failure_probability": 0.1}, "constraints.strength", "either"),
        ({"design.area.low": 10}, "design.area", "below high"),
        ({"variables.built.mean": "aera"}, "variables.built.mean", "did you mean 'area'"),
        ({"design.objective": {"low": 0, "high": 1}}, "design.objective", "another metric"),
        ({"design.cycle": {"low": 0, "high": 1}}, "design.cycle", "or column"),
    ],
)
def test_bad_input_names_the_field(changes, field, message):
    with pytest.raises(InputError, match=message) as error:
        load_study(BAR, changes)
    assert error.value.field == field
