"""Inverses of increasing functions, elementwise, with implicit derivatives."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

Increasing = Callable[[Array], tuple[Array, Array]]  # z -> (value, log slope)

_MAX_STEPS = 200
_REACH = 1e100


def invert(function: Increasing, target: Array, guess: Any = 0.0) -> Array:
    """The z at which `function` reaches `target`, anywhere on the real line."""
    target = jnp.asarray(target, jnp.float64)
    traced, parameters, (value, _) = _opened(function, target)
    if value.shape != target.shape:
        target = jnp.broadcast_to(target, value.shape)
        traced, parameters, _ = _opened(function, target)
    finite = jnp.isfinite(target)
    goal = jnp.where(finite, target, 0)
    start = jnp.broadcast_to(jnp.asarray(guess, jnp.float64), target.shape)
    still, *rest = lax.stop_gradient((parameters, goal, start))
    root = _search(partial(traced, still), *rest)
    return jnp.where(finite, _implicit(traced, parameters, goal, root), target)


def at_fixed_level(function: Increasing, z: Array) -> Array:
    """`z`, with the derivatives it would have as the inverse of `function` at a fixed value.

    This makes a draw differentiable without a search. The level itself is never computed.
    """
    z = lax.stop_gradient(z)
    traced, parameters, _ = _opened(lambda z: function(z)[:1], z)
    return _implicit(traced, parameters, jnp.zeros(z.shape), z)


def _opened(function: Callable[[Array], Any], z: Array) -> tuple[Any, list[Array], Any]:
    """`function` traced once, with all that it reads as its first argument; that; its results."""
    closed, results = jax.make_jaxpr(function, return_shape=True)(z)

    jaxpr = closed.jaxpr

    @jax.jit
    def traced(parameters: list[Array], z: Array) -> list[Array]:
        return jax.core.eval_jaxpr(jaxpr, parameters, z)

    return traced, list(closed.consts), results


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _implicit(function: Any, parameters: list[Array], level: Array, root: Array) -> Array:
    """The root, with derivatives by the implicit function theorem.

    Unlike `lax.custom_root`, this traces no derivative until one is asked for.
    """
    return root


@partial(_implicit.defjvp, symbolic_zeros=True)
def _implicit_rule(function: Any, primals: Any, tangents: Any) -> tuple[Array, Array]:
    parameters, root = primals[0], _implicit(function, *primals)
    moving = {i: t for i, t in enumerate(tangents[0]) if type(t) is not SymbolicZero}

    def level(moved: dict[int, Array]) -> Array:
        return function([moved.get(i, value) for i, value in enumerate(parameters)], root)[0]

    rise = jax.jvp(level, ({i: parameters[i] for i in moving},), (moving,))[1] if moving else 0.0
    slope = jax.jvp(lambda z: function(parameters, z)[0], (root,), (jnp.ones_like(root),))[1]
    wanted = 0.0 if type(tangents[1]) is SymbolicZero else tangents[1]
    return root, (wanted - rise) / slope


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
