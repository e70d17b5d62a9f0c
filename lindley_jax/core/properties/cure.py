"""The share of a law that never fails, which is a mass at infinity."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ...runtime import programs
from ...special.elementary import tails
from ..constraints import Role
from ..law import Law

FOREVER = 1e8  # a log x by which every tail that ends has ended


def may_be_cured(law: Law) -> bool:
    return any(_cures(law))


@programs.jit
def final_tails(law: Law) -> tuple[Array, Array]:
    """The logs of the shares that fail at last, and that never do."""
    z = jnp.full(law.batch_shape, FOREVER)
    endless = lax.stop_gradient(law)._chain().forward(z)[0] < 800
    log_cdf, log_sf, *_ = tails(jnp.where(endless, law._chain(endless).forward(z)[0], 0))
    return jnp.where(endless, log_cdf, 0), jnp.where(endless, log_sf, -np.inf)


def uncured(law: Law, where: Array) -> Law:
    """With every cure at 0: a law that has every quantile, and its mass in the same places."""
    pairs = zip(_cures(law), law._values, strict=True)
    return type(law)(law.family, tuple(jnp.where(cure & where, 0.0, v) for cure, v in pairs))


def _cures(law: Law) -> list[bool]:
    return [within._role == Role.CURE for within in law.family.constraints.values()]
