"""Random variates in logs, so that none underflows."""

import math
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from .elementary import log

Shape = tuple[int, ...]


def uniform(key: Array, shape: Shape) -> Array:
    """Uniform on the open interval (0, 1)."""
    return jax.random.uniform(key, shape, jnp.float64) + 2.0**-53


def logistic(key: Array, shape: Shape) -> Array:
    u = uniform(key, shape)
    return log(u / (1 - u))


def log_gamma_variate(key: Array, shape: Shape, a: Any) -> Array:
    """log X for X gamma with shape a, by Marsaglia and Tsang (2000). Not differentiable.

    All elements are tried at once; `jax.random.loggamma` loops over them one by one on a CPU.
    """
    a = lax.stop_gradient(a)
    d = a + 1 - 1 / 3  # a draw at shape a + 1, times U^(1/a), serves for every a

    def attempt(state: tuple[Any, ...]) -> tuple[Any, ...]:
        draws, missing, count = state
        u = uniform(jax.random.fold_in(key, count), (2, *shape))
        normal = math.sqrt(2) * lax.erf_inv(2 * u[0] - 1)
        root = 1 + normal / jnp.sqrt(9 * d)
        log_cube = 3 * log(root)
        rejected = (root <= 0) | (log(u[1]) > normal**2 / 2 + d * (1 - root**3 + log_cube))
        return jnp.where(missing, log_cube, draws), missing & rejected, count + 1

    state = (jnp.zeros(shape), jnp.ones(shape, bool), 1)
    log_cube = lax.while_loop(lambda s: s[1].any() & (s[2] < 100), attempt, state)[0]
    return log(d) + log_cube + log(uniform(jax.random.fold_in(key, 0), shape)) / a
