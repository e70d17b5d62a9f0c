"""Logarithms, and the stable changes of scale between a law's two tails."""

import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..runtime.tuning import hot_loop, quotient
from .rules import Values, with_slopes

_XLA_LOG_IS_SCALAR = jax.__version_info__ < (0, 12)
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_ATANH_SERIES = [2 / k for k in range(1, 20, 2)]
_EXP_REMAINDER_SERIES = [1 / math.factorial(k) for k in range(2, 11)]
_SMALL = 0.06  # below this the series above is exact; above, subtraction loses under 1e-14


def polynomial(coefficients: Sequence[Any], x: Any) -> Any:
    """Horner's rule, constant term first."""
    total: Any = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = total * x + coefficient
    return total


def interpolated(x: Array, knots: Array, values: Array) -> Array:
    """`jnp.interp` at one x. Its own search is one that the interpreter cannot follow."""
    after = jnp.clip((knots <= x).sum(), 1, len(knots) - 1)
    gap = knots[after] - knots[after - 1]
    share = jnp.clip((x - knots[after - 1]) / jnp.where(gap > 0, gap, jnp.inf), 0, 1)
    between = values[after - 1] + share * (values[after] - values[after - 1])
    return jnp.where(x > knots[-1], values[-1], between)


def _log(x: Array, excess: Array | None = None) -> Array:
    """log x. `excess` is x - 1, for callers who know it better than x."""
    if not (hot_loop.value and _XLA_LOG_IS_SCALAR):
        return jnp.log(x) if excess is None else jnp.log1p(excess)
    # Bits and a series vectorise, and let the rest of their loop do so too.
    bits = lax.bitcast_convert_type(x, jnp.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    rest = lax.bitcast_convert_type(bits - (exponent << 52), jnp.float64) - 1
    if excess is not None:
        rest = jnp.where(exponent == 0, excess, rest)
    s = quotient(rest, 2 + rest)
    value = exponent.astype(jnp.float64) * math.log(2) + s * polynomial(_ATANH_SERIES, s * s)
    edge = jnp.where(x == 0, -jnp.inf, jnp.where(x > 0, x, jnp.nan))
    return jnp.where((x > 0) & (x < jnp.inf), value, edge)


@jax.custom_jvp
@jax.jit
def log(x: Any) -> Array:
    return _log(jnp.asarray(x, jnp.float64))


@jax.custom_jvp
@jax.jit
def log1p(x: Any) -> Array:
    return _log(1 + x, x)


@jax.custom_jvp
@jax.jit
def expm1(x: Any) -> Array:
    return jnp.where(abs(x) < _SMALL, x + _exp_series(x), jnp.exp(x) - 1)


@jax.custom_jvp
def reciprocal(x: Any) -> Array:
    return quotient(1.0, x)


@reciprocal.defjvp
def _reciprocal_rule(primals: Values, tangents: Values) -> tuple[Array, Array]:
    value = reciprocal(*primals)
    return value, -(tangents[0] * value) * value  # the square alone underflows beyond x = 1e154


log.defjvp(lambda x, dx: (log(x[0]), dx[0] * reciprocal(x[0])))
log1p.defjvp(lambda x, dx: (log1p(x[0]), dx[0] * reciprocal(1 + x[0])))
expm1.defjvp(lambda x, dx: (expm1(x[0]), dx[0] * jnp.exp(x[0])))


def _exp_series(x: Array) -> Array:
    return x * x * polynomial(_EXP_REMAINDER_SERIES, x)


@with_slopes(lambda remainder, less_one, full: (less_one, full, full))
def _exp_remainders(x: Array) -> Values:
    full = jnp.exp(x)
    small, series = abs(x) < _SMALL, _exp_series(x)
    return jnp.where(small, series, full - 1 - x), jnp.where(small, x + series, full - 1), full


def exp_remainder(x: Array) -> Array:
    """exp(x) - 1 - x."""
    return _exp_remainders(x)[0]


@with_slopes(lambda log_cdf, log_sf, cdf, sf: (sf, -cdf, cdf * sf, -cdf * sf))
def tails(z: Array) -> Values:
    """log F, log S, F and S at log-odds z."""
    odds = jnp.exp(-abs(z))
    log_total, larger = log1p(odds), quotient(1, 1 + odds)
    return (
        jnp.minimum(z, 0) - log_total,
        -jnp.maximum(z, 0) - log_total,
        jnp.where(z < 0, odds * larger, larger),
        jnp.where(z < 0, larger, odds * larger),
    )


@jax.custom_jvp
def logaddexp(a: Array, b: Array) -> Array:
    """log(exp(a) + exp(b)), with derivatives that hold where a equals b."""
    return jnp.maximum(a, b) - tails(abs(a - b))[0]


@logaddexp.defjvp
def _logaddexp_rule(primals: Values, tangents: Values) -> tuple[Array, Array]:
    *_, share_a, share_b = tails(primals[0] - primals[1])
    return logaddexp(*primals), share_a * tangents[0] + share_b * tangents[1]


@with_slopes(lambda _, __, slope, r, h: (slope, 1 - r, slope * (1 - r), r * (1 - r - h), h))
def _log_expm1(z: Array) -> Values:
    cumhazard = jnp.exp(z)
    sf, small = jnp.exp(-cumhazard), cumhazard < _SMALL
    # F, or F / H where both may have underflowed.
    share = jnp.where(small, 1 - cumhazard * polynomial(_EXP_REMAINDER_SERIES, -cumhazard), 1 - sf)
    log_share, finite = log(share), jnp.minimum(cumhazard, 1e300)
    slope = quotient(jnp.where(small, 1, finite), share)
    value = cumhazard + log_share + jnp.where(small, z, 0)
    return value, jnp.where(small, 0, z) - log_share, slope, slope * sf, finite


def log_expm1(z: Array) -> tuple[Array, Array]:
    """log(exp(exp(z)) - 1) and its log slope: from log cumulative hazard to log-odds."""
    value, log_slope, *_ = _log_expm1(z)
    return value, log_slope


@with_slopes(lambda _, __, slope, sf: (slope, sf - slope, slope * (sf - slope), sf * (sf - 1)))
def _log_softplus(z: Array) -> Values:
    odds = jnp.exp(-abs(z))
    log_total, larger = log1p(odds), quotient(1, 1 + odds)
    # H, or H / odds where both may have underflowed.
    share = jnp.where(z < 0, jnp.where(z < -40, 1, log_total / odds), z + log_total)
    log_share = log(share)
    sf = jnp.where(z < 0, larger, odds * larger)
    return log_share + jnp.minimum(z, 0), -log_total - log_share, quotient(larger, share), sf


def log_softplus(z: Array) -> tuple[Array, Array]:
    """log(log(1 + exp(z))) and its log slope: from log-odds to log cumulative hazard."""
    value, log_slope, *_ = _log_softplus(z)
    return value, log_slope


@jax.custom_jvp
def log1mexp(x: Array) -> Array:
    """log(1 - exp(x)) for x < 0."""
    return jnp.where(x > -0.7, log(-expm1(x)), log1p(-jnp.exp(x)))


@log1mexp.defjvp
def _log1mexp_rule(primals: Values, tangents: Values) -> tuple[Array, Array]:
    value = log1mexp(*primals)
    return value, -tangents[0] * jnp.exp(primals[0] - value)
