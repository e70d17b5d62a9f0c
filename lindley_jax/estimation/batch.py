"""The solver's loop, over a queue of jobs.

Under plain `vmap` every job waits for the slowest. Here a few lanes work side by side, and a lane
whose job has ended takes the next one.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .evaluation import Quadratic
from .newton import Solution, State, advance, begin, conclude

MAX_STEPS = 300


def minimise(
    evaluator: Callable[[Array, Array], Quadratic],
    starts: Array,
    low: Array,
    high: Array,
    count: Any,
    lanes: int,
    max_steps: Any = MAX_STEPS,
) -> Solution:
    """Solve the first `count` jobs. Starts and bounds have shape (jobs, parameters)."""
    states = jax.vmap(begin)(starts, low, high)
    leaves, structure = jax.tree.flatten(states)
    shapes = [leaf.shape[1:] for leaf in leaves]
    ends = np.cumsum([np.prod(shape, dtype=int) for shape in shapes])[:-1]

    def pack(states: State) -> Array:
        return jnp.concatenate([v.reshape(len(v), -1) for v in jax.tree.leaves(states)], axis=1)

    def unpack(table: Array) -> State:
        parts = zip(jnp.split(table, ends, axis=1), shapes, strict=True)
        return jax.tree.unflatten(structure, [part.reshape(-1, *shape) for part, shape in parts])

    def iterate(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        table, jobs = carry
        state = unpack(table.at[jobs].get(mode="clip"))
        found = evaluator(state.trial, jobs)
        state = jax.vmap(advance, (0, 0, None))(state, found, max_steps)
        table = table.at[jobs].set(pack(state), mode="drop", unique_indices=True)
        # Lanes past the end of the queue work on rows that nobody reads.
        ended = (state.stop != 0) & (jobs < count)
        earlier = jnp.sum(np.tri(lanes, dtype=bool) & ended, axis=1)
        return table, jnp.where(ended, jobs.max() + earlier, jobs)

    table, _ = lax.while_loop(
        lambda carry: carry[1].min() < count, iterate, (pack(states), jnp.arange(lanes))
    )
    return jax.vmap(conclude)(unpack(table), starts)
