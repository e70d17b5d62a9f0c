"""A law as a few thousand weighted points, placed to suit the expectations that are wanted.

Only `ladder_of` and the two programs here depend on the family, and only the last of them is ever
differentiated. So all the integral properties share their compilation.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ...special.quadrature import NOTHING, Rule, adapted_rule
from ..law import Law
from .ladder import Ladder

ROWS = 5
LOG_LARGEST = 700.0
EVERYWHERE = np.array([-np.inf, np.inf])


class Masses(NamedTuple):
    z: Array  # log x
    log_mass: Array
    log_pdf: Array  # of X, not of log X


@jax.jit
def integrands(r: Any = 0.0, t: Any = 0.0, v: Any = 1.0) -> Array:
    """Describe up to ROWS integrands x^r exp(t x) f(x)^v. The density itself fills the rest."""
    rows = jnp.stack(jnp.broadcast_arrays(*map(jnp.atleast_1d, (r, t, v))), dtype=float)
    return jnp.hstack([rows, np.tile([[0.0], [0.0], [1.0]], ROWS - rows.shape[1])])


def rule_for(law: Law, ladder: Ladder, wanted: Array, limits: Any = EVERYWHERE) -> Rule:
    """A rule in z, between two limits, for the `integrands` that are wanted."""
    return _rule_for(*lax.stop_gradient((law, ladder, wanted, limits)))


def masses(law: Law, ladder: Ladder, wanted: Array, limits: Any = EVERYWHERE) -> Masses:
    """Points and their probabilities. At most one of the limits may be finite."""
    return _masses(law, ladder, rule_for(law, ladder, wanted, limits), limits)


@jax.jit
def _rule_for(law: Law, ladder: Ladder, wanted: Array, limits: Array) -> Rule:
    r, t, v = wanted[:, :, None]

    @jax.jit
    def log_integrands(z: Array) -> Array:
        log_density = ladder.continued(law._chain().log_density, z)
        return v * log_density + (r + 1 - v) * z + t * jnp.exp(jnp.minimum(z, LOG_LARGEST))

    low, high = jnp.clip(limits, ladder.edges[0], ladder.edges[-1])
    return adapted_rule(log_integrands, jnp.clip(ladder.edges, low, high))


@jax.jit
def _masses(law: Law, ladder: Ladder, rule: Rule, limits: Array) -> Masses:
    # The points slide with the finite limit, which gives an integral its derivatives in that limit.
    limit = jnp.where(jnp.isfinite(limits), limits, 0).sum()
    z = rule.nodes + (limit - lax.stop_gradient(limit))
    log_density = ladder.continued(law._chain().log_density, z)
    counted = jnp.isfinite(log_density) & (rule.log_weights > NOTHING)
    return Masses(
        jnp.where(counted, z, ladder.edges[ladder.edges.size // 2]),
        jnp.where(counted, rule.log_weights + log_density, NOTHING),
        jnp.where(counted, log_density - z, 0),
    )
