"""Fits and studies of printed laws, against mpmath and the built-in laws."""

import warnings

import jax.numpy as jnp
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import lindley_jax as lj
from lindley_jax.custom import never_failing
from tests.custom import printed
from tests.custom.printed import FLOOD, RELIEF

slow = pytest.mark.thorough


def times(name):
    return lj.datasets.load(name)


def confirmed(name, x):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lj.FitWarning)
        fit = lj.fit(printed.family(name), x)
    exact = sum(printed.exact(name, fit.params, point, 1500)[0] for point in x)
    assert fit.loglik == approx(float(exact), abs=1e-6)
    return fit


@pytest.mark.parametrize(
    ("name", "data", "params", "loglik"),
    [
        ("akash", lambda: [*times("bladder_cancer"), 200], [0.2701712], -495.679802),
        ("unit_lindley", lambda: FLOOD, [1.620549], 7.1406023),
        pytest.param(
            "weighted_akash", lambda: RELIEF, [5.510325, 8.976061], -17.9900354, marks=slow
        ),
        (
            "kumaraswamy_weibull",
            lambda: times("repair_times"),
            [44.56077, 0.140544, 0.5404111, 30.26839],
            -99.0207180,
        ),
        (
            "alpha_power_weibull",
            lambda: times("glass_fibres"),
            [10.85584, 4.483622, 0.1947772],
            -13.4741276,
        ),
    ],
)
def test_a_printed_cdf_reaches_the_true_maximum(name, data, params, loglik):
    fit = confirmed(name, data())
    assert fit.status == "converged"
    assert list(fit.params.values()) == approx(params, rel=1e-4)
    assert fit.loglik == approx(loglik, abs=1e-6)


def test_a_likelihood_on_the_boundary_is_real():
    fit = confirmed("alpha_power_weibull", RELIEF)
    assert (fit.status, fit.limits["alpha"]) == ("boundary", np.inf)
    assert fit.loglik > -15.65  # reached only beyond alpha = 1e300


def test_a_law_that_is_wrong_at_the_estimate_or_the_truth_is_refused():
    """Its constant is wrong only far from the values that `define` tries."""

    def pdf(x, t):
        return jnp.where(t > 50, 1.25, 1) * t * jnp.exp(-t * x)

    family = lj.define("late_fault", {"t": lj.positive}, pdf=pdf)
    assert lj.fit(family, RELIEF).params["t"] == approx(1 / 1.9)
    with pytest.warns(lj.FitWarning, match=r"t=526\.316: pdf integrates to 1\.25.*off by 0\.25"):
        fit = lj.fit(family, np.array(RELIEF) / 1000)
    assert fit.status == "failed"
    assert np.isnan(fit.loglik)
    with pytest.raises(ValueError, match=r"truth.*t=60: pdf integrates to 1\.25"):
        lj.simulate([family(1), family(60)], [20], 2)


def test_a_generator_is_checked_at_the_estimate_and_the_truth():
    def cdf(G, a):
        return G * (1 + jnp.where(a > 50, 0.5, 0))

    family = lj.define_generator("late", {"a": lj.positive}, cdf=cdf)(lj.family("exponential"))
    with pytest.raises(ValueError, match="late at a=60: cdf gives F = 1"):
        lj.simulate(family(1, 60), [20], 2)
    with pytest.warns(lj.FitWarning, match="late at a=60: cdf gives F = 1"):
        assert lj.fit(family, RELIEF, fixed={"lam": 0.1, "a": 60}).status == "failed"


def test_a_search_that_runs_out_of_digits_says_so_and_blames_no_parameter():
    def cdf(x, lam):
        t = jnp.log1p(lam * x)
        return 1 - (1 + t + t**2 / 2) / (1 + lam * x)

    erlang = lj.define("log_erlang", {"lam": lj.positive}, cdf=cdf)
    for tiny, status in ((1.4e-5, "boundary"), (1e-200, "failed")):
        data = lj.Lifetimes.from_intervals([0, *RELIEF], [tiny, *RELIEF])
        with pytest.warns(lj.FitWarning, match="too few digits") as caught:
            fit = lj.fit(erlang, data)
        assert (fit.status, fit.limits) == (status, {})
        assert "lam" not in str(caught[0].message)


