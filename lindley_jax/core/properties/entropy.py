"""Shannon's entropy, and two families that meet it at order 1. All are in nats."""

import jax
import jax.numpy as jnp
from jax import Array

from ...runtime import programs
from ..law import Law
from .cure import never_ends
from .ladder import Ladder
from .masses import Masses, integrands, masses

_NEAR_ONE = 1e-3  # nearer than this a series is exact, and further off a quotient is


def entropy(law: Law, ladder: Ladder) -> Array:
    return _unless_cured(law, _shannon(masses(law, ladder, integrands())))


def renyi_entropy(law: Law, ladder: Ladder, v: Array) -> Array:
    # In a power tail, f^v is integrable where x^(1/v - 1) f is.
    exists = ladder.has_moment((1 - v) / v)
    order = jnp.where(exists, v, 1)
    value = _renyi(masses(law, ladder, integrands(v=order)), order - 1)
    return _unless_cured(law, jnp.where(exists, value, jnp.where(v < 1, jnp.inf, -jnp.inf)))


def s_entropy(law: Law, ladder: Ladder, s: Array) -> Array:
    return _from_renyi(renyi_entropy(law, ladder, s), s)


def _unless_cured(law: Law, value: Array) -> Array:
    """A share that never fails has no density, and so the law has no entropy."""
    return jnp.where(never_ends(law), jnp.nan, value)


@programs.jit
def _shannon(points: Masses) -> Array:
    return -jax.nn.softmax(points.log_mass) @ points.log_pdf


@programs.jit
def _renyi(points: Masses, excess: Array) -> Array:
    """-log E[f^excess] / excess, which near 0 is a series in the cumulants of log f."""
    shannon, weights = _shannon(points), jax.nn.softmax(points.log_mass)
    centred = points.log_pdf + shannon
    m2, m3, m4 = (weights @ centred**k for k in (2, 3, 4))
    series = excess * (m2 / 2 + excess * (m3 / 6 + excess * (m4 - 3 * m2**2) / 24))
    near = abs(excess) * m4**0.25 < _NEAR_ONE
    quotient = points.log_mean(excess * centred) / jnp.where(near, 1, excess)
    return shannon - jnp.where(near, series, quotient)


@programs.jit
def _from_renyi(renyi: Array, s: Array) -> Array:
    finite = jnp.where(jnp.isinf(renyi), 0, renyi)
    u = (1 - s) * finite
    near = abs(u) < _NEAR_ONE
    series = 1 + u / 2 * (1 + u / 3 * (1 + u / 4 * (1 + u / 5)))
    value = finite * jnp.where(near, series, jnp.expm1(u) / jnp.where(near, 1, u))
    return jnp.where(jnp.isinf(renyi), renyi, value)
