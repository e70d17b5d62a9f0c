"""A family from a user's own function."""

import keyword
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..special.elementary import log
from ..special.rules import Values
from .chain import Chain, step
from .constraints import Constraint
from .family import Family, Generator
from .maps import FROM_CUMHAZARD
from .pickling import made_once_by

Function = Callable[..., Any]

defined: dict[str, Family] = {}
"""The latest family defined under each name, so that text and saved files can refer to it."""

defined_generators: dict[str, Generator] = {}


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
        check_traceable(name, role, function, ("x", *names))
        if role != "logpdf":
            _check_is_log_tail(name, role, function, parameters)

    def at(role: str, z: Array, values: Values) -> Array:
        def scalar(x: Array, *values: Array) -> Array:
            return functions[role](x, **dict(zip(names, values, strict=True)))

        return jnp.vectorize(scalar)(jnp.exp(z), *values)

    def rising(z: Array, values: Values) -> Array:
        if logsf is None:
            return -log(-at("logcdf", z, values))
        if logcdf is None:
            return log(-at("logsf", z, values))
        return at("logcdf", z, values) - at("logsf", z, values)

    def build(*values: Any) -> Chain:
        chain = step(lambda z: _with_log_slope(rising, z, values))
        if logsf is None or logcdf is None:
            chain >>= FROM_CUMHAZARD if logcdf is None else FROM_CUMHAZARD.mirrored()
        if logpdf is None:
            return chain
        return step(chain.forward, chain.inverse, log_density=lambda z: at("logpdf", z, values) + z)

    definition = f"your own {' and '.join(functions)}"
    defined[name] = Family(name, parameters, definition, build, True)
    again = partial(define, logsf=logsf, logcdf=logcdf, logpdf=logpdf)
    return made_once_by(defined[name], again, name, dict(parameters))


def _with_log_slope(function: Function, z: Array, values: Values) -> tuple[Array, Array]:
    """Outside the support, or where a user's function overflows, it is flat and leaks no NaN."""

    def with_slope(z: Array, values: Values) -> tuple[Array, Array]:
        return jax.jvp(lambda z: function(z, values), (z,), (jnp.ones_like(z),))

    found, found_slope = with_slope(*lax.stop_gradient((z, values)))
    usable = jnp.isfinite(found) & jnp.isfinite(found_slope)
    value, slope = with_slope(
        *jax.tree.map(lambda v: jnp.where(usable, v, lax.stop_gradient(v)), (z, values))
    )
    rises, falls = usable & (found_slope > 0), usable & (found_slope < -1e-9)
    log_slope = jnp.where(rises, log(jnp.where(rises, slope, 1)), -jnp.inf)
    return jnp.where(usable, value, found), jnp.where(falls, jnp.nan, log_slope)


def check_names(name: str, parameters: Mapping[str, Constraint]) -> None:
    if not isinstance(name, str) or not name.strip():
        raise ValueError(f"the name must be text, not {name!r}")
    if not isinstance(parameters, Mapping) or not parameters:
        raise ValueError(f"{name} needs its parameters as a dict, such as {{'lam': lj.positive}}")
    for parameter, constraint in parameters.items():
        valid = isinstance(parameter, str) and parameter.isidentifier()
        if not valid or keyword.iskeyword(parameter):
            raise ValueError(f"{name}: {parameter!r} is not a valid Python name for a parameter")
        if not isinstance(constraint, Constraint):
            raise TypeError(
                f"{name}: the range of {parameter} must be lj.positive, lj.real or"
                f" lj.interval(lo, hi), not {constraint!r}"
            )


def check_traceable(name: str, role: str, function: Function, names: tuple[str, ...]) -> None:
    """`function` takes the first of `names` by position, and the rest by keyword."""
    number = jax.ShapeDtypeStruct((), np.float64)
    try:
        result = jax.eval_shape(
            lambda first, rest: function(first, **rest), number, dict.fromkeys(names[1:], number)
        )
    except TypeError as error:
        raise TypeError(
            f"{name}: {role} must take ({', '.join(names)}) and use jax.numpy, with jnp.where"
            f" in place of if: {str(error).splitlines()[0]}"
        ) from error
    if getattr(result, "shape", None) != ():
        raise TypeError(f"{name}: {role} must return one number for one {names[0]}")


def probe(function: Callable[[Array], Any], points: np.ndarray) -> np.ndarray:
    """The values of a user's function at some points, wherever they are not NaN."""
    with jax.ensure_compile_time_eval():
        values = np.asarray(jax.jit(jax.vmap(function))(points), np.float64)
    return values[~np.isnan(values)]


def _check_is_log_tail(
    name: str, role: str, function: Function, parameters: Mapping[str, Constraint]
) -> None:
    """Catch a forgotten log or sign, or the wrong tail. One trial can prove no more than that."""
    trial = {key: constraint.constrain(np.float64(0.1)) for key, constraint in parameters.items()}
    values = probe(lambda x: function(x, **trial), np.geomspace(1e-3, 1e3, 25))
    values = values[np.isfinite(values)]
    if (values >= 0).all() and (values > 1e-9).any():
        raise ValueError(f"{name}: {role} is positive, but must be the log of a probability")
    rises = np.diff(values) * (1 if role == "logcdf" else -1)
    if (rises <= 0).all() and (rises < -1e-9).any():
        way, other = ("rise", "logsf") if role == "logcdf" else ("fall", "logcdf")
        raise ValueError(f"{name}: {role} must {way} as x grows: is this the {other}?")
