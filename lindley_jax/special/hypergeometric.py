"""Hypergeometric functions and exponential integrals, in logs, from a fixed number of terms.

JAX's own are loops, which have no second derivatives in reverse mode, and which give a number even
where their series has not converged. Section numbers are those of the NIST Digital Library of
Mathematical Functions (DLMF).
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy import special

from .elementary import polynomial

_ROUNDING = 1e-14  # of a term that is a product of some dozens of ratios
_ENOUGH = 1e-13  # a relative error at which no other expansion is wanted
_LONG, _SHORT = 256, 48  # terms of a series
_LARGEST_LOG = 700.0
_OFFSETS = np.arange(6) - 2.5  # where to interpolate from, in steps from a whole number
_LAGUERRE = np.polynomial.laguerre.laggauss(48)


class Logged(NamedTuple):
    log_size: Array
    sign: Array
    error: Array  # a bound on that of `log_size`


def _series(
    upper: Sequence[Any], lower: Sequence[Any], x: Array, count: int
) -> tuple[Array, Array]:
    """pFq(upper; lower; x) less its first term, which is 1; and a bound on the error."""
    k = np.arange(float(count))
    ratios = 1 / (k + 1)
    for a in upper:
        ratios = ratios * (jnp.expand_dims(a, -1) + k)
    for b in lower:
        ratios = ratios / (jnp.expand_dims(b, -1) + k)
    ratios = ratios * x[..., None]
    terms = jnp.cumprod(ratios, axis=-1)
    sizes = abs(lax.stop_gradient(terms))
    # The rest is taken to be geometric. One that grows may be anything, unless it has ended.
    rest = sizes[..., -1] / jnp.maximum(1 - abs(lax.stop_gradient(ratios[..., -1])), 1e-30)
    for b in lower:  # terms that have become small may grow again where b + k passes 0
        rest += jnp.where(b + count > 1, 0, jnp.inf)
    return terms.sum(-1), _ROUNDING * sizes.sum(-1) + 2 * rest


def _one_plus(less_one: Array, error: Array, scale: Any) -> Logged:
    """exp(scale) (1 + less_one)."""
    negative = less_one < -1
    log_size = jnp.log1p(jnp.where(negative, -2 - less_one, less_one))
    error = error / abs(1 + less_one) + _ROUNDING * abs(scale)
    return Logged(scale + log_size, jnp.where(negative, -1.0, 1.0), error)


def _reciprocal_gamma(a: Array) -> tuple[Array, Array]:
    """A factor and a log scale. The factor passes smoothly through 0 at each pole of gamma."""
    reflected, whole = a < 0.4321, jnp.round(a)
    wave = jnp.sin(math.pi * (a - whole)) * (1 - 2 * (whole % 2)) / math.pi
    log_gamma = lax.lgamma(jnp.where(reflected, 1 - a, a))
    return jnp.where(reflected, wave, 1), jnp.where(reflected, log_gamma, -log_gamma)


def _logged(value: Array, error: Array, scale: Array) -> Logged:
    log_size = scale + jnp.log(jnp.where(value == 0, 1, abs(value)))
    return Logged(log_size, jnp.where(value < 0, -1.0, 1.0), error / abs(value))


def _either(first: Array, yes: Logged, no: Logged) -> Logged:
    return Logged(*(jnp.where(first, *pair) for pair in zip(yes, no, strict=True)))


@jax.jit
def hyp1f1(a: Array, b: Array, x: Array) -> Logged:
    """Kummer's function. A negative x is reflected (13.2.39), and a large one expanded (13.7.2)."""
    a, t = jnp.where(x < 0, b - a, a), jnp.where(x < 0, -x, x)
    large = jnp.where(t > 30, t, 30)
    rest, error = _series((b - a, 1 - a), (), 1 / large, 24)
    (of_a, log_a), (of_b, log_b), (of_gap, log_gap) = map(_reciprocal_gamma, (a, b, b - a))
    scale, neglected = log_a + (a - b) * jnp.log(large), log_gap - a * jnp.log(large) - large
    error = error * abs(of_a) + 10 * abs(of_gap) * jnp.exp(neglected - scale)
    far = _logged((1 + rest) * of_a / of_b, error / abs(of_b), scale - log_b + jnp.maximum(x, 0))
    # The part that is neglected is near its leading term only if t is well beyond b - a.
    is_far = (t > 30) & (t > 1.25 * abs(b - a))
    is_far &= (far.error < _ENOUGH) | ((t > _LONG / 2) & (far.error < 1e-9))
    far = far._replace(error=far.error + _ROUNDING * (abs(log_a) + abs(log_b) + abs(scale)))
    near = _one_plus(*_series((a,), (b,), jnp.where(is_far, 0, t), _LONG), jnp.where(x < 0, x, 0))
    return _either(is_far, far, near)


