"""Code that runs faster on a CPU but takes longer to compile, and so is switched on by context."""

from collections.abc import Sequence
from operator import add

import jax
import jax.numpy as jnp
from jax import Array, lax

hot_loop = jax.make_user_context(False)
"""Trace under `with hot_loop(True):` whatever will be evaluated millions of times on a CPU."""


def together(values: Sequence[Array]) -> tuple[Array, ...]:
    """Return `values` unchanged, but in a hot loop have XLA compute them in one pass.

    Its CPU back end otherwise gives each result a pass of its own, and repeats the work they
    share. A sum over an axis of length one is the only operation that it fuses with many results.
    """
    values = jnp.broadcast_arrays(*values)
    if not hot_loop.value:
        return tuple(values)
    operands = tuple(value[None] for value in values)
    return lax.reduce(operands, (0.0,) * len(operands), _add_pairs, (0,))


def _add_pairs(left: Sequence[Array], right: Sequence[Array]) -> tuple[Array, ...]:
    return tuple(map(add, left, right))
