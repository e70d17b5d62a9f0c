"""The expected Fisher information: the mean outer product of one observation's score."""

import jax
import jax.numpy as jnp
from jax import Array

from ..core.family import chain_at
from ..core.law import Law
from ..core.properties.calling import elementwise, require_law
from ..core.properties.ladder import Ladder
from ..runtime import programs
from ..special.quadrature import Rule, adapted_rule


def fisher_information(dist: Law) -> Array:
    """The expected information in one exact lifetime, in the order of `family.parameters`."""
    require_law(dist, "dist")
    return elementwise(_information, dist)


def _information(law: Law, ladder: Ladder) -> Array:
    rule = adapted_rule(_log_squares, (law, ladder), 1 + len(jax.tree.leaves(law)), ladder.edges)
    return _mean_product(law, ladder, rule)


def _scores(law: Law, ladder: Ladder, z: Array) -> tuple[Array, Array]:
    """A row of scores for each parameter, and the log density."""

    def log_density(theta: Array) -> tuple[Array, Array]:
        value = ladder.continued(chain_at(law.family, theta).log_density, z)
        return value, value

    jacobian, value = jax.jacfwd(log_density, has_aux=True)(jnp.stack(jax.tree.leaves(law)))
    return jacobian.T, value


@programs.jit
def _log_squares(law: Law, ladder: Ladder, z: Array) -> Array:
    """A score may be large where the density is small, so the density alone is no guide."""
    scores, log_density = _scores(law, ladder, z)
    return jnp.vstack([log_density, log_density + 2 * jnp.log(abs(scores))])


@programs.jit
def _mean_product(law: Law, ladder: Ladder, rule: Rule) -> Array:
    scores, log_density = _scores(law, ladder, rule.nodes)
    counted = jnp.isfinite(log_density)
    log_mass = jax.nn.log_softmax(jnp.where(counted, log_density + rule.log_weights, -jnp.inf))
    weighted = jnp.where(counted, scores, 0) * jnp.exp(log_mass / 2)
    return weighted @ weighted.T
