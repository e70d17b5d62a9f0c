"""A block's work: draw its samples, and make them rows for the solver.

Samples are drawn a tile at a time, each tile from its own key, so that a replicate's data depend
on neither the block's shape nor the device. Columns have shape (replicates, capacity).
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.random import fold_in

from ..core.family import Family, chain_at
from ..estimation.likelihood import Rows
from ..estimation.objectives import ranked_rows
from ..runtime import compiler, programs
from ..runtime.layout import TILE, Layout
from ..runtime.tuning import many_draws
from ..special.elementary import log, log_expm1
from ..special.variates import uniform
from .censoring import Plan
from .streams import key_from

_GROUP = 64  # replicates that are drawn together in a narrow layout


class Shape(NamedTuple):
    layout: Layout
    width: int  # room for replicates
    capacity: int  # and for the rows of each

    def steps(self, rows: Any) -> Any:
        """One that is known to be the only one needs no loop."""
        return 1 if self.capacity == self.layout.depth else -(-rows // self.layout.depth)

    @property
    def group(self) -> int:
        return self.layout.lanes if self.layout.wide else min(self.width, _GROUP)


class Request(NamedTuple):
    key: Any
    truth: Any
    n: Any
    first: Any  # the index of the block's first replicate
    count: Any
    plan: Plan | None


def drawn(family: Family, shape: Shape, request: Request, device: Any) -> Rows:
    """Log lifetimes, and for censored designs which are exact. The host's have no spare places."""
    return _drawn_on_host(family, request, device) or compiler.launch(
        draw, family, (shape,), request, device=device
    )


def _tile_key(cell: Array, replicate: Array, tile: Array) -> Array:
    return fold_in(fold_in(key_from(cell), replicate), tile)


def _lifetimes(family: Family, truth: Array, *tile: Array) -> Array:
    with many_draws(True):
        return chain_at(family, truth).draw(_tile_key(*tile), (TILE,))


def _exponentials(*tile: Array) -> Array:
    """For a tile's lifetimes, and for its censoring times."""
    return -log(uniform(_tile_key(*tile), (2, TILE)))


def _at_cumhazard(family: Family, truth: Array, cumhazard: Array) -> Array:
    with many_draws(True):
        return chain_at(family, truth).inverse(log_expm1(log(cumhazard))[0])


