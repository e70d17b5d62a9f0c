"""A function's tape, run over jobs and rows in pieces that stay in the processor's cache."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import jax
import numpy as np

from .operations import UnsupportedError, batch_of, full
from .recording import recorded
from .tape import PIECE, Cost

_TABLES = 8  # times as many in a job's own value, whose many small neighbours need company
_CALL = 700  # a call of NumPy takes as long as this many elements
_AROUND = 200  # calls that a caller makes for each run, as the solver's step does


class Interpreted:
    """`function` of arguments with this tree structure, whose leaves have these types."""

    def __init__(self, function: Callable[..., Any], tree: Any, types: Sequence[Any]) -> None:
        def flat(*leaves: Any) -> Any:
            return function(*jax.tree.unflatten(tree, leaves))

        jaxpr, results = jax.make_jaxpr(flat, return_shape=True)(*types)
        self._results, self.result_tree = jax.tree.flatten(results)
        if not all(isinstance(result.dtype, np.dtype) for result in self._results):
            raise UnsupportedError("a random key as a result")
        self.tape = recorded(jaxpr)
        self.work_done = 0

    def __call__(self, *args: Any, summed: bool = False) -> Any:
        """Each array ends in axes for jobs and rows, or 1 for either; so does each result.

        If `summed`, the results are added up over the rows, and lack that axis.
        """
        return jax.tree.unflatten(self.result_tree, self.on_leaves(jax.tree.leaves(args), summed))

    def on_leaves(self, leaves: Sequence[np.ndarray], summed: bool = False) -> list[np.ndarray]:
        (jobs, rows), cost = _extent(leaves), self.tape.cost(_by_row(leaves))
        height, width = _piece(cost, rows)
        self.work_done += _work(cost, jobs, rows)
        shape = (jobs,) if summed else (jobs, rows)
        results = [np.zeros(result.shape + shape, result.dtype) for result in self._results]
        if not all(leaf.size for leaf in leaves) or not any(result.size for result in results):
            return results
        with np.errstate(all="ignore"):
            for some in _parts(jobs, height):
                own = [a[..., some, :] if a.shape[-2] > height else a for a in leaves]
                for part, found in zip(_parts(rows, width), self._along(own, width), strict=True):
                    for result, values in zip(results, found, strict=True):
                        if summed:
                            result[..., some] += _row_sums(values, part.stop - part.start)
                        else:
                            result[..., some, part] = values
        return results

    def _along(self, leaves: list[np.ndarray], width: int) -> Iterator[list[np.ndarray]]:
        """The results for `width` rows at a time."""
        if (rows := batch_of(*leaves)[1]) <= width:
            yield self.tape(*leaves)
            return
        once, each = self.tape.split(_by_row(leaves))
        shared = once(*leaves)
        for part in _parts(rows, width):
            yield each(*(a[..., part] if a.shape[-1] > 1 else a for a in leaves), *shared)

    def work(self, leaves: Sequence[np.ndarray], jobs: int, rows: int) -> int:
        """For so many jobs and rows like these, in units of one operation on one element."""
        return _work(self.tape.cost(_by_row(leaves)), jobs, rows)


def _extent(leaves: Sequence[np.ndarray]) -> tuple[int, ...]:
    """The jobs and the rows, of which there may be none."""
    return np.broadcast_shapes((1, 1), *{leaf.shape[-2:] for leaf in leaves})


def _work(cost: Cost, jobs: int, rows: int) -> int:
    height, width = _piece(cost, rows)
    calls = _AROUND + cost.calls * -(-jobs // height) * -(-rows // width)
    return _CALL * calls + jobs * (cost.for_a_job + rows * cost.for_a_row)


def _by_row(leaves: Sequence[np.ndarray]) -> tuple[bool, ...]:
    return tuple(leaf.shape[-1] > 1 for leaf in leaves)


def _piece(cost: Cost, rows: int) -> tuple[int, int]:
    """The jobs and the rows in a piece. How rows are cut, and so summed, depends on no job."""
    width = max(1, min(rows, PIECE // cost.widest_for_a_row))
    return max(
        1, PIECE // max(cost.widest_for_a_job // _TABLES, width * cost.widest_for_a_row)
    ), width


def _parts(total: int, size: int) -> list[slice]:
    return [slice(first, min(first + size, total)) for first in range(0, total, size)]


def _row_sums(values: np.ndarray, rows: int) -> np.ndarray:
    if values.shape[-1:] != (rows,):
        values = full(values, values.shape[:-2], (batch_of(values)[0], rows))
    return np.add.reduce(values, axis=-1)
