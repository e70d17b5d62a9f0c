"""The incomplete beta and gamma functions in their usual arguments, and their inverses."""

from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..runtime import programs
from .elementary import log, log1mexp, log1p, tails
from .incomplete import beta_log_odds, gamma_log_odds
from .roots import invert


def inverse_beta_log_odds(target: Array, a: Any, b: Any) -> Array:
    return invert(lambda z: beta_log_odds(z, a, b), target, log(a / b))


def inverse_gamma_log_odds(target: Array, a: Any) -> Array:
    return invert(lambda z: gamma_log_odds(z, a), target, log(a))


def _floats(*values: ArrayLike) -> list[Array]:
    return [jnp.asarray(value, jnp.float64) for value in values]


def _log_tails(function: Any, z: Array, *shapes: Array) -> tuple[Array, Array]:
    log_odds = jnp.where(jnp.isinf(z), z, function(jnp.where(jnp.isinf(z), 0, z), *shapes)[0])
    log_lower, log_upper, *_ = tails(_for_positive(log_odds, *shapes))
    return log_lower, log_upper


def _for_positive(value: Array, *shapes: Array) -> Array:
    for shape in shapes:
        value = jnp.where(shape > 0, value, jnp.nan)
    return value


@programs.jit
def log_gammainc(a: ArrayLike, x: ArrayLike) -> tuple[Array, Array]:
    """log P(a, x) and log Q(a, x): both tails of the regularised incomplete gamma function."""
    a, x = _floats(a, x)
    return _log_tails(gamma_log_odds, log(x), a)


@programs.jit
def log_betainc(a: ArrayLike, b: ArrayLike, x: ArrayLike) -> tuple[Array, Array]:
    """log I(x; a, b) and log(1 - I(x; a, b)): both tails of the incomplete beta function."""
    a, b, x = _floats(a, b, x)
    return _log_tails(beta_log_odds, log(x) - log1p(-x), a, b)


@programs.jit
def log_gammaincinv(a: ArrayLike, log_p: ArrayLike, upper: ArrayLike = False) -> Array:
    """The x at which log P(a, x), or log Q(a, x) if `upper`, equals `log_p`."""
    a, log_p = _floats(a, log_p)
    return _for_positive(jnp.exp(inverse_gamma_log_odds(_log_odds(log_p, upper), a)), a)


@programs.jit
def log_betaincinv(a: ArrayLike, b: ArrayLike, log_p: ArrayLike, upper: ArrayLike = False) -> Array:
    """The x at which log I(x; a, b), or log(1 - I(x; a, b)) if `upper`, equals `log_p`."""
    a, b, log_p = _floats(a, b, log_p)
    return _for_positive(tails(inverse_beta_log_odds(_log_odds(log_p, upper), a, b))[2], a, b)


def _log_odds(log_p: Array, upper: ArrayLike) -> Array:
    return jnp.where(upper, -1, 1) * (log_p - log1mexp(log_p))
