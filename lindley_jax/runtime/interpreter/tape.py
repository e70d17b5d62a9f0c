"""A traced function as a flat list of NumPy calls."""

import operator
from collections.abc import Hashable
from functools import cache, cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from .operations import Operation, plainest

PIECE = 2**14  # elements in a value that stays in the processor's cache with its neighbours

# On single numbers, which much of a law's arithmetic is, an operator takes a tenth of the time.
_OPERATORS: dict[Operation, Operation] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.negative: operator.neg,
    np.absolute: operator.abs,
    np.less: operator.lt,
    np.greater: operator.gt,
    np.equal: operator.eq,
    np.bitwise_and: operator.and_,
    np.bitwise_or: operator.or_,
}


class Node(NamedTuple):
    """One call. Values are known by number, in the order in which they are computed."""

    operation: Operation
    inputs: tuple[int, ...]
    meaning: Hashable  # equal for two nodes that do the same to the same inputs
    size: int  # of its result, for one job and row


class Cost(NamedTuple):
    """The work in one run, counted and not timed."""

    calls: int  # of NumPy
    for_a_job: int  # elements computed
    for_a_row: int
    widest_for_a_job: int  # elements in any one value
    widest_for_a_row: int


class Compound:
    """An operation that runs other tapes, each about `turns` times on `width` elements at once.

    What is the same in every turn is done `before`, from the last of the operation's inputs, and
    its results are further inputs.
    """

    tapes: list["Tape"]
    before: "Tape | None" = None
    turns = width = 1

    def __call__(self, *inputs: np.ndarray) -> Any:
        raise NotImplementedError


class Tape:
    """Call it with a value for each input, with axes for jobs and rows. Unused nodes are dropped.

    The caller silences NumPy's floating-point warnings, since JAX has none.
    """

    def __init__(
        self,
        nodes: dict[int, Node],
        constants: dict[int, Any],
        inputs: list[int],
        outputs: list[int],
    ) -> None:
        self.inputs, self.outputs, needed = inputs, outputs, set(outputs)
        for place, node in reversed(nodes.items()):
            if place in needed:
                needed.update(node.inputs)
        self.nodes = {place: node for place, node in nodes.items() if place in needed}
        self.constants = {place: value for place, value in constants.items() if place in needed}
        self.cost, self.split = cache(self._cost), cache(self._split)

    def __call__(self, *inputs: np.ndarray) -> list[np.ndarray]:
        spare, steps, results = self._plan
        values = [*map(plainest, inputs), *spare]
        for operation, first, second, others, result in steps:
            if second is None:
                values[result] = operation(values[first])
            elif not others:
                values[result] = operation(values[first], values[second])
            else:
                rest = [values[slot] for slot in others]
                values[result] = operation(values[first], values[second], *rest)
        return [values[slot] for slot in results]

    @cached_property
    def _plan(self) -> tuple[list[Any], list[tuple[Any, ...]], list[int]]:
        """A value's slot is reused after its last reader, which keeps the work in cache."""
        last_reader = {read: place for place, node in self.nodes.items() for read in node.inputs}
        last_reader |= dict.fromkeys(self.outputs, -1)
        slots = {place: slot for slot, place in enumerate([*self.inputs, *self.constants])}
        spare, steps = list(map(plainest, self.constants.values())), []
        free: list[int] = []
        for place, node in self.nodes.items():
            first, second, *others = [*[slots[read] for read in node.inputs], None]
            free += [slots[read] for read in set(node.inputs) if last_reader[read] == place]
            if not free:
                free.append(len(self.inputs) + len(spare))
                spare.append(None)
            slots[place] = free.pop()
            operation = _OPERATORS.get(node.operation, node.operation)
            steps.append((operation, first, second, others[:-1], slots[place]))
        return spare, steps, [slots[place] for place in self.outputs]

    @cached_property
    def length(self) -> int:
        """Its operations, with those inside a loop counted once."""
        compound = [n.operation for n in self.nodes.values() if isinstance(n.operation, Compound)]
        return len(self.nodes) + sum(tape.length for one in compound for tape in one.tapes)

    def _following(self, varies: tuple[bool, ...]) -> set[int]:
        """The values that depend on the inputs which vary."""
        varying = set(compress(self.inputs, varies))
        for place, node in self.nodes.items():
            if not varying.isdisjoint(node.inputs):
                varying.add(place)
        return varying

    def _split(self, varies: tuple[bool, ...]) -> tuple["Tape", "Tape"]:
        """What need be done only once, and what must be done whenever some inputs vary.

        Both take all the inputs, and the second takes the first's results after them.
        """
        varying = self._following(varies)
        later = {place: node for place, node in self.nodes.items() if place in varying}
        read = {*self.outputs, *(place for node in later.values() for place in node.inputs)}
        handed = [place for place in self.nodes if place in read and place not in varying]
        return (
            Tape(self.nodes, self.constants, self.inputs, handed),
            Tape(later, self.constants, self.inputs + handed, self.outputs),
        )

    def _cost(self, by_row: tuple[bool, ...]) -> Cost:
        """`by_row` says which inputs differ from row to row."""
        varying, calls, elements, widest = self._following(by_row), 0, [0, 0], [1, 1]
        for place, (operation, _, _, size) in self.nodes.items():
            own_calls, own_elements, own_widest = 1, size, size
            if isinstance(operation, Compound):
                parts = [tape.cost((False,) * len(tape.inputs)) for tape in operation.tapes]
                own_calls = operation.turns * sum(part.calls for part in parts)
                own_elements = operation.turns * operation.width * sum(p.for_a_job for p in parts)
                if operation.width == 1:  # otherwise it cuts its own work into pieces
                    own_widest = max(part.widest_for_a_job for part in parts)
            varies = place in varying
            calls += own_calls
            elements[varies] += own_elements
            widest[varies] = max(widest[varies], own_widest)
        return Cost(calls, elements[0], elements[1], widest[0], widest[1])
