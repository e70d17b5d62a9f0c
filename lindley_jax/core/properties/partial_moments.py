"""Moments over one side of a point, and the curves and deviations that are made of them."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from ...special.elementary import tails
from ...special.quadrature import log_sum
from ..law import Law
from .ladder import Ladder, ladder_of
from .masses import Masses, integrands, masses
from .moments import exp_or_inf, log_expectation, log_moment
from .quantiles import log_quantile

# Beyond these log-odds, rounding in log f costs more than the expansion in 1 / log S leaves out.
_FAR = 1e5


def incomplete_moment(law: Law, r: Array, t: Array) -> Array:
    return exp_or_inf(_log_incomplete(law, ladder_of(law), r, _log_time(t)))


def conditional_moment(law: Law, r: Array, t: Array) -> Array:
    return exp_or_inf(_log_conditional(law, r, _log_time(t)))


def tail_value_at_risk(law: Law, p: Array) -> Array:
    value = exp_or_inf(_log_conditional(law, jnp.ones(()), log_quantile(law, p)))
    return jnp.where(p == 1, jnp.inf, value)


def mean_residual_life(law: Law, t: Array) -> Array:
    r, z = jnp.ones(()), _log_time(t)
    exists, points, far, log_excess = _beyond(law, r, z)
    start = jnp.where(jnp.isfinite(z), z, 0)
    # Points slide with t, so their distance from it in z is a constant.
    gap = jnp.maximum(lax.stop_gradient(points.z - start), 0)
    log_life = points.z + jnp.where(t > 0, jnp.log(-jnp.expm1(-gap)), 0)
    value = jnp.exp(jnp.where(far, start + log_excess, log_expectation(points, exists * log_life)))
    value = jnp.where(exists, value - jnp.where(t > 0, 0, t), jnp.inf)
    return jnp.where(t == jnp.inf, jnp.nan, value)


def lorenz(law: Law, p: Array) -> Array:
    return exp_or_inf(_log_lorenz(law, p))


def bonferroni(law: Law, p: Array) -> Array:
    return exp_or_inf(_log_lorenz(law, p) - jnp.log(jnp.where(p > 0, p, 1)))


def mean_deviation(about: str, law: Law) -> Array:
    """E|X - c| is 2 E[c - X; X < c] + mean - c."""
    ladder, r = ladder_of(law), jnp.ones(())
    log_mean = log_moment(law, ladder, r)
    exists = log_mean < jnp.inf
    log_mean = jnp.where(exists, log_mean, 0)
    z = log_mean if about == "mean" else log_quantile(law, r / 2)
    points = masses(law, ladder, integrands(r), jnp.stack([-jnp.inf, z]))
    shortfall = -jnp.exp(points.log_mass) @ jnp.expm1(
        jnp.minimum(lax.stop_gradient(points.z - z), 0)
    )
    value = 2 * shortfall * jnp.exp(z) - jnp.exp(log_mean) * jnp.expm1(z - log_mean)
    return jnp.where(exists, value, jnp.inf)


@jax.jit
def _log_time(t: Array) -> Array:
    inside = (t > 0) & (t < jnp.inf)
    return jnp.where(inside, jnp.log(jnp.where(inside, t, 1)), jnp.where(t > 0, jnp.inf, -jnp.inf))


def _log_incomplete(law: Law, ladder: Ladder, r: Array, z: Array) -> Array:
    exists = ladder.has_moment(r, below=z > -jnp.inf, above=z == jnp.inf)
    r = jnp.where(exists, r, 0)
    points = masses(law, ladder, integrands(r), jnp.stack([-jnp.inf, z]))
    return jnp.where(exists, log_sum(points.log_mass + r * points.z), jnp.inf)


def _log_lorenz(law: Law, p: Array) -> Array:
    ladder, r = ladder_of(law), jnp.ones(())
    log_mean = log_moment(law, ladder, r)
    share = jnp.where(p == 1, 0, _log_incomplete(law, ladder, r, log_quantile(law, p)) - log_mean)
    return jnp.where(log_mean < jnp.inf, share, jnp.inf)


def _log_conditional(law: Law, r: Array, z: Array) -> Array:
    exists, points, far, log_excess = _beyond(law, r, z)
    r = jnp.where(exists, r, 0)
    expansion = r * jnp.where(far, z, 0) + jnp.log1p(r * jnp.exp(log_excess))
    value = jnp.where(far, expansion, log_expectation(points, r * points.z))
    return jnp.where(z == jnp.inf, jnp.nan, jnp.where(exists, value, jnp.inf))


def _beyond(law: Law, r: Array, z: Array) -> tuple[Array, Masses, Array, Array]:
    """Whether X^r has a mean beyond z; the points there; and `_far_tail`, which may replace them."""
    ladder = ladder_of(law)
    exists = ladder.has_moment(r, below=z == -jnp.inf)
    r = jnp.where(exists, r, 0)
    far, log_excess = _far_tail(law, r, z)
    limits = jnp.stack([jnp.where(far | (z == jnp.inf), -jnp.inf, z), jnp.inf])
    return exists, masses(law, ladder, integrands(jnp.where(far, 0, r)), limits), far, log_excess


@jax.jit
def _far_tail(law: Law, r: Array, z: Array) -> tuple[Array, Array]:
    """Whether z = log t is far out; if so, the log of (E[X^r | X > t] / t^r - 1) / r.

    That is 1 / (x h(x) - r), to second order if x is taken one such step beyond t.
    """
    finite = jnp.isfinite(z)
    z = jnp.where(finite, z, 0)

    def step(log_excess: Array, _: None) -> tuple[Array, Array]:
        log_odds, log_slope = law._chain(used).forward(
            jnp.where(used, z, fixed) + jnp.exp(log_excess)
        )
        log_index = log_slope + tails(log_odds)[0]
        log_index = jnp.where(jnp.isnan(log_index) & (log_odds == jnp.inf), jnp.inf, log_index)
        log_index = jnp.where(far, log_index, 1e3)
        return -log_index - jnp.log1p(-r * jnp.exp(-log_index)), log_odds

    fixed = lax.stop_gradient(z)
    log_odds = lax.stop_gradient(law)._chain().forward(fixed)[0]
    far = finite & (log_odds > _FAR)
    used = far & (log_odds < jnp.inf)
    return far, lax.scan(step, jnp.array(-jnp.inf), length=2)[0]
