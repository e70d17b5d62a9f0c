"""A law as a few thousand weighted points, placed to suit the expectations that are wanted.

Only the ladder, `_log_integrands` and `_masses` depend on the family, and only the last is ever
differentiated. So all the integral properties share their traces.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ...runtime import programs
from ...special.elementary import tails
from ...special.quadrature import NOTHING, Rule, adapted_rule, log_sum
from ..law import Law
from .cure import FOREVER, final_tails, may_be_cured
from .ladder import Ladder
from .steps import swept

ROWS = 5
LOG_LARGEST = 700.0
_LOG_FRINGE = 16.0  # a point on the fringe may hold up to exp(-16) of an expectation
_SLIVER = 1e-10  # nearer than this to a finite end, log x cannot resolve a density
EVERYWHERE = np.array([-np.inf, np.inf])


class Masses(NamedTuple):
    z: Array  # log x
    log_mass: Array
    log_pdf: Array  # of X, not of log X
    fringe: Array  # whether a point lies just short of where a user's function gave out

    def log_mean(self, logs: Array) -> Array:
        """log E[exp(logs)]; NaN if too much of it lies beyond the reach of the law's function."""
        return _log_mean(self, logs)


@programs.jit
def integrands(r: Any = 0.0, t: Any = 0.0, v: Any = 1.0) -> Array:
    """Describe up to ROWS integrands x^r exp(t x) f(x)^v. The density itself fills the rest."""
    rows = jnp.stack(jnp.broadcast_arrays(*map(jnp.atleast_1d, (r, t, v))), dtype=float)
    return jnp.hstack([rows, np.tile([[0.0], [0.0], [1.0]], ROWS - rows.shape[1])])


def rule_for(law: Law, ladder: Ladder, wanted: Array, limits: Any = EVERYWHERE) -> Rule:
    """A rule in z, between two limits, for the `integrands` that are wanted."""
    return adapted_rule(_log_integrands, (law, ladder, wanted), ROWS, _within(ladder.edges, limits))


def masses(law: Law, ladder: Ladder, wanted: Array, limits: Any = EVERYWHERE) -> Masses:
    """Points and their probabilities. At most one of the limits may be finite."""
    points = _of_failures(law, ladder, wanted, limits)
    return _with_the_cured(law, ladder, points, limits) if may_be_cured(law) else points


@programs.jit
def _with_the_cured(law: Law, ladder: Ladder, points: Masses, limits: Array) -> Masses:
    log_mass = final_tails(law)[1]
    used = (log_mass > -jnp.inf) & (limits[1] == jnp.inf)
    point: Any = (
        jnp.where(used, FOREVER, ladder.median),
        jnp.where(used, log_mass, NOTHING),
        0.0,
        False,
    )
    return Masses(*map(jnp.append, points, point))


def _of_failures(law: Law, ladder: Ladder, wanted: Array, limits: Any) -> Masses:
    if not law._is_bounded():
        return _masses(law, ladder, rule_for(law, ladder, wanted, limits), limits)
    ladder, inner = _inside_the_ends(law, ladder)
    points = _masses(law, ladder, rule_for(law, ladder, wanted, limits), limits)
    return _with_end_masses(law, ladder, points, inner, limits)


@programs.jit
def _inside_the_ends(law: Law, ladder: Ladder) -> tuple[Ladder, Array]:
    """A ladder that reaches to a sliver short of each finite end, and those two places."""
    z = jnp.log(jnp.array(lax.stop_gradient(law)._ends(), float))
    finite, outer = jnp.isfinite(z), np.array([0, -1])
    z += np.array([_SLIVER, -_SLIVER]) * jnp.where(finite, 1 + abs(z), 0)
    edges = jnp.clip(ladder.edges, *z).at[outer].set(jnp.where(finite, z, ladder.edges[outer]))
    ends = jnp.where(finite, z, ladder.ends)
    return ladder._replace(edges=edges, ends=ends, cut_short=ladder.cut_short & ~finite), z


@programs.jit
def _with_end_masses(law: Law, ladder: Ladder, points: Masses, z: Array, limits: Array) -> Masses:
    """One more point for the sliver at each finite end of the support.

    Its mass counts where the density has a pole, and its derivative where the end is a parameter.
    """
    used = jnp.isfinite(z) & (limits[0] < z) & (z < limits[1])
    z = jnp.where(used, z, ladder.median)
    log_density, log_odds = law._chain().log_density_and_odds(z)
    log_mass = tails(log_odds * np.array([1, -1]))[0]
    used &= (log_mass > -100) & jnp.isfinite(log_density)
    # Where the mass is the gap to a power, the mean of log f exceeds this by 1 / power - 1.
    excess = jnp.exp(log_mass - log_density) / (_SLIVER * (1 + abs(z))) - 1
    log_pdf = log_density - z + lax.stop_gradient(excess)
    ends = z, jnp.where(used, log_mass, NOTHING), jnp.where(used, log_pdf, 0), jnp.zeros(2, bool)
    return Masses(*map(jnp.append, points, ends))


@programs.jit
def _within(edges: Array, limits: Array) -> Array:
    return jnp.clip(edges, *jnp.clip(lax.stop_gradient(limits), edges[0], edges[-1]))


@programs.jit
def _log_integrands(law: Law, ladder: Ladder, wanted: Array, z: Array) -> Array:
    r, t, v = wanted[:, :, None]
    log_density = ladder.continued(law._chain().log_density, z)
    return v * log_density + (r + 1 - v) * z + t * jnp.exp(jnp.minimum(z, LOG_LARGEST))


@programs.jit
def _masses(law: Law, ladder: Ladder, rule: Rule, limits: Array) -> Masses:
    # The points slide with the finite limit, which gives an integral its derivatives in that limit.
    limit = jnp.where(jnp.isfinite(limits), limits, 0).sum()
    z = rule.nodes + (limit - lax.stop_gradient(limit))
    log_density = ladder.continued(law._chain().log_density, z)
    counted = jnp.isfinite(log_density) & (rule.log_weights > NOTHING)
    log_weights = rule.log_weights + swept(law, z, log_density, rule.log_weights, ladder.median)
    cut = ladder.cut_short & ~ladder.power_tail
    return Masses(
        jnp.where(counted, z, ladder.median),
        jnp.where(counted, log_weights + log_density, NOTHING),
        jnp.where(counted, log_density - z, 0),
        cut[0] & (z < ladder.anchors[0]) | cut[1] & (z > ladder.anchors[1]),
    )


@programs.jit
def _log_mean(points: Masses, logs: Array) -> Array:
    terms = points.log_mass + logs
    total = log_sum(terms)
    lost = jnp.where(points.fringe, terms, -jnp.inf).max() >= total - _LOG_FRINGE
    lost |= points.log_mass.max() == NOTHING
    # Dividing by the total mass cancels the error that the masses share.
    return total - log_sum(points.log_mass) + jnp.where(lost, jnp.nan, 0)
