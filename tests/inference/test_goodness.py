"""Goodness of fit on rounded and censored data."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import lindley_jax as lj
from lindley_jax.inference.goodness.distances import distances
from lindley_jax.inference.goodness.rounding import rounding_of

pytestmark = pytest.mark.xdist_group("inference")
X = 40 * np.random.default_rng(0).weibull(1.5, 300)
DAYS = np.ceil(X)


def test_rounded_data_are_not_rejected():
    data = lj.Lifetimes(np.arange(1, 11), weights=[26, 38, 42, 37, 26, 16, 8, 4, 1, 1])
    fit = lj.fit("weibull", data)
    table = fit.gof(bootstrap=999)
    assert table.pvalue["ks"] == approx(0.92, abs=0.03)
    assert table.basis["ks"].endswith("rounded to 1")
    with pytest.warns(lj.FitWarning, match="rounded to 1, which these p-values count against"):
        assert "ignores" in fit.gof().basis["ks"]


def test_a_wrong_model_is_still_rejected_when_rounded_or_censored():
    x = np.random.default_rng(1).lognormal(2, 0.7, 600)
    for data in (np.maximum(np.round(x), 1), lj.Lifetimes(np.minimum(x, 12), x < 12)):
        assert lj.fit("weibull", data).gof(bootstrap=199).pvalue["ad"] < 0.02


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (np.round(X, 1), "rounded to 0.1"),
        (np.round(X, 1).astype(np.float32), "rounded to 0.1"),
        (DAYS * 24, "rounded to 24"),
        (np.ceil(X / 2.5) * 2.5e-9, "rounded to 2.5e-09"),
        (np.floor(X / 10) * 10 + 5, "rounded to 10"),
        (DAYS / 7, "rounded to 0.1429"),
        (np.round(DAYS / 7, 2), "rounded to 0.1429"),
        (np.round(DAYS / 365.25, 4), "rounded to 0.002738"),
        ([float(f"{x:.2g}") for x in X], "rounded to 2 digits"),
        (X, "None"),
    ],
)
def test_the_grid_is_found(times, expected):
    assert str(rounding_of(np.unique(np.array(times, float)))) == expected


def test_uneven_visits_are_taken_for_the_grid():
    counts = [3, 5, 7, 22, 20, 16, 18, 7, 2]  # as expected of Weibull(1.5, 10)
    data = lj.Lifetimes([1, 2, 3, 6, 9, 12, 18, 24, 24], [1] * 8 + [0], weights=counts)
    with pytest.warns(lj.FitWarning, match="p-values are approximate"):
        table = lj.fit("weibull", data).gof(199)
    assert table.basis["ks"].endswith("rounded up to the 8 times seen")
    assert table.pvalue.min() > 0.2


def test_warranty_data_get_pvalues_that_say_they_are_approximate():
    rng = np.random.default_rng(0)
    x, age = np.ceil(120 * rng.weibull(1.5, 2000)), rng.integers(1, 25, 2000)
    fit = lj.fit("weibull", lj.Lifetimes(np.minimum(x, age), x <= age))
    with pytest.warns(lj.FitWarning, match="p-values are approximate"):
        assert fit.gof(9).basis["ks"].startswith("approximate bootstrap")


def test_days_given_as_months_to_two_places_are_seldom_rejected():
    samples = np.round(np.ceil(8 * np.random.default_rng(0).weibull(1.5, (30, 100))) / 30.4375, 2)
    assert sum(lj.fit("weibull", x).gof(39).pvalue["ks"] <= 0.05 for x in samples) <= 4


def test_a_gap_between_two_groups_is_no_grid():
    x = np.round(np.random.default_rng(0).normal(np.repeat([8, 30], 100), 2))
    assert lj.fit("weibull", x).gof(99).pvalue.max() == 0.01


def test_a_heap_that_no_rounding_explains_is_named():
    with pytest.warns(lj.FitWarning, match="share the time 24, more than rounding explains"):
        lj.fit("weibull", np.round(np.where(abs(X - 24) < 8, 24, X), 2)).gof(bootstrap=19)


def test_censored_statistics_are_integrals_against_kaplan_meier():
    time, failed = DAYS[:25], np.arange(25) % 3 > 0
    fit = lj.fit("weibull", lj.Lifetimes(time, failed))
    law = stats.weibull_min(fit.params["beta"], scale=1 / fit.params["lam"])
    empirical = stats.ecdf(stats.CensoredData.right_censored(time, ~failed)).cdf
    cuts = np.unique([0, *law.cdf(time), *[1] * int(empirical.evaluate(time.max()) == 1)])

    def integral(weight):
        def square(u):
            return (empirical.evaluate(law.ppf(u)) - u) ** 2 * weight(u)

        return 25 * sum(integrate.quad(square, *cuts[i : i + 2])[0] for i in range(len(cuts) - 1))

    ks = abs(empirical.evaluate([time, time - 1e-9]) - law.cdf(time)).max()
    table = fit.gof()
    expected = [ks, integral(lambda u: 1 / (u * (1 - u))), integral(lambda u: 1)]
    assert table.statistic[:3].tolist() == approx(expected, rel=1e-6)
    assert table.basis["ks"].startswith("bootstrap, 999 resamples refitted, censored alike")


def test_without_censoring_they_are_the_classical_ones():
    log_odds = np.sort(np.random.default_rng(0).logistic(0.3, 1, 20))
    assert distances(log_odds, np.ones(20, bool))[:3] == approx(distances(log_odds)[:3])


def rounded(rng):
    return np.maximum(np.round(4 * rng.weibull(2, 200)), 1)


def censored(rng):
    x, limit = rng.weibull(2, 60), rng.weibull(2, 60) * (0.7 / 0.3) ** 0.5
    return lj.Lifetimes(np.minimum(x, limit), x < limit)


@pytest.mark.thorough
@pytest.mark.parametrize("draw", [rounded, censored])
def test_the_bootstrap_test_has_its_size(draw):
    fits = (
        lj.fit("weibull", draw(np.random.default_rng(seed)), start={"beta": 2, "lam": 0.5})
        for seed in range(800)
    )
    pvalues = np.array([fit.gof(59, seed + 1000).pvalue["ks"] for seed, fit in enumerate(fits)])
    assert 0.03 <= np.mean(pvalues <= 0.05) <= 0.07


def test_a_hopeless_fit_has_pvalues_of_zero():
    x = 100 * np.random.default_rng(0).weibull(8, 200_000)
    assert lj.fit("weibull", x, fixed={"beta": 1}).gof().pvalue.tolist() == [0] * 5


def test_intervals_and_late_entry_are_refused():
    for data in (lj.Lifetimes.from_intervals(DAYS - 1, DAYS), lj.Lifetimes(X, entry=X / 2)):
        with pytest.raises(ValueError, match="complete or right-censored"):
            lj.fit("weibull", data).gof()
