"""A traced function as a flat list of NumPy calls, with nothing in it twice and nothing unused."""

import math
from collections.abc import Hashable, Sequence
from functools import cache, reduce
from itertools import compress
from operator import itemgetter
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend.core import JaxprEqn, Literal

from . import indexing  # noqa: F401 (it adds its rules)
from .operations import (
    RULES,
    Operation,
    UnsupportedError,
    as_word,
    batch_of,
    full,
    is_threefry,
    select,
    shapes,
    unchanged,
)

_CALLS = (
    "jit",
    "pjit",
    "closed_call",
    "custom_jvp_call",
    "custom_vjp_call",
    "remat2",
    "checkpoint",
)
_USUAL_TURNS = 8  # of a loop whose length is not known in advance
_NEUTRAL = {np.add: 0, np.multiply: 1, np.subtract: 0, np.divide: 1, np.bitwise_or: 0}
_COMMUTATIVE = (np.add, np.multiply, np.bitwise_and, np.bitwise_or)


class Cost(NamedTuple):
    """The work in one run, counted and not timed."""

    calls: int = 0  # of NumPy
    for_a_job: int = 0  # elements computed
    for_a_row: int = 0
    widest_for_a_job: int = 1  # elements in any one value
    widest_for_a_row: int = 1


class _Node(NamedTuple):
    operation: Operation | None  # None for an input or a constant
    inputs: tuple[int, ...] = ()
    size: int = 1


class Tape:
    """Call it with a value for each of the trace's inputs, each with axes for jobs and rows.

    The caller silences NumPy's floating-point warnings, since JAX has none.
    """

    @classmethod
    def of(cls, jaxpr: Any) -> "Tape":
        graph = _Graph()
        inputs = [graph.add(_Node(None)) for _ in _opened(jaxpr)[0].invars]
        outputs = graph.inlined(jaxpr, inputs)
        nodes = {place: node for place, node in enumerate(graph.nodes) if node.operation}
        return cls(nodes, graph.constants, inputs, outputs)

    def __init__(
        self,
        nodes: dict[int, _Node],
        constants: dict[int, Any],
        inputs: list[int],
        outputs: list[int],
    ) -> None:
        self._inputs, self._outputs, self._nodes = inputs, outputs, {}
        last_reader = dict.fromkeys(outputs, -1)
        for place, node in reversed(nodes.items()):
            if place in last_reader:
                self._nodes[place] = node
                for read in node.inputs:
                    last_reader.setdefault(read, place)
        self._nodes = dict(reversed(self._nodes.items()))

        # A value's slot is reused after its last reader, which frees it while it is still in cache.
        self._constants = {place: constants[place] for place in last_reader if place in constants}
        slots = {place: slot for slot, place in enumerate([*inputs, *self._constants])}
        self._start = list(self._constants.values())
        self._steps: list[tuple[Any, ...]] = []
        free: list[int] = []
        for place, node in self._nodes.items():
            first, second, *others = [*(slots[read] for read in node.inputs), None, None]
            free += (slots[r] for r in set(node.inputs) if last_reader[r] == place)
            if not free:
                free.append(len(self._inputs) + len(self._start))
                self._start.append(None)
            slots[place] = free.pop()
            self._steps.append((node.operation, first, second, others[:-2], slots[place]))
        self._results = [slots[place] for place in outputs]
        self.length: int = sum(1 + _inner_length(node) for node in self._nodes.values())
        self.cost, self.split = cache(self._cost), cache(self._split)

    def __call__(self, *inputs: np.ndarray) -> list[np.ndarray]:
        values = [*inputs, *self._start]
        for operation, first, second, others, result in self._steps:
            if second is None:
                values[result] = operation(values[first])
            elif not others:
                values[result] = operation(values[first], values[second])
            else:
                rest = [values[slot] for slot in others]
                values[result] = operation(values[first], values[second], *rest)
        return [values[slot] for slot in self._results]

    def _following(self, varies: tuple[bool, ...]) -> set[int]:
        """The values that depend on the inputs which vary."""
        varying = set(compress(self._inputs, varies))
        for place, node in self._nodes.items():
            if not varying.isdisjoint(node.inputs):
                varying.add(place)
        return varying

    def _split(self, varies: tuple[bool, ...]) -> tuple["Tape", "Tape"]:
        """What need be done only once, and what must be done whenever some inputs vary.

        Both take all the inputs, and the second takes the first's results after them.
        """
        varying = self._following(varies)
        later = {place: node for place, node in self._nodes.items() if place in varying}
        read = {*self._outputs, *(place for node in later.values() for place in node.inputs)}
        handed = [place for place in self._nodes if place in read and place not in varying]
        return (
            Tape(self._nodes, self._constants, self._inputs, handed),
            Tape(later, self._constants, self._inputs + handed, self._outputs),
        )

    def _cost(self, by_row: tuple[bool, ...]) -> Cost:
        """`by_row` says which inputs differ from row to row."""
        varying, calls, elements, widest = self._following(by_row), 0, [0, 0], [1, 1]
        for place, node in self._nodes.items():
            varies = place in varying
            parts = [Cost(1, node.size, 0, node.size)]
            if isinstance(loop := node.operation, _Control):
                parts = [tape.cost((False,) * len(tape._inputs)) for tape in loop.tapes]
            turns = loop.turns if isinstance(loop, _Control) else 1
            for part in parts:
                calls += turns * part.calls
                elements[varies] += turns * part.for_a_job
                widest[varies] = max(widest[varies], part.widest_for_a_job)
        return Cost(calls, *elements, *widest)


