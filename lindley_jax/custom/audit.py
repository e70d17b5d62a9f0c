"""What the host can ask about the user's formulas inside any family, however it was composed."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core.family import Family, chain_at, is_custom
from ..runtime import programs
from .checks import fault_at, share_left, share_unreached, trial_table
from .curves import tolerance
from .definition import Definition, built
from .support import Params

_MARGIN = 30.0


def _definitions(family: Family, values: Sequence[float]) -> list[tuple[Definition, Params]]:
    collected: list[tuple[Definition, Params]] = []
    if not is_custom(family):
        return collected
    token = built.set(collected)
    try:
        with jax.enable_x64(True):
            chain_at(family, map(np.float64, values))
    finally:
        built.reset(token)
    return collected


def fault(family: Family, values: Sequence[float]) -> str | None:
    """What is wrong with the user's functions at these parameters, in order, if anything is.

    It reuses the trace that `define` made, and takes some milliseconds.
    """
    with jax.enable_x64(True):
        faults = (fault_at(*pair) for pair in _definitions(family, values))
        return next((found.text for found in faults if found), None)


def never_failing(family: Family, values: Sequence[float]) -> dict[str, float]:
    """Each of the user's laws that leaves a share which never fails, with that share."""
    with jax.enable_x64(True):
        shares = {law.name: share_left(law, params) for law, params in _definitions(family, values)}
    return {name: share for name, share in shares.items() if share}


def unreached(family: Family, values: Sequence[float]) -> dict[str, float]:
    """Each of the user's densities that has a share beyond quadrature's reach, with that share."""
    with jax.enable_x64(True):
        shares = {law.name: share_unreached(law, at) for law, at in _definitions(family, values)}
    return {name: share for name, share in shares.items() if share}


def usually_short(family: Family, values: Sequence[float]) -> list[str]:
    """The user's laws that leave such a share at ordinary parameters, whatever they do here."""

    def is_short(law: Definition) -> bool:
        trials = (dict(zip(law.parameters, row, strict=True)) for row in trial_table(law)[:5])
        return all(share_left(law, params) for params in trials)

    with jax.enable_x64(True):
        return list({law.name: None for law, _ in _definitions(family, values) if is_short(law)})


def short_of_digits(
    family: Family, values: Sequence[float], densities: Any = (), tails: Any = ()
) -> bool:
    """Whether rounding has made the law NaN here, or is within a factor of 30 of doing so.

    A solver stops just short of NaN, hence the margin. `densities` and `tails` are the log times
    at which an objective needs each. A law that is NaN for another reason gives False.
    """
    if not _definitions(family, values):
        return False
    point = np.array(values, np.float64)
    for wanted, z in (("density", densities), ("odds", tails)):
        if np.size(z) and programs.broadcast(_newly_nan, family, (wanted,), point, z).any():
            return True
    return False


def _newly_nan(family: Family, wanted: str, values: Array, z: Array) -> Array:
    def is_nan(allowed: float) -> Array:
        with tolerance(allowed):
            chain = chain_at(family, values)
            return jnp.isnan(chain.log_density(z) if wanted == "density" else chain.forward(z)[0])

    return is_nan(tolerance.value / _MARGIN) & ~is_nan(np.inf)
