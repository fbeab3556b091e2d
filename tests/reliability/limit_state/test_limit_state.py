import math
import re
import tracemalloc

import openturns as ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stillfly.errors import ConvergenceError, InputError, RunError
from stillfly.language.formula import Formula
from stillfly.studies.loader import load_study
from stillfly_reliability.uncertain.branches import branches
from stillfly_reliability.uncertain.distributions import Lognormal
from support.limit_states import HARD, PUBLIC, expect, limit_state, lognormal, normal, solve, tail

SAMPLERS = ["monte-carlo", "importance", "directional", "subset"]
# benchmarks/limit_states.py runs these too.
SLOW = {"corner, 20 variables", "paraboloid, 100 variables", "plane, 100 variables"}


def warned(outcome, text):
    return any(text in each for each in outcome.warnings)


def within_errors(outcome, exact):
    found = outcome.metrics
    return abs(found["failure_probability"] / exact - 1) <= 4 * found["cov"]


@pytest.mark.parametrize("name", [name for name in {**PUBLIC, **HARD} if name not in SLOW])
def test_auto_is_within_ten_per_cent(name):
    study, exact = {**PUBLIC, **HARD}[name]
    found = solve(study).metrics
    assert found["failure_probability"] == pytest.approx(exact, rel=0.1)
    assert found["cov"] <= 0.021


@settings(max_examples=12)
@given(st.floats(0, 5.2), st.floats(3, 5.2), st.floats(-6, 6), st.integers(0, 1000))
def test_auto_finds_both_regions_whatever_their_scales(first, second, decades, seed):
    study = limit_state(f"min({first!r} - x1, {10**decades!r}*({second!r} + x2))", 2)
    exact = tail(first) + tail(second) - tail(first) * tail(second)
    assert solve(study, seed=seed).metrics["failure_probability"] == pytest.approx(exact, rel=0.1)


def test_auto_lists_the_design_points_and_warns_of_form():
    outcome = solve(PUBLIC["four-branch"][0])
    betas = [row["beta"] for row in outcome.tables["design_points"]]
    assert betas == pytest.approx([3, 3, 3.5, 3.5], abs=1e-4)
    assert warned(outcome, "The methods disagree: FORM gives 0.00135")
    assert not solve(PUBLIC["R-S"][0]).warnings


def test_auto_warns_when_subset_simulation_is_misled():
    assert warned(solve(HARD["misleading slope"][0]), "subset simulation gives")


def test_auto_warns_that_a_small_budget_could_hide_a_region():
    assert warned(solve(HARD["hidden island"][0], max_evaluations=30_000), "could hide")


def test_auto_warns_of_a_mode_that_it_cannot_sample():
    outcome = solve(
        limit_state("min(5 - x1, 1e9*(abs(x2 - x3 - 2) - 2e-6))", 3), max_evaluations=10**6
    )
    assert warned(outcome, "seldom reaches")


@pytest.mark.parametrize("method", ["auto", *SAMPLERS])
def test_a_limit_state_that_all_but_always_fails_says_so(method):
    outcome = solve(limit_state("x1 - 12", 1), method=method)
    assert outcome.metrics["failure_probability_low"] < outcome.metrics["failure_probability"] == 1
    assert [each[:19] for each in outcome.warnings] == ["Every sample failed"]


def test_branches_follow_brackets_and_leave_names_alone():
    found = branches(Formula("1 - max(`min(a, b`, hypot(b, c), min (c, x.min))"))
    assert [[each.text for each in call] for call in found] == [
        ["1 - (`min(a, b`)", "1 - ( hypot(b, c))", "1 - ( min (c, x.min))"],
        ["1 - max(`min(a, b`, hypot(b, c), (c))", "1 - max(`min(a, b`, hypot(b, c), ( x.min))"],
    ]


@pytest.mark.parametrize("method", SAMPLERS)
@pytest.mark.parametrize("name", ["axial-beam", "RP22", "RP75", "four-branch"])
def test_each_sampler_is_within_its_error(method, name):
    study, exact = PUBLIC[name]
    outcome = solve(study, method=method, cov=0.04)
    assert within_errors(outcome, exact)
    assert outcome.metrics["cov"] <= 0.042


@pytest.mark.parametrize(
    ("method", "samples"),
    [("monte-carlo", 10_000), ("importance", 500), ("directional", 200), ("subset", 1000)],
)
def test_intervals_cover_the_answer(method, samples):
    study, exact = PUBLIC["RP22"]
    keys = {"method": method, "samples": samples, "starts": 1}
    runs = [solve(study, seed=seed, **keys).metrics for seed in range(60)]
    covered = [m["failure_probability_low"] <= exact <= m["failure_probability_high"] for m in runs]
    assert sum(covered) >= 52


