"""Lives, replacement, fits and counts, on components and on a tree's events."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats
from scipy.integrate import quad

from stillfly.errors import InputError
from stillfly.parts.life import Life
from stillfly.studies.loader import load_study
from stillfly_campaign.system.rates import find_rates
from support.joined import NestingContext, solve, tree
from support.markov import campaign, multistate

WEAR = {"distribution": "weibull", "scale": "2000 h", "shape": 3}
FAILURES = [410.0, 880.0, 1230.0, 1230.0, 1710.0, 2260.0]
SUSPENSIONS = [600.0, 1500.0, 1500.0, 2500.0, 2500.0]
DATA = {"failures": FAILURES, "suspensions": SUSPENSIONS}


def component(part, duration=1000, **more):
    return multistate({"a": part}, {"up": "1 - a"}, ["up >= 1"], duration, **more)


@pytest.mark.parametrize(
    ("part", "chance"),
    [
        ({"life": WEAR}, 0.117503),
        ({"life": WEAR, "replace_every": "500 h"}, 0.030767),
        ({"life": WEAR, "replace_every": 300}, -math.expm1(-3 * 0.15**3 - 0.05**3)),
        ({"life": {"scale": 1e7, "shape": 4}}, 1e-16),
        ({"life": {"scale": 3, "shape": 9}}, 1),
        ({"life": {"mean": 4000, "shape": 0.5}}, stats.weibull_min.cdf(1000, 0.5, scale=2000)),
        (
            {"life": {"distribution": "lognormal", "median": 3000, "sigma": 0.15}},
            stats.lognorm.cdf(1000, 0.15, scale=3000),
        ),
        (
            {"life": {"distribution": "lognormal", "mean": 2000, "std": 2000}},
            stats.lognorm.cdf(1000, math.log(2) ** 0.5, scale=2000 / 2**0.5),
        ),
    ],
)
def test_a_life_is_the_same_on_a_component_and_on_an_event(part, chance):
    found = [
        solve(tree([["a"]], {"a": part}, 1000)).metrics["probability"],
        solve(component(part)).metrics["unavailability"],
        solve(component(part, absorbing="a", sensitivities=False)).metrics["unavailability"],
    ]
    assert found == approx([chance] * 3, rel=1e-5, abs=0)


@pytest.mark.parametrize("more", [{}, {"absorbing": "a"}])
@pytest.mark.parametrize(("shape", "every"), [(0.5, 1e4), (3, 300)])
def test_the_mean_over_the_mission_follows_the_life(more, shape, every):
    def chance(t):
        return -math.expm1(-(t // every) * (every / 900) ** shape - (t % every / 900) ** shape)

    part = {"life": {"scale": 900, "shape": shape}, "replace_every": every}
    outcome = solve(component(part, **more))
    mean = quad(chance, 0, 1000, points=[300, 600, 900])[0] / 1000
    assert outcome.metrics["mean_unavailability"] == approx(mean, rel=2e-5)
    slope = outcome.tables["sensitivities"][0]["d_availability"]
    assert slope == approx(-1000 * (1 - chance(1000)), rel=1e-4)


def test_the_order_of_failures_follows_the_ages():
    parts = {"a": {"life": WEAR}, "b": {"failure_rate": 1e-3}}
    rows = solve(multistate(parts, {"g": 1}, [], 1500, ordered=True)).tables["states"]
    life = stats.weibull_min(3, scale=2000)
    exact = quad(lambda t: life.pdf(t) * (math.exp(-t / 1000) - math.exp(-1.5)), 0, 1500)[0]
    assert next(r["probability"] for r in rows if r["failed"] == ["a", "b"]) == approx(
        exact, rel=1e-5
    )


def test_the_hazard_between_two_times():
    parts = {"a": {"life": WEAR, "replace_every": 500}, "b": {"failure_rate": 1e-12}}
    failures = load_study(multistate(parts, {"g": 1})).spec.failures
    hazards = find_rates(failures, NestingContext(), 100).hazards(
        np.array([5e3]), np.array([5002.0])
    )
    assert hazards[0] == approx([1e-9, 2e-12], rel=1e-9, abs=0)


def likelihood(law):
    return law.logpdf(FAILURES).sum() + law.logsf(SUSPENSIONS).sum()


def test_a_weibull_fit_solves_the_likelihood_equations():
    times = np.array([*FAILURES, *SUSPENSIONS])

    def score(k):
        return (times**k @ np.log(times)) / (times**k).sum() - 1 / k - np.log(FAILURES).mean()

    shape = optimize.brentq(score, 0.1, 10)
    curve = Life(data=DATA).ageing()
    assert (curve.shape, curve.scale) == approx((shape, ((times**shape).sum() / 6) ** (1 / shape)))


def test_a_complete_lognormal_sample_has_its_closed_form():
    curve = Life(distribution="lognormal", data={"failures": FAILURES}).ageing()
    assert (math.log(curve.median), curve.sigma) == approx(
        (np.log(FAILURES).mean(), np.log(FAILURES).std())
    )


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
@pytest.mark.slow
def test_the_limits_lie_where_the_likelihood_has_fallen_by_the_critical_value(family):
    def law(shape, chance):
        make = stats.weibull_min if family == "weibull" else stats.lognorm
        return make(shape, scale=1000 / make.ppf(chance, shape))

    def profile(chance):
        bounds = {"bounds": (0.1, 10), "method": "bounded"}
        return -optimize.minimize_scalar(lambda s: -likelihood(law(s, chance)), **bounds).fun

    part = {"life": {"distribution": family, "data": DATA}}
    metrics = solve(component(part), sensitivities=False).metrics
    best, low, high = (metrics[f"unavailability{end}"] for end in ("", "_low", "_high"))
    drops = [2 * (profile(best) - profile(end)) for end in (low, high)]
    assert drops == approx([stats.chi2.ppf(0.9, 1)] * 2, rel=1e-4)
    metrics = solve(tree([["a"]], {"a": part}, 1000)).metrics
    assert (metrics["lower_mean"], metrics["upper_mean"]) == approx((low, high))


@pytest.mark.parametrize(
    "study",
    [component({"life": {"data": DATA}}), tree([["a"]], {"a": {"life": {"data": DATA}}}, 1000)],
)
def test_a_fit_is_drawn_as_a_straight_line_among_its_points(study):
    outcome = solve(study)
    assert outcome.tables["life_fits"][0]["suspensions"] == 5
    result = SimpleNamespace(**vars(outcome))
    figures = load_study(study).spec.report(result).figures
    points, line, *_ = next(f for f in figures if f.title == "Probability plot of a").data
    assert points["x"] == sorted(set(FAILURES))
    assert points["y"][0] == approx(math.log(-math.log(1 - 0.5 / 11)))
    slopes = np.diff(line["y"]) / np.diff(np.log(line["x"]))
    assert slopes == approx(outcome.tables["life_fits"][0]["shape"])


@pytest.mark.parametrize("count", [0, 4])
def test_a_count_gives_its_chi_squared_limits(count):
    part = {"failure_rate": {"failures": count, "hours": "3000 FH"}}
    high = stats.chi2.ppf(0.95, 2 * count + 2) / 6000
    low = stats.chi2.ppf(0.05, 2 * count) / 6000 if count else 0
    (row,) = solve(component(part)).tables["rates"]
    assert (row["low_per_h"], row["rate_per_h"], row["high_per_h"]) == approx(
        (low, (count + 0.5) / 3000, high)
    )
    assert solve(tree([["a"]], {"a": part})).metrics["upper_mean_failure_rate"] == approx(high)
    assert count or high == approx(9.986e-4, abs=5e-8)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (component({"life": {"scale": 5}}), "give scale and shape"),
        (component({"life": WEAR, "mttr": 5}), "mttr: .*stays failed"),
        (component({"life": WEAR, "failure_rate": 1}), "not both"),
        (component({"failure_rate": 1, "replace_every": 5}), "goes with a life"),
        (
            component({"life": {"data": {"failures": [], "suspensions": [3000]}}}),
            "failures: 0, hours: 3000",
        ),
        (component({"mtbf": {"failures": 0, "hours": 10}}), "is a failure_rate"),
        (campaign({"a": {"life": WEAR}}, "200 - 200*a"), "only a constant rate"),
    ],
)
def test_what_has_no_meaning_is_refused(study, message):
    with pytest.raises(InputError, match=message):
        solve(study)
