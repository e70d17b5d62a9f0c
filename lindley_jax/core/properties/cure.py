"""The share of a law that never fails, which is a mass at infinity; and any mass at 0."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ...runtime import programs
from ...special.elementary import tails
from ..chain import Chain
from ..constraints import Role
from ..law import Law

FOREVER = 1e8  # a log x by which every tail that ends has ended
# A user's formula may give out long before that, so it is read wherever it still has a value.
_PROBES = np.array(
    [0, 0.5, 1, 1.5, 2, 3, 4, 6, 9, 13, 20, 30, 50, 100, 200, 400, 700, 1e4, FOREVER]
)
_ROUNDED, _UNDERFLOWED = 34.0, 800.0  # log-odds past which a formula's S, or any S, counts as 0
_LOG_SPENT = -45.0  # with a log slope below this, the log-odds have reached their last digit
_LOG_LEVEL = np.log(1e-6)  # a tail has levelled off if its slope in log log x is less


def may_be_cured(law: Law) -> bool:
    """A built-in law says so by a parameter's role. A user's formula may level off anywhere."""
    return law.family._custom or any(_cures(law))


@programs.jit
def final_tails(law: Law) -> tuple[Array, Array]:
    """The logs of the shares that fail at last, and that never do."""
    endless, z = _levels_off(law, lax.stop_gradient(law)._chain())
    log_cdf, log_sf, *_ = tails(jnp.where(endless, law._chain(endless).forward(z)[0], 0))
    return jnp.where(endless, log_cdf, 0), jnp.where(endless, log_sf, -np.inf)


def cured_share(law: Law) -> float:
    """For the host: the share of a scalar law that never fails."""
    return float(np.exp(np.asarray(final_tails(law)[1]))) if may_be_cured(law) else 0.0


def never_ends(law: Law) -> Array:
    """Whether some share never fails."""
    return (
        final_tails(lax.stop_gradient(law))[1] > -jnp.inf if may_be_cured(law) else jnp.array(False)
    )


@programs.jit(elementwise=True)
def has_mass_at_zero(law: Law) -> Array:
    """As the inverse of a law with a cure has."""
    return _levels_off(law, lax.stop_gradient(law)._chain().mirrored())[0]


def _levels_off(law: Law, chain: Chain) -> tuple[Array, Array]:
    """Whether the log-odds of a scalar law end flat, and the first log x at which they have."""
    log_odds, log_slope = jnp.broadcast_arrays(*chain.forward(jnp.asarray(_PROBES)))
    last = jnp.where(jnp.isnan(log_odds), 0, np.arange(len(_PROBES))).argmax()
    final = log_odds[last]
    rising = log_slope[last] + jnp.asarray(np.log1p(_PROBES))[last] > _LOG_LEVEL
    highest = _UNDERFLOWED if any(_cures(law)) else _ROUNDED
    endless = (final < highest) & (final > -jnp.inf) & ~rising
    # Further out than need be, the rounding of log x would cost digits.
    spent = (abs(log_odds - final) < 1e-6) & (log_slope < _LOG_SPENT) | (log_odds == final)
    return endless, jnp.asarray(_PROBES)[jnp.where(endless, spent.argmax(), 0)]


def uncured(law: Law, where: Array) -> Law:
    """With every declared cure at 0: a law that has its mass in the same places."""
    pairs = zip(_cures(law), law._values, strict=True)
    return type(law)(law.family, tuple(jnp.where(cure & where, 0.0, v) for cure, v in pairs))


def _cures(law: Law) -> list[bool]:
    return [within._role == Role.CURE for within in law.family.constraints.values()]
