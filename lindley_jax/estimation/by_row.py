"""Each row's term and its derivatives, unsummed, by one program for any number of rows.

A regression differentiates a row in its few parameters here, and sums through its own columns.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..runtime import compiler, programs
from ..runtime.tuning import in_one_pass
from .evaluation import by_kind, derivatives, row_derivatives, sparingly
from .likelihood import Rows
from .objectives import Objective

_DEPTH, _TILES = 128, 64
CHUNK = _DEPTH * _TILES  # rows in one call, over all its jobs


def jobs_in_a_call(rows: int) -> int:
    return max(1, _TILES // -(-rows // _DEPTH))


class ByRow:
    """For rows with these columns, whose points have `extra` coordinates of their own."""

    def __init__(self, objective: Objective, columns: Sequence[str], extra: int) -> None:
        self._objective, self._columns, self._extra = objective, tuple(columns), extra

    def __call__(self, points: np.ndarray, own: np.ndarray, rows: Rows) -> np.ndarray:
        """The value, gradient and upper Hessian triangle, with shape (those, jobs, rows).

        A row's point is its job's in `points`, followed by `own`, of shape (those, jobs, rows).
        There are at most `CHUNK` rows, and `jobs_in_a_call` jobs.
        """
        k = points.shape[1] + len(own)
        found = np.empty(((k + 1) * (k + 2) // 2, len(points), len(rows["weight"])))
        for objective, places in by_kind(self._objective, rows):
            point = [*points.T[..., None], *own[..., places]]
            row = {name: np.asarray(rows[name], float)[None, places] for name in self._columns}
            if not (program := programs.by_rows(row_derivatives, (objective,), point, row)):
                return self._on_device(points, own, rows)
            found[..., places] = program(point, row)
        return found

    @cached_property
    def _compiled(self) -> tuple[Callable[..., np.ndarray], np.ndarray, np.ndarray]:
        """The program, and the two arrays that it reads."""
        shared = np.empty((_TILES, len(self._objective.family.parameters)))
        like = shared, _aligned(self._extra + len(self._columns), CHUNK), np.array(0)
        return compiler.prepared(_by_tile, self._objective, (self._columns,), *like), *like[:2]

    def _on_device(self, points: np.ndarray, own: np.ndarray, rows: Rows) -> np.ndarray:
        jobs, size, (program, shared, table) = len(points), len(rows["weight"]), self._compiled
        tiles = -(-size // _DEPTH)
        used = table[:, : jobs * tiles * _DEPTH].reshape(len(table), jobs, -1)
        for column, values in zip(used, (*own, *map(rows.get, self._columns)), strict=True):
            column[:, :size] = values
        used[..., size:] = used[..., size - 1 : size]
        shared[: jobs * tiles] = points.repeat(tiles, axis=0)
        found = program(shared, table, np.array(jobs * tiles))
        return found[:, : jobs * tiles * _DEPTH].reshape(len(found), jobs, -1)[..., :size]


def _aligned(*shape: int) -> np.ndarray:
    """An empty array that starts on a 64-byte line, which a CPU's program reads without a copy."""
    room = np.empty(math.prod(shape) + 8)
    return room[-room.ctypes.data % 64 // 8 :][: math.prod(shape)].reshape(shape)


def _by_tile(
    objective: Objective, names: tuple[str, ...], shared: Array, table: Array, count: Array
) -> Array:
    extra = len(table) - len(names)
    k = shared.shape[1] + extra

    def add_tile(i: Array, found: Array) -> Array:
        columns = list(lax.dynamic_slice_in_dim(table, i * _DEPTH, _DEPTH, axis=1))

        def of_tile(objective: Objective, rows: Rows) -> Array:
            # The shared parameters stay scalars, so that a law that tabulates does so once.
            def of_row(own: list[Array], row: Rows) -> tuple[Array, ...]:
                return in_one_pass(partial(derivatives, objective.term), [*shared[i], *own], row)

            return jnp.stack(jax.vmap(of_row)(columns[:extra], rows))

        terms = sparingly(of_tile, objective, dict(zip(names, columns[extra:], strict=True)))
        return lax.dynamic_update_slice_in_dim(found, terms, i * _DEPTH, axis=1)

    return lax.fori_loop(0, count, add_tile, jnp.zeros(((k + 1) * (k + 2) // 2, CHUNK)))
