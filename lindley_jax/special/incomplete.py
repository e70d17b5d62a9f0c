"""Incomplete beta and gamma functions as log-odds, differentiable in every argument.

Both reduce to one integral of a function that only falls, taken by a fixed Gauss rule. Unlike a
continued fraction, that costs the same at any shape, and its derivatives are integrals too.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..runtime.tuning import hot_loop, in_one_pass, interpreting, jit_unless_hot
from .elementary import expm1, log, log1mexp, log1p, tails
from .gamma import beta_log_density, gamma_log_density, log_rising
from .rules import Values, with_partials

_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(32)
# Squaring the nodes crowds them at 0, where the integrand may have a feature of its own.
_RULE = np.stack([((_ROOTS + 1) / 2) ** 2, _WEIGHTS * (_ROOTS + 1) / 2], axis=1)
_FALL = 38.0  # the integral is cut off where its integrand has fallen by exp(-38)
# XLA may repeat a comparison and round it differently each time, which mixes two branches at the
# very point where they meet. So none meets at a round number or at a median.
_SMALL_SHAPE = 2.01
_PAST_MODE = 0.987
_HUGE = 1e40  # a beta law with this shape is a gamma law to rounding


def _integrand(a: Array, b: Array, v: Array, small: Array, t: Array) -> Values:
    """exp(-a t) (1 + v (1 - exp(-t)))^(b-1); if small, exp(-a t) ((1 - v exp(-t))^(b-1) - 1)."""
    bend = (b - 1) * log1p(-v * (expm1(-t) + small))
    return (jnp.exp(bend - a * t) - small * jnp.exp(-a * t),)


def _gauss(function: Callable[..., Values], *args: Array) -> Values:
    *fixed, span = jnp.broadcast_arrays(*args)
    if hot_loop.value or interpreting.value:  # few enough points to hold all their nodes at once
        nodes = span * _RULE[:, 0].reshape(-1, *(1,) * span.ndim)
        values = in_one_pass(function, *jnp.broadcast_arrays(*fixed, nodes))
        return tuple(span * jnp.tensordot(_RULE[:, 1], value, 1) for value in values)
    function = jax.jit(function)

    def add_node(sums: Values, rule: Any) -> tuple[Values, None]:
        values = function(*fixed, span * rule[0])
        return tuple(s + rule[1] * value for s, value in zip(sums, values, strict=True)), None

    zeros = tuple(jnp.zeros_like(span) for _ in jax.eval_shape(function, *fixed, span))
    return tuple(span * total for total in lax.scan(add_node, zeros, _RULE)[0])


_integral = with_partials(_integrand, 3, _gauss)


def _span(a: Array, b: Array, odds: Array) -> Array:
    """Where the integrand has surely fallen far enough, from a quadratic bound on its log."""
    pull = jnp.maximum(b - 1, 0) * odds
    y = 1 / (1 + odds)
    square, linear = y * (a - pull / 2), y * (a - pull) - _FALL
    root = jnp.sqrt(linear * linear + 4 * square * _FALL)
    t = y * jnp.where(linear > 0, 2 * _FALL / (root + linear), (root - linear) / (2 * square))
    # One Newton step on the log itself, which is concave, tightens the bound.
    grown = -odds * expm1(-t)
    fall = a * t - jnp.maximum(b - 1, 0) * log1p(grown)
    return t - (fall - _FALL) / (a - pull * jnp.exp(-t) / (1 + grown))


def _near_tail(
    a: Array,
    b: Array,
    odds: Array,
    log_density: Array,
    lead: Array,
    small_ratio: Array,
    ratio: Array,
) -> tuple[Array, Array]:
    """The log-odds of the beta tail below `odds`, and their log slope.

    That tail is the density times exp(`ratio`) times the integral. For a small shape it may be
    nearly 1, so it is built up from its leading term, exp(`lead`), which keeps its complement.
    """
    small = a < _SMALL_SHAPE
    span = jnp.where(small, _FALL / (a + 1), _span(*lax.stop_gradient((a, b, odds))))
    v = jnp.where(small, odds / (1 + odds), odds)
    (integral,) = _integral(a, b, v, small.astype(float), lax.stop_gradient(span))
    rest = jnp.where(
        small, log1p(jnp.where(small, a * integral, 0)), log(jnp.where(small, 1, integral))
    )
    log_ratio = rest + jnp.where(small, small_ratio - log(a), ratio)
    log_near = jnp.where(small, lead + rest, log_density + log_ratio)
    log_far = log1mexp(log_near)
    return log_near - log_far, -log_ratio - log_far


def _leading_constant(a: Any, b: Any) -> Array:
    """-log(a B(a, b)), if a is small. It does not depend on x, so a tile needs it only once."""
    capped = jnp.where(a < _SMALL_SHAPE, a, 1.0)
    return log_rising(b, capped) - log_rising(1.0, capped)


@jit_unless_hot
def beta_log_odds(z: Array, a: Any, b: Any) -> tuple[Array, Array]:
    """The log-odds of I(x; a, b) and their log slope, where z is the log-odds of x."""
    log_density = beta_log_density(z, a, b)
    lower = z <= log((a + _PAST_MODE) / (b + 1))
    constant = jnp.where(lower, _leading_constant(a, b), _leading_constant(b, a))
    z, a, b = jnp.where(lower, z, -z), jnp.where(lower, a, b), jnp.where(lower, b, a)
    log_x, log_y, *_ = tails(z)
    lead = a * log_x + constant
    value, log_slope = _near_tail(a, b, jnp.exp(z), log_density, lead, -b * log_y, -log_y)
    return jnp.where(lower, value, -value), log_slope


@jit_unless_hot
def gamma_log_odds(z: Array, a: Any) -> tuple[Array, Array]:
    """The log-odds of P(a, x) and their log slope, where z is log x."""
    lower = z <= log(a + _PAST_MODE)
    x = jnp.exp(jnp.where(lower, z, -z))  # 1 / x in the upper tail
    value, log_slope = _near_tail(
        jnp.where(lower, a, _HUGE),
        jnp.where(lower, _HUGE, a),
        x * jnp.where(lower, 1 / _HUGE, _HUGE),
        gamma_log_density(z, a),
        a * z - log_rising(1.0, jnp.where(a < _SMALL_SHAPE, a, 1.0)),
        x,
        jnp.where(lower, 0, np.log(_HUGE) - z),
    )
    return jnp.where(lower, value, -value), log_slope
