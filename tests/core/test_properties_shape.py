"""Entropies, the mode, the hazard's shape, and order statistics."""

import pickle

import numpy as np
import pytest
from scipy import optimize, special, stats

from lindley_jax.models import exp_weibull, gamma, lindley, lognormal, lomax, ollpl, weibull
from tests import oracle

pytestmark = pytest.mark.xdist_group("properties")
close = np.testing.assert_allclose


@pytest.mark.parametrize("alpha", [0.6, 1, 40])
def test_renyi_and_s_entropy(alpha):
    v = np.array([0.001, 0.5, 0.999, 1.002, 2, 2.4999])
    shape = v * (alpha - 1) + 1
    log_integral = special.gammaln(shape) - shape * np.log(v) - v * special.gammaln(alpha)
    log_integral += (v - 1) * np.log(3)
    close(gamma(alpha, 3).renyi_entropy(v), log_integral / (1 - v), rtol=1e-9)
    close(gamma(alpha, 3).s_entropy(v), np.expm1(log_integral) / (1 - v), rtol=1e-9)


def test_entropies_pass_smoothly_through_order_one():
    v = 1 + np.array([-1e-3, -1e-6, -1e-12, 1e-15, 1e-9, 4e-4, 999])
    renyi = np.log(v) / (v - 1) - np.log(5)
    dist = weibull(1, 5)
    close(dist.renyi_entropy(v), renyi, rtol=1e-11)
    close(dist.s_entropy(v[:-1]), np.expm1((1 - v[:-1]) * renyi[:-1]) / (1 - v[:-1]), rtol=1e-11)
    close([dist.renyi_entropy(1), dist.s_entropy(1)], 1 - np.log(5), rtol=1e-13)


def test_a_divergent_entropy_is_infinite_with_the_sign_of_its_limit():
    spiked, heavy = weibull(0.5, 1), lomax(1, 1)
    close([spiked.renyi_entropy([2, 3]), spiked.s_entropy([2, 3])], -np.inf)
    close([heavy.renyi_entropy([0.2, 0.5]), heavy.s_entropy([0.2, 0.5])], np.inf)
    close(heavy.renyi_entropy(0.5001), -np.log(0.0002) / 0.4999, rtol=1e-9)


def test_mode():
    beta = np.array([1.001, 2, 1e4])
    close(weibull(beta, 2).mode(), (1 - 1 / beta) ** (1 / beta) / 2, rtol=1e-10)
    sigma = np.array([1e-6, 1, 20])
    close(lognormal(1, sigma).mode(), np.exp(1 - sigma**2), rtol=1e-10)
    close(lindley([1e-6, 0.5, 0.999, 1, 3]).mode(), [999999, 1, 1 / 999, 0, 0], rtol=1e-9)
    close([weibull([0.1, 0.999999, 1], 2).mode(), lomax([0.1, 1, 9], 2).mode()], 0)


@pytest.mark.parametrize(
    ("beta", "lam", "a"), [(6, 1, 0.2), (4, 1, 0.27), (8, 1, 0.13), (4, 1, 0.25), (20, 1, 0.05)]
)
def test_the_mode_is_the_higher_of_two_peaks(beta, lam, a):
    def depth(x):
        return -float(oracle.logpdf("ollpl", {"beta": beta, "lam": lam, "a": a}, x))

    x = np.concatenate([np.geomspace(1e-12, 0.1, 40), np.linspace(0.11, 3, 150)])
    depths = np.array([depth(point) for point in x])
    assert (np.diff((np.diff(depths) > 0) * 1, prepend=0) == 1).sum() >= 2
    i = depths.argmin()
    expected = optimize.minimize_scalar(depth, tuple(x[i - 1 : i + 2])).x if i else 0
    close(ollpl(beta, lam, a).mode(), expected, rtol=1e-6)


def test_an_unbounded_density_has_its_mode_at_zero_however_slowly_it_grows():
    assert ollpl(20, 1, 0.04999999).mode() == 0


def test_hazard_shape():
    assert weibull(1, 1e-9).hazard_shape() == gamma(1, 3).hazard_shape() == "constant"
    assert weibull([0.99999, 1.00001], 1).hazard_shape().tolist() == ["decreasing", "increasing"]
    assert gamma([0.5, 900], 1).hazard_shape().tolist() == ["decreasing", "increasing"]
    assert set(lognormal(0, [0.01, 1, 10]).hazard_shape()) == {"unimodal"}
    assert lomax(2, 1).hazard_shape() == "decreasing"
    # Mudholkar and Srivastava's four regions, split by beta = 1 and alpha beta = 1.
    shapes = exp_weibull(alpha=[2, 0.5, 0.2, 4], beta=[2, 0.5, 3, 0.5], lam=1).hazard_shape()
    assert shapes.tolist() == ["increasing", "decreasing", "bathtub", "unimodal"]
    # This one rises from 0, falls, and rises again.
    params = {"beta": 4, "lam": 1, "a": 0.27}
    logs = (oracle.logs("ollpl", params, x) for x in (1e-6, 0.1, 0.5, 3))
    hazard = [float(oracle_logs[0] - oracle_logs[2]) for oracle_logs in logs]
    assert np.sign(np.diff(hazard)).tolist() == [1, -1, 1]
    assert ollpl(**params).hazard_shape() == "other"


@pytest.mark.parametrize("k", [1, 3, 7])
def test_order_statistics_of_an_exponential_law(k):
    dist, x = weibull(1, 2).order_statistic(k, 7), np.array([1e-9, 0.4, 3])
    spacings = 1 / (2 * np.arange(7, 7 - k, -1))
    close([dist.mean(), dist.var()], [spacings.sum(), spacings @ spacings], rtol=1e-11)
    close(dist.cdf(x), stats.binom.sf(k - 1, 7, -np.expm1(-2 * x)), rtol=1e-11)
    close(dist.moment(-k), np.inf)
    close(dist.mgf(2 * (8 - k)), np.inf)


def test_an_order_statistic_keeps_its_family():
    dist = weibull(2, 3).order_statistic(2, 5)
    assert dist.family.name == "order_statistic(weibull, k=2, n=5)"
    assert dist.family is weibull(1, 1).order_statistic(np.int64(2), 5).family
    nested = dist.order_statistic(1, 2)
    copy = pickle.loads(pickle.dumps(nested))
    assert copy.family is nested.family
    assert copy.params == {"beta": 2, "lam": 3}


@pytest.mark.parametrize(("k", "n"), [(0, 3), (4, 3), (1.5, 3), (True, 3), (1, "3"), ([1], 3)])
def test_a_bad_rank_is_refused(k, n):
    with pytest.raises(ValueError, match="1 <= k <= n"):
        weibull(2, 3).order_statistic(k, n)
