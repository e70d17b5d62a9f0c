"""What users have defined, by name, and the first checks on whatever they give."""

import keyword
from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpy as np
from jax import Array

from ..runtime import programs
from .constraints import Constraint
from .family import Family, Generator

Function = Callable[..., Any]

defined: dict[str, Family] = {}
"""The latest family defined under each name, so that text and saved files can refer to it."""

defined_generators: dict[str, Generator] = {}


def check_names(name: str, parameters: Mapping[str, Constraint], fewest: int = 1) -> None:
    if not isinstance(name, str) or not name.strip():
        raise ValueError(f"the name must be text, not {name!r}")
    if not isinstance(parameters, Mapping) or len(parameters) < fewest:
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
        values = np.asarray(programs.jit(jax.vmap(function))(points), np.float64)
    return values[~np.isnan(values)]