@jax.jit
def hyp2f1(a: Array, b: Array, c: Array, log_gap: Array) -> Logged:
    """Gauss's function at x = 1 - exp(log_gap). A negative x is moved into (0, 1) (15.8.1)."""
    a, b = jnp.where(a < b, b, a), jnp.where(a < b, a, b)
    negative = log_gap > 0
    scale, b = jnp.where(negative, -a * log_gap, 0), jnp.where(negative, c - b, b)
    log_gap = jnp.where(negative, -log_gap, log_gap)
    near = _one_plus(*_series((a, b), (c,), -jnp.expm1(log_gap), _LONG), scale)
    is_high = log_gap < -0.7
    far = _gauss_near_one(a, b, c, jnp.where(is_high, log_gap, -0.7))
    far = far._replace(log_size=far.log_size + scale, error=far.error + _ROUNDING * abs(scale))
    return _either(is_high & (near.error > _ENOUGH) & (far.error < near.error), far, near)


def _gauss_near_one(a: Array, b: Array, c: Array, log_gap: Array) -> Logged:
    """By series in 1 - x (15.8.4), which have poles that cancel where d = c - a - b is whole.

    The function is smooth in c, so there it is interpolated from six values of c on either side.
    """
    d = c - a - b
    flipped = d < -0.5  # Euler's transformation then takes out the power that is singular
    outer = jnp.where(flipped, d * log_gap, 0)
    a, b, d = (jnp.where(flipped, *pair) for pair in ((c - a, a), (c - b, b), (-d, d)))
    step = lax.stop_gradient(0.02 / (1 + jnp.minimum(-log_gap, 1e3)))
    a, b, d, step, log_gap = (v[..., None] for v in jnp.broadcast_arrays(a, b, d, step, log_gap))
    whole = jnp.round(d)
    close = abs(d - whole) < 0.4321 * step
    place = jnp.where(close, d - whole, 0) / step
    lagrange = np.linalg.inv(np.vander(_OFFSETS, increasing=True))
    weights = polynomial(list(lagrange), place)
    d = jnp.where(close, whole + step * _OFFSETS, d)

    def part(upper: tuple[Array, Array], gammas: tuple[Array, Array], d: Array) -> list[Array]:
        rest, error = _series(upper, (1 - d,), jnp.exp(log_gap), _SHORT)
        (p, log_p), (q, log_q), (r, log_r) = map(_reciprocal_gamma, (*gammas, d))
        error += _ROUNDING * abs(1 + rest) * (1 + abs(log_p) + abs(log_q) + abs(log_r))
        return [(1 + rest) * p * q / r, error * abs(p * q / r), log_p + log_q - log_r]

    first, first_error, first_scale = part((a, b), (b + d, a + d), d)
    second, second_error, second_scale = part((b + d, a + d), (a, b), -d)
    second_scale += d * log_gap
    top = lax.stop_gradient(jnp.maximum(first_scale, second_scale).max(-1, keepdims=True))
    one, two = weights * jnp.exp(first_scale - top), weights * jnp.exp(second_scale - top)
    value = (first * one + second * two).sum(-1)
    error = (first_error * abs(one) + second_error * abs(two)).sum(-1)
    of_c, log_c = _reciprocal_gamma(c)
    return _logged(value / of_c, error / abs(of_c), outer + top[..., 0] - log_c)


def log_expn(n: int, z: Array) -> Array:
    """log E_n(x) from z = log x: by its series (8.19.8), or by Gauss-Laguerre quadrature."""
    x = jnp.exp(jnp.where(z < _LARGEST_LOG, z, _LARGEST_LOG))
    if n == 0:
        return -x - z
    small, terms = x < 2.1, 26
    near, far = jnp.where(small, x, 1), jnp.where(small, 3, x)
    series = [0 if k == n - 1 else 1 / ((n - 1 - k) * math.factorial(k)) for k in range(terms)]
    total = polynomial(series, -near)
    if n <= terms:
        leading = (-near) ** (n - 1) / math.factorial(n - 1) if n > 1 else 1
        total += leading * (special.digamma(n) - jnp.where(small, z, 0))
    # The integral of exp(-x t) / (1 + t)^n, in the variable (x + n - 1) t.
    t = _LAGUERRE[0] / (far[..., None] + (n - 1))
    integral = (_LAGUERRE[1] * jnp.exp((n - 1) * t - n * jnp.log1p(t))).sum(-1)
    return jnp.where(small, jnp.log(total), jnp.log(integral) - jnp.log(far + (n - 1)) - far)


@jax.jit
def expi(z: Array) -> Logged:
    """Ei(x) from z = log x: by its series (6.6.1), or its expansion for large x (6.12.2)."""
    x = jnp.exp(jnp.where(z < _LARGEST_LOG, z, _LARGEST_LOG))
    small = x < 45.6
    near, far = jnp.where(small, x, 1), jnp.where(small, 50, x)
    rest, error = _series((1.0, 1.0), (2.0, 2.0), near, _LONG // 2)
    value = np.euler_gamma + z + near * (1 + rest)
    by_series = _logged(value, near * error + _ROUNDING * (1 + abs(z)), 0 * z)
    return _either(small, by_series, _one_plus(*_series((1.0, 1.0), (), 1 / far, 36), far - z))
