"""Laws that must coincide: with SciPy's, with a parent's, in a limit, and with known values."""

from functools import cache

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lindley_jax as lj
from tests.models.programs import quick

pytestmark = pytest.mark.xdist_group("relations")

X = np.array([1e-9, 0.02, 0.4, 1, 2.5, 11])
SCIPY = [
    ("exponential", [2], stats.expon(scale=0.5)),
    ("weibull", [0.7, 2], stats.weibull_min(0.7, scale=0.5)),
    ("exp_weibull", [1.5, 2, 0.25], stats.exponweib(1.5, 2, scale=4)),
    ("gamma", [3.5, 2], stats.gamma(3.5, scale=0.5)),
    ("lognormal", [-1, 0.8], stats.lognorm(0.8, scale=np.exp(-1))),
    ("lomax", [3, 2], stats.lomax(3, scale=0.5)),
    ("log_logistic", [1, 2], stats.fisk(1, scale=0.5)),
    ("gompertz", [0.3, 0.2], stats.gompertz(1.5, scale=5)),
    ("exp_power", [0.6, 0.5], stats.exponpow(0.6, scale=2)),
    ("half_logistic(exponential)", [1, 2], stats.halflogistic(scale=0.5)),
    ("proportional_hazards(log_logistic)", [2, 1, 3], stats.burr12(2, 3)),
    ("scaled(inverse(weibull))", [0.2, 1, 3], stats.invweibull(0.2, scale=3)),
]


@pytest.mark.parametrize(("name", "values", "theirs"), SCIPY, ids=[row[0] for row in SCIPY])
def test_agrees_with_scipy(name, values, theirs):
    x, p = np.append(X, [-1, 0]), np.array([0, 1e-4, 0.3, 0.5, 0.99, 1])

    def table(dist, x, p):
        return [dist.pdf(x), dist.cdf(x), dist.sf(x), dist.ppf(p), dist.isf(p)]

    with np.errstate(all="ignore"):
        expected = table(theirs, x, p)
    for ours, wanted in zip(quick(table)(lj.family(name)(*values), x, p), expected, strict=True):
        assert_allclose(ours, wanted, 1e-10)


def test_the_hazards_agree_with_scipy():
    ours, theirs = lj.family("exp_weibull")(1.5, 2, 0.25), stats.exponweib(1.5, 2, scale=4)
    assert_allclose(ours.hazard(X), theirs.pdf(X) / theirs.sf(X), 1e-10)
    assert_allclose(ours.reverse_hazard(X), theirs.pdf(X) / theirs.cdf(X), 1e-10)
    assert_allclose(ours.cumhazard(X[1:]), -theirs.logsf(X[1:]), 1e-8)
    assert_allclose(ours.reverse_hazard([0, 1e300, np.inf]), [np.inf, 0, 0])


@cache
def _logpdf():
    return quick(lambda dist: dist.logpdf(X))


def logpdf(name, **params):
    return _logpdf()(lj.family(name)(**params))


VALUES = {"alpha": 1.7, "beta": 0.8, "lam": 1.3, "a": 0.6, "b": 2.2, "theta": 0.4, "gamma": 3.1}
SUB_MODELS = [  # the sub-model, its parent, and the parent's parameters that are 1
    ("lindley", "power_lindley", "beta"),
    ("lindley", "weighted_lindley", "c"),
    ("lindley", "generalized_lindley", "alpha gamma"),
    ("lindley", "two_parameter_lindley", "gamma"),
    ("lindley", "mo_lindley", "b"),
    ("two_parameter_lindley", "generalized_lindley", "alpha"),
    ("two_parameter_lindley", "extended_power_lindley", "beta"),
    ("power_lindley", "extended_power_lindley", "gamma"),
    ("inverse_lindley", "inverse_power_lindley", "beta"),
    ("inverse_power_lindley", "extended_inverse_lindley", "gamma"),
    ("power_lindley", "epl", "alpha"),
    ("exp_lindley", "epl", "beta"),
    ("epl", "bepl", "a b"),
    ("bpl", "bepl", "alpha"),
    ("bel", "bepl", "beta"),
    ("beta_lindley", "bepl", "alpha beta"),
    ("proportional_hazards(power_lindley)", "bepl", "alpha a"),
    ("proportional_hazards(lindley)", "bepl", "alpha beta a"),
    ("tihl_lindley", "tihlpl", "beta"),
    ("obu_lindley", "obupl", "beta"),
    ("ollpl", "obupl", "b"),
    ("oll_lindley", "obupl", "beta b"),
    ("power_lindley", "obupl", "a b"),
    ("kum_lindley", "kumpl", "beta"),
    ("power_lindley", "kumpl", "a b"),
    ("power_lindley", "egpl", "a b"),
    ("exponential", "weibull", "beta"),
    ("exponential", "gamma", "alpha"),
    ("exponential", "nadarajah_haghighi", "beta"),
    ("weibull", "exp_weibull", "alpha"),
    ("gen_exponential", "exp_weibull", "beta"),
    ("gen_exponential", "gee", "beta"),
    ("nadarajah_haghighi", "gee", "alpha"),
    ("beta_weibull", "mc_weibull", "c"),
    ("beta_exponential", "beta_weibull", "beta"),
    ("weibull", "beta_weibull", "a b"),
    ("exp_power", "weibull_weibull", "a b"),
    ("exp_power", "weibull_extension", "theta"),
    ("lomax", "mc_lomax", "a b c"),
]


