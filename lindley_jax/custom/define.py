"""A family, or a generator, from the formulas that a paper prints."""

import math
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

import jax

from ..core.constraints import Constraint
from ..core.family import Family, Generator, known_by
from ..core.pickling import made_once_by
from ..core.registry import Function, check_names, defined, defined_generators
from .checks import RewritingError, check_everywhere
from .definition import Definition
from .routes import UNIT
from .support import Support


def define(
    name: str,
    parameters: Mapping[str, Constraint],
    *,
    logsf: Function | None = None,
    logcdf: Function | None = None,
    logpdf: Function | None = None,
    sf: Function | None = None,
    cdf: Function | None = None,
    pdf: Function | None = None,
    hazard: Function | None = None,
    cumhazard: Function | None = None,
    ppf: Function | None = None,
    support: tuple[float | str, float | str] = (0.0, math.inf),
) -> Family:
    """A family of lifetime laws from any one or more functions of `(x, **params)`.

    Write them with `jax.numpy`, as printed, for one x in the support; `ppf` takes a probability.
    Each end of the support is a number or a parameter's name. Functions that are no law, or that
    disagree, raise a `ValueError`.
    """
    check_names(name, parameters)
    given = {"logsf": logsf, "logcdf": logcdf, "sf": sf, "cdf": cdf, "cumhazard": cumhazard}
    given |= {"logpdf": logpdf, "pdf": pdf, "hazard": hazard, "ppf": ppf}
    ends = Support.checked(name, support, parameters)
    functions, definition = _checked(name, parameters, given, ends, False)
    text = f"your own {' and '.join(functions)}"
    defined[name] = Family(name, parameters, text, definition.law, True, support=(*ends,))
    known_by(defined[name], definition.code_digest)
    again = partial(define, **functions, support=(*ends,))
    return made_once_by(defined[name], again, name, dict(parameters))


def define_generator(
    name: str,
    parameters: Mapping[str, Constraint],
    *,
    cdf: Function | None = None,
    sf: Function | None = None,
    logcdf: Function | None = None,
    logsf: Function | None = None,
) -> Generator:
    """A generator from `cdf(G, **params)` or `sf(S, **params)`, or their logs.

    G is the inner family's cdf and S is 1 - G. There need be no parameters.
    """
    check_names(name, parameters, fewest=0)
    given = {"logsf": logsf, "logcdf": logcdf, "sf": sf, "cdf": cdf}
    functions, definition = _checked(name, parameters, given, UNIT, True)
    text = f"your own {' and '.join(functions)}"
    made = Generator(name, dict(parameters), text, definition.generator, {}, True)
    defined_generators[name] = known_by(made, definition.code_digest)
    return made_once_by(made, partial(define_generator, **functions), name, dict(parameters))


def _checked(
    name: str,
    parameters: Mapping[str, Constraint],
    given: Mapping[str, Function | None],
    support: Support,
    of_probability: bool,
) -> tuple[dict[str, Any], Definition]:
    functions = {role: function for role, function in given.items() if function is not None}
    if not functions:
        raise ValueError(f"{name} needs at least one of {', '.join(given)}")
    with jax.enable_x64(True):
        made = partial(Definition, name, parameters, functions, support, of_probability)
        try:
            return functions, _lawful(made, functions)
        except RewritingError:
            return functions, _lawful(partial(made, rewrite=False), functions)


def _lawful(made: Callable[..., Definition], roles: Collection[str]) -> Definition:
    definition = made(on_paper=True)
    try:
        check_everywhere(definition)
    except ValueError:
        if len(definition.given) == len(roles):
            raise
        definition = made()  # the fault may lie in what was derived
        check_everywhere(definition)
    return definition
