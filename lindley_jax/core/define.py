"""A family from a user's own function."""

import keyword
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..special.elementary import log
from .chain import Chain, step
from .constraints import Constraint
from .family import Family
from .maps import FROM_CUMHAZARD

Function = Callable[..., Any]

defined: dict[str, Family] = {}
"""The latest family defined under each name, so that text and saved files can refer to it."""


def define(
    name: str,
    parameters: Mapping[str, Constraint],
    *,
    logsf: Function | None = None,
    logcdf: Function | None = None,
    logpdf: Function | None = None,
) -> Family:
    """A family of lifetime laws from `logsf(x, **params)` or `logcdf(x, **params)`.

    Write the function with `jax.numpy`, for x > 0; the density is its derivative, unless `logpdf`
    is given. Give both `logsf` and `logcdf` if each is accurate only in its own tail.
    """
    check_names(name, parameters)
    if logsf is None and logcdf is None:
        raise ValueError(f"{name} needs logsf or logcdf: a density alone does not give its tails")
    given = {"logsf": logsf, "logcdf": logcdf, "logpdf": logpdf}
    functions = {role: function for role, function in given.items() if function is not None}
    names = tuple(parameters)
    for role, function in functions.items():
        _check_traceable(name, role, function, names)

    def build(*values: Any) -> Chain:
        def at(role: str, z: Array) -> Array:
            def scalar(x: Array, *values: Array) -> Array:
                return functions[role](x, **dict(zip(names, values, strict=True)))

            return jnp.vectorize(scalar)(jnp.exp(z), *values)

        def rising(z: Array) -> Array:
            if logsf is not None and logcdf is not None:
                return at("logcdf", z) - at("logsf", z)
            return log(-at("logsf", z)) if logsf is not None else -log(-at("logcdf", z))

        def forward(z: Array) -> tuple[Array, Array]:
            value, slope = jax.jvp(rising, (z,), (jnp.ones_like(z),))
            return value, log(slope)

        chain = step(forward)
        if logsf is None or logcdf is None:
            chain >>= FROM_CUMHAZARD if logcdf is None else FROM_CUMHAZARD.mirrored()
        if logpdf is None:
            return chain
        return step(chain.forward, chain.inverse, log_density=lambda z: at("logpdf", z) + z)

    defined[name] = Family(name, parameters, f"your own {' and '.join(functions)}", build, True)
    return defined[name]


def check_names(name: str, parameters: Mapping[str, Constraint]) -> None:
    if not isinstance(name, str) or not name.strip():
        raise ValueError(f"the name must be text, not {name!r}")
    if not isinstance(parameters, Mapping) or not parameters:
        raise ValueError(f"{name} needs its parameters as a dict, such as {{'lam': lj.positive}}")
    for parameter, constraint in parameters.items():
        if not str(parameter).isidentifier() or keyword.iskeyword(parameter):
            raise ValueError(f"{name}: {parameter!r} is not a valid Python name for a parameter")
        if not isinstance(constraint, Constraint):
            raise TypeError(
                f"{name}: the range of {parameter} must be lj.positive, lj.real or"
                f" lj.interval(lo, hi), not {constraint!r}"
            )


def _check_traceable(name: str, role: str, function: Function, names: tuple[str, ...]) -> None:
    number = jax.ShapeDtypeStruct((), np.float64)
    try:
        result = jax.eval_shape(function, number, **dict.fromkeys(names, number))
    except TypeError as error:
        raise TypeError(
            f"{name}: {role} must take (x, {', '.join(names)}) and use jax.numpy, with jnp.where"
            f" in place of if: {str(error).splitlines()[0]}"
        ) from error
    if getattr(result, "shape", None) != ():
        raise TypeError(f"{name}: {role} must return one number for one x")
