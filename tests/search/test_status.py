"""Inputs that break other libraries, and what a fit says when it has no proper answer."""

import math

import jax.numpy as jnp
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import lindley_jax as lj
from lindley_jax.runtime import disk_cache
from lindley_jax.search.problem import Problem
from tests.tables import SEVEN

pytestmark = [pytest.mark.xdist_group("inference"), pytest.mark.compiler]


@pytest.mark.parametrize(
    ("unit", "loglik"), [(1, -15.875436), (1e-9, 129.187425), (1e9, -160.938297)]
)
def test_the_time_unit_changes_neither_shape_nor_error(unit, loglik):
    fit = lj.fit("weibull", SEVEN * unit)
    assert fit.status == "converged"
    assert (fit.params["beta"], fit.stderr["beta"]) == approx((1.4067571, 0.4141683), abs=1e-7)
    assert 1 / fit.params["lam"] == approx(4.2561392 * unit, rel=1e-7)
    assert fit.loglik == approx(loglik, abs=1e-6)


@pytest.mark.parametrize("unit", [1e-100, 1e-30, 1e30, 1e100])
def test_any_unit_that_float64_can_hold(unit):
    assert lj.fit("weibull", SEVEN * unit).params["beta"] == approx(1.4067571, abs=1e-7)
    assert lj.fit("lognormal", SEVEN * unit).params["sigma"] == approx(np.log(SEVEN).std())


def test_data_are_never_rescaled():
    fit, minutes = lj.fit("lindley", SEVEN), lj.fit("lindley", SEVEN * 60)
    assert (fit.params["lam"], fit.stderr["lam"]) == approx((0.43937819, 0.12026375), abs=1e-8)
    assert minutes.params["lam"] == approx(0.00860511, abs=1e-8)
    assert (fit.loglik, minutes.loglik) == approx((-16.029457, -44.489605), abs=1e-6)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([4, 4, 4, 4, 4], "Too few distinct values"),
        (SEVEN * 1e150, "in another unit"),
        (lj.Lifetimes([5, 6, 7], [0, 0, 0]), "every unit is censored"),
        (lj.Lifetimes.from_intervals([0, 0, 0], [5, 6, 7]), "No unit is known to have survived"),
    ],
)
def test_no_maximum_is_a_failure_with_its_reason(data, cause):
    with pytest.warns(lj.FitWarning, match=cause):
        fit = lj.fit("weibull", data)
    assert fit.status == "failed"
    assert math.isnan(fit.aic)
    assert cause in " ".join(str(fit).split())
    with pytest.raises(ValueError, match=cause):
        _ = fit.dist


def test_one_parameter_needs_only_one_value():
    assert lj.fit("lindley", [4] * 5).params["lam"] == approx(0.42539053, abs=1e-8)


def test_a_last_failure_after_all_censoring_is_a_spike():
    with pytest.warns(lj.FitWarning, match="unbounded"):
        fit = lj.fit("weibull", lj.Lifetimes([1, 2, 3, 4], [0, 0, 0, 1]))
    assert (fit.status, fit.spike, fit.limits["beta"]) == ("boundary", True, math.inf)


def test_a_maximum_at_infinity():
    with pytest.warns(lj.FitWarning, match="alpha -> 0 and beta -> inf"):
        fit = lj.fit("exp_weibull", [2.2, 5.1, 7, 8.3, 9.1, 9.6, 9.9, 10])
    assert (fit.status, fit.limits) == ("boundary", {"alpha": 0, "beta": math.inf})
    assert fit.loglik == approx(-15.359746, abs=1e-5)
    assert all(map(math.isnan, fit.stderr.values()))
    with pytest.warns(lj.FitWarning, match="standard errors"):
        assert np.isnan(fit.confint()["beta"]).all()


def test_a_search_that_stalls_says_so_and_blames_no_parameter():
    with pytest.warns(lj.FitWarning, match="stalled at beta="):
        fit = lj.fit("weibull", 1.7e10 + SEVEN)
    assert (fit.status, fit.limits) == ("failed", {})


def test_a_maximum_too_sharp_for_its_curvature_is_no_boundary():
    fit = lj.fit("gamma", 1e5 + SEVEN)
    assert (fit.status, fit.limits) == ("converged", {})
    # So narrow a gamma law is normal.
    assert fit.loglik == approx(stats.norm(SEVEN.mean(), SEVEN.std()).logpdf(SEVEN).sum(), abs=1e-3)


def test_a_fit_whose_parameters_do_not_give_its_likelihood_is_refused(monkeypatch):
    solve = Problem.solve

    def flattering(*args, **options):
        found = solve(*args, **options)
        return found._replace(value=found.value - 1)

    monkeypatch.setattr(Problem, "solve", flattering)
    with pytest.warns(lj.FitWarning, match=r"log-likelihood -15\.8754\d*, and not -14\.8754"):
        assert lj.fit("weibull", SEVEN).status == "failed"
    assert lj.compare(SEVEN, ["weibull"]).best is None


