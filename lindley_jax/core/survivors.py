"""The law of those who have survived to some age."""

from functools import lru_cache
from typing import Any

import jax.numpy as jnp
from jax import Array

from ..special.elementary import log1mexp, logaddexp
from .chain import Chain, step
from .constraints import positive
from .family import Family
from .maps import FROM_CUMHAZARD, TO_CUMHAZARD


@lru_cache(maxsize=256)  # the same call gives the same family, so that it is compiled once
def survivors(family: Family) -> Family:
    """X given X > age, with that age as a last parameter. Ages still count from birth."""

    def build(*values: Any) -> Chain:
        inner = family._build(*values[:-1]) >> TO_CUMHAZARD
        spent = inner.forward(jnp.log(values[-1]))[0]
        spent = jnp.where(spent < jnp.inf, spent, jnp.nan)  # nobody survives, so there is no law

        def forward(z: Array) -> tuple[Array, Array]:  # H -> H - H(age)
            later = ~(z <= spent)
            log_share = log1mexp(jnp.where(later, spent - z, -1.0))
            return jnp.where(later, z + log_share, -jnp.inf), jnp.where(later, -log_share, 0)

        return inner >> step(forward, lambda z: logaddexp(z, spent)) >> FROM_CUMHAZARD

    constraints = {**family.constraints, "survived age": positive}
    definition = "S = S(x) / S(survived age)"
    return Family(f"survivors({family.name})", constraints, definition, build, family._custom)
