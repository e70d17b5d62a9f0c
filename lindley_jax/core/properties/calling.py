"""From a property of one scalar law to a method that checks and broadcasts its arguments."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ...runtime import programs
from ..law import Law
from ..precision import as_float, is_traced
from .cure import has_mass_at_zero, may_be_cured
from .ladder import Ladder, ladder_of

audits: list[Callable[[Any, list[float]], str | None]] = []
"""Each says what is wrong with a family at some values. `custom` adds the one for formulas."""

_CHECKED = 16  # of an array of a user's laws, so many are checked, and the extremes


class Domain(NamedTuple):
    """The values that an argument may take."""

    description: str
    contains: Callable[[Any], Any]


TIME = Domain("a number", lambda t: True)  # as for x in SciPy, NaN passes through
FINITE = Domain("finite", lambda r: abs(r) < np.inf)
POSITIVE = Domain("positive and finite", lambda v: (v > 0) & (v < np.inf))
PROBABILITY = Domain("between 0 and 1", lambda p: (p >= 0) & (p <= 1))


def require_law(value: Any, role: str) -> None:
    if not isinstance(value, Law):
        raise TypeError(
            f"{role} must be a distribution, such as weibull(beta=2, lam=1), not {value!r}"
        )


def elementwise(function: Callable[..., Array], *laws: Law, **given: tuple[Any, Domain]) -> Array:
    """`function(*laws, *their ladders, *arguments)` at each element of their broadcast shape.

    Concrete arguments outside their domain raise; traced ones, and traced parameters, give NaN.
    """
    arguments = tuple(_checked(name, *pair) for name, pair in given.items())
    domains = tuple(domain for _, domain in given.values())
    shapes = [law.batch_shape for law in laws] + [argument.shape for argument in arguments]
    try:
        np.broadcast_shapes(*shapes)
    except ValueError:
        names = ["parameters"] * len(laws) + list(given)
        listed = ", ".join(f"{name} {shape}" for name, shape in zip(names, shapes, strict=True))
        raise ValueError(f"the shapes do not broadcast: {listed}") from None
    for law in laws:
        check_law(law)
    if is_traced(laws, arguments):  # under `grad` or `vmap`, properties share their parts' programs
        return _at_each(function, domains, laws, arguments)
    if any(shapes):
        return _for_arrays(function, domains, laws, arguments)
    return _for_scalars(function, domains, tuple(map(_known_ladder, laws)), laws, arguments)


def _known_ladder(law: Law) -> Ladder:
    """It is half of a property's cost, and a law is seldom asked for only one."""
    if (ladder := _ladders.get(law)) is None:
        ladder = ladder_of(law)
        if not is_traced(ladder):
            _ladders[law] = ladder
    return ladder


def check_law(law: Law) -> None:
    """Refuse concrete parameters at which there is no law of positive lifetimes."""
    if is_traced(law) or not may_be_cured(law) or law in _ladders:  # which has passed before
        return
    columns = np.broadcast_arrays(*map(np.asarray, law._values))
    table = np.stack([column.ravel() for column in columns], axis=1)
    ranges = law.family.constraints.values()
    table = table[np.all([c.contains(v) for c, v in zip(ranges, table.T, strict=True)], axis=0)]
    if len(table) > _CHECKED:  # each takes some milliseconds, and faults lie towards the extremes
        spread = np.linspace(0, len(table) - 1, _CHECKED).astype(int)
        table = table[np.unique([*spread, *table.argmin(axis=0), *table.argmax(axis=0)])]
    for values, audit in itertools.product(table.tolist(), audits):
        if fault := audit(law.family, values):
            raise ValueError(f"this is no law, and so has no properties: {fault}")
    if np.asarray(has_mass_at_zero(law)).any():
        raise ValueError(
            f"{law.family.name} has a mass at 0, as the inverse of a law with a cure has. Its"
            " properties are not computed: take those of the law of its positive lifetimes"
        )


def _at_each(function: Any, domains: Any, laws: Any, arguments: Any) -> Array:
    ladders = tuple(None if law.batch_shape else ladder_of(law) for law in laws)
    if shape := jnp.broadcast_shapes(*map(jnp.shape, jax.tree.leaves((laws, arguments)))):
        return _many(function, domains, shape, ladders, (laws, arguments))
    return _one(function, domains, ladders, laws, arguments)


def elements(tree: Any, shape: tuple[int, ...]) -> Iterator[Any]:
    """The scalar pytrees in a concrete one, whose leaves broadcast to `shape`."""
    leaves, structure = jax.tree.flatten(tree)
    for values in zip(*(np.broadcast_to(leaf, shape).flat for leaf in leaves), strict=True):
        yield jax.tree.unflatten(structure, map(as_float, values))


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


def _one(function: Any, domains: Any, ladders: Any, laws: Any, arguments: Any) -> Array:
    ladders = [known or ladder_of(law) for known, law in zip(ladders, laws, strict=True)]
    return _nan_unless_valid(domains, function(*laws, *ladders, *arguments), laws, arguments)


@programs.jit(static=1)
def _nan_unless_valid(domains: tuple[Domain, ...], value: Array, laws: Any, args: Any) -> Array:
    checks = [law._valid() for law in laws]
    checks += [~has_mass_at_zero(law) for law in laws if may_be_cured(law)]
    checks += [d.contains(arg) & ~jnp.isnan(arg) for d, arg in zip(domains, args, strict=True)]
    return value * jnp.where(reduce(jnp.logical_and, checks), 1, jnp.nan)


_for_arrays = programs.jit(_at_each, static=2, elementwise=True)
_for_scalars = programs.jit(_one, static=2)
_ladders: WeakKeyDictionary[Law, Ladder] = WeakKeyDictionary()


@jax.jit(static_argnums=(0, 1, 2))
def _many(function: Any, domains: Any, shape: tuple[int, ...], ladders: Any, inputs: Any) -> Array:
    """One element after another: each is thousands of points, and refines at its own pace."""
    flat = jax.tree.map(lambda x: jnp.broadcast_to(x, shape).reshape(math.prod(shape)), inputs)
    values = lax.map(lambda element: _one(function, domains, ladders, *element), flat)
    return values.reshape(shape + values.shape[1:])
