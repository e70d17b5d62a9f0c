"""A log-likelihood at thousands of parameter values, which are the columns of an array."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..core.family import Family
from ..estimation import nodes
from ..estimation.coordinates import Coordinates
from ..estimation.evaluation import padded
from ..estimation.likelihood import Rows
from ..estimation.objectives import Objective
from ..runtime import compiler, programs
from ..runtime.layout import power_of_two

_GROUPS, _WIDTH = 32, 128  # of points, in one call
_DEPTH = 10  # rows in a step
_ROOM = 1024  # samples of up to this many rows share one program
_AGREE = 1e-4  # log-likelihoods this close give the same weight


@dataclass(frozen=True)
class _Natural(Coordinates):
    def of_row(self, family: Family, point: Sequence[Array], row: Rows) -> tuple[Array, ...]:
        return tuple(point)


class Likelihood:
    """It is -inf where it cannot be computed.

    A long sample is summed on two sets of nodes, one twice as fine as the other. Wherever they
    disagree, the data decide. Without `shortcuts`, they always do.
    """

    def __init__(self, objective: Objective, rows: Rows, shortcuts: bool = True) -> None:
        self._data, self._nodes = _Sum(objective, rows), []
        quarter = {name: column[::4] for name, column in rows.items()}
        if shortcuts and nodes.worthwhile(objective, quarter) and np.ptp(z := rows["z"]) > 0:
            lower = z < (z.min() + z.max()) / 2
            for parts in [True], [lower, ~lower]:
                each = rows | {"weight": np.stack([rows["weight"] * part for part in parts])}
                each = {n: np.broadcast_to(c, each["weight"].shape) for n, c in each.items()}
                columns = {name: column.ravel() for name, column in nodes.stand_in(each).items()}
                self._nodes.append(_Sum(objective, columns))

    @property
    def uses_nodes(self) -> bool:
        return bool(self._nodes)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        if not self._nodes:
            return self._data(values)
        coarse, fine = (one(values) for one in self._nodes)
        with np.errstate(invalid="ignore"):
            unsure = ~(abs(coarse - fine) < _AGREE)
        fine[unsure] = self._data(values[:, unsure])
        return fine


class _Sum:
    def __init__(self, objective: Objective, rows: Rows) -> None:
        self._objective, self._rows = replace(objective, coordinates=_Natural()), rows

    def __call__(self, values: np.ndarray) -> np.ndarray:
        if not values.size or not len(self._rows["z"]):
            return np.zeros(values.shape[1])
        args = list(values[..., None]), {name: c[None] for name, c in self._rows.items()}
        program = programs.by_rows(Objective.term, (self._objective,), *args)
        found = -(program(*args, summed=True) if program else self._compiled(values))
        return np.where(found < np.inf, found, -np.inf)

    def _compiled(self, values: np.ndarray) -> np.ndarray:
        found, size = np.zeros(values.shape[1]), _GROUPS * _WIDTH
        for first in range(0, len(found), size):
            part, room = values[:, first : first + size], np.empty((len(values), size))
            count = part.shape[1]
            room[:, :count], room[:, count:] = part, part[:, :1]
            counts = np.array([-(-count // _WIDTH), -(-len(self._rows["z"]) // _DEPTH)])
            found[first : first + size] = self._program(room, counts)[:count]
        return found

    @cached_property
    def _program(self) -> Callable[..., np.ndarray]:
        rows = padded(self._rows, max(_ROOM, power_of_two(len(self._rows["z"]))) + _DEPTH)
        like = np.empty((len(self._objective.family.parameters), _GROUPS * _WIDTH)), np.ones(2, int)
        return partial(compiler.prepared(_sums, self._objective, (), rows, *like), rows)


def _sums(objective: Objective, rows: Rows, values: Array, counts: Array) -> Array:
    """The objective at each column of values. How many points and rows count is data, not shape."""

    def group(g: Array, sums: Array) -> Array:
        point = list(lax.dynamic_slice_in_dim(values[:, None], g * _WIDTH, _WIDTH, axis=2))

        def add(i: Array, total: Array) -> Array:
            tile = {n: lax.dynamic_slice_in_dim(c, i * _DEPTH, _DEPTH) for n, c in rows.items()}
            return total + objective.term(point, {n: c[:, None] for n, c in tile.items()})

        total = lax.fori_loop(0, counts[1], add, jnp.zeros((_DEPTH, _WIDTH))).sum(axis=0)
        return lax.dynamic_update_slice_in_dim(sums, total, g * _WIDTH, 0)

    return lax.fori_loop(0, counts[0], group, jnp.zeros(values.shape[1]))
