"""Maxima on a kink or a step of the likelihood, against closed forms."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize

import lindley_jax as lj

pytestmark = pytest.mark.xdist_group("kinks")
P = lj.positive
LAPLACE = lj.define(
    "log_laplace",
    {"m": P, "k": P},
    cdf=lambda x, m, k: jnp.where(x < m, (x / m) ** k / 2, 1 - (m / x) ** k / 2),
)


def logs(n):
    return np.random.default_rng(n).laplace(0.3, 0.5, n)


def highest(z, deviation):
    """The log-Laplace likelihood, at the best k for a mean absolute deviation."""
    return -len(z) * (np.log(2 * deviation) + 1) - z.sum()


@pytest.mark.parametrize("n", [41, 40])  # with an even number the top is flat
def test_a_maximum_on_a_kink_is_converged_and_has_no_errors(n):
    z = logs(n)
    fit, deviation = lj.fit(LAPLACE, np.exp(z)), abs(z - np.median(z)).mean()
    assert (fit.status, fit.limits) == ("converged", {})
    assert fit.params["k"] == approx(1 / deviation)
    assert fit.loglik == approx(highest(z, deviation), abs=1e-8)
    assert np.isnan(list(fit.stderr.values())).all()
    assert "kink" in fit.message
    with pytest.warns(lj.FitWarning, match="use profile or bootstrap"):
        fit.confint()
    with pytest.raises(ValueError, match="needs standard errors"):
        fit.confint(method="bca")


@pytest.mark.thorough
def test_its_profile_and_its_resamples_pass_the_kinks():
    z = logs(41)
    fit = lj.fit(LAPLACE, np.exp(z))
    for end in fit.confint(method="profile")["m"]:
        assert fit.loglik - highest(z, abs(z - np.log(end)).mean()) == approx(1.920729, abs=1e-5)
    assert "10 resamples refitted" in fit.gof(10).basis["ks"]
    assert (lj.simulate(fit.dist, [20, 21], 4).summary()["converged"] == 4).all()


@pytest.mark.thorough
def test_a_kink_that_no_single_parameter_makes():
    def cdf(x, a, k):
        return jnp.where(a * x**k < 1, a * x**k / 2, 1 - 1 / (2 * a * x**k))

    z = logs(41)
    fit = lj.fit(lj.define("oblique_laplace", {"a": P, "k": P}, cdf=cdf), np.exp(z))
    assert fit.status == "converged"
    assert fit.loglik == approx(highest(z, abs(z - np.median(z)).mean()), abs=1e-7)


@pytest.mark.thorough
def test_a_change_point_is_found_among_the_observations():
    h = np.random.default_rng(1).exponential(size=80)
    x = np.where(h < 0.5, 2 * h, 1 + (h - 0.5) / 2)

    def profile(knot):
        early, late = (x < knot).sum(), (x >= knot).sum()
        rates = early / np.minimum(x, knot).sum(), late / np.maximum(x - knot, 0).sum()
        return early * np.log(rates[0]) + late * np.log(rates[1]) - len(x)

    best = max(profile(t * side) for t in np.sort(x)[1:-2] for side in (1 - 1e-12, 1 + 1e-12))
    fit = lj.fit("competing(exponential, shifted(exponential))", x)
    assert (fit.status, fit.loglik) == ("converged", approx(best, abs=1e-7))


@pytest.mark.thorough
def test_a_regression_on_a_kink_is_that_of_least_absolute_deviations():
    u = np.random.default_rng(0).normal(size=31)
    z, columns = 0.5 * u + logs(31), np.column_stack([np.ones(31), u, np.eye(31), -np.eye(31)])
    bounds = [(None, None)] * 2 + [(0, None)] * 62
    least = optimize.linprog([0, 0] + [1] * 62, A_eq=columns, b_eq=z, bounds=bounds)
    reg = lj.regress(LAPLACE, "u", pd.DataFrame({"u": u, "t": np.exp(z)}), time="t")
    assert (reg.status, reg.loglik) == ("converged", approx(highest(z, least.fun / 31), abs=1e-5))
    assert np.isnan(reg.coef_stderr["u"])


_RANGES = dict.fromkeys(("a", "b", "tau"), lj.positive)


def _change_point(x, a, b, tau):
    return jnp.where(x < tau, a * x, a * tau + b * (x - tau))


def _change_point_sample(seed, n):
    q = np.random.default_rng(seed).exponential(size=n)
    life = np.where(q < 0.5, q, 0.5 + (q - 0.5) / 1.3)
    return np.minimum(life, 1.5) * 1e6, life < 1.5


@pytest.mark.thorough
def test_a_knot_is_tried_across_the_whole_sample():
    law = lj.define("change", _RANGES, cumhazard=_change_point)
    time, failed = _change_point_sample(2, 1500)
    # Given the knot, each rate is its failures over its exposure.
    knots = np.outer(np.sort(time[failed])[1:-1], [1 - 1e-12, 1 + 1e-12]).reshape(-1, 1)
    early, exposure = (failed & (time < knots)).sum(axis=1), np.minimum(time, knots).sum(axis=1)
    pairs = (early, exposure), (failed.sum() - early, time.sum() - exposure)
    best = sum(count * (np.log(count / total) - 1) for count, total in pairs).max()
    assert lj.fit(law, lj.Lifetimes(time, failed)).loglik == pytest.approx(best, abs=1e-4)


@pytest.mark.thorough
def test_a_knot_is_not_identified_under_a_null_without_one():
    law = lj.define("change", _RANGES, cumhazard=_change_point)
    data = lj.Lifetimes(*_change_point_sample(0, 60))
    fits = lj.fit("exponential", data), lj.fit(law, data)
    with pytest.warns(lj.FitWarning, match="not identified"):
        lj.lr_test(*fits)
