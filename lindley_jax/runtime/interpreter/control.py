"""JAX's loops and branches, whose parts are tapes of their own."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from jax.extend.core import JaxprEqn

from .operations import UnsupportedError, batch_of, full, shapes
from .tape import Compound, Tape

Recorder = Callable[[Any], Tape]

_USUAL_TURNS = 8  # of a loop whose length is not known in advance


class While(Compound):
    """Each job and row goes on for as long as its own condition holds."""

    turns = _USUAL_TURNS

    def __init__(self, eqn: JaxprEqn, recorded: Recorder) -> None:
        self.tapes = [recorded(eqn.params["cond_jaxpr"]), recorded(eqn.params["body_jaxpr"])]
        self._counts = eqn.params["cond_nconsts"], eqn.params["body_nconsts"]
        # Under vmap the condition has axes, which lead those of every value that is carried.
        self._tests = eqn.params["cond_jaxpr"].out_avals[0].shape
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


class Scan(Compound):
    def __init__(self, eqn: JaxprEqn, recorded: Recorder) -> None:
        self.tapes, self.turns = [recorded(eqn.params["jaxpr"])], eqn.params["length"]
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


class Branch(Compound):
    """Every branch that some job or row takes is run for all of them."""

    def __init__(self, eqn: JaxprEqn, recorded: Recorder) -> None:
        if eqn.params.get("branches_platforms") is not None:
            raise UnsupportedError("a choice between platforms")
        self.tapes = [recorded(branch) for branch in eqn.params["branches"]]

    def __call__(self, which: np.ndarray, *inputs: np.ndarray) -> list[np.ndarray]:
        def with_branch(found: list[np.ndarray], taken: int) -> list[np.ndarray]:
            pairs = zip(found, self.tapes[taken](*inputs), strict=True)
            return [np.where(which == taken, new, old) for old, new in pairs]

        first, *others = np.unique(which).tolist()
        return reduce(with_branch, others, self.tapes[first](*inputs))


CONTROL: dict[str, Callable[[JaxprEqn, Recorder], Compound]] = {
    "while": While,
    "scan": Scan,
    "cond": Branch,
}
