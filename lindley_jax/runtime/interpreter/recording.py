"""From JAX's trace to a tape, in which nothing is computed twice and constants are folded."""

import math
from collections.abc import Hashable, Sequence
from itertools import count
from operator import itemgetter
from typing import Any
from weakref import WeakKeyDictionary

import jax
import numpy as np
from jax.extend.core import JaxprEqn, Literal

from . import indexing  # noqa: F401 (it adds its rules)
from .control import CONTROL
from .operations import (
    RULES,
    SEVERAL_RESULTS,
    UnsupportedError,
    as_word,
    is_known,
    is_understood,
    select,
    shapes,
    unchanged,
)
from .tape import Node, Tape

_CALLS = ("jit", "pjit", "closed_call", "custom_jvp_call", "custom_vjp_call", "remat2")
_NEUTRAL = {np.add: 0, np.multiply: 1, np.subtract: 0, np.divide: 1, np.bitwise_or: 0}
_COMMUTATIVE = (np.add, np.multiply, np.bitwise_and, np.bitwise_or)
_ZERO = 0  # the number of `structural_zero`'s value, in every tape

_tapes: WeakKeyDictionary[Any, Tape] = WeakKeyDictionary()


def recorded(closed: Any) -> Tape:
    """Each function within a trace is recorded once, and then copied to wherever it is called."""
    if (tape := _tapes.get(closed)) is None:
        tape = _tapes[closed] = _Recording().of(closed)
    return tape


def as_numpy(value: Any, dtype: Any) -> np.ndarray:
    if isinstance(dtype, np.dtype):
        return np.asarray(value, dtype)
    return as_word(np.asarray(jax.random.key_data(value)), -1)


