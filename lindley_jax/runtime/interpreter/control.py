"""JAX's loops and branches, whose parts are tapes of their own."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from jax.extend.core import JaxprEqn

from .operations import UnsupportedError, batch_of, full, shapes
from .tape import PIECE, Compound, Tape

Recorder = Callable[[Any], Tape]

_USUAL_TURNS = 8  # of a loop whose length is not known in advance


class While(Compound):
    """Each job and row goes on for as long as its own condition holds."""

    turns = _USUAL_TURNS

    def __init__(self, eqn: JaxprEqn, recorded: Recorder) -> None:
        self._tested, fixed = eqn.params["cond_nconsts"], eqn.params["body_nconsts"]
        self._carried = slice(fixed, fixed + len(eqn.outvars))
        varies = (False,) * fixed + (True,) * len(eqn.outvars)
        self.before, body = recorded(eqn.params["body_jaxpr"]).split(varies)
        self.tapes = [recorded(eqn.params["cond_jaxpr"]), body]
        # Under vmap the condition has axes, which lead those of every value that is carried.
        self._tests = eqn.params["cond_jaxpr"].out_avals[0].shape
        self._extra = [len(shape) - len(self._tests) for shape in shapes(eqn.outvars)]

    def __call__(self, *inputs: np.ndarray) -> Sequence[np.ndarray]:
        (test, body), carried = self.tapes, self._carried
        for_test, state = inputs[: self._tested], list(inputs[self._tested :])
        while count := np.count_nonzero(going := test(*for_test, *state[carried])[0]):
            moved = body(*state)
            if count < going.size:
                going = full(going, self._tests)
                masks = (going[..., *[None] * extra, :, :] for extra in self._extra)
                moved = list(map(np.where, masks, moved, state[carried]))
            state[carried] = moved
        return state[carried]


class Scan(Compound):
    """One that carries nothing, as `lax.map` is, takes its turns side by side, as rows."""

    def __init__(self, eqn: JaxprEqn, recorded: Recorder) -> None:
        if not (length := eqn.params["length"]):
            raise UnsupportedError("a scan of no steps")
        if "num_consts" in eqn.params:
            fixed, carried = eqn.params["num_consts"], eqn.params["num_carry"]
        else:  # from JAX 0.12
            fixed, carried, _ = (len(list(part)) for part in eqn.params["ft_in"].unpack())
        self._carried, self._read = (
            slice(fixed, fixed + carried),
            slice(fixed + carried, len(eqn.invars)),
        )
        varies = tuple(place >= fixed for place in range(len(eqn.invars)))
        self.before, body = recorded(eqn.params["jaxpr"]).split(varies)
        self.tapes, (self.turns, self.width) = [body], (length, 1) if carried else (1, length)
        self._order = slice(None, None, -1 if eqn.params["reverse"] else 1)
        self._columns = shapes(eqn.invars[self._read])
        self._written = [shape[1:] for shape in shapes(eqn.outvars[carried:])]

    def __call__(self, *inputs: np.ndarray) -> list[np.ndarray]:
        state = list(inputs)
        return self._side_by_side(state) if self.width > 1 else self._in_turn(state)

    def _in_turn(self, state: list[np.ndarray]) -> list[np.ndarray]:
        columns, written = list(map(full, state[self._read], self._columns)), []
        count = len(state[self._carried])
        for turn in range(self.turns)[self._order]:
            state[self._read] = [column[turn] for column in columns]
            found = self.tapes[0](*state)
            state[self._carried] = found[:count]
            written.append(found[count:])
        results = state[self._carried]
        for shape, column in zip(self._written, zip(*written, strict=True), strict=True):
            batch = batch_of(*column)
            results.append(np.array([full(value, shape, batch) for value in column[self._order]]))
        return results

    def _side_by_side(self, state: list[np.ndarray]) -> list[np.ndarray]:
        (body,), (jobs, rows) = self.tapes, batch_of(*state)
        pairs = zip(state[self._read], self._columns, strict=True)
        columns = [full(column, shape, (batch_of(column)[0], rows)) for column, shape in pairs]
        state[self._read] = [np.zeros(())] * len(columns)
        widest = body.cost((False,) * len(body.inputs)).widest_for_a_job
        step, parts = max(1, 2 * PIECE // (jobs * rows * widest)), []
        for first in range(0, self.width, step):
            count = min(step, self.width - first)
            inputs = [np.tile(v, count) if batch_of(v)[1] > 1 else v for v in state]
            taken = (np.moveaxis(column[first : first + count], 0, -2) for column in columns)
            inputs[self._read] = [part.reshape(*part.shape[:-2], count * rows) for part in taken]
            found = zip(body(*inputs), self._written, strict=True)
            parts.append(
                [full(v, s, (jobs, count * rows)).reshape(*s, jobs, count, rows) for v, s in found]
            )
        return [
            np.moveaxis(np.concatenate(pieces, -2), -2, 0) for pieces in zip(*parts, strict=True)
        ]


class Branch(Compound):
    """Every branch that some job or row takes is run for all of them."""

    def __init__(self, eqn: JaxprEqn, recorded: Recorder) -> None:
        if eqn.params.get("branches_platforms") is not None:
            raise UnsupportedError("a choice between platforms")
        self.tapes = [recorded(branch) for branch in eqn.params["branches"]]

    def __call__(self, *inputs: np.ndarray) -> list[np.ndarray]:
        which, *operands = inputs

        def with_branch(found: list[np.ndarray], taken: int) -> list[np.ndarray]:
            pairs = zip(found, self.tapes[taken](*operands), strict=True)
            return [np.where(which == taken, new, old) for old, new in pairs]

        first, *others = np.unique(which).tolist()
        return reduce(with_branch, others, self.tapes[first](*operands))


CONTROL: dict[str, Callable[[JaxprEqn, Recorder], Compound]] = {
    "while": While,
    "scan": Scan,
    "cond": Branch,
}