@pytest.mark.parametrize(("child", "parent", "ones"), SUB_MODELS)
def test_a_sub_model_is_its_parent_at_fixed_values(child, parent, ones):
    params = {key: VALUES[key] for key in lj.family(child).parameters}
    expected = logpdf(parent, **params, **dict.fromkeys(ones.split(), 1))
    assert_allclose(logpdf(child, **params), expected, 1e-12, 1e-12)


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        *((name, "epl") for name in ("eplp", "eplg", "epll", "eplb")),
        ("lindley_poisson", "lindley"),
        ("lindley_geometric", "lindley"),
        ("glfrg", "exponentiated(linear_failure_rate)"),
    ],
)
def test_a_power_series_model_tends_to_its_base_as_theta_vanishes(name, limit):
    params = {key: VALUES[key] for key in lj.family(limit).parameters}
    for theta in 1e-2, 1e-6, 1e-10, 1e-200:
        gap = abs(logpdf(name, **params, theta=theta) - logpdf(limit, **params)).max()
        assert theta / 10 - 1e-12 < gap < 20 * theta + 1e-12


def test_the_same_law_in_other_letters():
    lindley = logpdf("lindley", lam=1.3)
    assert_allclose(logpdf("transmuted_lindley", lam=1.3, a=0), lindley, 1e-13)
    assert_allclose(logpdf("quasi_lindley", lam=1.3, a=1.3), lindley, 1e-13)
    theta, alpha = 1.3, 0.9  # LindleyR's gamma Lindley
    slope = alpha + alpha * theta - theta
    density = theta**2 / (alpha * (1 + theta)) * (slope * X + 1) * np.exp(-theta * X)
    assert_allclose(logpdf("quasi_lindley", lam=theta, a=theta / slope), np.log(density), 1e-13)


def test_the_upper_tail_does_not_underflow():
    laws = {"lindley": [1], "gamma": [2, 1], "exp_weibull": [2, 1, 1]}
    found = [lj.family(name)(*values).logsf(800) for name, values in laws.items()]
    assert_allclose(found, [-794.00603857, -793.31413905, -799.30685282], 0, 5e-9)


def test_the_lindley_cdf_and_quantile_do_not_cancel():
    lindley = lj.family("lindley")
    assert_allclose(lindley([1, 1e-9]).cdf([1e-17, 1]), [5e-18, 1.499999997667e-18], 1e-12)
    assert_allclose(lindley([1e-5, 800]).ppf([1e-10, 0.5]), [0.7320588831, 0.00086751654866], 1e-10)


def test_an_infinite_end_leaves_the_gradient_finite():
    def loglik(lam):
        sf = lj.family("exponential")(lam).sf(np.array([1, 2, np.inf]))
        return jax.numpy.log(sf[0] - sf[1:]).sum()

    assert_allclose(jax.value_and_grad(loglik)(1.0), [-2.4586751, -1.4180233], 0, 5e-8)


def test_the_cdf_is_flat_where_the_cumulative_hazard_overflows():
    def total(values, x):
        return lj.family("gompertz")(*values).cdf(x).sum()

    both = quick(lambda *args: (jax.grad(total)(*args), jax.hessian(total)(*args)))
    far, infinite = (both(np.ones(2), np.array([1, x])) for x in (1000, np.inf))
    assert_allclose(np.vstack(far), np.vstack(infinite), equal_nan=False)
    assert_allclose(far[0][0], (np.e - 1) * np.exp(1 - np.e))


def test_a_finite_density_at_zero_has_its_gradient():
    found = jax.grad(lambda lam: lj.family("lindley")(lam).logpdf(0))(0.5)
    assert_allclose(found, 2 / 0.5 - 1 / 1.5, 1e-12)


def test_the_density_at_zero_when_its_limit_comes_slowly():
    assert_allclose(lj.family("exp_weibull")(64, 1 / 64, 3).pdf([0, 5e-324]), 3, 1e-3)
