"""Roots of a user's rising function, which are NaN unless it can be trusted there."""

import math
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..runtime.tuning import many_draws
from ..special.elementary import polynomial
from ..special.roots import Increasing, invert
from .integration import REACH
from .support import Params

_STEP, _KNOTS = 1 / 32, 10  # the table's spacing in log-odds, and the knots behind each polynomial
_LEVELS = np.arange(-16, 16 + _STEP, _STEP)  # these hold all but 1 in 4e6 draws
_WINDOWS = np.arange(_KNOTS + 1)[:, None] + np.arange(len(_LEVELS) - _KNOTS)
_BEFORE = _KNOTS // 2 - 1  # knots below the cell that a polynomial serves
_OFFSETS = np.arange(_KNOTS) - _BEFORE - 0.5  # from the middle of that cell, in steps
_TO_POWERS = np.linalg.inv(np.vander(_OFFSETS))
# One more knot shows the polynomial's error, as the next term of Newton's formula.
_TO_ERROR = np.diff(np.eye(_KNOTS + 1), _KNOTS, 0)[0] * _OFFSETS.prod() / math.factorial(_KNOTS)


def solved(rough: Increasing, strict: Increasing, target: Array, guess: Any = 0.0) -> Array:
    """`rough` is `strict` without the cost of looking for lost digits."""
    root = invert(rough, target, guess)
    value, log_slope = lax.stop_gradient(strict(root))
    reached = abs(value - target) < 1e-6 * (1 + abs(target))
    # The root may be at an undeclared end, or beyond the share that ever fails.
    reached |= jnp.isinf(value) | (log_slope > 20) | (abs(root) > REACH / 2)
    return root + jnp.where(reached, 0, jnp.nan)


def is_many_of_one(params: Params) -> bool:
    """Whether these are a study's draws from a single law."""
    return many_draws.value and not any(map(jnp.ndim, params.values()))


def solved_in_bulk(solve: Callable[..., Array], target: Array, accuracy: float = 2e-15) -> Array:
    """The roots that `solve(target, guess)` gives, by interpolation, and with no derivatives.

    Lost digits are looked for at the table's knots alone. A root that is beyond the sound knots,
    or where they do not give this `accuracy`, is searched for after all.
    """
    with many_draws(False):
        goal, knots = lax.stop_gradient((target, solve(jnp.asarray(_LEVELS), jnp.nan)))
    centres = knots[_WINDOWS[_BEFORE]]
    windows = knots[_WINDOWS] - centres
    smooth = abs(_TO_ERROR @ windows) < accuracy * (1 + abs(centres))
    place = (goal - _LEVELS[_BEFORE]) / _STEP
    cell = jnp.clip(place, 0, len(centres) - 1).astype(jnp.int32)
    offset = place - cell - 0.5

    def in_cell(values: Array) -> Array:
        return values.at[cell].get(mode="clip")

    powers = [in_cell(row) for row in _TO_POWERS @ windows[:_KNOTS]]
    root = in_cell(centres) + polynomial(powers[::-1], offset)
    inside = abs(offset) <= 0.5

    def search(state: tuple[Array, Array]) -> tuple[Array, Array]:
        # The search reads the state, or XLA would lift it out of the loop and always run it.
        root, done = state
        guess = jnp.where(inside & jnp.isfinite(root), root, jnp.nan)
        with many_draws(False):  # so that it is the trace that other quantiles have
            found = lax.stop_gradient(solve(goal, guess))
        return jnp.where(done, root, found), jnp.ones_like(done)

    # Under vmap a loop is skipped when no one needs it, as a branch would not be.
    root = lax.while_loop(lambda state: ~state[1].all(), search, (root, inside & in_cell(smooth)))[
        0
    ]
    return root
