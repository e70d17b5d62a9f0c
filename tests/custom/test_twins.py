"""A typed law and its built-in twin give the same result through every method and analysis.

Each method and analysis is tried on one twin and unit, chosen by a seed. With
`LINDLEY_ALL_TWINS=1` each is tried on every twin, in every unit.
"""

import inspect
import itertools
import math
import os
from functools import cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lindley_jax as lj

pytestmark = [
    pytest.mark.filterwarnings("ignore::lindley_jax.FitWarning"),
    pytest.mark.xdist_group("twins"),
]
EVERYTHING = bool(os.environ.get("LINDLEY_ALL_TWINS"))
SLOW = ("knot", "density")  # to fit: one has no derivatives, and the other needs quadrature
UNITS = (1.0, 1e-4, 1e6)


class Twin(NamedTuple):
    built_in: str
    values: dict  # in the unit 1
    formula: dict
    fixed: tuple = ()  # the built-in law's last parameters, which the typed one has as constants


TWINS = {
    "density": Twin(
        "weibull",
        {"beta": 1.7, "lam": 0.6},
        {"pdf": lambda x, beta, lam: beta / x * (lam * x) ** beta * jnp.exp(-((lam * x) ** beta))},
    ),
    "cure": Twin(
        "cured(weibull)",
        {"beta": 1.7, "lam": 0.9, "cure": 0.2},
        {"sf": lambda x, beta, lam, cure: cure + (1 - cure) * jnp.exp(-((lam * x) ** beta))},
    ),
    "threshold": Twin(
        "shifted(exponential)",
        {"lam": 0.9, "threshold": 0.4},
        {
            "cdf": lambda x, lam, threshold: 1 - jnp.exp(-lam * (x - threshold)),
            "support": ("threshold", math.inf),
        },
    ),
    "bounded": Twin(
        "inverse(shifted(weibull))",
        {"beta": 1.7, "lam": 1.5},
        {
            "cdf": lambda x, beta, lam: jnp.exp(-((lam * (1 / x - 1 / 4)) ** beta)),
            "support": (0, 4),
        },
        (("threshold", 1 / 4),),
    ),
    "knot": Twin(
        "competing(exponential, shifted(exponential))",
        {"lam": 0.3, "lam2": 1.6, "threshold2": 1.2},
        {
            "cumhazard": lambda x, lam, lam2, threshold2: (
                lam * x + lam2 * jnp.maximum(x - threshold2, 0)
            )
        },
    ),
}


class Pair(NamedTuple):
    typed: lj.Distribution
    built_in: lj.Distribution
    fixed: dict
    unit: float


@cache
def typed(name):
    twin = TWINS[name]
    ranges = lj.family(twin.built_in).constraints
    plain = {one: lj.interval(ranges[one].low, ranges[one].high) for one in twin.values}
    return lj.define(f"typed_{name}", plain, **twin.formula)


def pair(name, unit):
    twin, powers = TWINS[name], {"lam": -1, "lam2": -1, "threshold": 1, "threshold2": 1}
    values = {one: value * unit ** powers.get(one, 0) for one, value in twin.values.items()}
    fixed = dict(twin.fixed)
    return Pair(typed(name)(**values), lj.family(twin.built_in)(**values, **fixed), fixed, unit)


def cases(tasks, slow=(), always=()):
    """Every task on some twin that is not `slow`, or on all.

    A support that is a number has only its own unit.
    """
    settings = [s for s in itertools.product(TWINS, UNITS) if s[1] == 1 or not TWINS[s[0]].fixed]
    if EVERYTHING:
        return [(task, *setting) for setting in settings for task in tasks]
    settings = [setting for setting in settings if setting[0] not in slow]
    order = np.random.default_rng(0).permutation(len(settings))
    return [*((task, *settings[i]) for task, i in zip(tasks, itertools.cycle(order))), *always]


AGES = np.array([0, 0.3, 0.5, 1, 1.5, 3, 5, 20, np.inf])
LEVELS = np.array([0, 1e-9, 0.1, 0.5, 0.7, 0.9, 1])


def at_ages(method, ages=AGES):
    return lambda law, unit: getattr(law, method)(ages * unit)


def with_arguments(method, *arguments):
    return lambda law, unit: getattr(law, method)(*arguments)


