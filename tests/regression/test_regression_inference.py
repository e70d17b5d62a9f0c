"""Intervals, tests, predictions and residuals, against closed forms, SciPy and R's survreg."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import lindley_jax as lj

pytestmark = pytest.mark.xdist_group("regression")
Z = stats.norm.ppf(0.975)


@pytest.fixture(scope="module")
def larynx(table):
    return table("larynx")


@pytest.fixture(scope="module")
def reg(regress, larynx):
    return regress("age + C(stage)", larynx)


def design(frame):
    return np.column_stack([frame.age, *(frame.stage == level for level in (2, 3, 4))])


def cumhazard(reg, frame, t):
    scale = np.exp(design(frame) @ [*reg.coef.values()]) / reg.params["lam"]
    return (t / scale) ** reg.params["beta"]


def best_with(reg, frame, index, value):
    """SciPy's maximum with one of log beta, log lam and the coefficients held."""

    def objective(others):
        log_beta, log_lam, *coef = np.insert(others, index, value)
        log_h = np.exp(log_beta) * (log_lam + np.log(time) - x @ coef)
        return -np.sum(event * (log_beta + log_h - np.log(time)) - np.exp(log_h))

    time, event, x = frame.time.to_numpy(), frame.event.to_numpy(), design(frame)
    start = np.delete([*np.log([*reg.params.values()]), *reg.coef.values()], index)
    return -optimize.minimize(objective, start, method="BFGS", jac="3-point").fun


def test_the_table(reg):
    row = reg.table.loc["C(stage)[T.4]"]
    estimate, se = -1.5440760839, 0.3632661892  # survreg
    bounds = estimate + Z * se * np.array([-1, 1])
    assert [row.estimate, row.se, row.lower, row.upper] == approx([estimate, se, *bounds], 1e-5)
    assert row.pvalue == approx(2 * stats.norm.cdf(estimate / se), 1e-3)
    assert [row.ratio, row.ratio_lower, row.ratio_upper] == approx(
        np.exp([estimate, *bounds]), 1e-5
    )
    assert row.ratio_of == "time"
    assert reg.confint()["C(stage)[T.4]"] == approx(bounds, 1e-5)
    assert (reg.n, reg.k, reg.aic) == (90, 6, approx(12 - 2 * reg.loglik))
    assert "time ratio" in str(reg)


def test_profile_intervals_end_where_scipy_finds_the_drop(reg, larynx):
    intervals = reg.confint(0.9, "profile")
    for i, (name, ends) in enumerate(intervals.items()):
        assert ends[0] < (reg.params | reg.coef)[name] < ends[1]
        for end in np.log(ends) if name in reg.params else ends:
            drop = reg.loglik - best_with(reg, larynx, i, end)
            assert 2 * drop == approx(stats.chi2.ppf(0.9, 1), abs=1e-4), name


def test_a_profile_bounds_a_level_without_failures_on_one_side(regress, table):
    with pytest.warns(lj.FitWarning, match=r"arm\[T.m_drug\]"):
        reg = regress("arm", table("rats"))
    lower, upper = reg.confint(method="profile", names=["arm[T.m_drug]"])["arm[T.m_drug]"]
    assert upper == math.inf
    rats = table("rats")
    held = rats.assign(held=lower * (rats.arm == "m_drug"))
    there = regress("I(arm == 'f_drug') + I(arm == 'm_control')", held, offset="held")
    assert 2 * (reg.loglik - there.loglik) == approx(Z**2, abs=1e-4)
    with pytest.warns(lj.FitWarning, match="has no interval"):
        medians = reg.predict("median", at={"arm": ["f_drug", "m_drug"]})
    assert medians.se.isna().tolist() == [False, True]


