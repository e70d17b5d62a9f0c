"""A traced function run as it was written, with a measure of the digits that it keeps.

The measure is stochastic arithmetic (La Porte and Vignes): the function is run a few more times,
with every result perturbed by a few units in its last place, and the runs are compared.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend import core

from ...runtime.interpreter import Interpreted, UnsupportedError
from .higher import REPLACEMENTS

CALLS = {"jit", "pjit", "closed_call", "checkpoint", "remat", "remat2"}
REARRANGING = {"broadcast_in_dim", "concatenate", "reshape", "rev", "slice", "split", "squeeze"}
REARRANGING |= {"stack", "transpose", "unstack"}

_EXACT = REARRANGING | {"abs", "ceil", "clamp", "convert_element_type", "copy", "floor", "max"}
_EXACT |= {"min", "neg", "reduce_max", "round", "select_n", "sign", "stop_gradient"}
_KEEPING_RANGE = {"add", "add_any", "sub", "log", "log1p", "sqrt", "sin", "cos", "atan", "tanh"}
_RUNS = np.array([0, 1, math.sqrt(2), math.e])  # the first is not perturbed
_PERTURBATION = 2.0**-49
_SMALLEST, _LARGEST = 1e-303, 1e303  # what an underflow and an overflow are perturbed to
_NAMELESS = core.DebugInfo("formula", "formula", None, None)

Noise = Callable[[tuple[int, ...]], Array]
"""Gives fresh numbers between -1 and 1, in an array of a given shape."""


def body_of(eqn: Any) -> Any:
    """The jaxpr that an operation calls, if it calls one."""
    return eqn.params.get("jaxpr", eqn.params.get("call_jaxpr"))


def library_name(eqn: Any) -> str | None:
    """The name of the function that an operation calls, if that is one of JAX's own."""
    debug = getattr(getattr(body_of(eqn), "jaxpr", None), "debug_info", None)
    source = getattr(debug, "func_src_info", None) or ""
    if "jax/_src/" not in source.replace("\\", "/"):
        return None
    name = source.partition(" ")[0].lstrip("_")
    return f"truncnorm.{name}" if "truncnorm.py" in source else name


def operands(eqn: Any, args: Sequence[Any]) -> Sequence[Any]:
    """A library function's arguments, without the tables of constants that JAX puts first."""
    return args[eqn.params.get("num_consts", 0) :]


def inlined_calls(jaxpr: Any) -> dict[int, tuple[str, Sequence[Any]]]:
    """The name and arguments of each betaln and ndtr, by the `id` of its last operation.

    Older JAX does not trace these as calls. The first runs from a min to a selection, and the
    second from one product to another, which halves a selection.
    """
    found: dict[int, tuple[str, Sequence[Any]]] = {}
    args: Sequence[Any] = ()
    for before, eqn in pairwise([*jaxpr.eqns[:1], *jaxpr.eqns]):
        if _is_part_of(eqn, "min", "betaln"):
            args = eqn.invars
        elif args and _is_part_of(eqn, "_where", "betaln") and _selects_on_size(eqn, jaxpr):
            found[id(eqn)] = "betaln", args
        elif _is_part_of(eqn, "mul", "_ndtr"):
            factor = getattr(eqn.invars[1], "val", None)
            if factor is not None and math.isclose(factor, math.sqrt(0.5)):
                args = eqn.invars[:1]
            elif len(args) == 1 and before.primitive.name == "select_n":
                found[id(eqn)] = "ndtr", args
    return found


def _is_part_of(eqn: Any, operation: str, function: str) -> bool:
    if eqn.params.get("name", eqn.primitive.name) != operation or not eqn.source_info.traceback:
        return False
    return any(
        frame.function_name == function and "jax/_src/" in frame.file_name.replace("\\", "/")
        for frame in eqn.source_info.traceback.frames
    )


def _selects_on_size(eqn: Any, jaxpr: Any) -> bool:
    """Whether its test is against a constant, and not between the two arguments."""
    test = next(earlier for earlier in jaxpr.eqns if eqn.invars[0] in earlier.outvars)
    return isinstance(test.invars[-1], core.Literal)


def run(closed: Any, args: Sequence[Any], noise: Noise | None = None) -> list[Any]:
    """A jaxpr's results. Without `noise` they can be differentiated."""
    jaxpr = getattr(closed, "jaxpr", closed)
    known = dict(zip(jaxpr.constvars, getattr(closed, "consts", ()), strict=True))
    known |= zip(jaxpr.invars, args, strict=True)

    def read(var: Any) -> Any:
        return np.asarray(var.val) if isinstance(var, core.Literal) else known[var]

    calls = inlined_calls(jaxpr)
    for eqn in jaxpr.eqns:
        name, arguments = calls.get(id(eqn), ("", ()))
        if name in REPLACEMENTS:
            known[eqn.outvars[0]] = REPLACEMENTS[name](*map(read, arguments))
        else:
            known |= zip(eqn.outvars, apply(eqn, list(map(read, eqn.invars)), noise), strict=True)
    return list(map(read, jaxpr.outvars))


