"""The expected Fisher information: the mean outer product of one observation's score."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..core.law import Law
from ..core.properties.calling import elementwise, require_law
from ..core.properties.ladder import Ladder
from ..special.quadrature import adapted_rule


def fisher_information(dist: Law) -> Array:
    """The expected information in one exact lifetime, in the order of `family.parameters`."""
    require_law(dist, "dist")
    return elementwise(_information, dist)


@jax.jit
def _information(law: Law, ladder: Ladder) -> Array:
    @jax.jit
    def scores(theta: Array, z: Array) -> tuple[Array, Array]:
        """A row of scores for each parameter, and the log density."""

        def log_density(theta: Array) -> tuple[Array, Array]:
            value = ladder.continued(law.family._build(*theta).log_density, z)
            return value, value

        jacobian, value = jax.jacfwd(log_density, has_aux=True)(theta)
        return jacobian.T, value

    def diagonal(z: Array) -> Array:
        # A score may be large where the density is small, so the density alone is no guide.
        score, log_density = scores(lax.stop_gradient(theta), z)
        return jnp.vstack([log_density, log_density + 2 * jnp.log(abs(score))])

    theta = jnp.stack(law._values)
    rule = adapted_rule(diagonal, ladder.edges)
    score, log_density = scores(theta, rule.nodes)
    counted = jnp.isfinite(log_density)
    log_mass = jax.nn.log_softmax(jnp.where(counted, log_density + rule.log_weights, -jnp.inf))
    weighted = jnp.where(counted, score, 0) * jnp.exp(log_mass / 2)
    return weighted @ weighted.T
