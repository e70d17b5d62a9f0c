"""The numerical functions to which expressions are lowered. Each is finite at any argument."""

import math
from functools import cache

import jax.numpy as jnp
from jax import Array

from ...special import elementary
from ...special.elementary import log_expm1, polynomial, tails
from ...special.incomplete import beta_log_odds, gamma_log_odds
from ...special.normal import normal_log_odds
from .functions import LARGEST_LOG, Kernel

# XLA may repeat a comparison and round it differently, so no branches meet at a round number.
_TINY = 0.0123
_NEAR = 0.4321
_DEEP, _HIGH = 1e100, 500.0  # beyond these, a log tail is its leading term
_TIE = 2.0**-47
_LOG_EXPREL = [1 / 24, -1 / 2880, 1 / 181440]
SERIES_REACH, LONG_SERIES_REACH = 0.0123, 0.9876
_EXP_EXCESS = [1 / math.factorial(k) for k in range(2, 9)]
_LOGREL = [(-1) ** k / (k + 1) for k in range(10)]


def _log_exprel(u: Array, log_size: Array) -> Array:
    small = abs(u) < _TINY
    near = jnp.where(small, u, 0)
    series = near * (0.5 + near * polynomial(_LOG_EXPREL, near * near))
    return jnp.where(small, series, jnp.where(u > 0, u, 0) - log_expm1(log_size)[1])


def _log_of_either(less_one: Array, log_whole: Array) -> Array:
    near = abs(less_one) < _NEAR
    return jnp.where(near, elementary.log1p(jnp.where(near, less_one, 0)), log_whole)


def _log_logrel(w: Array, log1p: Array, log_size: Array) -> Array:
    small = abs(w) < _TINY
    series = polynomial(_LOGREL, jnp.where(small, w, 0))
    return elementary.log(jnp.where(small, series, abs(log1p))) - jnp.where(small, 0, log_size)


@cache
def exp_beyond(order: int) -> Kernel:
    """exp(t) less its series up to t^order, over t^(order + 1), for t below LONG_SERIES_REACH."""
    series = [1 / math.factorial(order + k) for k in range(1, 17)]

    def run(t: Array) -> Array:
        return polynomial(series, jnp.where(abs(t) < 1, t, 0))

    return Kernel(f"exp_beyond {order}", run, bounds=(series[0] / 2, series[0] * 2))


def _clipped(z: Array, low: float, high: float) -> Array:
    return jnp.where(z < low, low, jnp.where(z > high, high, z))


def _normal(u: Array) -> Array:
    return normal_log_odds(_clipped(u, -1e150, 1e150))[0]  # which is as good as infinite


def _gamma(z: Array, a: Array) -> Array:
    inner, top = _clipped(z, -_DEEP, _HIGH), jnp.where(z > LARGEST_LOG, LARGEST_LOG, z)
    return jnp.where(z > _HIGH, jnp.exp(top), gamma_log_odds(inner, a)[0] + a * (z - inner))


def _beta(z: Array, a: Array, b: Array) -> Array:
    inner = _clipped(z, -_DEEP, _DEEP)
    return beta_log_odds(inner, a, b)[0] + jnp.where(z < 0, a, b) * (z - inner)


def _unless_rounding(difference: Array, side: Array) -> Array:
    return jnp.where(abs(difference) > _TIE * abs(side), difference, 0)


expm1 = Kernel("expm1", lambda u: elementary.expm1(jnp.where(u < LARGEST_LOG, u, LARGEST_LOG)))
log_exprel = Kernel("log_exprel", _log_exprel)
"""log((exp(u) - 1) / u), from u and log |u|."""
exp_excess = Kernel(
    "exp_excess", lambda u: polynomial(_EXP_EXCESS, jnp.where(abs(u) < 1, u, 0)), bounds=(0.3, 0.8)
)
"""(exp(u) - 1 - u) / u^2, for |u| below SERIES_REACH."""
log_gain = Kernel("log_gain", lambda z: log_expm1(z)[1])
"""log(t / (1 - exp(-t))), from log t."""
log_of_either = Kernel("log_of_either", _log_of_either)
"""log(1 + w), from w and from a log that is accurate unless w is small."""
log_logrel = Kernel("log_logrel", _log_logrel)
"""log(log(1 + w) / w), from w, log(1 + w) and log |w|."""
log_logistic = Kernel("log_logistic", lambda z: tails(z)[0], bounds=(-float("inf"), 0))
logaddexp = Kernel("logaddexp", elementary.logaddexp)
leading = Kernel("leading", lambda a, b: jnp.where(a > b + _TINY, a, b))
"""Nearly the larger."""
unless_rounding = Kernel("unless_rounding", _unless_rounding)
"""The difference of x and a knot, or 0 if only the rounding of exp(log x) parts them."""

LOG_ODDS = {
    "normal": Kernel("normal", _normal),
    "gamma": Kernel("gamma", _gamma),
    "beta": Kernel("beta", _beta),
}
