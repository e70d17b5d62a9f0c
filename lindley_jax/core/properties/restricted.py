"""The restricted mean, as the area under the survival curve.

The area needs neither a density nor a median, so it also serves a law of which a share never fails.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ...runtime import programs
from ...special.elementary import tails
from ...special.quadrature import Rule, adapted_rule, log_sum
from ..law import Law
from ..precision import is_traced
from .cure import never_ends
from .ladder import Ladder
from .masses import LOG_LARGEST
from .moments import moment

_DEPTH = 45.0  # this far in log x below both t and the median, the area is lost in rounding
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


def restricted_mean(law: Law, ladder: Ladder, t: Array) -> Array:
    endless = never_ends(law)
    span = _span(ladder, endless, lax.stop_gradient(t))
    rule = adapted_rule(_log_integrand, (law, span), 1, span.edges)
    value = _area(law, span, rule, endless, t)
    unlimited = t == jnp.inf
    if not is_traced(unlimited) and not unlimited:
        return value
    used = unlimited & ~endless
    gated = jax.tree.map(lambda v: jnp.where(used, v, lax.stop_gradient(v)), law)
    mean = jnp.where(endless, jnp.inf, moment(gated, ladder, jnp.ones(())))
    return jnp.where(unlimited, mean, value)


@programs.jit
def _span(ladder: Ladder, endless: Array, t: Array) -> Ladder:
    """The ladder cut off at t. Only an upper tail that falls like a power is continued."""
    top = jnp.log(jnp.where((t > 0) & (t < jnp.inf), t, 1))
    bottom = jnp.fmin(jnp.maximum(ladder.median, -LOG_LARGEST), top) - _DEPTH
    edges = jnp.fmin(jnp.maximum(ladder.edges, bottom), top)
    continued = np.array([False, True]) & ladder.power_tail & ladder.cut_short & ~endless
    return ladder._replace(
        edges=jnp.sort(jnp.hstack([bottom, edges, top])),
        ends=jnp.where(continued, ladder.ends, np.array([-np.inf, np.inf])),
        anchors=jnp.where(continued, ladder.anchors, 0),
    )


@programs.jit
def _log_integrand(law: Law, span: Ladder, z: Array) -> Array:
    def log_odds(z: Array) -> Array:
        """Where a user's formula gives out, outside its support or far in a tail, S is 1 or 0."""
        known = jnp.isfinite(found := law._log_odds(jnp.exp(z)))
        side = jnp.where(jnp.isnan(found), z > span.median, found > 0)
        return jnp.where(known, found, jnp.where(side, 1e300, -1e300))

    return (z + tails(span.continued(log_odds, z))[1])[None]


@programs.jit
def _area(law: Law, span: Ladder, rule: Rule, endless: Array, t: Array) -> Array:
    area = jnp.exp(log_sum(_log_integrand(law, span, rule.nodes)[0] + rule.log_weights))
    # The rule stands still as t moves. A strip of no width supplies the derivatives in t.
    finite = jnp.where(jnp.isfinite(t), t, 0)
    width = finite - lax.stop_gradient(finite)
    heights = law.sf(lax.stop_gradient(finite) + width * (_NODES + 1) / 2)
    lost = jnp.isnan(heights)
    strip = width * (jnp.where(lost, 0, heights) @ _WEIGHTS) / 2
    return jnp.where(t > 0, jnp.where(endless & lost.any(), jnp.nan, area + strip), t)