def test_a_ray_that_leaves_failure_again_counts_only_the_stretch_inside():
    outcome = solve(limit_state("abs(hypot(x1, x2) - 3) - 0.5", 2), method="directional")
    exact = math.exp(-(2.5**2) / 2) - math.exp(-(3.5**2) / 2)
    assert outcome.metrics["failure_probability"] == pytest.approx(exact, rel=1e-3)


def test_form_and_sorm_agree_with_openturns_under_correlation():
    variables = [
        lognormal(10, 2),
        {"distribution": "gumbel", "mean": 3, "std": 0.8},
        normal(1, 0.2),
    ]
    study = limit_state("x1 - x2*x3", variables)
    ours = solve(study, method="sorm", correlations=[{"between": ["x1", "x3"], "coefficient": 0.4}])

    correlation = ot.CorrelationMatrix(3)
    # The closed form of the Nataf correlation for a lognormal and a normal.
    correlation[0, 2] = 0.4 * 0.2 / math.sqrt(math.log1p(0.2**2))
    marginals = [ot.LogNormalMuSigma(10, 2), ot.GumbelMuSigma(3, 0.8)]
    joint = ot.JointDistribution(
        [*(each.getDistribution() for each in marginals), ot.Normal(1, 0.2)],
        ot.NormalCopula(correlation),
    )
    margin = ot.SymbolicFunction(["x1", "x2", "x3"], ["x1 - x2*x3"])
    event = ot.ThresholdEvent(
        ot.CompositeRandomVector(margin, ot.RandomVector(joint)), ot.Less(), 0
    )
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(joint.getMean())
    algorithm = ot.SORM(solver, event)
    algorithm.run()
    theirs = algorithm.getResult()

    assert ours.metrics["form_beta"] == pytest.approx(theirs.getHasoferReliabilityIndex(), abs=1e-4)
    breitung = theirs.getEventProbabilityBreitung()
    assert ours.metrics["failure_probability"] == pytest.approx(breitung, rel=2e-3)
    point = [row["value"] for row in ours.tables["design_point"]]
    assert point == pytest.approx(list(theirs.getPhysicalSpaceDesignPoint()), rel=1e-3)


def test_importance_factors_do_not_depend_on_the_order_of_correlated_variables():
    keys = {"method": "form", "correlations": [{"between": ["a", "b"], "coefficient": 0.7}]}
    for order in ("ab", "ba"):
        outcome = solve(limit_state("9 - a - 2*b", dict.fromkeys(order, normal())), **keys)
        factors = {row["variable"]: row["importance"] for row in outcome.tables["design_point"]}
        assert factors == pytest.approx({"a": 0.2, "b": 0.8})
        assert outcome.metrics["beta"] == pytest.approx(9 / math.sqrt(5 + 4 * 0.7))


@pytest.mark.parametrize("method", ["form", "sorm"])
def test_beta_is_negative_when_the_origin_fails(method):
    found = solve(limit_state("x1 + x2 - 2", 2), method=method).metrics
    assert found["beta"] == pytest.approx(-math.sqrt(2))
    assert found["failure_probability"] == pytest.approx(tail(-math.sqrt(2)))


def test_sorm_finds_the_curvature():
    outcome = solve(PUBLIC["RP22"][0], method="sorm")
    assert outcome.tables["curvatures"] == [{"curvature": pytest.approx(0.4, rel=1e-4)}]
    assert outcome.metrics["failure_probability"] == pytest.approx(tail(2.5) / math.sqrt(2), 1e-4)
    assert not outcome.warnings


def test_sorm_warns_at_a_kink_and_refuses_a_sphere():
    assert warned(solve(HARD["wedge"][0], method="sorm"), "halving `curvature_step`")
    with pytest.raises(ConvergenceError, match="curves round the origin"):
        solve(limit_state("16 - x1**2 - x2**2", 2), method="sorm")


def test_form_warns_of_a_second_design_point():
    outcome = solve(PUBLIC["RP75"][0], method="form")
    assert outcome.metrics["beta"] == pytest.approx(math.sqrt(6), abs=1e-4)
    assert warned(outcome, "at least 2 design points")


def test_a_search_that_does_not_converge_names_its_point():
    with pytest.raises(ConvergenceError, match=r"did not converge: it stopped at x1 = \S+, where"):
        solve(limit_state("1 + x1**2", 1), method="form")


@pytest.mark.parametrize("method", ["auto", "monte-carlo", "directional", "subset"])
def test_no_failure_seen_gives_a_bound(method):
    outcome = solve(limit_state("1 + x1**2", 1), method=method, max_evaluations=30_000)
    found = outcome.metrics
    assert 1e-5 < found["failure_probability"] == found["failure_probability_high"] < 0.01
    assert (found["failure_probability_low"], found["cov"]) == (0, None)
    assert warned(outcome, "upper bound")


