"""Log gamma and beta densities in forms that do not cancel when a shape is huge or tiny."""

import math
from typing import Any

import jax.numpy as jnp
from jax import Array

from .elementary import exp_remainder, log, log1p, polynomial, tails
from .rules import Values, with_partials

# Stirling's series for log gamma, in odd powers of 1 / a: exact to rounding from a = _SHIFT.
_STIRLING = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156]
_SHIFT = 8


def _peak(a: Array) -> Values:
    shifted = a + _SHIFT
    inverse = 1 / shifted
    product = a * inverse
    for i in range(1, _SHIFT):
        product *= (a + i) * inverse
    stirling = inverse * polynomial(_STIRLING, inverse * inverse)
    scale = log(product * jnp.sqrt(shifted / (2 * math.pi)))
    return (scale - stirling + (_SHIFT - a * log1p(_SHIFT / a)),)


def _rising(a: Array, b: Array) -> Values:
    excess = a / b  # the product of 1 + a / (b + i), less one
    for i in range(1, _SHIFT):
        excess += (1 + excess) * a / (b + i)
    low, high = b + _SHIFT, b + _SHIFT + a
    u, v = 1 / low, 1 / high
    # Stirling's series at v less that at u, by Horner's rule for a divided difference.
    series: Any = 0.0
    divided: Any = 0.0
    for coefficient in reversed(_STIRLING):
        series, divided = series * u * u + coefficient, divided * v * v + series * (u + v)
    stirling = -a * u * v * (series + v * divided)
    return ((low - 0.5) * log1p(a * u) + a * (log(high) - 1) + stirling - log1p(excess),)


_peak_with_partials = with_partials(_peak, 1)
_rising_with_partials = with_partials(_rising, 2)


def log_peak(a: Any) -> Array:
    """a log a - a - log gamma(a): the log density of the log of a gamma variate at its mode."""
    return _peak_with_partials(jnp.asarray(a, jnp.float64))[0]


def log_rising(b: Any, a: Any) -> Array:
    """log gamma(b + a) - log gamma(b), to full relative accuracy as a tends to 0."""
    return _rising_with_partials(*(jnp.asarray(v, jnp.float64) for v in (a, b)))[0]


def gamma_log_density(z: Array, a: Any) -> Array:
    """The log density of log X, where X is gamma with shape a."""
    return log_peak(a) - a * exp_remainder(z - log(a))


def beta_log_density(z: Array, a: Any, b: Any) -> Array:
    """The log density of the log-odds of a beta(a, b) variate."""
    log_x, log_y, *_ = tails(z)
    fall = a * exp_remainder(log_x + log1p(b / a)) + b * exp_remainder(log_y + log1p(a / b))
    return log_peak(a) + log_peak(b) - log_peak(a + b) - fall
