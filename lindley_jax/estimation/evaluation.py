"""An objective's value, gradient and Hessian, summed a cache-sized tile of rows at a time.

The number of tiles is data, not shape, so one compiled program serves every sample size, and
padding changes no bit of the result.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce
from operator import add
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..data.lifetimes import Kinds
from ..special.tuning import together
from .likelihood import Rows
from .objectives import Objective

TILE = 32

Term = Callable[[Sequence[Array], Rows], Array]


class Quadratic(NamedTuple):
    value: Array
    gradient: Array
    hessian: Array


def _derivatives(term: Term, point: list[Array], row: Rows) -> list[Array]:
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
) -> Quadratic:
    """Sum over rows for each of several lanes, with `points` of shape (lanes, parameters).

    `tile(i)` gives columns of shape (TILE, lanes).
    """
    lanes, k = points.shape
    point = [points[:, i] for i in range(k)]

    def of_tile(objective: Objective, rows: Rows) -> Array:
        return jnp.stack(together(jax.vmap(partial(_derivatives, objective.term, point))(rows)))

    def add_tile(i: Array, sums: Array) -> Array:
        rows = tile(i)
        if "exact" in rows and objective.costly:
            uncensored = replace(objective, kinds=Kinds(entry=objective.kinds.entry))
            branches = partial(of_tile, uncensored), partial(of_tile, objective)
            terms = lax.cond(rows["exact"].min() > 0, *branches, rows)
        else:
            terms = of_tile(objective, rows)
        # Explicit additions vectorise across lanes, which XLA's own reduction does not.
        return reduce(add, (terms[:, row] for row in range(TILE)), sums)

    upper = np.triu_indices(k)
    sums = lax.fori_loop(0, tiles, add_tile, jnp.zeros((1 + k + len(upper[0]), lanes))).T
    place = np.zeros((k, k), int)
    place[upper] = place.T[upper] = 1 + k + np.arange(len(upper[0]))
    return Quadratic(sums[:, 0], sums[:, 1 : 1 + k], sums[:, place])


def each_its_own(
    objective: Objective, rows: Rows, count: Any
) -> Callable[[Array, Array], Quadratic]:
    """An evaluator for jobs with a sample each. Columns have shape (jobs, capacity)."""
    tiled = {name: column.reshape(len(column), -1, TILE) for name, column in rows.items()}

    def evaluator(points: Array, jobs: Array) -> Quadratic:
        def tile(i: Array) -> Rows:
            return {name: c.at[jobs, i].get(mode="clip").T for name, c in tiled.items()}

        return evaluate(objective, points, tile, -(-count // TILE))

    return evaluator


def all_the_same(
    objective: Objective, rows: Rows, count: Any
) -> Callable[[Array, Array], Quadratic]:
    """An evaluator for jobs that share one sample."""

    def evaluator(points: Array, jobs: Array) -> Quadratic:
        def tile(i: Array) -> Rows:
            part = {name: lax.dynamic_slice_in_dim(c, i * TILE, TILE) for name, c in rows.items()}
            return {name: jnp.repeat(c[:, None], len(points), axis=1) for name, c in part.items()}

        return evaluate(objective, points, tile, -(-count // TILE))

    return evaluator


def one_at_a_time(
    objective: Objective, rows: Rows, count: Any, width: int
) -> Callable[..., Quadratic]:
    """An evaluator for a single lane, which spreads one long sample over `width` columns."""
    tiled = {name: column.reshape(-1, TILE, width) for name, column in rows.items()}

    def evaluator(points: Array, jobs: Array) -> Quadratic:
        parts = evaluate(
            objective,
            jnp.repeat(points, width, axis=0),
            lambda i: {name: column[i] for name, column in tiled.items()},
            -(-count // (TILE * width)),
        )
        return jax.tree.map(lambda part: part.sum(axis=0, keepdims=True), parts)

    return evaluator


def padded(rows: Rows, capacity: int, xp: Any = np) -> Rows:
    """Pad with weightless copies of the last row: a real row cannot bring a NaN of its own."""
    spare = (0, capacity - len(rows["weight"]))
    return {
        name: xp.pad(column, spare, "constant" if name == "weight" else "edge")
        for name, column in rows.items()
    }
