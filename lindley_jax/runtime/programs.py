"""How the rest of the package runs a JAX function. `engine` decides whether to compile it.

- `jit` is for a function that users may also call under their own `jit`, `vmap` and `grad`.
- `run` is for one call from the host, `broadcast` for a function of single numbers at many, and
  `Mapped` for a costly call at each of many points.
- `by_rows` serves a loop that has one form for the host and another for the device.

Outside these, a bare `jax.jit` or a single `jax.numpy` operation is always compiled, and so makes
a user wait.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial, wraps
from itertools import pairwise
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from . import compiler, engine
from .compiler import Subject
from .interpreter import Interpreted, as_numpy, is_known

_STEPS = 64  # in one call of a compiled `Mapped`
_CHUNK, _RUN = 2048, 128  # elements in one call of a compiled `broadcast`


def jit(function: Any = None, *, static: int = 0, elementwise: bool = False) -> Any:
    """`jax.jit`, as a decorator, except that a small call on concrete arrays is interpreted.

    The first `static` arguments are not arrays. An `elementwise` function broadcasts the others,
    so that its trace at scalars serves every shape; any axes of its own come last in its results.
    """
    if function is None:
        return partial(jit, static=static, elementwise=elementwise)
    compiled = jax.jit(function, static_argnums=range(static))

    def with_named(*parts: Any) -> Any:
        *args, named = parts
        return function(*args, **named)

    @wraps(function)
    def call(*args: Any, **named: Any) -> Any:
        given, tree = jax.tree.flatten((*args[static:], named))
        if any(map(_stays_with_jax, given)) or engine.is_large(max(map(np.size, given), default=0)):
            return compiled(*args, **named)
        dtypes = [leaf.dtype if hasattr(leaf, "dtype") else np.dtype(type(leaf)) for leaf in given]
        arrays = list(map(as_numpy, given, dtypes))
        grid = _Grid(arrays, len(jax.tree.leaves(args[static]))) if elementwise else _Whole()
        leaves = list(map(grid.fold, arrays))
        if program := engine.interpreted(with_named, args[:static], tree, leaves, dtypes=dtypes):
            results = [jax.device_put(grid.unfold(found)) for found in program.on_leaves(leaves)]
            return jax.tree.unflatten(program.result_tree, results)
        return compiled(*args, **named)

    return call


def _stays_with_jax(value: Any) -> bool:
    """A traced value does, an array that its user has placed on a device, and a strange type."""
    if isinstance(value, Array):
        return isinstance(value, jax.core.Tracer) or value.committed or not is_known(value.dtype)
    return not isinstance(value, np.ndarray | np.generic | float | int)


class _Whole:
    """Arrays as they are: one job, with one row."""

    def fold(self, array: np.ndarray) -> np.ndarray:
        return array[..., None, None]

    def unfold(self, array: np.ndarray) -> np.ndarray:
        return array[..., 0, 0]


class _Grid:
    """Arrays that broadcast. The axes of the `leading` ones count jobs, and the others rows."""

    def __init__(self, arrays: Sequence[np.ndarray], leading: int) -> None:
        self._shape = jnp.broadcast_shapes(*(array.shape for array in arrays))
        rank = len(self._shape)
        jobs = {axis for array in arrays[:leading] for axis in self._own_axes(array)}
        self._groups = sorted(jobs), [axis for axis in range(rank) if axis not in jobs]
        self._order = [*self._groups[0], *self._groups[1]]

    def _own_axes(self, array: np.ndarray) -> set[int]:
        first = len(self._shape) - array.ndim
        return {axis for axis, size in enumerate(array.shape, first) if size != 1}

    def fold(self, array: np.ndarray) -> np.ndarray:
        if not (own := self._own_axes(array)):
            return array.reshape(1, 1)
        sizes = [[self._shape[a] if own & {*group} else 1 for a in group] for group in self._groups]
        array = array[(None,) * (len(self._shape) - array.ndim)].transpose(self._order)
        return np.broadcast_to(array, sizes[0] + sizes[1]).reshape(*map(math.prod, sizes))

    def unfold(self, array: np.ndarray) -> np.ndarray:
        own = array.shape[:-2]
        array = array.reshape(own + tuple(self._shape[axis] for axis in self._order))
        places = [len(own) + self._order.index(axis) for axis in range(len(self._shape))]
        return array.transpose(*places, *range(len(own))) if array.ndim else array


def by_rows(
    function: Callable[..., Any],
    static: tuple[Any, ...],
    *args: Any,
    passes: int = 1,
    device: Any = None,
) -> Interpreted | None:
    """`function(*static, ...)` for the host, or None if the caller should compile its loop.

    It will be called about `passes` times on arrays like `args`, which end in axes for jobs and
    rows. The function itself sees one job and one row.
    """
    leaves, tree = jax.tree.flatten(args)
    return engine.interpreted(function, static, tree, leaves, passes=passes, device=device)


def _once(function: Callable[..., Any], static: tuple[Any, ...], *args: Any) -> Any:
    """The interpreter's result, or None if the call is to be compiled."""
    leaves, tree = jax.tree.flatten(args)
    program = engine.interpreted(function, static, tree, leaves)
    return program(*args) if program else None


