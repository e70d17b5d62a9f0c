"""The normal cdf as log-odds."""

import math

import jax.numpy as jnp
from jax import Array, lax

from .elementary import log, log1mexp, polynomial

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_MILLS_SERIES = [float(math.prod(range(1, 2 * k, 2))) for k in range(11)]
_SWITCH = 0.0123  # off the median, where rounding could put a repeated comparison on both sides
_FAR = 20.1  # from here the series is exact, and erfc is near underflow


def normal_log_density(z: Array) -> Array:
    return -z * z / 2 - _LOG_ROOT_TWO_PI


def normal_log_odds(z: Array) -> tuple[Array, Array]:
    """The log-odds of the standard normal cdf, and their log slope."""
    side = jnp.where(z < _SWITCH, -1, 1)
    distance = side * z
    far = distance > _FAR
    inner, outer = jnp.where(far, 0, distance), jnp.where(far, distance, _FAR)
    log_mills = jnp.where(
        far,
        log(polynomial(_MILLS_SERIES, -((1 / outer) ** 2)) / outer),
        log(lax.erfc(inner / math.sqrt(2)) / 2) - normal_log_density(inner),
    )
    log_near = log_mills + normal_log_density(z)
    log_far = log1mexp(log_near)
    return side * (log_far - log_near), -log_mills - log_far