def test_a_density_alone_fits_complete_and_censored_data():
    def pdf(x, theta):
        return theta**3 * (1 + x**2) * jnp.exp(-theta * x) / (theta**2 + 2)

    akash = lj.define("akash", {"theta": lj.positive}, pdf=pdf)
    fit = lj.fit(akash, RELIEF)
    assert (fit.params["theta"], fit.loglik) == approx((1.156923, -29.7613045), abs=1e-6)
    x = np.array(RELIEF)
    fit = lj.fit(akash, lj.Lifetimes(np.minimum(x, 2.1), x < 2.1))
    terms = [printed.exact("akash", fit.params, min(t, 2.1))[0 if t < 2.1 else 2] for t in x]
    assert fit.status == "converged"
    assert fit.loglik == approx(float(sum(terms)), abs=1e-8)

    def loglik(theta, x, ends):
        sfs = (1 + theta * ends * (theta * ends + 2) / (theta**2 + 2)) * np.exp(-theta * ends)
        return np.log([*pdf(x, theta), *sfs]).sum()

    # Rows are censored in every panel, since each running sum has its own second derivative.
    for unit in (0.3, 2):
        rows = unit * x, unit * np.geomspace(0.2, 12, 60)
        fit = lj.fit(akash, lj.Lifetimes(np.concatenate(rows), np.arange(80) < 20))
        low, middle, high = (loglik(fit.params["theta"] + h, *rows) for h in (-1e-4, 0, 1e-4))
        assert fit.stderr["theta"] == approx(1e-4 / np.sqrt(2 * middle - low - high), rel=1e-5)


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[slow] * (n != "exp_weibull")) for n in printed.TWINS]
)
def test_a_study_of_a_printed_twin_is_that_of_the_built_in_law(name):
    """Both fit one set of samples: a built-in law may draw by another route than inversion."""
    twin = printed.family(name)
    study = lj.simulate(twin(**printed.LAWS[name].example), [200], 64, models=[twin, name])
    own, built_in = (fits for _, fits in study.estimates().groupby("model", sort=False))
    assert own.status.tolist() == built_in.status.tolist()
    assert own.loglik.tolist() == approx(built_in.loglik.tolist(), abs=1e-5)


def test_a_cdf_that_stops_short_of_1_is_pointed_out():
    def cdf(x, lam):
        return 0.8 * (1 - jnp.exp(-lam * x))

    short = lj.define("short_of_1", {"lam": lj.positive}, cdf=cdf)
    with pytest.warns(lj.FitWarning, match="short_of_1 ends 0.2 short of 1, though every unit"):
        assert lj.fit(short, RELIEF).params == approx({"lam": 1 / np.mean(RELIEF)})
    heavy = lj.define("very_heavy", {"a": lj.positive}, sf=lambda x, a: (1 + x) ** -a)
    assert never_failing(heavy, [1e-7]) == never_failing(heavy, [2.0]) == {}


def test_so_is_a_wrong_constant_from_which_the_search_runs_away():
    def cdf(x, a, lam):  # the denominator should be 1 - exp(-a)
        return (1 - jnp.exp(-a * (1 - jnp.exp(-lam * x)))) / (1 + jnp.exp(-a))

    misprinted = lj.define("misprinted", {"a": lj.positive, "lam": lj.positive}, cdf=cdf)
    with pytest.warns(lj.FitWarning, match="the cdf of misprinted ends short of 1"):
        assert lj.fit(misprinted, RELIEF).status == "boundary"


@pytest.mark.thorough
def test_a_density_with_mass_beyond_quadrature_is_fitted_and_says_so():
    def pdf(x, t):
        return t / x * (1 - jnp.log(x)) ** (-t - 1)

    unit_lomax = lj.define("unit_lomax", {"t": lj.positive}, pdf=pdf, support=(0, 1))
    x = np.exp(1 - np.exp([0.5, 1, 2, 4.5]))  # the estimate is 4 / 8, and 1e6^-0.5 lies beyond
    with pytest.warns(lj.FitWarning, match="0.001 of unit_lomax lies too far out"):
        assert lj.fit(unit_lomax, x).params == approx({"t": 0.5})


def two_parameter_lindley(x, theta, alpha):
    """Its density is in proportion to (alpha + x) exp(-theta x), so alpha may not be negative."""
    return 1 - (1 + theta * x / (alpha * theta + 1)) * jnp.exp(-theta * x)


def test_where_the_best_point_is_no_law_the_best_valid_one_is_given():
    ranges = {"theta": lj.positive, "alpha": lj.real}
    family, x = lj.define("any_alpha", ranges, cdf=two_parameter_lindley), np.array(RELIEF)
    with pytest.warns(lj.FitWarning, match="best valid law .* alpha -> 0"):
        fit = lj.fit(family, x)
    assert (fit.status, fit.limits) == ("boundary", {"alpha": 0})
    assert fit.loglik == approx(stats.gamma(2, scale=x.mean() / 2).logpdf(x).sum(), abs=1e-7)
    with pytest.raises(ValueError, match="no law, and so has no properties"):
        family(0.2112, -0.3757).mean()
    assert family(0.5, 0).mean() == approx(4)