def _drawn_on_host(family: Family, request: Request, device: Any) -> Rows | None:
    """By the interpreter, whose rows are all the block's tiles; None if that is not the way."""
    count, n, plan = int(request.count), int(request.n), request.plan
    replicate, tile = np.indices((count, -(-n // TILE))).reshape(2, 1, -1)
    truth = request.truth[:, None, None]
    tiles = np.asarray(request.key)[:, None, None], request.first + replicate, tile

    def samples(function: Callable[..., Array], static: tuple[Any, ...], *args: Any) -> Any:
        if not (program := programs.by_rows(function, static, *args, device=device)):
            return None
        found = program(*args).swapaxes(-1, -3)  # a tile's draws go last
        return found.reshape(*found.shape[:-3], count, -1)[..., :n]

    if plan is None:
        z = samples(_lifetimes, (family,), truth, *tiles)
        return None if z is None else {"z": z}
    if (exponentials := samples(_exponentials, (), *tiles)) is None:
        return None
    (life, other), spacings = exponentials, plan.spacings[:n]
    with np.errstate(all="ignore"):
        in_order = np.cumsum(life * spacings, axis=1)
        cumhazard, exact = _censored(plan, spacings, in_order, life, other, np)
    args = truth, cumhazard.reshape(1, -1)
    if not (program := programs.by_rows(_at_cumhazard, (family,), *args, device=device)):
        return None
    return _observed(plan, program(*args).reshape(count, n), exact, np)


def draw(family: Family, shape: Shape, request: Request) -> Rows:
    """The compiled loop, in which spare places hold harmless data."""
    plan, group, depth, steps = (
        request.plan,
        shape.group,
        shape.layout.depth,
        shape.steps(request.n),
    )

    def add(turn: Array, carry: tuple[Rows, Array]) -> tuple[Rows, Array]:
        columns, reached = carry
        # The last group overlaps the one before, if the block has no room for it.
        first, i = jnp.minimum(turn // steps * group, shape.width - group), turn % steps
        replicates = request.first + first + jnp.arange(group)
        tiles = i * (depth // TILE) + jnp.arange(depth // TILE)

        def each(function: Callable[..., Array]) -> Array:
            of_replicate = jax.vmap(partial(function, request.key), (None, 0), -2)
            found = jax.vmap(of_replicate, (0, None), -3)(replicates, tiles)
            return found.reshape(*found.shape[:-3], group, depth)

        if plan is None:
            part = {"z": each(partial(_lifetimes, family, request.truth))}
        else:
            life, other = each(_exponentials)
            spacings = lax.dynamic_slice_in_dim(plan.spacings, i * depth, depth)
            in_order = _running_sums(jnp.where(i > 0, reached, 0), life * spacings)
            cumhazard, exact = _censored(plan, spacings, in_order, life, other, jnp)
            z, reached = _at_cumhazard(family, request.truth, cumhazard), cumhazard[:, -1]
            part = _observed(plan, z, exact, jnp)
        used = i * depth + jnp.arange(depth) < request.n
        part = {name: jnp.where(used, new, new[:, :1]) for name, new in part.items()}
        place = partial(lax.dynamic_update_slice, start_indices=(first, i * depth))
        return jax.tree.map(place, columns, part), reached

    names = ("z",) if plan is None else ("z", "exact")
    empty = {name: jnp.zeros((shape.width, shape.capacity)) for name in names}
    return lax.fori_loop(0, steps * -(-request.count // group), add, (empty, jnp.zeros(group)))[0]


def _running_sums(reached: Array, gaps: Array) -> Array:
    if gaps.shape[1] > TILE:
        return reached[:, None] + jnp.cumsum(gaps, axis=1)
    return lax.scan(lambda total, gap: (total + gap,) * 2, reached, gaps.T)[1].T


def _censored(
    plan: Plan, spacings: Any, in_order: Any, life: Any, other: Any, xp: Any
) -> tuple[Any, Any]:
    """On the scale of cumulative hazard, where every lifetime is a standard exponential.

    The order statistics, `in_order`, are sums of spacings (Rényi).
    """
    limit = xp.minimum(other / plan.odds, plan.last_cumhazard)
    counted = plan.spacings[0] > 0
    return (
        xp.where(counted, in_order, xp.minimum(life, limit)),
        xp.where(counted, spacings > 0, life <= limit),
    )


def _observed(plan: Plan, z: Any, exact: Any, xp: Any) -> Rows:
    in_time = z <= plan.last_log_time
    return {"z": xp.minimum(z, plan.last_log_time), "exact": (exact & in_time) * 1.0}


def rows_on_host(method: str, columns: Rows, count: int, n: int) -> Rows:
    used = {name: np.asarray(column)[:count, :n] for name, column in columns.items()}
    return _rows(method, used, n, np.arange(n + (method == "mps")), np)


def rows_on_device(family: Family, method: str, columns: Rows, n: Array) -> Rows:
    """The same for the whole block, padded to its capacity."""
    index, z = jnp.arange(columns["z"].shape[1]), columns["z"]
    spare = z[:, :1] if method == "mle" else jnp.inf
    return _rows(method, columns | {"z": jnp.where(index < n, z, spare)}, n, index, jnp)


def _rows(method: str, columns: Rows, n: Any, index: Any, xp: Any) -> Rows:
    if method == "mle":
        rows = columns | {"weight": (index < n) * 1.0}
    else:
        rows = ranked_rows(method, partial(xp.take, xp.sort(columns["z"]), axis=1), index, n)
    return {name: xp.broadcast_to(column, rows["z"].shape) for name, column in rows.items()}


def loglik(family: Family, shape: Shape, values: Array, z: Array, n: Array) -> Array:
    """Of each complete sample, at its own row of parameter values."""
    depth = shape.layout.depth

    def add(i: Array, total: Array) -> Array:
        part = lax.dynamic_slice_in_dim(z, i * depth, depth, axis=1)
        terms = chain_at(family, values.T[..., None]).log_density(part) - part
        return total + jnp.where(i * depth + jnp.arange(depth) < n, terms, 0)

    return lax.fori_loop(0, shape.steps(n), add, jnp.zeros((len(z), depth))).sum(axis=1)