POINTWISE = "pdf logpdf cdf logcdf sf logsf cumhazard hazard reverse_hazard"
PLAIN = """mean var std cv skewness kurtosis median mode galton_skewness moors_kurtosis
    mean_deviation entropy support hazard_shape"""
METHODS = {
    **{name: at_ages(name, AGES[:-1] if "haz" in name else AGES) for name in POINTWISE.split()},
    **{name: with_arguments(name) for name in PLAIN.split()},
    **{name: with_arguments(name, LEVELS) for name in ("ppf", "isf")},
    **{n: with_arguments(n, LEVELS[2:-1]) for n in ("lorenz", "bonferroni", "tail_value_at_risk")},
    "moment": with_arguments("moment", np.array([-0.5, 0, 2])),
    "pwm": with_arguments("pwm", np.array([0, 1]), 2),
    "renyi_entropy": with_arguments("renyi_entropy", 2),
    "s_entropy": with_arguments("s_entropy", 0.7),
    "restricted_mean": at_ages("restricted_mean"),
    "mean_residual_life": at_ages("mean_residual_life", AGES[:-3]),
    "incomplete_moment": lambda law, unit: law.incomplete_moment(2, AGES * unit),
    "conditional_moment": lambda law, unit: law.conditional_moment(-1, AGES[1:-3] * unit),
    "mgf": lambda law, unit: law.mgf(np.array([-1, 0, 0.1]) / unit),
    "sample": lambda law, unit: law.sample(0, 20),
    "order_statistic": lambda law, unit: law.order_statistic(1, 3).restricted_mean(2 * unit),
    "to_scipy": lambda law, unit: law.to_scipy().cdf(AGES * unit),
    "to_numpyro": lambda law, unit: law.to_numpyro().log_prob(1.5 * unit),
    "stress_strength": lambda law, unit: lj.stress_strength(
        lj.family("exponential")(1 / unit), law
    ),
}


def test_no_public_method_is_left_out():
    members = inspect.getmembers(lj.Distribution, inspect.isfunction)
    assert {name for name, _ in members if not name.startswith(("_", "tree_"))} <= METHODS.keys()


def assert_same(own, built_in, rtol):
    if isinstance(own, str):
        assert own == built_in
    else:
        assert_allclose(np.asarray(own, float), np.asarray(built_in, float), rtol, atol=1e-300)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("method", "name", "unit"), cases(METHODS, always=[("hazard_shape", "density", 1.0)])
)
def test_a_method(method, name, unit):
    own, built_in, *_ = pair(name, unit)
    assert_same(METHODS[method](own, unit), METHODS[method](built_in, unit), 1e-7)


DERIVED = {
    "mode": METHODS["mode"],
    "entropy": METHODS["entropy"],
    "mgf": lambda law, unit: law.mgf(-1 / unit),
    "pwm": lambda law, unit: law.pwm(-0.5, 2),
    "incomplete_moment": lambda law, unit: law.incomplete_moment(1, 2 * unit),
    "restricted_mean": lambda law, unit: law.restricted_mean(2 * unit),
}


@pytest.mark.skipif(not EVERYTHING, reason="each compiles for seconds: set LINDLEY_ALL_TWINS=1")
@pytest.mark.parametrize(("method", "name", "unit"), [c for c in cases(DERIVED) if c[2] == 1])
def test_a_gradient_is_that_of_differences(method, name, unit):
    for law in pair(name, unit)[:2]:
        values = np.array(list(law.params.values()))
        function = lambda v: DERIVED[method](law.family(*v), unit)  # noqa: B023, E731
        if np.isfinite(function(values)):
            steps = 1e-4 * np.diag(values)
            expected = [(function(values + h) - function(values - h)) / 2e-4 for h in steps]
            assert_allclose(jax.jit(jax.grad(function))(values) * values, expected, 1e-4, 2e-6)


@cache
def lifetimes(name, unit):
    x = np.asarray(pair(name, unit).built_in.sample(1, 60))
    return lj.Lifetimes(np.minimum(x, 3 * unit), x < 3 * unit)


@cache
def fitted(family, name, unit, fixed):
    return lj.fit(family, lifetimes(name, unit), fixed=dict(fixed))


def estimates(result):
    free = [name for name in result.params if name not in result.fixed]
    assert result.status == "converged", result.message
    return [result.loglik, *(table[n] for table in (result.params, result.stderr) for n in free)]