def _inner_length(node: _Node) -> int:
    loop = node.operation
    return sum(tape.length for tape in loop.tapes) if isinstance(loop, _Control) else 0


def _opened(jaxpr: Any) -> tuple[Any, Sequence[Any]]:
    """The equations and their constants, which versions of JAX keep together or apart."""
    return getattr(jaxpr, "jaxpr", jaxpr), getattr(jaxpr, "consts", ())


def as_numpy(value: Any, dtype: Any) -> np.ndarray:
    if isinstance(dtype, np.dtype):
        return np.asarray(value, dtype)
    return as_word(np.asarray(jax.random.key_data(value)), -1)


class _Graph:
    """Values by number. One that exists already, or follows from constants, is not added."""

    def __init__(self) -> None:
        self.nodes: list[_Node] = []
        self.constants: dict[int, Any] = {}
        self._known: dict[Hashable, int] = {}
        self._calls: dict[Hashable, list[int]] = {}

    def add(self, node: _Node) -> int:
        self.nodes.append(node)
        return len(self.nodes) - 1

    def inlined(self, closed: Any, inputs: Sequence[int]) -> list[int]:
        jaxpr, constants = _opened(closed)
        if jaxpr.effects or any(isinstance(value, jax.core.Tracer) for value in constants):
            raise UnsupportedError("a side effect, or a value that is still being traced")
        places = dict(zip(jaxpr.invars, inputs, strict=True))
        for variable, value in zip(jaxpr.constvars, constants, strict=True):
            places[variable] = self._given(value, variable.aval)

        def read(v: Any) -> int:
            return self._given(v.val, v.aval) if type(v) is Literal else places[v]

        for eqn in jaxpr.eqns:
            found = self._results(eqn, tuple(map(read, eqn.invars)))
            places.update(zip(eqn.outvars, found, strict=True))
        return [read(variable) for variable in jaxpr.outvars]

    def _given(self, value: Any, aval: Any) -> int:
        _check_type(aval.dtype)
        value = as_numpy(value, aval.dtype)
        return self._constant(value[..., None, None] if value.ndim else value)

    def _constant(self, value: Any) -> int:
        value = np.asarray(value)
        value = value.reshape(()) if value.size == 1 else value
        key = (value.dtype, value.shape, value.tobytes())
        if key not in self._known:
            self._known[key] = self.add(_Node(None))
            self.constants[self._known[key]] = value
        return self._known[key]

    def _results(self, eqn: JaxprEqn, inputs: tuple[int, ...]) -> Sequence[int]:
        name = eqn.primitive.name
        if name in _CALLS:
            inner = eqn.params.get("jaxpr") or eqn.params["call_jaxpr"]
            if (inner, inputs) not in self._calls:
                self._calls[inner, inputs] = self.inlined(inner, inputs)
            return self._calls[inner, inputs]
        if name == "optimization_barrier":
            return inputs
        if name not in RULES and name not in _CONTROL:
            raise UnsupportedError(name)
        types: list[Any] = [variable.aval for variable in eqn.outvars]
        for aval in types:
            _check_type(aval.dtype)
        if name in _CONTROL:
            operation: Operation = _CONTROL[name](eqn)
        else:
            operation = RULES[name](eqn)
        if (same := self._simplified(operation, inputs)) is not None:
            return [same]
        several = eqn.primitive.multiple_results
        if all(place in self.constants for place in inputs):
            with np.errstate(all="ignore"):
                found = operation(*(self.constants[place] for place in inputs))
            return [self._constant(value) for value in (found if several else [found])]
        if operation in _COMMUTATIVE:
            inputs = tuple(sorted(inputs))
        sizes = [math.prod(aval.shape) for aval in types]
        place = self._once(_meaning(eqn, operation), _Node(operation, inputs, sum(sizes)))
        if not several:
            return [place]
        return [self._once(i, _Node(itemgetter(i), (place,), 0)) for i in range(len(types))]

    def _once(self, meaning: Hashable, node: _Node) -> int:
        key = (meaning, node.inputs)
        if key not in self._known:
            self._known[key] = self.add(node)
        return self._known[key]

    def _simplified(self, operation: Operation, inputs: tuple[int, ...]) -> int | None:
        """A value that the result is known to equal. Autodiff leaves many a product with 1."""
        if operation is unchanged:
            return inputs[0]
        if operation is select:
            condition, no, yes = inputs
            if no == yes or self._equals(condition, False):
                return no
            return yes if self._equals(condition, True) else None
        if operation in _NEUTRAL:
            if self._equals(inputs[1], _NEUTRAL[operation]):
                return inputs[0]
            if operation in _COMMUTATIVE and self._equals(inputs[0], _NEUTRAL[operation]):
                return inputs[1]
        if operation is np.negative and self.nodes[inputs[0]].operation is np.negative:
            return self.nodes[inputs[0]].inputs[0]
        return None

    def _equals(self, place: int, number: float) -> bool:
        value = self.constants.get(place)
        return value is not None and value.ndim == 0 and value.item() == number


