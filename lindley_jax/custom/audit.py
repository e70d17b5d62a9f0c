"""What the host can ask about the user's formulas inside any family, however it was composed."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core.family import Family, chain_at, is_custom
from ..core.properties.calling import audits
from ..runtime import programs
from .checks import Fault, fault_at, rewriting_fault, share_left, share_unreached, trial_table
from .curves import tolerance
from .definition import Definition, built
from .support import Params
from .survey import survey

_MARGIN = 30.0
_MOST_TIMES = 2000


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
    return [(law, {name: np.float64(v) for name, v in at.items()}) for law, at in collected]


def fault(family: Family, values: Sequence[float], of_range: bool = False) -> str | None:
    """What is wrong with the user's functions at these parameters, in order, if anything is.

    With `of_range`, only a probability or a density that is out of range counts. It reuses the
    trace that `define` made, and takes some milliseconds.
    """
    with jax.enable_x64(True):
        faults = (_fault_at(law, tuple(at.items())) for law, at in _definitions(family, values))
        return next((f.text for f in faults if f and (f.shows or not of_range)), None)


audits.append(fault)


@lru_cache(maxsize=256)
def _fault_at(definition: Definition, params: tuple[tuple[str, float], ...]) -> Fault | None:
    return fault_at(definition, dict(params))


def is_law(family: Family, values: Sequence[float]) -> bool:
    """Stricter than `fault`, which allows for rounding: no density may be at all negative."""
    with jax.enable_x64(True), np.errstate(all="ignore"):
        for definition, params in _definitions(family, values):
            if not definition.curves.keys() - {"ppf"}:
                continue
            for found in survey(definition, params, False).values.values():
                if ((found["sign"] < 0) & np.isfinite(found["density"])).any():
                    return False
    return not fault(family, values)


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


def misread(family: Family, values: Sequence[float], *times: Any) -> str | None:
    """A message, if at any of these times a rewritten formula is not the one that was typed.

    `fault` makes the same comparison on a grid, which also serves a generator, and a law whose
    times are rescaled. A long sample is compared at evenly spaced order statistics.
    """
    laws = [pair for pair in _definitions(family, values) if pair[0].variable == "x"]
    if not laws:
        return None
    x = np.unique(np.concatenate([np.ravel(column) for column in times]))
    x = x[(x > 0) & (x < np.inf)]
    x = x[np.linspace(0, len(x) - 1, min(len(x), _MOST_TIMES)).round().astype(int)]
    with jax.enable_x64(True):
        found = next(filter(None, (rewriting_fault(*pair, x) for pair in laws)), None)
    return f"The likelihood cannot be confirmed at these data. {found.text}." if found else None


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
