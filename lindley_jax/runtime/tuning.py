"""Hints that make a program faster or shorter, switched on by context. None changes a value.

XLA gives each result a pass of its own, which repeats the work that results share, and every pass
takes as long to compile as fifty operations.
"""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from operator import add
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

hot_loop = jax.make_user_context(False)
"""Trace under `with hot_loop(True):` whatever will be evaluated millions of times on a CPU."""

interpreting = jax.make_user_context(False)
"""True while a function is traced for the interpreter, where tracing is most of the cost."""

many_draws = jax.make_user_context(False)
"""Trace under `with many_draws(True):` where one law's quantile is wanted thousands of times."""


def in_one_pass(function: Callable[..., Sequence[Array]], *args: Any) -> tuple[Array, ...]:
    """The results of an elementwise function, computed together.

    A sum over an axis of length one is the only operation that XLA fuses with many results. The
    axis is given to the arguments, since XLA counts each reshaped result as more work.
    """
    if not hot_loop.value:
        return tuple(jnp.broadcast_arrays(*function(*args)))
    values = jnp.broadcast_arrays(*function(*jax.tree.map(lambda a: jnp.expand_dims(a, 0), args)))
    return lax.reduce(tuple(values), (0.0,) * len(values), _add_pairs, (0,))


def together(*values: Array) -> tuple[Array, ...]:
    """A few values from one pass, after which they are read and not computed again."""
    return in_one_pass(lambda *same: same, *values)


def quotient(a: Any, b: Any) -> Array:
    """a / b. XLA ends a pass at a division that has two users, and the negation is only one."""
    return -(-a / b) if hot_loop.value else a / b


def jit_unless_hot(function: Callable[..., Any]) -> Callable[..., Any]:
    """Jit saves tracing it again, but a Hessian through it repeats work that the rules save."""
    jitted = jax.jit(function)
    return wraps(function)(lambda *args: (function if hot_loop.value else jitted)(*args))


def by_element(function: Callable[..., Any], *args: Any) -> Any:
    """An elementwise, jitted function, of which the interpreter needs one trace for all shapes."""
    leaves, tree = jax.tree.flatten(jax.tree.map(lambda a: jnp.asarray(a, jnp.float64), args))
    if not (shape := jnp.broadcast_shapes(*(leaf.shape for leaf in leaves))):
        return function(*jax.tree.unflatten(tree, leaves))
    arrays = {i: jnp.broadcast_to(a, shape).ravel() for i, a in enumerate(leaves) if a.ndim}

    def one(elements: dict[int, Array]) -> Any:
        return function(
            *jax.tree.unflatten(tree, [elements.get(*pair) for pair in enumerate(leaves)])
        )

    return jax.tree.map(lambda found: found.reshape(shape), lax.map(one, arrays))


@jax.jit
def structural_zero() -> Array:
    """A tangent of 0 that the interpreter knows by name: it drops every product with it."""
    return jnp.zeros(())


def directions(count: int) -> list[list[Array]]:
    """The tangents of a point that moves along each of its axes in turn.

    A jitted directional derivative is traced once for all of them, and then pruned for each.
    """
    one, zero = jnp.ones(()), structural_zero()
    return [[one if i == j else zero for j in range(count)] for i in range(count)]


def with_gradient(function: Callable[[list[Array]], Array], point: Array) -> tuple[Array, Array]:
    """The value of a function of a few scalars, and its gradient on one more axis at the end."""
    if not interpreting.value:
        return jax.jacfwd(lambda p: (function(list(p)),) * 2, has_aux=True)(point)[::-1]
    along = jax.jit(lambda point, way: jax.jvp(function, (point,), (way,)))
    values, slopes = zip(*(along(list(point), way) for way in directions(len(point))), strict=True)
    return values[0], jnp.stack(slopes, axis=-1)


@contextmanager
def without_collection() -> Iterator[None]:
    """Tracing makes so many lasting objects that looking for garbage is much of its cost."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _add_pairs(left: Sequence[Array], right: Sequence[Array]) -> tuple[Array, ...]:
    return tuple(map(add, left, right))
