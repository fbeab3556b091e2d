import numpy as np
import openturns as ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from stillfly.errors import InputError
from stillfly_reliability.uncertain.distributions import Lognormal, normal_correlation
from stillfly_reliability.uncertain.sequence import normal_points
from stillfly_reliability.uncertain.variables import Correlation, Variable, join


def marginal(distribution, **keys):
    return Variable(distribution=distribution, **keys).marginal("", {})


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (marginal("normal", mean=3, std=2), ot.Normal(3, 2)),
        (marginal("normal", mean=-10, cov="10 %"), ot.Normal(-10, 1)),
        (marginal("lognormal", mean=3, cov=0.5), ot.LogNormalMuSigma(3, 1.5).getDistribution()),
        (marginal("uniform", low=-1, high=4), ot.Uniform(-1, 4)),
        (marginal("gumbel", mean=4, std=0.5), ot.GumbelMuSigma(4, 0.5).getDistribution()),
        (marginal("weibull", mean=4, std=1.5), ot.WeibullMinMuSigma(4, 1.5).getDistribution()),
        (marginal("weibull", shape=8, scale=5), ot.WeibullMin(5, 8)),
        (marginal("exponential", mean=4), ot.Exponential(0.25)),
        (marginal("exponential", mean=4, std=1), ot.Exponential(1, 3)),
    ],
)
def test_quantiles_agree_with_openturns(ours, theirs):
    z = np.array([-5.0, -1, 0, 2, 5])
    expected = [theirs.computeQuantile(stats.norm.cdf(each))[0] for each in z]
    assert ours.value(z) == pytest.approx(expected, rel=1e-6)
    assert ours.mean == pytest.approx(theirs.getMean()[0])


@given(
    st.sampled_from(["normal", "lognormal", "gumbel", "weibull", "exponential"]),
    st.floats(1e-3, 1e6),
    st.floats(1e-3, 2),
)
def test_far_tails_stay_finite_and_ordered(distribution, mean, cov):
    values = marginal(distribution, mean=mean, cov=cov).value(np.linspace(-37, 37, 75))
    assert np.isfinite(values).all()
    assert (np.diff(values) >= 0).all()
    assert values[-1] > values[-2]


def test_nataf_correlation_of_lognormals_has_its_closed_form():
    exact = np.log1p(0.6 * 0.5 * 0.8) / np.sqrt(np.log1p(0.5**2) * np.log1p(0.8**2))
    assert normal_correlation(Lognormal(2, 1), Lognormal(5, 4), 0.6) == pytest.approx(exact)


def test_samples_have_the_correlation_asked_for():
    marginals = {"a": marginal("gumbel", mean=4, std=1), "b": marginal("exponential", mean=2)}
    joint = join(marginals, [Correlation(between=["b", "a"], coefficient=-0.5)])
    values = joint.values(normal_points(2**15, 2, 0))
    assert np.corrcoef(values["a"], values["b"])[0, 1] == pytest.approx(-0.5, abs=0.003)


def test_a_correlation_that_the_distributions_cannot_have_is_refused():
    marginals = dict.fromkeys("ab", marginal("exponential", mean=1))
    with pytest.raises(InputError, match=r"between -0\.645 and 1\.000"):
        join(marginals, [Correlation(between=["a", "b"], coefficient=-0.8)])


def test_a_spread_of_temperature_is_a_difference():
    variable = Variable(distribution="normal", mean="68 degF", std="9 degF")
    assert variable.numbers("degC", {}) == pytest.approx({"mean": 20, "std": 5})