def _check_type(dtype: Any) -> None:
    if not isinstance(dtype, np.dtype):
        if not is_threefry(dtype):
            raise UnsupportedError(str(dtype))
    elif dtype.kind not in "biuf" and dtype != jax.dtypes.float0:
        raise UnsupportedError(str(dtype))


def _meaning(eqn: JaxprEqn, operation: Operation) -> Hashable:
    """What is equal for two equations that do the same to the same inputs."""
    if isinstance(operation, np.ufunc) or operation is select:
        return operation
    if isinstance(operation, _Control):
        return eqn.primitive, *eqn.params.values()
    return eqn.primitive, repr(eqn.params), *shapes(eqn.invars)


class _Control:
    """A loop or a branch, whose parts are tapes of their own."""

    tapes: list[Tape]
    turns = 1


class _While(_Control):
    """Each job and row goes on for as long as its own condition holds."""

    turns = _USUAL_TURNS

    def __init__(self, eqn: JaxprEqn) -> None:
        self.tapes = [Tape.of(eqn.params["cond_jaxpr"]), Tape.of(eqn.params["body_jaxpr"])]
        self._counts = eqn.params["cond_nconsts"], eqn.params["body_nconsts"]
        # Under vmap the condition has axes, which lead those of every value that is carried.
        (self._tests,) = shapes(_opened(eqn.params["cond_jaxpr"])[0].outvars)
        self._extra = [len(shape) - len(self._tests) for shape in shapes(eqn.outvars)]

    def __call__(self, *inputs: np.ndarray) -> Sequence[np.ndarray]:
        test, (first, second) = self.tapes[0], self._counts
        for_test, for_body = inputs[:first], inputs[first : first + second]
        carried: Sequence[np.ndarray] = inputs[first + second :]
        once, body = self.tapes[1].split((False,) * second + (True,) * len(carried))
        steady = None
        while count := np.count_nonzero(going := test(*for_test, *carried)[0]):
            steady = once(*for_body, *carried) if steady is None else steady
            moved = body(*for_body, *carried, *steady)
            if count < going.size:
                going = full(going, self._tests)
                masks = (going[..., *[None] * extra, :, :] for extra in self._extra)
                moved = list(map(np.where, masks, moved, carried))
            carried = moved
        return carried


class _Scan(_Control):
    def __init__(self, eqn: JaxprEqn) -> None:
        self.tapes, self.turns = [Tape.of(eqn.params["jaxpr"])], eqn.params["length"]
        if not self.turns:
            raise UnsupportedError("a scan of no steps")
        if "num_consts" in eqn.params:
            self._fixed, self._carried = eqn.params["num_consts"], eqn.params["num_carry"]
        else:  # from JAX 0.12
            self._fixed, self._carried, _ = (len(list(p)) for p in eqn.params["ft_in"].unpack())
        self._order = slice(None, None, -1 if eqn.params["reverse"] else 1)
        self._read = shapes(eqn.invars[self._fixed + self._carried :])
        self._written = [shape[1:] for shape in shapes(eqn.outvars[self._carried :])]

    def __call__(self, *inputs: np.ndarray) -> list[np.ndarray]:
        fixed, rest = inputs[: self._fixed], list(inputs[self._fixed :])
        carried, read = rest[: self._carried], list(map(full, rest[self._carried :], self._read))
        written = []
        for turn in range(self.turns)[self._order]:
            found = self.tapes[0](*fixed, *carried, *(column[turn] for column in read))
            carried = found[: self._carried]
            written.append(found[self._carried :])
        for shape, column in zip(self._written, zip(*written, strict=True), strict=True):
            batch = batch_of(*column)
            carried.append(np.array([full(value, shape, batch) for value in column[self._order]]))
        return carried


class _Branch(_Control):
    """Every branch that some job or row takes is run for all of them."""

    def __init__(self, eqn: JaxprEqn) -> None:
        if eqn.params.get("branches_platforms") is not None:
            raise UnsupportedError("a choice between platforms")
        self.tapes = [Tape.of(branch) for branch in eqn.params["branches"]]

    def __call__(self, which: np.ndarray, *inputs: np.ndarray) -> list[np.ndarray]:
        def with_branch(found: list[np.ndarray], taken: int) -> list[np.ndarray]:
            pairs = zip(found, self.tapes[taken](*inputs), strict=True)
            return [np.where(which == taken, new, old) for old, new in pairs]

        first, *others = np.unique(which).tolist()
        return reduce(with_branch, others, self.tapes[first](*inputs))


_CONTROL: dict[str, Any] = {"while": _While, "scan": _Scan, "cond": _Branch}