def run(
    function: Callable[..., Any], subject: Subject, settings: tuple[Any, ...], *args: Any
) -> Any:
    """`function(subject, *settings, *args)` as NumPy arrays. Only `args` may be arrays."""
    folded = jax.tree.map(lambda array: _Whole().fold(np.asarray(array)), args)
    if (found := _once(function, (subject, *settings), *folded)) is not None:
        return jax.tree.map(_Whole().unfold, found)
    return jax.device_get(compiler.launch(function, subject, settings, *args))


def broadcast(
    function: Callable[..., Any],
    subject: Subject,
    settings: tuple[Any, ...],
    values: np.ndarray,
    at: np.ndarray,
    in_runs: bool = True,
) -> Any:
    """`function(subject, *settings, parameters, at)`, elementwise, as NumPy arrays.

    `values` has the parameters on its last axis. With `in_runs`, a compiled call takes one set of
    them, which suits a few sets, or a function that prepares a table for each.
    """
    arrays = [*np.moveaxis(np.asarray(values, float), -1, 0), np.asarray(at, float)]
    grid, static = _Grid(arrays, len(arrays) - 1), (subject, *settings)
    *parameters, rows = map(grid.fold, arrays)
    if (found := _once(function, static, parameters, rows)) is not None:
        return jax.tree.map(grid.unfold, found)
    # One shape, and so one program, serves any number of elements.
    columns = np.broadcast_arrays(*arrays)
    size, room, parts = columns[0].size, _RUN if in_runs else _CHUNK, []
    cuts = {*range(0, size, room), size}
    for column in columns[:-1] if in_runs else ():
        cuts.update((np.flatnonzero(np.diff(column.ravel()) != 0) + 1).tolist())
    for first, end in pairwise(sorted(cuts) if size else (0, 0)):
        part = np.ones((len(columns), room))
        part[:, : end - first] = [column.flat[first:end] for column in columns]
        part[:, end - first :] = part[:, end - first - 1, None]
        parameters = list(part[:-1, 0] if in_runs else part[:-1])
        found = compiler.launch(function, subject, settings, parameters, part[-1])
        parts.append(jax.tree.map(lambda a, used=end - first: np.asarray(a)[:used], found))
    return jax.tree.map(lambda *pieces: np.concatenate(pieces).reshape(columns[0].shape), *parts)


class Mapped:
    """`function(subject, *settings, shared, point)` at each of any number of points.

    When compiled, it takes `together` points side by side. Unless it is `kept`, each object
    traces afresh: a user's function may read variables that later change.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        subject: Subject,
        settings: tuple[Any, ...] = (),
        *,
        together: int = 1,
        kept: bool = True,
    ) -> None:
        self._function = function if kept else partial(function)
        self._static, self._size = (subject, *settings), _STEPS * together
        settings = (_Named(function), together, *settings)
        self._compiled: Callable[..., Any] = partial(compiler.launch, _map, subject, settings)
        if not kept:
            self._compiled = jax.jit(partial(_map, subject, *settings))

    def __call__(self, shared: np.ndarray, points: np.ndarray) -> Any:
        """`points` has a row for each point, and so has each result."""
        count, filler = len(points), np.full((1, points.shape[1]), np.nan)
        args = shared[..., None, None], (points if count else filler).T[..., None]
        if (found := _once(self._function, self._static, *args)) is not None:
            return jax.tree.map(lambda a: np.moveaxis(a[..., :count, 0], -1, 0), found)
        # One shape, and so one program, serves any number of points.
        filled = np.vstack([points, filler.repeat(-count % self._size if count else self._size, 0)])
        with jax.enable_x64(True):
            chunks = filled.reshape(-1, self._size, points.shape[1])
            found = [self._compiled(shared, chunk) for chunk in chunks]
        return jax.tree.map(lambda *parts: np.concatenate(parts)[:count], *found)


class _Named:
    """A function among a program's settings, whose text is the same in every process."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __repr__(self) -> str:
        return f"{self.function.__module__}.{self.function.__qualname__}"


def _map(subject: Subject, named: _Named, together: int, *rest: Any) -> Any:
    """Steps in which every point is NaN, as the spare ones are, are skipped."""
    *settings, shared, points = rest
    one = partial(named.function, subject, *settings, shared)
    step = jax.jit(jax.vmap(one) if together > 1 else one)
    steps = points.reshape(_STEPS, together, -1) if together > 1 else points
    blank = jax.tree.map(lambda a: jnp.full(a.shape, jnp.nan), jax.eval_shape(step, steps[0]))
    found = lax.map(lambda p: lax.cond(jnp.isnan(p).all(), lambda _: blank, step, p), steps)
    return jax.tree.map(lambda a: a.reshape(len(points), *a.shape[1 + (together > 1) :]), found)
