"""Inverses of increasing functions, elementwise, with implicit derivatives."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

Increasing = Callable[[Array], tuple[Array, Array]]  # z -> (value, log slope)

_MAX_STEPS = 200
_REACH = 1e100


def invert(function: Increasing, target: Array, guess: Any = 0.0) -> Array:
    """The z at which `function` reaches `target`, anywhere on the real line."""
    function = jax.jit(function)  # traced once for the search and for the derivative
    shape = jax.eval_shape(function, target)[0].shape
    target = jnp.broadcast_to(target, shape)
    finite = jnp.isfinite(target)
    goal = jnp.where(finite, target, 0)
    start = lax.stop_gradient(jnp.broadcast_to(jnp.asarray(guess, jnp.float64), shape))
    root = _implicit(lambda z: function(z)[0] - goal, lambda z: _search(function, goal, z), start)
    return jnp.where(finite, root, target)


def at_fixed_level(function: Increasing, z: Array) -> Array:
    """`z`, with the derivatives it would have as the inverse of `function` at a fixed value.

    This makes a draw differentiable without a search. The level itself is never computed.
    """
    return _implicit(lambda z: function(z)[0], lambda z: z, lax.stop_gradient(z))


def _implicit(residual: Callable[..., Array], solve: Callable[..., Array], start: Array) -> Array:
    return lax.custom_root(
        residual, start, lambda _, z: solve(z), lambda linear, y: y / linear(jnp.ones_like(y))
    )


def _search(function: Increasing, target: Array, start: Array) -> Array:
    """Newton's method inside a bracket, which is halved on the asinh scale when Newton is slow."""

    def step(state: tuple[Any, ...]) -> tuple[Any, ...]:
        z, low, high, last_miss, done, count = state
        value, log_slope = function(z)
        # A NaN comes from overflow, so it lies beyond the root on its side of the start.
        above = jnp.where(jnp.isnan(value), z > start, value > target)
        low, high = jnp.where(above, low, z), jnp.where(above, z, high)
        # Exponential growth is nearly straight after asinh, so Newton's method takes it in stride.
        miss = jnp.arcsinh(value) - jnp.arcsinh(target)
        excess = jnp.where(miss * value > abs(value), miss * jnp.hypot(1, value), value - target)
        newton = z - excess * jnp.exp(-log_slope)
        arrived = (abs(value - target) < 1e-9 * (1 + abs(target))) & jnp.isfinite(newton)
        arrived |= (abs(newton - z) <= 1e-15 * abs(z)) & (abs(miss) < 1e-3)
        useful = (newton > low) & (newton < high) & (abs(miss) < 0.9 * last_miss)
        left, right = jnp.arcsinh(low), jnp.arcsinh(high)
        # An open side is approached by doubling, so that the first probes stay representable.
        middle = jnp.clip(
            (left + right) / 2, -1 + 2 * jnp.minimum(right, 0), 1 + 2 * jnp.maximum(left, 0)
        )
        halved = jnp.where(right - left < 0.1, (low + high) / 2, jnp.sinh(middle))
        z = jnp.where(done, z, jnp.where(arrived | useful, newton, halved))
        done |= arrived | (high - low <= 4e-16 * abs(z))
        return z, low, high, jnp.where(useful, abs(miss), jnp.inf), done, count + 1

    edge = jnp.full_like(start, _REACH)
    state = (start, -edge, edge, edge, jnp.isnan(start), 0)
    return lax.while_loop(lambda s: ~s[4].all() & (s[5] < _MAX_STEPS), step, state)[0]