def test_counts_get_a_warning():
    with pytest.warns(lj.FitWarning, match="look like counts"):
        lj.fit("lindley", np.repeat(np.arange(5), [35, 12, 7, 4, 2]))


def test_a_ridge_is_not_a_maximum():
    with pytest.warns(lj.FitWarning, match="lam and b can change .* not identified"):
        fit = lj.fit("proportional_hazards(exponential)", SEVEN)
    assert fit.status == "boundary"
    assert fit.params["lam"] * fit.params["b"] == approx(1 / SEVEN.mean(), rel=1e-4)


def test_barely_identified_parameters_are_named():
    with pytest.warns(lj.FitWarning, match="lam and theta are barely identified"):
        fit = lj.fit("lep", lj.datasets.load("windshield_service"))
    assert list(fit.stderr.values()) == approx([0.5259, 0.4142, 1.3363], abs=1e-4)


@pytest.mark.parametrize("start", [{"beta": 200, "lam": 100}, {"beta": 1e-6}, {"lam": 1e200}])
def test_a_wild_start_still_finds_the_maximum(start):
    fit = lj.fit("weibull", SEVEN, start=start)
    assert (fit.status, fit.params["beta"]) == ("converged", approx(1.4067571, abs=1e-7))


def test_a_lifetime_of_zero():
    assert lj.fit("lindley", [0, 1.5, 2, 4]).params["lam"] == approx(0.82549201, abs=1e-8)
    assert lj.fit("weibull", [0, 1, 5], fixed={"beta": 1}).params["lam"] == approx(0.5)
    for model in ("weibull", "lognormal"):
        with pytest.raises(ValueError, match=r"row 2 .* left-censored"):
            lj.fit(model, [1.5, 2, 0, 4])


def test_sample_sizes_share_one_program(compiled, monkeypatch):
    lj.fit("weibull", SEVEN)
    monkeypatch.setattr(disk_cache, "fetch", lambda *args: pytest.fail("compiled again"))
    for n in range(11, 51):
        x = np.random.default_rng(n).weibull(1.5, n)
        fit = lj.fit("weibull", x)
        beta, lam = fit.params.values()
        assert fit.loglik == approx(stats.weibull_min(beta, scale=1 / lam).logpdf(x).sum())
        assert 1 / beta == approx(np.average(np.log(x), weights=x**beta) - np.log(x).mean())


def test_a_long_sample_is_fitted_in_full():
    x = np.random.default_rng(0).lognormal(3, 0.4, 30_000)
    fit = lj.fit("lognormal", x)
    assert list(fit.params.values()) == approx([np.log(x).mean(), np.log(x).std()], rel=1e-9)
    assert fit.stderr["mu"] == approx(np.log(x).std() / math.sqrt(len(x)), rel=1e-5)


def test_a_family_of_ones_own_in_awkward_units():
    rayleigh = lj.define("rayleigh", {"s": lj.positive}, logsf=lambda x, s: -((x / s) ** 2))
    fit = lj.fit(rayleigh, SEVEN * 1e12)
    assert fit.params["s"] == approx(1e12 * np.sqrt(np.mean(SEVEN**2)))


def test_a_spike_inside_the_data_gives_way_to_the_proper_maximum():
    def logsf(x, m1, s1, m2, s2):
        one, two = (jnp.logaddexp(0, (jnp.log(x) - m) / s) for m, s in ((m1, s1), (m2, s2)))
        return jnp.logaddexp(-one, -two) - math.log(2)

    ranges = {"m1": lj.real, "s1": lj.positive, "m2": lj.real, "s2": lj.positive}
    rng = np.random.default_rng(1)
    z = np.concatenate([rng.logistic(0, 0.05, 40), rng.logistic(3, 0.05, 40)])
    fit = lj.fit(lj.define("two_clusters", ranges, logsf=logsf), np.exp(z))
    assert fit.status == "converged"
    assert sorted([fit.params["m1"], fit.params["m2"]]) == approx([0, 3], abs=0.05)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"data": [1, -2, 3]}, "row 1 .*negative"),
        ({"data": [1, 2, math.nan]}, "row 2 .*NaN"),
        ({"data": [math.inf, 2]}, "row 0 .*infinite"),
        ({"data": []}, "empty"),
        ({"data": [[1, 2], [3, 4]]}, "one-dimensional"),
        ({"method": "moments"}, "unknown method"),
        ({"solver": "bfgs"}, "unknown solver"),
        ({"fixed": {"shape": 1}}, "no parameter 'shape'"),
        ({"fixed": {"beta": -1}}, "must be positive"),
        ({"start": {"beta": [1, 2]}}, "single number"),
        ({"data": lj.Lifetimes([1, 2, 3], [1, 0, 1]), "method": "ls"}, "cannot take censored"),
        ({"data": [1, 0, 2], "method": "mps"}, "row 1 .*lifetime of 0"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        lj.fit("weibull", **{"data": SEVEN} | arguments)
