import json
import math

import numpy as np
import pytest
from scipy.optimize import brentq

from stillfly.errors import InputError, RunError
from stillfly.studies.loader import load_study
from support.optimizer import BOX, PROBABILITY, X1, X2, dense_grid, performance, plain, ranges

A, B, SIZE = "model.design.a", "model.design.b", "model.design.size"
RATE = "components.part.failure_rate"
BOWL = plain({"y": "(a - 1)**2 + (b - 2)**2"}, a=0, b=0)
SQUARE = ranges(a=(-4, 4), b=(-4, 4))


def optimize(study, vary, **keys):
    return {"kind": "optimize", "study": study, "vary": vary, **keys}


def front(result, *names):
    return np.array([[row[name] for name in names] for row in result.tables["front"]])


@pytest.fixture(scope="module")
def grid():
    return dense_grid()


def test_one_objective_under_a_constraint_has_its_closed_form(run_study):
    keys = {"minimize": "nominal_y", "require": ["0.9 <= a + b <= 1"], "starts": 2}
    found = run_study(optimize(BOWL, SQUARE, **keys)).metrics
    assert (found[A], found[B], found["nominal_y"]) == pytest.approx((0, 1, 2), abs=1e-4)
    assert found[A] + found[B] <= 1
    assert found["feasible"] and found["converged"]


@pytest.mark.slow
def test_availability_is_the_grids_best_at_a_point_that_the_grid_does_not_dominate(run_study, grid):
    result = run_study("test-function-optimize")
    found, (availability, expected) = result.metrics, grid
    truth = performance([found[X1], found[X2]])
    assert found["availability"] == pytest.approx((truth >= 3) @ PROBABILITY, abs=1e-12)
    assert found["availability"] >= 0.997 * availability.max()
    as_good = availability >= found["availability"] - 1e-12
    assert found["expected_performance"] >= expected[as_good].max(initial=-np.inf)
    assert found["converged"] and not result.warnings


def test_the_second_stage_improves_the_margin_by_default(run_study):
    study = plain({"y": "3 - (a - 1)**2 - 2*part"}, ["y >= 0"], a=-2)
    found = run_study(optimize(study, ranges(a=(-3, 4)), maximize="availability", starts=1)).metrics
    assert (found["availability"], found[A]) == pytest.approx((1, 1), abs=1e-3)


def test_an_unlikely_state_that_the_surrogate_neglects_is_won(run_study):
    study = plain({"y": "1000*(a - 0.999) if part else 1 - a"}, ["y >= 0"], a=0)
    keys = {"maximize": "availability", "then": {"minimize": A}, "starts": 1}
    keys["surrogate"] = {"scales": {"y >= 0": 1}}
    found = run_study(optimize(study, ranges(a=(0, 2)), **keys)).metrics
    assert (found["unavailability"], found[A]) == pytest.approx((0, 0.999), abs=1e-6)


def test_the_cheapest_design_meets_a_requirement_on_true_availability(run_study):
    keys = {"minimize": SIZE, "require": ["availability >= 0.99"], "starts": 1}
    found = run_study(optimize("pumps", ranges(size=(0.5, 2)), **keys)).metrics
    assert found[SIZE] == pytest.approx(1.1, abs=1e-5)
    assert found["availability"] >= 0.99


@pytest.mark.parametrize(("price", "oversized"), [(20, True), (500, False)])
@pytest.mark.slow
def test_better_parts_trade_against_a_better_design(run_study, price, oversized):
    study = plain({"y": "size - part"}, ["y >= 1"], size=1)
    curve = {"cost": 100, "feasibility": 0.5, "mtbf": {"low": 5000, "high": 50_000}}
    found = run_study(
        optimize(
            study,
            ranges(size=(0.5, 2.5)) | {RATE: {"low": 2.5e-5, "high": 2e-4, "scale": "log"}},
            reliability_cost={RATE: curve},
            derive={"cost": f"{price}*size + reliability_cost"},
            minimize="cost",
            require=["availability >= 0.96"],
        )
    ).metrics

    def part_price(mtbf):
        return 100 * math.exp(0.5 * ((mtbf - 5000) / (50_000 - mtbf) - 5000 / 40_000))

    needed = brentq(lambda mtbf: math.exp(-1000 / mtbf) - 0.96, 1e3, 1e5)
    expected = 2 * price + part_price(5000) if oversized else price + part_price(needed)
    assert found["cost"] == pytest.approx(expected, rel=1e-5)


def test_nbi_spaces_a_convex_front_as_its_closed_form_does(run_study):
    study = plain({"f": "a**2", "g": "(a - 2)**2"}, a=0.3)
    keys = {"minimize": ["nominal_f", "nominal_g"], "points": 5, "starts": 1}
    result = run_study(optimize(study, ranges(a=(-1, 3)), **keys))
    assert front(result, A).ravel() == pytest.approx([0, 0.5, 1, 1.5, 2], abs=1e-5)
    assert result.metrics[A] == pytest.approx(1, abs=1e-5)


def test_nbi_finds_a_concave_front_and_anchors_that_are_not_dominated(run_study):
    study = plain({"f": "a", "g": "1 - a**2 + (b - 0.3)**2"}, a=0.5, b=1)
    keys = {"minimize": ["nominal_f", "nominal_g"], "points": 5, "starts": 1}
    f, g = front(
        run_study(optimize(study, ranges(a=(0, 1), b=(0, 1)), **keys)), *keys["minimize"]
    ).T
    assert g == pytest.approx(1 - f**2, abs=1e-5)
    assert f - g == pytest.approx(np.linspace(-1, 1, 5), abs=1e-4)


