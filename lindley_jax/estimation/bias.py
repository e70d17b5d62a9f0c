"""The first-order bias of maximum likelihood, after Cox and Snell (1968).

With l the log density and K the information, n times the bias is K⁻¹ v, where v_r sums
K^tu (E[l_rtu] / 2 + E[l_rt l_u]) over t and u. Bartlett's third identity turns that bracket into
-E[l_r (l_tu + l_t l_u)] / 2, which saves autodiff an order.
"""

from functools import lru_cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..core.distribution import Distribution
from ..core.family import Family, chain_at
from ..core.law import Law
from ..core.precision import is_traced
from ..core.properties.calling import elementwise, require_law
from ..core.properties.ladder import Ladder, ladder_of
from ..runtime import programs
from ..special.quadrature import Rule, adapted_rule
from .coordinates import constrain, unconstrain
from .linear import solve
from .newton import Solution, Status

NO_BIAS = (
    "the information is singular or infinite there, or the likelihood is not regular, so the"
    " first-order bias does not exist"
)
_REGULAR = 1e-5  # how nearly Bartlett's first two identities must hold
_SINGULAR = 1e10  # past this inflation of a variance, the inverse information is rounding error


def cox_snell_bias(dist: Law) -> Array:
    """n times the first-order bias of the MLE from n exact lifetimes, in the parameters' order.

    Where it does not exist this raises, or under jit, vmap or grad gives NaN.
    """
    require_law(dist, "dist")
    check_regular(dist.family)
    bias = elementwise(_bias, dist)
    if not is_traced(bias) and not np.isfinite(bias).all():
        raise ValueError(f"{dist.family.name} has no Cox-Snell bias at these values: {NO_BIAS}")
    return bias


def check_regular(family: Family, fixed: Any = ()) -> None:
    if ends := [end for end in family.support if isinstance(end, str) and end not in fixed]:
        raise ValueError(
            f"{family.name} has no Cox-Snell bias: its support depends on {ends[0]}, and the"
            " formula needs a support that is known"
        )


def biases(family: Family, values: np.ndarray, free: np.ndarray) -> np.ndarray:
    """For each row of values, with only the `free` parameters estimated. NaN where it has none."""
    return _mapped(family)(np.asarray(free), values)


def corrected(family: Family, found: Solution, free: np.ndarray, n: int) -> Solution:
    """Interior maxima less their bias. They fail if it does not exist, or leaves the range."""
    point, interior = found.point.copy(), found.status == Status.CONVERGED
    values = constrain(family, point[interior])
    with np.errstate(all="ignore"):
        point[interior] = unconstrain(family, values - biases(family, values, free) / n)
    lost = interior & ~np.isfinite(point).all(axis=1)
    point[lost] = found.point[lost]
    return found._replace(point=point, status=np.where(lost, Status.FAILED, found.status))


@lru_cache(maxsize=32)
def _mapped(family: Family) -> programs.Mapped:
    # A kept program is tuned for the CPU, and with that tuning XLA crashes on this one.
    return programs.Mapped(_bias_at, family, kept=False)


def _bias_at(family: Family, free: Array, theta: Array) -> Array:
    law = Distribution(family, tuple(theta))
    return _bias(law, ladder_of(law), free)


def _bias(law: Law, ladder: Ladder, free: Any = True) -> Array:
    theta = jnp.stack(jax.tree.leaves(law))
    # Each parameter is measured in its own size, so that no cube of a score overflows.
    ranges = zip(law.family.constraints.values(), lax.stop_gradient(theta), strict=True)
    units = jnp.stack([within.slope(value) for within, value in ranges]) * free
    rule = adapted_rule(_log_cubes, (law, ladder, units), 1 + len(theta), ladder.edges)
    return _expected(law, ladder, units, rule)


def _log_density(law: Law, ladder: Ladder, z: Array, move: Array) -> Array:
    theta = jnp.stack(jax.tree.leaves(law)) + move
    return ladder.continued(chain_at(law.family, theta).log_density, z)


@jax.jit
def _log_cubes(law: Law, ladder: Ladder, units: Array, z: Array) -> Array:
    value, push = jax.linearize(lambda move: _log_density(law, ladder, z, move), 0 * units)
    # Unlike the cube of its size, this has no kink where a score changes sign.
    return jnp.vstack([value, value + 1.5 * jnp.log1p(jax.vmap(push)(jnp.diag(units)) ** 2)])


@jax.jit
def _expected(law: Law, ladder: Ladder, units: Array, rule: Rule) -> Array:
    def first(t: Array) -> tuple[Array, tuple[Array, Array]]:
        scores, value = jax.jacfwd(
            lambda t: (_log_density(law, ladder, rule.nodes, t * units),) * 2, has_aux=True
        )(t)
        return scores, (scores, value)

    second, (scores, value) = jax.jacfwd(first, has_aux=True)(0 * units)
    log_mass = jnp.where(jnp.isfinite(value), value + rule.log_weights, -jnp.inf)
    mass = jax.nn.softmax(log_mass)
    scores = jnp.where(mass[:, None] > 0, scores, 0)
    bends = jnp.where(mass[:, None, None] > 0, second, 0) + scores[:, None] * scores[..., None]

    def mean(terms: Array) -> Array:
        return (terms.T * mass).sum(axis=-1)

    information = mean(scores[:, None] * scores[..., None]) + jnp.diag(1.0 * (units == 0))
    spread = jnp.sqrt(information.diagonal())
    lower = [list(row[: i + 1]) for i, row in enumerate(information / spread / spread[:, None])]
    inflation = jnp.stack(solve(lower, list(np.eye(len(units))), jnp))
    inverse = inflation / spread / spread[:, None]
    pull = mean(scores * (bends * inverse).sum(axis=(1, 2))[:, None])
    bias = -(inverse * pull).sum(axis=1) / 2

    sound = (abs(mean(scores) / spread) < _REGULAR).all()
    sound &= (abs(mean(bends) / spread / spread[:, None]) < _REGULAR).all()
    sound &= (inflation.diagonal() > 0).all() & (inflation.diagonal() < _SINGULAR).all()
    return units * bias * jnp.where(sound, 1, jnp.nan)
