"""JAX's primitives that read or write at computed places, by NumPy's array indexing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from jax import lax
from jax.extend.core import JaxprEqn

from .operations import Operation, Shape, UnsupportedError, along, batch_of, full, rule, shapes

_COMBINE: dict[str, np.ufunc | None] = {
    "scatter": None,
    "scatter-add": np.add,
    "scatter_add": np.add,
    "scatter-sub": np.subtract,
    "scatter-mul": np.multiply,
    "scatter_mul": np.multiply,
    "scatter-min": np.minimum,
    "scatter-max": np.maximum,
}


def _own_job_and_row(array: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.arange(array.shape[-2])[:, None], np.arange(array.shape[-1])


class _Windows:
    """Where each element of a gather's result, or of a scatter's updates, lies in the operand.

    The terms are those of XLA's "Operation semantics", under Gather.
    """

    def __init__(self, eqn: JaxprEqn, result: Shape, numbers: Sequence[Sequence[int]]) -> None:
        offset_dims, collapsed, self.start_map, operand_batching, index_batching = numbers
        self.operand, self.indices = shapes(eqn.invars[:2])
        rank, axes = len(result), range(len(self.operand))
        batch_dims = [axis for axis in range(rank) if axis not in offset_dims]
        sliced = [axis for axis in axes if axis not in (*collapsed, *operand_batching)]
        places = dict(zip(sliced, offset_dims, strict=True))
        sizes = [result[places[axis]] if axis in places else 1 for axis in axes]
        self.last_start = [size - window for size, window in zip(self.operand, sizes, strict=True)]
        places |= {a: batch_dims[i] for a, i in zip(operand_batching, index_batching, strict=True)}
        self.offsets = [
            along(places[axis], result[places[axis]], rank) if axis in places else 0
            for axis in axes
        ]
        self.spread = tuple(None if axis in offset_dims else slice(None) for axis in range(rank))
        self.drops = eqn.params["mode"] == lax.GatherScatterMode.FILL_OR_DROP

    def __call__(self, indices: np.ndarray) -> tuple[list[Any], Any]:
        """An index for each axis of the operand, and which elements are kept."""
        indices, places = full(indices, self.indices), list(self.offsets)
        kept: Any = np.True_
        for i, axis in enumerate(self.start_map):
            start = indices[..., i, :, :][self.spread].astype(np.intp)
            inside = np.minimum(np.maximum(start, 0), self.last_start[axis])
            places[axis] = places[axis] + inside
            if self.drops:
                kept = kept & (inside == start)
        return places, kept


@rule("gather")
def _gather(eqn: JaxprEqn) -> Operation:
    windows = _Windows(eqn, shapes(eqn.outvars)[0], eqn.params["dimension_numbers"])
    if 0 in windows.operand:
        raise UnsupportedError("indexing an empty array")

    def gather(operand: np.ndarray, indices: np.ndarray) -> np.ndarray:
        operand, (places, kept) = full(operand, windows.operand), windows(indices)
        found = operand[*places, *_own_job_and_row(operand)]
        if kept.all():
            return found
        return np.where(kept, found, np.asarray(eqn.params["fill_value"]).astype(found.dtype))

    return gather


@rule(*_COMBINE)
def _scatter(eqn: JaxprEqn) -> Operation:
    shape, combine = shapes(eqn.invars)[2], _COMBINE[eqn.primitive.name]
    windows = _Windows(eqn, shape, eqn.params["dimension_numbers"])
    if combine is None and eqn.params["update_jaxpr"] is not None:
        raise UnsupportedError("a scatter that applies a function")

    def scatter(operand: np.ndarray, indices: np.ndarray, updates: np.ndarray) -> np.ndarray:
        batch, (places, kept) = batch_of(operand, indices, updates), windows(indices)
        result, updates = full(operand, windows.operand, batch).copy(), full(updates, shape, batch)
        where = [full(np.asarray(i), shape, batch) for i in (*places, *_own_job_and_row(result))]
        if not kept.all():
            kept = full(kept, shape, batch)
            where, updates = [index[kept] for index in where], updates[kept]
        if combine is None:
            result[*where] = updates
        else:
            combine.at(result, tuple(where), updates)
        return result

    return scatter


def _window(array: np.ndarray, sizes: Shape, starts: Sequence[np.ndarray]) -> tuple[Any, ...]:
    """The index of a block of these sizes, moved back inside the array if it sticks out."""
    lasts = [total - size for total, size in zip(array.shape, sizes, strict=False)]
    if all(start.size == 1 for start in starts):
        firsts = (min(max(s.item(), 0), last) for s, last in zip(starts, lasts, strict=True))
        return tuple(slice(first, first + size) for first, size in zip(firsts, sizes, strict=True))
    places = (
        np.clip(starts[axis].astype(np.intp), 0, lasts[axis]) + along(axis, size, len(sizes))
        for axis, size in enumerate(sizes)
    )
    return *places, *_own_job_and_row(array)


@rule("dynamic_slice")
def _dynamic_slice(eqn: JaxprEqn) -> Operation:
    shape, (sizes,) = shapes(eqn.invars)[0], shapes(eqn.outvars)

    def read(operand: np.ndarray, *starts: np.ndarray) -> np.ndarray:
        operand = full(operand, shape)
        return operand[_window(operand, sizes, starts)]

    return read


@rule("dynamic_update_slice")
def _dynamic_update(eqn: JaxprEqn) -> Operation:
    shape, sizes = shapes(eqn.invars[:2])

    def write(operand: np.ndarray, update: np.ndarray, *starts: np.ndarray) -> np.ndarray:
        result = full(operand, shape, batch_of(operand, update, *starts)).copy()
        result[_window(result, sizes, starts)] = update
        return result

    return write
