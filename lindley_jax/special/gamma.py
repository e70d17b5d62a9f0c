"""Log gamma and beta densities in forms that do not cancel when a shape is huge or tiny."""

import math
from collections.abc import Callable
from functools import reduce
from operator import add
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..runtime.tuning import in_one_pass, interpreting, together
from .elementary import exp_remainder, log, log1p, polynomial, reciprocal, tails
from .rules import Values, with_partials

# Stirling's series for log gamma, in odd powers of 1 / a: exact to rounding from a = _SHIFT.
_STIRLING = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156]
_SHIFT = 8


def _peak(a: Array) -> Values:
    shifted = a + _SHIFT
    inverse = reciprocal(shifted)
    product = a * inverse
    for i in range(1, _SHIFT):
        product *= (a + i) * inverse
    stirling = inverse * polynomial(_STIRLING, inverse * inverse)
    scale = log(product) + log(shifted * (0.5 / math.pi)) * 0.5
    return (scale - stirling + (_SHIFT - a * log1p(_SHIFT * reciprocal(a))),)


def _rising(a: Array, b: Array) -> Values:
    """For b from _SHIFT."""
    u, v = reciprocal(b), reciprocal(b + a)
    # Stirling's series at v less that at u, by Horner's rule for a divided difference.
    u_squared, v_squared, total = u * u, v * v, u + v
    series: Any = _STIRLING[-1]
    divided: Any = 0.0
    for coefficient in reversed(_STIRLING[:-1]):
        series, divided = series * u_squared + coefficient, divided * v_squared + series
    stirling = -a * u * v * (series + v * total * divided)
    return ((b - 0.5) * log1p(a * u) + a * (log(b + a) - 1) + stirling,)


def _over_shifts(function: Callable[..., Values], a: Array, b: Array) -> Values:
    steps = np.arange(_SHIFT).reshape(-1, *(1,) * max(a.ndim, b.ndim))
    terms = in_one_pass(function, *jnp.broadcast_arrays(a, b + steps))
    if interpreting.value:
        return tuple(term.sum(axis=0) for term in terms)
    return together(*(reduce(add, term) for term in terms))


def _beta_constants(a: Array, b: Array) -> Values:
    peaks = log_peak(jnp.stack(jnp.broadcast_arrays(a, b, a + b)))  # one call is compiled once
    return peaks[0] + peaks[1] - peaks[2], log1p(b * reciprocal(a)), log1p(a * reciprocal(b))


def _floats(*values: Any) -> list[Array]:
    return [jnp.asarray(value, jnp.float64) for value in values]


_beta_constants_with_partials = with_partials(_beta_constants, 2)
_peak_with_partials = with_partials(_peak, 1)
_shifts_with_partials = with_partials(lambda a, b: (log1p(a * reciprocal(b)),), 2, _over_shifts)
_rising_with_partials = with_partials(_rising, 2)


def log_peak(a: Any) -> Array:
    """a log a - a - log gamma(a): the log density of the log of a gamma variate at its mode."""
    return _peak_with_partials(*_floats(a))[0]


def log_rising(b: Any, a: Any) -> Array:
    """log gamma(b + a) - log gamma(b), to full relative accuracy as a tends to 0."""
    a, b = _floats(a, b)
    return _rising_with_partials(a, b + _SHIFT)[0] - _shifts_with_partials(a, b)[0]


def gamma_log_density(z: Array, a: Any) -> Array:
    """The log density of log X, where X is gamma with shape a."""
    return log_peak(a) - a * exp_remainder(z - log(a))


def beta_log_density(z: Array, a: Any, b: Any) -> Array:
    """The log density of the log-odds of a beta(a, b) variate."""
    log_x, log_y, *_ = tails(z)
    peak, log_total_by_a, log_total_by_b = _beta_constants_with_partials(*_floats(a, b))
    return (
        peak - a * exp_remainder(log_x + log_total_by_a) - b * exp_remainder(log_y + log_total_by_b)
    )
