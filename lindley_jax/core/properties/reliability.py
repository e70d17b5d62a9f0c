"""The chance that one lifetime exceeds another."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from ...special.elementary import tails
from ...special.quadrature import adapted_rule, log_sum
from ..law import Law
from .calling import elementwise, require_law
from .ladder import Ladder, ladder_of


def stress_strength(strength: Law, stress: Law) -> Array:
    """P(strength > stress) for two independent distributions, of any families."""
    require_law(strength, "strength")
    require_law(stress, "stress")
    return elementwise(_stress_strength, strength, stress)


def _stress_strength(strength: Law, stress: Law) -> Array:
    return _integrate((strength, stress), (ladder_of(strength), ladder_of(stress)))


@jax.jit
def _integrate(laws: tuple[Law, Law], ladders: tuple[Ladder, Ladder]) -> Array:
    @jax.jit
    def logs(laws: Any, z: Array) -> Array:
        """The stress's density, with and without the chance that the strength is greater."""
        log_odds = ladders[0].continued(lambda z: laws[0]._chain().forward(z)[0], z)
        log_density = ladders[1].continued(laws[1]._chain().log_density, z)
        return jnp.stack([log_density + tails(log_odds)[1], log_density])

    edges = jnp.sort(jnp.concatenate([ladder.edges for ladder in ladders]))
    edges = jnp.clip(edges, ladders[1].edges[0], ladders[1].edges[-1])
    fixed = lax.stop_gradient(laws)
    rule = adapted_rule(lambda z: logs(fixed, z), edges)
    terms = logs(laws, rule.nodes) + rule.log_weights
    survived, total = log_sum(jnp.where(jnp.isnan(terms), -jnp.inf, terms))
    return jnp.exp(survived - total)
