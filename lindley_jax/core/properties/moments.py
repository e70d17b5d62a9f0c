"""Moments over the whole law: raw, standardised, and their generating function."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ...runtime import programs
from ...special.quadrature import log_sum
from ..law import Law
from .ladder import Ladder
from .masses import LOG_LARGEST, Masses, integrands, masses


def log_moment(law: Law, ladder: Ladder, r: Any) -> Array:
    exists, r = _order(ladder, r)
    return _log_moment(masses(law, ladder, integrands(r)), exists, r)


@programs.jit
def _order(ladder: Ladder, r: Array) -> tuple[Array, Array]:
    exists = ladder.has_moment(r)
    return exists, jnp.where(exists, r, 0)


@programs.jit
def _log_moment(points: Masses, exists: Array, r: Array) -> Array:
    return jnp.where(exists, points.log_mean(r * points.z), jnp.inf)


@programs.jit
def exp_or_inf(log_value: Array) -> Array:
    """exp, with no derivative at infinity, from where a NaN would leak into other elements'."""
    infinite = log_value == jnp.inf
    return jnp.where(infinite, jnp.inf, jnp.exp(jnp.where(infinite, 0, log_value)))


def moment(law: Law, ladder: Ladder, r: Array) -> Array:
    return exp_or_inf(log_moment(law, ladder, r))


def summary(name: str, law: Law, ladder: Ladder) -> Array:
    """The mean, var, std, cv, skewness or kurtosis."""
    return _summary(ladder, masses(law, ladder, _first_moments(ladder)))[name]


@programs.jit
def _first_moments(ladder: Ladder) -> Array:
    orders = jnp.arange(1.0, 5)
    return integrands(jnp.where(ladder.has_moment(orders), orders, 0))


@programs.jit
def _summary(ladder: Ladder, points: Masses) -> dict[str, Array]:
    exists = {k: ladder.has_moment(jnp.asarray(k)) for k in (1, 2, 3, 4)}
    log_mass = points.log_mass - log_sum(points.log_mass)
    log_mean = points.log_mean(exists[1] * points.z)
    # Powers of x / centre - 1, in units of their spread, neither cancel nor overflow.
    centre, z = lax.stop_gradient((log_mean, points.z))
    log_gap = jnp.maximum(z - centre, 0) + jnp.log(-jnp.expm1(-abs(z - centre)))
    log_unit = lax.stop_gradient(log_sum(log_mass + 2 * log_gap)) / 2

    def power(k: int) -> Array:
        logs = jnp.where(exists[max(k, 2)], log_mass + k * (log_gap - log_unit), -jnp.inf)
        lost = jnp.isnan(points.log_mean(k * z))
        return jnp.where(lost, jnp.nan, (jnp.sign(z - centre) ** k * jnp.exp(logs)).sum())

    m1, m2, m3, m4 = map(power, exists)
    spread = jnp.where(exists[2], m2 - m1**2, 1)
    log_std = jnp.where(exists[2], centre + log_unit + jnp.log(spread) / 2, 0)
    third, fourth = m3 - m1 * (3 * m2 - 2 * m1**2), m4 - m1 * (4 * m3 - m1 * (6 * m2 - 3 * m1**2))
    return {
        "mean": jnp.where(exists[1], jnp.exp(log_mean), jnp.inf),
        "var": jnp.where(exists[2], jnp.exp(2 * log_std), jnp.inf),
        "std": jnp.where(exists[2], jnp.exp(log_std), jnp.inf),
        "cv": jnp.where(exists[2], jnp.exp(log_std - log_mean), jnp.inf),
        "skewness": jnp.where(exists[3], third / spread**1.5, jnp.inf),
        "kurtosis": jnp.where(exists[4] & (m3 != jnp.inf), fourth / spread**2, jnp.inf),
    }


def mgf(law: Law, ladder: Ladder, t: Array) -> Array:
    exists = (t <= 0) | (t < ladder.rate)
    t = jnp.where(exists, t, 0)
    # The first derivatives in t need points where x and its square still matter.
    orders = jnp.where((t != 0) | ladder.has_moment(jnp.arange(3.0)), np.arange(3.0), 0)
    points = masses(law, ladder, integrands(orders, t))
    value = points.log_mean(t * jnp.exp(jnp.minimum(points.z, LOG_LARGEST)))
    return jnp.where(exists, jnp.exp(value), jnp.inf)
