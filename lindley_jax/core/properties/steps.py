"""Derivatives where the density has a step that moves, as at a threshold or a knot.

A quadrature's points stand still, so they miss the mass that such a step sweeps over. The cdf is
continuous there, and its derivative shows how much that is.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ...special.elementary import tails
from ...special.quadrature import NOTHING, POINTS_IN_PANEL
from ..law import Law

_CLOSE, _STEP = 1e-4, 1e-6  # points this close in log x show a step if log f differs by this much
_LOG_LIGHTEST = -200.0  # a point with less mass cannot carry a share of the derivative


def may_have_steps(law: Law) -> bool:
    return law.family._custom or law._is_bounded()


def swept(law: Law, z: Array, log_density: Array, log_weights: Array, safe: Any) -> Array:
    """Zeros to add to the log masses of a rule's points, whose derivative is what they miss.

    A step that moves takes width from the point on one side of it, and gives it to the other.
    `safe` is a log x at which the law has derivatives.
    """
    if not may_have_steps(law):
        return jnp.zeros_like(z)
    z, log_density, log_weights = (
        column.reshape(-1, POINTS_IN_PANEL) for column in (z, log_density, log_weights)
    )
    counted = jnp.isfinite(log_density) & (log_weights > NOTHING)
    log_mass = jnp.where(counted, log_density + log_weights, NOTHING)
    height, gaps = lax.stop_gradient((jnp.where(counted, log_density, -1e4), jnp.diff(z)))
    rises = jnp.where(gaps < _CLOSE, abs(jnp.diff(height)), 0)
    before = np.arange(POINTS_IN_PANEL) == rises.argmax(axis=1)[:, None]
    after = np.arange(POINTS_IN_PANEL) == rises.argmax(axis=1)[:, None] + 1
    stepped = rises.max(axis=1) > _STEP

    ends = jnp.where(stepped[:, None], z[:, np.array([0, -1])], safe)
    odds = lax.stop_gradient(law)._chain().forward(lax.stop_gradient(ends))[0]
    inside = abs(odds) < 1e3  # elsewhere the cdf is 0 or 1, and has no derivative
    cdf = jnp.where(inside, tails(law._chain().forward(jnp.where(inside, ends, safe))[0])[2], 0)
    missed = cdf[:, 1] - cdf[:, 0] - jnp.exp(log_mass).sum(axis=1)
    missed = jnp.where(
        stepped & ~jnp.isnan(odds).any(axis=1), missed - lax.stop_gradient(missed), 0
    )

    # The two sides share it in proportion to their densities, with opposite signs.
    rise = jnp.where(stepped, (height * after - height * before).sum(axis=1), 1.0)[:, None]
    share = jnp.where(before, -1 / jnp.expm1(rise), jnp.where(after, -1 / jnp.expm1(-rise), 0))
    carries = lax.stop_gradient(log_mass) > _LOG_LIGHTEST
    per_mass = share * jnp.exp(-jnp.where(carries, lax.stop_gradient(log_mass), np.inf))
    return jnp.log1p(missed[:, None] * per_mass).ravel()
