"""Moments over the whole law: raw, standardised, probability weighted, and their generator."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ...special.quadrature import log_sum
from ..constraints import positive
from ..law import Law
from ..maps import cdf_to_power
from .ladder import Ladder, ladder_of
from .masses import LOG_LARGEST, Masses, integrands, masses

_ORDERS = {"mean": 1, "var": 2, "std": 2, "cv": 2, "skewness": 3, "kurtosis": 4}


def log_expectation(points: Masses, logs: Array) -> Array:
    """log E[exp(logs)]. Dividing by the total mass cancels the error that the masses share."""
    return log_sum(points.log_mass + logs) - log_sum(points.log_mass)


def log_moment(law: Law, ladder: Ladder, r: Any) -> Array:
    exists = ladder.has_moment(r)
    r = jnp.where(exists, r, 0)
    points = masses(law, ladder, integrands(r))
    return jnp.where(exists, log_expectation(points, r * points.z), jnp.inf)


def exp_or_inf(log_value: Array) -> Array:
    """exp, with no derivative at infinity, from where a NaN would leak into other elements'."""
    infinite = log_value == jnp.inf
    return jnp.where(infinite, jnp.inf, jnp.exp(jnp.where(infinite, 0, log_value)))


def moment(law: Law, r: Array) -> Array:
    return exp_or_inf(log_moment(law, ladder_of(law), r))


def summary(name: str, law: Law) -> Array:
    """One of the statistics in _ORDERS."""
    ladder = ladder_of(law)
    return _summary(name, ladder, masses(law, ladder, _first_moments(ladder)))


@jax.jit
def _first_moments(ladder: Ladder) -> Array:
    orders = jnp.arange(1.0, 5)
    return integrands(jnp.where(ladder.has_moment(orders), orders, 0))


@jax.jit(static_argnums=0)
def _summary(name: str, ladder: Ladder, points: Masses) -> Array:
    exists = ladder.has_moment(jnp.asarray(_ORDERS[name]))
    z = jnp.where(exists, points.z, jnp.tanh(points.z))  # any bounded stand-in
    log_mean = log_expectation(points, z)
    if name == "mean":
        return jnp.where(exists, jnp.exp(log_mean), jnp.inf)
    # Powers of x / centre - 1, in units of their spread, neither cancel nor overflow.
    centre = lax.stop_gradient(log_mean)
    offset = lax.stop_gradient(z) - centre
    log_gap = jnp.maximum(offset, 0) + jnp.log(-jnp.expm1(-abs(offset)))
    log_unit = lax.stop_gradient(log_expectation(points, 2 * log_gap)) / 2
    k = np.arange(1, 5)[:, None]
    logs = points.log_mass - log_sum(points.log_mass) + k * (log_gap - log_unit)
    powers = jnp.sign(offset) ** k * jnp.exp(jnp.where(k <= _ORDERS[name], logs, 0))
    m1, m2, m3, m4 = powers.sum(1)
    spread = m2 - m1**2
    log_std = centre + log_unit + jnp.log(spread) / 2
    statistics = {
        "var": jnp.exp(2 * log_std),
        "std": jnp.exp(log_std),
        "cv": jnp.exp(log_std - log_mean),
        "skewness": (m3 - m1 * (3 * m2 - 2 * m1**2)) / spread**1.5,
        "kurtosis": (m4 - m1 * (4 * m3 - m1 * (6 * m2 - 3 * m1**2))) / spread**2,
    }
    overflowed = jnp.isinf(m3) | jnp.isinf(m4)
    return jnp.where(exists & ~overflowed, statistics[name], jnp.inf)


def mgf(law: Law, t: Array) -> Array:
    ladder = ladder_of(law)
    exists = (t <= 0) | (t < ladder.rate)
    t = jnp.where(exists, t, 0)
    # The first derivatives in t need points where x and its square still matter.
    orders = jnp.where((t != 0) | ladder.has_moment(jnp.arange(3.0)), np.arange(3.0), 0)
    points = masses(law, ladder, integrands(orders, t))
    value = log_expectation(points, t * jnp.exp(jnp.minimum(points.z, LOG_LARGEST)))
    return jnp.where(exists, jnp.exp(value), jnp.inf)


def pwm(law: Law, r: Array, s: Array) -> Array:
    """(s + 1) F^s f is the density of the law whose cdf is F^(s + 1)."""
    return moment(type(law)(_exponentiated(law.family), (*law._values, s + 1)), r) / (s + 1)


@lru_cache(maxsize=256)
def _exponentiated(family: Any) -> Any:
    return replace(
        family,
        constraints={**family.constraints, "power of F": positive},
        _build=lambda *values: family._build(*values[:-1]) >> cdf_to_power(values[-1]),
    )
