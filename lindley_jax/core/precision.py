"""Numbers on their way in: concrete or traced, and always float64."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array


def is_traced(*values: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(values))


def require_float64() -> None:
    if not jax.config.read("jax_enable_x64"):
        raise RuntimeError(
            "lindley_jax needs float64, which has been turned off since it was imported:"
            " call jax.config.update('jax_enable_x64', True)"
        )


def as_numbers(value: Any) -> Any:
    """In float64, and left on the host unless JAX has it already."""
    require_float64()
    if isinstance(value, jax.Array) and not is_traced(value) and not value.committed:
        exact = value.dtype == np.float64 and not value.weak_type
        return value if exact else np.asarray(value, np.float64)
    if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(value)):
        return jnp.asarray(value, jnp.float64)
    return np.array(value, np.float64)


def as_float(value: Any) -> Array:
    numbers = as_numbers(value)
    # Unlike jnp.asarray, this compiles nothing.
    return numbers if isinstance(numbers, jax.Array) else jax.device_put(numbers)
