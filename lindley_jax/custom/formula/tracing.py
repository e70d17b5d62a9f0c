"""From a user's function to an expression, by way of its jaxpr."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import count
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend import core

from ...special.rules import with_partials
from . import written
from .functions import Kernel, choose
from .nodes import ONE, ZERO, Node, add, const, mul
from .primitives import COMPARISONS, DOMAINS, LIBRARY, RULES, if_undefined, total

_MOST_ELEMENTS = 400  # a series or a quadrature that is longer than this is left as it is
_REDUCTIONS: dict[str, Any] = {"reduce_sum": total, "reduce_prod": mul, "reduce_max": RULES["max"]}


class Traced(NamedTuple):
    value: Node
    undefined: Node = ZERO  # positive where the function, as written, is NaN


class _TooLong(Exception):
    pass


def trace(label: str, closed: core.ClosedJaxpr, *args: Node) -> Traced:
    """A function of single numbers, at `args`. `label` tells its opaque parts from another's."""
    inputs = [_boxed(Traced(arg)) for arg in args]
    try:
        return _Tracer(label).run(closed.jaxpr, closed.consts, inputs)[0].item()
    except _TooLong:
        return as_written(label, closed, *args)


def as_written(label: str, closed: core.ClosedJaxpr, *args: Node) -> Traced:
    """The whole function as one opaque call, which nothing rewrites."""
    return Traced(_kernel(lambda *v: written.run(closed, v)[0], label, len(args))(*args))


def _boxed(item: Any, shape: tuple[int, ...] = ()) -> np.ndarray:
    array = np.empty(shape, object)
    array.fill(item)
    return array


def _symbolic(array: np.ndarray) -> np.ndarray:
    """Arrays of numbers stay so until they meet one of expressions."""
    if array.dtype == object:
        return array
    boxed = _boxed(None, array.shape)
    for index, value in np.ndenumerate(array):
        boxed[index] = Traced(ZERO, ONE) if math.isnan(value) else Traced(const(value))
    return boxed


def _kernel(function: Callable[..., Any], name: str, arity: int) -> Kernel:
    def scalar(*args: Any) -> Any:
        return jnp.asarray(function(*(jnp.asarray(arg, float) for arg in args)), jnp.float64)

    run = jnp.vectorize(scalar)
    if not _has_loop(jax.make_jaxpr(scalar)(*np.ones(arity))):
        return Kernel(f"opaque {name}", run, opaque=True)
    # A loop of unknown length has no reverse mode, so its derivatives are taken forwards.
    forwards = with_partials(lambda *args: (run(*args),), arity)
    return Kernel(f"opaque {name}", lambda *args: forwards(*args)[0], opaque=True)


def _has_loop(item: Any) -> bool:
    if isinstance(item, tuple | list):
        return any(map(_has_loop, item))
    return any(
        eqn.primitive.name == "while" or _has_loop(list(eqn.params.values()))
        for eqn in getattr(item, "eqns", ())
    )