class _Recording:
    def __init__(self) -> None:
        self._numbers = count(_ZERO + 1)
        self._nodes: dict[int, Node] = {}
        self._constants: dict[int, Any] = {_ZERO: np.zeros(())}
        self._known: dict[Hashable, Any] = {}

    def of(self, closed: Any) -> Tape:
        # Versions of JAX keep the equations and their constants together or apart.
        jaxpr, constants = getattr(closed, "jaxpr", closed), getattr(closed, "consts", ())
        if jaxpr.effects or any(isinstance(value, jax.core.Tracer) for value in constants):
            raise UnsupportedError("a side effect, or a value that is still being traced")
        for variable in jaxpr.invars:
            _check_type(getattr(variable.aval, "dtype", None))
        inputs = [next(self._numbers) for _ in jaxpr.invars]
        places = dict(zip(jaxpr.invars, inputs, strict=True))
        for variable, value in zip(jaxpr.constvars, constants, strict=True):
            places[variable] = self._given(value, variable.aval)

        def read(v: Any) -> int:
            return self._given(v.val, v.aval) if type(v) is Literal else places[v]

        with np.errstate(all="ignore"):
            for eqn in jaxpr.eqns:
                found = self._results(eqn, tuple(map(read, eqn.invars)))
                places.update(zip(eqn.outvars, found, strict=True))
        outputs = [read(variable) for variable in jaxpr.outvars]
        return Tape(self._nodes, self._constants, inputs, outputs)

    def _results(self, eqn: JaxprEqn, inputs: tuple[int, ...]) -> Sequence[int]:
        name = eqn.primitive.name
        if name in _CALLS:
            if eqn.params.get("name") == "structural_zero":  # see `runtime.tuning`
                return [_ZERO]
            return self._copied(
                recorded(eqn.params.get("jaxpr") or eqn.params["call_jaxpr"]), inputs
            )
        if name == "optimization_barrier":
            return inputs
        if name not in CONTROL and not is_understood(eqn):
            raise UnsupportedError(name)
        types: list[Any] = [variable.aval for variable in eqn.outvars]
        for aval in types:
            _check_type(aval.dtype)
        meaning: Hashable
        if name in CONTROL:
            operation = CONTROL[name](eqn, recorded)
            if before := operation.before:
                inputs += tuple(self._copied(before, inputs[len(inputs) - len(before.inputs) :]))
            meaning = (name, *eqn.params.values())
        else:
            meaning = operation = RULES[name](eqn)  # type: ignore[assignment]
            if not (isinstance(operation, np.ufunc) or operation in (select, unchanged)):
                meaning = (name, repr(eqn.params), *shapes(eqn.invars))
        size = max((math.prod(aval.shape) for aval in types), default=0)
        place = self._added(Node(operation, inputs, meaning, size))
        if name not in SEVERAL_RESULTS and name not in CONTROL:
            return [place]
        return [self._added(Node(itemgetter(i), (place,), i, 0)) for i in range(len(types))]

    def _copied(self, tape: Tape, inputs: tuple[int, ...]) -> list[int]:
        if (tape, inputs) not in self._known:
            places = dict(zip(tape.inputs, inputs, strict=True))
            for place, value in tape.constants.items():
                places[place] = _ZERO if place == _ZERO else self._constant(value)
            for place, (operation, read, meaning, size) in tape.nodes.items():
                own = tuple([places[one] for one in read])
                places[place] = self._added(Node(operation, own, meaning, size))
            self._known[tape, inputs] = [places[place] for place in tape.outputs]
        return self._known[tape, inputs]

    def _given(self, value: Any, aval: Any) -> int:
        _check_type(aval.dtype)
        value = as_numpy(value, aval.dtype)
        return self._constant(value[..., None, None] if value.ndim else value)

    def _constant(self, value: Any) -> int:
        value = np.asarray(value)
        value = value.reshape(()) if value.size == 1 else value
        key = (value.dtype, value.shape, value.tobytes())
        if key not in self._known:
            self._known[key] = place = next(self._numbers)
            self._constants[place] = value
        return self._known[key]

    def _added(self, node: Node) -> int:
        operation, inputs, meaning, _ = node
        key = (meaning, tuple(sorted(inputs)) if operation in _COMMUTATIVE else inputs)
        if (place := self._known.get(key)) is None:
            if (place := self._simplified(node)) is None:
                self._nodes[place := next(self._numbers)] = node
            self._known[key] = place
        return place

    def _simplified(self, node: Node) -> int | None:
        """A value that the result is known to equal. Autodiff leaves many a product with 0 or 1."""
        operation, inputs, *_ = node
        if operation is unchanged or (operation is select and inputs[1] == inputs[2]):
            return inputs[-1]
        if operation is np.negative and (inner := self._nodes.get(inputs[0])):
            return inner.inputs[0] if inner.operation is np.negative else None
        if inputs and self._constants.keys().isdisjoint(inputs):
            return None
        if (operation is np.multiply and _ZERO in inputs) or (
            operation is np.divide and inputs[0] == _ZERO
        ):
            return _ZERO
        if operation is select:
            if self._equals(inputs[0], True) or self._equals(inputs[0], False):
                return inputs[1 + self._equals(inputs[0], True)]
            if _ZERO in inputs and self._equals(inputs[1], 0) and self._equals(inputs[2], 0):
                return _ZERO
        if operation in _NEUTRAL:
            if self._equals(inputs[1], _NEUTRAL[operation]):
                return inputs[0]
            if operation in _COMMUTATIVE and self._equals(inputs[0], _NEUTRAL[operation]):
                return inputs[1]
        return self._folded(node) if all(place in self._constants for place in inputs) else None

    def _folded(self, node: Node) -> int:
        value = node.operation(*(self._constants[place] for place in node.inputs))
        if isinstance(value, list | tuple):  # several results, which later nodes take apart
            self._constants[place := next(self._numbers)] = value
            return place
        if _ZERO in node.inputs and value.dtype == np.float64 and not value.any():
            return _ZERO
        return self._constant(value)

    def _equals(self, place: int, number: float) -> bool:
        value = self._constants.get(place)
        return value is not None and value.ndim == 0 and value.item() == number


def _check_type(dtype: Any) -> None:
    if not is_known(dtype):
        raise UnsupportedError(str(dtype))
