"""The normal cdf as log-odds."""

import math

import jax.numpy as jnp
from jax import Array, lax

from .elementary import log, log1mexp, polynomial

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_MILLS_SERIES = [float(math.prod(range(1, 2 * k, 2))) for k in range(11)]
_FAR = 20.0  # from here the series is exact, and erfc is near underflow


def normal_log_density(z: Array) -> Array:
    return -z * z / 2 - _LOG_ROOT_TWO_PI


def normal_log_odds(z: Array) -> tuple[Array, Array]:
    """The log-odds of the standard normal cdf, and their log slope."""
    distance = jnp.where(z < 0, -z, z)
    far = distance > _FAR
    inner, outer = jnp.where(far, 0, distance), jnp.where(far, distance, _FAR)
    log_mills = jnp.where(
        far,
        log(polynomial(_MILLS_SERIES, -((1 / outer) ** 2)) / outer),
        log(lax.erfc(inner / math.sqrt(2)) / 2) - normal_log_density(inner),
    )
    log_near = log_mills + normal_log_density(z)
    log_far = log1mexp(log_near)
    return jnp.where(z < 0, 1, -1) * (log_near - log_far), -log_mills - log_far
