"""A rewritten formula is the function that was typed; where it is not, that is found out."""

import math

import jax
import jax.numpy as jnp
import jax.scipy.special as jsp
import numpy as np
import pandas as pd
import pytest
from jax.scipy.stats import truncnorm
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import lindley_jax as lj
from lindley_jax.custom.formula import primitives, simplify
from lindley_jax.custom.formula.functions import log, select
from lindley_jax.custom.formula.nodes import ONE, const
from tests.custom import printed

AB = {"a": lj.positive, "b": lj.positive}
TIMES = np.array([0.4, 0.7, 0.9, 1.1, 1.3, 1.6, 2.0, 2.7])


def defined(**functions):
    """It must have passed as rewritten, and not by falling back on the formula as written."""
    family = lj.define("typed", AB, **functions)
    assert printed.is_rewritten(family)
    return family


def test_a_power_of_a_base_that_changes_sign():
    law = defined(cumhazard=lambda x, a, b: (x - a) * jnp.abs(x - a) ** b + a ** (b + 1))(0.5, 1.5)
    x = np.array([0.2, 0.7, 1, 1.2, 3])
    assert_allclose(-law.logsf(x), (x - 0.5) * abs(x - 0.5) ** 1.5 + 0.5**2.5, 1e-12)


def gompertz(x, a, b):
    return a * jnp.exp(b * x) * jnp.exp(-a / b * (jnp.exp(b * x) - 1))


def chen(x, a, b):
    return a * b * x ** (b - 1) * jnp.exp(x**b + a * (1 - jnp.exp(x**b)))


def makeham(x, a, b):
    return (1 + a * jnp.exp(b * x)) * jnp.exp(-x - a / b * (jnp.exp(b * x) - 1))


def muth(x, a, b):
    c = a / (1 + a)
    return (jnp.exp(c * x / b) - c) * jnp.exp(c * x / b - (jnp.exp(c * x / b) - 1) / c) / b


def rice(x, a, b):
    return x / b**2 * jnp.exp(-(x**2 + a**2) / (2 * b**2)) * jsp.i0(x * a / b**2)


@pytest.mark.parametrize(
    ("pdf", "sf"),
    [
        (gompertz, stats.gompertz.sf(1.2, 2, scale=2)),
        (chen, math.exp(1 - math.exp(1.2**0.5))),
        (makeham, math.exp(-1.2 - 2 * math.expm1(0.6))),
        (muth, math.exp(1.2 - 2 * math.expm1(1.2))),
        (rice, stats.rice.sf(1.2, 2, scale=0.5)),
    ],
)
def test_a_density_whose_parts_overflow_against_each_other(pdf, sf):
    law = defined(pdf=pdf)(1.0, 0.5)
    assert law.sf(1.2) == pytest.approx(sf, rel=1e-8)
    assert law.pdf(np.array([1e4, 1e8])).tolist() == [0, 0]


def test_an_argument_that_overflows_is_not_taken_for_its_cap():
    law = defined(cumhazard=lambda x, a, b: a * jnp.arcsinh(x**b))(1, 200)
    assert law.logsf(100.0) == pytest.approx(-200 * math.log(100) - math.log(2), rel=1e-13)

    unseen = jax.custom_jvp(jnp.arcsinh)
    unseen.defjvp(lambda u, du: jax.jvp(jnp.arcsinh, u, du))
    law = defined(cumhazard=lambda x, a, b: a * unseen(x**b))(1, 200)
    assert_allclose(law.logsf(np.array([2, 100.0])), [-201 * math.log(2), math.nan], 1e-12)


@pytest.mark.parametrize(
    "guard",
    [
        jnp.nan_to_num,
        lambda s: jnp.where(jnp.isnan(s), 0, s),
        lambda s: jnp.where(jnp.isfinite(s), s, 0),
        lambda s: jnp.where(s > 0, s, 0),
        lambda s: jnp.fmax(s, 0),
    ],
)
def test_a_guard_against_nan_is_kept(guard):
    law = defined(sf=lambda x, a, b: guard((1 - a * x) ** b))(0.5, 1.5)
    assert_allclose(law.sf(np.array([1, 3.0])), [0.5**1.5, 0], 1e-12)


def test_a_limit_that_cancels_only_at_ordinary_parameters_is_not_dropped():
    family = defined(cdf=lambda x, a, b: (1 - jnp.exp(-1000 * a)) * (1 - jnp.exp(-b * x)))
    assert family(0.001, 1).sf(50.0) == pytest.approx(math.exp(-1))


def test_a_gamma_tail_is_right_however_deep():
    law = defined(cdf=lambda x, a, b: jsp.gammainc(a, jnp.exp(x - b / x)))(2, 1)
    assert law.logcdf(1e-150) == pytest.approx(-2e150)
    late = defined(cdf=lambda x, a, b: jsp.gammainc(a, jnp.maximum(x - b, 0)))(2, 1)
    assert late.logcdf(0.5) == -math.inf


