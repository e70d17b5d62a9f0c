"""From a property of one scalar law to a method that checks and broadcasts its arguments."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..law import Law
from ..precision import as_float, is_traced


class Domain(NamedTuple):
    """The values that an argument may take."""

    description: str
    contains: Callable[[Any], Any]


TIME = Domain("a number", lambda t: True)  # as for x in SciPy, NaN passes through
FINITE = Domain("finite", lambda r: abs(r) < np.inf)
POSITIVE = Domain("positive and finite", lambda v: (v > 0) & (v < np.inf))
ABOVE_MINUS_ONE = Domain("finite and above -1", lambda s: (s > -1) & (s < np.inf))
PROBABILITY = Domain("between 0 and 1", lambda p: (p >= 0) & (p <= 1))


def require_law(value: Any, role: str) -> None:
    if not isinstance(value, Law):
        raise TypeError(
            f"{role} must be a distribution, such as weibull(beta=2, lam=1), not {value!r}"
        )


def elementwise(function: Callable[..., Array], *laws: Law, **given: tuple[Any, Domain]) -> Array:
    """`function(*laws, *arguments)` at each element of the broadcast parameters and arguments.

    Concrete arguments outside their domain raise; traced ones, and traced parameters, give NaN.
    """
    arguments = tuple(_checked(name, *pair) for name, pair in given.items())
    domains = tuple(domain for _, domain in given.values())
    shapes = [law.batch_shape for law in laws] + [argument.shape for argument in arguments]
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        names = ["parameters"] * len(laws) + list(given)
        listed = ", ".join(f"{name} {shape}" for name, shape in zip(names, shapes, strict=True))
        raise ValueError(f"the shapes do not broadcast: {listed}") from None
    # One element is not compiled whole, so that properties share the programs they have in common.
    if not shape:
        return _one(function, domains, laws, arguments)
    return _many(function, domains, shape, (laws, arguments))


def _checked(name: str, value: Any, domain: Domain) -> Array:
    if not is_traced(value):
        try:
            numbers = np.asarray(np.nan if value is None else value, np.float64)
        except (TypeError, ValueError):
            value = None
        if value is None:
            raise ValueError(f"{name} must be a number or an array of numbers")
        if (bad := numbers[np.logical_not(domain.contains(numbers))]).size:
            raise ValueError(f"{name} must be {domain.description}, but is {bad.flat[0]:g}")
    return as_float(value)


def _one(function: Any, domains: tuple[Domain, ...], laws: Any, arguments: Any) -> Array:
    return _nan_unless_valid(domains, function(*laws, *arguments), laws, arguments)


@jax.jit(static_argnums=0)
def _nan_unless_valid(domains: tuple[Domain, ...], value: Array, laws: Any, args: Any) -> Array:
    checks = [law._valid() for law in laws]
    checks += [d.contains(arg) & ~jnp.isnan(arg) for d, arg in zip(domains, args, strict=True)]
    return value * jnp.where(reduce(jnp.logical_and, checks), 1, jnp.nan)


@jax.jit(static_argnums=(0, 1, 2))
def _many(function: Any, domains: tuple[Domain, ...], shape: tuple[int, ...], inputs: Any) -> Array:
    """One element after another: each is thousands of points, and refines at its own pace."""
    flat = jax.tree.map(lambda x: jnp.broadcast_to(x, shape).reshape(math.prod(shape)), inputs)
    values = lax.map(lambda element: _one(function, domains, *element), flat)
    return values.reshape(shape + values.shape[1:])
