"""The studies' random streams: JAX's partitionable Threefry-2x32, bit for bit, as one loop.

On a CPU, JAX runs the cipher (Salmon et al., 2011) as many small passes, which are slow both to
compile and to run.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.random import define_prng_impl, threefry_prng_impl

from ..runtime.threefry import cipher


@jax.jit
def _cipher(key: Array, counter: Array) -> Array:
    return cipher(key[0], key[1], counter)


def _counters(shape: tuple[int, ...]) -> Array:
    return jnp.arange(math.prod(shape), dtype=jnp.uint32).reshape(shape)


def _fold_in(key: Array, data: Any) -> Array:
    return (_cipher(key, data)[..., None] >> np.array([32, 0], np.uint64)).astype(jnp.uint32)


def _bits(key: Array, width: int, shape: tuple[int, ...]) -> Array:
    words = _cipher(key, _counters(shape))
    return words if width == 64 else (words ^ words >> 32).astype(f"uint{width}")


_THREEFRY = define_prng_impl(
    key_shape=(2,),
    seed=threefry_prng_impl.seed,
    split=lambda key, shape: _fold_in(key, _counters(shape)),
    random_bits=_bits,
    fold_in=_fold_in,
    name="lindley_threefry",
    tag="lindley",
)


def key_from(data: Any) -> Array:
    return jax.random.wrap_key_data(data, impl=_THREEFRY)
