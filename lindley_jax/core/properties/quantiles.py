"""Measures of shape that are made of quantiles, and so always exist."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from ...runtime import programs
from ..law import Law
from .ladder import WIDTH, Ladder, inverse

_OCTILES = np.resize(np.log(np.arange(1, 8) / np.arange(7, 0, -1)), WIDTH)  # as log-odds


def log_quantile(law: Law, p: Array) -> Array:
    inside = (p > 0) & (p < 1)
    safe = jnp.where(inside, p, 0.5)
    z = inverse(law, jnp.full(WIDTH, jnp.log(safe / (1 - safe))))[0]
    return jnp.where(inside, z, jnp.where(p > 0, jnp.inf, -jnp.inf))


def galton_skewness(law: Law, _: Ladder) -> Array:
    return _ratio((4, 6), (2, 4), -1, inverse(law, _OCTILES))


def moors_kurtosis(law: Law, _: Ladder) -> Array:
    return _ratio((5, 7), (1, 3), 1, inverse(law, _OCTILES))


@programs.jit(static=3)
def _ratio(upper: tuple[int, int], lower: tuple[int, int], sign: int, z: Array) -> Array:
    """The sum or difference of two gaps between octiles, over the interquartile range."""

    def gap(low: int, high: int) -> Array:
        return -jnp.exp(z[high - 1] - z[5]) * jnp.expm1(z[low - 1] - z[high - 1])

    return (gap(*upper) + sign * gap(*lower)) / gap(2, 6)
