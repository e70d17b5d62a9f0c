"""Laws typed as papers print them, over a namespace `m`: the same text runs in JAX and mpmath."""

import math
from collections.abc import Callable
from functools import cache, partial
from types import SimpleNamespace
from typing import NamedTuple

import jax.numpy as jnp
import jax.scipy.special as jsp
import mpmath as mp

import lindley_jax as lj
from lindley_jax.custom.audit import _definitions

RELIEF = [1.1, 1.4, 1.3, 1.7, 1.9, 1.8, 1.6, 2.2, 1.7, 2.7]  # Gross and Clark, 1975
RELIEF += [4.1, 1.8, 1.5, 1.2, 1.4, 3, 1.7, 2.3, 1.6, 2]
FLOOD = [0.265, 0.269, 0.297, 0.315, 0.3235, 0.338, 0.379, 0.379, 0.392, 0.402]  # Dumonceaux
FLOOD += [0.412, 0.416, 0.418, 0.423, 0.449, 0.484, 0.494, 0.613, 0.654, 0.74]  # and Antle, 1973

_SHARED = ("exp", "log", "sqrt", "sin", "cos", "atan", "tanh", "pi")
JAX = SimpleNamespace(
    **{name: getattr(jnp, name) for name in _SHARED},
    gammainc=jsp.gammainc,
    betainc=jsp.betainc,
    ndtr=jsp.ndtr,
    erf=jsp.erf,
)
EXACT = SimpleNamespace(
    **{name: getattr(mp, name) for name in _SHARED},
    gammainc=lambda a, x: mp.gammainc(a, 0, x, regularized=True),
    betainc=lambda a, b, x: mp.betainc(a, b, 0, x, regularized=True),
    ndtr=mp.ncdf,
    erf=mp.erf,
)


class Law(NamedTuple):
    cdf: Callable
    example: dict
    support: tuple = (0, math.inf)


LAWS = {}


def law(support=(0, math.inf), **example):
    def add(cdf):
        LAWS[cdf.__name__] = Law(cdf, example, support)
        return cdf

    return add


@cache
def family(name):
    cdf, example, support = LAWS[name]
    ranges = dict.fromkeys(example, lj.positive)
    made = lj.define(f"printed_{name}", ranges, cdf=partial(cdf, JAX), support=support)
    assert is_rewritten(made)
    return made


def is_rewritten(family):
    """False if `define` fell back on running the formula as it was written."""
    return all(law.rewritten for law, _ in _definitions(family, [0.5] * len(family.parameters)))


def exact(name, params, x, digits=300):
    """log f, log F and log S, as mpmath numbers."""
    with mp.workdps(digits):
        x, values = mp.mpf(x), {key: mp.mpf(value) for key, value in params.items()}
        cdf, step = partial(LAWS[name].cdf, EXACT, **values), x * mp.mpf(10) ** -40
        density = (cdf(x + step) - cdf(x - step)) / (2 * step)
        return mp.log(density), mp.log(cdf(x)), mp.log(1 - cdf(x))


@law(theta=1.5)
def akash(m, x, theta):
    return 1 - (1 + theta * x * (theta * x + 2) / (theta**2 + 2)) * m.exp(-theta * x)


@law(theta=1.3, alpha=2.5)
def weighted_akash(m, x, theta, alpha):
    first, second = m.gammainc(alpha, theta * x), m.gammainc(alpha + 2, theta * x)
    return (theta**2 * first + alpha * (alpha + 1) * second) / (theta**2 + alpha * (alpha + 1))


@law(a=2.5, b=0.4, c=1.7, beta=0.8)
def kumaraswamy_weibull(m, x, a, b, c, beta):
    return 1 - (1 - (1 - m.exp(-((beta * x) ** c))) ** a) ** b


@law(alpha=3.0, beta=1.6, lam=0.7)
def alpha_power_weibull(m, x, alpha, beta, lam):
    return (alpha ** (1 - m.exp(-lam * x**beta)) - 1) / (alpha - 1)