@pytest.mark.slow
def test_the_front_of_availability_lies_on_the_grids(run_study, grid):
    result = run_study("test-function-front", {"points": 6})
    points, (availability, expected) = front(result, "availability", "expected_performance"), grid
    assert len(points) >= 4
    assert points.max(axis=0) == pytest.approx([0.9856, 28.0591], abs=1e-3)
    for share, level in points:
        assert level >= 0.99 * expected[availability >= share - 1e-12].max()
    report = load_study("test-function-front").spec.report(result)
    assert report.figures[0].data[1]["y"] == points[:, 0].tolist()
    json.dumps([figure.data for figure in report.figures], allow_nan=False)


def test_nsga2_finds_a_front_over_ranges_and_choices(run_study):
    study = plain({"f": "a**2 + b", "g": "(a - 2)**2 + b"}, a=0, b=1)
    keys = {"minimize": ["nominal_f", "nominal_g"], "population": 16, "generations": 12}
    result = run_study(
        optimize(study, ranges(a=(-4, 4)) | {B: [3, 0, 1]}, require=["a <= 1.5"], **keys)
    )
    a, b = front(result, A, B).T
    assert set(b) == {0}
    assert -0.1 < a.min() < 0.2 and 1.3 < a.max() <= 1.5


def test_a_gradient_search_tries_each_choice(run_study):
    keys = {"minimize": "nominal_y", "starts": 1}
    found = run_study(optimize(BOWL, ranges(a=(-4, 4)) | {B: [0, 3.5, 1.5]}, **keys)).metrics
    assert (found[A], found[B]) == pytest.approx((1, 1.5), abs=1e-4)


def test_an_infeasible_problem_says_so_and_shows_the_nearest_design(run_study):
    study = optimize(BOWL, SQUARE, minimize=A, require=["nominal_y <= -1"], starts=1)
    result = run_study(study)
    assert result.metrics["feasible"] is False and result.tables["front"] == []
    assert (result.metrics[A], result.metrics[B]) == pytest.approx((1, 2), abs=1e-3)
    assert "No feasible design" in result.warnings[0]
    assert "No feasible design" in load_study(study).spec.report(result).headline


@pytest.mark.parametrize("method", ["gradient", "nbi", "nsga2"])
def test_the_budget_is_kept_and_a_search_that_it_ends_says_so(run_study, method):
    objectives = ["availability", "expected_performance"][: 1 if method == "gradient" else 2]
    result = run_study(
        optimize("test-function", BOX, maximize=objectives, method=method, budget=45)
    )
    assert len(result.tables["designs"]) == result.metrics["evaluations"] <= 45
    assert result.metrics["converged"] is False
    assert "budget of 45" in result.warnings[0]


def test_a_search_goes_round_designs_that_fail(run_study):
    study = plain({"y": "a - 2*sqrt(a)"}, a=3)
    result = run_study(optimize(study, ranges(a=(-4, 4)), minimize="nominal_y", starts=2))
    assert result.metrics[A] == pytest.approx(1, abs=1e-3)
    assert "failed" in result.warnings[0]


def test_an_objective_without_a_slope_is_not_called_converged(run_study):
    study = plain({"y": "floor(a)"}, a=0.5)
    result = run_study(optimize(study, ranges(a=(0, 9.5)), minimize="nominal_y", starts=1))
    assert result.metrics["converged"] is False and "no slope" in result.warnings[0]


def test_a_search_that_stops_short_of_a_stepped_requirement_is_not_called_converged(run_study):
    keys = {"minimize": SIZE, "require": ["safe_states >= 3"], "starts": 1}
    result = run_study(optimize("pumps", ranges(size=(0.5, 2)), **keys))
    assert 1.1 < result.metrics[SIZE] < 1.12
    assert result.metrics["converged"] is False and "in a step" in result.warnings[0]


def test_undefined_designs_and_keys_without_effect_are_warned_of(run_study):
    keys = {"derive": {"z": "sqrt(b)"}, "minimize": "z", "population": 8}
    undefined, unused = run_study(optimize(BOWL, {B: [-1, 1, 4]}, **keys)).warnings
    assert "passed over 1 design" in undefined
    assert unused == "population is not used by the method gradient."


def test_an_objective_that_is_never_defined_is_an_error(run_study):
    with pytest.raises(RunError, match="undefined"):
        run_study(optimize(BOWL, SQUARE, derive={"z": "log(-1 - nominal_y)"}, minimize="z"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "objectives"),
        ({"minimize": "nominal_z"}, "did you mean 'nominal_y'"),
        ({"minimize": "nominal_y", "maximize": "nominal_y"}, "listed twice"),
        ({"minimize": "nominal_y", "then": {"maximize": "availabilty"}}, "did you mean"),
        ({"minimize": "nominal_y", "method": "nbi"}, "several objectives"),
        ({"minimize": [A, B], "method": "gradient"}, "one objective"),
        ({"minimize": "nominal_y", "require": ["a + b == 1"]}, "give a band"),
        ({"minimize": "nominal_y", "surrogate": {"bases": [100, 10]}}, "must rise"),
        ({"minimize": A, "mapping": {"domain": ranges(a=(0, 9))}}, "must hold all"),
    ],
)
def test_bad_input_is_refused_before_any_work(keys, message):
    with pytest.raises(InputError, match=message):
        load_study(optimize(BOWL, SQUARE, **keys))
