"""Typed laws with a knot, a fixed age, an end or a forbidden region, against closed forms."""

import math

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize

import lindley_jax as lj
from lindley_jax.regression import fitting, origins

pytestmark = pytest.mark.xdist_group("regression")
AB = {"a": lj.positive, "b": lj.positive}


@pytest.fixture(scope="module")
def two_rates():
    def cumhazard(x, a, b):
        return a * jnp.minimum(x, 60) + b * jnp.maximum(x - 60, 0)

    return lj.define("two_rates", AB, cumhazard=cumhazard)


@pytest.fixture(scope="module")
def aged():
    rng = np.random.default_rng(7)
    age = rng.uniform(40, 80, 400)
    spent = rng.exponential(size=400) / np.exp(0.04 * age)
    time = np.where(spent < 0.048, spent / 0.0008, 60 + (spent - 0.048) / 0.003)
    return pd.DataFrame({"age": age, "time": time})


def assert_rates_are_failures_over_exposure(reg, rows):
    risk, t = np.exp(reg.coef["age"] * rows.age), rows.time
    early, late = risk @ t.clip(upper=60), risk @ (t - 60).clip(0)
    assert reg.params == approx({"a": (t <= 60).sum() / early, "b": (t > 60).sum() / late}, 1e-5)


def test_both_rates_of_a_piecewise_law_are_carried_to_zero(two_rates, aged):
    reg = lj.regress(two_rates, "age", aged, effect="ph", time="time")
    assert_rates_are_failures_over_exposure(reg, aged)
    assert reg.notes == ()  # together they absorb a constant, so the origin does not matter


@pytest.mark.parametrize("confirmed", [True, False])
def test_a_wrong_trial_changes_no_result(two_rates, aged, monkeypatch, confirmed):
    """It is caught at the estimate, or else by the log-likelihood."""
    monkeypatch.setattr(origins, "_absorbers", lambda *args: np.array([True, False]))
    if confirmed:
        monkeypatch.setattr(fitting, "absorbers_at", lambda *args: np.array([False, False]))
    reg = lj.regress(two_rates, "age", aged, effect="ph", time="time")
    assert_rates_are_failures_over_exposure(reg, aged)


@pytest.mark.parametrize("copies", [1, 10])
def test_estimates_that_miss_their_likelihood_are_not_returned(aged, monkeypatch, copies):
    aged = pd.concat([aged] * copies)
    assert lj.regress("exponential", "age", aged, time="time").status == "converged"

    def misplaced(problem, point, offset):
        links, jacobian = origins.at_zero(problem, point, offset)
        return links + 0.1, jacobian

    monkeypatch.setattr("lindley_jax.regression.outcome.at_zero", misplaced)
    with pytest.warns(lj.FitWarning, match="could not be confirmed"):
        assert lj.regress("exponential", "age", aged, time="time").status == "failed"


def test_a_term_is_confounded_only_if_it_is_so_at_all_ages(two_rates, aged):
    reg = lj.regress(two_rates, "age", aged, effect="ph", on={"a": "age"}, time="time")
    late, exposure = aged.time > 60, (aged.time - 60).clip(0)

    def score(c):  # the late piece alone decides the common coefficient
        return aged.age[late].mean() - np.average(aged.age, weights=exposure * np.exp(c * aged.age))

    assert reg.coef["age"] == approx(optimize.brentq(score, -1, 1), 1e-5)
    with pytest.raises(ValueError, match="also on a and b"):
        lj.regress(two_rates, "age", aged, effect="ph", on={"a": "age", "b": "age"}, time="time")


def test_a_wear_out_age_is_part_of_the_model():
    law = lj.define("wear", {"lam": lj.positive}, cumhazard=lambda x, lam: lam * x + (x / 1e3) ** 6)
    rng = np.random.default_rng(0)
    age = rng.uniform(40, 80, 400)
    t = np.minimum(rng.exponential(1500, 400), 1000 * rng.weibull(6, 400)) * np.exp(-0.02 * age)

    def cost(point):
        lam, u = np.exp(point[0]), t * np.exp(-point[1] * age)
        return -np.sum(np.log(lam + 6 * u**5 / 1e18) - point[1] * age - lam * u - (u / 1e3) ** 6)

    best = optimize.minimize(cost, [-7, -0.02], method="Nelder-Mead", tol=1e-9)
    reg = lj.regress(law, "age", {"age": age, "time": t}, time="time")
    assert [math.log(reg.params["lam"]), reg.coef["age"]] == approx(best.x, 1e-5)
    assert reg.loglik == approx(-best.fun)
    assert "origin of the covariates matters" in reg.notes[0]