def test_anova_and_lr_test(regress, reg, larynx):
    full = regress("age * C(stage)", larynx)
    table = full.anova()
    assert table.df.to_dict() == {"age": 1, "C(stage)": 3, "age:C(stage)": 3}
    assert table.statistic.tolist() == approx(
        [1.972393472, 16.52750227, 5.822976458], abs=1e-5
    )  # from survreg's maxima
    assert table.pvalue.tolist() == approx(stats.chi2.sf(table.statistic, table.df))
    test = lj.lr_test(reg, full)
    assert (test.statistic, test.df) == (approx(table.statistic.iloc[2]), 3)
    assert reg.anova("wald").statistic["age"] == approx(reg.table.z["age"] ** 2)
    test = lj.lr_test(regress(None, larynx), reg)
    assert (test.statistic, test.df) == (approx(19.373366056, abs=1e-5), 4)


def test_lr_test_refuses_what_is_not_nested(regress, reg, larynx):
    with pytest.raises(ValueError, match=r"not nested: they differ in log\(age\)"):
        lj.lr_test(regress("log(age)", larynx), reg)
    with pytest.raises(ValueError, match="different data"):
        lj.lr_test(regress("age", larynx[1:]), reg)
    with pytest.raises(ValueError, match="the null comes first"):
        lj.lr_test(reg, regress("age", larynx))


def test_robust_errors(regress, larynx):
    robust = regress("age + C(stage)", larynx, robust=True)
    assert [*robust.coef_stderr.values()] == approx(
        [0.01514725544, 0.37666822, 0.33555207, 0.36763714], 1e-5
    )  # survreg
    assert set(robust.anova().test) == {"wald"}
    with pytest.raises(ValueError, match="no account of robust errors"):
        robust.confint(method="profile")
    # A row's copy adds nothing if it is in the same cluster, and is a new unit if it is counted.
    twice = pd.concat([larynx.assign(pair=range(90))] * 2, ignore_index=True)
    clustered = regress("age + C(stage)", twice, cluster="pair")
    assert clustered.coef_stderr == approx(robust.coef_stderr)
    with pytest.warns(lj.FitWarning, match="If they are sampling weights"):
        counted = regress("age + C(stage)", larynx.assign(w=4), weights="w", robust=True)
    assert 2 * counted.table.se.to_numpy() == approx(robust.table.se.to_numpy())


def test_a_term_with_more_columns_than_the_clusters_can_test_has_no_p_value(regress, larynx):
    """The scores of g clusters sum to 0, so the sandwich has rank g - 1 at most."""
    with pytest.warns(lj.FitWarning, match="only 3 clusters"):
        reg = regress("age + C(stage)", larynx.assign(site=np.arange(90) % 3), cluster="site")
    with pytest.warns(lj.FitWarning, match="too few clusters"):
        tests = reg.anova()
    assert tests.statistic["age"] == approx(reg.table.z["age"] ** 2)
    assert np.isnan(tests.pvalue["C(stage)"])


def test_a_covariate_may_not_take_a_parameters_name(regress, larynx):
    renamed = larynx.rename(columns={"age": "beta"})
    with pytest.raises(ValueError, match=r"a parameter of weibull.*write I\(beta\)"):
        regress("beta", renamed)
    assert list(regress("I(beta)", renamed).confint()) == ["beta", "lam", "I(beta)"]


def test_the_summary_says_what_each_ratio_is_of(regress, reg, larynx):
    assert "time ratio" in str(reg)
    lines = str(regress("age", larynx, on={"beta": "age"})).split("\n\n")[1].splitlines()
    assert [line.split()[-2:] for line in lines[:3]] == [
        ["p-value", "ratio"],
        ["of", "time"],
        ["of", "beta"],
    ]


def test_fractional_weights_multiply_the_rows_terms(regress, larynx):
    counts = np.arange(90) % 3 + 1
    whole = regress("age + C(stage)", larynx.loc[larynx.index.repeat(counts)])
    quarter = regress("age + C(stage)", larynx.assign(w=counts / 4), weights="w")
    assert (quarter.loglik, quarter.coef) == (approx(whole.loglik / 4), approx(whole.coef))
    assert quarter.table.se.to_numpy() == approx(2 * whole.table.se.to_numpy())