def intervals(fit, method):
    found = fit.confint(method=method, reps=40)
    return [found[name] for name in found if name not in fit.fixed]


def predicted(fit, unit, **options):
    asked = f"sf({2 * unit})", "ppf(0.3)", f"restricted_mean({2 * unit})", "sf(inf)"
    return fit.predict(*asked, **options).drop(columns="quantity")


def refitted(fit, data, **options):
    return estimates(lj.fit(fit.family, data, fixed=fit.fixed, **options))


def inspected(fit, unit):
    lower = np.floor(4 * fit.data.lower / unit) / 4 * unit
    upper = np.where(fit.data.event, lower + unit / 4, np.inf)
    return refitted(fit, lj.Lifetimes.from_intervals(lower, upper))


def regressed(fit, unit):
    rows = pd.DataFrame({"t": fit.data.time, "e": fit.data.event, "z": np.sin(np.arange(fit.n))})
    reg = lj.regress(fit.family, None, rows, on={"lam": "z"}, time="t", event="e", fixed=fit.fixed)
    return [*estimates(reg), *reg.coef.values(), *reg.coef_stderr.values()]


def studied(own, built_in, fixed, unit):
    """Both are fitted to one set of samples, since a family's name enters its random stream."""
    if fixed:
        pytest.skip("a study fixes no parameter")
    families, censoring = [own.family, built_in.family], lj.Censoring.type1(time=3 * unit)
    for truth in own, built_in:
        study = lj.simulate(truth, [60], 8, censoring=censoring, models=families)
        yield [fits for _, fits in study.estimates().groupby("model", sort=False)]


def posterior_means(fit, unit):
    from scipy import stats

    free = {name: value for name, value in fit.params.items() if name not in fit.fixed}
    priors = {
        n: stats.beta(2, 5) if n == "cure" else stats.gamma(4, scale=v / 4) for n, v in free.items()
    }
    return lj.posterior(fit.family, fit.data, priors, fixed=fit.fixed).draws[list(free)].mean()


ANALYSES = {
    "fit": lambda fit, unit: estimates(fit),
    "wald": lambda fit, unit: intervals(fit, "log"),
    "profile": lambda fit, unit: intervals(fit, "profile"),
    "bootstrap": lambda fit, unit: intervals(fit, "bootstrap"),
    "predict": predicted,
    "given": lambda fit, unit: predicted(fit, unit, given=unit),
    "gof": lambda fit, unit: fit.gof(20)[["statistic", "pvalue"]],
    "spacings": lambda fit, unit: refitted(fit, fit.data, method="mps"),
    "inspections": inspected,
    "regress": regressed,
    "posterior": posterior_means,
}
MONTE_CARLO = {"posterior": 0.03}  # the two samplers start from different points


@pytest.mark.parametrize(
    ("analysis", "name", "unit"), cases(ANALYSES, SLOW, [("fit", "knot", 1e6)])
)
def test_an_analysis(analysis, name, unit):
    if (analysis, name) == ("spacings", "knot"):
        pytest.skip("smooth optima lie between all the observations, and each search finds its own")
    own, built_in, fixed, _ = pair(name, unit)
    fits = (
        fitted(own.family, name, unit, ()),
        fitted(built_in.family, name, unit, (*fixed.items(),)),
    )
    assert_same(*(ANALYSES[analysis](fit, unit) for fit in fits), MONTE_CARLO.get(analysis, 1e-4))


@pytest.mark.parametrize(("_", "name", "unit"), cases(["study"], [*SLOW, "bounded"]))
def test_a_study(_, name, unit):
    for own, built_in in studied(*pair(name, unit)):
        assert own.status.tolist() == built_in.status.tolist()
        assert_same(own.loglik, built_in.loglik, 1e-6)


@pytest.mark.parametrize(("_", "name", "unit"), cases(["compare"], SLOW))
def test_a_comparison(_, name, unit):
    own, built_in, fixed, _ = pair(name, unit)
    table = lj.compare(lifetimes(name, unit), [own.family, built_in.family]).table
    if fixed:  # the built-in law then has one more parameter
        assert table.loglik[built_in.family.name] >= table.loglik[own.family.name]
    else:
        assert_same(*table[["loglik", "aic", "ks", "cvm"]].to_numpy(), 1e-4)