@pytest.mark.thorough
def test_a_knot_beyond_the_data_counts_in_predictions(aged):
    """At ordinary parameters nothing survives to the knot, and so a trial cannot see it."""

    def cumhazard(x, a, b):
        return a * jnp.expm1(b * x) + 5 * jnp.maximum(x - 60, 0)

    rows = aged.assign(time=50 * aged.time.rank(pct=True))
    reg = lj.regress(lj.define("late", AB, cumhazard=cumhazard), "age", rows, "ph", time="time")
    a, b = reg.params.values()
    expected = math.exp(50 * reg.coef["age"]) * (a * math.expm1(61 * b) + 5)
    assert reg.predict("cumhazard(61)", at={"age": 50}).estimate.item() == approx(expected)


@pytest.mark.thorough
def test_every_rows_law_must_be_a_law():
    ranges = {"a": lj.positive, "b": lj.real}
    law = lj.define("linear_hazard", ranges, cumhazard=lambda x, a, b: a * x + b * x**2 / 2)
    rng = np.random.default_rng(11)
    life = np.append(rng.weibull(2, 150), rng.weibull(0.7, 150))
    rows = pd.DataFrame({"new": np.arange(300) // 150, "time": life.clip(0, 2), "event": life < 2})
    options = {"on": {"a": "new", "b": "new"}, "time": "time", "event": "event"}
    with pytest.warns(lj.FitWarning, match="no law"):
        assert lj.regress(law, None, rows, **options).status == "failed"
    new = np.arange(200) % 2
    life = np.sqrt(2 * rng.exponential(size=200) / (4 - 3 * new))
    reg = lj.regress(
        law, None, {"new": new, "t": life}, on={"b": "new"}, fixed={"a": 0.01}, time="t"
    )
    assert reg.params["b"] + 3 * reg.coef["b ~ new"] < 0 < reg.params["b"] + reg.coef["b ~ new"]
    with pytest.raises(ValueError, match="at some of these covariates your formula is no law"):
        reg.predict("sf(1)", at={"new": 3})


def test_a_share_that_never_fails_is_stated(aged):
    law = lj.define("short", {"lam": lj.positive}, cdf=lambda x, lam: -0.8 * jnp.expm1(-lam * x))
    with pytest.warns(lj.FitWarning, match="ends 0.2 short of 1, though every unit failed"):
        lj.regress(law, "age", aged, time="time")
    with pytest.warns(lj.FitWarning, match="ends 0.2 short of 1, though every unit failed"):
        lj.posterior(law, aged.time[:20], {"lam": "gamma(2, 100)"}, draws=1000)


@pytest.mark.thorough
def test_no_prediction_leaves_the_support():
    law = lj.define("on_unit", AB, cdf=lambda x, a, b: 1 - (1 - x**a) ** b, support=(0, 1))
    x = [0.2, 0.3, 0.35, 0.5, 0.55, 0.6, 0.7, 0.85]
    fit = lj.fit(law, x)
    reg = lj.regress(law, "z", {"time": x, "z": [0, 1] * 4}, "ph", time="time")
    posterior = lj.posterior(law, x, dict.fromkeys("ab", "gamma(4, 2)"), draws=1000)
    for result in fit, reg, posterior:
        assert result.predict("ppf(0.999)").upper.max() <= 1
        with pytest.raises(ValueError, match=r"nobody survives to given=1\.5"):
            result.predict("sf(3)", given=1.5)
    assert fit.predict("mean_residual_life(0.9)", level=0.999999).upper.item() <= 0.1
    with pytest.warns(lj.FitWarning, match="outside its range"):
        fit.interval(lambda d: d.ppf(0.999))
    cured = lj.fit(lj.generators.cured(law), x, fixed={"cure": 0.2})
    assert cured.predict("sf(3)", given=1.5).estimate.item() == approx(1)


def test_nobody_survives_past_an_estimated_end():
    law = lj.define("flat", {"top": lj.positive}, cdf=lambda x, top: x / top, support=(0, "top"))
    with pytest.warns(lj.FitWarning, match="is nan for the fitted law"):
        found = lj.fit(law, [0.2, 0.5, 0.9]).predict("sf(3)", "median", given=1.5)
    assert found.estimate.isna().all()


def test_a_threshold_has_two_degrees_of_freedom_as_in_a_fit():
    rows = pd.DataFrame(
        {"time": 1 + np.random.default_rng(0).exponential(size=60), "z": [0, 1] * 30}
    )
    for formula in None, "z":
        models = ("exponential", "shifted(exponential)")
        assert (
            lj.lr_test(*(lj.regress(m, formula, rows, "ph", time="time") for m in models)).df == 2
        )


@pytest.mark.filterwarnings("ignore::lindley_jax.FitWarning")
def test_no_coefficient_runs_off_between_two_kinks():
    """Under a log-Laplace law the likelihood has no curvature in them, and yet a finite maximum."""

    def cdf(x, a, b):
        return jnp.where(x < a, (x / a) ** b / 2, 1 - (a / x) ** b / 2)

    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"z": rng.normal(size=20)})
    rows["time"] = np.exp(rows.z + rng.laplace(0, 0.5, 20))
    reg = lj.regress(lj.define("log_laplace", AB, cdf=cdf), "z", rows, fixed={"b": 2}, time="time")
    assert "z" not in reg.limits