@law((0, 1), theta=1.6)
def unit_lindley(m, x, theta):
    return 1 - (1 + theta * x / ((1 + theta) * (1 - x))) * m.exp(-theta * x / (1 - x))


@law(alpha=0.8, theta=1.4)
def xgamma(m, x, alpha, theta):
    """Sen, Chandra and Maiti (2018), as the manual of the R package TPXG gives it."""
    top = alpha + theta + alpha * theta * x + alpha * theta**2 * x**2 / 2
    return 1 - top / (alpha + theta) * m.exp(-theta * x)


@law(a=1.8, b=0.6, lam=1.2)
def sine_kumaraswamy_exponential(m, x, a, b, lam):
    """Of the sine Kumaraswamy-G family of Chesneau and Jamal (2021)."""
    return m.cos(m.pi / 2 * (1 - (1 - m.exp(-lam * x)) ** a) ** b)


@law(alpha=0.3, beta=1.4, gamma=0.9, a=1.7, b=0.6)
def kumaraswamy_weibull_geometric(m, x, alpha, beta, gamma, a, b):
    """As the R package elfDistr gives it."""
    e = m.exp(-((gamma * x) ** beta))
    return 1 - (1 - (alpha * (1 - e) / (alpha + (1 - alpha) * e)) ** a) ** b


@law(beta=1.5, lam=0.7)
def kavya_manoharan_weibull(m, x, beta, lam):
    return m.exp(1) / (m.exp(1) - 1) * (1 - m.exp(-(1 - m.exp(-((lam * x) ** beta)))))


@law(alpha=0.6, beta=1.4)
def birnbaum_saunders(m, x, alpha, beta):
    return m.ndtr((m.sqrt(x / beta) - m.sqrt(beta / x)) / alpha)


@law(a=2.2, b=0.7, lam=1.3)
def beta_exponential(m, x, a, b, lam):
    return m.betainc(a, b, 1 - m.exp(-lam * x))


@law(a=2.2, b=1.5, p=0.6)
def dagum(m, x, a, b, p):
    return (x**a / (b**a + x**a)) ** p


@law(alpha=1.4, theta=0.9)
def generalized_half_normal(m, x, alpha, theta):
    return m.erf((x / theta) ** alpha / m.sqrt(2))


@law(a=1.6, s=2.0)
def power_cauchy(m, x, a, s):
    return 2 / m.pi * m.atan((x / s) ** a)


def _power_lindley(m, x, beta, lam):
    return 1 - (1 + lam * x**beta / (lam + 1)) * m.exp(-lam * x**beta)


TWINS = ("obupl", "lep", "tihlpl", "eplp", "exp_weibull")


@law(beta=2.0, lam=2.0, a=0.5, b=0.5)
def obupl(m, x, beta, lam, a, b):
    g = _power_lindley(m, x, beta, lam)
    return 1 - (1 - g**a / (g**a + (1 - g) ** a)) ** b


@law(beta=1.3, lam=0.6, theta=1.5)
def lep(m, x, beta, lam, theta):
    u = 1 - m.exp((lam * x) ** beta)
    return 1 - (1 - theta / (1 + theta) * u) * m.exp(theta * u)


@law(beta=1.5, lam=0.8, b=1.7)
def tihlpl(m, x, beta, lam, b):
    s = 1 - _power_lindley(m, x, beta, lam)
    return (1 - s**b) / (1 + s**b)


@law(alpha=1.5, beta=1.2, lam=0.9, theta=2.0)
def eplp(m, x, alpha, beta, lam, theta):
    return (m.exp(theta * _power_lindley(m, x, beta, lam) ** alpha) - 1) / (m.exp(theta) - 1)


@law(alpha=0.2, beta=3.0, lam=1.0)
def exp_weibull(m, x, alpha, beta, lam):
    return (1 - m.exp(-((lam * x) ** beta))) ** alpha