def apply(eqn: Any, args: Sequence[Any], noise: Noise | None = None) -> list[Any]:
    """One operation's results, which are NumPy arrays if all its arguments are."""
    if all(isinstance(arg, np.ndarray) for arg in args):
        if eqn.primitive.name == "convert_element_type":
            return [args[0].astype(eqn.params["new_dtype"])]
        return constant(lambda: _applied(eqn, args, None))
    return _applied(eqn, args, noise)


def constant(function: Callable[[], list[Any]]) -> list[np.ndarray]:
    """The results of JAX's operations on known numbers, even within a trace."""
    try:
        found = Interpreted(function, jax.tree.structure(()), [])()
    except UnsupportedError:
        with jax.ensure_compile_time_eval():
            return list(map(np.asarray, function()))
    return [array[..., 0, 0] for array in found]


def _applied(eqn: Any, args: Sequence[Any], noise: Noise | None) -> list[Any]:
    name = eqn.primitive.name
    typed = zip(args, eqn.invars, strict=True)
    args = [np.asarray(a, v.aval.dtype) if isinstance(a, np.ndarray) else a for a, v in typed]
    replacement = REPLACEMENTS.get(library_name(eqn) or name)
    if replacement and replacement.__code__.co_argcount == len(operands(eqn, args)):
        results = [replacement(*operands(eqn, args))]
    elif name in CALLS or replacement or (noise and name == "custom_jvp_call"):
        return run(body_of(eqn), args, noise)
    else:
        fresh = [core.Var(var.aval) for var in eqn.invars]
        alone = core.Jaxpr(
            [], fresh, eqn.outvars, [eqn.replace(invars=fresh)], debug_info=_NAMELESS
        )
        results = jax.core.eval_jaxpr(alone, [], *args)
    if noise is None or name in _EXACT:
        return results
    perturb = _perturbed if name in _KEEPING_RANGE else partial(_perturbed_in_range, args)
    return [perturb(r, noise(r.shape)) if r.dtype == np.float64 else r for r in results]


def _perturbed(value: Array, noise: Array) -> Array:
    return value * (1 + _PERTURBATION * noise)


@jax.jit
def _perturbed_in_range(args: Sequence[Array], value: Array, noise: Array) -> Array:
    """An underflow or an overflow is brought back in range, to see whether it matters."""
    alike = (arg for arg in args if arg.shape in ((), value.shape))
    inexact = reduce(jnp.logical_and, ((arg != 0) & jnp.isfinite(arg) for arg in alike), noise != 0)
    value = jnp.where(
        inexact & (abs(value) < _SMALLEST), jnp.copysign(_SMALLEST * noise, value), value
    )
    value = jnp.where(inexact & jnp.isinf(value), _LARGEST * jnp.sign(value), value)
    return _perturbed(value, noise)


def with_spread(closed: Any, *args: Any, rounded: int = 0) -> tuple[Array, Array]:
    """A function of single numbers at each element of `args`, and how far rounding may move it.

    The first `rounded` arguments are themselves perturbed.
    """

    def once(multiple: Array, *numbers: Array) -> Array:
        phases = np.random.default_rng(0)

        def noise(shape: tuple[int, ...]) -> Array:
            return jnp.sin(multiple * phases.uniform(1, 100, shape))

        inputs = [*(_perturbed(x, noise(())) for x in numbers[:rounded]), *numbers[rounded:]]
        return jnp.asarray(run(closed, inputs, noise)[0], jnp.float64)

    multiples = _RUNS.reshape(-1, *(1,) * max(map(jnp.ndim, args)))
    runs = jnp.vectorize(once)(multiples, *args)
    return runs[0], jnp.where(runs == runs[0], 0, abs(runs - runs[0])).max(0)


def rounding_of(function: Callable[..., Any], *args: Any) -> Array:
    """The error that rounding inside an elementwise function may cause."""
    number = jax.ShapeDtypeStruct((), np.float64)
    value, spread = with_spread(jax.make_jaxpr(function)(*[number] * len(args)), *args)
    underflows = (value == 0) & (spread < 1e20 * _SMALLEST)
    return jnp.where(underflows, 0, 2 * spread)
