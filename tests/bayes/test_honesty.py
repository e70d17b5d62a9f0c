"""What is refused, what is said not to exist, and when the status is "failed"."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import lindley_jax as lj
from lindley_jax.bayes import densities, fitting, likelihood, weights

pytestmark = pytest.mark.xdist_group("bayes")

X = np.random.default_rng(0).weibull(1.5, 30)
VAGUE = dict.fromkeys(["beta", "lam"], "gamma(0.001, 0.001)")


def with_prior(prior, data=X, **options):
    return lj.posterior("exponential", data, {"lam": prior}, **options)


@pytest.mark.parametrize(
    "priors",
    [
        None,
        {},
        {"lam": SimpleNamespace(logpdf=lambda x: 0 * x)},
        {"lam": SimpleNamespace(logpdf=lambda x: -np.log(x))},
        {"lam": SimpleNamespace(logpdf=lambda x: -np.log(x) - x)},
        {"lam": SimpleNamespace(logpdf=lambda x: -np.log1p(x))},
    ],
)
def test_a_missing_or_improper_prior_is_refused_with_the_reason(priors):
    with pytest.raises(ValueError, match=r"proper.*level off towards a boundary"):
        lj.posterior("exponential", X, priors)


@pytest.mark.parametrize(
    ("priors", "options", "message"),
    [
        ({"lam": "gamma(1, 1)", "rate": "gamma(1, 1)"}, {}, "parameters of exponential are lam"),
        ({"lam": "flat"}, {}, "cannot read the prior"),
        ({"lam": "gamma(2)"}, {}, "one value for each of alpha, lam"),
        ({"lam": "uniform(0, inf)"}, {}, "to be proper"),
        ({"lam": "uniform(-2, -1)"}, {}, "no density where lam can be"),
        ({"lam": lj.family("gamma")}, {}, "with its parameters given"),
        ({"lam": stats.gamma}, {}, "with its parameters given"),
        ({"lam": stats.gamma([1, 2])}, {}, "one law of one number"),
        ({"lam": "gamma(0, 0)"}, {}, "prior .* is not proper.*alpha must be positive"),
        ({"lam": "invgamma(2, 1)"}, {}, r"such as inverse\(gamma\)"),
        ({"lam": "normal(-5, 0.1)"}, {}, "next to no mass where lam can be"),
        ({"lam": "gamma(1, 1)"}, {"draws": 0}, "draws"),
        ({}, {"fixed": {"lam": 1}}, "every parameter is fixed"),
    ],
)
def test_bad_requests(priors, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        lj.posterior("exponential", X, priors, **options)


def test_every_form_of_a_prior_gives_the_same_posterior():
    distributions = pytest.importorskip("numpyro.distributions")
    forms = [
        lj.family("gamma")(alpha=2, lam=3),
        stats.gamma(2, scale=1 / 3),
        distributions.Gamma(2.0, 3.0),
        SimpleNamespace(logpdf=lambda x: math.log(9 * x) - 3 * x),
    ]
    expected = with_prior("gamma(alpha=2, lam=3)")
    for form in forms:
        found = with_prior(form)
        assert found.estimate() == approx(expected.estimate(), rel=1e-6)
        assert found.log_evidence == approx(expected.log_evidence, abs=1e-6)
    with pytest.raises(ValueError, match="not proper"):
        with_prior(distributions.ImproperUniform(distributions.constraints.positive, (), ()))


def test_a_prior_that_excludes_the_maximum():
    found, a, b = with_prior("uniform(3, 5)"), len(X) + 1, X.sum()
    mass = [-np.diff(special.gammaincc(k, [3 * b, 5 * b]))[0] for k in (a, a + 1)]
    assert found.estimate()["lam"] == approx(a / b * mass[1] / mass[0], abs=4 * found.mcse()["lam"])
    assert found.draws.lam.between(3, 5).all()


def test_a_prior_that_is_cut_to_the_parameters_range_says_so():
    with pytest.warns(lj.FitWarning, match="mass of 0.5"):
        found = with_prior("normal(0, 2)")
    assert found.log_evidence == approx(with_prior(stats.halfnorm(0, 2)).log_evidence, abs=1e-3)


def test_expectations_that_do_not_exist():
    """The posterior is gamma(2, 3): E exp(t lam) needs t < 3, and E lam^-c needs c < 2."""
    found = with_prior("gamma(1, 1)", [2.0])
    for loss in "linex(c=-3.2)", "linex(c=-30)", "entropy(c=2)", "entropy(c=3)":
        with pytest.warns(lj.FitWarning, match="does not exist"):
            assert math.isnan(found.estimate(loss)["lam"])
    row = found.predict("median").iloc[0]
    assert (row.estimate, row.se) == (approx(3 * math.log(2), rel=0.1), math.inf)
    with pytest.warns(lj.FitWarning, match="posterior mean of median does not exist"):
        row = with_prior("gamma(1, 1)", lj.Lifetimes([2.0], [0])).predict("median").iloc[0]
    assert math.isnan(row.estimate)
    assert row["median"] == approx(3, rel=0.1)


def test_expectations_that_lie_beyond_float64():
    """Under gamma(1.001, 2), three quarters of E 1 / lam comes from lam below 1e-130."""
    with pytest.warns(lj.FitWarning, match="no draw reaches"):
        assert math.isnan(with_prior(VAGUE["lam"], [2.0]).predict("median").estimate[0])
    with pytest.warns(lj.FitWarning):
        row = with_prior(VAGUE["lam"], lj.Lifetimes([2.0], [0])).predict("median").iloc[0]
    assert math.isnan(row.estimate)
    assert row.se == math.inf


def test_a_heavy_prior_tail_survives_a_likelihood_that_levels_off():
    """Every unit failed before its first check, so the data put no upper limit on the rate."""
    found = with_prior(stats.halfcauchy(), lj.Lifetimes.from_intervals([0, 0, 0], [1, 2, 3]))
    assert found.status == "converged"
    with pytest.warns(lj.FitWarning, match="posterior mean of lam does not exist"):
        assert math.isnan(found.summary()["mean"].lam)


def test_a_posterior_beyond_float64_fails_and_says_what_to_try():
    with pytest.warns(lj.FitWarning):
        found = lj.posterior("weibull", [2.0], VAGUE)
    assert found.status == "failed"
    assert "priors that say more" in found.message


def test_draws_that_miss_the_posterior_fail(monkeypatch):
    """This prior is a comb, with more teeth than the mixture has components."""
    monkeypatch.setattr(fitting, "THOROUGH", fitting.THOROUGH._replace(most=4, attempts=1))
    comb = SimpleNamespace(logpdf=lambda x: 4000 * (np.cos(300 * x) - 1) - x)
    with pytest.warns(lj.FitWarning):
        found = lj.posterior("weibull", X, dict.fromkeys(VAGUE, comb), draws=500)
    assert found.status == "failed"
    assert "do not cover the posterior" in found.message


@pytest.mark.parametrize("k", [0.2, 0.9])
def test_pareto_k_finds_the_shape_of_a_tail(k):
    terms = stats.genpareto(k).ppf((np.arange(20_000) + 0.5) / 20_000)
    assert weights.pareto_k(terms) == approx(k, abs=0.03)
    assert weights.too_heavy(terms) == (k > 0.7)


@pytest.mark.parametrize("validating", [False, True])
def test_a_transformed_prior_keeps_its_support(validating):
    numpyro = pytest.importorskip("numpyro")
    d = numpyro.distributions
    with numpyro.validation_enabled(validating):
        prior = d.TransformedDistribution(d.Exponential(1.0), d.transforms.AffineTransform(1, 1))
        found = with_prior(prior)
    shape, rate = len(X) + 1, X.sum() + 1  # a gamma law, cut below 1
    mean = shape / rate * special.gammaincc(shape + 1, rate) / special.gammaincc(shape, rate)
    assert found.draws.lam.min() >= 1
    assert found.estimate()["lam"] == approx(mean, abs=4 * found.mcse()["lam"])
    parts = "Exponential(rate=1), [AffineTransform(loc=1, scale=1)]"
    assert found.priors == {"lam": f"TransformedDistribution({parts})"}


def test_a_priors_label_has_its_numbers():
    normal = stats.Normal(mu=1, sigma=0.125)
    mixed = stats.Mixture([normal, stats.Uniform(a=0, b=3)], weights=[0.25, 0.75])
    for prior in normal, 2 * normal + 1, stats.truncate(normal, 0, 2), mixed:
        assert "0.125" in densities.label(prior)
        assert "\n" not in densities.label(prior)


def test_draws_that_miss_their_likelihood_are_drawn_again_or_fail(monkeypatch):
    exact, data = likelihood.Likelihood.__call__, np.tile(X, 200) * np.linspace(1, 2, 6000)

    def tilted(self, values):
        return exact(self, values) + 500 * values[0] * (self.uses_nodes or everywhere)

    monkeypatch.setattr(likelihood.Likelihood, "__call__", tilted)
    everywhere = False
    found = with_prior("gamma(2, 1)", data, draws=1000)
    mean = (2 + len(data)) / (1 + data.sum())
    assert found.estimate()["lam"] == approx(mean, abs=4 * found.mcse()["lam"])
    everywhere = True
    with pytest.warns(lj.FitWarning, match="could not be confirmed"):
        assert with_prior("gamma(2, 1000)", draws=1000).status == "failed"


def test_a_posterior_that_is_partly_no_law_fails():
    ranges = {"a": lj.positive, "b": lj.real}
    law = lj.define("linear_hazard", ranges, cumhazard=lambda x, a, b: a * x + b * x**2 / 2)
    with pytest.warns(lj.FitWarning, match=r"no law in about \d+% of the posterior"):
        found = lj.posterior(law, X[:3] / 10, {"b": "normal(0.5, 1)"}, 1000, fixed={"a": 5})
    assert found.status == "failed"
