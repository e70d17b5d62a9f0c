"""Ends of the support that are parameters, against closed forms."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from scipy.optimize import brentq

import lindley_jax as lj
from lindley_jax.data.lifetimes import RowError
from tests.custom.printed import RELIEF

slow = pytest.mark.thorough
X, SHIFTED = np.array(RELIEF), "shifted(exponential)"
PARETO = lj.define(
    "pareto_on_data",
    {"alpha": lj.positive, "k": lj.positive},
    sf=lambda x, alpha, k: (k / x) ** alpha,
    support=("k", math.inf),
)
UNIFORM = lj.define(
    "uniform_on_data",
    {"a": lj.positive, "b": lj.positive},
    cdf=lambda x, a, b: (x - a) / (b - a),
    support=("a", "b"),
)


@pytest.mark.parametrize("unit", [1, 1e-9, 1e12])
def test_paretos_end_is_the_smallest_observation(unit):
    fit = lj.fit(PARETO, X * unit)
    assert fit.status == "converged"
    assert "k is the smallest observation" in fit.message
    assert fit.params == {"alpha": approx(2.024520, abs=1e-6), "k": 1.1 * unit}
    assert fit.loglik + 20 * math.log(unit) == approx(-17.6784389, abs=1e-7)
    assert fit.stderr == approx({"alpha": 2.0245198 / math.sqrt(20), "k": math.nan}, nan_ok=True)


def test_both_ends_at_once():
    fit = lj.fit(UNIFORM, X)
    assert (fit.status, fit.params) == ("converged", {"a": 1.1, "b": 4.1})
    assert fit.loglik == approx(-20 * math.log(3))


def test_a_threshold_allows_for_censoring_and_entry():
    fit = lj.fit(SHIFTED, lj.Lifetimes([0.5, 2, 3, 4, 7], [0, 1, 1, 0, 1], entry=[0, 1, 2.5, 0, 3]))
    assert (fit.status, fit.params) == ("converged", {"lam": approx(3 / 6.5), "threshold": 2})


def test_intervals_for_an_end_lie_below_it():
    fit = lj.fit(SHIFTED, X)
    assert fit.params == {"lam": approx(1.25), "threshold": 1.1}
    low = brentq(lambda t: 20 * math.log((1.9 - t) / 0.8) + math.log(0.05), 0, 1.1)
    assert fit.confint(method="profile")["threshold"] == (approx(low), 1.1)
    # The estimate's error, over the mean excess, is F(2, 2 n - 2) / (n - 1).
    exact = [1.1 - 0.8 * (p ** (-1 / 19) - 1) for p in (0.025, 0.975)]
    assert fit.confint(method="bootstrap-t")["threshold"] == approx(exact, abs=0.04)


def test_tests_that_need_the_tails_are_undefined_on_an_end():
    tests = lj.fit(SHIFTED, X + np.arange(20) * 1e-3).gof()
    assert tests["pvalue"].notna().tolist() == [True, False, True, False, False]


@pytest.mark.parametrize(
    ("model", "fixed", "cause"),
    [
        (PARETO, {"k": 1.15}, "outside the support"),
        ("shifted(weibull)", {"threshold": 1.15}, "outside the support"),
        ("shifted(weibull)", {"threshold": 1.1}, "zero or infinite"),
    ],
)
def test_data_outside_the_support_are_refused_by_row(model, fixed, cause):
    with pytest.raises(RowError, match=cause) as error:
        lj.fit(model, X[::-1], fixed=fixed)
    assert error.value.row == 19


def test_a_censored_time_beyond_a_fixed_support_is_refused():
    unit = lj.define("unit_power", {"a": lj.positive}, cdf=lambda x, a: x**a, support=(0, 1))
    with pytest.raises(RowError, match=r"row 2 .* outside the support"):
        lj.fit(unit, lj.Lifetimes([0.2, 0.5, 1], [1, 1, 0]))


def test_a_pole_at_the_threshold_is_a_spike():
    with pytest.warns(lj.FitWarning, match="set aside"):
        assert lj.fit("shifted(weibull)", X).params["beta"] > 1
    x = 5 + np.random.default_rng(0).weibull(0.6, 50)
    with pytest.warns(lj.FitWarning, match="No proper maximum"):
        fit = lj.fit("shifted(weibull)", x)
    assert fit.spike
    assert fit.limits == {"threshold": x.min()}


@slow
def test_spacings_have_no_spike():
    x = 5 + np.random.default_rng(0).weibull(0.6, 200)
    fit = lj.fit("shifted(weibull)", x, method="mps")
    assert fit.status == "converged"
    assert fit.params["beta"] == approx(0.6, abs=0.1)


@slow
def test_an_end_on_the_bound_of_an_interval_is_a_maximum_on_a_kink():
    data = lj.Lifetimes.from_intervals([2, 3, 4, 5], [3, 4, 5, np.inf], weights=[70, 12, 10, 8])
    fit = lj.fit(SHIFTED, data)
    assert (fit.status, fit.limits) == ("converged", {})
    # From 2 onwards the law is geometric, with 92 failures in 148 intervals at risk.
    assert fit.params == approx({"lam": math.log(148 / 56), "threshold": 2})
    assert np.isnan(list(fit.stderr.values())).all()


@pytest.mark.parametrize("origin", [1e6, 1.7e9])
def test_a_far_origin_moves_only_the_threshold(origin):
    y = 3 + 2 * np.random.default_rng(0).weibull(2.5, 80)
    shape, start, scale = stats.weibull_min.fit(y, 2.5, loc=2.9, scale=2)
    near, far = (lj.fit("shifted(weibull)", y + by) for by in (0, origin))
    assert far.loglik == approx(stats.weibull_min(shape, start, scale).logpdf(y).sum(), abs=1e-5)
    assert far.params["threshold"] - origin == approx(start, abs=1e-3)
    assert far.stderr == approx(near.stderr, rel=1e-4)
    ends = np.array([list(fit.confint(method="profile").values()) for fit in (near, far)])
    assert ends[1] - [[0], [0], [origin]] == approx(ends[0], rel=1e-4)
    assert far.gof(9).pvalue.tolist() == near.gof(9).pvalue.tolist()


def test_what_cannot_be_done_from_a_far_origin_is_refused():
    fit = lj.fit(SHIFTED, X + 1.7e9)
    assert fit.params == {"lam": approx(1.25), "threshold": 1.1 + 1.7e9}
    with pytest.raises(ValueError, match="subtract 1699999700 from them"):
        fit.predict("median", method="bootstrap")
    with pytest.raises(ValueError, match="subtract 1699999700 from them"):
        lj.regress(SHIFTED, None, pd.DataFrame({"time": X + 1.7e9}))


@slow
def test_a_study_loses_no_replicates():
    table = lj.simulate(lj.family(SHIFTED)(2, 3), [20], 400).summary()
    assert (table["converged"] == 400).all()
    bias = np.array([2 * 20 / 18 - 2, 1 / 40])
    assert (abs(table["bias"] - bias) < 4 * table["bias_mcse"]).all()
