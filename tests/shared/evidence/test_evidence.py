import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from stillfly.errors import InputError
from stillfly.evidence.belief import FocalElements, propagate
from stillfly.evidence.spec import UncertainProbability, UncertainRate, focal_elements
from stillfly.language.spec import Spec, validate


class Part(Spec):
    rate: UncertainRate = 0.0
    chance: UncertainProbability = 0.0


def rate(value):
    part = validate(Part, {"rate": value})
    assert validate(Part, part.model_dump(mode="json")) == part
    return part.rate


def product(lows, highs):
    return lows.prod(axis=0), highs.prod(axis=0)


def test_sources_are_pooled_by_weight_with_their_units():
    halves = [{"low": 2, "high": 5, "mass": "1/2"}, {"low": 4, "high": 4, "mass": "50 %"}]
    sources = [{"weight": 3, "low": "24 /day", "high": 2}, {"focal": halves}]
    body = focal_elements(rate({"sources": sources}))
    assert body.mass.tolist() == [0.75, 0.125, 0.125]
    assert (body.lower_mean, body.upper_mean, body.average_width) == (1.5, 2.625, 1.125)
    assert body.belief([1.9, 2, 4, 5]).tolist() == [0, 0.75, 0.875, 1]
    assert body.plausibility([0.9, 1, 2, 4]).tolist() == [0, 0.75, 0.875, 1]
    assert body.quantiles(0.75) == (1, 2)
    assert body.value_at(0.8, 0.25) == 0.25 * 2 + 0.75 * 4


def test_a_number_is_a_point():
    body = focal_elements(rate("1/5000"))
    assert body.is_point
    assert body.value_at(0.9, 0.3) == 2e-4


@pytest.mark.parametrize(
    ("given", "peer"),
    [
        ({"distribution": "uniform", "low": 1, "high": 3}, stats.uniform(1, 2)),
        ({"distribution": "normal", "mean": 9, "std": 2}, stats.norm(9, 2)),
        (
            {"distribution": "lognormal", "mean": math.exp(0.5), "error_factor": 5.180251602},
            stats.lognorm(1),
        ),
        (
            {"distribution": "lognormal", "mean": math.exp(0.5), "std": 2.1611974159},
            stats.lognorm(1),
        ),
    ],
)
def test_cells_enclose_the_distribution_and_draws_follow_it(given, peer):
    body = focal_elements(rate(given))
    assert body.low[1:] == pytest.approx(peer.ppf(np.arange(1, 20) / 20))
    points = peer.ppf(np.linspace(0.002, 0.998, 50))
    assert np.all(body.belief(points) <= peer.cdf(points))
    assert np.all(peer.cdf(points) <= body.plausibility(points))
    draws = rate(given).draw(np.random.default_rng(1), 5000, lambda x: x)
    assert stats.kstest(draws, peer.cdf).pvalue > 0.01


def test_an_interval_mean_widens_each_cell():
    body = focal_elements(
        rate({"distribution": "normal", "mean": {"low": 9, "high": 10}, "std": 1})
    )
    assert (body.low[10], body.high[9]) == (9, 10)


def test_a_falling_function_swaps_the_ends():
    body = FocalElements.of(400, 600).map(np.reciprocal)
    assert (body.low[0], body.high[0]) == (1 / 600, 1 / 400)


@pytest.mark.parametrize(
    ("given", "field", "words"),
    [
        (1.5, "chance", "less than or equal to 1"),
        ({"low": 0.2, "high": 0.1}, "chance", "is above high"),
        ({"low": 0.2}, "chance", "give low and high"),
        ({"low": 0.1, "high": 2}, "chance.high", "less than or equal to 1"),
        ({"focal": []}, "chance.focal", "sum to 0"),
        (
            {"sources": [{"focal": [{"low": 0, "high": 1, "mass": 0.9}]}]},
            "chance.sources.0.focal",
            "sum to 0.9, not 1",
        ),
        ({"distribution": "normal", "mean": 0.1}, "chance", "give mean and std"),
        ({"distribution": "lognormal", "mean": 1e-300, "std": 1}, "chance.std", "1000 at most"),
        ({"lo": 0, "high": 1}, "chance.lo", "did you mean 'low'"),
        ([0.1, 0.2], "chance", "expected a number"),
    ],
)
def test_bad_evidence_names_its_place(given, field, words):
    with pytest.raises(InputError, match=words) as caught:
        validate(Part, {"chance": given})
    assert caught.value.field == field


elements = st.lists(
    st.tuples(st.floats(0, 1), st.floats(0, 1), st.integers(1, 5)), min_size=1, max_size=3
).map(lambda rows: FocalElements.of(*np.array([(*sorted(r[:2]), r[2]) for r in rows]).T))


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(elements, min_size=1, max_size=4), st.floats(0.001, 1))
def test_exact_propagation_is_the_sum_over_all_choices(bodies, threshold):
    top = propagate(bodies, product)
    choices = list(itertools.product(*(zip(b.high, b.mass, strict=True) for b in bodies)))
    totals = [np.prod(choice, axis=0) for choice in choices]
    assert top.upper_mean == pytest.approx(math.prod(body.upper_mean for body in bodies))
    surely = sum(mass for high, mass in totals if high <= threshold * (1 + 1e-12))
    assert top.belief(threshold) == pytest.approx(surely)
    assert top.belief(threshold) <= top.plausibility(threshold) + 1e-15


def test_sampling_repeats_and_stays_within_its_stated_error():
    bodies = [FocalElements.of([0.5, 0.7 + i / 100], [0.8, 1], [1, 2]) for i in range(12)]
    exact, sampled = propagate(bodies, product), propagate(bodies, product, max_exact=100)
    assert exact.sampling_error == 0 < sampled.sampling_error < 0.01
    thresholds, belief, plausibility = exact.curves()
    assert np.abs(sampled.belief(thresholds) - belief).max() < sampled.sampling_error
    assert np.abs(sampled.plausibility(thresholds) - plausibility).max() < sampled.sampling_error
    assert np.array_equal(sampled.low, propagate(bodies, product, max_exact=100).low)
    assert not np.array_equal(sampled.low, propagate(bodies, product, max_exact=100, seed=1).low)
