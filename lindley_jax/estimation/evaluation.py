"""An objective's value, gradient and Hessian, summed a tile of rows at a time.

The number of tiles is data, not shape, so one compiled program serves every sample size, and
padding changes no bit of the result.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial, reduce
from itertools import combinations_with_replacement
from operator import add
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..runtime.layout import TILE
from ..runtime.tuning import directions, in_one_pass
from .likelihood import Rows
from .objectives import Objective

_FOLDS = 8  # partial sums that each lane keeps

Term = Callable[[Sequence[Array], Rows], Array]


class Quadratic(NamedTuple):
    value: Any
    gradient: Any
    hessian: Any

    @classmethod
    def of(cls, sums: Any) -> "Quadratic":
        """One for each lane, from what `evaluate` gives."""
        sums, k = sums.T, math.isqrt(2 * len(sums)) - 1
        return cls(sums[:, 0], sums[:, 1 : 1 + k], sums[:, triangle(k)])


@cache
def triangle(k: int) -> np.ndarray:
    """Where each entry of the Hessian is among the `derivatives`."""
    place, upper = np.zeros((k, k), int), np.triu_indices(k)
    place[upper] = place.T[upper] = 1 + k + np.arange(len(upper[0]))
    return place


def derivatives(term: Term, point: list[Array], row: Rows) -> list[Array]:
    """A term's value, gradient and upper Hessian triangle, for each lane."""

    def gradient(point: list[Array]) -> tuple[list[Array], Array]:
        value, pull_back = jax.vjp(lambda p: term(p, row), point)
        return pull_back(jnp.ones_like(value))[0], value

    first, push_forward, value = jax.linearize(gradient, point, has_aux=True)
    zero, second = jnp.zeros_like(value), []
    for i in range(len(point)):
        # Through jvp the other directions are symbolic zeros, which cost nothing.
        def along(t: Array, i: int = i) -> list[Array]:
            return push_forward([t if j == i else zero for j in range(len(point))])

        second += jax.jvp(along, (zero,), (jnp.ones_like(value),))[1][i:]
    return [value, *first, *second]


def evaluate(
    objective: Objective, points: Array, tile: Callable[[Array], Rows], tiles: Any
) -> Array:
    """Sum those over rows, with a column for each lane. `points` has shape (lanes, parameters).

    `tile(i)` gives columns of shape (rows, lanes).
    """
    lanes, k = points.shape
    point = [points[:, i] for i in range(k)]

    def of_tile(objective: Objective, rows: Rows) -> Array:
        return jnp.stack(
            jax.vmap(partial(in_one_pass, partial(derivatives, objective.term), point))(rows)
        )

    def add_tile(i: Array, sums: Array) -> Array:
        terms = sparingly(of_tile, objective, tile(i))
        if terms.shape[1] > TILE:
            return sums + terms.sum(axis=1)
        # Explicit additions of long slices vectorise, which XLA's own reduction does not.
        return reduce(add, _parts(terms.reshape(len(sums), -1), TILE // folds), sums)

    folds = 1 if jax.eval_shape(tile, 0)["weight"].shape[0] > TILE else _FOLDS
    sums = lax.fori_loop(0, tiles, add_tile, jnp.zeros(((k + 1) * (k + 2) // 2, folds * lanes)))
    return reduce(add, _parts(sums, folds))


def sparingly(work: Callable[[Objective, Rows], Array], objective: Objective, rows: Rows) -> Array:
    """`work` on a tile, without a costly cdf if none of its rows is censored."""
    if not ("exact" in rows and objective.costly):
        return work(objective, rows)
    branches = partial(work, _without_censoring(objective)), partial(work, objective)
    return lax.cond(rows["exact"].min() > 0, *branches, rows)


def _without_censoring(objective: Objective) -> Objective:
    return replace(objective, kinds=objective.kinds._replace(right=False, interval=False))


def by_kind(objective: Objective, rows: Rows) -> list[tuple[Objective, Any]]:
    """The same saving on the host: objectives, and the places on the last axis that each serves."""
    if not ("exact" in rows and objective.costly):
        return [(objective, slice(None))]
    exact = np.atleast_2d(rows["exact"] > 0).all(axis=0)
    parts = [(_without_censoring(objective), exact), (objective, ~exact)]
    return [(kind, np.flatnonzero(which)) for kind, which in parts if which.any()]


def row_derivatives(objective: Objective, point: list[Array], row: Rows) -> list[Array]:
    """The same for the interpreter, in forward mode, which JAX traces several times faster."""

    @jax.jit
    def along(point: list[Array], row: Rows, first: Any, second: Any) -> Any:
        def with_slope(point: list[Array]) -> tuple[Array, Array]:
            return jax.jvp(lambda p: objective.term(p, row), (point,), (first,))

        (value, slope), (_, curvature) = jax.jvp(with_slope, (point,), (second,))
        return value, slope, curvature

    pairs = combinations_with_replacement(directions(len(point)), 2)
    found = [along(point, row, first, second) for first, second in pairs]
    diagonal = triangle(len(point)).diagonal() - 1 - len(point)
    return [found[0][0], *(found[i][1] for i in diagonal), *(one[2] for one in found)]


def _parts(columns: Array, count: int) -> list[Array]:
    width = columns.shape[1] // count
    return [columns[:, i * width : (i + 1) * width] for i in range(count)]


def padded(rows: Rows, capacity: int, xp: Any = np) -> Rows:
    """Pad with weightless copies of the last row: a real row cannot bring a NaN of its own."""
    if len(rows["weight"]) == capacity:
        return rows
    spare = (0, capacity - len(rows["weight"]))
    return {
        name: xp.pad(column, spare, "constant" if name == "weight" else "edge")
        for name, column in rows.items()
    }