def test_predictions(reg):
    at = pd.DataFrame({"age": [50, 70, 50], "stage": [1, 4, 1]}, index=["a", "b", "c"])
    found = reg.predict("sf(3)", "median", at=at)
    assert list(found) == ["row", "quantity", "estimate", "se", "lower", "upper"]
    assert found.row.tolist() == list("aabbcc")
    assert found.estimate[::2].tolist() == approx(np.exp(-cumhazard(reg, at, 3)))
    medians = found[1::2]
    assert cumhazard(reg, at, medians.estimate.to_numpy()) == approx(math.log(2))
    assert medians.se.tolist()[:2] == approx([3.3248159737, 0.4251198629], 1e-5)  # predict.survreg
    upper = medians.estimate * np.exp(Z * medians.se / medians.estimate)
    assert medians.upper.tolist() == approx(upper.tolist())
    later = reg.predict("sf(3)", at=at, given=1).estimate.to_numpy()
    assert later == approx(np.exp(cumhazard(reg, at, 1) - cumhazard(reg, at, 3)))
    assert np.asarray(reg.dist(at).sf(3.0)) == approx(np.exp(-cumhazard(reg, at, 3)))


def test_predictions_for_the_rows_of_a_file(reg, tmp_path):
    (tmp_path / "new.csv").write_text("age;stage\n50,5;1\n70;4\n")
    expected = reg.predict("median", at={"age": [50.5, 70], "stage": [1, 4]})
    pd.testing.assert_frame_equal(reg.predict("median", at=tmp_path / "new.csv"), expected)


@pytest.mark.parametrize(
    ("at", "cause"),
    [
        ({"age": 50, "stage": 5}, "level"),
        ({"age": 50}, "needs a column 'stage'"),
        ({"age": math.nan, "stage": 1}, "age is missing"),
    ],
)
def test_rows_that_cannot_be_predicted_for(reg, at, cause):
    with pytest.raises(ValueError, match=cause):
        reg.predict("median", at=at)


def test_residuals(reg, larynx):
    spent, failed = cumhazard(reg, larynx, larynx.time.to_numpy()), larynx.event.to_numpy() == 1
    assert reg.residuals("cox_snell").to_numpy() == approx(spent)
    assert reg.residuals("martingale").to_numpy() == approx(failed - spent)
    normal, least = reg.residuals("quantile").to_numpy(), stats.norm.isf(np.exp(-spent))
    assert normal[failed] == approx(least[failed])
    assert (normal[~failed] > least[~failed]).all()


def test_spells_have_the_residuals_of_their_own_hazard(regress, table):
    heart = table("heart").assign(id=lambda rows: (rows.start == 0).cumsum())
    with pytest.warns(lj.ReadWarning, match="103 subjects"):
        reg = regress("transplant", heart, effect="ph", entry="start", time="stop", id="id")
    begun, ended = (
        (reg.params["lam"] * heart[end]) ** reg.params["beta"] for end in ("start", "stop")
    )
    spent = (ended - begun) * np.exp(reg.coef["transplant"] * heart.transplant)
    assert reg.residuals("martingale").tolist() == approx((heart.event - spent).tolist())
    assert (reg.n, reg.table.ratio_of.item()) == (103, "hazard")


def test_families_are_ranked(regress, reg, larynx):
    ranking = regress("age + C(stage)", larynx, ["weibull", "exponential"])
    assert list(ranking.fits) == ["exponential", "weibull"]
    assert ranking.table.loglik.tolist() == approx([-141.8977576, reg.loglik])  # survreg
    assert lj.lr_test(ranking.best, reg).df == 1
    held = regress("age + C(stage)", larynx, fixed={"beta": 1})
    assert (held.loglik, held.k) == (approx(ranking.best.loglik), 5)
    assert held.coef_stderr == approx(ranking.best.coef_stderr)