class _Tracer:
    """Runs a jaxpr on arrays of expressions."""

    def __init__(self, label: str) -> None:
        self._elements, self._names = 0, (f"{label} {i}" for i in count())

    def run(self, jaxpr: Any, constants: Sequence[Any], args: Sequence[Any]) -> list[np.ndarray]:
        known = dict(zip(jaxpr.constvars, map(np.asarray, constants), strict=True))
        known |= zip(jaxpr.invars, args, strict=True)

        def read(var: Any) -> np.ndarray:
            return np.asarray(var.val) if isinstance(var, core.Literal) else known[var]

        calls = written.inlined_calls(jaxpr)
        for eqn in jaxpr.eqns:
            if id(eqn) in calls:
                name, arguments = calls[id(eqn)]
                known[eqn.outvars[0]] = self._each(name, LIBRARY[name], [*map(read, arguments)])
                continue
            known |= zip(eqn.outvars, self._apply(eqn, list(map(read, eqn.invars))), strict=True)
        return [_symbolic(read(var)) for var in jaxpr.outvars]

    def _apply(self, eqn: Any, args: list[np.ndarray]) -> list[np.ndarray]:
        name, params, result = eqn.primitive.name, eqn.params, eqn.outvars[0].aval
        if all(arg.dtype != object for arg in args):
            return written.apply(eqn, args)
        # JAX's own composite functions are full of guards, and simpler as mathematics.
        called, operands = written.library_name(eqn) or "", list(written.operands(eqn, args))
        if called in LIBRARY and LIBRARY[called].__code__.co_argcount == len(operands):
            return [self._each(called, LIBRARY[called], operands)]
        if name in written.CALLS or called in LIBRARY:
            inner = written.body_of(eqn)
            return self.run(getattr(inner, "jaxpr", inner), getattr(inner, "consts", ()), args)
        if name in written.REARRANGING:
            return _rearranged(eqn, list(map(_symbolic, args)))
        if name in _REDUCTIONS and args[0].size:
            ends = range(-len(params["axes"]), 0)
            rows = np.moveaxis(args[0], params["axes"], ends).reshape(*result.shape, -1)
            columns = [rows[..., i] for i in range(rows.shape[-1])]
            return [self._each(name, lambda *all: reduce(_REDUCTIONS[name], all), columns)]
        if name == "integer_pow":
            return [self._each("pow", RULES["pow"], [*args, np.array(params["y"])])]
        kinds = [np.dtype(var.aval.dtype).kind for var in (*eqn.invars, *eqn.outvars)]
        if name == "convert_element_type" and (kinds[0] == "b" or kinds[1] == "f"):
            return args
        two_way = name != "select_n" or kinds[0] == "b"
        if name in RULES and two_way and set(kinds) <= set("bf") | set("i" * (name == "pow")):
            found = self._each(name, RULES[name], args)
            if all(item is not None for item in found.flat):
                return [found]
        return self._opaque(eqn, args)

    def _each(self, name: str, rule: Callable[..., Any], args: list[np.ndarray]) -> np.ndarray:
        arrays = np.broadcast_arrays(*map(_symbolic, args))
        found = _boxed(None, arrays[0].shape)
        self._count(found.size)
        for index in np.ndindex(found.shape):
            values, undefined = zip(*(array[index] for array in arrays), strict=True)
            if (value := rule(*values)) is None:
                return _boxed(None)
            if name == "select_n":  # the branch that is not taken may be NaN
                undefined = (undefined[0], choose(values[0], undefined[2], undefined[1]))
            if name in COMPARISONS:
                value, undefined = if_undefined(add(*undefined), COMPARISONS[name], value), ()
            outside = DOMAINS[name](*values) if name in DOMAINS else ZERO
            found[index] = Traced(value, add(*undefined, outside))
        return found

    def _count(self, size: int) -> None:
        self._elements += size if size > 1 else 0
        if self._elements > _MOST_ELEMENTS:
            raise _TooLong

    def _opaque(self, eqn: Any, args: list[np.ndarray]) -> list[np.ndarray]:
        """Any other operation keeps its own value and derivative rules."""
        inputs = [item for arg in args if arg.dtype == object for item in arg.flat]
        undefined = add(*(item.undefined for item in inputs))

        def call(*numbers: Any) -> list[Any]:
            rest = iter(numbers)
            arrays = [
                jnp.stack([next(rest) for _ in arg.flat]).reshape(arg.shape).astype(var.aval.dtype)
                if arg.dtype == object
                else arg
                for arg, var in zip(args, eqn.invars, strict=True)
            ]
            return written.apply(eqn, arrays)

        results = [_boxed(None, var.aval.shape) for var in eqn.outvars]
        for i, result in enumerate(results):
            self._count(result.size)
            for index in np.ndindex(result.shape):
                kernel = _kernel(
                    lambda *v, i=i, at=index: call(*v)[i][at], next(self._names), len(inputs)
                )
                result[index] = Traced(kernel(*(item.value for item in inputs)), undefined)
        return results


def _rearranged(eqn: Any, args: list[np.ndarray]) -> list[np.ndarray]:
    """Apply the operation to the elements' places."""
    items = np.concatenate([arg.ravel() for arg in args])
    starts = np.cumsum([0, *(arg.size for arg in args)])
    places = [np.arange(arg.size).reshape(arg.shape) + at for arg, at in zip(args, starts)]  # noqa: B905
    found = written.constant(lambda: jax.tree.leaves(eqn.primitive.bind(*places, **eqn.params)))
    return [items[np.ravel(place)].reshape(place.shape) for place in found]
