"""Moments over one side of a point, and the curves and deviations that are made of them."""

import jax.numpy as jnp
from jax import Array, lax

from ...runtime import programs
from ...special.quadrature import log_sum
from ..law import Law
from ..precision import is_traced
from .ladder import WIDTH, Ladder, forward
from .masses import Masses, integrands, masses
from .moments import exp_or_inf, log_moment
from .quantiles import log_quantile

# Beyond these log-odds, rounding in log f costs more than the expansion in 1 / log S leaves out.
_FAR = 1e5


def incomplete_moment(law: Law, ladder: Ladder, r: Array, t: Array) -> Array:
    return exp_or_inf(_log_incomplete(law, ladder, r, _log_time(t)))


def conditional_moment(law: Law, ladder: Ladder, r: Array, t: Array) -> Array:
    return exp_or_inf(_log_conditional(law, ladder, r, _log_time(t)))


def tail_value_at_risk(law: Law, ladder: Ladder, p: Array) -> Array:
    z = log_quantile(law, p)
    value = exp_or_inf(_log_conditional(law, ladder, jnp.ones(()), z))
    return jnp.where(z == jnp.inf, law._ends()[1], value)


def mean_residual_life(law: Law, ladder: Ladder, t: Array) -> Array:
    r, z = jnp.ones(()), _log_time(t)
    exists, points, far, log_excess = _beyond(law, ladder, r, z)
    start = jnp.where(jnp.isfinite(z), z, 0)
    # Points slide with t, so their distance from it in z is a constant.
    gap = jnp.maximum(lax.stop_gradient(points.z - start), 0)
    log_life = points.z + jnp.where((t > 0) & exists & ~far, jnp.log(-jnp.expm1(-gap)), 0)
    value = jnp.exp(jnp.where(far, start + log_excess, points.log_mean(exists * log_life)))
    value = jnp.where(exists, value - jnp.where(t > 0, 0, t), jnp.inf)
    return jnp.where(t == jnp.inf, jnp.nan, value)


def lorenz(law: Law, ladder: Ladder, p: Array) -> Array:
    return exp_or_inf(_log_lorenz(law, ladder, p))


def bonferroni(law: Law, ladder: Ladder, p: Array) -> Array:
    return exp_or_inf(_log_lorenz(law, ladder, p) - jnp.log(jnp.where(p > 0, p, 1)))


def mean_deviation(about: str, law: Law, ladder: Ladder) -> Array:
    """E|X - c| is 2 E[c - X; X < c] + mean - c."""
    r = jnp.ones(())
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


@programs.jit
def _log_time(t: Array) -> Array:
    inside = (t > 0) & (t < jnp.inf)
    return jnp.where(inside, jnp.log(jnp.where(inside, t, 1)), jnp.where(t > 0, jnp.inf, -jnp.inf))


def _log_incomplete(law: Law, ladder: Ladder, r: Array, z: Array) -> Array:
    exists = ladder.has_moment(r, below=z > -jnp.inf, above=z == jnp.inf)
    r = jnp.where(exists, r, 0)
    points = masses(law, ladder, integrands(r), jnp.stack([-jnp.inf, z]))
    return jnp.where(exists, log_sum(points.log_mass + r * points.z), jnp.inf)


def _log_lorenz(law: Law, ladder: Ladder, p: Array) -> Array:
    r = jnp.ones(())
    log_mean = log_moment(law, ladder, r)
    share = jnp.where(p == 1, 0, _log_incomplete(law, ladder, r, log_quantile(law, p)) - log_mean)
    return jnp.where(log_mean < jnp.inf, share, jnp.inf)


def _log_conditional(law: Law, ladder: Ladder, r: Array, z: Array) -> Array:
    exists, points, far, log_excess = _beyond(law, ladder, r, z)
    r = jnp.where(exists, r, 0)
    expansion = r * jnp.where(far, z, 0) + jnp.log1p(r * jnp.exp(log_excess))
    value = jnp.where(far, expansion, points.log_mean(r * points.z))
    return jnp.where(z == jnp.inf, jnp.nan, jnp.where(exists, value, jnp.inf))


def _beyond(law: Law, ladder: Ladder, r: Array, z: Array) -> tuple[Array, Masses, Array, Array]:
    """Whether X^r has a mean beyond z; the points there; whether z is far out; `_far_tail`."""
    exists = ladder.has_moment(r, below=z == -jnp.inf)
    r = jnp.where(exists, r, 0)
    log_odds = forward(*lax.stop_gradient((law, jnp.full(WIDTH, z))))[0][0]
    far = jnp.isfinite(z) & (log_odds > _FAR) & ~(ladder.cut_short[1] & (log_odds == jnp.inf))
    log_excess = _far_tail(law, r, z, far) if is_traced(far) or far else jnp.array(-jnp.inf)
    limits = jnp.stack([jnp.where(far | (z == jnp.inf), -jnp.inf, z), jnp.inf])
    return exists, masses(law, ladder, integrands(jnp.where(far, 0, r)), limits), far, log_excess


@programs.jit
def _far_tail(law: Law, r: Array, z: Array, far: Array) -> Array:
    """The log of (E[X^r | X > t] / t^r - 1) / r, where z = log t is far out.

    That is 1 / (x h(x) - r), to second order if x is taken one such step beyond t.
    """

    def step(log_excess: Array, _: None) -> tuple[Array, None]:
        log_index = law._chain(far).forward(jnp.where(far, z + jnp.exp(log_excess), 0))[1]
        log_index = jnp.where(far & (log_index < jnp.inf), log_index, 1e4)  # NaN is an overflow
        return -log_index - jnp.log1p(-r * jnp.exp(-log_index)), None

    return lax.scan(step, jnp.array(-jnp.inf), length=2)[0]
