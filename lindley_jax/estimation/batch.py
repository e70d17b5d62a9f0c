"""The solver's loop, over a queue of jobs: a table with one job's state in each row.

Under plain `vmap` every job waits for the slowest. Here a few lanes work side by side, and a lane
whose job has ended takes the next one.
"""

from collections.abc import Callable
from functools import cache
from itertools import accumulate, pairwise
from operator import itemgetter
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .evaluation import Quadratic
from .newton import STEP_TOLERANCE, Solution, State, advance, begin
from .walls import NO_WALLS, Walls

MAX_STEPS = 300

Evaluator = Callable[[Array, Array], Quadratic]
"""From each lane's point, and the index of its job."""


def minimise(
    evaluator: Evaluator,
    starts: Array,
    low: Array,
    high: Array,
    count: Any,
    lanes: int,
    walls: Walls = NO_WALLS,
) -> Solution:
    """Solve the first `count` jobs. Starts and bounds have shape (jobs, parameters)."""
    starts, low, high = walls.confine(starts, low, high, jnp)
    k, table = starts.shape[1], pack(begin(starts, low, high, jnp), jnp)
    table = work_through(evaluator, table, k, count, lanes, MAX_STEPS, team=False)
    return walls.conclude(unpack(table, k), starts, jnp)


def minimise_on_host(
    evaluate: Callable[[np.ndarray], Quadratic],
    starts: Any,
    low: Any,
    high: Any,
    walls: Walls,
    steps: int = MAX_STEPS,
    tolerance: float = STEP_TOLERANCE,
) -> Solution:
    """The same steps in NumPy, for an objective that adds up parts that are computed apart."""
    with np.errstate(all="ignore"):
        starts, low, high = walls.confine(starts, low, high)
        states = begin(starts, low, high, np)
        ended = work_on_host(lambda points, _: evaluate(points), states, steps, tolerance)
        return walls.conclude(ended, starts, np)


def work_on_host(
    evaluator: Callable[[np.ndarray, np.ndarray], Quadratic],
    states: State,
    max_steps: int,
    tolerance: float = STEP_TOLERANCE,
) -> State:
    """The states once every job has ended. All that are running take each step together."""
    states, jobs = jax.tree.map(np.array, states), np.flatnonzero(states.stop == 0)
    running = jax.tree.map(lambda field: field[jobs].T, states)
    with np.errstate(all="ignore"):
        while len(jobs):
            value, gradient, hessian = evaluator(running.trial.T, jobs)
            found = Quadratic(value, gradient.T, hessian.T)
            running = advance(running, found, max_steps, np, tolerance)
            if (ended := running.stop != 0).any():
                for whole, part in zip(*map(jax.tree.leaves, (states, running)), strict=True):
                    whole[jobs[ended]] = part.T[ended]
                jobs, running = jobs[~ended], jax.tree.map(itemgetter((..., ~ended)), running)
    return states


def work_through(
    evaluator: Evaluator, table: Array, k: int, count: Any, lanes: int, max_steps: Any, team: Any
) -> Array:
    """The table once its first `count` jobs, in `k` parameters, have ended.

    Lanes in a `team` all have the same job, and the first of them decides its step.
    """
    lane = np.arange(lanes)
    follows = team & (lane > 0)

    def iterate(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        table, jobs = carry
        states = unpack(table.at[jobs].get(mode="clip"), k)
        states = _advance_each(states, evaluator(states.trial, jobs), max_steps)
        places = jnp.where(follows, len(table) + lane, jobs)
        table = table.at[places].set(pack(states, jnp), mode="drop", unique_indices=True)
        # Lanes past the end of the queue work on rows that nobody reads.
        ended = (states.stop != 0) & (jobs < count) & ~follows
        earlier = jnp.cumsum(ended)
        return table, jnp.where(ended | (follows & ended[0]), jobs.max() + earlier, jobs)

    first = (table, jnp.where(follows, 0, lane))
    return lax.while_loop(lambda carry: carry[1].min() < count, iterate, first)[0]


_advance_each = jax.jit(jax.vmap(advance, (0, 0, None)))  # traced once for all families


def pack(states: State, xp: Any) -> Any:
    return xp.concatenate([v.reshape(len(v), -1) for v in jax.tree.leaves(states)], axis=1)


def unpack(table: Any, k: int) -> State:
    structure, places = _columns(k)
    parts = (table[:, start:end].reshape(-1, *shape) for start, end, shape in places)
    return jax.tree.unflatten(structure, parts)


@cache
def _columns(k: int) -> tuple[Any, list[Any]]:
    point = np.zeros((1, k))
    leaves, structure = jax.tree.flatten(begin(point, point, point, np))
    edges = pairwise(accumulate((leaf.size for leaf in leaves), initial=0))
    return structure, [(*ends, leaf.shape[1:]) for ends, leaf in zip(edges, leaves, strict=True)]
