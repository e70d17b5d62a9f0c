"""The few programs of each family, shared by every test of that family.

Each takes flat blocks of one size, so any number of points costs one trace.
"""

from functools import lru_cache

import jax
import jax.numpy as jnp
import numpy as np

import lindley_jax as lj
from lindley_jax.runtime import engine, programs
from lindley_jax.special.elementary import tails

BLOCK = 128
METHODS = ("logpdf", "logcdf", "logsf", "hazard")


def quick(function):
    """As `jax.jit`, but interpreted, however often it is called, unless the switch says not."""
    program = programs.jit(function)

    def call(*args):
        with engine.decided("interpret"):
            return program(*args)

    return call


def _blockwise(function):
    """`function(family, values, block number, *arrays)` for any broadcastable NumPy arguments."""
    program = lru_cache(2)(lambda family: quick(lambda *args: function(family, *args)))

    def run(name, params, *arrays):
        family = lj.family(name)
        columns = np.broadcast_arrays(*(params[key] for key in family.parameters), *arrays)
        shape, size, count = columns[0].shape, columns[0].size, len(family.parameters)
        table = np.stack([np.resize(c, (-(-size // BLOCK), BLOCK)) for c in columns], 1)
        blocks = [
            program(family)(block[:count], i, *block[count:])
            for i, block in enumerate(table.astype(float))
        ]
        return jax.tree.map(
            lambda *parts: np.concatenate(parts)[:size].reshape(shape + parts[0].shape[1:]), *blocks
        )

    return run


@_blockwise
def evaluate(family, values, _, x):
    dist = family(*values)
    return {method: getattr(dist, method)(x) for method in METHODS}


@_blockwise
def quantile(family, values, _, p, sign):
    """ppf where `sign` is 1, and isf where it is -1."""
    return family(*values)._quantile(p, sign)


@_blockwise
def quantile_gradient(family, values, _, p):
    return jax.grad(lambda values: family(*values).ppf(p).sum())(values).T


@_blockwise
def sample(family, values, seed):
    """One draw for each element of the parameters, with its gradient in them."""
    draws, pull_back = jax.vjp(lambda values: family(*values).sample(seed), values)
    return draws, pull_back(jnp.ones_like(draws))[0].T


def _derivatives(function):
    """For each result: the slope in x, and the gradient and Hessian in the parameters."""

    def program(family, values, _, x):
        def first(values, x):
            gradient, slope = jax.jacrev(lambda v, x: function(family(*v), x), (0, 1))(values, x)
            return gradient, (gradient, slope)

        hessian, (gradient, slope) = jax.vmap(jax.jacfwd(first, has_aux=True))(values.T, x)
        return {"slope": slope, "gradient": gradient, "hessian": hessian}

    return _blockwise(program)


# The density's limit at 0 is left out, and the tails share one pass: each would double a program.
density_derivatives = _derivatives(lambda dist, x: dist._logpdf(x)[None])
tail_derivatives = _derivatives(lambda dist, x: jnp.stack(tails(dist._log_odds(x))[:2]))


def at_log_odds(name, params, levels):
    """The x with these log-odds of failure, or the nearest within 1e-300 to 1e300, by bisection."""
    low, high = -690.0, 690.0
    for _ in range(60):
        middle = (low + high) / 2
        found = evaluate(name, params, np.exp(middle))
        above = found["logcdf"] - found["logsf"] > levels
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.exp(low)