@pytest.mark.parametrize("method", ["auto", *SAMPLERS])
@pytest.mark.parametrize("budget", [300, 5000])
@pytest.mark.parametrize("name", ["RP22", "four-branch"])
def test_the_budget_is_kept_and_a_missed_target_is_said(method, budget, name):
    outcome = solve(PUBLIC[name][0], method=method, max_evaluations=budget, starts=1)
    assert outcome.metrics["evaluations"] <= 1.02 * budget
    assert warned(outcome, "short of the target") or warned(outcome, "upper bound")


@pytest.mark.parametrize(("margin", "probability"), [("3 - 1", 0), ("1 - 3", 1)])
def test_a_limit_state_with_no_random_input_is_certain(margin, probability):
    assert solve(limit_state(margin, 1)).metrics["failure_probability"] == probability


@pytest.mark.parametrize("method", ["auto", "form", "sorm", *SAMPLERS])
def test_a_formula_that_is_not_finite_stops_the_run_with_the_point(method):
    study = limit_state("3 - x2 + 0*sqrt(x1 + 2.5)", 2)
    with pytest.raises(RunError, match="is not finite at x1 = ") as error:
        solve(study, method=method)
    assert float(re.search(r"x1 = (\S+),", str(error.value))[1]) <= -2.5


def test_a_rare_undefined_region_is_found_too():
    with pytest.raises(RunError, match="not finite"):
        solve(limit_state("5 - x2 + 0*sqrt(x1 + 5)", 2))


@pytest.mark.parametrize("method", ["auto", "monte-carlo", "directional", "subset"])
def test_failed_evaluations_can_count_as_failures(method):
    study = limit_state("2 - x2 + 0*sqrt(x1 + 2)", 2)
    outcome = solve(study, method=method, on_error="failure")
    assert within_errors(outcome, 2 * tail(2) - tail(2) ** 2)
    assert warned(outcome, "count as failures")


def test_errors_too_remote_to_matter_are_only_reported():
    outcome = solve(limit_state("log(x1) - log(x2)", [normal(300, 30), lognormal(150, 15)]))
    load = Lognormal(150, 15)
    assert within_errors(outcome, expect(lambda z: tail((300 - load.value(z)) / 30)))
    assert warned(outcome, "evaluations failed")


def test_a_margin_that_stops_at_zero_gives_a_warning():
    assert warned(solve(limit_state("max(2 - x1, 0)", 1), max_evaluations=50_000), "exactly 0")


def test_memory_does_not_grow_with_the_samples():
    peaks = []
    for samples in (400_000, 4_000_000):
        tracemalloc.start()
        solve(PUBLIC["RP22"][0], method="monte-carlo", samples=samples)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_the_seed_alone_decides_the_result():
    study = PUBLIC["four-branch"][0]
    assert solve(study).metrics == solve(study).metrics != solve(study, seed=1).metrics


def pairs(*rows):
    return [{"between": list(names), "coefficient": rho} for *names, rho in rows]


@pytest.mark.parametrize(
    ("changes", "field", "message"),
    [
        ({"limit_state": "x1 - x22"}, "limit_state", "did you mean 'x2'"),
        ({"limit_state": "x1 > x2"}, "limit_state", "not a comparison"),
        ({"variables.x1.std": 0}, "variables.x1.std", "above 0"),
        ({"variables.x1.std": "3 MPa"}, "variables.x1.std", "`path`"),
        ({"variables.x1.mean": "size"}, "variables.x1.mean", "unknown name 'size'"),
        ({"variables.x1.mean": True}, "variables.x1.mean", "expected a number"),
        ({"variables.x1.cov": 0.1}, "variables.x1", "mean and std, or mean and cov"),
        ({"variables.x1.distribution": "lognormal"}, "variables.x1.mean", "above 0"),
        ({"variables.x1.path": "duration"}, "variables.x1.path", "there is none"),
        ({"define": {"a": "b", "b": "a"}}, "define.a", "depends on itself"),
        ({"define": {"x1": 1}}, "define.x1", "also in `variables`"),
        ({"samples": 1000}, "samples", "with auto"),
        ({"max_evaluations": 1e30}, "max_evaluations", "less than"),
        ({"record": ["beta"], "define": {"beta": 1}}, "record.0", "already a metric"),
        ({"correlations": pairs(("x1", "y", 0.5))}, "correlations.0.between", "unknown variable"),
        (
            {"correlations": pairs(("x1", "x2", 0.9), ("x2", "x3", 0.9))},
            "correlations",
            "contradict",
        ),
    ],
)
def test_bad_input_names_the_field(changes, field, message):
    with pytest.raises(InputError, match=message) as error:
        load_study(limit_state("x1 - x2 - x3", 3), changes)
    assert error.value.field == field
