"""Small symmetric systems in plain array operations: no LAPACK call, so any device will do."""

import jax.numpy as jnp
from jax import Array


def solve(matrix: Array, right: Array) -> Array:
    """Gauss-Jordan on shapes (k, k, ...) and (k, m, ...). NaN unless positive definite."""
    table = jnp.concatenate([matrix, right], axis=1)
    for _ in range(
        len(matrix)
    ):  # each pass spends the first column, and moves the pivot's row to the end
        pivot = table[:1, :1]
        row = table[:1, 1:] * jnp.where(pivot > 0, 1 / pivot, jnp.nan)
        table = jnp.concatenate([table[1:, 1:] - table[1:, :1] * row, row])
    return table


def inverse(matrix: Array) -> Array:
    return solve(matrix, jnp.eye(len(matrix)))