@pytest.mark.thorough
def test_the_log_of_what_tends_to_infinity_has_no_finite_limit():
    def cdf(x, a, b):
        g = 1 - jnp.exp(-a * x)
        return jsp.erf(b * jnp.log(1 + g / (1 - g)))

    assert defined(cdf=cdf)(2, 1).logsf(5.0) == pytest.approx(math.log(special.erfc(10)))


def test_a_constant_beyond_the_range_of_float64_is_kept():
    law = defined(cdf=lambda x, a, b: jsp.gammainc(1000, (b * x) ** a))(1, 1)
    assert law.logpdf(990.0) == pytest.approx(stats.gamma.logpdf(990, 1000))


@pytest.mark.parametrize("is_early", [jnp.less, jnp.less_equal])
def test_an_observation_on_a_knot_falls_on_the_side_that_was_written(is_early):
    family = defined(
        logpdf=lambda x, a, b: jnp.where(is_early(x, b), -x, jnp.log(a) - b - a * (x - b))
    )
    knots = np.arange(1.0, 400)
    jump = 0 if is_early(1, 1) else math.log(3)
    assert_allclose(family(3, knots).logpdf(knots), jump - knots, 1e-11)


def _exp1_sf(x, a, b):
    return jsp.exp1(a + b * x) / jsp.exp1(a)


def _kummer_cdf(x, a, b):
    return (b * x) ** a * jnp.exp(-b * x) * jsp.hyp1f1(1.0, a + 1, b * x) / jsp.gamma(a + 1)


def _gauss_cdf(x, a, b):
    return x**a * jsp.hyp2f1(a, a + b, a + 1, -x) / (a * jsp.beta(a, b))


def _looped_sf(x, a, b):
    """Heron's square root, which has no reverse mode."""
    square = 1 + b * x
    start = jnp.exp(jnp.log(square) / 2) * 1.1
    root, _ = jax.lax.while_loop(
        lambda state: state[1] < 7, lambda s: ((s[0] + square / s[0]) / 2, s[1] + 1), (start, 0)
    )
    return root**-a


SPECIAL = {
    "exp1": ({"sf": _exp1_sf}, lambda x, a, b: special.exp1(a + b * x) / special.exp1(a)),
    "expi": (
        {"sf": lambda x, a, b: jsp.expi(-a * jnp.exp(-b * x)) ** -1 * jsp.expi(-a)},
        lambda x, a, b: special.expi(-a) / special.expi(-a * np.exp(-b * x)),
    ),
    "expn": (
        {"sf": lambda x, a, b: 2 * jsp.expn(3, (b * x) ** a)},
        lambda x, a, b: 2 * special.expn(3, (b * x) ** a),
    ),
    "erfcx": (
        {"sf": lambda x, a, b: jsp.erfcx((b * x) ** a)},
        lambda x, a, b: special.erfcx((b * x) ** a),
    ),
    "hyp1f1": ({"cdf": _kummer_cdf}, lambda x, a, b: special.gammaincc(a, b * x)),
    "hyp2f1": ({"cdf": _gauss_cdf}, lambda x, a, b: stats.betaprime.sf(x, a, b)),
    "truncnorm": (
        {"cdf": lambda x, a, b: truncnorm.cdf(x, -a / b, jnp.inf, a, b)},
        lambda x, a, b: stats.truncnorm.sf(x, -a / b, np.inf, a, b),
    ),
    "while_loop": ({"sf": _looped_sf}, lambda x, a, b: (1 + b * x) ** (-a / 2)),
    "log2": (
        {"cumhazard": lambda x, a, b: a * jnp.log2(1 + b * x)},
        lambda x, a, b: np.exp(-a * np.log2(1 + b * x)),
    ),
    "polyval": (
        {"cumhazard": lambda x, a, b: jnp.polyval(jnp.array([a, b, 0]), x)},
        lambda x, a, b: np.exp(-a * x**2 - b * x),
    ),
    "logsumexp": (
        {"logsf": lambda x, a, b: jsp.logsumexp(jnp.array([-a * x, -b * x])) - math.log(2)},
        lambda x, a, b: (np.exp(-a * x) + np.exp(-b * x)) / 2,
    ),
}


SLOW = ("expi", "hyp1f1", "hyp2f1", "logsumexp", "while_loop")


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=pytest.mark.thorough if n in SLOW else ()) for n in SPECIAL]
)
def test_a_law_with_a_special_function(name):
    functions, sf = SPECIAL[name]
    family, x = defined(**functions), np.array([1e-3, 0.3, 1, 4])
    for a, b in ((1.0, 1.0), (2.3, 0.8)):
        law, slope = family(a, b), (sf(x * (1 - 1e-5), a, b) - sf(x * (1 + 1e-5), a, b)) / 2e-5
        assert_allclose(law.sf(x), sf(x, a, b), 1e-9)
        assert_allclose(x * law.pdf(x), slope, 1e-6, 1e-10)


