"""Laws from the literature, typed with no care for rounding, and by density where one is usual.

Each is credited to the work that it is known by. The letters are not always that work's own.
"""

import math
import warnings
from typing import NamedTuple

import mpmath as mp
import numpy as np
import pytest

import lindley_jax as lj
from tests.custom import arithmetic, printed

RANGES = {"p": lj.interval(0, 1), "m": lj.real}  # any other parameter is positive
EVERYDAY = ("chen", "flexible_weibull", "log_lindley")


class Law(NamedTuple):
    source: str
    parameters: str
    data: str  # "flood" is on (0, 1)
    text: str
    role: str = "pdf"

    def function(self, names):
        return eval(f"lambda x, {', '.join(self.parameters)}: {self.text}", dict(names))


LAWS = {
    "chen": Law(
        "Chen (2000)", "ab", "aarset", "a * b * x**(b - 1) * exp(x**b) * exp(a * (1 - exp(x**b)))"
    ),
    "extended_weibull": Law(
        "Xie, Tang and Goh (2002)",
        "abc",
        "carbon_fibres",
        "c * b * (x / a)**(b - 1) * exp((x / a)**b + c * a * (1 - exp((x / a)**b)))",
    ),
    "makeham": Law(
        "Makeham (1860)",
        "abc",
        "aarset",
        "(c + a * exp(b * x)) * exp(-c * x - a / b * (exp(b * x) - 1))",
    ),
    "muth": Law(
        "Muth (1977), with a scale",
        "pb",
        "carbon_fibres",
        "(exp(p * x / b) - p) * exp(p * x / b - (exp(p * x / b) - 1) / p) / b",
    ),
    "rice": Law(
        "Rice (1945)",
        "us",
        "glass_fibres",
        "x / s**2 * exp(-(x**2 + u**2) / (2 * s**2)) * i0(x * u / s**2)",
    ),
    "hjorth": Law(
        "Hjorth (1980)",
        "bdt",
        "aarset",
        "((1 + b * x) * d * x + t) / (1 + b * x)**(t / b + 1) * exp(-d * x**2 / 2)",
    ),
    "flexible_weibull": Law(
        "Bebbington, Lai and Zitikis (2007)",
        "ab",
        "repair_times",
        "(a + b / x**2) * exp(a * x - b / x) * exp(-exp(a * x - b / x))",
    ),
    "additive_weibull": Law(
        "Xie and Lai (1996)", "abcd", "windshield_service", "exp(-(a * x)**b - (c * x)**d)", "sf"
    ),
    "burr_xii": Law("Burr (1942)", "ck", "repair_times", "1 - (1 + x**c)**-k", "cdf"),
    "generalized_gamma": Law(
        "Stacy (1962)",
        "adq",
        "bladder_cancer",
        "q / a**d * x**(d - 1) * exp(-(x / a)**q) / gamma(d / q)",
    ),
    "nakagami": Law(
        "Nakagami (1960)",
        "kw",
        "glass_fibres",
        "2 * k**k / (gamma(k) * w**k) * x**(2 * k - 1) * exp(-k * x**2 / w)",
    ),
    "inverse_gaussian": Law(
        "Tweedie (1957)",
        "uk",
        "repair_times",
        "sqrt(k / (2 * pi * x**3)) * exp(-k * (x - u)**2 / (2 * u**2 * x))",
    ),
    "folded_normal": Law(
        "Leone, Nelson and Nottingham (1961)",
        "us",
        "windshield_service",
        "(exp(-(x - u)**2 / (2 * s**2)) + exp(-(x + u)**2 / (2 * s**2))) / (s * sqrt(2 * pi))",
    ),
    "sujatha": Law(
        "Shanker (2016)",
        "t",
        "guinea_pigs",
        "t**3 / (t**2 + t + 2) * (1 + x + x**2) * exp(-t * x)",
    ),
    "ishita": Law(
        "Shanker and Shukla (2017)",
        "t",
        "carbon_fibres",
        "t**3 / (t**3 + 2) * (t + x**2) * exp(-t * x)",
    ),
    "exponential_geometric": Law(
        "Adamidis and Loukas (1998)",
        "bp",
        "air_conditioning",
        "b * (1 - p) * exp(-b * x) * (1 - p * exp(-b * x))**-2",
    ),
    "exponential_poisson": Law(
        "Kus (2007)",
        "bk",
        "air_conditioning",
        "k * b / (1 - exp(-k)) * exp(-k - b * x + k * exp(-b * x))",
    ),
    "exponential_logarithmic": Law(
        "Tahmasbi and Rezaei (2008)",
        "bp",
        "air_conditioning",
        "1 / -log(p) * b * (1 - p) * exp(-b * x) / (1 - (1 - p) * exp(-b * x))",
    ),
    "weighted_exponential": Law(
        "Gupta and Kundu (2009)",
        "ak",
        "bladder_cancer",
        "(a + 1) / a * k * exp(-k * x) * (1 - exp(-a * k * x))",
    ),
    "alpha_power_exponential": Law(
        "Mahdavi and Kundu (2017)",
        "ak",
        "windshield_service",
        "log(a) / (a - 1) * k * exp(-k * x) * a**(1 - exp(-k * x))",
    ),
    "generalized_gompertz": Law(
        "El-Gohary, Alshamrani and Al-Otaibi (2013)",
        "ckt",
        "aarset",
        "t * k * exp(c * x) * exp(-k / c * (exp(c * x) - 1))"
        " * (1 - exp(-k / c * (exp(c * x) - 1)))**(t - 1)",
    ),
    "shifted_gompertz": Law(
        "Bemmaor (1994)",
        "bh",
        "carbon_fibres",
        "b * exp(-b * x) * exp(-h * exp(-b * x)) * (1 + h * (1 - exp(-b * x)))",
    ),
    "generalized_power_weibull": Law(
        "Dimitrakopoulou, Adamidis and Loukas (2007)",
        "abk",
        "bladder_cancer",
        "a * b * k * x**(b - 1) * (1 + k * x**b)**(a - 1) * exp(1 - (1 + k * x**b)**a)",
    ),
    "dhillon": Law("Dhillon (1981)", "bk", "bladder_cancer", "exp(-log(k * x + 1)**(b + 1))", "sf"),
    "burr_x": Law(
        "Surles and Padgett (2001)",
        "ak",
        "carbon_fibres",
        "2 * a * k**2 * x * exp(-(k * x)**2) * (1 - exp(-(k * x)**2))**(a - 1)",
    ),
    "logistic_exponential": Law(
        "Lan and Leemis (2008)",
        "ak",
        "guinea_pigs",
        "a * k * (exp(a * x) - 1)**(k - 1) * exp(a * x) / (1 + (exp(a * x) - 1)**k)**2",
    ),
    "generalized_beta_2": Law(
        "McDonald (1984)",
        "abqr",
        "bladder_cancer",
        "a * x**(a * r - 1) / (b**(a * r) * beta(r, q) * (1 + (x / b)**a)**(r + q))",
    ),
    "kumaraswamy": Law(
        "Kumaraswamy (1980)", "ab", "flood", "a * b * x**(a - 1) * (1 - x**a)**(b - 1)"
    ),
    "topp_leone": Law(
        "Topp and Leone (1955)", "v", "flood", "2 * v * (1 - x) * (x * (2 - x))**(v - 1)"
    ),
    "johnson_sb": Law(
        "Johnson (1949)",
        "md",
        "flood",
        "d / (sqrt(2 * pi) * x * (1 - x)) * exp(-(m + d * log(x / (1 - x)))**2 / 2)",
    ),
    "unit_gompertz": Law(
        "Mazucheli, Menezes and Dey (2019)",
        "ab",
        "flood",
        "a * b * x**-(b + 1) * exp(-a * (x**-b - 1))",
    ),
    "log_lindley": Law(
        "Gomez-Deniz, Sordo and Calderin-Ojeda (2014)",
        "sk",
        "flood",
        "s**2 / (1 + k * s) * (k - log(x)) * x**(s - 1)",
    ),
    "confluent_hypergeometric": Law(
        "Gordy (1998)",
        "abm",
        "flood",
        "x**(a - 1) * (1 - x)**(b - 1) * exp(-m * x) / (beta(a, b) * hyp1f1(a, a + b, -m))",
    ),
}


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=() if n in EVERYDAY else pytest.mark.thorough) for n in LAWS]
)
def test_a_published_law_is_accepted_and_has_the_exact_likelihood_at_its_fit(name):
    law = LAWS[name]
    x = np.array(printed.FLOOD) if law.data == "flood" else np.array(lj.datasets.load(law.data))
    family = lj.define(
        f"published_{name}",
        {letter: RANGES.get(letter, lj.positive) for letter in law.parameters},
        support=(0, 1 if law.data == "flood" else math.inf),
        **{law.role: law.function(arithmetic.JAX)},
    )
    assert printed.is_rewritten(family)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lj.FitWarning)
        fit = lj.fit(family, x)
    assert fit.status != "failed", fit.message

    def typed(t):
        return law.function(arithmetic.MPMATH)(t, *map(mp.mpf, fit.params.values()))

    with mp.workdps(60):
        density = typed if law.role == "pdf" else lambda t: abs(mp.diff(typed, t))
        exact = sum(mp.log(density(mp.mpf(t))) for t in x)
    assert fit.loglik == pytest.approx(float(exact), abs=1e-6)
    low, high = np.quantile(x, [0.25, 0.75])
    with mp.workdps(20):
        between = float(mp.quad(density, [low, high], method="gauss-legendre"))
    assert np.diff(family(**fit.params).cdf(np.array([low, high]))) == pytest.approx(between)
