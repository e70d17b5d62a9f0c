"""Measures of shape that are made of quantiles, and so always exist."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..law import Law


@jax.jit
def log_quantile(law: Law, p: Array) -> Array:
    inside = (p > 0) & (p < 1)
    safe = jnp.where(inside, p, 0.5)
    z = law._chain().inverse(jnp.log(safe) - jnp.log1p(-safe))
    return jnp.where(inside, z, jnp.where(p > 0, jnp.inf, -jnp.inf))


def galton_skewness(law: Law) -> Array:
    return _ratio(_log_octiles(law), (4, 6), (2, 4), -1)


def moors_kurtosis(law: Law) -> Array:
    return _ratio(_log_octiles(law), (5, 7), (1, 3), 1)


def _log_octiles(law: Law) -> Array:
    return log_quantile(law, np.arange(1, 8) / 8)


@jax.jit(static_argnums=(1, 2, 3))
def _ratio(z: Array, upper: tuple[int, int], lower: tuple[int, int], sign: int) -> Array:
    """The sum or difference of two gaps between octiles, over the interquartile range."""

    def gap(low: int, high: int) -> Array:
        return -jnp.exp(z[high - 1] - z[5]) * jnp.expm1(z[low - 1] - z[high - 1])

    return (gap(*upper) + sign * gap(*lower)) / gap(2, 6)