def test_erfcx_where_jax_gives_0():
    law = defined(**SPECIAL["erfcx"][0])(1, 1)
    x = np.array([26.6, 1e8, 1e200])
    assert_allclose(law.sf(x), special.erfcx(x), 1e-12)


@pytest.mark.parametrize(
    ("name", "logpdf"),
    [
        ("hyp1f1", lambda x, a, b: stats.gamma.logpdf(x, a, scale=1 / b)),
        pytest.param("hyp2f1", stats.betaprime.logpdf, marks=pytest.mark.thorough),
        ("exp1", lambda x, a, b: np.log(b / (a + b * x) / special.exp1(a)) - a - b * x),
        ("while_loop", lambda x, a, b: stats.lomax.logpdf(x, a / 2, scale=1 / b)),
    ],
)
@pytest.mark.filterwarnings("ignore:.*barely identified")
def test_a_law_with_a_special_function_is_fitted(name, logpdf):
    x = TIMES if name.startswith("hyp") else np.r_[TIMES**3, 0.02]
    fit = lj.fit(defined(**SPECIAL[name][0]), x)
    best = optimize.minimize(lambda q: -logpdf(x, *np.exp(q)).sum(), [0, 0], tol=1e-10)
    assert fit.status == "converged"
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-7)


def test_the_order_of_expn_must_be_fixed():
    with pytest.raises(ValueError, match="order of expn must be a fixed whole number"):
        lj.define("typed", AB, sf=lambda x, a, b: a * jsp.expn(a + 1, b * x))


def _break_log1p(monkeypatch, where):
    """The rule is wrong by a factor of 2 where `where(u)` is positive."""

    def wrong(u):
        return log(u + 1) * select("positive", where(u), const(2), ONE)

    monkeypatch.setitem(primitives.RULES, "log1p", wrong)


def lomax(x, a, b):
    return a * jnp.log1p(x / b)


@pytest.mark.parametrize(
    "given",
    [
        {"cumhazard": lomax},
        {"cdf": lambda x, a, b: 1 - jnp.exp(-lomax(x, a, b))},
        {"logpdf": lambda x, a, b: jnp.log(a / b) - lomax(x, a + 1, b)},
        {"ppf": lambda p, a, b: b * jnp.expm1(-jnp.log1p(-p) / a)},
    ],
    ids=lambda given: next(iter(given)),
)
def test_a_formula_that_is_rewritten_wrongly_is_run_as_written(given, monkeypatch):
    _break_log1p(monkeypatch, lambda u: ONE)
    family = lj.define("typed", AB, **given)
    assert not printed.is_rewritten(family)
    assert_allclose(family(2, 3).logpdf(TIMES), stats.lomax.logpdf(TIMES, 2, scale=3), 1e-9)


def test_one_that_is_wrong_only_at_an_observation_gives_no_result(monkeypatch):
    """No grid meets so narrow a fault, which `define` therefore passes."""
    _break_log1p(monkeypatch, lambda u: 1e-16 - (u - 1.3) ** 2)
    family = defined(cumhazard=lambda x, a, b: a * jnp.log1p(x))
    message = r"cannot be confirmed.*cumhazard is .* at x=1\.3 as written, but .* as rewritten"
    with pytest.warns(lj.FitWarning, match=message):
        assert lj.fit(family, TIMES, fixed={"b": 1}).status == "failed"
    rows = pd.DataFrame({"t": TIMES, "z": [0, 1] * 4})
    with pytest.warns(lj.FitWarning, match=message):
        assert lj.regress(family, "z", rows, "ph", fixed={"b": 1}, time="t").status == "failed"
    with pytest.warns(lj.FitWarning, match=message):
        lj.posterior(family, TIMES, {"a": stats.gamma(2)}, fixed={"b": 1})
    assert lj.fit(family, TIMES + 0.05, fixed={"b": 1}).status == "converged"


@pytest.mark.thorough
def test_a_formula_whose_slope_alone_is_wrong_is_run_as_written():
    def sf(x, a, b):
        return jnp.exp(-a * jnp.sinh(b * x))

    assert printed.is_rewritten(lj.define("typed", AB, sf=sf))
    with pytest.MonkeyPatch.context() as patch:
        true = simplify._derivative
        patch.setattr(simplify, "_derivative", lambda n, s: true(n, s) * (1 + (n.op == "exp") / 99))
        family = lj.define("typed", AB, sf=sf)
    assert family(2, 1).hazard(1.0) == pytest.approx(2 * math.cosh(1))


@pytest.mark.thorough
def test_a_formula_that_is_run_as_written_is_nan_where_it_loses_its_digits():
    def cdf(x, a, b):  # too long to be rewritten
        return 1 - jnp.exp(-jnp.mean((a + b) * x * np.ones(401)))

    law = lj.define("typed", AB, cdf=cdf)(1, 1)
    assert_allclose(law.cdf(np.array([1e-14, 1e-3])), [math.nan, -math.expm1(-2e-3)], 1e-9)
